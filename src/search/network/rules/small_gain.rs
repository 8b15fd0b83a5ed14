//! Gains and weights that meet the small-gain condition.
//!
//! The wires' draws are fixed up to one common factor. Each class is first solved with only the ratios
//! of its gains constrained, and its weight then scales it to that factor. A class that this does not
//! suit is solved again for the factor itself.

use super::gain_matrix::Estimate;
use crate::exact::Rational;
use crate::float::{exactly, rounded, to_f64};
use crate::network::{Network, Plan, Port, Reduction, Subproblem};
use crate::search::network::candidate::{Candidate, ClassResult, jobs, results};
use crate::search::network::settings::{GAIN_DIGITS, GAIN_MARGIN, MAX_OVERWEIGHT};
use crate::search::network::solver::{Job, LocalSolver};

pub struct SmallGain<'a> {
    pub network: &'a Network<'a>,
    pub plan: &'a Plan,
    pub reduction: &'a Reduction,
    pub estimate: &'a Estimate,
}

/// For one class: per supply of an internal input, the most that it may draw, and per supply of a
/// state, the least that it must dissipate. Each is a position among the supplies and an amount.
struct Budget {
    demands: Vec<(usize, f64)>,
    loads: Vec<(usize, f64)>,
}

/// Rounded, so that nearly equal problems are solved once.
fn short(value: f64) -> f64 {
    to_f64(&rounded(value, GAIN_DIGITS))
}

