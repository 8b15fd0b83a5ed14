//! From paths to an estimate: pilot runs pick the worst scenario, and fresh paths measure it.

use super::check::Check;
use super::failure::Failure;
use super::runner::Runner;
use super::scenario::scenarios;
use super::settings::{MAX_STEPS, MIN_STEPS, PILOT_WORK};
use super::step_size::Pace;
use super::system::System;
use super::trace::{self, Recording, Trace};
use super::{starts, stream};
use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::float::numerals::short;
use crate::float::{self, nearest};
use crate::model::Model;
use crate::runtime::{self, Shape};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

const MAX_PATHS: u64 = 1_000_000_000;
/// How long an infinite horizon is followed, unless told.
const DEFAULT_UNTIL: f64 = 50.0;
const MAX_RECORDED_NUMBERS: f64 = 2e7;

/// How many paths to run when the options do not say.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub paths: f64,
    /// How many states times steps they may cost per start region.
    pub work: f64,
    /// With fewer than this the run is refused.
    pub fewest: f64,
    /// Whether recorded paths are to be drawn, and need not be evenly spaced.
    pub is_for_plots: bool,
}

impl Effort {
    pub const DEFAULT: Self = Self { paths: 10_000.0, work: 1e9, fewest: 30.0, is_for_plots: false };
}

/// How to simulate. The default suits most models.
#[derive(Clone, Debug, Default)]
pub struct SimulationOptions {
    /// Paths per start region. By default 10,000, or fewer for a large model.
    pub paths: Option<u64>,
    /// The same seed gives the same result, on any number of threads.
    pub seed: u64,
    /// The longest time step. By default it is chosen from how fast the closed loop moves.
    pub step: Option<f64>,
    /// When to stop under `horizon inf`; 50 by default.
    pub until: Option<f64>,
    /// How many paths per start region to keep for [`Simulation::csv`].
    pub record: usize,
}

/// What simulation says about one start region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The start region.
    pub from: String,
    /// The share of paths that met the requirement, in the worst scenario found.
    pub estimate: f64,
    /// The lower end of the exact 99% confidence interval.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// The certified probability, if there is a proof.
    pub certified: Option<f64>,
    /// The worst scenario in words: its start point, initial modes and disturbances.
    pub scenario: String,
    /// How many scenarios it was picked from.
    pub scenarios: usize,
    /// Why the integration cannot be trusted, if it cannot. The interval is then from 0 to 1.
    pub doubt: Option<String>,
    pub(crate) traces: Vec<Trace>,
}

impl Estimate {
    /// Whether the whole interval lies below the certified probability. With a sound proof and a fine
    /// enough step, that happens in at most one run of 200.
    pub fn contradicts_proof(&self) -> bool {
        self.certified.is_some_and(|certified| self.high < certified)
    }
}

/// The result of simulating the closed loop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// One per start region.
    pub results: Vec<Estimate>,
    /// How many paths each estimate rests on.
    pub paths: u64,
    /// The longest time step.
    pub step: f64,
    /// How far in time the paths were followed.
    pub horizon: f64,
    /// What a reader should know about this run, in sentences.
    pub notes: Vec<String>,
    model: Model,
    monitor_states: Vec<String>,
}

impl Simulation {
    /// The recorded paths, with one row per time.
    pub fn csv(&self) -> String {
        let states: Vec<&str> = self.monitor_states.iter().map(String::as_str).collect();
        trace::csv(&self.model, &states, self.results.iter().map(|r| (r.from.as_str(), r.traces.as_slice())))
    }
}

fn refusal(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error("E620", message)
}

