//! What all commands share: loading a model or an artifact, and handing over a product.

use super::files;
use super::report::{Report, Status};
use clap::{Args, ValueHint::FilePath};
use shsc::{Artifact, Diagnostic, Model, Source};
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct ModelArgs {
    /// The .shs file, or - for standard input
    #[arg(value_name = "MODEL", value_hint = FilePath)]
    pub path: PathBuf,
    /// Override a constant; may be repeated
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    pub settings: Vec<(String, String)>,
}

pub fn setting(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write a name and a value, as in `--set N=500`".into()),
    }
}

/// The checked model, and the files that it was read from.
pub fn load_model(arguments: &ModelArgs) -> Result<(Model, Vec<PathBuf>), Report> {
    model_from(arguments, files::read(&arguments.path)?)
}

pub fn model_from(arguments: &ModelArgs, bytes: Vec<u8>) -> Result<(Model, Vec<PathBuf>), Report> {
    let mut inputs = Vec::new();
    let model = shsc::check(source(arguments, bytes, &mut inputs)?)?;
    Ok((model, inputs))
}

/// Each file that is read joins `inputs`.
pub fn source<'a>(
    arguments: &ModelArgs,
    bytes: Vec<u8>,
    inputs: &'a mut Vec<PathBuf>,
) -> Result<Source<'a>, Report> {
    let path = &arguments.path;
    if is_json(&bytes) {
        let message = format!("`{}` is JSON, and a model is needed here", path.display());
        return Err(Diagnostic::error("E604", message).with_help("`shsc verify` checks an artifact").into());
    }
    inputs.push(path.clone());
    let name = if files::is_dash(path) { Path::new("stdin.shs") } else { path };
    let source = Source::new(name, bytes).imports(|import| {
        inputs.push(import.to_owned());
        files::read_import(import)
    });
    Ok(arguments.settings.iter().fold(source, |source, (name, value)| source.set(name, value)))
}

/// The artifact, if the checker accepts it.
pub fn load_artifact(path: &Path) -> Result<Artifact, Report> {
    artifact_from(path, files::read(path)?)
}

pub fn artifact_from(path: &Path, bytes: Vec<u8>) -> Result<Artifact, Report> {
    refuse_model(path, &bytes)?;
    shsc::verify(bytes).map_err(rejected)
}

pub fn rejected(error: shsc::Error) -> Report {
    Report { status: Status::Rejected, ..error.into() }
}

pub fn refuse_model(path: &Path, bytes: &[u8]) -> Result<(), Report> {
    if path.extension().is_some_and(|extension| extension == "shs") && !is_json(bytes) {
        let message = format!("`{}` is a model, and an artifact is needed here", path.display());
        return Err(Diagnostic::error("E604", message)
            .with_help("`shsc build` makes an artifact of it")
            .into());
    }
    Ok(())
}

/// Looks past a byte-order mark and the zero bytes of UTF-16.
pub fn is_json(bytes: &[u8]) -> bool {
    bytes.iter().filter(|byte| byte.is_ascii_graphic()).take(2).eq(b"{\"")
}

/// Puts a command's product in the file that `-o` names, or else on standard output.
pub fn produce(text: String, output: Option<&Path>, inputs: &[PathBuf]) -> Result<Report, Report> {
    let Some(path) = output else { return Ok(Report::new(Status::Ok).saying(text)) };
    files::check_output(path, inputs)?;
    files::write(path, &text)?;
    Ok(Report::new(Status::Ok))
}
