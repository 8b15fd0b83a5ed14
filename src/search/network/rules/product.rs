//! The product rule: the disturbance rule, with a product of barriers against each collective hazard.

use super::potential;
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::float::{rounded, to_f64};
use crate::network::{Collective, Count, Network, Plan, Reduction, Total};
use crate::proof::network::{Demands, Product, chernoff, exponential};
use crate::search::network::candidate::{Candidate, ProvedTotal, jobs, results};
use crate::search::network::solver::{Job, LocalSolver, joined};

/// The least a of a Chernoff bound, which stands in for 0.
const LEAST_FLOOR: f64 = 1e-300;

pub struct ProductRule<'a, 's> {
    pub network: &'a Network<'a>,
    pub plan: &'a Plan,
    pub reduction: &'a Reduction,
    pub solver: &'a mut LocalSolver<'s>,
    pub thorough: bool,
}

type Laws = Vec<Option<Vec<Schedule>>>;

impl ProductRule<'_, '_> {
    pub fn solve(mut self, allowed: f64) -> Candidate {
        let (network, plan, reduction) = (self.network, self.plan, self.reduction);
        let share = allowed / (1 + reduction.collectives.len()) as f64;
        let mut laws: Laws = vec![None; plan.classes.len()];
        // Laws that keep an instance out of a count keep it to the plan too, so they are found first.
        let is_steered = reduction.parts.iter().any(|part| !part.problem.plant.inputs.is_empty());
        let first: Vec<_> = (reduction.collectives.iter())
            .map(|collective| is_steered.then(|| self.chernoff(collective, &mut laws, share)).flatten())
            .collect();
        let needed = jobs(plan, reduction, share).into_iter().zip(&reduction.parts).zip(&laws);
        let needed = needed
            .map(|((job, part), laws)| (!part.is_harmless()).then(|| Job { laws: laws.clone(), ..job }));
        let answers = self.solver.solve(&needed.collect::<Vec<_>>(), self.thorough);
        let candidate = Candidate::new(network, plan, reduction, results(plan, reduction, answers));
        if candidate.worst() >= 1.0 {
            return candidate.with_totals(None);
        }
        laws = laws.into_iter().zip(candidate.laws()).map(|(known, found)| known.or(found)).collect();
        let total = |(collective, first): (&Collective, Option<ProvedTotal>)| {
            let suffices =
                |found: &Option<ProvedTotal>| found.as_ref().is_some_and(|found| found.worst() <= share);
            let better = |a: Option<ProvedTotal>, b| {
                a.into_iter().chain(b).min_by(|a, b| a.worst().total_cmp(&b.worst()))
            };
            let mut best = first;
            if !suffices(&best) {
                best = better(best, self.exponential(collective, &laws, share));
            }
            if !suffices(&best) && !is_steered {
                best = better(best, self.chernoff(collective, &mut laws, share));
            }
            best
        };
        let totals = reduction.collectives.iter().zip(first).map(total).collect();
        candidate.with_totals(totals)
    }

