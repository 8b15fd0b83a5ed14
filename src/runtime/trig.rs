//! Sine and cosine of whole arrays, free of branches so that the loop uses vector instructions.

use std::f64::consts::{FRAC_1_PI, PI};

/// Beyond this the reduction by π loses digits, and the standard functions take over.
const LARGE: f64 = 1e3;
/// Adding this rounds a small float to an integer and leaves that in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// sin(r)/r and cos(r) as polynomials in r², interpolated at Chebyshev points for |r| ≤ π/2.
const SINE: [f64; 7] = [
    0.9999999999999498,
    -0.16666666666467142,
    0.008333333320377336,
    -0.0001984126668608186,
    2.7556953125263544e-06,
    -2.5030275327657753e-08,
    1.5411310294151441e-10,
];
const COSINE: [f64; 7] = [
    0.9999999999992477,
    -0.49999999997011435,
    0.04166666647277197,
    -0.0013888884169144119,
    2.4801039780295847e-05,
    -2.752466444348251e-07,
    1.990741661428778e-09,
];

/// Good to 2e-12. The two share most of their work, and coupled oscillators need both.
#[inline(always)]
pub fn sines_and_cosines(sines: &mut [f64], cosines: &mut [f64], angles: &[f64]) {
    let mut large = 0;
    for ((sine, cosine), &x) in sines.iter_mut().zip(cosines.iter_mut()).zip(angles) {
        // x = kπ + r, and an odd k flips both signs.
        let shifted = x * FRAC_1_PI + ROUNDER;
        let r = x - (shifted - ROUNDER) * PI;
        let signed = |value: f64| f64::from_bits(value.to_bits() ^ (shifted.to_bits() << 63));
        let s = r * r;
        let s2 = s * s;
        // Pairing the terms shortens the chain of dependent operations.
        let series =
            |c: [f64; 7]| c[0] + c[1] * s + s2 * (c[2] + c[3] * s + s2 * (c[4] + c[5] * s + s2 * c[6]));
        (*sine, *cosine) = (signed(r * series(SINE)), signed(series(COSINE)));
        large |= u64::from(x.abs() > LARGE);
    }
    if large != 0 {
        for (k, x) in angles.iter().enumerate().filter(|(_, x)| x.abs() > LARGE) {
            (sines[k], cosines[k]) = x.sin_cos();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agree_with_the_standard_functions() {
        let near = (-4000..4000).map(|k| f64::from(k) * 0.003_7);
        let angles: Vec<f64> = near.chain([999.9, -1e3, 1e5, 1e9, -3e200]).collect();
        let (mut sin, mut cos) = (angles.clone(), angles.clone());
        sines_and_cosines(&mut sin, &mut cos, &angles);
        for (k, x) in angles.iter().enumerate() {
            assert!((sin[k] - x.sin()).abs() < 2e-12 && (cos[k] - x.cos()).abs() < 2e-12, "at {x}");
        }
    }
}
