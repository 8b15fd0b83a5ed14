//! What depends on the instance alone: limits, arguments and indices.

use crate::exact::{Expr, Var};
use crate::float::{Formula, evaluate};
use crate::model::Family;

/// Replaces the subsystem's parameters by the family's arguments.
pub fn with_arguments(expr: &Expr, family: &Family) -> Expr {
    expr.substitute(&|var| match var {
        Var::Parameter(k) => Some(family.arguments[k].clone()),
        Var::Index(0) if family.count == 1 => Some(Expr::number(family.first.into())),
        _ => None,
    })
}

/// A number for each instance of a family, stored once if they are all the same.
#[derive(Clone, Debug)]
pub struct PerInstance(Vec<f64>);

impl PerInstance {
    pub fn new(expr: &Expr, family: Option<&Family>) -> Self {
        let Some(family) = family else { return Self(vec![evaluate(expr, &[])]) };
        let expr = with_arguments(expr, family);
        let count = if expr.uses(Var::Index(0)) { family.count as i64 } else { 1 };
        let formula = Formula::new(&expr);
        Self((0..count).map(|row| formula.value(&[(family.first + row) as f64][..])).collect())
    }

    /// Combines the values of several, instance by instance.
    pub fn fold(parts: &[Self], pick: impl Fn(f64, f64) -> f64) -> Self {
        let count = parts.iter().map(|part| part.0.len()).max().unwrap_or(1);
        let at = |row| parts.iter().map(|part| part.at(row)).reduce(&pick).unwrap_or(0.0);
        Self((0..count).map(at).collect())
    }

    pub fn at(&self, row: usize) -> f64 {
        self.uniform().unwrap_or_else(|| self.0[row])
    }

    /// Writes each instance's number to every lane of its row.
    pub fn spread(&self, array: &mut [f64], lanes: usize) {
        match self.uniform() {
            Some(value) => array.fill(value),
            None => array.chunks_mut(lanes).zip(&self.0).for_each(|(row, &value)| row.fill(value)),
        }
    }

    pub fn uniform(&self) -> Option<f64> {
        if let [value] = self.0[..] { Some(value) } else { None }
    }
}
