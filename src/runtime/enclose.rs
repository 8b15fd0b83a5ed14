//! Runs a program on intervals. Rounding is ignored: the result chooses step sizes and proves nothing.

use super::tape::{Memory, Op, Program, Slot, execute};
use crate::exact::Func;

type Range = (f64, f64);

impl Program {
    /// `ends` holds the lower and the upper end of every variable, and receives those of every result.
    pub fn enclose(&self, ends: &mut [Memory; 2]) {
        for &(slot, ref op) in &self.0 {
            match *op {
                Op::Affine { a, factor, offset } => {
                    map(ends, slot, [a], |[a]| shifted(scaled(a, factor), offset));
                }
                Op::AddScaled { a, b, factor } => map(ends, slot, [a, b], |[a, b]| {
                    let b = scaled(b, factor);
                    (a.0 + b.0, a.1 + b.1)
                }),
                Op::Step { a: Some((a, factor)), test, at, below, above } => {
                    map(ends, slot, [a, test], |[a, test]| {
                        shifted(scaled(a, factor), if test.0 < at { below } else { above })
                    });
                }
                Op::Multiply(a, b) if a == b => {
                    map(ends, slot, [a], |[a]| product(magnitude(a), magnitude(a)))
                }
                Op::Multiply(a, b) | Op::MultiplyRows(a, b) => {
                    map(ends, slot, [a, b], |[a, b]| product(a, b))
                }
                Op::Call(func, a) => map(ends, slot, [a], |[a]| call(func, a)),
                Op::SineAndCosine(a) => {
                    map(ends, slot, [a], |[a]| call(Func::Sin, a));
                    map(ends, Slot(slot.0 + 1), [a], |[a]| call(Func::Cos, a));
                }
                // The rest never decrease as an operand grows.
                _ => ends.iter_mut().for_each(|end| end.update(slot, |out, end| execute(op, out, end))),
            }
        }
    }
}

/// An operand with one row serves every row.
fn map<const N: usize>(
    ends: &mut [Memory; 2],
    slot: Slot,
    operands: [Slot; N],
    f: impl Fn([Range; N]) -> Range,
) {
    let [lower, upper] = ends;
    lower.update(slot, |lows, lower| {
        upper.update(slot, |highs, upper| {
            let arrays = operands.map(|operand| (&lower[operand], &upper[operand]));
            for (at, (lo, hi)) in lows.iter_mut().zip(highs).enumerate() {
                (*lo, *hi) = f(arrays.map(|(lo, hi)| {
                    let at = if at < lo.len() { at } else { at % lo.len() };
                    (lo[at], hi[at])
                }));
            }
        });
    });
}

fn sorted(a: f64, b: f64) -> Range {
    if a < b { (a, b) } else { (b, a) }
}

fn scaled((lo, hi): Range, factor: f64) -> Range {
    sorted(lo * factor, hi * factor)
}

fn shifted((lo, hi): Range, offset: f64) -> Range {
    (lo + offset, hi + offset)
}

fn product(a: Range, b: Range) -> Range {
    let (p, q) = (scaled(a, b.0), scaled(a, b.1));
    (p.0.min(q.0), p.1.max(q.1))
}

fn magnitude((lo, hi): Range) -> Range {
    (lo.max(-hi).max(0.0), hi.max(-lo))
}

fn call(func: Func, (lo, hi): Range) -> Range {
    let at = |x| crate::float::apply(func, x);
    match func {
        Func::Sin | Func::Cos => {
            let (value, radius) = (at(f64::midpoint(lo, hi)), (hi - lo) / 2.0);
            let reach = radius * ((1.0 - value * value).sqrt() + radius / 2.0);
            ((value - reach).max(-1.0), (value + reach).min(1.0))
        }
        Func::Abs => magnitude((lo, hi)),
        Func::Sqrt | Func::Log => (at(lo.max(0.0)), at(hi.max(0.0))),
        Func::Tan if hi - lo >= std::f64::consts::PI || at(lo) > at(hi) => (f64::NEG_INFINITY, f64::INFINITY),
        Func::Reciprocal if lo <= 0.0 && hi >= 0.0 => (f64::NEG_INFINITY, f64::INFINITY),
        Func::Tan | Func::Reciprocal | Func::Exp | Func::Tanh | Func::Atan => sorted(at(lo), at(hi)),
    }
}
