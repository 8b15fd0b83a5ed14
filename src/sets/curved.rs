//! Pieces that are not boxes: proofs of emptiness by bisection, and cells that cover them.

use super::cell::Cell;
use super::form::{Function, state_of};
use super::piece::{Band, LOWER, Piece, UPPER};
use crate::exact::{Expr, Interval, Poly, Rational, int};

/// How many boxes one proof of emptiness may look at, and how often it may halve each side.
const MAX_BOXES: usize = 400;
const MAX_HALVINGS: usize = 12;
/// The same for each slice that is shaved off a cell's box, and how many slices are tried per end.
const SHAVING_BOXES: usize = 24;
const SHAVINGS: usize = 6;
/// How often the roots of a function of one state are bisected, and how many are kept apart.
const ROOT_HALVINGS: usize = 32;
const MAX_ROOTS: usize = 64;
/// Other non-polynomial functions are enclosed at this degree. A box is halved, at most so often,
/// while the error is above this fraction of the function's spread.
const ENCLOSURE_DEGREE: usize = 4;
const ENCLOSURE_HALVINGS: usize = 3;
const ENCLOSURE_TOLERANCE: i64 = 200;
/// The same along a clock, where a reference may swing many times.
const CLOCK_HALVINGS: usize = 7;
const CLOCK_TOLERANCE: i64 = 1000;
/// Past this many cells, a piece's remaining curves split nothing.
const MAX_CELLS: usize = 64;

type Curve<'a> = (&'a Function, &'a Band);

fn judge((function, band): Curve, bounds: &[Interval]) -> Option<bool> {
    let range = Band::of(&function.range(bounds)?);
    if range.misses(band) { Some(false) } else { range.inside(band).then_some(true) }
}

fn halves(bounds: &[Interval], axis: usize) -> [Vec<Interval>; 2] {
    let (mut lower, mut upper) = (bounds.to_vec(), bounds.to_vec());
    (lower[axis].hi, upper[axis].lo) = (bounds[axis].centre(), bounds[axis].centre());
    [lower, upper]
}

/// The sides along which the curves vary.
fn axes(curves: &[Curve], bounds: &[Interval]) -> Vec<usize> {
    let matters = |&k: &usize| !bounds[k].is_point() && curves.iter().any(|(function, _)| function.uses(k));
    (0..bounds.len()).filter(matters).collect()
}

/// The curves that a box does not settle; `None` if one of them misses it.
fn unsettled<'a>(curves: &[Curve<'a>], bounds: &[Interval]) -> Option<Vec<Curve<'a>>> {
    let mut open = Vec::new();
    for &curve in curves {
        match judge(curve, bounds) {
            Some(false) => return None,
            Some(true) => {}
            None => open.push(curve),
        }
    }
    Some(open)
}

fn excluded(curves: &[Curve], bounds: Vec<Interval>, budget: usize) -> bool {
    let axes = axes(curves, &bounds);
    let mut pending = vec![(bounds, curves.to_vec(), 0)];
    for _ in 0..budget {
        let Some((bounds, curves, depth)) = pending.pop() else { break };
        let Some(open) = unsettled(&curves, &bounds) else { continue };
        if open.is_empty() || depth >= MAX_HALVINGS * axes.len() {
            return false;
        }
        pending.extend(halves(&bounds, axes[depth % axes.len()]).map(|half| (half, open.clone(), depth + 1)));
    }
    pending.is_empty()
}

impl Piece {
    pub fn is_proved_empty(&self) -> bool {
        let curves = self.curves();
        !curves.is_empty() && excluded(&curves, self.bounds(), MAX_BOXES)
    }

    /// Cells that cover the closure.
    pub fn cells(&self, clock: Option<usize>) -> Vec<Cell> {
        let (mut boxes, mut coupled) = (vec![self.bounds()], Vec::new());
        for curve in self.curves() {
            match axes(&[curve], &self.bounds())[..] {
                [axis] if boxes.len() <= MAX_CELLS => {
                    boxes = boxes.iter().flat_map(|bounds| runs(curve, bounds, axis)).collect();
                }
                _ => coupled.push(curve),
            }
        }
        let mut cells: Vec<_> =
            boxes.into_iter().map(|bounds| Cell::boxed(shaved(&coupled, bounds))).collect();
        for &curve in &coupled {
            let halvings = if cells.len() <= MAX_CELLS { ENCLOSURE_HALVINGS } else { 0 };
            if let Some(clock) = clock.filter(|&clock| curve.0.bends_along(clock)) {
                cells =
                    cells.into_iter().flat_map(|cell| sliced(cell, curve.0, clock, CLOCK_HALVINGS)).collect();
            }
            cells = cells.into_iter().flat_map(|cell| constrained(cell, curve, halvings)).collect();
        }
        cells
    }
}

