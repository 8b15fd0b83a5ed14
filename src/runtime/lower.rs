//! Turns the model's expressions into programs over arrays.

use super::fault::{Fault, MAX_NUMBERS, MAX_TERMS};
use super::hoist::{depends_on_instance, hoist};
use super::scalar::with_arguments;
use super::tape::{Op, Program, Slot, Storage};
use crate::exact::{Expr, Func, Node, Var};
use crate::float::{Formula, evaluate};
use crate::model::Model;
use std::collections::BTreeMap;

/// The arrays that hold a family's variables. The mode is its index, as a float.
#[derive(Clone, Debug)]
pub struct Columns {
    pub states: Vec<Slot>,
    /// What a controller is given: arrays for the sensors, or else the states themselves.
    pub readings: Vec<Slot>,
    pub draws: Vec<Slot>,
    pub inputs: Vec<Slot>,
    pub disturbances: Vec<Slot>,
    pub mode: Slot,
}

/// What the rows of an array stand for.
struct Scope {
    family: Option<usize>,
    rows: usize,
    /// Per level, its index in each row; empty for a level that is not bound.
    indices: Vec<Vec<f64>>,
}

impl Scope {
    const GLOBAL: Self = Self { family: None, rows: 1, indices: Vec::new() };

    fn instances(family: usize, range: std::ops::Range<i64>) -> Self {
        let indices: Vec<f64> = range.map(|index| index as f64).collect();
        Self { family: Some(family), rows: indices.len(), indices: vec![indices] }
    }

    fn evaluate(&self, expr: &Expr) -> Vec<f64> {
        let (formula, mut indices) = (Formula::new(expr), vec![f64::NAN; self.indices.len()]);
        let at = |row: usize| {
            for (index, level) in indices.iter_mut().zip(&self.indices) {
                *index = level.get(row).copied().unwrap_or(f64::NAN);
            }
            formula.value(&indices[..])
        };
        (0..self.rows).map(at).collect()
    }
}

/// factor·slot + offset. Keeping the two numbers aside saves most passes that only scale or shift.
#[derive(Clone, Copy)]
struct Value {
    slot: Option<Slot>,
    factor: f64,
    offset: f64,
}

impl Value {
    fn constant(offset: f64) -> Self {
        Self { slot: None, factor: 0.0, offset }
    }

    fn of(slot: Slot) -> Self {
        Self { slot: Some(slot), factor: 1.0, offset: 0.0 }
    }

    fn times(self, factor: f64) -> Self {
        Self { slot: self.slot, factor: self.factor * factor, offset: self.offset * factor }
    }
}

pub struct Builder<'a> {
    model: &'a Model,
    storage: Storage,
    pub columns: Vec<Columns>,
    /// One row: each path has its own time.
    pub time: Slot,
    program: Vec<(Slot, Op)>,
    constants: BTreeMap<(usize, u64), Slot>,
    /// What the current program has computed for whole families, or for none.
    known: BTreeMap<(Option<usize>, Expr), Value>,
}

type Built<T> = Result<T, Fault>;

impl<'a> Builder<'a> {
    pub fn new(model: &'a Model) -> Built<Self> {
        let mut builder = Self {
            model,
            storage: Storage { slots: vec![(1, vec![0.0])] },
            time: Slot(0),
            columns: Vec::new(),
            program: Vec::new(),
            constants: BTreeMap::new(),
            known: BTreeMap::new(),
        };
        for (f, family) in model.families.iter().enumerate() {
            let subsystem = &model.subsystems[family.subsystem];
            let mut arrays = |count: usize| (0..count).map(|_| builder.array(Some(f))).collect::<Vec<_>>();
            let (states, sensors) = (arrays(subsystem.states.len()), arrays(subsystem.sensors.len()));
            let columns = Columns {
                readings: if sensors.is_empty() { states.clone() } else { sensors },
                states,
                draws: arrays(subsystem.draws.len()),
                inputs: arrays(subsystem.inputs.len()),
                disturbances: arrays(subsystem.disturbances.len()),
                mode: arrays(1)[0],
            };
            builder.columns.push(columns);
        }
        builder.check_size()?;
        Ok(builder)
    }

