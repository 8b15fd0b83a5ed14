//! The ways in which a path enters and leaves the set on which one monitor state lasts.

use super::system::System;
use crate::diagnostics::Diagnostic;
use crate::exact::{Expr, Interval, Var};
use crate::logic::{Dfa, Guard, Timeline};
use crate::model::{OnExit, Spec};
use crate::sets::{Cover, Set};

/// A monitor state during one open span of the timeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub phase: usize,
    pub state: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Failure,
    Success,
    Place(Place),
}

/// A closed set, and what becomes of a path that arrives in it.
#[derive(Clone, Debug)]
pub struct Way {
    pub cover: Cover,
    pub target: Target,
    pub cause: String,
}

const LEAVING: &str = "leaving the domain";

pub struct Geometry<'a> {
    pub timeline: Timeline<'a>,
    pub domain: Cover,
    system: &'a System,
    spec: &'a Spec,
    /// Per proposition; `None` for a time.
    regions: Vec<Option<Set>>,
    /// The faces of the domain that a path may cross without a jump.
    faces: Vec<Set>,
}

impl<'a> Geometry<'a> {
    pub fn new(system: &'a System, spec: &'a Spec, dfa: &'a Dfa) -> Result<Self, Diagnostic> {
        let domain = Cover::between(&system.domain).ok_or_else(|| {
            Diagnostic::error("E205", "an end of the domain is not a defined constant").at(spec.span)
        })?;
        let set = |index: Option<usize>| Some(Set::new(&system.regions[index?].condition));
        let mut faces = Vec::new();
        for (k, (lo, hi)) in system.domain.iter().enumerate() {
            let state = Expr::var(Var::State(k));
            for (end, beyond, upper) in [(lo, lo - &state, false), (hi, &state - hi, true)] {
                if !end.as_number().is_some_and(|at| system.plant.seals(k, at, upper)) {
                    faces.push(Set::positive(&beyond, false));
                }
            }
        }
        Ok(Self {
            timeline: Timeline::new(dfa, spec.horizon.as_ref()),
            regions: dfa.region_indices(&system.regions).into_iter().map(set).collect(),
            domain,
            system,
            spec,
            faces,
        })
    }

    fn set(&self, guard: &Guard) -> Set {
        let literal = |&(k, value): &(usize, bool)| {
            self.regions[k].as_ref().expect("a phase's guards mention the model's regions only").signed(value)
        };
        Set::any(guard.iter().map(|cube| Set::all(cube.iter().map(literal))))
    }

    /// The states that one label can lead to, with their sets. Staying put comes last.
    fn moves(&self, state: usize, phase: usize) -> Vec<(usize, Set)> {
        let edges = self.timeline.edges(state, phase);
        let mut moves: Vec<_> = edges.iter().map(|edge| (edge.to, self.set(&edge.guard))).collect();
        moves.push((state, Set::any(moves.iter().map(|(_, set)| set.clone())).complement()));
        moves
    }

    /// Where the monitor stays in its state, with exact strictness.
    pub fn lasting(&self, Place { state, phase }: Place) -> Cover {
        let edges = self.timeline.edges(state, phase);
        self.domain.outside(&Set::any(edges.iter().map(|edge| self.set(&edge.guard))))
    }

    /// `phase` is a span, or an instant at which `to` is decided.
    fn way(&self, cover: Cover, from: usize, to: usize, phase: usize) -> Way {
        let target = match self.timeline.decided(to, phase) {
            Some(true) => Target::Success,
            Some(false) => Target::Failure,
            None => Target::Place(Place { state: to, phase }),
        };
        let verb = if from == to { "staying in" } else { "entering" };
        Way { cover, target, cause: format!("{verb} {}", self.timeline.dfa.states[to].name) }
    }

    /// Sorts `points` by the state that their own labels lead to.
    fn read_at(&self, points: &Cover, state: usize, phase: usize) -> Vec<(usize, Cover)> {
        let part = |(to, set): (usize, Set)| (to, points.within(&set).closure());
        self.moves(state, phase).into_iter().map(part).filter(|(_, cover)| !cover.is_empty()).collect()
    }

    /// Sorts a closed set by the states that labels arbitrarily near its points lead to.
    fn read_near(&self, closed: &Cover, state: usize, phase: usize) -> Vec<(usize, Cover)> {
        let part = |(to, set): (usize, Set)| (to, closed.border(&self.domain.within(&set)));
        self.moves(state, phase).into_iter().map(part).filter(|(_, cover)| !cover.is_empty()).collect()
    }

