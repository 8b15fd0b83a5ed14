//! Chances of successive hazards, multiplied.

use super::*;
use serde_json::json;

/// The followers must never run wild, and the leader must not swing from one side to the other.
const LEADER: &str = "
    subsystem Leader {
      state x in [-3, 3]; input u in [-0.3, 0.3]; brownian dW;
      mode calm { let s = 0.5; } mode rough { let s = 0.6; }
      rate calm -> rough = 1; rate rough -> calm = 1; initial mode calm;
      d(x) = (u - x)*dt + s*dW;
    }
    subsystem Follower { state y in [-3, 3]; internal w; brownian dW; d(y) = (0.1*w - 2*y)*dt + 0.2*dW; }
    network { lead: Leader; f[i in 0..3]: Follower; connect f[i].w = lead.x; }
    region start = lead.x in [-0.1, 0.1] and all(f: y in [-0.1, 0.1]);
    region hot = lead.x >= 0.7;
    region cold = lead.x <= -0.7;
    region wild = any(f: y >= 1 or y <= -1);
    spec { from start; require always not wild and always (hot implies always not cold); horizon 3; }";

const FLAGS: [&str; 4] = ["--composition", "disturbance", "--degree", "12"];

fn successor(artifact: &mut Value) -> &mut Value {
    &mut artifact["proof"]["network"]["arguments"][1]
}

#[test]
fn a_herd_gets_more_than_either_hazard_allows() {
    // One animal reaches either side with probability 0.19, and a single plan can do no better.
    let (sandbox, artifact) = built(&example("herd"), "0.95", &FLAGS);
    assert!(sandbox.run(&["verify", "a.json"]).exits(0).stdout.contains("handover"));
    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    let east =
        artifact["controller"]["entry"].as_array().unwrap().iter().position(|entry| entry == 1).unwrap();
    rejected("does not stay in charge", &|a| argument(a)["fallback"] = Value::Null);
    rejected("not to a later one", &|a| a["controller"]["entry"][east] = Value::Null);
    rejected("not to a later one", &|a| a["controller"]["entry"][east] = json!(0));
    rejected("gives way in the rejecting state", &|a| a["controller"]["policies"][0]["keeps"] = json!([0]));
    rejected("never gives way", &|a| a["controller"]["policies"][0]["keeps"] = json!([0, 1, 2]));
    rejected("can end in the rejecting state", &|a| {
        argument(a)["plan"]["steps"][0]["throughout"] = json!([])
    });
    rejected("lasts to the horizon", &|a| argument(a)["fallback"]["plan"]["steps"][0]["until"] = json!("1"));
    rejected("has other classes", &|a| argument(a)["fallback"]["plan"]["classes"] = json!([]));
    rejected("has one stage", &|a| {
        let schedule = a["controller"]["policies"][1]["groups"][0]["schedule"].as_array_mut().unwrap();
        schedule.insert(0, schedule[0].clone());
        schedule[0]["until"] = json!("1");
    });
    // The successor's proof is for the set that the handover happens in.
    rejected("plan 1", &|a| edit_source(a, "x in [0.8, 1.2]", "x in [0.2, 1.2]"));
    // Without the stop, the fallback has the ends of the domain to answer for.
    rejected("plan", &|a| edit_source(a, "on exit stop;", ""));
}

#[test]
fn a_handover_changes_the_law_and_keeps_the_bystanders_in_their_boxes() {
    let (sandbox, artifact) = built(LEADER, "0.95", &FLAGS);
    assert!(sandbox.run(&["emit", "smt2", "a.json"]).exits(0).stdout.contains("lead in the fallback: "));
    let report = sandbox.run(&["simulate", "a.json", "--paths", "4000", "--json"]).exits(0).json();
    let result = &report["results"][0];
    assert!(
        result["certified"].as_f64() <= result["high"].as_f64() && result["high"].as_f64() < Some(1.0),
        "{report}"
    );

    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    rejected("does not avoid what", &|a| successor(a)["absent"][0]["beyond"]["level"] = json!("1/1000"));
    rejected("plan 1", &|a| successor(a)["absent"] = json!([]));
    rejected("absence of a hazard that the model does not have", &|a| {
        let unknown = json!({"atom": {"atom": 99, "value": true, "at_least": 1}});
        successor(a)["absent"] = json!([unknown]);
        argument(a)["fallback"]["plan"]["steps"][0]["throughout"] = json!([unknown]);
    });
    rejected("no policy gives way to it", &|a| argument(a)["absent"] = successor(a)["absent"].clone());
    rejected("more than 1000 hazards", &|a| {
        successor(a)["absent"] = json!(vec![successor(a)["absent"][0].clone(); 1001])
    });
    rejected("obligation", &|a| {
        let groups = a["controller"]["policies"][0]["groups"].clone();
        a["controller"]["policies"][1]["groups"] = groups;
    });
}

#[test]
fn a_start_across_the_border_of_an_successor_does_not_spoil_the_handover() {
    let model = "subsystem A { state x in [-2, 2]; brownian dW; d(x) = -x*dt + 0.6*dW; }
        network { a[i in 0..2]: A; }
        region calm = all(a: x in [-0.05, 0.05]); region astride = all(a: x in [0.4, 0.6]);
        region east = a[0].x > 0.5; region west = a[0].x < -0.5;
        automaton Swings { initial q0; reject bad; q0 -> q1 on east; q1 -> q2 on west; q2 -> bad on east; }
        spec { from calm, astride; require Swings; horizon 3; on exit stop; }";
    // Without a handover from q0, neither start gets one half.
    built(model, "0.65", &FLAGS);
}

/// A martingale hits the ends of an interval with chances in proportion to the distances.
#[test]
fn the_product_is_close_to_the_truth_and_below_it() {
    let model = "subsystem Walker { state x in [-0.8, 0.8]; brownian dW; d(x) = 0.5*(1 - x^2)*dW; }
        subsystem Idler { state y in [-1, 1]; d(y) = -y*dt; }
        network { a: Walker; b: Idler; }
        region start = a.x in [-0.05, 0.05] and b.y in [-0.1, 0.1];
        region east = a.x >= 0.5; region west = a.x <= -0.5;
        spec { from start; require always (east implies always not west); horizon inf; on exit stop; }";
    let truth = 1.0 - (0.85 / 1.3) * (0.3 / 1.3);
    let report = Sandbox::with_model(model).run(&[&["m.shs", "--json"], &FLAGS[..]].concat()).exits(0).json();
    let certified = report["results"][0]["probability"].as_f64().unwrap();
    assert!(truth - 0.002 < certified && certified <= truth, "{certified}");
}
