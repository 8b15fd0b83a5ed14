//! The tasks that a path from a start region can come to, and which of them share a barrier.

use super::problem::{Entry, Problem, Task, Timer, Value, Zone};
use super::system::System;
use super::ways::{Geometry, Place, Target, Way};
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::logic::{self, Dfa};
use crate::model::{Spec, Start, number_text};
use crate::sets::Cover;
use std::collections::{BTreeMap, BTreeSet};

const MAX_TASKS: usize = 128;

/// Tasks are in the order of their spans, and then of their monitor states. Each keeps only the
/// connected parts of its set that a path can get to.
pub fn derive(system: &System, spec: &Spec, dfa: &Dfa) -> Result<Problem, Diagnostic> {
    let system = &system.clone().with_clock(spec)?;
    let geometry = Geometry::new(system, spec, dfa)?;
    let mut explorer = Explorer { geometry: &geometry, drafts: BTreeMap::new(), pending: BTreeSet::new() };
    let starts: Vec<_> =
        spec.starts.iter().map(|start| explorer.take(geometry.starts(start.region))).collect();
    while let Some(place) = explorer.pending.pop_first() {
        if explorer.drafts.len() > MAX_TASKS {
            return Err(Diagnostic::error(
                "E204",
                format!("the requirement needs more than {MAX_TASKS} tasks"),
            )
            .at(spec.requirement_span)
            .help("give goals an order, or use fewer windows"));
        }
        explorer.expand(place)?;
    }
    let drafts = explorer.drafts;
    let numbers: BTreeMap<Place, usize> = drafts.keys().copied().zip(0..).collect();
    let clock = system.plant.clock;
    let barriers = barriers(&drafts, &numbers);
    let task = |((place, draft), barrier): ((&Place, &Draft), usize)| {
        let span = geometry.timeline.phases[place.phase].clone();
        let mut name = dfa.states[place.state].name.clone();
        if geometry.timeline.phases.len() > 3 {
            name += &format!(" during [{}, {}]", number_text(&span.lo), number_text(&span.hi));
        }
        Task {
            name,
            state: place.state,
            span,
            barrier,
            stay: draft.stay.cells_in_time(clock),
            borders: zones(&draft.borders, &[], &numbers, clock),
            landings: zones(&draft.landings, &[], &numbers, clock),
            endings: zones(&draft.endings, &draft.borders, &numbers, clock),
        }
    };
    let entry = |(start, ways): (&Start, &Vec<Way>)| Entry {
        name: system.regions[start.region].name.clone(),
        zones: zones(ways, &[], &numbers, clock),
    };
    let timer = |(index, timer): (usize, &logic::Timer)| {
        let running = drafts.iter().enumerate().filter(|(_, (place, _))| timer.states.contains(&place.state));
        let expiries = |(task, (_, draft)): (usize, (_, &Draft))| {
            (task, zones(&draft.expiries[index], &[], &numbers, clock))
        };
        Timer { length: timer.length.clone(), expiries: running.map(expiries).collect() }
    };
    let is_harmless = drafts.iter().all(|(&place, draft)| geometry.may_freeze(place, &draft.lasting));
    let mut plant = system.plant.clone();
    for ((_, side), cover) in plant.states.iter_mut().zip(geometry.domain.hull().unwrap_or_default()) {
        *side = cover;
    }
    Ok(Problem {
        plant,
        horizon: spec.horizon.clone(),
        sample: spec.sample.clone(),
        tasks: drafts.iter().zip(barriers).map(task).collect(),
        starts: spec.starts.iter().zip(&starts).map(entry).collect(),
        failure: Rational::ONE,
        pile_up: if is_harmless { Rational::ZERO } else { Rational::ONE },
        timers: dfa.timers.iter().enumerate().map(timer).collect(),
        supplies: Vec::new(),
    })
}

#[derive(Default)]
struct Draft {
    lasting: Cover,
    /// The parts of the closure of `lasting` that have been reached, and the others.
    stay: Cover,
    unreached: Vec<Cover>,
    borders: Vec<Way>,
    landings: Vec<Way>,
    endings: Vec<Way>,
    /// Per timer.
    expiries: Vec<Vec<Way>>,
}

struct Explorer<'a> {
    geometry: &'a Geometry<'a>,
    drafts: BTreeMap<Place, Draft>,
    /// The places whose `stay` has grown since their ways were listed.
    pending: BTreeSet<Place>,
}

