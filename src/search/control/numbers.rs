//! Short decimals, and points that fill a box evenly.

use crate::exact::Rational;
use crate::float::{exactly, rounded};

/// The decimal with the fewest digits within `tolerance` of `value`.
pub fn short(value: f64, tolerance: f64) -> Rational {
    if value.abs() <= tolerance || !value.is_finite() {
        return Rational::ZERO;
    }
    let leading = value.abs().log10().floor() as i32;
    let is_enough = |&digits: &i32| {
        let unit = 10f64.powi(leading + 1 - digits);
        ((value / unit).round() * unit - value).abs() <= tolerance
    };
    rounded(value, (1..15).find(is_enough).unwrap_or(15))
}

/// The fraction with the least denominator that `value` matches to about seven digits.
pub fn fraction(value: f64) -> Rational {
    let tolerance = 1e-9 + 1e-8 * value.abs();
    Rational::simplest_in(exactly(value - tolerance), exactly(value + tolerance))
}

/// Point number `index` of a low-discrepancy sequence in a box.
pub fn scattered(index: usize, sides: &[(f64, f64)]) -> Vec<f64> {
    // The root of φ^(n+1) = φ + 1, whose powers are far from all rational relations.
    let root = (0..20).fold(2.0, |root: f64, _| (1.0 + root).powf(1.0 / (sides.len() as f64 + 1.0)));
    let place = |(k, (lo, hi)): (usize, &(f64, f64))| {
        lo + (hi - lo) * (0.5 + index as f64 / root.powi(k as i32 + 1)).fract()
    };
    sides.iter().enumerate().map(place).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The first item with the least key.
pub fn least<T>(items: impl IntoIterator<Item = T>, mut key: impl FnMut(&T) -> f64) -> Option<T> {
    let keyed = items.into_iter().map(|item| (key(&item), item));
    keyed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}
