//! LQR gains and Kalman observers along a nominal motion, as the checker's affine laws.

use super::algebra::{Matrix, Vector, congruence, identity, riccati, symmetric};
use super::nominal::Nominal;
use super::plant::{Plant, Tangent};
use super::tuning::Tuning;
use crate::float::to_f64;
use crate::proof::tube::feedback::{Affine, Feedback};
use crate::proof::tube::range::Range;

/// Gains are rounded to this many digits, so that people can read them.
const GAIN_DIGITS: i32 = 5;

/// What the design of laws needs, apart from the tuning.
pub struct Regulator {
    steps: Vec<Tangent>,
    step: f64,
    /// Per step, if the controller has sensors.
    readings: Vec<Tangent>,
    /// Per step and mode, what is added to the input to make up for that mode's own drift.
    trims: Vec<Vec<Vector>>,
    /// The room that each state and each input has.
    pub scale: Vector,
    room: Vector,
    start_radius: Vector,
    /// The ticks for which a steady observer has gains of its own, so that the start does not make it peak.
    warm_up: usize,
}

pub struct Laws {
    /// Per step and mode. The limits are left out.
    pub stages: Vec<Vec<Feedback<f64>>>,
    /// Per step, the states that the monitor reads, if the controller has sensors.
    pub estimates: Vec<Vec<Affine<f64>>>,
    /// The largest gain, from a state's room to an input's.
    pub strength: f64,
}

fn readable(matrix: Matrix) -> Matrix {
    matrix.map(|value| {
        let unit = 10f64.powi(value.abs().log10().floor().max(-300.0) as i32 + 1 - GAIN_DIGITS);
        (value / unit).round() * unit
    })
}

/// Rows of `offset`, followed by those of each block.
fn rows(offset: &Vector, blocks: &[&Matrix]) -> Vec<Affine<f64>> {
    let row = |i: usize| {
        let gains = blocks.iter().flat_map(|block| (0..block.ncols()).map(move |j| block[(i, j)]));
        [offset[i]].into_iter().chain(gains).map(Range::point).collect()
    };
    (0..offset.len()).map(row).collect()
}

fn column(vector: &Vector) -> Matrix {
    Matrix::from_column_slice(vector.len(), 1, vector.as_slice())
}

impl Regulator {
    pub fn new(plant: &Plant, nominal: &Nominal, scale: &Vector, start_radius: &Vector) -> Option<Self> {
        let (steps, step) = nominal.design_steps(plant)?;
        let at = |k: usize| (to_f64(&nominal.knot(k)), &nominal.states[k], &nominal.inputs[k]);
        let sensed = if plant.problem.plant.sensors.is_empty() { 0 } else { steps.len() };
        let trims = |k: usize| {
            let trim = |mode: usize| {
                if plant.modes.len() == 1 || !plant.modes.contains(&mode) || plant.problem.sample.is_some() {
                    return None;
                }
                let mean = plant.drift_in(at(k), &plant.modes, true)?;
                let lacking =
                    (mean.value - plant.drift_in(at(k), &[mode], false)?.value).component_div(scale);
                let effect = Matrix::from_diagonal(&scale.map(f64::recip)) * mean.b;
                Some((effect.transpose() * &effect).cholesky()?.solve(&(effect.transpose() * lacking)))
            };
            (0..plant.problem.plant.modes.len())
                .map(|mode| trim(mode).unwrap_or(Vector::zeros(plant.inputs())))
                .collect()
        };
        let room = |(k, &(lo, hi)): (usize, &(f64, f64))| {
            let least =
                nominal.inputs.iter().map(|u| (u[k] - lo).min(hi - u[k])).fold(f64::INFINITY, f64::min);
            least.max(0.02 * (hi - lo))
        };
        Some(Self {
            readings: (0..sensed).map(|k| plant.readings(at(k).0, at(k).1)).collect::<Option<_>>()?,
            trims: (0..steps.len()).map(trims).collect(),
            room: Vector::from_iterator(plant.inputs(), plant.limits.iter().enumerate().map(room)),
            scale: scale.clone(),
            start_radius: start_radius.clone(),
            warm_up: 0,
            steps,
            step,
        })
    }

    pub fn start_from(&mut self, radius: &Vector, warm_up: usize) {
        (self.start_radius, self.warm_up) = (radius.clone(), warm_up);
    }

    /// How long an unbounded time is, as doublings of a step.
    fn doublings(nominal: &Nominal) -> usize {
        if nominal.is_steady || nominal.holds { usize::MAX } else { 6 }
    }

