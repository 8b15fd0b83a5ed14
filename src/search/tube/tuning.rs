//! The numbers that are tuned, and the searches that tune them.

use super::algebra::{Vector, identity};
use super::plant::Plant;
use super::settings::{ENERGY, FORESIGHT, LAG, TILT_SHARE};
use rayon::prelude::*;

const EFFORT: usize = 0;
const START_ENERGY: usize = 1;
const DECAY_SHARE: usize = 2;
const HASTE: usize = 3;
const LAG_SHARE: usize = 4;
const TRUST: usize = 5;
const DOUBT: usize = 6;
const GROWTH: usize = 7;
const START_BLUR: usize = 8;
const TILT: usize = 9;
const SOFT_START: usize = 10;
const FIRST_STATE: usize = 11;

/// What the centre of a tube does.
#[derive(Clone, Copy, PartialEq)]
pub enum Centre {
    Rests,
    Settles,
    FollowsPlan,
}

/// Logarithms, each of which is 0 for a plain first guess.
#[derive(Clone, PartialEq)]
pub struct Tuning {
    logs: Vec<f64>,
    states: usize,
}

impl Tuning {
    pub fn new(plant: &Plant) -> Self {
        Self { logs: vec![0.0; FIRST_STATE + plant.states + plant.inputs()], states: plant.states }
    }

    /// The positions that matter for a plant, those with the most effect first. A law is softened in all
    /// its inputs together, or it would lose its feedback on those with room to spare.
    pub fn free(&self, plant: &Plant, centre: Centre, is_softening: bool) -> Vec<usize> {
        let (controls, senses) = (plant.inputs() > 0, !plant.problem.plant.sensors.is_empty());
        let is_free = |&k: &usize| match k {
            START_ENERGY | LAG_SHARE => plant.is_noisy,
            TILT => plant.has_small_jumps(),
            DECAY_SHARE | GROWTH | START_BLUR => true,
            SOFT_START => controls && centre == Centre::FollowsPlan,
            TRUST | DOUBT => senses && controls,
            _ => controls && (k < FIRST_STATE + self.states || plant.inputs() > 1 && !is_softening),
        };
        let mut free: Vec<usize> = (0..self.logs.len()).filter(is_free).collect();
        free.sort_by_key(|&k| match k {
            START_ENERGY | START_BLUR | TRUST | DOUBT if centre == Centre::Settles => 0,
            EFFORT | GROWTH | TILT | SOFT_START => 1,
            _ => 2 + usize::from(k < FIRST_STATE),
        });
        free
    }

    pub fn moved(&self, position: usize, by: f64) -> Self {
        let mut moved = self.clone();
        moved.logs[position] = (moved.logs[position] + by).clamp(-25.0, 25.0);
        moved
    }

    pub fn with_first_energy(&self) -> Self {
        self.moved(START_ENERGY, 0.4 - self.logs[START_ENERGY]).moved(START_BLUR, -self.logs[START_BLUR])
    }

    /// With inputs e^`by` times dearer.
    pub fn gentler(&self, by: f64) -> Self {
        self.moved(EFFORT, by)
    }

    /// With an observer that trusts its readings e^`by` times more.
    pub fn more_eager(&self, by: f64) -> Self {
        self.moved(TRUST, by).moved(DOUBT, by)
    }

    /// The LQR weights' roots, per unit of room.
    pub fn state(&self, k: usize) -> f64 {
        self.logs[FIRST_STATE + k].exp()
    }

    pub fn input(&self, k: usize) -> f64 {
        (self.logs[EFFORT] + self.logs[FIRST_STATE + self.states + k]).exp()
    }

    /// What multiplies the inputs' weights once this share of a plan is done. High gains on a wide start
    /// would saturate the inputs, though they suit the narrow tube that follows.
    pub fn softness(&self, done: f64) -> f64 {
        (self.logs[SOFT_START] * (1.0 - done).powi(2)).exp()
    }

    pub fn softer_at_first(&self, by: f64) -> Self {
        self.moved(SOFT_START, by)
    }

    /// The least decay that the design asks for over the horizon.
    pub fn haste(&self) -> f64 {
        self.logs[HASTE].exp()
    }

    pub fn energy(&self) -> f64 {
        ENERGY * self.logs[START_ENERGY].exp()
    }

    /// The share of the slowest decay that disturbances use up.
    pub fn decay_share(&self) -> f64 {
        1.0 / (1.0 + (-self.logs[DECAY_SHARE]).exp())
    }

    /// How far the correlations are ignored when the start region is covered.
    pub fn start_blur(&self) -> f64 {
        (1.5 * self.logs[START_BLUR]).exp()
    }

    pub fn foresight(&self) -> f64 {
        1.0 + (FORESIGHT - 1.0) * (self.logs[GROWTH] / 2.0).exp()
    }

