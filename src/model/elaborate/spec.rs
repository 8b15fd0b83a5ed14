//! The `spec` block.

use super::Elaborator;
use super::globals::Global;
use super::scope::Scope;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Rational, int};
use crate::model::display::decimal;
use crate::model::limits::Measure;
use crate::model::load::Unit;
use crate::model::validate::too_many_ticks;
use crate::model::{Formula, OnExit, Requirement, Spec, Start};
use crate::syntax::ast::{self, Clause, Item};

#[derive(Default)]
struct Clauses<'a> {
    starts: Vec<&'a ast::Expr>,
    requirements: Vec<&'a ast::Expr>,
    horizon: Option<(&'a ast::Expr, Span)>,
    probability: Option<(&'a ast::Expr, Span)>,
    sample: Option<(&'a ast::Expr, Span)>,
    stops: Option<(bool, Span)>,
}

impl<'a> Elaborator<'a> {
    pub(super) fn spec(&mut self, units: &'a [Unit]) -> Option<Spec> {
        let select = |item: &'a Item| if let Item::Spec(clauses) = item { Some(clauses) } else { None };
        let Some((statements, span)) = self.only(units, "spec", select) else {
            let end = units[0].file.items.last().map_or(0, |item| item.span.end);
            return self.fail(
                Diagnostic::error("E130", "the model has no `spec`")
                    .at(Span { file: 0, start: end, end })
                    .help("add `spec { from start; require always safe; horizon 1; }`"),
            );
        };
        let clauses = self.clauses(statements, span);
        let scope = self.open_for_regions();
        let horizon = clauses.horizon.and_then(|(expr, _)| self.horizon(expr, scope));
        let target = clauses.probability.map_or(Some(None), |(expr, _)| self.target(expr, scope).map(Some));
        let sample = self.sample(clauses.sample.map(|(expr, _)| expr), span, scope);
        let starts = self.starts(&clauses.starts, scope);
        let requirement = self.requirement(&clauses.requirements, scope);
        Some(Spec {
            span,
            starts: starts?,
            requirement: requirement?,
            requirement_span: clauses.requirements.first()?.span,
            horizon: horizon?,
            horizon_span: clauses.horizon?.0.span,
            target: target?,
            sample: sample?,
            on_exit: if clauses.stops.is_some_and(|(stops, _)| stops) { OnExit::Stop } else { OnExit::Fail },
        })
    }

    fn clauses(&mut self, statements: &'a [ast::Spanned<Clause>], span: Span) -> Clauses<'a> {
        let mut clauses = Clauses::default();
        for ast::Spanned { node, span } in statements {
            let repeated = match node {
                Clause::From(starts) => {
                    clauses.starts.extend(starts);
                    None
                }
                Clause::Require(requirement) => {
                    clauses.requirements.push(requirement);
                    None
                }
                Clause::Horizon(value) => {
                    clauses.horizon.replace((value, *span)).map(|first| ("horizon", first.1))
                }
                Clause::Probability(value) => {
                    clauses.probability.replace((value, *span)).map(|first| ("probability", first.1))
                }
                Clause::Sample(value) => {
                    clauses.sample.replace((value, *span)).map(|first| ("sample", first.1))
                }
                Clause::OnExit { stop } => {
                    clauses.stops.replace((*stop, *span)).map(|first| ("on exit", first.1))
                }
            };
            if let Some((keyword, first)) = repeated {
                self.defined_twice(format!("`{keyword}`"), first, *span);
            }
        }
        let needed = [
            (clauses.starts.is_empty(), "`from`", "`from start;`"),
            (clauses.requirements.is_empty(), "`require`", "`require always safe;`"),
            (clauses.horizon.is_none(), "`horizon`", "`horizon 5;`"),
        ];
        let (missing, examples): (Vec<_>, Vec<_>) =
            needed.iter().filter(|it| it.0).map(|it| (it.1, it.2)).unzip();
        if !missing.is_empty() {
            let error =
                Diagnostic::error("E130", format!("the spec has no {}", missing.join(" and no "))).at(span);
            self.report(error.help(format!("add, for example, {}", examples.join(" "))));
        }
        clauses
    }

    fn horizon(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Option<Rational>> {
        if self.is_infinite(expr) {
            return Some(None);
        }
        let horizon = self.rational(expr, scope, "the horizon")?;
        if horizon <= Rational::ZERO {
            let message = format!("the horizon must be above 0, but it is {}", decimal(&horizon));
            return self.fail(Diagnostic::error("E131", message).at(expr.span));
        }
        self.horizon = Some((horizon.clone(), expr.span));
        Some(Some(horizon))
    }

    fn sample(&mut self, expr: Option<&'a ast::Expr>, spec: Span, scope: Scope) -> Option<Option<Rational>> {
        let Some(expr) = expr else {
            let sensor = self.subsystems.iter().find_map(|subsystem| subsystem.members.sensors.first());
            let Some(ast::Definition { name, .. }) = sensor.copied() else { return Some(None) };
            let message =
                format!("the sensor `{}` is read at ticks, but the spec has no `sample`", name.text);
            let error = Diagnostic::error("E165", message).at(name.span).label(spec, "this spec");
            return self.fail(error.help("add the controller's period to the spec, as in `sample 0.01;`"));
        };
        let period = self.period(expr, scope)?;
        let error = match &self.horizon {
            Some((horizon, place)) if period > *horizon => {
                let (period, horizon) = (decimal(&period), decimal(horizon));
                Diagnostic::error(
                    "E162",
                    format!("the period of {period} is longer than the horizon of {horizon}"),
                )
                .at(expr.span)
                .label(*place, "the horizon")
                .help("`sample` takes the time between two ticks, such as `0.01` for 100 Hz")
            }
            Some((horizon, _)) => match too_many_ticks(&period, horizon, expr.span) {
                Some(error) => error,
                None => return Some(Some(period)),
            },
            None => return Some(Some(period)),
        };
        self.fail(error)
    }

    fn is_infinite(&self, expr: &ast::Expr) -> bool {
        expr.as_name().is_some_and(|name| name.text == "inf" && !self.globals.contains_key("inf"))
    }

    fn target(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Rational> {
        let target = self.rational(expr, scope, "the probability")?;
        if (int(0)..=int(1)).contains(&target) {
            return Some(target);
        }
        let shown = decimal(&target);
        let mut error =
            Diagnostic::error("E132", format!("a probability is between 0 and 1, but this is {shown}"));
        if (int(1)..=int(100)).contains(&target) {
            error = error.help(format!("write `{}` or `{shown}%`", decimal(&(&target / int(100)))));
        }
        self.fail(error.at(expr.span))
    }

    fn starts(&mut self, starts: &[&'a ast::Expr], scope: Scope) -> Option<Vec<Start>> {
        let mut seen = std::collections::BTreeMap::new();
        self.each(starts, |this, start| {
            let region = match start.as_name().and_then(|name| this.global(&name.text)) {
                Some(Global::Region(index)) => index,
                _ => this.inline_region(start, scope)?,
            };
            if let Some(first) = seen.insert(region, start.span) {
                this.defined_twice("this start region".into(), first, start.span);
            }
            Some(Start { region, span: start.span })
        })
    }

    /// Several `require` lines must all hold.
    fn requirement(&mut self, lines: &[&'a ast::Expr], scope: Scope) -> Option<Requirement> {
        if let [only] = lines
            && let Some(Global::Automaton(automaton)) =
                only.as_name().and_then(|name| self.global(&name.text))
        {
            return self.automaton(automaton, scope).map(Requirement::Automaton);
        }
        let mut parts = self.each(lines, |this, line| this.formula(line, scope))?;
        let formula = if parts.len() == 1 { parts.remove(0) } else { Formula::And(parts) };
        self.admit(Measure::of_formula(&formula), lines.first()?.span)?;
        Some(Requirement::Formula(formula))
    }
}
