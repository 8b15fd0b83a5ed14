//! Bounds on hazards that take many instances at once. The instances' noises are independent, so a product
//! of their supermartingales is one too, and the risk falls exponentially with their number.

use super::potential::Potential;
use crate::exact::{Func, Interval, Rational, rational};
use crate::network::{Collective, Count, Plan};
use serde::{Deserialize, Serialize};

/// Why one total stays below its threshold. The lists are per class, with `None` where it adds nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Product {
    /// For a count: Π (a + (1 − a)·B), where B is an instance's barrier against ever being counted.
    Chernoff {
        /// a, above 0 and at most 1.
        #[serde(with = "rational::text")]
        floor: Rational,
        /// Positions in `NetworkProof::locals`. Without one, B is 1.
        locals: Vec<Option<usize>>,
    },
    /// exp(Σ V), where V is at least `scale` times an instance's summand.
    Exponential {
        /// κ.
        #[serde(with = "rational::text")]
        rate: Rational,
        #[serde(with = "rational::text")]
        scale: Rational,
        potentials: Vec<Option<Potential>>,
    },
}

impl Product {
    /// Whether it has a local proof for a class.
    pub(super) fn proves(&self, class: usize) -> bool {
        matches!(self, Self::Chernoff { locals, .. } if locals.get(class).is_some_and(Option::is_some))
    }
}

/// Rounded up. `None` if it is too large to write down.
fn exp(exponent: Rational) -> Option<Rational> {
    Some(Func::Exp.range(&Interval::point(exponent)).ok()?.hi)
}

fn log(value: Rational) -> Option<Interval> {
    Func::Log.range(&Interval::point(value)).ok()
}

/// `chances` has, per class, a bound on the chance that one instance is counted.
pub fn chernoff(plan: &Plan, count: &Count, floor: &Rational, chances: &[Rational]) -> Rational {
    let bound = || {
        let uncounted = Rational::from(count.instances.count() - count.at_least);
        let mut exponent = -log(floor.clone()).filter(|_| *floor <= Rational::ONE)?.lo * uncounted;
        for (class, chance) in
            plan.classes.iter().zip(chances).filter(|(class, _)| count.instances.covers(class.instances))
        {
            exponent +=
                log(floor + (Rational::ONE - floor) * chance)?.hi * Rational::from(class.instances.count());
        }
        exp(exponent)
    };
    bound().unwrap_or(Rational::ONE).min(Rational::ONE)
}

/// The potentials must have been checked, with a rate and a scale above 0.
pub fn exponential(
    plan: &Plan,
    Collective { span, total, .. }: &Collective,
    (rate, scale): (&Rational, &Rational),
    potentials: &[Option<Potential>],
    origin: usize,
) -> Rational {
    let (mut level, mut start) = (Rational::ZERO, Rational::ZERO);
    for (class, potential) in
        plan.classes.iter().zip(potentials).filter_map(|(class, each)| Some((class, each.as_ref()?)))
    {
        level += &potential.level * Rational::from(class.instances.count());
        start += &potential.starts[origin] * Rational::from(class.instances.count());
    }
    let bound = || {
        let memory = Func::Exp.range(&Interval::point(-(rate * &span.lo))).ok()?;
        let margin = &level - scale * total.threshold();
        let at_first = exp(memory.scaled(&(&start - &level)).hi + &margin)?;
        Some(if span.is_point() {
            at_first
        } else {
            at_first + rate * (&span.hi - &span.lo) * exp(margin - Rational::ONE)?
        })
    };
    bound().unwrap_or(Rational::ONE).min(Rational::ONE)
}
