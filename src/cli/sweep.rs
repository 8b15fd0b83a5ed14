//! `shsc sweep`.

use super::args::SweepArgs;
use super::progress::Watch;
use super::report::{Report, Status};
use super::{build, files, load};
use serde_json::json;
use shsc::{Diagnostic, Values};
use std::sync::Arc;
use std::time::Instant;

pub fn run(arguments: &SweepArgs) -> Result<Report, Report> {
    let (began, SweepArgs { build: shared, vary: (name, values), csv, html }) = (Instant::now(), arguments);
    build::prepare(shared)?;
    let bytes = files::read(&shared.model.path)?;
    let mut inputs = Vec::new();
    // This finds the imports, which no output may replace. The sweep reports any error.
    drop(shsc::check(load::source(&shared.model, bytes.clone(), &mut inputs)?));
    let output = matches!(values, Values::Range(..)).then(|| build::output(shared));
    let outputs = [&output, csv, html].into_iter().flatten();
    files::check_outputs(&outputs.map(|path| path.as_path()).collect::<Vec<_>>(), &inputs)?;

    let watch = Arc::new(Watch::default());
    let source = load::source(&shared.model, bytes, &mut inputs)?;
    let options = build::options(shared, &watch);
    let sweep = watch.during(began, shared.time_limit, || shsc::sweep(source, name, values, &options));
    let sweep = sweep.map_err(|error| match error.diagnostics()[0].code() {
        "E600" => Report { status: Status::Misused, ..error.into() },
        _ => error.into(),
    })?;

    let is_all = |status| sweep.rows().iter().all(|row| row.status() == status);
    let status = match (sweep.limit(), &output) {
        _ if sweep.rows().is_empty() || is_all(shsc::Status::NotProved) => Status::NotProved,
        _ if is_all(shsc::Status::Error) => Status::Error,
        (Some(_), _) => Status::Certified,
        (None, Some(_)) => Status::BelowTarget,
        (None, None) => Status::Ok,
    };
    let stopped = watch.stopped_by().map(|cause| {
        Diagnostic::warning(
            "W601",
            format!("{cause} stopped the sweep; the values that it did not reach are left out"),
        )
    });
    let mut report =
        Report::new(status).with(sweep.diagnostics().to_vec()).with(stopped).saying(sweep.to_string());
    report.results = sweep.rows().iter().map(|row| json!(row)).collect();
    report.details.insert("name".into(), json!(name));
    report.details.insert("limit".into(), json!(sweep.limit().and_then(|row| row.number())));
    if let Some((artifact, output)) = sweep.limit().and_then(|row| row.build()?.artifact()).zip(output) {
        build::save(&artifact.to_json(), &output, &mut report);
    }
    for (path, text) in [(csv, sweep.csv()), (html, sweep.report())] {
        if let Some(path) = path {
            report.write(path, &text);
        }
    }
    Ok(report)
}
