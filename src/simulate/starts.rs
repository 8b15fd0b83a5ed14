//! Finds points on the rim of a start region and inside it.
//!
//! The comparisons of single states give boxes that cover the region. Where a box is too large, a
//! search finds one point inside, and bisection finds the rim on the way from there to each corner.

use super::Random;
use super::failure::Failure;
use crate::model::Model;
use crate::runtime::{Builder, Labeller, Labels, Memory, Regions, Test};
use rand::RngExt;

const MAX_BOXES: usize = 8;
/// With up to this many states, every corner is taken.
const ALL_CORNERS: usize = 4;
/// With up to this many numbers in a point, each point on the rim walks along it, for this many trials.
const CLIMB: (usize, usize) = (16, 4000);
const RANDOM_POINTS: usize = 2;
/// How many numbers the search for a first point may read.
const SEARCH_EFFORT: usize = 20_000_000;

/// Per state of each family, its value in each instance.
pub type Point = Vec<Vec<f64>>;

/// Points of one part of a region, those on its rim first.
pub struct Part {
    pub centre: Point,
    pub points: Vec<Point>,
    /// How many of them are on the rim.
    pub rim: usize,
}

#[derive(Clone)]
struct Bounds {
    lo: Point,
    hi: Point,
}

impl Bounds {
    /// The point that lies this far from the lower end to the upper in each state and row.
    fn at(&self, share: impl FnMut(usize, usize) -> f64) -> Point {
        between(&self.lo, &self.hi, share)
    }

    fn is_empty(&self) -> bool {
        self.lo.iter().flatten().zip(self.hi.iter().flatten()).any(|(lo, hi)| lo > hi)
    }
}

fn between(from: &Point, to: &Point, mut share: impl FnMut(usize, usize) -> f64) -> Point {
    let mut point = from.clone();
    for (quantity, values) in point.iter_mut().enumerate() {
        for (row, value) in values.iter_mut().enumerate() {
            let (share, to) = (share(quantity, row), to[quantity][row]);
            *value = if share >= 1.0 { to } else { *value + share * (to - *value) };
        }
    }
    point
}

pub fn parts(model: &Model, region: usize, random: &mut Random) -> Result<Vec<Part>, Failure> {
    let mut builder = Builder::new(model)?;
    let labeller = Labeller::new(model, Regions::new(model, |other| other == region), &mut builder)?;
    let states = labeller.states;
    let [lo, hi] = [0, 1].map(|end| {
        let ends = |quantity: usize| {
            (0..labeller.rows[quantity]).map(|row| labeller.marks[quantity][end].at(row)).collect()
        };
        (0..states).map(ends).collect()
    });
    let memory = builder.finish().allocate(1);
    let mut finder = Finder { labels: labeller.labels(model), labeller: &labeller, memory, model, region };
    let boxes = finder.narrow(vec![Bounds { lo, hi }], &labeller.regions.tests[region], 0);
    let parts: Vec<Part> = boxes.iter().filter_map(|bounds| finder.part(bounds, random)).collect();
    if parts.is_empty() {
        return Err(Failure::NoStart(model.regions[region].name.clone()));
    }
    Ok(parts)
}

struct Finder<'a> {
    model: &'a Model,
    labeller: &'a Labeller,
    memory: Memory,
    labels: Labels,
    region: usize,
}

