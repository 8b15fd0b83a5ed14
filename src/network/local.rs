//! The tasks of one class: where its instances can be, and what each place costs.

use super::Network;
use super::atoms::{Count, not};
use super::faces::Face;
use super::origin::Origin;
use super::plan::Class;
use super::run::Stretch;
use super::site::Site;
use crate::exact::{Interval, Rational};
use crate::sets::Cover;
use crate::tasks::{Entry, Task, Value, Zone};

const LEAVING: &str = "leaving the domain";
const STRAYING: &str = "entering a set that the plan avoids";
const MISSING: &str = "missing the goal of a step";
const STAYING: &str = "staying";

pub(super) struct Local<'a> {
    site: Site<'a>,
    /// The probability that a barrier's value of 1 stands for, times the size of the smallest event if
    /// instances are written off.
    unit: Rational,
    leaps: &'a [Vec<Interval>],
    /// With the events that count this class.
    stretches: Vec<Stretch>,
    domain: Cover,
    starts: Vec<(String, Cover)>,
    /// Per stretch, where an instance causes no event by itself.
    allowed: Vec<Cover>,
    /// Per stretch, the parts of the closure of that which a path can reach.
    stay: Vec<Cover>,
    /// A box around wherever an instance can be while the run follows the plan.
    pub hull: Vec<Interval>,
}

impl<'a> Local<'a> {
    pub fn new(
        network: &'a Network,
        class: &'a Class,
        stretches: &'a [Stretch],
        origins: &[Origin],
    ) -> Result<Self, String> {
        let site = network.site(class.instances);
        let domain = site.domain();
        let start = |origin: &Origin| {
            let cover = site.avoiding(&domain, &network.absent_at(origin));
            (origin.name.clone(), if origin.is_late { cover.closure() } else { cover })
        };
        let (stretches, smallest) = own_events(class, stretches);
        let mut local = Self {
            site,
            unit: &class.unit * Rational::from(smallest),
            leaps: &network.rooms[class.instances.family].leaps,
            starts: origins.iter().map(start).collect(),
            allowed: stretches.iter().map(|stretch| site.avoiding(&domain, &stretch.throughout)).collect(),
            stay: Vec::new(),
            hull: Vec::new(),
            domain,
            stretches,
        };
        let mut source = Cover::union(local.starts.iter().map(|(_, cover)| cover));
        for (k, stretch) in local.stretches.iter().enumerate() {
            let stay = local.reachable(&local.allowed[k], source);
            if stay.is_empty() {
                return Err(format!(
                    "{} has nowhere to be in step {k} of the plan",
                    class.instances.name(network.model)
                ));
            }
            source = site.avoiding(&stay, &stretch.at_end);
            local.stay.push(stay);
        }
        let anywhere = if class.writes_off { local.domain.clone() } else { Cover::union(&local.stay) };
        local.hull = anywhere.hull().unwrap_or_default();
        Ok(local)
    }

    /// The parts of the closure of `allowed` that a path from `source` can come to without leaving it.
    fn reachable(&self, allowed: &Cover, source: Cover) -> Cover {
        let mut unreached: Vec<Cover> = allowed.closure().parts().collect();
        let (mut reached, mut frontier) = (Vec::new(), vec![source]);
        while let Some(source) = frontier.pop() {
            for part in unreached.extract_if(.., |part| part.meets(&source)) {
                frontier.extend([self.landed(&part), part.clone()]);
                reached.push(part);
            }
        }
        Cover::union(&reached)
    }

    /// Covers the points that one jump from `cover` can land on.
    fn landed(&self, cover: &Cover) -> Cover {
        let landed = |part: Cover| {
            let shifts = self.leaps.iter().cloned();
            let shifts = shifts.reduce(|a, b| a.iter().zip(&b).map(|(a, b)| a.hull(b)).collect())?;
            Some(Cover::boxed(
                &part.hull()?.iter().zip(&shifts).map(|(side, shift)| side + shift).collect::<Vec<_>>(),
            ))
        };
        Cover::union(&cover.parts().filter_map(landed).collect::<Vec<_>>())
    }

    /// What one instance adds to an event that takes `at_least` of them.
    fn level(&self, at_least: u64) -> Value {
        Value::Constant(Rational::ONE / (&self.unit * Rational::from(at_least)))
    }

    /// The value at which an instance's part in the proof ends.
    pub fn failure(&self) -> Rational {
        Rational::ONE / &self.unit
    }

    /// The points of `cover` at which one instance causes an event by itself.
    fn fatal(&self, cover: &Cover, events: &[Count]) -> Cover {
        let alone = events.iter().filter(|event| event.at_least == 1);
        Cover::union(&alone.map(|event| self.site.within(cover, &event.each)).collect::<Vec<_>>())
    }

