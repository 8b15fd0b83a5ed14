//! States that take only whole multiples of a step, such as counts.
//!
//! A cover holds the closure of its set, so a count at a threshold would lie on both sides of it. Moving
//! each threshold between two multiples changes no label, and cells can then shrink to the multiples.

use super::derive::derive;
use super::problem::{Limits, Plant, Problem, Zone};
use super::system::System;
use crate::diagnostics::Diagnostic;
use crate::exact::packed::common_bits;
use crate::exact::{Expr, Func, Interval, Node, Poly, Rational, Var, int};
use crate::logic::Dfa;
use crate::model::{Condition, Distribution, Spec, Start};
use crate::sets::{Cell, Cover, Set};
use dashu_base::Gcd;

/// A step that still shrinks after this many transitions is given up, as under `next(x) = x/2`.
const MAX_ROUNDS: usize = 8;
const MAX_STEP_BITS: usize = 256;

/// The tasks, on a lattice if the system has one and its expressions are defined between the points.
pub fn derive_with_counts(system: &System, spec: &Spec, dfa: &Dfa) -> Result<Problem, Diagnostic> {
    let on_lattice =
        |lattice: Lattice| Some(lattice.shrink(derive(&lattice.separate(system), spec, dfa).ok()?));
    Lattice::of(system, spec).and_then(on_lattice).map_or_else(|| derive(system, spec, dfa), Ok)
}

/// Per state, a number of which it is always a whole multiple.
struct Lattice(Vec<Option<Rational>>);

impl Lattice {
    /// `None` unless some state that a transition moves has a step.
    fn of(system: &System, spec: &Spec) -> Option<Self> {
        let plant = &system.plant;
        let transitions = || plant.modes.iter().flat_map(|mode| &mode.transitions);
        let is_count = |k: usize| {
            let mut flows = plant.modes.iter().flat_map(|mode| mode.diffusion.iter().chain([&mode.drift]));
            flows.all(|column| column[k].is_zero()) && transitions().any(|moved| moved.next[k].is_some())
        };
        let mut lattice = Self((0..plant.states.len()).map(|k| is_count(k).then(|| int(0))).collect());
        lattice.0.iter().any(Option::is_some).then_some(())?;
        let domain = Cover::between(&system.domain)?;
        let start = |start: &Start| domain.within(&Set::new(&system.regions[start.region].condition));
        for cell in spec.starts.iter().map(start).flat_map(|start| start.cells()) {
            for (step, side) in lattice.0.iter_mut().zip(cell.bounds) {
                *step = step.take().filter(|_| side.is_point()).map(|step| gcd(&step, &side.lo));
            }
        }
        for round in 0.. {
            let after = |(k, step): (usize, &Option<Rational>)| {
                let mut values = transitions().filter_map(|transition| transition.next[k].as_ref());
                let finer = values
                    .try_fold(step.clone()?, |step, next| Some(gcd(&step, &lattice.step(next, plant)?)));
                finer.filter(|finer| round < MAX_ROUNDS || Some(finer) == step.as_ref())
            };
            let next: Vec<_> = lattice.0.iter().enumerate().map(after).collect();
            if std::mem::replace(&mut lattice.0, next) == lattice.0 {
                break;
            }
        }
        lattice.0.iter().flatten().any(|step| !step.is_zero()).then_some(lattice)
    }

    /// A number of which `expr` is a whole multiple whenever the states are on the lattice.
    fn step(&self, expr: &Expr, plant: &Plant) -> Option<Rational> {
        let mut steps = expr.children().into_iter().map(|child| self.step(child, plant));
        match expr.node() {
            Node::Number(value) => Some(gcd(value, value)),
            Node::Var(Var::State(k)) => self.0.get(*k)?.clone(),
            Node::Var(Var::Draw(k)) => {
                matches!(plant.draws[*k].distribution, Distribution::Bernoulli { .. }).then(|| int(1))
            }
            Node::Var(Var::Input(k)) => match &plant.inputs[*k].1 {
                Limits::Finite(values) => Some(values.iter().fold(int(0), |step, value| gcd(&step, value))),
                Limits::Range(_) => None,
            },
            Node::Add(_) | Node::Min(..) | Node::Max(..) | Node::Call(Func::Abs, _) => {
                steps.try_fold(int(0), |all, step| Some(gcd(&all, &step?)))
            }
            Node::Mul(_) => steps.try_fold(int(1), |all, step| Some(all * step?)),
            Node::Pow(_, exponent) => Some(steps.next()??.pow(*exponent as isize)),
            _ => None,
        }
        .filter(|step| common_bits([step].into_iter()).is_ok_and(|bits| bits <= MAX_STEP_BITS))
    }

