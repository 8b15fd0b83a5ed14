//! Vectors and matrices. Each is its elements written out, so the IR holds numbers only.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use super::Elaborator;
use super::arithmetic::Term;
use super::scope::Scope;
use crate::diagnostics::{Diagnostic, Span, shortened};
use crate::exact::{Expr, Node, Var};
use crate::model::limits::{MAX_ELEMENTS, Measure};
use crate::syntax::ast::{self, ExprKind};

/// No size for a number, one for a vector, and the rows and columns of a matrix.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape(pub Vec<usize>);

impl Shape {
    pub fn count(&self) -> usize {
        self.0.iter().product()
    }

    pub fn is_number(&self) -> bool {
        self.0.is_empty()
    }

    /// Rows and columns. A vector is a column.
    pub fn sides(&self) -> (usize, usize) {
        let side = |k: usize| self.0.get(k).copied().unwrap_or(1);
        (side(0), side(1))
    }

    /// Of the element at `position`, as in `x[2]` or `P[0][1]`.
    pub fn name(&self, array: &str, position: usize) -> String {
        match self.0[..] {
            [] => array.to_owned(),
            [_] => format!("{array}[{position}]"),
            [.., columns] => format!("{array}[{}][{}]", position / columns, position % columns),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0[..] {
            [] => write!(out, "a number"),
            [length] => write!(out, "a vector of {length}"),
            [rows, .., columns] => write!(out, "a {rows}×{columns} matrix"),
        }
    }
}

/// A number, a vector or a matrix, row by row.
#[derive(Clone)]
pub(super) struct Array<T = Term> {
    pub shape: Shape,
    pub elements: Rc<[T]>,
}

pub(super) trait Element: Clone {
    /// What a copy costs.
    fn size(&self) -> usize;
}

impl Element for Term {
    fn size(&self) -> usize {
        self.measure().size
    }
}

impl Element for Expr {
    fn size(&self) -> usize {
        Measure::of(self).size
    }
}

impl<T> Array<T> {
    pub fn new(shape: Shape, elements: Vec<T>) -> Self {
        Self { shape, elements: elements.into() }
    }

    pub fn number(value: T) -> Self {
        Self::new(Shape::default(), vec![value])
    }

    pub fn try_map<U>(&self, work: impl FnMut(&T) -> Option<U>) -> Option<Array<U>> {
        Some(Array::new(self.shape.clone(), self.elements.iter().map(work).collect::<Option<_>>()?))
    }

    pub fn map<U>(&self, work: impl FnMut(&T) -> U) -> Array<U> {
        Array::new(self.shape.clone(), self.elements.iter().map(work).collect())
    }
}

impl From<Expr> for Array {
    fn from(value: Expr) -> Self {
        Self::number(value.into())
    }
}

impl From<Array<Expr>> for Array {
    fn from(values: Array<Expr>) -> Self {
        values.map(|value| value.clone().into())
    }
}

pub(super) fn wrong_shape(message: String, span: Span) -> Diagnostic {
    Diagnostic::error("E150", message).at(span)
}

impl<'a> Elaborator<'a> {
    pub(super) fn shape(&mut self, sizes: Vec<usize>, span: Span) -> Option<Shape> {
        let count = sizes.iter().fold(1usize, |count, size| count.saturating_mul(*size));
        if sizes.len() > 2 {
            let message = format!("this array has {} dimensions; a matrix has two", sizes.len());
            return self.fail(wrong_shape(message, span));
        }
        if count > MAX_ELEMENTS {
            let message = format!("this array has more than the limit of {MAX_ELEMENTS} elements");
            return self.fail(Diagnostic::error("E015", message).at(span));
        }
        Some(Shape(sizes))
    }

    /// For hints. Whatever else is wrong with the name is reported too.
    pub(super) fn is_array(&mut self, name: &'a ast::Name, scope: Scope) -> bool {
        let value = self.owner(scope, &name.text).and_then(|owner| self.force(owner, name));
        value.is_some_and(|value| !value.shape.is_number())
    }

    /// Pays for a copy of an array. A number has paid where it was looked up.
    pub(super) fn copied<T: Element>(&mut self, array: Array<T>, span: Span) -> Option<Array<T>> {
        if !array.shape.is_number() {
            self.spend(array.elements.iter().map(T::size).sum(), span)?;
        }
        Some(array)
    }

    pub(super) fn array_of(&mut self, parts: &'a [ast::Expr], span: Span, scope: Scope) -> Option<Array> {
        self.shape(vec![parts.len()], span)?;
        let (mut rows, mut shape) = (Vec::<Array>::new(), Shape::default());
        for part in parts {
            let row = self.value(part, scope)?;
            match rows.first() {
                None => shape = self.shape([&[parts.len()], &row.shape.0[..]].concat(), span)?,
                Some(first) if first.shape != row.shape => {
                    let message = format!("this row is {}, but the first is {}", row.shape, first.shape);
                    return self.fail(wrong_shape(message, part.span).label(parts[0].span, "the first row"));
                }
                Some(_) => {}
            }
            rows.push(row);
        }
        Some(Array::new(shape, rows.iter().flat_map(|row| row.elements.iter().cloned()).collect()))
    }

