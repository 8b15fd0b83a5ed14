//! Tubes through far more ticks than they have pieces, and each obligation of such a block violated alone.

use crate::common::Sandbox;
use crate::tubes::{assert_breaks, assert_refuses, assert_rejected, proved};
use serde_json::{Value, json};

fn cart(sensors: &str, period: &str) -> String {
    format!(
        "time t;
        subsystem Cart {{ state x in [-1, 5]; state v in [-3, 3]; input push in [-5, 5]; brownian dW; {sensors}
          d(x) = v*dt; d(v) = (push - 0.2*v^2)*dt + 0.05*dW; }}
        region start = x in [-0.05, 0.05] and v in [-0.05, 0.05];
        spec {{ from start; require eventually x in [2.6, 3.4]; horizon 4; sample {period}; probability >= 0.9999; }}"
    )
}

const ENCODER: &str = "random n ~ normal(0, 0.005); sensor seen = x + n;";

/// A digital PI that takes a car from 20 to 25 m/s.
const CRUISE: &str = "
subsystem Car {
  state v in [10, 35];
  state sum in [-60, 60];
  state force in [-6000, 6000];
  brownian dW;
  random n ~ normal(0, 0.05);
  d(v) = (force - 0.4*v^2 - 150)/1400*dt + 0.05*dW;
  every 0.01 { next(force) = 800*(25 - v - n) + 100*sum + 400; next(sum) = sum + 0.01*(25 - v - n); }
}
region start = v in [19.5, 20.5] and sum in [-0.1, 0.1] and force in [300, 320];
region cruising = v in [24, 26];
spec { from start; require (always v <= 28) and always[30, 600] cruising; horizon 600; probability >= 0.9999; }";

fn pieces(artifact: &Value) -> &Vec<Value> {
    artifact["proof"]["whole"]["tube"]["tubes"][0]["pieces"].as_array().unwrap()
}

fn stages(artifact: &mut Value) -> &mut Vec<Value> {
    artifact["controller"]["policies"][0]["groups"][0]["schedule"].as_array_mut().unwrap()
}

#[test]
fn a_plan_and_its_controller_hardly_grow_with_the_ticks() {
    for period in ["0.01", "0.00001"] {
        let (risk, mut artifact) = proved(&cart("", period));
        assert!(risk <= 1e-4 && pieces(&artifact).len() < 120, "{period}: {risk}");
        assert!(stages(&mut artifact).len() < 60);
    }
}

#[test]
fn the_observer_of_a_plan_follows_the_motion_within_its_steps() {
    let (risk, artifact) = proved(&cart(ENCODER, "0.002"));
    assert!(risk <= 1e-4, "{risk}");
    let sandbox = Sandbox::new();
    sandbox.write("a.json", artifact.to_string());
    let simulated = sandbox.run(&["simulate", "a.json", "--paths=8", "--json"]).exits(0).json();
    assert_eq!(simulated["results"][0]["estimate"], 1.0);

    assert_breaks(&artifact, ["normal(0, 0.005)", "normal(0, 0.006)"], "at a tick");
    // This glitch lasts for a few ticks, none of which ends a piece.
    let end = stages(&mut artifact.clone())[10]["until"].as_str().unwrap().to_owned();
    let glitch = format!("seen = x + n + 100*max(0.004 - abs(t - {end} - 0.006), 0)");
    assert_breaks(&artifact, ["seen = x + n", &glitch], "at a tick");
}

