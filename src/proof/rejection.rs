//! Why the checker refused a proof.

use crate::exact::packed::TooLong;
use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection(String);

impl Rejection {
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }

    /// Says where the fault was found.
    pub fn within(self, context: impl fmt::Display) -> Self {
        Self(format!("{context}: {}", self.0))
    }
}

impl From<TooLong> for Rejection {
    fn from(_: TooLong) -> Self {
        Self::new("the arithmetic passes the limit of 32,768 bits in a number or 128 MiB in a step")
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Rejects with `reason` unless `holds`.
pub fn require(holds: bool, reason: &str) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(Rejection::new(reason)) }
}
