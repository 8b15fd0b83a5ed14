//! How strongly wires pass on the deviations of states from their centres.
//!
//! Let e be a state's deviation, and δᵢ the change that all deviations cause in a wire's value at
//! instance i. Bounds on the slopes give |δᵢ| ≤ Σ slope·|e|, so δᵢᵖ ≤ Sᵖ⁻¹·Σ slope·eᵖ by Jensen's
//! inequality, where p is even and S is the sum of the slopes. Adding over i counts each source as
//! often as it is read.

use super::instances::{Instances, StateBoxes};
use super::obstacle::Obstacle;
use super::wiring::{Connection, fixed_count, has_members, in_indices};
use crate::exact::{Expr, Func, Interval, Node, Rational, Var, int, ratio, rational};
use crate::model::Model;
use std::collections::BTreeMap;

/// The most reads that are listed one by one when an index follows no known pattern.
const MAX_LISTED_READS: u64 = 1 << 20;
/// The precision to which slopes are rounded up.
const SLOPE_BITS: usize = 64;

/// For each connection, Σ over its targets of δᵖ ≤ Σ over its links of gain·(Σ over the sources of eᵖ).
#[derive(Clone, Debug)]
pub struct Link {
    /// A position in the list of connections.
    pub connection: usize,
    pub sources: Instances,
    pub state: usize,
    pub gain: Rational,
}

/// The links of every connection. The boxes must hold the centres as well as the states.
pub fn links(
    model: &Model,
    connections: &[Connection],
    boxes: &StateBoxes,
    power: u32,
) -> Result<Vec<Link>, Obstacle> {
    let mut links = Vec::new();
    for (position, connection) in connections.iter().enumerate() {
        let own = Counter { level: 0, first: connection.targets.start, count: connection.targets.count() };
        let mut reads = Vec::new();
        Scope { boxes, counters: vec![own] }.collect(&connection.rest, Rational::ONE, &mut reads)?;
        let per_target = |read: &Read| &read.slope * combinations(&read.scope.counters[1..]);
        let slopes = reads.iter().fold(Rational::ZERO, |sum, read| sum + per_target(read));
        let slopes = slopes.pow(power as isize - 1);
        for read in reads {
            let (indices, family) = (read.scope.range(&read.index)?, Instances::whole(model, read.family));
            let start = i64::try_from(indices.lo.floor()).unwrap_or(family.start);
            let end = i64::try_from(indices.hi.ceil()).map_or(family.end, |last| last.saturating_add(1));
            let Some(sources) = family.intersect(Instances { start, end, ..family }) else { continue };
            let gain = &slopes * &read.slope * read.scope.repeats(&read.index);
            links.push(Link { connection: position, sources, state: read.state, gain });
        }
    }
    Ok(links)
}

/// An index that takes at most the values `first..first + count`.
#[derive(Clone, Copy)]
struct Counter {
    level: usize,
    first: i64,
    count: u64,
}

fn combinations(counters: &[Counter]) -> Rational {
    counters.iter().fold(Rational::ONE, |product, counter| product * Rational::from(counter.count))
}

/// One place where a wire names a state.
struct Read<'a> {
    family: usize,
    index: Expr,
    state: usize,
    slope: Rational,
    scope: Scope<'a>,
}

/// The target's index, and then those of the enclosing sums.
#[derive(Clone)]
struct Scope<'a> {
    boxes: &'a StateBoxes,
    counters: Vec<Counter>,
}

impl<'a> Scope<'a> {
    fn range(&self, expr: &Expr) -> Result<Interval, Obstacle> {
        let var = |var| {
            let counter = self.counters.iter().find(|counter| var == Var::Index(counter.level));
            let Counter { first, count, .. } = *counter.expect("a wire's free variables are its indices");
            Interval::new(int(first), int(first - 1) + Rational::from(count))
        };
        let member = |family, indices: &Interval, state| self.boxes.state(family, indices, state);
        expr.range_with_members(&var, &member).map_err(Obstacle::from)
    }

