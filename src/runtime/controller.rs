//! The controller as a program calls it.

use super::{Builder, Columns, Labeller, Labels, Laws, Memory, Monitor, Regions, Status};
use crate::controller::Design;
use crate::model::Model;
use std::fmt;

/// A certified controller, ready to run. It holds the monitor's state, so each run needs its own.
///
/// The guarantee is for continuous-time feedback: call [`step`](Self::step) often enough that the
/// state moves little between calls.
#[derive(Clone, Debug)]
pub struct Controller {
    monitor: Monitor,
    laws: Laws,
    labeller: Labeller,
    columns: Vec<Columns>,
    memory: Memory,
    labels: Labels,
    status: Status,
    time: f64,
    /// The first phase that the monitor has not read.
    unread: usize,
    inputs: Vec<f64>,
}

/// Why [`Controller::step`] refused its arguments. The controller is then unchanged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum StepError {
    /// `x` has the wrong length.
    States {
        /// How many states the model has.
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
    /// The entry of `x` at this position is NaN or infinite.
    NotFinite(usize),
    /// The entry of `modes` at this position is not a mode of its instance.
    UnknownMode(usize),
    /// `t` is not finite, is negative, or is earlier than at the last step.
    Time,
}

impl fmt::Display for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::States { expected, found } => write!(f, "`x` must have length {expected}, not {found}"),
            Self::Modes { expected, found } => write!(f, "`modes` must have length {expected}, not {found}"),
            Self::NotFinite(position) => write!(f, "`x[{position}]` is not finite"),
            Self::UnknownMode(position) => write!(f, "`modes[{position}]` is not a mode of its instance"),
            Self::Time => write!(f, "`t` must be finite, at least 0, and no earlier than at the last step"),
        }
    }
}

impl std::error::Error for StepError {}

impl Controller {
    pub(crate) fn new(model: &Model, design: &Design) -> Result<Self, String> {
        let monitor = Monitor::new(model, design)?;
        let mut builder = Builder::new(model)?;
        let labeller =
            Labeller::new(model, Regions::new(model, |region| monitor.reads(region)), &mut builder)?;
        Ok(Self {
            laws: Laws::new(model, design),
            labels: labeller.labels(model),
            labeller,
            columns: builder.columns.clone(),
            memory: builder.finish().allocate(1),
            status: monitor.start(),
            time: 0.0,
            unread: monitor.phase(0.0),
            inputs: Vec::new(),
            monitor,
        })
    }

    /// The inputs to apply at time `t`, counted from the start of the run.
    ///
    /// `x` and the result are flat lists in declaration order, instance by instance. `modes` has the
    /// index of each instance's mode; it may be empty if no subsystem has more than one.
    ///
    /// # Errors
    ///
    /// If a list has the wrong length, a number is not finite, a mode does not exist, or time runs
    /// backwards.
    pub fn step(&mut self, t: f64, x: &[f64], modes: &[usize]) -> Result<&[f64], StepError> {
        self.validate(t, x, modes)?;
        let shape = &self.laws.shape;
        let mut values = x.iter();
        for (instance, (f, row)) in shape.members().enumerate() {
            for (&slot, &value) in self.columns[f].states.iter().zip(&mut values) {
                self.memory[slot][row] = value;
            }
            self.memory[self.columns[f].mode][row] = modes.get(instance).map_or(0.0, |&mode| mode as f64);
        }
        self.labeller.program.run(&mut self.memory);
        self.labeller.load(&mut self.labels, &self.memory, 0);

        // A step may pass the end of a window, and the monitor must see that instant as well.
        let now = self.monitor.phase(t);
        for phase in self.unread.min(now)..=now {
            self.monitor.read(&mut self.status, phase, |region| self.labeller.holds(&self.labels, region));
        }
        (self.time, self.unread) = (t, now + 1);

        self.laws.apply(&mut self.memory, &self.columns, t, &[self.status.policy]);
        self.inputs.clear();
        for (f, row) in shape.members() {
            self.inputs.extend(self.columns[f].inputs.iter().map(|&slot| self.memory[slot][row]));
        }
        Ok(&self.inputs)
    }

    /// How many states the model has: the length of `x`.
    pub fn states(&self) -> usize {
        self.laws.shape.states
    }

    /// The name of the monitor's state, as `shsc emit dfa` prints it.
    pub fn monitor_state(&self) -> &str {
        &self.monitor.dfa.states[self.status.state].name
    }

    /// Whether the steps so far would meet the requirement if the run ended now.
    pub fn is_accepting(&self) -> bool {
        self.monitor.dfa.states[self.status.state].accepting
    }

    fn validate(&self, t: f64, x: &[f64], modes: &[usize]) -> Result<(), StepError> {
        let shape = &self.laws.shape;
        if x.len() != shape.states {
            return Err(StepError::States { expected: shape.states, found: x.len() });
        }
        if modes.len() != shape.instances && (shape.has_modes() || !modes.is_empty()) {
            return Err(StepError::Modes { expected: shape.instances, found: modes.len() });
        }
        if !t.is_finite() || t < self.time {
            return Err(StepError::Time);
        }
        if let Some(position) = x.iter().position(|value| !value.is_finite()) {
            return Err(StepError::NotFinite(position));
        }
        let unknown = shape.members().zip(modes).position(|((f, _), &mode)| mode >= shape.families[f].modes);
        unknown.map_or(Ok(()), |position| Err(StepError::UnknownMode(position)))
    }
}
