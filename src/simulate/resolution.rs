//! Shortens a step until nothing can hide in it.
//!
//! The two ends of a step say nothing of a short pulse between them. So the drift, the noise, the rates
//! and the compared quantities are enclosed on the box that the step can reach, before any noise is drawn.

use super::flow::Step;
use super::settings::{CHANCE_CHANGE, COVERED_SHARE, DRIFT_SHARE, NEGLIGIBLE_SHARE, QUANTITY_SHARE};
use super::system::System;
use crate::exact::{Expr, Node, Var};
use crate::model::{Family, Model};
use crate::runtime::Memory;

/// The box reaches this many deviations of the noise.
const DEVIATIONS: f64 = 3.0;
/// A polynomial of up to this degree has no feature that the choice of the planned step would miss.
const TAME_DEGREE: u32 = 3;
/// A step is followed as a parabola, which is exact for a quantity of up to this degree.
const TAME_QUANTITY_DEGREE: u32 = 2;

pub struct Resolution<'a> {
    system: &'a System<'a>,
    /// The quantities that are too wild to follow as a parabola.
    wild: Vec<usize>,
    ends: [Memory; 2],
    /// Per quantity, the least and the greatest value that any path has had.
    covered: Vec<(f64, f64)>,
}

/// In the states and the time; `None` if it is no polynomial in them.
fn degree(expr: &Expr, family: Option<&Family>) -> Option<u32> {
    let degrees =
        || expr.children().into_iter().map(|child| degree(child, family)).collect::<Option<Vec<_>>>();
    match expr.node() {
        Node::Var(Var::State(_) | Var::Time) | Node::Member { .. } => Some(1),
        Node::Var(Var::Internal(k)) => {
            family?.wires[*k].iter().try_fold(0, |most: u32, wire| Some(most.max(degree(&wire.value, None)?)))
        }
        Node::Add(_) | Node::Sum { .. } => degrees()?.into_iter().max(),
        Node::Mul(_) => degrees()?.into_iter().try_fold(0, u32::checked_add),
        Node::Pow(base, exponent) => degree(base, family)?.checked_mul(*exponent),
        _ => degrees()?.iter().all(|&degree| degree == 0).then_some(0),
    }
}

fn has_tame_dynamics(model: &Model) -> bool {
    model.families.iter().all(|family| {
        model.subsystems[family.subsystem].modes.iter().all(|mode| {
            let rates = mode.transitions.iter().filter_map(|transition| transition.rate());
            let mut parts = mode.drift.iter().chain(mode.diffusion.iter().flatten()).chain(rates);
            parts.all(|part| degree(part, Some(family)).is_some_and(|degree| degree <= TAME_DEGREE))
        })
    })
}

impl<'a> Resolution<'a> {
    pub fn new(system: &'a System<'a>, memory: &Memory) -> Self {
        let (model, quantities) = (system.model, &system.labeller.regions.quantities);
        let is_wild = |k: &usize| {
            let family = quantities[*k].family.map(|f| &model.families[f]);
            degree(&quantities[*k].value, family).is_none_or(|degree| degree > TAME_QUANTITY_DEGREE)
        };
        let mut covered = vec![(f64::INFINITY, f64::NEG_INFINITY); quantities.len()];
        for (range, quantity) in
            covered.iter_mut().zip(quantities).filter(|(_, quantity)| !quantity.is_state())
        {
            widen(range, &quantity.first_marks(model));
        }
        Self {
            system,
            wild: (0..quantities.len()).filter(is_wild).collect(),
            ends: [memory.clone(), memory.clone()],
            covered,
        }
    }

    /// Whether a step of this length could hide anything, anywhere, with the inputs and modes in `memory`.
    pub fn is_needed(&mut self, memory: &Memory, length: f64) -> bool {
        let system = self.system;
        if self.wild.is_empty() && has_tame_dynamics(system.model) {
            return false;
        }
        self.load(memory);
        for (end, far) in self.ends.iter_mut().zip([f64::NEG_INFINITY, f64::INFINITY]) {
            end[system.time].fill(far.clamp(0.0, system.schedule.horizon()));
            system.labeller.slots[..system.labeller.states].iter().for_each(|&slot| end[slot].fill(far));
            super::flow::confine(system, end);
        }
        let excess = self.excess(&vec![length; memory.lanes], |state| NEGLIGIBLE_SHARE * system.width(state));
        !self.wild.is_empty() || excess.iter().any(|&excess| excess > 1.0)
    }

    /// Shortens the lengths, but to no less than `shortest`. False if that was not enough for the dynamics.
    pub fn shorten(&mut self, step: &Step, memory: &Memory, lengths: &mut [f64], shortest: f64) -> bool {
        let system = self.system;
        self.covered.iter_mut().zip(&step.before).for_each(|(range, values)| widen(range, values));
        let tolerance = |(state, (lo, hi)): (usize, &(f64, f64))| {
            (COVERED_SHARE * (hi - lo))
                .clamp(NEGLIGIBLE_SHARE * system.width(state), DRIFT_SHARE * system.width(state))
        };
        let tolerances: Vec<f64> =
            self.covered[..system.labeller.states].iter().enumerate().map(tolerance).collect();
        self.load(memory);
        loop {
            self.reach(step, lengths);
            let mut excess = self.excess(lengths, |state| tolerances[state]);
            let is_resolved =
                excess.iter().zip(&*lengths).all(|(&excess, &length)| excess <= 1.0 || length > shortest);
            self.add_borders(step, lengths, &mut excess);
            let mut again = false;
            for (length, excess) in
                lengths.iter_mut().zip(excess).filter(|(length, excess)| *excess > 1.0 && **length > shortest)
            {
                *length = (*length * (0.7 / excess.sqrt()).clamp(0.1, 0.5)).max(shortest);
                again = true;
            }
            if !again {
                return is_resolved;
            }
        }
    }