impl Finder<'_> {
    fn narrow(&self, mut boxes: Vec<Bounds>, test: &Test, own: usize) -> Vec<Bounds> {
        match test {
            Test::Compare { quantity, .. } if !self.labeller.regions.quantities[*quantity].is_state() => {}
            Test::Compare { .. } => boxes.retain_mut(|bounds| self.cut(bounds, test, own, 0)),
            Test::And(parts) => boxes = parts.iter().fold(boxes, |boxes, part| self.narrow(boxes, part, own)),
            Test::Or(parts) => {
                boxes = parts
                    .iter()
                    .flat_map(|part| self.narrow(boxes.clone(), part, own))
                    .take(MAX_BOXES)
                    .collect();
            }
            Test::Count(count) => {
                let count = &self.labeller.regions.counts[*count];
                let size = self.model.families[count.family].count as usize;
                // The first instances that can meet the count do, all by the same alternative.
                let choices = (0..alternatives(&count.each).min(MAX_BOXES)).flat_map(|choice| {
                    boxes.iter().cloned().map(move |mut bounds| {
                        let met = (0..size).filter(|&row| self.cut(&mut bounds, &count.each, row, choice));
                        met.take(count.at_least as usize).for_each(drop);
                        bounds
                    })
                });
                boxes = choices.filter(|bounds| !bounds.is_empty()).take(MAX_BOXES).collect();
            }
        }
        boxes
    }

    /// Cuts a box to a test, trying alternatives from `choice` on. False where nothing would be left.
    fn cut(&self, bounds: &mut Bounds, test: &Test, own: usize, choice: usize) -> bool {
        match *test {
            Test::Compare { quantity, mark, row, above, strict } => {
                let row = row.unwrap_or(own);
                let mark = self.labeller.marks[quantity][mark].at(row);
                if quantity >= bounds.lo.len() {
                    // A test of the index alone picks instances.
                    let fixed = self.labeller.regions.quantities[quantity].value.is_zero();
                    return !fixed || self.labeller.passes(&self.labels, test, own);
                }
                let (mut lo, mut hi) = (bounds.lo[quantity][row], bounds.hi[quantity][row]);
                if above {
                    lo = lo.max(if strict { mark.next_up() } else { mark });
                } else {
                    hi = hi.min(if strict { mark.next_down() } else { mark });
                }
                if lo <= hi {
                    (bounds.lo[quantity][row], bounds.hi[quantity][row]) = (lo, hi);
                }
                lo <= hi
            }
            Test::And(ref parts) => parts.iter().all(|part| self.cut(bounds, part, own, choice)),
            Test::Or(ref parts) => {
                (0..parts.len()).any(|k| self.cut(bounds, &parts[(k + choice) % parts.len()], own, choice))
            }
            Test::Count(_) => true,
        }
    }

    fn contains(&mut self, point: &Point) -> bool {
        point
            .iter()
            .zip(&self.labeller.slots)
            .for_each(|(values, &slot)| self.memory[slot].copy_from_slice(values));
        self.labeller.program.run(&mut self.memory);
        self.labeller.load(&mut self.labels, &self.memory, 0);
        self.labeller.holds(&self.labels, self.region)
    }

    /// How far the last point that [`Self::contains`] saw is from passing a test.
    fn shortfall(&self, test: &Test, own: usize) -> f64 {
        match *test {
            _ if self.labeller.passes(&self.labels, test, own) => 0.0,
            Test::Compare { quantity, mark, row, .. } => {
                let row = row.unwrap_or(own);
                let gap =
                    (self.labels.levels[quantity][row] - self.labeller.marks[quantity][mark].at(row)).abs();
                if gap.is_nan() { f64::INFINITY } else { gap + f64::MIN_POSITIVE }
            }
            Test::And(ref parts) => parts.iter().map(|part| self.shortfall(part, own)).sum(),
            Test::Or(ref parts) => {
                parts.iter().map(|part| self.shortfall(part, own)).fold(f64::INFINITY, f64::min)
            }
            Test::Count(count) => {
                let count = &self.labeller.regions.counts[count];
                let size = self.model.families[count.family].count as usize;
                let mut gaps: Vec<f64> = (0..size).map(|row| self.shortfall(&count.each, row)).collect();
                gaps.sort_by(f64::total_cmp);
                gaps.iter().take(count.at_least as usize).sum()
            }
        }
    }

    /// A random walk downhill, with strides of every size, that moves one instance or all alike.
    fn search(&mut self, bounds: &Bounds, random: &mut Random) -> Option<Point> {
        let mut best = (f64::INFINITY, bounds.at(|_, _| 0.5));
        let mut trial = best.1.clone();
        let size: usize = trial.iter().map(Vec::len).sum();
        for _ in 0..(SEARCH_EFFORT / size.max(1)).clamp(1, 50_000) {
            if self.contains(&trial) {
                return Some(trial);
            }
            let gap = self.shortfall(&self.labeller.regions.tests[self.region], 0);
            if gap <= best.0 {
                best = (gap, trial);
            }
            trial = best.1.clone();
            let (stride, together) = (0.5_f64.powf(random.random_range(0.0..20.0)), random.random::<bool>());
            for (quantity, values) in trial.iter_mut().enumerate().filter(|(_, values)| !values.is_empty()) {
                let (shift, one) =
                    (stride * random.random_range(-1.0..1.0), random.random_range(0..values.len()));
                for row in if together { 0..values.len() } else { one..one + 1 } {
                    let (lo, hi) = (bounds.lo[quantity][row], bounds.hi[quantity][row]);
                    values[row] = (values[row] + shift * (hi - lo)).max(lo).min(hi);
                }
            }
        }
        None
    }

    /// A last point of the region on the way from `inside` to `target`.
    fn toward(&mut self, inside: &Point, target: Point) -> Point {
        if self.contains(&target) {
            return target;
        }
        let (mut near, mut far) = (0.0, 1.0);
        for _ in 0..30 {
            let share = f64::midpoint(near, far);
            if self.contains(&between(inside, &target, |_, _| share)) { near = share } else { far = share }
        }
        between(inside, &target, |_, _| near)
    }

    /// Walks along the rim, as far as it can in the direction of `target`. That ends in a corner if there is one.
    fn climb(
        &mut self,
        bounds: &Bounds,
        [centre, target]: [&Point; 2],
        mut point: Point,
        random: &mut Random,
    ) -> Point {
        let height = |point: &Point| {
            let ends = bounds.lo.iter().flatten().zip(bounds.hi.iter().flatten());
            let moves = point.iter().flatten().zip(target.iter().flatten().zip(centre.iter().flatten()));
            let rises = moves.zip(ends).filter(|((_, (to, from)), _)| to != from);
            rises.map(|((x, (to, from)), (lo, hi))| (to - from).signum() * x / (hi - lo)).sum::<f64>()
        };
        for _ in 0..if point.iter().flatten().count() <= CLIMB.0 && point != *target { CLIMB.1 } else { 0 } {
            let (stride, anywhere) =
                (0.5_f64.powf(random.random_range(0.0..16.0)), bounds.at(|_, _| random.random()));
            let trial = between(&point, &anywhere, |_, _| stride);
            if height(&trial) > height(&point) && self.contains(&trial) {
                point = trial;
            }
        }
        point
    }

    fn part(&mut self, bounds: &Bounds, random: &mut Random) -> Option<Part> {
        let mut centre = self.search(bounds, random)?;
        let states = centre.len();
        let corners: Vec<u64> = if states <= ALL_CORNERS {
            (0..1 << states).collect()
        } else {
            [0, u64::MAX].into_iter().chain((2..1 << ALL_CORNERS).map(|_| random.random())).collect()
        };
        let mut targets: Vec<Point> = corners
            .iter()
            .map(|bits| bounds.at(|quantity, _| (bits >> (quantity % 64) & 1) as f64))
            .collect();
        if centre.iter().any(|values| values.len() > 1) {
            targets.push(bounds.at(|_, row| (row % 2) as f64));
        }
        if targets.iter().any(|target| !self.contains(target)) {
            // The region is not its box. Move to the middle of it, and look along the axes as well.
            for quantity in (0..states).chain(0..states) {
                let [a, b] = axis_ends(bounds, &centre, quantity).map(|end| self.toward(&centre, end));
                centre = self.toward(&centre, between(&a, &b, |_, _| 0.5));
            }
            targets.extend(
                (0..states.min(ALL_CORNERS)).flat_map(|quantity| axis_ends(bounds, &centre, quantity)),
            );
        }
        let (mut points, mut rim) = (Vec::new(), 0);
        let inner = [centre.clone()]
            .into_iter()
            .chain((0..RANDOM_POINTS).map(|_| bounds.at(|_, _| random.random())))
            .collect::<Vec<_>>();
        for (target, on_rim) in
            targets.into_iter().map(|end| (end, true)).chain(inner.into_iter().map(|point| (point, false)))
        {
            let mut point = self.toward(&centre, target.clone());
            if on_rim {
                point = self.climb(bounds, [&centre, &target], point, random);
            }
            if !points.contains(&point) {
                points.push(point);
                rim += usize::from(on_rim);
            }
        }
        Some(Part { centre, points, rim })
    }
}

fn axis_ends(bounds: &Bounds, centre: &Point, quantity: usize) -> [Point; 2] {
    [&bounds.lo, &bounds.hi].map(|end| between(centre, end, |other, _| f64::from(other == quantity)))
}

fn alternatives(test: &Test) -> usize {
    match test {
        Test::Compare { .. } | Test::Count(_) => 1,
        Test::And(parts) => parts.iter().map(alternatives).max().unwrap_or(1),
        Test::Or(parts) => parts.iter().map(alternatives).fold(parts.len(), usize::max),
    }
}
