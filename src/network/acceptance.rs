//! The monitor, run on every sequence of labels that agrees with what is known.

use super::Network;
use super::atoms::{Count, Test, combine};
use super::knowledge::{Extent, Known};
use super::obstacle::Obstacle;
use super::plan::Literal;
use super::steps::CountedStep;
use crate::exact::{Interval, Rational};
use crate::logic::Proposition;
use crate::model::{Construct, OnExit};
use std::collections::BTreeSet;

/// How many cases one reading may split into. Past it, every edge that may apply is taken.
const MAX_CASES: usize = 512;

pub type States = BTreeSet<usize>;

impl Network<'_> {
    /// The states that the label at time 0 can lead to from a start region.
    pub fn first_states(&self, start: usize) -> States {
        let origin = self.start(start);
        let mut reader = Reader {
            network: self,
            time: &Interval::point(Rational::ZERO),
            given: &origin.test,
            known: self.known_at(&origin),
            cases_left: MAX_CASES,
        };
        let mut found = States::new();
        reader.successors(self.dfa.initial, &mut found);
        found
    }

    /// The states after an instant (a point), or after an open span with no end of a window in it.
    pub fn read(&self, states: &States, time: &Interval, known: &Known) -> States {
        let (given, has_room) = (&Test::And(Vec::new()), !time.is_point() || self.has_events());
        let mut reader = Reader { network: self, time, given, known: known.clone(), cases_left: 0 };
        let (mut reached, mut pending) = (States::new(), Vec::from_iter(states.iter().copied()));
        while let Some(state) = pending.pop() {
            let mut found = States::new();
            reader.cases_left = MAX_CASES;
            reader.successors(state, &mut found);
            // A span has room for any number of labels, and so has an instant with events.
            let fresh = found.into_iter().filter(|&next| reached.insert(next));
            pending.extend(fresh.filter(|next| has_room && !states.contains(next)));
        }
        reached
    }

    fn has_events(&self) -> bool {
        self.model.uses(Construct::Guard) || self.model.uses(Construct::Period)
    }

    /// The times in (`span.lo`, `span.hi`], cut at the ends of windows into open spans and instants.
    fn phases(&self, span: &Interval) -> Vec<Interval> {
        let inner = self.window_ends().into_iter().filter(|time| span.lo < *time && *time < span.hi);
        let mut now = span.lo.clone();
        let up_to = |time: Rational| {
            [Interval::new(std::mem::replace(&mut now, time.clone()), time.clone()), Interval::point(time)]
        };
        inner.chain((!span.is_point()).then(|| span.hi.clone())).flat_map(up_to).collect()
    }

    /// The states after the times in (`span.lo`, `span.hi`].
    pub fn across(&self, states: &States, span: &Interval, during: &Known, at_end: &Known) -> States {
        let read = |states, phase: &Interval| {
            self.read(&states, phase, if phase.lo == span.hi { at_end } else { during })
        };
        self.phases(span).iter().fold(states.clone(), read)
    }

    pub fn window_ends(&self) -> BTreeSet<Rational> {
        let time = |proposition: &Proposition| match proposition {
            Proposition::From(time) | Proposition::Past(time) => Some(time.clone()),
            Proposition::Region(_) | Proposition::Late(_) => None,
        };
        self.dfa.propositions.iter().filter_map(time).collect()
    }

    /// The horizon, for which 1 stands in if it is infinite.
    pub fn end(&self) -> Rational {
        self.model.spec.horizon.clone().unwrap_or(Rational::ONE)
    }

    /// A rejecting state that the run can end in, if `known` holds after `now`.
    pub fn rejection(&self, states: &States, now: &Rational, known: &Known) -> Option<usize> {
        let last = self.across(states, &Interval::new(now.clone(), self.end()), known, known);
        last.into_iter().find(|&state| !self.dfa.states[state].accepting)
    }

    /// Whether a run that is in one of these states at `now` meets the requirement, whatever comes after.
    /// What the atoms say about labels counts only where leaving the domain cannot fail the run.
    pub fn is_met(&self, states: &States, now: &Rational) -> bool {
        let phase = self.timeline.phases.iter().position(|phase| {
            if phase.is_point() { phase.lo == *now } else { phase.lo < *now && *now < phase.hi }
        });
        let is_decided = |&state| phase.and_then(|phase| self.timeline.decided(state, phase)) == Some(true);
        states.iter().all(is_decided)
            || self.always_accepts(states, now)
                && (self.model.spec.on_exit == OnExit::Stop || self.is_confined())
    }

    /// Whether every sequence of labels that the atoms can give after `now` is accepted.
    fn always_accepts(&self, states: &States, now: &Rational) -> bool {
        self.rejection(states, now, &vec![None; self.atoms.list.len()]).is_none()
    }

    fn known_without(
        &self,
        counts: &[Count],
        collective: impl Iterator<Item = Literal>,
        extent: Extent,
    ) -> Known {
        let mut known = self.known(counts, extent);
        collective.for_each(|Literal { atom, value }| known[atom] = Some(!value));
        known
    }

    /// Checks that the requirement is met whenever a step's goal comes to hold, with no fatal hazard.
    fn check_goal(&self, states: &States, step: &CountedStep, during: &Known) -> Result<(), Obstacle> {
        let Some((Literal { atom, value }, _)) = step.goal else { return Ok(()) };
        let (mut arrived, mut states) = (self.known(&step.fatal(), Extent::Domain), states.clone());
        arrived[atom] = Some(value);
        for phase in [Interval::point(step.span.lo.clone())].into_iter().chain(self.phases(&step.span)) {
            let after = self.read(&states, &phase, during);
            if !self.is_met(&self.read(&(&states | &after), &phase, &arrived), &phase.centre()) {
                return Err(Obstacle::Insufficient(
                    "reaching a step's goal does not meet the requirement".into(),
                ));
            }
            states = if phase.hi == step.span.lo { &states | &after } else { after };
        }
        Ok(())
    }

    /// Checks that every run from `first` that follows the steps is accepted. Tells, per step,
    /// whether a run that leaves the domain in it is accepted too.
    pub(super) fn follow(&self, first: &States, steps: &[CountedStep]) -> Result<Vec<bool>, Obstacle> {
        let (mut states, mut now, mut may_freeze) = (first.clone(), Rational::ZERO, Vec::new());
        // The time goes on when the system stops, so a region that reads it can still change.
        let keeps_label = self.model.spec.on_exit == OnExit::Stop
            && !self.regions.iter().flatten().any(|&region| self.view.timed_regions[region]);
        for (k, step @ CountedStep { span, throughout, at_end, .. }) in steps.iter().enumerate() {
            let during = self.known_without(throughout, step.collectives(false), Extent::Domain);
            // A guard can fire at time 0, once the first label is read.
            if k == 0 && self.has_events() {
                states = &states | &self.read(&states, &Interval::point(Rational::ZERO), &during);
            }
            let frozen = || self.known_without(throughout, step.collectives(false), Extent::Frozen);
            may_freeze.push(keeps_label && self.rejection(&states, &now, &frozen()).is_none());
            self.check_goal(&states, step, &during)?;
            // An instance may begin the next step in its goal, where only its fatal hazards count.
            let next = steps.get(k + 1).map_or_else(Vec::new, |next| {
                if next.goal.is_some() { next.fatal() } else { next.throughout.clone() }
            });
            let onward = steps
                .get(k + 1)
                .filter(|next| next.goal.is_none())
                .into_iter()
                .flat_map(|next| next.collectives(false));
            let last = self.known_without(
                &[&throughout[..], at_end, &next].concat(),
                step.collectives(true).chain(onward),
                Extent::Domain,
            );
            (states, now) = (self.across(&states, span, &during, &last), span.hi.clone());
        }
        match self.rejection(&states, &now, &vec![None; self.atoms.list.len()]) {
            None if self.is_met(&states, &now) => Ok(may_freeze),
            None => Err(Obstacle::Insufficient(
                "the plan ends before the requirement is decided, and leaving the domain would still fail"
                    .into(),
            )),
            Some(state) => Err(Obstacle::Insufficient(format!(
                "a run that follows the plan can end in the rejecting state {}",
                self.dfa.states[state].name
            ))),
        }
    }
}