impl Explorer<'_> {
    fn expand(&mut self, place: Place) -> Result<(), Diagnostic> {
        let Draft { lasting, stay, .. } = &self.drafts[&place];
        let ways = [
            self.geometry.borders(place, lasting, stay),
            self.geometry.landings(place, stay)?,
            self.geometry.endings(place, stay),
        ];
        let expiries = self.geometry.expiries(place, stay);
        let [borders, landings, endings] = ways.map(|ways| self.take(ways));
        let expiries = expiries.into_iter().map(|ways| self.take(ways)).collect();
        self.drafts.entry(place).and_modify(|draft| {
            (draft.borders, draft.landings, draft.endings) = (borders, landings, endings);
            draft.expiries = expiries;
        });
        Ok(())
    }

    /// Follows each way, and drops those that are proved empty.
    fn take(&mut self, mut ways: Vec<Way>) -> Vec<Way> {
        ways.retain(|way| match way.target {
            _ if way.cover.is_empty() => false,
            Target::Place(place) => self.arrive(place, &way.cover),
            _ => true,
        });
        ways
    }

    /// A way into a place lies in the closure of its set, so one that misses that closure is empty.
    fn arrive(&mut self, place: Place, cover: &Cover) -> bool {
        let mut draft = self.drafts.remove(&place).unwrap_or_else(|| {
            let lasting = self.geometry.lasting(place);
            Draft { unreached: lasting.closure().parts().collect(), lasting, ..Draft::default() }
        });
        let mut frontier = vec![cover.clone()];
        while let Some(source) = frontier.pop() {
            for part in draft.unreached.extract_if(.., |part| part.meets(&source)) {
                draft.stay = Cover::union([&draft.stay, &part]);
                frontier.push(part);
                self.pending.insert(place);
            }
        }
        let arrived = draft.stay.meets(cover);
        if !draft.stay.is_empty() {
            self.drafts.insert(place, draft);
        }
        arrived
    }
}

/// Leaves out each part with a constant value that is covered by parts with one at least as high,
/// here or among `implied`, that count in every mode.
fn zones(ways: &[Way], implied: &[Way], numbers: &BTreeMap<Place, usize>, clock: Option<usize>) -> Vec<Zone> {
    let mut ways: Vec<_> = ways.iter().collect();
    ways.sort_by_key(|way| way.target);
    let mut zones = Vec::new();
    let mut settled = Cover::default();
    for way in ways {
        let mut cover = way.cover.clone();
        let value = match way.target {
            Target::Place(place) => Value::Task(numbers[&place]),
            constant => {
                let higher = implied
                    .iter()
                    .filter(|other| other.target <= constant && other.spared_modes.is_empty())
                    .map(|other| &other.cover);
                settled = Cover::union(higher.chain([&settled]));
                cover =
                    Cover::union(&cover.parts().filter(|part| !part.inside(&settled)).collect::<Vec<_>>());
                if way.spared_modes.is_empty() {
                    settled = Cover::union([&settled, &cover]);
                }
                Value::Constant(if constant == Target::Failure { Rational::ONE } else { Rational::ZERO })
            }
        };
        let zone = |cell| Zone {
            cell,
            value: value.clone(),
            cause: way.cause.clone(),
            spared_modes: way.spared_modes.clone(),
        };
        zones.extend(cover.cells_in_time(clock).into_iter().map(zone));
    }
    zones
}

/// Per task, its barrier. One handover can follow another at once if their borders may meet. Round a
/// cycle of such handovers a path need not travel, so the tasks on it share a barrier.
fn barriers(drafts: &BTreeMap<Place, Draft>, numbers: &BTreeMap<Place, usize>) -> Vec<usize> {
    let (mut handovers, mut leaving) = (Vec::new(), Vec::new());
    for (from, draft) in drafts.values().enumerate() {
        let first = handovers.len();
        for way in &draft.borders {
            if let Target::Place(place) = way.target {
                handovers.push((from, numbers[&place], &way.cover));
            }
        }
        leaving.push(first..handovers.len());
    }
    let followers: Vec<Vec<usize>> = handovers
        .iter()
        .map(|&(_, to, cover)| leaving[to].clone().filter(|&next| cover.meets(handovers[next].2)).collect())
        .collect();
    let on_cycle = |start: usize| {
        let (mut seen, mut pending) = (vec![false; handovers.len()], vec![start]);
        while let Some(handover) = pending.pop().filter(|_| !seen[start]) {
            pending.extend(
                followers[handover].iter().filter(|&&next| !std::mem::replace(&mut seen[next], true)),
            );
        }
        seen[start]
    };
    let mut leaders: Vec<usize> = (0..drafts.len()).collect();
    for (handover, &(from, to, _)) in handovers.iter().enumerate() {
        let (kept, merged) = (leaders[from].min(leaders[to]), leaders[from].max(leaders[to]));
        if kept != merged && on_cycle(handover) {
            leaders.iter_mut().filter(|leader| **leader == merged).for_each(|leader| *leader = kept);
        }
    }
    let distinct: BTreeSet<usize> = leaders.iter().copied().collect();
    leaders.iter().map(|leader| distinct.range(..leader).count()).collect()
}
