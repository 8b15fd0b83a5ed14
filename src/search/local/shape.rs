//! The choices that make up one attempt.

use super::frames::{self, Frames};
use super::{enclosures, events};
use crate::controller::Schedule;
use crate::exact::{Interval, Rational};
use crate::float::{rounded, to_f64};
use crate::proof::certificate::{Cut, Layout, Pathwise};
use crate::proof::derive::derive;
use crate::proof::obligation::Obligations;
use crate::proof::rejection::Rejection;
use crate::search::control::{Effort, survey};
use crate::tasks::{Problem, Value};
use std::collections::BTreeSet;

#[derive(Clone, PartialEq)]
pub struct Shape {
    pub laws: Vec<Schedule>,
    pub space: Space,
    pub degree: usize,
    /// Whether stay sets are replaced by the boxes around them.
    pub boxed: bool,
    /// Spline pieces over the horizon; 0 for barriers that do not depend on time.
    pub pieces: usize,
    /// If failures come early, the time up to which most of the pieces lie.
    pub focus: Option<f64>,
    pub pathwise: Option<Pathwise>,
    pub time_change: bool,
}

/// Frames, and the enclosures that suit them.
#[derive(Clone, PartialEq)]
pub struct Space {
    pub frames: Frames,
    enclosure_degree: usize,
    cuts: Vec<Cut>,
}

impl Space {
    pub fn new(problem: &Problem, frames: Frames) -> Self {
        let hull = frames.iter().cloned().reduce(|a, b| a.iter().zip(&b).map(|(a, b)| a.hull(b)).collect());
        let (enclosure_degree, cuts) =
            hull.map_or((0, Vec::new()), |hull| enclosures::choose(&problem.plant, &hull));
        Self { frames, enclosure_degree, cuts }
    }
}

impl Shape {
    /// `bound` is the best so far, which says where draws may be cut.
    pub fn layout(&self, problem: &Problem, bound: f64) -> Layout {
        let events = events::layout(problem, self.degree, bound);
        let spans: BTreeSet<&Interval> = problem.tasks.iter().map(|task| &task.span).collect();
        let knots = spans.iter().flat_map(|span| {
            // Barriers bend most just before a span ends, so pieces are shortest there.
            let pieces =
                if spans.len() > 1 { (2 * self.pieces).div_ceil(spans.len() + 1) } else { self.pieces };
            let left = move |k: usize| rounded((k as f64 / pieces as f64).powi(2), 3);
            let knots = (1..pieces).rev().map(move |k| &span.hi - (&span.hi - &span.lo) * left(k));
            let focused = self.focus.map(|focus| early_knots(focus, to_f64(&span.hi), pieces));
            events::knots(problem, span, pieces).or(focused).unwrap_or_else(|| knots.collect())
        });
        Layout {
            time_degree: match (self.pieces, events::dimension(problem)) {
                (1.., _) if problem.has_ticks() => 1,
                (0, _) => 0,
                (_, 1) => 5,
                _ if self.focus.is_some() => 5,
                (_, 2) => 4,
                _ => 3,
            },
            knots: knots.collect(),
            boxed: self.boxed,
            frames: events.map_or_else(
                || self.space.frames.clone(),
                |events| events::widened(problem, &self.space.frames, events.tail),
            ),
            cuts: self.space.cuts.clone(),
            enclosure_degree: self.space.enclosure_degree,
            pathwise: self.pathwise.clone(),
            time_change: self.time_change,
            events,
            continuum: false,
        }
    }

    pub fn describe(&self) -> String {
        match self.pieces {
            0 => format!("degree {}", self.degree),
            pieces => format!("degree {}, {pieces} pieces in time", self.degree),
        }
    }
}

/// Equal pieces up to `focus`, and after it a quarter of them, which grow.
fn early_knots(focus: f64, end: f64, pieces: usize) -> Vec<Rational> {
    let late = pieces.div_ceil(4);
    let early = (1..=pieces - late).map(|k| focus * k as f64 / (pieces - late) as f64);
    let later = (1..late).map(|k| focus + (end - focus) * (k as f64 / late as f64).powi(2));
    early.chain(later).map(|time| rounded(time, 3)).collect()
}

/// Whether time can run out on a task. Barriers that ignore time then prove nothing.
pub fn has_deadline(problem: &Problem) -> bool {
    let mut endings = problem.tasks.iter().flat_map(|task| &task.endings);
    problem.horizon.is_some()
        && endings.any(|zone| matches!(&zone.value, Value::Constant(level) if *level > Rational::ZERO))
}

/// The obligations of the simplest attempt that can prove something, for `shsc emit`.
pub fn first_obligations(problem: &Problem, degree: usize) -> Result<Obligations, Rejection> {
    let laws = survey(problem, Effort::Quick).candidates.swap_remove(0);
    let space = Space::new(problem, frames::one_sided(problem, &frames::connected(problem)));
    let shape = Shape {
        laws,
        space,
        degree,
        boxed: false,
        pieces: if has_deadline(problem) { 2 } else { 0 },
        focus: None,
        pathwise: None,
        time_change: false,
    };
    derive(problem, &shape.laws, &shape.layout(problem, 1.0))
}
