//! Why a simulation could not go on.

use crate::diagnostics::Diagnostic;
use crate::float::numerals::short;
use crate::runtime::Fault;

#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    Runtime(Fault),
    /// The name of a start region.
    NoStart(String),
    /// At this time.
    NotANumber(f64),
    /// A path had used up its steps by this time.
    Stalled(f64),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Runtime(fault)
    }
}

impl From<Failure> for Diagnostic {
    fn from(failure: Failure) -> Self {
        let cause = match failure {
            Failure::Runtime(fault) => fault.to_string(),
            Failure::NoStart(name) => format!("found no point of the start region `{name}` in the domain"),
            Failure::NotANumber(t) => {
                format!("the dynamics gave a value that is not a number, at t = {t:.4}")
            }
            Failure::Stalled(t) => {
                format!(
                    "guards fire or the dynamics change so quickly that a path stalls at t = {}",
                    short(t)
                )
            }
        };
        Self::error("E620", format!("cannot simulate: {cause}"))
    }
}
