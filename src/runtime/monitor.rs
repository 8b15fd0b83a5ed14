//! Runs the monitor automaton, and hands over from policy to policy.

use super::fault::Fault;
use crate::controller::Design;
use crate::exact::Rational;
use crate::float::nearest;
use crate::logic::{Dfa, Proposition, Timeline};
use crate::model::Model;

/// Times are scaled by this before a timer is read, so that rounding cannot make an exact deadline late.
pub const PUNCTUAL: f64 = 1.0 - 4.0 * f64::EPSILON;

/// What a proposition reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Region(usize),
    /// True from this phase on.
    Phase(usize),
    /// This timer runs, and has passed its length.
    Late(usize),
}

/// The windows' ends and the horizon cut time into *phases*: phase 2k + 1 is the instant `instants[k]`,
/// and the even phases are the open spans around the instants. The monitor must read each, in order.
#[derive(Clone, Debug)]
pub struct Monitor {
    pub dfa: Dfa,
    pub signals: Vec<Signal>,
    pub instants: Vec<f64>,
    /// Per timer, its length.
    pub timers: Vec<f64>,
    pub entry: Vec<Option<usize>>,
    /// Per policy, the states under which it stays in charge.
    pub keeps: Vec<Vec<usize>>,
    /// Per phase and state, whether the requirement is met, if no later label can change that.
    pub decided: Vec<Vec<Option<bool>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub state: usize,
    pub policy: Option<usize>,
    /// Per timer, when it last started.
    started: Vec<f64>,
}

impl Monitor {
    pub fn new(model: &Model, design: &Design) -> Result<Self, Fault> {
        let dfa = &design.monitor;
        let times = dfa.propositions.iter().filter_map(|proposition| match proposition {
            Proposition::From(time) | Proposition::Past(time) => Some(time),
            _ => None,
        });
        let mut instants: Vec<f64> = times.clone().chain(&model.spec.horizon).map(nearest).collect();
        instants.sort_by(f64::total_cmp);
        instants.dedup();
        let rank = |time: &Rational| instants.partition_point(|&instant| instant < nearest(time));
        let signal = |proposition: &Proposition| match proposition {
            Proposition::Region(name) => {
                let region = model.regions.iter().position(|region| region.name == *name);
                region.map(Signal::Region).ok_or_else(|| Fault::UnknownRegion(name.clone()))
            }
            Proposition::From(time) => Ok(Signal::Phase(2 * rank(time) + 1)),
            Proposition::Past(time) => Ok(Signal::Phase(2 * rank(time) + 2)),
            Proposition::Late(timer) => Ok(Signal::Late(*timer)),
        };
        let signals = dfa.propositions.iter().map(signal).collect::<Result<_, _>>()?;

        let beyond = times.max().cloned().unwrap_or_default() + Rational::ONE;
        let timeline = Timeline::new(dfa, Some(model.spec.horizon.as_ref().unwrap_or(&beyond)));
        let last = timeline.phases.len() - if model.spec.horizon.is_some() { 1 } else { 2 };
        let decided = (0..=2 * instants.len()).map(|phase| {
            let at = |&instant: &f64| timeline.phases.iter().rposition(|span| nearest(&span.hi) == instant);
            let phase =
                instants.get(phase / 2).and_then(at).map_or(last, |k| k.saturating_sub(1 - phase % 2));
            (0..dfa.states.len()).map(|state| timeline.decided(state, phase)).collect()
        });
        Ok(Self {
            decided: decided.collect(),
            dfa: dfa.clone(),
            timers: dfa.timers.iter().map(|timer| nearest(&timer.length)).collect(),
            entry: design.entry.clone(),
            keeps: design.policies.iter().map(|policy| policy.keeps.clone()).collect(),
            signals,
            instants,
        })
    }

    pub fn reads(&self, region: usize) -> bool {
        self.signals.contains(&Signal::Region(region))
    }

    /// Before the first label.
    pub fn start(&self) -> Status {
        Status { state: self.dfa.initial, policy: None, started: vec![0.0; self.timers.len()] }
    }

    /// The policy that regulates if the requirement is decided before any has taken charge.
    pub fn fallback(&self) -> Option<usize> {
        self.entry[self.dfa.initial].or((!self.keeps.is_empty()).then_some(0))
    }

    pub fn phase(&self, t: f64) -> usize {
        self.instants.iter().map(|&instant| usize::from(t >= instant) + usize::from(t > instant)).sum()
    }

    pub fn runs(&self, timer: usize, state: usize) -> bool {
        self.dfa.timers[timer].states.contains(&state)
    }

    /// The first time after `t` at which a running timer becomes late.
    pub fn next_expiry(&self, status: &Status, t: f64) -> f64 {
        let running = (0..self.timers.len()).filter(|&timer| self.runs(timer, status.state));
        let expiries = running.map(|timer| (status.started[timer] + self.timers[timer]) / PUNCTUAL.powi(2));
        expiries.filter(|&expiry| expiry > t).fold(f64::INFINITY, f64::min)
    }

    pub fn read(&self, status: &mut Status, phase: usize, t: f64, holds: impl Fn(usize) -> bool) {
        let from = status.state;
        let value = |&(proposition, expected): &(usize, bool)| match self.signals[proposition] {
            Signal::Region(region) => holds(region) == expected,
            Signal::Phase(first) => (phase >= first) == expected,
            Signal::Late(k) => {
                (self.runs(k, from) && t * PUNCTUAL - status.started[k] > self.timers[k]) == expected
            }
        };
        let edges = &self.dfa.states[from].edges;
        if let Some(edge) = edges.iter().find(|edge| edge.guard.iter().any(|cube| cube.iter().all(value))) {
            status.state = edge.to;
            let entered = (0..self.timers.len()).filter(|&k| self.runs(k, edge.to) && !self.runs(k, from));
            entered.for_each(|timer| status.started[timer] = t);
        }
        if !status.policy.is_some_and(|policy| self.keeps[policy].contains(&status.state)) {
            status.policy = self.entry[status.state].or(status.policy);
        }
    }
}
