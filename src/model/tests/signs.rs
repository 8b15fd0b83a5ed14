//! Rates and the domains of functions.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{SPEC, assert_errors, compiled};

fn with_rate(rate: &str) -> String {
    format!(
        "subsystem P {{ state x in [0, 1]; state y in [-2, 3]; state a in [0, 2*pi];
           poisson dP rate {rate}; d(x) = dP; d(y) = 0; d(a) = 0; }} {SPEC}"
    )
}

#[test]
fn rates_that_only_touch_zero_pass() {
    let rates = [
        "y^2",
        "(y - 1)^2",
        "x*(1 - x)",
        "x - x^2",
        "y^2 - 2*y + 1",
        "9*y^2 - 6*y + 1",
        "(x - y)^2",
        "(y + 2)*(3 - y)*x",
        "1 + sin(a)",
        "1 - cos(y)",
        "2*pi - a",
        "max(0, y)",
        "abs(y) + exp(y) - exp(-2)/2",
        "sqrt(x - x^2)",
        "1/(y^2 - y + 1)",
        "x^2 + y^2 - x*y + 0.01",
    ];
    rates.iter().for_each(|rate| assert_errors(&with_rate(rate), &[]));
}

#[test]
fn rates_that_dip_below_zero_however_slightly_fail() {
    let rates = [
        "y",
        "(y - 0.123456789)^2 - 1e-30",
        "x*(1 - x) - 1e-30",
        "sin(a)",
        "6.283185307 - a",
        "x*y",
        "3.14 - pi",
    ];
    rates.iter().for_each(|rate| assert_errors(&with_rate(rate), &["E114"]));
}

#[test]
fn functions_are_checked_on_every_kind_of_variable() {
    let cases: [(&str, &[&str]); 13] = [
        ("1/u", &[]),
        ("1/(u - 1)", &["E106"]),
        ("sqrt(cap - x)", &[]),
        ("sqrt(2 - x)", &["E107"]),
        ("1/(cap - 2.5)", &[]),
        ("1/(cap - 3)", &["E106"]),
        ("log(w + 1)", &[]),
        ("log(w)", &["E107"]),
        ("tan(v)", &[]),
        ("tan(2*v)", &["E107"]),
        ("x^0.3", &[]),
        ("v^0.3", &["E107"]),
        ("exp(exp(exp(9*x)))", &["E107"]),
    ];
    for (drift, codes) in cases {
        let source = format!(
            "subsystem P(cap) {{ state x in [0, cap]; input u in {{-1, 1}}; disturbance v in [-1, 1]; internal w;
               d(x) = {drift}*dt; }}
             network {{ p[i in 0..4]: P(cap = 1 + i); connect p[i].w = p[3 - i].x; }} {SPEC}"
        );
        assert_errors(&source, codes);
    }
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    /// Against the rate's least value on a fine grid, in floating point.
    #[test]
    fn a_rate_passes_exactly_if_it_is_not_negative(c in prop::array::uniform6(-9i32..10), lift in 0i32..60) {
        let [a, b, c, d, e, f] = c;
        let rate = format!("{lift} + {a}*x + {b}*y + {c}*x*y + {d}*y^2 + {e}*x^3 + {f}*sin(y)");
        let [a, b, c, d, e, f, lift] = [a, b, c, d, e, f, lift].map(f64::from);
        let value = |x: f64, y: f64| lift + a * x + b * y + c * x * y + d * y * y + e * x.powi(3) + f * y.sin();
        let grid = (0..=100).flat_map(|i| (0..=100).map(move |j| value(f64::from(i) / 100.0, f64::from(j) / 20.0 - 2.0)));
        let least = grid.fold(f64::INFINITY, f64::min);
        prop_assume!(!(-1e-9..0.5).contains(&least));
        prop_assert_eq!(compiled(&with_rate(&rate)).model.is_some(), least > 0.0, "{}", rate);
    }
}