    /// The chain rule, where `slope` bounds the wire's derivative with respect to `expr`.
    fn collect(&self, expr: &Expr, slope: Rational, reads: &mut Vec<Read<'a>>) -> Result<(), Obstacle> {
        if !has_members(expr) {
            return Ok(());
        }
        let mut through = |inner: &Expr, derivative: Expr| {
            let slope = rational::round_up(&(&slope * self.range(&derivative)?.magnitude()), SLOPE_BITS);
            self.collect(inner, slope, reads)
        };
        match expr.node() {
            Node::Add(_) | Node::Min(..) | Node::Max(..) => {
                expr.children().into_iter().try_for_each(|part| through(part, Expr::number(int(1))))
            }
            Node::Mul(parts) => parts.iter().enumerate().try_for_each(|(k, part)| {
                through(part, Expr::product(parts[..k].iter().chain(&parts[k + 1..]).cloned()))
            }),
            Node::Pow(base, power) => {
                through(base, &Expr::number(int((*power).into())) * &base.pow(power.saturating_sub(1)))
            }
            Node::Call(func, argument) => through(argument, steepness(*func, argument)),
            Node::Member { family, index, state } => {
                let (family, state) = (*family, *state);
                reads.push(Read { family, index: index.clone(), state, slope, scope: self.clone() });
                Ok(())
            }
            Node::Sum { level, start, end, body } => {
                let level = *level;
                if body.any(&|node| matches!(node, Node::Sum { level: inner, .. } if *inner == level)) {
                    return Err(Obstacle::Unsupported("two nested sums of a wire share an index".into()));
                }
                let count =
                    fixed_count(start, end).map_or_else(|| self.range(&(end - start)).map(|n| n.hi), Ok)?;
                let count = u64::try_from(count.max(int(0)).ceil())
                    .map_err(|_| Obstacle::Unbounded("a sum is too long".into()))?;
                if count == 0 {
                    return Ok(());
                }
                // Counting from the sum's start keeps a sliding window as short as it is.
                let body =
                    body.substitute(&|var| (var == Var::Index(level)).then(|| start + &Expr::var(var)));
                let mut inner = self.clone();
                inner.counters.push(Counter { level, first: 0, count });
                inner.collect(&body, slope, reads)
            }
            _ => Err(Obstacle::Unsupported("a wire takes the remainder of a state".into())),
        }
    }

    /// At most how many values of the indices name the same source.
    fn repeats(&self, index: &Expr) -> Rational {
        let all = combinations(&self.counters);
        let by_pattern = self.counters.iter().filter_map(|counter| {
            Some(&all / Rational::from(counter.count) * repeats_along(index, *counter)?)
        });
        by_pattern.min().or_else(|| self.listed_repeats(index)).unwrap_or(all)
    }

    fn listed_repeats(&self, index: &Expr) -> Option<Rational> {
        let (used, unused): (Vec<Counter>, Vec<Counter>) =
            self.counters.iter().partition(|counter| index.uses(Var::Index(counter.level)));
        let total = u64::try_from(combinations(&used).floor()).ok().filter(|&n| n <= MAX_LISTED_READS)?;
        let mut tally = BTreeMap::<Rational, u64>::new();
        for mut code in 0..total {
            let mut values = BTreeMap::new();
            for counter in &used {
                let value = int(counter.first) + Rational::from(code % counter.count);
                values.insert(Var::Index(counter.level), Expr::number(value));
                code /= counter.count;
            }
            let source = index.substitute(&|var| values.get(&var).cloned());
            *tally.entry(source.as_number()?.clone()).or_default() += 1;
        }
        Some(Rational::from(tally.into_values().max()?) * combinations(&unused))
    }
}

/// For an index `a·k + …` or `(a·k + …) % m`: how many values of k alone can name one source.
fn repeats_along(index: &Expr, counter: Counter) -> Option<Rational> {
    let step = |expr: &Expr| {
        in_indices(expr)?.derivative(counter.level).as_constant().filter(|step| !step.is_zero())
    };
    match index.node() {
        Node::Mod(value, modulus) => {
            // a·k is a multiple of m exactly when k is a multiple of the denominator of a/m.
            let turn = step(value)? / modulus.as_number().filter(|modulus| !modulus.is_zero())?;
            Some((Rational::from(counter.count) / Rational::from(turn.denominator().clone())).ceil().into())
        }
        _ => step(index).map(|_| Rational::ONE),
    }
}

/// An expression whose magnitude bounds the function's slope at `argument`.
fn steepness(func: Func, argument: &Expr) -> Expr {
    let of = |func| Expr::call(func, argument.clone());
    match func {
        Func::Sin | Func::Cos | Func::Tanh | Func::Atan | Func::Abs => Expr::number(int(1)),
        Func::Tan => &of(Func::Tan).pow(2) + &Expr::number(int(1)),
        Func::Exp => of(Func::Exp),
        Func::Log => of(Func::Reciprocal),
        Func::Sqrt => &Expr::number(ratio(1, 2)) * &Expr::call(Func::Reciprocal, of(Func::Sqrt)),
        Func::Reciprocal => of(Func::Reciprocal).pow(2),
    }
}
