//! What a proof of one [`Problem`] consists of. None of it is trusted.

use super::rejection::{Rejection, require};
use crate::exact::{Graded, Interval, Poly, Rational, rational};
use crate::tasks::Problem;
use serde::{Deserialize, Serialize};

/// The choices that fix the list of obligations.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layout {
    /// The barriers' degree in time on each piece; 0 for barriers that do not depend on time.
    pub time_degree: usize,
    /// Times at which pieces meet, beside the ends of the tasks' spans and of the laws' stages.
    #[serde(with = "rational::texts")]
    pub knots: Vec<Rational>,
    /// Per barrier, the box that its tasks are confined to. Outside it the proof gives up.
    pub frames: Vec<Vec<Interval>>,
    /// Whether each stay set is replaced by the box around it, which leaves fewer obligations.
    pub boxed: bool,
    /// Planes at which the flow obligations are split, so that enclosures are tight on each part.
    pub cuts: Vec<Cut>,
    /// The degree of the polynomials that enclose non-polynomial terms.
    pub enclosure_degree: usize,
    /// There if the proof is about each path, and not about an expectation. Nothing may then be random.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pathwise: Option<Pathwise>,
    /// Whether flow obligations are divided by the faces on which they vanish.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub time_change: bool,
    /// Whether counts are taken for real numbers, as in format 1.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub continuum: bool,
    /// There if the problem [has events](Problem::has_events).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub events: Option<Events>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Events {
    /// At least the barriers' degree in the states. Means over draws are exact up to it.
    pub degree: usize,
    /// The barriers' degree in the time since the last tick. With ticks, any `time_degree` above 0 means
    /// that they are also piecewise linear in the number of ticks.
    pub phase_degree: usize,
    /// Each unbounded draw is cut where a probability of at most e to the minus this is left.
    pub tail: u32,
}

/// Barriers may be negative, and only their values at failure matter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pathwise {
    /// λ ≥ 0 in the flow obligation ∂B/∂t + LB ≤ ψ − λB.
    #[serde(with = "rational::text")]
    pub decay: Rational,
    /// A polynomial μ in the states, of any sign. It adds μ·(v − B) on the right, for the least positive value v.
    #[serde(default, skip_serializing_if = "Poly::is_zero")]
    pub multiplier: Poly,
}

impl Layout {
    pub fn decay(&self) -> Rational {
        self.pathwise.as_ref().map_or(Rational::ZERO, |pathwise| pathwise.decay.clone())
    }

    pub fn multiplier(&self) -> Option<&Poly> {
        self.pathwise.as_ref().map(|pathwise| &pathwise.multiplier).filter(|multiplier| !multiplier.is_zero())
    }

    /// What the growth rate is multiplied by in the bound; `None` if that is infinite.
    pub fn duration(&self, problem: &Problem) -> Option<Rational> {
        let decay = self.decay();
        problem.horizon.clone().or_else(|| (decay > Rational::ZERO).then(|| Rational::ONE / decay))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cut {
    pub state: usize,
    #[serde(with = "rational::text")]
    pub at: Rational,
}

/// Values for the unknowns of the obligations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Solution {
    /// Per component, the coefficients of its polynomial: products of Chebyshev polynomials on the
    /// barrier's frame, in graded order (see `exact::Graded`).
    pub components: Vec<Component>,
    /// Per start, the bound on the barrier there.
    #[serde(with = "rational::texts")]
    pub levels: Vec<Rational>,
    /// ψ: the rate at which the barriers may rise. The bound from a start is its level plus ψ·T.
    #[serde(with = "rational::text")]
    pub growth: Rational,
    /// Per supply.
    #[serde(with = "rational::texts")]
    pub gains: Vec<Rational>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Component(#[serde(with = "rational::texts")] pub Vec<Rational>);

impl Solution {
    pub fn require_shape(&self, problem: &Problem) -> Result<(), Rejection> {
        require(
            self.levels.len() == problem.starts.len(),
            "the proof needs one level for each start region",
        )?;
        require(self.gains.len() == problem.supplies.len(), "the proof needs one gain for each supply")
    }

    /// The barriers' degree in the states.
    pub fn degree(&self, states: usize) -> usize {
        Graded::degree_for(
            states,
            self.components.iter().map(|component| component.0.len()).max().unwrap_or(0),
        )
    }
}