    /// A new array of zeros with a row for each instance of a family, or with one.
    pub fn array(&mut self, family: Option<usize>) -> Slot {
        self.table(family.map_or(1, |f| self.model.families[f].count as usize), vec![0.0])
    }

    /// Adds an expression to the current program, for each instance of a family or once.
    pub fn expression(&mut self, expr: &Expr, family: Option<usize>) -> Built<Slot> {
        let value = self.whole(expr, family)?;
        Ok(self.slot(value, family.map_or(1, |f| self.model.families[f].count as usize)))
    }

    fn whole(&mut self, expr: &Expr, family: Option<usize>) -> Built<Value> {
        let members = family.map(|f| (f, &self.model.families[f]));
        let key =
            (family, hoist(&members.map_or(expr.clone(), |(_, members)| with_arguments(expr, members))));
        if let Some(value) = self.known.get(&key) {
            return Ok(*value);
        }
        let scope = members
            .map_or(Scope::GLOBAL, |(f, of)| Scope::instances(f, of.first..of.first + of.count as i64));
        let value = self.value(&key.1, &scope)?;
        self.known.insert(key, value);
        self.check_size()?;
        Ok(value)
    }

    /// Adds one expression per mode, of which each instance takes the one for its own.
    pub fn by_mode(&mut self, family: usize, exprs: &[Expr]) -> Built<Slot> {
        let test = self.columns[family].mode;
        let (rows, mut chosen) = (self.rows(test), self.whole(&exprs[0], Some(family))?);
        for (mode, pair) in exprs.windows(2).enumerate().filter(|(_, pair)| pair[0] != pair[1]) {
            let (next, at) = (self.whole(&pair[1], Some(family))?, mode as f64 + 0.5);
            let op = if (chosen.slot, chosen.factor) == (next.slot, next.factor) {
                let a = next.slot.map(|slot| (self.spread(slot, rows), next.factor));
                Op::Step { a, test, at, below: chosen.offset, above: next.offset }
            } else {
                Op::Pick { test, at, below: self.slot(chosen, rows), above: self.slot(next, rows) }
            };
            chosen = Value::of(self.emit(rows, op));
        }
        Ok(self.slot(chosen, rows))
    }

    /// Ends the current program. The next one assumes nothing about what this one computed.
    pub fn program(&mut self) -> Program {
        self.known.clear();
        Program(std::mem::take(&mut self.program))
    }

    pub fn finish(self) -> Storage {
        self.storage
    }

    fn check_size(&self) -> Built<()> {
        if self.storage.size() > MAX_NUMBERS {
            return Err(Fault::TooLarge);
        }
        Ok(())
    }

    fn rows(&self, slot: Slot) -> usize {
        self.storage.slots[slot.0].0
    }

    fn table(&mut self, rows: usize, values: Vec<f64>) -> Slot {
        self.storage.slots.push((rows, values));
        Slot(self.storage.slots.len() - 1)
    }

    fn emit(&mut self, rows: usize, op: Op) -> Slot {
        // Repeats are nearly always close together, and a full search would be quadratic.
        if let Some((slot, _)) = self.program.iter().rev().take(512).find(|(_, earlier)| *earlier == op) {
            return *slot;
        }
        let slot = self.table(rows, vec![0.0]);
        if matches!(op, Op::SineAndCosine(_)) {
            self.table(rows, vec![0.0]);
        }
        self.program.push((slot, op));
        slot
    }

    fn slot(&mut self, Value { slot, factor, offset }: Value, rows: usize) -> Slot {
        match slot {
            Some(a) if factor == 1.0 && offset == 0.0 => self.spread(a, rows),
            Some(a) => {
                let scaled = self.emit(self.rows(a), Op::Affine { a, factor, offset });
                self.spread(scaled, rows)
            }
            None => {
                let key = (rows, offset.to_bits());
                let slot =
                    self.constants.get(&key).copied().unwrap_or_else(|| self.table(rows, vec![offset]));
                self.constants.insert(key, slot);
                slot
            }
        }
    }

