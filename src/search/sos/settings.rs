//! The numbers that steer the sum-of-squares engine.

// Estimates of work, which decide what is tried.

/// Iterations that a solve is assumed to take.
pub const TYPICAL_ITERATIONS: f64 = 28.0;
/// How many of them need the careful factorisation.
pub const CAREFUL_ITERATIONS: f64 = 10.0;
/// Operations that make one unit of work, which is about a second on two cores.
pub const OPERATIONS_PER_UNIT: f64 = 2.5e10;
/// What handling one small block costs beside its arithmetic.
pub const OVERHEAD: f64 = 3e5;

// Room for rounding, which is paid out of the bound.

/// Room left in a handover, so that rounding can be paid for even round a cycle of tasks.
pub const HANDOVER_MARGIN: f64 = 1e-9;
/// Room left at a guard, as a share of the bound that is good enough. Every firing costs that much, and
/// more room lets a solve stop sooner.
pub const GUARD_MARGIN: f64 = 1e-5;
/// Room left in the flow when there is no growth rate, relative to the flow's scale.
pub const FLOW_MARGIN: f64 = 1e-7;

// The length of the exact numbers, against the size of the artifact.

/// Barriers' coefficients are multiples of 2 to this power.
pub const GRID: i32 = -60;
/// The share of the objective that shortening the witnesses may cost.
pub const PRECISION: f64 = 1e-6;

// The interior-point method.

/// More iterations cost time, and seldom gain a digit.
pub const MAX_ITERATIONS: usize = 90;
/// Iterations without progress after which rounding has taken over.
pub const PATIENCE: usize = 4;
/// Passes over one Newton system that are made whatever they gain.
pub const SURE_PASSES: usize = 3;
/// Each further pass, up to this many, must halve the errors.
pub const MAX_PASSES: usize = 8;
/// An equation gets the careful factorisation once a step's errors in it cost this many thousandths of the
/// gap. That takes several times as long.
pub const ROUGH_ERROR: f64 = 1.0;
/// The share of the way to the cone's boundary that a step goes.
pub const STEP_SHARE: f64 = 0.92;
/// The Gram matrices' traces cost this share of the objective, which keeps them from growing for free.
pub const TRACE_COST: f64 = 5e-5;
/// Under a tiny objective that would leave the moment matrices too near singular for floats. So a unit
/// of trace costs at least this, until the gap per row is smaller still.
pub const LEAST_TRACE_COST: f64 = 1e-7;
/// The relative gap at which a bound is as good as it will get.
pub const TOLERANCE: f64 = 1e-3;
/// Objectives below this are lost in rounding.
pub const FLOOR: f64 = 1e-13;

// Clarabel.

/// The relative gap at which it stops; a smaller one costs iterations.
pub const CONIC_GAP: f64 = 1e-3;
/// The error in the equations at which it stops; rounding pays for what is left.
pub const CONIC_RESIDUAL: f64 = 1e-7;
/// No equation counts for more than this many others, which keeps the Newton system solvable.
pub const MAX_EMPHASIS: f64 = 1e5;
