//! The Schur complement of one equation on its points: M = Σ wwᵀ ∘ UUᵀ ∘ VVᵀ over the blocks.

use crate::float::vectorised;
use crate::search::sos::matrix::{Matrix, add_products};

/// Columns of Z that are handled at once.
const STRIP: usize = 192;
/// A pivot below this share of its diagonal entry has lost too many digits.
const SOUND_PIVOT: f64 = 1e-10;

/// One block, with X = L·Lᵀ and S⁻¹ = R·Rᵀ: `primal` is w∘(basis·L) and `dual` is basis·R.
pub struct Kernel {
    pub primal: Matrix,
    pub dual: Matrix,
}

/// The Cholesky factor of M, and the operations that it took beyond the usual ones. Unless it `is_careful`,
/// it may be a rough one, whose errors the passes over the Newton system must correct.
pub fn factor(points: usize, kernels: &[Kernel], is_careful: bool) -> (Matrix, f64) {
    let mut schur = Matrix::zeros(points, points);
    let (mut primal, mut dual) = (schur.clone(), schur.clone());
    for kernel in kernels {
        primal.set_lower_gram(&kernel.primal);
        dual.set_lower_gram(&kernel.dual);
        vectorised(
            #[inline(always)]
            || {
                for (col, column) in schur.data.chunks_exact_mut(points).enumerate() {
                    add_products(&mut column[col..], &primal.column(col)[col..], &dual.column(col)[col..]);
                }
            },
        );
    }
    drop(dual);
    primal.data.copy_from_slice(&schur.data);
    let is_sound = |lower: &Matrix| (0..points).all(|k| lower[(k, k)].powi(2) > SOUND_PIVOT * schur[(k, k)]);
    if let Some(lower) = primal.cholesky().filter(is_sound) {
        return (lower, 0.0);
    }
    let diagonal = schur.stiffen(1e-14);
    if !is_careful {
        return (schur.forgiving_cholesky(&diagonal), 0.0);
    }
    let extra =
        kernels.iter().map(|kernel| sharpening_operations(points as f64, kernel.dual.cols as f64)).sum();
    (sharpened(schur.forgiving_cholesky(&diagonal), kernels), extra)
}

pub fn sharpening_operations(points: f64, side: f64) -> f64 {
    (1.6 * points + 60.0) * points * side * side
}

/// Forming M loses its small eigenvalues. But M = Z·Zᵀ, where Z has a column uᵢ∘vⱼ for each pair of
/// columns of a kernel, and with the rough factor L the matrix (L⁻¹Z)(L⁻¹Z)ᵀ keeps them.
fn sharpened(rough: Matrix, kernels: &[Kernel]) -> Matrix {
    let points = rough.rows;
    let pairs = kernels.iter().flat_map(|kernel| {
        let sides = 0..kernel.primal.cols;
        sides
            .clone()
            .flat_map(move |i| sides.clone().map(move |j| (kernel.primal.column(i), kernel.dual.column(j))))
    });
    let mut gram = Matrix::zeros(points, points);
    for strip in pairs.collect::<Vec<_>>().chunks(STRIP) {
        let mut data = Vec::with_capacity(points * strip.len());
        strip.iter().for_each(|(u, v)| data.extend(u.iter().zip(*v).map(|(u, v)| u * v)));
        let columns = Matrix { rows: points, cols: strip.len(), data }.under(&rough);
        gram.add_lower_gram(&columns);
    }
    let diagonal = gram.stiffen(1e-15);
    rough.view().times(gram.forgiving_cholesky(&diagonal).view())
}