    fn gains(&self, plant: &Plant, nominal: &Nominal, tuning: &Tuning) -> Option<Vec<Matrix>> {
        let (n, m) = (plant.states, plant.inputs());
        if m == 0 {
            return Some(vec![Matrix::zeros(0, n); self.steps.len()]);
        }
        let states =
            Matrix::from_diagonal(&Vector::from_fn(n, |k, _| (tuning.state(k) / self.scale[k]).powi(2)));
        let inputs = Vector::from_fn(m, |k, _| (tuning.input(k) / self.room[k]).powi(2));
        // Designing for a plant that grows faster than the real one makes every motion decay that much faster.
        let growth = (tuning.haste() * self.step / plant.horizon.min(1e8 * self.step)).min(0.3).exp();
        let last = &self.steps[self.steps.len() - 1];
        let authority = congruence(&(&last.b * growth), &Matrix::from_diagonal(&inputs.map(f64::recip)));
        let mut cost = riccati(&(&last.a * growth), authority, states.clone(), Self::doublings(nominal))?;
        let mut gains = Vec::new();
        for (k, step) in self.steps.iter().enumerate().rev() {
            let inputs = &inputs * tuning.softness((k + 1) as f64 / self.steps.len() as f64).powi(2);
            let (a, b) = (&step.a * growth, &step.b * growth);
            let coupling = b.transpose() * &cost;
            let gain = -(Matrix::from_diagonal(&inputs) + &coupling * &b).cholesky()?.solve(&(coupling * &a));
            cost = symmetric(a.transpose() * &cost * (&a + b * &gain) + &states);
            let slight = |i: usize, j: usize, gain: f64| {
                if gain.abs() * self.scale[j] < 1e-9 * self.room[i] { 0.0 } else { gain }
            };
            gains.push(readable(gain.map_with_location(slight)));
        }
        gains.reverse();
        Some(gains)
    }

    /// Per step, how the estimate is corrected by what a reading says that is new.
    fn corrections(&self, plant: &Plant, nominal: &Nominal, tuning: &Tuning) -> Option<Vec<Matrix>> {
        let Some(reading) = self.readings.last() else { return Some(Vec::new()) };
        let (n, share) = (plant.states, self.step / plant.horizon.min(1e3 * self.step));
        let unknown = Matrix::from_diagonal(&Vector::from_fn(n, |k, _| {
            self.start_radius[k].powi(2) + 1e-6 * self.scale[k].powi(2)
        }));
        let drift = |step: &Tangent| &step.noise * tuning.trust() + &unknown * (share * tuning.doubt());
        let blur = |reading: &Tangent| {
            let floor =
                congruence(&reading.a, &Matrix::from_diagonal(&self.scale.map(|s| 1e-10 * s * s))).diagonal();
            &reading.noise
                + Matrix::from_diagonal(&(floor + reading.noise.diagonal() * 1e-6).add_scalar(1e-200))
        };
        let correct = |k: usize, error: &mut Matrix| {
            let (step, reading) = (&self.steps[k], &self.readings[k]);
            let surprise = (congruence(&reading.a, error) + blur(reading)).cholesky()?;
            let gain = surprise.solve(&(&reading.a * &*error)).transpose();
            *error = symmetric(
                congruence(&step.a, &symmetric((identity(n) - &gain * &reading.a) * &*error)) + drift(step),
            );
            Some(gain)
        };
        let mut error = &unknown / 4.0;
        let last = self.steps.len() - 1;
        if !nominal.is_steady && !nominal.holds {
            return (0..=last).map(|k| correct(k, &mut error)).collect();
        }
        let information = congruence(&reading.a.transpose(), &blur(reading).cholesky()?.inverse());
        let mut steady = riccati(&self.steps[last].a.transpose(), information, drift(&self.steps[last]), 40)?;
        let early = (0..last.max(self.warm_up)).map(|k| correct(k.min(last), &mut error));
        early.chain([correct(last, &mut steady)]).collect()
    }

    pub fn laws(&self, plant: &Plant, nominal: &Nominal, tuning: &Tuning) -> Option<Laws> {
        let (n, gains) = (plant.states, self.gains(plant, nominal, tuning)?);
        let corrections = self.corrections(plant, nominal, tuning)?;
        let mut laws = Laws { stages: Vec::new(), estimates: Vec::new(), strength: 1e-9 };
        for stage in 0..gains.len().max(corrections.len()) {
            let k = stage.min(gains.len() - 1);
            let gain = &gains[k];
            let (x, u) = (&nominal.states[k], &nominal.inputs[k]);
            let scaled = gain.map_with_location(|i, j, gain| gain * self.scale[j] / self.room[i]);
            laws.strength = laws.strength.max(scaled.norm());
            let feedback = |inputs, memory| Feedback {
                inputs,
                memory,
                limits: Vec::new(),
                sample: plant.problem.sample.clone(),
            };
            let Some(correction) = corrections.get(stage) else {
                // With ticks, a law may be read only once a step, so it does not follow the motion within it.
                let moves = !nominal.is_steady && plant.periods.is_empty();
                let velocity =
                    if moves { (&nominal.states[k + 1] - x) / self.step } else { Vector::zeros(n) };
                let offset = u - gain * (x - &velocity * to_f64(&nominal.knot(k)));
                let in_time = column(&-(gain * velocity));
                laws.stages.push(
                    self.trims[k]
                        .iter()
                        .map(|trim| feedback(rows(&(&offset + trim), &[gain, &in_time]), Vec::new()))
                        .collect(),
                );
                continue;
            };
            // The memory is the predicted distance from the nominal state.
            let (reading, step) = (&self.readings[k], &self.steps[k]);
            let (offset, kept) = (-(correction * &reading.value), identity(n) - correction * &reading.a);
            let through = |map: &Matrix, constant: Vector, more: &[&Matrix]| {
                let blocks = [map * correction, Matrix::zeros(map.nrows(), 1), map * &kept];
                rows(
                    &(constant + map * &offset),
                    &blocks.iter().chain(more.iter().copied()).collect::<Vec<_>>(),
                )
            };
            let law = feedback(through(gain, u.clone(), &[]), through(&step.a, -(&step.b * u), &[&step.b]));
            laws.stages.push(vec![law; self.trims[k].len()]);
            laws.estimates.push(through(&identity(n), x.clone(), &[]));
        }
        Some(laws)
    }
}
