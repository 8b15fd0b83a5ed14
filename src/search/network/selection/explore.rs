//! First looks at plans: under each rule, in each power and in boxes of each size.

use super::PlanSearch;
use crate::exact::Node;
use crate::network::{Plan, has_members};
use crate::search::context::Composition;
use crate::search::network::candidate::Candidate;
use crate::search::network::objective::Objective;
use crate::search::network::planning::configurations::Configuration;
use crate::search::network::planning::plans;
use crate::search::network::settings::{FAIR, MAX_PROBLEMS, POWERS, PROMISING, PROMISING_EACH, WEAK};

impl PlanSearch<'_> {
    /// Whether another plan deserves a first look.
    fn goes_on(&self) -> bool {
        let is_promising =
            |best: &Candidate| best.worst() <= PROMISING.max(FAIR.min(PROMISING_EACH * best.load));
        !self.finished() && !self.best().is_some_and(is_promising) && self.solver.solved() < MAX_PROBLEMS
    }

    /// Takes a first look at each plan under each rule.
    pub(super) fn explore(&mut self) {
        let (objective, composition) = (self.objective, self.context.options.composition);
        let mut plans = self.context.timed("tasks", || objective.plans());
        let wired = objective.network.connections.iter().any(|connection| has_members(&connection.rest));
        for (plan, held) in plans.iter().filter(|_| composition != Composition::SmallGain) {
            if self.goes_on() {
                self.attempt(plan.clone(), held, false);
            }
        }
        if composition != Composition::SmallGain {
            self.hasten(&plans);
        }
        plans.retain(|(plan, _)| !plan.classes.iter().any(|class| class.absorbs));
        let has_product = |plan: &Plan| plan.steps.iter().flat_map(plans::collectives).next().is_some();
        if composition == Composition::SmallGain || wired && composition == Composition::Auto {
            plans
                .iter()
                .filter(|(plan, _)| !has_product(plan))
                .for_each(|(plan, held)| self.centre(plan, held));
            self.raise_power();
        }
        if wired && composition != Composition::SmallGain {
            let with_product = plans.iter().skip(1).find(|(plan, _)| has_product(plan));
            plans.first().into_iter().chain(with_product).for_each(|(plan, held)| self.confine(plan, held));
        }
    }

    /// Tries to meet a goal before the plan's end, since instances may move on or leave their domain by then.
    fn hasten(&mut self, plans: &[(Plan, Configuration)]) {
        let objective = self.objective;
        let best = self
            .leader()
            .filter(|(best, _)| best.worst() < 1.0)
            .map(|(best, held)| (best.plan.clone(), held.clone()));
        let Some((plan, held)) = best.or_else(|| plans.first().cloned()) else { return };
        if plan.steps.last().is_none_or(|last| last.at_end.is_empty()) {
            return;
        }
        let is_weak =
            |search: &Self| search.goes_on() && search.best().is_none_or(|best| best.worst() > WEAK);
        let mut last = self.best().map_or(f64::INFINITY, Candidate::worst);
        for time in is_weak(self).then(|| objective.nominal(&held).arrivals(&plan)).into_iter().flatten() {
            let shorter = plans::ending_at(objective.network, &plan, time, &objective.first())
                .filter(|_| is_weak(self));
            let Some(worst) =
                shorter.and_then(|plan| self.attempt(plan, &held, false)).map(|found| found.worst())
            else {
                continue;
            };
            if last < 1.0 && worst > last {
                break;
            }
            last = worst;
        }
    }

    /// Tries a plan under the small-gain rule.
    fn centre(&mut self, plan: &Plan, held: &Configuration) {
        if !self.goes_on() {
            return;
        }
        let objective @ Objective { network, origins, .. } = self.objective;
        let centred =
            |plan| plans::centred(network, &plan, &objective.nominal(held), &objective.first(), origins);
        match self.fitted(plan.clone()).and_then(centred) {
            Ok(plan) => drop(self.attempt(plan, held, false)),
            Err(obstacle) => self.obstacle = Some(obstacle),
        }
    }

    /// Squares prove about what Chebyshev's inequality does, and higher powers see the tails.
    fn raise_power(&mut self) {
        let centred = self.candidates.iter().filter(|(candidate, _)| candidate.plan.centres.is_some());
        let best = centred.reduce(|best, next| if next.0.rank() < best.0.rank() { next } else { best });
        let is_stable = self.estimate.as_ref().is_some_and(|gains| gains.radius < 1.0);
        let Some((mut last, held)) = best.filter(|_| is_stable).cloned() else { return };
        for power in POWERS {
            let plan = Plan { power: Some(power), ..last.plan.clone() };
            let candidate =
                (self.affords(power) && self.goes_on()).then(|| self.attempt(plan, &held, false)).flatten();
            let Some(candidate) = candidate.filter(|candidate| candidate.rank() < last.rank()) else { break };
            last = candidate;
        }
    }

    /// Keeps the instances that others read in ever smaller boxes.
    fn confine(&mut self, plan: &Plan, held: &Configuration) {
        if !self.goes_on() {
            return;
        }
        let (network, nominal) = (self.objective.network, self.objective.nominal(held));
        let is_read = |family: usize, state: usize| {
            let reads = |node: &Node| matches!(node, Node::Member { family: f, state: s, .. } if (*f, *s) == (family, state));
            network.connections.iter().any(|connection| connection.rest.any(&reads))
        };
        let mut last = f64::INFINITY;
        for fraction in plans::fractions(&nominal, &is_read) {
            let plan = plans::confined(plan, &plans::walls(network, &nominal, &is_read, fraction));
            let candidate = self.goes_on().then(|| self.attempt(plan, held, false)).flatten();
            let worst = candidate.map_or(f64::INFINITY, |candidate| candidate.worst());
            if last < 1.0 && worst > last {
                break;
            }
            last = worst;
        }
    }
}