    fn load(&mut self, memory: &Memory) {
        for columns in &self.system.columns {
            for &slot in columns.inputs.iter().chain(&columns.disturbances).chain([&columns.mode]) {
                self.ends.iter_mut().for_each(|end| end[slot].copy_from_slice(&memory[slot]));
            }
        }
    }

    /// Sets the box that each lane can reach. The noise is taken to be as in the last step.
    fn reach(&mut self, step: &Step, lengths: &[f64]) {
        let (system, [lower, upper]) = (self.system, &mut self.ends);
        let spreads = spreads(step, lengths);
        for (state, &slot) in system.labeller.slots[..system.labeller.states].iter().enumerate() {
            let ends = lower[slot].iter_mut().zip(&mut upper[slot]).zip(&step.before[state]);
            let moves =
                step.drift[state].iter().zip(&step.variance[state]).zip(lengths.iter().zip(&spreads).cycle());
            for (((lo, hi), x), ((drift, variance), (dt, spread))) in ends.zip(moves) {
                let noise = (variance * spread).sqrt();
                (*lo, *hi) = (x + (drift * dt).min(0.0) - noise, x + (drift * dt).max(0.0) + noise);
            }
        }
        for (lane, (start, length)) in step.start.iter().zip(lengths).enumerate() {
            (lower[system.time][lane], upper[system.time][lane]) = (*start, start + length);
        }
        self.ends.iter_mut().for_each(|end| super::flow::confine(system, end));
    }

    /// Per lane, the most by which a range exceeds what it may be, as a factor.
    fn excess(&mut self, lengths: &[f64], tolerance: impl Fn(usize) -> f64) -> Vec<f64> {
        let (System { plants, programs, .. }, mut excess) = (self.system, vec![0.0; lengths.len()]);
        let roots: Vec<f64> = lengths.iter().map(|length| length.sqrt()).collect();
        let mut note = |[lower, upper]: &[Memory; 2], slot, weights: &[f64], tolerance: f64| {
            let ends = <[f64]>::chunks(&lower[slot], weights.len())
                .zip(<[f64]>::chunks(&upper[slot], weights.len()));
            for (lows, highs) in ends {
                for ((excess, weight), (lo, hi)) in excess.iter_mut().zip(weights).zip(lows.iter().zip(highs))
                {
                    *excess = f64::max(*excess, (hi - lo) * weight / tolerance);
                }
            }
        };
        programs.drift.enclose(&mut self.ends);
        programs.rates.enclose(&mut self.ends);
        for plant in plants {
            plant
                .states
                .clone()
                .zip(&plant.drift)
                .for_each(|(state, &slot)| note(&self.ends, slot, lengths, tolerance(state)));
            plant.hazard.into_iter().for_each(|slot| note(&self.ends, slot, lengths, CHANCE_CHANGE));
            for noise in &plant.noises {
                noise.program.enclose(&mut self.ends);
                noise
                    .moved
                    .iter()
                    .for_each(|&(state, slot)| note(&self.ends, slot, &roots, DEVIATIONS * tolerance(state)));
            }
        }
        excess
    }

    /// A wild quantity whose range holds a mark must have a small range, beyond what its noise explains.
    fn add_borders(&mut self, step: &Step, lengths: &[f64], excess: &mut [f64]) {
        if self.wild.is_empty() {
            return;
        }
        let (labeller, lanes, spreads) = (&self.system.labeller, lengths.len(), spreads(step, lengths));
        labeller.program.enclose(&mut self.ends);
        for &quantity in &self.wild {
            let [lows, highs] = [0, 1].map(|end| &self.ends[end][labeller.slots[quantity]]);
            let tolerance = QUANTITY_SHARE * (self.covered[quantity].1 - self.covered[quantity].0);
            for (at, (&lo, &hi)) in lows.iter().zip(highs).enumerate() {
                if labeller.marks[quantity].iter().any(|mark| (lo..=hi).contains(&mark.at(at / lanes))) {
                    let noise = 4.0 * (step.variance[quantity][at] * spreads[at % lanes]).sqrt();
                    excess[at % lanes] = excess[at % lanes].max((hi - lo) / (tolerance + noise));
                }
            }
        }
    }
}

/// Per lane, what turns the last step's variance into the square of the noise's reach in the next.
fn spreads(step: &Step, lengths: &[f64]) -> Vec<f64> {
    let spread =
        |(&last, next): (&f64, &f64)| if last > 0.0 { DEVIATIONS.powi(2) * next / last } else { 0.0 };
    step.measured.iter().zip(lengths).map(spread).collect()
}

fn widen(range: &mut (f64, f64), values: &[f64]) {
    *range = values.iter().fold(*range, |(lo, hi), &value| (lo.min(value), hi.max(value)));
}
