//! What steers the search for tubes.

use super::settle::Guess;

/// Without a target, laws are made gentler rather than safer once the risk is this much below a
/// negligible one. With a target, it is the room left for the checker's own count of faces.
pub const RISK_MARGIN: f64 = 5.0;
/// The smallest risk that is sought, as −ln(risk).
pub const MAX_LEVEL: f64 = 680.0;
/// The arithmetic that one round of tuning may spend, in products of numbers.
pub const TUNING_WORK: f64 = 2e8;
/// The fewest and the most candidates in one round of tuning.
pub const CANDIDATES: (usize, usize) = (6, 1000);
/// Rounds of tuning: the step, as a logarithm, and the power of the mean that stands for the largest
/// usage. A low power is easy to descend, and a high one is true to the aim.
pub const ROUNDS: [(f64, i32); 6] = [(1.4, 6), (1.0, 10), (0.7, 16), (0.5, 24), (0.35, 32), (0.2, 48)];
/// First guesses of how dear the inputs are, and of how far an observer trusts the readings, as logarithms.
pub const EFFORTS: [f64; 10] = [0.0, 1.2, -1.2, 2.4, -2.4, 4.0, -4.0, 6.5, 10.0, 15.0];
pub const EAGERNESSES: [f64; 2] = [2.8, 5.6];
/// And of how much dearer they are at the start of a plan than at the operating point where it ends.
pub const SOFT_STARTS: [f64; 4] = [0.0, 1.5, 3.0, 5.0];
/// The steps of the rounds that make a law gentler.
pub const GENTLE_STEPS: [f64; 3] = [1.4, 0.7, 0.35];
/// In those, a law that is harsher by this logarithm gets no tube, whatever margin it might gain.
pub const HARSHER: f64 = 0.01;
/// The least gain in margin that counts, and in gentleness, as logarithms.
pub const TOLERANCES: (f64, f64) = (1.5e-4, 3e-3);
/// Where polynomial barriers follow, tuning ends if the level stays below this after `HOPE` more rounds like the last.
pub const USEFUL_LEVEL: f64 = 7.0;
pub const HOPE: f64 = 3.0;
/// Iterations of BFGS after each round, if the budget has room.
pub const DESCENT: usize = 12;
/// How much of its margins a gentle law may use.
pub const GENTLE_USAGE: f64 = 0.96;
/// A law that uses this share of an input at the edge of the safe set is hardly worth softening.
pub const MILD: f64 = 0.5;
/// What a law that is e times faster must gain in margin, while the risk is not yet negligible.
pub const PRICE_OF_SPEED: f64 = 0.004;

/// The start's energy g, before tuning. More keeps a wide start out of the covariance, and raises k.
pub const ENERGY: f64 = 3.0;
/// The lag μ times the fastest rate, before tuning. More widens the tube; less counts more crossings.
pub const LAG: f64 = 0.3;
/// t/k under jumps, before tuning. Less counts jumps as less noise, and takes more deviations.
pub const TILT_SHARE: f64 = 0.55;
/// How thick a tick leaves the covariance, against the least that a jump needs. Less asks more of the other directions.
pub const JUMP_ROOM: f64 = 3.0;
/// A cycle in which the slowest motion decays by less than this share has motions on two scales.
pub const SLOW_CYCLE: f64 = 0.05;
/// How many ellipsoids a steady tube and a moving one may have. Each costs a matrix per coefficient.
pub const ELLIPSOIDS: (usize, usize) = (10, 3);
/// The most that an ellipsoid grows in one piece, as a logarithm. More needs a higher degree in time.
pub const MOST_GROWTH: f64 = 0.5;
/// A source below this share of the tube's width gets no ellipsoid of its own.
pub const SLIGHT: f64 = 1e-4;
/// The degree in time of a steady tube's matrices, and of a moving one's.
pub const DEGREES: (usize, usize) = (5, 3);
/// A piece's duration times the fastest rate. Longer pieces waste width, and shorter ones space.
pub const PIECE_LENGTH: f64 = 0.35;
/// The same for a block, whose polynomials fit more closely.
pub const BLOCK_LENGTH: f64 = 1.0;
/// Blocks are halved, so often at most, while a proof uses more than this where its estimate held.
pub const BLOCK_HALVINGS: usize = 2;
pub const BLOCK_USAGE: f64 = 1.03;
/// What multiplies the number of blocks in a plan's first steps, where the matrices change most.
pub const FIRST_STEPS: [usize; 3] = [4, 2, 2];
/// An observer's gain times the ticks in a step. More makes it quicker, and needs shorter blocks.
pub const CORRECTIONS_PER_STEP: f64 = 3.0;
/// The fewest ticks that are worth making a block of.
pub const LEAST_BLOCK: usize = 3;
/// The degree of a block's matrices from period to period, and within one.
pub const BLOCK_DEGREES: (usize, usize) = (3, 2);
/// Pieces are halved, up to this many, while that leaves less than this share of the usage.
pub const SHARP_PIECES: usize = 400;
pub const SHARPER: f64 = 0.85;
/// Binary digits of a moving tube's numbers. More only lengthen the artifact.
pub const MOVING_BITS: i32 = 30;
/// How often a proof's bounds on non-linear terms are raised, and by what factor beyond the need.
pub const SWEEPS: usize = 20;
pub const PADDING: f64 = 1.015;
/// How an estimate guesses those bounds: at first, and once a proof has fallen short of one.
pub const GUESSES: (Guess, Guess) =
    (Guess { plain_sweeps: 1, slack: 1.15 }, Guess { plain_sweeps: 3, slack: 1.0 });
