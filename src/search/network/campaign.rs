//! Tries plans, rules and classes for one first state of the monitor, and keeps the best.

use super::itinerary::{Itinerary, itineraries};
use super::nominal::Nominal;
use super::perron::{self, Estimate};
use super::plans::{self, Tolerance};
use super::pool::Pool;
use super::poses::{Pose, literals};
use super::small_gain::SmallGain;
use super::trial::{Outcome, Trial, jobs};
use crate::exact::{Node, Var};
use crate::model::OnExit;
use crate::network::{MAX_CLASSES, Network, Plan, States, has_members};
use crate::search::context::{Composition, Context};

/// No new plan is begun after this many distinct problems, and no class is split after twice as many.
const MAX_PROBLEMS: usize = 48;
/// A first look with a bound below this is followed up without looking at other plans.
const PROMISING: f64 = 1e-4;
/// One with a bound below this gets the full effort before its classes are split.
const FAIR: f64 = 0.05;
/// The sizes of the boxes that neighbours are tried in.
const FRACTIONS: [f64; 3] = [0.5, 0.25, 0.1];
/// How often all classes are halved to make their instances fit one plant.
const MAX_HALVINGS: usize = 8;
/// Splitting stops once it has twice in a row kept more than this fraction of the bound, or has once
/// doubled the number of problems for that little.
const USEFUL: f64 = 0.6;

/// Runs that begin in one state of the monitor.
pub struct Opening<'a> {
    pub network: &'a Network<'a>,
    pub state: usize,
    /// The start regions that can lead there.
    pub starts: Vec<usize>,
}

impl Opening<'_> {
    pub fn first(&self) -> States {
        States::from([self.state])
    }

    /// Plans under the disturbance rule, the most promising first, each with the place that it holds.
    pub fn plans(&self) -> Vec<(Plan, Pose)> {
        let network = self.network;
        let start = Pose::at_start(network, &self.starts);
        // Where leaving the domain fails, one instance can spoil everything anyway.
        let tolerances = match network.model.spec.on_exit {
            OnExit::Fail => &[Tolerance::None, Tolerance::Full][..],
            OnExit::Stop => &[Tolerance::WriteOff, Tolerance::Full, Tolerance::None],
        };
        let mut found = Vec::<(Plan, Pose)>::new();
        for itinerary in itineraries(network, self.state, &start) {
            let held = self.held(&itinerary).unwrap_or_else(|| start.clone());
            for &tolerance in tolerances {
                let plan = Some(plans::plan(network, &itinerary, tolerance));
                let plan = plan
                    .and_then(|plan| plans::untied(network, plan, &|| self.nominal(&held), &self.first()));
                if let Some(plan) = plan.filter(|plan| found.iter().all(|(known, _)| known != plan)) {
                    found.push((plan, held.clone()));
                }
            }
        }
        found
    }

    fn held(&self, Itinerary(legs): &Itinerary) -> Option<Pose> {
        let last = legs.last()?;
        Pose::arranged(self.network, &literals(&last.throughout), &last.at_end)
    }

    pub fn nominal(&self, held: &Pose) -> Nominal<'_> {
        Nominal::new(self.network, &Pose::at_start(self.network, &self.starts), held)
    }
}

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
        let pool = Pool::new(context);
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
        // A good first look gains more from a higher degree than from more classes.
        if campaign.best().is_some_and(|best| best.worst() < FAIR) {
            campaign.deepen();
        }
        if campaign.split() || !campaign.deepened {
            campaign.deepen();
        }
        campaign
    }

    /// The earliest of the best.
    pub fn best(&self) -> Option<&Trial> {
        self.leader().map(|(trial, _)| trial)
    }

    fn leader(&self) -> Option<&(Trial, Pose)> {
        self.trials.iter().reduce(|best, next| if next.0.rank() < best.0.rank() { next } else { best })
    }

    fn finished(&self) -> bool {
        self.context.stopped() || self.best().is_some_and(|best| best.worst() <= self.allowed)
    }

    /// Takes a first look at each plan under each rule.
    fn explore(&mut self) {
        let (opening, network) = (self.opening, self.opening.network);
        let plans = self.context.timed("tasks", || opening.plans());
        let wired = network.feeds.iter().any(|feed| has_members(&feed.rest));
        let writes_off = |plan: &Plan| plan.classes.iter().any(|class| class.writes_off);
        let composition = self.context.options.composition;
        let goes_on = |campaign: &Self| {
            let promising = campaign.best().is_some_and(|best| best.worst() <= PROMISING);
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
                            &opening.starts,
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
                    self.attempt(plans::confined(network, plan, &nominal, &is_read, fraction), held, false);
                }
            }
        }
    }

    /// Halves the classes while their instances are too unlike to share a plant.
    fn fitted(&self, mut plan: Plan) -> Result<Plan, String> {
        let Opening { network, starts, .. } = self.opening;
        let mut fault = network.reduce(&plan, &self.opening.first(), starts).err();
        let unlike = network
            .model
            .families
            .iter()
            .any(|family| family.arguments.iter().any(|argument| argument.uses(Var::Index(0))));
        for _ in 0..if unlike { MAX_HALVINGS } else { 0 } {
            if fault.is_some() && 2 * plan.classes.len() <= MAX_CLASSES {
                plan = plans::divided(&plan, |_, run| plans::halves(run));
                fault = network.reduce(&plan, &self.opening.first(), starts).err();
            }
        }
        fault.map_or(Ok(plan), Err)
    }

    fn attempt(&mut self, plan: Plan, held: &Pose, thorough: bool) -> Option<Trial> {
        let Opening { network, starts, .. } = self.opening;
        let reduce = |plan: Plan| {
            network.reduce(&plan, &self.opening.first(), starts).map(|reduction| (plan, reduction))
        };
        let reduced =
            self.context.timed("tasks", || reduce(plan.clone()).or_else(|_| reduce(self.fitted(plan)?)));
        let (plan, reduction) = &reduced.map_err(|obstacle| self.obstacle = Some(obstacle)).ok()?;
        let trial = if plan.centres.is_some() {
            let estimate = perron::estimate(network, plan, reduction, &self.opening.nominal(held));
            let trial = SmallGain { network, plan, reduction, estimate: &estimate }.solve(
                &mut self.pool,
                self.allowed,
                thorough,
            );
            self.estimate.get_or_insert(estimate);
            trial
        } else {
            let needed = jobs(plan, reduction, self.allowed).into_iter().zip(&reduction.parts);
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
        let Opening { network, starts, .. } = self.opening;
        let parts = |plan: &Plan| Some(network.reduce(plan, &self.opening.first(), starts).ok()?.parts);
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
