//! From the automaton to reachability tasks.

mod analyse;
mod derive;
mod oracle;
mod plant;
mod print;
mod problem;
mod runs;
mod system;
#[cfg(test)]
mod tests;
mod ways;

pub use analyse::analyse;
pub use derive::{derive, require_covered};
pub use oracle::possible;
pub use print::describe;
pub use problem::*;
pub use system::System;
