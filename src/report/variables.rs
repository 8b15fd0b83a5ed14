//! The states and inputs of a model as sample paths list them: flat, with their names and limits.

use crate::exact::Expr;
use crate::model::{InputValues, Model};
use crate::runtime::{PerInstance, Shape};

pub struct Variable {
    pub name: String,
    /// Its place in a sample's list.
    pub position: usize,
    pub limits: (f64, f64),
    pub is_finite_set: bool,
}

/// State `k` of the instance in `row` of a family.
pub fn state(model: &Model, shape: &Shape, (family, row): (usize, usize), k: usize) -> Variable {
    let (declared, block) =
        (&model.subsystems[model.families[family].subsystem].states[k], &shape.families[family]);
    Variable {
        name: Shape::qualified(model, family, row, &declared.name),
        position: block.first_state + row * block.states + k,
        limits: hull(model, (family, row), [&declared.lo, &declared.hi]),
        is_finite_set: false,
    }
}

pub fn input(model: &Model, shape: &Shape, (family, row): (usize, usize), k: usize) -> Variable {
    let (declared, block) =
        (&model.subsystems[model.families[family].subsystem].inputs[k], &shape.families[family]);
    Variable {
        name: Shape::qualified(model, family, row, &declared.name),
        position: block.first_input + row * block.inputs + k,
        limits: match &declared.values {
            InputValues::Range { lo, hi } => hull(model, (family, row), [lo, hi]),
            InputValues::Finite(values) => hull(model, (family, row), values),
        },
        is_finite_set: matches!(declared.values, InputValues::Finite(_)),
    }
}

/// All of them, or none if there are more than `most`.
pub fn states(model: &Model, most: usize) -> Vec<Variable> {
    let shape = &Shape::new(model);
    let of = |member: (usize, usize)| {
        (0..shape.families[member.0].states).map(move |k| state(model, shape, member, k))
    };
    shape.members().take_while(|_| shape.states <= most).flat_map(of).collect()
}

pub fn inputs(model: &Model, most: usize) -> Vec<Variable> {
    let shape = &Shape::new(model);
    let of = |member: (usize, usize)| {
        (0..shape.families[member.0].inputs).map(move |k| input(model, shape, member, k))
    };
    shape.members().take_while(|_| shape.inputs <= most).flat_map(of).collect()
}

fn hull<'a>(
    model: &Model,
    (family, row): (usize, usize),
    values: impl IntoIterator<Item = &'a Expr>,
) -> (f64, f64) {
    let values =
        values.into_iter().map(|value| PerInstance::new(value, Some(&model.families[family])).at(row));
    values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)))
}
