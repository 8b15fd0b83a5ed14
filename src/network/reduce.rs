//! From a plan to one problem per class.

use super::Network;
use super::atoms::{Atom, Count, not};
use super::coupling::Port;
use super::instances::{Instances, Whereabouts};
use super::links::{Link, links};
use super::local::Local;
use super::origin::Origin;
use super::plan::{Centre, Class, Event, Plan};
use super::run::{States, Stretch};
use crate::exact::{Expr, Interval, Rational, Var, short};
use crate::model::Condition;
use crate::tasks::{Problem, Value};

pub const MAX_CLASSES: usize = 10_000;
const MAX_STEPS: usize = 128;
const MAX_EVENTS: usize = 20_000;
const MAX_POWER: u32 = 16;

pub struct Reduction {
    /// Per class.
    pub parts: Vec<Part>,
    /// Empty under the disturbance rule.
    pub links: Vec<Link>,
}

#[derive(PartialEq)]
pub struct Part {
    pub problem: Problem,
    /// Per supply of the problem.
    pub ports: Vec<Port>,
    /// Per supply, its factor.
    pub scales: Vec<Rational>,
}

impl Reduction {
    /// Σ over the feeds of `draws[feed]`·Σδᵖ weighs eᵖ for a state of any instance of
    /// a class by at most this.
    pub fn load(&self, class: Instances, state: usize, draws: &[Rational]) -> Rational {
        let reading =
            self.links.iter().filter(|link| link.state == state && link.sources.intersect(class).is_some());
        reading.fold(Rational::ZERO, |load, link| load + &link.gain * &draws[link.feed])
    }
}

impl Part {
    /// Whether a barrier of 0 will do, because nothing that this class does counts against the plan.
    pub fn is_harmless(&self) -> bool {
        let during =
            self.problem.tasks.iter().flat_map(|task| [&task.borders, &task.landings, &task.endings]);
        let mut zones = during.chain(self.problem.starts.iter().map(|start| &start.zones)).flatten();
        !zones.any(|zone| matches!(&zone.value, Value::Constant(value) if !value.is_zero()))
    }
}

