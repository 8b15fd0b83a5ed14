//! An array of constants that an instance's index looks up, as in `Room(loss = losses[i])`.

use super::Elaborator;
use super::arithmetic::as_integer;
use super::array::{Array, Shape};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Node, Var, int};
use crate::model::display::decimal;
use crate::model::limits::{MAX_TABLE, Measure};

impl Elaborator<'_> {
    /// Row `index` of `table`, where `index` reads the instance's index. The family stays symbolic:
    /// each element becomes the broken line through its values.
    pub(super) fn looked_up(
        &mut self,
        table: &Array,
        index: &Expr,
        [array, span]: [Span; 2],
    ) -> Option<Array> {
        let is_constant =
            table.elements.iter().all(|term| term.is_plain() && term.plain.constant_range().is_some());
        let is_other = |node: &Node| matches!(node, Node::Var(var) if *var != Var::Index(0));
        let Some((first, end)) = self.place.indices.filter(|_| is_constant && !index.any(&is_other)) else {
            let help = "only an array of constants can be looked up by an instance's index; in a `sum`, name the range, as in `sum(j in 0..N: gain[j]*room[j].T)`";
            return self
                .fail(Diagnostic::error("E105", "an array's index must be constant").at(span).help(help));
        };
        if end - first > MAX_TABLE {
            let message =
                format!("an array can be looked up by at most {MAX_TABLE} instances, not {}", end - first);
            return self.fail(
                Diagnostic::error("E015", message).at(span).help("write the value as a formula in the index"),
            );
        }
        let shape = Shape(table.shape.0[1..].to_vec());
        let instances = first..end.max(first + 1);
        self.spend(instances.clone().count() * (Measure::of(index).size + 8 * shape.count()), span)?;
        let rows = instances.map(|instance| {
            let position = index.substitute(&|_| Some(Expr::number(int(instance))));
            let Some(position) = position.as_number().and_then(as_integer).filter(|k| *k < i64::MAX) else {
                let shown =
                    position.constant_range().map_or("undefined".into(), |range| decimal(&range.centre()));
                let message =
                    format!("an index must be a whole number, but this is {shown} for instance {instance}");
                return self.fail(Diagnostic::error("E151", message).at(span));
            };
            Some(self.within_size(position..position + 1, table.shape.0[0], array, span)?.start)
        });
        let rows: Vec<usize> = rows.collect::<Option<_>>()?;
        let element = |k: usize| {
            let values: Vec<_> =
                rows.iter().map(|row| &table.elements[row * shape.count() + k].plain).collect();
            broken_line(first, &values).into()
        };
        Some(Array::new(shape.clone(), (0..shape.count()).map(element).collect()))
    }
}

/// Takes `values` at the indices from `first` on.
fn broken_line(first: i64, values: &[&Expr]) -> Expr {
    let (index, whole) = (Expr::var(Var::Index(0)), |value| Expr::number(int(value)));
    let steps = values.windows(2).zip(first..).map(|(pair, before)| {
        &(pair[1] - pair[0]) * &Expr::minimum(Expr::maximum(&index - &whole(before), whole(0)), whole(1))
    });
    let line = Expr::sum(steps.chain([values[0].clone()]));
    // Interval arithmetic would add up all the steps.
    let ranges = values.iter().filter_map(|value| value.constant_range());
    match ranges.reduce(|a, b| a.hull(&b)) {
        Some(hull) => Expr::minimum(Expr::maximum(line, Expr::number(hull.lo)), Expr::number(hull.hi)),
        None => line,
    }
}
