//! Dense column-major matrices. faer does the heavy work.

use crate::float::vectorised;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, ColMut, ColRef, MatMut, MatRef, Par};

/// Up to this side, the whole of a symmetric product comes sooner than its half.
const SMALL_SIDE: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub rows: usize,
    pub cols: usize,
    pub data: Vec<f64>,
}

/// A matrix or its transpose.
#[derive(Clone, Copy)]
pub struct View<'a>(MatRef<'a, f64>);

#[inline(always)]
pub fn axpy(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(entry, value)| *entry += factor * value);
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Separate sums do not wait for each other.
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let sums = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// target += a∘b.
#[inline(always)]
pub fn add_products(target: &mut [f64], a: &[f64], b: &[f64]) {
    target.iter_mut().zip(a).zip(b).for_each(|((entry, a), b)| *entry += a * b);
}

/// The largest magnitude; infinite if any entry is NaN.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}

/// By halves. faer's own raising of pivots leaves the old pivot in the factor's diagonal.
fn factor_raising(mut matrix: MatMut<f64>, diagonal: &[f64]) {
    let side = diagonal.len();
    if side > 8 {
        let (mut first, _, mut below, mut rest) = matrix.split_at_mut(side / 2, side / 2);
        factor_raising(first.as_mut(), &diagonal[..side / 2]);
        solve_lower_triangular_in_place(first.as_ref(), below.as_mut().transpose_mut(), Par::Seq);
        lower_product(rest.as_mut(), Accum::Add, -1.0, below.as_ref(), below.as_ref().transpose());
        return factor_raising(rest, &diagonal[side / 2..]);
    }
    for (col, &size) in diagonal.iter().enumerate() {
        for row in col..side {
            matrix[(row, col)] -= (0..col).map(|k| matrix[(row, k)] * matrix[(col, k)]).sum::<f64>();
        }
        let (pivot, raised) = (matrix[(col, col)], if size > 0.0 { 1e-8 * size } else { 1.0 });
        let root = if pivot > 4e-16 * size { pivot } else { raised }.sqrt();
        matrix[(col, col)] = root;
        (col + 1..side).for_each(|row| matrix[(row, col)] /= root);
    }
}

/// Only the lower triangle of the target is sure to get factor·a·b.
fn lower_product(target: MatMut<f64>, accumulation: Accum, factor: f64, a: MatRef<f64>, b: MatRef<f64>) {
    if target.nrows() <= SMALL_SIDE {
        return matmul(target, accumulation, a, b, factor, Par::Seq);
    }
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target, lower, accumulation, a, whole, b, whole, factor, Par::Seq);
}

impl View<'_> {
    pub fn times(self, other: View) -> Matrix {
        let mut product = Matrix::zeros(self.0.nrows(), other.0.ncols());
        matmul(product.entries(), Accum::Replace, self.0, other.0, 1.0, Par::Seq);
        product
    }

    /// A product that is known to be symmetric.
    pub fn symmetric_times(self, other: View) -> Matrix {
        let side = self.0.nrows();
        if side <= SMALL_SIDE {
            return self.times(other);
        }
        let mut product = Matrix::zeros(side, side);
        lower_product(product.entries(), Accum::Replace, 1.0, self.0, other.0);
        for col in 1..side {
            (0..col).for_each(|row| product[(row, col)] = product[(col, row)]);
        }
        product
    }
}

impl std::ops::Index<(usize, usize)> for Matrix {
    type Output = f64;
    fn index(&self, (row, col): (usize, usize)) -> &f64 {
        &self.data[row + col * self.rows]
    }
}

