//! `shsc fmt`.

use super::files;
use super::report::{Report, Status};
use shsc::Diagnostic;
use std::path::{Path, PathBuf};

/// A file that fails does not keep the others from being formatted.
pub fn run(paths: &[PathBuf], check: bool) -> Report {
    let mut report = Report::new(Status::Ok);
    for path in paths {
        match format_one(path, check) {
            Ok(printed) => report.text += &printed,
            Err(failure) => report = Report { status: Status::Error, ..report }.with(failure.diagnostics),
        }
    }
    report
}

/// Gives what goes to standard output.
fn format_one(path: &Path, check: bool) -> Result<String, Report> {
    let bytes = files::read(path)?;
    let formatted = shsc::format(path, &bytes)?;
    if files::is_dash(path) && !check {
        return Ok(formatted);
    }
    if formatted.as_bytes() != bytes {
        if check {
            let fault = Diagnostic::error("E605", format!("`{}` is not formatted", path.display()));
            return Err(fault.with_help("run `shsc fmt` on it").into());
        }
        files::write(path, &formatted)?;
    }
    Ok(String::new())
}
