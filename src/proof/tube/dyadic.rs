//! Numbers m·2ᵉ with a 62-bit m, in integer arithmetic that always rounds upward.
//!
//! A tube needs millions of interval operations, and rationals would spend them on common divisors.

use super::range::{End, Range};
use crate::exact::{Func, Interval, Rational, int, rational};
use std::cmp::Ordering;
use std::ops::Neg;

const BITS: u32 = 62;
/// Functions are not evaluated at numbers with a larger exponent.
const MAX_EXPONENT: i128 = 1 << 16;

/// The mantissa is 0, with the exponent 0, or has exactly [`BITS`] bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dyadic {
    mantissa: i64,
    exponent: i128,
}

fn shifted_up(value: i128, right: u32) -> i128 {
    -(-value >> right)
}

impl Dyadic {
    /// For a mantissa below 2¹²⁷ in size.
    fn up(mantissa: i128, exponent: i128) -> Self {
        if mantissa == 0 {
            return Self::ZERO;
        }
        let spare = mantissa.unsigned_abs().leading_zeros() - 1;
        let rounded = shifted_up(mantissa << spare, 127 - BITS) as i64;
        // Rounding up can reach the next power of 2.
        let carry = (rounded.unsigned_abs() >> BITS) as i32;
        Self {
            mantissa: rounded >> carry,
            exponent: exponent + i128::from((127 - BITS) as i32 - spare as i32 + carry),
        }
    }

    /// A fraction at or above this number; `None` if it would be too long to write.
    pub fn rational_up(self) -> Option<Rational> {
        match self.exponent {
            exponent if exponent > MAX_EXPONENT => None,
            exponent if exponent < -MAX_EXPONENT => {
                Some(int(self.mantissa.max(0)) * rational::power_of_two(-MAX_EXPONENT as i64))
            }
            exponent => Some(int(self.mantissa) * rational::power_of_two(exponent as i64)),
        }
    }
}

impl Ord for Dyadic {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |n: &Self| (n.mantissa.signum(), n.exponent * i128::from(n.mantissa.signum()), n.mantissa);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Dyadic {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Neg for Dyadic {
    type Output = Self;
    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }
}

impl End for Dyadic {
    const ZERO: Self = Self { mantissa: 0, exponent: 0 };

    fn whole(value: i32) -> Self {
        Self::up(value.into(), 0)
    }

    fn above(value: &Rational) -> Self {
        let exponent = rational::magnitude(value) - 64;
        let (mut top, mut bottom) = (-value.numerator(), value.denominator().clone());
        if exponent < 0 {
            top <<= exponent.unsigned_abs() as usize;
        } else {
            bottom <<= exponent as usize;
        }
        let floor = dashu_base::DivEuclid::div_euclid(top, dashu_int::IBig::from(bottom));
        Self::up(-i128::try_from(floor).expect("the quotient has at most 66 bits"), exponent.into())
    }

    fn is_negative(self) -> bool {
        self.mantissa < 0
    }

    fn add_up(self, other: Self) -> Self {
        if self.mantissa == 0 || other.mantissa == 0 {
            return if self.mantissa == 0 { other } else { self };
        }
        let (large, small) = if self.exponent < other.exponent { (other, self) } else { (self, other) };
        let gap = (large.exponent - small.exponent).min(127) as u32;
        let wide = |n: Self| i128::from(n.mantissa) << 64;
        Self::up(wide(large) + shifted_up(wide(small), gap), large.exponent - 64)
    }

    fn mul_up(self, other: Self) -> Self {
        Self::up(i128::from(self.mantissa) * i128::from(other.mantissa), self.exponent + other.exponent)
    }

    fn reciprocal_up(self) -> Self {
        let top = -i128::from(self.mantissa.signum()) << 124;
        Self::up(-top.div_euclid(self.mantissa.abs().into()), -124 - self.exponent)
    }

    fn sqrt_up(self) -> Self {
        let shift = 62 + (self.exponent & 1);
        let square = i128::from(self.mantissa.max(0)) << shift;
        let root = square.isqrt();
        Self::up(root + i128::from(root * root < square), (self.exponent - shift) / 2)
    }

    fn image(func: Func, argument: Range<Self>) -> Option<Range<Self>> {
        let argument = Interval::new(-(-argument.lo).rational_up()?, argument.hi.rational_up()?);
        func.range(&argument).ok().map(|range| Range::covering(&range))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::ratio;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn every_operation_rounds_up_by_less_than_2_to_the_minus_60() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let value = |n: Dyadic| n.rational_up().unwrap();
        let close_above = |got: Rational, truth: Rational| {
            assert!(truth <= got && got <= &truth + rational::abs(&truth) * rational::power_of_two(-60));
        };
        for _ in 0..2000 {
            let [a, b] = [(); 2].map(|()| {
                let digits = random.random::<i64>() >> random.random_range(0..64);
                let exact = ratio(digits, random.random_range(1..4))
                    * rational::power_of_two(random.random_range(-90..90));
                close_above(value(Dyadic::above(&exact)), exact.clone());
                Dyadic::above(&exact)
            });
            assert_eq!(a.cmp(&b), value(a).cmp(&value(b)));
            close_above(value(a.add_up(b)), value(a) + value(b));
            close_above(value(a.mul_up(b)), value(a) * value(b));
            if a != Dyadic::ZERO {
                close_above(value(a.reciprocal_up()), Rational::ONE / value(a));
            }
            let (square, root) = (rational::abs(&value(a)), value(a.larger(-a).sqrt_up()));
            assert!(square <= &root * &root && &root * &root <= square * ratio((1 << 58) + 1, 1 << 58));
        }
    }
}
