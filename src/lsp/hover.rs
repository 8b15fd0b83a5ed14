//! What a name stands for: its declaration, its comment, and what the compiler works out about it.

use super::client::Client;
use super::index::{Kind, Symbol};
use super::workspace::Analysis;
use crate::diagnostics::Sources;
use crate::exact::{Interval, Var, int, short};
use crate::model::{Bounded, Family, Input, InputValues, Model, Subsystem, compile};
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

/// A longer declaration is cut, and so is a longer list of families.
const MAX_LINES: usize = 24;

pub fn hover(analysis: &Analysis, offset: usize, client: &Client) -> Option<Hover> {
    let (mention, symbol) = analysis.index.at(offset)?;
    let symbol = &analysis.index.symbols[symbol];
    let declaration: Vec<&str> = analysis.sources.snippet(symbol.extent).lines().collect();
    let mut lines = comment_above(&analysis.sources, symbol);
    lines.extend(declaration.iter().take(MAX_LINES));
    lines.extend((declaration.len() > MAX_LINES).then_some("  …"));
    let code = lines.join("\n");
    // The fence is longer than any in the user's comments, so that their text stays text.
    let fence = "`".repeat(3 + code.split(|c| c != '`').map(str::len).max().unwrap_or(0));
    let facts = facts(analysis, symbol).join("\n\n");
    let (kind, value) = match client.shows_markdown() {
        true => (MarkupKind::Markdown, format!("{fence}shs\n{code}\n{fence}\n\n{facts}")),
        false => (MarkupKind::PlainText, format!("{code}\n\n{}", facts.replace('`', ""))),
    };
    let contents = HoverContents::Markup(MarkupContent { kind, value });
    Some(Hover { contents, range: Some(analysis.range(mention)) })
}

fn comment_above<'a>(sources: &'a Sources, symbol: &Symbol) -> Vec<&'a str> {
    let lead = &sources.files()[symbol.extent.file].text[..symbol.extent.start];
    let Some(above) = lead.trim_end_matches([' ', '\t']).strip_suffix('\n') else { return Vec::new() };
    let mut lines: Vec<_> =
        above.rsplit('\n').map(str::trim).take_while(|line| line.starts_with("//")).collect();
    lines.reverse();
    lines
}

fn facts(analysis: &Analysis, symbol: &Symbol) -> Vec<String> {
    if symbol.kind == Kind::Constant {
        return value(analysis, symbol).into_iter().collect();
    }
    let (Some(model), Some(parent)) = (&analysis.model, symbol.parent) else { return Vec::new() };
    let owner = &analysis.index.symbols[parent].name;
    let families = model.families.iter().filter(|family| model.subsystems[family.subsystem].name == *owner);
    let of_family = |family: &Family| -> Vec<String> {
        let whose = if family.name.is_empty() { String::new() } else { format!(" in `{}`", family.name) };
        let (title, ranges) = ranges_in(model, family, symbol);
        let fact = |(element, range): (&String, Option<Interval>)| {
            let which = if *element == symbol.name { String::new() } else { format!(" of `{element}`") };
            range
                .map(|range| format!("{title}{which}{whose}: `[{}, {}]`", short(&range.lo), short(&range.hi)))
        };
        ranges.into_iter().filter_map(fact).collect()
    };
    families.flat_map(of_family).take(MAX_LINES).collect()
}

/// Has the compiler work a constant out as the argument of a system that consists of nothing else, so
/// that errors in the rest of the model do not matter.
fn value(analysis: &Analysis, constant: &Symbol) -> Option<String> {
    let definitions =
        analysis.index.children(None).filter(|each| matches!(each.kind, Kind::Constant | Kind::Function));
    let mut probe: String = definitions.map(|each| analysis.sources.snippet(each.extent)).collect();
    probe += &format!("subsystem _Probe(_p = {}) {{ state _x in [0, 1]; d(_x) = 0; }}", constant.name);
    probe += "spec { from _x >= 0; require true; horizon 1; }";
    let model = compile("probe", &mut |_| Ok(probe.clone()), &[]).model?;
    let elements = model.subsystems[0].parameters.iter().zip(&model.families[0].arguments);
    let lines = elements.take(MAX_LINES).map(|(name, value)| {
        let value = short(&value.constant_range()?.centre());
        Some(match &name["_p".len()..] {
            "" => format!("Value: `{value}`"),
            index => format!("`{}{index}`: `{value}`", constant.name),
        })
    });
    Some(lines.collect::<Option<Vec<_>>>()?.join("  \n"))
}

/// The values that a variable, or each of its elements, takes over all instances of a family.
fn ranges_in<'a>(
    model: &'a Model,
    family: &Family,
    symbol: &Symbol,
) -> (&'static str, Vec<(&'a String, Option<Interval>)>) {
    let Subsystem { states, inputs, disturbances, internals, parameters, .. } =
        &model.subsystems[family.subsystem];
    let of = |names: Vec<&'a String>, range: &dyn Fn(usize) -> Option<Interval>| {
        let own =
            names.into_iter().enumerate().filter(|(_, name)| name.split('[').next() == Some(&symbol.name));
        own.take(MAX_LINES).map(|(k, name)| (name, range(k))).collect()
    };
    let bounded =
        |all: &'a [Bounded]| of(all.iter().map(|each| &each.name).collect(), &|k| family.domain(&all[k]));
    let limits = |input: &Input| match &input.values {
        InputValues::Range { lo, hi } => family.extent([lo, hi]),
        InputValues::Finite(values) => family.extent(values),
    };
    match symbol.kind {
        Kind::State => ("Domain", bounded(states)),
        Kind::Disturbance => ("Range", bounded(disturbances)),
        Kind::Parameter => {
            ("Range", of(parameters.iter().collect(), &|k| family.extent([&family.arguments[k]])))
        }
        Kind::Input => {
            ("Limits", of(inputs.iter().map(|input| &input.name).collect(), &|k| limits(&inputs[k])))
        }
        Kind::Internal => {
            ("Range from the wiring", of(internals.iter().collect(), &|k| wired_range(model, family, k)))
        }
        _ => ("", Vec::new()),
    }
}

fn wired_range(model: &Model, family: &Family, internal: usize) -> Option<Interval> {
    let domains = |source: &Family| -> Option<Vec<Interval>> {
        model.subsystems[source.subsystem].states.iter().map(|state| source.domain(state)).collect()
    };
    let domains: Vec<_> = model.families.iter().map(domains).collect::<Option<_>>()?;
    let wires = family.wires[internal].iter().filter(|wire| !wire.targets.is_empty());
    let ranges = wires.map(|wire| {
        let elapsed = model.spec.horizon.clone().map(|horizon| Interval::new(int(0), horizon));
        if elapsed.is_none() && wire.value.uses(Var::Time) {
            return None;
        }
        let indices = Interval::new(int(wire.targets.start), int(wire.targets.end - 1));
        wire.value
            .range_with_members(
                &|var| elapsed.clone().filter(|_| var == Var::Time).unwrap_or_else(|| indices.clone()),
                &|source, _, state| domains[source][state].clone(),
            )
            .ok()
    });
    ranges.reduce(|a, b| Some(a?.hull(&b?)))?
}
