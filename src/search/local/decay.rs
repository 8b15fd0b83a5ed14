//! Proposes decay rates for a pathwise proof under an infinite horizon.

use crate::exact::{Poly, Rational};
use crate::float::{rounded, to_f64};
use crate::proof::obligation::{Obligations, Subdomain};
use nalgebra::DMatrix;

/// Multiples of the slowest rate of the motion. A small decay asks least outside the invariant set, and a
/// large one least inside it.
const MULTIPLES: [f64; 3] = [0.3, 3.0, 0.03];
/// Rates this far below the fastest are taken for rounding errors of 0.
const NEGLIGIBLE_RATE: f64 = 1e-9;

/// `obligations` are those of any attempt on the problem.
pub fn rates(obligations: &Obligations) -> Vec<Rational> {
    let mut slowest: Vec<f64> = obligations.subdomains.iter().filter_map(slowest_rate).collect();
    slowest.sort_by(f64::total_cmp);
    let typical = slowest.get(slowest.len() / 2).copied().unwrap_or(1.0);
    MULTIPLES.iter().map(|multiple| rounded(multiple * typical, 2)).collect()
}

/// From the closed loop's Jacobian at the centre, or else from the time that it takes to cross the set.
fn slowest_rate(subdomain: &Subdomain) -> Option<f64> {
    let moving: Vec<usize> =
        (0..subdomain.state.len()).filter(|&k| subdomain.state[k].degree() > 0).collect();
    let velocity = |(variable, &state): (usize, &usize)| {
        let drift = subdomain.operators.iter().flatten().find(|action| action.derivative == [state]);
        let radius = subdomain.state[state].derivative(variable).constant_term();
        drift.map_or(Poly::zero(), |drift| drift.factor.scaled(&(Rational::ONE / radius)))
    };
    let velocities: Vec<Poly> = moving.iter().enumerate().map(velocity).collect();
    if velocities.iter().all(Poly::is_zero) {
        return None;
    }
    let slope = |row: usize, column| to_f64(&velocities[row].derivative(column).constant_term());
    let jacobian = DMatrix::from_fn(moving.len(), moving.len(), slope);
    let eigenvalues = jacobian.try_schur(1e-12, 1000).map(|schur| schur.complex_eigenvalues());
    let sizes: Vec<f64> = eigenvalues.iter().flatten().map(|value| value.re.hypot(value.im)).collect();
    let least = NEGLIGIBLE_RATE * sizes.iter().copied().fold(0.0, f64::max);
    let coefficients = velocities.iter().flat_map(Poly::terms).map(|(_, value)| to_f64(value).abs());
    let rate = sizes.into_iter().filter(|size| *size > least).reduce(f64::min);
    rate.or_else(|| coefficients.reduce(f64::max)).filter(|rate| rate.is_normal())
}
