//! Fits the grid to the problem before any law is fitted on it.

use super::authority;
use super::course::{Course, Exit, Outcome};
use super::grid::{self, Chain, Resolution, Values};
use super::reach;
use crate::float::ends;

/// Each round can narrow a side to a few cells.
const MAX_ROUNDS: usize = 8;

/// Moves the course's window to where paths go, and gives the best control's values there. Domains are
/// often far wider than the motion, and a grid over all of one would see nothing.
pub fn zoom(course: &mut Course, resolution: Resolution) -> Values {
    let Some(sampled) = reach::window(course) else { return narrow(course, resolution) };
    let whole = course.window.clone();
    course.look_at(sampled);
    let values = narrow(course, resolution);
    if risk(course, &values) < 0.5 {
        return values;
    }
    // The way to a goal may lie beyond all the samples.
    let near = course.window.clone();
    course.look_at(whole);
    let wider = narrow(course, resolution);
    if risk(course, &wider) < 0.9 * risk(course, &values) {
        return wider;
    }
    course.look_at(near);
    Chain::new(course, resolution).solve(None)
}

/// The share of paths that fail from the worst start.
fn risk(course: &Course, values: &Values) -> f64 {
    values.starts.iter().fold(0.0, |worst: f64, value| worst.max(value / course.scale()))
}

/// Narrows the window while paths under the best control keep to a small part of it.
fn narrow(course: &mut Course, resolution: Resolution) -> Values {
    for _ in 0..MAX_ROUNDS {
        let chain = Chain::new(course, resolution);
        let values = chain.solve(None);
        let frames = grid::frames(&chain, &values, &chain.visits(&values, 0.0));
        let narrowed = |(k, &(lo, hi)): (usize, &(f64, f64))| {
            let used = frames.iter().map(|frame| frame[k].clone()).reduce(|a, b| a.hull(&b));
            let (from, to) = used.as_ref().map_or((lo, hi), ends);
            let (from, to) = (lo.max(from - (to - from) / 4.0), hi.min(to + (to - from) / 4.0));
            if from < to && to - from < 0.6 * (hi - lo) { (from, to) } else { (lo, hi) }
        };
        let window: Vec<_> = course.window.iter().enumerate().map(narrowed).collect();
        if window == course.window {
            return values;
        }
        course.look_at(window);
    }
    Chain::new(course, resolution).solve(None)
}

/// Narrows the inputs' ranges if the best control then fails no more often, or still far too seldom to matter.
pub fn ease(course: &mut Course, resolution: Resolution, best: Values) -> Values {
    let enough = (1.01 * risk(course, &best)).max(1e-3 * provable(course));
    for modest in authority::MODEST {
        let Some(former) = authority::temper(course, modest) else { break };
        let values = Chain::new(course, resolution).solve(None);
        if risk(course, &values) <= enough.min(0.5) {
            return values;
        }
        course.dynamics.restrict(&former);
    }
    best
}

/// Turns up the noise until even the best control fails about as often as a good barrier can prove.
/// When failure is far rarer, one hazard outweighs all the others, and a law fitted to it ignores them.
pub fn amplify(course: &Course, mut resolution: Resolution, mut best: Values) -> (Resolution, Values) {
    let provable = provable(course);
    for _ in 0..16 {
        let risk = risk(course, &best);
        if risk >= provable / 5.0 {
            break;
        }
        // The logarithm of a rare event's probability goes as the reciprocal of the variance.
        resolution.loudness *= (risk.ln() / provable.ln()).clamp(1.4, 8.0);
        best = Chain::new(course, resolution).solve(None);
    }
    (resolution, best)
}

/// About the least share of failures that barriers prove. They lose far more against a deadline.
pub fn provable(course: &Course) -> f64 {
    let is_costly = |exit: &Exit| matches!(exit.outcome, Outcome::Constant(value) if value > 0.0);
    let has_deadline = course.legs.iter().flat_map(|leg| &leg.endings).any(is_costly);
    match course.widths.len() {
        1 => 1e-8,
        _ if has_deadline => 0.02,
        2 => 1e-3,
        _ => 3e-3,
    }
}
