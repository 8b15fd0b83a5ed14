//! Whether doubles represent the controller that was proved.

use super::fault::Fault;
use super::laws::{Laws, Output, Rule};
use super::regions::Regions;
use super::scalar::with_arguments;
use crate::exact::{Expr, Node, Var};
use crate::float::{Horner, evaluate, nearest};
use crate::model::{InputValues, Model};

/// The share of an input's range that rounding may move it by, in the worst case.
const TOLERANCE: f64 = 1e-3;
/// The least positive double, which bounds the error of a coefficient that underflows.
const UNDERFLOW: f64 = 5e-324;

type Range = (f64, f64);

pub fn check(model: &Model, laws: &Laws, regions: &Regions) -> Result<(), Fault> {
    let has_extreme = |expr: &Expr| {
        expr.any(
            &|node| matches!(node, Node::Number(value) if !value.is_zero() && !nearest(value).is_normal()),
        )
    };
    // A threshold past the doubles still compares correctly with every double.
    let is_lost = |mark: &Expr| mark.as_number().is_none() && has_extreme(mark);
    let is_undefined = |mark: &Expr| !mark.uses(Var::Index(0)) && evaluate(mark, &[]).is_nan();
    for quantity in &regions.quantities {
        if has_extreme(&quantity.value)
            || quantity.marks.iter().any(|mark| is_lost(mark) || is_undefined(mark))
        {
            return Err(Fault::OutOfRange("a region or a domain".into()));
        }
    }
    laws.rules.iter().try_for_each(|rule| check_rule(model, laws, regions, rule))
}

fn is_resolved((lo, hi): Range) -> bool {
    hi - lo >= (lo.abs().max(hi.abs()) * f64::EPSILON).max(f64::MIN_POSITIVE) / TOLERANCE
}

fn check_rule(model: &Model, laws: &Laws, regions: &Regions, rule: &Rule) -> Result<(), Fault> {
    // Per variable, its domain and the part of it that the requirement speaks of.
    let (mut domain, mut focus, mut inputs) = (Vec::new(), Vec::new(), Vec::new());
    let states = |family| regions.states().filter(move |state| state.family == Some(family));
    let ends = laws.shape.families_of(&rule.reach).flat_map(states).map(|state| state.focus(model));
    // No bound is known for a sensor or the memory, and the states' is the likeliest.
    let widest = ends.fold(1.0, |most: f64, (lo, hi)| most.max(lo.abs()).max(hi.abs()));
    let differ = |lo: &Expr, hi: &Expr, family: usize| {
        let family = &model.families[family];
        let first = |var| (var == Var::Index(0)).then(|| Expr::number(family.first.into()));
        with_arguments(lo, family).substitute(&first) != with_arguments(hi, family).substitute(&first)
    };
    for family in laws.shape.families_of(&rule.reach) {
        let subsystem = &model.subsystems[model.families[family].subsystem];
        for (state, declared) in
            states(family).zip(&subsystem.states).filter(|_| subsystem.sensors.is_empty())
        {
            let is_read = || {
                rule.stages
                    .iter()
                    .flat_map(|stage| stage.tables(Output::Inputs))
                    .any(|table| table.reads(domain.len()))
            };
            if differ(&declared.lo, &declared.hi, family) && !is_resolved(state.domain(model)) && is_read() {
                return Err(Fault::Unresolved(declared.name.clone()));
            }
            domain.push(state.domain(model));
            focus.push(state.focus(model));
        }
        for ranges in [&mut domain, &mut focus] {
            ranges.extend(subsystem.sensors.iter().map(|_| (-widest, widest)));
        }
        for (input, bounds) in subsystem.inputs.iter().zip(&laws.bounds[family]) {
            let range = (bounds.lo.at(0), bounds.hi.at(0));
            let is_open = matches!(&input.values, InputValues::Range { lo, hi } if differ(lo, hi, family));
            if is_open && !is_resolved(range) {
                return Err(Fault::Unresolved(input.name.clone()));
            }
            inputs.push((&input.name, range));
        }
    }
    let time = domain.len();
    for ranges in [&mut domain, &mut focus] {
        ranges.extend(std::iter::repeat_n((-widest, widest), 1 + rule.memory));
        ranges.extend(inputs.iter().map(|(_, range)| range));
    }
    for output in [Output::Inputs, Output::Memory, Output::Estimate] {
        for (stage, polys) in rule.leaves(output) {
            [domain[time], focus[time]] = [(stage.start, stage.until); 2];
            for (k, poly) in polys.iter().enumerate() {
                let input = inputs.get(k).filter(|_| output == Output::Inputs);
                if !poly.magnitude(&domain, &f64::abs).is_finite() {
                    let what =
                        input.map_or("the observer".into(), |(name, _)| format!("the law for `{name}`"));
                    return Err(Fault::OutOfRange(what));
                }
                if let Some((name, (lo, hi))) = input.filter(|(_, (lo, hi))| lo < hi) {
                    let share = rounding_error(poly, &focus) / (hi - lo);
                    if share > TOLERANCE {
                        return Err(Fault::Cancellation { input: (*name).clone(), share });
                    }
                }
            }
        }
    }
    Ok(())
}

/// Bounds the error of the coefficients and of Horner's rule on a box. A single term cannot cancel:
/// its error is relative, and so is small wherever the input is not at a limit.
fn rounding_error(poly: &Horner, bounds: &[Range]) -> f64 {
    let terms = poly.terms();
    let degree =
        terms.iter().map(|(powers, _)| powers.iter().map(|&p| usize::from(p)).sum()).max().unwrap_or(0);
    let roundings = if terms.len() > 1 { terms.len() + 3 * degree } else { 0 };
    let relative = roundings as f64 * f64::EPSILON / 2.0;
    poly.magnitude(bounds, &|coefficient| relative * coefficient.abs() + UNDERFLOW)
}
