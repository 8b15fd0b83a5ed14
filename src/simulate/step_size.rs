//! Chooses the time step from how fast the closed loop moves.

use super::system::System;
use super::{Random, stream};
use crate::runtime::Memory;
use rand::RngExt;

pub const MIN_STEPS: f64 = 500.0;
/// Accuracy alone never asks for more steps than this. Stability may.
const ACCURATE_STEPS: f64 = 5000.0;
/// The drift is probed over this share of each state's range of interest. A law that switches within
/// it counts as steep, not as infinitely so.
const PROBE: f64 = 0.01;
const ROUNDS: usize = 8;
const POWER_STEPS: usize = 8;

pub struct Scheme {
    pub step: f64,
    /// Whether the drift is evaluated at both ends of a step.
    pub corrected: bool,
}

/// The greatest rates seen, each per unit of time.
#[derive(Default)]
struct Pace {
    /// The spectral radius of the drift's Jacobian, with the inputs at rest and under the laws.
    open: f64,
    closed: f64,
    /// The variance of the noise, in squared ranges of interest.
    noise: f64,
    events: f64,
}

pub fn choose(system: &System, step: Option<f64>) -> Scheme {
    let (pace, horizon) = (measure(system), system.horizon());
    let accurate = (pace.open / 0.05).max(pace.noise / 0.05_f64.powi(2)).max(pace.events / 0.01);
    let steered = if system.laws.shape.inputs > 0 { pace.closed / 0.5 } else { 0.0 };
    let stable = pace.open.max(steered).max(pace.events / 0.2);
    let steps = (horizon * accurate).min(ACCURATE_STEPS).max(horizon * stable).max(MIN_STEPS);
    let step = step.unwrap_or_else(|| horizon / (100.0 * (steps / 100.0).ceil()));
    Scheme { step, corrected: pace.open * step > 0.001 }
}

fn measure(system: &System) -> Pace {
    let mut pace = Pace::default();
    let mut probe = Probe { system, memory: system.storage.allocate(system.lanes()), random: stream(0, &[]) };
    for round in 0..ROUNDS {
        let points = probe.scatter(round % 2 == 0);
        let t = system.horizon() * (round as f64 + 0.5) / ROUNDS as f64;
        pace.open = pace.open.max(probe.spectral_radius(&points, t, None));
        for policy in (0..system.laws.rules.len()).filter(|_| system.laws.shape.inputs > 0) {
            pace.closed = pace.closed.max(probe.spectral_radius(&points, t, Some(policy)));
        }
        system.events.run(&mut probe.memory);
        let largest = |slot| probe.memory[slot].iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        for plant in &system.plants {
            pace.events = pace.events.max(largest(plant.hazard));
            for &(state, slot) in plant.noise.iter().flatten() {
                pace.noise =
                    pace.noise.max((largest(slot) / probe.width(plant.gauges.start + state)).powi(2));
            }
        }
    }
    pace
}

struct Probe<'a> {
    system: &'a System<'a>,
    memory: Memory,
    random: Random,
}

impl Probe<'_> {
    fn width(&self, gauge: usize) -> f64 {
        let (lo, hi) = self.system.focus[gauge];
        (hi - lo).max(f64::MIN_POSITIVE)
    }

    /// Draws modes and disturbances, and returns states from the ranges of interest or the domain.
    fn scatter(&mut self, focused: bool) -> Vec<Vec<f64>> {
        let (System { columns, plants, laws, focus, labeller, .. }, lanes) = (self.system, self.memory.lanes);
        for ((columns, plant), block) in columns.iter().zip(plants).zip(&laws.shape.families) {
            self.memory[columns.mode].fill_with(|| self.random.random_range(0..block.modes) as f64);
            for (&slot, disturbance) in columns.disturbances.iter().zip(&plant.disturbances) {
                for (at, value) in self.memory[slot].iter_mut().enumerate() {
                    *value = disturbance.ends[self.random.random_range(0..2)].at(at / lanes);
                }
            }
        }
        let mut draw = |gauge: usize, at: usize| {
            let (lo, hi) = if focused { focus[gauge] } else { self.system.domain(gauge, at / lanes) };
            lo + (hi - lo) * self.random.random_range(PROBE..1.0 - PROBE)
        };
        (0..focus.len())
            .map(|gauge| (0..labeller.rows[gauge] * lanes).map(|at| draw(gauge, at)).collect())
            .collect()
    }

    /// Power iteration on central differences, in every lane at once.
    fn spectral_radius(&mut self, points: &[Vec<f64>], t: f64, policy: Option<usize>) -> f64 {
        let lanes = self.memory.lanes;
        let mut direction = points.to_vec();
        direction.iter_mut().flatten().for_each(|v| *v = self.random.random_range(-1.0..1.0));
        let mut growth = vec![1.0; lanes];
        for iteration in 0..POWER_STEPS {
            let [ahead, behind] =
                [PROBE, -PROBE].map(|reach| self.drift(points, &direction, reach, t, policy));
            let mut norms = vec![0.0_f64; lanes];
            for (gauge, direction) in direction.iter_mut().enumerate() {
                let scale = 0.5 / (PROBE * self.width(gauge));
                for ((at, v), lane) in direction.iter_mut().enumerate().zip((0..lanes).cycle()) {
                    *v = (ahead[gauge][at] - behind[gauge][at]) * scale;
                    norms[lane] = norms[lane].max(v.abs());
                }
            }
            for (v, norm) in direction.iter_mut().flatten().zip(norms.iter().cycle()) {
                *v /= norm.max(f64::MIN_POSITIVE);
            }
            if iteration >= POWER_STEPS / 2 {
                growth.iter_mut().zip(norms).for_each(|(growth, norm)| *growth *= norm);
            }
        }
        growth
            .into_iter()
            .filter(|growth| growth.is_finite())
            .fold(0.0, f64::max)
            .powf(2.0 / POWER_STEPS as f64)
    }

    fn drift(
        &mut self,
        points: &[Vec<f64>],
        direction: &[Vec<f64>],
        reach: f64,
        t: f64,
        policy: Option<usize>,
    ) -> Vec<Vec<f64>> {
        let System { labeller, laws, columns, flow, plants, .. } = self.system;
        for (gauge, (points, direction)) in points.iter().zip(direction).enumerate() {
            let reach = reach * self.width(gauge);
            for (x, (point, v)) in
                self.memory[labeller.slots[gauge]].iter_mut().zip(points.iter().zip(direction))
            {
                *x = point + reach * v;
            }
        }
        let policies = vec![policy; self.memory.lanes];
        laws.apply(&mut self.memory, columns, t, &policies);
        flow.run(&mut self.memory);
        plants.iter().flat_map(|plant| &plant.drift).map(|&slot| self.memory[slot].to_vec()).collect()
    }
}