    /// t/k, where there are jumps.
    pub fn tilt(&self) -> f64 {
        1.0 / (1.0 + (-self.logs[TILT] / 2.0).exp() * (1.0 / TILT_SHARE - 1.0))
    }

    pub fn lag(&self) -> f64 {
        LAG * (self.logs[LAG_SHARE] / 2.0).exp()
    }

    /// The observer's weights on the plant's noise, and on a noise shaped like the start region.
    pub fn trust(&self) -> f64 {
        (2.0 * self.logs[TRUST]).exp()
    }

    pub fn doubt(&self) -> f64 {
        (2.0 * self.logs[DOUBT]).exp()
    }
}

/// What a tuning costs, given the cost to beat. Work may stop once it is known to cost more.
pub type Cost<'a> = &'a (dyn Fn(&Tuning, f64) -> f64 + Sync);

/// Where a search stands.
pub struct Descent {
    pub tuning: Tuning,
    pub cost: f64,
    /// A cost that is low enough, and the least fall that counts.
    pub goal: f64,
    pub tolerance: f64,
    /// How many more candidates may be tried.
    pub budget: usize,
}

impl Descent {
    fn goes_on(&self) -> bool {
        self.budget > 0 && self.cost > self.goal
    }

    fn offer(&mut self, tuning: Tuning, cost: f64) -> bool {
        self.budget -= 1;
        let is_better = cost < self.cost - self.tolerance;
        if is_better {
            (self.tuning, self.cost) = (tuning, cost);
        }
        is_better
    }

    /// One sweep over the free positions, going on along each while the cost falls.
    pub fn sweep(&mut self, free: &[usize], step: f64, cost: Cost) {
        let first = self.tuning.clone();
        let mut moves: Vec<(usize, f64)> = free.iter().flat_map(|&k| [(k, step), (k, -step)]).collect();
        while !moves.is_empty() && self.goes_on() {
            // Most moves fail, so idle threads try the next ones too. The outcome does not depend on that.
            let ahead = &moves[..moves.len().min(rayon::current_num_threads()).min(self.budget)];
            let moved = ahead.par_iter().map(|&(position, by)| self.tuning.moved(position, by));
            let tried: Vec<_> = moved.map(|tuning| (cost(&tuning, self.cost), tuning)).collect();
            for (value, tuning) in tried {
                let (position, by) = moves[0];
                if self.offer(tuning, value) {
                    moves.retain(|&other| other != (position, -by));
                    break;
                }
                moves.remove(0);
            }
        }
        // The sum of all moves points along a valley, which single positions can only cross.
        let stride: Vec<f64> = self.tuning.logs.iter().zip(&first.logs).map(|(to, from)| to - from).collect();
        while stride.iter().filter(|by| **by != 0.0).count() > 1 && self.goes_on() {
            let moved = stride
                .iter()
                .enumerate()
                .fold(self.tuning.clone(), |tuning, (position, &by)| tuning.moved(position, by / 2.0));
            let value = cost(&moved, self.cost);
            if !self.offer(moved, value) {
                break;
            }
        }
    }

    /// BFGS on differences, for this many iterations at most. It follows the valleys that stop a compass.
    pub fn descend(&mut self, free: &[usize], iterations: usize, cost: Cost) {
        const DIFFERENCE: f64 = 0.02;
        const LONGEST_STEP: f64 = 1.5;
        let size = free.len();
        let gradient = |at: &mut Self| {
            at.budget = at.budget.saturating_sub(size);
            let moved =
                free.par_iter().map(|&position| cost(&at.tuning.moved(position, DIFFERENCE), f64::INFINITY));
            let slopes = moved.map(|value| (value - at.cost) / DIFFERENCE);
            // A step over a cliff says nothing of the slope.
            Vector::from_vec(slopes.map(|slope| if slope.abs() < 50.0 { slope } else { 0.0 }).collect())
        };
        let (mut slope, mut inverse) = (gradient(self), identity(size) * 20.0);
        for _ in 0..iterations {
            let direction = -&inverse * &slope;
            let longest = &direction * (LONGEST_STEP / direction.amax()).min(1.0);
            let step = [1.0, 0.35, 0.1, 0.03].into_iter().map(|length| &longest * length).find(|step| {
                let moved = free
                    .iter()
                    .zip(step)
                    .fold(self.tuning.clone(), |tuning, (&position, &by)| tuning.moved(position, by));
                longest.amax() > 0.0 && self.goes_on() && {
                    let value = cost(&moved, f64::INFINITY);
                    self.offer(moved, value)
                }
            });
            let Some(step) = step.filter(|_| self.goes_on()) else { return };
            let change = -std::mem::replace(&mut slope, gradient(self)) + &slope;
            let curvature = step.dot(&change);
            if curvature > 1e-9 {
                let kept = identity(size) - &step * change.transpose() / curvature;
                inverse = &kept * inverse * kept.transpose() + &step * step.transpose() / curvature;
            }
        }
    }
}
