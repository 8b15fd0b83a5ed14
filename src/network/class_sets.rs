//! The geometry of a run of instances: sets that hold what any one of them would have.

use super::atoms::{Count, not};
use super::instances::{Instances, StateBoxes};
use super::obstacle::Obstacle;
use super::wiring::Connection;
use crate::exact::{Expr, Interval, Node, Rational, Var, int};
use crate::model::{Bounded, Condition, Input, InputValues, Model, Subsystem, Transition};
use crate::sets::{Cover, Set, expanded};
use crate::tasks::{FARTHEST_TAIL, in_standard_draws};

/// The significant bits to which ranges are rounded outward.
pub(super) const BITS: usize = 32;

#[derive(Clone, Copy)]
pub struct ClassSets<'a> {
    pub model: &'a Model,
    pub instances: Instances,
    /// A box with the domain in its interior, which holds every point that a jump can land on.
    pub ambient: &'a [Interval],
}

impl ClassSets<'_> {
    pub fn subsystem(&self) -> &Subsystem {
        &self.model.subsystems[self.model.families[self.instances.family].subsystem]
    }

    /// An instance has not passed this end of a state's domain.
    pub fn wall(self, state: usize, upper: bool) -> Condition {
        let (side, x) = (&self.subsystem().states[state], Expr::var(Var::State(state)));
        Condition::Positive { value: if upper { &side.hi - &x } else { &x - &side.lo }, strict: false }
    }

    /// An instance is in its domain.
    pub fn walls(self) -> Condition {
        Condition::And(
            (0..self.ambient.len()).flat_map(|k| [self.wall(k, false), self.wall(k, true)]).collect(),
        )
    }

    pub fn everywhere(self) -> Cover {
        Cover::boxed(self.ambient)
    }

    pub fn domain(self) -> Cover {
        self.within(&self.everywhere(), &self.walls())
    }

    /// Covers the points of `cover` at which some instance of the run meets the condition.
    pub fn within(self, cover: &Cover, condition: &Condition) -> Cover {
        cover.within(&Set::new(&self.relaxed(condition, true)))
    }

    /// Covers where an instance can be while none of the hazards that one instance can cause happens.
    pub fn avoiding<'a>(self, cover: &Cover, hazards: impl IntoIterator<Item = &'a Count>) -> Cover {
        let binding = hazards
            .into_iter()
            .filter(|hazard| hazard.at_least == 1 && hazard.instances.covers(self.instances));
        binding.fold(cover.clone(), |cover, hazard| self.within(&cover, &not(&hazard.each)))
    }

    /// A condition on states alone, weaker (or else stronger) than each instance's own.
    fn relaxed(self, condition: &Condition, weaker: bool) -> Condition {
        let each = |parts: &[Condition]| parts.iter().map(|part| self.relaxed(part, weaker)).collect();
        match condition {
            Condition::Positive { value, strict } => {
                match self.separated(&self.instances.specialise(self.model, value)) {
                    Some((common, spread)) => {
                        let value = &common + &Expr::number(if weaker { spread.hi } else { spread.lo });
                        Condition::Positive { value, strict: *strict }
                    }
                    None if weaker => Condition::And(Vec::new()),
                    None => Condition::Or(Vec::new()),
                }
            }
            Condition::Not(inner) => Condition::Not(Box::new(self.relaxed(inner, !weaker))),
            Condition::And(parts) => Condition::And(each(parts)),
            Condition::Or(parts) => Condition::Or(each(parts)),
            Condition::Count { .. } => unreachable!("what an atom counts has no count in it"),
        }
    }

    /// The terms that no index changes, and the range of the others.
    fn separated(self, value: &Expr) -> Option<(Expr, Interval)> {
        let zero = Interval::point(Rational::ZERO);
        match value.node() {
            _ if !is_indexed(value) => Some((value.clone(), zero)),
            Node::Add(parts) => parts.iter().try_fold((Expr::zero(), zero), |(common, spread), part| {
                self.separated(part).map(|(a, b)| (&common + &a, &spread + &b))
            }),
            Node::Mul(parts) if parts.len() == 2 && parts[0].as_number().is_some() => {
                let (common, spread) = self.separated(&parts[1])?;
                Some((&parts[0] * &common, spread.scaled(parts[0].as_number()?)))
            }
            _ => {
                let var = |var| {
                    if let Var::State(k) = var { self.ambient[k].clone() } else { self.instances.indices() }
                };
                Some((Expr::zero(), value.range(&var).ok()?))
            }
        }
    }
}

