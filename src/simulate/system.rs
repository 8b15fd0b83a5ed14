//! The closed loop, ready to be run on batches of paths.

use super::plant::{self, Plant, Programs};
use super::schedule::Schedule;
use crate::controller::Design;
use crate::exact::{Node, Rational, Var};
use crate::model::Model;
use crate::runtime::{
    self, Builder, Columns, Fault, Feedback, FloatDesign, Labeller, Monitor, PerInstance, Regions, Shape,
    Signal, Slot, Steering, Storage,
};

/// Arrays of about this many numbers are long enough to be quick, and together still fit the cache.
const ARRAY_LENGTH: usize = 512;

pub struct System<'a> {
    pub model: &'a Model,
    /// Judges the paths. Under `sample`, the controller has another of its own.
    pub monitor: Monitor,
    pub control: Control,
    pub shape: Shape,
    pub labeller: Labeller,
    pub storage: Storage,
    pub columns: Vec<Columns>,
    pub time: Slot,
    /// Per family.
    pub plants: Vec<Plant>,
    pub programs: Programs,
    pub schedule: Schedule,
    /// Whether any state or label can change between the instants of the schedule.
    pub flows: bool,
    pub has_guards: bool,
    /// Whether a transition's new values read an input or a disturbance.
    pub maps_read_choices: bool,
    /// Per monitor state and quantity, the marks that can end the state or the path, or fire a guard.
    pub watched: Vec<Vec<Vec<usize>>>,
    /// Per state of each family, the part of its domain that the requirement speaks of.
    pub focus: Vec<(f64, f64)>,
    /// Per state of each family, the part of its domain that all instances share.
    pub common_domain: Vec<(f64, f64)>,
}

pub enum Control {
    /// The laws read the true state and the true monitor, at every instant.
    Continuous(Box<Steering>),
    Sampled(Box<Feedback>),
}

impl<'a> System<'a> {
    pub fn new(model: &'a Model, design: &Design, horizon: &Rational) -> Result<Self, Fault> {
        let mut builder = Builder::new(model)?;
        let design = FloatDesign::new(model, design)?;
        let (monitor, mut regions) = (design.monitor.clone(), design.regions.clone());
        let focus = regions.states().map(|state| state.focus(model)).collect();
        let schedule = Schedule::new(model, &design, horizon)?;
        let (plants, programs) = plant::compile(model, &runtime::periods(model), &mut regions, &mut builder)?;
        let labeller = Labeller::new(model, regions, &mut builder)?;
        let control = match model.spec.sample {
            Some(_) => Control::Sampled(Box::new(Feedback::new(model, design)?)),
            None => Control::Continuous(Box::new(Steering::new(design.laws, &mut builder))),
        };
        let reads_time = labeller.regions.quantities.iter().any(|own| own.value.uses(Var::Time));
        let mut wires = model.families.iter().flat_map(|family| family.wires.iter().flatten());
        let transitions = runtime::modes(model).flat_map(|mode| &mode.transitions);
        let mut maps = transitions.flat_map(|transition| transition.next.iter().flatten());
        let is_choice = |node: &Node| matches!(node, Node::Var(Var::Input(_) | Var::Disturbance(_)));
        let has_guards = guards(&plants).next().is_some();
        Ok(Self {
            model,
            shape: Shape::new(model),
            flows: runtime::has_flow(model) || reads_time || wires.any(|wire| wire.value.uses(Var::Time)),
            maps_read_choices: maps.any(|value| value.any(&is_choice)),
            has_guards,
            watched: watched(&monitor, &labeller.regions, &plants),
            common_domain: common_domain(&labeller),
            columns: builder.columns.clone(),
            time: builder.time,
            storage: builder.finish(),
            monitor,
            control,
            labeller,
            plants,
            programs,
            schedule,
            focus,
        })
    }

    /// How many paths run together. It depends on the model alone, and so do the random streams.
    pub fn lanes(&self) -> usize {
        let widest = self.shape.families.iter().map(|block| block.count).max().unwrap_or(1).max(1);
        match (ARRAY_LENGTH / widest).min(128) {
            _ if self.storage.size() > 1_000_000 => 1,
            0 => 1,
            lanes => lanes.next_multiple_of(8),
        }
    }

    /// The ends of the domain of a quantity that is a state.
    pub fn domain(&self, quantity: usize, row: usize) -> (f64, f64) {
        let marks = &self.labeller.marks[quantity];
        (marks[0].at(row), marks[1].at(row))
    }

    /// Moves the values of a state into its domain, outside which the model need not be defined.
    pub fn confine(&self, quantity: usize, values: &mut [f64], lanes: usize) {
        let is_shared = self.labeller.marks[quantity][..2].iter().all(|end| end.uniform().is_some());
        for (row, values) in
            values.chunks_mut(if is_shared { values.len().max(1) } else { lanes }).enumerate()
        {
            let (lo, hi) = self.domain(quantity, row);
            values.iter_mut().for_each(|x| *x = x.max(lo).min(hi));
        }
    }

    /// The width of a state's range of interest.
    pub fn width(&self, quantity: usize) -> f64 {
        (self.focus[quantity].1 - self.focus[quantity].0).max(f64::MIN_POSITIVE)
    }

    /// An array of zeros per quantity.
    pub fn zeros(&self, lanes: usize) -> Vec<Vec<f64>> {
        self.labeller.rows.iter().map(|rows| vec![0.0; rows * lanes]).collect()
    }
}

fn guards(plants: &[Plant]) -> impl Iterator<Item = &runtime::Test> {
    let modes =
        plants.iter().flat_map(|plant| (0..plant.transitions.len()).map(move |mode| plant.guards(mode)));
    modes.flatten().map(|(_, test)| test)
}

fn watched(monitor: &Monitor, regions: &Regions, plants: &[Plant]) -> Vec<Vec<Vec<usize>>> {
    let of_state = |state: &crate::logic::DfaState| {
        let mut marks = vec![vec![0, 1]; regions.states().count()];
        marks.resize(regions.quantities.len(), Vec::new());
        let literals = state.edges.iter().flat_map(|edge| edge.guard.iter().flatten());
        let read = literals.filter_map(|&(proposition, _)| match monitor.signals[proposition] {
            Signal::Region(region) => Some(&regions.tests[region]),
            _ => None,
        });
        for test in read.chain(guards(plants)) {
            regions.visit(test, &mut |quantity, mark| {
                if !marks[quantity].contains(&mark) {
                    marks[quantity].push(mark);
                }
            });
        }
        marks
    };
    monitor.dfa.states.iter().map(of_state).collect()
}

fn common_domain(labeller: &Labeller) -> Vec<(f64, f64)> {
    let shared = |(marks, &rows): (&Vec<PerInstance>, &usize)| {
        let narrow = |(lo, hi): (f64, f64), row| (lo.max(marks[0].at(row)), hi.min(marks[1].at(row)));
        (0..rows).fold((f64::NEG_INFINITY, f64::INFINITY), narrow)
    };
    labeller.marks.iter().zip(&labeller.rows).take(labeller.states).map(shared).collect()
}
