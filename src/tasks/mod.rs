//! From the automaton to reachability tasks.

mod analyse;
mod clock;
mod derive;
mod draws;
mod landing;
mod lattice;
mod oracle;
mod plant;
mod print;
mod problem;
mod runs;
mod sealing;
mod system;
#[cfg(test)]
mod tests;
mod ways;

pub use analyse::analyse;
pub use derive::derive;
pub use draws::{FARTHEST_TAIL, Standard, Standardised, in_standard_draws};
pub use lattice::derive_with_counts;
pub use oracle::possible;
pub use print::describe;
pub use problem::*;
pub use system::System;
