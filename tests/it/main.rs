//! Tests that run the `shsc` binary or use the public API. They share one binary, which links once.

mod bounds;
mod cegis;
mod cli;
mod common;
mod damaged_artifacts;
mod diagnostics;
mod editors;
mod faces;
mod format;
mod generated;
mod limits;
mod lsp;
mod mutations;
mod network;
mod risk;
mod running;
mod scales;
mod soundness;
mod sources;
mod stdlib;
mod stopping;
mod sweep;
mod transcripts;
mod tutorial;
mod verify;
mod zero;
