//! Cuts a nominal motion into the pieces of a tube.

use super::algebra::{Vector, shortened};
use super::gains::Laws;
use super::nominal::Nominal;
use super::plant::{Plant, centres, forms, runge_kutta};
use super::settings::{DEGREES, MAX_TRANSIENT, MOVING_BITS, PIECE_LENGTH};
use crate::exact::Rational;
use crate::float::{rounded, to_f64};
use crate::proof::tube::MAX_PIECES;

#[derive(Clone)]
pub struct Layout {
    pub pieces: Vec<Piece>,
    pub duration: Rational,
    /// The first piece of the cycle that goes on for good, and its duration if it is a single constant one.
    pub cycle: Option<usize>,
    pub lasting: Option<Rational>,
    /// Of the matrices in time, but on a constant piece.
    pub degree: usize,
    /// Binary digits of the numbers in the proof.
    pub bits: i32,
    /// Under `sample`, the loop's centre just before time 0.
    pub origin: Option<Vector>,
}

#[derive(Clone)]
pub struct Piece {
    /// The step of the nominal motion that it belongs to.
    pub step: usize,
    pub from: f64,
    /// Bernstein coefficients, for the whole loop.
    pub centre: [Vector; 3],
    /// The time of the tick at its end, if one is due and a piece follows.
    pub tick: Option<Rational>,
}

impl Layout {
    /// With `parts` pieces in each step, unless nothing changes in time.
    pub fn new(plant: &Plant, nominal: &Nominal, parts: usize) -> Option<Self> {
        let is_constant = nominal.is_steady && plant.periods.is_empty();
        let parts = if is_constant { 1 } else { parts };
        let duration = &nominal.step / Rational::from(parts);
        let (h, steps, n) = (to_f64(&duration), nominal.inputs.len(), plant.states);
        let bits = if nominal.is_steady { 52 } else { MOVING_BITS + if nominal.holds { 6 } else { 0 } };
        let held = if plant.problem.sample.is_some() { plant.inputs() } else { 0 };
        let memory = if plant.problem.plant.sensors.is_empty() { 0 } else { n };
        let in_loop = |x: &Vector, u: &Vector| {
            let entries =
                x.iter().chain(u.iter().take(held)).copied().chain(std::iter::repeat_n(0.0, memory));
            Vector::from_iterator(n + held + memory, entries.map(|value| shortened(value, bits + 8)))
        };
        if steps * parts > MAX_PIECES {
            return None;
        }
        let (mut pieces, mut cycle, mut lasting) = (Vec::new(), None, None);
        for (step, u) in nominal.inputs.iter().enumerate() {
            let (knot, next) = (nominal.knot(step), &nominal.step * Rational::from(step + 1));
            let mut x = plant.update(&knot, &nominal.states[step], u)?.value;
            let repeats = nominal.is_steady || nominal.holds && step + 1 == steps;
            let rests = repeats && !plant.updates_at(&nominal.knot(if nominal.holds { step } else { 0 }));
            cycle = cycle.or(repeats.then_some(pieces.len()));
            lasting = (repeats && plant.periods.is_empty())
                .then(|| plant.problem.horizon.clone().unwrap_or(Rational::ONE));
            let substeps = if rests { 0 } else { plant.substeps((to_f64(&knot), &x, u), h)? };
            for part in 0..if lasting.is_some() { 1 } else { parts } {
                let (from, is_last) = (h * (step * parts + part) as f64, part + 1 == parts);
                let end = if is_last || rests {
                    nominal.states[step + 1].clone()
                } else {
                    plant.flow((from, h), &x, u, substeps)?
                };
                let middle = (&x + &end) / 2.0
                    - (plant.drift(from + h, &end, u)? - plant.drift(from, &x, u)?) * (h / 4.0);
                let is_due = is_last && plant.periods.iter().any(|period| (&next / period).is_int());
                let tick = (is_due && (repeats || step + 1 < steps)).then(|| next.clone());
                let middle = if rests { &x } else { &middle };
                pieces.push(Piece { step, from, centre: [&x, middle, &end].map(|x| in_loop(x, u)), tick });
                x = end;
            }
        }
        let degree = match (cycle, &lasting) {
            (Some(first), None) => DEGREES.0 - usize::from(first > 0),
            _ => DEGREES.1,
        };
        let origin =
            plant.problem.sample.is_some().then(|| in_loop(&nominal.states[0], &Vector::zeros(held)));
        Some(Self { pieces, duration, cycle, lasting, degree, bits, origin })
    }

