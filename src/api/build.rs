//! From a model to an artifact.

use super::{Artifact, Bound, Diagnostic, Model, Options, Probability, Progress, summary};
use crate::artifact::{self, Verified};
use crate::exact::Rational;
use crate::search::{self, Context, Outcome};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// How a build ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Every bound is above 0 and meets the target.
    Certified,
    /// Every bound is above 0, and one is below the target.
    BelowTarget,
    /// A bound is 0. The diagnostics say what to try.
    NotProved,
    /// The search cannot take this model, or not with these options.
    Error,
}

/// What [`Model::build`] found.
#[derive(Clone, Debug)]
pub struct Build {
    artifact: Option<Artifact>,
    bounds: Vec<Bound>,
    target: Option<Probability>,
    diagnostics: Vec<Diagnostic>,
    timings: Vec<(&'static str, Duration)>,
}

impl Model {
    /// Searches for a controller and a proof, and puts them before the checker that [`verify`](crate::verify)
    /// uses. It runs on the current `rayon` pool, and the result does not depend on the pool's size.
    pub fn build(&self, options: &Options) -> Build {
        let progress = Mutex::new(Progress::default());
        let observe = |event| {
            if let Some(observer) = &options.observer {
                let mut progress = progress.lock().unwrap_or_else(PoisonError::into_inner);
                progress.take_in(event);
                observer(&progress);
            }
        };
        let mut context = Context::new(options.search.clone(), &options.stop, &observe);
        context.smt = options.smt.as_deref().map(|run| run as crate::smt::Solver);
        let Outcome { found, diagnostics } = match options.validated() {
            Ok(_) => search::solve(&self.ir, &self.dfa, &context),
            Err(fault) => Outcome { found: None, diagnostics: vec![fault] },
        };
        let artifact = found.map(|(design, proof, verdict)| {
            let main = &self.sources.files()[0].name;
            let artifact =
                artifact::Artifact::new(main, &self.sources, &self.overrides, (design, proof, &verdict));
            Artifact::new(Verified {
                artifact,
                model: self.ir.clone(),
                sources: self.sources.clone(),
                verdict,
            })
        });
        let trivial = self
            .ir
            .spec
            .starts
            .iter()
            .map(|start| Bound::new(&self.ir.regions[start.region].name, &Rational::ONE));
        Build {
            bounds: artifact
                .as_ref()
                .map_or_else(|| trivial.collect(), |artifact| artifact.bounds().to_vec()),
            artifact,
            target: options.search.target.as_ref().or(self.ir.spec.target.as_ref()).cloned().map(Probability),
            diagnostics: Diagnostic::all(diagnostics, &self.shown),
            timings: context.timings(),
        }
    }
}

impl Build {
    /// How the build ended.
    pub fn status(&self) -> Status {
        let least = self.bounds.iter().map(Bound::probability).min();
        if self.artifact.is_none() && self.diagnostics.iter().any(Diagnostic::is_error) {
            Status::Error
        } else if least.is_none_or(|least| least.0.is_zero()) {
            Status::NotProved
        } else if least < self.target.as_ref() {
            Status::BelowTarget
        } else {
            Status::Certified
        }
    }

    /// The checked controller and proof, if any bound is above 0.
    pub fn artifact(&self) -> Option<&Artifact> {
        self.artifact.as_ref()
    }

    /// One bound for each start region; 0 where nothing was proved.
    pub fn bounds(&self) -> &[Bound] {
        &self.bounds
    }

    /// What the search has to say, such as why a task failed. The model's own warnings are not repeated.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// The time that each stage of the search took, summed over threads.
    pub fn timings(&self) -> &[(&'static str, Duration)] {
        &self.timings
    }

    /// What was proved, under which assumptions and with which controller, in words.
    pub fn summary(&self) -> String {
        match &self.artifact {
            Some(artifact) => summary::of(&artifact.verified, self.target.as_ref()),
            None if self.status() == Status::Error => String::new(),
            None => summary::of_nothing(&self.bounds),
        }
    }
}
