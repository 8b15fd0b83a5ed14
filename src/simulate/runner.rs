//! Runs batches in parallel: pilot runs that pick the worst scenario, and the paths that measure it.

use super::batch::{Batch, Outcome};
use super::failure::Failure;
use super::interval::confidence;
use super::scenario::Scenario;
use super::settings::PILOT_ROUNDS;
use super::step_size::Scheme;
use super::stream;
use super::system::System;
use super::trace::{Recording, Trace};
use rayon::prelude::*;

#[derive(Clone, Copy)]
pub struct Runner<'a> {
    pub system: &'a System<'a>,
    pub scheme: Scheme,
    pub seed: u64,
    /// The start region's number.
    pub start: usize,
    /// Hears how many more paths are done.
    pub count: &'a (dyn Fn(usize) + Sync),
}

/// What some paths in each of some scenarios came to.
#[derive(Default)]
pub struct Tally {
    /// Per scenario.
    pub paths: u64,
    pub met: Vec<u64>,
    pub traces: Vec<Trace>,
    pub piled_up: u64,
    pub unresolved: Option<f64>,
}

impl Tally {
    /// Of the first scenario.
    pub fn share(&self) -> f64 {
        self.met[0] as f64 / self.paths as f64
    }

    pub fn interval(&self) -> (f64, f64) {
        confidence(self.met[0], self.paths)
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.interval(), other.interval());
        ours.0 <= theirs.1 && theirs.0 <= ours.1
    }

    fn join(mut self, later: Self) -> Self {
        self.met.iter_mut().zip(later.met).for_each(|(met, more)| *met += more);
        self.traces.extend(later.traces);
        Self {
            piled_up: self.piled_up + later.piled_up,
            unresolved: self.unresolved.or(later.unresolved),
            ..self
        }
    }
}

impl Runner<'_> {
    /// Each round gives the scenarios equal paths and keeps the worse half. The rim is nearly
    /// always worst, so a point inside must fail more often by two standard errors to come first.
    pub fn worst<'s>(&self, scenarios: Vec<Scenario<'s>>, budget: u64) -> Result<Scenario<'s>, Failure> {
        let mut ranked: Vec<(u64, Scenario)> = scenarios.into_iter().map(|scenario| (0, scenario)).collect();
        let mut left = budget;
        for round in 0..PILOT_ROUNDS {
            let each = (left / ((PILOT_ROUNDS - round) * ranked.len()) as u64).max(1);
            if ranked.len() == 1 || each * ranked.len() as u64 > left {
                break;
            }
            left -= each * ranked.len() as u64;
            let field: Vec<Scenario> = ranked.iter().map(|(_, scenario)| scenario.clone()).collect();
            let met = self.run(round, &field, each, Recording::NONE)?.met;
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

    /// Runs `each` paths in each scenario. Runs of different rounds are independent.
    pub fn run(
        &self,
        round: usize,
        scenarios: &[Scenario],
        each: u64,
        recording: Recording,
    ) -> Result<Tally, Failure> {
        let (lanes, total) = (self.system.lanes(), each as usize * scenarios.len());
        let empty = || Tally { paths: each, met: vec![0; scenarios.len()], ..Tally::default() };
        let batch = |number: usize| {
            let paths = number * lanes..total.min((number + 1) * lanes);
            let chosen: Vec<Scenario> =
                paths.clone().map(|path| scenarios[path % scenarios.len()].clone()).collect();
            let recording = Recording { paths: recording.paths.saturating_sub(paths.start), ..recording };
            let random = stream(self.seed, &[self.start, round, number]);
            let Outcome { met, traces, piled_up, unresolved } =
                Batch::new(self.system, &chosen, &self.scheme, recording, random).run()?;
            let mut tally = Tally { traces, piled_up, unresolved, ..empty() };
            paths.zip(met).for_each(|(path, met)| tally.met[path % scenarios.len()] += u64::from(met));
            (self.count)(chosen.len());
            Ok(tally)
        };
        let batches = (0..total.div_ceil(lanes)).into_par_iter().with_max_len(1).map(batch);
        batches.try_reduce(empty, |earlier, later| Ok(earlier.join(later)))
    }
}