/// Whether an expression has an index, or something else that only networks have.
pub(super) fn is_indexed(expr: &Expr) -> bool {
    expr.any(&|node| matches!(node, Node::Var(Var::Index(_)) | Node::Sum { .. } | Node::Mod(..)))
}

/// Encloses an expression in parameters over a run of instances.
pub(super) fn spread(model: &Model, instances: Instances, expr: &Expr) -> Result<Interval, Obstacle> {
    instances.specialise(model, expr).range(&|_| instances.indices()).map_err(Obstacle::from)
}

/// Ranges that hold the declared ones of every instance of a run.
pub(super) fn outer(
    model: &Model,
    instances: Instances,
    sides: &[Bounded],
) -> Result<Vec<Interval>, Obstacle> {
    let side =
        |side: &Bounded| Ok(spread(model, instances, &side.lo)?.hull(&spread(model, instances, &side.hi)?));
    sides.iter().map(side).collect()
}

/// How far the instances of a family can get.
pub(super) struct Ambient {
    /// The box that `ClassSets::ambient` describes.
    pub sides: Vec<Interval>,
    /// Per jump or event of each mode, a box that holds its shift.
    pub shifts: Vec<Vec<Interval>>,
}

pub(super) fn ambients(model: &Model, connections: &[Connection]) -> Result<Vec<Ambient>, Obstacle> {
    let families = || (0..model.families.len()).map(|family| Instances::whole(model, family));
    let subsystem = |all: Instances| &model.subsystems[model.families[all.family].subsystem];
    let domain = |all| Ok(vec![(all, outer(model, all, &subsystem(all).states)?)]);
    let domains = StateBoxes(families().map(domain).collect::<Result<_, Obstacle>>()?);
    let room = |all: Instances| {
        let disturbances = outer(model, all, &subsystem(all).disturbances)?;
        let domain = &domains.0[all.family][0].1;
        let mut internals = Vec::<Option<Interval>>::new();
        internals.resize(subsystem(all).internals.len(), None);
        for connection in connections.iter().filter(|connection| connection.targets.family == all.family) {
            let received = domains.range(&(&connection.forcing + &connection.rest), connection.targets)?;
            let (value, known) =
                (&connection.own.range(domain) + &received, &mut internals[connection.internal]);
            *known = Some(known.as_ref().map_or(value.clone(), |known| known.hull(&value)));
        }
        let limits = |input: &Input| {
            let values = match &input.values {
                InputValues::Range { lo, hi } => vec![lo, hi],
                InputValues::Finite(values) => values.iter().collect(),
            };
            let ranges = values.into_iter().map(|value| spread(model, all, value));
            ranges.reduce(|a, b| Ok(a?.hull(&b?))).expect("an input has a value")
        };
        let inputs = subsystem(all).inputs.iter().map(limits).collect::<Result<Vec<_>, _>>()?;
        let draws = &subsystem(all).draws;
        let var = |var| match var {
            Var::State(k) => domain[k].clone(),
            Var::Disturbance(k) => disturbances[k].clone(),
            Var::Internal(k) => internals[k].clone().expect("every internal input has a wire"),
            Var::Input(k) => inputs[k].clone(),
            Var::Draw(k) => draws[k].standardised().standard.support(FARTHEST_TAIL),
            Var::Index(_) => all.indices(),
            Var::Parameter(_) | Var::Time => unreachable!("arguments and clocks have replaced these"),
        };
        let margin = |side: &Interval| side + &Interval::unit().scaled(&side.radius().max(int(1)));
        let shift = |shift: &Expr| {
            Ok(all.specialise(model, &in_standard_draws(shift, draws)).range(&var)?.outward(BITS))
        };
        let of_event = |event: &Transition| (0..domain.len()).map(|k| expanded(&event.shift(k))).collect();
        let moves = subsystem(all)
            .modes
            .iter()
            .flat_map(|mode| mode.jumps().map(|jump| jump.shift).chain(mode.events().map(of_event)));
        let shifts: Vec<Vec<_>> =
            moves.map(|each| each.iter().map(shift).collect()).collect::<Result<_, Obstacle>>()?;
        let side = |(k, side): (usize, &Interval)| {
            shifts.iter().fold(margin(side), |room, shift| room.hull(&(side + &shift[k]))).outward(BITS)
        };
        Ok(Ambient { sides: domain.iter().enumerate().map(side).collect(), shifts })
    };
    families().map(room).collect()
}
