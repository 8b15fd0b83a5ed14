//! One family's dynamics, compiled to programs over arrays.

use crate::exact::{Expr, Func, Node, Rational, Var};
use crate::model::{Distribution, Family, Mode, Model, Subsystem, Trigger};
use crate::runtime::{Builder, Fault, PerInstance, Program, Regions, Slot, Test};
use std::ops::Range;

pub struct Plant {
    /// The quantities that are its states.
    pub states: Range<usize>,
    pub drift: Vec<Slot>,
    pub noises: Vec<Noise>,
    /// The sum of the rates, if it has any.
    pub hazard: Option<Slot>,
    /// Per mode.
    pub transitions: Vec<Vec<Transition>>,
    pub draws: Vec<Draw>,
    pub sensors: Vec<Slot>,
    pub disturbances: Vec<Disturbance>,
}

/// One Brownian process.
pub struct Noise {
    pub program: Program,
    /// The quantities that it moves, with their coefficients.
    pub moved: Vec<(usize, Slot)>,
    /// Whether a coefficient depends on any state.
    pub is_multiplicative: bool,
}

pub struct Transition {
    pub cause: Cause,
    /// The states that it assigns, with their new values.
    pub next: Vec<(Slot, Slot)>,
    pub mode: Option<usize>,
}

pub enum Cause {
    Rate(Slot),
    Guard(Test),
    /// An index into the system's periods.
    Period(usize),
}

/// A distribution's arguments, per instance.
pub enum Draw {
    Normal(PerInstance, PerInstance),
    Uniform(PerInstance, PerInstance),
    Exponential(PerInstance),
    Bernoulli(PerInstance),
}

pub struct Disturbance {
    pub ends: [PerInstance; 2],
    /// Per state, how much more it grows at the upper end than at the lower.
    pub effect: Vec<Slot>,
}

/// Each computes one part of every plant.
#[derive(Default)]
pub struct Programs {
    pub drift: Program,
    pub rates: Program,
    /// The new values that transitions assign.
    pub maps: Program,
    pub sensors: Program,
    pub effects: Program,
}

impl Plant {
    pub fn guards(&self, mode: usize) -> impl Iterator<Item = (usize, &Test)> {
        self.transitions[mode].iter().enumerate().filter_map(|(k, transition)| match &transition.cause {
            Cause::Guard(test) => Some((k, test)),
            _ => None,
        })
    }
}

/// The quantities that guards compare are added to `regions`.
pub fn compile(
    model: &Model,
    periods: &[&Rational],
    regions: &mut Regions,
    builder: &mut Builder,
) -> Result<(Vec<Plant>, Programs), Fault> {
    let mut plants = Vec::<Plant>::new();
    let families = || model.families.iter().map(|family| &model.subsystems[family.subsystem]).enumerate();
    for (f, subsystem) in families() {
        let first = plants.last().map_or(0, |plant| plant.states.end);
        let noises = (0..subsystem.brownians.len()).map(|w| noise(builder, f, subsystem, w, first));
        let mut noises = noises.collect::<Result<Vec<_>, _>>()?;
        noises.retain(|noise| !noise.moved.is_empty());
        plants.push(Plant {
            states: first..first + subsystem.states.len(),
            noises,
            draws: subsystem.draws.iter().map(|own| draw(&own.distribution, &model.families[f])).collect(),
            drift: Vec::new(),
            hazard: None,
            transitions: Vec::new(),
            sensors: Vec::new(),
            disturbances: Vec::new(),
        });
    }
    type Part<'a> = &'a mut dyn FnMut(&mut Builder, usize, &Subsystem, &mut Plant) -> Result<(), Fault>;
    let mut program = |part: Part| {
        families()
            .zip(&mut plants)
            .try_for_each(|((f, subsystem), plant)| part(builder, f, subsystem, plant))?;
        Ok::<_, Fault>(builder.program())
    };
    let drift = program(&mut |builder, f, subsystem, plant| {
        let drift =
            (0..subsystem.states.len()).map(|k| by_mode(builder, f, subsystem, |mode| mode.drift[k].clone()));
        drift.collect::<Result<_, _>>().map(|drift| plant.drift = drift)
    })?;
    let rates = program(&mut |builder, f, subsystem, plant| {
        for mode in &subsystem.modes {
            let mut transitions = Vec::new();
            for transition in &mode.transitions {
                let cause = match &transition.trigger {
                    Trigger::Rate(rate) => Cause::Rate(builder.expression(rate, Some(f))?),
                    Trigger::Guard(condition) => Cause::Guard(regions.guard(model, f, condition)),
                    Trigger::Period(period) => {
                        Cause::Period(periods.iter().take_while(|p| **p != period).count())
                    }
                };
                transitions.push(Transition { cause, next: Vec::new(), mode: transition.mode });
            }
            plant.transitions.push(transitions);
        }
        if subsystem.modes.iter().any(|mode| !hazard(mode).is_zero()) {
            plant.hazard = Some(by_mode(builder, f, subsystem, hazard)?);
        }
        Ok(())
    })?;
    let maps = program(&mut |builder, f, subsystem, plant| {
        let written = subsystem.modes.iter().flat_map(|mode| &mode.transitions);
        for (written, compiled) in written.zip(plant.transitions.iter_mut().flatten()) {
            for (k, value) in written.next.iter().enumerate() {
                if let Some(value) = value {
                    compiled.next.push((builder.columns[f].states[k], builder.expression(value, Some(f))?));
                }
            }
        }
        Ok(())
    })?;
    let sensors = program(&mut |builder, f, subsystem, plant| {
        let sensors = subsystem.sensors.iter().map(|sensor| builder.expression(&sensor.value, Some(f)));
        sensors.collect::<Result<_, _>>().map(|sensors| plant.sensors = sensors)
    })?;
    let effects = program(&mut |builder, f, subsystem, plant| {
        let all = (0..subsystem.disturbances.len()).map(|d| disturbance(builder, model, f, d));
        all.collect::<Result<_, _>>().map(|disturbances| plant.disturbances = disturbances)
    })?;
    Ok((plants, Programs { drift, rates, maps, sensors, effects }))
}