/// Boxes that cover the solutions of a curve that varies along one axis only.
fn runs(curve: Curve, bounds: &[Interval], axis: usize) -> Vec<Vec<Interval>> {
    let (mut kept, mut open) = (Vec::new(), vec![bounds.to_vec()]);
    for round in 0..=ROOT_HALVINGS {
        let last = round == ROOT_HALVINGS || open.len() > 4 * MAX_ROOTS;
        for part in std::mem::take(&mut open) {
            match judge(curve, &part) {
                Some(false) => {}
                None if !last => open.extend(halves(&part, axis)),
                _ => kept.push(part),
            }
        }
    }
    kept.sort();
    let mut runs = Vec::<Vec<Interval>>::new();
    for part in kept {
        let full = runs.len() >= MAX_ROOTS;
        match runs.last_mut() {
            Some(run) if full || run[axis].hi >= part[axis].lo => run[axis] = run[axis].hull(&part[axis]),
            _ => runs.push(part),
        }
    }
    runs
}

/// Takes off the slices of a box that hold no solution, so that a small disc gets a small box.
fn shaved(curves: &[Curve], mut bounds: Vec<Interval>) -> Vec<Interval> {
    for axis in axes(curves, &bounds) {
        for side in [LOWER, UPPER] {
            let mut width = bounds[axis].radius();
            for _ in 0..SHAVINGS {
                let (mut slice, mut rest) = (bounds.clone(), bounds[axis].clone());
                if side == LOWER {
                    rest.lo += &width;
                    slice[axis].hi = rest.lo.clone();
                } else {
                    rest.hi -= &width;
                    slice[axis].lo = rest.hi.clone();
                }
                if excluded(curves, slice, SHAVING_BOXES) {
                    bounds[axis] = rest;
                }
                width /= int(2);
            }
        }
    }
    bounds
}

/// Halves a cell in time while the function's enclosure is loose on it.
fn sliced(cell: Cell, function: &Function, clock: usize, halvings: usize) -> Vec<Cell> {
    let Function::Other(expr) = function else { return vec![cell] };
    let is_loose =
        |(poly, error): (Poly, Rational)| error * int(CLOCK_TOLERANCE) > poly.range(&cell.bounds).radius();
    if halvings == 0 || !enclosed(expr, &cell.bounds).is_some_and(is_loose) {
        return vec![cell];
    }
    let parts =
        halves(&cell.bounds, clock).map(|bounds| Cell { bounds, constraints: cell.constraints.clone() });
    parts.into_iter().flat_map(|half| sliced(half, function, clock, halvings - 1)).collect()
}

fn constrained(cell: Cell, curve @ (function, band): Curve, halvings: usize) -> Vec<Cell> {
    if let Some(holds) = judge(curve, &cell.bounds) {
        return holds.then_some(cell).into_iter().collect();
    }
    let enclosure = match function {
        Function::Coordinate(k) => Some((Poly::variable(*k), Rational::ZERO)),
        Function::Polynomial(poly) => Some((Poly::clone(poly), Rational::ZERO)),
        Function::Other(expr) => enclosed(expr, &cell.bounds),
    };
    let tight = enclosure.as_ref().is_some_and(|(poly, error)| {
        error.is_zero() || error * int(ENCLOSURE_TOLERANCE) <= poly.range(&cell.bounds).radius()
    });
    let mut axes = axes(&[curve], &cell.bounds);
    axes.retain(|&axis| function.bends_along(axis));
    if !tight && halvings > 0 && !axes.is_empty() {
        let parts = halves(&cell.bounds, axes[halvings % axes.len()]).map(Cell::boxed);
        let parts = parts.iter().filter_map(|half| half.intersect(&cell));
        return parts.flat_map(|half| constrained(half, curve, halvings - 1)).collect();
    }
    let Some((poly, error)) = enclosure else { return vec![cell] };
    let lower = band.0[LOWER].iter().map(|end| &poly - &Poly::constant(end.level.outer().lo - &error));
    let upper = band.0[UPPER].iter().map(|end| &Poly::constant(end.level.outer().hi + &error) - &poly);
    lower.chain(upper).try_fold(cell, |cell, constraint| cell.cut(&constraint)).into_iter().collect()
}

/// A polynomial in the states, and how far `expr` may be from it on the box.
fn enclosed(expr: &Expr, bounds: &[Interval]) -> Option<(Poly, Rational)> {
    let to_state = |k: usize| Poly::affine(k, &bounds[k].radius(), bounds[k].centre());
    let enclosure = expr.enclose(&|var| to_state(state_of(var)), bounds.len(), ENCLOSURE_DEGREE).ok()?;
    let to_unit = |(k, side): (usize, &Interval)| {
        let slope = if side.is_point() { Rational::ZERO } else { Rational::ONE / side.radius() };
        Poly::affine(k, &slope, -side.centre() * &slope)
    };
    let images: Vec<_> = bounds.iter().enumerate().map(to_unit).collect();
    Some((enclosure.poly.compose(&images), enclosure.error))
}
