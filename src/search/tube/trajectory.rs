//! Plans a motion along a route, by iterated LQR on how much of each margin a tube would use.

use super::algebra::{Matrix, Vector, congruence, identity, lyapunov_rate, symmetric};
use super::distance::{Distance, Probe};
use super::guide::{Guide, Manner};
use super::nominal::Nominal;
use super::plant::{Plant, Tangent};
use super::route::Route;
use super::settings::PLAN_ITERATIONS;
use crate::float::{ends, to_f64};
use crate::proof::tube::range::Range;

/// Below this clearance, in widths, the cost goes on as a square and not as a pole.
const KNEE: f64 = 0.8;
/// What an input at its limit, and a state as far from the waypoints as its domain is wide, cost per step.
const EFFORT_COST: f64 = 0.02;
const STRAYING_COST: f64 = 3000.0;
/// On the way to an operating point, what a step costs at the speed that would cross the domain in the whole
/// plan. Without it, an arm swings about to save effort.
const HASTE_COST: f64 = 0.01;
/// The first plan is for a tube of which this many widths fit across a goal.
const WIDTHS_PER_GOAL: f64 = 2.5;
/// The end of a leg counts as this share of all steps.
const EXIT_WEIGHT: f64 = 0.25;
/// What it costs per step to miss a goal by one width, and the operating point. The tube must make up for that.
const AIMING_COST: f64 = 10.0;
const MISSING_COST: f64 = 1e4;

pub struct Planner<'a> {
    plant: &'a Plant<'a>,
    route: &'a Route,
    nominal: Nominal,
    substeps: usize,
    guide: Guide,
    /// How closely the plan follows the guide. It is 0 once the plan has found its way.
    guide_weights: Vector,
    /// Per state, the weight of its change in one step.
    haste_weights: Vector,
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

/// Widths of a tube that fits into each goal on the route.
fn narrowed(route: &Route, mut widths: Vector) -> Vector {
    let states = widths.len();
    for (leg, k) in route.iter().flat_map(|leg| (0..states).map(move |k| (leg, k))) {
        let hull = leg.exits.iter().map(|zone| zone.sides[k]).reduce(Range::hull);
        if let Some(size) = hull.map(|hull| hull.hi - hull.lo).filter(|size| *size > 0.0) {
            widths[k] = widths[k].min(size / WIDTHS_PER_GOAL);
        }
    }
    widths
}

impl<'a> Planner<'a> {
    /// A first plan from `start`.
    pub fn new(plant: &'a Plant, route: &'a Route, start: &Vector, manner: Manner) -> Option<Self> {
        let length = |(lo, hi): (f64, f64)| hi - lo;
        let sides = plant.problem.plant.states[..plant.states].iter().map(|(_, side)| length(ends(side)));
        let spans = Vector::from_iterator(plant.states, sides);
        let ranges = Vector::from_iterator(plant.inputs(), plant.limits.iter().copied().map(length));
        let widths = (narrowed(route, &spans * 0.03), ranges * 0.15);
        let guide = Guide::new(plant, route, start, &widths.0, manner)?;
        let moves = |k: usize| guide.points.iter().any(|x| (x[k] - start[k]).abs() > 0.01 * spans[k]);
        let haste = if manner.holds { HASTE_COST } else { 0.0 };
        let mut planner = Self {
            plant,
            route,
            substeps: plant.substeps((0.0, start, &plant.middle_inputs()), to_f64(&guide.step))?,
            nominal: Nominal {
                step: guide.step.clone(),
                states: guide.points.clone(),
                inputs: vec![plant.middle_inputs(); guide.points.len() - 1],
                is_steady: false,
                holds: false,
                leg_ends: guide.leg_ends.clone(),
            },
            guide_weights: Vector::from_fn(plant.states, |k, _| {
                STRAYING_COST * if moves(k) { 1.0 } else { 0.003 } / spans[k].powi(2)
            }),
            haste_weights: spans.map(|span| haste * (guide.points.len() as f64 / span).powi(2)),
            guide,
            widths,
        };
        let policy = planner.backward(0.0)?;
        let Nominal { states, inputs, step, .. } = planner.improved(&policy, 1.0)?;
        // The plant may be much faster on the way than at the start.
        let samples = states.iter().zip(&inputs).step_by(inputs.len().div_ceil(12));
        let needs = samples.filter_map(|(x, u)| plant.substeps((0.0, x, u), to_f64(&step)));
        planner.substeps = needs.fold(planner.substeps, usize::max);
        planner.nominal = planner.improved(&policy, 1.0)?;
        planner.optimise(PLAN_ITERATIONS / 4);
        planner.guide_weights.fill(0.0);
        planner.optimise(PLAN_ITERATIONS);
        Some(planner)
    }

