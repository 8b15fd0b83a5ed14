//! Why a model or its controller cannot be run in floating point.

use std::fmt;

/// The most terms that one sum may have over all instances together.
pub const MAX_TERMS: usize = 20_000_000;
/// The most numbers that one path may need: 800 MB.
pub const MAX_NUMBERS: usize = 100_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    TooLarge,
    TooManyTerms(usize),
    NoInstance {
        family: String,
        index: f64,
    },
    StrayVariable,
    UnknownRegion(String),
    Misfit,
    /// What doubles cannot represent, in words.
    OutOfRange(String),
    Unresolved(String),
    /// In discrete time, a window or a deadline ends at this time, which is no step's.
    BetweenSteps(f64),
    /// Rounding could move this input by this share of its range.
    Cancellation {
        input: String,
        share: f64,
    },
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge => {
                write!(f, "running this network needs more than {} MB", MAX_NUMBERS * 8 / 1_000_000)
            }
            Self::TooManyTerms(terms) => write!(
                f,
                "a `sum` has {terms} terms over all instances, which they cannot share; the limit is {MAX_TERMS}"
            ),
            Self::NoInstance { family, index } => write!(f, "`{family}` has no instance {index}"),
            Self::StrayVariable => write!(f, "an expression names a variable outside its subsystem"),
            Self::UnknownRegion(name) => write!(f, "the monitor reads an unknown region `{name}`"),
            Self::Misfit => write!(f, "a law, the memory or the estimate has variables that the model lacks"),
            Self::OutOfRange(what) => write!(f, "{what} needs a number that a double cannot hold"),
            Self::Unresolved(name) => {
                write!(f, "the range of `{name}` is too narrow for doubles to tell its values apart")
            }
            Self::BetweenSteps(time) => write!(
                f,
                "the requirement names the time {time}, which lies between two steps of this discrete-time system"
            ),
            Self::Cancellation { input, share } => write!(
                f,
                "doubles do not represent the law for `{input}`: rounding could move it by {} times its range",
                crate::float::numerals::significant(*share, 2)
            ),
        }
    }
}

impl From<Fault> for String {
    fn from(fault: Fault) -> Self {
        fault.to_string()
    }
}
