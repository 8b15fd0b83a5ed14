//! The box over which an expression's variables range.

use std::collections::BTreeMap;

use super::obligation::SumRange;
use crate::exact::{Expr, Func, Interval, Node, Rational, Var, int};
use crate::model::{Bounded, Distribution, Family, InputValues, Subsystem};

/// An unbounded draw is followed this many deviations or means from its centre. What lies further has
/// a probability below 1e-340, which no printed risk can show.
const NORMAL_REACH: i64 = 40;
const EXPONENTIAL_REACH: i64 = 800;

/// What the variables of an expression mean.
pub(super) struct Context<'a> {
    pub subsystems: &'a [Subsystem],
    pub families: &'a [Family],
    pub horizon: Option<&'a Rational>,
    /// The family whose states, inputs and parameters are named directly.
    pub own: Option<&'a Family>,
    /// The values of `Var::Index(0)`.
    pub indices: std::ops::Range<i64>,
    pub internals: Vec<Option<Interval>>,
}

/// The values that a side of the box takes between its ends.
pub(super) enum Values {
    Real,
    Whole,
    /// In ascending order.
    Among(Vec<Rational>),
}

/// In a flattened expression, side k is `Var::Index(k)` if it is whole, and otherwise `Var::State(k)`.
/// Two different parts of the model get
/// independent sides even if they might be equal, which only adds points.
pub(super) struct Space<'a> {
    pub context: &'a Context<'a>,
    sums: &'a [SumRange],
    pub sides: Vec<Interval>,
    pub values: Vec<Values>,
    /// Only points where all of these are at least 0 count.
    pub constraints: Vec<Expr>,
    /// The model's variables, for messages.
    pub named: Vec<(String, Expr)>,
    known: BTreeMap<Expr, Expr>,
}

pub(super) fn range_on(expr: &Expr, sides: &[Interval]) -> Option<Interval> {
    expr.range(&|var| sides[side_of(var)].clone()).ok()
}

pub(super) fn side_of(var: Var) -> usize {
    match var {
        Var::State(side) | Var::Index(side) => side,
        _ => unreachable!("a flattened expression reads only sides"),
    }
}

impl<'a> Space<'a> {
    pub fn new(context: &'a Context<'a>, sums: &'a [SumRange]) -> Self {
        let (sides, values, constraints, named, known) = Default::default();
        Self { context, sums, sides, values, constraints, named, known }
    }

    pub fn range_of(context: &Context, sums: &[SumRange], expr: &Expr) -> Option<Interval> {
        let mut space = Space::new(context, sums);
        let flat = space.flatten(expr)?;
        space.range(&flat)
    }

    pub fn range(&self, flat: &Expr) -> Option<Interval> {
        range_on(flat, &self.sides)
    }

    /// The expression in terms of the sides. `None` if a part of it has no bound.
    pub fn flatten(&mut self, expr: &Expr) -> Option<Expr> {
        let mut is_bounded = true;
        let flat = expr.rewrite(&mut |part| {
            let replacement = match part.node() {
                Node::Var(_) | Node::Member { .. } | Node::Sum { .. } => self.leaf(part),
                // Its argument has been proved non-negative, which interval arithmetic may not see.
                Node::Call(Func::Sqrt, argument) => self
                    .flatten(argument)
                    .map(|flat| Expr::call(Func::Sqrt, Expr::maximum(flat, Expr::zero()))),
                _ => return None,
            };
            is_bounded &= replacement.is_some();
            Some(replacement.unwrap_or_else(Expr::zero))
        });
        is_bounded.then_some(flat)
    }

    fn leaf(&mut self, leaf: &Expr) -> Option<Expr> {
        if let Some(known) = self.known.get(leaf) {
            return Some(known.clone());
        }
        let flat = match leaf.node() {
            Node::Var(var) => self.variable(*var)?,
            Node::Member { family, index, state } => {
                let family = &self.context.families[*family];
                let Bounded { name, lo, hi, .. } = &self.context.subsystems[family.subsystem].states[*state];
                let at_index = |var| (var == Var::Index(0)).then(|| index.clone());
                let argument = |var| {
                    if let Var::Parameter(k) = var {
                        Some(family.arguments[k].substitute(&at_index))
                    } else {
                        None
                    }
                };
                let name = match (family.name.as_str(), family.indexed) {
                    ("", _) => name.clone(),
                    (owner, true) => format!("{owner}[…].{name}"),
                    (owner, false) => format!("{owner}.{name}"),
                };
                self.between(&name, &lo.substitute(&argument), &hi.substitute(&argument))?
            }
            Node::Sum { level, start, end, body } => {
                let count = Self::range_of(self.context, self.sums, &(end - start))?;
                let count = Interval::new(count.lo.max(int(0)), count.hi.max(int(0)));
                let sums = [self.sums, &[(*level, start.clone(), end.clone())]].concat();
                let range = &count * &Self::range_of(self.context, &sums, body)?;
                self.side(range, Values::Real)
            }
            _ => return None,
        };
        self.known.insert(leaf.clone(), flat.clone());
        Some(flat)
    }

