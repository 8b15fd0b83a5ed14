//! Solves the linear matrix inequalities of a tube: forward from the start, or round a cycle.

use super::algebra::{
    Lyapunov, Matrix, Stein, Vector, congruence, deviations, dominating, identity, lyapunov_rate,
    relative_eigen, symmetric,
};
use super::block::Block;

const NEWTON_STEPS: usize = 40;
/// A tick ties the held input to what it was worked out from. This much slack keeps the matrix definite.
const TICK_MARGIN: f64 = 1e-7;
/// Rounds in which a steady matrix is widened towards the start.
const COVERING_ROUNDS: usize = 4;

/// Ẋ ≻ AX + XAᵀ + growth·X + forcing over a piece, or X⁺ ≻ exp(growth)·AXAᵀ + forcing at a tick.
#[derive(Clone)]
pub struct Inequality<'a> {
    pub a: &'a Matrix,
    /// exp(Ah/2), for a piece of duration h.
    pub half: &'a Matrix,
    pub growth: f64,
    pub forcing: Matrix,
}

/// One piece: its flow, its inner ticks if it is a block, and the tick at its end.
pub struct Stretch<'a> {
    pub flow: Inequality<'a>,
    pub block: Option<(&'a Block, Inequality<'a>)>,
    pub tick: Option<Inequality<'a>>,
}

/// Per piece, the Bernstein coefficients of a matrix.
pub type Spline = Vec<Vec<Matrix>>;

pub struct Propagator<'a> {
    pub duration: f64,
    pub degree: usize,
    /// The relative margin by which each inequality must hold; 0 for an estimate.
    pub margin: f64,
    /// Per state, a variance that is far too small to matter.
    pub floor: &'a Vector,
}

/// A spline's mean, and that of its deviations. A matrix that starts at 0 says nothing of the states' sizes.
pub struct Typical {
    pub matrix: Matrix,
    deviations: Vector,
}

/// How a cycle forgets, with the growth of one chain included.
pub enum Cycle {
    Constant(Lyapunov, f64),
    /// With a map that ends the quickest motions, if the others take many rounds.
    Periodic(Stein, Option<Matrix>),
}

