//! A plant's flow and ticks as Taylor models on a tube.

use super::form::{Form, Spread};
use super::range::{End, Range};
use super::tape::{Slot, Tape, Values};
use crate::exact::{Expr, Rational, Var, ratio};
use crate::model::{Condition, Distribution, Mode, Trigger};
use crate::tasks::Plant;

/// A tube's variables, in order: the loop's errors, the disturbances and the draws, each scaled to
/// unit size, the time τ within the piece, from −1 to 1, and the bend 2τ² − 1.
#[derive(Clone, Copy, Debug)]
pub struct Variables {
    /// The plant's states but the clock. Held inputs and the controller's memory follow them.
    pub states: usize,
    pub errors: usize,
    pub disturbances: usize,
    pub draws: usize,
}

impl Variables {
    /// What an ellipsoid can account for: the rest of each equation, and each disturbance.
    pub fn sources(self) -> usize {
        self.errors + self.disturbances
    }

    pub fn time(self) -> usize {
        self.sources() + self.draws
    }

    pub fn bend(self) -> usize {
        self.time() + 1
    }
}

/// Each draw is written in terms of one of these. The first two have E exp(λξ) ≤ exp(λ²/2).
#[derive(Clone, Copy, Debug)]
pub enum UnitDraw<E> {
    Gaussian,
    Bounded(E),
    Exponential,
}

/// Where a tube is, during one piece or at one instant.
pub struct Frame<'a, E> {
    pub variables: Variables,
    pub spread: &'a dyn Spread<E>,
    /// The loop's state.
    pub state: Vec<Form<E>>,
    pub time: Form<E>,
    /// The number of deviations at which unbounded draws are cut off.
    pub deviations: Range<E>,
}

struct CompiledMode {
    drift: Vec<Slot>,
    /// Per Brownian process, the states that it moves.
    diffusion: Vec<Vec<(usize, Slot)>>,
    /// Per transition at a rate, that rate and what it adds to the states that it moves.
    jumps: Vec<(Slot, Vec<(usize, Slot)>)>,
    ticks: Vec<(Rational, Vec<(usize, Slot)>)>,
    guards: Vec<Guard>,
}

/// A condition with its negations pushed inward and its strictness dropped, which only enlarges it.
enum Guard {
    NotNegative(Slot),
    All(Vec<Guard>),
    Any(Vec<Guard>),
}

pub struct Dynamics<E> {
    tape: Tape<E>,
    modes: Vec<CompiledMode>,
    sensors: Vec<Slot>,
    disturbances: Vec<(Range<E>, Range<E>)>,
    pub draws: Vec<UnitDraw<E>>,
    /// Without the clock.
    pub states: usize,
}

pub struct Flow<E> {
    /// Per state of the plant.
    pub drift: Vec<Form<E>>,
    pub diffusion: Vec<Column<E>>,
    /// Per transition at a rate, in the mode's order.
    pub jumps: Vec<Jump<E>>,
    pub may_meet_guard: bool,
}

/// The entries of a vector that are not 0.
pub type Column<E> = Vec<(usize, Range<E>)>;

pub struct Jump<E> {
    pub rate: Range<E>,
    pub shift: Column<E>,
}

fn in_unit_draw<E: End>(distribution: &Distribution, unit: &Expr) -> (Expr, UnitDraw<E>) {
    let scaled = |expr: &Expr, top, bottom| expr * &Expr::number(ratio(top, bottom));
    match distribution {
        Distribution::Normal { mean, deviation } => (mean + &(deviation * unit), UnitDraw::Gaussian),
        // 0.289 is just above 1/√12, the deviation of a uniform draw of width 1.
        Distribution::Uniform { lo, hi } => (
            &scaled(&(lo + hi), 1, 2) + &scaled(&(&(hi - lo) * unit), 289, 1000),
            UnitDraw::Bounded(E::above(&ratio(500, 289))),
        ),
        Distribution::Bernoulli { probability } => {
            (probability + &scaled(unit, 1, 2), UnitDraw::Bounded(E::whole(2)))
        }
        Distribution::Exponential { rate } => {
            (unit * &Expr::call(crate::exact::Func::Reciprocal, rate.clone()), UnitDraw::Exponential)
        }
    }
}

