//! Closed intervals with rational ends.

use super::rational::{self, Rational, int};
use serde::{Deserialize, Serialize};
use std::ops::{Add, Mul, Neg, Sub};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Interval {
    #[serde(with = "rational::text")]
    pub lo: Rational,
    #[serde(with = "rational::text")]
    pub hi: Rational,
}

impl Interval {
    pub fn new(lo: Rational, hi: Rational) -> Self {
        Self { lo, hi }
    }

    pub fn point(value: Rational) -> Self {
        Self { lo: value.clone(), hi: value }
    }

    /// [−1, 1].
    pub fn unit() -> Self {
        Self::new(int(-1), int(1))
    }

    pub fn is_point(&self) -> bool {
        self.lo == self.hi
    }

    pub fn centre(&self) -> Rational {
        (&self.lo + &self.hi) / int(2)
    }

    pub fn radius(&self) -> Rational {
        (&self.hi - &self.lo) / int(2)
    }

    /// The largest absolute value.
    pub fn magnitude(&self) -> Rational {
        rational::abs(&self.lo).max(rational::abs(&self.hi))
    }

    pub fn contains(&self, value: &Rational) -> bool {
        self.lo <= *value && *value <= self.hi
    }

    pub fn covers(&self, other: &Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    pub fn hull(&self, other: &Self) -> Self {
        Self::new((&self.lo).min(&other.lo).clone(), (&self.hi).max(&other.hi).clone())
    }

    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let (lo, hi) = ((&self.lo).max(&other.lo), (&self.hi).min(&other.hi));
        (lo <= hi).then(|| Self::new(lo.clone(), hi.clone()))
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Self::point(&self.lo * factor).hull(&Self::point(&self.hi * factor))
    }

    pub fn pow(&self, exponent: u32) -> Self {
        let raise = |end: &Rational| Self::point((0..exponent).fold(Rational::ONE, |power, _| power * end));
        let ends = raise(&self.lo).hull(&raise(&self.hi));
        if exponent > 0 && self.contains(&Rational::ZERO) {
            ends.hull(&Self::point(Rational::ZERO))
        } else {
            ends
        }
    }

    /// `None` if the interval holds 0.
    pub fn reciprocal(&self) -> Option<Self> {
        (!self.contains(&Rational::ZERO))
            .then(|| Self::new(Rational::ONE / &self.hi, Rational::ONE / &self.lo))
    }

    /// Widens the ends to about `bits` significant bits.
    pub fn outward(&self, bits: usize) -> Self {
        Self::new(rational::round_down(&self.lo, bits), rational::round_up(&self.hi, bits))
    }
}

impl Add for &Interval {
    type Output = Interval;
    fn add(self, other: Self) -> Interval {
        Interval::new(&self.lo + &other.lo, &self.hi + &other.hi)
    }
}

impl Sub for &Interval {
    type Output = Interval;
    fn sub(self, other: Self) -> Interval {
        Interval::new(&self.lo - &other.hi, &self.hi - &other.lo)
    }
}

impl Neg for &Interval {
    type Output = Interval;
    fn neg(self) -> Interval {
        Interval::new(-&self.hi, -&self.lo)
    }
}

impl Mul for &Interval {
    type Output = Interval;
    fn mul(self, other: Self) -> Interval {
        self.scaled(&other.lo).hull(&self.scaled(&other.hi))
    }
}
