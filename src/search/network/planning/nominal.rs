//! The network without noise, with one instance standing for many. It suggests centres, boxes and gains.

use super::configurations::Configuration;
use crate::exact::{Expr, Node, Rational, Var, int};
use crate::float::{ends, to_f64};
use crate::model::{Bounded, InputValues};
use crate::network::{Instances, Network, Plan};
use crate::search::control::{Formula, Point};
use crate::search::network::settings::{NOMINAL_HORIZONS, NOMINAL_STEPS};
use crate::sets::Cover;
use nalgebra::{DMatrix, DVector};

/// The squared gain that stands for an unstable instance's.
pub const UNSTABLE: f64 = 1e9;

/// The instance in the middle of a run, with its modes averaged. Its disturbances are what its
/// internal inputs get from other instances.
struct Typical {
    drift: Vec<Formula>,
    variance: Vec<Formula>,
    /// Per internal input, in the states of all families, one after the other.
    wires: Vec<Formula>,
    inputs: Vec<(f64, f64)>,
}

impl Typical {
    fn new(network: &Network, run: Instances) -> Self {
        let start = run.start + (run.end - run.start) / 2;
        let (one, subsystem) = (Instances { start, end: start + 1, ..run }, network.subsystem(run.family));
        let connections: Vec<_> = network.connections_into(one).map(|(_, connection)| connection).collect();
        let middle = |Bounded { lo, hi, .. }: &Bounded| &(lo + hi) * &Expr::number(Rational::ONE / int(2));
        let formula = |expr: Expr| {
            let filled = expr.substitute(&|var| match var {
                Var::Disturbance(k) => Some(middle(&subsystem.disturbances[k])),
                Var::Internal(k) => Some(&connections[k].known() + &Expr::var(Var::Disturbance(k))),
                _ => None,
            });
            Formula::new(&mean_field(network, &one.specialise(network.model, &filled)))
        };
        // A jump counts by its mean in the drift, and by its square in the variance.
        let moment = |state: usize, power: u32| {
            let terms = subsystem.modes.iter().flat_map(|mode| {
                let smooth = match power {
                    1 => mode.drift[state].clone(),
                    _ => Expr::sum(mode.diffusion.iter().map(|noise| noise[state].pow(2))),
                };
                mode.jumps().map(move |jump| &jump.rate * &jump.shift[state].pow(power)).chain([smooth])
            });
            formula(&Expr::sum(terms) * &Expr::number(Rational::ONE / Rational::from(subsystem.modes.len())))
        };
        let constant =
            |expr: &Expr| formula(expr.clone()).at(&Point { state: &[], input: &[], disturbance: &[] });
        let limits = |values: &InputValues| match values {
            InputValues::Range { lo, hi } => (constant(lo), constant(hi)),
            InputValues::Finite(values) => {
                values.iter().map(constant).fold((f64::MAX, f64::MIN), |(lo, hi), x| (lo.min(x), hi.max(x)))
            }
        };
        Self {
            drift: (0..subsystem.states.len()).map(|state| moment(state, 1)).collect(),
            variance: (0..subsystem.states.len()).map(|state| moment(state, 2)).collect(),
            wires: connections
                .iter()
                .map(|connection| {
                    Formula::new(&mean_field(network, &one.specialise(network.model, &connection.rest)))
                })
                .collect(),
            inputs: subsystem.inputs.iter().map(|input| limits(&input.values)).collect(),
        }
    }

    fn received(&self, everyone: &[f64]) -> Vec<f64> {
        self.wires
            .iter()
            .map(|wire| wire.at(&Point { state: everyone, input: &[], disturbance: &[] }))
            .collect()
    }

    fn drift(&self, state: &[f64], input: &[f64], disturbance: &[f64]) -> DVector<f64> {
        DVector::from_iterator(
            state.len(),
            self.drift.iter().map(|term| term.at(&Point { state, input, disturbance })),
        )
    }
}

/// Lets all instances of a family be in the same state.
fn mean_field(network: &Network, expr: &Expr) -> Expr {
    expr.rewrite(&mut |part| match part.node() {
        Node::Member { family, state, .. } => {
            let before: usize = (0..*family).map(|earlier| network.subsystem(earlier).states.len()).sum();
            Some(Expr::var(Var::State(before + state)))
        }
        Node::Sum { level, start, end, body } => {
            let middle = &(&(start + end) - &Expr::number(int(1))) * &Expr::number(Rational::ONE / int(2));
            let term = body.substitute(&|var| (var == Var::Index(*level)).then(|| middle.clone()));
            Some(mean_field(network, &(&(end - start) * &term)))
        }
        _ => None,
    })
}

