//! Lyapunov and Riccati equations, by doubling.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

pub type Matrix = nalgebra::DMatrix<f64>;
pub type Vector = nalgebra::DVector<f64>;

/// Enough for rates that differ by a factor of 10¹⁵.
const MAX_DOUBLINGS: usize = 60;

pub fn identity(size: usize) -> Matrix {
    Matrix::identity(size, size)
}

pub fn symmetric(matrix: Matrix) -> Matrix {
    (&matrix + matrix.transpose()) * 0.5
}

fn view(matrix: &Matrix) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

/// On the small matrices of a tube, faer's product takes a third of the time of nalgebra's.
fn multiplied(a: MatRef<f64>, b: MatRef<f64>) -> Matrix {
    let mut product = Matrix::zeros(a.nrows(), b.ncols());
    let entries = MatMut::from_column_major_slice_mut(product.as_mut_slice(), a.nrows(), b.ncols());
    matmul(entries, Accum::Replace, a, b, 1.0, Par::Seq);
    product
}

pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    multiplied(view(a), view(b))
}

/// AXAᵀ.
pub fn congruence(a: &Matrix, x: &Matrix) -> Matrix {
    multiplied(view(a), view(&product(a, x)).transpose())
}

/// AX + XAᵀ.
pub fn lyapunov_rate(a: &Matrix, x: &Matrix) -> Matrix {
    let half = product(a, x);
    half.transpose() + half
}

pub fn power(matrix: &Matrix, exponent: usize) -> Matrix {
    if exponent <= 1 {
        return if exponent == 0 { identity(matrix.nrows()) } else { matrix.clone() };
    }
    let half = power(matrix, exponent / 2);
    let even = product(&half, &half);
    if exponent % 2 == 1 { product(matrix, &even) } else { even }
}

/// Where `count` rounds of X⁺ = MXMᵀ + W lead from `x`.
pub fn iterated(map: &Matrix, forcing: &Matrix, x: &Matrix, count: usize) -> Matrix {
    let x = if count % 2 == 1 { congruence(map, x) + forcing } else { x.clone() };
    if count <= 1 {
        return symmetric(x);
    }
    iterated(&product(map, map), &(congruence(map, forcing) + forcing), &x, count / 2)
}

pub fn deviations(x: &Matrix) -> Vector {
    x.diagonal().map(|variance| variance.max(1e-280).sqrt())
}

/// The diagonal of a matrix that is at least `matrix` and its negative, in units of `scale`.
pub fn dominating(matrix: &Matrix, scale: &Vector) -> Vector {
    let row = |i: usize, _| (0..scale.len()).map(|j| matrix[(i, j)].abs() / scale[j]).sum::<f64>() * scale[i];
    Vector::from_fn(scale.len(), row)
}

/// The logarithm of the spectral radius, from the growth of high powers. It is never far below it.
pub fn log_radius(matrix: &Matrix, doublings: usize) -> f64 {
    let (mut power, mut log, mut weight) = (matrix.clone(), 0.0, 1.0);
    for _ in 0..=doublings {
        let norm = power.amax();
        if norm == 0.0 || !norm.is_finite() {
            return norm.ln();
        }
        log += weight * norm.ln();
        power /= norm;
        power = product(&power, &power);
        weight /= 2.0;
    }
    log
}

/// About the rate of the fastest motion.
pub fn fastest_rate(a: &Matrix) -> f64 {
    log_radius(a, 7).exp()
}

/// The rate at which the slowest motion decays; negative if one grows.
pub fn slowest_rate(a: &Matrix) -> f64 {
    let mut balanced = a.clone();
    if !a.iter().all(|entry| entry.is_finite()) {
        return f64::NAN;
    }
    let off_diagonal = |i: usize, j: usize| if i == j { 0.0 } else { 1.0 };
    for k in (0..3).flat_map(|_| 0..a.nrows()) {
        let size = |entry: &dyn Fn(usize) -> f64| {
            (0..a.nrows()).map(|j| entry(j).abs() * off_diagonal(k, j)).sum::<f64>()
        };
        let ratio = (size(&|j| balanced[(k, j)]) / size(&|j| balanced[(j, k)])).sqrt();
        if ratio.is_normal() {
            balanced.row_mut(k).unscale_mut(ratio);
            balanced.column_mut(k).scale_mut(ratio);
        }
    }
    match nalgebra::Schur::try_new(balanced, 1e-13, 60 * a.nrows()) {
        Some(schur) => {
            -schur.complex_eigenvalues().iter().map(|value| value.re).fold(f64::NEG_INFINITY, f64::max)
        }
        None => {
            let step = 1.0 / fastest_rate(a);
            -log_radius(&exponential(&(a * step)), 30) / step
        }
    }
}