    /// Zones for the events that take several instances.
    fn shares(&self, cover: &Cover, events: &[Count], cause: &str) -> Vec<Zone> {
        let joint = events.iter().filter(|event| event.at_least > 1);
        joint
            .flat_map(|event| {
                zones(&self.site.within(cover, &event.each), &self.level(event.at_least), cause)
            })
            .collect()
    }

    /// Zones for beginning a stretch at the points of `cover`.
    fn arriving(&self, cover: &Cover, step: usize, cause: &str) -> Vec<Zone> {
        let events = &self.stretches[step].throughout;
        let mut list = zones(&self.site.avoiding(cover, events), &Value::Task(step), STAYING);
        list.extend(zones(&self.fatal(cover, events), &self.level(1), cause));
        list
    }

    pub fn entries(&self) -> Vec<Entry> {
        let entry = |(name, cover): &(String, Cover)| Entry {
            name: name.clone(),
            zones: self.arriving(cover, 0, STRAYING),
        };
        self.starts.iter().map(entry).collect()
    }

    /// Tasks without a name or a monitor state. `may_freeze` tells where leaving the domain is no failure.
    pub fn tasks(&self, open_faces: &[Face], may_freeze: &[bool]) -> Vec<Task> {
        let task = |step: usize| Task {
            name: String::new(),
            state: 0,
            span: self.stretches[step].span.clone(),
            barrier: step,
            stay: self.stay[step].cells(),
            borders: self.borders(step, open_faces, may_freeze[step]),
            landings: self.landings(step, may_freeze[step]),
            endings: self.endings(step),
        };
        (0..self.stretches.len()).map(task).collect()
    }

    fn borders(&self, step: usize, open_faces: &[Face], may_freeze: bool) -> Vec<Zone> {
        let (stay, events) = (&self.stay[step], &self.stretches[step].throughout);
        // When one instance ends the run, the others' barriers must not take anything away.
        let mut list = zones(stay, &Value::Constant(Rational::ZERO), STAYING);
        list.extend(zones(&stay.border(&self.fatal(&self.domain, events)), &self.level(1), STRAYING));
        list.extend(self.shares(stay, events, STRAYING));
        if !may_freeze {
            let lasting = self.allowed[step].intersect(stay);
            list.extend(
                open_faces
                    .iter()
                    .flat_map(|&face| zones(&lasting.intersect(&self.beyond(face)), &self.level(1), LEAVING)),
            );
        }
        list
    }

    /// The closed half-space beyond a face.
    fn beyond(&self, (state, upper): Face) -> Cover {
        self.site.within(&self.site.everywhere(), &not(&self.site.wall(state, upper))).closure()
    }

    fn landings(&self, step: usize, may_freeze: bool) -> Vec<Zone> {
        let (landed, events) = (self.landed(&self.stay[step]), &self.stretches[step].throughout);
        let mut list = self.arriving(&landed.intersect(&self.domain), step, STRAYING);
        let outside = self.site.within(&landed, &not(&self.site.walls()));
        if may_freeze {
            list.extend(zones(
                &self.site.avoiding(&outside, events),
                &Value::Constant(Rational::ZERO),
                LEAVING,
            ));
            list.extend(self.shares(&outside, events, LEAVING));
            list.extend(zones(&self.fatal(&outside, events), &self.level(1), LEAVING));
        } else {
            list.extend(zones(&outside, &self.level(1), LEAVING));
        }
        list
    }

    fn endings(&self, step: usize) -> Vec<Zone> {
        let (stay, events) = (&self.stay[step], &self.stretches[step].at_end);
        // Elsewhere in `stay` an event has happened, and a border applies.
        let lasting = self.allowed[step].intersect(stay);
        let passing = self.site.avoiding(&lasting, events);
        let mut list = if step + 1 < self.stretches.len() {
            self.arriving(&passing, step + 1, MISSING)
        } else {
            zones(&passing, &Value::Constant(Rational::ZERO), STAYING)
        };
        list.extend(zones(&self.fatal(&lasting, events), &self.level(1), MISSING));
        list.extend(self.shares(&lasting, events, MISSING));
        list
    }
}

/// The stretches with only the events that count a class. If it writes instances off, each event takes
/// one instance here, and the number is the fewest that any of them really takes; otherwise it is 1.
fn own_events(class: &Class, stretches: &[Stretch]) -> (Vec<Stretch>, u64) {
    let (mut stretches, mut sizes) = (stretches.to_vec(), Vec::new());
    for events in stretches.iter_mut().flat_map(|stretch| [&mut stretch.throughout, &mut stretch.at_end]) {
        events.retain(|event| event.instances.covers(class.instances));
        if class.writes_off {
            sizes.extend(events.iter_mut().map(|event| std::mem::replace(&mut event.at_least, 1)));
        }
    }
    (stretches, sizes.into_iter().min().unwrap_or(1))
}

fn zones(cover: &Cover, value: &Value, cause: &str) -> Vec<Zone> {
    cover.cells().into_iter().map(|cell| Zone::new(cell, value.clone(), cause)).collect()
}
