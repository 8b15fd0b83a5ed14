//! Which laws are in charge, given the monitor's state.

use super::law::Schedule;
use crate::logic::Dfa;
use serde::{Deserialize, Serialize};

/// At each step the monitor reads the label. If the policy in charge does not keep the new state (or
/// none is in charge yet) and `entry` names one for that state, that one takes over. While none is
/// in charge, and for instances that it does not list, each input is its allowed value nearest to 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Design {
    pub monitor: Dfa,
    /// Per monitor state.
    pub entry: Vec<Option<usize>>,
    pub policies: Vec<Policy>,
}

impl Design {
    /// A monitor with no policy, which leaves every input at rest.
    pub fn idle(monitor: Dfa) -> Self {
        Self { entry: vec![None; monitor.states.len()], monitor, policies: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    /// The monitor states under which this policy stays in charge.
    pub keeps: Vec<usize>,
    pub groups: Vec<Group>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    pub members: Members,
    /// In absolute time.
    pub schedule: Schedule,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Members {
    /// Everything as one system. Laws read the flat state and give the flat inputs. The joint mode
    /// counts with the last instance's mode as its lowest digit.
    Whole,
    /// The instances at the positions `start..end` of a family, counted from 0. Each applies the laws
    /// to its own states and mode.
    Each { family: usize, start: u64, end: u64 },
}