fn by_mode(
    builder: &mut Builder,
    f: usize,
    subsystem: &Subsystem,
    part: impl Fn(&Mode) -> Expr,
) -> Result<Slot, Fault> {
    builder.by_mode(f, &subsystem.modes.iter().map(part).collect::<Vec<_>>())
}

fn hazard(mode: &Mode) -> Expr {
    Expr::sum(mode.transitions.iter().filter_map(|transition| transition.rate().cloned()))
}

fn noise(
    builder: &mut Builder,
    f: usize,
    subsystem: &Subsystem,
    w: usize,
    first: usize,
) -> Result<Noise, Fault> {
    let mut moved = Vec::new();
    for k in (0..subsystem.states.len())
        .filter(|&k| subsystem.modes.iter().any(|mode| !mode.diffusion[w][k].is_zero()))
    {
        moved.push((
            first + k,
            by_mode(builder, f, subsystem, |mode| with_safe_roots(&mode.diffusion[w][k]))?,
        ));
    }
    let varies = |node: &Node| matches!(node, Node::Var(Var::State(_) | Var::Internal(_)));
    let is_multiplicative =
        subsystem.modes.iter().flat_map(|mode| &mode.diffusion[w]).any(|b| b.any(&varies));
    Ok(Noise { program: builder.program(), moved, is_multiplicative })
}

/// On a face where a root vanishes, rounding can leave its argument just below 0.
fn with_safe_roots(noise: &Expr) -> Expr {
    noise.rewrite(&mut |part| {
        let Node::Call(Func::Sqrt, square) = part.node() else { return None };
        Some(Expr::call(Func::Sqrt, Expr::maximum(with_safe_roots(square), Expr::zero())))
    })
}

fn draw(distribution: &Distribution, family: &Family) -> Draw {
    let each = |argument| PerInstance::new(argument, Some(family));
    match distribution {
        Distribution::Normal { mean, deviation } => Draw::Normal(each(mean), each(deviation)),
        Distribution::Uniform { lo, hi } => Draw::Uniform(each(lo), each(hi)),
        Distribution::Exponential { rate } => Draw::Exponential(each(rate)),
        Distribution::Bernoulli { probability } => Draw::Bernoulli(each(probability)),
    }
}

fn disturbance(builder: &mut Builder, model: &Model, f: usize, d: usize) -> Result<Disturbance, Fault> {
    let family = &model.families[f];
    let subsystem = &model.subsystems[family.subsystem];
    let range = &subsystem.disturbances[d];
    let difference = |value: &Expr| {
        let at = |end: &Expr| value.substitute(&|var| (var == Var::Disturbance(d)).then(|| end.clone()));
        &at(&range.hi) - &at(&range.lo)
    };
    let effect = (0..subsystem.states.len()).map(|k| {
        by_mode(builder, f, subsystem, |mode| {
            let values =
                mode.transitions.iter().flat_map(|transition| &transition.next[k]).chain([&mode.drift[k]]);
            Expr::sum(values.filter(|value| value.uses(Var::Disturbance(d))).map(difference))
        })
    });
    let ends = [&range.lo, &range.hi].map(|end| PerInstance::new(end, Some(family)));
    Ok(Disturbance { ends, effect: effect.collect::<Result<_, _>>()? })
}
