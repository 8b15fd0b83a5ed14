//! LQR gains and Kalman observers along a nominal motion, as the checker's affine laws.

use super::algebra::{Matrix, Vector, congruence, identity, iterated, riccati, symmetric};
use super::nominal::Nominal;
use super::plant::{Plant, Tangent};
use super::settings::CORRECTIONS_PER_STEP;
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
    /// Per step if the controller has sensors: what they read, and the map over one of its periods.
    readings: Vec<Tangent>,
    periods: Vec<Tangent>,
    /// The periods in a step. If there are several, how far one of them moves a state off the line between
    /// the step's ends: at its beginning and at its end.
    ticks: usize,
    strays: Vec<[Vector; 2]>,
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
    /// Whether the first of those are for the tick at time 0 alone, and come before the first step's.
    pub opens: bool,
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
        let ticks = nominal.ticks_per_step(plant);
        let period = |k: usize| match ticks {
            1 => Some(steps[k].clone()),
            _ => nominal.linearised(plant, k).map(|[_, flow]| flow.held(step / ticks as f64)),
        };
        // Where a law follows the motion within a step, it needs the readings at the last step's end too.
        let read = if sensed > 0 && ticks > 1 { sensed + 1 } else { sensed };
        let reading = |k: usize| plant.readings(to_f64(&nominal.knot(k)), &nominal.states[k]);
        let stray = |k: usize| {
            let ((from, first, u), last, h) = (at(k), &nominal.states[k + 1], step / ticks as f64);
            let substeps = plant.substeps(at(k), h)?;
            let off = |time: f64, x: &Vector| {
                Some(plant.flow((time, h), x, u, substeps)? - x - (last - first) / ticks as f64)
            };
            Some([off(from, first)?, off(from + step, last)?])
        };
        Some(Self {
            strays: (0..if ticks > 1 { sensed } else { 0 }).map(stray).collect::<Option<_>>()?,
            readings: (0..read).map(reading).collect::<Option<_>>()?,
            periods: (0..sensed).map(period).collect::<Option<_>>()?,
            ticks,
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

    /// The first reading says so much that is new that it gets a gain of its own.
    fn opens(&self) -> bool {
        self.ticks > 1 && !self.readings.is_empty()
    }

    /// Per stage, how the estimate is corrected by what a reading says that is new.
    fn corrections(&self, plant: &Plant, nominal: &Nominal, tuning: &Tuning) -> Option<Vec<Matrix>> {
        let Some(last) = self.periods.len().checked_sub(1) else { return Some(Vec::new()) };
        let period = self.step / self.ticks as f64;
        let (n, share) = (plant.states, period / plant.horizon.min(1e3 * self.step));
        let unknown = Matrix::from_diagonal(&Vector::from_fn(n, |k, _| {
            self.start_radius[k].powi(2) + 1e-6 * self.scale[k].powi(2)
        }));
        let drift = |step: &Tangent| &step.noise * tuning.trust() + &unknown * (share * tuning.doubt());
        // One gain serves a whole step, so it may correct only so many times the error in one.
        let blur = |reading: &Tangent, error: &Matrix, ticks: usize| {
            let patience = ticks as f64 / CORRECTIONS_PER_STEP - 1.0;
            let floor =
                congruence(&reading.a, &Matrix::from_diagonal(&self.scale.map(|s| 1e-10 * s * s))).diagonal();
            let lacking = congruence(&reading.a, error).diagonal() * patience - reading.noise.diagonal();
            let added = (floor + reading.noise.diagonal() * 1e-6).add_scalar(1e-200).sup(&lacking);
            &reading.noise + Matrix::from_diagonal(&added)
        };
        let correct = |k: usize, error: &mut Matrix, blur: Matrix, ticks: usize| {
            let (period, reading) = (&self.periods[k], &self.readings[k]);
            let surprise = (congruence(&reading.a, error) + &blur).cholesky()?;
            let gain = surprise.solve(&(&reading.a * &*error)).transpose();
            let passed = &period.a * &gain;
            let forcing = congruence(&passed, &blur) + drift(period);
            *error = iterated(&(&period.a - passed * &reading.a), &forcing, error, ticks);
            Some(gain)
        };
        let mut error = &unknown / 4.0;
        let rests = nominal.is_steady || nominal.holds;
        let steps =
            (0..if rests { last.max(self.warm_up) } else { last + 1 }).map(|k| (k.min(last), self.ticks));
        let next = |(k, ticks): (usize, usize)| {
            let blur = blur(&self.readings[k], &error, ticks);
            correct(k, &mut error, blur, ticks)
        };
        let mut gains: Vec<_> =
            self.opens().then_some((0, 1)).into_iter().chain(steps).map(next).collect::<Option<_>>()?;
        if !rests {
            return Some(gains);
        }
        let (period, reading) = (&self.periods[last], &self.readings[last]);
        let blur = blur(reading, &error, self.ticks);
        let information = congruence(&reading.a.transpose(), &blur.clone().cholesky()?.inverse());
        let mut steady = riccati(&period.a.transpose(), information, drift(period), 40)?;
        gains.push(correct(last, &mut steady, blur, 1)?);
        Some(gains)
    }

    pub fn laws(&self, plant: &Plant, nominal: &Nominal, tuning: &Tuning) -> Option<Laws> {
        let (n, gains) = (plant.states, self.gains(plant, nominal, tuning)?);
        let corrections = self.corrections(plant, nominal, tuning)?;
        let mut laws =
            Laws { stages: Vec::new(), estimates: Vec::new(), opens: self.opens(), strength: 1e-9 };
        let follows = nominal.is_followed(plant);
        for stage in 0..gains.len().max(corrections.len()) {
            let k = stage.saturating_sub(laws.opens.into()).min(gains.len() - 1);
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
            // A quantity along the step, as its value at time 0 and its rate.
            let line = |now: &Vector, next: Option<&Vector>| {
                let rate = next.filter(|_| follows).map_or(now * 0.0, |next| (next - now) / self.step);
                (now - &rate * (self.step * k as f64), rate)
            };
            let (x, velocity) = line(x, nominal.states.get(k + 1));
            let Some(correction) = corrections.get(stage) else {
                let (offset, in_time) = (u - gain * x, column(&-(gain * velocity)));
                laws.stages.push(
                    self.trims[k]
                        .iter()
                        .map(|trim| feedback(rows(&(&offset + trim), &[gain, &in_time]), Vec::new()))
                        .collect(),
                );
                continue;
            };
            // The memory is the predicted distance from the line between the nominal states.
            let (reading, period) = (&self.readings[k], &self.periods[k]);
            let (expected, rate) = line(&reading.value, self.readings.get(k + 1).map(|next| &next.value));
            let kept = identity(n) - correction * &reading.a;
            let through = |map: &Matrix, constant: Vector, drift: Option<&Vector>, more: &[&Matrix]| {
                let gain = map * correction;
                let in_time = drift.into_iter().fold(-(&gain * &rate), |sum, drift| sum + drift);
                let blocks = [&gain, &column(&in_time), &(map * &kept)];
                rows(&(constant - &gain * &expected), &[&blocks, more].concat())
            };
            let (stray, straying) =
                self.strays.get(k).map_or((&x * 0.0, &x * 0.0), |[first, last]| line(first, Some(last)));
            let memory = through(&period.a, stray - &period.b * u, Some(&straying), &[&period.b]);
            laws.stages
                .push(vec![feedback(through(gain, u.clone(), None, &[]), memory); self.trims[k].len()]);
            laws.estimates.push(through(&identity(n), x, Some(&velocity), &[]));
        }
        Some(laws)
    }
}
