//! Exact numbers, intervals, polynomials and expressions. Nothing here rounds, except outward.

mod approximation;
mod bernstein;
pub mod chebyshev_basis;
mod elementary;
mod enclosure;
mod expr;
mod graded;
mod interval;
pub mod packed;
mod poly;
mod range;
pub mod rational;
#[cfg(test)]
mod tests;

pub use bernstein::{Bernstein, MAX_COEFFICIENTS};
#[cfg(test)]
pub use elementary::pi;
pub use elementary::{OutOfDomain, short};
pub use expr::{Expr, Func, Node, Var};
pub use graded::Graded;
pub use interval::Interval;
pub use poly::Poly;
pub use rational::{Rational, int, ratio};
