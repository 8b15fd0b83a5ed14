//! The instances of a model.

use std::collections::BTreeMap;

use super::array::Array;
use super::globals::Global;
use super::scope::{Binding, Scope};
use super::{Elaborator, Place, items, members};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Var};
use crate::model::Family;
use crate::model::limits::{MAX_FAMILY, Measure};
use crate::model::load::Unit;
use crate::syntax::ast::{self, Item, NetworkMember};

pub(super) struct Declared<'a> {
    /// The `i` of `room[i in 0..N]`.
    pub variable: Option<&'a ast::Name>,
    pub ir: Family,
}

/// An instance or a family whose arguments have been read, but not yet its subsystem.
struct Planned<'a> {
    name: &'a str,
    span: Span,
    variant: usize,
    variable: Option<&'a ast::Name>,
    indices: Option<std::ops::Range<i64>>,
    arguments: Vec<Array<Expr>>,
}

impl<'a> Elaborator<'a> {
    pub(super) fn network_block(
        &mut self,
        units: &'a [Unit],
    ) -> Option<(&'a Vec<ast::Spanned<NetworkMember>>, Span)> {
        self.only(
            units,
            "network",
            |item| if let Item::Network(members) = item { Some(members) } else { None },
        )
    }

    pub(super) fn has_no_network(&self) -> bool {
        self.families.first().is_some_and(|family| family.ir.name.is_empty())
    }

    pub(super) fn network(&mut self, units: &'a [Unit]) -> Option<()> {
        let Some((members, span)) = self.network_block(units) else { return self.lone_instance(units) };
        let (mut names, mut planned) = (BTreeMap::new(), Vec::new());
        for member in members {
            let NetworkMember::Instance(instance) = &member.node else { continue };
            let name = &instance.name;
            let first = *names.entry(name.text.as_str()).or_insert(name.span);
            if first != name.span {
                self.defined_twice(format!("the instance `{}`", name.text), first, name.span);
                continue;
            }
            self.family_indices.insert(&name.text, None);
            planned.extend(self.plan(instance));
        }
        for plan in planned {
            let (name, family) = (plan.name, self.instantiate(plan));
            self.family_indices.insert(name, family);
        }
        if self.family_indices.is_empty() {
            let error = Diagnostic::error("E123", "the network has no instance").at(span);
            return self.fail(error.help("declare one, such as `plant: Plant;` or `room[i in 0..N]: Room;`"));
        }
        Some(())
    }

    /// Without a network, the model is its one subsystem: the main file's, or else an imported one.
    fn lone_instance(&mut self, units: &'a [Unit]) -> Option<()> {
        let all = items(units)
            .filter_map(|item| if let Item::Subsystem(each) = &item.node { Some(each) } else { None });
        let mut candidates: Vec<_> = all.collect();
        let distance =
            |each: &&ast::Subsystem| (each.name.span.file > 0, units[each.name.span.file].is_library);
        let nearest = candidates.iter().map(distance).min();
        candidates.retain(|each| Some(distance(each)) == nearest);
        let syntax = match candidates[..] {
            [only] => only,
            [] => {
                let help = "declare one: `subsystem Plant { state x in [-1, 1]; d(x) = -x*dt; }`";
                return self.fail(
                    Diagnostic::error("E123", "the model has no subsystem").at(Span::default()).help(help),
                );
            }
            [first, second, ..] => {
                return self.fail(
                    Diagnostic::error("E123", "the model has several subsystems but no `network`")
                        .at(second.name.span)
                        .label(first.name.span, "here is another")
                        .help(format!(
                            "say which ones run, as in `network {{ plant: {}; }}`",
                            first.name.text
                        )),
                );
            }
        };
        self.used.insert(syntax.name.span);
        let span = syntax.name.span;
        let arguments = self.arguments(syntax, &[], Scope::GLOBAL, span)?;
        let variant = self.variants.add(syntax, &arguments);
        self.instantiate(Planned { name: "", span, variant, variable: None, indices: None, arguments })
            .map(drop)
    }