/// One family's part of the picture. Each list is per state.
pub struct Trajectory {
    /// Where it comes to rest, or is held.
    pub centre: Vec<f64>,
    /// Holds its start and its path up to the horizon.
    pub visited: Vec<(f64, f64)>,
    /// Around the set in which it should be.
    pub bounds: Vec<(f64, f64)>,
    start: Vec<(f64, f64)>,
}

/// How one instance responds near its centre.
pub struct Response {
    /// Per state and internal input, the largest ratio of their energies.
    pub gains: DMatrix<f64>,
    /// Per state, about the integral over time of its squared deviation, with calm neighbours.
    pub energy: Vec<f64>,
}

pub struct Nominal<'a> {
    network: &'a Network<'a>,
    /// Per family.
    pub trajectories: Vec<Trajectory>,
}

impl<'a> Nominal<'a> {
    /// A family with inputs is taken to be steered to the middle of its place in `held`.
    pub fn new(network: &'a Network<'a>, start: &Configuration, held: &Configuration) -> Self {
        let trajectory = |all: Instances| {
            let sides = |cover: &Cover| sides(network, all, cover);
            let (start, held) = (start.place(all.family), held.place(all.family));
            let near: Vec<_> = held.closure().parts().filter(|part| part.meets(&start)).collect();
            let (start, bounds) =
                (sides(&start), sides(&if near.is_empty() { held } else { Cover::union(&near) }));
            let steered = !network.subsystem(all.family).inputs.is_empty();
            // Nothing draws a family away from its start unless the plan gives it a smaller place.
            let placed = bounds != sides(&network.sets(all).domain());
            let centre = if steered && placed { middles(&bounds) } else { middles(&start) };
            Trajectory { centre, visited: start.clone(), bounds, start }
        };
        let mut nominal = Self { network, trajectories: network.families().map(trajectory).collect() };
        nominal.settle();
        nominal
    }

    fn everyone(&self) -> Vec<f64> {
        self.trajectories.iter().flat_map(|trajectory| trajectory.centre.iter().copied()).collect()
    }

    fn settle(&mut self) {
        let typicals: Vec<_> = self.network.families().map(|all| Typical::new(self.network, all)).collect();
        let dt = to_f64(&self.network.end()) / NOMINAL_STEPS as f64;
        for step in 0..NOMINAL_STEPS * NOMINAL_HORIZONS {
            let everyone = self.everyone();
            for (trajectory, typical) in self.trajectories.iter_mut().zip(&typicals) {
                let free = typical.inputs.is_empty();
                let drift =
                    free.then(|| typical.drift(&trajectory.centre, &[], &typical.received(&everyone)));
                for (k, (x, &(lo, hi))) in trajectory.centre.iter_mut().zip(&trajectory.bounds).enumerate() {
                    // Short steps keep a stiff plant from swinging.
                    let limit = (hi - lo) / 100.0;
                    *x = (*x + drift.as_ref().map_or(0.0, |drift| drift[k] * dt).max(-limit).min(limit))
                        .max(lo)
                        .min(hi);
                    let (low, high) = trajectory.start[k];
                    if step < NOMINAL_STEPS && (free || high < lo || hi < low) {
                        trajectory.visited[k] =
                            (trajectory.visited[k].0.min(*x), trajectory.visited[k].1.max(*x));
                    }
                }
            }
        }
        for trajectory in &mut self.trajectories {
            if trajectory.centre.iter().zip(&trajectory.bounds).any(|(x, (lo, hi))| x <= lo || x >= hi) {
                trajectory.centre = middles(&trajectory.start);
            }
        }
    }

    /// Times before a plan's end at which its goal may be easier to meet, the likeliest first: while the
    /// families without inputs pass through their places, or else before any leaves its domain.
    pub fn arrivals(&self, plan: &Plan) -> Vec<f64> {
        let network = self.network;
        let typicals: Vec<_> = network.families().map(|all| Typical::new(network, all)).collect();
        let domains: Vec<_> =
            network.families().map(|all| sides(network, all, &network.sets(all).domain())).collect();
        let mut states: Vec<_> =
            self.trajectories.iter().map(|trajectory| middles(&trajectory.start)).collect();
        let end = plan.steps.last().map_or(0.0, |last| to_f64(&last.until));
        let within =
            |x: &[f64], sides: &[(f64, f64)]| x.iter().zip(sides).all(|(x, (lo, hi))| (lo..=hi).contains(&x));
        let (steps, mut placed, mut exit) = (NOMINAL_STEPS * NOMINAL_HORIZONS, Vec::new(), end);
        for time in (0..steps).map(|step| end * step as f64 / steps as f64) {
            if !states.iter().zip(&domains).all(|(x, domain)| within(x, domain)) {
                exit = time;
                break;
            }
            let mut families = states.iter().zip(&self.trajectories).zip(&typicals);
            placed.extend(
                families
                    .all(|((x, own), typical)| !typical.inputs.is_empty() || within(x, &own.bounds))
                    .then_some(time),
            );
            let everyone = states.concat();
            for (x, typical) in states.iter_mut().zip(&typicals) {
                let drift = typical.drift(x, &middles(&typical.inputs), &typical.received(&everyone));
                x.iter_mut().zip(&drift).for_each(|(x, drift)| *x += drift * end / steps as f64);
            }
        }
        let (from, until) =
            placed.first().zip(placed.last()).map_or((0.0, exit), |(from, until)| (*from, *until));
        [0.5, 0.75, 0.25].map(|part| from + part * (until - from)).into()
    }

