//! Why the checker refused a proof.

use super::obligation::Kind;
use crate::exact::packed::TooLong;
use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    pub cause: Cause,
    message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The proof does not have the shape that the problem needs.
    Malformed,
    /// Checking it would take more than a fixed limit allows.
    Limit,
    /// This kind of barrier does not cover something that the model has.
    Unsupported,
    /// The controller does not fit the model.
    Controller,
    /// The evidence does not establish an obligation of this kind.
    Unproved(Kind),
    /// The proofs about single instances do not add up to one about the network.
    Composition,
}

impl Cause {
    pub fn because(self, reason: impl fmt::Display) -> Rejection {
        Rejection { cause: self, message: reason.to_string() }
    }

    /// Rejects with `reason` unless `holds`.
    pub fn unless(self, holds: bool, reason: &str) -> Result<(), Rejection> {
        if holds { Ok(()) } else { Err(self.because(reason)) }
    }
}

impl Rejection {
    /// A malformed proof.
    pub fn new(reason: impl Into<String>) -> Self {
        Self { cause: Cause::Malformed, message: reason.into() }
    }

    /// Says where the fault was found.
    pub fn within(self, context: impl fmt::Display) -> Self {
        Self { message: format!("{context}: {}", self.message), ..self }
    }

    /// The obligation `name` is not proved, since its evidence has this fault.
    pub fn leaves_unproved(self, kind: Kind, name: &str) -> Self {
        let cause = if self.cause == Cause::Limit { self.cause } else { Cause::Unproved(kind) };
        Self { cause, ..self.within(format!("the {name} is not proved")) }
    }
}

impl From<TooLong> for Rejection {
    fn from(_: TooLong) -> Self {
        Cause::Limit
            .because("the arithmetic passes the limit of 32,768 bits in a number or 128 MiB in a step")
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Rejection {}

/// Rejects the proof as malformed, with `reason`, unless `holds`.
pub fn require(holds: bool, reason: &str) -> Result<(), Rejection> {
    Cause::Malformed.unless(holds, reason)
}
