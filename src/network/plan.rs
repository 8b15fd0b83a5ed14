//! How a proof means to keep a network within its requirement. Nothing here is trusted.

use super::instances::Instances;
use crate::exact::{Rational, rational};
use serde::{Deserialize, Serialize};

/// A run *follows* a plan if none of the hazards that it names happens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    /// From time 0 on. The last may end before the horizon, if the requirement is met by then.
    pub steps: Vec<Step>,
    /// They partition the families, in order.
    pub classes: Vec<Class>,
    /// Per family under the small-gain rule, the point from which deviations are measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub centres: Option<Vec<Centre>>,
    /// The even power in which the small-gain rule measures deviations, if not the square.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power: Option<u32>,
}

impl Plan {
    pub fn power(&self) -> u32 {
        self.power.unwrap_or(2)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// When the step ends; 1 stands in for an infinite horizon.
    #[serde(with = "rational::text")]
    pub until: Rational,
    /// Hazards that must not happen during the step, its two ends included.
    pub throughout: Vec<Hazard>,
    /// Hazards that must not happen at its end.
    pub at_end: Vec<Hazard>,
    /// Something that one instance brings about. The requirement is met as soon as it holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub goal: Option<Literal>,
}

/// An atom has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Literal {
    pub atom: usize,
    pub value: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Hazard {
    /// The condition that an atom counts has this value for at least so many of its instances.
    Atom { atom: usize, value: bool, at_least: u64 },
    /// A count or a sum over many instances. A product of barriers bounds its chance, and not their sum.
    Collective(Literal),
    /// A state of some instance of a family is above a level, or below it.
    Beyond {
        family: usize,
        state: usize,
        above: bool,
        #[serde(with = "rational::text")]
        level: Rational,
    },
}

/// Instances that share one barrier and one controller.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    pub instances: Instances,
    /// The probability that a barrier's value of 1 stands for.
    #[serde(with = "rational::text")]
    pub unit: Rational,
    /// An instance that takes part in a hazard is absorbed for good, and may be anywhere after.
    #[serde(default, alias = "writes_off", skip_serializing_if = "std::ops::Not::not")]
    pub absorbs: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Centre(#[serde(with = "rational::texts")] pub Vec<Rational>);
