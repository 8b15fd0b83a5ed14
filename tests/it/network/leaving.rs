//! Leaving the domain fails a network for as long as it would fail a single system.

use super::*;

/// Each cell leaves its domain before time 1.
fn drifting(region: &str, exit: &str) -> String {
    format!(
        "subsystem Cell {{ state x in [-1, 1]; d(x) = dt; }} network {{ cell[i in 0..2]: Cell; }}
         region start = all(cell: x in [0, 0.1]); region r = {region};
         spec {{ from start; require always r; horizon 5; on exit {exit}; }}"
    )
}

fn certified(model: &str) -> f64 {
    let arguments = ["build", "m.shs", "--composition", "disturbance", "--degree", "2", "--json"];
    Sandbox::with_model(model).run(&arguments).json()["results"][0]["probability"].as_f64().unwrap()
}

#[test]
fn a_requirement_that_no_label_can_violate_is_not_decided() {
    for region in ["true", "all(j in 0..0: cell[j].x < 0)", "any(cell: x > 0) or not any(cell: x > 0)"] {
        assert_eq!(certified(&drifting(region, "fail")), 0.0, "{region}");
        assert_eq!(certified(&drifting(region, "stop")), 1.0, "{region}");
    }
}

#[test]
fn a_wire_that_is_not_lipschitz_seals_no_face() {
    let ring = |term: &str, wire: &str| {
        certified(&format!(
            "subsystem Cell {{ state x in [0, 1]; internal w; brownian dW; d(x) = {term}; }}
             network {{ cell[i in 0..2]: Cell; connect cell[i].w = {wire}; }}
             region start = all(cell: x in [0, 0.1]);
             spec {{ from start; require always all(cell: x <= 0.5); horizon 1; }}"
        ))
    };
    // From 0, both cells can follow −t²/4.
    assert_eq!(ring("w*dt", "-sqrt(max(-cell[1 - i].x, 0))"), 0.0);
    assert_eq!(ring("-sqrt(w)*dt", "max(-cell[1 - i].x, 0)"), 0.0);
    assert_eq!(ring("w*dt", "-max(-cell[1 - i].x, 0)^0.3"), 0.0);
    assert_eq!(ring("sqrt(w)*dW", "max(-cell[1 - i].x, 0)"), 0.0);
    assert!(ring("w*dt", "-max(-cell[1 - i].x, 0)") > 0.5);
    assert!(ring("x*w*dW", "0.1*sqrt(cell[1 - i].x)") > 0.5);
}

/// The first release wrote these.
#[test]
fn artifacts_with_a_false_figure_are_rejected_with_the_reason() {
    for (name, reason) in [
        ("true-region", "where the requirement is not decided"),
        ("empty-range", "where the requirement is not decided"),
        ("tautology", "the plan ends before the requirement is decided"),
        ("root-in-a-wire", "leaving the domain"),
    ] {
        let text = fs::read_to_string(project(&format!("tests/artifacts/false-figures/{name}.cert.json")));
        let message = shsc::verify(text.unwrap()).expect_err(name).to_string();
        assert!(message.contains(reason), "{name}: {message}");
    }
}
