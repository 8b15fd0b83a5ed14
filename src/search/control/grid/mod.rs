//! The backward equation on a grid: a Markov chain that moves like the plant.

mod chain;
mod frames;
mod lattice;
mod solve;
mod stepper;
mod visits;

pub use chain::{Chain, Resolution};
pub use frames::frames;
pub use solve::{PERIODS, Values};
pub use visits::Visits;
