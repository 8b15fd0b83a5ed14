//! Faces that paths cannot cross: equilibria on them, and square-root noise that dies out on them.

use crate::common::Sandbox;
use crate::proved::{self, Proved};

const LOUD: &str = "d(x) = -x*dt + 1.5*x*dW;";

fn model(domain: &str, dynamics: &str, start: &str, safe: &str, horizon: &str) -> String {
    format!(
        "subsystem S {{ state x in {domain}; brownian dW; {dynamics} }} region start = {start};
         spec {{ from start; require always ({safe}); horizon {horizon}; }}"
    )
}

/// From x = 1, stay in [0, 2).
fn below_two(dynamics: &str, horizon: &str) -> String {
    model("[0, 3]", dynamics, "x in [1, 1]", "x < 2", horizon)
}

#[track_caller]
fn assert_proves(text: &str, target: &str, truth: f64) -> Sandbox {
    let sandbox = Sandbox::with_model(text);
    let report = sandbox.run(&["m.shs", "--json", "--target", target]).exits(0).json();
    let bound = report["results"][0]["probability"].as_f64().unwrap();
    assert!(bound <= truth, "{bound} against {truth} for {text}");
    sandbox.run(&["verify", "m.cert.json"]).exits(0);
    sandbox
}

fn estimate(text: &str) -> f64 {
    let report =
        Sandbox::with_model(text).run(&["simulate", "m.shs", "--json", "--paths=2000"]).exits(0).json();
    report["results"][0]["estimate"].as_f64().unwrap()
}

#[test]
fn a_barrier_may_rise_linearly_from_an_equilibrium_on_a_face() {
    // x^(17/9) is a martingale, and no barrier that is flat at 0 exists.
    let truth = 1.0 - 0.5f64.powf(17.0 / 9.0);
    for (domain, dynamics, start, safe) in [
        ("[0, 3]", LOUD, "x in [0.5, 1]", "x < 2"),
        ("[-1, 3]", LOUD, "x in [0.5, 1]", "x < 2"),
        ("[-3, 1]", LOUD, "x in [-1, -0.5]", "x > -2"),
        ("[0, 4]", "d(x) = (1 - x)*dt + 1.5*(x - 1)*dW;", "x in [1.5, 2]", "x < 3"),
    ] {
        assert_proves(&model(domain, dynamics, start, safe, "inf"), "0.72", truth);
    }
}

#[test]
fn a_martingale_gets_the_bound_of_optional_stopping() {
    for noise in ["x", "sqrt(x)", "sqrt(x*(3 - x))"] {
        assert_proves(&below_two(&format!("d(x) = {noise}*dW;"), "inf"), "0.499", 0.5);
    }
}

#[test]
fn jumps_modes_and_other_states_keep_the_slope() {
    let jumps = "poisson dP rate x; d(x) = -x*dt + 0.5*dP;";
    let modes =
        format!("mode a {{ {LOUD} }} mode b {{ d(x) = 0.1*x*dt + x*dW; }} rate a -> b = 1; rate b -> a = 2;");
    for (dynamics, target) in [(jumps, "0.95"), (&modes, "0.85")] {
        assert_proves(&model("[0, 3]", dynamics, "x in [0, 0.5]", "x < 2", "inf"), target, 1.0);
    }
    let pair = format!("state y in [-2, 2]; {LOUD} d(y) = (0.3*x - y)*dt;");
    assert_proves(&model("[0, 3]", &pair, "x in [0.5, 1] and y in [-0.1, 0.1]", "x < 2", "inf"), "0.7", 0.73);
}

#[test]
fn square_root_noise_does_not_leave_the_domain() {
    // e^(2x) is a martingale.
    let (dynamics, truth) = ("d(x) = -x*dt + sqrt(x)*dW;", 1.0 - 2f64.exp_m1() / 4f64.exp_m1());
    assert_proves(&below_two(dynamics, "inf"), "0.88", truth);
    assert_proves(&below_two(dynamics, "10"), "0.88", truth + 1e-3);
    assert!((estimate(&below_two(dynamics, "10")) - truth).abs() < 0.03);
    let mirrored = model("[-3, 0]", "d(x) = -x*dt + sqrt(-x)*dW;", "x in [-1, -1]", "x > -2", "10");
    assert!((estimate(&mirrored) - truth).abs() < 0.03);
}

#[test]
fn a_touch_of_the_face_is_still_seen_by_regions() {
    // Feller's diffusion has died out by time t with probability e^(−2x/t).
    let text = model("[0, 9]", "d(x) = sqrt(x)*dW;", "x in [0.5, 0.5]", "x > 0", "1");
    let truth = 1.0 - (-1f64).exp();
    assert_proves(&text, "0.5", truth);
    assert!((estimate(&text) - truth).abs() < 0.045);
}

#[test]
fn near_misses_are_exits() {
    let text = below_two("disturbance w in [0, 1]; d(x) = -x*dt + 0.5*sqrt(x)*dW;", "5");
    let sandbox = assert_proves(&text, "0.99", 1.0);
    let artifact = sandbox.read("m.cert.json");
    for (old, new) in
        [("-x*dt", "(-x - 1e-9)*dt"), ("sqrt(x)", "sqrt(sqrt(x))"), ("sqrt(x)", "sqrt(x + 1e-9*w)")]
    {
        sandbox.write("edited.json", artifact.replace(old, new));
        sandbox.run(&["verify", "edited.json"]).exits(1);
        let run = Sandbox::with_model(&text.replace(old, new)).run(&["emit", "tasks", "m.shs"]).exits(0);
        assert!(run.stdout.contains("leaving the domain"), "{new}");
    }
    assert!(!sandbox.run(&["emit", "tasks", "m.shs"]).exits(0).stdout.contains("leaving the domain"));
    for dynamics in ["d(x) = (-x - 0.05)*dt + 0.5*sqrt(x)*dW;", "d(x) = -x*dt + 0.5*sqrt(x + 0.25)*dW;"] {
        assert!(estimate(&below_two(dynamics, "5")) < 0.05, "{dynamics}");
    }
}

