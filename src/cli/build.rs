//! `shsc build`.

use super::args::{BuildArgs, Verifier};
use super::progress::Watch;
use super::report::{Report, Status};
use super::{files, load, workers, z3};
use shsc::{Diagnostic, Options};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub fn run(arguments: &BuildArgs) -> Result<Report, Report> {
    let began = Instant::now();
    prepare(arguments)?;
    let (model, inputs) = load::load_model(&arguments.model)?;
    let output = output(arguments);
    files::check_output(&output, &inputs)?;
    let compiled = began.elapsed();

    let watch = Arc::new(Watch::default());
    let build = watch.during(began, arguments.time_limit, || model.build(&options(arguments, &watch)));
    let searched = began.elapsed();

    let status = match build.status() {
        shsc::Status::Certified => Status::Certified,
        shsc::Status::BelowTarget => Status::BelowTarget,
        shsc::Status::NotProved => Status::NotProved,
        _ => Status::Error,
    };
    let stopped = watch.stopped_by().map(|cause| {
        Diagnostic::warning("W601", format!("{cause} stopped the search; a longer one may prove more"))
    });
    let diagnostics = model.diagnostics().iter().chain(build.diagnostics()).cloned().chain(stopped);
    let bounds = if status == Status::Error { &[] } else { build.bounds() };
    let mut report = Report::new(status).listing(bounds).with(diagnostics).saying(build.summary());
    if let Some(artifact) = build.artifact() {
        save(&artifact.to_json(), &output, &mut report);
    }

    if arguments.timings {
        let writing = began.elapsed() - searched;
        files::tell(&timings(compiled, searched - compiled, build.timings(), writing));
    }
    Ok(report)
}

pub fn prepare(arguments: &BuildArgs) -> Result<(), Diagnostic> {
    workers::start(arguments.jobs)?;
    if arguments.verifier == Verifier::Z3 { z3::probe() } else { Ok(()) }
}

pub fn options(arguments: &BuildArgs, watch: &Arc<Watch>) -> Options {
    let stop = Arc::clone(&watch.stop);
    let options = match arguments.verifier {
        Verifier::Builtin => Options::new(),
        Verifier::Z3 => Options::new().ask_z3(move |script| z3::run(script, &stop)),
    };
    watch
        .steering(options)
        .target(arguments.target.clone())
        .degree(arguments.degree)
        .engine(arguments.engine)
        .solver(arguments.solver)
        .composition(arguments.composition)
}

/// Where the artifact goes.
pub fn output(arguments: &BuildArgs) -> PathBuf {
    arguments.output.clone().unwrap_or_else(|| default_output(&arguments.model.path))
}

fn default_output(model: &Path) -> PathBuf {
    let stem = model.file_stem().filter(|_| !files::is_dash(model));
    let mut name = stem.unwrap_or("stdin".as_ref()).to_owned();
    name.push(".cert.json");
    name.into()
}

pub fn save(artifact: &str, output: &Path, report: &mut Report) {
    if report.write(output, artifact) {
        report.artifact = Some(output.display().to_string());
        report.text += &format!("\nThe proof holds in exact arithmetic. Wrote {}.\n", output.display());
    }
}

fn timings(
    compiling: Duration,
    searching: Duration,
    parts: &[(&str, Duration)],
    writing: Duration,
) -> String {
    let row = |name: &str, time: Duration| format!("{:>9.3} s  {name}\n", time.as_secs_f64());
    let mut table = row("reading and checking the model", compiling);
    table += &row("searching, of which (summed over threads)", searching);
    table.extend(parts.iter().map(|(name, time)| row(&format!("  {name}"), *time)));
    table + &row("writing the artifact", writing) + &row("in all", compiling + searching + writing)
}
