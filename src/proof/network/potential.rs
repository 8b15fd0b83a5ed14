//! The barrier exp(Σ V), with one potential V per instance, against a total that must stay below its threshold.

use crate::controller::{Law, Schedule};
use crate::exact::{Expr, Interval, Poly, Rational, Var, ratio, rational};
use crate::model::{Mode, Trigger};
use crate::network::{Instances, Network, Total};
use crate::proof::rejection::{Cause, Rejection, require};
use crate::sets::{Cell, Cover, Set};
use crate::tasks::{Entry, Problem, Value};
use serde::{Deserialize, Serialize};

const MAX_DEGREE: usize = 8;
const MAX_LOOPS: usize = 256;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Potential {
    /// Per mode, in the states.
    pub modes: Vec<Poly>,
    /// g in 𝓗V ≤ κ(g − V), where 𝓗V is the generator of exp(V), divided by exp(V).
    #[serde(with = "rational::text")]
    pub level: Rational,
    /// Per origin, a bound on V there.
    #[serde(with = "rational::texts")]
    pub starts: Vec<Rational>,
}

/// One mode under one law, on a box. Its variables are all `Var::State`: the states, the disturbances,
/// the inputs and the time.
pub struct ClosedLoop {
    pub bounds: Vec<Interval>,
    pub mode: usize,
    pub dynamics: Mode,
}

/// A box, and what V must be at least there. The variables are the states and the instance's index.
pub struct Floor {
    pub cover: Cover,
    pub summand: Expr,
}

/// What a class's potential is held to.
pub struct Demands {
    pub loops: Vec<ClosedLoop>,
    pub floors: Vec<Floor>,
    /// Per origin, boxes of states.
    pub starts: Vec<Vec<Vec<Interval>>>,
    pub initial_modes: Vec<usize>,
    pub states: usize,
    pub modes: usize,
}

impl Demands {
    /// `problem` is the class's own under the plan. Without a schedule, its inputs may be anything.
    /// `None` if it adds nothing to the total.
    pub fn new(
        network: &Network,
        total: &Total,
        class: Instances,
        problem: &Problem,
        schedule: Option<&Schedule>,
    ) -> Result<Option<Self>, Rejection> {
        if !total.runs().iter().any(|run| run.covers(class)) {
            return Ok(None);
        }
        let plant = &problem.plant;
        let mut transitions = plant.modes.iter().flat_map(|mode| &mode.transitions);
        let is_markov = transitions.all(|t| matches!(t.trigger, Trigger::Rate(_))) && plant.draws.is_empty();
        Cause::Unsupported.unless(
            is_markov && problem.sample.is_none() && problem.horizon.is_some(),
            "a potential does not cover guards, ticks, draws, sampling or an infinite horizon",
        )?;
        let stay: Vec<_> =
            problem.tasks.iter().flat_map(|task| &task.stay).map(|cell| &cell.bounds).collect();
        // A run may be read once more where a jump has frozen it.
        let landings = problem.tasks.iter().flat_map(|task| &task.landings);
        let frozen =
            landings.filter(|zone| matches!(&zone.value, Value::Constant(value) if *value < problem.failure));
        let read = stay.iter().copied().chain(frozen.map(|zone| &zone.cell.bounds));
        let read = Cover::union(&read.map(|bounds| Cover::boxed(bounds)).collect::<Vec<_>>());
        let with_index = |sides: Vec<Interval>| Cover::boxed(&[sides, vec![class.indices()]].concat());
        let anywhere = read.hull().map(with_index).unwrap_or_default();
        let floors = match total {
            Total::Count(count) => {
                let counted = network.sets(class).within(&read, &count.each).cells();
                let one = |cell: Cell| {
                    let inside = cell.constraints.iter().map(|g| Set::positive(&in_states(g), false));
                    let cover = with_index(cell.bounds).within(&Set::all(inside));
                    Floor { cover, summand: Expr::number(Rational::ONE) }
                };
                counted
                    .into_iter()
                    .map(one)
                    .chain([Floor { cover: anywhere, summand: Expr::zero() }])
                    .collect()
            }
            Total::Sum { terms, .. } => {
                let own = terms.iter().filter(|(run, _)| run.covers(class)).map(|(_, term)| term.clone());
                let index = Expr::var(Var::State(plant.states.len()));
                let summand = Expr::sum(own).substitute(&|var| (var == Var::Index(0)).then(|| index.clone()));
                vec![Floor { cover: anywhere, summand }]
            }
        };
        let stay = Cover::union(&stay.into_iter().map(|bounds| Cover::boxed(bounds)).collect::<Vec<_>>());
        let boxes = |entry: &Entry| entry.zones.iter().map(|zone| zone.cell.bounds.clone()).collect();
        Ok(Some(Self {
            loops: closed_loops(problem, schedule, &stay.hull().unwrap_or_default())?,
            floors,
            starts: problem.starts.iter().map(boxes).collect(),
            initial_modes: plant.initial_modes.clone(),
            states: plant.states.len(),
            modes: plant.modes.len(),
        }))
    }

