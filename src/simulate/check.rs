//! Measures a scenario, and checks at a shorter step that the step did not decide the result.

use super::failure::Failure;
use super::runner::{Runner, Tally};
use super::scenario::Scenario;
use super::settings::{CHECK_PATHS, MAX_REFINEMENTS, MAX_STEPS, PILOT_ROUNDS, REFINEMENT};
use super::step_size::Pace;
use super::trace::Recording;
use crate::float::numerals::short;

pub struct Check<'a> {
    pub pace: &'a Pace,
    /// Whether the user chose the step, which is then not changed.
    pub is_fixed: bool,
    /// How many states times steps times paths the estimate was allowed.
    pub work: f64,
}

impl Check<'_> {
    /// The paths, their step, and why they cannot be trusted, if they cannot.
    pub fn measure(
        &self,
        mut runner: Runner,
        scenario: &Scenario,
        paths: u64,
        recording: Recording,
        certified: Option<f64>,
    ) -> Result<(Tally, f64, Option<String>), Failure> {
        let (system, scenario) = (runner.system, std::slice::from_ref(scenario));
        let (default, mut refinements) = (self.pace.default_step(system), 0);
        let accuses = |tally: &Tally| certified.is_some_and(|certified| tally.interval().1 < certified);
        loop {
            let (round, step) = (PILOT_ROUNDS + 2 * refinements, runner.scheme.step);
            let tally = runner.run(round, scenario, paths, recording)?;
            if let Some(t) = tally.unresolved {
                let doubt = format!(
                    "near t = {} the dynamics change faster than the shortest step can follow",
                    short(t)
                );
                return Ok((tally, step, Some(doubt)));
            }
            if !system.flows || self.is_fixed && step < default * (1.0 + 1e-9) && !accuses(&tally) {
                return Ok((tally, step, None));
            }
            // An accusation of the proof is checked in full.
            let sample =
                if accuses(&tally) { paths } else { (paths / CHECK_PATHS.0).max(CHECK_PATHS.1).min(paths) };
            let is_unstable = self.pace.fastest() * step > 2.0;
            let shorter = if is_unstable { default.min(step / REFINEMENT) } else { step / REFINEMENT };
            let finer = Runner { scheme: self.pace.scheme(system, shorter), count: &|_| {}, ..runner };
            let steps = finer.scheme.steps(system);
            let affords = |paths: u64| {
                let work = paths.max(system.lanes() as u64) as f64 * system.shape.states as f64 * steps;
                steps <= REFINEMENT * MAX_STEPS && work <= REFINEMENT.powi(2) * self.work
            };
            if is_unstable && (steps > MAX_STEPS || !affords(sample)) {
                let constant = short(1.0 / self.pace.fastest());
                let doubt = format!(
                    "a step of {} is unstable, as the loop has a time constant of {constant}",
                    short(step)
                );
                return Ok((tally, step, Some(doubt)));
            }
            let again = finer.run(round + 1, scenario, sample, Recording::NONE)?;
            if tally.agrees_with(&again) && (!accuses(&tally) || accuses(&again)) {
                return Ok((tally, step, None));
            }
            if self.is_fixed || refinements == MAX_REFINEMENTS || steps > MAX_STEPS || !affords(paths) {
                let doubt = format!(
                    "it is {} in steps of {}, but {} in steps of {}",
                    short(tally.share()),
                    short(step),
                    short(again.share()),
                    short(finer.scheme.step)
                );
                return Ok((tally, step, Some(doubt)));
            }
            (runner.scheme, refinements) = (finer.scheme, refinements + 1);
        }
    }
}
