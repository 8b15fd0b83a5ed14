//! Rough sample paths of the closed loop, to rank strategies and to learn where paths go without a grid.

use super::formula::{FloatLaw, Formula, Point};
use super::game::{Game, Hold, Outcome, Strategy};
use super::numbers::scattered;
use super::settings::{EXPLORATORY_NOISE_FACTORS, EXPLORATORY_STEPS, NOISE_FACTORS, PATH_STEPS};
use crate::float::{ends, to_f64};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Where a path is at one step.
#[derive(Clone)]
pub struct PathPoint {
    pub subgame: usize,
    pub mode: usize,
    pub time: f64,
    pub state: Vec<f64>,
}

pub struct Sampler<'a> {
    game: &'a Game,
    /// Per subgame.
    steps: Vec<f64>,
    origins: Vec<(usize, Vec<f64>)>,
    /// How many paths the budget pays for.
    paths: usize,
    noise_factor: &'static [f64],
    is_exploratory: bool,
}

/// Per subgame and stage, its end and its laws.
type Laws = Vec<Vec<(f64, Vec<FloatLaw>)>>;

impl<'a> Sampler<'a> {
    /// `budget` is about the number of steps that one strategy may take.
    pub fn new(game: &'a Game, budget: usize) -> Self {
        Self::with_steps(game, budget, PATH_STEPS)
    }

    /// A few paths near the true noise, which stay stable however stiff the closed loop is.
    pub fn exploratory(game: &'a Game) -> Self {
        Self {
            noise_factor: &EXPLORATORY_NOISE_FACTORS,
            is_exploratory: true,
            ..Self::with_steps(game, 0, EXPLORATORY_STEPS)
        }
    }

    fn with_steps(game: &'a Game, budget: usize, (fewest, most): (usize, usize)) -> Self {
        let counts: Vec<_> = (0..game.subgames.len())
            .map(|subgame| {
                ((2.0 * game.subgames[subgame].duration() * stiffness(game, subgame)) as usize)
                    .clamp(fewest, most)
            })
            .collect();
        let mut origins = Vec::new();
        for exit in game.starts.iter().flatten() {
            if let Outcome::Subgame(subgame) = exit.outcome {
                origins.extend(exit.area.points(17, &game.widths).into_iter().map(|x| (subgame, x)));
            }
        }
        Self {
            game,
            steps: game
                .subgames
                .iter()
                .zip(&counts)
                .map(|(subgame, &count)| match (subgame.duration() / count as f64, game.hold) {
                    (step, None) => step,
                    (_, Some(Hold { period, is_discrete: true })) => period,
                    (step, Some(Hold { period, .. })) => period / (period / step).ceil(),
                })
                .collect(),
            paths: if origins.is_empty() { 0 } else { (budget / counts.iter().max().unwrap_or(&1)).max(16) },
            origins,
            noise_factor: &NOISE_FACTORS,
            is_exploratory: false,
        }
    }

    /// The mean final value, with quiet paths counting most. Every strategy meets the same noise.
    pub fn risk(&self, strategy: &Strategy) -> f64 {
        let laws = compile(strategy);
        let value = |path: usize| self.walk(&laws, path, &mut |_| ()) / self.noise_factor(path).powi(2);
        (0..self.paths).map(value).sum::<f64>() / self.paths.max(1) as f64
    }

    /// About `count` places that paths pass.
    pub fn stops(&self, strategy: &Strategy, count: usize) -> Vec<PathPoint> {
        let (laws, mut stops) = (compile(strategy), Vec::new());
        for path in 0..self.paths {
            self.walk(&laws, path, &mut |stop| stops.push(stop.clone()));
        }
        let stride = (stops.len() / count) | 1;
        stops.into_iter().step_by(stride).collect()
    }

    /// Shows each state of paths that take the strategies in turn, and the state in which each subgame is left.
    pub fn visit_paths(&self, strategies: &[Strategy], visit: &mut dyn FnMut(&PathPoint)) {
        let laws: Vec<_> = strategies.iter().map(compile).collect();
        let turn = self.noise_factor.len();
        let paths = if self.paths == 0 { 0 } else { self.paths.max(turn * laws.len()) };
        for path in 0..paths {
            self.walk(&laws[path / turn % laws.len()], path, visit);
        }
    }

    fn noise_factor(&self, path: usize) -> f64 {
        self.noise_factor[path % self.noise_factor.len()]
    }

