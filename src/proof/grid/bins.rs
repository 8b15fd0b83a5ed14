//! Each draw's support, cut into parts of known probability.

use super::cells::Span;
use super::{GridProof, ONE, share};
use crate::exact::{Func, Interval, Rational, Var, int, ratio};
use crate::model::Draw;
use crate::proof::rejection::{Cause, Rejection, require};
use crate::proof::tube::range::Range;
use crate::tasks::{Plant, Standard};

const MAX_BINS: usize = 4096;
const MAX_TAIL: u32 = 64;
/// A normal density is bounded on at least this many slices. The masses then add up to less than 1.0001.
const SLICES: usize = 1024;

/// Of one draw in standard form.
pub struct Bins {
    /// Each with at least its probability.
    pub parts: Vec<(Span, u64)>,
    /// At least the probability of all other values.
    pub tail: u64,
}

pub fn all(plant: &Plant, proof: &GridProof) -> Result<Vec<Bins>, Rejection> {
    require(
        (1..=MAX_BINS).contains(&proof.bins) && (1..=MAX_TAIL).contains(&proof.tail),
        "a draw needs 1 to 4,096 bins, and a cut at a probability between e^-1 and e^-64",
    )?;
    let of_draw = |draw: &Draw| {
        let standard = draw.standardised().standard;
        let Standard::Bernoulli(probability) = &standard else { return Ok(continuous(&standard, proof)) };
        let chance = probability.range(&|var| match var {
            Var::Disturbance(k) => plant.disturbances[k].1.clone(),
            _ => unreachable!("a distribution reads only constants and uncertain parameters"),
        });
        let Interval { lo, hi } = chance.map_err(|fault| Cause::Unsupported.because(fault))?;
        let parts = [(0, int(1) - lo), (1, hi)].map(|(at, mass)| (Range::whole(at), share(&mass).min(ONE)));
        Ok(Bins { parts: parts.into(), tail: 0 })
    };
    plant.draws.iter().map(of_draw).collect()
}

fn exp_of_minus(exponent: &Rational) -> Interval {
    Func::Exp.range(&Interval::point(-exponent)).unwrap_or(Interval::new(int(0), int(1)))
}

fn parts(whole: &Interval, count: usize) -> impl Iterator<Item = Interval> {
    let end = move |k: usize| &whole.lo + (&whole.hi - &whole.lo) * ratio(k as i64, count as u64);
    (0..count).map(move |k| Interval::new(end(k), end(k + 1)))
}

fn continuous(standard: &Standard, proof: &GridProof) -> Bins {
    let mass = |part: &Interval| match standard {
        Standard::Normal => parts(part, SLICES.div_ceil(proof.bins)).map(|slice| normal_mass(&slice)).sum(),
        Standard::Exponential => share(&(exp_of_minus(&part.lo).hi - exp_of_minus(&part.hi).lo)),
        _ => share(&(&part.hi - &part.lo)),
    };
    let support = standard.support(proof.tail);
    Bins {
        parts: parts(&support, proof.bins).map(|part| (Range::covering(&part), mass(&part))).collect(),
        tail: if standard.is_bounded() { 0 } else { share(&exp_of_minus(&int(proof.tail.into())).hi) },
    }
}

/// On m ± r the density is at most φ(m)·e^(−ms), whose mean is at most φ(m)·cosh(mr) ≤ φ(m)·e^(m²r²/2).
fn normal_mass(slice: &Interval) -> u64 {
    let (middle, radius) = (slice.centre(), slice.radius());
    // 1/√(2π) = 0.398942280…
    let peak = ratio(398_942_281, 1_000_000_000);
    let exponent = &middle * &middle * (int(1) - &radius * &radius) / int(2);
    share(&(int(2) * radius * peak * exp_of_minus(&exponent).hi))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bins_hold_all_the_probability_and_little_more() {
        let proof = GridProof { lines: Vec::new(), bins: 10, tail: 18 };
        for standard in [Standard::Normal, Standard::Exponential, Standard::Uniform] {
            let bins = continuous(&standard, &proof);
            let total = bins.parts.iter().map(|(_, mass)| mass).sum::<u64>() + bins.tail;
            assert!((ONE..ONE + ONE / 10_000).contains(&total), "{standard:?}");
        }
        // The support is ±6.125, and Φ(1.225) − ½ = 0.389712…
        let central = continuous(&Standard::Normal, &proof).parts[5].1;
        assert!((389_712..389_720).contains(&(central / (ONE / 1_000_000))), "{central}");
    }
}
