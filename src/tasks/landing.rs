//! Boxes around the points that transitions land on.

use super::draws::{FARTHEST_TAIL, in_standard_draws};
use super::problem::Plant;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Interval, Node, Poly, Rational, Var, int};
use crate::model::{Family, InputValues, Model, Transition};

/// Boxes round outward to this many bits.
const BITS: usize = 64;

impl Transition {
    /// Whether its landings must be judged. A Poisson process counts even where its size is 0.
    fn lands(&self) -> bool {
        self.next.iter().any(Option::is_some) || self.rate().is_some() && self.mode.is_none()
    }
}

impl Plant {
    /// A box around every point that any transition from `from` lands on, with unbounded draws cut at
    /// [`FARTHEST_TAIL`]; `None` if none moves a state. An error is reported at `span`.
    pub fn landing_box(&self, from: &[Interval], span: Span) -> Result<Option<Vec<Interval>>, Diagnostic> {
        let mut reach: Option<Vec<Interval>> = None;
        for transition in self.modes.iter().flat_map(|mode| &mode.transitions).filter(|each| each.lands()) {
            let sides = self.image(transition, from, FARTHEST_TAIL).map_err(|fault| fault.at(span))?;
            reach = Some(match reach {
                Some(known) => known.iter().zip(&sides).map(|(a, b)| a.hull(b)).collect(),
                None => sides,
            });
        }
        Ok(reach)
    }

    /// A box around the landings of one transition from `from`, under every input and disturbance, for
    /// draws within their supports at `tail`.
    pub fn image(
        &self,
        transition: &Transition,
        from: &[Interval],
        tail: u32,
    ) -> Result<Vec<Interval>, Diagnostic> {
        let mut ranges = from.to_vec();
        ranges.extend(self.disturbances.iter().map(|(_, range)| range.clone()));
        ranges.extend(self.inputs.iter().map(|(_, limits)| limits.hull()));
        ranges.extend(self.draws.iter().map(|draw| draw.standardised().standard.support(tail)));
        let position = |var| match var {
            Var::State(k) => k,
            Var::Disturbance(k) => from.len() + k,
            Var::Input(k) => from.len() + self.disturbances.len() + k,
            Var::Draw(k) => ranges.len() - self.draws.len() + k,
            _ => unreachable!("a plant reads only its states, disturbances, inputs and draws"),
        };
        let side = |k: usize| {
            let landing = in_standard_draws(&transition.landing(k), &self.draws);
            // A polynomial in the states has a tighter range as a whole than term by term.
            let range = match (landing.in_states(), landing.node()) {
                (Some(poly), _) => Ok(poly.range(from)),
                (None, Node::Add(terms)) if transition.rate().is_none() => {
                    let (known, rest): (Vec<Expr>, _) =
                        terms.iter().cloned().partition(|term| term.in_states().is_some());
                    let known = known.iter().filter_map(Expr::in_states).fold(Poly::zero(), |a, b| &a + &b);
                    Expr::sum(rest)
                        .range(&|var| ranges[position(var)].clone())
                        .map(|rest| &rest + &known.range(from))
                }
                _ => landing.range(&|var| ranges[position(var)].clone()),
            };
            range.map(|range| range.outward(BITS)).map_err(|cause| {
                Diagnostic::error(
                    "E205",
                    format!("the jumps of `{}` cannot be bounded: {cause}", self.states[k].0),
                )
            })
        };
        (0..from.len()).map(side).collect()
    }
}

/// A range that holds a state of every instance of a family, in its domain and wherever a transition
/// lands. `None` if none is found.
pub fn landing_range(model: &Model, family: usize, state: usize) -> Option<Interval> {
    let ranges = FamilyRanges { model, family: &model.families[family] };
    let subsystem = &model.subsystems[ranges.family.subsystem];
    let mut landings = subsystem
        .modes
        .iter()
        .flat_map(|mode| &mode.transitions)
        .filter_map(|each| each.next[state].as_ref());
    landings.try_fold(ranges.of_variable(Var::State(state))?, |known, landing| {
        Some(known.hull(&ranges.of(&in_standard_draws(landing, &subsystem.draws))?.outward(BITS)))
    })
}

pub fn indices(family: &Family) -> Interval {
    Interval::new(int(family.first), int(family.first) + Rational::from(family.count) - int(1))
}

/// Ranges over all instances of a family, while every state is in its domain.
struct FamilyRanges<'a> {
    model: &'a Model,
    family: &'a Family,
}

impl FamilyRanges<'_> {
    fn of(&self, expr: &Expr) -> Option<Interval> {
        let is_known = std::cell::Cell::new(true);
        let known = |range: Option<Interval>| {
            is_known.set(is_known.get() && range.is_some());
            range.unwrap_or_else(Interval::unit)
        };
        let member = |family: usize, _: &Interval, state: usize| {
            known(Self { family: &self.model.families[family], ..*self }.of_variable(Var::State(state)))
        };
        expr.range_with_members(&|var| known(self.of_variable(var)), &member).ok().filter(|_| is_known.get())
    }

    fn hull<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Option<Interval> {
        exprs.into_iter().map(|expr| self.of(expr)).reduce(|a, b| Some(a?.hull(&b?)))?
    }

    fn of_variable(&self, var: Var) -> Option<Interval> {
        let subsystem = &self.model.subsystems[self.family.subsystem];
        match var {
            Var::State(k) => self.hull([&subsystem.states[k].lo, &subsystem.states[k].hi]),
            Var::Disturbance(k) => self.hull([&subsystem.disturbances[k].lo, &subsystem.disturbances[k].hi]),
            Var::Input(k) => match &subsystem.inputs[k].values {
                InputValues::Range { lo, hi } => self.hull([lo, hi]),
                InputValues::Finite(values) => self.hull(values),
            },
            Var::Internal(k) => self.hull(self.family.wires[k].iter().map(|wire| &wire.value)),
            Var::Parameter(k) => self.of(&self.family.arguments[k]),
            Var::Index(_) => Some(indices(self.family)),
            Var::Draw(k) => Some(subsystem.draws[k].standardised().standard.support(FARTHEST_TAIL)),
            Var::Time => Some(Interval::new(Rational::ZERO, self.model.spec.horizon.clone()?)),
        }
    }
}
