//! Seeded property tests. The references are the platform's floats and published digits.

use super::enclosure::Enclosure;
use super::rational::{self, power_of_two};
use super::*;
use crate::float::{exactly, to_f64};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FUNCS: [Func; 10] = {
    use Func::*;
    [Sin, Cos, Tan, Exp, Log, Sqrt, Tanh, Abs, Reciprocal, Atan]
};

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() }
}

fn value_at(expr: &Expr, point: &[f64]) -> f64 {
    let of = |part: &Expr| value_at(part, point);
    match expr.node() {
        Node::Number(value) => to_f64(value),
        Node::Pi => std::f64::consts::PI,
        Node::Var(Var::State(k)) => point[*k],
        Node::Add(parts) => parts.iter().map(of).sum(),
        Node::Mul(parts) => parts.iter().map(of).product(),
        Node::Pow(base, exponent) => of(base).powi(*exponent as i32),
        Node::Call(func, argument) => crate::float::apply(*func, of(argument)),
        Node::Min(a, b) => of(a).min(of(b)),
        Node::Max(a, b) => of(a).max(of(b)),
        other => unreachable!("{other:?} is not generated"),
    }
}

fn span(lo: f64, hi: f64) -> Interval {
    Interval::new(exactly(lo), exactly(hi))
}

fn x() -> Expr {
    Expr::var(Var::State(0))
}

fn number(value: f64) -> Expr {
    Expr::number(exactly(value))
}

fn enclose_on(expr: &Expr, lo: f64, hi: f64, degree: usize) -> Enclosure {
    let side = span(lo, hi);
    expr.enclose(&|_| Poly::affine(0, &side.radius(), side.centre()), 1, degree).unwrap()
}

fn fraction() -> impl Strategy<Value = Rational> {
    (-60i64..=60, 1u64..=12).prop_map(|(numerator, denominator)| ratio(numerator, denominator))
}

fn unit_point() -> impl Strategy<Value = Vec<Rational>> {
    prop::collection::vec((-16i64..=16).prop_map(|k| ratio(k, 16)), 3)
}

/// An interval and a point of it.
fn interval() -> impl Strategy<Value = (Interval, Rational)> {
    (fraction(), fraction(), 0i64..=4).prop_map(|(a, b, quarters)| {
        let point = &a + (&b - &a) * ratio(quarters, 4);
        (Interval::point(a).hull(&Interval::point(b)), point)
    })
}

fn poly() -> impl Strategy<Value = Poly> {
    prop::collection::vec((prop::collection::vec(0u8..4, 0..=3), fraction()), 0..6).prop_map(Poly::from_terms)
}

