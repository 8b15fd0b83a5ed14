//! A plant's mean motion and its derivatives, in floats.

use super::algebra::{Matrix, Vector, congruence, exponential, fastest_rate, identity};
use super::spread::Thin;
use crate::exact::{Node, Rational, Var};
use crate::float::{ends, to_f64};
use crate::model::Trigger;
use crate::proof::tube::dynamics::{Dynamics, Frame};
use crate::proof::tube::form::Form;
use crate::proof::tube::range::Range;
use crate::proof::tube::{MAX_STATES, periods, plant_periods};
use crate::tasks::{Limits, Problem};

/// Past this many Runge–Kutta steps in one step of a path, the plant is too stiff to follow.
const MAX_SUBSTEPS: f64 = 200.0;

pub struct Plant<'a> {
    pub problem: &'a Problem,
    pub dynamics: Dynamics<f64>,
    pub states: usize,
    pub limits: Vec<(f64, f64)>,
    /// The modes that the tube covers, and the jumps that it counts as failure.
    pub modes: Vec<usize>,
    pub large_jumps: Vec<usize>,
    pub periods: Vec<Rational>,
    pub horizon: f64,
    pub is_noisy: bool,
    /// Whether the inputs act at ticks alone, where they are those of the stage before, with no `sample`.
    pub acts_at_ticks: bool,
    /// The states that ticks assign. `None` unless all ticks are alike and none of those states flows as
    /// well, which a block needs.
    pub held: Option<Vec<usize>>,
    /// Added to the drift, to stand for the mean of its non-linear terms on a tube.
    pub bias: Option<Vector>,
}

/// A value with its derivatives in the state and the inputs, and the covariance of its noise.
#[derive(Clone)]
pub struct Tangent {
    pub value: Vector,
    pub a: Matrix,
    pub b: Matrix,
    pub noise: Matrix,
}

pub fn centres(forms: &[Form<f64>]) -> Vector {
    Vector::from_iterator(forms.len(), forms.iter().map(|form| form.centre.hi))
}

/// The slopes of the forms in the first variables; rows past the forms are 0.
pub fn slopes(forms: &[Form<f64>], rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |i, j| {
        forms.get(i).and_then(|form| form.slopes.get(j)).map_or(0.0, |slope| slope.hi)
    })
}

/// Each entry as a form, and as a variable from `first` on if that is given.
pub fn forms(values: &Vector, first: Option<usize>) -> Vec<Form<f64>> {
    let form = |(k, &value): (usize, &f64)| {
        let form = Form::constant(Range::point(value));
        if let Some(first) = first { form.plus_variable(first + k, Range::point(1.0)) } else { form }
    };
    values.iter().enumerate().map(form).collect()
}

pub fn runge_kutta(
    velocity: &dyn Fn(&Vector, f64) -> Option<Vector>,
    x: &Vector,
    time: f64,
    h: f64,
) -> Option<Vector> {
    let k1 = velocity(x, time)?;
    let k2 = velocity(&(x + &k1 * (h / 2.0)), time + h / 2.0)?;
    let k3 = velocity(&(x + &k2 * (h / 2.0)), time + h / 2.0)?;
    let k4 = velocity(&(x + &k3 * h), time + h)?;
    Some(x + (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0))
}

impl Tangent {
    /// This map and then another, under the same inputs.
    pub fn then(&self, next: Self) -> Self {
        Self {
            a: &next.a * &self.a,
            b: &next.a * &self.b + &next.b,
            noise: congruence(&next.a, &self.noise) + &next.noise,
            value: next.value,
        }
    }

    /// The map over a time, if this is a flow.
    pub fn held(&self, time: f64) -> Self {
        let (n, m) = self.b.shape();
        let mut joint = Matrix::zeros(n + m, n + m);
        joint.view_mut((0, 0), (n, n)).copy_from(&self.a);
        joint.view_mut((0, n), (n, m)).copy_from(&self.b);
        let half = exponential(&(joint * (time / 2.0)));
        let whole = &half * &half;
        let noise = congruence(&half.view((0, 0), (n, n)).into(), &self.noise) * time;
        Self {
            value: self.value.clone(),
            a: whole.view((0, 0), (n, n)).into(),
            b: whole.view((0, n), (n, m)).into(),
            noise,
        }
    }
}

