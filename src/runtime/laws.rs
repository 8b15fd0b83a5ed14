//! The feedback laws in floating point.

use super::lower::Columns;
use super::scalar::{PerInstance, evaluate, nearest, with_arguments};
use super::shape::Shape;
use super::tape::Memory;
use crate::controller::{Design, Law, Members};
use crate::exact::{Expr, Poly, Rational};
use crate::float;
use crate::model::{InputValues, Model};
use std::ops::Range;

/// How many numbers a polynomial is evaluated on at once.
const BLOCK: usize = 16;

/// A polynomial in nested form.
#[derive(Clone, Debug, PartialEq)]
pub enum Horner {
    Constant(f64),
    /// Σ coefficients[k]·(x[variable] − centre)ᵏ.
    Powers {
        variable: usize,
        centre: f64,
        coefficients: Vec<Horner>,
    },
}

impl Horner {
    /// High powers of a state far from 0 would cancel, so those are taken about its centre.
    fn new(poly: &Poly, centres: &[Rational]) -> Self {
        let centre = |k: usize| centres.get(k).filter(|_| poly.degree() > 1).cloned().unwrap_or_default();
        let centres: Vec<Rational> = (0..poly.arity()).map(centre).collect();
        let images: Vec<Poly> =
            centres.iter().enumerate().map(|(k, c)| Poly::affine(k, &Rational::ONE, c.clone())).collect();
        Self::nest(&poly.compose(&images), &centres)
    }

    fn nest(poly: &Poly, centres: &[Rational]) -> Self {
        let Some(variable) = poly.arity().checked_sub(1) else {
            return Self::Constant(nearest(&poly.constant_term()));
        };
        let coefficient = |power: usize| {
            let terms = poly.terms().filter(|(m, _)| usize::from(*m.get(variable).unwrap_or(&0)) == power);
            let rest = terms.map(|(m, c)| (m[..m.len().min(variable)].to_vec(), c.clone()));
            Self::nest(&Poly::from_terms(rest), centres)
        };
        let coefficients = (0..=poly.degree_in(variable)).map(coefficient).collect();
        Self::Powers { variable, centre: nearest(&centres[variable]), coefficients }
    }

    /// The state, the slope and the offset, if it is affine in one state.
    fn as_line(&self) -> Option<(usize, f64, f64)> {
        match self {
            Self::Constant(_) => None,
            Self::Powers { variable, centre, coefficients } => match coefficients[..] {
                [Self::Constant(offset), Self::Constant(slope)] => {
                    Some((*variable, slope, offset - slope * centre))
                }
                _ => None,
            },
        }
    }

    pub fn at<const N: usize>(&self, x: &impl Fn(usize) -> [f64; N]) -> [f64; N] {
        match self {
            Self::Constant(value) => [*value; N],
            Self::Powers { variable, centre, coefficients } => {
                let z = x(*variable).map(|x| x - centre);
                let mut sum = [0.0; N];
                for coefficient in coefficients.iter().rev() {
                    let term =
                        if let Self::Constant(value) = coefficient { [*value; N] } else { coefficient.at(x) };
                    sum = std::array::from_fn(|k| sum[k] * z[k] + term[k]);
                }
                sum
            }
        }
    }
}

/// A [`Law`] before clamping.
#[derive(Clone, Debug, PartialEq)]
pub enum Table {
    Inputs(Vec<Horner>),
    Split { state: usize, at: f64, below: Box<Table>, above: Box<Table> },
}

impl Table {
    pub fn new(law: &Law, centres: &[Rational]) -> Self {
        match law {
            Law::Inputs(polys) => Self::Inputs(polys.iter().map(|poly| Horner::new(poly, centres)).collect()),
            Law::Split { state, at, below, above } => Self::Split {
                state: *state,
                at: nearest(at),
                below: Box::new(Self::new(below, centres)),
                above: Box::new(Self::new(above, centres)),
            },
        }
    }

    pub fn leaf(&self, x: impl Fn(usize) -> f64) -> &[Horner] {
        let mut table = self;
        loop {
            match table {
                Self::Inputs(polys) => return polys,
                Self::Split { state, at, below, above } => {
                    table = if x(*state) < *at { below } else { above }
                }
            }
        }
    }
}

/// Whom a rule steers.
#[derive(Clone, Debug, PartialEq)]
pub enum Reach {
    Whole,
    Each { family: usize, rows: Range<usize> },
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub reach: Reach,
    /// When each stage ends, and its table for each mode.
    pub stages: Vec<(f64, Vec<Table>)>,
}

