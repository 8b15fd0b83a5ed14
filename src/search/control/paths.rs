//! Rough sample paths of the closed loop, to rank plans and to learn where paths go without a grid.

use super::course::{Course, Hold, Outcome, Plan};
use super::formula::{FloatLaw, Formula, Point};
use super::numbers::scattered;
use crate::float::{ends, to_f64};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Paths take these multiples of the noise in turn: rare failures show only under more of it.
const LOUDNESS: [f64; 4] = [1.0, 2.0, 3.5, 6.0];
/// Steps per leg.
const STEPS: (usize, usize) = (150, 3000);
/// The same two for paths that show how far the state gets. Implicit steps may be longer.
const SCOUT_LOUDNESS: [f64; 2] = [1.0, 2.0];
const SCOUT_STEPS: (usize, usize) = (100, 600);

/// Where a path is at one step.
#[derive(Clone)]
pub struct Stop {
    pub leg: usize,
    pub mode: usize,
    pub time: f64,
    pub state: Vec<f64>,
}

pub struct Walker<'a> {
    course: &'a Course,
    /// Per leg.
    steps: Vec<f64>,
    origins: Vec<(usize, Vec<f64>)>,
    /// How many paths the budget pays for.
    paths: usize,
    loudness: &'static [f64],
    is_scout: bool,
}

/// Per leg and stage, its end and its laws.
type Laws = Vec<Vec<(f64, Vec<FloatLaw>)>>;

impl<'a> Walker<'a> {
    /// `budget` is about the number of steps that one plan may take.
    pub fn new(course: &'a Course, budget: usize) -> Self {
        Self::with_steps(course, budget, STEPS)
    }

    /// A few paths near the true noise, which stay stable however stiff the closed loop is.
    pub fn scout(course: &'a Course) -> Self {
        Self { loudness: &SCOUT_LOUDNESS, is_scout: true, ..Self::with_steps(course, 0, SCOUT_STEPS) }
    }

    fn with_steps(course: &'a Course, budget: usize, (fewest, most): (usize, usize)) -> Self {
        let counts: Vec<_> = (0..course.legs.len())
            .map(|leg| {
                ((2.0 * course.legs[leg].duration() * stiffness(course, leg)) as usize).clamp(fewest, most)
            })
            .collect();
        let mut origins = Vec::new();
        for exit in course.starts.iter().flatten() {
            if let Outcome::Leg(leg) = exit.outcome {
                origins.extend(exit.area.points(17, &course.widths).into_iter().map(|x| (leg, x)));
            }
        }
        Self {
            course,
            steps: course
                .legs
                .iter()
                .zip(&counts)
                .map(|(leg, &count)| match (leg.duration() / count as f64, course.hold) {
                    (step, None) => step,
                    (_, Some(Hold { period, is_discrete: true })) => period,
                    (step, Some(Hold { period, .. })) => period / (period / step).ceil(),
                })
                .collect(),
            paths: if origins.is_empty() { 0 } else { (budget / counts.iter().max().unwrap_or(&1)).max(16) },
            origins,
            loudness: &LOUDNESS,
            is_scout: false,
        }
    }

    /// The mean final value, with quiet paths counting most. Every plan meets the same noise.
    pub fn risk(&self, plan: &Plan) -> f64 {
        let laws = compile(plan);
        let value = |path: usize| self.walk(&laws, path, &mut |_| ()) / self.loudness(path).powi(2);
        (0..self.paths).map(value).sum::<f64>() / self.paths.max(1) as f64
    }

    /// About `count` places that paths pass.
    pub fn stops(&self, plan: &Plan, count: usize) -> Vec<Stop> {
        let (laws, mut stops) = (compile(plan), Vec::new());
        for path in 0..self.paths {
            self.walk(&laws, path, &mut |stop| stops.push(stop.clone()));
        }
        let stride = (stops.len() / count) | 1;
        stops.into_iter().step_by(stride).collect()
    }

    /// Shows each state of paths that take the plans in turn, and the state in which each leg is left.
    pub fn roam(&self, plans: &[Plan], visit: &mut dyn FnMut(&Stop)) {
        let laws: Vec<_> = plans.iter().map(compile).collect();
        let turn = self.loudness.len();
        let paths = if self.paths == 0 { 0 } else { self.paths.max(turn * laws.len()) };
        for path in 0..paths {
            self.walk(&laws[path / turn % laws.len()], path, visit);
        }
    }

    fn loudness(&self, path: usize) -> f64 {
        self.loudness[path % self.loudness.len()]
    }

    /// Turns an explicit step from `point` to `next` into a linearly implicit one.
    fn damp(&self, mode: usize, law: &FloatLaw, point: &Point, step: f64, next: &mut [f64]) {
        let (dynamics, size) = (&self.course.dynamics, next.len());
        let drift = &dynamics.modes[mode].drift;
        let here: Vec<_> = drift.iter().map(|term| term.at(point)).collect();
        let (mut state, mut input) = (point.state.to_vec(), point.input.to_vec());
        let mut matrix = DMatrix::identity(size, size);
        for k in 0..size {
            let nudge =
                1e-6 * (state[k].abs() + (next[k] - state[k]).abs()).max(1e-9 * self.course.widths[k]);
            state[k] += nudge;
            law.apply(&dynamics.inputs, &state, &mut input);
            let there = Point { state: &state, input: &input, ..*point };
            for (j, term) in drift.iter().enumerate() {
                matrix[(j, k)] -= step * (term.at(&there) - here[j]) / nudge;
            }
            state[k] = point.state[k];
        }
        let mut change = DVector::from_fn(size, |k, _| next[k] - state[k]);
        if matrix.lu().solve_mut(&mut change) {
            (0..size).for_each(|k| next[k] = state[k] + change[k]);
        }
    }

