//! Compiles stochastic hybrid systems and temporal requirements to controllers with exactly
//! checked proofs.
#![allow(dead_code, unused_imports)]

mod diagnostics;
