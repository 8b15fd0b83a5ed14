//! The barriers' Chebyshev basis.

use crate::exact::Graded;

/// T₀ … T_degree at `y`, then their first and their second derivatives.
fn chebyshev(y: f64, degree: usize) -> Vec<[f64; 3]> {
    let mut table = vec![[1.0, 0.0, 0.0], [y, 1.0, 0.0]];
    for k in 1..degree {
        let ([t, dt, ddt], before) = (table[k], table[k - 1]);
        table.push([
            2.0 * y * t - before[0],
            2.0 * (y * dt + t) - before[1],
            2.0 * (y * ddt + 2.0 * dt) - before[2],
        ]);
    }
    table
}

/// Adds `factor` times a derivative at `x` of each basis polynomial on `frame` to `row`.
pub fn add_basis(
    row: &mut [f64],
    basis: &Graded,
    frame: &[(f64, f64)],
    x: &[f64],
    derivative: &[usize],
    factor: f64,
) {
    let axis = |(state, (x, (lo, hi))): (usize, (&f64, &(f64, f64)))| -> Vec<f64> {
        let order = derivative.iter().filter(|&&by| by == state).count();
        let chain = (2.0 / (hi - lo)).powi(order as i32);
        chebyshev((2.0 * x - lo - hi) / (hi - lo), basis.degree)
            .iter()
            .map(|entry| entry[order] * chain)
            .collect()
    };
    let axes: Vec<Vec<f64>> = x.iter().zip(frame).enumerate().map(axis).collect();
    for (entry, powers) in row.iter_mut().zip(basis.iter()) {
        *entry += powers
            .iter()
            .zip(&axes)
            .fold(factor, |product, (&power, axis)| product * axis[usize::from(power)]);
    }
}
