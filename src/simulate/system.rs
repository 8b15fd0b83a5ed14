//! The closed loop, compiled to programs over arrays.

use crate::controller::Design;
use crate::exact::{Expr, Func, Node, Rational, Var};
use crate::logic::Timeline;
use crate::model::{Mode, Model, Subsystem};
use crate::runtime::{
    Builder, Columns, Labeller, Laws, Monitor, PerInstance, Program, Regions, Signal, Slot, Storage, nearest,
};

/// Arrays of about this many numbers are long enough to be quick, and together still fit the cache.
const ARRAY_LENGTH: usize = 512;

pub struct System<'a> {
    pub model: &'a Model,
    pub monitor: Monitor,
    pub laws: Laws,
    pub labeller: Labeller,
    pub storage: Storage,
    pub columns: Vec<Columns>,
    /// Per family.
    pub plants: Vec<Plant>,
    /// Computes the drifts and the noise.
    pub flow: Program,
    /// Computes the rates and the jumps.
    pub events: Program,
    /// Computes the disturbances' effects.
    pub effects: Program,
    /// Instants, alternating with the open spans between them.
    pub epochs: Vec<Epoch>,
    /// Per monitor state and gauge, the marks that can end the state or the path.
    pub watched: Vec<Vec<Vec<usize>>>,
    /// Per state of each family, the part of its domain that the requirement speaks of.
    pub focus: Vec<(f64, f64)>,
    /// Per state of each family, the part of its domain that all instances share.
    pub common_domain: Vec<(f64, f64)>,
}

pub struct Plant {
    /// The gauges that are its states.
    pub gauges: std::ops::Range<usize>,
    pub drift: Vec<Slot>,
    /// Per Brownian process, the states that it moves, with their coefficients.
    pub noise: Vec<Vec<(usize, Slot)>>,
    /// The sum of the events' rates.
    pub hazard: Slot,
    /// Per mode, what can happen, each with its rate.
    pub events: Events,
    pub disturbances: Vec<Disturbance>,
}

pub type Events = Vec<Vec<(Slot, Event)>>;

pub enum Event {
    /// What it adds to each state.
    Jump(Vec<Slot>),
    Switch(usize),
}

pub struct Disturbance {
    pub ends: [PerInstance; 2],
    /// Per state, how much faster it grows at the upper end than at the lower.
    pub effect: Vec<Slot>,
}

pub struct Epoch {
    pub start: f64,
    pub end: f64,
    /// The monitor's phase.
    pub phase: usize,
    /// Per monitor state, the verdict if nothing can change it any more.
    pub decided: Vec<Option<bool>>,
}

impl<'a> System<'a> {
    pub fn new(model: &'a Model, design: &Design, horizon: &Rational) -> Result<Self, String> {
        let monitor = Monitor::new(model, design)?;
        let mut builder = Builder::new(model)?;
        let labeller =
            Labeller::new(model, Regions::new(model, |region| monitor.reads(region)), &mut builder)?;

        let subsystems =
            || model.families.iter().map(|family| &model.subsystems[family.subsystem]).enumerate();
        let flows = subsystems().map(|(f, subsystem)| flow(&mut builder, f, subsystem));
        let flows = flows.collect::<Result<Vec<_>, _>>()?;
        let flow = builder.program();
        let hazards = subsystems().map(|(f, subsystem)| events(&mut builder, f, subsystem));
        let hazards = hazards.collect::<Result<Vec<_>, _>>()?;
        let events = builder.program();
        let mut plants = Vec::<Plant>::new();
        for (f, ((drift, noise), (hazard, events))) in flows.into_iter().zip(hazards).enumerate() {
            let first = plants.last().map_or(0, |plant| plant.gauges.end);
            let disturbances = disturbances(&mut builder, model, f)?;
            plants.push(Plant {
                gauges: first..first + drift.len(),
                drift,
                noise,
                hazard,
                events,
                disturbances,
            });
        }
        Ok(Self {
            model,
            laws: Laws::new(model, design),
            epochs: epochs(&monitor, horizon),
            watched: watched(&monitor, &labeller.regions),
            focus: focus(&labeller),
            common_domain: common_domain(&labeller),
            effects: builder.program(),
            columns: builder.columns.clone(),
            storage: builder.finish(),
            monitor,
            labeller,
            plants,
            flow,
            events,
        })
    }

    /// How many paths run together. It depends on the model alone, and so do the random streams.
    pub fn lanes(&self) -> usize {
        let widest = self.laws.shape.families.iter().map(|block| block.count).max().unwrap_or(1).max(1);
        match (ARRAY_LENGTH / widest).min(128) {
            _ if self.storage.size() > 1_000_000 => 1,
            0 => 1,
            lanes => lanes.next_multiple_of(8),
        }
    }

    pub fn horizon(&self) -> f64 {
        self.epochs.last().map_or(0.0, |epoch| epoch.end)
    }

    /// The ends of the domain of a gauge that is a state.
    pub fn domain(&self, gauge: usize, row: usize) -> (f64, f64) {
        let marks = &self.labeller.marks[gauge];
        (marks[0].at(row), marks[1].at(row))
    }
}

fn by_mode(
    builder: &mut Builder,
    family: usize,
    subsystem: &Subsystem,
    part: impl Fn(&Mode) -> Expr,
) -> Result<Slot, String> {
    builder.by_mode(family, &subsystem.modes.iter().map(part).collect::<Vec<_>>())
}

type Noise = Vec<Vec<(usize, Slot)>>;

