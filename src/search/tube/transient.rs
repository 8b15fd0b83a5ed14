//! The pieces that follow a loop from the start region to its operating point.

use super::algebra::{Matrix, Vector, exponential, identity, power, product};
use super::gains::Laws;
use super::layout::{Layout, Piece};
use super::plant::{Plant, centres, forms, runge_kutta, slopes};
use super::settings::{DEGREES, LEAST_BLOCK, MAX_TRANSIENT, MOVING_BITS, PIECE_LENGTH, WARM_UP};
use crate::exact::Rational;
use crate::float::{rounded, to_f64};
use crate::proof::tube::form::Form;

/// A loop without its noise. Its flows are the mean over the modes.
struct Noiseless<'a> {
    plant: &'a Plant<'a>,
    laws: &'a Laws,
}

impl Noiseless<'_> {
    fn velocity(&self, z: &Vector, time: f64) -> Option<Vector> {
        let (plant, n) = (self.plant, self.plant.states);
        let frame = plant.thin_frame(time, forms(z, None), z.len());
        let drift = |&mode: &usize| {
            let inputs = centres(&self.laws.stages[0][mode].in_force(&plant.dynamics, &frame)?);
            Some(plant.drift_in((time, &z.rows(0, n).into(), &inputs), &[mode], false)?.value)
        };
        let sum = plant.modes.iter().try_fold(Vector::zeros(n), |sum, mode| Some(sum + drift(mode)?))?;
        Some((sum / plant.modes.len() as f64).resize_vertically(z.len(), 0.0))
    }

    fn flow(&self, z: &Vector, from: f64, span: f64) -> Option<Vector> {
        runge_kutta(&|z, time| self.velocity(z, time), z, from, span)
    }

    /// The state after the tick at `knot`, under a stage's law.
    fn tick(&self, state: Vec<Form<f64>>, knot: &Rational, stage: usize) -> Option<Vec<Form<f64>>> {
        let (mode, size) = (self.plant.modes[0], state.len());
        let law = &self.laws.stages[stage.min(self.laws.stages.len() - 1)][mode];
        let is_due = |period: &Rational| !knot.is_zero() && (knot / period).is_int();
        let samples = law.sample.as_ref().is_some_and(|sample| (knot / sample).is_int());
        law.tick(
            &self.plant.dynamics,
            &self.plant.thin_frame(to_f64(knot), state, size),
            mode,
            samples,
            &is_due,
        )
    }

    /// The Bernstein coefficients of a block's centre from `z` on, and the state after the tick at its end.
    /// The map of its first period is linearised and taken to a power, so no motion is too quick for it.
    fn block(&self, z: &Vector, period: &Rational, periods: usize) -> Option<([Vector; 3], Vector)> {
        let (plant, size, mode, h) = (self.plant, z.len(), self.plant.modes[0], to_f64(period));
        let frame = plant.thin_frame(0.0, forms(z, Some(0)), size);
        let inputs = self.laws.stages[0][mode].in_force(&plant.dynamics, &frame)?;
        let drift = plant.dynamics.flow(&frame, mode, &inputs, &|jump| plant.is_small(jump))?.drift;
        let next = self.tick(forms(&self.flow(z, 0.0, h)?, Some(0)), period, usize::MAX)?;
        let linear = product(&slopes(&next, size, size), &exponential(&(slopes(&drift, size, size) * h)));
        let mut map: Matrix = identity(size + 1);
        map.view_mut((0, 0), (size, size)).copy_from(&linear);
        map.view_mut((0, size), (size, 1)).copy_from(&(centres(&next) - z));
        let [halfway, whole]: [Vector; 2] =
            [periods / 2, periods].map(|count| power(&map, count).column(size).rows(0, size).into());

        // One quadratic for each state through the same three ticks keeps the ties between the states.
        let (middle, last) = ((periods / 2) as f64 / periods as f64, 1.0 - 1.0 / periods as f64);
        let control = (halfway - &whole * (middle * middle)) / (2.0 * middle * (1.0 - middle));
        let share = |k: usize| if plant.holds(k) { last } else { 1.0 };
        let second = Vector::from_fn(size, |k, _| z[k] + share(k) * control[k]);
        let third = Vector::from_fn(size, |k, _| {
            z[k] + share(k) * (2.0 * (1.0 - share(k)) * control[k] + share(k) * whole[k])
        });
        Some(([z.clone(), second, third], z + whole))
    }
}

