//! From a plan to one problem per class.

use super::Network;
use super::acceptance::{CountedStep, States};
use super::atoms::{Atom, Count, not};
use super::class_tasks::ClassTasks;
use super::coupling::Port;
use super::instances::{Instances, StateBoxes};
use super::links::{Link, links};
use super::obstacle::Obstacle;
use super::origin::Origin;
use super::plan::{Centre, Class, Hazard, Plan};
use crate::exact::{Expr, Interval, Rational, Var, short};
use crate::model::Condition;
use crate::tasks::{Problem, Value};

pub const MAX_CLASSES: usize = 10_000;
const MAX_STEPS: usize = 128;
const MAX_HAZARDS: usize = 20_000;
const MAX_POWER: u32 = 16;

pub struct Reduction {
    /// Per class.
    pub parts: Vec<Subproblem>,
    /// Empty under the disturbance rule.
    pub links: Vec<Link>,
}

#[derive(PartialEq)]
pub struct Subproblem {
    pub problem: Problem,
    /// Per supply of the problem.
    pub ports: Vec<Port>,
    /// Per supply, its factor.
    pub scales: Vec<Rational>,
}

impl Reduction {
    /// Σ over the connections of `demands[connection]`·Σδᵖ weighs eᵖ for a state of any instance of
    /// a class by at most this.
    pub fn load(&self, class: Instances, state: usize, demands: &[Rational]) -> Rational {
        let reading =
            self.links.iter().filter(|link| link.state == state && link.sources.intersect(class).is_some());
        reading.fold(Rational::ZERO, |load, link| load + &link.gain * &demands[link.connection])
    }
}

impl Subproblem {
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
    pub fn reduce(&self, plan: &Plan, first: &States, origins: &[Origin]) -> Result<Reduction, Obstacle> {
        let steps = self.steps(plan)?;
        let may_freeze = self.follow(first, &steps)?;
        self.check_classes(&plan.classes, &steps)?;
        // An absorbed instance has no barrier left to dissipate, or to keep it in its domain.
        let may_absorb = plan.centres.is_none() && may_freeze.iter().all(|&free| free);
        if !may_absorb && plan.classes.iter().any(|class| class.absorbs) {
            return Err(Obstacle::Malformed("instances can be absorbed only under the disturbance rule, and where leaving the domain is accepted".into()));
        }
        let local = |class| ClassTasks::new(self, class, &steps, origins);
        let locals = plan.classes.iter().map(local).collect::<Result<Vec<_>, _>>()?;
        let power = plan.power();
        if !power.is_multiple_of(2) || !(2..=MAX_POWER).contains(&power) {
            return Err(Obstacle::Malformed(format!(
                "the plan's power is not an even number from 2 to {MAX_POWER}"
            )));
        }
        let centres = plan.centres.as_deref().map(|centres| self.centres(centres)).transpose()?;
        let mut boxes = StateBoxes(vec![Vec::new(); self.model.families.len()]);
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
            if centres.is_some() { links(self.model, &self.connections, &boxes, power)? } else { Vec::new() };
        let name = first.iter().map(|&state| &*self.dfa.states[state].name).collect::<Vec<_>>().join(", ");
        let part = |(class, local): (&Class, &ClassTasks)| {
            let coupled = self.coupled(class.instances, &boxes, centres.as_ref(), &links, power);
            let mut coupled = coupled.map_err(|cause| cause.within(&class.instances.name(self.model)))?;
            if origins.iter().any(|origin| origin.is_late) {
                coupled.plant.initial_modes = (0..coupled.plant.modes.len()).collect();
            }
            let mut tasks =
                local.tasks(&self.open_faces(class.instances, &coupled.plant, &boxes), &may_freeze);
            for task in &mut tasks {
                task.state = first.first().copied().unwrap_or(self.dfa.initial);
                task.name.clone_from(&name);
                if steps.len() > 1 {
                    task.name += &format!(" during [{}, {}]", short(&task.span.lo), short(&task.span.hi));
                }
            }
            let problem = Problem {
                plant: coupled.plant,
                horizon: self.model.spec.horizon.as_ref().and(steps.last()).map(|last| last.span.hi.clone()),
                sample: self.model.spec.sample.clone(),
                tasks,
                starts: local.entries(),
                failure: local.failure(),
                pile_up: local.failure(),
                timers: Vec::new(),
                supplies: coupled.supplies,
            };
            Ok(Subproblem { problem, ports: coupled.ports, scales: coupled.scales })
        };
        let parts = plan.classes.iter().zip(&locals).map(part).collect::<Result<_, Obstacle>>()?;
        Ok(Reduction { parts, links })
    }