fn flow(builder: &mut Builder, f: usize, subsystem: &Subsystem) -> Result<(Vec<Slot>, Noise), String> {
    let states = 0..subsystem.states.len();
    let drift = states.clone().map(|k| by_mode(builder, f, subsystem, |mode| mode.drift[k].clone()));
    let drift = drift.collect::<Result<_, _>>()?;
    let mut noise = vec![Vec::new(); subsystem.brownians.len()];
    for (w, moved) in noise.iter_mut().enumerate() {
        for k in
            states.clone().filter(|&k| subsystem.modes.iter().any(|mode| !mode.diffusion[w][k].is_zero()))
        {
            moved.push((k, by_mode(builder, f, subsystem, |mode| with_safe_roots(&mode.diffusion[w][k]))?));
        }
    }
    Ok((drift, noise))
}

/// On a face where a root vanishes, rounding can leave its argument just below 0.
fn with_safe_roots(noise: &Expr) -> Expr {
    noise.rewrite(&mut |part| {
        let Node::Call(Func::Sqrt, square) = part.node() else { return None };
        Some(Expr::call(Func::Sqrt, Expr::maximum(with_safe_roots(square), Expr::zero())))
    })
}

fn events(builder: &mut Builder, f: usize, subsystem: &Subsystem) -> Result<(Slot, Events), String> {
    let mut events = Vec::new();
    for mode in &subsystem.modes {
        let mut possible = Vec::new();
        for jump in mode.jumps() {
            let shift = jump
                .shift
                .iter()
                .map(|shift| builder.expression(shift, Some(f)))
                .collect::<Result<_, _>>()?;
            possible.push((builder.expression(&jump.rate, Some(f))?, Event::Jump(shift)));
        }
        for (to, rate) in mode.switches() {
            possible.push((builder.expression(rate, Some(f))?, Event::Switch(to)));
        }
        events.push(possible);
    }
    let hazard = by_mode(builder, f, subsystem, |mode| {
        Expr::sum(mode.transitions.iter().filter_map(|transition| transition.rate().cloned()))
    })?;
    Ok((hazard, events))
}

fn disturbances(builder: &mut Builder, model: &Model, f: usize) -> Result<Vec<Disturbance>, String> {
    let family = &model.families[f];
    let subsystem = &model.subsystems[family.subsystem];
    let mut disturbances = Vec::new();
    for (d, range) in subsystem.disturbances.iter().enumerate() {
        let at = |drift: &Expr, end: &Expr| {
            drift.substitute(&|var| (var == Var::Disturbance(d)).then(|| end.clone()))
        };
        let effect = (0..subsystem.states.len()).map(|k| {
            by_mode(builder, f, subsystem, |mode| {
                &at(&mode.drift[k], &range.hi) - &at(&mode.drift[k], &range.lo)
            })
        });
        let ends = [&range.lo, &range.hi].map(|end| PerInstance::new(end, Some(family)));
        disturbances.push(Disturbance { ends, effect: effect.collect::<Result<_, _>>()? });
    }
    Ok(disturbances)
}

fn epochs(monitor: &Monitor, horizon: &Rational) -> Vec<Epoch> {
    let timeline = Timeline::new(&monitor.dfa, Some(horizon));
    let epoch = |(k, span): (usize, &crate::exact::Interval)| Epoch {
        start: nearest(&span.lo),
        end: nearest(&span.hi),
        phase: monitor.phase(nearest(&span.centre())),
        decided: (0..monitor.dfa.states.len()).map(|state| timeline.decided(state, k)).collect(),
    };
    timeline.phases.iter().enumerate().map(epoch).collect()
}

fn watched(monitor: &Monitor, regions: &Regions) -> Vec<Vec<Vec<usize>>> {
    let of_state = |state: &crate::logic::DfaState| {
        let domain = |gauge: &_| if crate::runtime::Gauge::is_state(gauge) { vec![0, 1] } else { Vec::new() };
        let mut marks: Vec<Vec<usize>> = regions.gauges.iter().map(domain).collect();
        for &(proposition, _) in state.edges.iter().flat_map(|edge| edge.guard.iter().flatten()) {
            if let Signal::Region(region) = monitor.signals[proposition] {
                regions.visit(&regions.tests[region], &mut |gauge, mark| {
                    if !marks[gauge].contains(&mark) {
                        marks[gauge].push(mark);
                    }
                });
            }
        }
        marks
    };
    monitor.dfa.states.iter().map(of_state).collect()
}

fn common_domain(labeller: &Labeller) -> Vec<(f64, f64)> {
    let gauges = labeller.regions.gauges.iter().zip(labeller.marks.iter().zip(&labeller.rows));
    let shared = |(marks, &rows): (&Vec<PerInstance>, &usize)| {
        let narrow = |(lo, hi): (f64, f64), row| (lo.max(marks[0].at(row)), hi.min(marks[1].at(row)));
        (0..rows).fold((f64::NEG_INFINITY, f64::INFINITY), narrow)
    };
    gauges.filter(|(gauge, _)| gauge.is_state()).map(|(_, ends)| shared(ends)).collect()
}

fn focus(labeller: &Labeller) -> Vec<(f64, f64)> {
    let states = labeller.regions.gauges.iter().zip(&labeller.marks).filter(|(gauge, _)| gauge.is_state());
    let span = |marks: &[PerInstance]| {
        let (lo, hi) = (marks[0].at(0), marks[1].at(0));
        let inner = marks[2..].iter().map(|mark| mark.at(0).max(lo).min(hi));
        let (least, most) = inner.fold((hi, lo), |(least, most), mark| (mark.min(least), mark.max(most)));
        if least < most { (least, most) } else { (lo, hi) }
    };
    states.map(|(_, marks)| span(marks)).collect()
}