impl std::ops::IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, col): (usize, usize)) -> &mut f64 {
        &mut self.data[row + col * self.rows]
    }
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, data: vec![0.0; rows * cols] }
    }

    pub fn diagonal(side: usize, value: f64) -> Self {
        let mut matrix = Self::zeros(side, side);
        (0..side).for_each(|k| matrix[(k, k)] = value);
        matrix
    }

    pub fn from_columns(rows: usize, columns: impl ExactSizeIterator<Item = Vec<f64>>) -> Self {
        Self { rows, cols: columns.len(), data: columns.flatten().collect() }
    }

    pub fn view(&self) -> View<'_> {
        View(MatRef::from_column_major_slice(&self.data, self.rows, self.cols))
    }

    /// The transpose, without copying.
    pub fn t(&self) -> View<'_> {
        View(self.view().0.transpose())
    }

    fn entries(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.data, self.rows, self.cols)
    }

    pub fn transposed(&self) -> Self {
        let mut transposed = Self::zeros(self.cols, self.rows);
        transposed.entries().copy_from(self.t().0);
        transposed
    }

    /// Each column times these factors, entry by entry.
    pub fn rows_scaled(mut self, factors: &[f64]) -> Self {
        vectorised(
            #[inline(always)]
            || {
                for column in self.data.chunks_exact_mut(self.rows.max(1)) {
                    column.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
                }
            },
        );
        self
    }

    pub fn column(&self, col: usize) -> &[f64] {
        &self.data[col * self.rows..][..self.rows]
    }

    pub fn add_product(&mut self, factor: f64, a: View, b: View) {
        matmul(self.entries(), Accum::Add, a.0, b.0, factor, Par::Seq);
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        vectorised(
            #[inline(always)]
            || axpy(&mut self.data, factor, &other.data),
        );
    }

    /// self += factor·(other + otherᵀ)/2.
    pub fn add_symmetric(&mut self, factor: f64, other: &Self) {
        let side = self.rows.max(1);
        let columns = self.data.chunks_exact_mut(side).zip(other.data.chunks_exact(side));
        for (col, (column, source)) in columns.enumerate() {
            for ((entry, value), mirror) in column.iter_mut().zip(source).zip(other.data.chunks_exact(side)) {
                *entry += 0.5 * factor * (value + mirror[col]);
            }
        }
    }

    /// target += factor·self·vector.
    pub fn add_image(&self, target: &mut [f64], factor: f64, vector: &[f64]) {
        let target = ColMut::from_slice_mut(&mut target[..self.rows]);
        matmul(target, Accum::Add, self.view().0, ColRef::from_slice(vector), factor, Par::Seq);
    }

    /// target += factor·selfᵀ·vector.
    pub fn add_transposed_image(&self, target: &mut [f64], factor: f64, vector: &[f64]) {
        matmul(
            ColMut::from_slice_mut(target),
            Accum::Add,
            self.t().0,
            ColRef::from_slice(vector),
            factor,
            Par::Seq,
        );
    }

    /// The lower triangle of self·selfᵀ. Entries above the diagonal are not all filled in.
    pub fn lower_gram(&self) -> Self {
        let mut gram = Self::zeros(self.rows, self.rows);
        gram.set_lower_gram(self);
        gram
    }

    pub fn set_lower_gram(&mut self, root: &Self) {
        lower_product(self.entries(), Accum::Replace, 1.0, root.view().0, root.t().0);
    }

    pub fn add_lower_gram(&mut self, root: &Self) {
        lower_product(self.entries(), Accum::Add, 1.0, root.view().0, root.t().0);
    }

    /// Turns the lower triangle into its Cholesky factor; false if a pivot is not positive.
    fn factor(&mut self) -> bool {
        let mut scratch =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(self.rows, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(self.entries(), Default::default(), Par::Seq, stack, Default::default()).is_ok()
    }

    fn lower(mut self) -> Self {
        (0..self.cols).for_each(|col| self.data[col * self.rows..][..col].fill(0.0));
        self
    }

    pub fn has_cholesky_factor(mut self) -> bool {
        self.factor()
    }

    /// The lower triangular L with L·Lᵀ = self, read from the lower triangle. `None` unless the matrix
    /// is positive definite.
    pub fn cholesky(mut self) -> Option<Self> {
        self.factor().then(|| self.lower())
    }

    /// Factors a matrix that is positive definite but for rounding. `diagonal` is the size of its
    /// entries before any cancellation; a pivot that is lost in their noise is raised.
    pub fn forgiving_cholesky(mut self, diagonal: &[f64]) -> Self {
        factor_raising(self.entries(), diagonal);
        self.lower()
    }

    /// Multiplies the diagonal by 1 + `share`, and returns it.
    pub fn stiffen(&mut self, share: f64) -> Vec<f64> {
        (0..self.rows).for_each(|k| self[(k, k)] *= 1.0 + share);
        self.diagonal_entries()
    }

    pub fn diagonal_entries(&self) -> Vec<f64> {
        (0..self.rows).map(|k| self[(k, k)]).collect()
    }

    /// self·L⁻ᵀ for a lower triangular L.
    pub fn over_transposed(mut self, lower: &Self) -> Self {
        solve_lower_triangular_in_place(lower.view().0, self.entries().transpose_mut(), Par::Seq);
        self
    }

    /// L⁻¹·self for a lower triangular L.
    pub fn under(mut self, lower: &Self) -> Self {
        solve_lower_triangular_in_place(lower.view().0, self.entries(), Par::Seq);
        self
    }

    /// vector ← L⁻¹·vector, where self is L.
    pub fn forward(&self, vector: &mut [f64]) {
        for j in 0..self.rows {
            // The reciprocal does not wait for the earlier entries, as a division would.
            vector[j] *= self[(j, j)].recip();
            let value = vector[j];
            axpy(&mut vector[j + 1..], -value, &self.column(j)[j + 1..]);
        }
    }

    /// vector ← L⁻ᵀ·vector, where self is L.
    pub fn backward(&self, vector: &mut [f64]) {
        for j in (0..self.rows).rev() {
            vector[j] = (vector[j] - dot(&self.column(j)[j + 1..], &vector[j + 1..])) * self[(j, j)].recip();
        }
    }

    /// vector ← (L·Lᵀ)⁻¹·vector, where self is L.
    pub fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_reproduce_the_matrix() {
        for n in [1, 5, 13, 31, 70] {
            let wave = |k: usize| ((k * k) as f64 * 0.37).sin();
            let root = Matrix { rows: n, cols: n + 3, data: (0..n * (n + 3)).map(wave).collect() };
            let mut gram = root.lower_gram();
            gram.add(1.0, &Matrix::diagonal(n, 1.0));
            let mut difference = gram.clone().forgiving_cholesky(&gram.diagonal_entries());
            let lower = gram.cholesky().unwrap();
            difference.add(-1.0, &lower);
            assert!(largest(&difference.data) < 1e-10);
            let again = lower.view().times(lower.t());
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                let expected =
                    (0..n + 3).map(|k| root[(i, k)] * root[(j, k)]).sum::<f64>() + f64::from(i == j);
                assert!((again[(i, j)] - expected).abs() < 1e-10);
            }
            let mut difference = again.over_transposed(&lower);
            difference.add(-1.0, &lower);
            assert!(largest(&difference.data) < 1e-10);
        }
    }

    #[test]
    fn a_lost_pivot_is_raised_in_proportion_to_its_entry() {
        for side in [3, 40, 150] {
            let sizes: Vec<f64> = (0..side).map(|k| f64::from(k % 7 - 3).exp2().powi(8)).collect();
            let rank_one = Matrix { rows: sizes.len(), cols: 1, data: sizes.clone() }.lower_gram();
            let lower = rank_one.clone().forgiving_cholesky(&rank_one.diagonal_entries());
            assert_eq!(lower.column(0), sizes);
            for (k, size) in sizes.iter().enumerate().skip(1) {
                assert!((lower[(k, k)] / size / 1e-4 - 1.0).abs() < 1e-9, "{}", lower[(k, k)] / size);
            }
        }
    }
}
