//! The feedback laws in floating point.
//!
//! A law's variables are the readings, the time and the memory. The memory's update also reads the inputs.

use super::scalar::{PerInstance, with_arguments};
use super::shape::{Block, Shape};
use crate::controller::{Design, Group, Law, Members};
use crate::exact::{Expr, Poly, Rational};
use crate::float::{self, Horner, Table, evaluate, nearest};
use crate::model::{InputValues, Model};
use std::ops::Range;

/// Whom a rule steers.
#[derive(Clone, Debug, PartialEq)]
pub enum Reach {
    Whole,
    Each { family: usize, rows: Range<usize> },
}

/// What a rule computes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    Estimate,
    Inputs,
    Memory,
}

#[derive(Clone, Debug)]
pub struct Stage {
    /// The centre of the time in its polynomials.
    pub start: f64,
    pub until: f64,
    modes: Vec<Table>,
    estimate: Table,
    memory: Table,
}

impl Stage {
    /// One table per mode. Modes past the last table take that one.
    pub fn tables(&self, output: Output) -> &[Table] {
        match output {
            Output::Estimate => std::slice::from_ref(&self.estimate),
            Output::Inputs => &self.modes,
            Output::Memory => std::slice::from_ref(&self.memory),
        }
    }

    pub fn outputs(&self, output: Output) -> usize {
        self.tables(output).first().map_or(0, |table| table.leaf(|_| 0.0).len())
    }
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub reach: Reach,
    /// Never empty.
    pub stages: Vec<Stage>,
    /// Per reading, the point that its powers are taken about.
    pub centres: Vec<f64>,
    /// How many numbers of memory each steered system has.
    pub memory: usize,
    pub reads_time: bool,
}

impl Rule {
    fn new(model: &Model, shape: &Shape, group: &Group) -> Self {
        let reach = match (&group.members, shape.members().next()) {
            (&Members::Each { family, start, end }, _) => {
                Reach::Each { family, rows: start as usize..end as usize }
            }
            (Members::Whole, Some((family, _))) if shape.instances == 1 => Reach::Each { family, rows: 0..1 },
            (Members::Whole, _) => Reach::Whole,
        };
        let mut centres: Vec<Rational> =
            shape.families_of(&reach).flat_map(|family| centres(model, family)).collect();
        let time = centres.len();
        let laws = group.schedule.iter().flat_map(|stage| &stage.modes);
        let is_curved = |poly: &&Poly| {
            poly.terms()
                .any(|(powers, _)| powers.iter().take(time).map(|&p| usize::from(p)).sum::<usize>() > 1)
        };
        if !laws.flat_map(polys).any(|poly| is_curved(&poly)) {
            centres.fill(Rational::ZERO);
        }
        let is_sensed = shape.families_of(&reach).any(|family| shape.families[family].sensed);
        let (mut stages, mut start) = (Vec::new(), Rational::ZERO);
        for stage in &group.schedule {
            let centres = [&centres[..], std::slice::from_ref(&start)].concat();
            let all =
                |polys: &[Poly]| Table::Inputs(polys.iter().map(|p| Horner::new(p, &centres)).collect());
            stages.push(Stage {
                start: nearest(&start),
                until: nearest(&stage.until),
                modes: stage.modes.iter().map(|law| Table::new(law, &centres)).collect(),
                estimate: all(if is_sensed { &stage.estimate } else { &[] }),
                memory: all(if model.spec.sample.is_some() { &stage.memory } else { &[] }),
            });
            start = stage.until.clone();
        }
        let memory = stages.iter().map(|stage| stage.outputs(Output::Memory)).max().unwrap_or(0);
        let reads_time = stages.iter().any(|stage| {
            stage.modes.iter().chain([&stage.estimate, &stage.memory]).any(|table| table.reads(time))
        });
        Self { reach, stages, centres: centres.iter().map(nearest).collect(), memory, reads_time }
    }

    pub fn stage(&self, t: f64) -> &Stage {
        &self.stages[self.stages.partition_point(|stage| stage.until <= t).min(self.stages.len() - 1)]
    }

    /// Whether it reads and writes only what exists. A proof need not look at the estimate.
    pub fn fits(&self, shape: &Shape) -> bool {
        let total = |size: fn(&Block) -> usize| {
            shape.families_of(&self.reach).map(|f| size(&shape.families[f])).sum()
        };
        let (inputs, variables): (usize, _) =
            (total(|block| block.inputs), self.centres.len() + 1 + self.memory);
        let sizes = [
            (Output::Estimate, variables, total(|block| block.states)),
            (Output::Inputs, variables, inputs),
            (Output::Memory, variables + inputs, self.memory),
        ];
        sizes.into_iter().all(|(output, variables, outputs)| {
            self.stages.iter().flat_map(|stage| stage.tables(output)).all(|table| table.arity() <= variables)
                && self.leaves(output).all(|(_, polys)| polys.is_empty() || polys.len() == outputs)
        })
    }

