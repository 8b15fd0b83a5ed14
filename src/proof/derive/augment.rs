//! Held inputs and timers as further states, and sampling as a periodic event.

use crate::controller::{Law, Schedule};
use crate::exact::{Expr, Interval, Poly, Rational, Var, int};
use crate::model::{Transition, Trigger};
use crate::sets::Cell;
use crate::tasks::{Limits, Problem, Zone};
use std::collections::BTreeSet;
use std::ops::Range;

/// Held inputs that take only a few values get a cell for each combination, up to this many.
const MAX_HELD_VALUES: usize = 6;

/// A problem whose plant has the states of the original, then the held inputs, and then the timers.
pub struct Augmented {
    pub problem: Problem,
    pub frames: Vec<Vec<Interval>>,
    /// Empty without `sample`.
    pub held: Range<usize>,
}

pub fn augment(original: &Problem, laws: &[Schedule], frames: &[Vec<Interval>]) -> Augmented {
    let mut problem = original.clone();
    let (plant, first) = (&mut problem.plant, original.plant.states.len());
    let sample = original.sample.as_ref().filter(|_| !plant.inputs.is_empty());
    let held = first..first + sample.map_or(0, |_| plant.inputs.len());
    for (name, limits) in &original.plant.inputs[..held.len()] {
        plant.add_state(format!("held {name}"), limits.hull(), &Expr::zero());
    }
    // A timer's drift is 1 only in some tasks, so the flow obligations set it.
    for timer in &original.timers {
        plant.add_state("timer".into(), Interval::new(int(0), timer.length.clone()), &Expr::zero());
    }
    if let Some(period) = sample {
        let next =
            (0..plant.states.len()).map(|k| held.contains(&k).then(|| Expr::var(Var::Input(k - first))));
        let sampler =
            Transition { trigger: Trigger::Period(period.clone()), next: next.collect(), mode: None };
        let hold = |var| if let Var::Input(k) = var { Some(Expr::var(Var::State(first + k))) } else { None };
        for mode in &mut plant.modes {
            *mode = mode.map(&|expr| expr.substitute(&hold));
            mode.transitions.push(sampler.clone());
        }
    }
    let sides: Vec<Interval> = plant.states[first..].iter().map(|(_, side)| side.clone()).collect();
    let occupied = held_values(original, laws, &sides, held.len());
    for (index, task) in problem.tasks.iter_mut().enumerate() {
        task.stay =
            task.stay.iter().flat_map(|cell| occupied.iter().map(|sides| extended(cell, sides))).collect();
        for zones in [&mut task.borders, &mut task.endings] {
            *zones = extended_zones(zones, &occupied);
        }
        task.landings = extended_zones(&task.landings, std::slice::from_ref(&sides));
        for (k, timer) in original.timers.iter().enumerate() {
            let mut expired = occupied.clone();
            expired
                .iter_mut()
                .for_each(|sides| sides[held.len() + k] = Interval::point(timer.length.clone()));
            task.borders.extend(
                timer.expiries.get(&index).into_iter().flat_map(|zones| extended_zones(zones, &expired)),
            );
        }
    }
    // Timers start at 0, and the first tick replaces whatever is held before it.
    let initial = [sides.iter().map(|side| Interval::point(side.lo.clone())).collect()];
    problem.starts.iter_mut().for_each(|start| start.zones = extended_zones(&start.zones, &initial));
    let shifted = |k: usize| Poly::variable(if k < first { k } else { k + sides.len() });
    let variables: Vec<Poly> = (0..first + plant.disturbances.len()).map(shifted).collect();
    problem.supplies.iter_mut().for_each(|supply| *supply = supply.compose(&variables));
    let room = |side: &Interval| if side.is_point() { side + &Interval::unit() } else { side.clone() };
    let frames =
        frames.iter().map(|frame| frame.iter().cloned().chain(sides.iter().map(room)).collect()).collect();
    Augmented { problem, frames, held }
}

fn extended(cell: &Cell, sides: &[Interval]) -> Cell {
    Cell { bounds: [&cell.bounds, sides].concat(), constraints: cell.constraints.clone() }
}

fn extended_zones(zones: &[Zone], boxes: &[Vec<Interval>]) -> Vec<Zone> {
    let copies = zones.iter().flat_map(|zone| boxes.iter().map(move |sides| (zone, sides)));
    copies.map(|(zone, sides)| Zone { cell: extended(&zone.cell, sides), ..zone.clone() }).collect()
}

/// Boxes within `sides`, of which the first `count` are inputs, that hold every value that the laws give.
fn held_values(problem: &Problem, laws: &[Schedule], sides: &[Interval], count: usize) -> Vec<Vec<Interval>> {
    let mut boxes = vec![sides.to_vec()];
    for (input, (_, limits)) in problem.plant.inputs.iter().enumerate().take(count) {
        let mut values = BTreeSet::new();
        let mut all = laws.iter().flatten().flat_map(|stage| &stage.modes);
        if all.all(|law| constants(law, input, limits, &mut values))
            && boxes.len() * values.len() <= MAX_HELD_VALUES
        {
            let with = |sides: &Vec<Interval>, value: &Rational| {
                let mut sides = sides.clone();
                sides[input] = Interval::point(value.clone());
                sides
            };
            boxes = boxes.iter().flat_map(|sides| values.iter().map(|value| with(sides, value))).collect();
        }
    }
    boxes
}

/// Whether the law gives this input only constants, which are added to `values`.
fn constants(law: &Law, input: usize, limits: &Limits, values: &mut BTreeSet<Rational>) -> bool {
    match law {
        Law::Split { below, above, .. } => {
            constants(below, input, limits, values) && constants(above, input, limits, values)
        }
        Law::Inputs(inputs) => {
            let Interval { lo, hi } = limits.hull();
            inputs[input].as_constant().map(|value| values.insert(value.clamp(lo, hi))).is_some()
        }
    }
}
