//! A controller in floating point, which the library runs and the exports spell out.

use super::fault::Fault;
use super::laws::Laws;
use super::monitor::Monitor;
use super::period::Period;
use super::precision;
use super::regions::Regions;
use crate::controller::Design;
use crate::exact::{Expr, Rational};
use crate::logic::Proposition;
use crate::model::{Mode, Model, OnExit, Trigger};

/// When the controller is stepped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stepping {
    Continuous,
    /// Under `sample`.
    Sampled(Period),
    /// Once per step of a discrete-time system. Any time in a step counts as its start.
    Discrete(Period),
}

#[derive(Clone, Debug)]
pub struct FloatDesign {
    pub monitor: Monitor,
    /// Those that the monitor reads.
    pub regions: Regions,
    pub laws: Laws,
    pub stepping: Stepping,
    /// Whether a state outside the domain violates a requirement that is still open.
    pub watches_domain: bool,
}

impl FloatDesign {
    pub fn new(model: &Model, design: &Design) -> Result<Self, Fault> {
        let (mut monitor, laws) = (Monitor::new(model, design)?, Laws::new(model, design));
        let regions = Regions::new(model, |region| monitor.reads(region));
        if !laws.rules.iter().all(|rule| rule.fits(&laws.shape)) {
            return Err(Fault::Misfit);
        }
        precision::check(model, &laws, &regions)?;
        let stepping = match (&model.spec.sample, discrete_period(model)) {
            (Some(period), _) => Stepping::Sampled(Period::new(period)?),
            (None, Some(period)) => Stepping::Discrete(Period::new(period)?),
            (None, None) => Stepping::Continuous,
        };
        let sees_all = laws.sees_every_state();
        if !sees_all {
            monitor.decided.iter_mut().for_each(|verdicts| verdicts.fill(None));
        }
        Ok(Self {
            monitor,
            regions,
            laws,
            stepping,
            watches_domain: sees_all && model.spec.on_exit == OnExit::Fail,
        })
    }

    /// For a caller who steps it. A discrete-time controller cannot see what happens between two steps.
    pub fn to_step(model: &Model, design: &Design) -> Result<Self, Fault> {
        if let Some(period) = discrete_period(model).filter(|_| model.spec.sample.is_none()) {
            let windows = design.monitor.propositions.iter().filter_map(|proposition| match proposition {
                Proposition::From(time) | Proposition::Past(time) => Some(time),
                _ => None,
            });
            let lengths = design.monitor.timers.iter().map(|timer| &timer.length);
            if let Some(time) = windows.chain(lengths).find(|&time| !(time / period).is_int()) {
                return Err(Fault::BetweenSteps(crate::float::nearest(time)));
            }
        }
        Self::new(model, design)
    }
}

pub fn modes(model: &Model) -> impl Iterator<Item = &Mode> + Clone {
    model.families.iter().flat_map(|family| &model.subsystems[family.subsystem].modes)
}

/// Whether any state can change other than by a guard or a period.
pub fn has_flow(model: &Model) -> bool {
    modes(model).any(|mode| {
        !mode.drift.iter().chain(mode.diffusion.iter().flatten()).all(Expr::is_zero)
            || mode.transitions.iter().any(|transition| matches!(transition.trigger, Trigger::Rate(_)))
    })
}

/// The model's periods, each once.
pub fn periods(model: &Model) -> Vec<&Rational> {
    let mut periods = Vec::new();
    for transition in modes(model).flat_map(|mode| &mode.transitions) {
        if let Trigger::Period(period) = &transition.trigger {
            super::position_or_push(&mut periods, period);
        }
    }
    periods
}

fn discrete_period(model: &Model) -> Option<&Rational> {
    let periods = periods(model);
    let shortest = periods.iter().copied().min()?;
    (!has_flow(model) && periods.iter().all(|&period| (period / shortest).is_int())).then_some(shortest)
}
