//! Why a plan gives no problems about single instances.

use crate::diagnostics::Diagnostic;
use crate::exact::OutOfDomain;
use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// The plan does not fit the model.
    Malformed(String),
    /// A run can follow the plan and still fail.
    Insufficient(String),
    /// A wire, a limit or a jump has no bound that could be found.
    Unbounded(String),
    /// Composition does not cover something that the model has.
    Unsupported(String),
}

impl Obstacle {
    /// Says where it was met.
    pub fn within(mut self, place: &str) -> Self {
        let (Self::Malformed(reason)
        | Self::Insufficient(reason)
        | Self::Unbounded(reason)
        | Self::Unsupported(reason)) = &mut self;
        *reason = format!("{place}: {reason}");
        self
    }
}

impl From<OutOfDomain> for Obstacle {
    fn from(cause: OutOfDomain) -> Self {
        Self::Unbounded(cause.to_string())
    }
}

impl From<Diagnostic> for Obstacle {
    fn from(cause: Diagnostic) -> Self {
        Self::Unbounded(cause.message)
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Malformed(reason)
        | Self::Insufficient(reason)
        | Self::Unbounded(reason)
        | Self::Unsupported(reason)) = self;
        f.write_str(reason)
    }
}

impl std::error::Error for Obstacle {}
