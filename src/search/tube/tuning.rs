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
const FIRST_STATE: usize = 10;

/// Logarithms, each of which is 0 for a plain first guess.
#[derive(Clone)]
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
    pub fn free(&self, plant: &Plant, start_first: bool, is_softening: bool) -> Vec<usize> {
        let (controls, senses) = (plant.inputs() > 0, !plant.problem.plant.sensors.is_empty());
        let is_free = |&k: &usize| match k {
            START_ENERGY | LAG_SHARE => plant.is_noisy,
            TILT => plant.has_small_jumps(),
            DECAY_SHARE | GROWTH | START_BLUR => true,
            TRUST | DOUBT => senses && controls,
            _ => controls && (k < FIRST_STATE + self.states || plant.inputs() > 1 && !is_softening),
        };
        let mut free: Vec<usize> = (0..self.logs.len()).filter(is_free).collect();
        free.sort_by_key(|&k| match k {
            START_ENERGY | START_BLUR | TRUST | DOUBT if start_first => 0,
            EFFORT | GROWTH | TILT => 1,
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

    /// The LQR weights' roots, per unit of room.
    pub fn state(&self, k: usize) -> f64 {
        self.logs[FIRST_STATE + k].exp()
    }

    pub fn input(&self, k: usize) -> f64 {
        (self.logs[EFFORT] + self.logs[FIRST_STATE + self.states + k]).exp()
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

/// One sweep over the free positions, going on along each while the cost falls. `cost` gets the cost
/// to beat, and `None` from it ends the sweep.
pub fn sweep(
    best: &mut (f64, Tuning),
    free: &[usize],
    step: f64,
    cost: &mut dyn FnMut(&Tuning, f64) -> Option<f64>,
) -> Option<()> {
    let first = best.1.clone();
    for &position in free {
        for direction in [step, -step] {
            let before = best.0;
            loop {
                let moved = best.1.moved(position, direction);
                let value = cost(&moved, best.0)?;
                if value >= best.0 - 1e-4 {
                    break;
                }
                *best = (value, moved);
            }
            if best.0 < before {
                break;
            }
        }
    }
    // The sum of all moves points along a valley, which single positions can only cross.
    let stride: Vec<f64> = best.1.logs.iter().zip(&first.logs).map(|(to, from)| to - from).collect();
    while stride.iter().filter(|by| **by != 0.0).count() > 1 {
        let moved = stride
            .iter()
            .enumerate()
            .fold(best.1.clone(), |tuning, (position, &by)| tuning.moved(position, by / 2.0));
        match cost(&moved, best.0)? {
            value if value < best.0 - 1e-4 => *best = (value, moved),
            _ => break,
        }
    }
    Some(())
}

/// BFGS on differences, for this many iterations at most. It follows the valleys that stop a compass.
pub fn descend(
    best: &mut (f64, Tuning),
    free: &[usize],
    iterations: usize,
    cost: &(dyn Fn(&Tuning) -> f64 + Sync),
) {
    const DIFFERENCE: f64 = 0.02;
    const LONGEST_STEP: f64 = 1.5;
    let size = free.len();
    let gradient = |(value, tuning): &(f64, Tuning)| {
        let slope = |&position: &usize| (cost(&tuning.moved(position, DIFFERENCE)) - value) / DIFFERENCE;
        // A step over a cliff says nothing of the slope.
        Vector::from_vec(
            free.par_iter().map(slope).map(|slope| if slope.abs() < 50.0 { slope } else { 0.0 }).collect(),
        )
    };
    let (mut slope, mut inverse) = (gradient(best), identity(size) * 20.0);
    for _ in 0..iterations {
        let direction = -&inverse * &slope;
        let longest = &direction * (LONGEST_STEP / direction.amax()).min(1.0);
        let tried = [1.0, 0.35, 0.1, 0.03].into_iter().map(|length| {
            let step = &longest * length;
            let moved = free
                .iter()
                .zip(&step)
                .fold(best.1.clone(), |tuning, (&position, &by)| tuning.moved(position, by));
            ((cost(&moved), moved), step)
        });
        let Some((next, step)) =
            tried.take_while(|_| longest.amax() > 0.0).find(|((value, _), _)| *value < best.0 - 2e-4)
        else {
            return;
        };
        *best = next;
        let change = -std::mem::replace(&mut slope, gradient(best)) + &slope;
        let curvature = step.dot(&change);
        if curvature > 1e-9 {
            let kept = identity(size) - &step * change.transpose() / curvature;
            inverse = &kept * inverse * kept.transpose() + &step * step.transpose() / curvature;
        }
    }
}