    /// What all instances share has one row, until something needs it in each.
    fn spread(&mut self, slot: Slot, rows: usize) -> Slot {
        if self.rows(slot) == rows { slot } else { self.gather(slot, vec![0; rows]) }
    }

    fn operand(&mut self, expr: &Expr, scope: &Scope) -> Built<Slot> {
        let value = self.value(expr, scope)?;
        Ok(self.slot(value, scope.rows))
    }

    fn gather(&mut self, source: Slot, rows: Vec<u32>) -> Slot {
        let same = rows.iter().map(|&row| row as usize).eq(0..self.rows(source));
        if same { source } else { self.emit(rows.len(), Op::Gather(source, rows)) }
    }

    /// The rows of a family's array for the instances with these indices.
    fn members(&mut self, source: Slot, family: usize, indices: &[f64]) -> Built<Value> {
        let family = &self.model.families[family];
        let row = |index: &f64| {
            let row = index.round() - family.first as f64;
            let inside = row >= 0.0 && row < family.count as f64;
            inside
                .then_some(row as u32)
                .ok_or_else(|| Fault::NoInstance { family: family.name.clone(), index: *index })
        };
        let rows = indices.iter().map(row).collect::<Built<_>>()?;
        Ok(Value::of(self.gather(source, rows)))
    }