impl Propagator<'_> {
    /// What rounding may take from an inequality whose terms are `a` times `x`, and `rate` times it.
    fn rounding(&self, a: &Matrix, x: &Matrix, rate: f64) -> Vector {
        let scale = deviations(&(x + Matrix::from_diagonal(self.floor)));
        let size = (a.abs() * &scale + &scale * rate).component_mul(&scale);
        size * self.margin + self.floor * rate
    }

    pub fn after_tick(&self, tick: &Inequality, x: &Matrix) -> Matrix {
        let next = symmetric(congruence(tick.a, x) * tick.growth.exp() + &tick.forcing);
        let terms = (tick.a.abs() * deviations(x)).map(|size| size * size * tick.growth.exp());
        Matrix::from_diagonal(&((terms + next.diagonal()) * self.margin.max(TICK_MARGIN) + self.floor)) + next
    }

    /// A Taylor polynomial, with enough added to the forcing to cover what it leaves out. An estimate has
    /// only the two ends.
    pub(super) fn piece(&self, flow: &Inequality, x: &Matrix, typical: &Typical) -> Vec<Matrix> {
        if self.margin == 0.0 {
            let halfway = |x: &Matrix| congruence(flow.half, x) * (flow.growth * self.duration / 2.0).exp();
            let forced = halfway(x) + &flow.forcing * self.duration + Matrix::from_diagonal(self.floor);
            return vec![x.clone(), halfway(&forced)];
        }
        let rate = |x: &Matrix| (lyapunov_rate(flow.a, x) + x * flow.growth) * self.duration;
        let mut slack = self.floor / self.duration;
        let mut terms = Vec::new();
        for attempt in 0..8 {
            terms =
                vec![x.clone(), rate(x) + (&flow.forcing + Matrix::from_diagonal(&slack)) * self.duration];
            (2..=self.degree).for_each(|k| terms.push(rate(&terms[k - 1]) / k as f64));

            let larger = x + terms[1..].iter().fold(x.clone(), |sum, term| sum + term);
            let left_out =
                dominating(&rate(&terms[self.degree]), &(deviations(&larger) + &typical.deviations))
                    / self.duration;
            let needed = left_out + self.rounding(flow.a, &larger, self.degree as f64 / self.duration);
            if needed.iter().zip(&slack).all(|(needed, slack)| needed <= slack) {
                break;
            }
            slack = slack.sup(&(needed * (1.5 + f64::from(attempt))));
        }
        // Scaled by binomials, the coefficients become Bernstein's by repeated sums.
        let mut binomial = 1.0;
        for (k, term) in terms.iter_mut().enumerate() {
            *term /= binomial;
            binomial *= (self.degree - k) as f64 / (k + 1) as f64;
        }
        for first in 1..=self.degree {
            (first..=self.degree).rev().for_each(|k| terms[k] = &terms[k] + &terms[k - 1]);
        }
        terms
    }

    /// The spline from a first matrix, and the matrix that follows it.
    pub fn forward(&self, chain: &[Stretch], mut x: Matrix) -> (Spline, Matrix) {
        let mut typical = Typical { matrix: &x * 0.0, deviations: Vector::zeros(x.nrows()) };
        if self.margin > 0.0 {
            let (rough, _) = Propagator { margin: 0.0, ..*self }.forward(chain, x.clone());
            for list in &rough {
                typical.matrix += &list[1] / rough.len() as f64;
                typical.deviations += deviations(&list[1]) / rough.len() as f64;
            }
        }
        let mut spline = Vec::new();
        for Stretch { flow, block, tick } in chain {
            let coefficients = match block {
                Some((block, inner)) => block.propagate(self, [flow, inner], &x, &typical),
                None => self.piece(flow, &x, &typical),
            };
            x = tick.as_ref().map_or_else(
                || coefficients[coefficients.len() - 1].clone(),
                |tick| self.after_tick(tick, &coefficients[coefficients.len() - 1]),
            );
            spline.push(coefficients);
        }
        (spline, x)
    }

    /// A spline that comes back to itself, and at its beginning comes near to holding `base` + `wanted`.
    pub fn cyclic(&self, chain: &[Stretch], cycle: &Cycle, base: &Matrix, wanted: &Matrix) -> Option<Spline> {
        let flow = &chain[0].flow;
        let respond = |forcing: &Matrix| match cycle {
            Cycle::Constant(lyapunov, _) => lyapunov.solve(forcing),
            Cycle::Periodic(stein, _) => stein.solve(forcing.clone()),
        };
        let mut x = match cycle {
            Cycle::Constant(_, rate) => {
                respond(&(&flow.forcing + Matrix::from_diagonal(&(self.floor * *rate))))
            }
            Cycle::Periodic(..) => {
                respond(&Propagator { margin: 0.0, ..*self }.forward(chain, wanted * 0.0).1)
            }
        };
        let mut extra = wanted * 0.0;
        for _ in
            0..if (0..x.nrows()).all(|k| wanted[(k, k)] < 1e-9 * x[(k, k)]) { 0 } else { COVERING_ROUNDS }
        {
            let held = &x - base;
            let metric = &held
                + wanted
                + Matrix::from_diagonal(&((x.diagonal() + wanted.diagonal()) * 1e-9 + self.floor));
            let Some((values, vectors)) = relative_eigen(&(wanted - held), &metric) else { break };
            if values.max() < 0.05 {
                break;
            }
            let lacking = congruence(&vectors, &Matrix::from_diagonal(&values.map(|value| value.max(0.0))));
            // A slow motion gathers its forcing over many rounds and a quick one does not, so each has its own weight.
            let parts = match cycle {
                Cycle::Periodic(_, Some(slow)) => {
                    vec![congruence(slow, &lacking), congruence(&(identity(x.nrows()) - slow), &lacking)]
                }
                _ => vec![lacking],
            };
            let metric = metric.cholesky()?;
            for part in parts {
                let (response, dual) = (respond(&part), metric.solve(&part));
                let weight = 0.8 * (&dual * &dual).trace() / (&dual * metric.solve(&response)).trace();
                if weight.is_finite() {
                    extra += part * weight;
                    x += response * weight;
                }
            }
        }
        match cycle {
            Cycle::Constant(_, rate) if self.margin > 0.0 => {
                let slack = Matrix::from_diagonal(&self.rounding(flow.a, &x, *rate));
                x += respond(&slack);
                let residual = lyapunov_rate(flow.a, &x) + &x * flow.growth + &flow.forcing + extra + slack;
                Some(vec![vec![respond(&residual) + x]])
            }
            Cycle::Constant(..) => Some(vec![vec![x]]),
            Cycle::Periodic(..) => {
                let mut spare = (x.diagonal() * self.margin + self.floor) * 10.0;
                for step in 1..=NEWTON_STEPS {
                    let (spline, next) = self.forward(chain, x.clone());
                    let room = &x - next;
                    if self.margin == 0.0 || room.clone().cholesky().is_some() {
                        return Some(spline);
                    }
                    x += respond(&(&extra + Matrix::from_diagonal(&spare) - room));
                    // The slack grows with the matrix, so it needs some steps to catch up with each rise.
                    if step % 3 == 0 {
                        spare = (spare * 4.0).sup(&(x.diagonal() * self.margin * 10.0));
                    }
                }
                None
            }
        }
    }
}
