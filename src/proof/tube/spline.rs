//! A tube's shape on one piece, as polynomials in time.

use super::centre::{Centre, round_inner_ticks};
use super::certificate::{Block, Numbers, Shape};
use super::dyadic::Dyadic;
use super::matrix::{Entry, Matrix};
use super::range::{End, Range};
use crate::exact::Rational;

const MAX_COEFFICIENTS: usize = 6;
const MAX_ELLIPSOIDS: usize = 32;

/// Lists of Bernstein coefficients. Every number that is read is held exactly, so that `==` means equal.
pub struct Spline {
    pub centre: Vec<Centre<Dyadic>>,
    pub covariance: Vec<Matrix>,
    pub ellipsoids: Vec<Vec<Matrix>>,
    /// Each list is this many rows, end to end. Only a block has more than one.
    rows: usize,
}

impl Spline {
    /// `None` unless it has the right sizes, and numbers of at most 62 binary digits.
    pub fn new(shape: &Shape, block: Option<&Block>, size: usize) -> Option<Self> {
        let rows =
            Some(block.map_or(1, |block| block.rows)).filter(|n| (1..=MAX_COEFFICIENTS).contains(n))?;
        let is_exact = |row: &Vec<Entry>| row.len() == size && row.iter().all(|entry| entry.lo == entry.hi);
        let matrices = |list: &Vec<Numbers>| -> Option<Vec<Matrix>> {
            let matrix = |lower: &Numbers| {
                Matrix::symmetric(size, &lower.0).filter(|matrix| matrix.0.iter().all(is_exact))
            };
            let fits = list.len().is_multiple_of(rows) && list.len() / rows <= MAX_COEFFICIENTS;
            list.iter().map(matrix).collect::<Option<_>>().filter(|_| fits)
        };
        let points = match &shape.centre[..] {
            [fixed] => [fixed; 3],
            [first, middle, last] => [first, middle, last],
            _ => return None,
        };
        let points = Some(points.map(|point| point.0.iter().map(Range::of).collect()))
            .filter(|points| points.iter().all(is_exact))?;
        let centre = |k: usize| Centre {
            controls: points.each_ref().map(|point| point[k]),
            steps: block.filter(|block| block.held.contains(&k)).map(|block| block.periods),
        };
        let spline = Self {
            centre: (0..size).map(centre).collect(),
            covariance: matrices(&shape.covariance)?,
            ellipsoids: shape.ellipsoids.iter().map(matrices).collect::<Option<_>>()?,
            rows,
        };
        let has_ellipsoids = (1..=MAX_ELLIPSOIDS).contains(&spline.ellipsoids.len())
            && spline.ellipsoids.iter().all(|list| !list.is_empty());
        has_ellipsoids.then_some(spline)
    }

    fn part(
        &self,
        centre: impl Fn(Centre<Dyadic>) -> Centre<Dyadic>,
        of: impl Fn(&[Matrix]) -> Vec<Matrix>,
    ) -> Self {
        Self {
            centre: self.centre.iter().copied().map(centre).collect(),
            covariance: of(&self.covariance),
            ellipsoids: self.ellipsoids.iter().map(|list| of(list)).collect(),
            rows: 1,
        }
    }

    pub fn beginning(&self) -> Self {
        self.part(|centre| Centre::at(centre.controls[0]), |list| list.first().cloned().into_iter().collect())
    }

    pub fn end(&self) -> Self {
        self.part(|centre| Centre::at(centre.controls[2]), |list| list.last().cloned().into_iter().collect())
    }

    /// Just before a block's inner ticks and just after them, from the first of those to the last.
    pub fn at_inner_ticks(&self, periods: i32) -> [Self; 2] {
        [0, 1].map(|side| {
            let weights = restriction(self.rows, round_inner_ticks(periods)[side]);
            let matrices = |list: &[Matrix]| {
                let edges: Vec<_> = self.rows_of(list).map(|row| &row[[row.len() - 1, 0][side]]).collect();
                let blend = |weights: &Vec<Entry>| {
                    let terms = weights.iter().zip(&edges).filter(|(weight, _)| !weight.is_zero());
                    terms.fold(Matrix::zero(self.centre.len()), |sum, (&weight, x)| sum.plus(weight, x))
                };
                weights.iter().take(edges.len()).map(blend).collect()
            };
            self.part(|centre| centre.at_inner_ticks(periods)[side], matrices)
        })
    }

    fn rows_of<'a>(&self, list: &'a [Matrix]) -> impl Iterator<Item = &'a [Matrix]> {
        list.chunks((list.len() / self.rows).max(1))
    }

    /// The Bernstein coefficients of a list's derivative, at the same degree, if each row lasts a `period`.
    pub fn rates(&self, list: &[Matrix], period: &Rational) -> Vec<Matrix> {
        let pace = Range::of(&(Rational::ONE / period));
        let at = |row: &[Matrix], k: usize| {
            let steps = [(k, k), (k + 1, row.len() - 1 - k)].into_iter().filter(|(_, count)| *count > 0);
            steps.fold(Matrix::zero(self.centre.len()), |sum, (to, count)| {
                sum.plus(Range::whole(count as i32) * pace, &row[to].minus(&row[to - 1]))
            })
        };
        self.rows_of(list).flat_map(|row| (0..row.len()).map(move |k| at(row, k))).collect()
    }

    /// Whether it has the centre of `other`, and matrices that are the same or larger.
    pub fn holds(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|spline| spline.covariance.iter().chain(spline.ellipsoids.iter().flatten()));
        self.centre == other.centre
            && own.zip(others).all(|(a, b)| a == b || a.minus(b).has_positive_pivots())
    }
}

/// Each of a polynomial's `count` Bernstein coefficients on a part of [0, 1], as weights on those on all of it.
pub fn restriction<E: End>(count: usize, [from, to]: [Range<E>; 2]) -> Vec<Vec<Range<E>>> {
    let coefficient = |index: usize| {
        (1..count).fold(vec![Range::whole(1)], |weights, step| {
            let at = if step <= index { to } else { from };
            let (kept, moved) =
                ([&weights[..], &[Range::ZERO]].concat(), [&[Range::ZERO], &weights[..]].concat());
            kept.into_iter()
                .zip(moved)
                .map(|(kept, moved)| kept * (Range::whole(1) - at) + moved * at)
                .collect()
        })
    };
    (0..count).map(coefficient).collect()
}
