//! From a requirement to plans: where the network can be held, in which order, and what must not happen meanwhile.

pub mod configurations;
pub mod nominal;
pub mod plans;
pub mod words;
