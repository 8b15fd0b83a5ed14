//! From the requirement to a deterministic finite automaton.

mod dfa;

pub use dfa::*;
