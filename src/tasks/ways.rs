//! The ways in which a path enters and leaves the set on which one monitor state lasts.

use super::system::System;
use crate::diagnostics::Diagnostic;
use crate::exact::{Expr, Interval, Var};
use crate::logic::{Dfa, Guard, Proposition, Timeline};
use crate::model::{OnExit, Spec, Start};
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
    /// The modes in which no path takes it.
    pub spared_modes: Vec<usize>,
}

impl Way {
    fn new(cover: Cover, target: Target, cause: String) -> Self {
        Self { cover, target, cause, spared_modes: Vec::new() }
    }
}

const LEAVING: &str = "leaving the domain";

pub struct Geometry<'a> {
    pub timeline: Timeline<'a>,
    pub domain: Cover,
    system: &'a System,
    spec: &'a Spec,
    /// Per proposition; `None` for a time or a timer.
    regions: Vec<Option<Set>>,
    /// The faces of the domain that a path may cross without a jump, each with the modes that seal it.
    faces: Vec<(Set, Vec<usize>)>,
    /// Whether the regions and timers in a label stay as they are while the plant does.
    are_labels_timeless: bool,
}

impl<'a> Geometry<'a> {
    pub fn new(system: &'a System, spec: &'a Spec, dfa: &'a Dfa) -> Result<Self, Diagnostic> {
        let domain = Cover::between(&system.domain).ok_or_else(|| {
            Diagnostic::error("E205", "an end of the domain is not a defined constant").at(spec.span)
        })?;
        let set = |index: Option<usize>| Some(Set::new(&system.regions[index?].condition));
        let start = |start: &Start| domain.within(&Set::new(&system.regions[start.region].condition));
        let starts = Cover::union(&spec.starts.iter().map(start).collect::<Vec<_>>()).hull();
        let (plant, mut faces) = (&system.plant, Vec::new());
        for (k, (lo, hi)) in system.domain.iter().enumerate() {
            let state = Expr::var(Var::State(k));
            for (end, beyond, upper) in [(lo, lo - &state, false), (hi, &state - hi, true)] {
                let is_sealed = |mode| end.as_number().is_some_and(|at| plant.seals_in(mode, k, at, upper));
                let sealing: Vec<usize> =
                    (0..plant.modes.len()).filter(|&m| is_sealed(&plant.modes[m])).collect();
                let is_too_far = || {
                    let start = (k, &starts.as_ref()?[k]);
                    Some(plant.falls_short(start, end.as_number()?, upper, spec.horizon.as_ref()?))
                };
                if sealing.len() < plant.modes.len() && is_too_far() != Some(true) {
                    faces.push((Set::positive(&beyond, false), sealing));
                }
            }
        }
        let indices = dfa.region_indices(&system.regions);
        let mut compared = indices.iter().flatten().flat_map(|&k| system.regions[k].condition.expressions());
        let reads_clock =
            system.plant.clock.is_some_and(|clock| compared.any(|value| value.uses(Var::State(clock))));
        Ok(Self {
            are_labels_timeless: !reads_clock && dfa.timers.is_empty(),
            timeline: Timeline::new(dfa, spec.horizon.as_ref()),
            regions: indices.into_iter().map(set).collect(),
            domain,
            system,
            spec,
            faces,
        })
    }

    /// While no timer has run out.
    fn set(&self, guard: &Guard) -> Set {
        self.set_when(guard, 0)
    }

    /// Bit k of `late` says that timer k has run out.
    fn set_when(&self, guard: &Guard, late: u32) -> Set {
        let literal =
            |&(k, value): &(usize, bool)| match (&self.regions[k], &self.timeline.dfa.propositions[k]) {
                (Some(region), _) => region.signed(value),
                (_, Proposition::Late(timer)) => Set::all([]).signed(value == (late >> timer & 1 == 1)),
                _ => unreachable!("a phase's guards mention no time"),
            };
        Set::any(guard.iter().map(|cube| Set::all(cube.iter().map(literal))))
    }

    /// The part of `points` at which the clock, if there is one, agrees with a phase.
    fn during(&self, points: &Cover, phase: usize) -> Cover {
        let Some(clock) = self.system.plant.clock else { return points.clone() };
        let Interval { lo, hi } = self.timeline.phases[phase].clone();
        let time = Expr::var(Var::State(clock));
        let sides = [&time - &Expr::number(lo), &Expr::number(hi) - &time];
        points.within(&Set::all(sides.iter().map(|side| Set::positive(side, false))))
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
        self.during(&self.domain, phase).outside(&Set::any(edges.iter().map(|edge| self.set(&edge.guard))))
    }

    /// `phase` is a span, or an instant at which `to` is decided.
    fn way(&self, cover: Cover, from: usize, to: usize, phase: usize) -> Way {
        let target = match self.timeline.decided(to, phase) {
            Some(true) => Target::Success,
            Some(false) => Target::Failure,
            None => Target::Place(Place { state: to, phase }),
        };
        let verb = if from == to { "staying in" } else { "entering" };
        Way::new(cover, target, format!("{verb} {}", self.timeline.dfa.states[to].name))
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
        let points = self.during(&self.domain, 0).within(&Set::new(&self.system.regions[region].condition));
        let initial = self.timeline.dfa.initial;
        self.onward(initial, 0, self.read_at(&points, initial, 0))
    }

