//! The names declared at the top level of any file, and `--set`.

use super::scope::{Binding, Memo, Scope};
use super::{Elaborator, items};
use crate::diagnostics::{Diagnostic, Span, closest, shortened};
use crate::exact::{Expr, Var};
use crate::model::load::Unit;
use crate::syntax::{self, ast, ast::Item};

#[derive(Clone, Copy)]
pub(super) enum Global<'a> {
    Constant,
    Time,
    Function(&'a ast::Function),
    Formula(&'a ast::Function),
    Region(usize),
    Subsystem(&'a ast::Subsystem),
    Automaton(&'a ast::Automaton),
}

impl Global<'_> {
    pub fn kind(self) -> &'static str {
        match self {
            Global::Constant => "constant",
            Global::Time => "time",
            Global::Function(_) => "function",
            Global::Formula(_) => "formula",
            Global::Region(_) => "region",
            Global::Subsystem(_) => "subsystem",
            Global::Automaton(_) => "automaton",
        }
    }
}

/// The spans of an override carry a file index that no source has.
fn override_file(position: usize) -> usize {
    usize::MAX - position
}

pub(super) fn parse_overrides(overrides: &[(String, String)]) -> Result<Vec<ast::Definition>, Diagnostic> {
    let parse = |(position, (name, text)): (usize, &(String, String))| {
        let file = override_file(position);
        let value = syntax::parse_expression(text, file).map_err(|errors| {
            let setting = format!("{}={}", shortened(name), shortened(text));
            let reason = errors.first().map_or("", |error| &error.message).replace("the file", "the value");
            let mut error = Diagnostic::error("E142", format!("in `--set {setting}`: {reason}"));
            error.help = errors.first().and_then(|error| error.help.clone());
            error
        })?;
        let name = ast::Name { text: syntax::normalise(name.trim()), span: Span { file, start: 0, end: 0 } };
        Ok(ast::Definition { name, value })
    };
    overrides.iter().enumerate().map(parse).collect()
}

/// An override has no source line to show, so the message quotes it.
pub(super) fn attribute_to_overrides(diagnostics: &mut [Diagnostic], overrides: &[(String, String)]) {
    for diagnostic in diagnostics {
        let setting = |span: Span| overrides.get(override_file(span.file));
        if let Some((name, value)) = diagnostic.labels.first().and_then(|label| setting(label.0)) {
            diagnostic.message =
                format!("in `--set {}={}`: {}", shortened(name), shortened(value), diagnostic.message);
        }
        diagnostic.labels.retain(|label| setting(label.0).is_none());
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn declare_globals(&mut self, units: &'a [Unit], overrides: &'a [ast::Definition]) {
        self.open(Scope::GLOBAL);
        // The library comes last and gives way, so that a new name in it breaks no model.
        let (library, own): (Vec<_>, Vec<_>) = units.iter().partition(|unit| unit.is_library);
        for unit in own.into_iter().chain(library) {
            for item in &unit.file.items {
                self.declare_global(&item.node, unit.is_library);
            }
        }
        for setting in overrides {
            self.override_constant(setting);
        }
    }

    fn declare_global(&mut self, item: &'a Item, is_library: bool) {
        let (name, global) = match item {
            Item::Const(constant) => (&constant.name, Global::Constant),
            Item::Time(name) => (name, Global::Time),
            Item::Function(function) => (&function.name, Global::Function(function)),
            Item::Formula(formula) => (&formula.name, Global::Formula(formula)),
            Item::Region(region) => (&region.name, Global::Region(self.named_regions.len())),
            Item::Subsystem(subsystem) => (&subsystem.name, Global::Subsystem(subsystem)),
            Item::Automaton(automaton) => (&automaton.name, Global::Automaton(automaton)),
            Item::Import(_) | Item::Network(_) | Item::Spec(_) => return,
        };
        if let Some((first, earlier)) = self.globals.get(name.text.as_str()) {
            // Each file may name the time for itself.
            let is_same = matches!((earlier, global), (Global::Time, Global::Time));
            if !is_library && !is_same {
                self.defined_twice(format!("`{}`", name.text), first.span, name.span);
            }
            return;
        }
        match item {
            Item::Const(constant) => {
                self.bind(Scope::GLOBAL, name, Binding::Lazy(&constant.value, Scope::GLOBAL, Memo::Waiting));
            }
            Item::Time(_) => self.bind(Scope::GLOBAL, name, Binding::value(Expr::var(Var::Time))),
            Item::Region(region) => self.named_regions.push((region, Memo::Waiting)),
            Item::Function(_) | Item::Formula(_) if super::call::is_reserved(&name.text) => {
                return self.redefines_built_in(name);
            }
            _ => {}
        }
        self.globals.insert(&name.text, (name, global));
        self.declared.push((name, global.kind()));
    }

    fn override_constant(&mut self, setting: &'a ast::Definition) {
        if let Some((_, binding @ Binding::Lazy(..))) =
            self.frame_mut(Scope::GLOBAL).bindings.get_mut(setting.name.text.as_str())
        {
            *binding = Binding::Lazy(&setting.value, Scope::GLOBAL, Memo::Waiting);
            return;
        }
        let constants: Vec<&str> = self
            .globals
            .iter()
            .filter(|(_, (_, kind))| matches!(kind, Global::Constant))
            .map(|(name, _)| *name)
            .collect();
        let help = match closest(&setting.name.text, constants.iter().copied()) {
            Some(name) => format!("did you mean `{name}`?"),
            None if constants.is_empty() => {
                "only a top-level `const` can be set, and the model has none".into()
            }
            None => format!("its constants are {}", shortened(&constants.join(", "))),
        };
        let message = format!("the model has no constant `{}`", shortened(&setting.name.text));
        self.report(Diagnostic::error("E142", message).at(setting.name.span).help(help));
    }

    /// An error for each `--set` of a constant whose value nothing has asked for so far.
    pub(super) fn unread_overrides(&self, overrides: &[ast::Definition]) -> Vec<Diagnostic> {
        let unread = |setting: &ast::Definition| {
            let text = setting.name.text.as_str();
            let (constant, Binding::Lazy(_, _, Memo::Waiting)) =
                self.frame(Scope::GLOBAL).bindings.get(text)?
            else {
                return None;
            };
            let message =
                format!("the model never reads the constant `{text}`, so setting it changes nothing");
            let error = Diagnostic::error("E142", message).at(setting.name.span).at(constant.span);
            let hiding = (0..self.families.len()).find_map(|family| {
                Some((self.declaration_in(family, text)?, self.public_member(family, text)))
            });
            Some(match hiding {
                Some((parameter, Some((_, "parameter")))) => error
                    .label(parameter, "this parameter hides it")
                    .help(format!("give the parameter the constant's value: `{text} = {text}`")),
                Some((other, _)) => {
                    error.label(other, "this hides it").help("give one of the two another name")
                }
                None => error.help("use the constant in the model, or leave out this `--set`"),
            })
        };
        overrides.iter().filter_map(unread).collect()
    }

    /// Finds the errors in constants and subsystems that the network does not use.
    pub(super) fn check_remaining_definitions(&mut self, units: &'a [Unit]) {
        for item in items(units).filter(|item| !units[item.span.file].is_library) {
            match &item.node {
                Item::Const(constant) => drop(self.force(Scope::GLOBAL, &constant.name)),
                Item::Subsystem(subsystem) if !self.variants.has(subsystem) => {
                    self.check_unused_subsystem(subsystem)
                }
                _ => {}
            }
        }
    }

    /// The shapes of its parameters come from an instance, so without one its arrays cannot be checked.
    fn check_unused_subsystem(&mut self, subsystem: &'a ast::Subsystem) {
        let (known, errors) = (self.diagnostics.len(), self.errors);
        let variant = self.variants.add(subsystem, &[]);
        let is_declared = self.subsystem(variant).is_some();
        let found = &self.diagnostics[known..];
        let needs_shapes =
            !is_declared || found.iter().any(|error| matches!(error.code, "E150" | "E151" | "E105"));
        if needs_shapes && !subsystem.parameters.is_empty() {
            self.diagnostics.truncate(known);
            self.errors = errors;
        }
    }

    /// The one item of a kind, such as the `spec`, among all files.
    pub(super) fn only<T>(
        &mut self,
        units: &'a [Unit],
        keyword: &str,
        select: fn(&'a Item) -> Option<T>,
    ) -> Option<(T, Span)> {
        let head = |span: Span| Span { end: span.start + keyword.len(), ..span };
        let mut found = items(units).filter_map(|item| Some((select(&item.node)?, head(item.span))));
        let first = found.next()?;
        for (_, span) in found {
            self.defined_twice(format!("the `{keyword}`"), first.1, span);
        }
        Some(first)
    }
}