    /// That V is at least `scale` times the summand, and that it decays at the `rate` κ.
    pub fn check(&self, potential: &Potential, rate: &Rational, scale: &Rational) -> Result<(), Rejection> {
        let Potential { modes, level, starts } = potential;
        let fits = |poly: &Poly| poly.arity() <= self.states && poly.degree() <= MAX_DEGREE;
        require(
            modes.len() == self.modes && modes.iter().all(fits) && starts.len() == self.starts.len(),
            "a potential has a polynomial of degree at most 8 for each mode, and a level for each start",
        )?;
        let number = |value: &Rational| Expr::number(value.clone());
        let at_most = |cover: &Cover, value: &Expr, most: &Expr, fault: &str| {
            Cause::Composition.unless(cover.within(&Set::positive(&(value - most), true)).is_empty(), fault)
        };
        for (Floor { cover, summand }, poly) in
            self.floors.iter().flat_map(|floor| modes.iter().map(move |poly| (floor, poly)))
        {
            at_most(
                cover,
                &(&number(scale) * summand),
                &in_states(poly),
                "its potential is not above its summand",
            )?;
        }
        for (bounds, most) in
            self.starts.iter().zip(starts).flat_map(|(boxes, most)| boxes.iter().map(move |b| (b, most)))
        {
            for &mode in &self.initial_modes {
                at_most(
                    &Cover::boxed(bounds),
                    &in_states(&modes[mode]),
                    &number(most),
                    "its potential starts too high",
                )?;
            }
        }
        for ClosedLoop { bounds, mode, dynamics } in &self.loops {
            let (cover, here) = (Cover::boxed(bounds), in_states(&modes[*mode]));
            let mut terms = flow_terms(&modes[*mode], dynamics);
            for transition in &dynamics.transitions {
                let Trigger::Rate(frequency) = &transition.trigger else {
                    unreachable!("`new` refuses the others")
                };
                let after = |k: usize| transition.next[k].clone().unwrap_or_else(|| Expr::var(Var::State(k)));
                let rise = &Expr::from_poly(&modes[transition.mode.unwrap_or(*mode)], &after) - &here;
                // Up to 1, exp(Δ) − 1 ≤ Δ + ¾Δ².
                at_most(&cover, &rise, &number(&Rational::ONE), "its potential can jump by more than 1")?;
                terms.push(frequency * &(&rise + &(&number(&ratio(3, 4)) * &rise.pow(2))));
            }
            let allowed = &number(rate) * &(&number(level) - &here);
            at_most(&cover, &Expr::sum(terms), &allowed, "its potential is not proved to decay")?;
        }
        Ok(())
    }
}

fn in_states(poly: &Poly) -> Expr {
    Expr::from_poly(poly, &|k| Expr::var(Var::State(k)))
}

/// The terms of ∇V·f + ½ Σ (σᵀ∇²Vσ + (σ·∇V)²).
fn flow_terms(potential: &Poly, dynamics: &Mode) -> Vec<Expr> {
    let along = |poly: &Poly, vector: &[Expr]| {
        Expr::sum(vector.iter().enumerate().map(|(k, entry)| entry * &in_states(&poly.derivative(k))))
    };
    let spread = |noise: &Vec<Expr>| {
        let bend = noise.iter().enumerate().map(|(k, entry)| entry * &along(&potential.derivative(k), noise));
        &Expr::number(ratio(1, 2)) * &Expr::sum(bend.chain([along(potential, noise).pow(2)]))
    };
    dynamics.diffusion.iter().map(spread).chain([along(potential, &dynamics.drift)]).collect()
}

/// Each mode under each law that the schedule ever applies on the box. A local proof has validated the laws.
fn closed_loops(
    problem: &Problem,
    schedule: Option<&Schedule>,
    stay: &[Interval],
) -> Result<Vec<ClosedLoop>, Rejection> {
    let (plant, states) = (&problem.plant, stay.len());
    let laws: Vec<(usize, Option<&Law>)> = match schedule {
        Some(stages) => stages.iter().flat_map(|stage| stage.modes.iter().map(Some).enumerate()).collect(),
        None => (0..plant.modes.len()).map(|mode| (mode, None)).collect(),
    };
    let others = plant.disturbances.iter().map(|(_, range)| range.clone());
    let inputs = plant.inputs.iter().map(|(_, limits)| limits.hull());
    let time = Interval::new(Rational::ZERO, problem.horizon.clone().unwrap_or_default());
    let bounds: Vec<_> = stay.iter().cloned().chain(others).chain(inputs).chain([time]).collect();
    let (mut pending, mut loops) =
        (Vec::from_iter(laws.into_iter().map(|law| (law, bounds.clone()))), Vec::new());
    while let Some(((mode, law), bounds)) = pending.pop() {
        match law {
            Some(Law::Split { state, at, below, above }) => {
                let side = &bounds[*state];
                for (law, part) in [
                    (below, Interval::new(side.lo.clone(), at.clone())),
                    (above, Interval::new(at.clone(), side.hi.clone())),
                ] {
                    let mut bounds = bounds.clone();
                    if let Some(part) = part.intersect(side) {
                        bounds[*state] = part;
                        pending.push(((mode, Some(law)), bounds));
                    }
                }
            }
            _ => {
                let read = |k: usize| Expr::var(Var::State(if k < states { k } else { bounds.len() - 1 }));
                let applied = |k: usize| {
                    let Some(Law::Inputs(inputs)) = law else {
                        return Expr::var(Var::State(states + plant.disturbances.len() + k));
                    };
                    let Interval { lo, hi } = plant.inputs[k].1.hull();
                    Expr::minimum(
                        Expr::maximum(Expr::from_poly(&inputs[k], &read), Expr::number(lo)),
                        Expr::number(hi),
                    )
                };
                let dynamics = plant.modes[mode].map(&|expr| {
                    expr.substitute(&|var| match var {
                        Var::Input(k) => Some(applied(k)),
                        Var::Disturbance(k) => Some(Expr::var(Var::State(states + k))),
                        _ => None,
                    })
                });
                if !loops.iter().any(|known: &ClosedLoop| {
                    (known.mode, &known.bounds, &known.dynamics) == (mode, &bounds, &dynamics)
                }) {
                    loops.push(ClosedLoop { bounds, mode, dynamics });
                }
                Cause::Limit.unless(loops.len() <= MAX_LOOPS, "a potential covers at most 256 laws")?;
            }
        }
    }
    Ok(loops)
}