impl Network<'_> {
    /// Checks that runs from the monitor states `first` are accepted if they follow the plan, and gives
    /// the problems whose proofs bound the chance that runs from `origins` do not.
    pub fn reduce(&self, plan: &Plan, first: &States, origins: &[Origin]) -> Result<Reduction, String> {
        let stretches = self.stretches(plan)?;
        let may_freeze = self.follow(first, &stretches)?;
        self.check_classes(&plan.classes, &stretches)?;
        // A written-off instance has no barrier left to dissipate, or to keep it in its domain.
        let may_write_off = plan.centres.is_none() && may_freeze.iter().all(|&free| free);
        if !may_write_off && plan.classes.iter().any(|class| class.writes_off) {
            return Err("instances can be written off only under the disturbance rule, and where leaving the domain is accepted".into());
        }
        let local = |class| Local::new(self, class, &stretches, origins);
        let locals = plan.classes.iter().map(local).collect::<Result<Vec<_>, _>>()?;
        let power = plan.power();
        if !power.is_multiple_of(2) || !(2..=MAX_POWER).contains(&power) {
            return Err(format!("the plan's power is not an even number from 2 to {MAX_POWER}"));
        }
        let centres = plan.centres.as_deref().map(|centres| self.centres(centres)).transpose()?;
        let mut boxes = Whereabouts(vec![Vec::new(); self.model.families.len()]);
        for (Class { instances, .. }, local) in plan.classes.iter().zip(&locals) {
            let mut sides = local.hull.clone();
            // Slopes are bounded along the segment from the centre to the state.
            for (side, centre) in
                sides.iter_mut().zip(centres.iter().flat_map(|all| &all.0[instances.family][0].1))
            {
                *side = side.hull(centre);
            }
            boxes.0[instances.family].push((*instances, sides));
        }
        let links =
            if centres.is_some() { links(self.model, &self.feeds, &boxes, power)? } else { Vec::new() };
        let name = first.iter().map(|&state| &*self.dfa.states[state].name).collect::<Vec<_>>().join(", ");
        let part = |(class, local): (&Class, &Local)| {
            let coupled = self.coupled(class.instances, &boxes, centres.as_ref(), &links, power);
            let mut coupled =
                coupled.map_err(|cause| format!("{}: {cause}", class.instances.name(self.model)))?;
            if origins.iter().any(|origin| origin.is_late) {
                coupled.plant.initial_modes = (0..coupled.plant.modes.len()).collect();
            }
            let mut tasks =
                local.tasks(&self.open_faces(class.instances, &coupled.plant, &boxes), &may_freeze);
            for task in &mut tasks {
                task.state = first.first().copied().unwrap_or(self.dfa.initial);
                task.name.clone_from(&name);
                if stretches.len() > 1 {
                    task.name += &format!(" during [{}, {}]", short(&task.span.lo), short(&task.span.hi));
                }
            }
            let problem = Problem {
                plant: coupled.plant,
                horizon: self
                    .model
                    .spec
                    .horizon
                    .as_ref()
                    .and(stretches.last())
                    .map(|last| last.span.hi.clone()),
                sample: self.model.spec.sample.clone(),
                tasks,
                starts: local.entries(),
                failure: local.failure(),
                pile_up: local.failure(),
                timers: Vec::new(),
                supplies: coupled.supplies,
            };
            Ok(Part { problem, ports: coupled.ports, scales: coupled.scales })
        };
        let parts = plan.classes.iter().zip(&locals).map(part).collect::<Result<_, String>>()?;
        Ok(Reduction { parts, links })
    }

    /// Whether runs from `first` are accepted if they follow the plan's steps.
    pub fn is_enough(&self, plan: &Plan, first: &States) -> bool {
        self.stretches(plan).and_then(|stretches| self.follow(first, &stretches)).is_ok()
    }

    fn stretches(&self, plan: &Plan) -> Result<Vec<Stretch>, String> {
        let events: usize = plan.steps.iter().map(|step| step.throughout.len() + step.at_end.len()).sum();
        if plan.steps.is_empty() || plan.steps.len() > MAX_STEPS || events > MAX_EVENTS {
            return Err(format!("a plan has 1 to {MAX_STEPS} steps, and at most {MAX_EVENTS} events"));
        }
        let steady = plan.steps[0].until == self.end() && plan.steps[0].at_end.is_empty();
        if self.model.spec.horizon.is_none() && !(steady && self.window_ends().is_empty()) {
            return Err("under an infinite horizon a plan has one step, which never ends".into());
        }
        let (mut stretches, mut now) = (Vec::new(), Rational::ZERO);
        for step in &plan.steps {
            if step.until <= now || step.until > self.end() {
                return Err("the plan's steps do not end in order, between time 0 and the horizon".into());
            }
            let span = Interval::new(std::mem::replace(&mut now, step.until.clone()), step.until.clone());
            let spelt = |events: &[Event]| {
                let counts = events.iter().map(|event| self.count(event)).collect::<Option<_>>();
                counts.ok_or("the plan names an event that the model does not have")
            };
            stretches.push(Stretch {
                span,
                throughout: spelt(&step.throughout)?,
                at_end: spelt(&step.at_end)?,
            });
        }
        Ok(stretches)
    }

    pub fn count(&self, event: &Event) -> Option<Count> {
        let count = match event {
            Event::Atom { atom, value, at_least } => {
                let Atom::Count(Count { instances, each, .. }) = self.atoms.list.get(*atom)? else {
                    return None;
                };
                Count {
                    instances: *instances,
                    at_least: *at_least,
                    each: if *value { each.clone() } else { not(each) },
                }
            }
            Event::Beyond { family, state, above, level } => {
                self.rooms.get(*family)?.sides.get(*state)?;
                let excess = &Expr::var(Var::State(*state)) - &Expr::number(level.clone());
                let each =
                    Condition::Positive { value: if *above { excess } else { -&excess }, strict: true };
                Count { instances: Instances::whole(self.model, *family), at_least: 1, each }
            }
        };
        (1..=count.instances.count()).contains(&count.at_least).then_some(count)
    }

    fn check_classes(&self, classes: &[Class], stretches: &[Stretch]) -> Result<(), String> {
        if classes.len() > MAX_CLASSES {
            return Err(format!("the plan has more than {MAX_CLASSES} classes"));
        }
        let mut rest = classes.iter().map(|class| class.instances);
        for mut left in self.families() {
            while left.start < left.end {
                let class =
                    rest.next().filter(|run| run.start == left.start && left.intersect(*run) == Some(*run));
                let next = Instances { end: left.start + 1, ..left };
                left.start =
                    class.ok_or_else(|| format!("no class begins at {}", next.name(self.model)))?.end;
            }
        }
        if rest.next().is_some() {
            return Err("the plan has a class beyond the last instance".into());
        }
        let events = stretches.iter().flat_map(|stretch| stretch.throughout.iter().chain(&stretch.at_end));
        for Class { instances, unit, .. } in classes {
            if *unit <= Rational::ZERO {
                return Err(format!("the unit of {} is not positive", instances.name(self.model)));
            }
            if instances.cut_by(events.clone().map(|event| event.instances)).len() > 1 {
                return Err(format!(
                    "an event counts only a part of the class {}",
                    instances.name(self.model)
                ));
            }
        }
        Ok(())
    }

    fn centres(&self, centres: &[Centre]) -> Result<Whereabouts, String> {
        if !centres.iter().map(|centre| centre.0.len()).eq(self.rooms.iter().map(|room| room.sides.len())) {
            return Err("the plan does not have one centre for each state of each family".into());
        }
        let points = |centre: &Centre| centre.0.iter().cloned().map(Interval::point).collect();
        Ok(Whereabouts(
            self.families().zip(centres).map(|(all, centre)| vec![(all, points(centre))]).collect(),
        ))
    }
}