    pub fn gives(&self, output: Output) -> bool {
        self.stages.iter().any(|stage| stage.outputs(output) > 0)
    }

    pub fn leaves(&self, output: Output) -> impl Iterator<Item = (&Stage, &[Horner])> {
        self.stages.iter().flat_map(move |stage| {
            stage.tables(output).iter().flat_map(Table::leaves).map(move |polys| (stage, polys))
        })
    }
}

fn polys(law: &Law) -> Vec<&Poly> {
    match law {
        Law::Inputs(polys) => polys.iter().collect(),
        Law::Split { below, above, .. } => [polys(below), polys(above)].concat(),
    }
}

/// An input's least and greatest value, and the allowed value nearest to 0.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub lo: PerInstance,
    pub hi: PerInstance,
    pub rest: PerInstance,
}

#[derive(Clone, Debug)]
pub struct Laws {
    pub shape: Shape,
    /// Each once, however many policies have it.
    pub rules: Vec<Rule>,
    /// Per policy, its rules.
    pub policies: Vec<Vec<usize>>,
    /// Per family and input.
    pub bounds: Vec<Vec<Bounds>>,
}

impl Laws {
    pub fn new(model: &Model, design: &Design) -> Self {
        let shape = Shape::new(model);
        let (mut groups, mut policies) = (Vec::<&Group>::new(), Vec::new());
        for policy in &design.policies {
            let acts = |group: &&Group| {
                !group.schedule.is_empty()
                    && !matches!(group.members, Members::Each { start, end, .. } if start >= end)
            };
            let number = |group| super::position_or_push(&mut groups, group);
            policies.push(policy.groups.iter().filter(acts).map(number).collect());
        }
        let rules = groups.iter().map(|group| Rule::new(model, &shape, group)).collect();
        let bounds = model.families.iter().map(|family| {
            let each = |expr: &Expr| PerInstance::new(expr, Some(family));
            let bounds = model.subsystems[family.subsystem].inputs.iter().map(|input| match &input.values {
                InputValues::Range { lo, hi } => {
                    let rest = Expr::minimum(Expr::maximum(Expr::zero(), lo.clone()), hi.clone());
                    Bounds { lo: each(lo), hi: each(hi), rest: each(&rest) }
                }
                InputValues::Finite(values) => {
                    let values: Vec<_> = values.iter().map(each).collect();
                    Bounds {
                        lo: PerInstance::fold(&values, f64::min),
                        hi: PerInstance::fold(&values, f64::max),
                        rest: PerInstance::fold(&values, |a, b| if b.abs() < a.abs() { b } else { a }),
                    }
                }
            });
            bounds.collect()
        });
        Self { rules, policies, bounds: bounds.collect(), shape }
    }

    /// How many numbers of memory each instance of a family has, or with `None` the whole network.
    pub fn memory(&self, family: Option<usize>) -> usize {
        self.rules
            .iter()
            .filter(|rule| rule.reach.family() == family)
            .map(|rule| rule.memory)
            .max()
            .unwrap_or(0)
    }

    pub fn has_memory(&self) -> bool {
        self.rules.iter().any(|rule| rule.memory > 0)
    }

    /// Whether the monitor has a value for every state, measured or estimated, under every policy.
    pub fn sees_every_state(&self) -> bool {
        let sensed = self.shape.families.iter().filter(|block| block.sensed).map(|block| block.count).sum();
        let estimated = |rule: &Rule| match &rule.reach {
            _ if !rule.gives(Output::Estimate) => 0,
            Reach::Whole => sensed,
            Reach::Each { family, rows } => usize::from(self.shape.families[*family].sensed) * rows.len(),
        };
        let covers =
            |rules: &Vec<usize>| rules.iter().map(|&k| estimated(&self.rules[k])).sum::<usize>() >= sensed;
        sensed == 0 || !self.policies.is_empty() && self.policies.iter().all(covers)
    }
}

impl Reach {
    pub fn family(&self) -> Option<usize> {
        if let Self::Each { family, .. } = self { Some(*family) } else { None }
    }
}

/// Per reading, a round number near the middle of the state's domain; 0 if that is inside, or for a sensor.
fn centres(model: &Model, family: usize) -> Vec<Rational> {
    let family = &model.families[family];
    let subsystem = &model.subsystems[family.subsystem];
    if !subsystem.sensors.is_empty() {
        return vec![Rational::ZERO; subsystem.sensors.len()];
    }
    let centre = |state: &crate::model::Bounded| {
        let [lo, hi] =
            [&state.lo, &state.hi].map(|end| evaluate(&with_arguments(end, family), &[family.first as f64]));
        if lo * hi > 0.0 && hi > lo && hi.is_finite() && lo.is_finite() {
            float::on_grid(f64::midpoint(lo, hi), (hi - lo).log2().floor() as i32 - 2)
        } else {
            Rational::ZERO
        }
    };
    subsystem.states.iter().map(centre).collect()
}
