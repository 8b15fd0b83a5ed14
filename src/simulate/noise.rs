//! The Brownian part of a step.
//!
//! The processes act in turn, each from where the last left off, with Milstein's term if its size
//! depends on the state. That has strong order 1 if they commute, so noise that only rotates keeps a radius.

use super::Random;
use super::flow::{Step, confine};
use super::plant::Noise;
use super::system::System;
use crate::runtime::Memory;
use rand::RngExt;
use rand_distr::{Distribution, StandardNormal};

/// The share of one deviation over which a quantity's slope along the noise is measured.
pub const PROBE: f64 = 1e-5;
/// Over how many steps a network averages a quantity's variance, which it can only sample.
const AVERAGED_STEPS: f64 = 16.0;

pub struct Scratch {
    /// Per family, process and state that it moves: its deviation over the step.
    pub deviations: Vec<Vec<Vec<Vec<f64>>>>,
    normals: Vec<f64>,
    /// Per quantity, its variance per unit of time, and over how many steps that was averaged.
    rates: Vec<Vec<f64>>,
    steps: f64,
}

impl Scratch {
    pub fn new(system: &System, lanes: usize) -> Self {
        let arrays = system.plants.iter().zip(&system.shape.families).map(|(plant, block)| {
            plant.noises.iter().map(|noise| vec![vec![0.0; block.count * lanes]; noise.moved.len()]).collect()
        });
        Self { deviations: arrays.collect(), normals: Vec::new(), rates: system.zeros(lanes), steps: 0.0 }
    }
}

/// Adds to the shocks, and sets the states' variances. It may leave the states anywhere.
pub fn draw(system: &System, step: &mut Step, memory: &mut Memory, random: &mut Random) {
    step.variance[..system.labeller.states].iter_mut().for_each(|variance| variance.fill(0.0));
    for (f, plant) in system.plants.iter().enumerate() {
        for (w, noise) in plant.noises.iter().enumerate() {
            if noise.is_multiplicative {
                step.predict(system, memory, 0.5);
                confine(system, memory);
            }
            noise.program.run(memory);
            let (Scratch { deviations, normals, .. }, roots) = (&mut step.noise, &step.lengths[f][1]);
            normals.resize(roots.len(), 0.0);
            // A generator that nothing else can see stays in registers.
            let mut own = random.clone();
            normals.fill_with(|| StandardNormal.sample(&mut own));
            *random = own;
            for (&(state, slot), deviations) in noise.moved.iter().zip(&mut deviations[f][w]) {
                let sums = step.shock[state].iter_mut().zip(&mut step.variance[state]).zip(deviations);
                for (((shock, variance), deviation), ((size, root), z)) in
                    sums.zip(memory[slot].iter().zip(roots).zip(&*normals))
                {
                    *deviation = size * root;
                    (*shock, *variance) = (*shock + *deviation * z, *variance + *deviation * *deviation);
                }
            }
            if noise.is_multiplicative {
                add_milstein_term(system, noise, (f, w), step, memory);
            }
        }
    }
}

/// ½·(b·∇b)·(ΔW² − Δt), by a central difference over one deviation. It has mean 0, so it can be left out
/// next to a face, where the difference would leave the domain.
fn add_milstein_term(
    system: &System,
    noise: &Noise,
    (f, w): (usize, usize),
    step: &mut Step,
    memory: &mut Memory,
) {
    let (slots, lanes, deviations) = (&system.labeller.slots, memory.lanes, &step.noise.deviations[f][w]);
    let centres: Vec<Vec<f64>> =
        noise.moved.iter().map(|&(state, _)| memory[slots[state]].to_vec()).collect();
    let weight = |(z, root): (&f64, &f64)| (z * z - 1.0) * root / 4.0;
    let mut weights: Vec<f64> = step.noise.normals.iter().zip(&step.lengths[f][1]).map(weight).collect();
    let [ahead, behind] = [1.0, -1.0].map(|side: f64| {
        for ((&(state, _), centres), deviations) in noise.moved.iter().zip(&centres).zip(deviations) {
            let states = &mut memory[slots[state]];
            let targets = centres.iter().zip(deviations).map(|(centre, deviation)| centre + side * deviation);
            states.iter_mut().zip(targets.clone()).for_each(|(x, target)| *x = target);
            system.confine(state, states, lanes);
            for (weight, (x, target)) in weights.iter_mut().zip(states.iter().zip(targets)) {
                *weight = if *x == target { *weight } else { 0.0 };
            }
        }
        noise.program.run(memory);
        noise.moved.iter().map(|&(_, slot)| memory[slot].to_vec()).collect::<Vec<_>>()
    });
    for ((&(state, _), ahead), behind) in noise.moved.iter().zip(ahead).zip(behind) {
        let terms =
            ahead.iter().zip(behind).zip(&weights).map(|((ahead, behind), weight)| (ahead - behind) * weight);
        step.shock[state].iter_mut().zip(terms).for_each(|(shock, term)| *shock += term);
    }
}

/// Sets the variances of the quantities that are not states, from their slope along each process. All
/// instances move at once with random signs, which is exact for a quantity that reads only one.
pub fn measure(system: &System, step: &mut Step, memory: &mut Memory, random: &mut Random) {
    let (labeller, lanes, is_single) = (&system.labeller, memory.lanes, system.shape.instances == 1);
    let others = || labeller.slots.iter().copied().enumerate().skip(labeller.states);
    for (&slot, before) in labeller.slots.iter().zip(&step.before).take(labeller.states) {
        memory[slot].copy_from_slice(before);
    }
    step.set_time(system, memory, 0.0);
    step.variance[labeller.states..].iter_mut().for_each(|variance| variance.fill(0.0));
    for (plant, deviations) in system.plants.iter().zip(&step.noise.deviations) {
        for (noise, deviations) in plant.noises.iter().zip(deviations) {
            let signs = &mut step.noise.normals;
            signs.resize(deviations[0].len(), 0.0);
            signs.fill_with(|| if is_single || random.random() { PROBE } else { -PROBE });
            for (&(state, _), deviations) in noise.moved.iter().zip(deviations) {
                let moves = deviations.iter().zip(&*signs).map(|(deviation, sign)| deviation * sign);
                memory[labeller.slots[state]].iter_mut().zip(moves).for_each(|(x, shift)| *x += shift);
            }
            labeller.program.run(memory);
            for (quantity, slot) in others() {
                let slopes = memory[slot].iter().zip(&step.before[quantity]).map(|(a, b)| (a - b) / PROBE);
                for (variance, slope) in step.variance[quantity].iter_mut().zip(slopes) {
                    *variance += if slope.is_finite() { slope * slope } else { 0.0 };
                }
            }
            for &(state, _) in &noise.moved {
                memory[labeller.slots[state]].copy_from_slice(&step.before[state]);
            }
        }
    }
    step.noise.steps = (step.noise.steps + 1.0).min(AVERAGED_STEPS);
    for (quantity, _) in others().filter(|_| !is_single) {
        let entries = step.variance[quantity].iter_mut().zip(&mut step.noise.rates[quantity]).enumerate();
        for (at, (variance, rate)) in entries.filter(|(at, _)| step.length[at % lanes] > 0.0) {
            *rate += (*variance / step.length[at % lanes] - *rate) / step.noise.steps;
            *variance = *rate * step.length[at % lanes];
        }
    }
}
