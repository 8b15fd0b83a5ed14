//! The numbers that steer the design of laws.

use super::regulator::Tuning;

/// How often a guard fires within the horizon, while it holds, in the averaged problem. More is truer and
/// needs shorter steps.
pub const GUARD_RATE: i64 = 2000;
/// That rate falls to 0 within one over this, outside the guard.
pub const GUARD_STEEPNESS: i64 = 1000;

/// How many times faster than anything else an input may move the state.
pub const AMPLE: f64 = 1000.0;
/// Less authority, which is used if it is enough. Gentler laws are easier to prove.
pub const MODEST: [f64; 2] = [20.0, 140.0];

/// The most combinations of input values that are compared at one point.
pub const MAX_ACTIONS: usize = 81;
/// How many values stand in for a range that does not enter linearly.
pub const CURVED_LEVELS: i64 = 17;

/// The steepest law goes from the middle of its range to an end over this share of the samples' spread.
pub const SHARPEST: f64 = 0.02;

/// More samples than this are thinned.
pub const MAX_SAMPLES: usize = 700;

/// How often a table of boxes may be split. Each box is one more flow obligation.
pub const MAX_TABLE_DEPTH: usize = 5;

/// What giving up at one face may add to a start's value, relatively.
pub const FACE_COST: f64 = 0.01;
/// A face is moved only if that takes this share off its side, or off four times what is kept of it.
pub const WORTHWHILE: f64 = 0.08;

/// Each subgame is cut into this many equal periods. Laws change only between periods.
pub const PERIODS: usize = 20;

/// Values below this share of the problem's scale are all alike: no barrier resolves them.
pub const NEGLIGIBLE: f64 = 1e-12;

/// The regulators that are compared, most promising first.
pub const TUNINGS: [Tuning; 6] = [
    Tuning { input_weight: 0.3, gain_factor: 3.0 },
    Tuning { input_weight: 0.03, gain_factor: 2.0 },
    Tuning { input_weight: 1.0, gain_factor: 1.5 },
    Tuning { input_weight: 3.0, gain_factor: 8.0 },
    Tuning { input_weight: 0.1, gain_factor: 1.0 },
    Tuning { input_weight: 10.0, gain_factor: 1.5 },
];

/// Paths take these multiples of the noise in turn: rare failures show only under more of it.
pub const NOISE_FACTORS: [f64; 4] = [1.0, 2.0, 3.5, 6.0];
/// The steps of sample paths that rank one strategy, in a quick and in a thorough survey.
pub const RANKING_STEPS: (usize, usize) = (5_000, 40_000);
/// Under a held input, a law that was designed for continuous time must be this much safer to go first. It
/// chatters, which suits neither a barrier nor an actuator.
pub const UNHELD_HANDICAP: f64 = 1.5;
/// The least and the most steps of a path per subgame.
pub const PATH_STEPS: (usize, usize) = (150, 3000);
/// The noise and the steps for paths that show how far the state gets. Implicit steps may be longer.
pub const EXPLORATORY_NOISE_FACTORS: [f64; 2] = [1.0, 2.0];
pub const EXPLORATORY_STEPS: (usize, usize) = (100, 600);

/// A side this many times longer than the paths' reach says nothing about the motion.
pub const VAST: f64 = 32.0;
/// How many constant inputs stand in for all laws.
pub const PROBES: usize = 8;

/// Each round can narrow a side to a few cells.
pub const MAX_ZOOMS: usize = 8;

/// The relative gain that one more stage must bring.
pub const STAGE_PRICE: f64 = 0.04;
/// The weight of paths that start anywhere, relative to those from a start region.
pub const STRAY: f64 = 1e-3;
