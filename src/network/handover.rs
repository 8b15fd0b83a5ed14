//! What the monitor's edges say about a change from one plan to another.
//!
//! A plan's *successors* are the monitor states in which its controller gives way to another.

use super::Network;
use super::acceptance::States;
use super::atoms::Test;
use super::instances::Instances;
use super::origin::Origin;
use super::plan::{Hazard, Plan};
use crate::logic::{Dfa, DfaState};
use crate::model::Construct;

type Cube = Vec<(usize, bool)>;

/// A monitor without the labels that no position of the instances can give.
pub struct Handovers<'a> {
    network: &'a Network<'a>,
    monitor: Dfa,
    /// The states that a run can be in from time 0 on.
    live: States,
}

impl<'a> Handovers<'a> {
    /// `None` if something ties a plan to the time at which it begins, or the monitor can miss a label.
    pub fn new(network: &'a Network<'a>) -> Option<Self> {
        use Construct::*;
        let is_timed = [Period, Sample, Deadline].into_iter().any(|construct| network.model.uses(construct));
        if is_timed || network.view.clock(0).is_some() || !network.window_ends().is_empty() {
            return None;
        }
        let mut monitor = network.dfa.clone();
        for state in &mut monitor.states {
            state.edges.iter_mut().for_each(|edge| edge.guard.retain(|cube| !network.is_impossible(cube)));
            state.edges.retain(|edge| !edge.guard.is_empty());
        }
        let first = (0..network.model.spec.starts.len()).flat_map(|start| network.first_states(start));
        let mut handovers = Self { network, monitor, live: States::new() };
        handovers.live = handovers.reachable(&first.collect(), &States::new());
        Some(handovers)
    }

    /// The states that edges lead to from `first`, itself included, without going on from a successor.
    pub fn reachable(&self, first: &States, successors: &States) -> States {
        let (mut reached, mut pending) = (States::new(), Vec::from_iter(first.iter().copied()));
        while let Some(state) = pending.pop() {
            if reached.insert(state) && !successors.contains(&state) {
                pending.extend(self.monitor.states[state].edges.iter().map(|edge| edge.to));
            }
        }
        reached
    }

    /// The monitor in which a run ends at the first successor, with this verdict.
    pub fn until(&self, successors: &States, accepting: bool) -> Dfa {
        let mut monitor = self.monitor.clone();
        for &successor in successors {
            let name = monitor.states[successor].name.clone();
            monitor.states[successor] = DfaState { name, accepting, edges: Vec::new() };
        }
        monitor
    }

    /// Covers every way into these states after time 0 while none of the hazards happens. `None` if
    /// the model has no such hazard.
    pub fn arrival(&self, successors: &States, absent: &[Hazard]) -> Option<Origin> {
        let absent = absent.iter().map(|hazard| self.network.count(hazard)).collect::<Option<_>>()?;
        let edges = self.live.iter().flat_map(|&state| &self.monitor.states[state].edges);
        let cubes = edges.filter(|edge| successors.contains(&edge.to)).flat_map(|edge| &edge.guard);
        let test = Test::Or(cubes.map(|cube| self.network.cube_test(cube)).collect());
        Some(Origin { name: "a handover".into(), test, absent, is_late: true })
    }
}

impl Network<'_> {
    /// Whether a plan asks the same from time 0 to the horizon, and so of every shorter span.
    pub fn is_steady(&self, plan: &Plan) -> bool {
        matches!(&plan.steps[..], [step] if step.until == self.end() && step.at_end.is_empty() && step.goal.is_none())
    }

    /// What a cube says about the regions.
    fn cube_test(&self, cube: &Cube) -> Test {
        let literal = |&(proposition, value): &(usize, bool)| {
            let test = self.test(proposition)?.clone();
            Some(if value { test } else { Test::Not(Box::new(test)) })
        };
        Test::And(cube.iter().filter_map(literal).collect())
    }

    /// Whether some instance would have nowhere to be, even outside its domain.
    fn is_impossible(&self, cube: &Cube) -> bool {
        let absent = self.atoms.excluded_by(&self.cube_test(cube), true);
        let is_homeless = |run: Instances| {
            let sets = self.sets(run);
            sets.avoiding(&sets.everywhere(), &absent).is_empty()
        };
        let mut runs = self.families().flat_map(|all| all.cut_by(absent.iter().map(|count| count.instances)));
        absent.len() > 1 && runs.any(is_homeless)
    }
}
