//! The faces of its domain that an instance cannot cross, whatever its neighbours do.
//!
//! [`Plant::seals`] takes a wire to stay in its range, but that is known only while every instance is in
//! its domain. Instances that cross together need the wires to leave their ranges no faster than the
//! instances leave their boxes. Of an interval's operations, only a root or power of something that is 0 on the
//! whole box fails to do that.

use super::Network;
use super::instances::{Instances, StateBoxes};
use super::wiring::{Connection, has_members};
use crate::exact::{Expr, Func, Interval, Node, Rational, Var, rational};
use crate::model::Trigger;
use crate::sets::expanded;
use crate::tasks::Plant;

/// A root that stays below 2 to this power counts as 0.
const LEAST_ROOT: i64 = -64;

/// A state, and whether the end of its domain is the upper one.
pub(super) type Face = (usize, bool);

impl Network<'_> {
    /// The faces that an instance of a class may cross without a jump. `boxes` gave the plant its wires.
    pub(super) fn open_faces(&self, class: Instances, plant: &Plant, boxes: &StateBoxes) -> Vec<Face> {
        let subsystem = self.subsystem(class.family);
        let is_sealed = |&(state, upper): &Face| {
            let side = &subsystem.states[state];
            let end = class.specialise(self.model, if upper { &side.hi } else { &side.lo });
            let reads = |expr: &Expr, connection: &Connection| {
                let on_face = expr.substitute(&|var| (var == Var::State(state)).then(|| end.clone()));
                has_members(&connection.rest) && expanded(&on_face).uses(Var::Internal(connection.internal))
            };
            let may_push = |connection: &Connection| {
                let wire = Var::Internal(connection.internal);
                let is_root =
                    |node: &Node| matches!(node, Node::Call(Func::Sqrt | Func::Log, base) if base.uses(wire));
                subsystem.modes.iter().any(|mode| {
                    has_members(&connection.rest) && mode.drift[state].any(&is_root)
                        || mode.diffusion.iter().any(|noise| reads(&noise[state], connection))
                        || reads(&mode.drift[state], connection) && !is_lipschitz(connection, class, boxes)
                })
            };
            end.as_number().is_some_and(|at| plant.seals(state, at, upper))
                && !self.connections_into(class).any(|(_, connection)| may_push(connection))
        };
        let faces = (0..subsystem.states.len()).flat_map(|state| [(state, false), (state, true)]);
        faces.filter(|face| !is_sealed(face)).collect()
    }

    /// Whether no instance can ever leave its domain.
    pub(super) fn is_confined(&self) -> bool {
        let domain = |all| vec![(all, self.sets(all).domain().hull().unwrap_or_default())];
        let domains = StateBoxes(self.families().map(domain).collect());
        self.families().all(|all| {
            let mut transitions = self.subsystem(all.family).modes.iter().flat_map(|mode| &mode.transitions);
            transitions.all(|t| matches!(t.trigger, Trigger::Rate(_)) && t.next.iter().all(Option::is_none))
                && (self.coupled(all, &domains, None, &[], 2))
                    .is_ok_and(|coupled| self.open_faces(all, &coupled.plant, &domains).is_empty())
        })
    }
}

/// Whether a wire's distance from its range is at most a multiple of the sources' distance from their
/// boxes. It is if the range stays the same when each root is allowed to be a little above 0.
fn is_lipschitz(connection: &Connection, class: Instances, boxes: &StateBoxes) -> bool {
    fn raised(expr: &Expr, roots: &mut usize) -> Expr {
        expr.rewrite(&mut |part| {
            let Node::Call(func, argument) = part.node() else { return None };
            let is_root = (*func == Func::Sqrt || part.as_power().is_some()) && has_members(argument);
            is_root.then(|| {
                let root = Expr::call(*func, raised(argument, roots));
                *roots += 1;
                Expr::maximum(root, Expr::var(Var::Disturbance(*roots)))
            })
        })
    }
    let fed = connection.targets.intersect(class).unwrap_or(class);
    let little = Interval::new(Rational::ZERO, rational::power_of_two(LEAST_ROOT));
    let var = |var| if matches!(var, Var::Disturbance(_)) { little.clone() } else { fed.indices() };
    let member = |family, indices: &Interval, state| boxes.state(family, indices, state);
    let range = |expr: &Expr| expr.range_with_members(&var, &member).ok();
    range(&connection.rest)
        .zip(range(&raised(&connection.rest, &mut 0)))
        .is_some_and(|(plain, wide)| plain.covers(&wide))
}
