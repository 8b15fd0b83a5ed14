//! More work on the best plan: finer classes, and the full effort.

use super::PlanSearch;
use crate::network::Plan;
use crate::search::network::candidate::Candidate;
use crate::search::network::objective::Objective;
use crate::search::network::planning::configurations::Configuration;
use crate::search::network::planning::plans;
use crate::search::network::settings::{MARGINAL_POWER, MAX_PROBLEMS, USEFUL_SPLIT, WEAK};

impl PlanSearch<'_> {
    /// Halves the classes that cost most, as long as their instances differ and it pays. Tells
    /// whether that gave a new best candidate.
    pub(super) fn split(&mut self) -> bool {
        let Some((mut candidate, held)) = self.leader().cloned() else { return false };
        let (mut idle_rounds, classes) = (0, candidate.plan.classes.len());
        while !self.finished() && idle_rounds < 2 && self.solver.solved() < 2 * MAX_PROBLEMS {
            let Some(finer) = self.finer(&candidate).and_then(|plan| self.attempt(plan, &held, false)) else {
                break;
            };
            // While nothing is proved, progress is to corner the instances that are to blame.
            let unproved = |candidate: &Candidate| {
                let failed =
                    candidate.costs().zip(&candidate.plan.classes).filter(|(cost, _)| cost.is_infinite());
                failed.map(|(_, class)| class.instances.count() as f64).sum::<f64>()
            };
            let pays =
                unproved(&finer) < unproved(&candidate) || finer.worst() < USEFUL_SPLIT * candidate.worst();
            let is_dear =
                finer.plan.classes.len() >= 4 && finer.plan.classes.len() >= 2 * candidate.plan.classes.len();
            idle_rounds = if pays { 0 } else { idle_rounds + 1 + usize::from(is_dear) };
            candidate = finer;
        }
        self.best().is_some_and(|best| best.plan.classes.len() > classes)
    }

    /// `None` if no costly class has halves that differ from it.
    fn finer(&self, candidate: &Candidate) -> Option<Plan> {
        let Objective { network, origins, .. } = self.objective;
        let parts = |plan: &Plan| Some(network.reduce(plan, &self.objective.first(), origins).ok()?.parts);
        let (plan, costs) = (&candidate.plan, Vec::from_iter(candidate.costs()));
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
        let other = self
            .candidates
            .iter()
            .find(|(candidate, _)| candidate.plan.centres.is_some() != best.plan.centres.is_some());
        let other = other.cloned();
        let hopeless = |search: &Self, plan: &Plan| {
            plan.centres.is_some() && search.estimate.as_ref().is_some_and(|estimate| estimate.radius > 2.0)
        };
        self.deepened = true;
        self.attempt(best.plan, &held, true);
        if let Some((candidate, held)) = other
            && self.best().is_some_and(|best| best.worst() >= 1.0)
            && !hopeless(self, &candidate.plan)
            && !self.finished()
        {
            self.attempt(candidate.plan, &held, true);
        }
    }

    /// A loop of gain 1, as in a consensus, needs barriers that vary in time. No first look gets to those.
    pub(super) fn deepen_in_a_higher_power(&mut self) {
        let is_weak = |(best, _): &&(Candidate, Configuration)| {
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