#[test]
fn each_obligation_of_a_block_is_checked() {
    let (_, artifact) = proved(&cart("", "0.002"));
    let block = &pieces(&artifact)[20];
    let periods = block["block"]["periods"].as_i64().unwrap();
    let refuses =
        |key: &str, value, reason| assert_refuses(&artifact, &format!("pieces/20/{key}"), value, reason);
    assert_breaks(&artifact, ["0.05*dW", "0.06*dW"], "the noise outgrows its covariance");
    assert_breaks(&artifact, ["sample 0.002", "sample 0.001"], "a tick falls inside a piece");
    refuses("block", Value::Null, "wrong size");
    refuses("block/periods", json!(2 * periods), "a tick falls inside a piece");
    refuses("block/periods", json!(1), "at least two periods");
    refuses("block/rows", json!(0), "wrong size");
    refuses("block/rows", json!(5), "wrong size");
    refuses("block/held", json!([0, 2]), "outgrow their ellipsoid");
    refuses("block/tick/jacobian/2", json!(["0", "0", "0"]), "at a tick");
    refuses("block/tick/shares/0", json!("2"), "less than 1");

    // The inner rows matter only between the first period and the last.
    let shrunk = |key: &str, entries: std::ops::Range<usize>, reason| {
        let list = |piece: &Value| piece.pointer(&format!("/{key}")).unwrap().clone();
        let (mut own, first) = (list(block), list(&pieces(&artifact)[0]));
        entries.for_each(|k| own[k] = first[k].clone());
        refuses(key, own, reason);
    };
    shrunk("shape/covariance", 3..6, "piece 20: the noise outgrows its covariance at a tick");
    shrunk(
        "shape/ellipsoids/0",
        6..9,
        "piece 20: disturbances and non-linear terms outgrow their ellipsoid at a tick",
    );
    // No tick reads the middle of a row.
    let flat = block["shape"]["covariance"][3].clone();
    refuses("shape/covariance/4", flat, "piece 20: the noise outgrows its covariance\n");

    let mut kicked = artifact.clone();
    let from = stages(&mut kicked)[20]["until"].as_str().unwrap().to_owned();
    let (top, bottom) = from.split_once('/').unwrap_or((&from, "1"));
    let [top, bottom] = [top, bottom].map(|part| part.parse::<i64>().unwrap());
    let after = |ticks: i64| json!(format!("{}/{}", 500 * top + ticks * bottom, 500 * bottom));
    let mut calm = stages(&mut kicked)[21].clone();
    calm["until"] = after(2);
    stages(&mut kicked)
        .splice(21..21, [calm, json!({"until": after(3), "modes": [{"inputs": [[[[], "5"]]]}]})]);
    assert_rejected(&kicked, "at a tick");
}

#[test]
fn a_block_needs_a_tick() {
    let (_, mut artifact) = proved(&cart("", "1").replace("sample 1;", ""));
    let piece = &mut artifact["proof"]["whole"]["tube"]["tubes"][0]["pieces"][0];
    piece["block"] = json!({"periods": 2, "rows": 1, "held": [], "tick": piece["flow"]});
    assert_rejected(&artifact, "piece 0: a block's periods are not those of a tick");
}

#[test]
fn a_digital_law_of_ones_own_is_followed_to_its_set_point() {
    let (risk, artifact) = proved(CRUISE);
    assert!(risk <= 1e-4 && pieces(&artifact).len() < 200, "{risk}");
    let block =
        pieces(&artifact).iter().position(|piece| piece["block"]["periods"].as_i64() > Some(20)).unwrap();
    assert_refuses(&artifact, &format!("pieces/{block}/block/held"), json!([]), "outgrow their ellipsoid");
    assert_breaks(&artifact, ["v in [24, 26]", "v in [24.9, 26]"], "does not rule out");
    let held = format!("pieces/{block}/block/held");
    assert_refuses(&artifact, &held, json!([1, 2, 3]), "only states that exist");
}

#[test]
fn a_pid_with_a_raw_difference_is_followed_to_its_set_point() {
    let stage = "subsystem Stage {
      state x, last in [-0.01, 0.03];
      state v, sum in [-1, 1];
      state force in [-50, 50];
      brownian dW;
      d(x) = v*dt;
      d(v) = (force - 2*v)/2*dt + 0.002*dW;
      every 0.002 {
        next(force) = 50*(0.01 - x) - 16*(x - last)/0.002 + 50*sum;
        next(last) = x;
        next(sum) = sum + 0.002*(0.01 - x);
      }
    }
    region start = x in [0, 0] and v in [-0.001, 0.001] and last in [0, 0] and force in [0, 0] and sum in [0, 0];
    spec { from start; require always[4, 60] x in [0.0085, 0.0115]; horizon 60; probability >= 0.9999; }";
    assert!(proved(stage).0 <= 1e-4);
}

#[test]
fn each_inner_tick_is_a_chance_to_fail() {
    let model = "subsystem S { state x in [-1, 2]; state y in [-9, 9]; random n ~ normal(0, 1);
        d(x) = -0.1*x*dt; every 0.0001 { next(y) = n; } }
        region start = x in [1, 1] and y in [0, 0];
        spec { from start; require (always abs(y) < 7) and always[8, 10] x < 0.6; horizon 10; }";
    // Each of the 100,000 draws is beyond 7 with a chance of erfc(7/√2) = 2.56e-12.
    let (risk, artifact) = proved(model);
    assert!((2.55e-7..1e-3).contains(&risk), "{risk}");
    assert!(pieces(&artifact).len() < 100);
    let last = pieces(&artifact).len() - 1;
    let mut longer = artifact.clone();
    longer["sources"]["m.shs"] = json!(model.replace("10]", "99]").replace("horizon 10", "horizon 99"));
    assert_refuses(&longer, "repeat", json!(last), "a block cannot repeat");
}
