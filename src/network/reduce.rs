//! From a plan to one problem per class.

use super::Network;
use super::acceptance::States;
use super::atoms::Count;
use super::class_tasks::ClassTasks;
use super::coupling::Port;
use super::faces::Face;
use super::instances::{Instances, StateBoxes};
use super::links::{Link, links};
use super::obstacle::Obstacle;
use super::origin::Origin;
use super::plan::{Centre, Class, Plan};
use super::steps::CountedStep;
use super::totals::Total;
use crate::exact::{Interval, Rational, short};
use crate::model::Trigger;
use crate::tasks::{Plant, Problem, Value};

const MAX_POWER: u32 = 16;
const MAX_COLLECTIVES: usize = 256;

pub struct Reduction {
    /// Per class.
    pub parts: Vec<Subproblem>,
    /// Empty under the disturbance rule.
    pub links: Vec<Link>,
    /// In the order of the steps, and in each those throughout it first.
    pub collectives: Vec<Collective>,
}

/// A total that must stay below its threshold for a while, or at an instant.
pub struct Collective {
    pub span: Interval,
    pub total: Total,
    /// Per class that a count covers, a problem whose value is 1 if the instance is ever counted then.
    pub problems: Vec<Option<Problem>>,
}

#[derive(PartialEq)]
pub struct Subproblem {
    pub problem: Problem,
    /// Per supply of the problem.
    pub ports: Vec<Port>,
    /// Per supply, its factor.
    pub scales: Vec<Rational>,
    open_faces: Vec<Face>,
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
            && !has_hidden_exit(&self.problem.plant)
    }
}

/// Whether a path can fail in a way that no zone shows: by events that pile up, or by a draw beyond its cut.
fn has_hidden_exit(plant: &Plant) -> bool {
    let mut transitions = plant.modes.iter().flat_map(|mode| &mode.transitions);
    transitions.any(|transition| matches!(transition.trigger, Trigger::Guard(_)))
        || plant.draws.iter().any(|draw| !draw.standardised().standard.is_bounded())
}

impl Network<'_> {
    /// Checks that runs from the monitor states `first` are accepted if they follow the plan, and gives
    /// the problems whose proofs bound the chance that runs from `origins` do not.
    pub fn reduce(&self, plan: &Plan, first: &States, origins: &[Origin]) -> Result<Reduction, Obstacle> {
        let steps = self.steps(plan)?;
        let may_freeze = self.follow(first, &steps)?;
        self.check_classes(&plan.classes, &steps)?;
        // An absorbed instance has no barrier left to dissipate, or to keep it in its domain.
        let may_absorb = |class: &Class| {
            let draws = &self.subsystem(class.instances.family).draws;
            plan.centres.is_none()
                && may_freeze.iter().all(|&free| free)
                && steps.iter().all(|step| step.collective.is_empty())
                && draws.iter().all(|draw| draw.standardised().standard.is_bounded())
        };
        if plan.classes.iter().any(|class| class.absorbs && !may_absorb(class)) {
            let reason = "instances can be absorbed only under the disturbance rule, with bounded draws, \
                          and where leaving the domain is accepted";
            return Err(Obstacle::Malformed(reason.into()));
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
        let problem = |local: &ClassTasks, plant: Plant, open_faces: &[Face]| {
            let mut tasks = local.tasks(open_faces, &may_freeze);
            for task in &mut tasks {
                task.state = first.first().copied().unwrap_or(self.dfa.initial);
                task.name.clone_from(&name);
                if steps.len() > 1 {
                    task.name += &format!(" during [{}, {}]", short(&task.span.lo), short(&task.span.hi));
                }
            }
            Problem {
                plant,
                horizon: self.model.spec.horizon.as_ref().and(steps.last()).map(|last| last.span.hi.clone()),
                sample: self.model.spec.sample.clone(),
                tasks,
                starts: local.entries(),
                failure: local.failure(),
                pile_up: local.failure(),
                timers: Vec::new(),
                supplies: Vec::new(),
            }
        };
        let part = |(class, local): (&Class, &ClassTasks)| {
            let coupled = self.coupled(class.instances, &boxes, centres.as_ref(), &links, power);
            let mut coupled = coupled.map_err(|cause| cause.within(&class.instances.name(self.model)))?;
            if origins.iter().any(|origin| origin.is_late) {
                coupled.plant.initial_modes = (0..coupled.plant.modes.len()).collect();
            }
            let open_faces = self.open_faces(class.instances, &coupled.plant, &boxes);
            let problem =
                Problem { supplies: coupled.supplies, ..problem(local, coupled.plant, &open_faces) };
            Ok(Subproblem { problem, ports: coupled.ports, scales: coupled.scales, open_faces })
        };
        let parts: Vec<_> = plan.classes.iter().zip(&locals).map(part).collect::<Result<_, Obstacle>>()?;
        let mut collectives = Vec::new();
        for (position, step) in steps.iter().enumerate() {
            for &(literal, at_end) in &step.collective {
                for total in self.totals(literal).into_iter().flatten() {
                    let counting = |(class, part): (&Class, &Subproblem)| {
                        let Total::Count(count) = &total else { return None };
                        let steps = against_one(&steps, position, at_end, count);
                        let class = Class { unit: Rational::ONE, ..class.clone() };
                        let local = ClassTasks::new(self, &class, &steps, origins).ok()?;
                        count
                            .instances
                            .covers(class.instances)
                            .then(|| problem(&local, part.problem.plant.clone(), &part.open_faces))
                    };
                    let problems = plan.classes.iter().zip(&parts).map(counting).collect();
                    let span = if at_end { Interval::point(step.span.hi.clone()) } else { step.span.clone() };
                    collectives.push(Collective { span, total, problems });
                }
                if collectives.len() > MAX_COLLECTIVES {
                    return Err(Obstacle::Malformed(format!(
                        "the plan has more than {MAX_COLLECTIVES} totals"
                    )));
                }
            }
        }
        Ok(Reduction { parts, links, collectives })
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

/// The steps with only the hazards that one instance causes, and one more: being counted in this step.
fn against_one(steps: &[CountedStep], position: usize, at_end: bool, count: &Count) -> Vec<CountedStep> {
    let mut steps = steps.to_vec();
    steps
        .iter_mut()
        .flat_map(|step| [&mut step.throughout, &mut step.at_end])
        .for_each(|hazards| hazards.retain(|hazard| hazard.at_least == 1));
    let step = &mut steps[position];
    if at_end { &mut step.at_end } else { &mut step.throughout }.push(Count { at_least: 1, ..count.clone() });
    steps
}
