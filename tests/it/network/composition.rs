//! The three rules, and the classes of instances.

use super::*;
use serde_json::json;

#[test]
fn a_small_gain_proof_is_bound_to_its_gains_weights_and_wiring() {
    let (sandbox, artifact) = built(&example("ring"), "0.97", &["--composition", "small-gain"]);
    assert!(sandbox.run(&["verify", "a.json"]).exits(0).stdout.contains("small-gain rule"));
    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    let gains = "/proof/network/locals/0/polynomial/solution/gains";
    rejected("small-gain condition fails at `x`", &|a| tenfold(&mut a.pointer_mut(gains).unwrap()[0]));
    rejected("flow obligation", &|a| tenfold(&mut a.pointer_mut(gains).unwrap()[1]));
    // A hub gives each node the same range of inputs as the ring does.
    rejected("small-gain condition fails", &|a| edit_source(a, "node[(i + 1) % N].x", "node[0].x"));
    rejected("flow obligation", &|a| edit_source(a, ".x) / 2", ".x) / 1"));
    rejected("is below its unit", &|a| argument(a)["terms"][0]["weight"] = json!("1/2000"));
    rejected("one centre for each state", &|a| argument(a)["plan"]["centres"] = json!([[]]));
}

#[test]
fn an_unstable_ring_gets_no_bound_and_its_loop_is_blamed() {
    let sandbox = Sandbox::with_model(&example("ring").replace("0.6", "1.5").replace("1000", "4"));
    let report = sandbox.run(&["build", "m.shs", "--composition", "small-gain", "--json"]).exits(3).json();
    let truth = sandbox.run(&["simulate", "m.shs", "--paths", "400", "--json"]).exits(0).json();
    assert!(report["results"][0]["probability"].as_f64() <= truth["results"][0]["high"].as_f64());
    assert!(truth["results"][0]["high"].as_f64().unwrap() < 0.5, "{truth}");
    let blame = &report["diagnostics"][0];
    assert!(blame["code"] == "W202" && blame["message"].as_str().unwrap().contains("2.25"), "{report}");
    let line = blame["line"].as_u64().unwrap() as usize;
    assert!(example("ring").lines().nth(line - 1).unwrap().contains("connect"));
}

#[test]
fn unlike_subsystems_need_their_own_weights() {
    let (sandbox, artifact) =
        built(&example("amplifiers"), "0.9", &["--composition", "small-gain", "--degree", "2"]);
    let proof = &artifact["proof"]["network"];
    let weighted_dissipation = |class: usize| {
        let term = &proof["arguments"][0]["terms"][class];
        number(&term["weight"])
            * number(
                &proof["locals"][term["local"].as_u64().unwrap() as usize]["polynomial"]["solution"]["gains"]
                    [1],
            )
    };
    // The squared gains are 16 and 1/64.
    let ratio = weighted_dissipation(1) / weighted_dissipation(0);
    assert!((15.0..66.0).contains(&ratio), "{ratio}");
    assert_rejected(&sandbox, &artifact, "small-gain condition fails", |a| {
        let weight = argument(a)["plan"]["classes"][0]["unit"].clone();
        (0..2).for_each(|class| argument(a)["terms"][class]["weight"] = weight.clone());
    });
}

#[test]
fn the_disturbance_rule_checks_the_plan_the_classes_and_the_controller() {
    let (sandbox, artifact) =
        built(&example("tanks"), "0.99", &["--composition", "disturbance", "--engine", "sos"]);
    assert_consistent(&sandbox);
    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    let pop = |list: &mut Value| drop(list.as_array_mut().unwrap().pop());
    rejected("rejecting state", &|a| argument(a)["plan"]["steps"][0]["throughout"] = json!([]));
    rejected("rejecting state", &|a| argument(a)["plan"]["steps"][0]["until"] = json!("9"));
    rejected("no class begins at lower", &|a| {
        pop(&mut argument(a)["plan"]["classes"]);
        pop(&mut argument(a)["terms"]);
        pop(&mut a["controller"]["policies"][0]["groups"]);
    });
    rejected("one term for each class", &|a| pop(&mut argument(a)["terms"]));
    rejected("its proof is missing", &|a| argument(a)["terms"][1]["local"] = json!(7));
    rejected("lower: the flow obligation", &|a| edit_source(a, "= upper.outflow", "= 2*upper.outflow"));
    rejected("does not stay in charge", &|a| pop(&mut a["controller"]["policies"][0]["keeps"]));
    rejected("groups are not the classes", &|a| pop(&mut a["controller"]["policies"][0]["groups"]));
    rejected("lower can cause a failure", &|a| {
        pop(&mut a["controller"]["policies"][0]["groups"]);
        argument(a)["terms"][1] = Value::Null;
    });
    rejected("no start region leads", &|a| {
        a["controller"]["entry"].as_array_mut().unwrap().fill(Value::Null)
    });
}

