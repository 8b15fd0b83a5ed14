//! The numbers that trade the simulator's accuracy against its time.

/// The fewest steps of a path with any flow.
pub const MIN_STEPS: f64 = 500.0;
/// Accuracy alone never asks for more steps than this. Stability may.
pub const ACCURATE_STEPS: f64 = 5000.0;
/// A path that needs more steps and ticks than this is refused.
pub const MAX_STEPS: f64 = 1e7;
/// Shortened steps and guards may add this many steps to a path, and this many times those planned.
pub const EXTRA_STEPS: (f64, f64) = (1e5, 30.0);

/// Within a step, the drift's range may move a state by this share of its range of interest.
pub const DRIFT_SHARE: f64 = 0.02;
/// And by this share of the range that the paths have covered so far, so that a wide domain hides nothing.
pub const COVERED_SHARE: f64 = 0.25;
/// An effect below this share of the range of interest never shortens a step.
pub const NEGLIGIBLE_SHARE: f64 = 1e-4;
/// Within a step, the range of the rates may change the chance of an event by this much.
pub const CHANCE_CHANGE: f64 = 0.02;
/// Near a border, a quantity's range within a step may be this share of the range that it has covered.
pub const QUANTITY_SHARE: f64 = 0.05;
/// No step is shortened below this share of the planned one.
pub const SHORTEST_SHARE: f64 = 1e-6;
/// After a guard, the first step is this share of the time since the one before, so quick cycles are resolved.
pub const RESTART_SHARE: f64 = 0.125;

/// Guards of one instance have piled up after this many in a row, each within this share of the horizon.
pub const PILE_UP: (u32, f64) = (100, 1e-7);
/// With up to this many instances, a step ends exactly on each jump. With more, that would cost too much.
pub const FEW_INSTANCES: usize = 4;

/// An estimate is checked at a step this many times shorter.
pub const REFINEMENT: f64 = 4.0;
/// The check takes this share of the paths, and at least this many, or all.
pub const CHECK_PATHS: (u64, u64) = (16, 64);
/// How often the step is shortened, if the check disagrees, before the estimate is given up.
pub const MAX_REFINEMENTS: usize = 2;

/// Pilot runs may cost this many states times steps, even when that is more than a quarter of the estimate.
pub const PILOT_WORK: f64 = 1e7;
/// Each round of pilot runs drops the better half of the scenarios.
pub const PILOT_ROUNDS: usize = 3;
