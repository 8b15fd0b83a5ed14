//! The automaton that monitors a requirement.

use crate::exact::{Rational, rational};
use crate::model::Region;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Complete, deterministic and stutter-invariant: reading a label twice is reading it once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Dfa {
    pub propositions: Vec<Proposition>,
    /// The state before the label at time 0 is read.
    pub initial: usize,
    pub states: Vec<DfaState>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub timers: Vec<Timer>,
}

/// Measures a deadline. It runs while the monitor is in one of `states`, and starts at 0 when a step
/// enters them from another state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Timer {
    #[serde(with = "rational::text")]
    pub length: Rational,
    pub states: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Proposition {
    /// The state is in the region of this name.
    Region(String),
    /// t ≥ this time.
    From(#[serde(with = "rational::text")] Rational),
    /// t > this time.
    Past(#[serde(with = "rational::text")] Rational),
    /// This timer runs, and is past its length.
    Late(usize),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DfaState {
    pub name: String,
    pub accepting: bool,
    /// Edges to other states, with disjoint guards. Where none applies, the state stays.
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edge {
    pub to: usize,
    pub guard: Guard,
}

/// A disjunction of conjunctions of (proposition, its value).
pub type Guard = Vec<Vec<(usize, bool)>>;

impl Dfa {
    /// Per proposition, the position of its region in `regions`; `None` for a time or a timer.
    pub fn region_indices(&self, regions: &[Region]) -> Vec<Option<usize>> {
        let positions: BTreeMap<&str, usize> =
            regions.iter().enumerate().map(|(k, region)| (region.name.as_str(), k)).collect();
        let position = |proposition: &Proposition| match proposition {
            Proposition::Region(name) => positions.get(name.as_str()).copied(),
            _ => None,
        };
        self.propositions.iter().map(position).collect()
    }

    /// The state after reading one value for each proposition.
    #[cfg(test)]
    pub fn step(&self, state: usize, label: &[bool]) -> usize {
        let holds = |cube: &Vec<(usize, bool)>| cube.iter().all(|&(k, value)| label[k] == value);
        self.states[state]
            .edges
            .iter()
            .find(|edge| edge.guard.iter().any(holds))
            .map_or(state, |edge| edge.to)
    }
}
