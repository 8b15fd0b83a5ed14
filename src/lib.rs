//! Compiles stochastic hybrid systems and temporal requirements to controllers with exactly
//! checked proofs.
//!
//! [`check`] reads a model, [`Model::build`] finds a controller and a proof, and [`verify`] checks
//! a saved [`Artifact`] again. The library opens no file: its caller hands it text.
//!
//! ```
//! let source = shsc::Source::new("spring.shs", include_str!("../examples/spring.shs"));
//! let options = shsc::Options::new().target("0.9".parse::<shsc::Probability>()?);
//! let build = shsc::check(source)?.build(&options);
//! assert_eq!(build.status(), shsc::Status::Certified);
//!
//! let saved = build.artifact().unwrap().to_json();
//! let artifact = shsc::verify(saved)?;
//! assert!(artifact.bounds()[0].probability().to_f64() >= 0.9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]
// Some helpers serve only the language server.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// The command line names the public items as any other program would.
#[cfg(feature = "cli")]
extern crate self as shsc;

mod api;
mod artifact;
#[cfg(feature = "cli")]
#[doc(hidden)]
#[allow(missing_docs, reason = "it is public only for the binary and the Python package")]
pub mod cli;
mod controller;
mod csv;
mod diagnostics;
mod exact;
mod export;
mod float;
mod format;
mod logic;
#[cfg(feature = "cli")]
mod lsp;
mod model;
mod network;
mod proof;
mod report;
mod runtime;
mod search;
mod sets;
mod simulate;
mod smt;
mod syntax;
mod tasks;

pub use api::*;
