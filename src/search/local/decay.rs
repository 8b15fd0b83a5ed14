//! Proposes decays for a pathwise proof under an infinite horizon.

use super::settings::{DECAY_MULTIPLES, DECAY_REACH};
use crate::exact::{Interval, Poly, Rational, int};
use crate::float::{FloatPoly, rounded, to_f64};
use crate::proof::certificate::Pathwise;
use crate::proof::obligation::{Obligations, Subdomain};
use crate::tasks::Problem;
use nalgebra::{Complex, DMatrix, DVector};

/// Rates and distances this small, relative to the largest, are taken for rounding errors of 0.
const NEGLIGIBLE: f64 = 1e-6;
const NEWTON_STEPS: usize = 30;
/// Equilibria are sought on this many of the sets, and from these offsets along each axis.
const MAX_SETS: usize = 64;
const OFFSETS: [f64; 5] = [0.0, -0.9, -0.45, 0.45, 0.9];

/// `obligations` are those of any attempt on the problem.
pub fn candidates(problem: &Problem, obligations: &Obligations) -> Vec<Pathwise> {
    let fields: Vec<Field> = obligations.subdomains.iter().filter_map(Field::new).take(MAX_SETS).collect();
    let mut slowest: Vec<f64> = fields.iter().filter_map(Field::slowest_rate).collect();
    slowest.sort_by(f64::total_cmp);
    let typical = slowest.get(slowest.len() / 2).copied().unwrap_or(1.0);
    let rates = DECAY_MULTIPLES.map(|multiple| rounded(multiple * typical, 2));
    let bowl = bowl(problem, &fields).filter(|_| !problem.has_events());
    let varying = bowl.iter().flat_map(|bowl| {
        rates[..2]
            .iter()
            .map(move |decay| Pathwise { decay: decay.clone(), multiplier: bowl.scaled(&-decay) })
    });
    let constant = rates.iter().map(|decay| Pathwise { decay: decay.clone(), multiplier: Poly::zero() });
    constant.chain(varying).collect()
}

/// A quadratic that is 0 at the attractor nearest the start, and above 1 at every other equilibrium. A
/// barrier must be free to grow at those that lie outside its invariant set.
fn bowl(problem: &Problem, fields: &[Field]) -> Option<Poly> {
    let radii: Vec<f64> = problem.plant.states.iter().map(|(_, side)| to_f64(&side.radius())).collect();
    let distance = |a: &[f64], b: &[f64]| -> f64 {
        a.iter().zip(b).zip(&radii).map(|((a, b), radius)| ((a - b) / radius).powi(2)).sum()
    };
    let start = &problem.starts.first()?.zones.first()?.cell.bounds;
    let start: Vec<f64> = start.iter().map(Interval::centre).map(|x| to_f64(&x)).collect();
    let equilibria: Vec<(Vec<f64>, bool)> = fields.iter().flat_map(Field::equilibria).collect();
    let attractors = equilibria.iter().filter(|(_, is_stable)| *is_stable).map(|(point, _)| point);
    let centre =
        attractors.min_by(|a, b| distance(a, &start).total_cmp(&distance(b, &start))).unwrap_or(&start);
    let others = equilibria.iter().map(|(point, _)| distance(point, centre));
    let nearest = others.filter(|distance| *distance > NEGLIGIBLE).reduce(f64::min)?;
    let square = |(k, (at, radius)): (usize, (&f64, &f64))| {
        let scale = 1.0 / (DECAY_REACH * radius * nearest.sqrt());
        scale
            .is_normal()
            .then(|| Poly::affine(k, &int(1), -rounded(*at, 6)).scaled(&rounded(scale, 2)).pow(2))
    };
    centre.iter().zip(&radii).enumerate().try_fold(Poly::zero(), |sum, axis| Some(&sum + &square(axis)?))
}

/// The closed loop's velocity on one set, in the set's own coordinates.
struct Field {
    state: Vec<FloatPoly>,
    dimension: usize,
    velocities: Vec<FloatPoly>,
    slopes: Vec<Vec<FloatPoly>>,
}

impl Field {
    fn new(subdomain: &Subdomain) -> Option<Self> {
        let moving = (0..subdomain.state.len()).filter(|&k| subdomain.state[k].degree() > 0);
        let velocity = |(variable, state): (usize, usize)| {
            let drift = subdomain.operators.iter().flatten().find(|action| action.derivative == [state]);
            let radius = subdomain.state[state].derivative(variable).constant_term();
            let drift = drift.filter(|_| !radius.is_zero());
            drift.map_or(Poly::zero(), |drift| drift.factor.scaled(&(Rational::ONE / &radius)))
        };
        let velocities: Vec<Poly> = moving.enumerate().map(velocity).collect();
        let gradient =
            |row: &Poly| (0..velocities.len()).map(|k| FloatPoly::new(&row.derivative(k))).collect();
        (!velocities.iter().all(Poly::is_zero)).then(|| Self {
            state: subdomain.state.iter().map(FloatPoly::new).collect(),
            dimension: subdomain.dimension,
            slopes: velocities.iter().map(gradient).collect(),
            velocities: velocities.iter().map(FloatPoly::new).collect(),
        })
    }

    fn velocity(&self, z: &[f64]) -> DVector<f64> {
        DVector::from_fn(self.velocities.len(), |row, _| self.velocities[row].at(z))
    }

    fn jacobian(&self, z: &[f64]) -> DMatrix<f64> {
        DMatrix::from_fn(self.slopes.len(), self.slopes.len(), |row, column| self.slopes[row][column].at(z))
    }

    fn eigenvalues(&self, z: &[f64]) -> Vec<Complex<f64>> {
        let schur = self.jacobian(z).try_schur(1e-12, 1000);
        schur.map_or(Vec::new(), |schur| schur.complex_eigenvalues().as_slice().to_vec())
    }

    /// From the Jacobian at the centre, or else from the speed at a corner.
    fn slowest_rate(&self) -> Option<f64> {
        let eigenvalues = self.eigenvalues(&vec![0.0; self.dimension]);
        let sizes = || eigenvalues.iter().map(|value| value.re.hypot(value.im));
        let least = NEGLIGIBLE * sizes().fold(0.0, f64::max);
        let rate = sizes().filter(|size| *size > least).reduce(f64::min);
        Some(rate.unwrap_or_else(|| self.velocity(&vec![1.0; self.dimension]).amax()))
            .filter(|rate| rate.is_normal())
    }

    /// States at which it rests, each with whether it is stable. One may be listed more than once.
    fn equilibria(&self) -> Vec<(Vec<f64>, bool)> {
        let from = |(axis, offset): (usize, f64)| {
            let mut z = vec![0.0; self.dimension];
            z[axis] = offset;
            for _ in 0..NEWTON_STEPS {
                let step = self.jacobian(&z).lu().solve(&self.velocity(&z))?;
                z.iter_mut().zip(&step).for_each(|(z, step)| *z -= step);
                if step.amax() < NEGLIGIBLE && z.iter().all(|z| z.abs() <= 1.0 + NEGLIGIBLE) {
                    let is_stable = self.eigenvalues(&z).iter().all(|value| value.re < 0.0);
                    return Some((self.state.iter().map(|x| x.at(&z)).collect(), is_stable));
                }
            }
            None
        };
        (0..self.velocities.len())
            .flat_map(|axis| OFFSETS.map(|offset| (axis, offset)))
            .filter_map(from)
            .collect()
    }
}
