//! A problem with events, as flows and jumps that resemble it, for designing laws.

use crate::exact::{Expr, Func, Rational, Var, int, ratio};
use crate::float::{rounded, to_f64};
use crate::model::{Condition, Mode, Transition, Trigger};
use crate::tasks::{Plant, Problem, Standard, Standardised, Task, Value, Zone};

use super::settings::{GUARD_RATE, GUARD_STEEPNESS};

/// A tick becomes its mean drift and its variance, a guard a high rate, and a draw two values.
pub fn averaged(problem: &Problem) -> Problem {
    let plant = &problem.plant;
    let duration = problem.horizon.clone().unwrap_or(Rational::ONE);
    let modes = plant.modes.iter().map(|mode| average(plant, mode, &duration)).collect();
    let task = |(index, task): (usize, &Task)| {
        // Ticks that have become flows cross borders to get to where they landed.
        let ways_out = task
            .landings
            .iter()
            .filter(|zone| zone.value != Value::Task(index) && plant.modes.iter().any(|mode| !mode.flows()));
        let touching = ways_out.flat_map(|zone| {
            task.stay
                .iter()
                .filter_map(|cell| Some(Zone { cell: cell.intersect(&zone.cell)?, ..zone.clone() }))
        });
        let borders = task.borders.iter().map(|zone| Zone { spared_modes: Vec::new(), ..zone.clone() });
        Task { borders: borders.chain(touching).collect(), ..task.clone() }
    };
    Problem {
        plant: Plant { modes, draws: Vec::new(), ..plant.clone() },
        tasks: problem.tasks.iter().enumerate().map(task).collect(),
        ..problem.clone()
    }
}

fn average(plant: &Plant, mode: &Mode, duration: &Rational) -> Mode {
    let mut averaged = Mode { transitions: Vec::new(), ..mode.clone() };
    for transition in &mode.transitions {
        // The shifts with each draw this many deviations from its mean.
        let shifts = |deviations: &dyn Fn(usize) -> i64| -> Vec<Expr> {
            let value = |var| match var {
                Var::Draw(k) => Some(typical(plant.draws[k].standardised(), deviations(k))),
                _ => None,
            };
            (0..plant.states.len()).map(|state| transition.shift(state).substitute(&value)).collect()
        };
        let rate = match &transition.trigger {
            Trigger::Rate(rate) => rate.clone(),
            Trigger::Guard(guard) => {
                let depth = &depth(guard) * &Expr::number(int(GUARD_STEEPNESS));
                let share = Expr::minimum(
                    Expr::maximum(&depth + &Expr::number(int(1)), Expr::zero()),
                    Expr::number(int(1)),
                );
                &share * &Expr::number(int(GUARD_RATE) / duration)
            }
            Trigger::Period(period) => Expr::number(Rational::ONE / period),
        };
        averaged
            .transitions
            .extend(transition.mode.map(|to| Transition::switch(rate.clone(), to, plant.states.len())));
        if let Trigger::Period(period) = &transition.trigger {
            averaged
                .drift
                .iter_mut()
                .zip(shifts(&|_| 0))
                .for_each(|(drift, shift)| *drift = &*drift + &(&shift * &rate));
            let scale = Expr::number(rounded(0.5 / to_f64(period).sqrt(), 6));
            for draw in (0..plant.draws.len())
                .filter(|&k| transition.expressions().any(|expr| expr.uses(Var::Draw(k))))
            {
                let [high, low] = [1, -1].map(|side| shifts(&|k| side * i64::from(k == draw)));
                averaged
                    .diffusion
                    .push(high.iter().zip(&low).map(|(high, low)| &(high - low) * &scale).collect());
            }
        } else if transition.next.iter().any(Option::is_some) {
            let idle = |var| {
                if let Var::Input(k) = var {
                    Some(Expr::number(plant.inputs[k].1.hull().centre()))
                } else {
                    None
                }
            };
            let half = &rate * &Expr::number(ratio(1, 2));
            averaged.transitions.extend([1, -1].map(|side| {
                Transition::jump(half.clone(), &shifts(&|_| side)).map(&|expr| expr.substitute(&idle))
            }));
        }
    }
    averaged
}

/// A draw's mean, plus some of its standard deviations.
fn typical(Standardised { offset, scale, standard }: Standardised, deviations: i64) -> Expr {
    let number = |numerator, denominator| Expr::number(ratio(numerator, denominator));
    let (mean, deviation) = match standard {
        Standard::Normal => (number(0, 1), number(1, 1)),
        Standard::Uniform => (number(1, 2), number(289, 1000)),
        Standard::Exponential => (number(1, 1), number(1, 1)),
        Standard::Bernoulli(p) => (p.clone(), Expr::call(Func::Sqrt, &p * &(&number(1, 1) - &p))),
    };
    &offset + &(&scale * &(&mean + &(&deviation * &number(deviations, 1))))
}

/// Positive inside the condition and negative outside.
fn depth(condition: &Condition) -> Expr {
    let join = |parts: &[Condition], pick: fn(Expr, Expr) -> Expr, empty| {
        parts.iter().map(depth).reduce(pick).unwrap_or(Expr::number(int(empty)))
    };
    match condition {
        Condition::Positive { value, .. } => value.clone(),
        Condition::Not(inner) => -&depth(inner),
        Condition::And(parts) => join(parts, Expr::minimum, 1),
        Condition::Or(parts) => join(parts, Expr::maximum, -1),
        Condition::Count { each, .. } => depth(each),
    }
}
