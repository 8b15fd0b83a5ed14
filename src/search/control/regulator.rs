//! Saturated linear-quadratic regulators, for any number of states.

use super::fit::{self, Sample, Style};
use super::game::{Game, Hold, Strategy};
use super::numbers::{fraction, least, scattered, short};
use super::set_point::{SetPoint, set_points};
use super::waypoint::Waypoint;
use crate::controller::{Law, Stage};
use crate::exact::{Poly, Rational};
use crate::float::to_f64;
use nalgebra::{DMatrix, DVector};

#[derive(Clone, Copy)]
pub struct Tuning {
    /// What using an input's whole range costs, where straying by a margin costs 1.
    pub input_weight: f64,
    /// Multiplies the gain. A regulator stays stable under any factor above 1/2.
    pub gain_factor: f64,
}

/// One mode near a set point, with states in margins from the set point and inputs relaxed to [−1, 1].
struct Relaxed<'a> {
    game: &'a Game,
    mode: usize,
    set_point: &'a SetPoint,
    /// Per input, the levels that stand for −1 and 1: the two whose effects differ most.
    ends: Vec<(f64, f64)>,
}

/// With `forever`, the laws hold the state at a point where the noise vanishes.
pub fn strategies(game: &Game, tunings: &[Tuning], forever: bool) -> Vec<Strategy> {
    if tunings.is_empty() {
        return Vec::new();
    }
    let set_points = set_points(game);
    let strategy = |tuning: &Tuning| {
        let schedule = |(subgame, set_point): (usize, &SetPoint)| {
            let toward = |set_point: &SetPoint, mode| {
                Relaxed::new(game, mode, set_point)
                    .law(subgame, tuning, forever)
                    .unwrap_or_else(|| game.idle_law())
            };
            let law = |mode| match set_point.waypoint.as_ref().filter(|_| !forever) {
                None => toward(set_point, mode),
                Some(&Waypoint { ref via, axis, turn }) => {
                    let first =
                        SetPoint { point: via.clone(), margins: set_point.margins.clone(), waypoint: None };
                    let (before, after) = (Box::new(toward(&first, mode)), Box::new(toward(set_point, mode)));
                    let (below, above) = if turn < via[axis] { (before, after) } else { (after, before) };
                    Law::Split { state: axis, at: short(turn, (via[axis] - turn).abs() / 10.0), below, above }
                }
            };
            let modes = (0..game.dynamics.modes.len()).map(law).collect();
            vec![Stage::new(game.subgames[subgame].span.hi.clone(), modes)]
        };
        set_points.iter().enumerate().map(schedule).collect()
    };
    tunings.iter().map(strategy).collect()
}

impl<'a> Relaxed<'a> {
    fn new(game: &'a Game, mode: usize, set_point: &'a SetPoint) -> Self {
        let dynamics = &game.dynamics;
        let ends = |(k, input): (usize, &super::dynamics::Input)| {
            let effect = |level: &Rational| {
                let mut values = dynamics.actions[dynamics.actions.len() / 2].values.clone();
                values[k] = to_f64(level);
                let drift = dynamics.drift(mode, &set_point.point, &values);
                (
                    values[k],
                    DVector::from_iterator(
                        drift.len(),
                        drift.iter().zip(&set_point.margins).map(|(f, m)| f / m),
                    ),
                )
            };
            let effects: Vec<_> = input.levels.iter().map(effect).collect();
            let furthest = |from: &DVector<f64>| least(&effects, |other| -(&other.1 - from).norm());
            let high = furthest(&effects[0].1).filter(|_| !input.linear);
            high.and_then(|high| Some((furthest(&high.1)?.0, high.0))).unwrap_or((input.lo, input.hi))
        };
        Self { game, mode, set_point, ends: dynamics.inputs.iter().enumerate().map(ends).collect() }
    }

    fn state(&self, z: &[f64]) -> Vec<f64> {
        self.set_point
            .point
            .iter()
            .zip(&self.set_point.margins)
            .zip(z)
            .map(|((x, margin), z)| x + margin * z)
            .collect()
    }

    /// The drift at a state followed by the relaxed inputs, with the jumps' mean unless `forever`.
    fn drift(&self, z: &[f64], forever: bool) -> DVector<f64> {
        let (dynamics, x) = (&self.game.dynamics, self.state(z));
        let low: Vec<_> = self.ends.iter().map(|ends| ends.0).collect();
        let base = DVector::from_vec(dynamics.drift(self.mode, &x, &low));
        let mut drift = base.clone();
        for (k, share) in z[x.len()..].iter().enumerate() {
            let mut input = low.clone();
            input[k] = self.ends[k].1;
            drift +=
                (DVector::from_vec(dynamics.drift(self.mode, &x, &input)) - &base) * ((share + 1.0) / 2.0);
        }
        let point = dynamics.point(&x);
        for (rate, shift) in dynamics.modes[self.mode].jumps.iter().filter(|_| !forever) {
            drift
                .iter_mut()
                .zip(shift)
                .for_each(|(drift, shift)| *drift += rate.at(&point) * shift.at(&point));
        }
        drift.component_div(&DVector::from_column_slice(&self.set_point.margins))
    }