    fn walk(&self, laws: &Laws, path: usize, visit: &mut dyn FnMut(&Stop)) -> f64 {
        let (course, dynamics) = (self.course, &self.course.dynamics);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(path as u64);
        let (leg, state) = self.origins[random.random_range(0..self.origins.len())].clone();
        let mode = course.initial_modes[random.random_range(0..course.initial_modes.len())];
        let disturbance = &dynamics.threats[random.random_range(0..dynamics.threats.len())];
        let loudness = self.loudness(path);
        let mut at = Stop { leg, mode, time: 0.0, state };
        let (mut input, mut next) = (vec![0.0; dynamics.inputs.len()], at.state.clone());
        let mut next_sample = 0.0;
        // Where ticks are very many, the first few thousand stand for all.
        for _ in 0..2 * STEPS.1 * course.legs.len() {
            visit(&at);
            let (leg, terms, step) = (&course.legs[at.leg], &dynamics.modes[at.mode], self.steps[at.leg]);
            let stages = &laws[at.leg];
            let stage = stages.iter().find(|stage| at.time < stage.0).unwrap_or(&stages[stages.len() - 1]);
            if at.time + step / 2.0 >= next_sample {
                stage.1[at.mode].apply(&dynamics.inputs, &at.state, &mut input);
                next_sample += course.hold.map_or(0.0, |hold| hold.period);
            }
            let point = Point { state: &at.state, input: &input, disturbance };
            next.copy_from_slice(&at.state);
            let add = |next: &mut [f64], terms: &[Formula], factor: f64| {
                next.iter_mut().zip(terms).for_each(|(x, term)| *x += factor * term.at(&point));
            };
            add(&mut next, &terms.drift, step);
            for column in &terms.diffusion {
                add(&mut next, column, loudness * step.sqrt() * random.sample::<f64, _>(StandardNormal));
            }
            if self.is_scout && course.hold.is_none() {
                self.damp(at.mode, &stage.1[at.mode], &point, step, &mut next);
            }
            let mut exits = &leg.borders;
            for (rate, shift) in &terms.jumps {
                if random.random::<f64>() < loudness * step * rate.at(&point) {
                    add(&mut next, shift, 1.0);
                    exits = &leg.landings;
                }
            }
            for (to, rate) in &terms.switches {
                if random.random::<f64>() < step * rate.at(&point) {
                    at.mode = *to;
                }
            }
            std::mem::swap(&mut at.state, &mut next);
            at.time += step;
            let is_over = at.time > ends(&leg.span).1 - step / 2.0;
            let mut outcome = Outcome::Leg(at.leg);
            if !leg.holds(&at.state, &course.widths) {
                outcome = course.outcome_at(exits, &at.state);
                if self.is_scout {
                    visit(&at);
                }
            }
            if let (true, Outcome::Leg(last)) = (is_over, outcome) {
                outcome = course.outcome_at(&course.legs[last].endings, &at.state);
            }
            match outcome {
                Outcome::Constant(value) => return value,
                Outcome::Leg(next) if is_over && course.legs[next].span.hi <= leg.span.hi => return 0.0,
                Outcome::Leg(next) => at.leg = next,
            }
        }
        0.0
    }
}

fn compile(plan: &Plan) -> Laws {
    let stage = |stage: &crate::controller::Stage| {
        (to_f64(&stage.until), stage.modes.iter().map(FloatLaw::new).collect())
    };
    plan.iter().map(|schedule| schedule.iter().map(stage).collect()).collect()
}

/// About the fastest rate of the open loop, by power iteration on the drift's Jacobian.
fn stiffness(course: &Course, leg: usize) -> f64 {
    let dynamics = &course.dynamics;
    let rate = |mode: usize| {
        let (x, input) = (scattered(mode + 1, &course.legs[leg].sides()), &dynamics.actions[0].values);
        let here = dynamics.drift(mode, &x, input);
        let (mut direction, mut growth) = (scattered(3, &vec![(0.1, 1.0); x.len()]), 1.0);
        for _ in 0..8 {
            let moved: Vec<_> = (0..x.len()).map(|k| x[k] + 1e-5 * course.widths[k] * direction[k]).collect();
            let there = dynamics.drift(mode, &moved, input);
            direction = (0..x.len()).map(|k| (there[k] - here[k]) / (1e-5 * course.widths[k])).collect();
            let size = direction.iter().fold(1e-12, |size: f64, part| size.max(part.abs()));
            direction.iter_mut().for_each(|part| *part /= size);
            growth *= size.powf(1.0 / 8.0);
        }
        growth
    };
    (0..dynamics.modes.len()).map(rate).fold(0.0, f64::max)
}
