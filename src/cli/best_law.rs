//! `--best-law`: looking at a model's closed loop, whether or not anything is proved of it.

use super::load::{self, ModelArgs};
use super::progress::Watch;
use super::report::{Report, Status};
use super::{files, workers};
use clap::{Args, ValueHint::FilePath};
use shsc::{Artifact, Diagnostic, Error, Model, Options, Simulation, SimulationOptions, Uncertified};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

pub const HELP: &str =
    "Take a model, search as `build` does, and use the best law even if nothing is proved of it";

#[derive(Args)]
#[command(mut_arg("path", |path| path.value_name("ARTIFACT").help("The .cert.json file, or - for standard input")))]
#[command(mut_arg("settings", |settings| settings.requires("best_law")))]
pub struct ReportArgs {
    #[command(flatten)]
    input: ModelArgs,
    /// Write to a file instead of standard output
    #[arg(short, long, value_name = "FILE", value_hint = FilePath)]
    output: Option<PathBuf>,
    #[arg(long, help = HELP)]
    best_law: bool,
}

pub enum BestLaw {
    Certified(Artifact),
    Uncertified(Uncertified),
}

impl BestLaw {
    /// Also gives what the search has to say.
    pub fn find(model: &Model) -> Result<(Self, Vec<Diagnostic>), Report> {
        let watch = Arc::new(Watch::default());
        let build = watch.during(Instant::now(), None, || model.build(&watch.steering(Options::new())));
        watch.release();
        let said = build.diagnostics().to_vec();
        match (build.artifact(), build.uncertified()) {
            (Some(artifact), _) => Ok((Self::Certified(artifact.clone()), said)),
            (None, Some(law)) => Ok((Self::Uncertified(law.clone()), said)),
            (None, None) => {
                let status =
                    if build.status() == shsc::Status::Error { Status::Error } else { Status::NotProved };
                Err(Report::new(status).with(said).saying("The search found no law to show.\n"))
            }
        }
    }

    pub fn simulate(
        &self,
        options: &SimulationOptions,
        progress: impl Fn(f64) + Sync,
    ) -> Result<Simulation, Error> {
        match self {
            Self::Certified(artifact) => artifact.simulate(options, progress),
            Self::Uncertified(law) => law.simulate(options, progress),
        }
    }
}

/// `shsc report`. An artifact is verified first.
pub fn report(ReportArgs { input, output, best_law }: &ReportArgs) -> Result<Report, Report> {
    workers::start(None)?;
    if !best_law {
        let page = load::load_artifact(&input.path)?.report()?;
        return load::produce(page, output.as_deref(), std::slice::from_ref(&input.path));
    }
    let (model, inputs) = load::load_model(input)?;
    output.iter().try_for_each(|path| files::check_output(path, &inputs))?;
    let (law, said) = BestLaw::find(&model)?;
    let page = match law {
        BestLaw::Certified(artifact) => artifact.report()?,
        BestLaw::Uncertified(law) => law.report()?,
    };
    Ok(load::produce(page, output.as_deref(), &inputs)?.with(model.diagnostics().to_vec()).with(said))
}