    /// Goes on into the next span, from the states that the label of an instant has led to.
    fn onward(&self, from: usize, instant: usize, reached: Vec<(usize, Cover)>) -> Vec<Way> {
        let mut ways = Vec::new();
        for (state, cover) in reached {
            if self.timeline.decided(state, instant).is_some() {
                ways.push(self.way(cover, from, state, instant));
            } else if self.timeline.continues(instant) {
                // The same edges apply as before, so the borders of the next task take care of them.
                ways.push(self.way(cover, from, state, instant + 1));
            } else {
                let next = self.read_near(&cover, state, instant + 1);
                ways.extend(next.into_iter().map(|(to, cover)| self.way(cover, from, to, instant + 1)));
            }
        }
        ways
    }

    pub fn starts(&self, region: usize) -> Vec<Way> {
        let points = self.domain.within(&Set::new(&self.system.regions[region].condition));
        let initial = self.timeline.dfa.initial;
        self.onward(initial, 0, self.read_at(&points, initial, 0))
    }

    pub fn endings(&self, Place { state, phase }: Place, stay: &Cover) -> Vec<Way> {
        let reached = if self.timeline.continues(phase) {
            vec![(state, stay.clone())]
        } else {
            self.read_near(stay, state, phase + 1)
        };
        self.onward(state, phase + 1, reached)
    }

    /// What `on exit` makes of paths that leave the domain at `points`.
    fn exits(&self, Place { state, phase }: Place, points: &[Cover]) -> Vec<Way> {
        let failing = match self.spec.on_exit {
            OnExit::Fail => Set::all([]),
            OnExit::Stop => self.set(&self.timeline.frozen_failure(state, phase)),
        };
        let mut ways = Vec::new();
        for points in points {
            let way = |cover, target| Way { cover, target, cause: LEAVING.into() };
            ways.push(way(points.within(&failing).closure(), Target::Failure));
            ways.push(way(points.outside(&failing).closure(), Target::Success));
        }
        ways
    }

    /// `stay` is the part of the closure of `lasting` that a path can reach.
    pub fn borders(&self, place: Place, lasting: &Cover, stay: &Cover) -> Vec<Way> {
        let mut ways = Vec::new();
        for edge in self.timeline.edges(place.state, place.phase) {
            let cover = stay.border(&self.domain.within(&self.set(&edge.guard)));
            ways.push(self.way(cover, place.state, edge.to, place.phase));
        }
        let faces: Vec<_> = self.faces.iter().map(|face| lasting.within(face).intersect(stay)).collect();
        for mut way in self.exits(place, &faces) {
            // Success asks only for a barrier ≥ 0, and one obligation per face is the cheapest.
            if way.target == Target::Success && way.cover.parts().count() > 1 {
                way.cover = way.cover.hull().map_or(way.cover, |hull| Cover::boxed(&hull));
            }
            ways.push(way);
        }
        ways
    }

    pub fn landings(&self, place: Place, stay: &Cover) -> Result<Vec<Way>, Diagnostic> {
        let Some(reach) = self.jump_reach(stay)? else { return Ok(Vec::new()) };
        let inside = self.read_at(&self.domain.intersect(&reach), place.state, place.phase);
        let mut ways: Vec<_> =
            inside.into_iter().map(|(to, cover)| self.way(cover, place.state, to, place.phase)).collect();
        ways.extend(self.exits(place, &[reach.outside(&Set::between(&self.system.domain))]));
        Ok(ways)
    }

    /// A box around every point that a jump from `stay` lands on; `None` if there is no jump.
    fn jump_reach(&self, stay: &Cover) -> Result<Option<Cover>, Diagnostic> {
        let plant = &self.system.plant;
        let Some(bounds) = stay.hull() else { return Ok(None) };
        let variable = |var| match var {
            Var::State(k) => bounds[k].clone(),
            Var::Disturbance(k) => plant.disturbances[k].1.clone(),
            _ => unreachable!("a plant's jumps depend on states and disturbances only"),
        };
        let landing = |(k, shift): (usize, &Expr)| {
            let landing = &Expr::var(Var::State(k)) + shift;
            let range =
                landing.in_states().map_or_else(|| landing.range(&variable), |poly| Ok(poly.range(&bounds)));
            range.map(|range| range.outward(64)).map_err(|cause| {
                let message = format!("the jumps of `{}` cannot be bounded: {cause}", plant.states[k].0);
                Diagnostic::error("E205", message).at(self.spec.span)
            })
        };
        let mut reach: Option<Vec<Interval>> = None;
        for jump in plant.modes.iter().flat_map(|mode| mode.jumps()) {
            let sides = jump.shift.iter().enumerate().map(landing).collect::<Result<Vec<_>, _>>()?;
            reach = Some(match reach {
                Some(known) => known.iter().zip(&sides).map(|(a, b)| a.hull(b)).collect(),
                None => sides,
            });
        }
        Ok(reach.map(|sides| Cover::boxed(&sides)))
    }
}
