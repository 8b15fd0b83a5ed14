//! The short commands.

use super::args::{Cli, EmitArgs, Notation, Stage};
use super::load::{ModelArgs, load_artifact, load_model, produce, refuse_model, rejected};
use super::report::{Report, Status};
use super::{files, workers};
use clap::CommandFactory;
use shsc::{Diagnostic, Options};
use std::path::Path;

pub fn check(arguments: &ModelArgs) -> Result<Report, Report> {
    let (model, _) = load_model(arguments)?;
    let text = format!("{}: no errors\n", arguments.path.display());
    Ok(Report::new(Status::Ok).with(model.diagnostics().to_vec()).saying(text))
}

pub fn verify(path: &Path, about: Option<&ModelArgs>) -> Result<Report, Report> {
    workers::start(None)?;
    let model = about.map(load_model).transpose()?;
    let artifact = load_artifact(path)?;
    model.iter().try_for_each(|(model, _)| artifact.check_model(model)).map_err(rejected)?;
    let about = about.map_or(String::new(), |model| format!(", and is about {}", model.path.display()));
    let text = format!(
        "{}\nThe proof in {} holds in exact arithmetic{about}.\n",
        artifact.summary(),
        path.display()
    );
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