#[test]
fn a_larger_family_does_not_keep_the_bound() {
    let (sandbox, artifact) = built(&example("kuramoto_any"), "0.99", &[]);
    assert_rejected(&sandbox, &artifact, "no class begins at osc[100]", |a| {
        edit_source(a, "N = 100", "N = 101")
    });
    assert_rejected(&sandbox, &artifact, "proves the probability", |a| {
        edit_source(a, "N = 100", "N = 1000");
        for k in 0..2 {
            a["proof"]["network"]["arguments"][k]["plan"]["classes"][0]["instances"]["end"] = json!(1000);
            a["controller"]["policies"][k]["groups"][0]["members"]["each"]["end"] = json!(1000);
        }
    });
}

#[test]
fn a_million_instances_get_the_proof_of_a_hundred() {
    let locals = |count: &str| {
        let model = springs("4", "region safe = all(s: x in [-1, 1]);", "always safe").replace("1000", count);
        let sandbox = Sandbox::with_model(&model);
        sandbox.run(&["m.shs", "-o", "a.json"]).exits(0);
        serde_json::from_str::<Value>(&sandbox.read("a.json")).unwrap()["proof"]["network"]["locals"].take()
    };
    assert_eq!(locals("100"), locals("1000000"));
}

#[test]
fn a_whole_fleet_reaches_its_goal() {
    assert_consistent(&built(&example("fleet"), "0.9", &[]).0);
}

/// Springs whose stiffness is `pull`, a function of the index.
fn springs(pull: &str, regions: &str, requirement: &str) -> String {
    format!(
        "const N = 1000;
         subsystem Spring(pull) {{ state x in [-2, 2]; brownian dW; d(x) = -pull*x*dt + 0.2*dW; }}
         network {{ s[i in 0..N]: Spring(pull = {pull}); }}
         region start = all(s: x in [-0.1, 0.1]); {regions}
         spec {{ from start; require {requirement}; horizon 2; }}"
    )
}

#[test]
fn one_odd_instance_is_found_and_never_missed() {
    let with_odd = |drop: &str| {
        springs(
            &format!("4 - {drop}*max(0, 1 - abs(i - 537))"),
            "region safe = all(s: x in [-1, 1]);",
            "always safe",
        )
    };
    let (_, mut artifact) = built(&with_odd("4"), "0.98", &[]);
    let classes = argument(&mut artifact)["plan"]["classes"].as_array().unwrap().clone();
    let holds_odd = |class: &&Value| {
        class["instances"]["start"].as_i64() <= Some(537) && class["instances"]["end"].as_i64() > Some(537)
    };
    let odd = &classes.iter().find(holds_odd).unwrap()["instances"];
    assert!(odd["end"].as_i64().unwrap() - odd["start"].as_i64().unwrap() < 50, "{odd}");
    // The odd spring is a Brownian motion, which from 0.1 passes 1 with probability 0.00146.
    assert!(artifact["results"][0]["probability"].as_f64().unwrap() < 0.99854);
    // At a pull of −3 it runs away from 0.1 more often than not.
    let run =
        Sandbox::with_model(&with_odd("7")).run(&["build", "m.shs", "--target", "0.5", "--json"]).exits(3);
    assert!(run.json()["results"][0]["probability"].as_f64().unwrap() < 0.5);
}

#[test]
fn counts_of_every_kind_mix_and_jobs_change_nothing() {
    let regions = "region wild = any(s: x > 1.5); region crowd = atleast(20, s: x < -0.6);
                   region first = s[0].x in [-0.9, 0.9]; region mean = sum(j in 0..N: s[j].x)/N < 1.2;";
    let model = springs("3 + i/N", regions, "always (not wild and not crowd and first and mean)");
    assert_eq!(built(&model, "0.99", &["--jobs", "1"]).1, built(&model, "0.99", &["--jobs", "3"]).1);
}

