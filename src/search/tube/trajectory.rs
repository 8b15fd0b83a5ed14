//! Plans a motion along a route, by iterated LQR on how much of each margin a tube would use.

use super::algebra::{Matrix, Vector, fastest_rate, identity, symmetric};
use super::distance::{Distance, Probe};
use super::nominal::{Nominal, base_and_cycle};
use super::plant::{Plant, Tangent};
use super::route::Route;
use super::settings::{PLAN_ITERATIONS, PLAN_STEPS};
use super::waypoints::waypoints;
use crate::exact::Rational;
use crate::float::{ends, rounded, to_f64};

/// Below this clearance, in widths, the cost goes on as a square and not as a pole.
const KNEE: f64 = 0.8;
/// What an input at its limit, and a state as far from the waypoints as its domain is wide, cost per step.
const EFFORT_COST: f64 = 0.02;
const STRAYING_COST: f64 = 3000.0;
/// The end of a leg counts as this share of all steps.
const EXIT_WEIGHT: f64 = 0.25;

pub struct Planner<'a> {
    plant: &'a Plant<'a>,
    route: &'a Route,
    pub nominal: Nominal,
    substeps: usize,
    /// Per step, where the waypoints would be; the plan follows them until it is refined.
    guide: Vec<Vector>,
    guide_weights: Vector,
    /// Of the tube, in each state and each input.
    widths: (Vector, Vector),
}

/// A cost with its gradient and Gauss–Newton curvature.
struct Quadratic {
    value: f64,
    gradient: Vector,
    curvature: Matrix,
}

impl Quadratic {
    fn zero(size: usize) -> Self {
        Self { value: 0.0, gradient: Vector::zeros(size), curvature: Matrix::zeros(size, size) }
    }

    fn add_square(&mut self, weight: f64, residual: f64, slope: &Vector) {
        self.value += weight * residual * residual;
        self.gradient.axpy(weight * residual, slope, 1.0);
        self.curvature.ger(weight, slope, slope, 1.0);
    }

    /// The sixth power of the margin's usage.
    fn add_clearance(&mut self, weight: f64, distance: &Distance) {
        let at = distance.value.max(KNEE);
        let slope = -3.0 / at.powi(4);
        if at < 30.0 {
            self.add_square(
                weight,
                at.powi(-3) + slope * (distance.value - at),
                &(&distance.gradient * slope),
            );
        }
    }
}

fn axis(size: usize, k: usize, length: f64) -> Vector {
    Vector::from_fn(size, |i, _| if i == k { length } else { 0.0 })
}

/// When each leg ends. Legs that cross a border share `pace` of their span by the lengths of their paths.
fn timetable(plant: &Plant, route: &Route, lengths: &[f64], pace: f64) -> Vec<f64> {
    let mut times = Vec::<f64>::new();
    for (k, leg) in route.iter().enumerate() {
        let (from, until) = ends(&plant.problem.tasks[leg.task].span);
        let is_peer =
            |&j: &usize| plant.problem.tasks[route[j].task].span == plant.problem.tasks[leg.task].span;
        let peers: Vec<usize> = (0..route.len()).filter(is_peer).collect();
        let mean = peers.iter().map(|&j| lengths[j]).sum::<f64>() / peers.len() as f64;
        let weight = |j: &usize| lengths[*j] + 0.3 * mean + 1e-9;
        let done = peers.iter().filter(|&&j| j <= k).map(weight).sum::<f64>()
            / peers.iter().map(weight).sum::<f64>();
        times.push(if leg.waits { until } else { from + (until - from) * pace * done });
    }
    times
}

