//! The numbers that are tuned, and the compass search that tunes them.

use super::plant::Plant;
use super::settings::{ENERGY, LAG};

const EFFORT: usize = 0;
const START_ENERGY: usize = 1;
const DECAY_SHARE: usize = 2;
const HASTE: usize = 3;
const LAG_SHARE: usize = 4;
const TRUST: usize = 5;
const DOUBT: usize = 6;
const FIRST_STATE: usize = 7;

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

    /// The positions that matter for a plant, those with the most effect first.
    pub fn free(&self, plant: &Plant) -> Vec<usize> {
        let (controls, senses) = (plant.inputs() > 0, !plant.problem.plant.sensors.is_empty());
        let is_free = |&k: &usize| match k {
            START_ENERGY | LAG_SHARE => plant.is_noisy,
            DECAY_SHARE => true,
            TRUST | DOUBT => senses && controls,
            _ => controls && (k < FIRST_STATE + self.states || plant.inputs() > 1),
        };
        (0..self.logs.len()).filter(is_free).collect()
    }

    pub fn moved(&self, position: usize, by: f64) -> Self {
        let mut moved = self.clone();
        moved.logs[position] = (moved.logs[position] + by).clamp(-25.0, 25.0);
        moved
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
    Some(())
}
