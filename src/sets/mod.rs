//! Sets of states, covered by closed cells.

mod cell;
mod cover;
mod curved;
mod form;
mod piece;
mod set;
#[cfg(test)]
pub mod tests;

pub use cell::Cell;
pub use cover::Cover;
pub use form::expanded;
pub use set::Set;