    pub fn is_in_cycle(&self, piece: usize) -> bool {
        self.cycle.is_some_and(|first| first <= piece)
    }

    pub fn duration_of(&self, piece: usize) -> &Rational {
        self.lasting.as_ref().filter(|_| self.is_in_cycle(piece)).unwrap_or(&self.duration)
    }

    /// This cycle, after pieces that follow the loop's own motion from `start` for about `time`.
    pub fn after_transient(
        &self,
        plant: &Plant,
        laws: &Laws,
        start: &Vector,
        time: f64,
        speed: f64,
    ) -> Option<Self> {
        let duration =
            if self.lasting.is_some() { rounded(PIECE_LENGTH / speed, 2) } else { self.duration.clone() };
        let (h, length, n) = (to_f64(&duration), self.pieces.len(), plant.states);
        let last = laws.stages.len() - 1;
        let count = ((time / h / length as f64).ceil() as usize).max(last) * length;
        if count > MAX_TRANSIENT {
            return None;
        }
        let (size, mode) = (self.pieces[0].centre[0].len(), plant.modes[0]);

        let frame = |z: &Vector, time: f64| plant.thin_frame(time, forms(z, None), size);
        let velocity = |z: &Vector, time: f64| {
            let inputs = |mode: usize| {
                laws.stages[0][mode].in_force(&plant.dynamics, &frame(z, time)).map(|inputs| centres(&inputs))
            };
            let drift = |&mode: &usize| {
                Some(plant.drift_in((time, &z.rows(0, n).into(), &inputs(mode)?), &[mode], false)?.value)
            };
            let sum = plant.modes.iter().try_fold(Vector::zeros(n), |sum, mode| Some(sum + drift(mode)?))?;
            Some((sum / plant.modes.len() as f64).resize_vertically(size, 0.0))
        };
        let ticked = |z: &Vector, knot: &Rational, pieces: usize| {
            let law = &laws.stages[last.min(pieces / length)][mode];
            let is_due = |period: &Rational| !knot.is_zero() && (knot / period).is_int();
            let samples = law.sample.as_ref().is_some_and(|sample| (knot / sample).is_int());
            law.tick(&plant.dynamics, &frame(z, to_f64(knot)), mode, samples, &is_due)
                .map(|state| centres(&state))
        };
        let origin = start.clone().resize_vertically(size, 0.0);
        let (mut z, mut pieces) = (ticked(&origin, &Rational::ZERO, 0)?, Vec::new());
        for k in 0..count {
            let (from, knot) = (h * k as f64, &duration * Rational::from(k + 1));
            let mut end = runge_kutta(&velocity, &z, from, h)?;
            let middle = (&z + &end) / 2.0 - (velocity(&end, from + h)? - velocity(&z, from)?) * (h / 4.0);
            let tick = self.pieces[k % length].tick.is_some().then_some(knot);
            if k + 1 == count && tick.is_none() {
                end = self.pieces[0].centre[0].clone();
            }
            let next = tick.as_ref().map_or(Some(end.clone()), |knot| ticked(&end, knot, k + 1))?;
            pieces.push(Piece { step: k / length, from, centre: [z, middle, end], tick });
            z = next;
        }
        let later =
            |piece: &Piece| Piece { step: last, from: piece.from + h * count as f64, ..piece.clone() };
        pieces.extend(self.pieces.iter().map(later));
        let origin = self.origin.as_ref().map(|_| origin);
        Some(Self {
            pieces,
            duration,
            cycle: Some(count),
            lasting: self.lasting.clone(),
            degree: DEGREES.1.max(self.degree - 1),
            bits: MOVING_BITS + 6,
            origin,
        })
    }
}
