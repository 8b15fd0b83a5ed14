//! Runs the monitor automaton, and hands over from policy to policy.

use super::scalar::nearest;
use crate::controller::Design;
use crate::logic::{Dfa, Proposition};
use crate::model::{Construct, Model};

/// What a proposition reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Region(usize),
    /// True from this phase on.
    Phase(usize),
}

/// The windows' ends cut time into *phases*: phase 2k + 1 is the instant `instants[k]`, and the even
/// phases are the open spans around the instants. The monitor must read each phase, in order.
#[derive(Clone, Debug)]
pub struct Monitor {
    pub dfa: Dfa,
    pub signals: Vec<Signal>,
    pub instants: Vec<f64>,
    pub entry: Vec<Option<usize>>,
    /// Per policy, the states under which it stays in charge.
    pub keeps: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status {
    pub state: usize,
    pub policy: Option<usize>,
}

impl Monitor {
    pub fn new(model: &Model, design: &Design) -> Result<Self, String> {
        use Construct::*;
        let uncovered = [Time, Guard, Period, Draw, Sensor, Sample, Deadline];
        model.refuse("the running controller", &uncovered).map_err(|refusal| refusal.message)?;
        let times = design.monitor.propositions.iter().filter_map(|proposition| match proposition {
            Proposition::Region(_) | Proposition::Late(_) => None,
            Proposition::From(time) | Proposition::Past(time) => Some(nearest(time)),
        });
        let mut instants: Vec<f64> = times.collect();
        instants.sort_by(f64::total_cmp);
        instants.dedup();
        let rank = |time| instants.partition_point(|&instant| instant < nearest(time));
        let mut signals = Vec::new();
        for proposition in &design.monitor.propositions {
            signals.push(match proposition {
                Proposition::Region(name) => {
                    let region = model.regions.iter().position(|region| region.name == *name);
                    Signal::Region(
                        region.ok_or_else(|| format!("the monitor reads an unknown region `{name}`"))?,
                    )
                }
                Proposition::Late(_) => unreachable!("deadlines are refused"),
                Proposition::From(time) => Signal::Phase(2 * rank(time) + 1),
                Proposition::Past(time) => Signal::Phase(2 * rank(time) + 2),
            });
        }
        let keeps = design.policies.iter().map(|policy| policy.keeps.clone()).collect();
        Ok(Self { dfa: design.monitor.clone(), signals, instants, entry: design.entry.clone(), keeps })
    }

    pub fn reads(&self, region: usize) -> bool {
        self.signals.contains(&Signal::Region(region))
    }

    /// Before the first label.
    pub fn start(&self) -> Status {
        Status { state: self.dfa.initial, policy: None }
    }

    pub fn phase(&self, t: f64) -> usize {
        self.instants.iter().map(|&instant| usize::from(t >= instant) + usize::from(t > instant)).sum()
    }

    pub fn read(&self, status: &mut Status, phase: usize, holds: impl Fn(usize) -> bool) {
        let value = |&(proposition, expected): &(usize, bool)| match self.signals[proposition] {
            Signal::Region(region) => holds(region) == expected,
            Signal::Phase(first) => (phase >= first) == expected,
        };
        let edges = &self.dfa.states[status.state].edges;
        if let Some(edge) = edges.iter().find(|edge| edge.guard.iter().any(|cube| cube.iter().all(value))) {
            status.state = edge.to;
        }
        if !status.policy.is_some_and(|policy| self.keeps[policy].contains(&status.state)) {
            status.policy = self.entry[status.state].or(status.policy);
        }
    }
}
