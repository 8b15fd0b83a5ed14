//! What a proof by tubes consists of. None of it is trusted. `docs/tubes.md` explains the terms.

use crate::exact::{Rational, rational};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TubeProof {
    /// Per start; `None` gives up there.
    pub tubes: Vec<Option<Tube>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tube {
    /// k: how many standard deviations of the noise the tube holds.
    #[serde(with = "rational::text")]
    pub deviations: Rational,
    /// t: how steeply the exponential barriers rise. Gaussian noise is best served by k, and jumps by less.
    #[serde(with = "rational::text")]
    pub tilt: Rational,
    /// The modes that it covers. A switch to any other counts as failure.
    pub modes: Vec<usize>,
    /// The jumps that count as failure, by their position among a mode's transitions at a rate.
    pub large_jumps: Vec<usize>,
    pub start: Start,
    /// End to end, from time 0.
    pub pieces: Vec<Piece>,
    /// The piece that follows the last one, again and again.
    pub repeat: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    /// g: the start region lies where eᵀX⁻¹e ≤ 2g.
    #[serde(with = "rational::text")]
    pub energy: Rational,
    /// Per state, its share in the ellipsoid round the start region; and last, that of its offset.
    pub shares: Numbers,
    /// Under `sample`: the tube just before the tick at time 0, and that tick.
    pub first_tick: Option<(Shape, Linear)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Piece {
    #[serde(with = "rational::text")]
    pub duration: Rational,
    pub shape: Shape,
    pub flow: Linear,
    /// μ: about the time in which the fastest motion renews itself.
    #[serde(with = "rational::text")]
    pub lag: Rational,
    /// z: at least t·√(ρᵀX⁻¹ρ) for each small jump ρ.
    #[serde(with = "rational::text")]
    pub jump_size: Rational,
    /// The tick at its end, if one is due there.
    pub tick: Option<Linear>,
    /// There if it lasts for several periods of a tick.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub block: Option<Block>,
}

impl Piece {
    pub fn periods(&self) -> Rational {
        self.block.as_ref().map_or(Rational::ONE, |block| block.periods.into())
    }

    /// The time for which it flows without a tick.
    pub fn period(&self) -> Rational {
        &self.duration / self.periods()
    }
}

/// Makes a piece stand for N pieces of one period each, with one linear model and a tick between each two.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Block {
    /// N ≥ 2.
    pub periods: i32,
    /// Each list of matrices is this many rows, end to end. They are the Bernstein coefficients, in
    /// j/(N − 1), of the list for period j, from 0.
    pub rows: usize,
    /// The states whose centre is a quadratic in j/(N − 1) likewise. That of any other is one in time.
    pub held: Vec<usize>,
    /// The inner ticks.
    pub tick: Linear,
}

/// Each part is a polynomial in time, as the list of its Bernstein coefficients.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shape {
    /// c, of degree 0 or 2.
    pub centre: Vec<Numbers>,
    /// X, each by the rows of its lower triangle. A tube without noise has none.
    pub covariance: Vec<Numbers>,
    /// The matrices D, likewise.
    pub ellipsoids: Vec<Vec<Numbers>>,
}

/// The linear model of a flow or a tick.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Linear {
    /// Per row, its slopes in the errors and the disturbances, and at a tick in the draws.
    pub jacobian: Vec<Numbers>,
    /// Per source, the ellipsoid that accounts for it.
    pub ellipsoids: Vec<usize>,
    /// Per source, α > 0: the part of that ellipsoid's decay which it uses up.
    pub shares: Numbers,
}

impl Linear {
    /// Whether a tick with this model leaves an error as it was.
    pub fn keeps(&self, error: usize) -> bool {
        let is_unit = |(k, slope): (usize, &Rational)| *slope == Rational::from(usize::from(k == error));
        self.jacobian.get(error).is_some_and(|row| row.0.iter().enumerate().all(is_unit))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Numbers(#[serde(with = "rational::texts")] pub Vec<Rational>);
