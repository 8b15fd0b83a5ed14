//! Conditions on a sum of terms that each belong to one instance, such as a mean above a limit.

use super::Network;
use super::atoms::{Atom, Count, own_members, sole_member};
use super::instances::Instances;
use super::plan::Literal;
use super::wiring::has_members;
use crate::exact::{Expr, Func, Node, Rational, Var};
use crate::model::Condition;

/// The most `abs`, `min` and `max` of sums in one comparison.
const MAX_KINKS: usize = 3;

/// Holds where the sum of the instances' summands is at least `threshold`.
#[derive(Clone, Debug, PartialEq)]
pub enum Total {
    /// Each summand is 1 or 0.
    Count(Count),
    /// Each instance adds the terms that cover it, which are in its states and its index.
    Sum { terms: Vec<(Instances, Expr)>, threshold: Rational },
}

impl Total {
    pub fn threshold(&self) -> Rational {
        match self {
            Self::Count(count) => count.at_least.into(),
            Self::Sum { threshold, .. } => threshold.clone(),
        }
    }

    /// The instances that add something.
    pub fn runs(&self) -> Vec<Instances> {
        match self {
            Self::Count(count) => vec![count.instances],
            Self::Sum { terms, .. } => terms.iter().map(|(run, _)| *run).collect(),
        }
    }
}

impl Network<'_> {
    /// Totals of which one holds wherever an atom has this value; `None` if it is no such sum.
    pub fn totals(&self, literal @ Literal { atom, value }: Literal) -> Option<Vec<Total>> {
        match self.atoms.list.get(atom)? {
            Atom::Count(_) => Some(vec![Total::Count(self.as_count(literal)?)]),
            Atom::Tie(Condition::Positive { value: excess, .. }) => {
                let cases = branches(&if value { excess.clone() } else { -excess });
                cases
                    .iter()
                    .map(|excess| sum(excess).map(|(terms, threshold)| Total::Sum { terms, threshold }))
                    .collect()
            }
            Atom::Tie(_) => None,
        }
    }
}

/// Expressions whose largest is `expr`.
pub(super) fn branches(expr: &Expr) -> Vec<Expr> {
    fn split(expr: &Expr, sign: bool, kinks: &mut usize) -> Vec<Expr> {
        // A term of one named instance is a summand as it is.
        let is_named =
            sole_member(expr).is_some() && !expr.any(&|node| matches!(node, Node::Var(Var::State(_))));
        if *kinks >= MAX_KINKS || is_named {
            return vec![expr.clone()];
        }
        let mut either = |a: &Expr, b: &Expr| {
            *kinks += 1;
            [split(a, sign, kinks), split(b, sign, kinks)].concat()
        };
        match expr.node() {
            Node::Call(Func::Abs, a) if sign => either(a, &-a),
            Node::Max(a, b) if sign => either(a, b),
            Node::Min(a, b) if !sign => either(a, b),
            Node::Add(parts) => parts.iter().fold(vec![Expr::zero()], |sums, part| {
                split(part, sign, kinks)
                    .iter()
                    .flat_map(|case| sums.iter().map(move |sum| sum + case))
                    .collect()
            }),
            Node::Mul(parts) => match (&parts[..], parts[0].as_number()) {
                ([factor, rest], Some(number)) => split(rest, sign == (*number > Rational::ZERO), kinks)
                    .iter()
                    .map(|case| factor * case)
                    .collect(),
                _ => vec![expr.clone()],
            },
            _ => vec![expr.clone()],
        }
    }
    split(expr, true, &mut 0)
}

/// Terms of single instances, which add up to at least the number wherever `excess ≥ 0`.
pub(super) fn sum(excess: &Expr) -> Option<(Vec<(Instances, Expr)>, Rational)> {
    fn collect(expr: &Expr, factor: &Expr, terms: &mut Vec<(Instances, Expr)>) -> Option<Expr> {
        if !has_members(expr) {
            return Some(factor * expr);
        }
        match (expr.node(), sole_member(expr)) {
            (_, Some(instance)) => terms.push((instance, factor * &own_members(expr, &|_, _| true))),
            (Node::Add(parts), _) => {
                return parts
                    .iter()
                    .map(|part| collect(part, factor, terms))
                    .collect::<Option<Vec<_>>>()
                    .map(Expr::sum);
            }
            (Node::Mul(parts), _) => {
                let (moving, fixed): (Vec<_>, Vec<_>) = parts.iter().cloned().partition(has_members);
                let [moving] = &moving[..] else { return None };
                return collect(moving, &(factor * &Expr::product(fixed)), terms);
            }
            (Node::Sum { level, start, end, body }, _) => {
                let whole =
                    |end: &Expr| i64::try_from(end.as_number().filter(|end| end.is_int())?.floor()).ok();
                let (index, family) = (Expr::var(Var::Index(*level)), first_family(body)?);
                let term = own_members(body, &|source, read| source == family && *read == index);
                let term =
                    term.substitute(&|var| (var == Var::Index(*level)).then(|| Expr::var(Var::Index(0))));
                let run = Instances { family, start: whole(start)?, end: whole(end)? };
                if has_members(&term) {
                    return None;
                }
                terms.extend((run.start < run.end).then(|| (run, factor * &term)));
            }
            _ => return None,
        }
        Some(Expr::zero())
    }
    let mut terms = Vec::new();
    let constant = collect(excess, &Expr::number(Rational::ONE), &mut terms)?;
    let is_plain =
        |(_, term): &(_, Expr)| !term.any(&|node| matches!(node, Node::Mod(..) | Node::Sum { .. }));
    terms.iter().all(is_plain).then_some((terms, -constant.constant_range()?.hi))
}

fn first_family(expr: &Expr) -> Option<usize> {
    match expr.node() {
        Node::Member { family, .. } => Some(*family),
        _ => expr.children().into_iter().find_map(first_family),
    }
}