    /// The noise of every mode, in margins.
    fn noise(&self, z: &[f64]) -> Vec<f64> {
        let (dynamics, x) = (&self.game.dynamics, self.state(z));
        let point = dynamics.point(&x);
        let mut noise = Vec::new();
        for mode in &dynamics.modes {
            let jumps = mode.jumps.iter().map(|(rate, shift)| (rate.at(&point), shift));
            for (factor, column) in mode.diffusion.iter().map(|column| (1.0, column)).chain(jumps) {
                noise.extend(
                    column
                        .iter()
                        .zip(&self.set_point.margins)
                        .map(|(term, margin)| factor * term.at(&point) / margin),
                );
            }
        }
        noise
    }

    /// An equilibrium near the set point that leaves the inputs some room, by damped Gauss–Newton steps.
    fn rest(&self, duration: f64, forever: bool) -> DVector<f64> {
        let (states, size) = (self.set_point.point.len(), self.set_point.point.len() + self.ends.len());
        let residual = |z: &[f64]| {
            let mut parts: Vec<_> =
                self.drift(z, forever).iter().map(|drift| 30.0 * duration * drift).collect();
            if forever {
                parts.extend(self.noise(z).iter().map(|noise| 30.0 * noise));
            } else {
                parts.extend(
                    z.iter().enumerate().map(|(k, z)| if k < states { *z } else { 0.3 * z + z.powi(5) }),
                );
            }
            DVector::from_vec(parts)
        };
        let (mut z, mut damping) = (DVector::zeros(size), 1e-3);
        for _ in 0..if forever { 80 } else { 25 } {
            let (here, slopes) = (residual(z.as_slice()), jacobian(&residual, &z));
            let normal = slopes.tr_mul(&slopes) + DMatrix::identity(size, size) * damping;
            let Some(factor) = normal.cholesky() else { break };
            let next = &z - factor.solve(&slopes.tr_mul(&here));
            if residual(next.as_slice()).norm() < here.norm() {
                (z, damping) = (next, damping / 10.0);
            } else {
                damping *= 10.0;
            }
        }
        z
    }

    fn law(&self, subgame: usize, tuning: &Tuning, forever: bool) -> Option<Law> {
        let (game, states) = (self.game, self.set_point.point.len());
        let duration = game.subgames[subgame].duration();
        let rest = self.rest(duration, forever);
        let slopes = jacobian(&|z| self.drift(z, forever), &rest);
        let (a, b) =
            (slopes.columns(0, states).into_owned(), slopes.columns(states, self.ends.len()).into_owned());
        // A slight discount keeps the equation solvable when some drifting state is out of the inputs' reach.
        let (value, gains) = [0.01, 1.0, 10.0, 100.0].iter().find_map(|discount| {
            let a = &a - DMatrix::identity(states, states) * (discount / duration);
            if let Some(hold) = game.hold {
                // A held input has no margin for more gain, so it is made cheaper instead.
                return discrete_regulator(&a, &b, hold, tuning.input_weight / tuning.gain_factor.powi(2));
            }
            let value = riccati(&a, &(&b * b.transpose() / tuning.input_weight))?;
            Some((value.clone(), b.tr_mul(&value) * (tuning.gain_factor / tuning.input_weight)))
        })?;
        let centre = self.state(rest.as_slice());
        let exact =
            |value: f64, tolerance: f64| if forever { fraction(value) } else { short(value, tolerance) };
        let feedback = |k: usize| {
            let (lo, hi) = self.ends[k];
            let (radius, size) = ((hi - lo) / 2.0, gains.row(k).amax());
            let mut poly = Poly::constant(exact(lo + radius * (rest[states + k] + 1.0), radius / 100.0));
            for (j, margin) in self.set_point.margins.iter().enumerate() {
                let slope = short(-gains[(k, j)] * radius / margin, 0.005 * size * radius / margin);
                poly = &poly + &Poly::affine(j, &slope, -&slope * exact(centre[j], margin / 100.0));
            }
            poly
        };
        let inputs = &game.dynamics.inputs;
        let smooth: Vec<_> = (0..inputs.len()).map(|k| inputs[k].linear.then(|| feedback(k))).collect();
        if smooth.iter().all(Option::is_some) {
            return Some(Law::Inputs(smooth.into_iter().flatten().collect()));
        }
        let mut law = self.table(&centre, &value, tuning);
        fill(&mut law, &smooth);
        Some(law)
    }

