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
        let exact = (Rational::ONE - failure).clamp(Rational::ZERO, Rational::ONE);
        let unit = printed_unit(&exact);
        let probability = Rational::from((exact / &unit).floor()) * unit;
        let total = weights.iter().fold(Rational::ZERO, |sum, (_, weight)| sum + weight);
        let count = int(weights.len() as i64);
        let part = |weight: Rational| if total.is_zero() { Rational::ONE / &count } else { weight / &total };
        let shares =
            weights.into_iter().map(|(name, weight)| (name, part(weight) * (Rational::ONE - &probability)));
        Self { from: from.into(), shares: shares.collect(), probability }
    }

    pub fn from(&self) -> &str {
        &self.from
    }

    /// Rounded down to a short decimal.
    pub fn probability(&self) -> &Rational {
        &self.probability
    }

    /// The bound on failure, split among the tasks. Only the sum is proved.
    pub fn shares(&self) -> &[(String, Rational)] {
        &self.shares
    }
}

/// The value of the last digit with which a probability is printed.
pub fn printed_unit(probability: &Rational) -> Rational {
    let unit = |digits: isize| int(10).pow(-digits);
    let leads = |&digits: &isize| *probability < unit(digits) || Rational::ONE - probability <= unit(digits);
    let leading = (1..MAX_DIGITS).take_while(leads).last().unwrap_or(0);
    unit((leading + TELLING_DIGITS).clamp(MIN_DIGITS, MAX_DIGITS))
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
    let weight = |index: usize| Rational::from(proof.blame.get(index).copied().unwrap_or(0));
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
}
