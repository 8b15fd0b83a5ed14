//! Cuts a nominal motion into the pieces of a tube.

use super::algebra::{Vector, shortened};
use super::nominal::Nominal;
use super::plant::Plant;
use super::settings::{
    BLOCK_DEGREES, BLOCK_LENGTH, DEGREES, FIRST_STEPS, LEAST_BLOCK, MOVING_BITS, PIECE_LENGTH,
};
use crate::exact::Rational;
use crate::float::to_f64;
use crate::proof::tube::MAX_PIECES;

#[derive(Clone)]
pub struct Layout {
    pub pieces: Vec<Piece>,
    /// Of a piece, or of each period of a block.
    pub duration: Rational,
    /// The first piece of the cycle that goes on for good, and its duration if it is a single constant one.
    pub cycle: Option<usize>,
    pub lasting: Option<Rational>,
    /// Of the matrices in time, but on a constant piece or a block.
    pub degree: usize,
    /// Binary digits of the numbers in the proof.
    pub bits: i32,
    /// How many times shorter the pieces of a transient to it are than the loop's speed asks.
    pub fineness: f64,
    /// Under `sample`, the loop's centre just before time 0.
    pub origin: Option<Vector>,
}

#[derive(Clone)]
pub struct Piece {
    /// The step of the nominal motion that it belongs to.
    pub step: usize,
    pub from: f64,
    /// How many times the layout's duration it lasts, and how long that is.
    pub periods: usize,
    pub span: f64,
    /// Bernstein coefficients, for the whole loop.
    pub centre: [Vector; 3],
    /// The time of the tick at its end, if one is due and a piece follows.
    pub tick: Option<Rational>,
}

/// An observer remembers how far it expects the state to be, at the next tick, from the line between a step's `ends`.
fn centre_memory(step: &mut [Piece], ends: [&Vector; 2], bits: i32) {
    let (n, from, length) = (ends[0].len(), step[0].from, step.iter().map(|piece| piece.span).sum::<f64>());
    let mut expected = Vector::zeros(n);
    for piece in step.iter_mut().rev() {
        let off_line = |k: usize| {
            let time = piece.from + piece.span * k as f64 / 2.0;
            piece.centre[k].rows(0, n) - ends[0].lerp(ends[1], (time - from) / length)
        };
        let ([first, middle, last], period) = ([0, 1, 2].map(off_line), 1.0 / piece.periods as f64);
        expected = if piece.tick.is_some() { last.clone() } else { expected };
        let later = middle.lerp(&last, period);
        let controls = match piece.is_block() {
            true => [first.lerp(&middle, period).lerp(&later, period), later, last],
            false => [(); 3].map(|()| expected.clone()),
        };
        for (point, control) in piece.centre.iter_mut().zip(controls) {
            point.rows_mut(point.len() - n, n).copy_from(&control.map(|value| shortened(value, bits)));
        }
    }
}

impl Piece {
    pub fn is_block(&self) -> bool {
        self.periods > 1
    }

    /// Of each list of its matrices in a proof.
    pub fn rows(&self) -> usize {
        self.periods.min(BLOCK_DEGREES.0 + 1)
    }
}