    /// A system with the same paths and labels, in which no point of the lattice lies on a threshold.
    fn separate(&self, system: &System) -> System {
        let mut apart = system.clone();
        for (k, (lo, hi)) in apart.domain.iter_mut().enumerate() {
            let state = Expr::var(Var::State(k));
            *lo = &*lo - &self.half_step(&(&state - lo), &system.plant);
            *hi = &*hi + &self.half_step(&(&state - hi), &system.plant);
        }
        apart
            .regions
            .iter_mut()
            .for_each(|region| self.move_thresholds(&mut region.condition, &system.plant));
        apart
    }

    fn half_step(&self, expr: &Expr, plant: &Plant) -> Expr {
        Expr::number(self.step(expr, plant).unwrap_or_default() / int(2))
    }

    fn move_thresholds(&self, condition: &mut Condition, plant: &Plant) {
        match condition {
            Condition::Positive { value, strict: true } => *value = &*value - &self.half_step(value, plant),
            Condition::Positive { value, strict: false } => *value = &*value + &self.half_step(value, plant),
            Condition::Not(inner) | Condition::Count { each: inner, .. } => {
                self.move_thresholds(inner, plant)
            }
            Condition::And(parts) | Condition::Or(parts) => {
                parts.iter_mut().for_each(|part| self.move_thresholds(part, plant));
            }
        }
    }

    /// Shrinks cells to their points of the lattice. Borders stay, so that each task is still enclosed.
    fn shrink(&self, mut problem: Problem) -> Problem {
        let plant = problem.plant.clone();
        let shrink = |zones: &mut Vec<Zone>| {
            let shrunk = |zone: Zone| Some(Zone { cell: self.cell(&zone.cell, &plant)?, ..zone });
            *zones = std::mem::take(zones).into_iter().filter_map(shrunk).collect();
        };
        problem.starts.iter_mut().for_each(|start| shrink(&mut start.zones));
        for task in &mut problem.tasks {
            task.stay = task.stay.iter().filter_map(|cell| self.cell(cell, &plant)).collect();
            shrink(&mut task.landings);
            shrink(&mut task.endings);
        }
        for (k, (_, side)) in problem.plant.states.iter_mut().enumerate() {
            *side = self.side(k, side).filter(|side| !side.is_point()).unwrap_or_else(|| side.clone());
        }
        problem
    }

    /// `None` only if the cell holds no point of the lattice.
    fn cell(&self, cell: &Cell, plant: &Plant) -> Option<Cell> {
        let tight = |constraint: &Poly| {
            let constant = constraint.constant_term();
            let moving = constraint - &Poly::constant(constant.clone());
            let step = self.step(&Expr::from_poly(&moving, &|k| Expr::var(Var::State(k))), plant);
            &moving + &Poly::constant(round_down(&constant, step.as_ref()))
        };
        let cut = cell
            .constraints
            .iter()
            .try_fold(Cell::boxed(cell.bounds.clone()), |cell, g| cell.cut(&tight(g)))?;
        let sides = cut.bounds.iter().enumerate().map(|(k, side)| self.side(k, side));
        Cell::boxed(sides.collect::<Option<_>>()?).intersect(&cut)
    }

    fn side(&self, state: usize, side: &Interval) -> Option<Interval> {
        let step = self.0.get(state).and_then(Option::as_ref);
        let (lo, hi) = (-round_down(&-&side.lo, step), round_down(&side.hi, step));
        (lo <= hi).then(|| Interval::new(lo, hi))
    }
}

fn round_down(value: &Rational, step: Option<&Rational>) -> Rational {
    let step = step.filter(|step| !step.is_zero());
    step.map_or_else(|| value.clone(), |step| Rational::from((value / step).floor()) * step)
}

/// The largest number of which both are whole multiples; 0 if both are 0.
fn gcd(a: &Rational, b: &Rational) -> Rational {
    if a.is_zero() && b.is_zero() {
        return int(0);
    }
    let common = (a.numerator() * b.denominator()).gcd(b.numerator() * a.denominator());
    Rational::from_parts(common.into(), a.denominator() * b.denominator())
}
