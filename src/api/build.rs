//! From a model to an artifact.

use super::{Artifact, Bound, Diagnostic, Model, Options, Probability, Uncertified, summary, supervise};
use crate::artifact::{self, Verified};
use crate::exact::Rational;
use crate::search::Outcome;
use std::fmt;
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

/// As in `shsc --json`.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Certified => "certified",
            Self::BelowTarget => "below-target",
            Self::NotProved => "not-proved",
            Self::Error => "error",
        })
    }
}

/// What [`Model::build`] found.
#[derive(Clone, Debug)]
pub struct Build {
    artifact: Option<Artifact>,
    uncertified: Option<Uncertified>,
    bounds: Vec<Bound>,
    pub(super) target: Option<Probability>,
    diagnostics: Vec<Diagnostic>,
    timings: Vec<(&'static str, Duration)>,
}

impl Model {
    /// Searches for a controller and a proof, and puts them before the checker that [`verify`](crate::verify)
    /// uses. It takes as many threads as the current `rayon` pool has, and the result does not depend on that.
    pub fn build(&self, options: &Options) -> Build {
        let mut build = self.build_on(rayon::current_num_threads(), options);
        let diagnosis =
            build.uncertified.as_ref().filter(|_| !options.is_stopped()).and_then(Uncertified::diagnosis);
        build.diagnostics.extend(Diagnostic::all(Vec::from_iter(diagnosis), &self.shown));
        build
    }

    pub(super) fn target(&self, options: &Options) -> Option<Probability> {
        options.search.target.as_ref().or(self.ir.spec.target.as_ref()).cloned().map(Probability)
    }

    /// Without looking into why nothing was proved.
    pub(super) fn build_on(&self, threads: usize, options: &Options) -> Build {
        let (Outcome { found, unproved, diagnostics }, timings) = match options.validated() {
            Ok(_) => supervise::search(self, options, threads),
            Err(fault) => (Outcome { found: None, unproved: None, diagnostics: vec![fault] }, Vec::new()),
        };
        let diagnostics = Diagnostic::all(diagnostics, &self.shown);
        let unproved = unproved.filter(|_| !diagnostics.iter().any(Diagnostic::is_error));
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
            uncertified: unproved.map(|design| Uncertified::new(self, design)),
            target: self.target(options),
            diagnostics,
            timings,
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

    /// If nothing was proved, the best controller that the search found.
    pub fn uncertified(&self) -> Option<&Uncertified> {
        self.uncertified.as_ref()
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
