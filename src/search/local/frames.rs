//! Boxes to confine barriers to. A polynomial does far more on a small box than on a large one.

use crate::exact::{Expr, Interval, Rational, int, rational};
use crate::sets::Cell;
use crate::tasks::{Problem, Value, Zone};
use std::collections::BTreeSet;

pub type Frames = Vec<Vec<Interval>>;

/// The least boxes around the stay sets.
pub fn whole(problem: &Problem) -> Frames {
    (0..problem.barriers()).map(|barrier| around(problem, barrier, |_, _| true)).collect()
}

/// The least boxes around the cells that a path can get to without a jump at a rate.
pub fn connected(problem: &Problem) -> Frames {
    if !problem.timers.is_empty() || (0..problem.plant.states.len()).any(|state| is_assigned(problem, state))
    {
        return whole(problem);
    }
    let entered = |zone: &Zone| -> Vec<(usize, usize)> {
        let Value::Task(task) = zone.value else { return Vec::new() };
        touching(problem, task, &zone.cell)
    };
    let mut pending: Vec<_> =
        problem.starts.iter().flat_map(|start| &start.zones).flat_map(entered).collect();
    let mut reached = BTreeSet::new();
    while let Some((index, position)) = pending.pop() {
        if reached.insert((index, position)) {
            let task = &problem.tasks[index];
            let cell = &task.stay[position];
            let exits = task
                .borders
                .iter()
                .chain(&task.endings)
                .filter_map(|zone| Some(Zone { cell: zone.cell.intersect(cell)?, ..zone.clone() }));
            pending.extend(exits.flat_map(|zone| entered(&zone)).chain(touching(problem, index, cell)));
        }
    }
    let frame = |barrier: usize| {
        let visited = reached.iter().any(|&(task, _)| problem.tasks[task].barrier == barrier);
        around(problem, barrier, |task, cell| !visited || reached.contains(&(task, cell)))
    };
    (0..problem.barriers()).map(frame).collect()
}

/// Moves each face in by a thousandth, where no path can cross it then. That leaves borders behind.
pub fn sealed(problem: &Problem, frames: &Frames) -> Frames {
    let side = |(state, side): (usize, &Interval)| {
        let step = side.radius() / int(500);
        let moved = |at: Rational, old: &Rational, upper| {
            if problem.plant.seals(state, &at, upper) { at } else { old.clone() }
        };
        Interval::new(moved(&side.lo + &step, &side.lo, false), moved(&side.hi - &step, &side.hi, true))
    };
    frames.iter().map(|frame| frame.iter().enumerate().map(side).collect()).collect()
}

/// Cuts each frame where no path from the starts can cross: at 0, or where a state's linear noise is 0.
pub fn one_sided(problem: &Problem, frames: &Frames) -> Frames {
    let side = |(state, side): (usize, &Interval)| {
        if is_assigned(problem, state) {
            return side.clone();
        }
        let starts =
            || problem.starts.iter().flat_map(|start| &start.zones).map(|zone| &zone.cell.bounds[state]);
        let root = |column: &Vec<Expr>| {
            let noise = column[state].in_states()?;
            let slope = noise.derivative(state).as_constant().filter(|slope| !slope.is_zero())?;
            Some(-noise.constant_term() / slope)
        };
        let roots = problem.plant.modes.iter().flat_map(|mode| &mode.diffusion).find_map(root);
        [Rational::ZERO].into_iter().chain(roots).fold(side.clone(), |side, at| {
            let inside = side.lo < at && at < side.hi;
            if inside && starts().all(|start| start.lo >= at) && problem.plant.seals(state, &at, false) {
                Interval::new(at, side.hi)
            } else if inside && starts().all(|start| start.hi <= at) && problem.plant.seals(state, &at, true)
            {
                Interval::new(side.lo, at)
            } else {
                side
            }
        })
    };
    frames.iter().map(|frame| frame.iter().enumerate().map(side).collect()).collect()
}

/// Cuts each side down to `bounds`, where that at least halves it.
pub fn within(frames: &Frames, bounds: &[Interval]) -> Frames {
    let side = |(side, bound): (&Interval, &Interval)| {
        let is_worthwhile = |part: &Interval| !part.is_point() && part.radius() * int(2) <= side.radius();
        side.intersect(bound).filter(is_worthwhile).unwrap_or_else(|| side.clone())
    };
    frames.iter().map(|frame| frame.iter().zip(bounds).map(side).collect()).collect()
}

/// Whether a guard or a tick moves the state.
fn is_assigned(problem: &Problem, state: usize) -> bool {
    problem.plant.modes.iter().flat_map(|mode| mode.events()).any(|event| event.next[state].is_some())
}

fn touching(problem: &Problem, task: usize, cell: &Cell) -> Vec<(usize, usize)> {
    let cells = problem.tasks[task].stay.iter().enumerate();
    cells.filter(|(_, other)| other.intersect(cell).is_some()).map(|(position, _)| (task, position)).collect()
}

fn around(problem: &Problem, barrier: usize, chosen: impl Fn(usize, usize) -> bool) -> Vec<Interval> {
    let tasks = problem.tasks.iter().enumerate().filter(|(_, task)| task.barrier == barrier);
    let cells = tasks.flat_map(|(index, task)| {
        task.stay.iter().enumerate().map(move |(position, cell)| (index, position, cell))
    });
    let cells: Vec<&Cell> =
        cells.filter(|(task, position, _)| chosen(*task, *position)).map(|(_, _, cell)| cell).collect();
    let side = |(state, (_, domain)): (usize, &(String, Interval))| {
        let hull = cells.iter().map(|cell| cell.bounds[state].clone()).reduce(|a, b| a.hull(&b));
        shortened(hull.unwrap_or_else(|| domain.clone()))
    };
    problem.plant.states.iter().enumerate().map(side).collect()
}

/// A slightly larger interval, of positive length and with short ends, which keeps the checker quick.
fn shortened(side: Interval) -> Interval {
    if side.is_point() {
        return Interval::new(&side.lo - int(1), &side.hi + int(1));
    }
    let unit = rational::power_of_two(rational::magnitude(&side.radius()) - 16);
    let down = |end: &Rational| {
        if *end.denominator() <= 1_000_000u32.into() {
            end.clone()
        } else {
            Rational::from((end / &unit).floor()) * &unit
        }
    };
    Interval::new(down(&side.lo), -down(&-&side.hi))
}