impl Rule {
    pub fn stage(&self, t: f64) -> &[Table] {
        let stage = self.stages.iter().find(|(until, _)| t < *until).or(self.stages.last());
        stage.map_or(&[], |(_, tables)| tables)
    }
}

/// An input's least and greatest value, and the allowed value nearest to 0.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub lo: PerInstance,
    pub hi: PerInstance,
    pub rest: PerInstance,
}

impl Bounds {
    pub fn clamp(&self, value: f64, row: usize) -> f64 {
        clamp(value, self.lo.at(row), self.hi.at(row))
    }
}

/// NaN gives `lo`, so an input is within its limits whatever happens.
fn clamp(value: f64, lo: f64, hi: f64) -> f64 {
    let raised = if value > lo { value } else { lo };
    if raised < hi { raised } else { hi }
}

#[derive(Clone, Debug)]
pub struct Laws {
    pub shape: Shape,
    /// Per policy.
    pub rules: Vec<Vec<Rule>>,
    /// Per family and input.
    pub bounds: Vec<Vec<Bounds>>,
}

impl Laws {
    pub fn new(model: &Model, design: &Design) -> Self {
        let shape = Shape::new(model);
        let centres: Vec<Vec<Rational>> = (0..model.families.len()).map(|f| centres(model, f)).collect();
        let rule = |group: &crate::controller::Group| {
            let (reach, centres) = match group.members {
                Members::Each { family, start, end } => {
                    (Reach::Each { family, rows: start as usize..end as usize }, centres[family].clone())
                }
                Members::Whole => {
                    let reach = match shape.members().next() {
                        Some((family, _)) if shape.instances == 1 => Reach::Each { family, rows: 0..1 },
                        _ => Reach::Whole,
                    };
                    (reach, shape.members().flat_map(|(f, _)| centres[f].clone()).collect())
                }
            };
            let stages = group.schedule.iter().map(|stage| {
                (nearest(&stage.until), stage.modes.iter().map(|law| Table::new(law, &centres)).collect())
            });
            Rule { reach, stages: stages.collect() }
        };
        let rules = design.policies.iter().map(|policy| policy.groups.iter().map(rule).collect()).collect();
        let bounds = model.families.iter().map(|family| {
            let each = |expr: &Expr| PerInstance::new(expr, Some(family));
            let bounds = model.subsystems[family.subsystem].inputs.iter().map(|input| match &input.values {
                InputValues::Range { lo, hi } => {
                    let rest = Expr::minimum(Expr::maximum(Expr::zero(), lo.clone()), hi.clone());
                    Bounds { lo: each(lo), hi: each(hi), rest: each(&rest) }
                }
                InputValues::Finite(values) => {
                    let values: Vec<_> = values.iter().map(each).collect();
                    Bounds {
                        lo: PerInstance::fold(&values, f64::min),
                        hi: PerInstance::fold(&values, f64::max),
                        rest: PerInstance::fold(&values, |a, b| if b.abs() < a.abs() { b } else { a }),
                    }
                }
            });
            bounds.collect()
        });
        Self { rules, bounds: bounds.collect(), shape }
    }

    /// Sets every input from the states and modes, given the policy in charge of each lane.
    pub fn apply(&self, memory: &mut Memory, columns: &[Columns], t: f64, policies: &[Option<usize>]) {
        let lanes = memory.lanes;
        for (columns, bounds) in columns.iter().zip(&self.bounds) {
            for (&slot, bounds) in columns.inputs.iter().zip(bounds) {
                match bounds.rest.uniform() {
                    Some(rest) => memory[slot].fill(rest),
                    None => {
                        let rows = memory[slot].chunks_mut(lanes).enumerate();
                        rows.for_each(|(row, inputs)| inputs.fill(bounds.rest.at(row)));
                    }
                }
            }
        }
        for (policy, rules) in self.rules.iter().enumerate().filter(|(k, _)| policies.contains(&Some(*k))) {
            let active: Vec<bool> = policies.iter().map(|&other| other == Some(policy)).collect();
            for rule in rules.iter().filter(|rule| !rule.stages.is_empty()) {
                let Reach::Each { family, rows } = &rule.reach else {
                    let lanes = (0..lanes).filter(|&lane| active[lane]);
                    lanes.for_each(|lane| self.apply_whole(memory, columns, rule.stage(t), lane));
                    continue;
                };
                let columns = &columns[*family];
                for (input, (&slot, bounds)) in columns.inputs.iter().zip(&self.bounds[*family]).enumerate() {
                    let span = rows.start * lanes..rows.end * lanes;
                    let job = Job { columns, tables: rule.stage(t), input, bounds, active: &active };
                    memory.update(slot, |out, memory| job.run(out, memory, span));
                }
            }
        }
    }

