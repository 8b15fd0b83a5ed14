//! Expressions with their common parts shared, evaluated as Taylor models.

use super::form::{Form, Spread};
use super::range::{End, Range};
use crate::exact::{Expr, Func, Node, Var};
use std::cell::OnceCell;
use std::collections::HashMap;

/// A position on a [`Tape`].
pub type Slot = usize;

enum Operation<E> {
    Constant(Range<E>),
    Var(Var),
    Add(Vec<Slot>),
    Mul(Vec<Slot>),
    Pow(Slot, u32),
    Call(Func, Slot),
    Min(Slot, Slot),
    Max(Slot, Slot),
    Undefined,
}

pub struct Tape<E> {
    operations: Vec<Operation<E>>,
    known: HashMap<Expr, Slot>,
}

impl<E: End> Tape<E> {
    pub fn new() -> Self {
        Self { operations: Vec::new(), known: HashMap::new() }
    }

    pub fn record(&mut self, expr: &Expr) -> Slot {
        if let Some(&slot) = self.known.get(expr) {
            return slot;
        }
        let operation = match (expr.constant_range(), expr.node()) {
            (Some(range), _) => Operation::Constant(Range::covering(&range)),
            (_, Node::Var(var)) => Operation::Var(*var),
            (_, Node::Add(parts)) => Operation::Add(parts.iter().map(|part| self.record(part)).collect()),
            (_, Node::Mul(parts)) => Operation::Mul(parts.iter().map(|part| self.record(part)).collect()),
            (_, Node::Pow(base, exponent)) => Operation::Pow(self.record(base), *exponent),
            (_, Node::Call(func, argument)) => Operation::Call(*func, self.record(argument)),
            (_, Node::Min(a, b)) => Operation::Min(self.record(a), self.record(b)),
            (_, Node::Max(a, b)) => Operation::Max(self.record(a), self.record(b)),
            _ => Operation::Undefined,
        };
        self.operations.push(operation);
        self.known.insert(expr.clone(), self.operations.len() - 1);
        self.operations.len() - 1
    }

    /// Those of the expressions that pass a test, in the order in which they can be evaluated.
    pub fn slots(&self, test: &dyn Fn(&Expr) -> bool) -> Vec<Slot> {
        let mut slots: Vec<Slot> =
            self.known.iter().filter(|(expr, _)| test(expr)).map(|(_, slot)| *slot).collect();
        slots.sort_unstable();
        slots
    }

    /// Plain interval arithmetic for these slots, given the `ranges` of the others. `None` is undefined.
    pub fn enclose(
        &self,
        slots: &[Slot],
        ranges: &mut Vec<Option<Range<E>>>,
        vars: &dyn Fn(Var) -> Option<Range<E>>,
    ) {
        ranges.resize(self.operations.len(), None);
        let evaluate = |slot: Slot, ranges: &[Option<Range<E>>]| {
            let both = |a: Slot, b: Slot, pick: fn(E, E) -> E| {
                ranges[a].zip(ranges[b]).map(|(a, b)| Range { lo: pick(a.lo, b.lo), hi: pick(a.hi, b.hi) })
            };
            let joined = |parts: &[Slot], join: fn(Range<E>, Range<E>) -> Range<E>| {
                parts.iter().map(|&part| ranges[part]).reduce(|a, b| Some(join(a?, b?)))?
            };
            match &self.operations[slot] {
                Operation::Constant(range) => Some(*range),
                Operation::Var(var) => vars(*var),
                Operation::Add(parts) => joined(parts, |a, b| a + b),
                Operation::Mul(parts) => joined(parts, |a, b| a * b),
                Operation::Pow(base, exponent) => Some(ranges[*base]?.pow(*exponent)),
                Operation::Call(func, argument) => E::image(*func, ranges[*argument]?),
                Operation::Min(a, b) => both(*a, *b, E::smaller),
                Operation::Max(a, b) => both(*a, *b, E::larger),
                Operation::Undefined => None,
            }
        };
        slots.iter().for_each(|&slot| ranges[slot] = evaluate(slot, ranges));
    }

    /// About how many sums of intervals these slots cost. Functions go through fractions.
    pub fn cost(&self, slots: &[Slot]) -> usize {
        slots
            .iter()
            .map(|&slot| if matches!(self.operations[slot], Operation::Call(..)) { 300 } else { 1 })
            .sum()
    }

    pub fn bind<'a>(&'a self, spread: &'a dyn Spread<E>, vars: &'a Bindings<'a, E>) -> Values<'a, E> {
        Values { tape: self, spread, vars, forms: vec![OnceCell::new(); self.operations.len()] }
    }
}

pub type Bindings<'a, E> = dyn Fn(Var) -> Option<Form<E>> + 'a;

pub struct Values<'a, E> {
    tape: &'a Tape<E>,
    spread: &'a dyn Spread<E>,
    vars: &'a Bindings<'a, E>,
    forms: Vec<OnceCell<Option<Form<E>>>>,
}

impl<E: End> Values<'_, E> {
    /// `None` if the expression is not proved to be defined on the whole tube.
    pub fn form(&self, slot: Slot) -> Option<&Form<E>> {
        self.forms[slot].get_or_init(|| self.evaluate(slot)).as_ref()
    }

    pub fn range(&self, slot: Slot) -> Option<Range<E>> {
        Some(self.form(slot)?.range(self.spread))
    }

    fn evaluate(&self, slot: Slot) -> Option<Form<E>> {
        let (spread, one) = (self.spread, Range::whole(1));
        match &self.tape.operations[slot] {
            Operation::Constant(range) => Some(Form::constant(*range)),
            Operation::Var(var) => (self.vars)(*var),
            Operation::Add(parts) => parts
                .iter()
                .try_fold(Form::constant(Range::ZERO), |sum, &part| Some(sum.plus(one, self.form(part)?))),
            Operation::Mul(parts) => parts.iter().try_fold(Form::constant(one), |product, &part| {
                Some(product.times(self.form(part)?, spread))
            }),
            Operation::Pow(base, exponent) => Some(self.form(*base)?.pow(*exponent, spread)),
            Operation::Call(func, argument) => self.form(*argument)?.call(*func, spread),
            Operation::Min(a, b) => Some(self.form(*a)?.minimum(self.form(*b)?, spread)),
            Operation::Max(a, b) => Some(self.form(*a)?.maximum(self.form(*b)?, spread)),
            Operation::Undefined => None,
        }
    }
}
