//! The automaton against the clock: what each stretch of time allows, and what is already decided.

use super::bdd::{Bdd, FALSE, Limited, TRUE, Table};
use super::dfa::{Dfa, Edge, Guard, Proposition};
use crate::exact::{Interval, Rational};
use std::collections::BTreeSet;

/// Time from 0 to the horizon, cut at the ends of windows.
pub struct Timeline<'a> {
    pub dfa: &'a Dfa,
    /// Instants (points, at even positions) alternate with the open spans between them. The first is
    /// time 0 and the last the horizon, for which 1 stands in if it is infinite.
    pub phases: Vec<Interval>,
    /// Per phase and state: whether the run can still end rejected, and accepted.
    outcomes: Vec<Vec<[bool; 2]>>,
}

impl<'a> Timeline<'a> {
    pub fn new(dfa: &'a Dfa, horizon: Option<&Rational>) -> Self {
        let mut cuts = BTreeSet::from([Rational::ZERO, horizon.cloned().unwrap_or(Rational::ONE)]);
        for proposition in &dfa.propositions {
            if let Proposition::From(time) | Proposition::Past(time) = proposition {
                cuts.insert(time.clone());
            }
        }
        let mut phases = Vec::<Interval>::new();
        for cut in cuts {
            phases.extend(phases.last().map(|last| Interval::new(last.hi.clone(), cut.clone())));
            phases.push(Interval::point(cut));
        }
        let mut timeline = Self { dfa, outcomes: vec![Vec::new(); phases.len()], phases };
        for phase in (0..timeline.phases.len()).rev() {
            timeline.outcomes[phase] = timeline.outcomes_in(phase);
        }
        timeline
    }

    /// The value of a time proposition throughout a phase; `None` for a region or a timer.
    pub fn time_value(&self, proposition: usize, phase: usize) -> Option<bool> {
        let Interval { lo, hi } = &self.phases[phase];
        match &self.dfa.propositions[proposition] {
            Proposition::Region(_) | Proposition::Late(_) => None,
            Proposition::From(time) => Some(lo >= time),
            Proposition::Past(time) => Some(hi > time),
        }
    }

    /// Whether the time propositions are the same in this phase and the next.
    pub fn continues(&self, phase: usize) -> bool {
        (0..self.dfa.propositions.len()).all(|k| self.time_value(k, phase) == self.time_value(k, phase + 1))
    }

    /// The edges that can be taken in a phase. Their guards mention no time.
    pub fn edges(&self, state: usize, phase: usize) -> Vec<Edge> {
        let restrict = |edge: &Edge| {
            let timely = |&(k, value): &(usize, bool)| self.time_value(k, phase) != Some(!value);
            let spatial = |&(k, _): &(usize, bool)| self.time_value(k, phase).is_none();
            let cubes = edge.guard.iter().filter(|cube| cube.iter().all(timely));
            let guard: Guard = cubes.map(|cube| cube.iter().copied().filter(spatial).collect()).collect();
            (!guard.is_empty()).then_some(Edge { to: edge.to, guard })
        };
        self.dfa.states[state].edges.iter().filter_map(restrict).collect()
    }

    /// The states that one label of a phase can lead to, this one included unless every label leaves it.
    pub fn successors(&self, state: usize, phase: usize) -> Vec<usize> {
        let edges = self.edges(state, phase);
        let leaving = edges.iter().flat_map(|edge| edge.guard.iter().cloned()).collect();
        let may_stay = Table::new().read(&leaving) != Ok(TRUE);
        edges.iter().map(|edge| edge.to).chain(may_stay.then_some(state)).collect()
    }

    /// The regions' values on which no edge applies; `None` if they are too many to list.
    pub fn staying(&self, state: usize, phase: usize) -> Option<Guard> {
        let mut table = Table::new();
        let leaving = self.edges(state, phase).into_iter().flat_map(|edge| edge.guard).collect();
        let leaving = table.read(&leaving).ok()?;
        table.not(leaving).and_then(|staying| table.guard(staying)).ok()
    }

    /// The verdict, if no later labels can change it, when a label of `phase` has led to `state`.
    /// Every combination of regions counts as a label, whatever their shapes.
    pub fn decided(&self, state: usize, phase: usize) -> Option<bool> {
        let [rejected, accepted] = self.outcomes[phase][state];
        (rejected != accepted).then_some(accepted)
    }

    fn outcomes_in(&self, phase: usize) -> Vec<[bool; 2]> {
        let states = 0..self.dfa.states.len();
        let Some(next) = self.outcomes.get(phase + 1) else {
            return self.dfa.states.iter().map(|state| [!state.accepting, state.accepting]).collect();
        };
        let either = |a: [bool; 2], b: [bool; 2]| [a[0] || b[0], a[1] || b[1]];
        let onward =
            |state| self.successors(state, phase + 1).into_iter().map(|to| next[to]).fold([false; 2], either);
        let mut outcomes: Vec<_> = states.clone().map(onward).collect();
        if self.phases[phase].is_point() {
            return outcomes;
        }
        // A span has room for any number of further labels.
        let mut sources = vec![Vec::new(); states.len()];
        for state in states.clone() {
            self.edges(state, phase).iter().for_each(|edge| sources[edge.to].push(state));
        }
        let mut pending: Vec<_> = states.collect();
        while let Some(state) = pending.pop() {
            for &source in &sources[state] {
                let joined = either(outcomes[source], outcomes[state]);
                if std::mem::replace(&mut outcomes[source], joined) != joined {
                    pending.push(source);
                }
            }
        }
        outcomes
    }

    /// The regions' values that end in rejection if, from `state`, they are read in `phase` and never
    /// change again. Every label, should the exact answer be too large to write down.
    pub fn frozen_failure(&self, state: usize, phase: usize) -> Guard {
        self.exact_frozen_failure(state, phase).unwrap_or_else(|_| vec![Vec::new()])
    }

    fn exact_frozen_failure(&self, state: usize, first: usize) -> Limited<Guard> {
        let mut table = Table::new();
        let mut current: Vec<(usize, Bdd)> = vec![(state, TRUE)];
        for phase in first..self.phases.len() {
            let mut next = Vec::new();
            for (state, mut labels) in current {
                for edge in self.edges(state, phase) {
                    let guard = table.read(&edge.guard)?;
                    next.push((edge.to, table.and(labels, guard)?));
                    labels = table.without(labels, guard)?;
                }
                next.push((state, labels));
            }
            current = super::machine::gather(&mut table, next)?;
        }
        current.retain(|&(state, _)| !self.dfa.states[state].accepting);
        let failing = current.into_iter().try_fold(FALSE, |union, (_, labels)| table.or(union, labels))?;
        table.guard(failing)
    }
}