    /// The elements of `array` as those of `shape`. A number stands for an array of it.
    pub(super) fn spread<T: Element>(
        &mut self,
        array: &Array<T>,
        shape: &Shape,
        span: Span,
    ) -> Option<Rc<[T]>> {
        if array.shape.sides() == shape.sides() {
            Some(array.elements.clone())
        } else if array.shape.is_number() {
            self.spend(array.elements[0].size() * shape.count(), span)?;
            Some(vec![array.elements[0].clone(); shape.count()].into())
        } else {
            let mut error = wrong_shape(format!("this is {}, but {shape} is needed here", array.shape), span);
            if shape.is_number() {
                error = error.help("pick an element, as in `x[0]`, or use `dot`, `norm` or `sum`");
            }
            self.fail(error)
        }
    }

    /// Works on several arrays of one shape, element by element.
    pub(super) fn zip<T: Element, U>(
        &mut self,
        operands: &[(Array<T>, Span)],
        mut work: impl FnMut(&mut Self, Vec<(T, Span)>) -> Option<U>,
    ) -> Option<Array<U>> {
        let arrays = || operands.iter().filter(|(array, _)| !array.shape.is_number());
        if let Some((first, there)) = arrays().next()
            && let Some((other, here)) =
                arrays().find(|(other, _)| other.shape.sides() != first.shape.sides())
        {
            let message = format!("the shapes differ: {} and {}", first.shape, other.shape);
            let error = Diagnostic::error("E150", message).label(*here, other.shape.to_string());
            return self.fail(error.label(*there, first.shape.to_string()));
        }
        let shapes = arrays().map(|(array, _)| &array.shape);
        let shape = shapes.min_by_key(|shape| shape.0.len()).cloned().unwrap_or_default();
        let columns =
            self.each(operands, |this, (array, span)| Some((this.spread(array, &shape, *span)?, *span)))?;
        let results = (0..shape.count())
            .map(|k| work(self, columns.iter().map(|(column, span)| (column[k].clone(), *span)).collect()));
        let results = results.collect::<Option<_>>()?;
        Some(Array::new(shape, results))
    }

    pub(super) fn indexed(
        &mut self,
        array: &'a ast::Expr,
        mut subscripts: &'a [ast::Subscript],
        scope: Scope,
    ) -> Option<Array> {
        let mut whole = match &array.kind {
            ExprKind::Name(name) if self.is_only_an_instance(name, scope) => {
                let message = format!("`{}[...]` needs a state after it", name.text);
                let help = format!("write `{}[...].x`", name.text);
                return self.fail(Diagnostic::error("E124", message).at(name.span).help(help));
            }
            ExprKind::Name(name) => self.lookup(name, scope)?,
            _ => self.value(array, scope)?,
        };
        self.require_dimensions(&whole.shape, subscripts.len(), array.span)?;
        if let [ast::Subscript { start, end: None }, rest @ ..] = subscripts {
            let index = self.fixed(start, scope, "an array's index")?;
            if index.any(&|node| matches!(node, Node::Var(Var::Index(_)))) {
                (whole, subscripts) = (self.looked_up(&whole, &index, [array.span, start.span])?, rest);
            }
        }
        let (rows, columns) = whole.shape.sides();
        let (mut picked, mut shape) = ([0..rows, 0..columns], Vec::new());
        for (dimension, &size) in whole.shape.0.iter().enumerate() {
            let subscript = subscripts.get(dimension);
            if let Some(ast::Subscript { start, end }) = subscript {
                let first = self.integer(start, scope, "an array's index")?;
                let last = end
                    .as_ref()
                    .map_or(Some(first + 1), |end| self.integer(end, scope, "an array's index"))?;
                let span = Span { end: end.as_ref().unwrap_or(start).span.end, ..start.span };
                if first >= last {
                    let error =
                        Diagnostic::error("E108", format!("the range {first}..{last} has no element"));
                    return self.fail(error.at(span).help("a range excludes its end"));
                }
                picked[dimension] = self.within_size(first..last, size, array.span, span)?;
            }
            if subscript.is_none_or(|subscript| subscript.end.is_some()) {
                shape.push(picked[dimension].len());
            }
        }
        let [down, across] = picked;
        let positions = down.flat_map(|row| across.clone().map(move |column| row * columns + column));
        let elements: Vec<Term> = positions.map(|position| whole.elements[position].clone()).collect();
        self.spend(elements.iter().map(Element::size).sum(), array.span)?;
        Some(Array::new(Shape(shape), elements))
    }

    pub(super) fn require_dimensions(&mut self, shape: &Shape, indices: usize, array: Span) -> Option<()> {
        let takes = match shape.0.len() {
            dimensions if dimensions >= indices => return Some(()),
            0 => "no index",
            1 => "one index",
            _ => "two indices",
        };
        let message = format!("`{}` is {shape}, so it takes {takes}", shortened(self.snippet(array)));
        self.fail(Diagnostic::error("E151", message).at(array))
    }

    /// `indices` is not empty.
    pub(super) fn within_size(
        &mut self,
        indices: Range<i64>,
        size: usize,
        array: Span,
        span: Span,
    ) -> Option<Range<usize>> {
        let outside = [indices.start, indices.end - 1].into_iter().find(|k| !(0..size as i64).contains(k));
        let Some(outside) = outside else { return Some(indices.start as usize..indices.end as usize) };
        let name = shortened(self.snippet(array));
        let message = format!("index {outside} is out of range: `{name}` has the indices 0..{size}");
        let help = format!("indices start at 0 and a range excludes its end, so the last is {}", size - 1);
        self.fail(Diagnostic::error("E151", message).at(span).help(help))
    }
}
