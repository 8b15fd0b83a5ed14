//! Moves whatever depends on the instance out of sums, so that all-to-all coupling costs N, not N².
//!
//! Σⱼ sin(θⱼ − θᵢ) becomes cos θᵢ·Σⱼ sin θⱼ − sin θᵢ·Σⱼ cos θⱼ, whose sums all instances share.

use crate::exact::{Expr, Func, Node, Var};

/// A body that needs more products than this is left as it is.
const MAX_PRODUCTS: usize = 64;

/// Σ outer·inner, where `inner` depends on the summed index alone and `outer` does not depend on it.
type Products = Vec<(Expr, Expr)>;

/// Whether the value depends on a variable, other than the time, that no sum inside the expression binds.
pub fn depends_on_instance(expr: &Expr) -> bool {
    has_free(expr, &|var| var != Var::Time)
}

fn has_free(expr: &Expr, wanted: &dyn Fn(Var) -> bool) -> bool {
    match expr.node() {
        Node::Var(var) => wanted(*var),
        Node::Sum { level, start, end, body } => {
            has_free(start, wanted)
                || has_free(end, wanted)
                || has_free(body, &|var| var != Var::Index(*level) && wanted(var))
        }
        _ => expr.children().into_iter().any(|child| has_free(child, wanted)),
    }
}

pub fn hoist(expr: &Expr) -> Expr {
    expr.rewrite(&mut |part| {
        let Node::Sum { level, start, end, body } = part.node() else { return None };
        let sum = |body| Expr::new(Node::Sum { level: *level, start: start.clone(), end: end.clone(), body });
        let body = hoist(body);
        if depends_on_instance(start) || depends_on_instance(end) {
            return Some(sum(body));
        }
        let terms = if let Node::Add(terms) = body.node() { terms.clone() } else { vec![body] };
        Some(Expr::sum(terms.into_iter().map(|term| match separate(&term, Var::Index(*level)) {
            Some(products) => Expr::sum(products.into_iter().map(|(outer, inner)| &outer * &sum(inner))),
            None => sum(term),
        })))
    })
}

fn one() -> Expr {
    Expr::product([])
}

fn separate(expr: &Expr, index: Var) -> Option<Products> {
    if !has_free(expr, &|var| var == index) {
        return Some(vec![(expr.clone(), one())]);
    }
    if !has_free(expr, &|var| var != index && var != Var::Time) {
        return Some(vec![(one(), expr.clone())]);
    }
    let unit = vec![(one(), one())];
    match expr.node() {
        Node::Add(parts) => {
            let parts = parts.iter().map(|part| separate(part, index)).collect::<Option<Vec<_>>>()?;
            Some(parts.concat())
        }
        Node::Mul(parts) => parts.iter().try_fold(unit, |all, part| multiply(&all, &separate(part, index)?)),
        Node::Pow(base, exponent) => {
            let base = separate(base, index)?;
            (0..*exponent).try_fold(unit, |all, _| multiply(&all, &base))
        }
        Node::Call(func @ (Func::Sin | Func::Cos), angle) => {
            let (mut outer, mut inner) = (Expr::zero(), Expr::zero());
            for (a, b) in separate(angle, index)? {
                match (depends_on_instance(&a), depends_on_instance(&b)) {
                    (true, true) => return None,
                    (true, false) => outer = &outer + &(&a * &b),
                    (false, _) => inner = &inner + &(&a * &b),
                }
            }
            let ((sin_a, cos_a), (sin_b, cos_b)) = (sin_cos(outer), sin_cos(inner));
            Some(match func {
                Func::Sin => vec![(cos_a, sin_b), (sin_a, cos_b)],
                _ => vec![(cos_a, cos_b), (-&sin_a, sin_b)],
            })
        }
        _ => None,
    }
}

/// Takes a minus sign outside, so that θᵢ and θⱼ meet the same calls, which are then made once.
fn sin_cos(angle: Expr) -> (Expr, Expr) {
    let leading = angle.children().first().and_then(|factor| factor.as_number());
    let negated = matches!(angle.node(), Node::Mul(_)) && leading.is_some_and(|factor| *factor < 0.into());
    let angle = if negated { -&angle } else { angle };
    let sin = Expr::call(Func::Sin, angle.clone());
    (if negated { -&sin } else { sin }, Expr::call(Func::Cos, angle))
}

fn multiply(left: &Products, right: &Products) -> Option<Products> {
    let pairs = left.iter().flat_map(|(a, b)| right.iter().map(move |(c, d)| (a * c, b * d)));
    (left.len() * right.len() <= MAX_PRODUCTS).then(|| pairs.collect())
}
