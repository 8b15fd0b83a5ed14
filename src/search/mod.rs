//! The search for controllers and barriers. It works in floats, and nothing trusts it.

pub mod control;
