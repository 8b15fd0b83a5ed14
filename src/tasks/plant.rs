//! A subsystem with its parameters and internal inputs filled in.

use super::problem::{Limits, Plant};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Interval, Var};
use crate::model::{Bounded, Input, InputValues, Subsystem};

/// The significant bits of an irrational limit.
const LIMIT_BITS: usize = 48;

fn unusable(name: &str, span: Span, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("E205", format!("the range of `{name}` cannot be used: {cause}")).at(span)
}

impl Plant {
    /// `arguments` and `internals` replace the parameters and the internal inputs. `extra` disturbances
    /// are numbered after the subsystem's own. Arguments may use those; internals, states as well.
    /// Over all values of the extras, ranges round outward and input limits inward.
    pub fn instantiate(
        subsystem: &Subsystem,
        arguments: &[Expr],
        internals: &[Expr],
        extra: Vec<(String, Interval)>,
    ) -> Result<Self, Diagnostic> {
        let fill = |expr: &Expr| {
            expr.substitute(&|var| match var {
                Var::Parameter(k) => Some(arguments[k].clone()),
                Var::Internal(k) => Some(internals[k].clone()),
                _ => None,
            })
        };
        let enclose = |expr: &Expr, name: &str, span: Span| {
            let range = fill(expr).range(&|var| match var {
                Var::Disturbance(k) => extra[k - subsystem.disturbances.len()].1.clone(),
                _ => unreachable!("the ends of a range hold only constants and parameters"),
            });
            let range = range.map_err(|cause| unusable(name, span, cause))?;
            Ok(if range.is_point() { range } else { range.outward(LIMIT_BITS) })
        };
        let outer = |Bounded { name, span, lo, hi }: &Bounded| {
            Ok((name.clone(), enclose(lo, name, *span)?.hull(&enclose(hi, name, *span)?)))
        };
        let inner = |input: &Input| {
            Ok((input.name.clone(), limits(input, &|expr| enclose(expr, &input.name, input.span))?))
        };
        let disturbances = subsystem.disturbances.iter().map(outer).chain(extra.iter().cloned().map(Ok));
        Ok(Self {
            states: subsystem.states.iter().map(outer).collect::<Result<_, Diagnostic>>()?,
            inputs: subsystem.inputs.iter().map(inner).collect::<Result<_, Diagnostic>>()?,
            disturbances: disturbances.collect::<Result<_, Diagnostic>>()?,
            modes: subsystem.modes.iter().map(|mode| mode.map(&fill)).collect(),
            draws: subsystem.draws.iter().map(|draw| draw.map(&fill)).collect(),
            sensors: subsystem.sensors.iter().map(|sensor| sensor.map(&fill)).collect(),
            initial_modes: subsystem.initial_modes.clone(),
            clock: None,
        })
    }
}

fn limits(
    input: &Input,
    enclose: &dyn Fn(&Expr) -> Result<Interval, Diagnostic>,
) -> Result<Limits, Diagnostic> {
    let refuse = |cause| unusable(&input.name, input.span, cause);
    match &input.values {
        InputValues::Range { lo, hi } => {
            let (lo, hi) = (enclose(lo)?.hi, enclose(hi)?.lo);
            if lo > hi {
                return Err(refuse("no fraction is certain to lie in it"));
            }
            Ok(Limits::Range(Interval::new(lo, hi)))
        }
        InputValues::Finite(values) => {
            let exact = |value| {
                let range = enclose(value)?;
                if range.is_point() {
                    return Ok(range.lo);
                }
                Err(refuse("one of its values is not a fixed fraction")
                    .help("a controller outputs exact fractions: write the value as a decimal number"))
            };
            values.iter().map(exact).collect::<Result<_, _>>().map(Limits::Finite)
        }
    }
}