    /// A table that pushes against the gradient of the regulator's quadratic value.
    fn table(&self, centre: &[f64], value: &DMatrix<f64>, tuning: &Tuning) -> Law {
        let margins = &self.set_point.margins;
        let sides: Vec<_> = centre.iter().zip(margins).map(|(x, margin)| (x - margin, x + margin)).collect();
        let points: Vec<_> = (0..600).map(|number| scattered(number, &sides)).collect();
        let gradient = |x: &Vec<f64>| {
            let slopes = value * DVector::from_fn(x.len(), |k, _| (x[k] - centre[k]) / margins[k]);
            slopes.iter().zip(margins).map(|(slope, margin)| slope / margin).collect()
        };
        let samples: Vec<_> =
            points.iter().map(|point| Sample { point, gradient: gradient(point) }).collect();
        let price = fit::cost_range(&self.game.dynamics, self.mode, &samples) * 0.01 / tuning.gain_factor;
        fit::fit(self.game, self.mode, &samples, Style { degree: 1, price, slack: price })
    }
}

fn fill(law: &mut Law, smooth: &[Option<Poly>]) {
    match law {
        Law::Inputs(polys) => {
            for (poly, smooth) in polys.iter_mut().zip(smooth) {
                smooth.iter().for_each(|smooth| poly.clone_from(smooth));
            }
        }
        Law::Split { below, above, .. } => [below, above].into_iter().for_each(|side| fill(side, smooth)),
    }
}

fn jacobian(function: &dyn Fn(&[f64]) -> DVector<f64>, at: &DVector<f64>) -> DMatrix<f64> {
    let column = |k: usize| {
        let (mut below, mut above) = (at.clone(), at.clone());
        below[k] -= 1e-5;
        above[k] += 1e-5;
        (function(above.as_slice()) - function(below.as_slice())) / 2e-5
    };
    DMatrix::from_columns(&(0..at.len()).map(column).collect::<Vec<_>>())
}

/// The stabilising solution of AᵀP + PA − PGP + I = 0, from the sign of the Hamiltonian matrix.
fn riccati(a: &DMatrix<f64>, g: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let n = a.nrows();
    let mut sign = DMatrix::from_fn(2 * n, 2 * n, |i, j| match (i < n, j < n) {
        (true, true) => a[(i, j)],
        (true, false) => -g[(i, j - n)],
        (false, true) => -f64::from(i - n == j),
        (false, false) => -a[(j - n, i - n)],
    });
    for _ in 0..40 {
        let inverse = sign.clone().lu().try_inverse()?;
        let scale = (inverse.norm() / sign.norm()).sqrt();
        sign = (sign * scale + inverse / scale) / 2.0;
    }
    // The stable subspace, spanned by [I; P], is the kernel of sign + I.
    sign += DMatrix::identity(2 * n, 2 * n);
    let (left, right) = (sign.columns(0, n), sign.columns(n, n));
    let value = right.tr_mul(&right).lu().solve(&-right.tr_mul(&left))?;
    let value = (&value + value.transpose()) / 2.0;
    (value.iter().all(|entry| entry.is_finite()) && value.clone().cholesky().is_some()).then_some(value)
}

/// The value and the gains for the cost |x|² + `price`·|u|² per step, by structure-preserving doubling.
fn discrete_regulator(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    hold: Hold,
    price: f64,
) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let (n, m) = b.shape();
    let rates = DMatrix::from_fn(n + m, n + m, |i, j| {
        if i >= n {
            0.0
        } else if j < n {
            a[(i, j)]
        } else {
            b[(i, j - n)]
        }
    }) * hold.period;
    rates.iter().all(|entry| entry.abs() < 1e6).then_some(())?;
    let step = if hold.is_discrete { DMatrix::identity(n + m, n + m) + rates } else { rates.exp() };
    let (a, b) = (step.view((0, 0), (n, n)).into_owned(), step.view((0, n), (n, m)).into_owned());
    let (mut power, mut reach, mut value) = (a.clone(), &b * b.transpose() / price, DMatrix::identity(n, n));
    for _ in 0..40 {
        let inverse = (DMatrix::identity(n, n) + &reach * &value).try_inverse()?;
        value += power.tr_mul(&value) * &inverse * &power;
        reach += &power * &inverse * &reach * power.transpose();
        power = &power * inverse * &power;
    }
    let gains =
        (DMatrix::identity(m, m) * price + b.tr_mul(&value) * &b).lu().solve(&(b.tr_mul(&value) * a))?;
    (power.norm() < 1e-6).then_some((value, gains))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_free_input_in_discrete_time_is_deadbeat() {
        let one = |value| DMatrix::from_element(1, 1, value);
        let hold = Hold { period: 1.0, is_discrete: true };
        assert!((discrete_regulator(&one(0.5), &one(2.0), hold, 1e-9).unwrap().1[0] - 0.75).abs() < 1e-6);
    }

    #[test]
    fn riccati_matches_the_double_integrator() {
        let a = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 0.0, 0.0]);
        let g = DMatrix::from_row_slice(2, 2, &[0.0, 0.0, 0.0, 1.0]);
        let known = DMatrix::from_row_slice(2, 2, &[3f64.sqrt(), 1.0, 1.0, 3f64.sqrt()]);
        assert!((riccati(&a, &g).unwrap() - known).norm() < 1e-9);
    }
}
