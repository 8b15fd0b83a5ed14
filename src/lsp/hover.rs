//! What a name stands for: its declaration, its comment, and what the compiler works out about it.

use super::index::{Kind, Symbol};
use super::workspace::Analysis;
use crate::diagnostics::Sources;
use crate::exact::{Interval, int, short};
use crate::model::{Bounded, Family, InputValues, Model, Subsystem, compile};
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

/// A longer declaration is cut, and so is a longer list of families.
const MAX_LINES: usize = 24;

pub fn hover(analysis: &Analysis, offset: usize) -> Option<Hover> {
    let (mention, symbol) = analysis.index.at(offset)?;
    let symbol = &analysis.index.symbols[symbol];
    let declaration: Vec<&str> = analysis.sources.snippet(symbol.extent).lines().collect();
    let mut lines = comment_above(&analysis.sources, symbol);
    lines.extend(declaration.iter().take(MAX_LINES));
    lines.extend((declaration.len() > MAX_LINES).then_some("  …"));
    let code = lines.join("\n");
    // The fence is longer than any in the user's comments, so that their text stays text.
    let fence = "`".repeat(3 + code.split(|c| c != '`').map(str::len).max().unwrap_or(0));
    let value = format!("{fence}shs\n{code}\n{fence}\n\n{}", facts(analysis, symbol).join("\n\n"));
    let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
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
        return value(analysis, symbol)
            .iter()
            .map(|range| format!("Value: `{}`", short(&range.centre())))
            .collect();
    }
    let (Some(model), Some(parent)) = (&analysis.model, symbol.parent) else { return Vec::new() };
    let owner = &analysis.index.symbols[parent].name;
    let families = model.families.iter().filter(|family| model.subsystems[family.subsystem].name == *owner);
    let fact = |family: &Family| {
        let (title, range) = range_in(model, family, symbol)?;
        let whose = if family.name.is_empty() { String::new() } else { format!(" in `{}`", family.name) };
        Some(format!("{title}{whose}: `[{}, {}]`", short(&range.lo), short(&range.hi)))
    };
    families.filter_map(fact).take(MAX_LINES).collect()
}

/// Has the compiler work a constant out as the drift of a system that consists of nothing else, so
/// that errors in the rest of the model do not matter.
fn value(analysis: &Analysis, constant: &Symbol) -> Option<Interval> {
    let definitions =
        analysis.index.children(None).filter(|each| matches!(each.kind, Kind::Constant | Kind::Function));
    let mut probe: String = definitions.map(|each| analysis.sources.snippet(each.extent)).collect();
    probe += &format!("subsystem _Probe {{ state _x in [0, 1]; d(_x) = {}*dt; }}", constant.name);
    probe += "spec { from _x >= 0; require true; horizon 1; }";
    let model = compile("probe", &mut |_| Ok(probe.clone()), &[]).model?;
    model.subsystems[0].modes[0].drift[0].constant_range()
}

/// The values that a variable takes over all instances of a family.
fn range_in(model: &Model, family: &Family, symbol: &Symbol) -> Option<(&'static str, Interval)> {
    let Subsystem { states, inputs, disturbances, internals, parameters, .. } =
        &model.subsystems[family.subsystem];
    let named = |all: &[Bounded]| family.domain(all.iter().find(|each| each.name == symbol.name)?);
    let position = |names: &[String]| names.iter().position(|name| *name == symbol.name);
    Some(match symbol.kind {
        Kind::State => ("Domain", named(states)?),
        Kind::Disturbance => ("Range", named(disturbances)?),
        Kind::Parameter => ("Range", family.extent([&family.arguments[position(parameters)?]])?),
        Kind::Input => match &inputs.iter().find(|input| input.name == symbol.name)?.values {
            InputValues::Range { lo, hi } => ("Limits", family.extent([lo, hi])?),
            InputValues::Finite(values) => ("Limits", family.extent(values)?),
        },
        Kind::Internal => ("Range from the wiring", wired_range(model, family, position(internals)?)?),
        _ => return None,
    })
}

fn wired_range(model: &Model, family: &Family, internal: usize) -> Option<Interval> {
    let domains = |source: &Family| -> Option<Vec<Interval>> {
        model.subsystems[source.subsystem].states.iter().map(|state| source.domain(state)).collect()
    };
    let domains: Vec<_> = model.families.iter().map(domains).collect::<Option<_>>()?;
    let wires = family.wires[internal].iter().filter(|wire| !wire.targets.is_empty());
    let ranges = wires.map(|wire| {
        let indices = Interval::new(int(wire.targets.start), int(wire.targets.end - 1));
        wire.value
            .range_with_members(&|_| indices.clone(), &|source, _, state| domains[source][state].clone())
            .ok()
    });
    ranges.reduce(|a, b| Some(a?.hull(&b?)))?
}
