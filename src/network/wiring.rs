//! Wires, each split into what the instance that it feeds knows by itself and what comes from others.

use super::class_sets::is_indexed;
use super::instances::Instances;
use super::view::View;
use crate::diagnostics::Span;
use crate::exact::{Expr, Node, Poly, Rational, Var, int};
use crate::model::Wire;

/// One `connect` line. Its value is `own + forcing + rest`.
#[derive(Clone, Debug)]
pub struct Connection {
    pub span: Span,
    pub targets: Instances,
    pub internal: usize,
    /// In the states of the instance that is fed. Diffusive coupling damps through this part.
    pub own: Poly,
    /// In its clock alone.
    pub forcing: Expr,
    /// In members and `Var::Index(0)`.
    pub rest: Expr,
}

/// Every wire of the model, by family and then by internal input.
pub fn connections(view: &View) -> Vec<Connection> {
    let model = &view.model;
    let mut connections = Vec::new();
    for (position, family) in model.families.iter().enumerate() {
        for (internal, wires) in family.wires.iter().enumerate() {
            let used = wires.iter().filter(|wire| !wire.targets.is_empty());
            connections.extend(used.map(|wire| Connection::new(view, position, internal, wire)));
        }
    }
    connections
}

impl Connection {
    fn new(view: &View, family: usize, internal: usize, wire: &Wire) -> Self {
        let model = &view.model;
        let targets = Instances::new(family, &wire.targets);
        let own_index = targets.specialise(model, &Expr::var(Var::Index(0)));
        let own_state = |part: &Expr| match part.node() {
            Node::Member { family: source, index, state } if *source == family && *index == own_index => {
                Some(Poly::variable(*state))
            }
            _ => None,
        };
        let (mut value, mut forcing) = (targets.specialise(model, &wire.value), Expr::zero());
        if let Some(clock) = view.clock(family) {
            let terms = if let Node::Add(terms) = value.node() { terms.clone() } else { vec![value] };
            let is_forcing = |term: &Expr| term.uses(Var::Time) && !has_members(term) && !is_indexed(term);
            let (timed, others): (Vec<_>, Vec<_>) = terms.into_iter().partition(is_forcing);
            let reading = |terms, clock: Expr| {
                Expr::sum(terms).substitute(&|var| (var == Var::Time).then(|| clock.clone()))
            };
            forcing = reading(timed, Expr::var(Var::State(clock)));
            value =
                reading(others, Expr::new(Node::Member { family, index: own_index.clone(), state: clock }));
        }
        let (own, rest) = split(&value, &own_state);
        Self { span: wire.span, targets, internal, own, forcing, rest }
    }

    /// What the instance that is fed knows by itself, in its states.
    pub fn known(&self) -> Expr {
        &Expr::from_poly(&self.own, &|k| Expr::var(Var::State(k))) + &self.forcing
    }
}

/// A polynomial without a constant term and a rest, which add up to `expr`.
fn split(expr: &Expr, own_state: &dyn Fn(&Expr) -> Option<Poly>) -> (Poly, Expr) {
    if let Some(poly) = expr.expand(&mut |part| own_state(part)) {
        let constant = poly.constant_term();
        return (&poly - &Poly::constant(constant.clone()), Expr::number(constant));
    }
    match expr.node() {
        Node::Add(parts) => {
            let (owns, rests): (Vec<_>, Vec<_>) = parts.iter().map(|part| split(part, own_state)).unzip();
            return (owns.iter().fold(Poly::zero(), |sum, own| &sum + own), Expr::sum(rests));
        }
        Node::Mul(parts) if parts.len() == 2 => {
            if let Some(factor) = parts[0].as_number() {
                let (own, rest) = split(&parts[1], own_state);
                return (own.scaled(factor), &parts[0] * &rest);
            }
        }
        Node::Sum { level, start, end, body } => {
            if let Some(count) = fixed_count(start, end) {
                let (own, body) = split(body, own_state);
                let rest = Node::Sum { level: *level, start: start.clone(), end: end.clone(), body };
                return (own.scaled(&count), Expr::new(rest));
            }
        }
        _ => {}
    }
    (Poly::zero(), expr.clone())
}

/// The number of terms of a sum, if no index changes it.
pub(super) fn fixed_count(start: &Expr, end: &Expr) -> Option<Rational> {
    let count = in_indices(&(end - start))?.as_constant()?;
    count.is_int().then(|| count.max(int(0)))
}

/// The polynomial whose variable k is `Var::Index(k)`, if that is what this is.
pub fn in_indices(expr: &Expr) -> Option<Poly> {
    expr.expand(&mut |part| match part.node() {
        Node::Var(Var::Index(level)) => Some(Poly::variable(*level)),
        _ => None,
    })
}

pub fn has_members(expr: &Expr) -> bool {
    expr.any(&|node| matches!(node, Node::Member { .. }))
}
