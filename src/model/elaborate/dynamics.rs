//! Modes, rates, and the split of each equation into drift, diffusion and jumps.

use std::collections::BTreeMap;

use super::Elaborator;
use super::arithmetic::{Differential, Term};
use super::scope::{Binding, Memo, Scope};
use super::subsystem::Members;
use crate::diagnostics::{Diagnostic, Span, closest};
use crate::exact::{Expr, Node, Var};
use crate::model::{Mode, Transition};
use crate::syntax::ast;

impl<'a> Elaborator<'a> {
    /// The scope of one mode, or with `None` that of what all modes share. A mode's `let` hides the subsystem's.
    pub(super) fn scope_of_lets(
        &mut self,
        variables: Scope,
        members: &Members<'a>,
        mode: Option<usize>,
    ) -> Scope {
        let scope = self.open(variables);
        let lazy = |definition: &'a ast::Definition| Binding::Lazy(&definition.value, scope, Memo::Waiting);
        let per_mode = || members.modes.iter().flat_map(|(_, inner)| &inner.lets);
        let own = mode.map_or(&[][..], |mode| &members.modes[mode].1.lets);
        for definition in &members.lets {
            self.bind(scope, &definition.name, lazy(definition));
        }
        let shared = std::mem::take(&mut self.frame_mut(scope).bindings);
        for definition in own {
            self.bind(scope, &definition.name, lazy(definition));
        }
        let bindings = &mut self.frame_mut(scope).bindings;
        if mode.is_none() {
            bindings.extend(
                per_mode().map(|each| (each.name.text.as_str(), (&each.name, Binding::PerMode(None)))),
            );
        }
        for (text, entry) in shared {
            bindings.entry(text).or_insert(entry);
        }
        for definition in per_mode() {
            let lacking = Binding::PerMode(mode.map(|mode| members.modes[mode].0));
            bindings.entry(&definition.name.text).or_insert((&definition.name, lacking));
        }
        for name in members.lets.iter().chain(own).map(|definition| &definition.name) {
            if let Some((variable, _)) = self.frame(variables).bindings.get(name.text.as_str()) {
                self.defined_twice(format!("`{}`", name.text), variable.span, name.span);
            }
        }
        scope
    }

    pub(super) fn modes(
        &mut self,
        members: &Members<'a>,
        variables: Scope,
        shared: Scope,
    ) -> Option<Vec<Mode>> {
        for (position, (name, _)) in members.modes.iter().enumerate() {
            if let Some((first, _)) = members.modes[..position].iter().find(|other| other.0.text == name.text)
            {
                self.defined_twice(format!("mode `{}`", name.text), first.span, name.span);
            }
        }
        let switches = self.switches(members);
        let mut scopes = vec![shared];
        if let Some((first, _)) = members.modes.first() {
            let size = self.frame(shared).bindings.len() * 10 + members.equations.len();
            self.spend(members.modes.len() * size, first.span)?;
            scopes = (0..members.modes.len())
                .map(|mode| self.scope_of_lets(variables, members, Some(mode)))
                .collect();
        }
        let modes = self.each(scopes.iter().enumerate(), |this, (position, &scope)| {
            let leaving = switches.range((position, 0)..(position + 1, 0));
            let rates =
                this.each(leaving, |this, ((_, to), rate)| Some((*to, this.rate(rate, members, scope)?)));
            let mut mode = this.mode(members, members.modes.get(position), scope)?;
            let switches = rates?.into_iter().filter(|(_, rate)| !rate.is_zero());
            mode.transitions
                .extend(switches.map(|(to, rate)| Transition::switch(rate, to, members.states.len())));
            Some(mode)
        });
        let own = members
            .modes
            .iter()
            .zip(&scopes)
            .flat_map(|((_, mode), scope)| mode.lets.iter().map(move |each| (each, *scope)));
        for (definition, scope) in members.lets.iter().map(|each| (each, scopes[0])).chain(own) {
            if !self.used.contains(&definition.name.span) {
                self.force(scope, &definition.name);
            }
            if !members.outputs.contains_key(definition.name.text.as_str()) {
                self.declared.push((&definition.name, "value"));
            }
        }
        modes
    }

