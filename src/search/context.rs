//! What the user asked of the search, and how the search reports back.

use crate::controller::Design;
use crate::exact::Rational;
use crate::proof::Proof;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// The highest degree of a barrier.
pub const MAX_DEGREE: usize = 48;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Overrides the model's own target.
    pub target: Option<Rational>,
    /// Fixes the barriers' degree.
    pub degree: Option<usize>,
    pub engine: Engine,
    pub solver: Solver,
    pub composition: Composition,
}

/// How barriers are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Each kind that applies, the cheapest first, until one is good enough.
    #[default]
    Auto,
    /// Sum-of-squares programs.
    Sos,
    /// Counterexample-guided synthesis.
    Cegis,
    /// Exponentials of a quadratic, round an operating point or a planned path.
    Tube,
    /// Constant on each cell of a grid, for up to three states in discrete time.
    Grid,
}

/// What solves the sum-of-squares programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// The structured solver first, and Clarabel if that finds nothing.
    #[default]
    Auto,
    /// The general conic solver Clarabel.
    Clarabel,
    /// An interior-point method that uses the structure of these programs.
    Structured,
}

/// How a network is taken apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Composition {
    /// Whichever rule gives the best bound.
    #[default]
    Auto,
    /// Each instance on its own, against the worst that its neighbours can do.
    Disturbance,
    /// The small-gain theorem.
    SmallGain,
    /// The whole network as one system.
    Monolithic,
}

#[derive(Clone, Debug)]
pub enum Event {
    /// Work has begun on this attempt, described for people.
    Trying(String),
    /// The checker has accepted this probability, the least over the start regions.
    Best(Rational),
    /// The controller and the proof of such a probability, in case the search is not waited for.
    Kept(Rational, Box<(Design, Proof)>),
}

#[derive(Clone)]
pub struct Context<'a> {
    pub options: Options,
    pub stop: &'a AtomicBool,
    /// Finds the counterexamples in place of the built-in verifier.
    pub smt: Option<crate::smt::Solver<'a>>,
    /// Whether the search on a network ends after its first looks if those prove little.
    pub(super) is_hasty: bool,
    /// Why that solver gave no answer, which ends the search.
    pub(super) smt_fault: Arc<OnceLock<String>>,
    /// A controller that nothing is proved of.
    pub(super) proposal: Arc<OnceLock<Design>>,
    observer: &'a (dyn Fn(Event) + Sync),
    timings: Arc<Mutex<BTreeMap<&'static str, Duration>>>,
}

impl<'a> Context<'a> {
    pub fn new(options: Options, stop: &'a AtomicBool, observer: &'a (dyn Fn(Event) + Sync)) -> Self {
        Self {
            options,
            stop,
            smt: None,
            is_hasty: false,
            smt_fault: Arc::default(),
            proposal: Arc::default(),
            observer,
            timings: Arc::default(),
        }
    }

    /// Whether the user has left the choice of this engine open, or asked for it.
    pub fn wants(&self, engine: Engine) -> bool {
        let Options { degree, solver, .. } = self.options;
        let asks_for_polynomials = degree.is_some() || self.smt.is_some() || solver != Solver::Auto;
        self.options.engine == engine || self.options.engine == Engine::Auto && !asks_for_polynomials
    }

    pub fn hasty(&self) -> Self {
        Self { is_hasty: true, ..self.clone() }
    }

    /// The same search, with one engine.
    pub fn only(&self, engine: Engine) -> Self {
        Self { options: Options { engine, ..self.options.clone() }, ..self.clone() }
    }

    pub fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || self.smt_fault.get().is_some()
    }

    pub fn report(&self, event: Event) {
        (self.observer)(event);
    }

    /// Hands over a better proof. `failure` is its bound from the worst start.
    pub fn keep(&self, failure: &Rational, design: Design, proof: Proof) {
        let probability = (Rational::ONE - failure).max(Rational::ZERO);
        self.report(Event::Kept(probability.clone(), Box::new((design, proof))));
        self.report(Event::Best(probability));
    }

    /// Hands over the best controller of a search that proved nothing. The first one counts.
    pub fn propose(&self, design: Design) {
        self.proposal.get_or_init(|| design);
    }

    /// Runs `work` and adds its duration to a stage. The clock steers nothing.
    pub fn timed<T>(&self, stage: &'static str, work: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let result = work();
        *self.timings.lock().unwrap_or_else(PoisonError::into_inner).entry(stage).or_default() +=
            began.elapsed();
        result
    }

    pub fn timings(&self) -> Vec<(&'static str, Duration)> {
        self.timings.lock().unwrap_or_else(PoisonError::into_inner).clone().into_iter().collect()
    }
}
