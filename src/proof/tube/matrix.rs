//! Square matrices of intervals.

use super::dyadic::Dyadic;
use super::range::{End, Range};
use crate::exact::Rational;

pub type Entry = Range<Dyadic>;

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix(pub Vec<Vec<Entry>>);

impl Matrix {
    fn build(size: usize, entry: impl Fn(usize, usize) -> Entry) -> Self {
        Self((0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect())
    }

    pub fn zero(size: usize) -> Self {
        Self::build(size, |_, _| Entry::ZERO)
    }

    /// From the rows of its lower triangle; `None` if their number is wrong.
    pub fn symmetric(size: usize, lower: &[Rational]) -> Option<Self> {
        let lower: Vec<_> = lower.iter().map(Entry::of).collect();
        let position = |i: usize, j: usize| i.max(j) * (i.max(j) + 1) / 2 + i.min(j);
        (lower.len() == size * (size + 1) / 2).then(|| Self::build(size, |i, j| lower[position(i, j)]))
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().flatten().all(|entry| entry.is_zero())
    }

    fn transposed(&self) -> Self {
        Self::build(self.0.len(), |i, j| self.0[j][i])
    }

    /// This plus `weight` times `other`.
    pub fn plus(&self, weight: Entry, other: &Self) -> Self {
        Self::build(self.0.len(), |i, j| self.0[i][j] + weight * other.0[i][j])
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self::build(self.0.len(), |i, j| self.0[i][j] - other.0[i][j])
    }

    pub fn scaled(&self, weight: Entry) -> Self {
        Self::build(self.0.len(), |i, j| weight * self.0[i][j])
    }

    /// Adds weight·vvᵀ.
    pub fn add_square(&mut self, weight: Entry, vector: &[(usize, Entry)]) {
        for &(i, a) in vector {
            for &(j, b) in vector {
                self.0[i][j] = self.0[i][j] + weight * if i == j { a.pow(2) } else { a * b };
            }
        }
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::zero(self.0.len());
        for (sums, row) in product.0.iter_mut().zip(&self.0) {
            for (&factor, terms) in row.iter().zip(&other.0).filter(|(factor, _)| !factor.is_zero()) {
                sums.iter_mut()
                    .zip(terms)
                    .filter(|(_, term)| !term.is_zero())
                    .for_each(|(sum, &term)| *sum = *sum + factor * term);
            }
        }
        product
    }

    /// AX + XAᵀ, for a symmetric X.
    pub fn lyapunov(&self, symmetric: &Self) -> Self {
        let half = self.times(symmetric);
        Self::build(half.0.len(), |i, j| half.0[i][j] + half.0[j][i])
    }

    /// AXAᵀ, for a symmetric X.
    pub fn congruence(&self, symmetric: &Self) -> Self {
        self.times(&self.times(symmetric).transposed())
    }

    /// At least vᵀXv.
    pub fn quadratic(&self, vector: &[(usize, Entry)]) -> Dyadic {
        let row = |i: usize| vector.iter().map(|&(j, b)| self.0[i][j] * b).sum::<Entry>();
        vector.iter().map(|&(i, a)| a * row(i)).sum::<Entry>().hi
    }

    /// `true` proves that every symmetric matrix within the lower triangle's intervals is positive definite.
    pub fn has_positive_pivots(mut self) -> bool {
        let size = self.0.len();
        let scale = |k: usize| {
            let root = Range::point(self.0[k][k].lo.larger(Dyadic::ZERO).sqrt_up());
            Some((root, root.reciprocal()?))
        };
        let Some(scales) = (0..size).map(scale).collect::<Option<Vec<_>>>() else { return false };
        for k in 0..size {
            // 2exy ≥ −|e|·(sx² + y²/s): the diagonal pays for each entry's width, which so cannot build up.
            let mut column = Vec::new();
            for i in (k + 1..size).filter(|&i| !self.0[i][k].is_zero()).collect::<Vec<_>>() {
                let middle = self.0[i][k].middle();
                let error = Range::point((self.0[i][k] - middle).magnitude());
                self.0[i][i] = self.0[i][i] - error * scales[i].0 * scales[k].1;
                self.0[k][k] = self.0[k][k] - error * scales[k].0 * scales[i].1;
                column.push((i, middle));
            }
            let pivot = Range::point(self.0[k][k].lo);
            let Some(inverse) = pivot.reciprocal().filter(|_| pivot.lo > Dyadic::ZERO) else { return false };
            for &(i, a) in &column {
                let factor = a * inverse;
                for &(j, b) in column.iter().take_while(|(j, _)| *j <= i) {
                    self.0[i][j] = self.0[i][j] - factor * b;
                }
            }
        }
        true
    }
}
