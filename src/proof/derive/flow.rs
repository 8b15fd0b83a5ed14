//! The flow obligation: ψ + Σ gain·supply − ∂B/∂t − LB − λB ≥ 0 on the stay set.

use super::cases::{Case, cases};
use super::generator::{Effect, Generators, generators};
use super::spline::Slice;
use super::time_change::divide_by_faces;
use super::{IDENTITY, Lister, identity};
use crate::controller::Schedule;
use crate::exact::{Poly, int};
use crate::proof::obligation::{Action, Kind, Obligation, Operator, Scalar, Subdomain, Term};
use crate::proof::rejection::Rejection;
use crate::tasks::{Task, Value};
use std::collections::BTreeMap;

/// LB, as an operator on each barrier and mode that it reads, plus a constant.
struct Generator {
    parts: BTreeMap<(usize, usize), Operator>,
    constant: Poly,
}

impl Lister<'_> {
    pub(super) fn flow(&mut self, index: usize, task: &Task, schedule: &Schedule) -> Result<(), Rejection> {
        for (position, stage) in schedule.iter().enumerate() {
            let slices = self.splines.slices(task.barrier, schedule, position);
            if slices.is_empty() {
                continue;
            }
            for (mode, law) in stage.modes.iter().enumerate() {
                for case in cases(&self.problem.plant, task, mode, law, &self.layout.cuts)? {
                    let generators = generators(self.problem, mode, &case, self.layout.enclosure_degree)?;
                    for extreme in &generators.extremes {
                        let generator = self.assemble((task.barrier, mode), &case, &generators, extreme);
                        self.flow_on(index, mode, (&case, &generators), generator, &slices)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn assemble(
        &self,
        own: (usize, usize),
        case: &Case,
        generators: &Generators,
        extreme: &[Poly],
    ) -> Generator {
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
                        act(
                            (self.problem.tasks[*next].barrier, own.1),
                            factor,
                            &[],
                            Some(&generators.points[*jump]),
                        );
                    }
                    Some(Value::Constant(level)) => constant = &constant + &factor.scaled(level),
                    None => continue,
                },
            }
            leaving = &leaving + factor;
        }
        act(own, &(&Poly::constant(self.layout.decay()) - &leaving), &[], None);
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
            supplies: generators.supplies.clone(),
        });
        let growth = self.layout.duration(self.problem).map(|_| Scalar::Growth).into_iter();
        let scalars: Vec<Scalar> = growth.chain((0..self.problem.supplies.len()).map(Scalar::Gain)).collect();
        for slice in slices {
            let in_time = slice.slope.iter().map(|(node, weight)| Term {
                weight: -weight,
                operator: IDENTITY,
                component: self.splines.component(task.barrier, mode, *node),
            });
            let in_space = targets.iter().enumerate().map(|(position, &(barrier, mode))| Term {
                weight: int(-1),
                operator: IDENTITY + 1 + position,
                component: self.splines.component(barrier, mode, slice.node),
            });
            let mut name = format!("flow obligation of task {}{}", task.name, self.in_mode(mode));
            if self.layout.time_degree > 0 {
                name += &format!(" for t in [{}, {}]", slice.piece.lo, slice.piece.hi);
            }
            self.push(Obligation {
                kind: Kind::Flow,
                name,
                task: Some(index),
                subdomain,
                terms: in_time.chain(in_space).collect(),
                scalars: scalars.clone(),
                constant: -&generator.constant,
            })?;
        }
        Ok(())
    }
}
