//! What steers the search for tubes.

/// Without a target, laws are made gentler rather than safer once the risk is this much below a
/// negligible one. With a target, it is the room left for the checker's own count of faces.
pub const RISK_MARGIN: f64 = 5.0;
/// The smallest risk that is sought, as −ln(risk).
pub const MAX_LEVEL: f64 = 680.0;
/// The arithmetic that one round of tuning may spend, in products of numbers.
pub const TUNING_WORK: f64 = 6e7;
/// The fewest and the most candidates in one round of tuning.
pub const CANDIDATES: (usize, usize) = (30, 400);
/// Steps of the tuning, as logarithms. Smaller ones gain little and cost a sweep each.
pub const STEPS: [f64; 4] = [1.4, 0.7, 0.35, 0.17];
/// The power of the mean that stands for the largest use of a margin. A higher one is harder to descend.
pub const SMOOTHING: i32 = 24;
/// How much of its margins a gentle law may use.
pub const GENTLE_USAGE: f64 = 0.96;
/// What a law that is e times faster must gain in margin, while the risk is not yet negligible.
pub const PRICE_OF_SPEED: f64 = 0.004;

/// The start's energy g, before tuning. More keeps a wide start out of the covariance, and raises k.
pub const ENERGY: f64 = 2.0;
/// The lag μ times the fastest rate, before tuning. More widens the tube; less counts more crossings.
pub const LAG: f64 = 0.12;
/// How many ellipsoids a steady tube and a moving one may have. Each costs a matrix per coefficient.
pub const ELLIPSOIDS: (usize, usize) = (12, 3);
/// A source below this share of the tube's width gets no ellipsoid of its own.
pub const SLIGHT: f64 = 1e-4;
/// The degree in time of a steady tube's matrices, and of a moving one's.
pub const DEGREES: (usize, usize) = (5, 3);
/// A piece's duration times the fastest rate. Longer pieces waste width, and shorter ones space.
pub const PIECE_LENGTH: f64 = 0.35;
/// Binary digits of a moving tube's numbers. More only lengthen the artifact.
pub const MOVING_BITS: i32 = 30;
/// How often the bounds on non-linear terms are fed back, while tuning and for the proof.
pub const SWEEPS: (usize, usize) = (14, 60);

/// The fewest and the most steps of a planned path.
pub const PLAN_STEPS: (usize, usize) = (48, 1200);
/// The shares of the available time in which a plan tries to reach its goals.
pub const PACES: [f64; 3] = [0.96, 0.5, 0.15];
/// Points of the grid on which a way round obstacles is sought.
pub const GRID_POINTS: f64 = 6000.0;
/// Iterations of the trajectory optimiser, per plan.
pub const PLAN_ITERATIONS: usize = 40;
/// How many ways through the tasks are tried.
pub const ROUTES: usize = 3;