    pub fn rest(&self) -> Option<&Nominal> {
        self.guide.rest.as_ref()
    }

    /// The plan, and the operating point that it comes to if there is one.
    pub fn motion(&self) -> Nominal {
        let mut motion = self.nominal.clone();
        if let Some(rest) = &self.guide.rest {
            motion.states.pop();
            motion.states.extend_from_slice(&rest.states);
            motion.inputs.extend_from_slice(&rest.inputs);
            motion.holds = true;
        }
        motion
    }

    /// Plans again for a tube of these widths, in the states and in the inputs.
    pub fn refine(&mut self, states: &Vector, inputs: &Vector) {
        self.widths = (states.sup(&(&self.widths.0 * 0.3)), inputs.sup(&(&self.widths.1 * 0.3)));
        self.optimise(PLAN_ITERATIONS);
    }

    fn state_cost(&self, k: usize, x: &Vector) -> Quadratic {
        let (nominal, mut cost) = (&self.nominal, Quadratic::zero(x.len()));
        let steps = nominal.inputs.len();
        let mut pull = |i: usize, weight: f64| {
            cost.add_square(weight, x[i] - self.guide.points[k][i], &axis(x.len(), i, 1.0));
        };
        let per_width = |i: usize| steps as f64 / self.widths.0[i].powi(2);
        if self.guide_weights.max() > 0.0 {
            (0..x.len()).for_each(|i| pull(i, self.guide_weights[i]));
            // The distance to an exit tells of one side at a time, which is too slow a way into a small goal.
            let ending = self.guide.axes.iter().zip(&nominal.leg_ends).filter(|(_, end)| **end == k);
            ending.flat_map(|(axes, _)| axes).for_each(|&i| pull(i, AIMING_COST * per_width(i)));
        }
        if k == steps && self.guide.rest.is_some() {
            (0..x.len()).for_each(|i| pull(i, MISSING_COST * per_width(i)));
        }
        let probe = Probe { x, time: to_f64(&nominal.step) * k as f64, widths: &self.widths.0 };
        let leg = nominal.leg_ends.partition_point(|&end| end < k).min(self.route.len() - 1);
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
        let changes = nominal.states.windows(2).map(|pair| &pair[1] - &pair[0]);
        let haste = changes.map(|change| change.component_mul(&change).dot(&self.haste_weights));
        states.chain(haste).chain(nominal.inputs.iter().map(|u| self.input_cost(u).value)).sum()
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
            gradient += &curvature * (&value - &states[k + 1]);
            let (mut here, input) = (self.state_cost(k, &states[k]), self.input_cost(&inputs[k]));
            // The change over the step is a cost on both of its ends, and on their product.
            let (haste, change) = (Matrix::from_diagonal(&self.haste_weights), value - &states[k]);
            gradient += &haste * &change;
            curvature += &haste;
            here.gradient -= &haste * change;
            here.curvature += &haste - lyapunov_rate(&a.transpose(), &haste);
            let coupling = b.transpose() * (&curvature * &a - haste);
            let inverse =
                (input.curvature + congruence(&b.transpose(), &curvature) + &stiffness).cholesky()?.inverse();
            let (change, gain) =
                (-&inverse * (input.gradient + b.transpose() * &gradient), -inverse * &coupling);
            gradient = here.gradient + a.transpose() * gradient + coupling.transpose() * &change;
            // A slight pull to the present path keeps unstable plants near it.
            let pull = identity(a.nrows())
                .map_with_location(|i, _, one| one * 1e-3 * (damping + 0.1) / self.widths.0[i].powi(2));
            curvature = symmetric(
                here.curvature + pull + congruence(&a.transpose(), &curvature) + coupling.transpose() * &gain,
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
                    // A goal that is narrow beside the widths adds a cost that no plan can lower.
                    let scale = cost.min(EFFORT_COST * self.nominal.inputs.len() as f64);
                    let has_settled = cost - new < 0.002 * scale && damping <= 0.01;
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
