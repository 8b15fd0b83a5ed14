//! Dense column-major matrices, with blocked factorisations on top of nalgebra's product.

use nalgebra::{DMatrixView, DMatrixViewMut, Dyn};

/// Columns handled between two matrix products.
const PANEL: usize = 12;

#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub rows: usize,
    pub cols: usize,
    pub data: Vec<f64>,
}

/// A strided window on a matrix.
#[derive(Clone, Copy)]
pub struct View<'a> {
    data: &'a [f64],
    rows: usize,
    cols: usize,
    strides: (usize, usize),
}

pub fn axpy(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(entry, value)| *entry += factor * value);
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

/// The largest magnitude; infinite if any entry is NaN.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}

/// target += factor·a·b, where the target's columns lie `stride` apart.
fn accumulate(target: &mut [f64], stride: usize, factor: f64, a: View, b: View) {
    if a.rows.min(a.cols).min(b.cols) > 5 {
        let target =
            DMatrixViewMut::<_, Dyn, Dyn>::from_slice_with_strides_mut(target, a.rows, b.cols, 1, stride);
        return { target }.gemm(factor, &a.strided(), &b.strided(), 1.0);
    }
    for j in 0..b.cols {
        let column = &mut target[j * stride..][..a.rows];
        for k in 0..a.cols {
            let weight = factor * b.at(k, j);
            if a.strides.0 == 1 {
                axpy(column, weight, &a.data[k * a.strides.1..]);
            } else {
                column.iter_mut().enumerate().for_each(|(i, entry)| *entry += weight * a.at(i, k));
            }
        }
    }
}

impl<'a> View<'a> {
    fn columns(data: &'a [f64], rows: usize, cols: usize, stride: usize) -> Self {
        Self { data, rows, cols, strides: (1, stride) }
    }

    fn t(self) -> Self {
        Self { rows: self.cols, cols: self.rows, strides: (self.strides.1, self.strides.0), ..self }
    }

    fn at(&self, row: usize, col: usize) -> f64 {
        self.data[row * self.strides.0 + col * self.strides.1]
    }

