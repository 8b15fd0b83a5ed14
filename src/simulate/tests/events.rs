//! Guards, ticks, draws and deadlines.

use super::*;

/// Every state starts at 0.
fn model(states: &str, body: &str, spec: &str) -> String {
    let start: Vec<String> = states.split(", ").map(|state| format!("{state} in [0, 0]")).collect();
    format!(
        "time t; subsystem S {{ state {states} in [-9, 9]; {body} }} region start = {}; spec {{ from start; {spec} }}",
        start.join(" and ")
    )
}

fn holds(states: &str, body: &str, spec: &str) -> bool {
    is_met(&compiled(&model(states, body, spec)))
}

#[test]
fn a_ball_bounces_as_high_as_it_should_until_its_bounces_pile_up() {
    // Dropped from 1 with g = 8, it lands at 1/2, rises to 0.64, and comes to rest at 9/2.
    let ball = "d(h) = v*dt; d(v) = -8*dt; when h <= -1 and v < 0 { next(v) = -0.8*v; }";
    assert!(holds("h, v", ball, "require always h >= -1; horizon 4.49;"));
    assert!(holds("h, v", ball, "require eventually[0.6, 2] h >= -0.360001; horizon 4;"));
    assert!(!holds("h, v", ball, "require eventually[0.6, 2] h >= -0.359999; horizon 4;"));
    assert!(!holds("h, v", ball, "require always h < 1; horizon 4.51;"));
    let frozen = run(
        &compiled(&model("h, v", ball, "require always h < 1; horizon 9; on exit stop;")),
        &options(3, None),
    );
    assert!(frozen.results[0].estimate == 1.0 && frozen.notes[0].contains("piled up on 3 paths"));
}

#[test]
fn a_guard_is_not_stepped_over_under_noise() {
    let body = |guard: &str| {
        format!(
            "brownian dV, dW; d(x) = dV; d(y) = 0.6*dV + 0.8*dW; d(z) = -2*dV;
                 when {guard} and n < 0.5 {{ next(n) = 1; next(gap) = z + 2*x; next(level) = {}; }}",
            &guard[..guard.len() - 5]
        )
    };
    for guard in ["x >= 1", "(x + y)/sqrt(3.2) >= 1"] {
        let spec = "require eventually (n > 0.5 and abs(gap) < 1e-6 and abs(level - 1) < 1e-6); horizon 1;";
        assert_near(&model("x, y, z, n, gap, level", &body(guard), spec), 0.1, 1.0 - STAYS_BELOW);
    }
}

#[test]
fn a_guard_fires_at_the_right_time_under_noise() {
    // Reaching 1/2 by time 1/4 is as likely as reaching 1 by time 1.
    let clock = "brownian dW; d(x) = dW; when x >= 0.5 and at <= 0 { next(at) = t; }";
    assert_near(
        &model("x, at", clock, "require eventually at in [1e-9, 0.25]; horizon 1;"),
        0.02,
        1.0 - STAYS_BELOW,
    );
}

#[test]
fn the_labels_on_both_sides_of_an_event_are_read() {
    let saw = "d(x) = dt; when x >= 0.7 { next(x) = -1; }";
    assert!(holds("x", saw, "require eventually (x >= 0.7 and eventually x <= -1); horizon 1;"));
    assert!(holds("x", saw, "require always x <= 0.7; horizon 5;"));
    assert!(!holds("x", saw, "require eventually[0.1, 1] x in [-0.5, -0.1]; horizon 1;"));
    assert!(holds("x", "when x >= 0 { next(x) = -1; }", "require x >= 0 and eventually x < 0; horizon 1;"));
    assert!(!holds("x", "every 1 { next(x) = x + 5; }", "require always x > -1; horizon 2;"));
}

#[test]
fn a_guard_that_stays_true_ends_the_path() {
    assert!(!holds("x", "d(x) = dt; when x >= 0.5 { next(x) = 0.5; }", "require always x < 1; horizon 1;"));
    let sliding =
        "mode a { d(x) = dt; when x >= 0.5 -> b; } mode b { d(x) = -dt; when x < 0.5 -> a; } initial mode a;";
    assert!(!holds("x", sliding, "require always x < 1; horizon 1;"));
    assert!(holds("x", sliding, "require always x < 1; horizon 1; on exit stop;"));
}

#[test]
fn ticks_read_the_values_before_and_include_the_horizon() {
    let swap = "every 0.1 { next(x) = y + 1; } every 0.05 { next(y) = x; }";
    assert!(holds("x, y", swap, "require always[0.3, 0.3] (x in [3, 3] and y in [2, 2]); horizon 0.3;"));
    let together = "every 0.5 { next(x) = y + 1; } when t >= 0.5 and y < 1 { next(y) = x + 1; }";
    assert!(holds("x, y", together, "require always[0.6, 0.9] (x in [1, 1] and y in [1, 1]); horizon 1;"));
    let counter =
        compiled(&model("x", "every 1 { next(x) = x + 1; }", "require always[3, 5] x in [3, 5]; horizon 7;"));
    assert!(is_met(&counter) && run(&counter, &options(1, None)).step == 1.0);
}

#[test]
fn each_distribution_has_its_law() {
    for (law, limit, truth) in [
        ("normal(1, 0.5)", "1.5", 0.841_345),
        ("uniform(-1, 3)", "0", 0.25),
        ("exponential(2)", "0.5", 0.632_121),
        ("bernoulli(0.3)", "0.5", 0.7),
    ] {
        let body = format!("random w ~ {law}; every 1 {{ next(x) = w; }}");
        assert_near(
            &model("x", &body, &format!("require always[1, 2] x < {limit}; horizon 2;")),
            1.0,
            truth * truth,
        );
    }
}

#[test]
fn a_draw_is_one_number_throughout_an_instant() {
    let body = "random w ~ uniform(1, 2); every 1 { next(x) = w; } when x > 0 and y <= 0 { next(y) = w; }";
    assert_near(
        &model("x, y", body, "require always[1, 1.5] (y <= 0 or x - y in [0, 0]); horizon 1.5;"),
        1.0,
        1.0,
    );
}

#[test]
fn a_jump_has_a_random_size() {
    // The chance that one of two Poisson counts with mean 1 is at most the other.
    let body = "poisson dP rate 1; random size ~ exponential(1); d(x) = size*dP;";
    assert_near(&model("x", body, "require always x < 1; horizon 1;"), 0.25, 0.654_254);
}

#[test]
fn the_adversary_acts_in_an_update() {
    let body = "disturbance w in [-1, 1]; every 1 { next(x) = -x + w; }";
    let result =
        run(&compiled(&model("x", body, "require always abs(x) < 3.5; horizon 4;")), &options(100, None));
    assert_eq!(result.results[0].estimate, 0.0);
}

#[test]
fn a_deadline_counts_from_the_moment_it_is_asked() {
    let saw = "d(x) = dt; when x >= 1 { next(x) = 0; }";
    let steps = "every 0.1 { next(x) = x + 1; }";
    let clears = |body, alarm, clear, limit| {
        holds(
            "x",
            body,
            &format!("require always[0, 0.8] ({alarm} implies eventually[0, {limit}] {clear}); horizon 1.3;"),
        )
    };
    assert!(clears(saw, "x >= 0.7", "x <= 0.1", "0.3001") && !clears(saw, "x >= 0.7", "x <= 0.1", "0.2999"));
    assert!(clears(steps, "x in [1, 1]", "x >= 3", "0.2") && !clears(steps, "x in [1, 1]", "x >= 3", "0.19"));
}
