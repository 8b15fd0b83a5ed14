//! Sets of states, covered by closed cells.

mod cell;

pub use cell::Cell;
