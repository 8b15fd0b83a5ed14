//! Resolves names and turns the syntax tree into the IR.
//!
//! A method that gives `None` has reported why, and its callers go on with whatever does not
//! depend on it, so that one run finds several errors and no error is reported twice.

mod arithmetic;
mod array;
mod assignment;
mod automaton;
mod budget;
mod call;
mod condition;
mod dynamics;
mod events;
mod formula;
mod globals;
mod instance;
mod lint;
mod lookup;
mod matrix;
mod members;
mod network;
mod number;
mod power;
mod precedence;
mod scope;
mod spec;
mod subsystem;
mod table;
mod variant;
mod wiring;

use std::collections::{BTreeMap, BTreeSet};

use super::limits::MAX_DIAGNOSTICS;
use super::load::Unit;
use super::validate::{self, Origins};
use super::{Condition, Model, Region};
use crate::diagnostics::{Diagnostic, Severity, Sources, Span};
use crate::exact::Rational;
use crate::syntax::ast;
pub(super) use call::FUNCTIONS;
pub(crate) use call::built_in_names;
pub(crate) use events::DISTRIBUTIONS;
use globals::Global;
use scope::{Frame, Memo};

/// Where the expression in hand stands, as far as that decides what it may mention.
#[derive(Clone, Copy, Default)]
struct Place {
    /// In wiring and regions, which may read the states of instances.
    reads_instances: bool,
    /// The variant of the subsystem whose parameters `Var::Parameter` stands for.
    variant: Option<usize>,
    /// The family of the enclosing `all`, `any` or `atleast`.
    counted: Option<usize>,
    /// The first value of `Var::Index(0)`, and the one after the last.
    indices: Option<(i64, i64)>,
    /// How many sums enclose it.
    sums: usize,
    /// The enclosing temporal operator.
    temporal: Option<Span>,
    /// The window of the enclosing deadline.
    deadline: Option<Span>,
    /// On an automaton's edge, where no temporal operator may stand.
    in_guard: bool,
}

impl Place {
    fn within(variant: usize) -> Self {
        Self { variant: Some(variant), ..Self::default() }
    }
}

#[derive(Default)]
struct Elaborator<'a> {
    sources: Option<&'a Sources>,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    /// Held back until the model is known to have no error.
    warnings: Vec<Diagnostic>,
    work: usize,
    recursion: usize,
    /// The definitions being expanded, outermost first.
    expanding: Vec<&'a ast::Name>,
    globals: BTreeMap<&'a str, (&'a ast::Name, Global<'a>)>,
    frames: Vec<Frame<'a>>,
    place: Place,
    /// What could be reported as unused, and the declarations that something has referred to.
    declared: Vec<(&'a ast::Name, &'static str)>,
    used: BTreeSet<Span>,
    /// Per use of a state that hides a constant: the constant, and the error if that is in use too.
    hidden_constants: BTreeMap<Span, (Span, Diagnostic)>,
    variants: variant::Variants<'a>,
    calls_norm: bool,
    subsystems: Vec<subsystem::Declared<'a>>,
    families: Vec<network::Declared<'a>>,
    family_indices: BTreeMap<&'a str, Option<usize>>,
    named_regions: Vec<(&'a ast::Definition, Memo<Condition>)>,
    /// Conditions written out in the spec, which follow the named regions in the IR.
    inline_regions: Vec<Region>,
    inline_indices: BTreeMap<Condition, usize>,
    inline_names: BTreeMap<String, usize>,
    /// If it is finite and has been read.
    horizon: Option<(Rational, Span)>,
    origins: Origins,
}

pub(super) fn elaborate(
    sources: &Sources,
    units: &[Unit],
    overrides: &[(String, String)],
) -> (Option<Model>, Vec<Diagnostic>) {
    let settings = match globals::parse_overrides(overrides) {
        Ok(settings) => settings,
        Err(error) => return (None, vec![error]),
    };
    let mut elaborator = Elaborator { sources: Some(sources), ..Elaborator::default() };
    let model = elaborator.model(units, &settings);
    let mut diagnostics = elaborator.diagnostics;
    globals::attribute_to_overrides(&mut diagnostics, overrides);
    (model, diagnostics)
}

impl<'a> Elaborator<'a> {
    fn model(&mut self, units: &'a [Unit], overrides: &'a [ast::Definition]) -> Option<Model> {
        self.declare_globals(units, overrides);
        if self.network(units).is_none() {
            self.check_remaining_definitions(units);
            return None;
        }
        let instantiated = self.subsystems.len();
        self.place.reads_instances = true;
        self.wire(units);
        let named: Vec<_> = (0..self.named_regions.len()).map(|index| self.named_region(index)).collect();
        let spec = self.spec(units);
        let mut regions: Vec<_> = named.into_iter().flatten().collect();
        regions.append(&mut self.inline_regions);
        self.place = Place::default();
        let unread = self.unread_overrides(overrides);
        self.check_remaining_definitions(units);
        self.check_hidden_constants();

        let subsystems = self.subsystems[..instantiated].iter().map(|declared| declared.ir.clone());
        let subsystems = subsystems.collect::<Option<Vec<_>>>()?;
        let families: Vec<_> = self.families.iter().map(|declared| declared.ir.clone()).collect();
        // Without a sound spec, only time 0 is known to be judged.
        let horizon = spec.as_ref().map_or(Some(Rational::ZERO), |spec| spec.horizon.clone());
        for found in validate::validate(&subsystems, &families, &regions, horizon.as_ref(), &self.origins) {
            if found.severity == Severity::Error { self.report(found) } else { self.warnings.push(found) }
        }
        // What has an error may be what would have read them.
        if self.errors == 0 {
            unread.into_iter().for_each(|error| self.report(error));
        }
        if self.errors > 0 {
            return None;
        }
        self.lint(instantiated, !overrides.is_empty());
        Some(Model { subsystems, families, regions, spec: spec? })
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        let is_error = diagnostic.severity == Severity::Error;
        self.errors += usize::from(is_error);
        // One line is read once per mode and once per call.
        let place =
            |diagnostic: &Diagnostic| (diagnostic.code, diagnostic.labels.first().map(|label| label.0));
        let is_repeat = |known: &Diagnostic| {
            place(known) == place(&diagnostic) && (!known.labels.is_empty() || *known == diagnostic)
        };
        if self.diagnostics.len() < MAX_DIAGNOSTICS && !self.diagnostics.iter().any(is_repeat) {
            self.diagnostics.push(diagnostic);
        }
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    /// Runs `work` on every item, also after one has failed.
    fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut work: impl FnMut(&mut Self, I) -> Option<T>,
    ) -> Option<Vec<T>> {
        let results: Vec<_> = items.into_iter().map(|item| work(self, item)).collect();
        results.into_iter().collect()
    }

    fn at_place<T>(&mut self, place: Place, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let result = work(self);
        self.place = outer;
        result
    }

    fn snippet(&self, span: Span) -> &'a str {
        self.sources.map_or("", |sources| sources.snippet(span))
    }

    fn defined_twice(&mut self, what: String, first: Span, second: Span) {
        let error = Diagnostic::error("E101", format!("{what} is defined twice"));
        self.report(error.at(second).label(first, "first defined here"));
    }
}

fn items(units: &[Unit]) -> impl Iterator<Item = &ast::Spanned<ast::Item>> {
    units.iter().flat_map(|unit| &unit.file.items)
}