/// How many times their growth in one sweep those bounds are first guessed to grow in all.
pub const FORESIGHT: f64 = 3.0;

/// A transient before a steady tube lasts this many time constants, and has at most this many pieces.
pub const TRANSIENT: f64 = 2.0;
pub const MAX_TRANSIENT: usize = 1500;
/// The ticks for which an observer has gains of its own in that transient. Each is a stage of the controller.
/// No transient has a block before then.
pub const WARM_UP: usize = 24;
/// It is tried if the start's energy is more than this share of k²/2.
pub const HEAVY_START: f64 = 0.25;

/// Unless the risk is below this, the laws are tuned once more, for this share of the start region.
pub const GOOD: f64 = 1e-7;
pub const SMALL_START: f64 = 0.45;
/// And for these multiples of the level in turn. Only a target that is missed gets more than the first.
pub const SPARE_LEVELS: [f64; 2] = [1.5, 3.0];
/// At the end of a plan, they are tuned for this share, and for this multiple of the level.
pub const SETTLED_START: f64 = 0.05;
pub const REST_MARGIN: f64 = 2.0;
/// The share of the usual effort for tuning again once an estimate has proved too good.
pub const SECOND_EFFORT: f64 = 0.4;
/// An estimate can be this much worse than its proof.
pub const PESSIMISM: f64 = 10.0;

/// With more states, a plan is not tried in place of an operating point. It takes minutes, and seldom helps.
pub const MOVING_STATES: usize = 12;
/// Nor is it with less than this share of the usual effort.
pub const HURRIED: f64 = 0.2;
/// A plan that starts below this level is not tuned where polynomial barriers will do better.
pub const FREQUENT: f64 = -4.0;
/// For each version of a plan, the round of tuning to begin with and the share of the usual effort.
pub const PLAN_ROUNDS: [(usize, f64); 3] = [(0, 0.3), (2, 0.6), (2, 0.6)];
/// A plan this near to its aim is not made again. The aim has more than twice that to spare.
pub const NEAR_LEVEL: f64 = 0.75;
/// The round and the effort for the best version, if it is short of its aim and below this level.
pub const POLISH: (usize, f64) = (4, 0.6);
pub const POLISHED_LEVEL: f64 = 16.0;
/// A transient from far away is left to a plan if it starts below this level.
pub const FAR_LEVEL: f64 = -10.0;
/// Below this level, not even a tube for next to no noise holds.
pub const HOPELESS_LEVEL: f64 = -13.0;
/// The fewest and the most steps of a planned path.
pub const PLAN_STEPS: (usize, usize) = (48, 1200);
/// The shares of the available time in which a plan tries to reach its goals.
pub const PACES: [f64; 3] = [0.96, 0.5, 0.15];
/// And further ones on the way to an operating point, where the horizon may be far longer than any motion.
pub const BRISK_PACES: [f64; 2] = [0.02, 0.002];
/// If a loop with ticks needs more steps than this up to the horizon, the quickest plan goes first.
pub const MANY_STEPS: f64 = 300.0;
/// Points of the grid on which a way round obstacles is sought.
pub const GRID_POINTS: f64 = 6000.0;
/// Iterations of the trajectory optimiser, per plan.
pub const PLAN_ITERATIONS: usize = 40;
/// How many ways through the tasks are tried.
pub const ROUTES: usize = 3;
/// A law whose tube adds up to less than this "risk" is worth a polynomial barrier.
pub const NEAR_MISS: f64 = 50.0;