    fn apply_whole(&self, memory: &mut Memory, columns: &[Columns], tables: &[Table], lane: usize) {
        let (mut x, mut mode) = (Vec::with_capacity(self.shape.states), 0);
        for (f, row) in self.shape.members() {
            let at = row * memory.lanes + lane;
            x.extend(columns[f].states.iter().map(|&slot| memory[slot][at]));
            mode = mode * self.shape.families[f].modes + memory[columns[f].mode][at] as usize;
        }
        let mut polys = tables[mode].leaf(|k| x[k]).iter();
        for (f, row) in self.shape.members() {
            let at = row * memory.lanes + lane;
            for ((&slot, bounds), poly) in columns[f].inputs.iter().zip(&self.bounds[f]).zip(&mut polys) {
                memory[slot][at] = bounds.clamp(poly.at(&|k| [x[k]])[0], row);
            }
        }
    }
}

/// One input of one rule.
struct Job<'a> {
    columns: &'a Columns,
    tables: &'a [Table],
    input: usize,
    bounds: &'a Bounds,
    active: &'a [bool],
}

impl Job<'_> {
    fn run(&self, out: &mut [f64], memory: &Memory, span: Range<usize>) {
        let (modes, lanes) = (&memory[self.columns.mode], memory.lanes);
        let blocks = self.run_blocks(out, memory, span.clone());
        for at in (span.start + blocks * BLOCK..span.end).filter(|at| self.active[at % lanes]) {
            let x = |k: usize| memory[self.columns.states[k]][at];
            let [value] = self.tables[modes[at] as usize].leaf(x)[self.input].at(&|k| [x(k)]);
            out[at] = self.bounds.clamp(value, at / lanes);
        }
    }

    /// Does as many whole blocks as it can, which is none for a table, and says how many.
    fn run_blocks(&self, out: &mut [f64], memory: &Memory, span: Range<usize>) -> usize {
        let (Some(lo), Some(hi)) = (self.bounds.lo.uniform(), self.bounds.hi.uniform()) else { return 0 };
        if span.len() < BLOCK || self.tables.iter().any(|table| matches!(table, Table::Split { .. })) {
            return 0;
        }
        let everywhere = !self.active.contains(&false);
        let out = out[span.clone()].as_chunks_mut::<BLOCK>().0;
        let blocks = |slot| memory[slot][span.clone()].as_chunks::<BLOCK>().0;
        let states: Vec<_> = self.columns.states.iter().map(|&slot| blocks(slot)).collect();
        // Each mode overwrites those from itself on, so a run of equal laws is evaluated once.
        for (mode, table) in self.tables.iter().enumerate() {
            if mode > 0 && *table == self.tables[mode - 1] {
                continue;
            }
            let (poly, mode) = (&table.leaf(|_| 0.0)[self.input], mode as f64);
            if let Some((state, slope, offset)) = poly.as_line().filter(|_| everywhere) {
                let sources =
                    states[state].as_flattened().iter().zip(blocks(self.columns.mode).as_flattened());
                for (out, (x, &own)) in out.as_flattened_mut().iter_mut().zip(sources) {
                    let (new, old) = (clamp(slope * x + offset, lo, hi), *out);
                    *out = if own >= mode { new } else { old };
                }
                continue;
            }
            for (block, (out, modes)) in out.iter_mut().zip(blocks(self.columns.mode)).enumerate() {
                let values = poly.at(&|k| states[k][block]).map(|value| clamp(value, lo, hi));
                let mut new: [f64; BLOCK] =
                    std::array::from_fn(|k| if modes[k] >= mode { values[k] } else { out[k] });
                if !everywhere {
                    let idle = (0..BLOCK).filter(|k| !self.active[(block * BLOCK + k) % memory.lanes]);
                    idle.for_each(|k| new[k] = out[k]);
                }
                *out = new;
            }
        }
        out.len()
    }
}

/// Per state, a round number near the middle of its domain; 0 if that is inside.
fn centres(model: &Model, family: usize) -> Vec<Rational> {
    let family = &model.families[family];
    let centre = |state: &crate::model::Bounded| {
        let [lo, hi] =
            [&state.lo, &state.hi].map(|end| evaluate(&with_arguments(end, family), &[family.first as f64]));
        if lo * hi > 0.0 && hi > lo {
            float::on_grid(f64::midpoint(lo, hi), (hi - lo).log2().floor() as i32 - 2)
        } else {
            Rational::ZERO
        }
    };
    model.subsystems[family.subsystem].states.iter().map(centre).collect()
}
