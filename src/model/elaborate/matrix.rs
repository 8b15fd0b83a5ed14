//! The matrix product, and the functions that take a whole array.

use super::Elaborator;
use super::arithmetic::{Term, as_integer};
use super::array::{Array, Element, Shape, wrong_shape};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Node, Rational};

/// With the number of arguments of each.
pub(super) const ARRAY_FUNCTIONS: [(&str, usize); 7] =
    [("transpose", 1), ("dot", 2), ("norm", 1), ("diag", 1), ("identity", 1), ("rows", 1), ("columns", 1)];

/// Multiplying by an entry that is 0 costs one step in this many.
const ZEROS_PER_STEP: usize = 16;

impl Elaborator<'_> {
    /// A vector is a column, but a row where it stands before a matrix of its height.
    pub(super) fn matrix_product(&mut self, left: &(Array, Span), right: &(Array, Span)) -> Option<Array> {
        let (a, b, span) = (&left.0.shape, &right.0.shape, Span { end: right.1.end, ..left.1 });
        let (sizes, inner) = match (&a.0[..], &b.0[..]) {
            (&[length], &[rows, columns]) if length == rows && rows > 1 => (vec![columns], length),
            (_, &[rows, ref columns @ ..]) if a.sides().1 == rows => {
                ([&[a.sides().0], columns].concat(), rows)
            }
            _ => {
                let help = match (a.0.len(), b.0.len()) {
                    (1, 1) => {
                        "write `dot(a, b)` for the inner product, or `diag(a)*b` to go element by element"
                    }
                    _ => "the left side needs as many columns as the right side has rows",
                };
                let error = Diagnostic::error("E150", format!("cannot multiply {a} by {b}"));
                return self
                    .fail(error.label(right.1, b.to_string()).label(left.1, a.to_string()).help(help));
            }
        };
        let shape = self.shape(sizes, span)?;
        let columns = b.count() / inner;
        self.spend(shape.count() * inner / ZEROS_PER_STEP, span)?;
        let entries = (0..shape.count()).map(|position| {
            let row = &left.0.elements[position / columns * inner..][..inner];
            let column = right.0.elements[position % columns..].iter().step_by(columns);
            self.sum_of_products(row.iter().zip(column), [left.1, right.1])
        });
        let entries = entries.collect::<Option<_>>()?;
        Some(Array::new(shape, entries))
    }

    fn sum_of_products<'t>(
        &mut self,
        pairs: impl Iterator<Item = (&'t Term, &'t Term)>,
        [left, right]: [Span; 2],
    ) -> Option<Term> {
        let span = Span { end: right.end, ..left };
        let is_zero = |term: &Term| term.is_plain() && term.plain.is_zero();
        let products = pairs.filter(|(a, b)| !is_zero(a) && !is_zero(b)).map(|(a, b)| {
            self.spend(a.size() + b.size(), span)?;
            Some((self.multiply(vec![(a.clone(), left), (b.clone(), right)], span)?, span))
        });
        let products = products.collect::<Option<_>>()?;
        self.add(products, span)
    }

    /// `name` is one of [`ARRAY_FUNCTIONS`].
    pub(super) fn array_function(
        &mut self,
        name: &str,
        arguments: &[(Array, Span)],
        span: Span,
    ) -> Option<Array> {
        let (array, at) = &arguments[0];
        let (rows, columns) = array.shape.sides();
        let count = |count: usize| Expr::number(Rational::from(count)).into();
        match name {
            "rows" => Some(count(rows)),
            "columns" => Some(count(columns)),
            "identity" => {
                let side = self.spread(array, &Shape::default(), *at)?;
                let side = self
                    .with_common_arguments(&side[0].plain)
                    .as_number()
                    .and_then(as_integer)
                    .filter(|_| side[0].is_plain());
                let Some(side) = side.and_then(|side| usize::try_from(side).ok()).filter(|side| *side > 0)
                else {
                    return self.fail(
                        Diagnostic::error("E105", "`identity` needs a constant whole number above 0").at(*at),
                    );
                };
                self.shape(vec![side, side], span)?;
                self.diagonal(&vec![Expr::number(Rational::ONE).into(); side], span)
            }
            "transpose" if array.shape.is_number() => Some(array.clone()),
            "transpose" => {
                let entry = |k: usize| array.elements[k % rows * columns + k / rows].clone();
                Some(Array::new(Shape(vec![columns, rows]), (0..rows * columns).map(entry).collect()))
            }
            _ => {
                let is_matrix = |shape: &Shape| shape.sides().0 > 1 && shape.sides().1 > 1;
                if let Some((matrix, at)) = arguments.iter().find(|(each, _)| is_matrix(&each.shape)) {
                    return self.fail(wrong_shape(
                        format!("`{name}` needs a vector, but this is {}", matrix.shape),
                        *at,
                    ));
                }
                match arguments {
                    [_, second] => self.dot(&arguments[0], second),
                    _ if name == "diag" => self.diagonal(&array.elements, span),
                    _ => self.norm(array, *at, span),
                }
            }
        }
    }

    fn dot(&mut self, (a, left): &(Array, Span), (b, right): &(Array, Span)) -> Option<Array> {
        if a.shape.count() != b.shape.count() {
            let message = format!("`dot` needs vectors of one length, but has {} and {}", a.shape, b.shape);
            return self.fail(wrong_shape(message, Span { end: right.end, ..*left }));
        }
        self.sum_of_products(a.elements.iter().zip(b.elements.iter()), [*left, *right]).map(Array::number)
    }

    fn diagonal(&mut self, entries: &[Term], span: Span) -> Option<Array> {
        let side = entries.len();
        let shape = self.shape(vec![side, side], span)?;
        self.spend(side * side, span)?;
        let entry =
            |k: usize| if k / side == k % side { entries[k / side].clone() } else { Expr::zero().into() };
        Some(Array::new(shape, (0..side * side).map(entry).collect()))
    }

    fn norm(&mut self, vector: &Array, at: Span, span: Span) -> Option<Array> {
        let squares = vector.try_map(|term| Some(self.without_differentials(term.clone(), at)?.pow(2)))?;
        self.calls_norm = true;
        self.apply(Func::Sqrt, Expr::sum(squares.elements.iter().cloned()), span).map(Array::from)
    }

    /// The square of a value that is a norm. Models that never call `norm` keep their roots as written.
    pub(super) fn square_of_norm(&self, value: &Expr) -> Option<Expr> {
        let Node::Call(Func::Sqrt, square) = value.node() else { return None };
        (self.calls_norm && is_sum_of_squares(square)).then(|| square.clone())
    }
}

fn is_sum_of_squares(value: &Expr) -> bool {
    match value.node() {
        Node::Add(terms) => terms.iter().all(is_sum_of_squares),
        Node::Number(number) => *number >= Rational::ZERO,
        node => matches!(node, Node::Pow(_, 2)),
    }
}
