//! The obligations of ticks and guards, B ≥ E[B where the event lands], and of the landings themselves.

use super::cases::{Case, by_law};
use super::draws::Landings;
use super::generator::Charts;
use super::guards::{Firing, common, image, merged};
use super::quadrature::{Measure, rule};
use super::spline::Blend;
use super::time_change::quotient;
use super::{IDENTITY, Lister, identity};
use crate::controller::{Law, Schedule, Stage};
use crate::exact::{Expr, Interval, Poly, Rational, Var, int, rational};
use crate::model::Transition;
use crate::proof::obligation::{Action, Kind, Obligation, Scalar, Subdomain};
use crate::proof::rejection::Rejection;
use crate::sets::Cell;
use crate::tasks::{Task, Value, Zone};
use std::collections::{BTreeMap, BTreeSet};
use std::slice::from_ref;

/// A guard that can repeat lowers the barrier by 2 to this power. Any amount rules out a pile-up.
const REPEAT_MARGIN: i64 = -60;
/// The operator that gives the mean of a barrier after the event.
const MEAN: usize = 1;

/// By mode and box, the nodes of a task's barrier that are read wherever a transition lands there.
pub type Images = BTreeMap<(usize, Cell), BTreeSet<usize>>;

/// A transition on one case of a law.
struct Jump {
    subdomain: Subdomain,
    landings: Landings,
}

