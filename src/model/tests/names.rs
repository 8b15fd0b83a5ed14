//! Plain names that an instance shares with something around it.

use super::{SPEC, assert_errors, assert_lines, compiled, model};

const NODE: &str =
    "subsystem S(limit = 2) { state x in [-3, 3]; let gain = 7; output y = 2*x; d(x) = -gain*limit*x*dt; }";

fn family(values: &str, rest: &str) -> String {
    format!("{NODE} network {{ n[i in 0..3]: S({values}); }} {rest} {SPEC}")
}

fn alone(rest: &str) -> String {
    format!("{NODE} {rest} {SPEC}")
}

#[test]
fn two_meanings_that_differ_are_refused() {
    for rest in [
        "formula f(limit) = all(n: x < limit); region r = f(0.15);",
        "formula f(x) = any(n: y < x); region r = f(1);",
        "formula f(i) = atleast(2, n: x < i); region r = f(1);",
        "fn f(limit) = sum(n: x*limit); region r = f(1) < 1;",
        "const limit = 1; region r = all(n: x < limit);",
        "const i = 1; region r = all(n: x < i);",
        "const y = 1; region r = all(n: x < y); region s = n[0].x < y;",
        "region r = all(limit in 0..2: any(n: x < limit));",
        "region r = sum(i in 0..3: sum(n: i)) < 1;",
        "region r = all(n: sum(n: i*x) < 1);",
    ] {
        assert_errors(&family("", rest), &["E116"]);
    }
    assert_errors(&family("limit = i", "const limit = 2; region r = all(n: x < limit);"), &["E116"]);
}

#[test]
fn two_meanings_of_one_value_are_one() {
    let constant = family("limit = limit", "const limit = 1; region r = all(n: x < limit);");
    assert_lines(&model(&constant), &["region r = all(n: limit - x > 0)"]);
    assert_errors(&family("", "formula f(limit) = all(n: x < limit); region r = f(1 + 1);"), &[]);
    assert_errors(&alone("const limit = 2; formula f = x < limit; region r = f;"), &[]);
}

#[test]
fn each_meaning_can_be_written() {
    let rest =
        "const limit = 1; const i = 5; region r = all(j in 0..3: n[j].x < n[j].limit + j + limit + i);";
    assert_lines(&model(&family("", rest)), &["region r = all(n: limit + i - x + 6 > 0)"]);
}

#[test]
fn a_let_has_no_plain_name_outside_its_subsystem() {
    let rest = "formula f(gain) = all(n: x < gain); region r = f(0.5);";
    assert_lines(&model(&family("", rest)), &["region r = all(n: -x + 0.5 > 0)"]);
    assert_errors(&family("", "region r = all(n: x < gain);"), &["E124"]);
    assert_errors(&alone("region r = x < gain;"), &["E124"]);
}

#[test]
fn a_member_is_that_of_the_nearest_colon() {
    let model = model(&family("", "region r = all(n: x > sum(n: x));"));
    assert_lines(&model, &["region r = all(n: x - sum(j in 0..3: n[j].x) > 0)"]);
}

#[test]
fn without_a_network_a_formula_sees_what_a_region_does() {
    assert_lines(
        &model(&alone("fn f() = y; formula g = f() > x; region r = g;")),
        &["region r = 2*x - x > 0"],
    );
    assert_lines(&model(&alone("formula f(x) = y > x; region r = f(1);")), &["region r = 2*x - 1 > 0"]);
    for rest in [
        "const x = 1; formula f = x > 0; region r = f;",
        "const x = 1; fn f() = abs(x); region r = f() > 0;",
        "const x = 1; const twice = 2*x; region r = x > 0;",
        "const limit = 1; region r = x < limit;",
    ] {
        assert_errors(&alone(rest), &["E116"]);
    }
}

#[test]
fn a_state_hides_a_constant_that_nothing_uses() {
    let source = alone("const x = 1; region r = x > 0;");
    assert_lines(&model(&source), &["region r = x > 0"]);
    assert_eq!(compiled(&source).diagnostics[0].message, "the constant `x` is never used");
}
