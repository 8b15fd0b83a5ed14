//! Putting a result to use: stepping, simulating, exporting and reporting.

use super::{Artifact, Error, Model, summary};
use crate::artifact::Verified;
use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::export::{Language, Prefix, export};
use crate::report::{Subject, report};
use crate::runtime::Controller;
use crate::simulate::{Effort, Simulation, SimulationOptions, simulate};
use std::sync::Arc;

pub(super) fn refused(fault: Diagnostic) -> Error {
    Error::new(vec![fault], &Arc::default())
}

pub(super) fn cannot<Cause: std::fmt::Display>(what: &str) -> impl Fn(Cause) -> Error {
    move |cause| refused(Diagnostic::error("E622", format!("cannot {what}: {cause}")))
}

impl Artifact {
    /// The controller, at time 0.
    ///
    /// ```
    /// let source = shsc::Source::new("balance.shs", include_str!("../../examples/balance.shs"));
    /// let options = shsc::Options::new().target("0.5".parse::<shsc::Probability>()?);
    /// let build = shsc::check(source)?.build(&options);
    ///
    /// let mut controller = build.artifact().unwrap().controller()?;
    /// let inputs = controller.step(0.0, &[0.4], &[0])?;
    /// assert!((-0.8..0.0).contains(&inputs[0]), "it pushes back, within its limits");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the network is too large to hold in memory, and as for [`export`](Self::export).
    pub fn controller(&self) -> Result<Controller, Error> {
        let Verified { model, artifact, .. } = &*self.verified;
        Controller::new(model, &artifact.controller).map_err(cannot("run the controller"))
    }

    /// The controller as source code that needs no library.
    ///
    /// # Errors
    /// If doubles do not represent the controller that was proved.
    pub fn export(&self, language: Language) -> Result<String, Error> {
        self.export_with_prefix(language, "controller")
    }

    /// Like [`export`](Self::export), with names that start with `prefix`, so that one program can hold
    /// several controllers.
    ///
    /// # Errors
    /// Also if the prefix is not small ASCII words joined by `_`.
    pub fn export_with_prefix(&self, language: Language, prefix: &str) -> Result<String, Error> {
        let Verified { model, artifact, .. } = &*self.verified;
        let (what, summary) = ("export the controller", self.summary());
        let prefix: Prefix = prefix.parse().map_err(cannot(what))?;
        let guarantee: Vec<String> = summary.lines().map(String::from).collect();
        export(model, &artifact.controller, &guarantee, language, &prefix).map_err(cannot(what))
    }

    /// One HTML page with the verdict, the assumptions and figures. It loads nothing.
    ///
    /// # Errors
    /// If the proof does not fit the model, which the checker rules out.
    pub fn report(&self) -> Result<String, Error> {
        let subject = Subject::from(&*self.verified);
        report(&subject, &summary::wording(&subject)).map_err(cannot("draw the report"))
    }

    /// Monte Carlo on the closed loop, as a cross-check of the bounds. `progress` hears what share of
    /// the work is done.
    ///
    /// # Errors
    /// If an option is out of range, or the model is too large or too fast to simulate.
    pub fn simulate(
        &self,
        options: &SimulationOptions,
        progress: impl Fn(f64) + Sync,
    ) -> Result<Simulation, Error> {
        let Verified { model, artifact, .. } = &*self.verified;
        let certified: Vec<f64> = self.bounds().iter().map(|bound| bound.probability().to_f64()).collect();
        simulate(model, &artifact.controller, &certified, options, Effort::DEFAULT, &progress)
            .map_err(refused)
    }
}

impl Model {
    /// Monte Carlo on a model that has no inputs. `progress` hears what share of the work is done.
    ///
    /// ```
    /// let model = shsc::check(shsc::Source::new("spring.shs", include_str!("../../examples/spring.shs")))?;
    /// let options = shsc::SimulationOptions { paths: Some(2000), ..Default::default() };
    /// let result = &model.simulate(&options, |_| {})?.results[0];
    /// assert!(result.low < 0.9524 && 0.9524 < result.high);
    /// # Ok::<(), shsc::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the model has an input, and as for [`Artifact::simulate`].
    pub fn simulate(
        &self,
        options: &SimulationOptions,
        progress: impl Fn(f64) + Sync,
    ) -> Result<Simulation, Error> {
        let mut inputs =
            self.ir.families.iter().flat_map(|family| &self.ir.subsystems[family.subsystem].inputs);
        if let Some(input) = inputs.next() {
            let fault =
                Diagnostic::error("E620", format!("the input `{}` has no controller yet", input.name))
                    .at(input.span)
                    .help("`shsc build` finds one; simulate the artifact that it writes");
            return Err(Error::new(vec![fault], &self.shown));
        }
        simulate(&self.ir, &Design::idle(self.dfa.clone()), &[], options, Effort::DEFAULT, &progress)
            .map_err(refused)
    }
}
