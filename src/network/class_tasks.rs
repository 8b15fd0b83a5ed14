//! The tasks of one class: where its instances can be, and what each place costs.

use super::Network;
use super::atoms::{Count, not};
use super::class_sets::ClassSets;
use super::faces::Face;
use super::obstacle::Obstacle;
use super::origin::Origin;
use super::plan::Class;
use super::steps::CountedStep;
use crate::exact::{Interval, Rational};
use crate::sets::Cover;
use crate::tasks::{Entry, Task, Value, Zone};

const LEAVING: &str = "leaving the domain";
const STRAYING: &str = "entering a set that the plan avoids";
const MISSING: &str = "missing the goal of a step";
const ARRIVING: &str = "reaching the goal";
const STAYING: &str = "staying";

pub(super) struct ClassTasks<'a> {
    sets: ClassSets<'a>,
    /// The probability that a barrier's value of 1 stands for, times the size of the smallest hazard if
    /// instances are absorbed.
    unit: Rational,
    shifts: &'a [Vec<Interval>],
    /// With the hazards that count this class.
    steps: Vec<CountedStep>,
    domain: Cover,
    starts: Vec<(String, Cover)>,
    /// Per step, where an instance causes no hazard by itself, and is not in the goal.
    allowed: Vec<Cover>,
    /// Per step, the parts of the closure of that which a path can reach.
    stay: Vec<Cover>,
    /// A box around wherever an instance can be while the run follows the plan.
    pub hull: Vec<Interval>,
}

