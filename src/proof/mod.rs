//! The exact checker. It uses no floating point and nothing from the search.

pub mod certificate;
pub mod obligation;
pub mod subdivision;
