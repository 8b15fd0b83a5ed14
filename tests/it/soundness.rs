//! Models on which a careless proof would claim too much, and artifacts that ask for too much work.

use crate::common::SPRING;
use serde_json::{Value, json};
use shsc::{Engine, Options, Probability, Source};

/// A proof of at least one half, by polynomial barriers.
fn artifact(text: &str) -> Value {
    let options = Options::new().engine(Engine::Sos).target("0.5".parse::<Probability>().unwrap());
    let build = shsc::check(Source::new("m.shs", text)).unwrap().build(&options);
    serde_json::from_str(&build.artifact().unwrap().to_json()).unwrap()
}

#[track_caller]
fn rejects(artifact: &Value, reason: &str) {
    let message = shsc::verify(artifact.to_string()).expect_err("it was accepted").to_string();
    assert!(message.contains(reason), "{message}");
}

/// The model meets its requirement with probability above `truth`. With `from` replaced by `to` it meets it
/// with probability at most `truth`, so the first proof must fail there.
#[track_caller]
fn notices(model: &str, (from, to): (&str, &str), truth: f64) {
    let mut proof = artifact(model);
    assert!(proof["results"][0]["probability"].as_f64().unwrap() > truth, "{}", proof["results"]);
    assert!(model.contains(from));
    let harder = model.replace(from, to);
    *proof["sources"].as_object_mut().unwrap().values_mut().next().unwrap() = json!(harder);
    rejects(&proof, "is not proved");
}

fn model(dynamics: &str, start: &str, region: &str, spec: &str) -> String {
    format!(
        "subsystem S {{ {dynamics} }} region start = {start}; region r = {region}; \
         spec {{ from start; {spec} }}"
    )
}

const AVOID: &str = "require always not r; horizon 1;";
/// e⁻¹, rounded up: the chance that a process of rate 1 stays quiet for one unit of time.
const QUIET: f64 = 0.36788;

#[test]
fn a_jump_out_of_the_domain_fails_unless_the_system_stops() {
    let dynamics = "state x in [0, 10]; poisson dP rate 1; d(x) = 20*dP;";
    let text = model(dynamics, "x in [1, 2]", "x in [5, 6]", &format!("{AVOID} on exit stop;"));
    notices(&text, ("exit stop", "exit fail"), QUIET);
    notices(&text, ("x in [5, 6]", "x >= 5"), QUIET);
}

#[test]
fn a_jump_may_land_between_the_ends_of_its_range() {
    let dynamics = "state x in [0, 9]; disturbance w in [0, 2]; poisson dP rate 0.01; d(x) = w*dP;";
    notices(&model(dynamics, "x <= 0", "x in [1, 1]", AVOID), ("rate 0.01", "rate 1"), QUIET);
}

#[test]
fn the_worst_disturbance_need_not_be_an_extreme() {
    let dynamics = "state x in [-2, 2]; disturbance w in [-1, 1]; d(x) = 0.1*(1 - w^2)*dt;";
    notices(&model(dynamics, "x in [0, 0]", "x >= 1", AVOID), ("0.1*", ""), 0.0);
}

#[test]
fn a_single_point_between_two_regions_breaks_until() {
    let text = model(
        "state x in [0, 3]; d(x) = dt;",
        "x <= 0.1; region before = x <= 1",
        "x > 1",
        "require before until r; horizon 2;",
    );
    notices(&text, ("x <= 1", "x < 1"), 0.0);
}

#[test]
fn a_window_of_one_instant_counts() {
    let text = model(
        "state x in [0, 3]; d(x) = dt;",
        "x <= 0",
        "x >= 1",
        "require always[0.5, 0.5] not r; horizon 2;",
    );
    notices(&text, ("x >= 1", "x >= 0.5"), 0.0);
}

#[test]
fn a_face_where_the_drift_is_not_lipschitz_can_be_crossed() {
    // From 0, x = −t²/4 solves the second equation.
    let text = model("state x in [0, 2]; d(x) = -x*dt;", "x <= 0.1", "x >= 1", AVOID);
    notices(&text, ("-x*dt", "-sqrt(abs(x))*dt"), 0.0);
}

#[test]
fn one_noise_in_two_states_has_a_sign() {
    // In the second model x − y is a Brownian motion, which stays within ±1 with probability 0.37078.
    let dynamics = "state x in [-3, 3]; state y in [-3, 3]; brownian dW; d(x) = 0.5*dW; d(y) = 0.5*dW;";
    let text = model(dynamics, "x in [0, 0] and y in [0, 0]", "abs(x - y) >= 1", AVOID);
    notices(&text, ("d(y) = 0.5", "d(y) = -0.5"), 0.3708);
}

/// A fraction of 2,000 digits whose denominator shares little with that of any other `k`.
fn long_fraction(k: usize) -> String {
    format!("1/1{:01999}", 2 * k + 1)
}

#[test]
fn long_numbers_are_refused_before_they_fill_the_memory() {
    let whole = artifact(SPRING);
    let edited = |place: &str, value: Value| {
        let mut copy = whole.clone();
        *copy.pointer_mut(&format!("/proof/whole/polynomial/{place}")).unwrap() = value;
        copy
    };
    let sum = |k| json!({"factors": [], "unit": long_fraction(k), "squares": ["1 1"]});
    let witnesses = whole["proof"]["whole"]["polynomial"]["witnesses"].as_object().unwrap();
    let everywhere = |witness: Value| {
        edited("witnesses", witnesses.keys().map(|key| (key, json!({"squares": witness}))).collect())
    };
    rejects(&edited("solution/components/0", (0..90).map(long_fraction).collect()), "32,768 bits");
    rejects(&everywhere(json!({"sums": (0..500).map(sum).collect::<Value>()})), "32,768 bits");
    let steep = json!({"factors": [], "unit": "1", "squares": ["1 ".repeat(40)]});
    rejects(&everywhere(json!({"sums": [steep], "anchor": [long_fraction(0)]})), "32,768 bits");
    rejects(&edited("layout/frames/0/0/hi", json!(long_fraction(0))), "1,024 bits");
    rejects(&edited("layout/knots", json!([long_fraction(0)])), "1,024 bits");
    rejects(&edited("layout/knots", (1..20_000).map(|k| format!("1/{k}")).collect()), "10,000 knots");
    rejects(&edited("witnesses", json!({"": {"subdivision": "+0*1".repeat(4_000_000)}})), "4,000,000 values");
}

#[test]
fn a_law_cannot_be_made_costly() {
    let dynamics = "state x in [-2, 2]; input u in [-1, 1]; brownian dW; d(x) = u*dt + 0.1*dW;";
    let mut proof = artifact(&model(dynamics, "x in [0, 0]", "abs(x) >= 1", AVOID));
    let law = "/controller/policies/0/groups/0/schedule/0/modes/0";
    *proof.pointer_mut(law).unwrap() = json!({"inputs": [[[[12], long_fraction(0)]]]});
    rejects(&proof, "4,096 bits");
}

#[test]
fn obligations_are_not_derived_far_past_the_last_witness() {
    let mut proof = artifact(SPRING);
    let cuts = (0..900).map(|k| json!({"state": 0, "at": format!("{k}/1000")}));
    proof["proof"]["whole"]["polynomial"]["layout"]["cuts"] = cuts.collect();
    rejects(&proof, "its witness is missing");
}
