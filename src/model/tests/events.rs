//! Time, events, draws, sensors and deadlines.

use super::{assert_errors, assert_lines, assert_warnings, model};

fn plant(body: &str) -> String {
    format!(
        "time t; subsystem P {{ state x, y in [-1, 1]; d(x) = y*dt; d(y) = t*dt; {body} }}
         spec {{ from true; require true; horizon 2; }}"
    )
}

fn requiring(requirement: &str) -> String {
    format!(
        "subsystem P {{ state x in [-1, 1]; d(x) = 0; }} region _a = x > 0; region _b = x < 0.5;
         spec {{ from true; require {}; horizon 2; }}",
        requirement.replace('A', "_a").replace('B', "_b")
    )
}

#[test]
fn an_event_reads_the_lets_of_each_mode_that_it_applies_in() {
    let source = plant(
        "state held in [0, 9]; input u in [0, 1]; random n ~ uniform(0, 1);
         mode a { let k = 2; when x >= 0.5 and t > 1 -> b; } mode b { let k = 3; }
         every 0.5 { let fresh = k*n; next(held) = fresh + u; }",
    );
    let model = model(&source);
    let modes = &model.subsystems[0].modes;
    assert_eq!([modes[0].events().count(), modes[1].events().count()], [2, 1]);
    assert!(modes[0].drift[2].is_zero());
    assert_lines(
        &model,
        &["next(held): 2*n + u", "next(held): 3*n + u", "when x - 0.5 >= 0 and time - 1 > 0 -> b"],
    );
}

#[test]
fn events_clash_only_if_they_can_be_due_together() {
    let guards = |a, b| plant(&format!("when {a} {{ next(x) = 0; }} when {b} {{ next(x) = 0.1; }}"));
    for (a, b) in [
        ("x >= 0.9 and y > 0", "x <= -0.9 and y < 0"),
        ("x >= 0.5", "x < 0.5"),
        ("3*sin(x) >= y", "sin(x) < y/3"),
        ("x - y >= 1.5", "x < 0.4"),
        ("x + y >= 1", "x^2 + y^2 <= 0.25"),
        ("x > y or x > 0.5", "x > 0.2 and not (x > y or x > 0.5)"),
        ("x - y > 0 and x < 0", "x <= 1 and y > 0"),
    ] {
        assert_errors(&guards(a, b), &[]);
    }
    for (a, b) in [
        ("x >= 0.5", "x <= 0.5"),
        ("x - y >= 0 and x <= 0", "y >= 0"),
        ("x >= 0.9", "y >= 0.9"),
        ("x >= 0.9", "x >= 0.9"),
        ("x < -0.9 or y > 0", "x > 0.9"),
    ] {
        assert_errors(&guards(a, b), &["E163"]);
    }
    let periods = |a, b| plant(&format!("every {a} {{ next(x) = 0; }} every {b} {{ next(x) = 0.1; }}"));
    assert_errors(&periods(0.4, 0.5), &["E163"]);
    assert_errors(&periods(0.3, 0.7), &[]);
    assert_errors(&plant("mode a { when x > 0 -> b; when y > 0 -> c; } mode b; mode c;"), &["E163"]);
    assert_errors(&plant("mode a { when x > 0 -> b; when y > 0 -> b; } mode b;"), &[]);
    assert_errors(&plant("mode a { every 1 { next(x) = 0; } } mode b { every 1 { next(x) = 1; } }"), &[]);
    assert_errors(&plant("every 1 { next(x) = 0; } when t >= 1 and x > 0 { next(x) = -1; }"), &["E163"]);
}