impl Layout {
    /// With at least `parts` pieces in each step, unless nothing changes in time.
    pub fn new(plant: &Plant, nominal: &Nominal, parts: usize) -> Option<Self> {
        let is_constant = nominal.is_steady && plant.periods.is_empty();
        let ticks = nominal.ticks_per_step(plant);
        let per_tick = if is_constant { 1 } else { parts.div_ceil(ticks) };
        let per_step = ticks * per_tick;
        let parts_of = |step: usize| {
            let parts = parts * FIRST_STEPS.get(step).unwrap_or(&1);
            if parts * LEAST_BLOCK <= ticks { parts } else { per_step }
        };
        let duration = &nominal.step / Rational::from(per_step);
        let (h, steps, n) = (to_f64(&duration), nominal.inputs.len(), plant.states);
        let bits = if nominal.is_steady { 52 } else { MOVING_BITS + if nominal.holds { 6 } else { 0 } };
        let held = if plant.problem.sample.is_some() { plant.inputs() } else { 0 };
        let memory = if plant.problem.plant.sensors.is_empty() { 0 } else { n };
        let in_loop = |x: &Vector, u: &Vector| {
            let entries =
                x.iter().chain(u.iter().take(held)).copied().chain(std::iter::repeat_n(0.0, memory));
            Vector::from_iterator(n + held + memory, entries.map(|value| shortened(value, bits + 8)))
        };
        if (0..steps).map(parts_of).sum::<usize>() >= MAX_PIECES {
            return None;
        }
        let (mut pieces, mut cycle, mut lasting) = (Vec::new(), None, None);
        for (step, u) in nominal.inputs.iter().enumerate() {
            let knot = nominal.knot(step);
            let mut x = plant.update(&knot, &nominal.states[step], u)?.value;
            let repeats = nominal.is_steady || nominal.holds && step + 1 == steps;
            let rests = repeats && !plant.updates_at(&nominal.knot(if nominal.holds { step } else { 0 }));
            cycle = cycle.or(repeats.then_some(pieces.len()));
            lasting = (repeats && plant.periods.is_empty())
                .then(|| plant.problem.horizon.clone().unwrap_or(Rational::ONE));
            // An operating point needs only one tick.
            let (parts, length) = if repeats { (per_tick, per_tick) } else { (parts_of(step), per_step) };
            let longest = h * length.div_ceil(parts) as f64;
            let substeps = if rests { 0 } else { plant.substeps((to_f64(&knot), &x, u), longest)? };
            let mut cuts: Vec<usize> = (0..=parts).map(|part| part * length / parts).collect();
            // An observer's first tick is unlike the others, so it cannot lead to a block.
            cuts.splice(1..1, (step == 0 && memory > 0 && cuts[1] > 1).then_some(1));
            let own = pieces.len();
            for cut in cuts.windows(2).take(if lasting.is_some() { 1 } else { usize::MAX }) {
                let [first, next] = [cut[0], cut[1]].map(|cut| step * per_step + cut);
                let (from, span, is_last) = (h * first as f64, h * (next - first) as f64, cut[1] == length);
                let end = if is_last || rests {
                    nominal.states[step + 1].clone()
                } else {
                    plant.flow((from, span), &x, u, substeps)?
                };
                let middle = (&x + &end) / 2.0
                    - (plant.drift(from + span, &end, u)? - plant.drift(from, &x, u)?) * (span / 4.0);
                let is_due = |time: &Rational| plant.periods.iter().any(|period| (time / period).is_int());
                let is_followed = repeats || !is_last || step + 1 < steps;
                let tick = is_followed.then(|| &duration * Rational::from(next)).filter(is_due);
                let middle = if rests { &x } else { &middle };
                let centre = [&x, middle, &end].map(|x| in_loop(x, u));
                pieces.push(Piece { step, from, periods: next - first, span, centre, tick });
                x = end;
            }
            if memory > 0 && ticks > 1 && !repeats {
                centre_memory(
                    &mut pieces[own..],
                    [&nominal.states[step], &nominal.states[step + 1]],
                    bits + 8,
                );
            }
        }
        let degree = match (cycle, &lasting) {
            (Some(first), None) => DEGREES.0 - usize::from(first > 0),
            _ => DEGREES.1,
        };
        let origin =
            plant.problem.sample.is_some().then(|| in_loop(&nominal.states[0], &Vector::zeros(held)));
        Some(Self { pieces, duration, cycle, lasting, degree, bits, fineness: 1.0, origin })
    }

    pub fn is_in_cycle(&self, piece: usize) -> bool {
        self.cycle.is_some_and(|first| first <= piece)
    }

    pub fn duration_of(&self, piece: usize) -> Rational {
        let lasting = self.lasting.clone().filter(|_| self.is_in_cycle(piece));
        lasting.unwrap_or_else(|| &self.duration * Rational::from(self.pieces[piece].periods))
    }

    /// The time for which a piece flows without a tick.
    pub fn period_of(&self, piece: usize) -> f64 {
        let Piece { span, periods, .. } = self.pieces[piece];
        self.lasting.as_ref().filter(|_| self.is_in_cycle(piece)).map_or(span / periods as f64, to_f64)
    }

    pub fn has_blocks(&self) -> bool {
        self.pieces.iter().any(Piece::is_block)
    }

    /// With a transient in pieces that are `factor` times shorter.
    pub fn refined(&self, factor: f64) -> Self {
        Self { fineness: self.fineness * factor, ..self.clone() }
    }

    /// The most that a piece's duration times the fastest rate should be.
    pub fn resolution(&self) -> f64 {
        if self.has_blocks() { BLOCK_LENGTH } else { PIECE_LENGTH }
    }

    pub fn longest_span(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.span).fold(0.0, f64::max)
    }
}
