//! The motion that a tube is centred on.

use super::algebra::{Matrix, Vector, fastest_rate, identity};
use super::plant::{Plant, Tangent};
use crate::exact::{Rational, int};
use crate::float::to_f64;
use dashu_base::Gcd;

/// The most ticks in the cycle of a steady tube.
const MAX_CYCLE: i64 = 100;
const NEWTON_STEPS: usize = 60;

#[derive(Clone)]
pub struct Nominal {
    pub step: Rational,
    /// At each multiple of the step, just before its events.
    pub states: Vec<Vector>,
    /// One fewer, each held for a step.
    pub inputs: Vec<Vector>,
    /// Whether it starts over at its end.
    pub is_steady: bool,
    /// Whether its last step is at an operating point, and repeats.
    pub holds: bool,
    /// The steps on which the first legs of the route end. The others go by the clock.
    pub leg_ends: Vec<usize>,
}

/// The longest time of which every period is a multiple, and the shortest that is a multiple of each.
pub fn base_and_cycle(periods: &[Rational]) -> Option<(Rational, Rational)> {
    let gcd = |a: &Rational, b: &Rational| {
        let top = (a.numerator() * b.denominator()).gcd(b.numerator() * a.denominator());
        Rational::from_parts(top.into(), a.denominator() * b.denominator())
    };
    let first = periods.first()?.clone();
    Some(periods.iter().fold((first.clone(), first), |(base, cycle), period| {
        (gcd(&base, period), &cycle * period / gcd(&cycle, period))
    }))
}

impl Nominal {
    /// The time of a step's events. A cycle begins with those of its end.
    pub fn knot(&self, index: usize) -> Rational {
        &self.step * Rational::from(if self.is_steady && index == 0 { self.inputs.len() } else { index })
    }

    /// How many periods of the controller a step lasts; at least 1.
    pub fn ticks_per_step(&self, plant: &Plant) -> usize {
        let sample = plant.problem.sample.as_ref();
        sample.map_or(1, |sample| to_f64(&(&self.step / sample)).round().max(1.0) as usize)
    }

    /// Whether a law follows the motion within a step. With a step of one tick, it is read only once.
    pub fn is_followed(&self, plant: &Plant) -> bool {
        !self.is_steady && (plant.periods.is_empty() || self.ticks_per_step(plant) > 1)
    }

    /// The operating point, or the cycle, nearest to `wanted` in units of `scale`.
    pub fn steady(plant: &Plant, wanted: &Vector, scale: &Vector) -> Option<Self> {
        let (n, m) = (plant.states, plant.inputs());
        let (step, count) = match base_and_cycle(&plant.periods) {
            Some((base, cycle)) => (
                base.clone(),
                i64::try_from((cycle / base).floor()).ok().filter(|&count| count <= MAX_CYCLE)?,
            ),
            None => (plant.problem.horizon.clone().unwrap_or(int(1)), 1),
        };
        let mut nominal = Self {
            step,
            states: Vec::new(),
            inputs: vec![Vector::zeros(m); count as usize],
            is_steady: true,
            holds: false,
            leg_ends: Vec::new(),
        };
        let rest = plant.middle_inputs();
        let units = Vector::from_iterator(
            n + m,
            scale.iter().copied().chain(plant.limits.iter().map(|(lo, hi)| 2.0 * (hi - lo))),
        );
        let target = Vector::from_iterator(n + m, wanted.iter().chain(&rest).copied());
        let mut point = target.clone();
        for iteration in 0..NEWTON_STEPS {
            let defect = nominal.defect(plant, &point)?;
            let mut jacobian = Matrix::from_fn(n, n + m, |i, j| {
                units[j] * if j < n { defect.a[(i, j)] } else { defect.b[(i, j - n)] }
            });
            let sizes = Vector::from_fn(n, |i, _| 1.0 / jacobian.row(i).norm().max(1e-300));
            jacobian.row_iter_mut().zip(&sizes).for_each(|(mut row, size)| row *= *size);
            let residual = defect.value.component_mul(&sizes);
            // Later steps only remove the defect, so that they converge.
            let pull = (&target - &point).component_div(&units)
                * if iteration < NEWTON_STEPS / 3 { 0.7 } else { 0.0 };
            let gram = (&jacobian * jacobian.transpose() + identity(n) * 1e-14).cholesky()?;
            let step = &pull - jacobian.transpose() * gram.solve(&(&residual + &jacobian * &pull));
            let size = |point: &Vector| {
                nominal.clone().defect(plant, point).map(|defect| defect.value.component_mul(&sizes).norm())
            };
            let moved = (0..20).map(|k| &point + step.component_mul(&units) * 0.5f64.powi(k));
            let Some(next) = moved
                .into_iter()
                .find(|next| size(next).is_some_and(|size| size <= residual.norm().max(1e-3 * step.norm())))
            else {
                break;
            };
            point = next;
            if step.norm() < 1e-13 {
                break;
            }
        }
        // Rounding dust would show in the law and in the summary.
        point
            .iter_mut()
            .zip(&units)
            .filter(|(value, unit)| value.abs() < 1e-13 * unit.min(1.0))
            .for_each(|(value, _)| *value = 0.0);
        nominal.defect(plant, &point)?;
        nominal.states[count as usize] = nominal.states[0].clone();
        Some(nominal)
    }

