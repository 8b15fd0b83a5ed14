//! The numbers that steer the search for polynomial barriers.

// What to try, and for how long.

/// Work for a problem in one state, which trades time for the last digits. A unit is about a second on two cores.
pub const ONE_STATE_BUDGET: f64 = 5.0;
/// The same in more states.
pub const BUDGET: f64 = 14.0;
/// Deadlines bring many small obligations, which take longer than their arithmetic says.
pub const DEADLINE_BUDGET: f64 = 9.0;
/// The share of the budget that one exploring attempt may take.
pub const EXPLORING: f64 = 0.012;
/// A step that improves the odds by less than this is not repeated.
pub const USEFUL: f64 = 0.012;
/// Without a target, below a risk of `SMALL` one step may take `WORTH` budgets over the logarithm of the
/// ratio. Further digits matter less, and rounding soon takes them.
pub const SMALL: f64 = 0.05;
pub const WORTH: f64 = 3.0;
/// A step that promises less than this gets a part of that.
pub const GOOD_PROMISE: f64 = 0.2;
/// With a target, up to this many steps in degree are taken at once, after one that gained at least so much.
pub const MAX_LEAP: f64 = 3.0;
pub const STEADY_GAIN: f64 = 0.5;
/// The share of the budget that such a leap may take. One that goes too far is wasted.
pub const LEAP_SHARE: f64 = 0.25;
/// By this factor, the steps to come are expected to gain less than the last.
pub const FADING: f64 = 1.15;
/// A bound this close to the estimated truth is left alone.
pub const NEAR_TRUTH: f64 = 1.02;
/// Below this, more pieces in time add more rounding than they save. Without a target they end sooner,
/// where they save little.
pub const TINY: (f64, f64) = (2e-8, 1e-6);
/// Frames from sample paths, as the room at each face in widths of their reach. Low degrees need the most.
pub const MARGINS: [f64; 3] = [3.0, 1.0, 0.3];
/// Without a grid, such frames are tried in stay sets this many times wider than the reach.
pub const ROOMY: f64 = 6.0;
/// What vast frames must gain to be taken up, since floats cannot resolve higher degrees on them.
pub const CLEAR_GAIN: f64 = 0.7;
/// Each degree is tried with several decay rates, so the highest ones are left out.
pub const MAX_DECAY_DEGREE: usize = 16;
/// Above this share of failure, a bound is worth the rest of the budget.
pub const WEAK: f64 = 0.1;
/// Below this degree a spline does not make up for the degree that it gave up.
pub const LEAST_SPLINE_DEGREE: usize = 4;
/// Where this share of the failures comes early, most of so many pieces lie before `FOCUS` times that time.
pub const MOST_FAILURES: f64 = 0.6;
pub const FOCUSED_PIECES: usize = 8;
pub const FOCUS: f64 = 1.55;

// One attempt.

/// A bound above this has digits to spare. If holding the barriers' size down then costs the `DEAR_RESTRAINT`
/// share of it, later attempts hold it down less by this factor, twice at most.
pub const STEEP_BOUND: f64 = 0.01;
pub const DEAR_RESTRAINT: f64 = 0.01;
pub const RESTRAINT_STEP: f64 = 0.03;
/// No attempt may be expected to need more memory than this.
pub const MAX_BYTES: f64 = 7e8;
/// Allowances for the floats' own errors, tried in turn until the checker agrees.
pub const CAUTIONS: [f64; 2] = [1.0, 300.0];
/// The least weight of a start in the objective. With less, its level could grow past what floats resolve.
pub const LEAST_WEIGHT: f64 = 1e-4;
/// How far past its estimate a long solve may run.
pub const OVERRUN: f64 = 1.5;

// Enclosures.

/// The error, relative to a term's typical size, that is not worth another cut.
pub const ENCLOSURE_TOLERANCE: f64 = 1.5e-3;

// Infinite horizons.

/// A higher order follows a steeper barrier, and multiplies the degree of the dynamics.
pub const ROOT_ORDERS: [u32; 3] = [3, 9, 27];
/// The share of the usual work for each order.
pub const ROOT_EFFORT: f64 = 0.15;
/// Decays, as multiples of the slowest rate of the motion. A small one asks least outside the invariant
/// set, and a large one least inside it.
pub const DECAY_MULTIPLES: [f64; 3] = [0.3, 3.0, 0.03];
/// A decay that varies changes its sign at this share of the way from the attractor to the next equilibrium.
pub const DECAY_REACH: f64 = 0.7;

// Events.

/// The share of the bound so far that cutting off the tails of draws may cost. Less widens the boxes on
/// which barriers must hold.
pub const TAIL_SHARE: f64 = 0.002;
/// With a target, that bound is taken to be at most this many times the target.
pub const TAIL_REACH: f64 = 50.0;
/// Bounds below this need no finer tails, since rounding costs as much.
pub const SMALLEST_BOUND: f64 = 1e-9;
/// In discrete time, up to this many steps get a barrier each from the first attempt on.
pub const FEW_STEPS: f64 = 12.0;
/// The degree in the time since a tick. A line misses the curvature of the flow over a long period.
pub const PHASE_DEGREE: usize = 2;
/// A barrier is linear between knots, so one piece of a spline is worth this many.
pub const KNOTS_PER_PIECE: usize = 2;
