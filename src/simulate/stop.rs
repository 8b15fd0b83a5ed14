//! Moves a path back to where a guard stopped it, within the step that it has just taken.

use super::flow::Step;
use super::noise::PROBE;
use super::route::on_arc;
use super::system::System;
use super::watch::Crossing;
use crate::runtime::Memory;

/// Corrections that bring a quantity onto its mark. One is enough for an affine quantity.
const CORRECTIONS: usize = 3;
/// A quantity that is not a state is aimed this share short of its mark, so that rounding leaves it short.
const SHORT: f64 = 8.0 * f64::EPSILON;

struct Stop {
    lane: usize,
    crossing: Crossing,
    /// Per state, the noise that moves the crossing's quantity by 1; empty if no noise moves it.
    direction: Vec<(usize, f64)>,
    shift: f64,
}

/// Given that a Brownian bridge is on a mark, the other states are moved by their regression on it.
/// Without noise, the time is adjusted.
pub fn rewind(system: &System, step: &mut Step, memory: &mut Memory, stopped: &[(usize, Vec<Crossing>)]) {
    let (labeller, lanes) = (&system.labeller, memory.lanes);
    let after: Vec<Vec<f64>> = labeller.slots.iter().map(|&slot| memory[slot].to_vec()).collect();
    let place = |stop: &Stop, memory: &mut Memory| {
        let Crossing { when, row, .. } = stop.crossing;
        for (state, &slot) in labeller.slots.iter().enumerate().take(labeller.states) {
            for at in (stop.lane..after[state].len()).step_by(lanes) {
                memory[slot][at] =
                    on_arc(step.before[state][at], after[state][at], step.bulge[state][at], when);
            }
        }
        for &(state, slope) in &stop.direction {
            memory[labeller.slots[state]][row * lanes + stop.lane] += slope * stop.shift;
        }
        memory[system.time][stop.lane] = on_arc(step.start[stop.lane], step.end[stop.lane], 0.0, when);
    };
    let stop = |(lane, crossings): &(usize, Vec<Crossing>)| Stop {
        lane: *lane,
        crossing: crossings[0],
        direction: Vec::new(),
        shift: 0.0,
    };
    let mut stops: Vec<Stop> = stopped.iter().map(stop).collect();
    let value = |stop: &Stop, memory: &Memory| {
        memory[labeller.slots[stop.crossing.quantity]][stop.crossing.row * lanes + stop.lane]
    };
    let mut evaluate = |stops: &[Stop]| {
        stops.iter().for_each(|stop| place(stop, memory));
        labeller.program.run(memory);
        stops.iter().map(|stop| value(stop, memory)).collect::<Vec<f64>>()
    };

    find_directions(system, step, &mut stops, &mut evaluate);
    for _ in 0..CORRECTIONS {
        let values = evaluate(&stops);
        for (stop, value) in stops.iter_mut().zip(values) {
            let Crossing { when, quantity, row, mark, .. } = stop.crossing;
            let (at, is_state) = (row * lanes + stop.lane, quantity < labeller.states);
            let from = step.before[quantity][at];
            let slope = after[quantity][at] - from + 4.0 * step.bulge[quantity][at] * (1.0 - 2.0 * when);
            let gap = mark - value
                + if is_state { 0.0 } else { SHORT * mark.abs().max(from.abs()).copysign(from - mark) };
            if !stop.direction.is_empty() && gap.is_finite() {
                stop.shift += gap;
            } else if !is_state && when < 1.0 && (gap / slope).abs() < 0.5 {
                stop.crossing.when = (when + gap / slope).clamp(0.0, 1.0);
            }
        }
    }
    evaluate(&stops);
    for (lane, crossings) in stopped {
        // No exit came before the guard.
        for (state, &slot) in labeller.slots.iter().enumerate().take(labeller.states) {
            for (row, x) in memory[slot].iter_mut().skip(*lane).step_by(lanes).enumerate() {
                let (lo, hi) = system.domain(state, row);
                *x = x.max(lo).min(hi);
            }
        }
        for crossing in crossings.iter().filter(|crossing| crossing.quantity < labeller.states) {
            memory[labeller.slots[crossing.quantity]][crossing.row * lanes + lane] = crossing.mark;
        }
        let end = memory[system.time][*lane];
        step.set_length(*lane, end - step.start[*lane], end);
    }
    labeller.program.run(memory);
}

/// Probes each Brownian process of the instance that crossed, for all stops at once.
fn find_directions(
    system: &System,
    step: &Step,
    stops: &mut [Stop],
    evaluate: &mut impl FnMut(&[Stop]) -> Vec<f64>,
) {
    let (lanes, processes) = (step.length.len(), system.plants.iter().map(|plant| plant.noises.len()).max());
    let centres = evaluate(stops);
    let mut sums = vec![(0.0, Vec::new()); stops.len()];
    for w in 0..processes.unwrap_or(0) {
        for stop in stops.iter_mut() {
            let Crossing { quantity, row, .. } = stop.crossing;
            let (family, at) = (system.labeller.regions.quantities[quantity].family, row * lanes + stop.lane);
            let is_noisy = step.variance[quantity][at] > step.bulge[quantity][at].powi(2);
            let own = family
                .filter(|_| is_noisy)
                .and_then(|f| system.plants[f].noises.get(w).zip(step.noise.deviations[f].get(w)));
            let moves = own.into_iter().flat_map(|(noise, deviations)| noise.moved.iter().zip(deviations));
            (stop.direction, stop.shift) =
                (moves.map(|(&(state, _), deviations)| (state, deviations[at])).collect(), PROBE);
        }
        for (k, value) in evaluate(stops).into_iter().enumerate() {
            let slope = (value - centres[k]) / PROBE;
            sums[k].0 += slope * slope;
            sums[k].1.extend(stops[k].direction.iter().map(|&(state, deviation)| (state, deviation * slope)));
        }
    }
    for (stop, (variance, moves)) in stops.iter_mut().zip(sums) {
        let moves = moves.into_iter().filter(|_| variance.is_normal());
        (stop.direction, stop.shift) =
            (moves.map(|(state, covariance)| (state, covariance / variance)).collect(), 0.0);
    }
}
