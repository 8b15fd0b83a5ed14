//! The values that a subsystem's limits take over a whole family, for showing to people.

use super::{Bounded, Family};
use crate::exact::{Expr, Interval, Var, int};

impl Family {
    /// Encloses expressions in the family's parameters and index.
    pub fn extent<'a>(&self, values: impl IntoIterator<Item = &'a Expr>) -> Option<Interval> {
        let indices = Interval::new(int(self.first), int(self.first + self.count.max(1) as i64 - 1));
        let argument = |var| if let Var::Parameter(k) = var { Some(self.arguments[k].clone()) } else { None };
        let ranges =
            values.into_iter().map(|value| value.substitute(&argument).range(&|_| indices.clone()).ok());
        ranges.reduce(|a, b| Some(a?.hull(&b?)))?
    }

    pub fn domain(&self, variable: &Bounded) -> Option<Interval> {
        self.extent([&variable.lo, &variable.hi])
    }
}
