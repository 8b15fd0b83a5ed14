//! What the calls give back.

use crate::arguments::{Run, chosen};
use crate::work::{Refusal, Watch, briefly, internal_error};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Value, json};
use shsc::{Artifact, Build, Diagnostic, Language, Simulation, Status, Uncertified};
use std::panic::{self, AssertUnwindSafe};

const LANGUAGES: &[(&str, Language)] =
    &[("c", Language::C), ("rust", Language::Rust), ("python", Language::Python)];

/// As in `--json`, with the text that a terminal shows.
pub fn diagnostics(list: &[Diagnostic]) -> Value {
    let described = |diagnostic: &Diagnostic| {
        let mut object = json!(diagnostic);
        object["text"] = diagnostic.to_string().into();
        object
    };
    list.iter().map(described).collect()
}

/// A build, or a verified artifact.
#[pyclass(frozen, module = "shsc._native")]
pub struct Outcome {
    /// The status, results, summary and diagnostics, as JSON.
    #[pyo3(get)]
    description: String,
    artifact: Option<Artifact>,
    uncertified: Option<Uncertified>,
}

impl Outcome {
    /// Refuses a build that the search could not take.
    pub fn of_build(build: &Build, said: Vec<Diagnostic>, stopped: bool) -> Result<Self, Refusal> {
        if build.status() == Status::Error {
            return Err(Refusal(said));
        }
        let description = json!({
            "status": build.status().to_string(),
            "results": build.bounds(),
            "summary": build.summary(),
            "diagnostics": diagnostics(&said),
            "stopped": stopped,
            "has_loop": build.artifact().is_some() || build.uncertified().is_some(),
        });
        let (artifact, uncertified) = (build.artifact().cloned(), build.uncertified().cloned());
        Ok(Self { description: description.to_string(), artifact, uncertified })
    }

    pub fn of_artifact(artifact: Artifact) -> Self {
        let description = json!({
            "status": Status::Certified.to_string(),
            "results": artifact.bounds(),
            "summary": artifact.summary(),
            "diagnostics": [],
            "stopped": false,
            "has_loop": true,
        });
        Self { description: description.to_string(), artifact: Some(artifact), uncertified: None }
    }

    fn proved(&self) -> PyResult<Artifact> {
        let nothing = || PyValueError::new_err("nothing was proved, so there is no certified controller");
        self.artifact.clone().ok_or_else(nothing)
    }
}

#[pymethods]
impl Outcome {
    fn artifact_json(&self, py: Python) -> PyResult<String> {
        let artifact = self.proved()?;
        briefly(py, move || Ok(artifact.to_json()))
    }

    fn export(&self, py: Python, language: &str, prefix: Option<String>) -> PyResult<String> {
        let (artifact, language) = (self.proved()?, chosen("language", language, LANGUAGES)?);
        briefly(py, move || match prefix {
            Some(prefix) => Ok(artifact.export_with_prefix(language, &prefix)?),
            None => Ok(artifact.export(language)?),
        })
    }

    fn report(&self, py: Python) -> PyResult<String> {
        if let Some(law) = self.uncertified.clone() {
            return briefly(py, move || Ok(law.report()?));
        }
        let artifact = self.proved()?;
        briefly(py, move || Ok(artifact.report()?))
    }

    fn simulate(&self, py: Python, run: Run, watch: Watch) -> PyResult<Simulated> {
        if let Some(law) = self.uncertified.clone() {
            return watch.or_interrupted(py, move |link| {
                Ok(simulated(&law.simulate(&run.options(), |share| link.tell_share(share))?))
            });
        }
        let artifact = self.proved()?;
        watch.or_interrupted(py, move |link| {
            Ok(simulated(&artifact.simulate(&run.options(), |share| link.tell_share(share))?))
        })
    }

    /// As JSON; `null` if the controller is not one affine law.
    fn linear_law(&self, py: Python) -> PyResult<String> {
        let artifact = self.proved()?;
        let described = |law: shsc::LinearLaw| json!({ "gain": law.gain, "offset": law.offset, "inputs": law.inputs, "readings": law.readings });
        briefly(py, move || Ok(json!(artifact.linear_law().map(described)).to_string()))
    }

    fn controller(&self, py: Python) -> PyResult<Controller> {
        let artifact = self.proved()?;
        briefly(py, move || Ok(Controller(artifact.controller()?)))
    }
}

#[pyclass(module = "shsc._native")]
pub struct Controller(shsc::Controller);

#[pymethods]
impl Controller {
    /// Too short to be worth a thread.
    fn step(&mut self, t: f64, x: Vec<f64>, modes: Vec<usize>) -> PyResult<Vec<f64>> {
        let stepped =
            panic::catch_unwind(AssertUnwindSafe(|| self.0.step(t, &x, &modes).map(<[f64]>::to_vec)));
        stepped
            .map_err(|cause| internal_error(&*cause))?
            .map_err(|fault| PyValueError::new_err(fault.to_string()))
    }

    fn monitor_state(&self) -> &str {
        self.0.monitor_state()
    }

    fn outcome(&self) -> &str {
        match self.0.outcome() {
            shsc::Outcome::Open => "open",
            shsc::Outcome::Met => "met",
            shsc::Outcome::Violated => "violated",
        }
    }

    fn timing(&self) -> &str {
        match self.0.timing() {
            shsc::Timing::OnTime => "on-time",
            shsc::Timing::Early => "early",
            shsc::Timing::Late => "late",
            _ => "missed",
        }
    }

    fn period(&self) -> Option<f64> {
        self.0.period()
    }

    fn is_accepting(&self) -> bool {
        self.0.is_accepting()
    }
}

/// The description as JSON, and for each start region each path's times, states, inputs and modes, as
/// the bytes of row-major arrays of floats.
pub type Simulated = (String, Vec<Vec<(bool, [Vec<u8>; 4])>>);

pub fn simulated(simulation: &Simulation) -> Simulated {
    fn bytes(values: impl Iterator<Item = f64>) -> Vec<u8> {
        values.flat_map(f64::to_ne_bytes).collect()
    }
    let path = |path: shsc::SamplePath| {
        let arrays = [
            bytes(path.times()),
            bytes(path.states().flatten().copied()),
            bytes(path.inputs().flatten().copied()),
            bytes(path.modes().flatten().map(|&mode| mode as f64)),
        ];
        (path.is_met(), arrays)
    };
    let estimate = |result: &shsc::Estimate| {
        let shsc::Estimate { from, estimate, low, high, certified, scenario, doubt, .. } = result;
        json!({
            "start": from, "estimate": estimate, "low": low, "high": high,
            "certified": certified, "scenario": scenario, "doubt": doubt,
        })
    };
    let description = json!({
        "results": simulation.results.iter().map(estimate).collect::<Vec<_>>(),
        "count": simulation.paths,
        "step": simulation.step,
        "notes": simulation.notes,
        "summary": simulation.to_string(),
    });
    (
        description.to_string(),
        simulation.results.iter().map(|result| result.paths().map(path).collect()).collect(),
    )
}
