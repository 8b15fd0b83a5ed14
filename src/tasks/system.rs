//! One plant with its exact domain and its regions: what tasks are derived from.

use super::problem::Plant;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Node, Var, int};
use crate::model::{Condition, Model, Region};

/// The most terms that the sums of one model are unrolled to.
const MAX_UNROLLED: usize = 100_000;

#[derive(Clone, Debug)]
pub struct System {
    pub plant: Plant,
    /// Per state, the exact ends of its domain, which are constants.
    pub domain: Vec<(Expr, Expr)>,
    /// The model's regions, in its order, over `Var::State` and without `Count`.
    pub regions: Vec<Region>,
}

impl Model {
    /// Whether the model has exactly one instance.
    pub fn is_single(&self) -> bool {
        matches!(self.families.as_slice(), [family] if family.count == 1)
    }
}

impl System {
    /// The system of a model for which `is_single` holds.
    pub fn single(model: &Model) -> Result<Self, Diagnostic> {
        assert!(model.is_single(), "a network must be composed or flattened");
        let family = &model.families[0];
        let subsystem = &model.subsystems[family.subsystem];
        let mut instance = Instance { index: family.first, arguments: Vec::new(), terms_left: MAX_UNROLLED };
        let arguments = family.arguments.iter().map(|argument| instance.expr(argument, family.span));
        instance.arguments = arguments.collect::<Result<_, _>>()?;
        let wires = family.wires.iter().map(|wires| {
            let wire = wires.iter().find(|wire| wire.targets.contains(&family.first));
            let wire = wire.expect("elaboration connects every internal input");
            instance.expr(&wire.value, wire.span)
        });
        let internals = wires.collect::<Result<Vec<_>, _>>()?;
        let ends = subsystem
            .states
            .iter()
            .map(|state| Ok((instance.expr(&state.lo, state.span)?, instance.expr(&state.hi, state.span)?)));
        let domain = ends.collect::<Result<_, Diagnostic>>()?;
        let regions = model.regions.iter().map(|Region { name, span, condition }| {
            Ok(Region { name: name.clone(), span: *span, condition: instance.condition(condition, *span)? })
        });
        let regions = regions.collect::<Result<_, Diagnostic>>()?;
        let plant = Plant::instantiate(subsystem, &instance.arguments, &internals, Vec::new())?;
        Ok(Self { plant, domain, regions })
    }
}

/// Rewrites what the network says in terms of its only instance.
struct Instance {
    index: i64,
    arguments: Vec<Expr>,
    terms_left: usize,
}

impl Instance {
    fn expr(&mut self, expr: &Expr, span: Span) -> Result<Expr, Diagnostic> {
        self.unrolled(expr).ok_or_else(|| {
            Diagnostic::error("E204", format!("the sums of this model have more than {MAX_UNROLLED} terms"))
                .at(span)
        })
    }

    fn unrolled(&mut self, expr: &Expr) -> Option<Expr> {
        let mut complete = true;
        let result = expr.rewrite(&mut |part| match part.node() {
            Node::Var(Var::Index(0)) => Some(Expr::number(int(self.index))),
            Node::Var(Var::Parameter(k)) => Some(self.arguments[*k].clone()),
            Node::Member { state, .. } => Some(Expr::var(Var::State(*state))),
            Node::Sum { level, start, end, body } => self.sum(*level, start, end, body).or_else(|| {
                complete = false;
                Some(Expr::zero())
            }),
            _ => None,
        });
        complete.then_some(result)
    }

    fn sum(&mut self, level: usize, start: &Expr, end: &Expr, body: &Expr) -> Option<Expr> {
        let (mut index, end) = (self.unrolled(start)?.as_number()?.clone(), self.unrolled(end)?);
        let mut terms = Vec::new();
        while index < *end.as_number()? {
            self.terms_left = self.terms_left.checked_sub(1)?;
            let term =
                body.substitute(&|var| (var == Var::Index(level)).then(|| Expr::number(index.clone())));
            terms.push(self.unrolled(&term)?);
            index += int(1);
        }
        Some(Expr::sum(terms))
    }

    fn condition(&mut self, condition: &Condition, span: Span) -> Result<Condition, Diagnostic> {
        let mut each = |parts: &[Condition]| -> Result<_, _> {
            parts.iter().map(|part| self.condition(part, span)).collect()
        };
        Ok(match condition {
            Condition::And(parts) => Condition::And(each(parts)?),
            Condition::Or(parts) => Condition::Or(each(parts)?),
            Condition::Not(inner) => Condition::Not(Box::new(self.condition(inner, span)?)),
            Condition::Positive { value, strict } => {
                Condition::Positive { value: self.expr(value, span)?, strict: *strict }
            }
            Condition::Count { at_least: 0, .. } => Condition::And(Vec::new()),
            Condition::Count { at_least: 1, each, .. } => self.condition(each, span)?,
            Condition::Count { .. } => Condition::Or(Vec::new()),
        })
    }
}
