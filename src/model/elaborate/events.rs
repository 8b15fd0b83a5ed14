//! `when`, `every`, `random` and `sensor`.

use super::Elaborator;
use super::dynamics::Reading;
use super::members::{Members, Variable, count};
use super::scope::{Binding, Memo, Scope};
use crate::diagnostics::{Diagnostic, Span, closest};
use crate::exact::{Expr, Rational};
use crate::model::display::decimal;
use crate::model::limits::Measure;
use crate::model::{Distribution, Draw, Sensor, Transition, Trigger};
use crate::syntax::ast::{self, ExprKind};

/// Each with the names of its arguments.
pub(crate) const DISTRIBUTIONS: [(&str, &[&str]); 4] = [
    ("normal", &["mean", "deviation"]),
    ("uniform", &["low", "high"]),
    ("exponential", &["rate"]),
    ("bernoulli", &["probability"]),
];

impl<'a> Elaborator<'a> {
    /// The events that apply in one mode, periods first, each with the place of its trigger.
    pub(super) fn events(
        &mut self,
        members: &Members<'a>,
        mode: Option<&Members<'a>>,
        scope: Scope,
    ) -> Option<Vec<(Transition, Span)>> {
        let mut events = [&members.events[..], mode.map_or(&[], |mode| &mode.events)].concat();
        self.within_count("event", events.iter().map(|event| (event.trigger.span, 1)))?;
        events.sort_by_key(|event| !event.is_periodic);
        self.each(events, |this, event| {
            let span = event.trigger.span;
            this.deeper(span, |this| Some((this.event(event, members, scope)?, span)))
        })
    }

    fn event(&mut self, event: &'a ast::Event, members: &Members<'a>, outer: Scope) -> Option<Transition> {
        let trigger = self.trigger(event, members, outer);
        let mode = event.mode.as_ref().map_or(Some(None), |name| self.mode_index(members, name).map(Some));
        let (effects, scope) = (Members::of(&event.members), self.open(outer));
        for definition in &effects.lets {
            let name = &definition.name;
            if let Some(owner) = self.owner(outer, &name.text).filter(|&owner| owner != Scope::GLOBAL) {
                let first = self.frame(owner).bindings[name.text.as_str()].0.span;
                self.defined_twice(format!("`{}`", name.text), first, name.span);
            }
            self.bind(scope, name, Binding::Lazy(&definition.value, scope, Memo::Waiting));
            self.declared.push((name, "value"));
        }
        let rows = self.rows_by_state(&effects.assignments, &members.states, "next", scope)?;
        let values = self.right_sides(&rows, scope, |this, term, assignment| {
            let span = assignment.value.span;
            let value = this.without_differentials(term, span)?;
            this.admit(Measure::of(&value), span)?;
            Some(this.origins.enclose(&value, span))
        });
        effects.lets.iter().for_each(|definition| drop(self.force(scope, &definition.name)));
        let (mut values, states) = (values?, count(&members.states));
        self.spend(states, event.trigger.span)?;
        Some(Transition {
            trigger: trigger?,
            next: (0..states).map(|k| values.remove(&k)).collect(),
            mode: mode?,
        })
    }

    fn trigger(&mut self, event: &'a ast::Event, members: &Members<'a>, scope: Scope) -> Option<Trigger> {
        if event.is_periodic {
            return self.period(&event.trigger, scope).map(Trigger::Period);
        }
        let (guard, span) = (self.condition(&event.trigger, scope)?, event.trigger.span);
        self.admit(Measure::of_condition(&guard), span)?;
        guard
            .expressions()
            .into_iter()
            .try_for_each(|value| self.check_reading(value, Reading::Guard, members, span))?;
        Some(Trigger::Guard(guard))
    }

