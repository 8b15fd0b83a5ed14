//! Events that can be due together must agree, and no period may tick without end.

use std::collections::BTreeSet;

use super::sign::{self, Sign};
use super::space::{Context, Space};
use super::{Origins, Validator, elimination, messages};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Rational, Var, int};
use crate::model::display::decimal;
use crate::model::limits::{MAX_DIAGNOSTICS, MAX_TICKS};
use crate::model::{Condition, Subsystem, Transition, Trigger};

/// Two guards with more cases than this between them count as overlapping.
const MAX_CASES: usize = 256;

type Event<'a> = (&'a Transition, Span);

/// Values that are all above 0, or at least 0 where the flag is off.
type Case = Vec<(Expr, bool)>;

pub(in crate::model) fn too_many_ticks(
    period: &Rational,
    horizon: &Rational,
    span: Span,
) -> Option<Diagnostic> {
    let ticks = Rational::from((horizon / period).floor());
    (ticks > int(MAX_TICKS)).then(|| {
        let message =
            format!("this period has {} ticks up to the horizon; the limit is {MAX_TICKS}", decimal(&ticks));
        Diagnostic::error("E162", message).at(span).help("lengthen the period, or shorten the horizon")
    })
}

impl Validator<'_> {
    /// Errors and warnings.
    pub(super) fn check_events(&mut self, origins: &Origins) -> Vec<Diagnostic> {
        let (mut found, mut seen) = (Vec::new(), BTreeSet::new());
        for family in self.families {
            let subsystem = &self.subsystems[family.subsystem];
            if subsystem.modes.iter().all(|mode| mode.events().next().is_none()) {
                continue;
            }
            let mut context = self.context(Some(family), family.indices());
            context.internals = family.wires.iter().map(|wires| self.wired_range(wires)).collect();
            if !seen.insert((
                family.subsystem,
                &family.arguments,
                family.first,
                family.count,
                context.internals.clone(),
            )) {
                continue;
            }
            for (position, mode) in subsystem.modes.iter().enumerate() {
                let places = &origins.events[&(subsystem.span, position)];
                let events: Vec<Event> = mode.events().zip(places.iter().copied()).collect();
                for (k, &event) in events.iter().enumerate() {
                    found.extend(self.check_event(event, position, subsystem));
                    found.extend(
                        events[..k].iter().find_map(|&other| self.clash(other, event, subsystem, &context)),
                    );
                }
                if found.len() > MAX_DIAGNOSTICS * MAX_DIAGNOSTICS || self.effort.is_spent() {
                    found.extend(places.first().map(|&place| messages::out_of_effort(place)));
                    return found;
                }
            }
        }
        found
    }

    fn check_event(&self, (event, span): Event, mode: usize, subsystem: &Subsystem) -> Option<Diagnostic> {
        match (&event.trigger, self.horizon) {
            (Trigger::Period(period), Some(horizon)) if period > horizon => {
                let message = format!(
                    "this event never fires: its first tick is past the horizon of {}",
                    decimal(horizon)
                );
                Some(
                    Diagnostic::warning("W007", message)
                        .at(span)
                        .help("`every` takes the time between two ticks"),
                )
            }
            (Trigger::Period(period), Some(horizon)) => too_many_ticks(period, horizon, span),
            (Trigger::Guard(guard), _) if event.mode.is_none_or(|to| to == mode) => {
                let is_moved = |var: Var| match var {
                    Var::State(k) => event.next[k].is_some(),
                    _ => matches!(var, Var::Internal(_)),
                };
                if guard.expressions().into_iter().flat_map(Expr::free_vars).any(is_moved) {
                    return None;
                }
                let help = match event.mode {
                    Some(_) => format!("it applies in mode `{}` too; write it inside the modes that it leaves", subsystem.modes[mode].name),
                    None => "make the guard false with a `next` or a change of mode, as in `when x <= 0 and v < 0 { next(v) = -v; }`".into(),
                };
                let message = "this guard still holds after its event, so events pile up and end the path";
                Some(Diagnostic::warning("W007", message).at(span).help(help))
            }
            _ => None,
        }
    }

    /// Periods come before guards.
    fn clash(
        &mut self,
        first: Event,
        second: Event,
        subsystem: &Subsystem,
        context: &Context,
    ) -> Option<Diagnostic> {
        let (a, b) = (first.0, second.0);
        let shared = (0..a.next.len()).find(|&k| a.next[k].is_some() && b.next[k].is_some());
        let fault = match (shared, a.mode.zip(b.mode)) {
            (Some(state), _) => format!("both assign `{}`", subsystem.states[state].name),
            (_, Some((one, other))) if one != other => {
                format!(
                    "name different modes, `{}` and `{}`",
                    subsystem.modes[one].name, subsystem.modes[other].name
                )
            }
            _ => return None,
        };
        let (when, help) = match (&a.trigger, &b.trigger) {
            (Trigger::Period(one), Trigger::Period(other)) => {
                let common = one * Rational::from((one / other).denominator().clone());
                if self.horizon.is_some_and(|horizon| common > *horizon) {
                    return None;
                }
                (
                    format!("are due together at time {}", decimal(&common)),
                    "join them in one `every`, or give each its own state",
                )
            }
            (Trigger::Guard(one), Trigger::Guard(other)) => {
                if self.excludes(&Condition::And(vec![one.clone(), other.clone()]), context) {
                    return None;
                }
                (
                    "may be due together".into(),
                    "make the guards exclude each other, with `and not (...)`, or join them with `or`",
                )
            }
            (_, Trigger::Guard(guard)) if guard.expressions().iter().any(|value| value.uses(Var::Time)) => (
                "may be due together".into(),
                "let the guard switch to a mode, and the `every` differ by mode",
            ),
            _ => {
                let warning =
                    Diagnostic::warning("W008", format!("this event and an `every` {fault}")).at(second.1);
                let help = "if the guard is met at the very instant of a tick, the `when` prevails";
                return Some(warning.label(first.1, "the period").help(help));
            }
        };
        let error = Diagnostic::error("E163", format!("two events {when}, and {fault}"));
        Some(error.at(first.1.max(second.1)).label(first.1.min(second.1), "the other event").help(help))
    }

    /// Whether it is proved false on the whole domain.
    fn excludes(&mut self, condition: &Condition, context: &Context) -> bool {
        cases(condition, true).is_some_and(|cases| cases.iter().all(|case| self.excludes_case(case, context)))
    }

    /// The comparisons contradict each other, or one fails wherever in the domain the others hold.
    fn excludes_case(&mut self, case: &Case, context: &Context) -> bool {
        case.iter().for_each(|(value, _)| self.effort.charge(value));
        if !self.effort.is_spent() && elimination::contradict(case) {
            return true;
        }
        let is_related = |a: &Expr, b: &Expr| a.free_vars().into_iter().any(|var| b.uses(var));
        case.iter().any(|(value, strict)| {
            let mut space = Space::new(context, &[]);
            let Some(opposite) = space.flatten(&-value) else { return false };
            for (other, _) in case.iter().filter(|(other, _)| other != value && is_related(other, value)) {
                let flat = space.flatten(other);
                space.constraints.extend(flat);
            }
            let sign = if *strict { Sign::NonNegative } else { Sign::Positive };
            !self.effort.is_spent() && sign::prove_quickly(&opposite, sign, &space, &mut self.effort)
        })
    }
}

/// The ways in which a guard can have this truth value.
fn cases(condition: &Condition, truth: bool) -> Option<Vec<Case>> {
    match (condition, truth) {
        (Condition::Positive { value, strict }, true) => Some(vec![vec![(value.clone(), *strict)]]),
        (Condition::Positive { value, strict }, false) => Some(vec![vec![(-value, !strict)]]),
        (Condition::Not(inner), _) => cases(inner, !truth),
        (Condition::And(parts), true) | (Condition::Or(parts), false) => {
            parts.iter().try_fold(vec![Vec::new()], |so_far: Vec<Case>, part| {
                let more = cases(part, truth).filter(|more| more.len() * so_far.len() <= MAX_CASES)?;
                Some(so_far.iter().flat_map(|a| more.iter().map(move |b| [&a[..], b].concat())).collect())
            })
        }
        (Condition::And(parts) | Condition::Or(parts), _) => {
            let all = parts.iter().map(|part| cases(part, truth)).collect::<Option<Vec<_>>>()?.concat();
            (all.len() <= MAX_CASES).then_some(all)
        }
        (Condition::Count { .. }, _) => None,
    }
}
