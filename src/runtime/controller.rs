//! The controller as a program calls it.

use super::{Fault, Feedback, FloatDesign, Runs, Shape, Stepping, TIMING_MARGIN};
use crate::controller::Design;
use crate::model::Model;
use std::fmt;
use std::sync::Arc;

/// A controller with a memory refuses a larger reading, which could overflow the memory for good.
pub const MAX_READING: f64 = 1e100;
/// In discrete time, a time within this share of the period from a step's is that step's.
pub const SNAP: f64 = 1e-6;

/// A certified controller, ready to run. It holds the monitor's state, so each run needs its own.
///
/// Under `sample`, call [`step`](Self::step) once per [`period`](Self::period). Otherwise the guarantee
/// is for continuous-time feedback: call it often enough that the state moves little between calls.
#[derive(Clone, Debug)]
pub struct Controller {
    feedback: Arc<Feedback>,
    run: Runs,
    time: f64,
    /// The number of the tick that is due next.
    tick: f64,
    timing: Timing,
    inputs: Vec<f64>,
}

/// What the controller has seen of the requirement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Later steps can still decide it either way.
    Open,
    /// It holds, whatever happens next.
    Met,
    /// It has failed, whatever happens next.
    Violated,
}

/// How a step under `sample` kept to its tick. The guarantee assumes that every step is on time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timing {
    /// Within 5% of the period.
    OnTime,
    /// Earlier than that.
    Early,
    /// Later than that.
    Late,
    /// At least one tick before it had no step.
    Missed,
}

/// Why [`Controller::step`] refused its arguments. The controller is then unchanged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum StepError {
    /// `x` has the wrong length.
    States {
        /// How many readings the controller takes.
        expected: usize,
        /// How many were given.
        found: usize,
    },
    /// `modes` has the wrong length.
    Modes {
        /// How many instances the model has.
        expected: usize,
        /// How many modes were given.
        found: usize,
    },
    /// The entry of `x` at this position is NaN or infinite, or above 10¹⁰⁰ in size for a controller with a memory.
    NotFinite(usize),
    /// The entry of `modes` at this position is not a mode of its instance.
    UnknownMode(usize),
    /// `t` is not finite, is negative, or is earlier than at the last step.
    Time,
    /// Under `sample`, the tick nearest to `t` has had its step.
    Repeated,
}

impl fmt::Display for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::States { expected, found } => write!(f, "`x` must have length {expected}, not {found}"),
            Self::Modes { expected, found } => write!(f, "`modes` must have length {expected}, not {found}"),
            Self::NotFinite(position) => write!(f, "`x[{position}]` is not finite"),
            Self::UnknownMode(position) => write!(f, "`modes[{position}]` is not a mode of its instance"),
            Self::Time => write!(f, "`t` must be finite, at least 0, and no earlier than at the last step"),
            Self::Repeated => write!(f, "the tick nearest to `t` has had its step"),
        }
    }
}

impl std::error::Error for StepError {}

impl Controller {
    pub(crate) fn new(model: &Model, design: &Design) -> Result<Self, Fault> {
        let feedback = Arc::new(Feedback::new(model, FloatDesign::to_step(model, design)?)?);
        let run = feedback.start(1);
        Ok(Self { feedback, run, time: 0.0, tick: 0.0, timing: Timing::OnTime, inputs: Vec::new() })
    }

