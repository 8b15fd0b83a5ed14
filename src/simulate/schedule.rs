//! The instants at which all paths stop: ticks, and the ends of windows and of the laws' stages.

use crate::exact::{Interval, Rational};
use crate::float::nearest;
use crate::logic::Timeline;
use crate::model::Model;
use crate::runtime::{self, Fault, FloatDesign, Period, Stepping};

pub struct Schedule {
    /// Instants, alternating with the open spans between them.
    pub epochs: Vec<Epoch>,
    /// Those of the model's transitions, and then that of `sample`.
    periods: Vec<Period>,
    samples: bool,
    /// The instants of the epochs and the ends of stages, in order.
    stops: Vec<f64>,
}

pub struct Epoch {
    pub start: f64,
    pub end: f64,
    /// The monitor's phase.
    pub phase: usize,
    /// Per monitor state, the verdict if nothing can change it any more.
    pub decided: Vec<Option<bool>>,
}

pub struct Instant {
    pub t: f64,
    /// Per period of the model's transitions, whether it is due.
    pub due: Vec<bool>,
    /// Whether the sampled controller runs.
    pub samples: bool,
}

impl Schedule {
    pub fn new(model: &Model, design: &FloatDesign, horizon: &Rational) -> Result<Self, Fault> {
        let monitor = &design.monitor;
        let timeline = Timeline::new(&monitor.dfa, Some(horizon));
        let epoch = |(k, span): (usize, &Interval)| Epoch {
            start: nearest(&span.lo),
            end: nearest(&span.hi),
            phase: monitor.phase(nearest(&span.centre())),
            decided: (0..monitor.dfa.states.len()).map(|state| timeline.decided(state, k)).collect(),
        };
        let epochs: Vec<Epoch> = timeline.phases.iter().enumerate().map(epoch).collect();
        let samples = matches!(design.stepping, Stepping::Sampled(_));
        let stages = design.laws.rules.iter().filter(|_| !samples).flat_map(|rule| &rule.stages[1..]);
        let changes = stages.map(|stage| stage.start).filter(|&t| t > 0.0 && t < nearest(horizon));
        let mut stops: Vec<f64> = epochs.iter().map(|epoch| epoch.end).chain(changes).collect();
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        let periods = runtime::periods(model).into_iter().chain(&model.spec.sample).map(Period::new);
        Ok(Self { periods: periods.collect::<Result<_, _>>()?, epochs, samples, stops })
    }

    pub fn horizon(&self) -> f64 {
        self.stops.last().copied().unwrap_or(0.0)
    }

    /// The shortest period, or else the horizon.
    pub fn shortest(&self) -> f64 {
        self.periods.iter().map(|period| period.length()).fold(self.horizon(), f64::min)
    }

    /// From time 0 to the horizon, both included.
    pub fn instants(&self) -> impl Iterator<Item = Instant> {
        let (mut stops, mut ticks) = (self.stops.iter().peekable(), vec![1.0; self.periods.len()]);
        if let Some(first) = ticks.last_mut().filter(|_| self.samples) {
            *first = 0.0;
        }
        std::iter::from_fn(move || {
            let times = self.periods.iter().zip(&ticks).map(|(period, &tick)| period.time(tick));
            let t = times.clone().fold(**stops.peek()?, f64::min);
            let mut due: Vec<bool> = times.map(|time| time == t).collect();
            ticks.iter_mut().zip(&due).for_each(|(tick, &due)| *tick += f64::from(due));
            stops.next_if_eq(&&t);
            Some(Instant { t, samples: self.samples && due.pop() == Some(true), due })
        })
    }
}
