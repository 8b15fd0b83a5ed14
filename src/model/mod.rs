//! The intermediate representation, and its elaboration from syntax.

mod ir;

pub use ir::*;