impl<'a> Plant<'a> {
    /// `None` if affine laws cannot drive it, or it has too many states.
    pub fn new(problem: &'a Problem, modes: Vec<usize>, large_jumps: Vec<usize>) -> Option<Self> {
        let plant = &problem.plant;
        let limits = plant.inputs.iter().map(|(_, limits)| match limits {
            Limits::Range(range) if !range.is_point() => Some(ends(range)),
            _ => None,
        });
        let limits = limits.collect::<Option<_>>().filter(|_| plant.states.len() <= MAX_STATES)?;
        let dynamics = Dynamics::new(plant);
        let shakes = |&mode: &usize| {
            let mode = &plant.modes[mode];
            let mut jumps =
                mode.transitions.iter().filter(|transition| transition.rate().is_some()).enumerate();
            mode.diffusion.iter().flatten().any(|noise| !noise.is_zero())
                || jumps.any(|(k, jump)| !large_jumps.contains(&k) && jump.next.iter().any(Option::is_some))
        };
        let is_assigned = |&k: &usize| {
            let mut events = plant.modes.iter().flat_map(|mode| &mode.transitions);
            events.any(|event| matches!(event.trigger, Trigger::Period(_)) && event.next[k].is_some())
        };
        let held: Vec<usize> = (0..dynamics.states).filter(is_assigned).collect();
        let flows = |&k: &usize| plant.modes.iter().any(|mode| !mode.drift[k].is_zero());
        Some(Self {
            problem,
            held: (periods(problem).len() == 1 && !held.iter().any(flows)).then_some(held),
            states: dynamics.states,
            is_noisy: !plant.draws.is_empty() || modes.iter().any(shakes),
            horizon: problem.horizon.as_ref().map_or(f64::INFINITY, to_f64),
            acts_at_ticks: problem.sample.is_none()
                && plant_periods(problem).next().is_some()
                && !plant
                    .modes
                    .iter()
                    .flat_map(|mode| &mode.drift)
                    .any(|drift| drift.any(&|node| matches!(node, Node::Var(Var::Input(_))))),
            periods: periods(problem),
            bias: None,
            dynamics,
            limits,
            modes,
            large_jumps,
        })
    }

    pub fn has_small_jumps(&self) -> bool {
        let count = |&mode: &usize| self.problem.plant.modes[mode].jumps().count();
        self.modes.iter().map(count).any(|count| count > self.large_jumps.len())
    }

    /// Whether a step of a plan may be longer than a tick. Its law then follows the motion within the step.
    pub fn has_free_steps(&self) -> bool {
        plant_periods(self.problem).next().is_none()
    }

    /// Whether a block holds this state of the loop between ticks.
    pub fn holds(&self, state: usize) -> bool {
        state >= self.states || self.held.as_ref().is_some_and(|held| held.contains(&state))
    }

    pub fn inputs(&self) -> usize {
        self.limits.len()
    }

    pub fn middle_inputs(&self) -> Vector {
        Vector::from_iterator(self.inputs(), self.limits.iter().map(|(lo, hi)| (lo + hi) / 2.0))
    }

    pub fn is_small(&self, jump: usize) -> bool {
        !self.large_jumps.contains(&jump)
    }

    /// Whether one of the plant's own events is due then.
    pub fn updates_at(&self, time: &Rational) -> bool {
        !time.is_zero() && plant_periods(self.problem).any(|period| (time / period).is_int())
    }