/// Moves the end of a transient to its `goal` bit by bit. All at once, that would break the ties between states.
fn lead_to(pieces: &mut [Piece], plant: &Plant, [end, goal]: [&Vector; 2]) {
    let first = pieces.len() * 2 / 3;
    let (whole, missed) = (pieces[first..].iter().map(|piece| piece.periods as f64).sum::<f64>(), end - goal);
    let (mut done, mut at_last_tick) = (0.0, 0.0);
    for piece in &mut pieces[first..] {
        let periods = piece.periods as f64;
        for (point, share) in piece.centre.iter_mut().zip([0.0, 0.5, 1.0]) {
            let time = |k: usize| {
                if plant.holds(k) { at_last_tick + share * (periods - 1.0) } else { done + share * periods }
            };
            *point -= missed.map_with_location(|k, _, missed| missed * (time(k) / whole));
        }
        done += periods;
        at_last_tick = if piece.tick.is_some() { done } else { at_last_tick };
    }
    if let Some(last) = pieces.last_mut().filter(|last| last.tick.is_none()) {
        last.centre[2] = goal.clone();
    }
}

impl Layout {
    /// The periods in a piece of the transient to this cycle, for a loop of this speed.
    pub fn block_length(&self, plant: &Plant, speed: f64) -> usize {
        let periods = (PIECE_LENGTH / (speed * to_f64(&self.duration))).min(1e7) as usize;
        if plant.held.is_some() && self.pieces.len() == 1 && periods >= LEAST_BLOCK { periods } else { 1 }
    }

    /// This cycle, after pieces that follow the loop's own motion from `start` for about `time`. If they last
    /// up to the horizon, they are all.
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
        let (h, length, last) = (to_f64(&duration), self.pieces.len(), laws.stages.len() - 1);
        // The outcome of a tick at the horizon needs a piece of its own.
        let is_all = time >= plant.horizon;
        let total = ((time / h / length as f64).ceil() as usize)
            .max(last)
            .saturating_add(is_all.into())
            .saturating_mul(length);
        let block = self.block_length(plant, speed);
        // The matrices change most at first, so blocks grow with the time that has passed.
        let next_length = |done: usize| {
            Some(block.min(done / 2)).filter(|&n| n >= LEAST_BLOCK && done >= last.max(WARM_UP)).unwrap_or(1)
        };
        let ends = std::iter::successors(Some(0), |&done| (done < total).then(|| done + next_length(done)));
        let count =
            Some(ends.skip(1).take(MAX_TRANSIENT + 1).count()).filter(|&count| count <= MAX_TRANSIENT)?;
        let (closed, size) = (Noiseless { plant, laws }, self.pieces[0].centre[0].len());
        let ticked = |z: &Vector, knot: &Rational, done: usize| {
            closed.tick(forms(z, None), knot, done / length).map(|state| centres(&state))
        };
        let origin = start.clone().resize_vertically(size, 0.0);
        let (mut z, mut pieces, mut done) = (ticked(&origin, &Rational::ZERO, 0)?, Vec::new(), 0);
        for k in 0..count {
            let (from, periods) = (h * done as f64, next_length(done));
            done += periods;
            let tick = self.pieces[k % length].tick.is_some().then(|| &duration * Rational::from(done));
            let (centre, next) = if periods == 1 {
                let end = closed.flow(&z, from, h)?;
                let bend = closed.velocity(&end, from + h)? - closed.velocity(&z, from)?;
                let middle = (&z + &end) / 2.0 - bend * (h / 4.0);
                let next = tick.as_ref().map_or(Some(end.clone()), |knot| ticked(&end, knot, done))?;
                ([z, middle, end], next)
            } else {
                closed.block(&z, &duration, periods)?
            };
            pieces.push(Piece { step: k / length, from, periods, span: h * periods as f64, centre, tick });
            z = next;
        }
        if is_all {
            pieces.last_mut()?.tick = None;
        } else {
            lead_to(&mut pieces, plant, [&z, &self.pieces[0].centre[0]]);
            let later = |piece: &Piece| Piece {
                step: last,
                from: piece.from + h * done as f64,
                span: h,
                ..piece.clone()
            };
            pieces.extend(self.pieces.iter().map(later));
        }
        Some(Self {
            pieces,
            duration,
            cycle: (!is_all).then_some(count),
            lasting: self.lasting.clone().filter(|_| !is_all),
            degree: DEGREES.1.max(self.degree - 1),
            bits: MOVING_BITS + 6,
            fineness: self.fineness,
            origin: self.origin.as_ref().map(|_| origin),
        })
    }
}
