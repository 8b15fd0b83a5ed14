//! The numbers that steer the counterexample-guided engine.

// When to stop.

/// Rounds of fitting and checking. More cost time, and leave less to pay for out of the bound.
pub const MAX_ROUNDS: usize = 25;
/// An outside solver gives one counterexample to an obligation in a round, so it needs more rounds.
pub const MAX_ROUNDS_ASKING: usize = 120;
/// The search ends when paying for what is left adds less than this share to the objective.
pub const GOOD_SHARE: f64 = 0.02;
/// Or less than this much, which the linear program cannot resolve.
pub const NEGLIGIBLE: f64 = 2e-8;
/// The share of the objective below which a dip is not worth looking for.
pub const TOLERANCE_SHARE: f64 = 0.001;
/// How often a payment is topped up before the candidate is dropped.
pub const MAX_PAYMENTS: usize = 4;

// The linear program.

/// Keeps coefficients that few samples pin down from running away.
pub const MAX_COEFFICIENT: f64 = 1e4;
/// The solver stops this far from the optimum. Such a fit has room at most samples, and so it fails
/// between them less often than the optimum does.
pub const GAP_SHARE: f64 = 0.01;
/// Solutions are multiples of 2 to this power.
pub const GRID: i32 = -44;
/// Room for the solver's error in a side constraint, as a share of its size.
pub const SIDE_MARGIN: f64 = 1e-7;

// The search for counterexamples.

/// Covers the rounding of floats, as a share of a polynomial's largest coefficient.
pub const ROUNDING: f64 = 2e-14;
/// Boxes per obligation. More prove tighter barriers, with longer witnesses.
pub const MAX_BOXES: usize = 20_000;
/// Boxes times coefficients. It bounds the memory here and the work of the exact replay.
pub const MAX_VOLUME: usize = 3_000_000;
/// Counterexamples closer than this to a worse one teach the learner little.
pub const APART: f64 = 0.025;
