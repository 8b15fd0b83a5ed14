//! The backward equation on a grid: a Markov chain that moves like the plant.

mod chain;
mod frames;
mod lattice;
mod solve;
mod stepper;
mod visits;

pub use super::settings::PERIODS;
pub use chain::{Chain, Resolution};
pub use frames::frames;
pub use solve::Values;
pub use visits::Visits;
