//! Tells a touch of the domain's edge from an exit.
//!
//! A step freezes the noise at its start, so it can overshoot a face on which the noise dies out. The
//! dynamics are therefore evaluated on the face itself.

use super::flow::Step;
use super::system::System;
use super::watch::{REACH, rarely};
use crate::runtime::Memory;

/// A step's drift and its noise are rounding errors below these shares of the domain's magnitude.
const NO_DRIFT: f64 = 1e-14;
const NO_NOISE: f64 = 1e-8;

/// A state that may have reached a face during a step.
pub struct Approach {
    quantity: usize,
    at: usize,
    /// Where the step ended.
    to: f64,
    upper: bool,
}

/// A state that a face kept in the domain during a step.
pub struct Held {
    quantity: usize,
    at: usize,
    /// How far the step went past the face. The next step repays it: dropping it would act as an
    /// inward drift, which fades far more slowly than the step.
    overshoot: f64,
}

/// `held` is in the order that `release` gave.
pub fn is_held(held: &[Held], quantity: usize, at: usize) -> bool {
    held.binary_search_by_key(&(quantity, at), |held| (held.quantity, held.at)).is_ok()
}

pub fn repay(shocks: &mut [Vec<f64>], held: &[Held]) {
    held.iter().for_each(|held| shocks[held.quantity][held.at] += held.overshoot);
}

/// Moves each state that may have reached a face onto it.
pub fn project(system: &System, memory: &mut Memory, step: &Step) -> Vec<Approach> {
    let (mut found, lanes) = (Vec::new(), memory.lanes);
    for quantity in 0..system.labeller.states {
        let (slot, first) = (system.labeller.slots[quantity], found.len());
        let arrays = [&step.before[quantity][..], &memory[slot][..], &step.variance[quantity][..]];
        let is_near =
            |face: f64, [from, to, variance]: [f64; 3]| (from - face) * (to - face) <= REACH * variance;
        let (lo, hi) = system.common_domain[quantity];
        let is_suspect =
            |path: [f64; 3]| is_near(lo, path) | is_near(hi, path) | (path[1] < lo) | (path[1] > hi);
        rarely(arrays, is_suspect, |at| {
            let (path @ [_, to, variance], (lo, hi)) =
                (arrays.map(|array| array[at]), system.domain(quantity, at / lanes));
            let upper = hi - to < to - lo;
            let may_leave =
                to < lo || to > hi || variance > 0.0 && is_near(if upper { hi } else { lo }, path);
            if may_leave && (step.length[at % lanes] > 0.0 || step.shock[quantity][at] != 0.0) {
                found.push(Approach { quantity, at, to, upper });
            }
        });
        for approach in &found[first..] {
            let (lo, hi) = system.domain(quantity, approach.at / lanes);
            memory[slot][approach.at] = if approach.upper { hi } else { lo };
        }
    }
    found
}

/// Given the dynamics at the projected states, moves those back, but not past a face that has no noise
/// and no outward drift.
pub fn release(system: &System, memory: &mut Memory, approaches: &[Approach], lengths: &[f64]) -> Vec<Held> {
    let holds = |&Approach { quantity, at, upper, .. }: &Approach| {
        let plant = &system.plants[system.plants.partition_point(|plant| plant.states.end <= quantity)];
        let (state, (lo, hi)) = (quantity - plant.states.start, system.domain(quantity, at / memory.lanes));
        let (size, drift) = (lo.abs().max(hi.abs()), memory[plant.drift[state]][at]);
        let mut noise =
            plant.noises.iter().flat_map(|noise| &noise.moved).filter(|(moved, _)| *moved == quantity);
        let dt = lengths[at % memory.lanes];
        (if upper { drift } else { -drift }) * dt <= NO_DRIFT * size
            && noise.all(|&(_, slot)| memory[slot][at].abs() * dt.sqrt() <= NO_NOISE * size)
    };
    // A drift's array may be a state's own, so all are read before any state moves.
    let verdicts: Vec<bool> = approaches.iter().map(holds).collect();
    let mut held = Vec::new();
    for (&Approach { quantity, at, to, upper }, holds) in approaches.iter().zip(verdicts) {
        let state = &mut memory[system.labeller.slots[quantity]][at];
        let is_beyond = if upper { to > *state } else { to < *state };
        if !(holds && is_beyond) {
            *state = to;
        }
        held.extend(holds.then_some(Held { quantity, at, overshoot: to - *state }));
    }
    held
}
