//! Fits the grid to the problem before any law is fitted on it.

use super::course::{Course, Exit, Outcome};
use super::grid::{self, Chain, Resolution, Values};
use crate::float::ends;

/// Narrows the course's window while paths under the best control keep to a small part of it. Domains
/// are often far wider than the motion, and a grid over all of one would see nothing.
pub fn zoom(course: &mut Course, resolution: Resolution) -> Values {
    for _ in 0..4 {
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
        course.widths = window.iter().map(|(lo, hi)| hi - lo).collect();
        course.window = window;
    }
    Chain::new(course, resolution).solve(None)
}

/// Turns up the noise until even the best control fails about as often as a good barrier can prove.
/// When failure is far rarer, one hazard outweighs all the others, and a law fitted to it ignores them.
pub fn amplify(course: &Course, mut resolution: Resolution, mut best: Values) -> (Resolution, Values) {
    let provable = provable(course);
    for _ in 0..6 {
        let risk = best.starts.iter().fold(0.0, |worst: f64, value| worst.max(value / course.scale()));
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