#[test]
fn each_misuse_has_its_error() {
    for (body, code) in [
        ("every 1 { next(x) = 0; next(x) = 1; }", "E101"),
        ("every 1 { next(x) = dt; }", "E111"),
        ("every 1 { next(z) = 0; }", "E100"),
        ("when x > 0 -> nowhere;", "E100"),
        ("every -1 { }", "E162"),
        ("every 1e-7 { }", "E162"),
        ("every x { }", "E105"),
        ("every 1 { next(x) = sqrt(y); }", "E107"),
        ("when log(x) > 0 { next(x) = 0; }", "E107"),
        ("random n ~ normal(0, 1); every 1 { next(x) = sqrt(5 + n); }", "E107"),
        ("random n ~ uniform(1, 1);", "E161"),
        ("random n ~ exponential(0);", "E161"),
        ("random n ~ bernoulli(-0.1);", "E161"),
        ("random n ~ gaussian(0, 1);", "E161"),
        ("random n ~ normal(1);", "E104"),
        ("random n ~ normal(0, x);", "E105"),
        ("random n ~ normal(0, 1); when x > n { next(x) = 0; }", "E160"),
        ("random n ~ exponential(1); poisson dP rate n;", "E160"),
        ("input u in [0, 1]; when x > u { next(x) = 0; }", "E113"),
        ("poisson dP rate 1.5 - t;", "E114"),
        ("state z in [0, t]; d(z) = 0;", "E105"),
        ("state z in [0, 1];", "E112"),
        ("state z in [0, 1]; mode a { d(z) = dt; } mode b; every 1 { next(z) = 0; }", "E112"),
    ] {
        assert_errors(&plant(body), &[code]);
    }
    for body in [
        "every 2e-7 { }",
        "poisson dP rate 2 - t;",
        "random n ~ exponential(2); every 1 { next(x) = sqrt(n); }",
    ] {
        assert_errors(&plant(body), &[]);
    }
}

#[test]
fn a_sensor_needs_a_period_and_reads_no_input() {
    let sampled = |body| plant(body).replace("horizon 2;", "horizon 2; sample 0.1;");
    let sensed = "random n ~ normal(0, 1); disturbance w in [0, 1]; sensor seen = x + n + w;";
    assert_lines(&model(&sampled(sensed)), &["sensor seen = x + n + w", "sample 0.1"]);
    assert_errors(&plant(sensed), &["E165"]);
    assert_errors(&sampled("input u in [0, 1]; sensor seen = x + u;"), &["E113"]);
    assert_errors(&sampled("brownian dW; sensor seen = x + dW;"), &["E111"]);
    assert_errors(&sampled("let k = 1; mode a { let k = 2; } mode b; sensor seen = k*x;"), &["E105"]);
}

#[test]
fn the_new_words_stay_usable_as_names() {
    let source = "const time = 2; const sample = 3; fn atan(a) = 5*a; fn norm(a) = 7*a; formula dot(p) = always p;
        subsystem when(random = 1) { state every, sensor in [0, 1]; d(every) = atan(time*sample)*dt; d(sensor) = norm(random)*dt; }
        spec { from every < 1; require dot(sensor < 1); horizon time; }";
    assert_lines(&model(source), &["every: 30", "sensor: 7*random", "require always (sensor < 1)"]);
}

#[test]
fn a_nested_window_from_zero_is_a_deadline() {
    for (written, meaning) in [
        ("eventually[0, 1] B", "eventually[0, 1] _b"),
        ("(A until[0, 1] B)", "_a until[0, 1] _b"),
        ("always[0, 1] B", "not (eventually[0, 1] not _b)"),
        ("(A release[0, 1] B)", "not (not _a until[0, 1] not _b)"),
    ] {
        let text = model(&requiring(&format!("always {written}"))).to_string().replace(['(', ')'], "");
        assert!(text.contains(&format!("require always {}\n", meaning.replace(['(', ')'], ""))), "{text}");
    }
    for nested in ["eventually[0.5, 1] B", "eventually[0, 1] always B", "eventually[0, 1] (A and G(B))"] {
        assert_errors(&requiring(&format!("always {nested}")), &["E134"]);
    }
}

#[test]
fn an_operator_that_covers_less_than_it_seems_to_is_warned_of() {
    for loose in [
        "always A and B",
        "eventually A or B",
        "not always A and B",
        "always A implies eventually B",
        "A and B until A",
        "A until B and A",
        "A and always B or A",
    ] {
        assert_warnings(&requiring(loose), &["W006"]);
    }
    for clear in [
        "(always A) and B",
        "always (A and B)",
        "A and always B",
        "always A and eventually B",
        "always A implies always B",
        "A implies B until A",
    ] {
        assert_warnings(&requiring(clear), &[]);
    }
}
