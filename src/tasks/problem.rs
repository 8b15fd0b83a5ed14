//! What barriers must be found for: one plant on its own, and the tasks that it goes through.
//!
//! A path starts in some task, moves from task to task, and ends on a constant [`Value`]. A proof
//! bounds the expectation of that constant. For a single system it is 1 on failure and 0 on success.

use crate::exact::{Interval, Poly, Rational};
use crate::model::{Draw, Mode, Sensor, Trigger};
use crate::sets::Cell;
use std::collections::BTreeMap;

/// A subsystem cut loose from its network. Its expressions hold only `Var::State`, `Var::Input`,
/// `Var::Disturbance` and `Var::Draw`, and no `Mod`, `Member` or `Sum`.
#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    /// Names, and a box that covers the domain.
    pub states: Vec<(String, Interval)>,
    pub inputs: Vec<(String, Limits)>,
    /// Everything that an adversary may pick: disturbances, internal inputs, uncertain parameters.
    pub disturbances: Vec<(String, Interval)>,
    pub modes: Vec<Mode>,
    pub draws: Vec<Draw>,
    pub sensors: Vec<Sensor>,
    pub initial_modes: Vec<usize>,
    /// The state that is the time, if the model reads it: the last one, with drift 1, from 0 to the horizon.
    pub clock: Option<usize>,
}

/// Values that an input may certainly take.
#[derive(Clone, Debug, PartialEq)]
pub enum Limits {
    Range(Interval),
    Finite(Vec<Rational>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub plant: Plant,
    /// `None` for an infinite horizon.
    pub horizon: Option<Rational>,
    /// The controller's period; `None` if it acts at every instant.
    pub sample: Option<Rational>,
    pub tasks: Vec<Task>,
    /// Each gets its own bound.
    pub starts: Vec<Entry>,
    /// The value of giving up. A proof may shrink a task and take this value outside.
    pub failure: Rational,
    /// At least the value of a path whose events pile up while a task lasts.
    pub pile_up: Rational,
    /// One per deadline. Neither the plant nor the laws read them.
    pub timers: Vec<Timer>,
    /// Polynomials in the states and then the disturbances. A proof picks a gain ≥ 0 for each, and the
    /// barriers may then rise at the rate Σ gain·supply. Whoever offers supplies accounts for that sum.
    pub supplies: Vec<Poly>,
}

/// Runs during some tasks, and starts at 0 when a path enters those from another.
#[derive(Clone, Debug, PartialEq)]
pub struct Timer {
    pub length: Rational,
    /// For each task in which it runs, zones that cover `stay`: the values once it has passed its length.
    /// Tasks named here have the same span.
    pub expiries: BTreeMap<usize, Vec<Zone>>,
}

/// Where a path may begin.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: String,
    /// Cells that cover the start set, in the plant's initial modes at time 0.
    pub zones: Vec<Zone>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Task {
    /// For people: `q1`, or `q1 during [3, 5]`.
    pub name: String,
    /// The monitor state that the task belongs to.
    pub state: usize,
    /// When it is active, a span of positive length. [0, 1] stands in under an infinite horizon.
    pub span: Interval,
    /// Barriers are numbered from 0 without gaps. Tasks that a path can cycle through without
    /// travelling share one, and have the same span.
    pub barrier: usize,
    /// Covers the closure of the set on which the task lasts.
    pub stay: Vec<Cell>,
    /// At every time of the span and in every mode, the barrier is at least the zone's value on its
    /// cell. These cover every way to leave the task without a transition or a timer. Tasks named here have this span.
    pub borders: Vec<Zone>,
    /// Covers every point that a transition from `stay` can land on, in the domain or not, with the value
    /// there; this task itself where it lasts. Tasks named here have this span. Unbounded draws are cut
    /// far out, and a landing in none of these zones has the value of failure. A tick at the end of
    /// the span lands here too, before `endings` apply.
    pub landings: Vec<Zone>,
    /// Like `borders`, at the end of the span only, and covering `stay`. Tasks named here begin then.
    /// Unused under an infinite horizon, where the barrier must be ≥ 0 on `stay`.
    pub endings: Vec<Zone>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Zone {
    pub cell: Cell,
    pub value: Value,
    /// For people: `leaving the domain`, `entering q2`.
    pub cause: String,
    /// Of a border, the modes in which no path crosses it. To ignore them only weakens a proof.
    pub spared_modes: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Constant(Rational),
    /// The barrier of this task, at the same time and in the same mode.
    Task(usize),
}

impl Zone {
    /// A zone that counts in every mode.
    pub fn new(cell: Cell, value: Value, cause: impl Into<String>) -> Self {
        Self { cell, value, cause: cause.into(), spared_modes: Vec::new() }
    }
}

impl Limits {
    pub fn hull(&self) -> Interval {
        match self {
            Self::Range(range) => range.clone(),
            Self::Finite(values) => {
                let points = values.iter().cloned().map(Interval::point);
                points.reduce(|a, b| a.hull(&b)).expect("a finite input has a value")
            }
        }
    }
}

impl Problem {
    /// Whether there is more to it than flows, and jumps and switches of known size.
    pub fn has_events(&self) -> bool {
        let has_guards = self.plant.modes.iter().any(|mode| mode.events().next().is_some());
        has_guards || self.has_ticks() || !self.plant.draws.is_empty() || !self.timers.is_empty()
    }

    /// Whether every policy must have the same laws. A monitor that sees only the ticks may be in another
    /// state than the true automaton, unless that keeps one state, and no window ends early.
    pub fn needs_common_laws(&self) -> bool {
        let hands_over = |(index, task): (usize, &Task)| {
            let expiries = self.timers.iter().filter_map(|timer| timer.expiries.get(&index));
            let mut zones =
                [&task.borders, &task.landings, &task.endings].into_iter().chain(expiries).flatten();
            self.horizon.as_ref().is_some_and(|horizon| task.span.hi < *horizon)
                || zones.any(|zone| matches!(zone.value, Value::Task(next) if next != index))
        };
        self.sample.is_some()
            && !self.plant.inputs.is_empty()
            && self.tasks.iter().enumerate().any(hands_over)
    }

    pub fn has_ticks(&self) -> bool {
        self.periods().next().is_some()
    }

    /// Those of the plant, and that of the controller if it has an input to hold.
    pub fn periods(&self) -> impl Iterator<Item = &Rational> {
        let triggers = self.plant.modes.iter().flat_map(Mode::events).map(|event| &event.trigger);
        let periods = triggers
            .filter_map(|trigger| if let Trigger::Period(period) = trigger { Some(period) } else { None });
        periods.chain(self.sample.as_ref().filter(|_| !self.plant.inputs.is_empty()))
    }

    pub fn barriers(&self) -> usize {
        self.tasks.iter().map(|task| task.barrier + 1).max().unwrap_or(0)
    }
}