fn guard(condition: &Condition, holds: bool, record: &mut dyn FnMut(&Expr) -> Slot) -> Guard {
    match condition {
        Condition::Positive { value, .. } => {
            Guard::NotNegative(record(&if holds { value.clone() } else { -value }))
        }
        Condition::Not(inner) => guard(inner, !holds, record),
        Condition::And(parts) | Condition::Or(parts) => {
            let parts = parts.iter().map(|part| guard(part, holds, record)).collect();
            if matches!(condition, Condition::And(_)) == holds {
                Guard::All(parts)
            } else {
                Guard::Any(parts)
            }
        }
        Condition::Count { .. } => Guard::All(Vec::new()),
    }
}

impl Guard {
    fn may_hold<E: End>(&self, values: &Values<E>) -> bool {
        match self {
            Self::NotNegative(slot) => !values.range(*slot).is_some_and(|range| range.hi < E::ZERO),
            Self::All(parts) => parts.iter().all(|part| part.may_hold(values)),
            Self::Any(parts) => parts.iter().any(|part| part.may_hold(values)),
        }
    }
}

fn compile(mode: &Mode, states: usize, record: &mut dyn FnMut(&Expr) -> Slot) -> CompiledMode {
    let drift = mode.drift[..states].iter().map(&mut *record).collect();
    let guards = mode.transitions.iter().filter_map(|transition| match &transition.trigger {
        Trigger::Guard(condition) => Some(guard(condition, true, record)),
        _ => None,
    });
    let guards = guards.collect();
    let rates: Vec<Slot> = mode.transitions.iter().filter_map(|t| t.rate()).map(&mut *record).collect();
    let mut column = |entry: &dyn Fn(usize) -> Option<Expr>| -> Vec<(usize, Slot)> {
        (0..states).filter_map(|k| Some((k, record(&entry(k)?)))).collect()
    };
    let moving = |expr: Expr| (!expr.is_zero()).then_some(expr);
    let diffusion = mode.diffusion.iter().map(|noise| column(&|k| moving(noise[k].clone()))).collect();
    let (mut shifts, mut ticks) = (Vec::new(), Vec::new());
    for transition in &mode.transitions {
        match &transition.trigger {
            Trigger::Rate(_) => shifts.push(column(&|k| moving(transition.shift(k)))),
            Trigger::Period(period) => ticks.push((period.clone(), column(&|k| transition.next[k].clone()))),
            Trigger::Guard(_) => {}
        }
    }
    CompiledMode { drift, diffusion, jumps: rates.into_iter().zip(shifts).collect(), ticks, guards }
}

impl<E: End> Dynamics<E> {
    pub fn new(plant: &Plant) -> Self {
        let states = plant.clock.unwrap_or(plant.states.len());
        let unit = |(k, draw): (usize, &crate::model::Draw)| {
            in_unit_draw(&draw.distribution, &Expr::var(Var::Draw(k)))
        };
        let (written, draws): (Vec<Expr>, _) = plant.draws.iter().enumerate().map(unit).unzip();
        let mut tape = Tape::new();
        let mut record = |expr: &Expr| {
            tape.record(
                &expr.substitute(&|var| if let Var::Draw(k) = var { Some(written[k].clone()) } else { None }),
            )
        };
        let modes = plant.modes.iter().map(|mode| compile(mode, states, &mut record)).collect();
        let sensors = plant.sensors.iter().map(|sensor| record(&sensor.value)).collect();
        let sides =
            plant.disturbances.iter().map(|(_, side)| (Range::of(&side.centre()), Range::of(&side.radius())));
        Self { tape, modes, sensors, disturbances: sides.collect(), draws, states }
    }

    pub fn variables(&self, errors: usize) -> Variables {
        Variables {
            states: self.states,
            errors,
            disturbances: self.disturbances.len(),
            draws: self.draws.len(),
        }
    }

