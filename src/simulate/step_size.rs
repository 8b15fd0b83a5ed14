//! Chooses the time step from how fast the closed loop moves.

use super::resolution::Resolution;
use super::settings::{ACCURATE_STEPS, MIN_STEPS};
use super::system::{Control, System};
use super::{Random, stream};
use crate::model::Construct;
use crate::runtime::Memory;
use rand::RngExt;

/// The drift is probed over this share of each state's range of interest. A law that switches within
/// it counts as steep, not as infinitely so.
const PROBE: f64 = 0.01;
const ROUNDS: usize = 8;
const POWER_STEPS: usize = 8;

#[derive(Clone, Copy)]
pub struct Scheme {
    /// No step is longer.
    pub step: f64,
    /// Whether the drift is evaluated at both ends of a step.
    pub corrected: bool,
    /// Whether each step is checked for what could hide in it.
    pub adaptive: bool,
}

impl Scheme {
    pub fn steps(&self, system: &System) -> f64 {
        (system.schedule.horizon() / self.step * (1.0 - 1e-12)).ceil()
    }
}

/// The greatest rates seen, each per unit of time.
#[derive(Default)]
pub struct Pace {
    /// The spectral radius of the drift's Jacobian, with the inputs held and under the laws.
    open: f64,
    closed: f64,
    /// The variance of the noise, in squared ranges of interest.
    noise: f64,
    events: f64,
}

impl Pace {
    pub fn measure(system: &System) -> Self {
        let (mut pace, mut probe) = (Self::default(), Probe::new(system));
        let policies = match &system.control {
            Control::Continuous(steering) if system.shape.inputs > 0 => steering.laws.policies.len(),
            _ => 0,
        };
        for round in (0..ROUNDS).filter(|_| system.flows) {
            let points = probe.scatter(round % 2 == 0);
            let t = system.schedule.horizon() * (round as f64 + 0.5) / ROUNDS as f64;
            probe.memory[system.time].fill(t);
            pace.open = pace.open.max(probe.spectral_radius(&points, t, None));
            for policy in 0..policies {
                pace.closed = pace.closed.max(probe.spectral_radius(&points, t, Some(policy)));
            }
            let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            system.programs.rates.run(&mut probe.memory);
            for plant in &system.plants {
                pace.events = pace.events.max(plant.hazard.map_or(0.0, |slot| largest(&probe.memory[slot])));
                for noise in &plant.noises {
                    noise.program.run(&mut probe.memory);
                    for &(state, slot) in &noise.moved {
                        pace.noise =
                            pace.noise.max((largest(&probe.memory[slot]) / system.width(state)).powi(2));
                    }
                }
            }
        }
        pace
    }

    /// The inverse of the shortest time constant. An explicit step longer than 2 over this is unstable.
    pub fn fastest(&self) -> f64 {
        self.open.max(self.closed).max(self.events)
    }

    pub fn default_step(&self, system: &System) -> f64 {
        let horizon = system.schedule.horizon();
        let accurate = (self.open / 0.05).max(self.noise / 0.05_f64.powi(2)).max(self.events / 0.01);
        let stable = self.open.max(self.closed / 0.5).max(self.events / 0.2);
        let steps = (horizon * accurate).min(ACCURATE_STEPS).max(horizon * stable).max(MIN_STEPS);
        horizon / (100.0 * (steps / 100.0).ceil())
    }

    /// With steps of at most this length.
    pub fn scheme(&self, system: &System, step: f64) -> Scheme {
        let period = system.schedule.shortest();
        let step = match system.flows {
            false => period,
            true if period < system.schedule.horizon() => period / (period / step * (1.0 - 1e-12)).ceil(),
            true => step.min(period),
        };
        let mut probe = Probe::new(system);
        probe.scatter(false);
        let adaptive = system.flows && Resolution::new(system, &probe.memory).is_needed(&probe.memory, step);
        // Euler's drift is enough only where it barely changes, and where noise hides the rest of its error.
        let noises = || system.plants.iter().flat_map(|plant| &plant.noises);
        let is_noisy = |state: usize| noises().any(|noise| noise.moved.iter().any(|moved| moved.0 == state));
        let is_plain = (0..system.labeller.states).all(is_noisy) && !system.model.uses(Construct::Time);
        Scheme { step, adaptive, corrected: adaptive || !is_plain || self.open * step > 0.001 }
    }
}

struct Probe<'a> {
    system: &'a System<'a>,
    memory: Memory,
    random: Random,
}

impl<'a> Probe<'a> {
    fn new(system: &'a System<'a>) -> Self {
        Self { system, memory: system.storage.allocate(system.lanes()), random: stream(0, &[]) }
    }

    /// Draws modes, inputs and disturbances, and returns states from the ranges of interest or the domain.
    fn scatter(&mut self, focused: bool) -> Vec<Vec<f64>> {
        let (System { columns, plants, shape, focus, labeller, .. }, lanes) =
            (self.system, self.memory.lanes);
        let laws = match &self.system.control {
            Control::Continuous(steering) => &steering.laws,
            Control::Sampled(feedback) => &feedback.steering.laws,
        };
        for (f, (columns, plant)) in columns.iter().zip(plants).enumerate() {
            self.memory[columns.mode]
                .fill_with(|| self.random.random_range(0..shape.families[f].modes) as f64);
            let inputs = laws.bounds[f].iter().map(|bounds| [&bounds.lo, &bounds.hi]);
            let ranges =
                inputs.chain(plant.disturbances.iter().map(|disturbance| disturbance.ends.each_ref()));
            for (&slot, ends) in columns.inputs.iter().chain(&columns.disturbances).zip(ranges) {
                for (at, value) in self.memory[slot].iter_mut().enumerate() {
                    *value = ends[self.random.random_range(0..2)].at(at / lanes);
                }
            }
        }
        let mut draw = |quantity: usize, at: usize| {
            let (lo, hi) = if focused { focus[quantity] } else { self.system.domain(quantity, at / lanes) };
            lo + (hi - lo) * self.random.random_range(PROBE..1.0 - PROBE)
        };
        (0..focus.len())
            .map(|quantity| (0..labeller.rows[quantity] * lanes).map(|at| draw(quantity, at)).collect())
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
            for (quantity, direction) in direction.iter_mut().enumerate() {
                let scale = 0.5 / (PROBE * self.system.width(quantity));
                for ((at, v), lane) in direction.iter_mut().enumerate().zip((0..lanes).cycle()) {
                    *v = (ahead[quantity][at] - behind[quantity][at]) * scale;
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
        let System { labeller, control, programs, plants, .. } = self.system;
        for (quantity, (points, direction)) in points.iter().zip(direction).enumerate() {
            let reach = reach * self.system.width(quantity);
            for (x, (point, v)) in
                self.memory[labeller.slots[quantity]].iter_mut().zip(points.iter().zip(direction))
            {
                *x = point + reach * v;
            }
        }
        if let (Control::Continuous(steering), Some(_)) = (control, policy) {
            let policies = vec![policy; self.memory.lanes];
            steering.steer(&mut self.memory, t, &policies);
        }
        programs.drift.run(&mut self.memory);
        plants.iter().flat_map(|plant| &plant.drift).map(|&slot| self.memory[slot].to_vec()).collect()
    }
}
