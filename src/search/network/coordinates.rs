//! Coordinates in which instances with their own set points look alike.

use super::objective::first_states;
use super::settings::PIECES;
use crate::exact::{Expr, Node, Poly, Rational, Var};
use crate::logic::Dfa;
use crate::model::{Condition, Model};
use crate::network::{Coordinates, Network, View, in_indices};

/// The plainest coordinates in which the start regions settle as much of the first label as they can.
/// Offsets are also taken where they make the dynamics of all instances the same.
pub fn chosen(model: &Model, dfa: &Dfa) -> Coordinates {
    let plain = Coordinates { offsets: Vec::new(), pieces: 1 };
    let is_indexed =
        |expr: &Expr| expr.any(&|node| matches!(node, Node::Var(Var::Index(0) | Var::Parameter(_))));
    if !model.regions.iter().flat_map(|region| region.condition.expressions()).any(is_indexed) {
        return plain;
    }
    let shifted = Coordinates { offsets: offsets(model), pieces: 1 };
    let bases = if is_uniform(model, &shifted) { [shifted, plain.clone()] } else { [plain.clone(), shifted] };
    let all = PIECES
        .into_iter()
        .flat_map(|pieces| bases.iter().map(move |base| Coordinates { pieces, ..base.clone() }));
    let (mut best, mut fewest) = (plain, usize::MAX);
    for coordinates in all {
        let firsts = View::new(model, Some(&coordinates)).and_then(|view| {
            Ok(first_states(&Network::new(&view, dfa)?).values().map(Vec::len).sum::<usize>())
        });
        if let Some(firsts) = firsts.ok().filter(|firsts| *firsts < fewest) {
            (best, fewest) = (coordinates, firsts);
        }
        if fewest <= model.spec.starts.len() {
            break;
        }
    }
    best
}

/// Whether the dynamics of the shifted families no longer read the index.
fn is_uniform(model: &Model, coordinates: &Coordinates) -> bool {
    let Ok(View { model, .. }) = View::new(model, Some(coordinates)) else { return false };
    let mut shifted =
        model.families.iter().zip(&coordinates.offsets).filter(|(_, offsets)| !offsets.is_empty());
    shifted.all(|(family, _)| {
        let varies = |node: &Node| matches!(node, Node::Var(Var::Parameter(k)) if family.arguments[*k].uses(Var::Index(0)));
        !model.subsystems[family.subsystem].modes.iter().flat_map(|mode| mode.expressions()).any(|expr| expr.any(&varies))
    })
}

/// Each state is measured from the middle of what the regions compare it with. Each internal input is then
/// measured from what its widest wire has beside states.
fn offsets(model: &Model) -> Vec<Vec<Poly>> {
    let of_states = |family: usize| {
        let subsystem = &model.subsystems[model.families[family].subsystem];
        let offset = |state: usize| {
            let mut found = Vec::new();
            model
                .regions
                .iter()
                .for_each(|region| set_points(model, &region.condition, (family, state), &mut found));
            let share = Rational::ONE / Rational::from(found.len().max(1));
            found.iter().fold(Poly::zero(), |sum, point| &sum + &point.scaled(&share))
        };
        (0..subsystem.states.len()).map(offset).collect()
    };
    let mut offsets: Vec<Vec<Poly>> = (0..model.families.len()).map(of_states).collect();
    if let Ok(view) = View::new(model, Some(&Coordinates { offsets: offsets.clone(), pieces: 1 })) {
        for (offsets, family) in offsets.iter_mut().zip(&view.model.families) {
            offsets.extend(family.wires.iter().map(|wires| {
                let widest = wires.iter().max_by_key(|wire| wire.targets.end - wire.targets.start);
                let terms = widest.map_or_else(Vec::new, |wire| match wire.value.node() {
                    Node::Add(terms) => terms.clone(),
                    _ => vec![wire.value.clone()],
                });
                varying(&terms.iter().filter_map(in_indices).fold(Poly::zero(), |sum, term| &sum + &term))
            }));
        }
    }
    offsets.iter_mut().filter(|offsets| offsets.iter().all(Poly::is_zero)).for_each(Vec::clear);
    offsets
}

fn varying(poly: &Poly) -> Poly {
    poly - &Poly::constant(poly.constant_term())
}

/// Adds each c, in the index and the parameters, for which a count of the family reads `state − c`.
fn set_points(model: &Model, condition: &Condition, (family, state): (usize, usize), found: &mut Vec<Poly>) {
    match condition {
        Condition::Positive { .. } => {}
        Condition::Not(inner) => set_points(model, inner, (family, state), found),
        Condition::And(parts) | Condition::Or(parts) => {
            parts.iter().for_each(|part| set_points(model, part, (family, state), found))
        }
        Condition::Count { family: counted, each, .. } => {
            let arguments = &model.families[family].arguments;
            let own = arguments.len() + 1;
            let variable = &mut |part: &Expr| match part.node() {
                Node::Var(Var::State(k)) if *k == state => Some(Poly::variable(own)),
                Node::Var(Var::Index(0)) => Some(Poly::variable(0)),
                Node::Var(Var::Parameter(k)) if arguments[*k].uses(Var::Index(0)) => {
                    Some(Poly::variable(k + 1))
                }
                Node::Var(Var::Parameter(k)) => arguments[*k].as_number().cloned().map(Poly::constant),
                _ => None,
            };
            let mut pending = if *counted == family { each.expressions() } else { Vec::new() };
            while let Some(expr) = pending.pop() {
                let poly = expr.expand(variable);
                match poly.and_then(|poly| {
                    Some((poly.derivative(own).as_constant().filter(|slope| !slope.is_zero())?, poly))
                }) {
                    Some((slope, poly)) => {
                        let point = varying(&(&Poly::variable(own) - &poly.scaled(&(Rational::ONE / slope))));
                        found.extend((!point.is_zero()).then_some(point));
                    }
                    None => pending.extend(expr.children()),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::int;
    use crate::model::testing::model;
    use crate::tasks::analyse;

    fn for_band(drift: &str, band: &str) -> Coordinates {
        let model = model(&format!(
            "subsystem S(p) {{ state x in [-100, 100]; d(x) = ({drift})*dt; }}
             network {{ s[i in 0..64]: S(p = 1 + i); }}
             region start = all(s: {}); spec {{ from start; require always all(s: {}); horizon 1; }}",
            band.replace('#', "0.1"),
            band.replace('#', "1")
        ));
        chosen(&model, &analyse(&model).0.unwrap())
    }

    #[test]
    fn a_set_point_becomes_an_offset_and_a_width_cuts_the_family() {
        let parameter = Poly::variable(1);
        assert_eq!(
            for_band("p - x", "abs(x - p) <= #"),
            Coordinates { offsets: vec![vec![parameter.clone()]], pieces: 1 }
        );
        assert_eq!(for_band("p - 2*x", "2*x in [p - #, p + #]").offsets[0][0].scaled(&int(2)), parameter);
        assert_eq!(for_band("-x", "abs(x - 0.1*abs(p)) <= #").pieces, 16);
        assert_eq!(for_band("-x", "abs(x) <= #*p").pieces, 16);
        assert_eq!(for_band("p - x", "abs(x) <= #"), Coordinates { offsets: Vec::new(), pieces: 1 });
    }
}
