//! Tunes a design: first for a lower risk, and once that is low enough for gentler laws.

use super::{Cutoff, Design, LEVEL_OFFSET, Score};
use crate::search::context::Context;
use crate::search::tube::settings::{
    CANDIDATES, DESCENT, EAGERNESSES, EFFORTS, GENTLE_STEPS, GENTLE_USAGE, HARSHER, HOPE, HURRIED,
    PRICE_OF_SPEED, ROUNDS, SOFT_STARTS, TOLERANCES, TUNING_WORK, USEFUL_LEVEL,
};
use crate::search::tube::tuning::{Centre, Cost, Descent, Tuning};
use rayon::prelude::*;

/// The pieces of a transient, for the estimate of work.
const TYPICAL_TRANSIENT: f64 = 150.0;
/// Candidates per free position: for a tube that proves little, and in one sweep.
const RESCUE: f64 = 7.0;
const SWEEP: usize = 3;
/// The most positions that count.
const MOST_FREE: usize = 20;
/// A usage below this is that of a tube whose non-linear terms are under control.
const BOUNDED: f64 = 5.0;

impl Design<'_> {
    /// Scans the numbers that matter most: how dear the inputs are, and how eager an observer is.
    /// The tuning for the operating point `at_rest`, if a plan ends at one, is tried too.
    pub fn scan(&mut self, enough: f64, at_rest: Option<&Tuning>) {
        if self.plant.inputs() > 0 {
            let mut best = (f64::INFINITY, self.tuning.clone());
            let offer = |best: &mut (f64, Tuning), tunings: Vec<Tuning>| {
                let tried =
                    tunings.into_par_iter().map(|each| (self.score(&each, best.0).smooth(ROUNDS[0].1), each));
                let least = tried.collect::<Vec<_>>().into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
                least.filter(|least| least.0 < best.0).map(|least| *best = least).is_some()
            };
            for pair in EFFORTS.chunks(2) {
                let gains =
                    offer(&mut best, pair.iter().map(|&effort| self.tuning.gentler(effort)).collect());
                // Past a minimum at which the tube can be bounded, nothing better is to come.
                if !gains && best.0 < BOUNDED {
                    break;
                }
            }
            if !self.plant.problem.plant.sensors.is_empty() {
                let eager = EAGERNESSES.map(|by| best.1.more_eager(by));
                offer(&mut best, eager.into());
            }
            if let Some(tuning) = at_rest {
                offer(&mut best, SOFT_STARTS.map(|by| tuning.softer_at_first(by)).into());
            }
            self.tuning = best.1;
        }
        self.find_level(enough);
    }

    /// Raises the level up to `enough`, and then makes the laws as gentle as that allows. It gives up
    /// on a level that creeps along below `useful`. A tuning that is nearly right can skip the `first` rounds.
    pub fn tune(&mut self, (useful, enough): (f64, f64), (first, effort): (usize, f64), context: &Context) {
        if self.centre() != Centre::Rests && self.level < USEFUL_LEVEL.min(enough) {
            self.sharpen(enough);
        }
        let size = self.layout.pieces[0].centre[0].len() as f64;
        let pieces = if self.settles {
            TYPICAL_TRANSIENT * self.layout.fineness
        } else {
            self.layout.pieces.len() as f64
        };
        let work = pieces * (size.powi(3) + 30.0 * size * size + 400.0) * 18.0;
        let mut budget = ((TUNING_WORK * effort / work) as usize).clamp(CANDIDATES.0, CANDIDATES.1);
        let positions = self.tuning.free(self.plant, self.centre(), false).len().min(MOST_FREE);
        // A tube that proves little is worth a few whole sweeps, however dear.
        if self.level < USEFUL_LEVEL.min(enough) {
            budget = budget.max((RESCUE * effort * positions as f64) as usize);
        }
        let mut gentle_steps = GENTLE_STEPS.iter().filter(|_| self.plant.inputs() > 0);
        for &(step, power) in &ROUNDS[first..] {
            let before = self.level;
            if !self.reaches(enough) {
                let free = self.tuning.free(self.plant, self.centre(), false);
                self.improve(enough, power, &mut budget, context, &|at, cost| at.sweep(&free, step, cost));
                let iterations = (budget / (free.len() + 2) / 3).min(DESCENT);
                if !self.reaches(enough) && iterations > 2 {
                    self.improve(enough, power, &mut budget, context, &|at, cost| {
                        at.descend(&free, iterations, cost)
                    });
                }
            } else if let Some(&step) = gentle_steps.next() {
                let free = self.tuning.free(self.plant, self.centre(), true);
                self.improve(enough, power, &mut budget, context, &|at, cost| at.sweep(&free, step, cost));
            }
            // So is one that is still climbing.
            if self.level > before + 1.0 && self.level < USEFUL_LEVEL.min(enough) - 1e-6 && effort >= HURRIED
            {
                budget = budget.max(SWEEP * positions);
            }
            let foreseen = self.level + HOPE * (self.level - before);
            if budget == 0 || context.stopped() || foreseen < useful.min(enough) - 1e-6 {
                break;
            }
        }
    }

    fn centre(&self) -> Centre {
        match (self.nominal.is_steady, self.settles) {
            (false, _) => Centre::FollowsPlan,
            (_, true) => Centre::Settles,
            (_, false) => Centre::Rests,
        }
    }

    fn reaches(&self, level: f64) -> bool {
        self.level >= level - 1e-6
    }

    /// Searches for more margin at the present level, or for a gentler law if that is `enough`.
    fn improve(
        &mut self,
        enough: f64,
        power: i32,
        budget: &mut usize,
        context: &Context,
        search: &dyn Fn(&mut Descent, Cost),
    ) {
        let softens = self.reaches(enough);
        let price = |score: Score| match softens {
            true if score.worst >= 1.0 => f64::INFINITY,
            true => {
                score.harshness
                    + 30.0 * (score.worst / GENTLE_USAGE).ln().max(0.0)
                    + 0.5 * score.smooth(power).ln()
            }
            false => score.smooth(power).ln() + PRICE_OF_SPEED * score.harshness,
        };
        let present = self.score(&self.tuning, f64::INFINITY);
        let harshness = present.harshness + HARSHER;
        let cost = |tuning: &Tuning, to_beat: f64| match (context.stopped(), softens) {
            (true, _) => f64::INFINITY,
            (_, true) => price(self.score_within(tuning, Cutoff { usage: 1.0, harshness })),
            (_, false) => price(self.score(tuning, (to_beat + 0.1).exp())),
        };
        // A tube that would be this much wider at the level that is enough needs no more margin.
        let widening = 0.5 * ((enough + LEVEL_OFFSET) / (self.level + LEVEL_OFFSET)).ln();
        let mut descent = Descent {
            cost: price(present),
            tuning: self.tuning.clone(),
            goal: if softens { f64::NEG_INFINITY } else { -widening },
            tolerance: if softens { TOLERANCES.1 } else { TOLERANCES.0 },
            budget: *budget,
        };
        search(&mut descent, &cost);
        *budget = descent.budget;
        if descent.tuning == self.tuning {
            return;
        }
        let before = (std::mem::replace(&mut self.tuning, descent.tuning), self.level);
        self.resolve();
        self.find_level(enough);
        // A low power can trade the worst margin for the others.
        if self.level < before.1 - 3.0 {
            (self.tuning, self.level) = before;
        }
    }
}
