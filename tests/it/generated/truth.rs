//! An upper bound on a model's probability, from a plain simulation that shares no code with `shsc`.

use super::requirement::{Label, REGIONS, Requirement};
use super::{Random, pick};
use rand::RngExt;
use rand_distr::StandardNormal;

/// Steps per unit of time.
const STEPS: usize = 100;
pub const STEP: f64 = 1.0 / STEPS as f64;
const PATHS: usize = 500;
/// How many standard deviations the estimate may be too low by.
const DEVIATIONS: f64 = 4.5;
/// What a path that touches a goal only between two steps may cost the estimate.
const STEP_ERROR: f64 = 0.03;
/// How many futures are tried to see that a requirement is not decided yet.
const FUTURES: usize = 24;

/// A generated model, as the simulation sees it.
pub trait Dynamics {
    /// Points of the start region. A state may also hold a mode, or a choice of the adversary's.
    fn starts(&self) -> Vec<Vec<f64>>;
    /// From `time` to `time + STEP`.
    fn step(&self, state: &mut [f64], time: f64, random: &mut Random);
    fn is_inside(&self, state: &[f64]) -> bool;
    fn label(&self, state: &[f64], time: f64) -> Label;
}

/// One step of a Brownian motion.
pub fn brownian(random: &mut Random) -> f64 {
    STEP.sqrt() * random.sample::<f64, _>(StandardNormal)
}

/// Whether a Poisson process fires within one step.
pub fn fires(rate: f64, random: &mut Random) -> bool {
    rate > 0.0 && random.random_bool(1.0 - (-rate * STEP).exp())
}

pub struct Spec {
    pub requirement: Requirement,
    /// A whole number.
    pub horizon: f64,
    /// `on exit stop`.
    pub stops: bool,
}

impl Spec {
    pub fn random(random: &mut Random) -> Self {
        let horizon = pick(random, &[2.0, 3.0]);
        Self { requirement: Requirement::random(random, horizon), horizon, stops: random.random() }
    }

    /// The end of a model: its start region, the regions `a`, `b` and `c`, and the `spec` with `extra` in it.
    pub fn text(&self, start: &str, regions: [String; 3], extra: &str) -> String {
        let regions = REGIONS.iter().zip(regions).map(|(name, text)| format!("region {name} = {text};\n"));
        let (declared, required) = self.requirement.text();
        format!(
            "region start = {start};\n{}{declared}spec {{ from start; require {required}; horizon {}; on exit {}; {extra}}}\n",
            regions.collect::<String>(),
            self.horizon,
            if self.stops { "stop" } else { "fail" }
        )
    }

    /// The upper end of Wilson's interval from the worst start, plus the error of the steps.
    pub fn truth(&self, dynamics: &impl Dynamics, random: &mut Random) -> f64 {
        let met =
            |start: Vec<f64>| (0..PATHS).filter(|_| self.is_met(dynamics, start.clone(), random)).count();
        let share = dynamics.starts().into_iter().map(met).min().unwrap() as f64 / PATHS as f64;
        let weight = DEVIATIONS.powi(2) / PATHS as f64;
        let spread = (weight * share * (1.0 - share) + weight.powi(2) / 4.0).sqrt();
        (share + weight / 2.0 + spread) / (1.0 + weight) + STEP_ERROR
    }

    fn is_met(&self, dynamics: &impl Dynamics, mut state: Vec<f64>, random: &mut Random) -> bool {
        let (mut trace, mut is_frozen) = (vec![(0.0, dynamics.label(&state, 0.0))], false);
        let mut label = trace[0].1;
        for step in 1..=self.horizon as usize * STEPS {
            let time = step as f64 / STEPS as f64;
            if !is_frozen {
                dynamics.step(&mut state, time - STEP, random);
                is_frozen = !dynamics.is_inside(&state);
                if is_frozen && !self.stops {
                    return self.is_decided(&trace, time - STEP / 2.0, random);
                }
                label = dynamics.label(&state, time);
            }
            if step % STEPS <= 1 || label != trace[trace.len() - 1].1 {
                trace.push((time, label));
            }
        }
        self.requirement.accepts(&trace)
    }

    /// Whether no future that is tried makes the requirement fail. Any combination of regions is a label.
    fn is_decided(&self, past: &[(f64, Label)], now: f64, random: &mut Random) -> bool {
        let halves = (0..=2 * self.horizon as usize).map(|half| half as f64 / 2.0).filter(|time| *time > now);
        let times: Vec<f64> = [now, now].into_iter().chain(halves).collect();
        (0..FUTURES).all(|future| {
            let constant = [1, 2, 4].map(|bit| future & bit != 0);
            let labels =
                times.iter().map(|&time| (time, if future < 8 { constant } else { random.random() }));
            self.requirement.accepts(&past.iter().copied().chain(labels).collect::<Vec<_>>())
        })
    }
}
