//! A requirement given as an automaton.

use std::collections::BTreeMap;

use super::lint::reachable;
use super::scope::Scope;
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, closest};
use crate::model::limits::{MAX_DIAGNOSTICS, Measure};
use crate::model::{Automaton, AutomatonEdge};
use crate::syntax::ast::{self, AutomatonMember};

/// The states in order of first mention, the initial one first.
#[derive(Default)]
struct States<'a> {
    names: Vec<&'a ast::Name>,
    positions: BTreeMap<&'a str, usize>,
}

impl<'a> States<'a> {
    fn mention(&mut self, name: &'a ast::Name) -> usize {
        *self.positions.entry(&name.text).or_insert_with(|| {
            self.names.push(name);
            self.names.len() - 1
        })
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn automaton(&mut self, syntax: &'a ast::Automaton, scope: Scope) -> Option<Automaton> {
        let mut states = States::default();
        let initial = self.initial_state(syntax).map(|name| states.mention(name));
        let edges = syntax.members.iter().filter_map(|member| match &member.node {
            AutomatonMember::Edge { from, to, guard } => Some((member.span, from, to, guard)),
            _ => None,
        });
        let edges = self.each(edges, |this, (span, from, to, guard)| {
            let (from, to) = (states.mention(from), states.mention(to));
            let guard =
                this.at_place(Place { in_guard: true, ..this.place }, |this| this.formula(guard, scope))?;
            this.admit(Measure::of_formula(&guard), span)?;
            Some(AutomatonEdge { span, from, to, guard })
        });
        let accepting = self.accepting(syntax, &states);
        let (initial, edges, accepting) = (initial?, edges?, accepting?);
        let reached =
            reachable(states.names.len(), &[initial], edges.iter().map(|edge| (edge.from, edge.to)));
        for (name, _) in states.names.iter().zip(reached).filter(|(_, reached)| !reached) {
            let message = format!("no edge leads from the initial state to `{}`", name.text);
            self.warnings.push(
                Diagnostic::warning("W004", message).at(name.span).help("check the spelling of its name"),
            );
        }
        let states = states.names.iter().map(|name| name.text.clone()).collect();
        Some(Automaton { name: syntax.name.text.clone(), states, initial, accepting, edges })
    }

    fn initial_state(&mut self, syntax: &'a ast::Automaton) -> Option<&'a ast::Name> {
        let mut declared = syntax.members.iter().filter_map(|member| match &member.node {
            AutomatonMember::Initial(name) => Some(name),
            _ => None,
        });
        let Some(first) = declared.next() else {
            let message = format!("automaton `{}` has no initial state", syntax.name.text);
            return self
                .fail(Diagnostic::error("E136", message).at(syntax.name.span).help("add `initial q0;`"));
        };
        declared.for_each(|second| self.defined_twice("the initial state".into(), first.span, second.span));
        Some(first)
    }

    fn accepting(&mut self, syntax: &'a ast::Automaton, states: &States) -> Option<Vec<bool>> {
        let lists = syntax.members.iter().filter_map(|member| match &member.node {
            AutomatonMember::Accept(names) => Some((true, names, member.span)),
            AutomatonMember::Reject(names) => Some((false, names, member.span)),
            _ => None,
        });
        let lists: Vec<_> = lists.collect();
        let help = "list either the `accept` or the `reject` states; the others are the opposite";
        let Some(&(accepts, _, first)) = lists.first() else {
            let message = format!("automaton `{}` does not say which states accept", syntax.name.text);
            return self.fail(Diagnostic::error("E136", message).at(syntax.name.span).help(help));
        };
        if let Some(&(_, _, other)) = lists.iter().find(|list| list.0 != accepts) {
            let error = Diagnostic::error("E136", "this automaton lists both `accept` and `reject` states");
            return self.fail(error.at(other).label(first, "the other list").help(help));
        }
        let mut accepting = vec![!accepts; states.names.len()];
        self.each(lists.iter().flat_map(|list| list.1), |this, name| {
            let Some(&position) = states.positions.get(name.text.as_str()) else {
                let mut error =
                    Diagnostic::error("E100", format!("no edge mentions the state `{}`", name.text));
                if this.errors < MAX_DIAGNOSTICS {
                    let guess = closest(&name.text, states.positions.keys().copied());
                    error.help = guess.map(|guess| format!("did you mean `{guess}`?"));
                }
                return this.fail(error.at(name.span));
            };
            accepting[position] = accepts;
            Some(())
        })?;
        Some(accepting)
    }
}
