//! Sets of states, covered by closed cells.

mod cell;
mod cover;
mod curved;
mod form;
mod piece;
mod set;

pub use cell::Cell;
pub use cover::Cover;
pub use set::Set;
