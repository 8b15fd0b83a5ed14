//! `connect` lines, and the check that each internal input has exactly one.

use std::collections::BTreeSet;
use std::ops::Range;

use super::members::element_name;
use super::scope::Scope;
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Var};
use crate::model::limits::Measure;
use crate::model::load::Unit;
use crate::model::{Family, Wire};
use crate::syntax::ast::{self, NetworkMember, Selector};

impl<'a> Elaborator<'a> {
    pub(super) fn wire(&mut self, units: &'a [Unit]) {
        // Where a line has failed, a gap in the wiring is no news.
        let mut doubtful = BTreeSet::new();
        for member in self.network_block(units).into_iter().flat_map(|(members, _)| members) {
            if let NetworkMember::Connect(connect) = &member.node
                && self.deeper(member.span, |this| this.connect(connect, member.span)).is_none()
            {
                let is_known = self.family_indices.contains_key(connect.instance.text.as_str());
                doubtful.insert(is_known.then_some(connect.instance.text.as_str()));
            }
        }
        for family in 0..self.families.len() {
            let ir = &mut self.families[family].ir;
            ir.wires.iter_mut().for_each(|wires| wires.sort_by_key(|wire| wire.targets.start));
            if doubtful.contains(&None) || doubtful.contains(&Some(ir.name.as_str())) {
                continue;
            }
            let ir = &self.families[family].ir;
            let internals = &self.subsystems[ir.subsystem].members.internals;
            let mut wired = ir.wires.iter().enumerate();
            let faults = wired.find_map(|(k, wires)| coverage_fault(ir, element_name(internals, k), wires));
            faults.into_iter().for_each(|fault| self.report(fault));
        }
    }

    fn connect(&mut self, connect: &'a ast::Connect, span: Span) -> Option<()> {
        let family = self.family(&connect.instance)?;
        let internals = self.subsystems[self.families[family].ir.subsystem].members.internals.clone();
        let internal = self.assigned_variable(&connect.internal, &internals, "internal input");
        let (targets, variable) = self.targets(family, connect)?;
        let index = Expr::var(Var::Index(0));
        let scope = variable.map_or(Scope::GLOBAL, |name| self.open_with(Scope::GLOBAL, name, index));
        for row in self.rows(&connect.internal, &internal?, scope)? {
            let place = connect.internal.value.span;
            let fed = Place { indices: Some((targets.start, targets.end)), ..self.place };
            let terms = self.at_place(fed, |this| this.right_side(&row, scope))?;
            for (position, term) in row.positions().zip(terms.iter()) {
                let value = self.without_differentials(term.clone(), place)?;
                self.admit(Measure::of(&value), place)?;
                if !targets.is_empty() {
                    self.families[family].ir.wires[position].push(Wire {
                        span,
                        targets: targets.clone(),
                        value,
                    });
                }
            }
        }
        Some(())
    }

    /// The instances that a line feeds, and the name that it gives their index.
    fn targets(
        &mut self,
        family: usize,
        connect: &'a ast::Connect,
    ) -> Option<(Range<i64>, Option<&'a ast::Name>)> {
        self.check_indexing(family, &connect.instance, connect.selector.is_some())?;
        let (all, own) = (self.families[family].ir.indices(), self.families[family].variable);
        let (targets, variable, span) = match &connect.selector {
            None => return Some((all, None)),
            Some(Selector::Range(range)) => {
                let span = Span { end: range.end.span.end, ..range.start.span };
                (self.constant_indices(range, Scope::GLOBAL)?, Some(&range.variable), span)
            }
            Some(Selector::Index(index)) => {
                let is_own = |name: &ast::Name| own.is_some_and(|own| own.text == name.text);
                let is_fresh =
                    |name: &&ast::Name| is_own(name) || !self.globals.contains_key(name.text.as_str());
                if let Some(variable) = index.as_name().filter(is_fresh) {
                    return Some((all, Some(variable)));
                }
                let known = self.diagnostics.len();
                let position = self.integer(index, Scope::GLOBAL, "this index");
                for error in self.diagnostics[known..].iter_mut().filter(|error| error.code == "E100") {
                    let name = &connect.instance.text;
                    let help = format!(
                        "the left side is `{name}[i]`, `{name}[i in 1..N]` or one instance, `{name}[0]`"
                    );
                    error.help.get_or_insert(help + "; shift the index on the right side instead");
                }
                (position?..position? + 1, None, index.span)
            }
        };
        if !targets.is_empty() && (targets.start < all.start || targets.end > all.end) {
            let outside = if targets.start < all.start { targets.start } else { targets.end - 1 };
            let message = format!(
                "index {outside} is out of range: `{}` has the indices {all:?}",
                connect.instance.text
            );
            return self.fail(Diagnostic::error("E122", message).at(span).help("a range excludes its end"));
        }
        Some((targets, variable))
    }
}

/// `wires` are in order of their first target.
fn coverage_fault(family: &Family, (text, internal): (String, Span), wires: &[Wire]) -> Option<Diagnostic> {
    let name = &family.name;
    let port = |index: String| {
        if family.indexed { format!("{name}[{index}].{text}") } else { format!("{name}.{text}") }
    };
    let all = family.indices();
    let (mut next, mut gap_end) = (all.start, all.end);
    for (position, wire) in wires.iter().enumerate() {
        if wire.targets.start < next {
            let message = format!("`{}` is connected twice", port(wire.targets.start.to_string()));
            let other = wires[position - 1].span;
            let error = Diagnostic::error("E121", message).at(wire.span.max(other));
            let error = error.label(wire.span.min(other), "first connected here");
            return Some(error.help("add the two values in one line, or narrow a line with `[i in a..b]`"));
        }
        if wire.targets.start > next {
            gap_end = wire.targets.start;
            break;
        }
        next = wire.targets.end;
    }
    let missing = match gap_end - next {
        0 => return None,
        _ if name.is_empty() => {
            let error = Diagnostic::error("E120", format!("the internal input `{text}` is not connected"));
            return Some(
                error.at(internal).help("connect it in a `network`, or declare it as a `disturbance`"),
            );
        }
        1 => port(next.to_string()),
        _ if wires.is_empty() => port("i".into()),
        _ => port(format!("i in {next}..{gap_end}")),
    };
    let error = Diagnostic::error("E120", format!("`{missing}` is not connected")).at(family.span);
    Some(error.label(internal, "declared here").help(format!("add `connect {missing} = ...;`")))
}
