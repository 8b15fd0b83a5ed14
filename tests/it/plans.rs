//! Changes of set point and other motions that a textbook controller makes with ease.

use crate::common::Sandbox;
use serde_json::Value;

#[track_caller]
fn risk(sandbox: &Sandbox, flags: &[&str]) -> f64 {
    let run = sandbox.run(&[&["build", "m.shs", "--json"], flags].concat()).exits(0);
    run.json()["results"][0]["risk"].as_f64().unwrap()
}

#[track_caller]
fn assert_tube_proves(model: &str, most: f64) {
    let risk = risk(&Sandbox::with_model(model), &["--engine", "tube"]);
    assert!(risk < most, "{risk}");
}

fn cart(sensors: &str, spec: &str) -> String {
    format!(
        "subsystem Cart {{
          state x in [-1, 5];
          state v in [-4, 4];
          input force in [-6, 6];
          brownian dW;
          {sensors}
          d(x) = v*dt;
          d(v) = (force - 0.3*v*abs(v))*dt + 0.02*dW;
        }}
        region start = x in [-0.02, 0.02] and v in [-0.02, 0.02];
        region there = x in [2.9, 3.1];
        spec {{ from start; horizon 2000; {spec} }}"
    )
}

const ENCODER: &str = "random n ~ normal(0, 0.001); sensor seen = x + n;";

#[test]
fn a_set_point_is_reached_and_held_for_far_more_ticks_than_a_plan_has() {
    let sandbox = Sandbox::with_model(&cart(ENCODER, "require always[4, 2000] there; sample 0.1;"));
    assert!(risk(&sandbox, &["--target", "0.999999"]) < 1e-6);
    let text = sandbox.read("m.cert.json");
    let artifact: Value = serde_json::from_str(&text).unwrap();
    let manoeuvre = artifact["proof"]["whole"]["tube"]["tubes"][0]["repeat"].as_u64().unwrap();
    assert!((10..=160).contains(&manoeuvre), "{manoeuvre}");

    let simulated = sandbox.run(&["simulate", "m.cert.json", "--paths=4", "--json"]).exits(0).json();
    assert_eq!(simulated["results"][0]["estimate"], 1.0);
    // The cart needs 1.4 s at full force, so no proof holds for this.
    sandbox.write("early.json", text.replace("always[4, 2000]", "always[1, 2000]"));
    sandbox.run(&["verify", "early.json"]).exits(1);
}

#[test]
fn each_way_to_ask_for_settling_is_proved_over_a_long_horizon() {
    for requirement in [
        "eventually always there",
        "eventually[0, 4] always there",
        "(always[0, 2] x <= 0.5) and always[6, 2000] there",
    ] {
        assert_tube_proves(&cart("", &format!("require {requirement};")), 1e-6);
    }
}

#[test]
fn a_plan_finds_its_way_into_a_goal_that_is_small_in_three_states() {
    let crane = "subsystem Crane {
      state x in [-1, 12];
      state v in [-3, 3];
      state sway in [-0.5, 0.5];
      state w in [-1, 1];
      input u in [-1, 1];
      brownian dW;
      d(x) = v*dt;
      d(v) = u*dt;
      d(sway) = w*dt;
      d(w) = (-(9.81*sin(sway) + u*cos(sway))/6 - 0.02*w)*dt + 0.002*dW;
    }
    region start = x in [-0.05, 0.05] and v in [-0.01, 0.01] and sway in [-0.01, 0.01] and w in [-0.01, 0.01];
    region there = x in [9.8, 10.2] and v in [-0.1, 0.1] and sway in [-0.03, 0.03];
    spec { from start; require sway in [-0.12, 0.12] until there; horizon 25; sample 0.25; }";
    assert_tube_proves(crane, 1e-6);
}

#[test]
fn a_law_that_starts_saturated_is_followed_out_of_it() {
    let cruise = "subsystem Car {
      state v in [10, 35];
      state sum in [-60, 60];
      disturbance slope in [-0.02, 0.02];
      brownian dW;
      let force = clamp(800*(25 - v) + 100*sum + 400, -3000, 3000);
      d(v) = ((force - 0.4*v^2 - 150)/1400 - 9.81*slope)*dt + 0.05*dW;
      d(sum) = (25 - v)*dt;
    }
    region start = v in [19.5, 20.5] and sum in [-0.1, 0.1];
    spec { from start; require (always v <= 28) and always[30, 600] v in [23.8, 26.2]; horizon 600; }";
    assert_tube_proves(cruise, 1e-3);
    // In two states, tubes at first give way to polynomial barriers, which prove little here.
    assert!(risk(&Sandbox::with_model(cruise), &["--target", "0.9999"]) <= 1e-4);
}

const LEVITATION: &str = "subsystem Magnet {
      state gap in [0.001, 0.014];
      state v in [-0.5, 0.5];
      state i in [0, 3];
      input volts in [0, 24];
      brownian dW;
      d(gap) = v*dt;
      d(v) = (9.81 - 6.53e-5*i^2/(0.136*gap^2))*dt + 0.003*dW;
      d(i) = (volts - 11*i)/0.4125*dt;
    }
    region start = gap in [0.00595, 0.00605] and v in [-0.001, 0.001] and i in [0.85, 0.865];
    spec { from start; require always gap in [0.004, 0.008]; horizon 60; }";

#[test]
fn a_law_is_tuned_again_if_its_estimate_was_too_good() {
    assert_tube_proves(LEVITATION, 1e-6);
}

#[test]
fn an_observer_settles_on_an_unstable_plant_at_a_kilohertz() {
    let sensors =
        "random m, n ~ normal(0, 1); sensor seen = gap + 0.00001*m; sensor amps = i + 0.003*n; brownian";
    let model = LEVITATION.replace("brownian", sensors).replace("horizon 60;", "horizon 60; sample 0.001;");
    assert!(risk(&Sandbox::with_model(&model), &["--target", "0.9999"]) <= 1e-4);
}

#[test]
fn a_zero_with_sensors_is_not_blamed_on_polynomials_alone() {
    let model = cart(ENCODER, "require always[1, 2000] there; sample 0.1;");
    let message = Sandbox::with_model(&model).run(&["m.shs"]).exits(3).stderr;
    assert!(message.contains("no tube was found, and polynomial barriers do not cover sensors"), "{message}");
}