#[test]
fn holding_a_path_at_a_face_adds_no_drift() {
    // Paths spend much of their time at 0. Dropping each overshoot would give 0.64.
    let text = model("[0, 9]", "d(x) = 0.1*dt + sqrt(x)*dW;", "x in [0, 0]", "x < 0.5", "2");
    assert_proves(&text, "0.68", 0.72);
    assert!((0.67..0.75).contains(&estimate(&text)));
}

#[test]
fn roots_and_ratios_in_the_drift_can_seal_a_face() {
    let spec = "require always x < 1.5; horizon 5;";
    for drift in ["-sqrt(x)", "-x/(0.1 + x)", "-tanh(x)", "(sqrt(y)*(1 - x) - sqrt(x))"] {
        let dynamics = format!("state x, y in [0, 2]; d(x) = {drift}*dt; d(y) = -y*dt;");
        // A tube may show that paths do not reach the face in time, with or without the edit.
        let text = proved::model(&dynamics, "x in [0.9, 1] and y <= 1", spec);
        let proved = Proved::with(shsc::Options::new().engine(shsc::Engine::Sos), &text, "1", 1.0);
        proved.rejects_edit(drift, &format!("({drift} - 1e-9)"), "leaving the domain");
    }
    // Each could push the other out through the corner.
    let dynamics = "state x, y in [0, 2]; d(x) = -sqrt(x)*dt; d(y) = -sqrt(y)*dt;";
    let proved = Proved::new(&proved::model(dynamics, "x <= 1 and y <= 1", spec), "1", 1.0);
    let mutual = "d(x) = -sqrt(max(-y, 0))*dt; d(y) = -sqrt(max(-x, 0))*dt;";
    proved.rejects_edit("d(x) = -sqrt(x)*dt; d(y) = -sqrt(y)*dt;", mutual, "is not proved");
    let powers = "d(x) = -max(-y, 0)^0.6*dt; d(y) = -max(-x, 0)^0.6*dt;";
    proved.rejects_edit("d(x) = -sqrt(x)*dt; d(y) = -sqrt(y)*dt;", powers, "is not proved");
}

#[test]
fn a_face_that_one_mode_seals_counts_in_the_others() {
    // From the face, the first switch is an exit.
    let dynamics = "state x in [0, 1]; mode rest { d(x) = -x*dt; } mode leak { d(x) = -dt; }
        rate rest -> leak = 0.1; initial mode rest;";
    let text = proved::model(dynamics, "x <= 0.1", "require always x < 0.5; horizon 1;");
    Proved::new(&text, "0.9", (-0.1f64).exp()).rejects_edit("-x*dt", "(-x - 1e-9)*dt", "in mode `rest`");
}

#[test]
fn a_clock_may_end_at_the_horizon() {
    let dynamics =
        "state x in [-2, 2]; state age in [0, 2]; brownian dW; d(x) = -x*dt + 0.5*dW; d(age) = 1*dt;";
    let text =
        proved::model(dynamics, "abs(x) <= 0.1 and age <= 0", "require always abs(x) <= 1; horizon 2;");
    let proved = Proved::new(&text, "0.9", 0.9526);
    proved.rejects_edit("1*dt", "1.000000001*dt", "leaving the domain");
    proved.rejects_edit("age <= 0", "age <= 1e-9", "is not proved");
}

#[test]
fn paths_may_settle_on_either_face() {
    let dynamics = "state x in [0, 1]; brownian dW; d(x) = 0*dt + sqrt(x*(1 - x))*dW;";
    let text = proved::model(dynamics, "x in [0.3, 0.3]", "require always x < 1; horizon inf;");
    let proved = Proved::new(&text, "0.699", 0.7);
    proved.rejects_edit("0*dt", "0.001*x*(1 - x)*dt", "flow obligation");
    proved.rejects_edit("horizon inf", "horizon 1", "a change of time needs an infinite horizon");
}

#[test]
fn noise_may_steady_an_equilibrium_against_its_drift() {
    // √|x| is a martingale, and no polynomial is a barrier.
    let dynamics = "state x in [-3, 3]; brownian dW; d(x) = 1*x*dt + 2*x*dW;";
    let spec = "require always abs(x) < 1; horizon inf;";
    Proved::new(&proved::model(dynamics, "abs(x) <= 0.01", spec), "0.85", 0.9);
    let proved = Proved::new(&proved::model(dynamics, "x in [0, 0.01]", spec), "0.85", 0.9);
    proved.rejects_edit("1*x*dt", "1.5*x*dt", "flow obligation");
    proved.rejects_edit("1*x*dt", "(x + 1e-9)*dt", "the state moves at the centre");
    proved.rejects_edit("2*x*dW;", "2*x*dW + x*dP; poisson dP rate 1e-9;", "a transition moves");
    proved.rejects_value("/root/root/order", 2.into(), "order is even");
}