    fn switches(&mut self, members: &Members<'a>) -> BTreeMap<(usize, usize), &'a ast::Expr> {
        let mut switches = BTreeMap::new();
        for &(from, to, rate) in &members.rates {
            let (source, target) = (self.mode_index(members, from), self.mode_index(members, to));
            let Some(ends) = source.zip(target) else { continue };
            if ends.0 == ends.1 {
                self.report(
                    Diagnostic::error(
                        "E115",
                        format!("a switch from mode `{}` to itself changes nothing", to.text),
                    )
                    .at(to.span)
                    .help("leave it out: the diagonal of the rate matrix follows from the other rates"),
                );
            } else if let Some(first) = switches.insert(ends, rate) {
                self.defined_twice(format!("the rate `{} -> {}`", from.text, to.text), first.span, rate.span);
            }
        }
        switches
    }

    pub(super) fn mode_index(&mut self, members: &Members<'a>, name: &ast::Name) -> Option<usize> {
        let known: Vec<_> = members.modes.iter().map(|(mode, _)| *mode).collect();
        self.position_among(&known, name, "mode")
    }

    /// Finds `name` among the declarations of one kind.
    pub(super) fn position_among(
        &mut self,
        known: &[&ast::Name],
        name: &ast::Name,
        kind: &str,
    ) -> Option<usize> {
        known.iter().position(|each| each.text == name.text).or_else(|| {
            let mut error =
                Diagnostic::error("E100", format!("there is no {kind} `{}`", name.text)).at(name.span);
            let guess = closest(&name.text, known.iter().map(|each| each.text.as_str()));
            let listed: Vec<_> = known.iter().take(10).map(|each| format!("`{}`", each.text)).collect();
            error.help = match guess {
                Some(guess) => Some(format!("did you mean `{guess}`?")),
                None if known.is_empty() => None,
                None => Some(format!("the subsystem has {}", listed.join(", "))),
            };
            self.fail(error)
        })
    }

    fn mode(
        &mut self,
        members: &Members<'a>,
        mode: Option<&(&'a ast::Name, Members<'a>)>,
        scope: Scope,
    ) -> Option<Mode> {
        let mut equations = self.equations(members, &members.equations);
        if let Some((_, own)) = mode {
            equations.extend(self.equations(members, &own.equations));
        }
        let changes = self.each(members.states.iter().enumerate(), |this, (position, (state, _))| {
            match equations.get(&position) {
                Some(equation) => this.change(equation, members, scope),
                None => this.fail(missing_equation(state, mode.map(|mode| mode.0))),
            }
        });
        let rates = self.each(&members.poissons, |this, (_, rate)| this.rate(rate, members, scope));
        let (changes, rates) = (changes?, rates?);
        let noises = members.brownians.len() + members.poissons.len();
        self.spend(changes.len() * noises, members.states[0].0.span)?;
        let column = |differential| -> Vec<Expr> {
            let coefficient = |change: &Term| change.coefficients.get(&differential).cloned();
            changes.iter().map(|change| coefficient(change).unwrap_or_else(Expr::zero)).collect()
        };
        let jump = |(process, rate)| Transition::jump(rate, &column(Differential::Poisson(process)));
        Some(Mode {
            name: mode.map_or(String::new(), |mode| mode.0.text.clone()),
            drift: column(Differential::Time),
            diffusion: (0..members.brownians.len())
                .map(|process| column(Differential::Brownian(process)))
                .collect(),
            transitions: rates.into_iter().enumerate().map(jump).collect(),
        })
    }

    /// By the position of their state.
    fn equations(
        &mut self,
        members: &Members<'a>,
        list: &[&'a ast::Definition],
    ) -> BTreeMap<usize, &'a ast::Definition> {
        let states: Vec<_> = members.states.iter().map(|(state, _)| *state).collect();
        let mut equations = BTreeMap::new();
        for &equation in list {
            let name = &equation.name;
            if let Some(state) = self.position_among(&states, name, "state")
                && let Some(first) = equations.insert(state, equation)
            {
                self.defined_twice(format!("`d({})`", name.text), first.name.span, name.span);
            }
        }
        equations
    }

    fn change(&mut self, equation: &'a ast::Definition, members: &Members<'a>, scope: Scope) -> Option<Term> {
        let span = equation.value.span;
        let mut change = self.term(&equation.value, scope)?;
        self.admit(change.measure(), span)?;
        if !change.plain.is_zero() {
            let bare = change.bare.filter(|_| !change.is_plain()).unwrap_or(span);
            let written = crate::diagnostics::shortened(self.snippet(bare));
            let is_sum = change.is_plain() && matches!(equation.value.kind, ast::ExprKind::Chain(..));
            let repaired = if is_sum { format!("({written})*dt") } else { format!("{written}*dt") };
            return self.fail(
                Diagnostic::error(
                    "E110",
                    format!("this term of `d({})` has no `dt` and no noise", equation.name.text),
                )
                .at(bare)
                .help(format!("a drift is multiplied by `dt`: `{repaired}`")),
            );
        }
        for (differential, coefficient) in &mut change.coefficients {
            if *differential != Differential::Time {
                self.without_inputs(coefficient, members, "the noise", span)?;
            }
            *coefficient = self.origins.enclose(coefficient, span);
        }
        Some(change)
    }

    fn rate(&mut self, rate: &'a ast::Expr, members: &Members<'a>, scope: Scope) -> Option<Expr> {
        let value = self.number(rate, scope)?;
        self.without_inputs(&value, members, "a rate", rate.span)?;
        Some(self.origins.enclose(&value, rate.span))
    }

    fn without_inputs(&mut self, value: &Expr, members: &Members<'a>, what: &str, span: Span) -> Option<()> {
        if !value.any(&|node| matches!(node, Node::Var(Var::Input(_)))) {
            return Some(());
        }
        let input = (0..members.inputs.len()).find(|&input| value.uses(Var::Input(input)))?;
        let name = members.inputs[input].0;
        self.fail(
            Diagnostic::error("E113", format!("{what} depends on the input `{}`", name.text))
                .at(span)
                .label(name.span, "declared here")
                .help("an input may appear only in the drift, the part that multiplies `dt`"),
        )
    }
}

fn missing_equation(state: &ast::Name, mode: Option<&ast::Name>) -> Diagnostic {
    let text = &state.text;
    let error = match mode {
        Some(mode) => Diagnostic::error("E112", format!("mode `{}` has no equation `d({text})`", mode.text))
            .at(mode.span)
            .label(state.span, "for this state"),
        None => {
            Diagnostic::error("E112", format!("state `{text}` has no equation `d({text})`")).at(state.span)
        }
    };
    error.help(format!("add `d({text}) = ...;`, or `d({text}) = 0;` if it does not change"))
}