/// `certified` has a probability per start region, or none. `progress` hears the share that is done.
pub(crate) fn simulate(
    model: &Model,
    design: &Design,
    certified: &[f64],
    options: &SimulationOptions,
    effort: Effort,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Simulation, Diagnostic> {
    validate(model, options)?;
    let states = Shape::new(model).states as f64;
    let mut notes = Vec::new();
    let horizon = model.spec.horizon.clone().unwrap_or_else(|| {
        let until = options.until.unwrap_or(DEFAULT_UNTIL);
        notes.push(format!(
            "The horizon is infinite, and paths stop at t = {until}: later failures are missed."
        ));
        float::exactly(until)
    });
    if options.paths.is_none() && options.step.is_none() && runtime::has_flow(model) {
        default_paths(effort, states, MIN_STEPS)?;
    }
    let system = System::new(model, design, &horizon).map_err(Failure::from)?;
    let pace = Pace::measure(&system);
    let scheme = pace.scheme(&system, options.step.unwrap_or_else(|| pace.default_step(&system)));
    let steps = scheme.steps(&system);
    if !(1.0..=MAX_STEPS).contains(&steps) {
        let help = match options.step {
            _ if nearest(&horizon) / system.schedule.shortest() > MAX_STEPS => {
                "shorten the horizon".to_owned()
            }
            Some(_) => "set a longer step with `--step`, or shorten the horizon".to_owned(),
            None => format!(
                "the loop has a time constant of {}, and a longer step would be unstable: shorten the horizon, \
                 or replace the fast state by the value that it settles at",
                short(1.0 / pace.fastest())
            ),
        };
        return Err(refusal(format!(
            "a path needs {} steps, and the limit is {}",
            short(steps),
            short(MAX_STEPS)
        ))
        .help(help));
    }
    let paths = options.paths.map_or_else(|| default_paths(effort, states, steps), Ok)?;
    if options.paths.is_none() && (paths as f64) < effort.paths {
        notes.push(format!("The model is large, so {paths} paths were run; `--paths` asks for more."));
    }
    let pilots = (paths / 4).max((2 * paths).min((PILOT_WORK / (states * steps)) as u64));
    let record = options.record.min(paths as usize);
    let recorded = states * steps * (record * model.spec.starts.len()) as f64;
    let stride = (steps / 1000.0).max(recorded / MAX_RECORDED_NUMBERS).ceil().max(1.0);
    let recording =
        Recording { paths: record, spacing: stride * scheme.step, magnifies_start: effort.is_for_plots };
    let total = ((paths + pilots) * model.spec.starts.len() as u64) as f64;
    let done = AtomicU64::new(0);
    let count = |paths: usize| {
        let before = done.fetch_add(paths as u64, Ordering::Relaxed);
        progress(((before + paths as u64) as f64 / total).min(1.0));
    };
    let check = Check {
        pace: &pace,
        is_fixed: options.step.is_some(),
        work: effort.work.max(paths as f64 * states * steps),
    };

    let estimate = |(k, start): (usize, &crate::model::Start)| {
        let runner = Runner { system: &system, scheme, seed: options.seed, start: k, count: &count };
        let mut random = stream(options.seed, &[k]);
        let parts = starts::parts(model, start.region, &mut random)?;
        let scenarios = scenarios(model, &parts, &mut random);
        let (worst, certified) = (runner.worst(scenarios.clone(), pilots)?, certified.get(k).copied());
        let (tally, step, doubt) = check.measure(runner, &worst, paths, recording, certified)?;
        let (low, high) = if doubt.is_some() { (0.0, 1.0) } else { tally.interval() };
        let from = model.regions[start.region].name.clone();
        let note = (tally.piled_up > 0).then(|| {
            format!(
                "From {from}, guards piled up on {} paths, which ended there as if they had left the domain.",
                tally.piled_up
            )
        });
        let (estimate, scenario, scenarios) = (tally.share(), worst.describe(model), scenarios.len());
        Ok((
            Estimate {
                from,
                estimate,
                low,
                high,
                certified,
                scenario,
                scenarios,
                doubt,
                traces: tally.traces,
            },
            step,
            note,
        ))
    };
    let measured: Vec<Result<_, Failure>> = model.spec.starts.par_iter().enumerate().map(estimate).collect();
    let (mut results, mut longest) = (Vec::new(), 0.0_f64);
    for measured in measured {
        let (result, step, note) = measured?;
        results.push(result);
        notes.extend(note);
        longest = longest.max(step);
    }
    Ok(Simulation {
        results,
        paths,
        step: longest,
        horizon: nearest(&horizon),
        notes,
        model: model.clone(),
        monitor_states: design.monitor.states.iter().map(|state| state.name.clone()).collect(),
    })
}

fn validate(model: &Model, options: &SimulationOptions) -> Result<(), Diagnostic> {
    if options.paths.is_some_and(|paths| !(1..=MAX_PATHS).contains(&paths)) {
        return Err(refusal(format!("the number of paths must be from 1 to {MAX_PATHS}")));
    }
    for (name, value) in [("the step", options.step), ("the time to stop at", options.until)] {
        if let Some(value) = value.filter(|value| !(value.is_normal() && *value > 0.0)) {
            return Err(refusal(format!("{name} must be a number above 0, not {value}")));
        }
    }
    if options.until.is_some() && model.spec.horizon.is_some() {
        return Err(refusal("`--until` is for `horizon inf`, and this model has a horizon of its own"));
    }
    Ok(())
}

fn default_paths(effort: Effort, states: f64, steps: f64) -> Result<u64, Diagnostic> {
    let affordable = effort.work / (states * steps);
    if affordable < effort.fewest {
        let message =
            format!("one path has {states} states and at least {steps} steps, too many to run unasked");
        return Err(refusal(message).help(
            "say how many paths you will wait for with `--paths`, or build a smaller network with `--set`",
        ));
    }
    let unit = 10f64.powf(affordable.log10().floor());
    Ok(((affordable / unit).floor() * unit).min(effort.paths) as u64)
}
