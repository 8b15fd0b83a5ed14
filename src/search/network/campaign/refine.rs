//! More work on the best plan: finer classes, and the full effort.

use super::{Campaign, MAX_PROBLEMS};
use crate::network::Plan;
use crate::search::network::opening::Opening;
use crate::search::network::plans;
use crate::search::network::poses::Pose;
use crate::search::network::trial::Trial;

/// Splitting stops once it has twice in a row kept more than this fraction of the bound, or has once
/// doubled the number of problems for that little.
const USEFUL: f64 = 0.6;
/// The power that gets the full effort if squares leave the bound above `WEAK`.
const MARGINAL_POWER: u32 = 6;
const WEAK: f64 = 0.01;

impl Campaign<'_> {
    /// Halves the classes that cost most, as long as their instances differ and it pays. Tells
    /// whether that gave a new best trial.
    pub(super) fn split(&mut self) -> bool {
        let Some((mut trial, held)) = self.leader().cloned() else { return false };
        let (mut idle_rounds, classes) = (0, trial.plan.classes.len());
        while !self.finished() && idle_rounds < 2 && self.pool.solved() < 2 * MAX_PROBLEMS {
            let Some(finer) = self.finer(&trial).and_then(|plan| self.attempt(plan, &held, false)) else {
                break;
            };
            // While nothing is proved, progress is to corner the instances that are to blame.
            let unproved = |trial: &Trial| {
                let failed = trial.costs().zip(&trial.plan.classes).filter(|(cost, _)| cost.is_infinite());
                failed.map(|(_, class)| class.instances.count() as f64).sum::<f64>()
            };
            let pays = unproved(&finer) < unproved(&trial) || finer.worst() < USEFUL * trial.worst();
            let is_dear =
                finer.plan.classes.len() >= 4 && finer.plan.classes.len() >= 2 * trial.plan.classes.len();
            idle_rounds = if pays { 0 } else { idle_rounds + 1 + usize::from(is_dear) };
            trial = finer;
        }
        self.best().is_some_and(|best| best.plan.classes.len() > classes)
    }

    /// `None` if no costly class has halves that differ from it.
    fn finer(&self, trial: &Trial) -> Option<Plan> {
        let Opening { network, origins, .. } = self.opening;
        let parts = |plan: &Plan| Some(network.reduce(plan, &self.opening.first(), origins).ok()?.parts);
        let (plan, costs) = (&trial.plan, Vec::from_iter(trial.costs()));
        let dearest = costs.iter().copied().fold(0.0, f64::max);
        let halved = plans::divided(plan, |_, run| plans::halves(run));
        let (coarse, fine) = (parts(plan)?, parts(&halved)?);
        let varies = |position: usize| {
            let inside = halved
                .classes
                .iter()
                .zip(&fine)
                .filter(|(half, _)| plan.classes[position].instances.covers(half.instances));
            inside.into_iter().any(|(_, part)| *part != coarse[position])
        };
        let chosen = |position: usize| costs[position] >= dearest / 4.0 && varies(position);
        let finer = plans::divided(
            plan,
            |position, run| if chosen(position) { plans::halves(run) } else { vec![run] },
        );
        (finer.classes.len() > plan.classes.len()).then_some(finer)
    }

    /// Spends the full effort on the best plan, and on one under the other rule if that proves nothing.
    pub(super) fn deepen(&mut self) {
        let Some((best, held)) = self.leader().cloned().filter(|_| !self.finished()) else { return };
        let other =
            self.trials.iter().find(|(trial, _)| trial.plan.centres.is_some() != best.plan.centres.is_some());
        let other = other.cloned();
        let hopeless = |campaign: &Self, plan: &Plan| {
            plan.centres.is_some() && campaign.estimate.as_ref().is_some_and(|estimate| estimate.radius > 2.0)
        };
        self.deepened = true;
        self.attempt(best.plan, &held, true);
        if let Some((trial, held)) = other
            && self.best().is_some_and(|best| best.worst() >= 1.0)
            && !hopeless(self, &trial.plan)
            && !self.finished()
        {
            self.attempt(trial.plan, &held, true);
        }
    }

    /// A loop of gain 1, as in a consensus, needs barriers that vary in time. No first look gets to those.
    pub(super) fn deepen_in_a_higher_power(&mut self) {
        let is_weak = |(best, _): &&(Trial, Pose)| {
            best.plan.centres.is_some()
                && best.plan.power.is_none()
                && (WEAK..f64::INFINITY).contains(&best.worst())
        };
        if let Some((best, held)) = self.leader().filter(is_weak).cloned()
            && self.affords(MARGINAL_POWER)
            && !self.finished()
        {
            self.attempt(Plan { power: Some(MARGINAL_POWER), ..best.plan }, &held, true);
        }
    }
}
