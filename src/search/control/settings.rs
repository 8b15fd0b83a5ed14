//! The numbers that steer the design of laws.

/// How often a guard fires within the horizon, while it holds, in the averaged problem. More is truer and
/// needs shorter steps.
pub const GUARD_RATE: i64 = 2000;
/// That rate falls to 0 within one over this, outside the guard.
pub const GUARD_STEEPNESS: i64 = 1000;
