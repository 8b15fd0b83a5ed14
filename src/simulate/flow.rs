//! One step of the flow, for every path of a batch. Each path has its own time and its own step.
//!
//! The drift is Heun's, and the noise is evaluated half a step on. What happens between the two ends
//! is left for [`super::watch`], as a variance and a bulge for each quantity.

use super::faces::{self, Held};
use super::system::System;
use super::{Random, noise};
use crate::float::vectorised;
use crate::runtime::Memory;

/// The arrays of a step, each per quantity unless it says otherwise.
pub struct Step {
    /// Per lane: when it starts, its length, and when it ends.
    pub start: Vec<f64>,
    pub length: Vec<f64>,
    pub end: Vec<f64>,
    /// Per lane, the length that the variances are for. A guard may since have shortened the step.
    pub measured: Vec<f64>,
    /// Per family, the length and its square root for each instance in each lane.
    pub lengths: Vec<[Vec<f64>; 2]>,
    pub before: Vec<Vec<f64>>,
    /// Of the noise.
    pub variance: Vec<Vec<f64>>,
    /// How far the middle of the path without noise lies above its chord.
    pub bulge: Vec<Vec<f64>>,
    pub held: Vec<Held>,
    /// Per state: the drift at the start, and the change that noise makes.
    pub drift: Vec<Vec<f64>>,
    pub shock: Vec<Vec<f64>>,
    pub noise: noise::Scratch,
}

impl Step {
    pub fn new(system: &System, lanes: usize) -> Self {
        let (zeros, each) = (system.zeros(lanes), vec![0.0; lanes]);
        let lengths =
            system.shape.families.iter().map(|block| [(); 2].map(|()| vec![0.0; block.count * lanes]));
        Self {
            start: each.clone(),
            length: each.clone(),
            measured: each.clone(),
            end: each,
            lengths: lengths.collect(),
            before: zeros.clone(),
            variance: zeros.clone(),
            bulge: zeros.clone(),
            held: Vec::new(),
            drift: zeros.clone(),
            shock: zeros,
            noise: noise::Scratch::new(system, lanes),
        }
    }

    /// Notes where the paths are. The inputs must be set.
    pub fn begin(&mut self, system: &System, memory: &mut Memory) {
        self.start.copy_from_slice(&memory[system.time]);
        for (before, &slot) in self.before.iter_mut().zip(&system.labeller.slots) {
            before.copy_from_slice(&memory[slot]);
        }
        system.programs.drift.run(memory);
        for (drift, &slot) in self.drift.iter_mut().zip(system.plants.iter().flat_map(|plant| &plant.drift)) {
            drift.copy_from_slice(&memory[slot]);
        }
    }

    pub fn set_length(&mut self, lane: usize, length: f64, end: f64) {
        self.end[lane] = end;
        if std::mem::replace(&mut self.length[lane], length) != length {
            for (array, value) in
                self.lengths.iter_mut().flat_map(|pair| pair.iter_mut().zip([length, length.sqrt()]))
            {
                array.iter_mut().skip(lane).step_by(self.length.len()).for_each(|entry| *entry = value);
            }
        }
    }

    /// Puts each state where this share of the first drift, and all the noise so far, would take it.
    pub fn predict(&self, system: &System, memory: &mut Memory, share: f64) {
        for (plant, [lengths, _]) in system.plants.iter().zip(&self.lengths) {
            for state in plant.states.clone() {
                let moves = self.drift[state].iter().zip(lengths).zip(&self.shock[state]);
                let states = memory[system.labeller.slots[state]].iter_mut().zip(&self.before[state]);
                vectorised(
                    #[inline(always)]
                    || {
                        for ((x, before), ((drift, dt), shock)) in states.zip(moves) {
                            *x = before + (drift * dt * share + shock);
                        }
                    },
                );
            }
        }
    }

    pub fn set_time(&self, system: &System, memory: &mut Memory, share: f64) {
        for (t, (start, end)) in memory[system.time].iter_mut().zip(self.start.iter().zip(&self.end)) {
            *t = if share < 1.0 { start + share * (end - start) } else { *end };
        }
    }

