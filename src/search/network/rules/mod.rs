//! The rules of composition. Each turns a plan's problems into a candidate for its proof.
//! The monolithic rule is `network::flatten` and then the search for a single system.

pub mod disturbance;
pub mod gain_matrix;
mod potential;
pub mod product;
pub mod small_gain;
