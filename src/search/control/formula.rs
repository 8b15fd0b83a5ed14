//! Laws in floats, within the inputs' limits.

use super::dynamics::Input;
use crate::controller::Law;
use crate::float::Table;

pub use crate::float::{Formula, Point};

pub struct FloatLaw(Table);

impl FloatLaw {
    pub fn new(law: &Law) -> Self {
        Self(Table::new(law, &[]))
    }

    pub fn apply(&self, inputs: &[Input], x: &[f64], out: &mut [f64]) {
        for ((value, poly), input) in out.iter_mut().zip(self.0.leaf(|k| x[k])).zip(inputs) {
            *value = poly.at(&|k| [x[k]])[0].max(input.lo).min(input.hi);
        }
    }
}
