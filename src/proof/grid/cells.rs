//! The cells of a grid. Along each axis the first and the last are open and unbounded, and the others closed.

use crate::exact::{Poly, Rational};
use crate::proof::rejection::{Cause, Rejection, require};
use crate::proof::tube::certificate::Numbers;
use crate::proof::tube::dyadic::Dyadic;
use crate::proof::tube::range::{End, Range};
use crate::sets::Cell;
use std::ops::RangeInclusive;

pub type Span = Range<Dyadic>;

const MAX_CELLS: usize = 1 << 22;

pub struct Grid {
    lines: Vec<Vec<Dyadic>>,
    /// Per axis, what one cell along it adds to a cell's number.
    strides: Vec<usize>,
    pub size: usize,
}

/// Encloses a polynomial on a box.
pub fn enclose(poly: &Poly, sides: &[Span]) -> Span {
    let term = |(powers, value): (&Vec<u8>, &Rational)| {
        let factors = powers.iter().zip(sides).filter(|(power, _)| **power > 0);
        factors.fold(Range::of(value), |product, (&power, side)| product * side.pow(power.into()))
    };
    poly.terms().map(term).sum()
}

impl Grid {
    /// The lines are these numbers, rounded up.
    pub fn new(lines: &[Numbers], states: usize) -> Result<Self, Rejection> {
        let lines: Vec<Vec<_>> =
            lines.iter().map(|axis| axis.0.iter().map(Dyadic::above).collect()).collect();
        require(
            lines.len() == states
                && lines.iter().all(|axis| axis.len() > 1 && axis.is_sorted_by(|a, b| a < b)),
            "a grid needs two or more lines for each state, in order",
        )?;
        let (mut strides, mut size) = (Vec::new(), 1usize);
        for axis in &lines {
            strides.push(size);
            size = size.saturating_mul(axis.len() + 1);
        }
        Cause::Limit.unless(size <= MAX_CELLS, "the grid has too many cells")?;
        Ok(Self { lines, strides, size })
    }

    fn position(&self, cell: usize, axis: usize) -> usize {
        cell / self.strides[axis] % (self.lines[axis].len() + 1)
    }

    /// `None` for an unbounded cell.
    pub fn sides(&self, cell: usize) -> Option<Vec<Span>> {
        let side = |(axis, lines): (usize, &Vec<Dyadic>)| {
            let position = self.position(cell, axis);
            Some(Range { lo: lines[position.checked_sub(1)?], hi: *lines.get(position)? })
        };
        self.lines.iter().enumerate().map(side).collect()
    }

    /// Positions along an axis whose cells together hold the span.
    pub fn holding(&self, axis: usize, span: Span) -> RangeInclusive<usize> {
        let lines = &self.lines[axis];
        let first = lines.partition_point(|line| *line <= span.lo);
        let first = first - usize::from(span.lo == lines[lines.len() - 1]);
        let last = lines.partition_point(|line| *line < span.hi) + usize::from(span.hi == lines[0]);
        first..=last.max(first)
    }

    /// The cells of a box of positions along some axes, as what they add to a cell's number.
    pub fn offsets(&self, positions: impl Iterator<Item = (usize, RangeInclusive<usize>)>) -> Vec<usize> {
        positions.fold(vec![0], |offsets, (axis, along)| {
            along.flat_map(|at| offsets.iter().map(move |offset| offset + at * self.strides[axis])).collect()
        })
    }

    /// Every cell that may have a point in common with the set.
    pub fn meeting(&self, set: &Cell) -> Vec<usize> {
        let bounds: Vec<Span> = set.bounds.iter().map(Range::covering).collect();
        let along = |(axis, (lines, side)): (usize, (&Vec<Dyadic>, &Span))| {
            let first = lines.partition_point(|line| *line < side.lo) + usize::from(side.lo == lines[0]);
            let last = lines.partition_point(|line| *line <= side.hi);
            (axis, first..=last - usize::from(side.hi == lines[lines.len() - 1]))
        };
        let mut cells = self.offsets(self.lines.iter().zip(&bounds).enumerate().map(along));
        cells.retain(|&cell| {
            let side = |(axis, (lines, side)): (usize, (&Vec<Dyadic>, &Span))| {
                let position = self.position(cell, axis);
                let lo = position.checked_sub(1).map_or(side.lo, |below| lines[below]);
                side.meet(Range { lo, hi: lines.get(position).copied().unwrap_or(side.hi) })
            };
            let sides: Vec<Span> = self.lines.iter().zip(&bounds).enumerate().map(side).collect();
            set.constraints.iter().all(|constraint| enclose(constraint, &sides).hi >= Dyadic::ZERO)
        });
        cells
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{Interval, ratio};

    #[test]
    fn a_point_on_a_line_meets_the_closed_cells_on_both_sides_and_no_open_one() {
        let grid = Grid::new(&[Numbers([0, 2, 4].map(|k| ratio(k, 2)).into())], 1).unwrap();
        let halves = |lo, hi| Interval::new(ratio(lo, 2), ratio(hi, 2));
        for ((lo, hi), meeting, holding) in [
            ((-1, -1), vec![0], 0..=0),
            ((-1, 0), vec![0, 1], 0..=1),
            ((0, 0), vec![1], 1..=1),
            ((0, 2), vec![1, 2], 1..=1),
            ((2, 2), vec![1, 2], 2..=2),
            ((1, 3), vec![1, 2], 1..=2),
            ((4, 4), vec![2], 2..=2),
            ((4, 5), vec![2, 3], 2..=3),
        ] {
            assert_eq!(grid.meeting(&Cell::boxed(vec![halves(lo, hi)])), meeting);
            assert_eq!(grid.holding(0, Range::covering(&halves(lo, hi))), holding);
        }
    }
}
