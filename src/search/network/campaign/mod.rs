//! Tries plans, rules and classes for one first state of the monitor, and keeps the best.

mod explore;
mod refine;

use super::opening::Opening;
use super::perron::{self, Estimate};
use super::plans;
use super::pool::Pool;
use super::poses::Pose;
use super::small_gain::SmallGain;
use super::trial::{Outcome, Trial, jobs, load};
use crate::exact::{Rational, Var};
use crate::network::{MAX_CLASSES, Plan};
use crate::search::context::Context;
use crate::search::{allowed_failure, local};

/// No new plan is begun after this many distinct problems, and no class is split after twice as many.
const MAX_PROBLEMS: usize = 48;
/// One with a bound below this gets the full effort before its classes are split.
const FAIR: f64 = 0.05;
/// How often all classes are halved to make their instances fit one plant.
const MAX_HALVINGS: usize = 8;

pub struct Campaign<'a> {
    pub opening: &'a Opening<'a>,
    context: &'a Context<'a>,
    /// The bound at which the search stops.
    allowed: f64,
    pool: Pool<'a>,
    /// Told of each better trial.
    progress: &'a (dyn Fn(&Trial) + Sync),
    /// In the order of their making, each with the place that its plan holds.
    trials: Vec<(Trial, Pose)>,
    /// Whether a plan has had the full effort.
    deepened: bool,
    /// The gains of the first plan that was tried under the small-gain rule.
    pub estimate: Option<Estimate>,
    /// Why a plan could not be reduced to local problems.
    pub obstacle: Option<String>,
}

impl<'a> Campaign<'a> {
    pub fn run(
        opening: &'a Opening<'a>,
        context: &'a Context<'a>,
        allowed: f64,
        progress: &'a (dyn Fn(&Trial) + Sync),
    ) -> Self {
        let pool = Pool::new(context, opening);
        let mut campaign = Self {
            opening,
            context,
            allowed,
            pool,
            progress,
            trials: Vec::new(),
            deepened: false,
            estimate: None,
            obstacle: None,
        };
        campaign.explore();
        // A handover is an extra, and not worth a long search in the dark.
        if opening.is_steady && campaign.result().is_none() {
            return campaign;
        }
        // A good first look gains more from a higher degree than from more classes.
        if campaign.best().is_some_and(|best| best.worst() < FAIR) {
            campaign.deepen();
        }
        if opening.given.is_none() && campaign.split() || !campaign.deepened {
            campaign.deepen();
        }
        campaign.deepen_in_a_higher_power();
        campaign
    }

    /// The earliest of the best.
    pub fn best(&self) -> Option<&Trial> {
        self.leader().map(|(trial, _)| trial)
    }

    /// The best, if it bounds failure below 1 from some origin.
    pub fn result(&self) -> Option<Trial> {
        self.best()
            .filter(|trial| trial.failures.iter().flatten().any(|failure| *failure < Rational::ONE))
            .cloned()
    }

    fn leader(&self) -> Option<&(Trial, Pose)> {
        self.trials.iter().reduce(|best, next| if next.0.rank() < best.0.rank() { next } else { best })
    }

    /// Without a target, no instance is pressed below what rounding allows, so that more of them
    /// cost no more.
    fn enough(&self, load: f64) -> f64 {
        let has_target = allowed_failure(self.opening.network.model, self.context).is_some();
        if has_target { self.allowed } else { self.allowed.max(FAIR.min(local::NEGLIGIBLE * load)) }
    }

    fn finished(&self) -> bool {
        self.context.stopped() || self.best().is_some_and(|best| best.worst() <= self.enough(best.load))
    }

    fn affords(&self, power: u32) -> bool {
        self.context.options.degree.is_none_or(|degree| degree >= power as usize)
    }

    /// Halves the classes while their instances are too unlike to share a plant.
    fn fitted(&self, mut plan: Plan) -> Result<Plan, String> {
        let Opening { network, origins, .. } = self.opening;
        let mut fault = network.reduce(&plan, &self.opening.first(), origins).err();
        let unlike = network
            .model
            .families
            .iter()
            .any(|family| family.arguments.iter().any(|argument| argument.uses(Var::Index(0))));
        for _ in 0..if unlike { MAX_HALVINGS } else { 0 } {
            if fault.is_some() && 2 * plan.classes.len() <= MAX_CLASSES {
                plan = plans::divided(&plan, |_, run| plans::halves(run));
                fault = network.reduce(&plan, &self.opening.first(), origins).err();
            }
        }
        fault.map_or(Ok(plan), Err)
    }

    fn attempt(&mut self, plan: Plan, held: &Pose, thorough: bool) -> Option<Trial> {
        let Opening { network, origins, .. } = self.opening;
        let reduce = |plan: Plan| {
            network.reduce(&plan, &self.opening.first(), origins).map(|reduction| (plan, reduction))
        };
        let reduced =
            self.context.timed("tasks", || reduce(plan.clone()).or_else(|_| reduce(self.fitted(plan)?)));
        let (plan, reduction) = &reduced.map_err(|obstacle| self.obstacle = Some(obstacle)).ok()?;
        if self.opening.given.is_some_and(|given| given.trial.plan.classes.len() != plan.classes.len()) {
            return None;
        }
        let enough = self.enough(load(plan, reduction));
        let trial = if plan.centres.is_some() {
            let estimate = perron::estimate(network, plan, reduction, &self.opening.nominal(held));
            let trial = SmallGain { network, plan, reduction, estimate: &estimate }.solve(
                &mut self.pool,
                enough,
                thorough,
            );
            self.estimate.get_or_insert(estimate);
            trial
        } else {
            let needed = jobs(plan, reduction, enough).into_iter().zip(&reduction.parts);
            let jobs: Vec<_> = needed.map(|(job, part)| (!part.is_harmless()).then_some(job)).collect();
            let answers = plan.classes.iter().zip(&reduction.parts).zip(self.pool.solve(&jobs, thorough));
            let outcomes = answers.map(|((class, part), answer)| Outcome::new(class, part, answer));
            Trial::new(network, plan, reduction, outcomes.collect())
        };
        if self.best().is_none_or(|best| trial.rank() < best.rank()) {
            (self.progress)(&trial);
        }
        self.trials.push((trial.clone(), held.clone()));
        Some(trial)
    }
}
