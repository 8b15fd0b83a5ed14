//! A tube's shape on one piece, as polynomials in time.

use super::certificate::{Numbers, Shape};
use super::form::Form;
use super::matrix::{Entry, Matrix};
use super::range::Range;
use crate::exact::Rational;

const MAX_COEFFICIENTS: usize = 6;
const MAX_ELLIPSOIDS: usize = 32;

/// Lists of Bernstein coefficients. Every number is held exactly, so that `==` means equal.
pub struct Spline {
    centre: [Vec<Entry>; 3],
    pub covariance: Vec<Matrix>,
    pub ellipsoids: Vec<Vec<Matrix>>,
}

impl Spline {
    /// `None` unless it has the right sizes, and numbers of at most 62 binary digits.
    pub fn new(shape: &Shape, size: usize) -> Option<Self> {
        let is_exact = |row: &Vec<Entry>| row.len() == size && row.iter().all(|entry| entry.lo == entry.hi);
        let matrices = |list: &Vec<Numbers>| -> Option<Vec<Matrix>> {
            let matrix = |lower: &Numbers| {
                Matrix::symmetric(size, &lower.0).filter(|matrix| matrix.0.iter().all(is_exact))
            };
            list.iter().map(matrix).collect::<Option<_>>().filter(|_| list.len() <= MAX_COEFFICIENTS)
        };
        let centre = match &shape.centre[..] {
            [fixed] => [fixed; 3],
            [first, middle, last] => [first, middle, last],
            _ => return None,
        };
        let spline = Self {
            centre: centre.map(|point| point.0.iter().map(Range::of).collect()),
            covariance: matrices(&shape.covariance)?,
            ellipsoids: shape.ellipsoids.iter().map(matrices).collect::<Option<_>>()?,
        };
        let has_ellipsoids = (1..=MAX_ELLIPSOIDS).contains(&spline.ellipsoids.len())
            && spline.ellipsoids.iter().all(|list| !list.is_empty());
        (has_ellipsoids && spline.centre.iter().all(is_exact)).then_some(spline)
    }

    fn instant(&self, centre: &[Entry], pick: fn(&[Matrix]) -> Option<&Matrix>) -> Self {
        let pick = |list: &Vec<Matrix>| pick(list).cloned().into_iter().collect();
        Self {
            centre: [(); 3].map(|()| centre.to_vec()),
            covariance: pick(&self.covariance),
            ellipsoids: self.ellipsoids.iter().map(pick).collect(),
        }
    }

    pub fn beginning(&self) -> Self {
        self.instant(&self.centre[0], <[_]>::first)
    }

    pub fn end(&self) -> Self {
        self.instant(&self.centre[2], <[_]>::last)
    }

    /// Whether it has the centre of `other`, and matrices that are the same or larger.
    pub fn holds(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|spline| spline.covariance.iter().chain(spline.ellipsoids.iter().flatten()));
        self.centre == other.centre
            && own.zip(others).all(|(a, b)| a == b || a.plus(Range::whole(-1), b).has_positive_pivots())
    }

    pub fn origin(&self) -> &[Entry] {
        &self.centre[0]
    }

    pub fn controls(&self) -> impl Iterator<Item = [Entry; 3]> {
        (0..self.centre[0].len()).map(|k| self.centre.each_ref().map(|point| point[k]))
    }
}

/// A quadratic with these Bernstein coefficients, as the variable `time` goes from −1 to 1.
pub fn position<E: super::range::End>([a, b, c]: [Range<E>; 3], time: usize) -> Form<E> {
    let bend = ((a - b) + (c - b)).over(4);
    Form::constant(b + bend).plus_variable(time, (c - a).over(2)).plus_rest(bend.hull(Range::ZERO))
}

/// Its derivative, on a piece whose duration is 1/`pace`.
pub fn velocity<E: super::range::End>([a, b, c]: [Range<E>; 3], time: usize, pace: Range<E>) -> Form<E> {
    Form::constant((c - a) * pace).plus_variable(time, ((a - b) + (c - b)) * pace)
}

/// The Bernstein coefficients of the derivative, at the same degree.
pub fn derivative(list: &[Matrix], duration: &Rational) -> Vec<Matrix> {
    let weight = |count: usize| Range::of(&(Rational::from(count) / duration));
    let step = |to: usize| list[to].plus(Range::whole(-1), &list[to - 1]);
    let at = |k: usize| {
        let steps = [(k, k), (k + 1, list.len() - 1 - k)].into_iter().filter(|(_, count)| *count > 0);
        steps.fold(Matrix::zero(list[k].0.len()), |sum, (to, count)| sum.plus(weight(count), &step(to)))
    };
    (0..list.len()).map(at).collect()
}
