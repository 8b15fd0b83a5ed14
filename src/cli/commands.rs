//! The short commands, and the loading of models and artifacts that all commands share.

use super::args::{Cli, EmitArgs, ModelArgs, Notation, Stage};
use super::files;
use super::report::{Report, Status};
use clap::CommandFactory;
use shsc::{Artifact, Diagnostic, Model, Options, Source};
use std::path::{Path, PathBuf};

/// The checked model, and the files that it was read from.
pub fn load_model(arguments: &ModelArgs) -> Result<(Model, Vec<PathBuf>), Report> {
    model_from(arguments, files::read(&arguments.path)?)
}

pub fn model_from(arguments: &ModelArgs, bytes: Vec<u8>) -> Result<(Model, Vec<PathBuf>), Report> {
    let path = &arguments.path;
    if is_json(&bytes) {
        let message = format!("`{}` is JSON, and a model is needed here", path.display());
        return Err(Diagnostic::error("E604", message).with_help("`shsc verify` checks an artifact").into());
    }
    let mut inputs = vec![path.clone()];
    let name = if files::is_dash(path) { Path::new("stdin.shs") } else { path };
    let source = Source::new(name, bytes).imports(|import| {
        inputs.push(import.to_owned());
        files::read_import(import)
    });
    let model =
        shsc::check(arguments.settings.iter().fold(source, |source, (name, value)| source.set(name, value)))?;
    Ok((model, inputs))
}

/// The artifact, if the checker accepts it.
pub fn load_artifact(path: &Path) -> Result<Artifact, Report> {
    artifact_from(path, files::read(path)?)
}

pub fn artifact_from(path: &Path, bytes: Vec<u8>) -> Result<Artifact, Report> {
    refuse_model(path, &bytes)?;
    shsc::verify(bytes).map_err(rejected)
}

fn rejected(error: shsc::Error) -> Report {
    Report { status: Status::Rejected, ..error.into() }
}

fn refuse_model(path: &Path, bytes: &[u8]) -> Result<(), Report> {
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

pub fn check(arguments: &ModelArgs) -> Result<Report, Report> {
    let (model, _) = load_model(arguments)?;
    let text = format!("{}: no errors\n", arguments.path.display());
    Ok(Report::new(Status::Ok).with(model.diagnostics().to_vec()).saying(text))
}

pub fn verify(path: &Path) -> Result<Report, Report> {
    super::start_workers(None)?;
    let artifact = load_artifact(path)?;
    let text =
        format!("{}\nThe proof in {} holds in exact arithmetic.\n", artifact.summary(), path.display());
    let report = Report::new(Status::Certified).listing(artifact.bounds()).saying(text);
    Ok(Report { artifact: Some(path.display().to_string()), ..report })
}

pub fn emit(arguments: &EmitArgs) -> Result<Report, Report> {
    let stage = match (arguments.stage, arguments.format) {
        (Stage::Ir, _) => shsc::Stage::Ir,
        (Stage::Dfa, None | Some(Notation::Text)) => shsc::Stage::Dfa,
        (Stage::Dfa, Some(Notation::Dot)) => shsc::Stage::DfaDot,
        (Stage::Dfa, Some(Notation::Hoa)) => shsc::Stage::DfaHoa,
        (Stage::Tasks, _) => shsc::Stage::Tasks,
        (Stage::Sos, _) => shsc::Stage::Sos,
        (Stage::Sdpa, _) => shsc::Stage::Sdpa,
        (Stage::Smt2, _) => return emit_smt2(&arguments.model.path, arguments.output.as_deref()),
    };
    let (model, inputs) = load_model(&arguments.model)?;
    let text =
        model.emit(stage, &Options::new().degree(arguments.degree).composition(arguments.composition))?;
    let report = produce(text, arguments.output.as_deref(), &inputs)?;
    Ok(report.with(model.diagnostics().to_vec()))
}

fn emit_smt2(path: &Path, output: Option<&Path>) -> Result<Report, Report> {
    let bytes = files::read(path)?;
    refuse_model(path, &bytes)?;
    produce(shsc::smt2(bytes).map_err(rejected)?, output, &[path.to_owned()])
}

pub fn explain(code: &str) -> Result<Report, Report> {
    let Some(text) = shsc::explain(code) else {
        let fault = Diagnostic::error("E600", format!("there is no diagnostic with the code `{code}`"));
        return Err(Report::new(Status::Misused).with([fault.with_help("a code looks like E101 or W001")]));
    };
    Ok(Report::new(Status::Ok).saying(text))
}

pub fn lsp() -> Result<Report, Report> {
    let served = shsc::serve_language(std::io::stdin().lock(), std::io::stdout().lock(), files::read_import);
    match served {
        Ok(true) => Ok(Report::new(Status::Ok)),
        Ok(false) => Ok(Report::new(Status::Error)),
        Err(error) => {
            Err(Diagnostic::error("E607", format!("the link to the editor failed: {error}")).into())
        }
    }
}

pub fn completions(shell: clap_complete::Shell) -> Report {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "shsc", &mut script);
    Report::new(Status::Ok).saying(String::from_utf8_lossy(&script))
}