    pub fn thin_frame(&self, time: f64, state: Vec<Form<f64>>, errors: usize) -> Frame<'static, f64> {
        let (variables, time) = (self.dynamics.variables(errors), Form::constant(Range::point(time)));
        Frame { variables, spread: &Thin, state, time, deviations: Range::ZERO }
    }

    /// The mean of a map over some modes. Derivatives are only worked out if `linearises`.
    fn mean(
        &self,
        (time, x, u): (f64, &Vector, &Vector),
        modes: &[usize],
        linearises: bool,
        map: &Map,
    ) -> Option<Tangent> {
        let (n, m) = (self.states, self.inputs());
        let frame = self.thin_frame(time, forms(x, linearises.then_some(0)), n + m);
        let inputs = forms(u, linearises.then_some(n));
        let mut mean: Option<(Vector, Matrix, Matrix)> = None;
        for &mode in modes {
            let (forms, mut noise) = map(&frame, mode, &inputs)?;
            let rows = if linearises { forms.len() } else { 0 };
            let jacobian = slopes(&forms, rows, frame.variables.time());
            let draws = jacobian.columns(frame.variables.sources(), frame.variables.draws);
            noise = if noise.is_empty() || !linearises { draws * draws.transpose() } else { noise };
            mean = Some(match mean {
                Some(sum) => (sum.0 + centres(&forms), sum.1 + jacobian, sum.2 + noise),
                None => (centres(&forms), jacobian, noise),
            });
        }
        let ((value, jacobian, noise), count) = (mean?, modes.len() as f64);
        let (a, b) = (jacobian.columns(0, n) / count, jacobian.columns(n, m) / count);
        value.iter().chain(&jacobian).all(|entry| entry.is_finite()).then(|| Tangent {
            value: value / count,
            a,
            b,
            noise: noise / count,
        })
    }

    pub fn drift_in(
        &self,
        at: (f64, &Vector, &Vector),
        modes: &[usize],
        linearises: bool,
    ) -> Option<Tangent> {
        self.mean(at, modes, linearises, &|frame, mode, inputs| {
            let flow = self.dynamics.flow(frame, mode, inputs, &|jump| self.is_small(jump))?;
            let size = if linearises { self.states } else { 0 };
            let mut noise = Matrix::zeros(size, size);
            for column in flow.diffusion.iter().filter(|_| linearises) {
                column
                    .iter()
                    .for_each(|&(i, a)| column.iter().for_each(|&(j, b)| noise[(i, j)] += a.hi * b.hi));
            }
            let mut drift = flow.drift;
            for (form, &bias) in drift.iter_mut().zip(self.bias.iter().flatten()) {
                form.centre = form.centre + Range::point(bias);
            }
            Some((drift, noise))
        })
    }

    pub fn drift(&self, time: f64, x: &Vector, u: &Vector) -> Option<Vector> {
        self.drift_in((time, x, u), &self.modes, false).map(|drift| drift.value)
    }

    pub fn tangent(&self, time: f64, x: &Vector, u: &Vector) -> Option<Tangent> {
        self.drift_in((time, x, u), &self.modes, true)
    }

    pub fn readings(&self, time: f64, x: &Vector) -> Option<Tangent> {
        let map = |frame: &Frame<f64>, _, _: &[Form<f64>]| {
            Some((self.dynamics.readings(frame)?, Matrix::zeros(0, 0)))
        };
        self.mean((time, x, &Vector::zeros(self.inputs())), &self.modes[..1], true, &map)
    }

    /// What the events that are due at `knot` do, if any is.
    pub fn update(&self, knot: &Rational, x: &Vector, u: &Vector) -> Option<Tangent> {
        let n = self.states;
        if !self.updates_at(knot) {
            return Some(Tangent {
                value: x.clone(),
                a: identity(n),
                b: Matrix::zeros(n, u.len()),
                noise: Matrix::zeros(n, n),
            });
        }
        self.mean((to_f64(knot), x, u), &self.modes, true, &|frame, mode, inputs| {
            Some((
                self.dynamics.updated(frame, mode, inputs, &|period| (knot / period).is_int())?,
                Matrix::zeros(0, 0),
            ))
        })
    }

    /// How many Runge–Kutta steps a time needs near a point.
    pub fn substeps(&self, at: (f64, &Vector, &Vector), time: f64) -> Option<usize> {
        let count = (fastest_rate(&self.tangent(at.0, at.1, at.2)?.a) * time).ceil().max(1.0);
        (count <= MAX_SUBSTEPS).then_some(count as usize)
    }

    pub fn flow(&self, (from, time): (f64, f64), x: &Vector, u: &Vector, substeps: usize) -> Option<Vector> {
        let h = time / substeps as f64;
        (0..substeps).try_fold(x.clone(), |x, k| {
            runge_kutta(&|x, time| self.drift(time, x, u), &x, from + k as f64 * h, h)
        })
    }

    /// From just before the events at `knot` to just before those one `step` later.
    pub fn step(
        &self,
        knot: &Rational,
        step: f64,
        x: &Vector,
        u: &Vector,
        substeps: usize,
    ) -> Option<Tangent> {
        let (update, from) = (self.update(knot, x, u)?, to_f64(knot));
        let value = self.flow((from, step), &update.value, u, substeps)?;
        let flow = self.tangent(from + step / 2.0, &((&update.value + &value) / 2.0), u)?.held(step);
        Some(update.then(Tangent { value, ..flow }))
    }
}

/// Gives forms, and the covariance of any noise beside their draws.
type Map<'a> = dyn Fn(&Frame<f64>, usize, &[Form<f64>]) -> Option<(Vec<Form<f64>>, Matrix)> + 'a;
