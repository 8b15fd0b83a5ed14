//! The numbers that steer the search on a network. None of them bears on soundness.

// When to stop.

/// Without a target, a risk below this is not worth improving.
pub const NEGLIGIBLE: f64 = 1e-7;
/// A first look with a risk below this is followed up, and other plans go unseen.
pub const PROMISING: f64 = 1e-4;
/// So is one that is this low for each instance, which keeps the time flat in their number.
pub const PROMISING_EACH: f64 = 1e-7;
/// A first look below this gets a higher degree before it gets more classes.
pub const FAIR: f64 = 0.05;
/// After first looks at or above this, a tube for the flattened network goes before more work.
pub const WEAK_LOOK: f64 = 0.02;
/// The share of a problem's usual work that a first look gets: more ranks plans better, and takes longer.
pub const FIRST_LOOK: f64 = 0.04;
/// No new plan is begun after this many distinct problems, and no class is split after twice as many.
pub const MAX_PROBLEMS: usize = 48;

// Plans. Larger numbers find plans for longer requirements, and take longer where there is none.

/// The configurations that a route may go through.
pub const MAX_CONFIGURATIONS: usize = 40;
/// The ways that are tried to give one region a value.
pub const MAX_WAYS: usize = 4;
/// The moves between two ends of windows.
pub const MAX_MOVES: i64 = 6;
/// The routes that become plans.
pub const MAX_ROUTES: usize = 3;
/// The routes that are kept at each instant.
pub const MAX_FRONTIER: usize = 200;
/// How often the size of the boxes that settle a tie is bisected: each halves the room that is lost.
pub const BISECTIONS: usize = 8;
/// How often a neighbour's box of a tenth of its room is cut to a third. Each is one more first look.
pub const MAX_SHRINKINGS: i32 = 10;
/// Steps per horizon of the run without noise. Fewer miss fast motion.
pub const NOMINAL_STEPS: usize = 250;
/// For how many horizons that run goes on. Fewer miss a slow equilibrium.
pub const NOMINAL_HORIZONS: usize = 4;

// Classes. Each is one more problem, with narrower ranges.

/// The runs that a family is cut into, until its start region settles the first label.
pub const PIECES: [u64; 4] = [1, 4, 16, 64];
/// Up to this many wires of one internal input, each has a class of its own from the outset.
pub const FEW_WIRES: usize = 8;
/// How often all classes are halved to make their instances fit one plant.
pub const MAX_HALVINGS: usize = 8;
/// Splitting stops once it has twice in a row kept more than this fraction of the risk, or has once
/// doubled the number of problems for that little.
pub const USEFUL_SPLIT: f64 = 0.6;

// The small-gain rule.

/// Tried after the square, while each does better. Higher powers see the tails, and need higher degrees.
pub const POWERS: [u32; 3] = [4, 8, 12];
/// The power that gets the full effort if squares leave the risk above `WEAK`.
pub const MARGINAL_POWER: u32 = 6;
/// Above this risk, goals are also tried at earlier times.
pub const WEAK: f64 = 0.01;
/// Room for the rounding of gains, weights and constraints, which is lost to the bound.
pub const GAIN_MARGIN: f64 = 1.002;
/// Gains keep this many digits. With fewer, more classes share a problem.
pub const GAIN_DIGITS: i32 = 4;
/// A class whose weight would be more than this many units is solved again for the weight that is needed.
pub const MAX_OVERWEIGHT: f64 = 1.5;
/// Rounds of the power method. Long loops need more.
pub const POWER_ITERATIONS: usize = 400;
/// Where loops leave room, each instance is asked for this fraction of what it seems able to do.
pub const GAIN_SLACK: f64 = 0.5;

// The product rule.

/// The degrees of potentials, each with the most states for which it is tried.
pub const POTENTIAL_DEGREES: [(usize, usize); 3] = [(2, 5), (4, 2), (6, 1)];
/// About the points at which a potential is fitted. With fewer it needs a wider margin between them.
pub const POTENTIAL_SAMPLES: usize = 250;
/// The margins that are tried, as fractions of the summand's range. Each is lost to the exponent.
pub const POTENTIAL_MARGINS: [f64; 5] = [1e-4, 1e-3, 4e-3, 1.5e-2, 5e-2];
/// The rates κ that are tried, as powers of 2 over the horizon. Each is one small program per class.
pub const RATE_OCTAVES: std::ops::RangeInclusive<i32> = -1..=11;
/// How often the scale λ may double.
pub const SCALE_OCTAVES: i32 = 16;

// Handovers.

/// The monitor states that are tried as successors. Each takes three searches.
pub const MAX_SUCCESSORS: usize = 8;
/// The share of the usual work that each of those searches gets.
pub const HANDOVER_EFFORT: f64 = 0.3;
/// A risk above this after a handover gains too little to be worth its proof.
pub const USEFUL_HANDOVER: f64 = 0.7;
