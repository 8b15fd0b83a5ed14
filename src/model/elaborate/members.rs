//! The statements of a subsystem, sorted by kind.

use std::collections::BTreeMap;

use super::array::Shape;
use crate::diagnostics::Span;
use crate::syntax::ast::{self, Domain, Member};

/// A declared number or array.
#[derive(Clone)]
pub(super) struct Variable<'a> {
    pub name: &'a ast::Name,
    pub sizes: &'a [ast::Expr],
    /// Known once the sizes are read.
    pub shape: Shape,
    /// The position of its first element among all of its kind.
    pub first: usize,
    pub domain: Option<&'a Domain>,
    /// The rate of a Poisson process, or the distribution of a draw.
    pub law: Option<&'a ast::Expr>,
}

impl<'a> Variable<'a> {
    pub fn named(name: &'a ast::Name) -> Self {
        Self { name, sizes: &[], shape: Shape::default(), first: 0, domain: None, law: None }
    }

    pub fn element_names(&self) -> impl Iterator<Item = String> {
        (0..self.shape.count()).map(|position| self.shape.name(&self.name.text, position))
    }
}

pub(super) fn count(variables: &[Variable]) -> usize {
    variables.last().map_or(0, |last| last.first + last.shape.count())
}

pub(super) fn element_names(variables: &[Variable]) -> Vec<String> {
    variables.iter().flat_map(Variable::element_names).collect()
}

/// The name and the declaration of the element at `position`.
pub(super) fn element_name(variables: &[Variable], position: usize) -> (String, Span) {
    let owner = &variables[variables.partition_point(|variable| variable.first <= position) - 1];
    (owner.shape.name(&owner.name.text, position - owner.first), owner.name.span)
}

/// Those of a subsystem, of one mode or of one event.
#[derive(Default)]
pub(super) struct Members<'a> {
    pub parameters: Vec<Variable<'a>>,
    pub states: Vec<Variable<'a>>,
    pub inputs: Vec<Variable<'a>>,
    pub disturbances: Vec<Variable<'a>>,
    pub internals: Vec<Variable<'a>>,
    pub brownians: Vec<Variable<'a>>,
    pub poissons: Vec<Variable<'a>>,
    pub draws: Vec<Variable<'a>>,
    pub sensors: Vec<&'a ast::Definition>,
    pub outputs: BTreeMap<&'a str, &'a ast::Definition>,
    /// Outputs and sensors too.
    pub lets: Vec<&'a ast::Definition>,
    /// The `d(...)`s, or in an event the `next(...)`s.
    pub assignments: Vec<&'a ast::Assignment>,
    pub events: Vec<&'a ast::Event>,
    pub modes: Vec<(&'a ast::Name, Members<'a>)>,
    pub rates: Vec<(&'a ast::Name, &'a ast::Name, &'a ast::Expr)>,
    pub initial_modes: Vec<&'a ast::Name>,
}

impl<'a> Members<'a> {
    pub fn of(statements: &'a [ast::Spanned<Member>]) -> Self {
        let declared = |names: &'a [ast::Declarator], domain, law| {
            names.iter().map(move |each| Variable {
                sizes: &each.sizes,
                domain,
                law,
                ..Variable::named(&each.name)
            })
        };
        let ranged = |list: &'a ast::Variables| declared(&list.names, list.domain.as_ref(), None);
        let mut members = Self::default();
        for statement in statements {
            match &statement.node {
                Member::State(list) => members.states.extend(ranged(list)),
                Member::Input(list) => members.inputs.extend(ranged(list)),
                Member::Disturbance(list) => members.disturbances.extend(ranged(list)),
                Member::Internal(names) => members.internals.extend(declared(names, None, None)),
                Member::Brownian(names) => members.brownians.extend(declared(names, None, None)),
                Member::Poisson { names, rate } => members.poissons.extend(declared(names, None, Some(rate))),
                Member::Random { names, distribution } => {
                    members.draws.extend(declared(names, None, Some(distribution)));
                }
                Member::Sensor(sensor) => {
                    members.sensors.push(sensor);
                    members.lets.push(sensor);
                }
                Member::Output(output) => {
                    members.outputs.insert(&output.name.text, output);
                    members.lets.push(output);
                }
                Member::Let(definition) => members.lets.push(definition),
                Member::Equation(assignment) | Member::Next(assignment) => {
                    members.assignments.push(assignment)
                }
                Member::Event(event) => members.events.push(event),
                Member::Mode { name, members: inner } => members.modes.push((name, Self::of(inner))),
                Member::Rate { from, to, rate } => members.rates.push((from, to, rate)),
                Member::InitialMode(names) => members.initial_modes.extend(names),
            }
        }
        members
    }

    pub fn has_events(&self) -> bool {
        !self.events.is_empty() || self.modes.iter().any(|(_, mode)| mode.has_events())
    }
}