    /// The inputs to apply at time `t`, counted from the start of the run.
    ///
    /// `x` and the result are flat lists in declaration order, instance by instance. An instance with
    /// sensors gives those in place of its states. `modes` has the index of each instance's mode; it may
    /// be empty if no subsystem without sensors has more than one.
    ///
    /// # Errors
    ///
    /// If a list has the wrong length, a number is not finite, a mode does not exist, time runs
    /// backwards, or a tick is stepped twice.
    pub fn step(&mut self, t: f64, x: &[f64], modes: &[usize]) -> Result<&[f64], StepError> {
        self.validate(t, x, modes)?;
        let nominal = self.keep_time(t)?;
        let (shape, columns) = (&self.feedback.steering.laws.shape, &self.feedback.columns);
        let mut values = x.iter();
        for (instance, (f, row)) in shape.members().enumerate() {
            for (&slot, &value) in columns[f].readings.iter().zip(&mut values) {
                self.run.memory[slot][row] = value;
            }
            let mode = modes.get(instance).filter(|_| !shape.families[f].sensed);
            self.run.memory[columns[f].mode][row] = mode.map_or(0.0, |&mode| mode as f64);
        }
        self.feedback.step(&mut self.run, nominal);
        self.inputs.clear();
        for (f, row) in shape.members() {
            self.inputs.extend(columns[f].inputs.iter().map(|&slot| self.run.memory[slot][row]));
        }
        Ok(&self.inputs)
    }

    /// The length of `x`: how many states the model has, with sensors in place of those that have any.
    pub fn states(&self) -> usize {
        let Shape { readings, .. } = self.shape();
        *readings
    }

    /// The time between steps, under `sample` or in discrete time.
    pub fn period(&self) -> Option<f64> {
        match self.feedback.stepping {
            Stepping::Continuous => None,
            Stepping::Sampled(period) | Stepping::Discrete(period) => Some(period.length()),
        }
    }

    /// How the last step kept to its tick. Without `sample`, every step is on time.
    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// The name of the monitor's state, as `shsc emit dfa` prints it.
    pub fn monitor_state(&self) -> &str {
        &self.feedback.monitor.dfa.states[self.run.statuses[0].state].name
    }

    /// Whether the steps so far would meet the requirement if the run ended now.
    pub fn is_accepting(&self) -> bool {
        self.feedback.monitor.dfa.states[self.run.statuses[0].state].accepting
    }

    /// Whether the steps so far have decided the requirement. The controller goes on regulating either way.
    pub fn outcome(&self) -> Outcome {
        match self.run.verdicts[0] {
            None => Outcome::Open,
            Some(true) => Outcome::Met,
            Some(false) => Outcome::Violated,
        }
    }

    fn shape(&self) -> &Shape {
        &self.feedback.steering.laws.shape
    }

    /// The time that the laws and the monitor take this step to have.
    fn keep_time(&mut self, t: f64) -> Result<f64, StepError> {
        let nominal = match self.feedback.stepping {
            Stepping::Continuous => t,
            Stepping::Discrete(period) => period.time((t / period.length() + SNAP).floor()),
            Stepping::Sampled(period) => {
                let tick = (t / period.length() + 0.5).floor();
                if tick < self.tick {
                    return Err(StepError::Repeated);
                }
                let (nominal, margin) = (period.time(tick), TIMING_MARGIN * period.length());
                self.timing = match t - nominal {
                    _ if tick > self.tick => Timing::Missed,
                    delay if delay < -margin => Timing::Early,
                    delay if delay > margin => Timing::Late,
                    _ => Timing::OnTime,
                };
                self.tick = tick + 1.0;
                nominal
            }
        };
        self.time = t;
        Ok(nominal)
    }

    fn validate(&self, t: f64, x: &[f64], modes: &[usize]) -> Result<(), StepError> {
        let shape = self.shape();
        if x.len() != shape.readings {
            return Err(StepError::States { expected: shape.readings, found: x.len() });
        }
        if modes.len() != shape.instances && (shape.has_modes() || !modes.is_empty()) {
            return Err(StepError::Modes { expected: shape.instances, found: modes.len() });
        }
        if !t.is_finite() || t < self.time {
            return Err(StepError::Time);
        }
        let largest = if self.feedback.steering.laws.has_memory() { MAX_READING } else { f64::MAX };
        if let Some(position) = x.iter().position(|value| !(-largest..=largest).contains(value)) {
            return Err(StepError::NotFinite(position));
        }
        let unknown = shape.members().zip(modes).position(|((f, _), &mode)| mode >= shape.families[f].modes);
        unknown.map_or(Ok(()), |position| Err(StepError::UnknownMode(position)))
    }
}
