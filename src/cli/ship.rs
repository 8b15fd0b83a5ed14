//! `shsc export`, which verifies the artifact first.

use super::load::{load_artifact, produce};
use super::report::Report;
use super::workers;
use crate::export::{BadPrefix, Prefix};
use clap::{Args, ValueEnum, ValueHint::FilePath};
use shsc::Artifact;
use std::path::PathBuf;

#[derive(Args)]
pub struct ShipArgs {
    /// The .cert.json file, or - for standard input
    #[arg(value_hint = FilePath)]
    artifact: PathBuf,
    /// Write to a file instead of standard output
    #[arg(short, long, value_name = "FILE", value_hint = FilePath)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    /// C99, with no library and no allocation
    C,
    /// A module that works under no_std
    #[value(alias = "rs")]
    Rust,
    /// A module that needs only the standard library
    #[value(alias = "py")]
    Python,
}

pub fn prefix(text: &str) -> Result<String, BadPrefix> {
    text.parse::<Prefix>().map(|_| text.to_owned())
}

pub fn export(language: Language, prefix: &str, arguments: &ShipArgs) -> Result<Report, Report> {
    let language = match language {
        Language::C => shsc::Language::C,
        Language::Rust => shsc::Language::Rust,
        Language::Python => shsc::Language::Python,
    };
    ship(arguments, |artifact| artifact.export_with_prefix(language, prefix))
}

fn ship(
    arguments: &ShipArgs,
    make: impl Fn(&Artifact) -> Result<String, shsc::Error>,
) -> Result<Report, Report> {
    workers::start(None)?;
    let text = make(&load_artifact(&arguments.artifact)?)?;
    produce(text, arguments.output.as_deref(), std::slice::from_ref(&arguments.artifact))
}
