//! From paths to an estimate: pilot runs pick the worst scenario, and fresh paths measure it.

use super::batch::{Batch, Recording};
use super::interval::confidence;
use super::scenario::{Scenario, scenarios};
use super::step_size::{self, MIN_STEPS, Scheme};
use super::system::System;
use super::trace::{self, Trace};
use super::{starts, stream};
use crate::controller::Design;
use crate::diagnostics::Diagnostic;
use crate::float;
use crate::model::Model;
use crate::runtime::{Shape, nearest};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

const MAX_PATHS: u64 = 1_000_000_000;
const MAX_STEPS: f64 = 1e7;
/// Pilot runs may cost this much even when that is more than a quarter of the estimate.
const PILOT_WORK: f64 = 1e7;
const PILOT_ROUNDS: usize = 3;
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
}

impl Effort {
    pub const DEFAULT: Self = Self { paths: 10_000.0, work: 1e9, fewest: 30.0 };
}

/// How to simulate. The default suits most models.
#[derive(Clone, Debug, Default)]
pub struct SimulationOptions {
    /// Paths per start region. By default 10,000, or fewer for a large model.
    pub paths: Option<u64>,
    /// The same seed gives the same result, on any number of threads.
    pub seed: u64,
    /// The time step. By default it is chosen from how fast the closed loop moves.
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
    /// The time step.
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

fn failure(cause: String) -> Diagnostic {
    refusal(format!("cannot simulate: {cause}"))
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
    if options.paths.is_none() && options.step.is_none() {
        default_paths(effort, states, MIN_STEPS)?;
    }
    let system = System::new(model, design, &horizon).map_err(failure)?;
    let scheme = step_size::choose(&system, options.step);
    let steps = (nearest(&horizon) / scheme.step).ceil();
    if !(1.0..=MAX_STEPS).contains(&steps) {
        let message = format!("a path needs {steps:.0} steps, and the limit is {MAX_STEPS:.0}");
        return Err(refusal(message).help("set a longer step with `--step`, or shorten the horizon"));
    }
    let paths = options.paths.map_or_else(|| default_paths(effort, states, steps), Ok)?;
    if options.paths.is_none() && (paths as f64) < effort.paths {
        notes.push(format!("The model is large, so {paths} paths were run; `--paths` asks for more."));
    }
    let pilots = (paths / 4).max((2 * paths).min((PILOT_WORK / (states * steps)) as u64));
    let record = options.record.min(paths as usize);
    let recorded = states * steps * (record * model.spec.starts.len()) as f64;
    let stride = (steps / 1000.0).max(recorded / MAX_RECORDED_NUMBERS).ceil().max(1.0) as usize;
    let total = ((paths + pilots) * model.spec.starts.len() as u64) as f64;
    let done = AtomicU64::new(0);
    let count = |paths: usize| {
        let before = done.fetch_add(paths as u64, Ordering::Relaxed);
        progress(((before + paths as u64) as f64 / total).min(1.0));
    };
    let runner = Runner { system: &system, scheme: &scheme, seed: options.seed, count: &count };

    let estimate = |(k, start): (usize, &crate::model::Start)| {
        let mut random = stream(options.seed, &[k]);
        let parts = starts::parts(model, start.region, &mut random)?;
        let scenarios = scenarios(model, &parts, &mut random);
        let worst = runner.worst(k, scenarios.clone(), pilots)?;
        let recording = Recording { paths: record, stride };
        let (met, traces) = runner.run([k, PILOT_ROUNDS], std::slice::from_ref(&worst), paths, recording)?;
        let (low, high) = confidence(met[0], paths);
        Ok(Estimate {
            from: model.regions[start.region].name.clone(),
            estimate: met[0] as f64 / paths as f64,
            certified: certified.get(k).copied(),
            scenario: worst.describe(model),
            scenarios: scenarios.len(),
            low,
            high,
            traces,
        })
    };
    let results: Vec<Result<Estimate, String>> =
        model.spec.starts.par_iter().enumerate().map(estimate).collect();
    Ok(Simulation {
        results: results.into_iter().collect::<Result<_, _>>().map_err(failure)?,
        paths,
        step: scheme.step,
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

struct Runner<'a> {
    system: &'a System<'a>,
    scheme: &'a Scheme,
    seed: u64,
    count: &'a (dyn Fn(usize) + Sync),
}

impl Runner<'_> {
    /// Each round gives the scenarios equal paths and keeps the worse half. The rim is nearly
    /// always worst, so a point inside must fail more often by two standard errors to come first.
    fn worst<'s>(
        &self,
        start: usize,
        scenarios: Vec<Scenario<'s>>,
        budget: u64,
    ) -> Result<Scenario<'s>, String> {
        let mut ranked: Vec<(u64, Scenario)> = scenarios.into_iter().map(|scenario| (0, scenario)).collect();
        let mut left = budget;
        for round in 0..PILOT_ROUNDS {
            let each = (left / ((PILOT_ROUNDS - round) * ranked.len()) as u64).max(1);
            if ranked.len() == 1 || each * ranked.len() as u64 > left {
                break;
            }
            left -= each * ranked.len() as u64;
            let field: Vec<Scenario> = ranked.iter().map(|(_, scenario)| scenario.clone()).collect();
            let (met, _) = self.run([start, round], &field, each, Recording { paths: 0, stride: 1 })?;
            ranked.iter_mut().zip(met).for_each(|((failures, _), met)| *failures += each - met);
            let danger = |(failures, scenario): &(u64, Scenario)| {
                let failures = *failures as f64;
                failures - if scenario.on_rim { 0.0 } else { (8.0 * failures).sqrt().min(0.9 * failures) }
            };
            ranked.sort_by(|a, b| danger(b).total_cmp(&danger(a)));
            if ranked[0].0 == 0 {
                // Failures are too rare for the other rounds to tell the scenarios apart.
                break;
            }
            ranked.truncate(ranked.len().div_ceil(2));
        }
        (self.count)(left as usize);
        Ok(ranked.swap_remove(0).1)
    }

    /// How many of `each` paths met the requirement in each scenario.
    fn run(
        &self,
        [start, round]: [usize; 2],
        scenarios: &[Scenario],
        each: u64,
        recording: Recording,
    ) -> Result<(Vec<u64>, Vec<Trace>), String> {
        let (lanes, total) = (self.system.lanes(), each as usize * scenarios.len());
        let batch = |number: usize| {
            let paths = number * lanes..total.min((number + 1) * lanes);
            let chosen: Vec<Scenario> =
                paths.clone().map(|path| scenarios[path % scenarios.len()].clone()).collect();
            let batch =
                Batch::new(self.system, &chosen, self.scheme, stream(self.seed, &[start, round, number]));
            let recording = Recording { paths: recording.paths.saturating_sub(paths.start), ..recording };
            let (verdicts, traces) = batch.run(recording)?;
            let mut met = vec![0; scenarios.len()];
            paths.zip(verdicts).for_each(|(path, verdict)| met[path % scenarios.len()] += u64::from(verdict));
            (self.count)(chosen.len());
            Ok((met, traces))
        };
        (0..total.div_ceil(lanes)).into_par_iter().with_max_len(1).map(batch).try_reduce(
            || (vec![0; scenarios.len()], Vec::new()),
            |(met, mut traces), (more, later)| {
                traces.extend(later);
                Ok((met.iter().zip(more).map(|(a, b)| a + b).collect(), traces))
            },
        )
    }
}
