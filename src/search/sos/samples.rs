//! Points of [−1, 1]ⁿ at which two polynomials of a given degree agree only if they are equal.

use super::anchor::Anchor;
use super::matrix::{Matrix, axpy, dot};
use crate::exact::Graded;
use crate::float::add_basis;
use std::f64::consts::PI;

/// Chebyshev points in one variable, Padua points in two, and a simplex of a Leja grid in more.
pub fn points(dimension: usize, degree: usize) -> Vec<Vec<f64>> {
    let extremum = |k: usize, n: usize| (k as f64 * PI / n as f64).cos();
    match dimension {
        _ if degree == 0 => vec![vec![0.0; dimension]],
        1 => (0..=degree).map(|k| vec![extremum(k, degree)]).collect(),
        2 => (0..=degree)
            .flat_map(|i| (0..=degree + 1).map(move |j| (i, j)))
            .filter(|(i, j)| (i + j) % 2 == 0)
            .map(|(i, j)| vec![extremum(i, degree), extremum(j, degree + 1)])
            .collect(),
        _ => {
            let nodes = leja_order((0..=degree).map(|k| extremum(k, degree)).collect());
            let point = |powers: &[u8]| powers.iter().map(|&k| nodes[usize::from(k)]).collect();
            Graded::new(dimension, degree).iter().map(point).collect()
        }
    }
}

/// Each node is as far from the earlier ones as can be.
fn leja_order(mut nodes: Vec<f64>) -> Vec<f64> {
    for next in 1..nodes.len() {
        let distance = |k: usize| nodes[..next].iter().map(|node| (nodes[k] - node).abs()).product::<f64>();
        let best = (next..nodes.len()).max_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(next);
        nodes.swap(next, best);
    }
    nodes
}

/// The value at `z`, or a derivative there, of each Chebyshev product in `basis`.
pub fn basis_at(basis: &Graded, z: &[f64], derivative: &[usize]) -> Vec<f64> {
    let mut row = vec![0.0; basis.len()];
    add_basis(&mut row, basis, &vec![(-1.0, 1.0); z.len()], z, derivative, 1.0);
    row
}

/// One row per point, one column per Chebyshev product.
pub fn vandermonde(points: &[Vec<f64>], basis: &Graded) -> Matrix {
    Matrix::from_columns(basis.len(), points.iter().map(|z| basis_at(basis, z, &[]))).transposed()
}

/// Recovers Chebyshev coefficients from values at the points.
pub struct Interpolation {
    values: Matrix,
    normal: Matrix,
}

impl Interpolation {
    pub fn new(points: &[Vec<f64>], basis: &Graded) -> Self {
        let values = vandermonde(points, basis);
        let normal = values.transposed().lower_gram();
        let diagonal = normal.diagonal_entries();
        Self { values, normal: normal.forgiving_cholesky(&diagonal) }
    }

    pub fn coefficients(&self, samples: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.values.cols];
        self.values.add_transposed_image(&mut coefficients, 1.0, samples);
        self.normal.solve(&mut coefficients);
        coefficients
    }
}

/// The points that still matter for polynomials that are pinned at `anchor`.
pub fn without_redundant(points: Vec<Vec<f64>>, basis: &Graded, anchor: &Anchor) -> Vec<Vec<f64>> {
    let at = anchor.floats();
    let known =
        [basis_at(basis, &at, &[])].into_iter().chain(anchor.flat().map(|k| basis_at(basis, &at, &[k])));
    let mut rows: Vec<Vec<f64>> = known.chain(points.iter().map(|z| basis_at(basis, z, &[]))).collect();
    let given = anchor.flat().count() + 1;
    let mut kept = Vec::new();
    for step in 0..basis.len() {
        let length = |k: &usize| dot(&rows[*k], &rows[*k]);
        let longest = || (given..rows.len()).max_by(|a, b| length(a).total_cmp(&length(b)));
        let Some(pivot) = (if step < given { Some(step) } else { longest() }) else { break };
        kept.extend(pivot.checked_sub(given).map(|k| points[k].clone()));
        let (direction, size) = (rows[pivot].clone(), length(&pivot));
        for row in &mut rows {
            let along = dot(row, &direction) / size;
            axpy(row, -along, &direction);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_determine_a_polynomial() {
        for (dimension, degree) in [(0, 0), (1, 24), (2, 2), (2, 12), (3, 8), (6, 4)] {
            let (basis, points) = (Graded::new(dimension, degree), points(dimension, degree));
            assert_eq!(points.len(), basis.len());
            let wanted: Vec<f64> = (0..basis.len()).map(|k| (k as f64).cos()).collect();
            let samples: Vec<f64> = points.iter().map(|z| dot(&basis_at(&basis, z, &[]), &wanted)).collect();
            let found = Interpolation::new(&points, &basis).coefficients(&samples);
            assert!(found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-6), "{dimension} {degree}");
        }
    }
}
