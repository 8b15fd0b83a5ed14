//! Builds one model at several values of a constant.

mod limit;
mod table;
mod values;

pub use values::{ParseValuesError, Values};

use super::{Bound, Build, Diagnostic, Error, Model, Options, Probability, Progress, Source, Status, check};
use crate::float::numerals::significant;
use limit::Finding;
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// What [`sweep`] found. It displays as a table.
#[derive(Clone, Debug)]
pub struct Sweep {
    file: String,
    name: String,
    values: Values,
    rows: Vec<SweepRow>,
    warnings: Vec<Diagnostic>,
}

/// One value of a [`Sweep`]. It serializes as in `shsc sweep --json`.
#[derive(Clone, Debug)]
pub struct SweepRow {
    value: String,
    build: Result<Build, Error>,
    is_cut_short: bool,
}

/// Builds the model with the constant `name` set to each of several values, side by side on the current
/// `rayon` pool. If the options' flag stops it, the rows that are done are kept.
///
/// ```
/// let model = "const noise = 1;
///     subsystem S { state x in [-2, 2]; brownian dW; d(x) = -x*dt + noise*dW; }
///     spec { from x in [-0.1, 0.1]; require always x in [-1, 1]; horizon 2; probability >= 0.9; }";
/// let options = shsc::Options::new().degree(4);
/// let sweep = shsc::sweep(shsc::Source::new("m.shs", model), "noise", &"0.2,0.9".parse()?, &options)?;
/// assert_eq!(sweep.rows()[0].status(), shsc::Status::Certified);
/// assert_ne!(sweep.rows()[1].status(), shsc::Status::Certified);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the model has the same error at every value, or a range has no target.
pub fn sweep(source: Source, name: &str, values: &Values, options: &Options) -> Result<Sweep, Error> {
    values.validate().map_err(|fault| Diagnostic::error("E600", fault.to_string()))?;
    options.validated().map_err(|fault| Error::new(vec![fault], &Default::default()))?;
    let (file, source) = (source.name(), source.loaded());
    let compile = |value: &str| check(source().set(name, value));
    let runner =
        Runner { name, compile: &compile, options, done: AtomicUsize::new(0), warnings: Mutex::default() };
    let mut rows = Vec::new();
    match *values {
        Values::List(ref list) => rows = runner.run(list),
        Values::Range(from, to) => {
            let text = |value: f64| significant(value, f64::DIGITS as usize);
            let mut samples = [from, to, f64::midpoint(from, to)].into_iter();
            let model = samples.find_map(|value| compile(&text(value)).ok());
            if model.is_some_and(|model| model.target(options).is_none()) {
                let fault = Diagnostic::error("E600", "a range needs a target, to tell where its limit is");
                return Err(fault.with_help("give one with `--target`, or list the values").into());
            }
            let try_all = |values: &[f64]| {
                let found = runner.run(&values.iter().copied().map(text).collect::<Vec<_>>());
                let findings = found.iter().map(SweepRow::finding).collect();
                rows.extend(found);
                (!options.is_stopped()).then_some(findings)
            };
            limit::search((from, to), |value| compile(&text(value)).is_ok(), try_all);
            let distance = |row: &SweepRow| (row.number().unwrap_or(from) - from).abs();
            rows.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        }
    }
    // A message about a setting quotes it.
    let fault = |row: &SweepRow| {
        row.build.as_ref().err().map(|error| error.to_string().replace(&format!("{name}={}", row.value), ""))
    };
    if let Some(SweepRow { build: Err(error), .. }) = rows.first()
        && rows.iter().all(|row| fault(row) == fault(&rows[0]))
        && !options.is_stopped()
    {
        return Err(error.clone());
    }
    let mut warnings = runner.warnings.into_inner().unwrap_or_else(PoisonError::into_inner);
    warnings.sort_by_cached_key(|warning| (warning.line(), warning.to_string()));
    warnings.dedup_by_key(|warning| warning.to_string());
    Ok(Sweep { file, name: name.into(), values: values.clone(), rows, warnings })
}

struct Runner<'a> {
    name: &'a str,
    compile: &'a (dyn Fn(&str) -> Result<Model, Error> + Sync),
    options: &'a Options,
    done: AtomicUsize,
    warnings: Mutex<Vec<Diagnostic>>,
}

impl Runner<'_> {
    /// Leaves out the values that a stop kept from getting any bound.
    fn run(&self, values: &[String]) -> Vec<SweepRow> {
        let threads = rayon::current_num_threads().div_ceil(values.len().max(1));
        values.par_iter().with_max_len(1).filter_map(|value| self.row(value, threads)).collect()
    }

    fn row(&self, value: &str, threads: usize) -> Option<SweepRow> {
        if self.options.is_stopped() {
            return None;
        }
        if let Some(observer) = &self.options.observer {
            let step = format!("{} = {value}; {} done", self.name, self.done.load(Ordering::Relaxed));
            observer(&Progress { step, best: None });
        }
        let quiet = Options { observer: None, ..self.options.clone() };
        let build = (self.compile)(value).map(|model| {
            self.warnings
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .extend_from_slice(model.diagnostics());
            model.build_on(threads, &quiet)
        });
        self.done.fetch_add(1, Ordering::Relaxed);
        let is_cut_short = build.is_ok() && self.options.is_stopped();
        let row = SweepRow { value: value.into(), build, is_cut_short };
        (!is_cut_short || row.build().is_some_and(|build| build.artifact().is_some())).then_some(row)
    }
}

impl Sweep {
    /// The constant that was varied.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// In the order of the list, or along the range.
    pub fn rows(&self) -> &[SweepRow] {
        &self.rows
    }

    /// For a range, the furthest value at which a proof meets the target. Nothing is claimed of the
    /// values between the rows.
    pub fn limit(&self) -> Option<&SweepRow> {
        let is_range = matches!(self.values, Values::Range(..));
        self.rows.iter().rfind(|row| is_range && row.status() == Status::Certified)
    }

    /// The warnings about the model, each once.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl SweepRow {
    /// The constant's value, as a model would write it.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// The same as a float, if it is a plain number.
    pub fn number(&self) -> Option<f64> {
        values::number(&self.value)
    }

    /// [`Status::Error`] also if the value makes the model invalid.
    pub fn status(&self) -> Status {
        self.build().map_or(Status::Error, Build::status)
    }

    /// The build, unless the value makes the model invalid.
    pub fn build(&self) -> Option<&Build> {
        self.build.as_ref().ok()
    }

    /// What the build has to say, or what is wrong with the model.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.build.as_ref().map_or_else(Error::diagnostics, Build::diagnostics)
    }

    /// Whether a stop ended this build early, so that a longer one may prove more.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    fn bounds(&self) -> &[Bound] {
        self.build().filter(|_| self.status() != Status::Error).map_or(&[], Build::bounds)
    }

    /// The bound of the worst start region.
    fn worst(&self) -> Option<&Probability> {
        self.bounds().iter().map(Bound::probability).min()
    }

    fn finding(&self) -> Finding {
        match self.status() {
            Status::Certified => Finding::Meets,
            Status::Error => Finding::Invalid,
            _ => Finding::Misses,
        }
    }
}
