//! Time, events, draws, sampling and sensors, through composition and flattening.

use super::*;
use serde_json::json;

fn ring(count: u64, node: &str, wire: &str, region: &str, spec: &str) -> String {
    format!(
        "const N = {count}; time t;
         subsystem Node {{ state x in [-3, 3]; internal w; {node} }}
         network {{ n[i in 0..N]: Node; connect n[i].w = {wire}; }}
         region start = all(n: abs(x) <= 0.1); region safe = {region};
         spec {{ from start; require always safe; horizon 2; {spec} }}"
    )
}

const NEXT: &str = "n[(i + 1) % N].x";
const BAND: &str = "all(n: abs(x) <= 1)";

/// The proof meets the target, and does not carry over to the edited model.
#[track_caller]
fn is_bound_to(model: &str, rule: &str, (from, to): (&str, &str)) -> (Sandbox, Value) {
    let (sandbox, artifact) = built(model, "0.99", &["--composition", rule]);
    assert!(model.contains(from));
    assert_rejected(&sandbox, &artifact, "E403", |a| edit_source(a, from, to));
    (sandbox, artifact)
}

#[test]
fn a_wire_and_a_region_read_the_time() {
    let node = "brownian dW; d(x) = (w - 4*x)*dt + 0.1*dW;";
    let model = ring(100, node, &format!("0.1*{NEXT} + 4*t"), "all(n: abs(x - t) <= 0.8)", "");
    is_bound_to(&model, "disturbance", ("+ 4*t", "+ t"));
}

#[test]
fn a_discrete_time_network_is_composed_and_flattened() {
    let node = "random e ~ normal(0, 0.05); every 0.25 { next(x) = 0.3*x + 0.2*w + e; }";
    for (count, rule) in [(100, "disturbance"), (2, "monolithic")] {
        is_bound_to(&ring(count, node, NEXT, BAND, ""), rule, ("0.2*w", "1.2*w"));
    }
}

#[test]
fn flattened_instances_draw_their_own_numbers() {
    // One draw for both would keep them equal. Their own differ by more than 0.3 with probability 0.29.
    let node = "random e ~ normal(0, 0.2); every 2 { next(x) = e + 0*w; }";
    let model = ring(2, node, "0", "abs(n[0].x - n[1].x) <= 0.3", "");
    let run = Sandbox::with_model(&model).run(&["build", "m.shs", "--degree", "2", "--json"]);
    assert!(run.json()["results"][0]["probability"].as_f64().unwrap() < 0.712);
}

#[test]
fn with_sensors_one_policy_serves_every_state_of_the_monitor() {
    let node = "input u in [-4, 4]; brownian dW; random e ~ normal(0, 0.02); sensor y = x + e;
                d(x) = (x + u + 0.2*w)*dt + 0.1*dW;";
    let model = ring(100, node, NEXT, BAND, "sample 0.1;");
    let (sandbox, artifact) = is_bound_to(&model, "disturbance", ("sample 0.1", "sample 2"));
    assert_consistent(&sandbox);
    assert_rejected(&sandbox, &artifact, "can misread the first label", |a| {
        *a["controller"]["entry"].as_array_mut().unwrap().last_mut().unwrap() = json!(null);
    });
    let sides = model.replace("always safe", "all(n: x >= 0) and always safe or always all(n: x <= 2)");
    let run = Sandbox::with_model(&sides).run(&["build", "m.shs"]).exits(3);
    assert!(run.stderr.contains("need different policies"), "{}", run.stderr);
}

#[test]
fn the_time_goes_on_when_a_network_stops() {
    // The nodes stop at 3 before time 1, and the region passes them at time 1.5.
    let model = ring(2, "d(x) = (4 + w)*dt;", "0", "all(n: x >= 3*t - 1.5)", "on exit stop;");
    let run = Sandbox::with_model(&model).run(&[
        "build",
        "m.shs",
        "--composition",
        "disturbance",
        "--degree",
        "2",
        "--json",
    ]);
    assert_eq!(run.json()["results"][0]["probability"], 0.0);
}
