//! The left sides of `d(...)`, `next(...)` and `connect`, which may name many elements at once.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use super::Elaborator;
use super::arithmetic::Term;
use super::array::Shape;
use super::members::{Variable, element_name};
use super::scope::Scope;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, int};
use crate::syntax::ast::{self, Selector};

/// An assignment at one value of each of its ranges.
#[derive(Clone)]
pub(super) struct Row<'a> {
    pub assignment: &'a ast::Assignment,
    indices: Vec<(&'a ast::Name, i64)>,
    /// Among all variables of its kind.
    first: usize,
    shape: Shape,
}

impl Row<'_> {
    pub fn positions(&self) -> Range<usize> {
        self.first..self.first + self.shape.count()
    }
}

/// By the position of each state that they assign.
pub(super) type Rows<'a> = BTreeMap<usize, Rc<Row<'a>>>;

impl<'a> Elaborator<'a> {
    pub(super) fn assigned_variable(
        &mut self,
        assignment: &ast::Assignment,
        variables: &[Variable<'a>],
        kind: &str,
    ) -> Option<Variable<'a>> {
        let names: Vec<_> = variables.iter().map(|variable| variable.name).collect();
        Some(variables[self.position_among(&names, &assignment.name, kind)?].clone())
    }

    pub(super) fn rows(
        &mut self,
        assignment: &'a ast::Assignment,
        variable: &Variable,
        scope: Scope,
    ) -> Option<Vec<Row<'a>>> {
        self.require_dimensions(&variable.shape, assignment.selectors.len(), assignment.name.span)?;
        let whole =
            Row { assignment, indices: Vec::new(), first: variable.first, shape: variable.shape.clone() };
        assignment.selectors.iter().try_fold(vec![whole], |rows, selector| {
            Some(self.each(rows, |this, row| this.selected(&row, selector, scope))?.concat())
        })
    }

    fn selected(&mut self, row: &Row<'a>, selector: &'a Selector, scope: Scope) -> Option<Vec<Row<'a>>> {
        let (indices, variable, span) = self.in_row(row, scope, |this, scope| match selector {
            Selector::Index(index) => {
                if let Some(name) = index.as_name().filter(|name| this.owner(scope, &name.text).is_none()) {
                    let (name, size) = (&name.text, row.shape.0[0]);
                    let error = Diagnostic::error("E100", format!("`{name}` is not defined")).at(index.span);
                    return this
                        .fail(error.help(format!("to assign each element, write `[{name} in 0..{size}]`")));
                }
                let position = this.integer(index, scope, "an array's index")?;
                Some((position..position + 1, None, index.span))
            }
            Selector::Range(range) => {
                let span = Span { end: range.end.span.end, ..range.start.span };
                Some((this.constant_indices(range, scope)?, Some(&range.variable), span))
            }
        })?;
        if indices.is_empty() {
            return Some(Vec::new());
        }
        let shape = Shape(row.shape.0[1..].to_vec());
        let narrowed = |k: usize| Row {
            assignment: row.assignment,
            indices: row.indices.iter().copied().chain(variable.map(|name| (name, k as i64))).collect(),
            first: row.first + k * shape.count(),
            shape: shape.clone(),
        };
        Some(
            self.within_size(indices, row.shape.0[0], row.assignment.name.span, span)?
                .map(narrowed)
                .collect(),
        )
    }

    fn in_row<T>(
        &mut self,
        row: &Row<'a>,
        scope: Scope,
        work: impl FnOnce(&mut Self, Scope) -> Option<T>,
    ) -> Option<T> {
        self.deeper(row.assignment.name.span, |this| {
            let scope = (row.indices.iter())
                .fold(scope, |scope, &(name, index)| this.open_with(scope, name, Expr::number(int(index))));
            work(this, scope)
        })
    }

    /// The right side, with a term for each of the row's positions.
    pub(super) fn right_side(&mut self, row: &Row<'a>, scope: Scope) -> Option<Rc<[Term]>> {
        let value = &row.assignment.value;
        let array = self.in_row(row, scope, |this, scope| this.value(value, scope))?;
        self.spread(&array, &row.shape, value.span)
    }

    /// `form` is `d` or `next`.
    pub(super) fn rows_by_state(
        &mut self,
        assignments: &[&'a ast::Assignment],
        states: &[Variable<'a>],
        form: &str,
        scope: Scope,
    ) -> Option<Rows<'a>> {
        let mut rows = Rows::new();
        self.each(assignments, |this, assignment| {
            let Some(state) = this.assigned_variable(assignment, states, "state") else { return Some(()) };
            for row in this.rows(assignment, &state, scope)?.into_iter().map(Rc::new) {
                for position in row.positions() {
                    if let Some(first) = rows.insert(position, row.clone()) {
                        let what = format!("`{form}({})`", element_name(states, position).0);
                        this.defined_twice(what, first.assignment.name.span, assignment.name.span);
                    }
                }
            }
            Some(())
        })?;
        Some(rows)
    }

    /// Each row is read once, and only if it still assigns a state.
    pub(super) fn right_sides<T>(
        &mut self,
        rows: &Rows<'a>,
        scope: Scope,
        mut finish: impl FnMut(&mut Self, Term, &'a ast::Assignment) -> Option<T>,
    ) -> Option<BTreeMap<usize, T>> {
        let mut read = BTreeMap::new();
        let values = self.each(rows, |this, (&position, row)| {
            let terms =
                read.entry(Rc::as_ptr(row)).or_insert_with(|| this.right_side(row, scope)).as_ref()?;
            Some((position, finish(this, terms[position - row.first].clone(), row.assignment)?))
        });
        Some(values?.into_iter().collect())
    }
}
