//! Where nothing is random, the probability is exactly 1 or nothing is proved.

use crate::proved::{Proved, model};
use serde_json::json;
use shsc::{Engine, Options};

/// Van der Pol's cycle reaches x = 2.009, and paths settle on no point.
fn oscillator() -> String {
    let dynamics = "state x, v in [-5, 5]; d(x) = v*dt; d(v) = ((1 - x^2)*v - x)*dt;";
    model(
        dynamics,
        "x in [0.4, 0.6] and v in [-0.1, 0.1]; region safe = x < 3",
        "require always safe; horizon inf;",
    )
}

#[test]
fn a_limit_cycle_is_safe_for_all_time() {
    let proved = Proved::new(&oscillator(), "1", 1.0);
    proved.rejects_edit("x < 3", "x < 2", "is not proved");
    proved.rejects_value("/polynomial/layout/pathwise/decay", json!("0"), "no growth rate without a decay");
    proved.rejects_value("/polynomial/solution/levels/0", json!("1"), "start");
    proved.rejects_value("/polynomial/solution/growth", json!("1000000"), "start");
}

#[test]
fn the_least_randomness_voids_a_pathwise_proof() {
    let proved = Proved::new(&oscillator(), "1", 1.0);
    for random in ["brownian dW; d(x) = v*dt + 1e-30*dW;", "poisson dP rate 1e-30; d(x) = v*dt + dP;"] {
        proved.rejects_edit("d(x) = v*dt;", random, "a pathwise proof allows no noise");
    }
}

#[test]
fn a_goal_is_reached_for_certain_against_a_disturbance() {
    let dynamics = "state x in [-1, 3]; input u in [-1, 1]; disturbance w in [-0.3, 0.3]; d(x) = (u + w)*dt;";
    let proved = Proved::with(
        Options::new().engine(Engine::Sos),
        &model(dynamics, "x in [0, 0.1]", "require eventually x >= 1; horizon 2;"),
        "1",
        1.0,
    );
    proved.rejects_edit("[-0.3, 0.3]", "[-0.51, 0.3]", "flow obligation");
    proved.rejects_value("/polynomial/layout/pathwise/decay", json!("-1"), "the decay is negative");
}

#[test]
fn paths_stay_in_one_well_although_a_saddle_leads_to_the_other() {
    let dynamics = "state x, v in [-2, 2]; d(x) = v*dt; d(v) = (x - x^3 - 1*v)*dt;";
    let start = "x in [0.7, 0.9] and v in [-0.1, 0.1]; region safe = x > -0.5";
    let text = model(dynamics, start, "require always safe; horizon inf;");
    let proved = Proved::with(Options::new().engine(Engine::Sos), &text, "1", 1.0);
    proved.rejects_edit("- 1*v", "+ 0.1*v", "flow obligation");
    proved.rejects_edit("horizon inf", "horizon 1e-9", "a multiplier needs an infinite horizon");
    proved.rejects_value("/polynomial/layout/pathwise/multiplier", json!([]), "flow obligation");
}
