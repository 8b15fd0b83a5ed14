//! Chances of successive events, multiplied.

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

fn heir(artifact: &mut Value) -> &mut Value {
    &mut artifact["proof"]["network"]["arguments"][1]
}

#[test]
fn a_herd_gets_more_than_either_event_allows() {
    // One animal reaches either side with probability 0.19, and a single plan can do no better.
    let (sandbox, artifact) = built(&example("herd"), "0.95", &FLAGS);
    assert!(sandbox.run(&["verify", "a.json"]).exits(0).stdout.contains("handover"));
    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    let east =
        artifact["controller"]["entry"].as_array().unwrap().iter().position(|entry| entry == 1).unwrap();
    rejected("does not stay in charge", &|a| argument(a)["backstop"] = Value::Null);
    rejected("not to a later one", &|a| a["controller"]["entry"][east] = Value::Null);
    rejected("not to a later one", &|a| a["controller"]["entry"][east] = json!(0));
    rejected("gives way in the rejecting state", &|a| a["controller"]["policies"][0]["keeps"] = json!([0]));
    rejected("never gives way", &|a| a["controller"]["policies"][0]["keeps"] = json!([0, 1, 2]));
    rejected("can end in the rejecting state", &|a| {
        argument(a)["plan"]["steps"][0]["throughout"] = json!([])
    });
    rejected("lasts to the horizon", &|a| argument(a)["backstop"]["plan"]["steps"][0]["until"] = json!("1"));
    rejected("has other classes", &|a| argument(a)["backstop"]["plan"]["classes"] = json!([]));
    rejected("has one stage", &|a| {
        let schedule = a["controller"]["policies"][1]["groups"][0]["schedule"].as_array_mut().unwrap();
        schedule.insert(0, schedule[0].clone());
        schedule[0]["until"] = json!("1");
    });
    // The heir's proof is for the set that the handover happens in.
    rejected("plan 1", &|a| edit_source(a, "x in [0.8, 1.2]", "x in [0.2, 1.2]"));
    // Without the stop, the backstop has the ends of the domain to answer for.
    rejected("plan", &|a| edit_source(a, "on exit stop;", ""));
}

#[test]
fn a_handover_changes_the_law_and_keeps_the_bystanders_in_their_boxes() {
    let (sandbox, artifact) = built(LEADER, "0.95", &FLAGS);
    let report = sandbox.run(&["simulate", "a.json", "--paths", "4000", "--json"]).exits(0).json();
    let result = &report["results"][0];
    assert!(
        result["certified"].as_f64() <= result["high"].as_f64() && result["high"].as_f64() < Some(1.0),
        "{report}"
    );

    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    rejected("does not avoid what", &|a| heir(a)["spared"][0]["beyond"]["level"] = json!("1/1000"));
    rejected("plan 1", &|a| heir(a)["spared"] = json!([]));
    rejected("obligation", &|a| {
        let groups = a["controller"]["policies"][0]["groups"].clone();
        a["controller"]["policies"][1]["groups"] = groups;
    });
}
