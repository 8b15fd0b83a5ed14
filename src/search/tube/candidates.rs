//! Tries operating points and planned motions for the starts that share one tube, and keeps the best.

use super::algebra::Vector;
use super::design::Design;
use super::distance::Probe;
use super::fit::StartBox;
use super::guide::{Manner, longest_step};
use super::nominal::Nominal;
use super::plant::Plant;
use super::route::{Leg, Route, routes};
use super::settings::{
    BRISK_PACES, FAR_LEVEL, FREQUENT, GOOD, HEAVY_START, HOPELESS_LEVEL, HURRIED, MANY_STEPS, MAX_LEVEL,
    MOVING_STATES, NEAR_LEVEL, PACES, PESSIMISM, PLAN_ROUNDS, POLISH, POLISHED_LEVEL, REST_MARGIN,
    RISK_MARGIN, SECOND_EFFORT, SETTLED_START, SMALL_START, SPARE_LEVELS, USEFUL_LEVEL,
};
use super::trajectory::Planner;
use super::tuning::Tuning;
use crate::controller::Schedule;
use crate::exact::{Interval, Rational};
use crate::float::{ends, to_f64};
use crate::proof::tube::certificate::Tube;
use crate::proof::tube::{self, TubeProof};
use crate::search::context::Context;
use crate::search::local::Goal;
use crate::tasks::{Problem, Value};

pub struct Search<'a> {
    problem: &'a Problem,
    starts: &'a [usize],
    goal: &'a Goal<'a>,
    context: &'a Context<'a>,
    start: StartBox,
    routes: Vec<Route>,
    /// A risk that is not worth improving.
    enough: f64,
    /// Whether polynomial barriers will be tried next, and are likely to do well.
    has_polynomials: bool,
    best: Option<Candidate>,
}

#[derive(Clone)]
pub struct Candidate {
    pub schedule: Schedule,
    /// There if the checker accepts it, with its bound from each start.
    pub tube: Option<(Tube, Vec<Rational>)>,
    /// Above 1 for laws that are not proved: the higher, the less promising.
    pub risk: f64,
}

impl<'a> Search<'a> {
    pub fn new(
        problem: &'a Problem,
        starts: &'a [usize],
        goal: &'a Goal,
        context: &'a Context,
        has_polynomials: bool,
    ) -> Option<Self> {
        let zones = starts.iter().flat_map(|&start| &problem.starts[start].zones);
        let open: Vec<_> = zones
            .filter_map(
                |zone| if let Value::Task(task) = zone.value { Some((task, &zone.cell)) } else { None },
            )
            .collect();
        let first = open.first()?.0;
        let states = problem.plant.clock.unwrap_or(problem.plant.states.len());
        let sides: Vec<Interval> = (0..states)
            .filter_map(|k| open.iter().map(|(_, cell)| cell.bounds[k].clone()).reduce(|a, b| a.hull(&b)))
            .collect();
        let vector = |of: fn(&Interval) -> _| {
            Vector::from_iterator(states, sides.iter().map(|side| to_f64(&of(side))))
        };
        let target = goal
            .targets
            .as_ref()
            .map(|targets| starts.iter().map(|&start| targets[start]).fold(1.0, f64::min));
        Some(Self {
            start: StartBox { centre: vector(Interval::centre), radius: vector(Interval::radius) },
            routes: routes(problem, first),
            enough: target.unwrap_or(goal.negligible) / to_f64(&problem.failure),
            best: None,
            has_polynomials,
            problem,
            starts,
            goal,
            context,
        })
    }

    fn is_done(&self) -> bool {
        self.context.stopped() || self.best.as_ref().is_some_and(|best| best.risk <= self.enough)
    }

    /// The level to tune for. With no law to make gentler, no level is too high.
    fn level(&self, plant: &Plant) -> f64 {
        if plant.inputs() == 0 && self.goal.targets.is_none() {
            MAX_LEVEL
        } else {
            (RISK_MARGIN / self.enough).ln().min(MAX_LEVEL)
        }
    }