    fn value(&mut self, expr: &Expr, scope: &Scope) -> Built<Value> {
        let rows = scope.rows;
        let fixed = !expr.any(&|node| match node {
            Node::Var(var) => !matches!(var, Var::Index(_)),
            Node::Member { .. } | Node::Sum { .. } => true,
            _ => false,
        });
        match (fixed, depends_on_instance(expr)) {
            (true, false) => return Ok(Value::constant(evaluate(expr, &[]))),
            (true, true) => return Ok(Value::of(self.table(rows, scope.evaluate(expr)))),
            (false, false) if !scope.indices.is_empty() => return self.value(expr, &Scope::GLOBAL),
            _ => {}
        }
        let op = match expr.node() {
            Node::Var(var) => return self.variable(*var, scope),
            Node::Member { family, index, state } => {
                return self.members(self.columns[*family].states[*state], *family, &scope.evaluate(index));
            }
            Node::Add(parts) | Node::Mul(parts) => {
                let combine = if matches!(expr.node(), Node::Add(_)) { Self::add } else { Self::multiply };
                let mut total = self.value(&parts[0], scope)?;
                for part in &parts[1..] {
                    let part = self.value(part, scope)?;
                    total = combine(self, total, part, rows);
                }
                return Ok(total);
            }
            Node::Pow(base, exponent) => {
                let base = self.value(base, scope)?;
                let mut power = Value::constant(1.0);
                for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
                    power = self.multiply(power, power, rows);
                    if exponent >> bit & 1 == 1 {
                        power = self.multiply(power, base, rows);
                    }
                }
                return Ok(power);
            }
            Node::Call(func @ (Func::Sin | Func::Cos), angle) => {
                let angle = self.operand(angle, scope)?;
                let Slot(sine) = self.emit(rows, Op::SineAndCosine(angle));
                return Ok(Value::of(Slot(sine + usize::from(*func == Func::Cos))));
            }
            Node::Call(func, argument) => Op::Call(*func, self.operand(argument, scope)?),
            Node::Min(a, b) => Op::Min(self.operand(a, scope)?, self.operand(b, scope)?),
            Node::Max(a, b) => Op::Max(self.operand(a, scope)?, self.operand(b, scope)?),
            Node::Sum { level, start, end, body } => self.sum(*level, start, end, body, scope)?,
            Node::Number(_) | Node::Pi | Node::Mod(..) => {
                return Ok(Value::of(self.table(rows, scope.evaluate(expr))));
            }
        };
        Ok(Value::of(self.emit(rows, op)))
    }

    fn add(&mut self, left: Value, right: Value, rows: usize) -> Value {
        let offset = left.offset + right.offset;
        match (left.slot, right.slot) {
            (Some(a), Some(b)) if left.factor.is_normal() => {
                let (a, b) = (self.spread(a, rows), self.spread(b, rows));
                let sum = self.emit(rows, Op::AddScaled { a, b, factor: right.factor / left.factor });
                Value { slot: Some(sum), factor: left.factor, offset }
            }
            (_, Some(_)) => Value { offset, ..right },
            (_, None) => Value { offset, ..left },
        }
    }

    fn multiply(&mut self, left: Value, right: Value, rows: usize) -> Value {
        match (left.slot, right.slot) {
            (None, _) => right.times(left.offset),
            (_, None) => left.times(right.offset),
            _ => {
                let [(a, p), (b, q)] = [left, right].map(|value| match value.slot {
                    Some(slot) if value.offset == 0.0 => (slot, value.factor),
                    _ => (self.slot(value, rows), 1.0),
                });
                let op = match (self.rows(a) == rows, self.rows(b) == rows) {
                    (true, true) => Op::Multiply(a, b),
                    (true, false) => Op::MultiplyRows(a, b),
                    (false, _) => Op::MultiplyRows(self.spread(b, rows), a),
                };
                Value::of(self.emit(rows, op)).times(p * q)
            }
        }
    }

    fn variable(&mut self, var: Var, scope: &Scope) -> Built<Value> {
        let family = || scope.family.ok_or(Fault::StrayVariable);
        let source = match var {
            Var::Time => return Ok(Value::of(self.time)),
            Var::State(k) => self.columns[family()?].states[k],
            Var::Input(k) => self.columns[family()?].inputs[k],
            Var::Disturbance(k) => self.columns[family()?].disturbances[k],
            Var::Draw(k) => self.columns[family()?].draws[k],
            Var::Internal(k) => self.internal(family()?, k)?,
            Var::Parameter(_) | Var::Index(_) => self.expression(&Expr::var(var), Some(family()?))?,
        };
        self.members(source, family()?, &scope.indices[0])
    }

    fn internal(&mut self, f: usize, k: usize) -> Built<Slot> {
        let family = &self.model.families[f];
        let mut wires: Vec<_> = family.wires[k].iter().collect();
        if let [wire] = wires[..] {
            return self.expression(&wire.value, Some(f));
        }
        wires.sort_by_key(|wire| wire.targets.start);
        let parts = wires.iter().map(|wire| {
            let value = hoist(&with_arguments(&wire.value, family));
            self.operand(&value, &Scope::instances(f, wire.targets.clone()))
        });
        let parts = parts.collect::<Built<_>>()?;
        Ok(self.emit(family.count as usize, Op::Concatenate(parts)))
    }

    /// Evaluates the body with one row per term, then adds up each outer row's terms.
    fn sum(&mut self, level: usize, start: &Expr, end: &Expr, body: &Expr, scope: &Scope) -> Built<Op> {
        let (starts, ends) = (scope.evaluate(start), scope.evaluate(end));
        let lengths: Vec<u32> =
            starts.iter().zip(&ends).map(|(a, b)| (b.round() - a.round()) as u32).collect();
        let rows = lengths.iter().map(|&length| length as usize).sum();
        if rows > MAX_TERMS {
            return Err(Fault::TooManyTerms(rows));
        }
        let repeat = |level: &Vec<f64>| {
            level
                .iter()
                .zip(&lengths)
                .flat_map(|(&index, &n)| std::iter::repeat_n(index, n as usize))
                .collect()
        };
        let mut indices: Vec<Vec<f64>> = scope.indices.iter().map(repeat).collect();
        indices.resize(indices.len().max(level + 1), Vec::new());
        let run =
            |(start, &n): (&f64, &u32)| (0..n).map(|k| start.round() + f64::from(k)).collect::<Vec<_>>();
        indices[level] = starts.iter().zip(&lengths).flat_map(run).collect();
        let terms = self.operand(body, &Scope { family: scope.family, rows, indices })?;
        self.check_size()?;
        Ok(Op::Reduce(terms, lengths))
    }
}
