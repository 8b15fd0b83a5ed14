//! Tries plans, rules and classes for one first state of the monitor, and keeps the best.

mod explore;
mod refine;

use crate::exact::{Rational, Var};
use crate::network::{MAX_CLASSES, Obstacle, Plan};
use crate::search::context::Context;
use crate::search::network::candidate::{Candidate, load};
use crate::search::network::objective::Objective;
use crate::search::network::planning::configurations::Configuration;
use crate::search::network::planning::plans;
use crate::search::network::rules::disturbance;
use crate::search::network::rules::gain_matrix::{self, Estimate};
use crate::search::network::rules::product::ProductRule;
use crate::search::network::rules::small_gain::SmallGain;
use crate::search::network::settings::{FAIR, MAX_HALVINGS, WEAK_LOOK};
use crate::search::network::solver::LocalSolver;
use crate::search::{allowed_failure, local};

pub struct PlanSearch<'a> {
    pub objective: &'a Objective<'a>,
    context: &'a Context<'a>,
    /// The bound at which the search stops.
    allowed: f64,
    solver: LocalSolver<'a>,
    /// Told of each better candidate.
    progress: &'a (dyn Fn(&Candidate) + Sync),
    /// In the order of their making, each with the place that its plan holds.
    candidates: Vec<(Candidate, Configuration)>,
    /// Whether a plan has had the full effort.
    deepened: bool,
    /// The gains of the first plan that was tried under the small-gain rule.
    pub estimate: Option<Estimate>,
    /// Why a plan could not be reduced to local problems.
    pub obstacle: Option<Obstacle>,
}

impl<'a> PlanSearch<'a> {
    pub fn run(
        objective: &'a Objective<'a>,
        context: &'a Context<'a>,
        allowed: f64,
        progress: &'a (dyn Fn(&Candidate) + Sync),
    ) -> Self {
        let laws = objective.given.map(|given| given.candidate.laws()).unwrap_or_default();
        let solver = LocalSolver::new(context, objective.is_steady, laws);
        let mut search = Self {
            objective,
            context,
            allowed,
            solver,
            progress,
            candidates: Vec::new(),
            deepened: false,
            estimate: None,
            obstacle: None,
        };
        search.explore();
        // A handover is an extra, and not worth a long search in the dark.
        if objective.is_steady && search.result().is_none() {
            return search;
        }
        if context.is_hasty && search.best().is_none_or(|best| best.worst() >= WEAK_LOOK) {
            return search;
        }
        // A good first look gains more from a higher degree than from more classes.
        if search.best().is_some_and(|best| best.worst() < FAIR) {
            search.deepen();
        }
        if objective.given.is_none() && search.split() || !search.deepened {
            search.deepen();
        }
        search.deepen_in_a_higher_power();
        search
    }

    /// The earliest of the best.
    pub fn best(&self) -> Option<&Candidate> {
        self.leader().map(|(candidate, _)| candidate)
    }

    /// The best, if it bounds failure below 1 from some origin.
    pub fn result(&self) -> Option<Candidate> {
        self.best()
            .filter(|candidate| candidate.failures.iter().flatten().any(|failure| *failure < Rational::ONE))
            .cloned()
    }

    fn leader(&self) -> Option<&(Candidate, Configuration)> {
        self.candidates.iter().reduce(|best, next| if next.0.rank() < best.0.rank() { next } else { best })
    }

    /// Without a target, no instance is pressed below what rounding allows, so that more of them
    /// cost no more.
    fn enough(&self, load: f64) -> f64 {
        let has_target = allowed_failure(self.objective.network.model, self.context).is_some();
        if has_target { self.allowed } else { self.allowed.max(FAIR.min(local::NEGLIGIBLE * load)) }
    }

    fn finished(&self) -> bool {
        self.context.stopped() || self.best().is_some_and(|best| best.worst() <= self.enough(best.load))
    }

    fn affords(&self, power: u32) -> bool {
        self.context.options.degree.is_none_or(|degree| degree >= power as usize)
    }

    /// Halves the classes while their instances are too unlike to share a plant.
    fn fitted(&self, mut plan: Plan) -> Result<Plan, Obstacle> {
        let Objective { network, origins, .. } = self.objective;
        let mut fault = network.reduce(&plan, &self.objective.first(), origins).err();
        let unlike = network
            .model
            .families
            .iter()
            .any(|family| family.arguments.iter().any(|argument| argument.uses(Var::Index(0))));
        for _ in 0..if unlike { MAX_HALVINGS } else { 0 } {
            if fault.is_some() && 2 * plan.classes.len() <= MAX_CLASSES {
                plan = plans::divided(&plan, |_, run| plans::halves(run));
                fault = network.reduce(&plan, &self.objective.first(), origins).err();
            }
        }
        fault.map_or(Ok(plan), Err)
    }

    fn attempt(&mut self, plan: Plan, held: &Configuration, thorough: bool) -> Option<Candidate> {
        let Objective { network, origins, .. } = self.objective;
        let reduce = |plan: Plan| {
            network.reduce(&plan, &self.objective.first(), origins).map(|reduction| (plan, reduction))
        };
        let reduced =
            self.context.timed("tasks", || reduce(plan.clone()).or_else(|_| reduce(self.fitted(plan)?)));
        let (plan, reduction) = &reduced.map_err(|obstacle| self.obstacle = Some(obstacle)).ok()?;
        if self.objective.given.is_some_and(|given| given.candidate.plan.classes.len() != plan.classes.len())
        {
            return None;
        }
        let enough = self.enough(load(plan, reduction));
        let candidate = if plan.centres.is_some() {
            let estimate = gain_matrix::estimate(network, plan, reduction, &self.objective.nominal(held));
            let candidate = SmallGain { network, plan, reduction, estimate: &estimate }.solve(
                &mut self.solver,
                enough,
                thorough,
            );
            self.estimate.get_or_insert(estimate);
            candidate
        } else if !reduction.collectives.is_empty() {
            ProductRule { network, plan, reduction, solver: &mut self.solver, thorough }.solve(enough)
        } else {
            disturbance::solve(network, plan, reduction, &mut self.solver, enough, thorough)
        };
        if self.best().is_none_or(|best| candidate.rank() < best.rank()) {
            (self.progress)(&candidate);
        }
        self.candidates.push((candidate.clone(), held.clone()));
        Some(candidate)
    }
}
