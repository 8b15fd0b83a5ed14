//! Modes, rates, and the split of each equation into drift, diffusion and jumps.

use std::collections::BTreeMap;

use super::Elaborator;
use super::arithmetic::{Differential, Term};
use super::assignment::Rows;
use super::members::{Members, count, element_name};
use super::scope::{Binding, Memo, Scope};
use crate::diagnostics::{Diagnostic, Span, closest};
use crate::exact::{Expr, Node, Var};
use crate::model::{Mode, Transition};
use crate::syntax::ast;

/// The parts of a subsystem that may not read every kind of variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    Drift,
    Diffusion,
    Jump,
    Rate,
    Guard,
    Sensor,
}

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
            let size = self.frame(shared).bindings.len() * 10 + members.assignments.len();
            self.spend(members.modes.len() * size, first.span)?;
            scopes = (0..members.modes.len())
                .map(|mode| self.scope_of_lets(variables, members, Some(mode)))
                .collect();
        }
        let equations = self.each(scopes.iter().enumerate(), |this, (position, &scope)| {
            let mut rows = this.rows_by_state(&members.assignments, &members.states, "d", scope)?;
            if let Some((_, own)) = members.modes.get(position) {
                rows.extend(this.rows_by_state(&own.assignments, &members.states, "d", scope)?);
            }
            Some(rows)
        })?;
        let states = count(&members.states);
        // Beside events, a state that no mode has an equation for is constant between them.
        let is_held = |state| members.has_events() && equations.iter().all(|rows| !rows.contains_key(&state));
        let held: Vec<bool> = (0..states).map(is_held).collect();
        let modes = self.each(scopes.iter().enumerate(), |this, (position, &scope)| {
            let leaving = switches.range((position, 0)..(position + 1, 0));
            let rates = this.each(leaving, |this, ((_, to), rate)| {
                let value = this.number(rate, scope)?;
                Some((*to, this.rate(&value, members, rate.span)?))
            });
            let own = members.modes.get(position);
            let events = this.events(members, own.map(|(_, own)| own), scope);
            let mut mode =
                this.mode(members, own.map(|(name, _)| *name), (&equations[position], &held), scope)?;
            let switches = rates?.into_iter().filter(|(_, rate)| !rate.is_zero());
            let (events, places): (Vec<_>, Vec<_>) = events?.into_iter().unzip();
            mode.transitions
                .extend(switches.map(|(to, rate)| Transition::switch(rate, to, states)).chain(events));
            let name = this.variants.list[this.place.variant?].syntax.name.span;
            this.origins.events.insert((name, position), places);
            Some(mode)
        });
        if let Some(modes) = &modes {
            let is_assigned =
                |state: usize| modes.iter().flat_map(Mode::events).any(|event| event.next[state].is_some());
            let idle = (0..states).filter(|&state| held[state] && !is_assigned(state));
            self.warnings.extend(idle.map(|state| never_changes(element_name(&members.states, state))));
        }
        let own = members
            .modes
            .iter()
            .zip(&scopes)
            .flat_map(|((_, mode), scope)| mode.lets.iter().map(move |each| (each, *scope)));
        for (definition, scope) in members.lets.iter().map(|each| (each, scopes[0])).chain(own) {
            if !self.used.contains(&definition.name.span) {
                let value = self.force(scope, &definition.name);
                let is_draw = |node: &Node| matches!(node, Node::Var(Var::Draw(_)));
                let is_noisy = |term: &Term| !term.is_plain() || term.plain.any(&is_draw);
                if members.outputs.contains_key(definition.name.text.as_str())
                    && value.is_some_and(|value| value.elements.iter().any(is_noisy))
                {
                    self.warnings.push(noisy_output(&definition.name));
                }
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
        name: Option<&ast::Name>,
        (equations, held): (&Rows<'a>, &[bool]),
        scope: Scope,
    ) -> Option<Mode> {
        let changes =
            self.right_sides(equations, scope, |this, term, equation| this.change(term, equation, members));
        let missing = (0..held.len()).filter(|state| !held[*state] && !equations.contains_key(state));
        let complete = self.each(missing, |this, state| {
            this.fail::<()>(missing_equation(element_name(&members.states, state), name))
        });
        let rates = self.each(&members.poissons, |this, process| {
            let (rates, span) = (this.numbers(process.law?, scope)?, process.law?.span);
            let rates = this.spread(&rates, &process.shape, span)?;
            this.each(rates.iter(), |this, rate| this.rate(rate, members, span))
        });
        let (changes, rates, _) = (changes?, rates?.concat(), complete?);
        let noises = count(&members.brownians) + rates.len();
        self.spend(held.len() * noises, members.states[0].name.span)?;
        let column = |differential| -> Vec<Expr> {
            let coefficient = |state| changes.get(&state)?.coefficients.get(&differential).cloned();
            (0..held.len()).map(|state| coefficient(state).unwrap_or_else(Expr::zero)).collect()
        };
        let jump = |(process, rate)| Transition::jump(rate, &column(Differential::Poisson(process)));
        Some(Mode {
            name: name.map_or(String::new(), |name| name.text.clone()),
            drift: column(Differential::Time),
            diffusion: (0..count(&members.brownians))
                .map(|process| column(Differential::Brownian(process)))
                .collect(),
            transitions: rates.into_iter().enumerate().map(jump).collect(),
        })
    }

    fn change(
        &mut self,
        mut change: Term,
        equation: &'a ast::Assignment,
        members: &Members<'a>,
    ) -> Option<Term> {
        let span = equation.value.span;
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
            let reading = match differential {
                Differential::Time => Reading::Drift,
                Differential::Brownian(_) => Reading::Diffusion,
                Differential::Poisson(_) => Reading::Jump,
            };
            self.check_reading(coefficient, reading, members, span)?;
            *coefficient = self.origins.enclose(coefficient, span);
        }
        Some(change)
    }

    fn rate(&mut self, value: &Expr, members: &Members<'a>, span: Span) -> Option<Expr> {
        self.check_reading(value, Reading::Rate, members, span)?;
        Some(self.origins.enclose(value, span))
    }

    pub(super) fn check_reading(
        &mut self,
        value: &Expr,
        reading: Reading,
        members: &Members<'a>,
        span: Span,
    ) -> Option<()> {
        use Reading::*;
        let is_barred = |var: &Var| match var {
            Var::Input(_) => reading != Drift,
            Var::Draw(_) => !matches!(reading, Jump | Sensor),
            Var::Disturbance(_) => reading == Guard,
            _ => false,
        };
        let barred = value.free_vars().into_iter().find(is_barred);
        let (code, kind, (name, declaration), help) = match (barred, reading) {
            (Some(Var::Input(k)), _) => (
                "E113",
                "input",
                element_name(&members.inputs, k),
                match reading {
                    Sensor => "a sensor reads the plant; the controller knows its own inputs",
                    _ => {
                        "an input may appear only in the drift, the part that multiplies `dt`, and in a `next`"
                    }
                },
            ),
            (Some(Var::Draw(k)), _) => (
                "E160",
                "random draw",
                element_name(&members.draws, k),
                match reading {
                    Drift | Diffusion => {
                        "noise that acts at every instant is `brownian dW;`, with a term such as `0.1*dW`"
                    }
                    _ => "keep the draw in a state, as in `next(level) = n;`, and read that state",
                },
            ),
            (Some(Var::Disturbance(k)), _) => (
                "E164",
                "disturbance",
                element_name(&members.disturbances, k),
                "let an event copy it to a state, as in `next(level) = w;`, and read that state",
            ),
            _ => return Some(()),
        };
        let what = match reading {
            Drift => "the drift",
            Diffusion | Jump => "the noise",
            Rate => "a rate",
            Guard => "a guard",
            Sensor => "a sensor",
        };
        let error = Diagnostic::error(code, format!("{what} depends on the {kind} `{name}`"));
        self.fail(error.at(span).label(declaration, "declared here").help(help))
    }
}

fn never_changes((state, span): (String, Span)) -> Diagnostic {
    Diagnostic::warning(
        "W009",
        format!("state `{state}` has no `d({state})` and no `next({state})`, so it never changes"),
    )
    .at(span)
    .help(format!("write `d({state}) = 0;` if that is meant"))
}

fn noisy_output(name: &ast::Name) -> Diagnostic {
    Diagnostic::warning("W001", format!("the output `{}` has noise in it, and is never used", name.text))
        .at(name.span)
        .help(format!(
            "the controller does not read outputs; for a noisy measurement write `sensor {} = ...;` with a \
             `random` draw, and `sample` in the spec",
            name.text
        ))
}

fn missing_equation((text, state): (String, Span), mode: Option<&ast::Name>) -> Diagnostic {
    let error = match mode {
        Some(mode) => Diagnostic::error("E112", format!("mode `{}` has no equation `d({text})`", mode.text))
            .at(mode.span)
            .label(state, "for this state"),
        None => Diagnostic::error("E112", format!("state `{text}` has no equation `d({text})`")).at(state),
    };
    error.help(format!("add `d({text}) = ...;`, or `d({text}) = 0;` if it does not change"))
}
