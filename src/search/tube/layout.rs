//! Cuts a nominal motion into the pieces of a tube.

use super::algebra::{Vector, shortened};
use super::nominal::Nominal;
use super::plant::Plant;
use super::settings::{DEGREES, MOVING_BITS};
use crate::exact::Rational;
use crate::float::to_f64;
use crate::proof::tube::MAX_PIECES;

pub struct Layout {
    pub pieces: Vec<Piece>,
    pub duration: Rational,
    pub is_steady: bool,
    /// Of the matrices, in time.
    pub degree: usize,
    /// Binary digits of the numbers in the proof.
    pub bits: i32,
    /// Under `sample`, the loop's centre just before time 0.
    pub origin: Option<Vector>,
}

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
        let bits = if nominal.is_steady { 52 } else { MOVING_BITS };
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
        let mut pieces = Vec::new();
        for (step, u) in nominal.inputs.iter().enumerate() {
            let (knot, next) = (nominal.knot(step), &nominal.step * Rational::from(step + 1));
            let mut x = plant.update(&knot, &nominal.states[step], u)?.value;
            let rests = nominal.is_steady && !plant.updates_at(&nominal.knot(0));
            let substeps = if rests { 0 } else { plant.substeps((to_f64(&knot), &x, u), h)? };
            for part in 0..parts {
                let (from, is_last) = (h * (step * parts + part) as f64, part + 1 == parts);
                let end = if is_last || rests {
                    nominal.states[step + 1].clone()
                } else {
                    plant.flow((from, h), &x, u, substeps)?
                };
                let middle = (&x + &end) / 2.0
                    - (plant.drift(from + h, &end, u)? - plant.drift(from, &x, u)?) * (h / 4.0);
                let is_due = is_last && plant.periods.iter().any(|period| (&next / period).is_int());
                let tick = (is_due && (nominal.is_steady || step + 1 < steps)).then(|| next.clone());
                let middle = if rests { &x } else { &middle };
                pieces.push(Piece { step, from, centre: [&x, middle, &end].map(|x| in_loop(x, u)), tick });
                x = end;
            }
        }
        let degree = match nominal.is_steady {
            _ if is_constant => 0,
            true => DEGREES.0,
            false => DEGREES.1,
        };
        let origin =
            plant.problem.sample.is_some().then(|| in_loop(&nominal.states[0], &Vector::zeros(held)));
        Some(Self { pieces, duration, is_steady: nominal.is_steady, degree, bits, origin })
    }
}
