//! Draws in standard form, and where they are cut so that landings are bounded.

use crate::exact::{Expr, Func, Interval, Rational, Var, int, ratio};
use crate::model::{Distribution, Draw};

/// Landings cover every draw but for a probability of e to the minus this, which is below 1e-325.
pub const FARTHEST_TAIL: u32 = 750;

/// A distribution without location and scale.
#[derive(Clone, Debug, PartialEq)]
pub enum Standard {
    Normal,
    /// On [0, 1].
    Uniform,
    Exponential,
    Bernoulli(Expr),
}

/// A draw is `offset + scale·z`, where z has the distribution `standard`.
pub struct Standardised {
    pub offset: Expr,
    pub scale: Expr,
    pub standard: Standard,
}

impl Draw {
    pub fn standardised(&self) -> Standardised {
        let (offset, scale, standard) = match &self.distribution {
            Distribution::Normal { mean, deviation } => (mean.clone(), deviation.clone(), Standard::Normal),
            Distribution::Uniform { lo, hi } => (lo.clone(), hi - lo, Standard::Uniform),
            Distribution::Exponential { rate } => {
                (Expr::zero(), Expr::call(Func::Reciprocal, rate.clone()), Standard::Exponential)
            }
            Distribution::Bernoulli { probability } => {
                (Expr::zero(), Expr::number(int(1)), Standard::Bernoulli(probability.clone()))
            }
        };
        Standardised { offset, scale, standard }
    }
}

impl Standard {
    pub fn is_bounded(&self) -> bool {
        matches!(self, Self::Uniform | Self::Bernoulli(_))
    }

    /// The values that are left once a probability of at most e^−`tail` is cut off.
    pub fn support(&self, tail: u32) -> Interval {
        match self {
            Self::Normal => {
                // P(|z| > k) ≤ e^(−k²/2), and k is √(2·tail), rounded up to an eighth.
                let end = ratio((128 * i64::from(tail)).isqrt() + 1, 8);
                Interval::new(-&end, end)
            }
            Self::Exponential => Interval::new(Rational::ZERO, int(tail.into())),
            Self::Uniform | Self::Bernoulli(_) => Interval::new(Rational::ZERO, Rational::ONE),
        }
    }
}

/// The same value, with each `Var::Draw` now standing for its standard form.
pub fn in_standard_draws(expr: &Expr, draws: &[Draw]) -> Expr {
    expr.substitute(&|var| {
        let Var::Draw(k) = var else { return None };
        let Standardised { offset, scale, .. } = draws[k].standardised();
        Some(&offset + &(&scale * &Expr::var(var)))
    })
}
