//! A first way round the obstacles, by Dijkstra's method on a grid, with no regard to the dynamics.

use super::algebra::Vector;
use super::distance::{Distance, Probe};
use super::route::Leg;
use super::settings::GRID_POINTS;
use crate::proof::tube::clearance::Zone;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const MAX_AXES: usize = 4;
/// A hazard this many grid steps away doubles the cost of a step.
const SHYNESS: f64 = 5.0;
/// The climb into a goal: its steps, and the length of the first in widths.
const CLIMB: (usize, f64) = (400, 0.25);

/// The states in which the regions are drawn: those in which some zone is neither whole nor a face.
pub fn axes(leg: &Leg, domain: &[(f64, f64)]) -> Vec<usize> {
    let uses = |zone: &Zone<f64>, k: usize| {
        let (side, (lo, hi)) = (zone.sides[k], domain[k]);
        let is_inner = |end: f64| lo < end && end < hi;
        is_inner(side.lo) || is_inner(side.hi)
    };
    (0..domain.len()).filter(|&k| leg.exits.iter().chain(&leg.hazards).any(|zone| uses(zone, k))).collect()
}

/// From `from` to just past the leg's exit. It is only `from` if there is no need or no way.
pub fn waypoints(leg: &Leg, from: &Vector, time: f64, domain: &[(f64, f64)]) -> Vec<Vector> {
    let axes = axes(leg, domain);
    let side = GRID_POINTS.powf(1.0 / axes.len().max(2) as f64) as i64;
    let widths = Vector::from_iterator(domain.len(), domain.iter().map(|(lo, hi)| (hi - lo) / side as f64));
    let depth = |x: &Vector| {
        Probe { x, time, widths: &widths }.depths(leg).iter().map(|d| d.value).fold(f64::INFINITY, f64::min)
    };
    if axes.is_empty() || axes.len() > MAX_AXES || depth(from) > 0.0 {
        return vec![from.clone()];
    }
    // The grid passes through `from`, and reaches the domain's far side from anywhere.
    let point = |node: &[i64]| {
        let mut x = from.clone();
        axes.iter().zip(node).for_each(|(&k, &steps)| x[k] += steps as f64 * widths[k]);
        x
    };
    let mut clearances = std::collections::HashMap::new();
    let mut clearance = |node: &Vec<i64>| {
        *clearances.entry(node.clone()).or_insert_with(|| {
            let x = point(node);
            let is_inside = axes.iter().all(|&k| domain[k].0 < x[k] && x[k] < domain[k].1);
            let nearest = Probe { x: &x, time, widths: &widths }
                .hazards(leg)
                .first()
                .map_or(f64::INFINITY, |d| d.value);
            if is_inside { nearest } else { -1.0 }
        })
    };
    let mut parents = std::collections::HashMap::<Vec<i64>, Option<Vec<i64>>>::new();
    let mut queue = BinaryHeap::from([Reverse((0u64, vec![0i64; axes.len()], None))]);
    while let Some(Reverse((cost, node, parent))) = queue.pop() {
        if parents.contains_key(&node) {
            continue;
        }
        parents.insert(node.clone(), parent);
        if depth(&point(&node)) > -0.75 {
            let mut path: Vec<_> = std::iter::successors(Some(&node), |node| parents[*node].as_ref())
                .map(|node| point(node))
                .collect();
            path.reverse();
            return path;
        }
        let here = clearance(&node);
        for code in 0..3i64.pow(axes.len() as u32) {
            let step: Vec<i64> = (0..axes.len() as u32).map(|k| code / 3i64.pow(k) % 3 - 1).collect();
            let length = (step.iter().map(|s| s * s).sum::<i64>() as f64).sqrt();
            let next: Vec<i64> = node.iter().zip(&step).map(|(a, b)| a + b).collect();
            let there = if parents.contains_key(&next) { 0.0 } else { clearance(&next) };
            // No wall, however thin, fits between two points whose clearances overlap.
            if there > 0.0 && here + there > length {
                let price = 1000.0 * length * (1.0 + (SHYNESS / there).powi(2)).min(1e6);
                queue.push(Reverse((cost + price as u64, next, Some(node.clone()))));
            }
        }
    }
    vec![from.clone()]
}

/// A point near the probe's that is `depth` widths past the leg's exit and from its hazards, or as far as can be.
pub fn deepened(leg: &Leg, probe: Probe, domain: &[(f64, f64)], depth: f64) -> Vector {
    let axes = axes(leg, domain);
    let nearest = |x: &Vector| {
        let probe = Probe { x, ..probe };
        let all = probe.depths(leg).into_iter().chain(probe.hazards(leg));
        let is_drawn = |distance: &Distance| axes.iter().any(|&k| distance.gradient[k] != 0.0);
        all.filter(is_drawn).min_by(|a, b| a.value.total_cmp(&b.value))
    };
    let (mut x, mut best, mut length) = (probe.x.clone(), (f64::NEG_INFINITY, probe.x.clone()), CLIMB.1);
    for _ in 0..CLIMB.0 {
        let Some(Distance { value, gradient }) = nearest(&x) else { break };
        if value > best.0 + 1e-9 {
            best = (value, x.clone());
        } else {
            length *= 0.9;
        }
        if value >= depth || length < 1e-4 {
            break;
        }
        x += gradient.component_mul(probe.widths).component_mul(probe.widths) * length.max(-0.5 * value);
    }
    best.1
}

/// Goes on in a straight line, in steps like those of the grid.
pub fn extend(path: &mut Vec<Vector>, to: &Vector, domain: &[(f64, f64)]) {
    let from = path[path.len() - 1].clone();
    let shares = domain.iter().enumerate().map(|(k, (lo, hi))| (to[k] - from[k]).abs() / (hi - lo));
    let steps = (shares.fold(0.0, f64::max).min(1.0) * GRID_POINTS.sqrt()).ceil();
    path.extend((1..=steps as usize).map(|k| from.lerp(to, k as f64 / steps)));
}