    fn plan(&mut self, instance: &'a ast::Instance) -> Option<Planned<'a>> {
        let Some(Global::Subsystem(syntax)) = self.global(&instance.subsystem.text) else {
            return self.not_a(&instance.subsystem, "a subsystem", Scope::GLOBAL);
        };
        let variable = instance.range.as_ref().map(|range| &range.variable);
        let indices = instance.range.as_ref().map(|range| self.family_range(range));
        let arguments = self.deeper(instance.name.span, |this| {
            let index = Expr::var(Var::Index(0));
            let scope = variable.map_or(Scope::GLOBAL, |name| this.open_with(Scope::GLOBAL, name, index));
            let ends = indices.clone().flatten().map_or((0, 1), |indices| (indices.start, indices.end));
            this.at_place(Place { indices: Some(ends), ..this.place }, |this| {
                this.arguments(syntax, &instance.settings, scope, instance.subsystem.span)
            })
        });
        let indices = indices.map_or(Some(None), |indices| indices.map(Some))?;
        let ast::Name { text: name, span } = &instance.name;
        let arguments = arguments?;
        let variant = self.variants.add(syntax, &arguments);
        Some(Planned { name, span: *span, variant, variable, indices, arguments })
    }

    /// Gives the position of the new family.
    fn instantiate(&mut self, plan: Planned<'a>) -> Option<usize> {
        let Planned { name, span, variant, variable, indices, arguments } = plan;
        let subsystem = self.subsystem(variant)?;
        let arguments = arguments.iter().flat_map(|array| array.elements.iter().cloned()).collect();
        let indexed = indices.is_some();
        let indices = indices.unwrap_or(0..1);
        let (first, count) = (indices.start, indices.end.abs_diff(indices.start));
        let wires = vec![Vec::new(); members::count(&self.subsystems[subsystem].members.internals)];
        let ir = Family { name: name.to_owned(), span, subsystem, indexed, first, count, arguments, wires };
        self.families.push(Declared { variable, ir });
        Some(self.families.len() - 1)
    }

    fn family_range(&mut self, range: &'a ast::Range) -> Option<std::ops::Range<i64>> {
        let indices = self.constant_indices(range, Scope::GLOBAL)?;
        let span = Span { end: range.end.span.end, ..range.start.span };
        if indices.is_empty() {
            return self.fail(
                Diagnostic::error(
                    "E108",
                    format!("the range {indices:?} is empty, so the family has no instance"),
                )
                .at(span)
                .help("a range excludes its end: `0..N` has N instances"),
            );
        }
        let count = indices.end.abs_diff(indices.start);
        if count > MAX_FAMILY {
            let message = format!("this family has {count} instances; the limit is {MAX_FAMILY}");
            return self.fail(Diagnostic::error("E015", message).at(span));
        }
        Some(indices)
    }

    /// One value per parameter. A default may use the parameters before it.
    fn arguments(
        &mut self,
        syntax: &'a ast::Subsystem,
        settings: &'a [ast::Setting],
        scope: Scope,
        span: Span,
    ) -> Option<Vec<Array<Expr>>> {
        let names: Vec<_> = syntax.parameters.iter().map(|parameter| &parameter.name).collect();
        self.spend(names.len() * (1 + settings.len()), span)?;
        let mut given: Vec<Option<&'a ast::Expr>> = vec![None; names.len()];
        let first_named = settings.iter().position(|setting| setting.name.is_some());
        self.each(settings.iter().enumerate(), |this, (position, setting)| {
            let position = match &setting.name {
                Some(name) => this.position_among(&names, name, "parameter")?,
                None if first_named.is_some_and(|first| first < position) => {
                    return this.fail(
                        Diagnostic::error("E104", "a value without a name cannot follow one with a name")
                            .at(setting.value.span)
                            .help("name its parameter too, or move it before the named values"),
                    );
                }
                None if position < names.len() => position,
                None => {
                    let message = format!("`{}` has no parameter left for this value", syntax.name.text);
                    return this.fail(Diagnostic::error("E104", message).at(setting.value.span));
                }
            };
            if let Some(first) = given[position].replace(&setting.value) {
                this.defined_twice(
                    format!("the value of `{}`", names[position].text),
                    first.span,
                    setting.value.span,
                );
            }
            Some(())
        })?;
        self.deeper(span, |this| {
            let earlier = this.open(Scope::GLOBAL);
            let values = syntax.parameters.iter().zip(given).map(|(parameter, given)| {
                let (expr, scope) = match (given, &parameter.default) {
                    (Some(value), _) => (value, scope),
                    (None, Some(default)) => (default, earlier),
                    (None, None) => return this.fail(missing_argument(syntax, &parameter.name, span)),
                };
                let array = this.constants(expr, scope, "the value of a parameter")?;
                let size = array.elements.iter().map(|value| Measure::of(value).size).sum();
                this.bind(earlier, &parameter.name, Binding::Known(array.clone().into(), size));
                Some(array.map(|value| this.origins.enclose(value, expr.span)))
            });
            values.collect()
        })
    }
}

fn missing_argument(subsystem: &ast::Subsystem, parameter: &ast::Name, span: Span) -> Diagnostic {
    let (name, text) = (&subsystem.name.text, &parameter.text);
    Diagnostic::error("E104", format!("`{name}` needs a value for `{text}`"))
        .at(span)
        .label(parameter.span, "this parameter has no default")
        .help(format!("write `{name}({text} = ...)`"))
}