impl Lister<'_> {
    /// Ticks and guards, under each stage that is in force during the task.
    pub(super) fn events(
        &mut self,
        index: usize,
        task: &Task,
        schedule: &Schedule,
        images: &mut Images,
    ) -> Result<(), Rejection> {
        let mut covered = None;
        for (stage, times) in self.stages(task, schedule) {
            let slices = self.splines.slices(task.barrier, &times);
            let values: BTreeSet<Blend> = slices.into_iter().map(|slice| slice.value).collect();
            self.guards((index, task), stage, &values, images)?;
            for (mode, law) in stage.modes.iter().enumerate() {
                self.ticks((index, task), (mode, law), &times, images)?;
            }
            covered = Some((stage, values));
        }
        // A guard can fire at the span's last instant too: after a tick, or under the stage that begins then.
        let (stage, last) = (in_force(schedule, &task.span.hi), self.splines.last(task.barrier));
        if covered.is_none_or(|(known, values)| known != stage || !values.contains(&last)) {
            self.guards((index, task), stage, &BTreeSet::from([last]), images)?;
        }
        Ok(())
    }

    /// Every firing, for these values of the barrier in time.
    fn guards(
        &mut self,
        (index, task): (usize, &Task),
        stage: &Stage,
        values: &BTreeSet<Blend>,
        images: &mut Images,
    ) -> Result<(), Rejection> {
        for firing in &self.guards.firings {
            let transition = merged(&self.problem.plant, firing.mode, &firing.due);
            for cell in common(&task.stay, from_ref(&firing.cell)) {
                self.note(images, &transition, &cell, values.iter())?;
                for jump in self.jumps(&transition, &cell, &stage.modes[firing.mode], firing.may_repeat)? {
                    self.guard(index, firing, transition.mode.unwrap_or(firing.mode), jump, values)?;
                }
            }
        }
        Ok(())
    }

    /// ψ·(its share of the slot's length) + B − E[B after the tick] ≥ 0.
    fn ticks(
        &mut self,
        (index, task): (usize, &Task),
        (mode, law): (usize, &Law),
        times: &Interval,
        images: &mut Images,
    ) -> Result<(), Rejection> {
        let plant = &self.problem.plant;
        for (slot, ends) in self.splines.slot_ends.windows(2).enumerate() {
            let ticks = self.splines.ticks(task.barrier, slot, times);
            let weight = &self.shares / (&ends[1] - &ends[0]);
            for (due, cell) in self
                .guards
                .at_tick(plant, mode, &ends[1], &task.stay)
                .into_iter()
                .filter(|_| !ticks.is_empty())
            {
                let transition = self.reading_new_inputs(merged(plant, mode, &due));
                self.note(images, &transition, &cell, ticks.iter().map(|tick| &tick.after))?;
                for Jump { subdomain, landings } in self.jumps(&transition, &cell, law, false)? {
                    let constant = Poly::constant(-&weight * &landings.tail * &self.problem.failure);
                    let subdomain = self.with_operator(subdomain, mean(landings));
                    for tick in &ticks {
                        let before = self.terms((task.barrier, mode), &tick.before, &weight, IDENTITY);
                        let after = self.terms(
                            (task.barrier, transition.mode.unwrap_or(mode)),
                            &tick.after,
                            &-&weight,
                            MEAN,
                        );
                        self.push(Obligation {
                            kind: Kind::Flow,
                            name: format!(
                                "tick obligation of task {}{} at t = {}",
                                task.name,
                                self.in_mode(mode),
                                tick.time
                            ),
                            task: Some(index),
                            subdomain,
                            terms: [before, after].concat(),
                            scalars: self.problem.horizon.iter().map(|_| Scalar::Growth).collect(),
                            constant: constant.clone(),
                        })?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The controller acts before the events of the same instant.
    fn reading_new_inputs(&self, transition: Transition) -> Transition {
        let new = |var| match var {
            Var::State(k) if self.held.contains(&k) => transition.next[k].clone(),
            _ => None,
        };
        transition.map(&|expr| expr.substitute(&new))
    }

    /// level ≥ B(0, x, the inputs that the law gives at x).
    pub(super) fn first_tick(
        &mut self,
        (index, name): (usize, &str),
        cell: &Cell,
        task: usize,
        schedule: &Schedule,
    ) -> Result<(), Rejection> {
        let plant = &self.problem.plant;
        let stage = in_force(schedule, &Rational::ZERO);
        let barrier = self.problem.tasks[task].barrier;
        for &mode in &plant.initial_modes {
            let sampler = merged(plant, mode, &[plant.modes[mode].transitions.len() - 1]);
            for Jump { subdomain, landings } in self.jumps(&sampler, cell, &stage.modes[mode], false)? {
                let subdomain = self.with_operator(subdomain, mean(landings));
                self.push(Obligation {
                    kind: Kind::Start,
                    name: format!("start obligation of `{name}`{}", self.in_mode(mode)),
                    task: None,
                    subdomain,
                    terms: self.terms((barrier, mode), &self.splines.first(barrier), &int(-1), MEAN),
                    scalars: vec![Scalar::Level(index)],
                    constant: Poly::zero(),
                })?;
            }
        }
        Ok(())
    }

    /// B − E[B after the guard] ≥ 0, and above 0 if it can repeat at once.
    fn guard(
        &mut self,
        index: usize,
        firing: &Firing,
        target: usize,
        jump: Jump,
        values: &BTreeSet<Blend>,
    ) -> Result<(), Rejection> {
        let task = &self.problem.tasks[index];
        let margin = if firing.may_repeat { rational::power_of_two(REPEAT_MARGIN) } else { int(0) };
        let constant = Poly::constant(-margin - &jump.landings.tail * &self.problem.failure);
        let fixed = (firing.may_repeat && target == firing.mode).then(|| self.fixed_face(&jump)).flatten();
        let own = (task.barrier, firing.mode);
        let (subdomain, has_own_term) = match fixed {
            None => (self.with_operator(jump.subdomain, mean(jump.landings)), true),
            Some((face, slope)) => {
                let zone =
                    Zone::new(face, Value::Constant(self.problem.pile_up.clone()), "events that pile up");
                let nodes = nodes(values.iter());
                self.above(index, firing.mode, &zone, &nodes)?;
                if slope.is_empty() {
                    return Ok(());
                }
                (self.with_operator(jump.subdomain, slope), false)
            }
        };
        for value in values {
            let before = if has_own_term { self.terms(own, value, &int(1), IDENTITY) } else { Vec::new() };
            self.push(Obligation {
                kind: Kind::Border,
                name: format!("guard obligation of task {}{}", task.name, self.in_mode(firing.mode)),
                task: Some(index),
                subdomain,
                terms: [before, self.terms((task.barrier, target), value, &int(-1), MEAN)].concat(),
                scalars: Vec::new(),
                constant: constant.clone(),
            })?;
        }
        Ok(())
    }

    /// A face of the cell on which the jump moves nothing, and the operator that gives E[B after it] − B
    /// over the distance from that face. That is the mean slope of B along the jump. If nothing moves on
    /// the whole cell, that is the face and the operator is empty.
    fn fixed_face(&self, Jump { subdomain, landings }: &Jump) -> Option<(Cell, Vec<Action>)> {
        let state = &subdomain.state;
        let total = landings.points.iter().fold(int(0), |sum, (weight, _)| sum + weight);
        (total == int(1) && landings.tail.is_zero()).then_some(())?;
        let shifts: Vec<Vec<Poly>> = landings
            .points
            .iter()
            .map(|(_, point)| point.iter().zip(state).map(|(to, from)| to - from).collect())
            .collect();
        let mut sides = vec![Interval::unit(); subdomain.dimension];
        let face = |sides: &[Interval]| Cell::boxed(state.iter().map(|x| x.range(sides)).collect());
        if shifts.iter().flatten().all(Poly::is_zero) {
            return Some((face(&sides), Vec::new()));
        }
        let mut ends = (0..sides.len()).flat_map(|variable| [(variable, int(-1)), (variable, int(1))]);
        let (variable, end, quotients) = ends.find_map(|(variable, end)| {
            let divided = shifts.iter().flatten().map(|shift| quotient(shift, variable, &end));
            divided.collect::<Option<Vec<Poly>>>().map(|quotients| (variable, end, quotients))
        })?;
        sides[variable] = Interval::point(end);
        let along = rule(&[&Measure::uniform()], self.layout.events?.degree.saturating_sub(1));
        let mut actions = Vec::new();
        for (((weight, _), shift), quotients) in
            landings.points.iter().zip(&shifts).zip(quotients.chunks(state.len()))
        {
            for (share, at) in &along {
                let point: Vec<Poly> =
                    state.iter().zip(shift).map(|(x, shift)| x + &shift.scaled(&at[0])).collect();
                let moved = quotients.iter().enumerate().filter(|(_, quotient)| !quotient.is_zero());
                actions.extend(moved.map(|(k, quotient)| Action {
                    factor: quotient.scaled(&(weight * share)),
                    derivative: vec![k],
                    point: Some(point.clone()),
                }));
            }
        }
        Some((face(&sides), actions))
    }

    /// The transition from `cell`, on each case of the law if it reads an input.
    fn jumps(
        &self,
        transition: &Transition,
        cell: &Cell,
        law: &Law,
        exact: bool,
    ) -> Result<Vec<Jump>, Rejection> {
        let (plant, shifts) = (&self.problem.plant, self.draws.standard(&transition.shifts()));
        let reads = |var: Var| shifts.iter().any(|shift| shift.uses(var));
        let law = (0..plant.inputs.len()).any(|k| reads(Var::Input(k))).then_some(law);
        let jump = |case: Case| {
            let mut charts = Charts::new(plant, self.draws, &case, self.layout.enclosure_degree, &reads);
            let state = charts.state.clone();
            let exact = exact || self.problem.horizon.is_none();
            let landings =
                self.draws.landings(&state, &shifts, exact, &mut |part: &Expr| charts.enclose(part))?;
            let constraints =
                case.cell.constraints.iter().map(|constraint| constraint.compose(&state)).collect();
            let operators = vec![vec![identity()]];
            Ok(Jump {
                subdomain: Subdomain {
                    dimension: charts.dimension,
                    constraints,
                    state,
                    operators,
                    supplies: Vec::new(),
                },
                landings,
            })
        };
        by_law(plant, from_ref(cell), law, &self.layout.cuts)?.into_iter().map(jump).collect()
    }

    fn with_operator(&mut self, mut subdomain: Subdomain, operator: Vec<Action>) -> usize {
        subdomain.operators.push(operator);
        self.found.subdomains.push(subdomain);
        self.found.subdomains.len() - 1
    }

    /// Notes that these values of the barrier are read where the transition from `cell` lands. One that
    /// changes only the mode or the held inputs stays in the task.
    pub(super) fn note<'b>(
        &self,
        images: &mut Images,
        transition: &Transition,
        cell: &Cell,
        values: impl Iterator<Item = &'b Blend>,
    ) -> Result<(), Rejection> {
        if let Some(mode) =
            transition.mode.filter(|_| transition.next[..self.held.start].iter().any(Option::is_some))
        {
            let tail = self.layout.events.map_or(0, |events| events.tail);
            images
                .entry((mode, image(&self.problem.plant, transition, cell, tail)?))
                .or_default()
                .extend(nodes(values));
        }
        Ok(())
    }

    /// Wherever the barrier is read after a transition, it is at least 0 and at least the true value.
    pub(super) fn landings(&mut self, index: usize, task: &Task, images: Images) -> Result<(), Rejection> {
        let success = Value::Constant(Rational::ZERO);
        for ((mode, image), nodes) in images {
            let nodes = Vec::from_iter(nodes);
            self.above(index, mode, &Zone::new(image.clone(), success.clone(), "any landing"), &nodes)?;
            for zone in task.landings.iter().filter(|zone| zone.value != success) {
                if let Some(cell) = zone.cell.intersect(&image) {
                    self.above(
                        index,
                        mode,
                        &Zone::new(cell, zone.value.clone(), format!("landing: {}", zone.cause)),
                        &nodes,
                    )?;
                }
            }
        }
        Ok(())
    }
}

fn in_force<'a>(schedule: &'a Schedule, time: &Rational) -> &'a Stage {
    schedule.iter().find(|stage| stage.until > *time).unwrap_or(&schedule[schedule.len() - 1])
}

fn nodes<'a>(values: impl Iterator<Item = &'a Blend>) -> Vec<usize> {
    values.flatten().map(|(node, _)| *node).collect::<BTreeSet<_>>().into_iter().collect()
}

fn mean(landings: Landings) -> Vec<Action> {
    let action = |(weight, point)| Action {
        factor: Poly::constant(weight),
        derivative: Vec::new(),
        point: Some(point),
    };
    landings.points.into_iter().map(action).collect()
}