#[test]
fn a_tie_is_flattened_and_a_large_network_is_not() {
    let (sandbox, _) = built(&example("convoy"), "0.9", &[]);
    assert!(sandbox.run(&["verify", "a.json"]).exits(0).stdout.contains("flattening"));
    let run = Sandbox::with_model(&example("ring"))
        .run(&["build", "m.shs", "--composition", "monolithic"])
        .exits(1);
    assert!(run.stderr.contains("E300") && run.stderr.contains("1000 states"), "{}", run.stderr);
}

#[test]
fn a_goal_that_ties_a_large_network_is_named_as_the_obstacle() {
    let model =
        springs("1", "region high = sum(j in 0..N: s[j].x*s[(j + 1) % N].x) >= 500;", "eventually high");
    let run = Sandbox::with_model(&model).run(&["build", "m.shs"]);
    assert!(run.code != Some(0) && run.stderr.contains("W200") && run.stderr.contains("E300"), "{run:#?}");
}

#[test]
fn the_tasks_show_what_the_neighbours_guarantee() {
    let run = Sandbox::with_model(&example("tanks")).run(&["emit", "tasks", "m.shs"]).exits(0);
    assert!(run.stdout.contains("disturbance inflow in [0.75, 1.25]"), "{}", run.stdout);
}

#[test]
fn each_rule_has_its_own_program() {
    let sandbox = Sandbox::with_model(&example("ring").replace("1000", "3"));
    let program =
        |rule| sandbox.run(&["emit", "sdpa", "m.shs", "--degree=2", "--composition", rule]).exits(0).stdout;
    let programs = ["disturbance", "small-gain", "monolithic"].map(program);
    assert!(programs[0] != programs[1] && programs[1] != programs[2] && programs[0] != programs[2]);
    sandbox.run(&["emit", "ir", "m.shs", "--composition", "monolithic"]).exits(2);
}

#[test]
fn a_higher_power_proves_what_squares_cannot_and_is_checked() {
    let model = "const N = 20;
        subsystem Node { state x in [-5, 5]; internal mean; brownian dW; d(x) = (mean - x)*dt + 0.1*dW; }
        network { n[i in 0..N]: Node; connect n[i].mean = sum(j in 0..N: n[j].x)/N; }
        region start = all(n: x in [-0.2, 0.2]); region bad = any(n: x >= 2 or x <= -2);
        spec { from start; require always not bad; horizon 5; }";
    let (sandbox, mut artifact) = built(model, "0.99", &["--composition", "small-gain"]);
    assert!(argument(&mut artifact)["plan"]["power"].as_u64() > Some(2));
    let rejected = |cause, change: &dyn Fn(&mut Value)| assert_rejected(&sandbox, &artifact, cause, change);
    rejected("flow obligation", &|a| argument(a)["plan"]["power"] = json!(2));
    for power in [0, 3, 18] {
        rejected("not an even number", &|a| argument(a)["plan"]["power"] = json!(power));
    }
    // Each node reads the same range as before, but one of them is read twenty times as hard.
    rejected("small-gain condition fails", &|a| edit_source(a, "sum(j in 0..N: n[j].x)/N", "n[0].x"));
}

#[test]
fn a_wide_domain_does_not_hide_a_box_for_the_neighbour() {
    let model = "subsystem Upper { state h in [0, 10000]; brownian dW; d(h) = (1 - 0.5*h)*dt + 0.05*dW; }
        subsystem Lower { state h in [0, 5]; internal q; brownian dW; d(h) = (q - 0.4*h)*dt + 0.05*dW; }
        network { upper: Upper; lower: Lower; connect lower.q = 0.5*upper.h; }
        region start = upper.h in [1.9, 2.1] and lower.h in [2.4, 2.6]; region fine = lower.h <= 4.5;
        spec { from start; require always fine; horizon 10; }";
    built(model, "0.99", &["--composition", "disturbance"]);
}

#[test]
fn a_small_network_that_composes_poorly_gets_one_tube() {
    // Composition proves no risk below 1%.
    let sandbox = Sandbox::with_model(&example("std_platoon"));
    let report = sandbox.run(&["build", "m.shs", "--json"]).exits(0).json();
    assert!(report["results"][0]["risk"].as_f64().unwrap() < 1e-3, "{report}");
}
