//! The controller: a monitor automaton that chooses among feedback laws.

mod law;
mod policy;

pub use law::*;
pub use policy::*;