    pub(super) fn period(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Rational> {
        let period = self.rational(expr, scope, "a period")?;
        if period > Rational::ZERO {
            return Some(period);
        }
        let message = format!("a period must be above 0, but this one is {}", decimal(&period));
        let help = "give the time between two ticks, such as `0.01` for 100 Hz";
        self.fail(Diagnostic::error("E162", message).at(expr.span).help(help))
    }

    pub(super) fn draws(&mut self, variable: &Variable<'a>, scope: Scope) -> Option<Vec<Draw>> {
        let law = variable.law?.ungrouped();
        let (name, arguments) = match &law.kind {
            ExprKind::Call { function, arguments } => (function, &arguments[..]),
            ExprKind::Name(name) => (name, &[][..]),
            _ => return self.fail(unknown_distribution("", law.span)),
        };
        let Some((kind, wanted)) = DISTRIBUTIONS.iter().find(|(known, _)| *known == name.text) else {
            return self.fail(unknown_distribution(&name.text, name.span));
        };
        if arguments.len() != wanted.len() {
            let message = format!("this distribution is written `{kind}({})`", wanted.join(", "));
            return self.fail(Diagnostic::error("E104", message).at(law.span));
        }
        self.check_arguments(name, arguments, 1..=2, law.span)?;
        let columns = self.each(arguments, |this, ast::Argument { value, .. }| {
            let values = this.constants(value, scope, "the argument of a distribution")?;
            let values = values.map(|each| this.origins.enclose(each, value.span));
            this.spread(&values, &variable.shape, value.span)
        })?;
        let draw = |(k, name)| {
            let argument = |position: usize| -> Expr { Expr::clone(&columns[position][k]) };
            let distribution = match *kind {
                "normal" => Distribution::Normal { mean: argument(0), deviation: argument(1) },
                "uniform" => Distribution::Uniform { lo: argument(0), hi: argument(1) },
                "exponential" => Distribution::Exponential { rate: argument(0) },
                _ => Distribution::Bernoulli { probability: argument(0) },
            };
            Draw { name, distribution }
        };
        Some(variable.element_names().enumerate().map(draw).collect())
    }

    pub(super) fn sensors(&mut self, members: &Members<'a>, scope: Scope) -> Option<Vec<Sensor>> {
        let sensors = self.each(&members.sensors, |this, ast::Definition { name, value }| {
            this.used.insert(name.span);
            let terms = this.force(scope, name)?;
            this.each(terms.elements.iter().enumerate(), |this, (k, term)| {
                if !term.is_plain() {
                    let error =
                        Diagnostic::error("E111", "a sensor is read at ticks, so it has no differential");
                    let help = "give it a draw: `random n ~ normal(0, 0.1);` and `sensor y = x + n;`";
                    return this.fail(error.at(value.span).help(help));
                }
                this.check_reading(&term.plain, Reading::Sensor, members, value.span)?;
                let value = this.origins.enclose(&term.plain, value.span);
                Some(Sensor { name: terms.shape.name(&name.text, k), value })
            })
        })?;
        self.within_count(
            "sensor",
            members.sensors.iter().zip(&sensors).map(|(it, all)| (it.name.span, all.len())),
        )?;
        Some(sensors.concat())
    }
}

fn unknown_distribution(name: &str, span: Span) -> Diagnostic {
    let forms = DISTRIBUTIONS.map(|(kind, arguments)| format!("`{kind}({})`", arguments.join(", ")));
    let guess = match name.to_lowercase().as_str() {
        "n" | "gauss" | "gaussian" | "randn" | "norm" => Some("normal"),
        "u" | "rand" => Some("uniform"),
        "exp" => Some("exponential"),
        _ => closest(name, DISTRIBUTIONS.map(|(kind, _)| kind)),
    };
    let help = match DISTRIBUTIONS.iter().position(|(kind, _)| Some(*kind) == guess) {
        Some(position) => format!("did you mean {}?", forms[position]),
        None => format!("write one of {}", forms.join(", ")),
    };
    Diagnostic::error("E161", "this is not a distribution").at(span).help(help)
}