    pub fn endings(&self, Place { state, phase }: Place, stay: &Cover) -> Vec<Way> {
        let stay = &self.during(stay, phase + 1);
        let reached = if self.timeline.continues(phase) {
            vec![(state, stay.clone())]
        } else {
            self.read_near(stay, state, phase + 1)
        };
        self.onward(state, phase + 1, reached)
    }

    /// Where a path that ends fails. Time goes on, so labels that read it or a timer may still change.
    fn frozen_failure(&self, Place { state, phase }: Place) -> Set {
        match self.spec.on_exit {
            OnExit::Stop if self.are_labels_timeless => self.set(&self.timeline.frozen_failure(state, phase)),
            _ => Set::all([]),
        }
    }

    /// What `on exit` makes of paths that leave the domain at `points`.
    fn exits(&self, place: Place, points: &Cover) -> [Way; 2] {
        let failing = self.frozen_failure(place);
        [(points.within(&failing), Target::Failure), (points.outside(&failing), Target::Success)]
            .map(|(cover, target)| Way::new(cover.closure(), target, LEAVING.into()))
    }

    /// `stay` is the part of the closure of `lasting` that a path can reach.
    pub fn borders(&self, place: Place, lasting: &Cover, stay: &Cover) -> Vec<Way> {
        let mut ways = Vec::new();
        // In discrete time no path crosses a border.
        let modes = &self.system.plant.modes;
        let discrete: Vec<usize> =
            (0..modes.len()).filter(|&m| !modes[m].flows() && modes[m].events().count() > 0).collect();
        for edge in self.timeline.edges(place.state, place.phase) {
            let cover = stay.border(&self.domain.within(&self.set(&edge.guard)));
            ways.push(Way {
                spared_modes: discrete.clone(),
                ..self.way(cover, place.state, edge.to, place.phase)
            });
        }
        for (face, sealing) in &self.faces {
            for mut way in self.exits(place, &lasting.within(face).intersect(stay)) {
                // Success asks only for a barrier ≥ 0, and one obligation per face is the cheapest.
                if way.target == Target::Success && way.cover.parts().count() > 1 {
                    way.cover = way.cover.hull().map_or(way.cover, |hull| Cover::boxed(&hull));
                }
                ways.push(Way { spared_modes: sealing.clone(), ..way });
            }
        }
        ways
    }

    pub fn landings(&self, place: Place, stay: &Cover) -> Result<Vec<Way>, Diagnostic> {
        let Some(bounds) = stay.hull() else { return Ok(Vec::new()) };
        let Some(reach) = self.system.plant.landing_box(&bounds, self.spec.span)? else {
            return Ok(Vec::new());
        };
        let reach = Cover::boxed(&reach);
        let inside = self.read_at(&self.domain.intersect(&reach), place.state, place.phase);
        let mut ways: Vec<_> =
            inside.into_iter().map(|(to, cover)| self.way(cover, place.state, to, place.phase)).collect();
        ways.extend(self.exits(place, &reach.outside(&Set::between(&self.system.domain))));
        ways.extend(self.misread(place, &reach));
        Ok(ways)
    }

    /// An event at the instant at which a window opens is read with the window open. Landings are read
    /// within the span first, so they fail wherever that could lead the monitor elsewhere.
    fn misread(&self, Place { state, phase }: Place, reach: &Cover) -> Vec<Way> {
        let mut ways = Vec::new();
        if self.timeline.continues(phase)
            || self.system.plant.modes.iter().all(|mode| mode.events().count() == 0)
        {
            return ways;
        }
        let direct = self.moves(state, phase + 1);
        for (between, first) in self.moves(state, phase).into_iter().filter(|(to, _)| *to != state) {
            for (last, second) in self.moves(between, phase + 1) {
                let others = direct.iter().filter(|(to, _)| *to != last).map(|(_, set)| set.clone());
                let cover = reach.within(&Set::all([first.clone(), second, Set::any(others)])).closure();
                ways.push(Way::new(cover, Target::Failure, "an event as a window opens".into()));
            }
        }
        ways
    }

    /// Per timer, where it leads when it runs out, alone or together with later timers.
    pub fn expiries(&self, Place { state, phase }: Place, stay: &Cover) -> Vec<Vec<Way>> {
        let timers = &self.timeline.dfa.timers;
        let running =
            (0..timers.len()).filter(|&k| timers[k].states.contains(&state)).map(|k| 1 << k).sum::<u32>();
        let mut expiries = vec![Vec::new(); timers.len()];
        for late in (1..=running).filter(|late| late & running == *late) {
            for edge in self.timeline.edges(state, phase) {
                let cover = stay.border(&self.domain.within(&self.set_when(&edge.guard, late)));
                let way =
                    Way { cause: "the deadline passes".into(), ..self.way(cover, state, edge.to, phase) };
                expiries[late.trailing_zeros() as usize].push(way);
            }
        }
        expiries
    }

    /// Whether the requirement is met by every path that freezes on `lasting`.
    pub fn may_freeze(&self, place: Place, lasting: &Cover) -> bool {
        let has_guards = self.system.plant.modes.iter().any(|mode| mode.events().count() > 0);
        has_guards && lasting.within(&self.frozen_failure(place)).is_empty()
    }
}
