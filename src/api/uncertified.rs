//! The best law of a search that proved nothing, and what simulating it says about why.

use super::running::{cannot, refused};
use super::{Error, Model, summary};
use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::report::{self, Subject, failures};
use crate::runtime::Shape;
use crate::simulate::{Effort, Simulation, SimulationOptions, simulate};
use std::fmt;
use std::sync::Arc;

/// A look at the law should add about a second to the build.
const EFFORT: Effort = Effort { paths: 200.0, work: 1e7, fewest: 10.0, is_for_plots: false };
/// Failures are looked for among this many paths.
const RECORDED: usize = 100;
/// With more failures than this share, the law is at fault and not only the proof.
const FAILING: f64 = 0.1;

/// A controller that **nothing is proved of**. It can be simulated and plotted, but not saved or exported.
#[derive(Clone)]
pub struct Uncertified(Arc<(Model, Design)>);

impl Uncertified {
    pub(super) fn new(model: &Model, design: Design) -> Self {
        Self(Arc::new((model.clone(), design)))
    }

    /// As [`Artifact::simulate`](super::Artifact::simulate). Each start region's name gains "(not certified)".
    ///
    /// # Errors
    /// If an option is out of range, or the model is too large or too fast to simulate.
    pub fn simulate(
        &self,
        options: &SimulationOptions,
        progress: impl Fn(f64) + Sync,
    ) -> Result<Simulation, Error> {
        let (model, design) = &*self.0;
        let mut simulation =
            simulate(&model.ir, design, &[], options, Effort::DEFAULT, &progress).map_err(refused)?;
        simulation.results.iter_mut().for_each(|result| result.from += " (not certified)");
        simulation.notes.push(
            "NOT CERTIFIED: this is the best law that the search found, and nothing is proved of it.".into(),
        );
        Ok(simulation)
    }

    /// One HTML page with its sample paths, marked as not certified.
    ///
    /// # Errors
    /// If the network is too large to hold in memory.
    pub fn report(&self) -> Result<String, Error> {
        let (model, design) = &*self.0;
        let overrides = model.overrides.iter().cloned().collect();
        let subject = Subject {
            model: &model.ir,
            sources: &model.sources,
            overrides: &overrides,
            design,
            proved: None,
        };
        report::report(&subject, &summary::wording(&subject)).map_err(cannot("draw the report"))
    }

    /// Whether the law fails too, or the proof is too weak. `None` if it cannot be simulated quickly.
    pub(super) fn diagnosis(&self) -> Option<Diagnostic> {
        let (Model { ir: model, .. }, design) = &*self.0;
        let options = SimulationOptions { record: RECORDED, ..SimulationOptions::default() };
        let simulation = simulate(model, design, &[], &options, EFFORT, &|_| {}).ok()?;
        let trusted = simulation.results.iter().filter(|result| result.doubt.is_none());
        let worst = trusted.min_by(|a, b| a.estimate.total_cmp(&b.estimate))?;
        let (paths, has_inputs) = (simulation.paths, Shape::new(model).inputs > 0);
        let failed = ((1.0 - worst.estimate) * paths as f64).round();
        let until = model
            .spec
            .horizon
            .as_ref()
            .map_or(format!(" up to t = {}", simulation.horizon), |_| String::new());
        let seen = format!("{failed} of {paths} simulated paths from `{}` fail{until}", worst.from);
        let subject = if has_inputs { "the best law that was found" } else { "the system" };
        let look = "`shsc report MODEL --best-law` plots the paths, as not certified";
        if 1.0 - worst.estimate <= FAILING {
            // No simulation can speak for all time.
            model.spec.horizon.as_ref()?;
            let message =
                format!("{subject} works in simulation, so it is likely the proof that is too weak: {seen}");
            let relax = "a smaller start region, less noise or more room to the limits";
            let help = format!("a proof needs more margin than the paths do: try {relax}; {look}");
            return Some(Diagnostic::warning("W305", message).help(help));
        }
        let account = failures::account(model, design, worst, simulation.horizon);
        let how = account.how.map_or(String::new(), |how| format!("; {how}"));
        let (saturated, remedy) = match account.saturated {
            Some((input, limit)) => {
                (format!(", while `{input}` is at its limit {limit}"), format!("give `{input}` more range"))
            }
            None => (String::new(), "lessen the noise or the disturbances".into()),
        };
        let other = if has_inputs { "; another law may still do better" } else { "" };
        let message = format!("{subject} fails in simulation too: {seen}{how}{saturated}");
        let help = format!("{remedy}, shrink the start region or weaken the requirement{other}; {look}");
        Some(Diagnostic::warning("W304", message).help(help))
    }
}

impl fmt::Debug for Uncertified {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Uncertified").finish_non_exhaustive()
    }
}
