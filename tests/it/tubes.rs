//! Tubes against known truths, and each of their obligations violated alone.

use crate::common::{Sandbox, project};
use serde_json::{Value, json};

/// The risk of a tube for a model, and its artifact.
pub fn proved(model: &str) -> (f64, Value) {
    let sandbox = Sandbox::with_model(model);
    let report = sandbox.run(&["build", "m.shs", "--engine", "tube", "--json"]).exits(0).json();
    (
        report["results"][0]["risk"].as_f64().unwrap(),
        serde_json::from_str(&sandbox.read("m.cert.json")).unwrap(),
    )
}

fn example(name: &str) -> String {
    std::fs::read_to_string(project(&format!("examples/{name}.shs"))).unwrap()
}

#[track_caller]
pub fn assert_rejected(artifact: &Value, reason: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("a.json", artifact.to_string());
    let run = sandbox.run(&["verify", "a.json"]).exits(1);
    assert!(run.stderr.contains(reason), "{}", run.stderr);
}

/// The proof is kept, and one phrase of the model changes.
#[track_caller]
pub fn assert_breaks(artifact: &Value, [old, new]: [&str; 2], reason: &str) {
    let mut edited = artifact.clone();
    let text = artifact["sources"]["m.shs"].as_str().unwrap();
    assert!(text.contains(old));
    edited["sources"]["m.shs"] = json!(text.replace(old, new));
    assert_rejected(&edited, reason);
}

/// The model is kept, and one value of the tube changes.
#[track_caller]
pub fn assert_refuses(artifact: &Value, path: &str, value: Value, reason: &str) {
    let mut edited = artifact.clone();
    *edited.pointer_mut(&format!("/proof/whole/tube/tubes/0/{path}")).unwrap() = value;
    assert_rejected(&edited, reason);
}

const LOOP: &str = "
subsystem Loop {
  state x in [-2, 2];
  state y in [-2, 2];
  input u in [-9, 9];
  disturbance w in [-0.05, 0.05];
  brownian dW;
  poisson dP rate 2;
  d(x) = (y + 0.3*x^2)*dt;
  d(y) = (u + w + sqrt(x + 3) - sqrt(3))*dt + 0.1*dW + 0.02*dP;
  when x >= 1.9 { next(y) = 0; }
}
region start = x in [-0.05, 0.05] and y in [-0.05, 0.05];
region near = x in [-0.6, 0.6];
spec { from start; require always near; horizon 10; }";

#[test]
fn each_obligation_of_a_flow_is_checked() {
    let (risk, artifact) = proved(LOOP);
    assert!(risk < 1e-9);
    assert_breaks(&artifact, ["x in [-0.05, 0.05]", "x in [-0.3, 0.05]"], "does not hold the start region");
    assert_breaks(&artifact, ["0.1*dW", "0.3*dW"], "the noise outgrows its covariance");
    assert_breaks(&artifact, ["0.1*dW", "(0.1 + 2*y^2)*dW"], "the noise outgrows its covariance");
    assert_breaks(&artifact, ["rate 2", "rate 200"], "the noise outgrows its covariance");
    assert_breaks(&artifact, ["0.02*dP", "0.022*dP"], "a jump is larger than its size says");
    for change in
        [["w in [-0.05, 0.05]", "w in [-0.1, 0.1]"], ["0.3*x^2", "0.5*x^2"], ["[-9, 9]", "[-0.1, 0.1]"]]
    {
        assert_breaks(&artifact, change, "outgrow their ellipsoid");
    }
    assert_breaks(&artifact, ["x >= 1.9", "x >= 0.2"], "a guard may hold");
    assert_breaks(&artifact, ["[-0.6, 0.6]", "[-0.6, 0.5]"], "does not rule out entering");
    assert_breaks(
        &artifact,
        ["state y in [-2, 2]", "state y in [-0.2, 2]"],
        "does not rule out leaving the domain",
    );
    assert_breaks(&artifact, ["horizon 10", "horizon 1000"], "proves the probability");
    assert_refuses(&artifact, "pieces/0/lag", json!("1/1000000"), "proves the probability");
    assert_refuses(&artifact, "pieces/0/lag", json!("5"), "the tube from start");
    assert_refuses(&artifact, "start/shares", json!(["1", "1", "1"]), "shares that add up to at most 1");
    assert_refuses(&artifact, "start/energy", json!("1/1000000"), "does not hold the start region");
    assert_refuses(&artifact, "pieces/0/flow/shares/0", json!("-1"), "a share above 0");
    assert_refuses(&artifact, "pieces/0/duration", json!("0"), "must be above 0");
    assert_refuses(&artifact, "tilt", json!("40"), "a jump is larger than its size says");
    assert_refuses(&artifact, "tilt", json!("1/2"), "proves the probability");
    assert_refuses(&artifact, "modes", json!([]), "must cover the initial modes");
}

