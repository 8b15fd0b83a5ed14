//! Words for a claim that could not be shown.

use super::obligation::{Claim, Obligation};
use super::sign::Doubt;
use super::space::{Space, range_on};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Interval, Var};
use crate::model::display::decimal;

pub(super) fn out_of_effort(span: Span) -> Diagnostic {
    Diagnostic::error(
        "E014",
        "checking the model's rates, functions and indices takes more steps than the limit",
    )
    .at(span)
    .help("make signs evident, with squares or `max(0, ...)`, and declare like instances as one family")
}

pub(super) fn unbounded(obligation: &Obligation) -> Diagnostic {
    let span = obligation.span;
    if obligation.value.uses(Var::Time) {
        let error =
            Diagnostic::error("E107", "this value reads the time, which has no bound under `horizon inf`");
        return error.at(span).help("give a finite horizon");
    }
    Diagnostic::error("E107", "no bound can be found for this value on the states' ranges")
        .at(span)
        .help("narrow the ranges, or bound it with `clamp`")
}

/// For a power that takes this function of its base. `found` is what the base is, as in "is -1".
pub(in crate::model) fn bad_base(function: Func, found: &str) -> Diagnostic {
    let need = if function == Func::Sqrt { "of 0 or more" } else { "above 0" };
    Diagnostic::error("E107", format!("with this exponent, `^` needs a base {need}, but this one {found}"))
        .help(
            "any base will do only if the exponent is one whole number, the same in every instance and term",
        )
}

fn shown(range: &Interval) -> String {
    let (lo, hi) = (decimal(&range.lo), decimal(&range.hi));
    if lo == hi { lo } else { format!("[{lo}, {hi}]") }
}

/// The model's variables on a box or at a point, as in " when x is in [-1, 1]".
fn circumstances(space: &Space, sides: &[Interval]) -> String {
    let values = space.named.iter().take(4).filter_map(|(name, value)| {
        let range = shown(&range_on(value, sides)?);
        Some(format!("{name} is {}{range}", if range.starts_with('[') { "in " } else { "" }))
    });
    let values: Vec<_> = values.collect();
    if values.is_empty() { String::new() } else { format!(" when {}", values.join(" and ")) }
}

pub(super) fn describe(
    obligation: &Obligation,
    value: &Expr,
    doubt: &Doubt,
    space: &Space,
    allows_zero: bool,
) -> Diagnostic {
    let on = |sides: &[Interval]| {
        Some(format!("{}{}", shown(&range_on(value, sides)?), circumstances(space, sides)))
    };
    let range = on(&space.sides).map_or("has no known bound".into(), |range| {
        if range.starts_with('[') { format!("ranges within {range}") } else { format!("is {range}") }
    });
    let witness = if let Doubt::Refuted(point) = doubt { on(point) } else { None };
    let argument = |function: &str, need: &str| {
        Diagnostic::error("E107", format!("`{function}` needs an argument {need}, but this one {range}"))
    };
    let narrow = "narrow the range of the state, or bound the argument with `max` or `clamp`";
    let error = match (obligation.claim, &witness) {
        (Claim::Rate, Some(witness)) => {
            let error =
                Diagnostic::error("E114", format!("a rate cannot be negative, but this one is {witness}"));
            let help = "write `max(0, ...)`, or narrow the range of the state";
            let error = if space.named.is_empty() { error } else { error.help(help) };
            return error.at(obligation.span);
        }
        (Claim::Rate, None) => {
            Diagnostic::error("E114", format!("cannot prove that this rate is never negative: it {range}"))
                .help("write it as a sum of squares, or as `max(0, ...)`")
        }
        (Claim::SquareRoot, _) if obligation.is_power => bad_base(Func::Sqrt, &range),
        (Claim::Base, _) => bad_base(if allows_zero { Func::Sqrt } else { Func::Log }, &range),
        (Claim::Logarithm, _) if obligation.is_power => bad_base(Func::Log, &range),
        (Claim::Exponential, _) if obligation.is_power => {
            Diagnostic::error("E107", format!("this `^` is too large to bound: its logarithm {range}"))
                .help(narrow)
        }
        (Claim::SquareRoot, _) => argument("sqrt", "of 0 or more").help(narrow),
        (Claim::Logarithm, _) => argument("log", "above 0")
            .help(format!("{narrow}; `^` takes a `log` if its exponent varies or is a fraction")),
        (Claim::Tangent, _) => argument("tan", "clear of the odd multiples of π/2").help(narrow),
        (Claim::Exponential, _) => argument("exp", "small enough to bound").help(narrow),
        (Claim::Argument { rule, .. }, _) => Diagnostic::error("E161", format!("{rule} {range}")).help(
            "write `normal(mean, deviation)`, `uniform(low, high)`, `exponential(rate)` or `bernoulli(probability)`",
        ),
        (Claim::Divisor, _) => {
            Diagnostic::error("E106", format!("possible division by zero: the divisor {range}"))
                .help("narrow the range of the state, or keep the divisor away from 0")
        }
        (Claim::Ordered | Claim::Wide, _) => {
            let need = if obligation.claim == Claim::Wide {
                "a state's range needs a width above 0"
            } else {
                "this range can be empty"
            };
            Diagnostic::error("E108", format!("{need}: the upper end minus the lower {range}"))
        }
        (Claim::Whole, Some(witness)) => {
            let message = format!("an index must be a whole number, but this one is {witness}");
            return Diagnostic::error("E122", message)
                .at(obligation.span)
                .help("round down with `(i - i % 2)/2`");
        }
        (Claim::Whole, None) => {
            Diagnostic::error("E122", "cannot prove that this index is always a whole number")
                .help("build it from `+`, `-`, `*` and `%`, and divide as in `(i - i % 2)/2`")
        }
        (Claim::Index(family), _) => {
            let family = &space.context.families[family];
            let (name, indices) = (&family.name, family.indices());
            let message = match witness {
                Some(witness) => {
                    format!("index out of range: `{name}` has the indices {indices:?}, but this is {witness}")
                }
                None => format!(
                    "cannot prove that this index is in the range {indices:?} of `{name}`: it {range}"
                ),
            };
            let help = "a range excludes its end; close a ring with `% N`, or end a chain with `connect a[i in 0..N - 1]`";
            return Diagnostic::error("E122", message).at(obligation.span).help(help);
        }
    };
    let witness = witness.filter(|_| !space.sides.is_empty());
    let mut error =
        error.label(obligation.span, witness.map_or(String::new(), |witness| format!("it is {witness}")));
    if let Some(family) = space.context.own.filter(|family| !family.name.is_empty()) {
        error = error.label(family.span, "in this instance");
    }
    error
}
