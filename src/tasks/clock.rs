//! Time as one more state.

use super::problem::Plant;
use super::system::System;
use crate::diagnostics::Diagnostic;
use crate::exact::{Expr, Interval, Rational, Var, int};
use crate::model::Spec;

impl Plant {
    pub fn reads_time(&self) -> bool {
        let sensed = self.sensors.iter().map(|sensor| &sensor.value);
        self.modes.iter().flat_map(|mode| mode.expressions()).chain(sensed).any(|expr| expr.uses(Var::Time))
    }

    /// Adds a last state without noise, which no transition moves, and returns its position.
    pub fn add_state(&mut self, name: String, range: Interval, drift: &Expr) -> usize {
        self.states.push((name, range));
        for mode in &mut self.modes {
            mode.drift.push(drift.clone());
            mode.diffusion.iter_mut().for_each(|column| column.push(Expr::zero()));
            mode.transitions.iter_mut().for_each(|transition| transition.next.push(None));
        }
        self.states.len() - 1
    }

    /// Adds the clock, and reads it in place of `Var::Time`. Both ends of its range are sealed.
    pub fn add_clock(&mut self, horizon: &Rational) -> usize {
        let range = Interval::new(Rational::ZERO, horizon.clone());
        let clock = self.add_state("time".into(), range, &Expr::number(int(1)));
        self.clock = Some(clock);
        self.modes = self.modes.iter().map(|mode| mode.map(&|expr| on_clock(expr, clock))).collect();
        self.sensors = self.sensors.iter().map(|sensor| sensor.map(&|expr| on_clock(expr, clock))).collect();
        clock
    }
}

fn on_clock(expr: &Expr, clock: usize) -> Expr {
    expr.substitute(&|var| (var == Var::Time).then(|| Expr::var(Var::State(clock))))
}

impl System {
    /// The same system, with a clock if its plant or a region reads the time.
    pub(super) fn with_clock(mut self, spec: &Spec) -> Result<Self, Diagnostic> {
        let is_timed = |expr: &Expr| expr.uses(Var::Time);
        if !self.plant.reads_time()
            && !self.regions.iter().flat_map(|region| region.condition.expressions()).any(is_timed)
        {
            return Ok(self);
        }
        let horizon = spec.horizon.as_ref().ok_or_else(|| {
            Diagnostic::error("E203", "a model that reads the time needs a finite horizon")
                .at(spec.horizon_span)
                .help("give a finite horizon, such as `horizon 10;`")
        })?;
        let clock = self.plant.add_clock(horizon);
        self.domain.push((Expr::zero(), Expr::number(horizon.clone())));
        for region in &mut self.regions {
            region.condition = region.condition.map(&|expr| on_clock(expr, clock));
        }
        Ok(self)
    }
}