    /// Whether runs from `first` are accepted if they follow the plan's steps.
    pub fn is_enough(&self, plan: &Plan, first: &States) -> bool {
        self.steps(plan).and_then(|steps| self.follow(first, &steps)).is_ok()
    }

    fn steps(&self, plan: &Plan) -> Result<Vec<CountedStep>, Obstacle> {
        let hazards: usize = plan.steps.iter().map(|step| step.throughout.len() + step.at_end.len()).sum();
        if plan.steps.is_empty() || plan.steps.len() > MAX_STEPS || hazards > MAX_HAZARDS {
            return Err(Obstacle::Malformed(format!(
                "a plan has 1 to {MAX_STEPS} steps, and at most {MAX_HAZARDS} hazards"
            )));
        }
        let steady = plan.steps[0].until == self.end() && plan.steps[0].at_end.is_empty();
        if self.model.spec.horizon.is_none() && !(steady && self.window_ends().is_empty()) {
            return Err(Obstacle::Malformed(
                "under an infinite horizon a plan has one step, which never ends".into(),
            ));
        }
        let (mut steps, mut now) = (Vec::new(), Rational::ZERO);
        for step in &plan.steps {
            if step.until <= now || step.until > self.end() {
                return Err(Obstacle::Malformed(
                    "the plan's steps do not end in order, between time 0 and the horizon".into(),
                ));
            }
            let span = Interval::new(std::mem::replace(&mut now, step.until.clone()), step.until.clone());
            let spelt = |hazards: &[Hazard]| {
                let counts = hazards.iter().map(|hazard| self.count(hazard)).collect::<Option<_>>();
                counts.ok_or_else(|| {
                    Obstacle::Malformed("the plan names a hazard that the model does not have".into())
                })
            };
            steps.push(CountedStep {
                span,
                throughout: spelt(&step.throughout)?,
                at_end: spelt(&step.at_end)?,
            });
        }
        Ok(steps)
    }

    pub fn count(&self, hazard: &Hazard) -> Option<Count> {
        let count = match hazard {
            Hazard::Atom { atom, value, at_least } => {
                let Atom::Count(Count { instances, each, .. }) = self.atoms.list.get(*atom)? else {
                    return None;
                };
                Count {
                    instances: *instances,
                    at_least: *at_least,
                    each: if *value { each.clone() } else { not(each) },
                }
            }
            Hazard::Beyond { family, state, above, level } => {
                self.ambients.get(*family)?.sides.get(*state)?;
                let excess = &Expr::var(Var::State(*state)) - &Expr::number(level.clone());
                let each =
                    Condition::Positive { value: if *above { excess } else { -&excess }, strict: true };
                Count { instances: Instances::whole(self.model, *family), at_least: 1, each }
            }
        };
        (1..=count.instances.count()).contains(&count.at_least).then_some(count)
    }

    fn check_classes(&self, classes: &[Class], steps: &[CountedStep]) -> Result<(), Obstacle> {
        if classes.len() > MAX_CLASSES {
            return Err(Obstacle::Malformed(format!("the plan has more than {MAX_CLASSES} classes")));
        }
        let mut rest = classes.iter().map(|class| class.instances);
        for mut left in self.families() {
            while left.start < left.end {
                let class =
                    rest.next().filter(|run| run.start == left.start && left.intersect(*run) == Some(*run));
                let next = Instances { end: left.start + 1, ..left };
                left.start = class
                    .ok_or_else(|| {
                        Obstacle::Malformed(format!("no class begins at {}", next.name(self.model)))
                    })?
                    .end;
            }
        }
        if rest.next().is_some() {
            return Err(Obstacle::Malformed("the plan has a class beyond the last instance".into()));
        }
        let hazards = steps.iter().flat_map(|step| step.throughout.iter().chain(&step.at_end));
        for Class { instances, unit, .. } in classes {
            if *unit <= Rational::ZERO {
                return Err(Obstacle::Malformed(format!(
                    "the unit of {} is not positive",
                    instances.name(self.model)
                )));
            }
            if instances.cut_by(hazards.clone().map(|hazard| hazard.instances)).len() > 1 {
                return Err(Obstacle::Malformed(format!(
                    "a hazard counts only a part of the class {}",
                    instances.name(self.model)
                )));
            }
        }
        Ok(())
    }

    fn centres(&self, centres: &[Centre]) -> Result<StateBoxes, Obstacle> {
        if !centres.iter().map(|centre| centre.0.len()).eq(self.ambients.iter().map(|room| room.sides.len()))
        {
            return Err(Obstacle::Malformed(
                "the plan does not have one centre for each state of each family".into(),
            ));
        }
        let points = |centre: &Centre| centre.0.iter().cloned().map(Interval::point).collect();
        Ok(StateBoxes(
            self.families().zip(centres).map(|(all, centre)| vec![(all, points(centre))]).collect(),
        ))
    }
}
