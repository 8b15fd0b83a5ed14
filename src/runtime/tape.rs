//! Straight-line programs over arrays. An array has one row per instance and one lane per path, so
//! the cost of interpreting an operation is shared by hundreds of numbers.

use super::trig;
use crate::exact::Func;
use crate::float::vectorised;
use std::ops::{Index, IndexMut};

/// Names an array. The number for a row and a lane is at `row * lanes + lane`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(pub(super) usize);

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    /// factor·a + offset.
    Affine {
        a: Slot,
        factor: f64,
        offset: f64,
    },
    /// a + factor·b.
    AddScaled {
        a: Slot,
        b: Slot,
        factor: f64,
    },
    Multiply(Slot, Slot),
    Min(Slot, Slot),
    Max(Slot, Slot),
    Call(Func, Slot),
    /// The sine. The cosine goes to the next slot.
    SineAndCosine(Slot),
    /// Each row of the first times the one row of the second.
    MultiplyRows(Slot, Slot),
    /// factor·a, plus `below` where `test < at` and `above` elsewhere.
    Step {
        a: Option<(Slot, f64)>,
        test: Slot,
        at: f64,
        below: f64,
        above: f64,
    },
    /// `below` where `test < at`, and `above` elsewhere.
    Pick {
        test: Slot,
        at: f64,
        below: Slot,
        above: Slot,
    },
    /// Each row is the listed row of the source.
    Gather(Slot, Vec<u32>),
    /// Each row is the sum of the source's next so many rows.
    Reduce(Slot, Vec<u32>),
    Concatenate(Vec<Slot>),
}

/// The arrays that a set of programs works on.
#[derive(Clone, Debug, Default)]
pub struct Storage {
    /// Per slot, its rows, and their first values: one for all rows, or one each.
    pub(super) slots: Vec<(usize, Vec<f64>)>,
}

impl Storage {
    /// How many numbers one lane takes.
    pub fn size(&self) -> usize {
        self.slots.iter().map(|(rows, _)| rows).sum()
    }

    pub fn allocate(&self, lanes: usize) -> Memory {
        let array = |(rows, values): &(usize, Vec<f64>)| match values[..] {
            [value] => vec![value; rows * lanes],
            _ => values.iter().flat_map(|&value| std::iter::repeat_n(value, lanes)).collect(),
        };
        Memory { lanes, arrays: self.slots.iter().map(array).collect() }
    }
}

#[derive(Clone, Debug)]
pub struct Memory {
    pub lanes: usize,
    arrays: Vec<Vec<f64>>,
}

impl Memory {
    /// Changes one array while reading the others.
    pub fn update(&mut self, slot: Slot, change: impl FnOnce(&mut [f64], &Self)) {
        let mut array = std::mem::take(&mut self.arrays[slot.0]);
        change(&mut array, self);
        self.arrays[slot.0] = array;
    }
}

impl Index<Slot> for Memory {
    type Output = [f64];
    fn index(&self, slot: Slot) -> &[f64] {
        &self.arrays[slot.0]
    }
}

