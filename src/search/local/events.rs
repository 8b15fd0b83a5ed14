//! The choices that barriers need when there are ticks, guards, draws or timers.

use super::frames::{self, Frames};
use super::settings::{FEW_STEPS, KNOTS_PER_PIECE, PHASE_DEGREE, SMALLEST_BOUND, TAIL_SHARE};
use crate::exact::{Interval, Rational};
use crate::float::{rounded, to_f64};
use crate::model::Transition;
use crate::proof::certificate::Events;
use crate::proof::derive::changes_between_ticks;
use crate::tasks::Problem;

/// How many variables a barrier has: the states, the held inputs and the timers.
pub fn dimension(problem: &Problem) -> usize {
    let held = problem.sample.as_ref().map_or(0, |_| problem.plant.inputs.len());
    problem.plant.states.len() + held + problem.timers.len()
}

fn ticks(problem: &Problem) -> Option<f64> {
    Some(to_f64(&(problem.horizon.as_ref()? / problem.periods().min()?)))
}

/// The pieces in time that give each of a few discrete steps its own barrier.
pub fn first_pieces(problem: &Problem) -> usize {
    let steps = ticks(problem).filter(|steps| *steps <= FEW_STEPS && !changes_between_ticks(problem));
    steps.map_or(0, |steps| (steps as usize).div_ceil(KNOTS_PER_PIECE))
}

/// Whether every tick is a knot already, so that more pieces would change nothing.
pub fn is_finest(problem: &Problem, pieces: usize) -> bool {
    let is_one_span = problem.tasks.windows(2).all(|pair| pair[0].span == pair[1].span);
    let spans = if is_one_span { 1 } else { problem.tasks.len() };
    ticks(problem)
        .is_some_and(|ticks| pieces > 0 && (KNOTS_PER_PIECE * pieces) as f64 >= ticks * spans as f64)
}

/// For barriers of this degree, when the best bound so far is `bound`.
pub fn layout(problem: &Problem, degree: usize, bound: f64) -> Option<Events> {
    let rates = problem.plant.modes.iter().flat_map(|mode| &mode.transitions).filter_map(Transition::rate);
    let jumps = rates.map(|rate| rate.as_number().map_or(1.0, to_f64)).sum::<f64>()
        * problem.horizon.as_ref().map_or(1.0, to_f64);
    let draws = (ticks(problem).unwrap_or(0.0) + jumps).max(10.0) * to_f64(&problem.failure);
    let tail = (draws / (TAIL_SHARE * bound.max(SMALLEST_BOUND))).ln().clamp(4.0, 60.0) as u32;
    let phase_degree = if problem.has_ticks() && changes_between_ticks(problem) { PHASE_DEGREE } else { 0 };
    problem.has_events().then_some(Events { degree, phase_degree, tail })
}

/// Knots for `pieces` pieces of a span with ticks. They are closest near its end, but never within a tick.
pub fn knots(problem: &Problem, span: &Interval, pieces: usize) -> Option<Vec<Rational>> {
    let (period, count) = (problem.periods().max()?, KNOTS_PER_PIECE * pieces);
    let ticks = to_f64(&((&span.hi - &span.lo) / period));
    let spare = (ticks - count as f64).max(0.0);
    let before_end = |k: usize| rounded((k as f64 + spare * (k as f64 / count as f64).powi(2)).round(), 15);
    Some((1..count.min(ticks.ceil() as usize)).rev().map(|k| &span.hi - before_end(k) * period).collect())
}

/// Moves each face of a frame that gives up nothing out to where events land. The barrier is read there,
/// and its basis grows quickly outside the frame.
pub fn widened(problem: &Problem, frames: &Frames, tail: u32) -> Frames {
    let plant = &problem.plant;
    let is_averaged = |each: &&Transition| each.rate().is_none() || !plant.draws.is_empty();
    let frame = |(frame, whole): (&Vec<Interval>, Vec<Interval>)| {
        let transitions = plant.modes.iter().flat_map(|mode| &mode.transitions).filter(is_averaged);
        let mut wider = frame.clone();
        for image in transitions.filter_map(|each| plant.image(each, frame, tail).ok()) {
            for ((side, whole), image) in wider.iter_mut().zip(&whole).zip(&image) {
                let image = image.outward(8);
                if side.lo <= whole.lo {
                    side.lo = image.lo.min(side.lo.clone());
                }
                if side.hi >= whole.hi {
                    side.hi = image.hi.max(side.hi.clone());
                }
            }
        }
        wider
    };
    frames.iter().zip(frames::whole(problem)).map(frame).collect()
}
