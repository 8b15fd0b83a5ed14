//! From the automaton to reachability tasks.

mod problem;

pub use problem::*;