impl<'a> ClassTasks<'a> {
    pub fn new(
        network: &'a Network,
        class: &'a Class,
        steps: &'a [CountedStep],
        origins: &[Origin],
    ) -> Result<Self, Obstacle> {
        let sets = network.sets(class.instances);
        let domain = sets.domain();
        let start = |origin: &Origin| {
            let cover = sets.avoiding(&domain, &network.absent_at(origin));
            (origin.name.clone(), if origin.is_late { cover.closure() } else { cover })
        };
        let (steps, smallest) = own_hazards(class, steps);
        let mut local = Self {
            sets,
            unit: &class.unit * Rational::from(smallest),
            shifts: &network.ambients[class.instances.family].shifts,
            starts: origins.iter().map(start).collect(),
            allowed: steps.iter().map(|step| sets.avoiding(&domain, ends(step))).collect(),
            stay: Vec::new(),
            hull: Vec::new(),
            domain,
            steps,
        };
        let mut source = Cover::union(local.starts.iter().map(|(_, cover)| cover));
        for (k, step) in local.steps.iter().enumerate() {
            let stay = local.reachable(&local.allowed[k], source);
            if stay.is_empty() {
                return Err(Obstacle::Insufficient(format!(
                    "{} has nowhere to be in step {k} of the plan",
                    class.instances.name(network.model)
                )));
            }
            source = sets.avoiding(&stay, &step.at_end);
            local.stay.push(stay);
        }
        let anywhere = if class.absorbs { local.domain.clone() } else { Cover::union(&local.stay) };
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
            let shifts = self.shifts.iter().cloned();
            let shifts = shifts.reduce(|a, b| a.iter().zip(&b).map(|(a, b)| a.hull(b)).collect())?;
            Some(Cover::boxed(
                &part.hull()?.iter().zip(&shifts).map(|(side, shift)| side + shift).collect::<Vec<_>>(),
            ))
        };
        Cover::union(&cover.parts().filter_map(landed).collect::<Vec<_>>())
    }

    /// What one instance adds to a hazard that takes `at_least` of them.
    fn level(&self, at_least: u64) -> Value {
        Value::Constant(Rational::ONE / (&self.unit * Rational::from(at_least)))
    }

    /// The value at which an instance's part in the proof ends.
    pub fn failure(&self) -> Rational {
        Rational::ONE / &self.unit
    }

    /// The points of `cover` at which one instance causes a hazard by itself.
    fn fatal(&self, cover: &Cover, hazards: &[Count]) -> Cover {
        let alone = hazards.iter().filter(|hazard| hazard.at_least == 1);
        Cover::union(&alone.map(|hazard| self.sets.within(cover, &hazard.each)).collect::<Vec<_>>())
    }

    /// Zones for the hazards that take several instances.
    fn shares(&self, cover: &Cover, hazards: &[Count], cause: &str) -> Vec<Zone> {
        let joint = hazards.iter().filter(|hazard| hazard.at_least > 1);
        joint
            .flat_map(|hazard| {
                zones(&self.sets.within(cover, &hazard.each), &self.level(hazard.at_least), cause)
            })
            .collect()
    }

    /// Zones for beginning a step at the points of `cover`.
    fn arriving(&self, cover: &Cover, step: usize, cause: &str) -> Vec<Zone> {
        let hazards = &self.steps[step].throughout;
        let mut list =
            zones(&self.sets.avoiding(cover, ends(&self.steps[step])), &Value::Task(step), STAYING);
        list.extend(zones(&self.fatal(cover, hazards), &self.level(1), cause));
        if let Some((_, goal)) = &self.steps[step].goal {
            list.extend(zones(
                &self.sets.within(cover, &goal.each),
                &Value::Constant(Rational::ZERO),
                ARRIVING,
            ));
        }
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
            span: self.steps[step].span.clone(),
            barrier: step,
            stay: self.stay[step].cells(),
            borders: self.borders(step, open_faces, may_freeze[step]),
            landings: self.landings(step, may_freeze[step]),
            endings: self.endings(step),
        };
        (0..self.steps.len()).map(task).collect()
    }

    fn borders(&self, step: usize, open_faces: &[Face], may_freeze: bool) -> Vec<Zone> {
        let (stay, hazards) = (&self.stay[step], &self.steps[step].throughout);
        // When one instance ends the run, the others' barriers must not take anything away.
        let mut list = zones(stay, &Value::Constant(Rational::ZERO), STAYING);
        list.extend(zones(&stay.border(&self.fatal(&self.domain, hazards)), &self.level(1), STRAYING));
        list.extend(self.shares(stay, hazards, STRAYING));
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
        self.sets.within(&self.sets.everywhere(), &not(&self.sets.wall(state, upper))).closure()
    }

    fn landings(&self, step: usize, may_freeze: bool) -> Vec<Zone> {
        let (landed, hazards) = (self.landed(&self.stay[step]), &self.steps[step].throughout);
        let mut list = self.arriving(&landed.intersect(&self.domain), step, STRAYING);
        let outside = self.sets.within(&landed, &not(&self.sets.walls()));
        if may_freeze {
            list.extend(zones(
                &self.sets.avoiding(&outside, hazards),
                &Value::Constant(Rational::ZERO),
                LEAVING,
            ));
            list.extend(self.shares(&outside, hazards, LEAVING));
            list.extend(zones(&self.fatal(&outside, hazards), &self.level(1), LEAVING));
        } else {
            list.extend(zones(&outside, &self.level(1), LEAVING));
        }
        list
    }

    fn endings(&self, step: usize) -> Vec<Zone> {
        let (stay, hazards) = (&self.stay[step], &self.steps[step].at_end);
        // Elsewhere in `stay` a hazard has happened, and a border applies.
        let lasting = self.allowed[step].intersect(stay);
        let passing = self.sets.avoiding(&lasting, hazards);
        let mut list = if step + 1 < self.steps.len() {
            self.arriving(&passing, step + 1, MISSING)
        } else {
            zones(&passing, &Value::Constant(Rational::ZERO), STAYING)
        };
        list.extend(zones(&self.fatal(&lasting, hazards), &self.level(1), MISSING));
        list.extend(self.shares(&lasting, hazards, MISSING));
        list
    }
}

/// The steps with only the hazards that count a class. If it absorbs instances, each hazard takes
/// one instance here, and the number is the fewest that any of them really takes; otherwise it is 1.
fn own_hazards(class: &Class, steps: &[CountedStep]) -> (Vec<CountedStep>, u64) {
    let (mut steps, mut sizes) = (steps.to_vec(), Vec::new());
    for step in &mut steps {
        step.goal.take_if(|(_, goal)| !goal.instances.covers(class.instances));
    }
    for hazards in steps.iter_mut().flat_map(|step| [&mut step.throughout, &mut step.at_end]) {
        hazards.retain(|hazard| hazard.instances.covers(class.instances));
        if class.absorbs {
            sizes.extend(hazards.iter_mut().map(|hazard| std::mem::replace(&mut hazard.at_least, 1)));
        }
    }
    (steps, sizes.into_iter().min().unwrap_or(1))
}

/// What ends a step before its time.
fn ends(step: &CountedStep) -> impl Iterator<Item = &Count> {
    step.throughout.iter().chain(step.goal.iter().map(|(_, goal)| goal))
}

fn zones(cover: &Cover, value: &Value, cause: &str) -> Vec<Zone> {
    cover.cells().into_iter().map(|cell| Zone::new(cell, value.clone(), cause)).collect()
}
