//! Tells a touch of the domain's edge from an exit.
//!
//! A step freezes the noise at its start, so it can overshoot a face on which the noise dies out. The
//! dynamics are therefore evaluated on the face itself.

use super::system::System;
use super::watch::{Lane, REACH, rarely};
use crate::runtime::Memory;

/// A step's drift and its noise are rounding errors below these shares of the domain's magnitude.
const NO_DRIFT: f64 = 1e-14;
const NO_NOISE: f64 = 1e-8;

/// A state that may have reached a face during a step.
pub struct Approach {
    gauge: usize,
    at: usize,
    /// Where the step ended.
    to: f64,
    upper: bool,
}

/// A state that a face kept in the domain during a step.
pub struct Held {
    gauge: usize,
    at: usize,
    /// How far the step went past the face. The next step repays it: dropping it would act as an
    /// inward drift, which fades far more slowly than the step.
    overshoot: f64,
}

/// `held` is in the order that `release` gave.
pub fn is_held(held: &[Held], gauge: usize, at: usize) -> bool {
    held.binary_search_by_key(&(gauge, at), |held| (held.gauge, held.at)).is_ok()
}

pub fn repay(system: &System, memory: &mut Memory, held: &[Held]) {
    held.iter().for_each(|held| memory[system.labeller.slots[held.gauge]][held.at] += held.overshoot);
}

/// Moves each state that may have reached a face onto it.
pub fn project(
    system: &System,
    memory: &mut Memory,
    lanes: &[Lane],
    before: &[Vec<f64>],
    variances: &[Vec<f64>],
) -> Vec<Approach> {
    let mut found = Vec::new();
    for gauge in 0..system.focus.len() {
        let (slot, first) = (system.labeller.slots[gauge], found.len());
        let arrays = [&before[gauge][..], &memory[slot][..], &variances[gauge][..]];
        let is_near =
            |face: f64, [from, to, variance]: [f64; 3]| (from - face) * (to - face) <= REACH * variance;
        let (lo, hi) = system.common_domain[gauge];
        let is_suspect =
            |step: [f64; 3]| is_near(lo, step) | is_near(hi, step) | (step[1] < lo) | (step[1] > hi);
        rarely(arrays, is_suspect, |at| {
            let (step @ [_, to, variance], (lo, hi)) =
                (arrays.map(|array| array[at]), system.domain(gauge, at / lanes.len()));
            let upper = hi - to < to - lo;
            let may_leave =
                to < lo || to > hi || variance > 0.0 && is_near(if upper { hi } else { lo }, step);
            if may_leave && lanes[at % lanes.len()].verdict.is_none() {
                found.push(Approach { gauge, at, to, upper });
            }
        });
        for approach in &found[first..] {
            let (lo, hi) = system.domain(gauge, approach.at / lanes.len());
            memory[slot][approach.at] = if approach.upper { hi } else { lo };
        }
    }
    found
}

/// Given the dynamics at the projected states, moves those back, but not past a face that has no noise
/// and no outward drift.
pub fn release(system: &System, memory: &mut Memory, approaches: &[Approach], dt: f64) -> Vec<Held> {
    let holds = |&Approach { gauge, at, upper, .. }: &Approach| {
        let plant = &system.plants[system.plants.partition_point(|plant| plant.gauges.end <= gauge)];
        let (state, (lo, hi)) = (gauge - plant.gauges.start, system.domain(gauge, at / memory.lanes));
        let (size, drift) = (lo.abs().max(hi.abs()), memory[plant.drift[state]][at]);
        let mut noise = plant.noise.iter().flatten().filter(|(moved, _)| *moved == state);
        (if upper { drift } else { -drift }) * dt <= NO_DRIFT * size
            && noise.all(|&(_, slot)| memory[slot][at].abs() * dt.sqrt() <= NO_NOISE * size)
    };
    // A drift's array may be a state's own, so all are read before any state moves.
    let verdicts: Vec<bool> = approaches.iter().map(holds).collect();
    let mut held = Vec::new();
    for (&Approach { gauge, at, to, upper }, holds) in approaches.iter().zip(verdicts) {
        let state = &mut memory[system.labeller.slots[gauge]][at];
        let is_beyond = if upper { to > *state } else { to < *state };
        if !(holds && is_beyond) {
            *state = to;
        }
        held.extend(holds.then_some(Held { gauge, at, overshoot: to - *state }));
    }
    held
}