    /// Moves to a state and inputs, and says how far they are from coming back to themselves.
    fn defect(&mut self, plant: &Plant, point: &Vector) -> Option<Tangent> {
        let (x, u): (Vector, Vector) =
            (point.rows(0, plant.states).into(), point.rows(plant.states, plant.inputs()).into());
        self.inputs.fill(u.clone());
        self.states = vec![x.clone(); self.inputs.len() + 1];
        if !plant.updates_at(&self.knot(0)) {
            return plant.tangent(0.0, &x, &u);
        }
        let (step, mut cycle) = (to_f64(&self.step), None::<Tangent>);
        for k in 0..self.inputs.len() {
            let next = plant.step(
                &self.knot(k),
                step,
                &self.states[k],
                &u,
                4 * plant.substeps((0.0, &x, &u), step)?,
            )?;
            self.states[k + 1] = next.value.clone();
            cycle = Some(cycle.map_or(next.clone(), |cycle| cycle.then(next)));
        }
        cycle.map(|cycle| Tangent { value: cycle.value - &x, a: cycle.a - identity(plant.states), ..cycle })
    }

    /// The events at the beginning of a step, and the flow in its middle.
    pub fn linearised(&self, plant: &Plant, k: usize) -> Option<[Tangent; 2]> {
        let (u, knot) = (&self.inputs[k], self.knot(k));
        let update = plant.update(&knot, &self.states[k], u)?;
        let middle = (&update.value + &self.states[k + 1]) / 2.0;
        Some([update, plant.tangent(to_f64(&knot) + to_f64(&self.step) / 2.0, &middle, u)?])
    }

    /// The linear maps for which gains are designed, and the time that each takes. A steady law has one.
    pub fn design_steps(&self, plant: &Plant) -> Option<(Vec<Tangent>, f64)> {
        let step = to_f64(&self.step);
        let linear = |k: usize| {
            let [update, flow] = self.linearised(plant, k)?;
            // A step far shorter than any motion stands in for continuous time.
            let time = if self.is_steady && plant.periods.is_empty() {
                (0.02 / fastest_rate(&flow.a)).min(1e-5 * plant.horizon.min(1e3 * step))
            } else {
                step
            };
            Some((update.then(flow.held(time)), time))
        };
        let held = plant
            .problem
            .sample
            .as_ref()
            .filter(|_| self.is_steady)
            .map(|sample| to_f64(&(sample / &self.step)).round() as usize);
        let (steps, times): (Vec<_>, Vec<_>) = (0..held.unwrap_or(self.inputs.len()))
            .map(linear)
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .unzip();
        if !self.is_steady {
            return Some((steps, step));
        }
        Some((vec![steps.into_iter().reduce(|first, next| first.then(next))?], times.iter().sum()))
    }
}
