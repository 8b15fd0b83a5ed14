//! Shrinks each task to its barrier's frame. A path that leaves the frame counts as failed.

use crate::exact::{Interval, Rational};
use crate::sets::Cell;
use crate::tasks::{Entry, Problem, Task, Value, Zone};

pub fn confine(problem: &Problem, frames: &[Vec<Interval>]) -> (Vec<Task>, Vec<Entry>) {
    let frames = Frames { problem, boxes: frames.iter().cloned().map(Cell::boxed).collect() };
    let start = |start: &Entry| Entry {
        name: start.name.clone(),
        zones: frames.arrivals(start.zones.iter().cloned()),
    };
    (problem.tasks.iter().map(|task| frames.task(task)).collect(), problem.starts.iter().map(start).collect())
}

/// Asks for the flow, and for B ≥ 0 at the end, on the whole box around the stay set. That implies
/// B ≥ 0 on the borders too if the barrier is `fixed` in time.
pub fn enlarge_to_box(task: &mut Task, fixed: bool) {
    let hull = |a: Vec<Interval>, b: Vec<Interval>| a.iter().zip(&b).map(|(a, b)| a.hull(b)).collect();
    let Some(bounds) = task.stay.iter().map(|cell| cell.bounds.clone()).reduce(hull) else { return };
    let success = Value::Constant(Rational::ZERO);
    let cell = Cell::boxed(bounds);
    let implied = |zone: &Zone| {
        zone.value == success && cell.bounds.iter().zip(&zone.cell.bounds).all(|(a, b)| a.covers(b))
    };
    task.endings.retain(|zone| !implied(zone));
    task.borders.retain(|zone| !(fixed && implied(zone)));
    task.endings.push(Zone::new(cell.clone(), success, "any end"));
    task.stay = vec![cell];
}

struct Frames<'a> {
    problem: &'a Problem,
    boxes: Vec<Cell>,
}

impl Frames<'_> {
    fn task(&self, task: &Task) -> Task {
        let frame = &self.boxes[task.barrier];
        let inside = |zone: &Zone| Some(Zone { cell: zone.cell.intersect(frame)?, ..zone.clone() });
        let mut borders = self.arrivals(task.borders.iter().filter_map(inside));
        for face in task.stay.iter().flat_map(|cell| self.crossed_faces(cell, frame)) {
            let face = self.giving_up(face);
            if !borders.contains(&face) {
                borders.push(face);
            }
        }
        Task {
            stay: task.stay.iter().filter_map(|cell| cell.intersect(frame)).collect(),
            borders,
            landings: self.arrivals(task.landings.iter().cloned()),
            endings: self.arrivals(task.endings.iter().filter_map(inside)),
            ..task.clone()
        }
    }

    /// Where `cell` goes on beyond a face of the frame that a path can cross.
    fn crossed_faces(&self, cell: &Cell, frame: &Cell) -> Vec<Cell> {
        let mut faces = Vec::new();
        for (state, (side, limit)) in cell.bounds.iter().zip(&frame.bounds).enumerate() {
            for (beyond, at, upper) in
                [(side.lo < limit.lo, &limit.lo, false), (side.hi > limit.hi, &limit.hi, true)]
            {
                if beyond && !self.problem.plant.seals(state, at, upper) {
                    let mut face = frame.clone();
                    face.bounds[state] = Interval::point(at.clone());
                    faces.extend(cell.intersect(&face));
                }
            }
        }
        faces
    }

    /// Splits each zone that leads to a task into the part in that task's frame and the rest.
    fn arrivals(&self, zones: impl Iterator<Item = Zone>) -> Vec<Zone> {
        let mut split = Vec::new();
        for zone in zones {
            let Value::Task(next) = zone.value else {
                split.push(zone);
                continue;
            };
            let frame = &self.boxes[self.problem.tasks[next].barrier];
            split.extend(zone.cell.intersect(frame).map(|cell| Zone { cell, ..zone.clone() }));
            split.extend(outside(&zone.cell, frame).into_iter().map(|cell| self.giving_up(cell)));
        }
        split
    }

    fn giving_up(&self, cell: Cell) -> Zone {
        let value = Value::Constant(self.problem.failure.clone());
        Zone::new(cell, value, "leaving the barrier's frame")
    }
}

/// Closed cells that cover the part of `cell` outside `frame`.
fn outside(cell: &Cell, frame: &Cell) -> Vec<Cell> {
    let (mut rest, mut parts) = (cell.bounds.clone(), Vec::new());
    for (state, limit) in frame.bounds.iter().enumerate() {
        let side = rest[state].clone();
        let below = (side.lo < limit.lo).then(|| Interval::new(side.lo.clone(), limit.lo.clone()));
        let above = (side.hi > limit.hi).then(|| Interval::new(limit.hi.clone(), side.hi.clone()));
        for slab in below.into_iter().chain(above) {
            rest[state] = slab;
            parts.extend(cell.intersect(&Cell::boxed(rest.clone())));
        }
        let Some(common) = side.intersect(limit) else { break };
        rest[state] = common;
    }
    parts
}