    fn variable(&mut self, var: Var) -> Option<Expr> {
        if let Var::Index(level) = var {
            return self.index(level);
        }
        if var == Var::Time {
            return self.between("the time", &Expr::zero(), &Expr::number(self.context.horizon?.clone()));
        }
        let family = self.context.own?;
        let subsystem = &self.context.subsystems[family.subsystem];
        let (name, flat) = match var {
            Var::State(k) => return self.bounded(&subsystem.states[k]),
            Var::Disturbance(k) => return self.bounded(&subsystem.disturbances[k]),
            Var::Input(k) => match &subsystem.inputs[k].values {
                InputValues::Range { lo, hi } => return self.between(&subsystem.inputs[k].name, lo, hi),
                InputValues::Finite(values) => (&subsystem.inputs[k].name, self.among(values)?),
            },
            Var::Internal(k) => {
                (&subsystem.internals[k], self.side(self.context.internals.get(k)?.clone()?, Values::Real))
            }
            Var::Parameter(k) => (&subsystem.parameters[k], self.flatten(&family.arguments[k])?),
            Var::Draw(k) => {
                let (name, whole) = (&subsystem.draws[k].name, |value| Expr::number(int(value)));
                match &subsystem.draws[k].distribution {
                    Distribution::Normal { mean, deviation } => {
                        let reach = deviation * &whole(NORMAL_REACH);
                        return self.between(name, &(mean - &reach), &(mean + &reach));
                    }
                    Distribution::Uniform { lo, hi } => return self.between(name, lo, hi),
                    Distribution::Exponential { rate } => {
                        let mean = Expr::call(Func::Reciprocal, rate.clone());
                        return self.between(name, &whole(0), &(&mean * &whole(EXPONENTIAL_REACH)));
                    }
                    Distribution::Bernoulli { .. } => (name, self.among(&[whole(0), whole(1)])?),
                }
            }
            Var::Index(_) | Var::Time => return None,
        };
        self.named.push((name.clone(), flat.clone()));
        Some(flat)
    }

    fn index(&mut self, level: usize) -> Option<Expr> {
        let whole = |value| Expr::number(int(value));
        let (name, start, end) = match self.sums.iter().find(|sum| sum.0 == level) {
            Some((_, start, end)) => ("the sum's index", self.flatten(start)?, self.flatten(end)?),
            None => {
                ("the instance's index", whole(self.context.indices.start), whole(self.context.indices.end))
            }
        };
        let last = &end - &whole(1);
        let (lo, hi) = (self.range(&start)?.lo.ceil(), self.range(&last)?.hi.floor());
        let is_fixed = start.as_number().and(last.as_number()).is_some() && lo <= hi;
        let index = self.side(Interval::new(lo.clone().into(), hi.max(lo).into()), Values::Whole);
        if !is_fixed {
            self.constraints.extend([&index - &start, &last - &index]);
        }
        if index.as_number().is_none() {
            self.named.push((name.to_owned(), index.clone()));
        }
        Some(index)
    }

    fn side(&mut self, range: Interval, values: Values) -> Expr {
        if range.is_point() {
            return Expr::number(range.lo);
        }
        let var = if matches!(values, Values::Whole) { Var::Index } else { Var::State };
        self.sides.push(range);
        self.values.push(values);
        Expr::var(var(self.sides.len() - 1))
    }

    fn bounded(&mut self, variable: &Bounded) -> Option<Expr> {
        self.between(&variable.name, &variable.lo, &variable.hi)
    }

    /// Ends that are not numbers are kept exact, so that `2*pi - x` is seen to be non-negative on [0, 2π].
    fn between(&mut self, name: &str, lo: &Expr, hi: &Expr) -> Option<Expr> {
        let (lo, hi) = (self.flatten(lo)?, self.flatten(hi)?);
        let flat = match lo.as_number().zip(hi.as_number()) {
            Some((lo, hi)) => self.side(Interval::new(lo.min(hi).clone(), lo.max(hi).clone()), Values::Real),
            None => &lo + &(&(&hi - &lo) * &self.side(Interval::new(int(0), int(1)), Values::Real)),
        };
        self.named.push((name.to_owned(), flat.clone()));
        Some(flat)
    }

    fn among(&mut self, values: &[Expr]) -> Option<Expr> {
        let flat: Vec<Expr> = values.iter().map(|value| self.flatten(value)).collect::<Option<_>>()?;
        let hull = flat.iter().map(|value| self.range(value)).reduce(|a, b| Some(a?.hull(&b?)))??;
        let mut numbers: Vec<Rational> = flat.iter().filter_map(Expr::as_number).cloned().collect();
        numbers.sort();
        Some(self.side(hull, if numbers.len() == flat.len() { Values::Among(numbers) } else { Values::Real }))
    }

    /// Whether its form alone makes a flattened expression a whole number.
    pub fn is_whole(&self, flat: &Expr) -> bool {
        match flat.node() {
            Node::Number(value) => value.is_int(),
            Node::Var(var) => matches!(var, Var::Index(_)),
            Node::Mul(parts) if self.is_quotient(parts) => true,
            Node::Add(_)
            | Node::Mul(_)
            | Node::Pow(..)
            | Node::Min(..)
            | Node::Max(..)
            | Node::Mod(..)
            | Node::Call(Func::Abs, _) => flat.children().into_iter().all(|part| self.is_whole(part)),
            _ => false,
        }
    }

    /// `(a - a % m)/m`, which is how a tree or a grid finds its row.
    fn is_quotient(&self, factors: &[Expr]) -> bool {
        let [scale, difference] = factors else { return false };
        let (Some(scale), Node::Add(terms)) = (scale.as_number(), difference.node()) else { return false };
        terms.iter().enumerate().any(|(position, term)| {
            let others = terms.iter().enumerate().filter(|other| other.0 != position).map(|other| other.1.clone());
            matches!((-term).node(), Node::Mod(value, modulus)
                if modulus.as_number().is_some_and(|modulus| (modulus * scale).is_int()) && *value == Expr::sum(others))
        })
    }
}
