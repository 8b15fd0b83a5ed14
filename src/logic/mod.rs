//! From the requirement to a deterministic finite automaton.

mod alphabet;
mod bdd;
mod build;
mod dfa;
mod explicit;
mod machine;
mod print;
mod progression;
mod timeline;

pub use build::{Possible, build};
pub use dfa::*;
pub use print::time_text;
pub use timeline::Timeline;
