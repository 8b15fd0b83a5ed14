//! The public interface: opaque wrappers around the stages.

mod artifact;
mod build;
mod diagnostic;
mod linear;
mod model;
mod options;
mod paths;
mod probability;
mod running;
mod source;
mod summary;
mod supervise;
mod sweep;
mod uncertified;

pub use crate::export::Language;
pub use crate::runtime::{Controller, Outcome, StepError, Timing};
pub use crate::search::{Composition, Engine, Solver};
pub use crate::simulate::{Estimate, Simulation, SimulationOptions};
pub use artifact::{Artifact, Bound, smt2, verify};
pub use build::{Build, Status};
pub use diagnostic::{Diagnostic, Error, explain};
pub use linear::LinearLaw;
pub use model::{Model, Stage, check};
pub use options::{Options, Progress};
pub use paths::SamplePath;
pub use probability::{ParseProbabilityError, Probability};
pub use source::{Source, format};
pub use sweep::{ParseValuesError, Sweep, SweepRow, Values, sweep};
pub use uncertified::Uncertified;

/// Runs the language server of `shsc lsp` on two streams, until the editor says `exit` or the input
/// ends. `read` gives the bytes of an import that is not open. Tells whether the editor asked to shut
/// down first.
///
/// # Errors
/// If a stream fails, or the input does not follow the protocol.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub fn serve_language(
    input: impl std::io::Read,
    output: impl std::io::Write,
    read: impl Fn(&std::path::Path) -> std::io::Result<Vec<u8>>,
) -> std::io::Result<bool> {
    crate::lsp::serve(input, output, &read)
}
