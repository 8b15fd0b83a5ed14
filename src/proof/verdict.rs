//! What the checker vouches for. Nothing outside `proof` can construct it.

use super::local::LocalProof;
use crate::exact::{Rational, int};
use crate::tasks::{Problem, Value};
use std::collections::BTreeSet;

/// A float holds any decimal of this many digits.
const MAX_DIGITS: isize = 15;
const MIN_DIGITS: isize = 4;
/// How many digits follow the leading nines or zeros.
const TELLING_DIGITS: isize = 3;
/// A smaller positive risk is stated as 10 to the minus this, which a float still holds.
const LEAST_RISK_DIGITS: isize = 300;

/// One result for each start region, in the order of the `from` list.
#[derive(Clone, Debug)]
pub struct Verdict {
    results: Vec<Certified>,
    rule: String,
}

#[derive(Clone, Debug)]
pub struct Certified {
    from: String,
    probability: Rational,
    risk: Rational,
    shares: Vec<(String, Rational)>,
}

impl Verdict {
    pub(super) fn new(results: Vec<Certified>, rule: impl Into<String>) -> Self {
        Self { results, rule: rule.into() }
    }

    pub fn results(&self) -> &[Certified] {
        &self.results
    }

    /// How a network was composed, in words; empty for a single system.
    pub fn rule(&self) -> &str {
        &self.rule
    }
}

impl Certified {
    /// `failure` is a proved bound. It is shared among named parts in proportion to their weights.
    pub(super) fn new(from: &str, failure: &Rational, weights: Vec<(String, Rational)>) -> Self {
        let risk = if *failure <= Rational::ZERO {
            Rational::ZERO
        } else {
            let failure = failure.clone().clamp(int(10).pow(-LEAST_RISK_DIGITS), Rational::ONE);
            let unit = risk_unit(&failure);
            Rational::from((failure / &unit).ceil()) * unit
        };
        let probability = printed(&(Rational::ONE - &risk));
        let total = weights.iter().fold(Rational::ZERO, |sum, (_, weight)| sum + weight);
        let count = int(weights.len() as i64);
        let part = |weight: Rational| if total.is_zero() { Rational::ONE / &count } else { weight / &total };
        let shares = weights.into_iter().map(|(name, weight)| (name, part(weight) * &risk)).collect();
        Self { from: from.into(), probability, risk, shares }
    }

    pub fn from(&self) -> &str {
        &self.from
    }

    /// Rounded down to a short decimal.
    pub fn probability(&self) -> &Rational {
        &self.probability
    }

    /// The bound on failure, rounded up to a short decimal. It is 0 only if failure is impossible.
    /// Compare this, and not the probability, with a target: it has digits beyond a float's row of nines.
    pub fn risk(&self) -> &Rational {
        &self.risk
    }

    /// The bound on failure, split among the tasks. Only the sum is proved.
    pub fn shares(&self) -> &[(String, Rational)] {
        &self.shares
    }
}

/// Rounded down to a short decimal that a float holds.
pub fn printed(probability: &Rational) -> Rational {
    let unit = risk_unit(&(Rational::ONE - probability)).max(int(10).pow(-MAX_DIGITS));
    Rational::from((probability / &unit).floor()) * unit
}

/// The value of the last digit with which a risk is stated.
pub fn risk_unit(risk: &Rational) -> Rational {
    let unit = |digits: isize| int(10).pow(-digits);
    let zeros = (1..=LEAST_RISK_DIGITS).take_while(|&digits| *risk <= unit(digits)).count();
    let nines = (1..=MAX_DIGITS - TELLING_DIGITS).take_while(|&digits| Rational::ONE - risk < unit(digits));
    unit((zeros.max(nines.count()) as isize + TELLING_DIGITS).max(MIN_DIGITS))
}

/// The tasks that a path from one start can go through, with the weights that the proof gives them.
pub(super) fn blame(problem: &Problem, proof: &LocalProof, start: usize) -> Vec<(String, Rational)> {
    let mut pending: Vec<_> = problem.starts[start].zones.iter().collect();
    let mut reached = BTreeSet::new();
    while let Some(zone) = pending.pop() {
        if let Value::Task(index) = zone.value
            && reached.insert(index)
        {
            let task = &problem.tasks[index];
            pending.extend(task.borders.iter().chain(&task.landings).chain(&task.endings));
        }
    }
    let weight = |index: usize| Rational::from(proof.shares().get(index).copied().unwrap_or(0));
    reached.into_iter().map(|index| (problem.tasks[index].name.clone(), weight(index))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::ratio;

    #[test]
    fn probabilities_round_down_and_stay_within_0_and_1() {
        let printed = |failure: Rational| Certified::new("start", &failure, Vec::new()).probability;
        assert_eq!(printed(ratio(1, 3)), ratio(6666, 10_000));
        assert_eq!(printed(ratio(1, 3_000_000)), ratio(999_999_666, 1_000_000_000));
        assert_eq!(printed(int(10).pow(-30)), Rational::ONE - int(10).pow(-15));
        assert_eq!(printed(int(0)), int(1));
        assert_eq!(printed(int(7)), int(0));
    }

    #[test]
    fn risks_round_up_and_are_0_only_if_failure_is_impossible() {
        let stated = |failure: Rational| Certified::new("start", &failure, Vec::new()).risk;
        let tiny = |exponent: isize| int(10).pow(-exponent);
        assert_eq!(stated(ratio(1, 3)), ratio(3334, 10_000));
        assert_eq!(stated(ratio(1, 3) * tiny(22)), int(334) * tiny(25));
        assert_eq!(stated(ratio(1001, 1000) * tiny(300)), int(101) * tiny(302));
        assert_eq!(stated(tiny(5000)), tiny(300));
        assert_eq!(stated(int(0)), int(0));
        assert_eq!(stated(Rational::ONE - tiny(30)), int(1));
    }
}
