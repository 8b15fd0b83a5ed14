//! Risks: targets with more nines than a float holds, and what an artifact may state.

use crate::common::{SPRING, Sandbox, project};
use serde_json::{Value, json};

/// Cannot fail, since the safe region is everything.
const SURE: &str = "subsystem A { state x in [0, 1]; brownian dW; d(x) = dW; }
spec { from x in [0.4, 0.6]; require always x < 2; horizon 1; on exit stop; }";

#[test]
fn a_target_is_met_only_if_the_risk_is_within_it() {
    for target in ["1-1e-21", "0.999999999999999999999"] {
        let summary = Sandbox::with_model(SPRING).run(&["m.shs", "--degree=4", "--target", target]).exits(3);
        assert!(summary.stdout.contains("below the target 1 - 1e-21"), "{}", summary.stdout);
    }
    let model = SURE.replace("horizon 1;", "horizon 1; probability >= 1 - 1e-200;");
    let report = Sandbox::with_model(&model).run(&["m.shs", "--json"]).exits(0).json();
    assert_eq!(
        (&report["results"][0]["probability"], &report["results"][0]["risk"]),
        (&json!(1.0), &json!(0.0))
    );
}

#[test]
fn a_small_risk_is_printed_and_meets_its_target() {
    let sandbox = Sandbox::with_model(SPRING);
    let summary = sandbox.run(&["m.shs", "--set", "noise=0.15", "--target", "1-1e-6"]).exits(0).stdout;
    let risk =
        sandbox.run(&["verify", "m.cert.json", "--json"]).json()["results"][0]["risk"].as_f64().unwrap();
    assert!(0.0 < risk && risk <= 1e-6, "{risk}");
    assert!(summary.contains(&format!("at most {risk:e}")), "{summary}");
}

#[test]
fn a_stated_risk_below_the_proved_one_is_rejected() {
    let text = std::fs::read_to_string(project("tests/artifacts/format-1/forever.cert.json")).unwrap();
    assert_eq!(shsc::verify(&text).unwrap().bounds()[0].risk(), 0.00199);
    let stating = |risk: f64| {
        let mut artifact: Value = serde_json::from_str(&text).unwrap();
        artifact["results"][0]["risk"] = json!(risk);
        shsc::verify(artifact.to_string())
    };
    assert!(stating(0.00199).is_ok());
    for risk in [0.001989, 0.0, -1.0, 1e-300] {
        assert!(stating(risk).unwrap_err().to_string().contains("proves the risk 0.00199"), "{risk}");
    }
}