    fn strided(&self) -> DMatrixView<'a, f64, Dyn, Dyn> {
        DMatrixView::from_slice_with_strides(self.data, self.rows, self.cols, self.strides.0, self.strides.1)
    }

    pub fn times(self, other: View) -> Matrix {
        let mut product = Matrix::zeros(self.rows, other.cols);
        product.add_product(1.0, self, other);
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
        View::columns(&self.data, self.rows, self.cols, self.rows)
    }

    /// The transpose, without copying.
    pub fn t(&self) -> View<'_> {
        self.view().t()
    }

    pub fn transposed(&self) -> Self {
        Self::from_columns(
            self.cols,
            (0..self.rows).map(|row| (0..self.cols).map(|col| self[(row, col)]).collect()),
        )
    }

    pub fn column(&self, col: usize) -> &[f64] {
        &self.data[col * self.rows..][..self.rows]
    }

    pub fn add_product(&mut self, factor: f64, a: View, b: View) {
        accumulate(&mut self.data, self.rows, factor, a, b);
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        axpy(&mut self.data, factor, &other.data);
    }

    /// self += factor·(other + otherᵀ)/2.
    pub fn add_symmetric(&mut self, factor: f64, other: &Self) {
        for col in 0..self.cols {
            for row in 0..self.rows {
                self[(row, col)] += 0.5 * factor * (other[(row, col)] + other[(col, row)]);
            }
        }
    }

    /// target += factor·self·vector.
    pub fn add_image(&self, target: &mut [f64], factor: f64, vector: &[f64]) {
        vector.iter().enumerate().for_each(|(col, value)| axpy(target, factor * value, self.column(col)));
    }

    /// target += factor·selfᵀ·vector.
    pub fn add_transposed_image(&self, target: &mut [f64], factor: f64, vector: &[f64]) {
        target
            .iter_mut()
            .enumerate()
            .for_each(|(col, entry)| *entry += factor * dot(self.column(col), vector));
    }

    /// The lower triangle of self·selfᵀ. Entries above the diagonal are not all filled in.
    pub fn lower_gram(&self) -> Self {
        let mut gram = Self::zeros(self.rows, self.rows);
        gram.add_lower_gram(self.view());
        gram
    }

    /// Adds the lower triangle of root·rootᵀ, and some of the upper.
    pub fn add_lower_gram(&mut self, root: View) {
        const STRIP: usize = 48;
        for first in (0..self.rows).step_by(STRIP) {
            let below = View { data: &root.data[first * root.strides.0..], rows: self.rows - first, ..root };
            let strip = View { rows: STRIP.min(below.rows), ..below };
            accumulate(&mut self.data[first * (self.rows + 1)..], self.rows, 1.0, below, strip.t());
        }
    }

    /// The lower triangular L with L·Lᵀ = self, read from the lower triangle. `pivot` sees each
    /// column's index and pivot, and gives the pivot to use or gives up.
    pub fn cholesky_with(mut self, pivot: impl Fn(usize, f64) -> Option<f64>) -> Option<Self> {
        let n = self.rows;
        let panel = if n <= 2 * PANEL { 2 * PANEL } else { PANEL };
        for first in (0..n).step_by(panel) {
            let width = panel.min(n - first);
            let (done, rest) = self.data.split_at_mut(first * n);
            if first > 0 {
                let below = View::columns(&done[first..], n - first, first, n);
                accumulate(&mut rest[first..], n, -1.0, below, View { rows: width, ..below }.t());
            }
            for j in first..first + width {
                let (earlier, column) = rest.split_at_mut((j - first) * n);
                for other in earlier.chunks_exact(n) {
                    axpy(&mut column[j..n], -other[j], &other[j..]);
                }
                let root = pivot(j, column[j])?.sqrt();
                column[..j].fill(0.0);
                column[j] = root;
                column[j + 1..n].iter_mut().for_each(|entry| *entry *= root.recip());
            }
        }
        Some(self)
    }

    /// `None` unless the matrix is positive definite.
    pub fn cholesky(self) -> Option<Self> {
        self.cholesky_with(|_, pivot| (pivot > 0.0).then_some(pivot))
    }

    /// Factors a matrix that is positive definite but for rounding. `diagonal` is the size of its
    /// entries before any cancellation; a pivot that is lost in their noise is raised.
    pub fn forgiving_cholesky(self, diagonal: &[f64]) -> Self {
        let raised = |k: usize| if diagonal[k] > 0.0 { 1e-8 * diagonal[k] } else { 1.0 };
        let pivot = |k: usize, pivot: f64| Some(if pivot > 4e-16 * diagonal[k] { pivot } else { raised(k) });
        self.cholesky_with(pivot).unwrap_or_default()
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
        let (rows, n) = (self.rows, lower.rows);
        for first in (0..n).step_by(PANEL) {
            let width = PANEL.min(n - first);
            let (done, rest) = self.data.split_at_mut(first * rows);
            if first > 0 {
                let strip = View::columns(&lower.data[first..], width, first, n);
                accumulate(rest, rows, -1.0, View::columns(done, rows, first, rows), strip.t());
            }
            for j in first..first + width {
                let (earlier, column) = rest.split_at_mut((j - first) * rows);
                let column = &mut column[..rows];
                for (k, other) in earlier.chunks_exact(rows.max(1)).enumerate() {
                    axpy(column, -lower[(j, first + k)], other);
                }
                let inverse = lower[(j, j)].recip();
                column.iter_mut().for_each(|entry| *entry *= inverse);
            }
        }
        self
    }

    /// vector ← L⁻¹·vector, where self is L.
    pub fn forward(&self, vector: &mut [f64]) {
        for j in 0..self.rows {
            vector[j] /= self[(j, j)];
            let value = vector[j];
            axpy(&mut vector[j + 1..], -value, &self.column(j)[j + 1..]);
        }
    }

    /// vector ← L⁻ᵀ·vector, where self is L.
    pub fn backward(&self, vector: &mut [f64]) {
        for j in (0..self.rows).rev() {
            vector[j] = (vector[j] - dot(&self.column(j)[j + 1..], &vector[j + 1..])) / self[(j, j)];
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
    fn blocked_factors_reproduce_the_matrix() {
        for n in [1, 5, 13, 31, 70] {
            let wave = |k: usize| ((k * k) as f64 * 0.37).sin();
            let root = Matrix { rows: n, cols: n + 3, data: (0..n * (n + 3)).map(wave).collect() };
            let mut gram = root.lower_gram();
            gram.add(1.0, &Matrix::diagonal(n, 1.0));
            let lower = gram.cholesky().unwrap();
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
}
