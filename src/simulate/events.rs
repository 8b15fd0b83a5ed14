//! Transitions: which are due, their draws, and what they assign.

use super::Random;
use super::flow::Step;
use super::plant::{Cause, Draw};
use super::settings::PILE_UP;
use super::system::System;
use super::watch::{Firing, rarely};
use crate::float::vectorised;
use crate::runtime::{self, Memory};
use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

/// A step that ends on a jump leaves a rounding error on its clock.
const RUN_DOWN: f64 = 1e-12;

/// Each list is per family, and then per instance and lane.
pub struct Events<'a> {
    system: &'a System<'a>,
    /// Whether no rate changes within a mode.
    are_steady: bool,
    /// The integrated rate that is left until the next transition at a rate.
    clocks: Vec<Vec<f64>>,
    /// When the draws were last made.
    drawn: Vec<Vec<f64>>,
    /// When a guard last fired, and how many have in quick succession.
    streaks: Vec<Vec<(f64, u32)>>,
}

impl<'a> Events<'a> {
    pub fn new(system: &'a System<'a>, lanes: usize, random: &mut Random) -> Self {
        let lengths = || system.shape.families.iter().map(|block| block.count * lanes);
        let transitions = runtime::modes(system.model).flat_map(|mode| &mode.transitions);
        let are_steady = !transitions.filter_map(|transition| transition.rate()).any(runtime::moves);
        Self {
            system,
            are_steady,
            clocks: lengths().map(|length| (0..length).map(|_| random.sample(Exp1)).collect()).collect(),
            drawn: lengths().map(|length| vec![f64::NAN; length]).collect(),
            streaks: lengths().map(|length| vec![(f64::NEG_INFINITY, 0); length]).collect(),
        }
    }

    /// How long a lane has until its next transition at a rate, if the rates stay as they are.
    pub fn time_to_next(&self, lane: usize, memory: &Memory) -> f64 {
        let families = self.system.plants.iter().zip(&self.clocks);
        let waits = families.filter_map(|(plant, clocks)| Some((&memory[plant.hazard?], clocks))).flat_map(
            |(rates, clocks)| {
                (lane..clocks.len())
                    .step_by(memory.lanes)
                    .map(|at| clocks[at].max(RUN_DOWN) / rates[at].max(0.0))
            },
        );
        waits.fold(f64::INFINITY, f64::min)
    }

    /// Runs down the clocks over a step by the trapezoid rule, and adds the transitions that are then due.
    /// The rates in `memory` must be those of the step's start, and become those of its end.
    pub fn run_down(&mut self, step: &Step, memory: &mut Memory, random: &mut Random, due: &mut Vec<Firing>) {
        let System { plants, columns, programs, .. } = self.system;
        let mut spend = |memory: &Memory, share: f64| {
            for ((plant, clocks), [lengths, _]) in plants.iter().zip(&mut self.clocks).zip(&step.lengths) {
                let rates = plant.hazard.map_or(&[][..], |hazard| &memory[hazard]);
                let spent = rates.iter().zip(lengths).map(|(rate, dt)| rate * dt * share);
                vectorised(
                    #[inline(always)]
                    || clocks.iter_mut().zip(spent).for_each(|(clock, spent)| *clock -= spent),
                );
            }
        };
        if self.are_steady {
            spend(memory, 1.0);
        } else {
            spend(memory, 0.5);
            programs.rates.run(memory);
            spend(memory, 0.5);
        }
        for (family, (plant, clocks)) in plants.iter().zip(&mut self.clocks).enumerate() {
            let Some(hazard) = plant.hazard else { continue };
            let mut expired = Vec::new();
            rarely(
                [clocks, &step.lengths[family][0]],
                |[clock, dt]| (clock <= RUN_DOWN) & (dt > 0.0),
                |at| expired.push(at),
            );
            for at in expired {
                clocks[at] += random.sample::<f64, _>(Exp1);
                let mut pick = random.random::<f64>() * memory[hazard][at];
                let chosen = plant.transitions[memory[columns[family].mode][at] as usize].iter().position(
                    |transition| {
                        let Cause::Rate(rate) = transition.cause else { return false };
                        pick -= memory[rate][at];
                        pick < 0.0
                    },
                );
                due.extend(chosen.map(|transition| Firing { family, at, transition }));
            }
        }
    }

    /// Adds the transitions of the periods that are due.
    pub fn tick(&self, periods: &[bool], memory: &Memory, due: &mut Vec<Firing>) {
        for (family, (plant, columns)) in self.system.plants.iter().zip(&self.system.columns).enumerate() {
            for (at, &mode) in memory[columns.mode].iter().enumerate() {
                for (transition, own) in plant.transitions[mode as usize].iter().enumerate() {
                    if matches!(own.cause, Cause::Period(period) if periods[period]) {
                        due.push(Firing { family, at, transition });
                    }
                }
            }
        }
    }

    /// Draws afresh for one instance, unless it has drawn at this instant.
    pub fn draw(&mut self, family: usize, at: usize, memory: &mut Memory, random: &mut Random) {
        let (t, row) = (memory[self.system.time][at % memory.lanes], at / memory.lanes);
        if std::mem::replace(&mut self.drawn[family][at], t) == t {
            return;
        }
        for (draw, &slot) in self.system.plants[family].draws.iter().zip(&self.system.columns[family].draws) {
            memory[slot][at] = match draw {
                Draw::Normal(mean, deviation) => {
                    mean.at(row) + deviation.at(row) * random.sample::<f64, _>(StandardNormal)
                }
                Draw::Uniform(lo, hi) => lo.at(row) + (hi.at(row) - lo.at(row)) * random.random::<f64>(),
                Draw::Exponential(rate) => random.sample::<f64, _>(Exp1) / rate.at(row),
                Draw::Bernoulli(chance) => f64::from(random.random::<f64>() < chance.at(row)),
            };
        }
    }

    /// Notes that a guard fires. Returns the time since the instance's last, or `None` if they pile up.
    pub fn note_guard(&mut self, firing: Firing, t: f64) -> Option<f64> {
        let (last, streak) = &mut self.streaks[firing.family][firing.at];
        let gap = t - std::mem::replace(last, t);
        *streak = if gap <= PILE_UP.1 * self.system.schedule.horizon() { *streak + 1 } else { 0 };
        (*streak < PILE_UP.0).then_some(gap)
    }

    /// Fires transitions as one. Where two assign the same thing, the later prevails.
    pub fn fire(&mut self, firings: &[Firing], memory: &mut Memory, random: &mut Random) {
        let System { plants, columns, programs, labeller, .. } = self.system;
        firings.iter().for_each(|firing| self.draw(firing.family, firing.at, memory, random));
        programs.maps.run(memory);
        // A new value's array may be a state's own, so nothing is written until all are known.
        let mut writes = Vec::new();
        for &Firing { family, at, transition } in firings {
            let mode = columns[family].mode;
            let transition = &plants[family].transitions[memory[mode][at] as usize][transition];
            writes.extend(transition.next.iter().map(|&(state, value)| (state, at, memory[value][at])));
            writes.extend(transition.mode.map(|next| (mode, at, next as f64)));
        }
        writes.into_iter().for_each(|(slot, at, value)| memory[slot][at] = value);
        labeller.program.run(memory);
        programs.rates.run(memory);
    }
}