    /// At a tick, draws are variables of the tube. In a jump, they are only known to be in a range.
    fn variable(&self, var: Var, frame: &Frame<E>, inputs: &[Form<E>], at_tick: bool) -> Option<Form<E>> {
        let zero = Form::constant(Range::ZERO);
        Some(match var {
            Var::State(k) if k == self.states => frame.time.clone(),
            Var::State(k) => frame.state[k].clone(),
            Var::Input(k) => inputs.get(k)?.clone(),
            Var::Disturbance(k) => {
                let (centre, radius) = self.disturbances[k];
                Form::constant(centre).plus_variable(frame.variables.errors + k, radius)
            }
            Var::Draw(k) => match self.draws[k] {
                UnitDraw::Exponential => zero.plus_rest(frame.deviations.pow(2).over(2).hull(Range::ZERO)),
                _ if at_tick => zero.plus_variable(frame.variables.sources() + k, Range::whole(1)),
                UnitDraw::Gaussian => zero.plus_rest(Range::within(frame.deviations.hi)),
                UnitDraw::Bounded(size) => zero.plus_rest(Range::within(size)),
            },
            _ => return None,
        })
    }

    /// The drift includes the mean of each jump that `is_small`. `None` if something may be undefined.
    pub fn flow(
        &self,
        frame: &Frame<E>,
        mode: usize,
        inputs: &[Form<E>],
        is_small: &dyn Fn(usize) -> bool,
    ) -> Option<Flow<E>> {
        let vars = |var| self.variable(var, frame, inputs, false);
        let (values, mode) = (self.tape.bind(frame.spread, &vars), &self.modes[mode]);
        let column = |entries: &Vec<(usize, Slot)>| -> Option<Column<E>> {
            entries.iter().map(|&(k, slot)| Some((k, values.range(slot)?))).collect()
        };
        let mut drift: Vec<_> =
            mode.drift.iter().map(|&slot| values.form(slot).cloned()).collect::<Option<_>>()?;
        let mut jumps = Vec::new();
        for (index, (rate, shift)) in mode.jumps.iter().enumerate() {
            for &(k, slot) in shift.iter().filter(|_| is_small(index)) {
                let mean = values.form(*rate)?.times(values.form(slot)?, frame.spread);
                drift[k] = mean.plus(Range::whole(1), &drift[k]);
            }
            let rate = values.range(*rate)?;
            jumps.push(Jump {
                rate: Range { lo: E::ZERO, hi: rate.hi.larger(E::ZERO) },
                shift: column(shift)?,
            });
        }
        Some(Flow {
            drift,
            diffusion: mode.diffusion.iter().map(column).collect::<Option<_>>()?,
            jumps,
            may_meet_guard: mode.guards.iter().any(|guard| guard.may_hold(&values)),
        })
    }

    /// What the controller reads: the sensors if there are any, and otherwise the states.
    pub fn readings(&self, frame: &Frame<E>) -> Option<Vec<Form<E>>> {
        if self.sensors.is_empty() {
            return Some(frame.state[..self.states].to_vec());
        }
        let vars = |var| self.variable(var, frame, &[], true);
        let values = self.tape.bind(frame.spread, &vars);
        self.sensors.iter().map(|&slot| values.form(slot).cloned()).collect()
    }

    /// The plant's states after the events whose periods are due.
    pub fn updated(
        &self,
        frame: &Frame<E>,
        mode: usize,
        inputs: &[Form<E>],
        is_due: &dyn Fn(&Rational) -> bool,
    ) -> Option<Vec<Form<E>>> {
        let vars = |var| self.variable(var, frame, inputs, true);
        let values = self.tape.bind(frame.spread, &vars);
        let mut state = frame.state[..self.states].to_vec();
        for &(k, slot) in
            self.modes[mode].ticks.iter().filter(|(period, _)| is_due(period)).flat_map(|(_, next)| next)
        {
            state[k] = values.form(slot)?.clone();
        }
        Some(state)
    }
}
