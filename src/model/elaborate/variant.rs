//! Instances share one subsystem in the IR, unless they differ in a shape, a size or a period.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use super::Elaborator;
use super::array::{Array, Shape};
use super::call::find;
use super::members::Members;
use crate::diagnostics::Span;
use crate::exact::{Expr, Rational, Var};
use crate::syntax::ast::{self, ExprKind};

/// A subsystem's name, the shapes of its arguments, and the values that its sizes and periods read.
type Structure = (Span, Vec<Shape>, Vec<Expr>);

/// A subsystem as the instances of one structure have it.
pub(super) struct Variant<'a> {
    pub syntax: &'a ast::Subsystem,
    /// Per parameter. Empty if there is no instance.
    pub shapes: Vec<Shape>,
    /// Per element of the parameters, the number that every instance gives it.
    common: Vec<Option<Rational>>,
    /// Its position, once it has been elaborated.
    pub subsystem: Option<Option<usize>>,
}

#[derive(Default)]
pub(super) struct Variants<'a> {
    pub list: Vec<Variant<'a>>,
    positions: BTreeMap<Structure, usize>,
    /// By a subsystem's name, the names that its sizes and periods read.
    structural: BTreeMap<Span, BTreeSet<&'a str>>,
}

impl<'a> Variants<'a> {
    /// The position of the variant that an instance with these arguments has.
    pub fn add(&mut self, syntax: &'a ast::Subsystem, arguments: &[Array<Expr>]) -> usize {
        let names = self.structural.entry(syntax.name.span).or_insert_with(|| structural_names(syntax));
        let named = syntax.parameters.iter().zip(arguments);
        let structural = named.filter(|(parameter, _)| names.contains(parameter.name.text.as_str()));
        let values = structural.flat_map(|(_, array)| array.elements.iter().cloned()).collect();
        let shapes: Vec<_> = arguments.iter().map(|array| array.shape.clone()).collect();
        let numbers = || {
            arguments.iter().flat_map(|array| array.elements.iter()).map(|value| value.as_number().cloned())
        };
        let position =
            *self.positions.entry((syntax.name.span, shapes.clone(), values)).or_insert_with(|| {
                self.list.push(Variant { syntax, shapes, common: numbers().collect(), subsystem: None });
                self.list.len() - 1
            });
        for (common, number) in self.list[position].common.iter_mut().zip(numbers()) {
            common.take_if(|common| Some(&*common) != number.as_ref());
        }
        position
    }

    pub fn has(&self, syntax: &ast::Subsystem) -> bool {
        self.structural.contains_key(&syntax.name.span)
    }
}

/// Directly, or through `let`s.
fn structural_names(syntax: &ast::Subsystem) -> BTreeSet<&str> {
    let own = Members::of(&syntax.members);
    let variables = [
        &own.states,
        &own.inputs,
        &own.disturbances,
        &own.internals,
        &own.brownians,
        &own.poissons,
        &own.draws,
    ];
    let mut pending: Vec<_> = variables.into_iter().flatten().flat_map(|variable| variable.sizes).collect();
    let mut lets = BTreeMap::<&str, Vec<&ast::Expr>>::new();
    for members in own.modes.iter().map(|(_, mode)| mode).chain([&own]) {
        pending.extend(members.events.iter().filter(|event| event.is_periodic).map(|event| &event.trigger));
        members.lets.iter().for_each(|each| lets.entry(&each.name.text).or_default().push(&each.value));
    }
    let mut names = BTreeSet::new();
    while let Some(expr) = pending.pop() {
        let read = RefCell::new(Vec::new());
        find(expr, &|part| {
            if let ExprKind::Name(name) = part {
                read.borrow_mut().push(name.text.as_str());
            }
            None::<()>
        });
        for name in read.into_inner() {
            names.insert(name);
            pending.extend(lets.remove(name).unwrap_or_default());
        }
    }
    names
}

impl Elaborator<'_> {
    /// Puts in the value of each parameter that is the same number in every instance.
    pub(super) fn with_common_arguments(&self, value: &Expr) -> Expr {
        let variant = self.place.variant.map(|variant| &self.variants.list[variant]);
        value.substitute(&|var| match var {
            Var::Parameter(k) => variant?.common.get(k)?.clone().map(Expr::number),
            _ => None,
        })
    }
}