    /// Takes the step. `steer` sets the inputs from the states. Without `corrected`, the drift is Euler's.
    pub fn advance(
        &mut self,
        system: &System,
        corrected: bool,
        memory: &mut Memory,
        random: &mut Random,
        steer: impl Fn(&mut Memory),
    ) {
        self.measured.copy_from_slice(&self.length);
        self.shock.iter_mut().for_each(|shock| shock.fill(0.0));
        faces::repay(&mut self.shock, &self.held);
        self.set_time(system, memory, 0.5);
        noise::draw(system, self, memory, random);
        self.predict(system, memory, 1.0);
        self.set_time(system, memory, 1.0);
        if corrected {
            confine(system, memory);
            steer(memory);
            self.correct(system, memory);
        }
        if system.labeller.slots.len() > system.labeller.states {
            self.follow_other_quantities(system, memory, random);
        }
        let approaches = faces::project(system, memory, self);
        if !approaches.is_empty() {
            steer(memory);
            system.programs.drift.run(memory);
            system.plants.iter().flat_map(|plant| &plant.noises).for_each(|noise| noise.program.run(memory));
        }
        self.held = faces::release(system, memory, &approaches, &self.length);
        system.labeller.program.run(memory);
    }

    /// Heun's rule: the drift becomes the mean of those at the two ends.
    fn correct(&mut self, system: &System, memory: &mut Memory) {
        system.programs.drift.run(memory);
        // A drift's array may be a state's own, so all are read before any state moves.
        for (plant, [lengths, _]) in system.plants.iter().zip(&self.lengths) {
            for (state, &slot) in plant.states.clone().zip(&plant.drift) {
                let drifts = self.drift[state].iter_mut().zip(&memory[slot]).zip(lengths);
                for (bulge, ((first, second), dt)) in self.bulge[state].iter_mut().zip(drifts) {
                    (*bulge, *first) = ((*first - second) * dt / 8.0, (*first + second) / 2.0);
                }
            }
        }
        self.predict(system, memory, 1.0);
    }

    /// The bulge and the variance of the quantities that are not states.
    fn follow_other_quantities(&mut self, system: &System, memory: &mut Memory, random: &mut Random) {
        let labeller = &system.labeller;
        let (states, others) = labeller.slots.split_at(labeller.states);
        let after: Vec<Vec<f64>> = states.iter().map(|&slot| memory[slot].to_vec()).collect();
        for (share, weight) in [(0.5, 1.0), (1.0, -0.5)] {
            for (plant, [lengths, _]) in system.plants.iter().zip(&self.lengths) {
                for state in plant.states.clone() {
                    for (at, x) in memory[states[state]].iter_mut().enumerate() {
                        let change = self.drift[state][at] * lengths[at];
                        *x = self.before[state][at]
                            + share * (change + 4.0 * (1.0 - share) * self.bulge[state][at]);
                    }
                }
            }
            self.set_time(system, memory, share);
            labeller.program.run(memory);
            for (quantity, &slot) in (labeller.states..).zip(others) {
                let rises =
                    memory[slot].iter().zip(&self.before[quantity]).map(|(value, before)| value - before);
                for (bulge, rise) in self.bulge[quantity].iter_mut().zip(rises) {
                    let sum = weight * rise + if share < 1.0 { 0.0 } else { *bulge };
                    *bulge = if sum.is_finite() { sum } else { 0.0 };
                }
            }
        }
        noise::measure(system, self, memory, random);
        states.iter().zip(&after).for_each(|(&slot, after)| memory[slot].copy_from_slice(after));
        self.set_time(system, memory, 1.0);
    }
}

pub fn confine(system: &System, memory: &mut Memory) {
    let lanes = memory.lanes;
    for state in 0..system.labeller.states {
        system.confine(state, &mut memory[system.labeller.slots[state]], lanes);
    }
}