    /// Which modes to cover and which jumps to count as failure: first all and none, and then the rare ones left out.
    fn plants(&self) -> Vec<Plant<'a>> {
        let plant = &self.problem.plant;
        let horizon = self.problem.horizon.as_ref().map_or(f64::INFINITY, to_f64);
        let all: Vec<usize> = (0..plant.modes.len()).collect();
        let is_rare =
            |jump: &crate::model::Jump| jump.rate.as_number().is_none_or(|rate| to_f64(rate) * horizon < 0.3);
        let rare: Vec<usize> =
            plant.modes[0].jumps().enumerate().filter(|(_, jump)| is_rare(jump)).map(|(k, _)| k).collect();
        let mut choices = vec![
            (all.clone(), Vec::new()),
            (all, rare.clone()),
            (plant.initial_modes.clone(), Vec::new()),
            (plant.initial_modes.clone(), rare),
        ];
        choices.sort_by_key(|(modes, jumps)| (std::cmp::Reverse(modes.len()), jumps.len()));
        choices.dedup();
        choices.into_iter().filter_map(|(modes, jumps)| Plant::new(self.problem, modes, jumps)).collect()
    }

    pub fn run(mut self) -> Option<Candidate> {
        let routes = std::mem::take(&mut self.routes);
        let mut is_regulated = false;
        for plant in self.plants() {
            for route in &routes {
                if route.iter().all(|leg| leg.waits) && !self.is_done() {
                    self.steady(&plant, route);
                    // A plan seldom rescues a regulator, so it is tried only where it is cheap.
                    is_regulated |= self.best.is_some()
                        && self.problem.plant.clock.is_none()
                        && route.iter().all(|leg| leg.bad_endings.is_empty())
                        && (plant.states > MOVING_STATES
                            || self.goal.effort < HURRIED
                            || self.is_left_to_polynomials());
                }
                let can_move = !is_regulated && self.can_plan(&plant);
                for manner in self.manners(&plant, route) {
                    // A plan seldom beats a regulator that works, and is far longer.
                    let bar = if self.goal.targets.is_some() && !route.iter().all(|leg| leg.waits) {
                        0.0
                    } else {
                        1e-3
                    };
                    if can_move && !self.is_done() && self.best.as_ref().is_none_or(|best| best.risk > bar) {
                        self.moving(&plant, route, manner);
                    }
                }
                if self.best.as_ref().is_some_and(|best| best.risk < 0.1) {
                    break;
                }
            }
        }
        self.best
    }

    fn can_plan(&self, plant: &Plant) -> bool {
        self.problem.horizon.is_some() && !(self.goal.is_steady && plant.inputs() > 0)
    }

    /// The ways to plan along a route, the most promising first.
    fn manners(&self, plant: &Plant, route: &Route) -> Vec<Manner> {
        let (only_waits, has_clock) = (route.iter().all(|leg| leg.waits), self.problem.plant.clock.is_some());
        let can_hold = route[route.len() - 1].waits
            && plant.inputs() > 0
            && !has_clock
            && !(only_waits && self.has_polynomials);
        let mut paces = PACES.to_vec();
        // With ticks, steps are dear, so few are better.
        let is_long = |step: f64| plant.horizon > MANY_STEPS * step;
        if !plant.periods.is_empty() && longest_step(plant, &self.start.centre).is_some_and(is_long) {
            paces.reverse();
        }
        let brisk = BRISK_PACES.iter().filter(|_| plant.has_free_steps());
        let holding = paces.iter().chain(brisk).filter(|_| can_hold);
        let mut manners: Vec<_> = holding.map(|&pace| Manner { pace, fineness: 1.0, holds: true }).collect();
        for &pace in &paces[..if only_waits { 1 } else { paces.len() }] {
            let finenesses = if has_clock { &[1.0, 4.0][..] } else { &[1.0] };
            manners.extend(finenesses.iter().map(|&fineness| Manner { pace, fineness, holds: false }));
        }
        manners
    }

    /// Per state, how far a point can move along it before it meets a hazard, or leaves the domain.
    fn room(&self, route: &[Leg], x: &Vector, time: f64) -> Vector {
        Vector::from_fn(x.len(), |k, _| {
            let (lo, hi) = ends(&self.problem.plant.states[k].1);
            let mut room = (hi - lo).max(1e-9) / 2.0;
            let widths = Vector::from_fn(x.len(), |j, _| if j == k { 1.0 } else { 1e-12 });
            for zone in route.iter().flat_map(|leg| leg.hazards.iter().chain(&leg.bad_endings)) {
                room = Probe { x, time, widths: &widths }
                    .to(zone)
                    .map_or(room, |distance| room.min(distance.value.max(1e-3 * room)));
            }
            room
        })
    }

    fn steady(&mut self, plant: &Plant, route: &Route) {
        let from = &self.start.centre.clone();
        let widths = self.room(&route[..1], from, 0.0);
        let probe = Probe { x: from, time: 0.0, widths: &widths };
        let gap = |zone| probe.to(zone).map_or(f64::INFINITY, |distance| distance.value);
        let Some(home) = route[route.len() - 1].stay.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))) else {
            return;
        };
        let middle = Vector::from_fn(from.len(), |k, _| (home.sides[k].lo + home.sides[k].hi) / 2.0);
        let (level, mut points) = (self.level(plant), Vec::<Nominal>::new());
        for share in [0.0, 1.0, 0.4, 0.1] {
            let is_new = |new: &Nominal| {
                points
                    .iter()
                    .all(|old| (&old.states[0] - &new.states[0]).component_div(&widths).amax() > 0.02)
            };
            points.extend(Nominal::steady(plant, &from.lerp(&middle, share), &widths).filter(is_new));
        }
        let Some(mut design) = self.tuned(plant, route, &points, None, level) else { return };
        self.prove(&mut design, level);
        if design.start_weight() < HEAVY_START || self.problem.plant.clock.is_some() {
            return;
        }
        // A transient takes the start out of the steady tube: under the same laws, and then under laws
        // that were tuned for a smaller start, with margins to spare.
        let tuning = if design.level > -5.0 { design.tuning.clone() } else { Tuning::new(plant) };
        if design.level > -5.0 && !self.is_done() {
            self.settle(&mut design, level);
        }
        let attempts =
            if self.goal.targets.is_some() && !self.has_polynomials { SPARE_LEVELS.len() } else { 1 };
        for spare in &SPARE_LEVELS[..attempts] {
            let is_good =
                self.goal.targets.is_none() && self.best.as_ref().is_some_and(|best| best.risk <= GOOD);
            if self.is_done() || is_good {
                return;
            }
            let design = self.tuned(plant, route, &points, Some(tuning.clone()), level * spare);
            let useful = self.useful_level().min(level);
            let Some(mut design) = design.filter(|design| design.risk() < 1.0 && design.level >= useful)
            else {
                return;
            };
            self.settle(&mut design, level);
            if design.level < 0.0 {
                return;
            }
        }
    }

    /// The best design for one of these operating points: for the true start, or from a `known` tuning
    /// for a small start at the point itself.
    fn tuned<'d>(
        &self,
        plant: &'d Plant,
        route: &'d Route,
        points: &[Nominal],
        known: Option<Tuning>,
        level: f64,
    ) -> Option<Design<'d>> {
        let scanned = |nominal: &Nominal| {
            let centre = &nominal.states[0];
            let small = StartBox { centre: centre.clone(), radius: &self.start.radius * SMALL_START };
            let start = if known.is_some() { &small } else { &self.start };
            let mut design =
                Design::new(plant, route, start, nominal.clone(), &self.room(route, centre, 0.0))?;
            known.iter().for_each(|tuning| design.tuning = tuning.clone());
            design.scan(level, None);
            Some(design)
        };
        let mut design = points
            .iter()
            .filter_map(scanned)
            .reduce(|best, next| if next.level > best.level + 1.0 { next } else { best })?;
        self.tune(&mut design, level, if known.is_some() { 0.4 } else { 0.7 });
        let before = design.level;
        if design.recentre(level).is_some() && design.level < before - 1.0 {
            self.tune(&mut design, level, SECOND_EFFORT);
        }
        Some(design)
    }

    /// Tunes for a level, with this share of the goal's effort.
    fn tune(&self, design: &mut Design, level: f64, share: f64) {
        self.tune_from(design, level, (0, share));
    }

    fn tune_from(&self, design: &mut Design, level: f64, (round, share): (usize, f64)) {
        design.tune((self.useful_level(), level), (round, self.goal.effort * share), self.context);
    }

    fn settle(&mut self, design: &mut Design, level: f64) {
        design.settle_from(&self.start, level);
        // A plan keeps within the limits that the law's own motion breaks.
        let is_for_a_plan = self.can_plan(design.plant)
            && design.plant.inputs() > 0
            && design.start_offset() > 1.0
            && design.level < FAR_LEVEL;
        if (self.goal.targets.is_none() || design.level < level) && !is_for_a_plan {
            self.tune(design, level, 1.0);
        }
        self.prove(design, level);
    }

    /// Tuning drives a design to where its estimate errs most. If the proof shows that, it is tuned again.
    fn prove(&mut self, design: &mut Design, level: f64) {
        self.best = self.better(design);
        let is_short = self.best.as_ref().is_some_and(|best| best.risk > RISK_MARGIN * design.risk());
        if is_short && !self.is_done() && design.level > self.useful_level().max(0.0) {
            design.look_closer(level + 1.0);
            self.tune(design, level + 1.0, SECOND_EFFORT);
            self.best = self.better(design);
        }
    }

    fn moving(&mut self, plant: &Plant, route: &Route, manner: Manner) -> Option<()> {
        let mut planner = Planner::new(plant, route, &self.start.centre, manner)?;
        let motion = planner.motion();
        let (level, mut best) = (self.level(plant), None::<Design>);
        let mut scale = Vector::from_iterator(
            plant.states,
            self.problem.plant.states.iter().take(plant.states).map(|(_, side)| to_f64(&side.radius())),
        );
        for (k, x) in motion.states.iter().enumerate().step_by(motion.states.len().div_ceil(16)) {
            scale = scale.inf(&self.room(route, x, to_f64(&motion.knot(k))).sup(&(&scale * 0.2)));
        }
        // One piece stands for the whole rest of the run, so tuning for it is cheap.
        let rest = planner.rest().cloned();
        let at_rest = || {
            let (rest, legs) = (rest.clone()?, &route[motion.leg_ends.len()..]);
            let start =
                StartBox { centre: rest.states[0].clone(), radius: &self.start.radius * SETTLED_START };
            let mut design = Design::new(plant, legs, &start, rest, &scale)?;
            design.scan(REST_MARGIN * level, None);
            self.tune(&mut design, REST_MARGIN * level, SECOND_EFFORT);
            Some(design.tuning.with_first_energy())
        };
        for (round, effort) in
            PLAN_ROUNDS.into_iter().enumerate().take(if plant.inputs() > 0 { 3 } else { 1 })
        {
            let mut design = Design::new(plant, route, &self.start, planner.motion(), &scale)?;
            match &best {
                Some(best) => {
                    (design.tuning, design.level) = (best.tuning.clone(), best.level.min(level - 1e-3))
                }
                None => design.scan(level, at_rest().as_ref()),
            }
            if round == 0 && design.level < FREQUENT && (self.has_polynomials || design.is_off_limits()) {
                best = Some(design);
                break;
            }
            self.tune_from(&mut design, level, effort);
            // Another pace is more likely to help than a better plan at this one, unless this is the last resort.
            if design.level < HOPELESS_LEVEL && (manner.pace < PACES[0] || manner.holds) && best.is_none() {
                best = Some(design);
                break;
            }
            let widths = design.score(&design.tuning, f64::INFINITY).widths;
            let gain = best.as_ref().map_or(f64::INFINITY, |best| design.level - best.level);
            if gain > 0.0 {
                best = Some(design);
            }
            match widths {
                Some((states, inputs))
                    if gain > 1.0 && best.as_ref()?.level < level - NEAR_LEVEL && !self.context.stopped() =>
                {
                    planner.refine(&states, &inputs)
                }
                _ => break,
            }
        }
        let mut best = best?;
        // A plan has many margins, and the coarse rounds lower their mean more than the worst of them.
        if (FREQUENT..level.min(POLISHED_LEVEL) - NEAR_LEVEL).contains(&best.level) && !self.context.stopped()
        {
            self.tune_from(&mut best, level, POLISH);
        }
        self.prove(&mut best, level);
        Some(())
    }

    /// Whether a regulator's tube proves enough for polynomial barriers to build on.
    fn is_left_to_polynomials(&self) -> bool {
        self.has_polynomials && self.best.as_ref().is_some_and(|best| best.risk < 0.1)
    }

    fn useful_level(&self) -> f64 {
        if self.has_polynomials { USEFUL_LEVEL } else { f64::NEG_INFINITY }
    }

    /// The better of the best so far and this design, which goes to the checker if it has a chance.
    fn better(&self, design: &Design) -> Option<Candidate> {
        let known = self.best.clone();
        let Some(schedule) = design.schedule() else { return known };
        let beats = |risk: f64| known.as_ref().is_none_or(|known| risk < known.risk);
        if design.risk() < 1.0 && beats(design.risk() / PESSIMISM) {
            let laws = vec![schedule.clone(); self.problem.tasks.len()];
            for tube in [1.0, 300.0]
                .into_iter()
                .map_while(|caution| design.tube(caution, self.goal.targets.is_some().then_some(self.enough)))
            {
                let tubes = (0..self.problem.starts.len())
                    .map(|start| self.starts.contains(&start).then(|| tube.clone()))
                    .collect();
                let checked = self
                    .context
                    .timed("exact check", || tube::check(self.problem, &laws, &TubeProof { tubes }));
                let Ok(bounds) = checked else { continue };
                let risk = self
                    .starts
                    .iter()
                    .map(|&start| to_f64(&(&bounds[start] / &self.problem.failure)))
                    .fold(0.0, f64::max);
                return if beats(risk) {
                    Some(Candidate { schedule, tube: Some((tube, bounds)), risk })
                } else {
                    known
                };
            }
        }
        let risk = 1.0 + design.score(&design.tuning, f64::INFINITY).worst * design.risk().max(1.0);
        if beats(risk) { Some(Candidate { schedule, tube: None, risk }) } else { known }
    }
}
