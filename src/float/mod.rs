//! Exact numbers, expressions and laws as floats, for the search, the simulator, the report and the
//! exports. Nothing that the checker runs may import this.

mod barrier;
mod basis;
mod formula;
mod horner;
pub mod numerals;
mod table;

pub use barrier::Barriers;
pub use basis::add_basis;
pub use formula::{Formula, Point, Values, evaluate};
pub use horner::Horner;
pub use table::Table;

use crate::exact::{Func, Interval, Poly, Rational, rational};

/// Runs loops with the widest vector instructions that the processor has. Their results do not change.
/// Only what is inlined into `work` gains.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// The nearest float, so that `0.1` in a model and `0.1` in a caller's program are one number.
pub fn nearest(value: &Rational) -> f64 {
    value.to_f64().value()
}

/// Quicker than [`nearest`], and at most one place off.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64_fast()
}

/// The float's exact value; 0 for NaN and the infinities.
pub fn exactly(value: f64) -> Rational {
    Rational::try_from(value).unwrap_or_default()
}

/// The nearest number with `digits` significant decimal digits.
pub fn rounded(value: f64, digits: i32) -> Rational {
    if !value.is_normal() {
        return Rational::ZERO;
    }
    let exponent = value.abs().log10().floor() as i32 + 1 - digits;
    let power = Rational::from(dashu_int::UBig::from(10u8).pow(exponent.unsigned_abs() as usize));
    let unit = if exponent >= 0 { power } else { Rational::ONE / power };
    Rational::from((exactly(value) / &unit).round()) * unit
}

/// The nearest multiple of 2^`exponent`.
pub fn on_grid(value: f64, exponent: i32) -> Rational {
    exactly((value * 2f64.powi(-exponent)).round()) * rational::power_of_two(exponent.into())
}

pub fn apply(func: Func, x: f64) -> f64 {
    match func {
        Func::Sin => x.sin(),
        Func::Cos => x.cos(),
        Func::Tan => x.tan(),
        Func::Exp => x.exp(),
        Func::Log => x.ln(),
        Func::Sqrt => x.sqrt(),
        Func::Tanh => x.tanh(),
        Func::Atan => x.atan(),
        Func::Abs => x.abs(),
        Func::Reciprocal => 1.0 / x,
    }
}

pub fn ends(interval: &Interval) -> (f64, f64) {
    (to_f64(&interval.lo), to_f64(&interval.hi))
}

/// A polynomial with float coefficients, for quick evaluation.
#[derive(Clone, Debug, Default)]
pub struct FloatPoly(Vec<(Vec<u8>, f64)>);

impl FloatPoly {
    pub fn new(poly: &Poly) -> Self {
        Self(poly.terms().map(|(powers, value)| (powers.clone(), to_f64(value))).collect())
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        let term = |(powers, value): &(Vec<u8>, f64)| {
            powers.iter().zip(point).fold(*value, |product, (&power, x)| product * x.powi(power.into()))
        };
        self.0.iter().map(term).sum()
    }
}