fn expr() -> impl Strategy<Value = Expr> {
    let leaf = prop_oneof![
        4 => (0usize..2).prop_map(|k| Expr::var(Var::State(k))),
        2 => (-12i64..=12).prop_map(|k| Expr::number(ratio(k, 4))),
        1 => Just(Expr::new(Node::Pi)),
    ];
    leaf.prop_recursive(3, 8, 2, |inner| {
        (inner.clone(), inner, 0usize..16).prop_map(|(a, b, choice)| match choice {
            15 => &a + &b,
            10 | 11 => &a * &b,
            12 => a.pow(2),
            13 => Expr::minimum(a, b),
            14 => Expr::maximum(a, b),
            func => Expr::call(FUNCS[func], a),
        })
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn interval_arithmetic_contains_the_pointwise_result((a, x) in interval(), (b, y) in interval(), n in 0u32..6) {
        prop_assert!((&a + &b).contains(&(&x + &y)));
        prop_assert!((&a - &b).contains(&(&x - &y)));
        prop_assert!((&a * &b).contains(&(&x * &y)));
        prop_assert!(a.pow(n).contains(&x.pow(n as isize)));
        prop_assert!(a.outward(2).covers(&a));
        prop_assert!(a.reciprocal().is_none_or(|inverse| inverse.contains(&(int(1) / &x))));
    }

    #[test]
    fn polynomial_arithmetic_commutes_with_evaluation(p in poly(), q in poly(), z in unit_point()) {
        prop_assert_eq!((&p + &q).at(&z), p.at(&z) + q.at(&z));
        prop_assert_eq!((&p - &q).at(&z), p.at(&z) - q.at(&z));
        prop_assert_eq!((&p * &q).at(&z), p.at(&z) * q.at(&z));
        prop_assert_eq!(p.compose(std::slice::from_ref(&q)).at(&z), p.at(&[q.at(&z), z[1].clone(), z[2].clone()]));
        prop_assert_eq!((&p * &q).derivative(1), &(&p.derivative(1) * &q) + &(&p * &q.derivative(1)));
        prop_assert!(p.range(&vec![Interval::unit(); 3]).contains(&p.at(&z)));
        prop_assert!(p.unit_range().contains(&p.at(&z)));
    }

    #[test]
    fn bernstein_halves_are_the_forms_of_the_halves(p in poly(), axis in 0usize..3) {
        let form = |poly: &Poly| Bernstein::new(poly, 3).unwrap().elevated(&[4, 3, 5]);
        let values = |form: &Bernstein| -> Vec<Rational> {
            form.numerators.iter().map(|n| Rational::from_parts(n.clone(), form.denominator.clone())).collect()
        };
        prop_assert_eq!(&values(&form(&p))[0], &p.at(&[int(-1), int(-1), int(-1)]));
        for (half, side) in form(&p).halves(axis).iter().zip([span(-1.0, 0.0), span(0.0, 1.0)]) {
            let mut bounds = vec![Interval::unit(); 3];
            bounds[axis] = side;
            prop_assert_eq!(values(half), values(&form(&p.on_unit_box(&bounds))));
        }
    }

    #[test]
    fn functions_are_enclosed_tightly_at_points(mantissa in -1f64..1.0, exponent in -30i32..80) {
        for (func, x) in FUNCS.into_iter().flat_map(|f| [exponent, exponent % 9].map(|e| (f, mantissa * 2f64.powi(e)))) {
            let value = crate::float::apply(func, x);
            if value.is_normal() {
                let range = func.range(&span(x, x)).unwrap();
                let slack = value.abs() * 1e-15;
                prop_assert!(span(value - slack, value + slack).covers(&range), "{func:?} at {x}");
            }
        }
    }

    #[test]
    fn ranges_hold_the_extrema_between_their_ends(lo in -9f64..9.0, width in 0f64..7.0, far in any::<bool>()) {
        let lo = if far { lo + 1e9 } else { lo };
        for func in FUNCS {
            let Ok(range) = func.range(&span(lo, lo + width)) else { continue };
            for value in (0..=32).map(|k| crate::float::apply(func, lo + width * f64::from(k) / 32.0)) {
                let slack = value.abs() * 1e-15;
                prop_assert!(range.intersect(&span(value - slack, value + slack)).is_some(), "{func:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn enclosures_contain_the_expression(e in expr(), a in interval(), b in interval(), degree in 0usize..8) {
        let sides = [a.0.scaled(&ratio(1, 4)), b.0.scaled(&ratio(1, 16))];
        let position = |var| usize::from(var == Var::State(1));
        let Ok(range) = e.range(&|var| sides[position(var)].clone()) else { return Ok(()) };
        let images = [0, 1].map(|k| Poly::affine(k, &sides[k].radius(), sides[k].centre()));
        let enclosure = e.enclose(&|var| images[position(var)].clone(), 2, degree).unwrap();
        for z in (0..85).map(|k| [ratio(k % 17 - 8, 8), ratio(k / 17 - 2, 2)]) {
            let value = value_at(&e, &images.each_ref().map(|image| to_f64(&image.at(&z))));
            if value.is_finite() {
                let slack = 1e-11 * (1.0 + value.abs());
                let miss = rational::abs(&(exactly(value) - enclosure.poly.at(&z)));
                prop_assert!(miss <= &enclosure.error + exactly(slack));
                prop_assert!(range.intersect(&span(value - slack, value + slack)).is_some());
            }
        }
    }
}

#[test]
fn values_agree_with_published_digits() {
    let at = |func: Func, x: i64| func.range(&Interval::point(int(x))).unwrap();
    for (range, digits) in [
        (pi(), "3141592653589793238462643383279"),
        (at(Func::Exp, 1), "2718281828459045235360287471352"),
        (at(Func::Log, 10), "2302585092994045684017991454684"),
        (at(Func::Sqrt, 2), "1414213562373095048801688724209"),
        (at(Func::Sin, 1), "841470984807896506652502321630"),
        (at(Func::Cos, 1), "540302305868139717400936607442"),
    ] {
        assert!(range.contains(&(rational::parse(digits).unwrap() / int(10).pow(30))), "{digits}");
        assert!(range.radius() < power_of_two(-70));
    }
}

#[test]
fn rational_values_are_exact() {
    use Func::*;
    for (func, x, value) in [(Sin, 0, 0), (Cos, 0, 1), (Tan, 0, 0), (Exp, 0, 1), (Log, 1, 0), (Tanh, 0, 0)] {
        assert_eq!(func.range(&Interval::point(int(x))), Ok(Interval::point(int(value))), "{func:?}");
    }
    assert_eq!(Sqrt.range(&Interval::new(ratio(4, 9), int(4))), Ok(Interval::new(ratio(2, 3), int(2))));
}

#[test]
fn huge_arguments_get_safe_answers() {
    let huge = Interval::point(int(10).pow(300));
    assert_eq!(Func::Sin.range(&huge), Ok(Interval::unit()));
    assert!(Func::Tan.range(&huge).is_err() && Func::Exp.range(&huge).is_err());
    let tiny = Func::Exp.range(&-&huge).unwrap();
    assert!(tiny.lo.is_zero() && tiny.hi > int(0) && tiny.hi < power_of_two(-1000));
    assert_eq!(Func::Tanh.range(&huge).unwrap().hi, int(1));
}

#[test]
fn domain_errors_show_the_range() {
    let message = |func, lo, hi| Expr::call(func, x()).range(&|_| span(lo, hi)).unwrap_err().to_string();
    assert_eq!(
        message(Func::Sqrt, -0.25, 6.0),
        "`sqrt` needs an argument of at least 0, but this one ranges over [-0.25, 6]"
    );
    assert!(message(Func::Log, 0.0, 2.5e7).ends_with("[0, 2.5e7]"));
    assert!(message(Func::Tan, 0.001, 1.6).ends_with("[0.001, 1.6]"));
    assert!(message(Func::Reciprocal, -1.0, 100.0).starts_with("a divisor must not be 0"));
}

#[test]
fn overestimates_are_not_domain_errors() {
    let bowl = &(&x().pow(2) - &(&number(2.0) * &x())) + &number(1.01);
    let wavy = &(&x() - &Expr::call(Func::Sin, x())) + &number(0.1);
    for (func, argument, hi) in
        [(Func::Log, bowl, 5.0), (Func::Sqrt, &x() - &x().pow(2), 1.0), (Func::Reciprocal, wavy, 5.0)]
    {
        let call = Expr::call(func, argument);
        assert!(call.range(&|_| span(0.0, hi)).is_ok(), "{func:?}");
        assert!(enclose_on(&call, 0.0, hi, 6).error > int(0));
    }
}

#[test]
fn sums_and_remainders_need_no_loop() {
    let index = |level| Expr::var(Var::Index(level));
    let previous = Expr::modulo(&index(0) - &number(1.0), number(1e9));
    assert_eq!(previous.range(&|_| span(0.0, 1e9 - 1.0)), Ok(span(0.0, 1e9 - 1.0)));
    assert_eq!(previous.range(&|_| span(0.0, 0.0)), Ok(span(1e9 - 1.0, 1e9 - 1.0)));
    let sum = Expr::new(Node::Sum { level: 1, start: number(1.0), end: number(1e6 + 1.0), body: index(1) });
    assert_eq!(sum.constant_range(), Some(span(1e6, 1e12)));
    assert_eq!(previous.constant_range(), None);
}

#[test]
fn enclosures_are_tight_on_wide_ranges() {
    let call = |func, factor: f64| Expr::call(func, &number(factor) * &x());
    let spike = Expr::call(Func::Exp, &number(-1e6) * &x().pow(2));
    for (expr, lo, hi, degree, most) in [
        (call(Func::Sqrt, 1.0), 0.25, 6.0, 8, 1.5e-3),
        (call(Func::Sqrt, 1.0), 0.0, 1.0, 8, 0.04),
        (call(Func::Sin, 1.0), -3.0, 3.0, 9, 6e-6),
        (call(Func::Atan, 1.0), -0.5, 1.5, 7, 2e-4),
        (call(Func::Tanh, 10.0), -1.0, 1.0, 11, 0.2),
        (call(Func::Tan, 1.0), -1.0, 1.0, 7, 1e-3),
        (call(Func::Log, 1.0), 1.0, 10.0, 8, 2e-3),
        (call(Func::Reciprocal, 1.0), 1.0, 10.0, 8, 5e-3),
        (call(Func::Abs, 1.0), -1.0, 1.0, 8, 0.07),
        (Expr::call(Func::Sin, call(Func::Sin, 1.0)), -2.0, 2.0, 9, 1e-3),
        (spike.clone(), -1.0, 1.0, 8, 0.5),
        (spike, 0.01, 1.0, 8, 1e-40),
    ] {
        let Enclosure { poly, error } = enclose_on(&expr, lo, hi, degree);
        assert!(to_f64(&error) <= most && poly.degree() <= degree, "{expr:?}: {}", to_f64(&error));
        let poly = crate::float::FloatPoly::new(&poly);
        for z in (-500..=500).map(|k| f64::from(k) / 500.0) {
            let value = value_at(&expr, &[(lo + hi + z * (hi - lo)) / 2.0]);
            assert!((value - poly.at(&[z])).abs() <= to_f64(&error) * (1.0 + 1e-6), "{expr:?} at {z}");
        }
    }
}

#[test]
fn polynomial_parts_and_fixed_signs_stay_exact() {
    let clamped = Expr::minimum(Expr::maximum(x(), number(0.0)), number(9.0));
    let expr = &(&clamped * &Expr::call(Func::Abs, -&x())) + &x().pow(7);
    let image = Poly::affine(0, &int(1), int(2));
    assert_eq!(
        enclose_on(&expr, 1.0, 3.0, 2),
        Enclosure { poly: &image.pow(2) + &image.pow(7), error: int(0) }
    );
}

/// Released artifacts hold witnesses for these very numbers.
#[test]
fn enclosures_never_change() {
    let line = |func| {
        let Enclosure { poly, error } =
            enclose_on(&Expr::call(func, &x().pow(2) - &number(0.125)), 0.5, 1.0, 3);
        format!("{func:?} {} {error}", serde_json::to_string(&poly).unwrap())
    };
    insta::assert_snapshot!(FUNCS.map(line).join("\n"));
}