const SAMPLED: &str = "
subsystem Cart {
  state x in [-2, 2];
  state v in [-2, 2];
  input u in [-4, 4];
  brownian dW;
  random n ~ normal(0, 0.01);
  sensor seen = x + n;
  d(x) = v*dt;
  d(v) = (x + u)*dt + 0.05*dW;
}
region start = x in [-0.05, 0.05] and v in [-0.05, 0.05];
spec { from start; require always x in [-0.6, 0.6]; horizon 10; sample 0.1; }";

#[test]
fn each_obligation_of_a_tick_is_checked() {
    let (risk, artifact) = proved(SAMPLED);
    assert!(risk < 1e-9);
    assert_breaks(&artifact, ["normal(0, 0.01)", "normal(0, 0.02)"], "at a tick");
    assert_breaks(&artifact, ["seen = x + n", "seen = x + n + 0.05"], "outgrow their ellipsoid at a tick");
    assert_breaks(&artifact, ["seen = x + n", "seen = 0*x + n"], "at a tick");
    assert_breaks(&artifact, ["sample 0.1", "sample 0.2"], "no multiple of the ticks' periods");
    assert_breaks(&artifact, ["sample 0.1", "sample 0.02"], "a tick falls inside a piece");
    assert_refuses(&artifact, "start/first_tick", Value::Null, "a tick at time 0");
    let last = artifact["proof"]["whole"]["tube"]["tubes"][0]["pieces"].as_array().unwrap().len() - 1;
    assert_refuses(&artifact, &format!("pieces/{last}/tick"), Value::Null, "the tick at its end is missing");
    assert_refuses(&artifact, &format!("pieces/{last}/tick/shares/0"), json!("2"), "less than 1");
    assert_refuses(&artifact, "repeat", Value::Null, "ends before the requirement is decided");
    let mut idle = artifact.clone();
    idle["controller"]["policies"][0]["groups"][0]["schedule"][0]["memory"][0] = json!([]);
    assert_rejected(&idle, "at a tick");
}

#[test]
fn a_linear_plant_with_a_fine_sensor_is_proved() {
    let model = "subsystem Axis { state x in [-0.15, 0.15]; state v in [-1.5, 1.5]; input force in [-10, 10];
        brownian dW; random n ~ normal(0, 0.0005); sensor encoder = x + n;
        d(x) = v*dt; d(v) = (0.5*force - 2.5*x - 0.2*v)*dt + 0.04*dW; }
        region start = x in [-0.005, 0.005] and v in [-0.01, 0.01];
        spec { from start; require always (abs(x) <= 0.1 and abs(v) <= 1); horizon 60; sample 0.02;
        probability >= 1 - 1e-6; }";
    assert!(proved(model).0 <= 1e-6);
}

#[test]
fn a_moving_tube_is_checked_between_its_knots_and_at_its_goal() {
    let (risk, artifact) = proved(&example("unicycle"));
    assert!(risk < 1e-4);
    assert_breaks(
        &artifact,
        ["y^2 <= 0.8^2", "y^2 <= 0.8^2 or x in [1.2341, 1.2342]"],
        "the tube from start",
    );
    assert_breaks(&artifact, ["y^2 <= 0.7^2", "y^2 <= 0.2^2"], "the tube from start");
    assert_breaks(&artifact, ["horizon 10", "horizon 5"], "does not rule out");
    assert_refuses(&artifact, "pieces/3/shape/centre/0/0", json!("-3"), "does not hold its end");
}

