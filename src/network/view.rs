//! The model in the coordinates that a proof chooses. The change is exact: paths correspond one to one.

use super::atoms::sole_member;
use super::obstacle::Obstacle;
use super::totals::branches;
use super::wiring::{fixed_count, in_indices};
use crate::exact::{Expr, Node, Poly, Rational, Var};
use crate::model::{Bounded, Condition, Construct, Model, Subsystem};
use crate::sets::expanded;
use serde::{Deserialize, Serialize};

pub const MAX_PIECES: u64 = 256;
const MAX_OFFSET_DEGREE: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coordinates {
    /// Per family, what is subtracted from each state and then from each internal input: a polynomial
    /// in the instance's index and then its parameters. Those left out are 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub offsets: Vec<Vec<Poly>>,
    /// Regions are judged on this many runs of each family, one at a time.
    pub pieces: u64,
}

pub struct View {
    /// With one subsystem per family.
    pub model: Model,
    /// `None` for a proof of format 1, which also encloses sliding sums loosely and ignores ties of the start.
    pub(super) pieces: Option<u64>,
    has_clock: bool,
    /// Per region, whether it reads the time.
    pub(super) timed_regions: Vec<bool>,
}

impl View {
    pub fn new(model: &Model, coordinates: Option<&Coordinates>) -> Result<Self, Obstacle> {
        let has_clock = model.uses(Construct::Time);
        let is_timed =
            |condition: &Condition| condition.expressions().iter().any(|expr| expr.uses(Var::Time));
        let timed_regions = model.regions.iter().map(|region| is_timed(&region.condition)).collect();
        let mut model = model.clone();
        model.subsystems =
            model.families.iter().map(|family| model.subsystems[family.subsystem].clone()).collect();
        model.families.iter_mut().enumerate().for_each(|(k, family)| family.subsystem = k);
        if let Some(Coordinates { offsets, pieces }) = coordinates {
            if *pieces > MAX_PIECES || offsets.len() > model.families.len() {
                return Err(Obstacle::Malformed(
                    "the coordinates have more than 256 pieces, or offsets for too many families".into(),
                ));
            }
            for (family, offsets) in offsets.iter().enumerate().filter(|(_, offsets)| !offsets.is_empty()) {
                shift(&mut model, family, offsets)?;
            }
            map_network(&mut model, &|expr, _| counted_from_the_start(expr));
            model.regions.iter_mut().for_each(|region| split_kinks(&mut region.condition));
        }
        if has_clock {
            add_clocks(&mut model)?;
        }
        Ok(Self { model, pieces: coordinates.map(|chosen| chosen.pieces), has_clock, timed_regions })
    }

    /// The state of a family that is the time, if the model reads it.
    pub fn clock(&self, family: usize) -> Option<usize> {
        self.has_clock.then(|| self.model.subsystems[family].states.len() - 1)
    }
}

/// Where an expression of the network stands.
#[derive(Clone, Copy)]
enum Place {
    /// In a wire into this family.
    Wire(usize),
    /// In a region, with the family that is counted there.
    Region(Option<usize>),
}

fn map_network(model: &mut Model, map: &dyn Fn(&Expr, Place) -> Expr) {
    fn visit(condition: &mut Condition, counted: Option<usize>, map: &dyn Fn(&Expr, Place) -> Expr) {
        match condition {
            Condition::Positive { value, .. } => *value = map(value, Place::Region(counted)),
            Condition::Not(inner) => visit(inner, counted, map),
            Condition::And(parts) | Condition::Or(parts) => {
                parts.iter_mut().for_each(|part| visit(part, counted, map))
            }
            Condition::Count { family, each, .. } => visit(each, Some(*family), map),
        }
    }
    model.regions.iter_mut().for_each(|region| visit(&mut region.condition, None, map));
    for (k, family) in model.families.iter_mut().enumerate() {
        family.wires.iter_mut().flatten().for_each(|wire| wire.value = map(&wire.value, Place::Wire(k)));
    }
}

fn map_dynamics(subsystem: &mut Subsystem, map: &dyn Fn(&Expr) -> Expr) {
    subsystem.modes.iter_mut().for_each(|mode| *mode = mode.map(map));
    subsystem.sensors.iter_mut().for_each(|sensor| *sensor = sensor.map(map));
}

