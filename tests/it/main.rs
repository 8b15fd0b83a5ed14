//! Tests that run the `shsc` binary or use the public API. They share one binary, which links once.

mod cegis;
mod cli;
mod common;
mod editors;
mod format;
mod lsp;
mod running;