impl IndexMut<Slot> for Memory {
    fn index_mut(&mut self, slot: Slot) -> &mut [f64] {
        &mut self.arrays[slot.0]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program(pub(super) Vec<(Slot, Op)>);

impl Program {
    pub fn run(&self, memory: &mut Memory) {
        for (slot, op) in &self.0 {
            if let Op::SineAndCosine(angles) = *op {
                let mut cosines = std::mem::take(&mut memory.arrays[slot.0 + 1]);
                memory.update(*slot, |sines, memory| {
                    vectorised(
                        #[inline(always)]
                        || trig::sines_and_cosines(sines, &mut cosines, &memory[angles]),
                    )
                });
                memory.arrays[slot.0 + 1] = cosines;
            } else {
                memory.update(*slot, |out, memory| {
                    vectorised(
                        #[inline(always)]
                        || execute(op, out, memory),
                    )
                });
            }
        }
    }
}

#[inline(always)]
fn map(out: &mut [f64], a: &[f64], f: impl Fn(f64) -> f64) {
    out.iter_mut().zip(a).for_each(|(out, &a)| *out = f(a));
}

#[inline(always)]
fn zip(out: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) {
    out.iter_mut().zip(a).zip(b).for_each(|((out, &a), &b)| *out = f(a, b));
}

#[inline(always)]
pub fn execute(op: &Op, out: &mut [f64], memory: &Memory) {
    let lanes = memory.lanes;
    match *op {
        Op::Affine { a, factor, offset } => map(out, &memory[a], |a| factor * a + offset),
        Op::AddScaled { a, b, factor } => zip(out, &memory[a], &memory[b], |a, b| a + factor * b),
        Op::Multiply(a, b) => zip(out, &memory[a], &memory[b], |a, b| a * b),
        Op::Min(a, b) => zip(out, &memory[a], &memory[b], f64::min),
        Op::Max(a, b) => zip(out, &memory[a], &memory[b], f64::max),
        Op::SineAndCosine(_) => unreachable!("it has two results, so `run` does it"),
        Op::MultiplyRows(a, b) if lanes.is_multiple_of(8) => multiply_rows::<8>(out, &memory[a], &memory[b]),
        Op::MultiplyRows(a, b) if lanes == 1 => {
            let factor = memory[b][0];
            map(out, &memory[a], |a| a * factor);
        }
        Op::MultiplyRows(a, b) => multiply_rows::<1>(out, &memory[a], &memory[b]),
        Op::Step { a, test, at, below, above } => {
            let step = |test: f64| if test < at { below } else { above };
            match a {
                Some((a, factor)) => zip(out, &memory[a], &memory[test], |a, test| factor * a + step(test)),
                None => map(out, &memory[test], step),
            }
        }
        Op::Call(Func::Sqrt, a) => map(out, &memory[a], f64::sqrt),
        Op::Call(Func::Reciprocal, a) => map(out, &memory[a], f64::recip),
        Op::Call(func, a) => map(out, &memory[a], |a| crate::float::apply(func, a)),
        Op::Pick { test, at, below, above } => {
            let choices = memory[below].iter().zip(&memory[above]);
            for ((out, &test), (&below, &above)) in out.iter_mut().zip(&memory[test]).zip(choices) {
                *out = if test < at { below } else { above };
            }
        }
        Op::Gather(a, ref rows) => match lanes {
            1 => gather::<1>(out, &memory[a], rows, 1),
            _ if lanes.is_multiple_of(8) => gather::<8>(out, &memory[a], rows, lanes / 8),
            _ => gather::<1>(out, &memory[a], rows, lanes),
        },
        Op::Reduce(a, ref lengths) if lanes.is_multiple_of(8) => {
            reduce::<8>(out, &memory[a], lengths, lanes / 8);
        }
        Op::Reduce(a, ref lengths) => reduce::<1>(out, &memory[a], lengths, lanes),
        Op::Concatenate(ref parts) => {
            out.iter_mut().zip(parts.iter().flat_map(|&part| &memory[part])).for_each(|(out, &a)| *out = a);
        }
    }
}

/// A row is `width` blocks of `N` numbers. Rows are short, and a fixed block size keeps them quick.
#[inline(always)]
fn gather<const N: usize>(out: &mut [f64], source: &[f64], rows: &[u32], width: usize) {
    let (out, source) = (out.as_chunks_mut::<N>().0, source.as_chunks::<N>().0);
    for block in 0..width {
        for (to, &from) in rows.iter().enumerate() {
            out[to * width + block] = source[from as usize * width + block];
        }
    }
}

#[inline(always)]
fn multiply_rows<const N: usize>(out: &mut [f64], a: &[f64], row: &[f64]) {
    let blocks = out.as_chunks_mut::<N>().0.iter_mut().zip(a.as_chunks::<N>().0);
    for ((out, a), b) in blocks.zip(row.as_chunks::<N>().0.iter().cycle()) {
        *out = std::array::from_fn(|k| a[k] * b[k]);
    }
}

#[inline(always)]
fn reduce<const N: usize>(out: &mut [f64], source: &[f64], lengths: &[u32], width: usize) {
    let (out, mut rest) = (out.as_chunks_mut::<N>().0, source.as_chunks::<N>().0);
    for (out, &length) in out.chunks_exact_mut(width).zip(lengths) {
        let rows;
        (rows, rest) = rest.split_at(length as usize * width);
        for (block, out) in out.iter_mut().enumerate() {
            let mut sum = [0.0; N];
            for row in rows.chunks_exact(width) {
                sum = std::array::from_fn(|k| sum[k] + row[block][k]);
            }
            *out = sum;
        }
    }
}
