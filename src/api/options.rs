//! Steering and watching a search.

use super::{Composition, Engine, Probability, Solver};
use crate::diagnostics::Diagnostic;
use crate::search;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

type Observer = Arc<dyn Fn(&Progress) + Send + Sync>;
type SmtSolver = Arc<dyn Fn(&str) -> Result<String, String> + Send + Sync>;

/// How to search. None of it is needed for a good result.
///
/// ```
/// let options = shsc::Options::new()
///     .target("99%".parse::<shsc::Probability>()?)
///     .engine(shsc::Engine::Sos)
///     .on_progress(|progress| eprintln!("{progress}"));
/// # Ok::<(), shsc::ParseProbabilityError>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) search: search::Options,
    pub(super) stop: Option<Arc<AtomicBool>>,
    pub(super) observer: Option<Observer>,
    pub(super) smt: Option<SmtSolver>,
}

impl Options {
    /// The highest degree that [`degree`](Self::degree) takes.
    pub const MAX_DEGREE: usize = search::MAX_DEGREE;

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops at the first proof that meets this probability, whatever the model asks for.
    pub fn target(mut self, target: impl Into<Option<Probability>>) -> Self {
        self.search.target = target.into().map(|target| target.0);
        self
    }

    /// Tries barriers of this degree only.
    pub fn degree(mut self, degree: impl Into<Option<usize>>) -> Self {
        self.search.degree = degree.into();
        self
    }

    /// Chooses how barriers are found.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.search.engine = engine;
        self
    }

    /// Takes the counterexamples of [`Engine::Cegis`] from Z3, and makes that the default engine. `run`
    /// gets an SMT-LIB script, and returns what Z3 prints for it, or why it could not. No answer is trusted.
    pub fn ask_z3(mut self, run: impl Fn(&str) -> Result<String, String> + Send + Sync + 'static) -> Self {
        self.smt = Some(Arc::new(run));
        self
    }

    /// Chooses what solves the sum-of-squares programs.
    pub fn solver(mut self, solver: Solver) -> Self {
        self.search.solver = solver;
        self
    }

    /// Chooses how a network is taken apart.
    pub fn composition(mut self, composition: Composition) -> Self {
        self.search.composition = composition;
        self
    }

    /// Once `flag` is set, from any thread, the build ends within about a second, plus the check of its
    /// best proof. For that it runs on threads of its own, which may go on until the step in hand is over.
    pub fn stop_when(mut self, flag: Arc<AtomicBool>) -> Self {
        self.stop = Some(flag);
        self
    }

    /// Calls `observer`, from any thread, when the search takes a step or proves a better bound.
    pub fn on_progress(mut self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(super) fn validated(&self) -> Result<&search::Options, Diagnostic> {
        match self.search.degree {
            Some(degree) if !(1..=Self::MAX_DEGREE).contains(&degree) => Err(Diagnostic::error(
                "E600",
                format!("the degree is {degree}, and must be from 1 to {}", Self::MAX_DEGREE),
            )),
            _ => Ok(&self.search),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.search.fmt(f)
    }
}

/// How far a search has come. It displays as one line.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub(super) step: String,
    pub(super) best: Option<Probability>,
}

impl Progress {
    /// The best bound so far: the least over the start regions.
    pub fn best(&self) -> Option<&Probability> {
        self.best.as_ref()
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.best {
            Some(best) => write!(f, "best so far {best:#}; trying {}", self.step),
            None => write!(f, "trying {}", self.step),
        }
    }
}