    pub fn response(&self, run: Instances) -> Response {
        let (typical, trajectory) = (Typical::new(self.network, run), &self.trajectories[run.family]);
        let (x, u, w) = (&trajectory.centre, middles(&typical.inputs), typical.received(&self.everyone()));
        let reach: Vec<f64> =
            trajectory.bounds.iter().map(|(lo, hi)| ((hi - lo) / 4.0).max(f64::EPSILON)).collect();
        let secant = |at: &[f64], k: usize, step: f64, drift: &dyn Fn(&[f64]) -> DVector<f64>| {
            let moved = |by: f64| drift(&[&at[..k], &[at[k] + by], &at[k + 1..]].concat());
            (moved(step) - moved(-step)) / (2.0 * step)
        };
        let (mut slopes, mut connections) =
            (DMatrix::zeros(x.len(), x.len()), DMatrix::zeros(x.len(), w.len()));
        for (k, &step) in reach.iter().enumerate() {
            slopes.set_column(k, &secant(x, k, step, &|x| typical.drift(x, &u, &w)));
        }
        for (k, value) in w.iter().enumerate() {
            connections
                .set_column(k, &secant(&w, k, 1e-4 * (1.0 + value.abs()), &|w| typical.drift(x, &u, w)));
        }
        // An input damps as if it saturated at `reach`, and enough to tame what it is there for.
        let mut damping = 0.0f64;
        for (k, (lo, hi)) in typical.inputs.iter().enumerate().filter(|(_, (lo, hi))| lo < hi) {
            let push = secant(&u, k, (hi - lo) / 2.0, &|u| typical.drift(x, u, &w)) * ((hi - lo) / 2.0);
            damping =
                push.iter().zip(&reach).fold(damping, |most, (push, reach)| most.max(push.abs() / reach));
        }
        slopes -= DMatrix::identity(x.len(), x.len()) * damping;
        let decay = decay_rate(&slopes);
        let horizon = to_f64(&self.network.end());
        let memory = if decay > 0.0 { horizon.min(0.5 / decay) } else { horizon };
        let energy = |(k, (lo, hi)): (usize, &(f64, f64))| {
            let noise = typical.variance[k].at(&Point { state: x, input: &u, disturbance: &w });
            ((lo - x[k]).abs().max((hi - x[k]).abs()).powi(2) + noise * horizon) * memory
        };
        Response {
            gains: peak_gains(&slopes, &connections, decay),
            energy: trajectory.start.iter().enumerate().map(energy).collect(),
        }
    }
}

fn sides(network: &Network, all: Instances, cover: &Cover) -> Vec<(f64, f64)> {
    cover.hull().unwrap_or_else(|| network.sets(all).ambient.to_vec()).iter().map(ends).collect()
}

fn middles(sides: &[(f64, f64)]) -> Vec<f64> {
    sides.iter().map(|(lo, hi)| (lo + hi) / 2.0).collect()
}

/// How fast the slowest motion of x' = Ax dies out.
fn decay_rate(slopes: &DMatrix<f64>) -> f64 {
    let schur = slopes.clone().try_schur(1e-12, 1000);
    schur
        .map_or(0.0, |schur| schur.complex_eigenvalues().iter().map(|root| -root.re).fold(f64::MAX, f64::min))
}

/// The squared peaks over frequency of the entries of (iω − A)⁻¹B.
fn peak_gains(slopes: &DMatrix<f64>, connections: &DMatrix<f64>, decay: f64) -> DMatrix<f64> {
    let unstable = DMatrix::from_element(connections.nrows(), connections.ncols(), UNSTABLE);
    if decay <= 0.0 {
        return unstable;
    }
    let at = |frequency: f64| {
        // (iω − A)⁻¹ = −(A + iω)(A² + ω²)⁻¹.
        let squared = slopes * slopes + DMatrix::identity(slopes.nrows(), slopes.nrows()) * frequency.powi(2);
        let Some(common) = squared.lu().solve(connections) else { return unstable.clone() };
        (slopes * &common).zip_map(&common, |real, imaginary| real.powi(2) + (frequency * imaginary).powi(2))
    };
    (-8..60).map(|k| at(decay * 1.15f64.powi(k))).fold(at(0.0), |peaks, gains| peaks.sup(&gains))
}
