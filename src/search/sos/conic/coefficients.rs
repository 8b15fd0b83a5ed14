//! Restates a form in Chebyshev coefficients. A product of basis polynomials has a value at every
//! point but only a few coefficients, and a general solver lives on that sparsity.

use super::problem::packing;
use crate::exact::Graded;
use crate::search::sos::matrix::{Matrix, largest};
use crate::search::sos::program::{Block, Form};
use crate::search::sos::samples::vandermonde;
use nalgebra::DMatrix;

/// A coefficient below this share of its polynomial's largest is taken for an error of interpolation.
const NOISE: f64 = 1e-13;

/// A polynomial's nonzero coefficients, with their positions.
pub type Series = Vec<(usize, f64)>;

pub struct Coefficients {
    /// Maps values at the form's points to coefficients.
    interpolation: Matrix,
    /// Per operator, the image of each unknown.
    pub operators: Vec<Vec<Series>>,
    /// Per block, what each packed entry of its Gram matrix multiplies.
    pub blocks: Vec<Vec<Series>>,
}

impl Coefficients {
    /// `None` if the points do not determine a polynomial.
    pub fn new(form: &Form) -> Option<Self> {
        let count = form.points.len();
        let basis = Graded::new(form.points.first()?.len(), form.degree);
        let mut values = vandermonde(&form.points, &basis);
        if let Some(anchor) = &form.anchor {
            values = values.view().times(anchor.embedding(&basis).view());
        }
        let square = (values.cols == count).then(|| DMatrix::from_vec(count, count, values.data))?;
        let inverse = square.lu().try_inverse()?;
        let interpolation = Matrix { rows: count, cols: count, data: inverse.data.into() };
        let operators =
            form.operators.iter().map(|operator| sparse(&interpolation.view().times(operator.t())));
        let blocks =
            form.blocks.iter().map(|block| sparse(&interpolation.view().times(products(block).view())));
        Some(Self { operators: operators.collect(), blocks: blocks.collect(), interpolation })
    }

    /// The coefficients of the polynomial with these values at the points.
    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let mut series = vec![0.0; values.len()];
        self.interpolation.add_image(&mut series, 1.0, values);
        series
    }
}

/// A column per packed entry of the Gram matrix: multiplier·vᵢ·vⱼ at each point.
fn products(block: &Block) -> Matrix {
    let product = |(i, j, scale): (usize, usize, f64)| {
        let factors = block.basis.column(i).iter().zip(block.basis.column(j)).zip(&block.weights);
        factors.map(|((a, b), weight)| scale * weight * a * b).collect()
    };
    let columns: Vec<Vec<f64>> = packing(block.basis.cols).map(product).collect();
    Matrix::from_columns(block.weights.len(), columns.into_iter())
}

fn sparse(columns: &Matrix) -> Vec<Series> {
    let series = |column: &[f64]| {
        let noise = NOISE * largest(column);
        column.iter().copied().enumerate().filter(|(_, value)| value.abs() > noise).collect()
    };
    (0..columns.cols).map(|col| series(columns.column(col))).collect()
}
