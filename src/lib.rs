//! Compiles stochastic hybrid systems and temporal requirements to controllers with exactly
//! checked proofs.
#![allow(dead_code, unused_imports)]

mod artifact;
mod controller;
mod diagnostics;
mod exact;
mod float;
mod logic;
mod model;
mod proof;
mod search;
mod sets;
mod smt;
mod syntax;
mod tasks;
