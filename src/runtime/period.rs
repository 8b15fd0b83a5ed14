//! The times of ticks.

use super::fault::Fault;
use crate::exact::Rational;
use crate::float::nearest;

/// A step may be this share of the period early or late before its caller is told.
pub const TIMING_MARGIN: f64 = 0.05;

/// A quotient of two whole floats. One division then gives the float nearest to the time of a tick,
/// so a tick that falls on the end of a stage or a window equals it, which 3·0.1 does not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub numerator: f64,
    pub denominator: f64,
}

impl Period {
    pub fn new(period: &Rational) -> Result<Self, Fault> {
        if !nearest(period).is_normal() {
            return Err(Fault::OutOfRange("a period".into()));
        }
        let numerator = nearest(&period.numerator().clone().into());
        let denominator = nearest(&period.denominator().clone().into());
        Ok(if numerator.max(denominator) <= 2f64.powi(53) {
            Self { numerator, denominator }
        } else {
            Self { numerator: nearest(period), denominator: 1.0 }
        })
    }

    pub fn length(self) -> f64 {
        self.time(1.0)
    }

    pub fn time(self, tick: f64) -> f64 {
        tick * self.numerator / self.denominator
    }
}
