//! What the user asked of the search, and how the search reports back.

use crate::controller::Design;
use crate::exact::Rational;
use crate::proof::Proof;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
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
    /// Sums of squares first, and counterexamples if those find nothing.
    #[default]
    Auto,
    /// Sum-of-squares programs.
    Sos,
    /// Counterexample-guided synthesis.
    Cegis,
    /// Exponentials of a quadratic, round an operating point or a planned path.
    Tube,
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

pub struct Context<'a> {
    pub options: Options,
    pub stop: &'a AtomicBool,
    /// Finds the counterexamples in place of the built-in verifier.
    pub smt: Option<crate::smt::Solver<'a>>,
    /// Why that solver gave no answer, which ends the search.
    pub(super) smt_fault: OnceLock<String>,
    /// A controller that nothing is proved of.
    pub(super) proposal: OnceLock<Design>,
    observer: &'a (dyn Fn(Event) + Sync),
    timings: Mutex<BTreeMap<&'static str, Duration>>,
}

impl<'a> Context<'a> {
    pub fn new(options: Options, stop: &'a AtomicBool, observer: &'a (dyn Fn(Event) + Sync)) -> Self {
        Self {
            options,
            stop,
            smt: None,
            smt_fault: OnceLock::new(),
            proposal: OnceLock::new(),
            observer,
            timings: Mutex::default(),
        }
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
