//! Barriers on a grid, against truths in closed form.

use crate::proved::{Proved, model};
use serde_json::json;
use shsc::{Engine, Options, Source};

#[track_caller]
fn prove(text: &str, floor: &str, truth: f64) -> Proved {
    Proved::with(Options::new().engine(Engine::Grid), text, floor, truth)
}

const WALK: &str = "state x in [-1, 4]; random coin ~ bernoulli(0.5); every 1 { next(x) = x + 0.9*coin; }";

#[test]
fn each_distribution_has_its_own_probabilities() {
    // Three fresh draws must each stay below 1.
    for (distribution, floor, truth) in [
        ("normal(0, 1)", "0.58", 0.595_56),
        ("exponential(2)", "0.63", 0.646_47),
        ("uniform(-1, 1.5)", "0.5", 0.512),
    ] {
        let dynamics = format!("state x in [-9, 9]; random n ~ {distribution}; every 1 {{ next(x) = n; }}");
        let proved =
            prove(&model(&dynamics, "x in [0, 0]", "require always x < 1; horizon 3;"), floor, truth);
        proved.rejects_edit("next(x) = n", "next(x) = n + 0.1", "proves the probability");
        if !distribution.starts_with("uniform") {
            proved.rejects_value("/grid/tail", json!(1), "proves the probability");
        }
    }
}

#[test]
fn the_tick_at_the_horizon_counts_and_none_after_it() {
    let text = |horizon| model(WALK, "x in [0, 0]", &format!("require always x < 1.5; horizon {horizon};"));
    prove(&text("1.9"), "1", 1.0).rejects_edit("1.9", "2", "proves the probability 0.75");
    prove(&text("2.9"), "0.75", 0.75);
}

#[test]
fn windows_and_goals_follow_the_tasks() {
    // The first head must come at tick 1 or 2, and the second not before tick 4.
    let spec = "require eventually[0, 2] x > 0.5 and always[0, 3] x < 1.5; horizon 3;";
    prove(&model(WALK, "x in [0, 0]", spec), "0.25", 0.25);
}

#[test]
fn a_draw_is_one_number_for_all_states() {
    let text = |second| {
        let dynamics = format!(
            "state x, y in [-1, 2]; random a, b ~ bernoulli(0.5); every 1 {{ next(x) = a; next(y) = {second}; }}"
        );
        model(&dynamics, "x in [0, 0] and y in [0, 0]", "require always x + y < 1.5; horizon 1;")
    };
    prove(&text("b"), "0.75", 0.75).rejects_edit("next(y) = b", "next(y) = a", "proves the probability 0.5");
    prove(&text("1 - a"), "1", 1.0);
}

#[test]
fn leaving_the_domain_and_the_adversary_count() {
    let dynamics = "state x in [-1, 1]; disturbance w in [0, 0.1]; random n ~ uniform(0, 1); every 1 { next(x) = n + w; }";
    let spec = "require always x > -0.5; horizon 2;";
    prove(&model(dynamics, "x in [0, 0]", spec), "0.79", 0.81).rejects_edit(
        "0.1]",
        "0.2]",
        "proves the probability",
    );
    prove(&model(dynamics, "x in [0, 0]", &format!("{spec} on exit stop;")), "1", 1.0);
}

#[test]
fn a_law_is_clamped_and_read_just_before_its_tick() {
    let dynamics = "state x in [-3, 3]; input u in [-1, 1]; random n ~ uniform(-0.5, 0.5); every 1 { next(x) = x + u + n; }";
    // Only u = 1 at both ticks gives the goal a chance of ½.
    let mut proved =
        prove(&model(dynamics, "x in [0, 0]", "require eventually x >= 2; horizon 2;"), "0.45", 0.5);
    proved.rejects_edit("u in [-1, 1]", "u in [-1, 0.8]", "proves the probability");
    let schedule = &mut proved.0["controller"]["policies"][0]["groups"][0]["schedule"];
    let stage = |until: &str, input: &str| json!({"until": until, "modes": [{"inputs": [[[[], input]]]}]});
    *schedule = json!([stage("1/2", "0"), stage("2", "7"), stage("3", "0")]);
    assert!(shsc::verify(proved.0.to_string()).is_ok());
    proved.0["controller"]["policies"][0]["groups"][0]["schedule"][0]["until"] = json!("1");
    assert!(shsc::verify(proved.0.to_string()).is_err());
}

#[test]
fn a_malformed_grid_or_a_flow_is_refused() {
    let proved = prove(&model(WALK, "x in [0, 0]", "require always x < 1.5; horizon 2;"), "0.75", 0.75);
    proved.rejects_value("/grid/lines/0", json!(["1", "0"]), "in order");
    proved.rejects_value("/grid/lines", json!([]), "for each state");
    proved.rejects_value("/grid/lines/0", json!(["1", "2"]), "proves the probability 0");
    proved.rejects_value("/grid/bins", json!(0), "1 to 4,096 bins");
    proved.rejects_edit("every 1", "d(x) = dt; every 1", "a grid covers only ticks");
}

#[test]
fn a_grid_that_would_take_too_much_is_refused_at_once() {
    let dynamics = "state x, y in [-1, 1]; random n ~ normal(0, 0.2); every 1 { next(x) = n; next(y) = n; }";
    let proved = prove(
        &model(dynamics, "x in [0, 0] and y in [0, 0]", "require always x < 0.9; horizon 1;"),
        "0.9",
        1.0,
    );
    let axis: Vec<_> = (-200..=200).map(|k| format!("{k}/200")).collect();
    proved.rejects_value("/grid", json!({"lines": [axis, axis], "bins": 1, "tail": 64}), "too much memory");
}

#[test]
fn of_two_proofs_both_must_hold_and_the_lower_bound_counts() {
    let mut proved = prove(&model(WALK, "x in [0, 0]", "require always x < 1.5; horizon 2;"), "0.75", 0.75);
    let (fine, useless) =
        (proved.0["proof"]["whole"].clone(), json!({"grid": {"lines": [["1", "2"]], "bins": 1, "tail": 1}}));
    proved.0["proof"]["whole"] = json!({"least": [useless, fine]});
    assert!(shsc::verify(proved.0.to_string()).is_ok());
    proved.rejects_value("/least/0/grid/bins", json!(0), "1 to 4,096 bins");
    proved.rejects_value("/least/1", useless, "proves the probability 0");
}

#[test]
fn polynomial_laws_are_designed_for_a_tick_that_reads_an_input_and_a_draw() {
    let dynamics = "state x, y in [-3, 3]; input u in [-1, 1]; random n ~ normal(0, 0.3);
        every 1 { next(x) = 0.5*x + u + n; next(y) = 0.5*y; }";
    let text = model(dynamics, "x in [0, 0] and y in [0, 0]", "require always abs(x) < 2; horizon 2;");
    let options = Options::new().engine(Engine::Sos).degree(2);
    let build = shsc::check(Source::new("m.shs", text)).unwrap().build(&options);
    assert!(build.bounds()[0].probability().to_f64() > 0.8);
}