pub fn exponential(a: &Matrix) -> Matrix {
    let norm = a.amax() * a.nrows() as f64;
    let halvings = (norm * 2.0).log2().ceil().clamp(0.0, 100.0) as i32;
    let small = a / 2f64.powi(halvings);
    let series =
        (1..=9).rev().fold(identity(a.nrows()), |sum, k| &small * sum / f64::from(k) + identity(a.nrows()));
    (0..halvings).fold(series, |power, _| &power * &power)
}

/// Solves X = ΨXΨᵀ + W for any W.
pub struct Stein(Vec<Matrix>);

impl Stein {
    /// `None` unless Ψ is stable.
    pub fn new(transition: Matrix) -> Option<Self> {
        let mut powers = vec![transition];
        while powers.len() < MAX_DOUBLINGS {
            let last = &powers[powers.len() - 1];
            let next = product(last, last);
            match next.amax() {
                size if size < 1e-14 => return Some(Self(powers)),
                size if size < 1e100 => powers.push(next),
                _ => break,
            }
        }
        None
    }

    pub fn solve(&self, forcing: Matrix) -> Matrix {
        symmetric(self.0.iter().fold(forcing, |sum, power| congruence(power, &sum) + sum))
    }
}

/// Solves AX + XAᵀ + W = 0 for any W, through the Cayley transform.
pub struct Lyapunov {
    input: Matrix,
    stein: Stein,
}

impl Lyapunov {
    /// `shift` is best between the slowest and the fastest rate. `None` unless A is stable.
    pub fn new(a: &Matrix, shift: f64) -> Option<Self> {
        let shifted = identity(a.nrows()) * shift;
        let inverse = (&shifted - a).try_inverse()?;
        Some(Self { stein: Stein::new(&inverse * (shifted + a))?, input: inverse * (2.0 * shift).sqrt() })
    }

    pub fn solve(&self, forcing: &Matrix) -> Matrix {
        self.stein.solve(congruence(&self.input, forcing))
    }
}

/// The cost to go of x⁺ = Ax + Bu under the cost xᵀQx + uᵀRu, given G = BR⁻¹Bᵀ, over a long time.
pub fn riccati(a: &Matrix, g: Matrix, q: Matrix, doublings: usize) -> Option<Matrix> {
    let (mut a, mut g, mut cost) = (a.clone(), g, q);
    for _ in 0..doublings.min(MAX_DOUBLINGS) {
        let inverse = (identity(a.nrows()) + &g * &cost).try_inverse()?;
        let closed = &inverse * &a;
        let gained = symmetric(a.transpose() * &cost * &closed);
        g += symmetric(&a * inverse * &g * a.transpose());
        a = &a * closed;
        cost += &gained;
        if (0..a.nrows()).all(|k| gained[(k, k)].abs() <= 1e-6 * cost[(k, k)]) {
            break;
        }
    }
    cost.iter().all(|entry| entry.is_finite()).then_some(cost)
}

/// The eigenvalues and vectors of `matrix` relative to a positive definite `metric`: it is V·diag·Vᵀ,
/// and the metric is VVᵀ.
pub fn relative_eigen(matrix: &Matrix, metric: &Matrix) -> Option<(Vector, Matrix)> {
    let (whitened, root) = whitened(matrix, metric)?;
    let eigen = whitened.try_symmetric_eigen(1e-14, 10_000)?;
    Some((eigen.eigenvalues, product(&root, &eigen.eigenvectors)))
}

/// The largest of those eigenvalues.
pub fn relative_size(matrix: &Matrix, metric: &Matrix) -> Option<f64> {
    Some(whitened(matrix, metric)?.0.symmetric_eigenvalues().max())
}

/// L⁻¹·matrix·L⁻ᵀ and L, where the metric is LLᵀ.
fn whitened(matrix: &Matrix, metric: &Matrix) -> Option<(Matrix, Matrix)> {
    let root = metric.clone().cholesky()?.unpack();
    let half = root.solve_lower_triangular(matrix)?;
    let whitened = symmetric(root.solve_lower_triangular(&half.transpose())?);
    whitened.iter().all(|entry| entry.abs() < 1e150).then_some((whitened, root))
}

/// Keeps this many binary digits.
pub fn shortened(value: f64, bits: i32) -> f64 {
    let dropped = (52 - bits).max(0);
    if dropped == 0 {
        value
    } else {
        f64::from_bits((value.to_bits() + (1 << (dropped - 1))) >> dropped << dropped)
    }
}
