//! What the ties of a start region say about single instances.
//!
//! A tie that is a sum bounds each of its terms by the most that the others can be.

use super::Network;
use super::atoms::{Atom, Count, Test, as_own, not};
use super::class_sets::BITS;
use super::instances::Instances;
use super::knowledge::Extent;
use super::totals::{branches, sum};
use super::wiring::has_members;
use crate::exact::{Expr, Node, Rational};
use crate::model::Condition;
use crate::sets::expanded;

/// How many comparisons and terms are used, and how often each. Leaving some out only widens the start.
const MAX_COMPARISONS: usize = 32;
const MAX_TERMS: usize = 16;
const ROUNDS: usize = 2;

/// An expression that is not negative, for each instance of a run if there is one.
type Inequality = (Option<Instances>, Expr);

impl Network<'_> {
    /// Counts of one instance that are false wherever `test` holds.
    pub(super) fn excluded_by_ties(&self, test: &Test) -> Vec<Count> {
        let mut inequalities = Vec::new();
        self.inequalities(test, true, &mut inequalities);
        inequalities.truncate(MAX_COMPARISONS);
        let mut absent = self.atoms.excluded_by(test, true);
        let plain = absent.len();
        for (counted, excess) in (0..ROUNDS).flat_map(|_| &inequalities) {
            let boxes = self.boxes(&absent, Extent::Domain);
            let most = |expr: &Expr, run| Some(boxes.range(expr, run).ok()?.outward(BITS).hi);
            let found = match counted {
                Some(run) => {
                    let parts = if let Node::Add(parts) = excess.node() {
                        parts.clone()
                    } else {
                        vec![excess.clone()]
                    };
                    let (others, own): (Vec<_>, Vec<_>) = parts.into_iter().partition(has_members);
                    let others = most(&run.specialise(self.model, &Expr::sum(others)), *run);
                    others.map(|others| vec![short_of(*run, Expr::sum(own), others)])
                }
                None => sum(excess).filter(|(terms, _)| terms.len() <= MAX_TERMS).and_then(
                    |(terms, threshold)| {
                        let each =
                            terms.iter().map(|(run, term)| most(term, *run)).collect::<Option<Vec<_>>>()?;
                        let all = terms
                            .iter()
                            .zip(&each)
                            .map(|((run, _), most)| most * Rational::from(run.count()));
                        let slack = all.fold(-threshold, |sum, most| sum + most);
                        Some(
                            terms
                                .into_iter()
                                .zip(each)
                                .map(|((run, term), own)| short_of(run, term, &slack - own))
                                .collect(),
                        )
                    },
                ),
            };
            absent.extend(found.into_iter().flatten());
        }
        absent.split_off(plain)
    }

    fn inequalities(&self, test: &Test, value: bool, found: &mut Vec<Inequality>) {
        match (test, value) {
            (Test::Not(inner), _) => self.inequalities(inner, !value, found),
            (Test::And(parts), true) | (Test::Or(parts), false) => {
                parts.iter().for_each(|part| self.inequalities(part, value, found));
            }
            (Test::Atom(atom), _) => match &self.atoms.list[*atom] {
                Atom::Tie(Condition::Count { family, at_least, each }) => {
                    let all = Instances::whole(self.model, *family);
                    if *at_least == if value { all.count() } else { 1 } {
                        conjuncts(&as_own(each, *family), value, Some(all), found);
                    }
                }
                Atom::Tie(tie) => conjuncts(tie, value, None, found),
                Atom::Count(_) => {}
            },
            _ => {}
        }
    }
}

/// Some instance of the run has `term + others < 0`.
fn short_of(instances: Instances, term: Expr, others: Rational) -> Count {
    let enough = Condition::Positive { value: &term + &Expr::number(others), strict: false };
    Count { instances, at_least: 1, each: not(&enough) }
}

fn conjuncts(condition: &Condition, value: bool, counted: Option<Instances>, found: &mut Vec<Inequality>) {
    match (condition, value) {
        (Condition::Not(inner), _) => conjuncts(inner, !value, counted, found),
        (Condition::And(parts), true) | (Condition::Or(parts), false) => {
            parts.iter().for_each(|part| conjuncts(part, value, counted, found));
        }
        (Condition::Positive { value: excess, .. }, _) => {
            let shortfalls = branches(&if value { -excess } else { excess.clone() });
            found.extend(shortfalls.iter().map(|shortfall| (counted, expanded(&-shortfall))));
        }
        _ => {}
    }
}
