//! Hazards that take many instances, goals that take one, and instances with their own set points.

use super::*;
use serde_json::json;

fn risk(artifact: &Value) -> f64 {
    artifact["results"][0]["risk"].as_f64().unwrap()
}

fn loads(count: u64, dynamics: &str, region: &str, spec: &str) -> String {
    format!(
        "const N = {count};
         subsystem Load {{ state x in [-4, 4]; brownian dW; {dynamics} }} network {{ load[i in 0..N]: Load; }}
         region start = all(load: x in [-0.1, 0.1]); region r = {region}; region near = any(load: x >= 0.2);
         spec {{ from start; {spec} }}"
    )
}

const MEAN: &str = "sum(load: x)/N < 0.5";
const RESTORED: &str = "d(x) = -x*dt + 0.5*dW;";

#[test]
fn a_mean_is_held_by_a_potential_whose_every_part_is_checked() {
    let (sandbox, artifact) =
        built(&loads(30, RESTORED, MEAN, "require always r; horizon 5; on exit stop;"), "0.999", &[]);
    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    fn product(artifact: &mut Value) -> &mut Value {
        &mut argument(artifact)["products"][0]["exponential"]
    }
    rejected("not proved to decay", &|a| edit_source(a, "0.5*dW", "0.6*dW"));
    rejected("not proved to decay", &|a| product(a)["potentials"][0]["level"] = json!("0"));
    rejected("not above its summand", &|a| tenfold(&mut product(a)["scale"]));
    rejected("starts too high", &|a| edit_source(a, "[-0.1, 0.1]", "[-0.1, 0.4]"));
    rejected("must be positive", &|a| product(a)["rate"] = json!("-1"));
    rejected("needs a potential", &|a| product(a)["potentials"][0] = Value::Null);
    rejected("one product for each total", &|a| argument(a)["products"] = json!([]));
    rejected("proves the probability", &|a| edit_source(a, "< 0.5", "< 0.3"));
    rejected("one product for each total", &|a| edit_source(a, "sum(load: x)/N <", "abs(sum(load: x)/N) <"));
    rejected("jump by more than 1", &|a| edit_source(a, "0.5*dW;", "0.5*dW + 3*dP; poisson dP rate 1e-9;"));
}

#[test]
fn the_risk_of_a_mean_falls_to_the_least_that_is_stated() {
    let target = format!("0.{}", "9".repeat(299));
    assert!(
        risk(
            &built(
                &loads(1_000_000, RESTORED, MEAN, "require always r; horizon 5; on exit stop;"),
                &target,
                &[]
            )
            .1
        ) <= 1e-299
    );
}

#[test]
fn one_searcher_in_many_arrives_before_any_leaves() {
    // Each reaches 0.5 from −0.1 with probability 0.2301, so all forty miss it with probability 2.86e-5.
    let model = loads(40, "d(x) = 0.5*dW;", "any(load: x >= 0.5)", "require eventually r; horizon 1;");
    let (sandbox, artifact) = built(&model.replace("[-4, 4]", "[-4, 0.6]"), "0.999", &[]);
    assert!(risk(&artifact) >= 2.86e-5);
    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    rejected("goal does not meet", &|a| argument(a)["plan"]["steps"][0]["goal"]["atom"] = json!(2));
    rejected("takes more than one", &|a| argument(a)["plan"]["steps"][0]["goal"]["value"] = json!(false));
    rejected("proves the probability", &|a| argument(a)["products"][0]["chernoff"]["floor"] = json!("2"));
    rejected("is not proved", &|a| edit_source(a, "0.5*dW", "0.3*dW"));
}

#[test]
fn leaving_the_domain_after_the_verdict_costs_nothing() {
    built(
        &loads(10, "d(x) = dt + 0.05*dW;", "all(load: x >= 1)", "require eventually r; horizon 20;"),
        "0.99",
        &[],
    );
}

#[test]
fn rooms_with_their_own_set_points_share_one_proof() {
    let (sandbox, mut artifact) = built(&example("set_points"), "0.9999", &[]);
    assert_eq!(argument(&mut artifact)["plan"]["classes"].as_array().unwrap().len(), 1);
    assert_rejected(&sandbox, &artifact, "plan 0: room[0..1000]", |a| {
        edit_source(a, "(target - T)*dt", "(20 - T)*dt")
    });
}

#[test]
fn a_tie_narrows_the_start_by_no_more_than_it_says() {
    let model =
        loads(100, "d(x) = -x*dt + 0.1*dW;", "all(load: abs(x) <= 1)", "require always r; horizon 1;");
    for tie in ["sum(load: x^2) <= 0.04", "abs(load[0].x) <= 0.1 and all(load: abs(x - load[0].x) <= 0.1)"] {
        let (sandbox, artifact) = built(&model.replace("all(load: x in [-0.1, 0.1])", tie), "0.99", &[]);
        let mut wider = artifact.clone();
        edit_source(&mut wider, tie, &tie.replace("0.04", "1.1").replace("0.1", "0.51"));
        assert!(shsc::verify(wider.to_string()).is_err());
        assert_consistent(&sandbox);
    }
}

#[test]
fn a_sliding_window_is_as_short_as_it_is_written() {
    let model = "const N = 1000;
        subsystem Node { state x in [-2, 2]; internal heard; brownian dW; d(x) = (0.1*heard - x)*dt + 0.1*dW; }
        network { n[i in 0..N]: Node; connect n[i].heard = sum(j in (i - 1)..(i + 2): n[j % N].x)/3; }
        region start = all(n: x in [-0.1, 0.1]);
        spec { from start; require always all(n: x in [-1, 1]); horizon 5; }";
    let run = Sandbox::with_model(model).run(&["emit", "tasks", "m.shs"]).exits(0);
    assert!(run.stdout.contains("disturbance heard in [-1, 1]"), "{}", run.stdout);
}
