//! First looks at plans: under each rule, in each power and in boxes of each size.

use super::{Campaign, FAIR, MAX_PROBLEMS};
use crate::exact::Node;
use crate::network::{Plan, has_members};
use crate::search::context::Composition;
use crate::search::network::opening::Opening;
use crate::search::network::plans;
use crate::search::network::poses::Pose;
use crate::search::network::trial::Trial;

/// A first look with a bound below this is followed up without looking at other plans.
const PROMISING: f64 = 1e-4;
/// So is one that is this low for each instance, however many there are.
const PROMISING_EACH: f64 = 1e-7;
/// The powers that the small-gain rule is tried in after the square, while each does better.
const POWERS: [u32; 3] = [4, 8, 12];

impl Campaign<'_> {
    /// Whether another plan deserves a first look.
    fn goes_on(&self) -> bool {
        let is_promising = |best: &Trial| best.worst() <= PROMISING.max(FAIR.min(PROMISING_EACH * best.load));
        !self.finished() && !self.best().is_some_and(is_promising) && self.pool.solved() < MAX_PROBLEMS
    }

    /// Takes a first look at each plan under each rule.
    pub(super) fn explore(&mut self) {
        let (opening, composition) = (self.opening, self.context.options.composition);
        let mut plans = self.context.timed("tasks", || opening.plans());
        let wired = opening.network.feeds.iter().any(|feed| has_members(&feed.rest));
        for (plan, held) in plans.iter().filter(|_| composition != Composition::SmallGain) {
            if self.goes_on() {
                self.attempt(plan.clone(), held, false);
            }
        }
        plans.retain(|(plan, _)| !plan.classes.iter().any(|class| class.writes_off));
        if composition == Composition::SmallGain || wired && composition == Composition::Auto {
            plans.iter().for_each(|(plan, held)| self.centre(plan, held));
            self.raise_power();
        }
        if let Some((plan, held)) = plans.first().filter(|_| wired && composition != Composition::SmallGain) {
            self.confine(plan, held);
        }
    }

    /// Tries a plan under the small-gain rule.
    fn centre(&mut self, plan: &Plan, held: &Pose) {
        if !self.goes_on() {
            return;
        }
        let opening @ Opening { network, origins, .. } = self.opening;
        let centred =
            |plan| plans::centred(network, &plan, &opening.nominal(held), &opening.first(), origins);
        match self.fitted(plan.clone()).and_then(centred) {
            Ok(plan) => drop(self.attempt(plan, held, false)),
            Err(obstacle) => self.obstacle = Some(obstacle),
        }
    }

    /// Squares prove about what Chebyshev's inequality does, and higher powers see the tails.
    fn raise_power(&mut self) {
        let centred = self.trials.iter().filter(|(trial, _)| trial.plan.centres.is_some());
        let best = centred.reduce(|best, next| if next.0.rank() < best.0.rank() { next } else { best });
        let is_stable = self.estimate.as_ref().is_some_and(|gains| gains.radius < 1.0);
        let Some((mut last, held)) = best.filter(|_| is_stable).cloned() else { return };
        for power in POWERS {
            let plan = Plan { power: Some(power), ..last.plan.clone() };
            let trial =
                (self.affords(power) && self.goes_on()).then(|| self.attempt(plan, &held, false)).flatten();
            let Some(trial) = trial.filter(|trial| trial.rank() < last.rank()) else { break };
            last = trial;
        }
    }

    /// Keeps the instances that others read in ever smaller boxes.
    fn confine(&mut self, plan: &Plan, held: &Pose) {
        if !self.goes_on() {
            return;
        }
        let (network, nominal) = (self.opening.network, self.opening.nominal(held));
        let reads = |family: usize| move |node: &Node| matches!(node, Node::Member { family: read, .. } if *read == family);
        let is_read = |family: usize| network.feeds.iter().any(|feed| feed.rest.any(&reads(family)));
        let mut last = f64::INFINITY;
        for fraction in plans::fractions(&nominal, &is_read) {
            let plan = plans::confined(plan, &plans::walls(network, &nominal, &is_read, fraction));
            let trial = self.goes_on().then(|| self.attempt(plan, held, false)).flatten();
            let worst = trial.map_or(f64::INFINITY, |trial| trial.worst());
            if last < 1.0 && worst > last {
                break;
            }
            last = worst;
        }
    }
}
