//! Warnings about a model that is valid but probably not what was meant.

use super::Elaborator;
use super::subsystem::Declared;
use crate::diagnostics::Diagnostic;
use crate::exact::Var;

pub(super) fn reachable(
    count: usize,
    starts: &[usize],
    edges: impl Iterator<Item = (usize, usize)>,
) -> Vec<bool> {
    let mut successors = vec![Vec::new(); count];
    edges.for_each(|(from, to)| successors[from].push(to));
    let (mut reached, mut frontier) = (vec![false; count], starts.to_vec());
    while let Some(node) = frontier.pop() {
        if !std::mem::replace(&mut reached[node], true) {
            frontier.append(&mut successors[node]);
        }
    }
    reached
}

impl Elaborator<'_> {
    /// The first `instantiated` subsystems are those that run.
    pub(super) fn lint(&mut self, instantiated: usize, has_overrides: bool) {
        let mut warnings = std::mem::take(&mut self.warnings);
        warnings.extend(self.subsystems[..instantiated].iter().flat_map(idle_parts));
        // An imported file serves other models too, and `--set` hides what a constant refers to.
        let unused = self.declared.iter().filter(|(name, kind)| {
            let is_excused =
                name.span.file != 0 || name.text.starts_with('_') || has_overrides && *kind == "constant";
            !is_excused && !self.used.contains(&name.span)
        });
        warnings.extend(unused.map(|(name, kind)| {
            Diagnostic::warning("W001", format!("the {kind} `{}` is never used", name.text))
                .at(name.span)
                .help(format!("remove it, or call it `_{}` to keep it", name.text))
        }));
        warnings.into_iter().for_each(|warning| self.report(warning));
    }
}

fn idle_parts(subsystem: &Declared) -> Vec<Diagnostic> {
    let Some(ir) = &subsystem.ir else { return Vec::new() };
    let switches =
        ir.modes.iter().enumerate().flat_map(|(from, mode)| {
            mode.transitions.iter().filter_map(move |each| Some((from, each.mode?)))
        });
    let reached = reachable(ir.modes.len(), &ir.initial_modes, switches);
    let unreachable = subsystem.members.modes.iter().zip(&reached).filter(|(_, reached)| !**reached);
    let modes = unreachable.map(|((name, _), _)| {
        Diagnostic::warning("W002", format!("mode `{}` is unreachable", name.text))
            .at(name.span)
            .help("no chain of rates or events leads to it from an initial mode")
    });
    let acts = |input: usize| {
        ir.modes.iter().flat_map(|mode| mode.expressions()).any(|value| value.uses(Var::Input(input)))
    };
    let inputs = ir.inputs.iter().enumerate().filter(|(position, _)| !acts(*position)).map(|(_, input)| {
        Diagnostic::warning("W003", format!("the input `{}` affects nothing", input.name))
            .at(input.span)
            .help("it is in no drift and no `next`, so the controller cannot act through it")
    });
    modes.chain(inputs).collect()
}
