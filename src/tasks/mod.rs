//! From the automaton to reachability tasks.

mod analyse;
mod derive;
mod oracle;
mod plant;
mod problem;
mod system;
mod ways;

pub use analyse::analyse;
pub use derive::derive;
pub use oracle::possible;
pub use problem::*;
pub use system::System;
