//! Intervals over any number type that can round upward.
//!
//! The checker uses [`Dyadic`](super::dyadic::Dyadic) ends. The search runs the same code on its own
//! numbers, so that both sides bound the dynamics in one way.

use crate::exact::{Func, Interval, Rational};
use std::ops::{Add, Mul, Neg, Sub};

/// Each operation gives a number at or above the true result.
pub trait End: Copy + PartialOrd + Neg<Output = Self> + std::fmt::Debug {
    const ZERO: Self;
    /// Exact.
    fn whole(value: i32) -> Self;
    fn above(value: &Rational) -> Self;
    fn add_up(self, other: Self) -> Self;
    fn mul_up(self, other: Self) -> Self;
    /// For a number other than 0.
    fn reciprocal_up(self) -> Self;
    /// For a number that is not negative.
    fn sqrt_up(self) -> Self;
    /// Encloses the function's values; `None` outside its domain.
    fn image(func: Func, argument: Range<Self>) -> Option<Range<Self>>;

    fn is_negative(self) -> bool {
        self < Self::ZERO
    }

    fn larger(self, other: Self) -> Self {
        if self < other { other } else { self }
    }

    fn smaller(self, other: Self) -> Self {
        -(-self).larger(-other)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Range<E> {
    pub lo: E,
    pub hi: E,
}

impl<E: End> Range<E> {
    pub const ZERO: Self = Self { lo: E::ZERO, hi: E::ZERO };

    pub fn point(value: E) -> Self {
        Self { lo: value, hi: value }
    }

    pub fn whole(value: i32) -> Self {
        Self::point(E::whole(value))
    }

    pub fn within(radius: E) -> Self {
        Self { lo: -radius, hi: radius }
    }

    pub fn of(value: &Rational) -> Self {
        Self { lo: -E::above(&-value), hi: E::above(value) }
    }

    pub fn covering(interval: &Interval) -> Self {
        Self { lo: -E::above(&-&interval.lo), hi: E::above(&interval.hi) }
    }

    pub fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    pub fn magnitude(self) -> E {
        self.hi.larger(-self.lo)
    }

    pub fn width(self) -> E {
        self.hi.add_up(-self.lo)
    }

    pub fn middle(self) -> Self {
        Self::point((Self::point(self.lo) + Self::point(self.hi)).over(2).hi)
    }

    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.smaller(other.lo), hi: self.hi.larger(other.hi) }
    }

    /// For two enclosures of the same numbers.
    pub fn meet(self, other: Self) -> Self {
        Self { lo: self.lo.larger(other.lo), hi: self.hi.smaller(other.hi) }
    }

    pub fn over(self, divisor: i32) -> Self {
        self * Self::whole(divisor).reciprocal().expect("a fixed divisor is not 0")
    }

    pub fn pow(self, exponent: u32) -> Self {
        let raise = |end: E| (0..exponent).fold(Self::whole(1), |power, _| power * Self::point(end));
        let ends = raise(self.lo).hull(raise(self.hi));
        if exponent > 0 && self.lo < E::ZERO && E::ZERO < self.hi { ends.hull(Self::ZERO) } else { ends }
    }

    /// `None` if it holds 0.
    pub fn reciprocal(self) -> Option<Self> {
        (self.lo > E::ZERO || self.hi < E::ZERO)
            .then(|| Self { lo: -(-self.hi).reciprocal_up(), hi: self.lo.reciprocal_up() })
    }
}

impl<E: End> Add for Range<E> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { lo: -(-self.lo).add_up(-other.lo), hi: self.hi.add_up(other.hi) }
    }
}

impl<E: End> Neg for Range<E> {
    type Output = Self;
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl<E: End> Sub for Range<E> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<E: End> Mul for Range<E> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let highest = |range: Self, by: E| by.mul_up(if by.is_negative() { range.lo } else { range.hi });
        for (point, range) in [(self, other), (other, self)] {
            if point.lo == point.hi {
                return Self { lo: -highest(-range, point.lo), hi: highest(range, point.lo) };
            }
        }
        let top = |range: Self| highest(range, other.lo).larger(highest(range, other.hi));
        Self { lo: -top(-self), hi: top(self) }
    }
}

impl<E: End> std::iter::Sum for Range<E> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