impl<'a> Planner<'a> {
    /// A first plan from `start`, with `fineness` times the usual number of steps.
    pub fn new(plant: &'a Plant, route: &'a Route, start: &Vector, pace: f64, fineness: f64) -> Option<Self> {
        let (n, m) = (plant.states, plant.inputs());
        let domain: Vec<_> = plant.problem.plant.states[..n].iter().map(|(_, side)| ends(side)).collect();
        let spans = Vector::from_iterator(n, domain.iter().map(|(lo, hi)| hi - lo));
        let mut paths = Vec::<Vec<Vector>>::new();
        for leg in route {
            let from = paths.last().and_then(|path| path.last()).unwrap_or(start).clone();
            let time = to_f64(&plant.problem.tasks[leg.task].span.hi);
            paths.push(if m == 0 { vec![from] } else { waypoints(leg, &from, time, &domain) });
        }
        let lengths: Vec<f64> = paths.iter().map(|path| path.len() as f64 - 1.0).collect();
        let times = timetable(plant, route, &lengths, pace);
        let total = *times.last()?;
        let rest = Vector::from_iterator(m, plant.limits.iter().map(|(lo, hi)| (lo + hi) / 2.0));
        let step = match base_and_cycle(&plant.periods) {
            Some((base, _)) => {
                plant.problem.sample.as_ref().is_none_or(|sample| *sample == base).then_some(base)?
            }
            None => {
                let wanted = (total * fastest_rate(&plant.tangent(0.0, start, &rest)?.a))
                    .clamp(PLAN_STEPS.0 as f64, 4.0 * PLAN_STEPS.0 as f64);
                rounded(total / (wanted * fineness), 2)
            }
        };
        let h = to_f64(&step);
        let leg_end = |(leg, time): (&super::route::Leg, &f64)| {
            if leg.waits { (time / h - 1e-9).ceil() } else { (time / h + 1e-9).floor() }.max(1.0) as usize
        };
        let leg_ends: Vec<usize> = route.iter().zip(&times).map(leg_end).collect();
        let last = *leg_ends.last()?;
        // The outcome of an event on the last step needs a piece of its own.
        let count = last + usize::from(plant.updates_at(&(&step * Rational::from(last))));
        if count > PLAN_STEPS.1 {
            return None;
        }
        let on_guide = |k: usize| {
            let leg = leg_ends.iter().position(|&end| k <= end).unwrap_or(route.len() - 1);
            let first = if leg == 0 { 0 } else { leg_ends[leg - 1] };
            let done = ((k - first) as f64 / (leg_ends[leg] - first).max(1) as f64).min(1.0);
            let place = done * (0.5 + done * (1.5 - done)) * lengths[leg];
            paths[leg][place.floor() as usize]
                .lerp(&paths[leg][(place.ceil() as usize).min(paths[leg].len() - 1)], place.fract())
        };
        let guide: Vec<_> = (0..=count).map(on_guide).collect();
        let moves = |k: usize| guide.iter().any(|x| x[k] != start[k]);
        let ranges = Vector::from_iterator(m, plant.limits.iter().map(|(lo, hi)| hi - lo));
        let mut planner = Self {
            plant,
            route,
            substeps: plant.substeps((0.0, start, &rest), h)?,
            nominal: Nominal {
                step,
                states: guide.clone(),
                inputs: vec![rest; count],
                is_steady: false,
                leg_ends,
            },
            guide_weights: Vector::from_fn(n, |k, _| {
                STRAYING_COST * if moves(k) { 1.0 } else { 0.003 } / spans[k].powi(2)
            }),
            guide,
            widths: (spans * 0.03, ranges * 0.15),
        };
        let first = planner.improved(&planner.backward(0.0)?, 1.0)?;
        planner.nominal = first;
        planner.optimise(PLAN_ITERATIONS / 4);
        planner.guide_weights.fill(0.0);
        planner.optimise(PLAN_ITERATIONS);
        Some(planner)
    }

    /// Plans again for a tube of these widths, in the states and in the inputs.
    pub fn refine(&mut self, states: &Vector, inputs: &Vector) {
        self.widths = (states.sup(&(&self.widths.0 * 0.3)), inputs.sup(&(&self.widths.1 * 0.3)));
        self.optimise(PLAN_ITERATIONS);
    }

