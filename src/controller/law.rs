//! Feedback laws.

use crate::exact::{Poly, Rational, rational};
use serde::{Deserialize, Serialize};

/// A function from readings to inputs: a table of boxes, each with one polynomial per input.
///
/// Its variables are the readings (the sensors if there are any, else the states), then the time, then
/// the memory.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Law {
    /// Input k is its polynomial, clamped to its range. An input with a finite set of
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

impl Law {
    /// One more than the highest variable that it reads.
    pub fn arity(&self) -> usize {
        match self {
            Self::Inputs(inputs) => inputs.iter().map(Poly::arity).max().unwrap_or(0),
            Self::Split { state, below, above, .. } => {
                state.saturating_add(1).max(below.arity()).max(above.arity())
            }
        }
    }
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
    /// Under `sample`, the memory's next values, in a law's variables and then the inputs just applied.
    /// The memory starts at 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub memory: Vec<Poly>,
    /// With sensors, the states that the controller's monitor reads, in a law's variables.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub estimate: Vec<Poly>,
}

impl Stage {
    /// With no memory and no estimate.
    pub fn new(until: Rational, modes: Vec<Law>) -> Self {
        Self { until, modes, memory: Vec::new(), estimate: Vec::new() }
    }
}