/// Gives each sum of fixed length constant ends, so that interval arithmetic sees how short it is.
fn counted_from_the_start(expr: &Expr) -> Expr {
    expr.rewrite(&mut |part| {
        let Node::Sum { level, start, end, body } = part.node() else { return None };
        let is_shadowed = body.any(&|node| matches!(node, Node::Sum { level: inner, .. } if inner == level));
        let count = fixed_count(start, end).filter(|_| start.as_number().is_none() && !is_shadowed)?;
        let body = body.substitute(&|var| (var == Var::Index(*level)).then(|| start + &Expr::var(var)));
        let (start, end, body) = (Expr::zero(), Expr::number(count), counted_from_the_start(&body));
        Some(Expr::new(Node::Sum { level: *level, start, end, body }))
    })
}

/// Writes `abs(x − target) <= 1` and the like as several comparisons, in which what differs between instances
/// is a term of its own.
fn split_kinks(condition: &mut Condition) {
    match condition {
        Condition::Positive { value, strict } => {
            let differs = value.any(&|node| matches!(node, Node::Var(Var::Index(0) | Var::Parameter(_))));
            let positive = |value: Expr| Condition::Positive { value, strict: *strict };
            let (largest, least) = (branches(value), branches(&-&*value));
            if differs && least.len() > 1 {
                *condition = Condition::And(least.iter().map(|case| positive(-case)).collect());
            } else if differs && largest.len() > 1 {
                *condition = Condition::Or(largest.into_iter().map(positive).collect());
            }
        }
        Condition::Not(inner) | Condition::Count { each: inner, .. } => split_kinks(inner),
        Condition::And(parts) | Condition::Or(parts) => parts.iter_mut().for_each(split_kinks),
    }
}

/// Multiplies out at every depth, so that offsets cancel.
fn simplified(expr: &Expr) -> Expr {
    expanded(&expr.rewrite(&mut |part| match part.node() {
        Node::Call(func, argument) => Some(Expr::call(*func, simplified(argument))),
        Node::Min(a, b) => Some(Expr::minimum(simplified(a), simplified(b))),
        Node::Max(a, b) => Some(Expr::maximum(simplified(a), simplified(b))),
        Node::Sum { level, start, end, body } => Some(Expr::new(Node::Sum {
            level: *level,
            start: start.clone(),
            end: end.clone(),
            body: simplified(body),
        })),
        _ => None,
    }))
}