/// Splits cases on unknown atoms until one edge is certain.
struct Reader<'a> {
    network: &'a Network<'a>,
    time: &'a Interval,
    /// Certain to hold.
    given: &'a Test,
    known: Known,
    cases_left: usize,
}

impl Reader<'_> {
    fn proposition(&self, position: usize) -> Option<bool> {
        match &self.network.dfa.propositions[position] {
            Proposition::From(time) => Some(self.time.lo >= *time),
            Proposition::Past(time) => Some(self.time.hi > *time),
            Proposition::Late(_) => None,
            Proposition::Region(_) => self.network.test(position)?.value(&self.known),
        }
    }

    fn cube(&self, cube: &[(usize, bool)]) -> Option<bool> {
        combine(true, cube.iter().map(|&(k, wanted)| self.proposition(k).map(|value| value == wanted)))
    }

    fn successors(&mut self, state: usize, found: &mut States) {
        if self.given.value(&self.known) == Some(false) {
            return;
        }
        let (mut possible, mut open) = (Vec::new(), None);
        for edge in &self.network.dfa.states[state].edges {
            for cube in &edge.guard {
                match self.cube(cube) {
                    Some(true) => return found.extend([edge.to]),
                    Some(false) => {}
                    None => {
                        possible.push(edge.to);
                        let atom = |&(k, _): &(usize, bool)| self.network.test(k)?.open_atom(&self.known);
                        open = open.or_else(|| cube.iter().find_map(atom));
                    }
                }
            }
        }
        possible.push(state);
        match open {
            Some(atom) if self.cases_left > 0 && !possible.iter().all(|next| found.contains(next)) => {
                self.cases_left -= 1;
                for value in [false, true] {
                    self.known[atom] = Some(value);
                    self.successors(state, found);
                }
                self.known[atom] = None;
            }
            _ => found.extend(possible),
        }
    }
}