    fn state_cost(&self, k: usize, x: &Vector) -> Quadratic {
        let (nominal, mut cost) = (&self.nominal, Quadratic::zero(x.len()));
        for (i, &weight) in self.guide_weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            cost.add_square(weight, x[i] - self.guide[k][i], &axis(x.len(), i, 1.0));
        }
        let probe = Probe { x, time: to_f64(&nominal.step) * k as f64, widths: &self.widths.0 };
        let leg = nominal.leg_ends.iter().position(|&end| k <= end).unwrap_or(self.route.len() - 1);
        probe.hazards(&self.route[leg]).iter().for_each(|distance| cost.add_clearance(1.0, distance));
        // The tube must be past an exit for the whole of a step.
        let ends_here = |end: usize| k + 1 == end || k == end || k == nominal.inputs.len() && k == end + 1;
        for (leg, _) in self.route.iter().zip(&nominal.leg_ends).filter(|(_, end)| ends_here(**end)) {
            probe
                .depths(leg)
                .iter()
                .for_each(|depth| cost.add_clearance(EXIT_WEIGHT * nominal.inputs.len() as f64, depth));
        }
        cost
    }

    fn input_cost(&self, u: &Vector) -> Quadratic {
        let mut cost = Quadratic::zero(u.len());
        for (k, &(lo, hi)) in self.plant.limits.iter().enumerate() {
            let (width, half) = (self.widths.1[k], (hi - lo) / 2.0);
            cost.add_square(EFFORT_COST, (u[k] - lo - half) / half, &axis(u.len(), k, 1.0 / half));
            for (room, sign) in [(u[k] - lo, 1.0), (hi - u[k], -1.0)] {
                cost.add_clearance(
                    1.0,
                    &Distance { value: room / width, gradient: axis(u.len(), k, sign / width) },
                );
            }
        }
        cost
    }

    fn cost(&self, nominal: &Nominal) -> f64 {
        let states = nominal.states.iter().enumerate().map(|(k, x)| self.state_cost(k, x).value);
        states.chain(nominal.inputs.iter().map(|u| self.input_cost(u).value)).sum()
    }

    /// Per step, the change of inputs and the feedback that the local model asks for.
    fn backward(&self, damping: f64) -> Option<Vec<(Vector, Matrix)>> {
        let Nominal { states, inputs, step, .. } = &self.nominal;
        let Quadratic { mut gradient, mut curvature, .. } =
            self.state_cost(inputs.len(), &states[inputs.len()]);
        let stiffness = Matrix::from_diagonal(&self.widths.1.map(|width| damping / (width * width)));
        let mut policy = Vec::new();
        for k in (0..inputs.len()).rev() {
            let Tangent { value, a, b, .. } = self.plant.step(
                &self.nominal.knot(k),
                to_f64(step),
                &states[k],
                &inputs[k],
                self.substeps,
            )?;
            gradient += &curvature * (value - &states[k + 1]);
            let (here, input) = (self.state_cost(k, &states[k]), self.input_cost(&inputs[k]));
            let coupling = b.transpose() * &curvature;
            let inverse = (input.curvature + &coupling * &b + &stiffness).cholesky()?.inverse();
            let (change, gain) =
                (-&inverse * (input.gradient + b.transpose() * &gradient), -inverse * &coupling * &a);
            gradient = here.gradient + a.transpose() * (gradient + coupling.transpose() * &change);
            // A slight pull to the present path keeps unstable plants near it.
            let pull = identity(a.nrows())
                .map_with_location(|i, _, one| one * 1e-3 * (damping + 0.1) / self.widths.0[i].powi(2));
            curvature = symmetric(
                here.curvature + pull + a.transpose() * (&curvature * &a + coupling.transpose() * &gain),
            );
            policy.push((change, gain));
        }
        policy.reverse();
        Some(policy)
    }

    fn improved(&self, policy: &[(Vector, Matrix)], length: f64) -> Option<Nominal> {
        let (old, mut new) = (&self.nominal, self.nominal.clone());
        for (k, (change, gain)) in policy.iter().enumerate() {
            let mut u = &old.inputs[k] + change * length + gain * (&new.states[k] - &old.states[k]);
            u.iter_mut()
                .zip(&self.plant.limits)
                .for_each(|(u, &(lo, hi))| *u = u.clamp(lo - (hi - lo), hi + (hi - lo)));
            let (knot, h) = (old.knot(k), to_f64(&old.step));
            let updated = self.plant.update(&knot, &new.states[k], &u)?.value;
            new.states[k + 1] = self.plant.flow((to_f64(&knot), h), &updated, &u, self.substeps)?;
            new.inputs[k] = u;
        }
        Some(new)
    }

    fn optimise(&mut self, iterations: usize) {
        let (mut cost, mut damping) = (self.cost(&self.nominal), 0.01);
        for _ in (0..iterations).take_while(|_| self.plant.inputs() > 0).collect::<Vec<_>>() {
            let Some(policy) = self.backward(damping) else { return };
            let tried = [1.0, 0.4, 0.1]
                .into_iter()
                .filter_map(|length| self.improved(&policy, length).map(|next| (length, next)));
            match tried.map(|(length, next)| (self.cost(&next), length, next)).find(|(new, ..)| *new < cost) {
                Some((new, length, next)) => {
                    let has_settled = new > 0.998 * cost && damping <= 0.01;
                    (cost, self.nominal) = (new, next);
                    damping *= if length == 1.0 { 0.3 } else { 2.0 };
                    if has_settled {
                        return;
                    }
                }
                None if damping > 1e5 => return,
                None => damping = damping.max(0.01) * 10.0,
            }
        }
    }
}