impl SmallGain<'_> {
    pub fn solve(&self, solver: &mut LocalSolver, allowed: f64, thorough: bool) -> Candidate {
        let (plan, parts) = (self.plan, &self.reduction.parts);
        let plain = jobs(plan, self.reduction, allowed);
        let demands: Vec<Rational> = self.estimate.demands.iter().copied().map(exactly).collect();
        let budgets: Vec<Budget> = (0..parts.len()).map(|class| self.budget(class, &demands)).collect();
        let leads = |class: usize| !parts[class].is_harmless() && !budgets[class].demands.is_empty();
        let free: Vec<_> = (0..parts.len())
            .map(|k| leads(k).then(|| self.in_proportion(k, &plain[k], &budgets[k])))
            .collect();
        let first = results(plan, self.reduction, solver.solve(&free, thorough));
        if first.iter().any(|result| matches!(result, ClassResult::Failed(_))) {
            return Candidate::new(self.network, plan, self.reduction, first);
        }
        // Per class, the least factor that its first barrier fits.
        let factor = |(result, budget): (&ClassResult, &Budget)| {
            let ClassResult::Proved { weight, found } = result else { return 0.0 };
            let needs = budget
                .demands
                .iter()
                .map(|&(k, demand)| to_f64(&(weight * &found.proof.gains()[k])) / demand);
            needs.fold(0.0, f64::max)
        };
        let factors: Vec<f64> = first.iter().zip(&budgets).map(factor).collect();
        let cost = |class: &usize| first[*class].cost(&plan.classes[*class]);
        let costliest =
            (0..parts.len()).max_by(|a, b| cost(a).total_cmp(&cost(b))).map_or(0.0, |class| factors[class]);
        let largest = factors.iter().copied().fold(0.0, f64::max);
        let mut with_factor = |common: f64| {
            let fits = |class: usize| leads(class) && factors[class] > 0.0 && factors[class] <= common;
            let job = |class: usize| {
                let idle = parts[class].is_harmless() && (budgets[class].loads.is_empty() || common == 0.0);
                let settled = fits(class) && common <= MAX_OVERWEIGHT * factors[class];
                (!idle && !settled).then(|| self.within_budget(class, &plain[class], &budgets[class], common))
            };
            let jobs: Vec<_> = (0..parts.len()).map(job).collect();
            let mut results = results(plan, self.reduction, solver.solve(&jobs, thorough));
            for (k, class) in plan.classes.iter().enumerate().filter(|(k, _)| fits(*k)) {
                let ClassResult::Proved { weight, found } = &first[k] else { continue };
                let scaled = ClassResult::Proved {
                    weight: weight * rounded(common / factors[k], GAIN_DIGITS + 1),
                    found: found.clone(),
                };
                if jobs[k].is_none() || scaled.cost(class) <= MAX_OVERWEIGHT * results[k].cost(class) {
                    results[k] = scaled;
                }
            }
            Candidate::new(self.network, plan, self.reduction, results)
        };
        let candidate = with_factor(largest);
        if candidate.worst() <= allowed || largest <= 1.1 * costliest {
            return candidate;
        }
        let other = with_factor(costliest);
        if other.rank() < candidate.rank() { other } else { candidate }
    }

    fn budget(&self, class: usize, demands: &[Rational]) -> Budget {
        let instances = self.plan.classes[class].instances;
        let mut budget = Budget { demands: Vec::new(), loads: Vec::new() };
        for (position, port) in self.reduction.parts[class].ports.iter().enumerate() {
            let scale = to_f64(&self.reduction.parts[class].scales[position]);
            match *port {
                Port::Internal(internal) => {
                    let connections = self
                        .network
                        .connections_into(instances)
                        .filter(|(_, connection)| connection.internal == internal);
                    budget.demands.push((
                        position,
                        connections
                            .map(|(connection, _)| self.estimate.demands[connection])
                            .fold(1.0, f64::min)
                            / scale,
                    ));
                }
                Port::State(state) => budget.loads.push((
                    position,
                    GAIN_MARGIN * to_f64(&self.reduction.load(instances, state, demands)) / scale,
                )),
            }
        }
        budget
    }

    /// Each dissipation is at least each draw, both measured in their budgets.
    fn in_proportion(&self, class: usize, plain: &Job, budget: &Budget) -> Job {
        let mut job = plain.clone();
        for &(input, demand) in &budget.demands {
            for &(state, load) in &budget.loads {
                let mut coefficients = vec![0.0; job.problem.supplies.len()];
                (coefficients[state], coefficients[input]) = (1.0, -short(load / demand));
                job.sides.push((coefficients, 0.0));
            }
        }
        // A class that feeds itself pays for its own draws. Others must be told what theirs cost.
        let instances = self.plan.classes[class].instances;
        let own = self.reduction.links.iter().any(|link| {
            link.sources.intersect(instances).is_some()
                && self.network.connections[link.connection].targets.covers(instances)
        });
        if !own {
            let Subproblem { ports, scales, .. } = &self.reduction.parts[class];
            let cost = |(port, scale): (&Port, &Rational)| self.price(class, *port) * to_f64(scale);
            job.gain_costs = ports.iter().zip(scales).map(cost).collect();
        }
        job
    }

    /// About the integral over time of a supply.
    fn price(&self, class: usize, port: Port) -> f64 {
        let instances = self.plan.classes[class].instances;
        // As for a normal distribution.
        let (half, horizon) = (self.plan.power() / 2, to_f64(&self.network.end()));
        let in_power = |energy: f64| {
            (1..half).fold(energy, |moment, k| moment * f64::from(2 * k + 1) * energy / horizon)
        };
        let energy = self.reduction.links.iter().map(|link| {
            let connection = &self.network.connections[link.connection];
            if port != Port::Internal(connection.internal)
                || connection.targets.intersect(instances).is_none()
            {
                return 0.0;
            }
            let sources = self.plan.classes.iter().zip(&self.estimate.responses);
            let each = sources.filter_map(|(source, response)| {
                Some(
                    link.sources.intersect(source.instances)?.count() as f64
                        * in_power(response.energy[link.state]),
                )
            });
            to_f64(&link.gain) * each.sum::<f64>() / connection.targets.count() as f64
        });
        to_f64(&rounded(energy.sum(), 2))
    }

    fn within_budget(&self, class: usize, plain: &Job, budget: &Budget, common: f64) -> Job {
        let (mut job, scale) = (plain.clone(), common / to_f64(&self.plan.classes[class].unit));
        let bounds = budget
            .demands
            .iter()
            .map(|bound| (-1.0, bound))
            .chain(budget.loads.iter().map(|bound| (1.0, bound)));
        for (sign, &(position, amount)) in bounds {
            let mut coefficients = vec![0.0; job.problem.supplies.len()];
            coefficients[position] = sign;
            job.sides.push((coefficients, -sign * short(scale * amount)));
        }
        job
    }
}
