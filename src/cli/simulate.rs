//! `shsc simulate`.

use super::best_law::{self, BestLaw};
use super::load::ModelArgs;
use super::report::{Report, Status};
use super::{files, load, workers};
use clap::{Args, ValueHint::FilePath, value_parser};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use shsc::{Diagnostic, Estimate, Simulation, SimulationOptions};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A quicker run shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(200);
const BAR_STEPS: f64 = 1000.0;

#[derive(Args)]
#[command(mut_arg("path", |path| path.value_name("ARTIFACT").help("The .cert.json file, or a model with no inputs")))]
pub struct SimulateArgs {
    #[command(flatten)]
    input: ModelArgs,
    /// Paths per start region [default: 10000, or fewer for a large model]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1_000_000_000))]
    paths: Option<u64>,
    /// The same seed gives the same result, on any number of threads
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The longest time step [default: from how fast the closed loop moves]
    #[arg(long, value_name = "DT", value_parser = duration, allow_negative_numbers = true)]
    step: Option<f64>,
    /// When to stop under `horizon inf` [default: 50]
    #[arg(long, value_name = "T", value_parser = duration, allow_negative_numbers = true)]
    until: Option<f64>,
    /// Write the first paths from each start region to this file
    #[arg(long, value_name = "FILE", value_hint = FilePath)]
    pub csv: Option<PathBuf>,
    /// How many paths that is
    #[arg(long, value_name = "K", default_value = "10", requires = "csv")]
    csv_paths: NonZeroUsize,
    #[arg(long, help = best_law::HELP)]
    best_law: bool,
    /// How many threads to use [default: one per core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Print one JSON object, also on failure
    #[arg(long)]
    pub json: bool,
}

fn duration(text: &str) -> Result<f64, String> {
    let time = text.parse::<f64>().ok().filter(|time| time.is_normal() && *time > 0.0);
    time.ok_or_else(|| "write a time above 0, such as 0.01".into())
}

pub fn run(arguments: &SimulateArgs) -> Result<Report, Report> {
    workers::start(arguments.jobs)?;
    let SimulateArgs { input, paths, seed, step, until, csv, .. } = arguments;
    let record = if csv.is_some() { arguments.csv_paths.get() } else { 0 };
    let options = SimulationOptions { paths: *paths, seed: *seed, step: *step, until: *until, record };
    let check_output = |inputs: &[PathBuf]| csv.iter().try_for_each(|csv| files::check_output(csv, inputs));

    let bytes = files::read(&input.path)?;
    let mut report = Report::new(Status::Ok);
    let is_artifact = load::is_json(&bytes) || input.path.extension().is_some_and(|end| end == "json");
    let simulation = if is_artifact && !arguments.best_law {
        if !input.settings.is_empty() {
            let fault = Diagnostic::error(
                "E600",
                "`--set` cannot change an artifact, whose proof is for its own constants",
            );
            return Err(Report::new(Status::Misused).with([fault.with_help("give it to `shsc build`")]));
        }
        check_output(std::slice::from_ref(&input.path))?;
        let artifact = load::artifact_from(&input.path, bytes)?;
        report.artifact = Some(input.path.display().to_string());
        with_progress(|progress| artifact.simulate(&options, progress))?
    } else {
        let (model, inputs) = load::model_from(input, bytes)?;
        check_output(&inputs)?;
        report = report.with(model.diagnostics().to_vec());
        if arguments.best_law {
            let (law, said) = BestLaw::find(&model)?;
            report = report.with(said);
            with_progress(|progress| law.simulate(&options, progress))?
        } else {
            with_progress(|progress| model.simulate(&options, progress))?
        }
    };
    deliver(&simulation, csv.as_deref(), report)
}

fn with_progress<T>(work: impl FnOnce(&(dyn Fn(f64) + Sync)) -> T) -> T {
    let style = ProgressStyle::with_template("simulating {wide_bar} {percent:>3}%, {eta} left");
    let bar =
        ProgressBar::new(BAR_STEPS as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let began = Instant::now();
    let result = work(&|share| {
        if began.elapsed() > PATIENCE {
            bar.set_position((share * BAR_STEPS) as u64);
        }
    });
    bar.finish_and_clear();
    result
}

fn deliver(simulation: &Simulation, csv: Option<&Path>, mut report: Report) -> Result<Report, Report> {
    let entry = |result: &Estimate| {
        let Estimate { from, estimate, low, high, certified, scenario, doubt, .. } = result;
        json!({ "from": from, "estimate": estimate, "low": low, "high": high, "certified": certified, "scenario": scenario, "doubt": doubt })
    };
    report.results = simulation.results.iter().map(entry).collect();
    let figures = [
        ("paths", json!(simulation.paths)),
        ("step", json!(simulation.step)),
        ("horizon", json!(simulation.horizon)),
    ];
    report.details.extend(figures.map(|(key, value)| (key.to_owned(), value)));
    report.details.insert("notes".into(), json!(simulation.notes));
    report.text = simulation.to_string();
    for (from, doubt) in
        simulation.results.iter().filter_map(|result| Some((&result.from, result.doubt.as_ref()?)))
    {
        let message = format!("the estimate from `{from}` is unreliable: {doubt}");
        report.diagnostics.push(Diagnostic::warning("W620", message).with_help("set a shorter `--step`"));
    }
    for result in simulation.results.iter().filter(|result| result.contradicts_proof()) {
        let message = format!(
            "SIMULATION CONTRADICTS THE PROOF: from `{}`, the whole interval lies below the certified bound",
            result.from
        );
        let help = "try another `--seed` and a shorter `--step`; if it persists, do not rely on the artifact, and report a bug";
        report.diagnostics.push(Diagnostic::error("E621", message).with_help(help));
        report.status = Status::Contradicted;
    }
    match csv {
        Some(path) if files::is_standard_output(path) => {
            files::tell(&std::mem::replace(&mut report.text, simulation.csv()))
        }
        Some(path) => files::write(path, &simulation.csv())?,
        None => {}
    }
    Ok(report)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::{Effort, simulate};

    #[test]
    fn a_contradiction_is_loud() {
        let (model, design) = crate::runtime::tests::compiled(include_str!("../../examples/spring.shs"));
        let options = SimulationOptions { paths: Some(500), ..SimulationOptions::default() };
        let simulation = simulate(&model, &design, &[0.999], &options, Effort::DEFAULT, &|_| {}).unwrap();
        let report = deliver(&simulation, None, Report::new(Status::Ok)).ok().unwrap();
        assert!(matches!(report.status, Status::Contradicted) && report.diagnostics[0].code() == "E621");
        assert!(report.text.contains("BELOW THE CERTIFIED BOUND"));
    }
}
