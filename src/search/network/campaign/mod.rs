//! Tries plans, rules and classes for one first state of the monitor, and keeps the best.

use super::opening::Opening;
use super::perron::{self, Estimate};
use super::plans;
use super::pool::Pool;
use super::poses::Pose;
use super::small_gain::SmallGain;
use super::trial::{Outcome, Trial, jobs, load};
use crate::exact::{Node, Rational, Var};
use crate::network::{MAX_CLASSES, Plan, has_members};
use crate::search::context::{Composition, Context};
use crate::search::{allowed_failure, local};

/// No new plan is begun after this many distinct problems, and no class is split after twice as many.
const MAX_PROBLEMS: usize = 48;
/// A first look with a bound below this is followed up without looking at other plans.
const PROMISING: f64 = 1e-4;
/// So is one that is this low for each instance, however many there are.
const PROMISING_EACH: f64 = 1e-7;
/// One with a bound below this gets the full effort before its classes are split.
const FAIR: f64 = 0.05;
/// The sizes of the boxes that neighbours are tried in.
const FRACTIONS: [f64; 3] = [0.5, 0.25, 0.1];
/// How often all classes are halved to make their instances fit one plant.
const MAX_HALVINGS: usize = 8;
/// Splitting stops once it has twice in a row kept more than this fraction of the bound, or has once
/// doubled the number of problems for that little.
const USEFUL: f64 = 0.6;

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

    /// Takes a first look at each plan under each rule.
    fn explore(&mut self) {
        let (opening, network) = (self.opening, self.opening.network);
        let plans = self.context.timed("tasks", || opening.plans());
        let wired = network.feeds.iter().any(|feed| has_members(&feed.rest));
        let writes_off = |plan: &Plan| plan.classes.iter().any(|class| class.writes_off);
        let composition = self.context.options.composition;
        let goes_on = |campaign: &Self| {
            let promising = campaign
                .best()
                .is_some_and(|best| best.worst() <= PROMISING.max(FAIR.min(PROMISING_EACH * best.load)));
            !campaign.finished() && !promising && campaign.pool.solved() < MAX_PROBLEMS
        };
        if composition != Composition::SmallGain {
            for (plan, held) in &plans {
                if goes_on(self) {
                    self.attempt(plan.clone(), held, false);
                }
            }
        }
        if composition == Composition::SmallGain || wired && composition == Composition::Auto {
            for (plan, held) in plans.iter().filter(|(plan, _)| !writes_off(plan)) {
                if goes_on(self) {
                    let plan = self.fitted(plan.clone()).and_then(|plan| {
                        plans::centred(
                            network,
                            &plan,
                            &opening.nominal(held),
                            &opening.first(),
                            &opening.origins,
                        )
                    });
                    match plan {
                        Ok(plan) => drop(self.attempt(plan, held, false)),
                        Err(obstacle) => self.obstacle = Some(obstacle),
                    }
                }
            }
        }
        if let Some((plan, held)) = plans
            .iter()
            .find(|(plan, _)| !writes_off(plan))
            .filter(|_| wired && composition != Composition::SmallGain && goes_on(self))
        {
            let reads = |family: usize| move |node: &Node| matches!(node, Node::Member { family: read, .. } if *read == family);
            let is_read = |family: usize| network.feeds.iter().any(|feed| feed.rest.any(&reads(family)));
            let nominal = opening.nominal(held);
            for fraction in FRACTIONS {
                if goes_on(self) {
                    let walls = plans::walls(network, &nominal, &is_read, fraction);
                    self.attempt(plans::confined(plan, &walls), held, false);
                }
            }
        }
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

    /// Halves the classes that cost most, as long as their instances differ and it pays. Tells
    /// whether that gave a new best trial.
    fn split(&mut self) -> bool {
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
    fn deepen(&mut self) {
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
}
