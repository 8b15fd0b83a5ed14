//! The flow obligation: ψ + Σ gain·supply − ∂B/∂t − LB − λB ≥ 0 on the stay set.

use super::cases::{Case, by_landing, by_law};
use super::draws::{Landings, draws_in};
use super::events::Images;
use super::generator::{Effect, Generators, generators};
use super::guards::merged;
use super::spline::Slice;
use super::time_change::divide_by_faces;
use super::{IDENTITY, Lister, identity};
use crate::controller::Schedule;
use crate::exact::{Expr, Poly, Var, int};
use crate::proof::obligation::{Action, Kind, Obligation, Operator, Scalar, Subdomain};
use crate::proof::polynomial::least_positive_value;
use crate::proof::rejection::Rejection;
use crate::tasks::{Task, Value};
use std::collections::BTreeMap;

/// LB, as an operator on each barrier and mode that it reads, plus a constant.
struct Generator {
    parts: BTreeMap<(usize, usize), Operator>,
    constant: Poly,
}

impl Lister<'_> {
    pub(super) fn flow(
        &mut self,
        index: usize,
        task: &Task,
        schedule: &Schedule,
        images: &mut Images,
    ) -> Result<(), Rejection> {
        let plant = &self.problem.plant;
        for (stage, times) in self.stages(task, schedule) {
            let slices = self.splines.slices(task.barrier, &times);
            for (mode, law) in stage.modes.iter().enumerate() {
                let (mut terms, cells) = (plant.modes[mode].clone(), self.guards.flowing(mode, &task.stay));
                self.running(index).for_each(|timer| terms.drift[timer] = Expr::number(int(1)));
                let reads = |k: usize| terms.drift.iter().any(|drift| drift.uses(Var::Input(k)));
                let law =
                    Some(law).filter(|_| terms.events().count() == 0 || (0..plant.inputs.len()).any(reads));
                for case in
                    by_landing(plant, (index, task), mode, by_law(plant, &cells, law, &self.layout.cuts)?)?
                {
                    let generators =
                        generators(self.problem, self.draws, &terms, &case, self.layout.enclosure_degree)?;
                    for extreme in &generators.extremes {
                        let generator = self.assemble((index, mode), &case, &generators, extreme);
                        self.flow_on(index, mode, (&case, &generators), generator, &slices)?;
                    }
                }
                for (position, transition) in terms.transitions.iter().enumerate() {
                    if transition.rate().is_some()
                        && !draws_in(&transition.shifts(), plant.draws.len()).is_empty()
                    {
                        let (jump, values) =
                            (merged(plant, mode, &[position]), slices.iter().map(|slice| &slice.value));
                        cells.iter().try_for_each(|cell| self.note(images, &jump, cell, values.clone()))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn assemble(
        &self,
        (index, mode): (usize, usize),
        case: &Case,
        generators: &Generators,
        extreme: &[Poly],
    ) -> Generator {
        let own = (self.problem.tasks[index].barrier, mode);
        let mut parts = BTreeMap::<_, Operator>::new();
        let (mut constant, mut leaving) = (Poly::zero(), Poly::zero());
        let mut act = |target, factor: &Poly, derivative: &[usize], point: Option<&Vec<Poly>>| {
            if !factor.is_zero() {
                let action =
                    Action { factor: factor.clone(), derivative: derivative.to_vec(), point: point.cloned() };
                parts.entry(target).or_default().push(action);
            }
        };
        for (effect, factor) in generators.effects.iter().zip(extreme) {
            match effect {
                Effect::Derivative(states) => {
                    act(own, factor, states, None);
                    continue;
                }
                Effect::Switch(mode) => act((own.0, *mode), factor, &[], None),
                Effect::Jump(jump) => match &case.landings[*jump] {
                    Some(Value::Task(next)) => {
                        let Landings { points, tail } = &generators.landings[*jump];
                        for (weight, point) in points {
                            let point = self.restarted(point, index, *next);
                            act(
                                (self.problem.tasks[*next].barrier, own.1),
                                &factor.scaled(weight),
                                &[],
                                Some(&point),
                            );
                        }
                        constant = &constant + &factor.scaled(&(tail * &self.problem.failure));
                    }
                    Some(Value::Constant(level)) => constant = &constant + &factor.scaled(level),
                    None => continue,
                },
            }
            leaving = &leaving + factor;
        }
        act(own, &(&Poly::constant(self.layout.decay()) - &leaving), &[], None);
        if let Some(multiplier) = self.layout.multiplier() {
            let multiplier = multiplier.compose(&generators.state);
            act(own, &multiplier, &[], None);
            constant = &constant - &multiplier.scaled(&least_positive_value(self.problem));
        }
        if self.layout.time_change {
            let factors = parts.values_mut().flatten().map(|action| &mut action.factor);
            divide_by_faces(&mut factors.chain([&mut constant]).collect::<Vec<_>>(), generators.dimension);
        }
        Generator { parts, constant }
    }

    fn flow_on(
        &mut self,
        index: usize,
        mode: usize,
        (case, generators): (&Case, &Generators),
        generator: Generator,
        slices: &[Slice],
    ) -> Result<(), Rejection> {
        let task = &self.problem.tasks[index];
        let (targets, operators): (Vec<_>, Vec<_>) = generator.parts.into_iter().unzip();
        let subdomain = self.found.subdomains.len();
        self.found.subdomains.push(Subdomain {
            dimension: generators.dimension,
            constraints: case
                .cell
                .constraints
                .iter()
                .map(|constraint| constraint.compose(&generators.state))
                .collect(),
            state: generators.state.clone(),
            operators: [vec![identity()]].into_iter().chain(operators).collect(),
            supplies: generators.supplies.iter().map(|supply| supply.scaled(&self.shares)).collect(),
        });
        let growth = self.layout.duration(self.problem).map(|_| Scalar::Growth).into_iter();
        let scalars: Vec<Scalar> = growth.chain((0..self.problem.supplies.len()).map(Scalar::Gain)).collect();
        let weight = -&self.shares;
        for slice in slices {
            let in_time = self.terms((task.barrier, mode), &slice.slope, &weight, IDENTITY);
            let in_space = targets.iter().enumerate().flat_map(|(position, &target)| {
                self.terms(target, &slice.value, &weight, IDENTITY + 1 + position)
            });
            let terms = in_time.into_iter().chain(in_space).collect();
            let mut name = format!("flow obligation of task {}{}", task.name, self.in_mode(mode));
            if self.layout.time_degree > 0 {
                name += &format!(" for t in [{}, {}]", slice.piece.lo, slice.piece.hi);
            }
            self.push(Obligation {
                kind: Kind::Flow,
                name,
                task: Some(index),
                subdomain,
                terms,
                scalars: scalars.clone(),
                constant: generator.constant.scaled(&weight),
            })?;
        }
        Ok(())
    }
}
