//! Exact numbers, intervals, polynomials and expressions. Nothing here rounds, except outward.

mod expr;
mod graded;
mod interval;
mod poly;
pub mod rational;

pub use expr::{Expr, Func, Node, Var};
pub use graded::Graded;
pub use interval::Interval;
pub use poly::{Monomial, Poly};
pub use rational::{Rational, int, ratio};
