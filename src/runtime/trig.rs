//! Sine and cosine of whole arrays, free of branches so that the loops use vector instructions.

use std::f64::consts::FRAC_1_PI;

/// Beyond this the reduction by π loses digits, and the standard functions take over.
const LARGE: f64 = 1e5;
/// Adding this rounds a small float to an integer and leaves that in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// π cut to 33 bits, so that its multiples are exact, and what was cut off.
const PI_HEAD: f64 = f64::from_bits(std::f64::consts::PI.to_bits() & !0xf_ffff);
const PI_TAIL: f64 = (std::f64::consts::PI - PI_HEAD) + 1.2246467991473532e-16;
const TERMS: usize = 10;

/// (−1)ᵏ/(2k + offset)!, which is good to 4e-15 on [−π/2, π/2].
const fn taylor(offset: usize) -> [f64; TERMS] {
    let mut terms = [1.0; TERMS];
    let mut k = 1;
    while k < TERMS {
        terms[k] = -terms[k - 1] / ((2 * k + offset) * (2 * k + offset - 1)) as f64;
        k += 1;
    }
    terms
}

/// Writes x = kπ + r, and gives (−1)ᵏ·finish(r, series(r²)).
#[inline(always)]
fn reduced(x: f64, c: &[f64; TERMS], finish: impl Fn(f64, f64) -> f64) -> f64 {
    let shifted = x * FRAC_1_PI + ROUNDER;
    let turns = shifted - ROUNDER;
    let r = (x - turns * PI_HEAD) - turns * PI_TAIL;
    let s = r * r;
    let s2 = s * s;
    let s4 = s2 * s2;
    // Pairing the terms shortens the chain of dependent operations.
    let low = (c[0] + c[1] * s) + (c[2] + c[3] * s) * s2;
    let high = (c[4] + c[5] * s) + (c[6] + c[7] * s) * s2 + (c[8] + c[9] * s) * s4;
    f64::from_bits(finish(r, low + high * s4).to_bits() ^ (shifted.to_bits() << 63))
}

#[inline(always)]
fn fill(out: &mut [f64], angles: &[f64], quick: impl Fn(f64) -> f64, careful: fn(f64) -> f64) {
    let mut large = false;
    for (out, &x) in out.iter_mut().zip(angles) {
        *out = quick(x);
        large |= x.abs() > LARGE;
    }
    if large {
        out.iter_mut().zip(angles).filter(|(_, x)| x.abs() > LARGE).for_each(|(out, &x)| *out = careful(x));
    }
}

pub fn sines(out: &mut [f64], angles: &[f64]) {
    fill(out, angles, |x| reduced(x, &const { taylor(1) }, |r, series| r * series), f64::sin);
}

pub fn cosines(out: &mut [f64], angles: &[f64]) {
    fill(out, angles, |x| reduced(x, &const { taylor(0) }, |_, series| series), f64::cos);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agree_with_the_standard_functions() {
        let near = (-4000..4000).map(|k| f64::from(k) * 0.003_7);
        let angles: Vec<f64> = near.chain([99_999.9, -1e5, 1e9, -3e200]).collect();
        let (mut sin, mut cos) = (angles.clone(), angles.clone());
        sines(&mut sin, &angles);
        cosines(&mut cos, &angles);
        for (k, x) in angles.iter().enumerate() {
            assert!((sin[k] - x.sin()).abs() < 1e-14 && (cos[k] - x.cos()).abs() < 1e-14, "at {x}");
        }
    }
}