#[test]
fn rare_failures_are_bounded_from_above_and_closely() {
    // By the reflection principle, the true risk is erfc(10/√2) = 1.524e-23.
    let (risk, _) = proved(&example("rare"));
    assert!((1.524e-23..1e-17).contains(&risk), "{risk}");
}

#[test]
fn transitions_that_are_left_out_cost_their_rate() {
    let model = "subsystem S { state x in [-1, 1]; poisson dP rate 0.001; mode well { let push = 0; } mode ill { let push = 90; }
        rate well -> ill = 0.002; initial mode well; d(x) = (push - x)*dt + 5*dP; }
        region start = x in [0, 0.1]; spec { from start; require always x < 0.5; horizon 10; }";
    // Either transition is fatal, so the true risk is a little below 1 − exp(−0.03) = 0.02955.
    let (risk, _) = proved(model);
    assert!((0.0295..0.031).contains(&risk), "{risk}");
}

#[test]
fn a_run_of_small_jumps_is_bounded_from_above() {
    let model = "subsystem S { state x in [-1, 2]; poisson dP rate 0.05; d(x) = -8*x*dt + 0.3*dP; }
        region start = x in [0, 0]; spec { from start; require always x < 1; horizon 30; }";
    // Four jumps within 0.04 s are fatal, and have a chance of about 30·0.05·(0.05·0.04)³/6 = 2e-9.
    let (risk, _) = proved(model);
    assert!((1.9e-9..1e-4).contains(&risk), "{risk}");

    let sampled = model.replace("-8*x*dt", "u*dt").replace("poisson", "input u in [-9, 9]; poisson");
    let (risk, _) = proved(&sampled.replace("horizon 30;", "horizon 30; sample 0.02;"));
    // Four jumps between two ticks are fatal under any law.
    assert!((6e-11..0.01).contains(&risk), "{risk}");
}

#[test]
fn the_tick_at_the_horizon_counts() {
    let model = |horizon| {
        format!(
        "subsystem S {{ state x in [-1, 9]; random n ~ normal(0, 0.01); every 1 {{ next(x) = x + 1 + n; }} }}
         region start = x in [0, 0]; spec {{ from start; require always x < 3.5; horizon {horizon}; }}"
    )
    };
    assert!(proved(&model("3.9")).0 < 1e-20);
    Sandbox::with_model(&model("4")).run(&["build", "m.shs", "--engine", "tube"]).exits(3);
}

#[test]
fn without_noise_the_risk_is_0_for_all_time() {
    let model = "subsystem S { state x, v in [-1, 1]; input u in [-3, 3]; disturbance w in [-0.1, 0.1];
        d(x) = v*dt; d(v) = (sin(x) + u + w)*dt; }
        region start = x in [-0.1, 0.1] and v in [0, 0]; spec { from start; require always abs(x) < 0.4; horizon inf; }";
    let (risk, artifact) = proved(model);
    assert_eq!(risk, 0.0);
    assert_breaks(
        &artifact,
        ["d(x) = v*dt;", "brownian dW; d(x) = v*dt + 1e-9*dW;"],
        "noise needs a covariance",
    );
}

#[test]
fn a_tick_applies_the_law_of_the_time_before_it() {
    let model = "subsystem S { state x in [-2, 2]; input u in [-1, 1]; random n ~ normal(0, 0.01);
        every 1 { next(x) = 0.5*x + u + n; } }
        region start = x in [-0.01, 0.01]; spec { from start; require always x in [-0.5, 0.5]; horizon 10; }";
    let (_, artifact) = proved(model);
    let with_stages = |edit: &dyn Fn(&mut Vec<Value>)| {
        let mut edited = artifact.clone();
        edit(edited["controller"]["policies"][0]["groups"][0]["schedule"].as_array_mut().unwrap());
        edited
    };
    let kick = json!({"until": "1", "modes": [{"inputs": [[[[], "1"]]]}]});
    assert_rejected(&with_stages(&|stages| stages.insert(0, kick.clone())), "at a tick");
    let ramp = json!([[[[0, 1], "1/1000000"]]]);
    assert_rejected(
        &with_stages(&|stages| stages[0]["modes"][0]["inputs"] = ramp.clone()),
        "cannot read the time",
    );
}