/// Measures a family's states and internal inputs from their offsets. The index becomes a last parameter,
/// and replaces the parameters that are affine in it.
fn shift(model: &mut Model, family: usize, offsets: &[Poly]) -> Result<(), Obstacle> {
    let (subsystem, arguments) = (&mut model.subsystems[family], model.families[family].arguments.clone());
    let (states, index) = (subsystem.states.len(), Expr::var(Var::Parameter(arguments.len())));
    let fits = |offset: &Poly| offset.arity() <= arguments.len() + 1 && offset.degree() <= MAX_OFFSET_DEGREE;
    let has_sum = |argument: &Expr| argument.any(&|node| matches!(node, Node::Sum { .. }));
    if offsets.len() > states + subsystem.internals.len()
        || !offsets.iter().all(fits)
        || arguments.iter().any(has_sum)
    {
        return Err(Obstacle::Malformed("an offset does not fit its family".into()));
    }
    // A law would read the shifted state, which the controller does not have.
    if !subsystem.inputs.is_empty() && offsets.iter().take(states).any(|offset| !offset.is_zero()) {
        return Err(Obstacle::Malformed("a family with inputs can have no offsets".into()));
    }
    let at =
        |expr: &Expr, index: &Expr| expr.substitute(&|var| (var == Var::Index(0)).then(|| index.clone()));
    let is_affine = |k: usize| in_indices(&arguments[k]).is_some_and(|poly| poly.degree() <= 1);
    let parameter =
        |k: usize| if is_affine(k) { at(&arguments[k], &index) } else { Expr::var(Var::Parameter(k)) };
    let offset_with = |position: usize, index: &Expr, parameter: &dyn Fn(usize) -> Expr| {
        let variable = |k: usize| k.checked_sub(1).map_or_else(|| index.clone(), parameter);
        offsets.get(position).map_or_else(Expr::zero, |offset| Expr::from_poly(offset, &variable))
    };
    let own = |position: usize| offset_with(position, &index, &parameter);
    let of = |position: usize, index: &Expr| offset_with(position, index, &|k| at(&arguments[k], index));
    let inside = |expr: &Expr| {
        expr.substitute(&|var| match var {
            Var::State(k) => Some(&Expr::var(var) + &own(k)),
            Var::Internal(k) => Some(&Expr::var(var) + &own(states + k)),
            Var::Parameter(k) => Some(parameter(k)),
            _ => None,
        })
    };
    map_dynamics(subsystem, &|expr| simplified(&inside(expr)));
    for (k, state) in subsystem.states.iter_mut().enumerate() {
        [&mut state.lo, &mut state.hi]
            .into_iter()
            .for_each(|end| *end = simplified(&(&inside(end) - &own(k))));
        let transitions = subsystem.modes.iter_mut().flat_map(|mode| &mut mode.transitions);
        let before = Expr::var(Var::State(k));
        for next in transitions.flat_map(|transition| &mut transition.next[k]) {
            *next = &before + &simplified(&(&(&*next - &own(k)) - &before));
        }
    }
    subsystem.parameters.push("the index".into());
    let members = &mut model.families[family];
    members.arguments.push(Expr::var(Var::Index(0)));
    for (k, wires) in members.wires.iter_mut().enumerate() {
        wires
            .iter_mut()
            .for_each(|wire| wire.value = &wire.value - &of(states + k, &Expr::var(Var::Index(0))));
    }
    map_network(model, &|expr, place| {
        let is_counted = matches!(place, Place::Region(Some(counted)) if counted == family);
        let moved = expr.rewrite(&mut |part| match part.node() {
            Node::Member { family: read, index, state } if *read == family => Some(part + &of(*state, index)),
            Node::Var(Var::State(k)) if is_counted => Some(part + &of(*k, &Expr::var(Var::Index(0)))),
            Node::Var(Var::Parameter(k)) if is_counted => Some(arguments[*k].clone()),
            _ => None,
        });
        if moved != *expr || matches!(place, Place::Wire(fed) if fed == family) {
            simplified(&moved)
        } else {
            moved
        }
    });
    Ok(())
}

/// Gives every subsystem the time as a last state. Wires keep `Var::Time`.
fn add_clocks(model: &mut Model) -> Result<(), Obstacle> {
    let horizon = model.spec.horizon.clone();
    let horizon = horizon
        .ok_or_else(|| Obstacle::Unsupported("a model that reads the time needs a finite horizon".into()))?;
    let clocks: Vec<usize> = model.subsystems.iter().map(|subsystem| subsystem.states.len()).collect();
    let timed = |expr: &Expr, clock: &Expr| expr.substitute(&|var| (var == Var::Time).then(|| clock.clone()));
    for (subsystem, &clock) in model.subsystems.iter_mut().zip(&clocks) {
        map_dynamics(subsystem, &|expr| timed(expr, &Expr::var(Var::State(clock))));
        let (lo, hi) = (Expr::zero(), Expr::number(horizon.clone()));
        subsystem.states.push(Bounded { name: "time".into(), span: subsystem.span, lo, hi });
        for mode in &mut subsystem.modes {
            mode.drift.push(Expr::number(Rational::ONE));
            mode.diffusion.iter_mut().for_each(|noise| noise.push(Expr::zero()));
            mode.transitions.iter_mut().for_each(|transition| transition.next.push(None));
        }
    }
    let first = (0, model.families[0].first);
    map_network(model, &|expr, place| match place {
        Place::Wire(_) => expr.clone(),
        Place::Region(Some(family)) => timed(expr, &Expr::var(Var::State(clocks[family]))),
        // All clocks agree. That of the instance which is spoken of keeps the condition its own.
        Place::Region(None) => {
            let (family, index) = sole_member(expr).map_or(first, |one| (one.family, one.start));
            timed(
                expr,
                &Expr::new(Node::Member { family, index: Expr::number(index.into()), state: clocks[family] }),
            )
        }
    });
    Ok(())
}
