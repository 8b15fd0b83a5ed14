//! Exponents that are parameters or indices.

use super::{SPEC, assert_errors, assert_lines, compiled, model};
use crate::exact::{Expr, int};

fn network(drift: &str, members: &str) -> String {
    format!(
        "subsystem S(p = 3) {{ state x in [-2, 2]; output y = x^p; d(x) = ({drift})*dt; }}
         network {{ {members} }} {SPEC}"
    )
}

#[test]
fn a_parameter_that_all_instances_share_is_a_number() {
    for (drift, at_minus_two) in [("y", -8), ("x^(p - 1)", 4), ("sum(k in 1..p: x^k/k)", 0)] {
        let model = model(&network(drift, "a: S; b[i in 0..5]: S(p = 3);"));
        let drift = model.subsystems[0].modes[0].drift[0].in_states().unwrap();
        assert_eq!(drift.at(&[int(-2)]), int(at_minus_two));
    }
    let region = network("0", "a[i in 0..5]: S;") + "region r = all(a: x^p > y/2);";
    assert_lines(&model(&region), &["region r = all(a: x^3 - 0.5*x^3 > 0)"]);
}

#[test]
fn one_instances_exponent_is_not_anothers() {
    for members in ["a: S; b: S(p = 2);", "a: S(p = 2); b: S; c: S;", "a[i in 1..4]: S(p = i);"] {
        let found = compiled(&network("x^p", members)).diagnostics;
        assert!(found[0].message.contains("`^` needs a base of 0 or more"), "{found:?}");
        assert_errors(&network("sum(k in 0..p: x)", members), &["E105"]);
    }
}

#[test]
fn a_refusal_names_the_power() {
    for drift in ["x^0.5", "x^0.3", "(-2)^0.5", "(-2)^x", "(-1)^x"] {
        let found = compiled(&network(drift, "a: S;")).diagnostics;
        assert!(found[0].message.contains("`^` needs a base"), "{found:?}");
    }
}

#[test]
fn signs_alternate() {
    let source = format!(
        "subsystem S(s) {{ state x in [0, 1]; d(x) = s*dt; }} network {{ n[i in -2..2]: S((-1)^(i + 1)); }} {SPEC}"
    );
    let sign = &model(&source).families[0].arguments[0];
    let signs = [-2, -1, 0, 1].map(|i| sign.substitute(&|_| Some(Expr::number(int(i)))));
    assert_eq!(signs, [-1, 1, -1, 1].map(|sign| Expr::number(int(sign))));
}

#[test]
fn a_short_sum_of_powers_is_written_out() {
    let source = format!(
        "subsystem S {{ state x in [-2, 2]; internal w; d(x) = w*dt; }}
         network {{ n[i in 0..9]: S; connect n[i].w = sum(k in 1..3: n[(i + 2^k) % 9].x^k); }} {SPEC}"
    );
    assert_lines(&model(&source), &["n[i in 0..9].w = n[(i + 2) % 9].x + n[(i + 4) % 9].x^2"]);
}

#[test]
fn a_positive_exponent_takes_a_base_from_zero() {
    let plant = |drift| format!("subsystem S(n = 2.7) {{ state x in [0, 4]; d(x) = ({drift})*dt; }} {SPEC}");
    for drift in
        ["2/(1 + x^2.7)", "x^n", "x^(1/3)", "x^pi", "x^(1 + x)", "(4*x - x^2)^0.3", "(x^0.3)^1.7", "0^0.3"]
    {
        assert_errors(&plant(drift), &[]);
    }
    for drift in ["x^-0.3", "x^x", "x^0.3 + x^-0.3", "(x - 0.1)^2.7", "exp(2.7*log(x))", "x^0.3*log(x)"] {
        assert_errors(&plant(drift), &["E107"]);
    }
}

#[test]
fn a_power_from_zero_is_enclosed() {
    use crate::exact::{Poly, ratio};
    use crate::float::to_f64;
    // The error is given as a share of the power's largest value.
    for (exponent, share) in [(0.1, 0.51), (0.6, 0.2), (0.8, 0.1), (1.3, 0.12), (2.7, 0.05)] {
        let source = format!("subsystem S {{ state x in [0, 3]; d(x) = x^{exponent}*dt; }} {SPEC}");
        let power = &model(&source).subsystems[0].modes[0].drift[0];
        let enclosure = power.enclose(&|_| Poly::affine(0, &ratio(3, 2), ratio(3, 2)), 1, 5).unwrap();
        let (error, top) = (to_f64(&enclosure.error), 3f64.powf(exponent));
        for step in 0..=300 {
            let found = to_f64(&enclosure.poly.at(&[ratio(step - 150, 150)]));
            assert!(
                (found - (step as f64 / 100.0).powf(exponent)).abs() <= error + 1e-12,
                "{exponent} at {step}"
            );
        }
        assert!(error <= share * top, "{exponent}: {error}");
    }
}
