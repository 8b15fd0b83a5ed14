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
        assert!(found[0].message.contains("`^` needs a base above 0"), "{found:?}");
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
