//! What numbers, equations and requirements come to, against values worked out by hand.

use super::{SPEC, assert_errors, assert_lines, model};
use crate::exact::{int, ratio, rational};
use crate::model::display::decimal;

const PLANT: &str = "subsystem P { state x in [-1, 1]; d(x) = 0; }";

#[test]
fn constants_are_exact() {
    let cases = [
        ("0.1 + 0.2", "3/10"),
        ("1e-3 + .5 + 1_000", "1000501/1000"),
        ("-2^2", "-4"),
        ("2^3^2", "512"),
        ("2^-2", "1/4"),
        ("8/4/2", "1"),
        ("1 - 2 - 3", "-4"),
        ("-7 % 3", "2"),
        ("2*7 % 4*3", "6"),
        ("sqrt(9/4) + 4^1.5", "19/2"),
        ("clamp(5, 0, 2) + min(3, -1, 2) + max(-3, -4) + abs(-1/3)", "-5/3"),
        ("sum(k in 1..4: k^2)", "14"),
        ("mix(mix(0, 1), later)", "5/4"),
        ("mix(3)", "13/2"),
        ("99%", "99/100"),
        ("20% + 5%", "1/4"),
        ("30% - 5%*2", "1/5"),
    ];
    for (text, value) in cases {
        let source = format!(
            "fn mix(a, b = 10) = (a + b)/2; const c = {text}; const later = 2;
             subsystem P {{ state x in [-1, 1]; d(x) = c*dt; }} {SPEC}"
        );
        let drift = &model(&source).subsystems[0].modes[0].drift[0];
        assert_eq!(drift.as_number(), Some(&rational::parse(value).unwrap()), "{text}");
    }
}

#[test]
fn equations_split_however_they_are_factored() {
    let source = format!(
        "fn scaled(k, noise) = k*noise;
         subsystem P {{
           state x, y in [1, 2]; brownian dV, dW; poisson dP rate x;
           let common = dW - 3*dP;
           d(x) = -(x*dt + 2*(common - dt))/4 + dW;
           d(y) = scaled(x, dV + common)*y;
         }} {SPEC}"
    );
    let mode = &model(&source).subsystems[0].modes[0];
    let at = |exprs: &[crate::exact::Expr]| -> Vec<_> {
        exprs.iter().map(|expr| expr.in_states().unwrap().at(&[int(3), int(5)])).collect()
    };
    assert_eq!(at(&mode.drift), [ratio(-1, 4), int(0)]);
    assert_eq!(at(&mode.diffusion[0]), [int(0), int(15)]);
    assert_eq!(at(&mode.diffusion[1]), [ratio(1, 2), int(15)]);
    assert_eq!(at(&mode.jumps().next().unwrap().shift), [ratio(3, 2), int(-45)]);
}

#[test]
fn a_mode_overrides_what_the_subsystem_defines() {
    let source = format!(
        "subsystem P {{
           state x in [0, 1]; let k = 1; let twice = 2*k; d(x) = twice*dt;
           mode on; mode off {{ let k = 3; }} mode stuck {{ d(x) = 0; }}
           rate on -> off = k; rate off -> stuck = k; initial mode on;
         }} {SPEC}"
    );
    let subsystem = &model(&source).subsystems[0];
    let drifts: Vec<_> = subsystem.modes.iter().map(|mode| mode.drift[0].as_number().cloned()).collect();
    assert_eq!(drifts, [Some(int(2)), Some(int(6)), Some(int(0))]);
    assert_eq!(subsystem.modes[1].switches().next().unwrap().1.as_number(), Some(&int(3)));
    assert_eq!(subsystem.initial_modes, [0]);
}

#[test]
fn what_depends_on_the_mode_stays_inside_it() {
    let with =
        |members: &str, rest: &str| format!("subsystem P {{ state x in [0, 1]; {members} }} {rest} {SPEC}");
    assert_errors(&with("mode a { let k = 1; } mode b { } d(x) = k*dt;", ""), &["E100"]);
    assert_errors(
        &with("let k = 0; mode a { let k = 1; } output y = k*x; d(x) = 0;", "region r = y > 0;"),
        &["E105"],
    );
    assert_errors(&with("mode a { let x = 1; } d(x) = 0;", ""), &["E101"]);
}

#[test]
fn a_function_does_not_see_its_callers_names() {
    assert_errors(
        &format!("fn f(a) = a*x; subsystem P {{ state x in [0, 1]; d(x) = f(2)*dt; }} {SPEC}"),
        &["E100"],
    );
    assert_errors(&format!("fn f(a) = g(a); fn g(a) = f(a); const c = f(1); {PLANT} {SPEC}"), &["E102"]);
}

#[test]
fn a_default_sees_the_parameters_before_it() {
    let source = format!(
        "const a = 100; const c = 1000; fn f(a, b = 2*a + c, c = b + c) = c;
         subsystem P {{ state x, y in [0, 1]; d(x) = f(1)*dt; d(y) = f(1, 5)*dt; }} {SPEC}"
    );
    assert_lines(&model(&source), &["x: 2002", "y: 1005"]);
    assert_errors(&format!("fn f(a = f()) = a; const c = f(); {PLANT} {SPEC}"), &["E102"]);
}

#[test]
fn requirements_expand_formulas_and_inline_conditions() {
    let cases = [
        ("G(a) & F(b)", "always a and eventually b"),
        ("both(a, not b)", "always a and eventually not b"),
        ("both(both(a, b), a)", "always (always a and eventually b) and eventually a"),
        ("by(2/4, b)", "eventually[0, 0.5] b"),
        ("a U[0, 1] b; require a R b", "(a until[0, 1] b) and (a release b)"),
        ("□ x/* c */<0.5", "always (x < 0.5)"),
        ("near(0) -> near(1)", "(abs(x - c) <= 0.1) implies (abs(x - c) <= 0.1 #2)"),
    ];
    for (text, expected) in cases {
        let source = format!(
            "{PLANT} region a = x > 0; region b = -1 <= x < 0;
             formula both(p, q) = always p and eventually q;
             formula by(t, a) = eventually[0, t] a;
             formula near(c) = abs(x - c) <= 0.1;
             spec {{ from a; require {text}; horizon 1; }}"
        );
        assert_lines(&model(&source), &[&format!("require {expected}"), "region b = x + 1 >= 0 and -x > 0"]);
    }
}

#[test]
fn a_window_is_nested_even_through_a_formula() {
    let source = format!(
        "{PLANT} formula ever(p) = eventually p; spec {{ from true; require ever(always[0.5, 1] x > 0); horizon 1; }}"
    );
    assert_errors(&source, &["E134"]);
}

#[test]
fn keywords_and_operator_letters_serve_as_names() {
    let source = "const G = 2; const F = 3; const e = 4; fn R(U) = U;
        subsystem P { state T in [0, 1]; state d in [0, 1]; input rate in [0, 1]; disturbance next in [0, 1];
          d(T) = (G*T - F + R(e))*dt; d(d) = (rate - next)*dt; }
        region U = T > 0; region state = d > 0;
        spec { from U; require G U U state; horizon 1; }";
    assert_lines(&model(source), &["T: 2*T + 1", "d: rate - next", "require always U until state"]);
}

#[test]
fn messages_show_numbers_briefly() {
    let shown = ["0", "-1/8", "100", "2/3", "-1/30000000", "12345678901234567", "9999999/10"];
    let shown = shown.map(|text| decimal(&rational::parse(text).unwrap()));
    assert_eq!(shown, ["0", "-0.125", "100", "0.666667", "-3.33333e-8", "1.23457e16", "999999.9"]);
}
