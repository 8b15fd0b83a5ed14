//! Feedback laws.

use crate::exact::{Poly, Rational, rational};
use serde::{Deserialize, Serialize};

/// A function from states to inputs: a table of boxes, each with one polynomial per input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Law {
    /// Input k is its polynomial in the states, clamped to its range. An input with a finite set of
    /// values has one of them as a constant.
    Inputs(Vec<Poly>),
    /// `below` applies where `x[state] < at`, and `above` elsewhere.
    Split {
        state: usize,
        #[serde(with = "rational::text")]
        at: Rational,
        below: Box<Law>,
        above: Box<Law>,
    },
}

/// The laws of one task over time: stages in order, the last of which ends with the task.
pub type Schedule = Vec<Stage>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stage {
    /// The stage is in force while t < `until`. The last one stays in force.
    #[serde(with = "rational::text")]
    pub until: Rational,
    /// One law per mode.
    pub modes: Vec<Law>,
}
