//! Building a model, and then holding its proof against changes.

use serde_json::Value;
use shsc::{Options, Probability, Source};

pub struct Proved(pub Value);

/// One subsystem, a start region, and the rest of the `spec`.
pub fn model(dynamics: &str, start: &str, spec: &str) -> String {
    format!("subsystem S {{ {dynamics} }} region start = {start}; spec {{ from start; {spec} }}")
}

impl Proved {
    /// The bound must reach `floor`, stay below `truth`, and survive a round trip through the artifact.
    #[track_caller]
    pub fn new(text: &str, floor: &str, truth: f64) -> Self {
        Self::with(Options::new(), text, floor, truth)
    }

    #[track_caller]
    pub fn with(options: Options, text: &str, floor: &str, truth: f64) -> Self {
        let target = floor.parse::<Probability>().unwrap();
        let build = shsc::check(Source::new("m.shs", text)).unwrap().build(&options.target(target.clone()));
        let bound = build.bounds()[0].probability().to_f64();
        assert!((target.to_f64()..=truth).contains(&bound), "{bound} for {text}");
        let saved = build.artifact().unwrap().to_json();
        assert_eq!(shsc::verify(&saved).unwrap().bounds(), build.bounds());
        Self(serde_json::from_str(&saved).unwrap())
    }

    /// `place` is a JSON pointer below the local proof.
    #[track_caller]
    pub fn rejects_value(&self, place: &str, value: Value, reason: &str) {
        let mut changed = self.0.clone();
        *changed["proof"]["whole"].pointer_mut(place).unwrap() = value;
        rejects(&changed, reason);
    }

    #[track_caller]
    pub fn rejects_edit(&self, from: &str, to: &str, reason: &str) {
        let (mut changed, source) = (self.0.clone(), self.0["sources"]["m.shs"].as_str().unwrap());
        assert!(source.contains(from), "{from}");
        changed["sources"]["m.shs"] = source.replace(from, to).into();
        rejects(&changed, reason);
    }
}

#[track_caller]
fn rejects(artifact: &Value, reason: &str) {
    let error = shsc::verify(artifact.to_string()).expect_err("the changed artifact was accepted");
    let fault = &error.diagnostics()[0];
    assert!(fault.code() == "E403" && fault.message().contains(reason), "{error}");
}

/// The leader is the spring of `common::SPRING`, so no bound may exceed its 0.9526. The followers almost never fail.
pub const CASCADE: &str = "
    subsystem Spring { state x in [-2, 2]; brownian dW; d(x) = -x*dt + 0.5*dW; }
    subsystem Lag { state y in [-2, 2]; internal w; brownian dW; d(y) = (0.3*w - 2*y)*dt + 0.1*dW; }
    network { lead: Spring; lags[i in 0..3]: Lag; connect lags[i].w = lead.x; }
    region start = lead.x in [-0.1, 0.1] and all(lags: y in [-0.1, 0.1]);
    region astray = abs(lead.x) > 1 or any(lags: abs(y) > 1);
    spec { from start; require always not astray; horizon 2; }";
