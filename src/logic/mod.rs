//! From the requirement to a deterministic finite automaton.

mod alphabet;
mod bdd;
mod build;
mod deadline;
mod dfa;
mod equivalence;
mod explicit;
mod machine;
mod print;
mod progression;
#[cfg(test)]
pub mod tests;
mod timeline;

pub use build::{Possible, build};
pub use dfa::*;
pub use timeline::Timeline;
