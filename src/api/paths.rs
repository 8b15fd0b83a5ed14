//! The paths that a simulation recorded.

use crate::simulate::{Estimate, Trace};

/// One run, from time 0 until the requirement was decided. Each list has one entry for each time, and
/// the entries are flat, in declaration order and instance by instance.
#[derive(Clone, Copy, Debug)]
pub struct SamplePath<'a>(&'a Trace);

impl Estimate {
    /// The first runs, as many as [`SimulationOptions::record`](crate::SimulationOptions::record) asked for.
    pub fn paths(&self) -> impl ExactSizeIterator<Item = SamplePath<'_>> {
        self.traces.iter().map(SamplePath)
    }
}

impl<'a> SamplePath<'a> {
    /// Whether this run met the requirement.
    pub fn is_met(self) -> bool {
        self.0.met == Some(true)
    }

    /// The times at which it was recorded.
    pub fn times(self) -> impl Iterator<Item = f64> {
        self.0.samples.iter().map(|sample| sample.t)
    }

    /// The states at each time.
    pub fn states(self) -> impl Iterator<Item = &'a [f64]> {
        self.0.samples.iter().map(|sample| sample.x.as_slice())
    }

    /// The inputs at each time.
    pub fn inputs(self) -> impl Iterator<Item = &'a [f64]> {
        self.0.samples.iter().map(|sample| sample.inputs.as_slice())
    }

    /// Each instance's mode at each time.
    pub fn modes(self) -> impl Iterator<Item = &'a [usize]> {
        self.0.samples.iter().map(|sample| sample.modes.as_slice())
    }
}