    /// Each instance's chance of ever being counted, under the `laws` that it has. The others get theirs.
    fn chernoff(&mut self, collective: &Collective, laws: &mut Laws, allowed: f64) -> Option<ProvedTotal> {
        let Total::Count(count) = &collective.total else { return None };
        let enough = chance_for(count, allowed);
        let job = |(problem, laws): (&Option<_>, &Option<_>)| {
            Some(Job { laws: laws.clone(), ..Job::new(problem.clone()?, enough) })
        };
        let jobs: Vec<_> = collective.problems.iter().zip(&*laws).map(job).collect();
        let found: Vec<_> =
            self.solver.solve(&jobs, self.thorough).into_iter().map(|answer| answer?.ok()).collect();
        let chances = |origin: usize| -> Vec<Rational> {
            found
                .iter()
                .map(|found| found.as_ref().map_or(Rational::ONE, |found| found.bounds[origin].clone()))
                .collect()
        };
        let origins = 0..self.reduction.parts[0].problem.starts.len();
        let mean = |origin: usize| {
            let counted = self
                .plan
                .classes
                .iter()
                .zip(chances(origin))
                .filter(|(class, _)| count.instances.covers(class.instances));
            counted.map(|(class, chance)| class.instances.count() as f64 * to_f64(&chance)).sum::<f64>()
                / count.instances.count() as f64
        };
        let floor = rounded(best_floor(count, origins.clone().map(mean).fold(0.0, f64::max)), 4);
        let risks = origins.map(|origin| chernoff(self.plan, count, &floor, &chances(origin))).collect();
        for (laws, found) in laws.iter_mut().zip(&found) {
            *laws = laws.take().or_else(|| Some(found.as_ref()?.laws.clone()));
        }
        Some(ProvedTotal { product: Product::Chernoff { floor, locals: Vec::new() }, found, risks })
    }

    fn exponential(&self, collective: &Collective, laws: &Laws, allowed: f64) -> Option<ProvedTotal> {
        let classes = self.plan.classes.iter().zip(&self.reduction.parts).zip(laws);
        let demands = classes.map(|((class, part), laws)| {
            // A harmless class has no laws unless some Chernoff bound is kept.
            let schedule = laws.as_ref().filter(|_| !part.is_harmless()).map(|laws| joined(laws));
            Demands::new(self.network, &collective.total, class.instances, &part.problem, schedule.as_ref())
        });
        let demands: Vec<_> = demands.collect::<Result<_, _>>().ok()?;
        let mut best: Option<ProvedTotal> = None;
        for product in potential::products(self.plan, collective, &demands, allowed) {
            let Product::Exponential { rate, scale, potentials } = &product else { continue };
            let origins = 0..self.reduction.parts[0].problem.starts.len();
            let risks = origins
                .map(|origin| exponential(self.plan, collective, (rate, scale), potentials, origin))
                .collect();
            let next = ProvedTotal { product, found: Vec::new(), risks };
            best = best.into_iter().chain([next]).min_by(|a, b| a.worst().total_cmp(&b.worst()));
            if best.as_ref().is_some_and(|best| best.worst() <= allowed) || self.solver.is_stopped() {
                break;
            }
        }
        best
    }
}

/// The a that makes Chernoff's bound least when each instance has this chance.
fn best_floor(count: &Count, chance: f64) -> f64 {
    let share = count.at_least as f64 / count.instances.count() as f64;
    if chance >= share { 1.0 } else { (chance * (1.0 - share) / (share * (1.0 - chance))).max(LEAST_FLOOR) }
}

/// The chance for each instance at which Chernoff's bound is about `allowed`.
fn chance_for(count: &Count, allowed: f64) -> f64 {
    let (size, at_least) = (count.instances.count() as f64, count.at_least as f64);
    let exponent = |chance: f64| {
        let floor = best_floor(count, chance);
        size * (floor + (1.0 - floor) * chance).ln() - (size - at_least) * floor.ln()
    };
    let chances = (1..).map(|k: i32| at_least / size * (-(f64::from(k) / 50.0).powi(2)).exp());
    chances
        .take_while(|chance| *chance > 0.0)
        .find(|&chance| exponent(chance) < (allowed / 2.0).ln())
        .unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Condition;
    use crate::network::Instances;

    #[test]
    fn the_chance_that_is_asked_of_an_instance_is_near_what_the_binomial_allows() {
        let instances = Instances { family: 0, start: 0, end: 100 };
        let count = |at_least| Count { instances, at_least, each: Condition::And(Vec::new()) };
        // 0.871¹⁰⁰ is 1e-6, and at least 20 of 100 have that chance where each has 0.056.
        assert!((0.85..0.871).contains(&chance_for(&count(100), 1e-6)));
        assert!((0.04..0.056).contains(&chance_for(&count(20), 1e-6)));
    }
}