    /// Turns an explicit step from `point` to `next` into a linearly implicit one.
    fn damp(&self, mode: usize, law: &FloatLaw, point: &Point, step: f64, next: &mut [f64]) {
        let (dynamics, size) = (&self.game.dynamics, next.len());
        let drift = &dynamics.modes[mode].drift;
        let here: Vec<_> = drift.iter().map(|term| term.at(point)).collect();
        let (mut state, mut input) = (point.state.to_vec(), point.input.to_vec());
        let mut matrix = DMatrix::identity(size, size);
        for k in 0..size {
            let nudge = 1e-6 * (state[k].abs() + (next[k] - state[k]).abs()).max(1e-9 * self.game.widths[k]);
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

    fn walk(&self, laws: &Laws, path: usize, visit: &mut dyn FnMut(&PathPoint)) -> f64 {
        let (game, dynamics) = (self.game, &self.game.dynamics);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(path as u64);
        let (subgame, state) = self.origins[random.random_range(0..self.origins.len())].clone();
        let mode = game.initial_modes[random.random_range(0..game.initial_modes.len())];
        let disturbance = &dynamics.vertices[random.random_range(0..dynamics.vertices.len())];
        let noise_factor = self.noise_factor(path);
        let mut at = PathPoint { subgame, mode, time: 0.0, state };
        let (mut input, mut next) = (vec![0.0; dynamics.inputs.len()], at.state.clone());
        let mut next_sample = 0.0;
        // Where ticks are very many, the first few thousand stand for all.
        for _ in 0..2 * PATH_STEPS.1 * game.subgames.len() {
            visit(&at);
            let (subgame, terms, step) =
                (&game.subgames[at.subgame], &dynamics.modes[at.mode], self.steps[at.subgame]);
            let stages = &laws[at.subgame];
            let stage = stages.iter().find(|stage| at.time < stage.0).unwrap_or(&stages[stages.len() - 1]);
            if at.time + step / 2.0 >= next_sample {
                stage.1[at.mode].apply(&dynamics.inputs, &at.state, &mut input);
                next_sample += game.hold.map_or(0.0, |hold| hold.period);
            }
            let point = Point { state: &at.state, input: &input, disturbance };
            next.copy_from_slice(&at.state);
            let add = |next: &mut [f64], terms: &[Formula], factor: f64| {
                next.iter_mut().zip(terms).for_each(|(x, term)| *x += factor * term.at(&point));
            };
            add(&mut next, &terms.drift, step);
            for column in &terms.diffusion {
                add(&mut next, column, noise_factor * step.sqrt() * random.sample::<f64, _>(StandardNormal));
            }
            if self.is_exploratory && game.hold.is_none() {
                self.damp(at.mode, &stage.1[at.mode], &point, step, &mut next);
            }
            let mut exits = &subgame.borders;
            for (rate, shift) in &terms.jumps {
                if random.random::<f64>() < noise_factor * step * rate.at(&point) {
                    add(&mut next, shift, 1.0);
                    exits = &subgame.landings;
                }
            }
            for (to, rate) in &terms.switches {
                if random.random::<f64>() < step * rate.at(&point) {
                    at.mode = *to;
                }
            }
            std::mem::swap(&mut at.state, &mut next);
            at.time += step;
            let is_over = at.time > ends(&subgame.span).1 - step / 2.0;
            let mut outcome = Outcome::Subgame(at.subgame);
            if !subgame.holds(&at.state, &game.widths) {
                outcome = game.outcome_at(exits, &at.state);
                if self.is_exploratory {
                    visit(&at);
                }
            }
            if let (true, Outcome::Subgame(last)) = (is_over, outcome) {
                outcome = game.outcome_at(&game.subgames[last].endings, &at.state);
            }
            match outcome {
                Outcome::Constant(value) => return value,
                Outcome::Subgame(next) if is_over && game.subgames[next].span.hi <= subgame.span.hi => {
                    return 0.0;
                }
                Outcome::Subgame(next) => at.subgame = next,
            }
        }
        0.0
    }
}

fn compile(strategy: &Strategy) -> Laws {
    let stage = |stage: &crate::controller::Stage| {
        (to_f64(&stage.until), stage.modes.iter().map(FloatLaw::new).collect())
    };
    strategy.iter().map(|schedule| schedule.iter().map(stage).collect()).collect()
}

/// About the fastest rate of the open loop, by power iteration on the drift's Jacobian.
fn stiffness(game: &Game, subgame: usize) -> f64 {
    let dynamics = &game.dynamics;
    let rate = |mode: usize| {
        let (x, input) = (scattered(mode + 1, &game.subgames[subgame].sides()), &dynamics.actions[0].values);
        let here = dynamics.drift(mode, &x, input);
        let (mut direction, mut growth) = (scattered(3, &vec![(0.1, 1.0); x.len()]), 1.0);
        for _ in 0..8 {
            let moved: Vec<_> = (0..x.len()).map(|k| x[k] + 1e-5 * game.widths[k] * direction[k]).collect();
            let there = dynamics.drift(mode, &moved, input);
            direction = (0..x.len()).map(|k| (there[k] - here[k]) / (1e-5 * game.widths[k])).collect();
            let size = direction.iter().fold(1e-12, |size: f64, part| size.max(part.abs()));
            direction.iter_mut().for_each(|part| *part /= size);
            growth *= size.powf(1.0 / 8.0);
        }
        growth
    };
    (0..dynamics.modes.len()).map(rate).fold(0.0, f64::max)
}
