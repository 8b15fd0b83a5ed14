//! Calls of built-in functions, of `fn`s and of `sum`.

use super::arithmetic::as_integer;
use super::array::Array;
use super::globals::Global;
use super::matrix::ARRAY_FUNCTIONS;
use super::scope::{Binding, Memo, Scope};
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Node, Var, int};
use crate::syntax::ast::{self, Binder, ExprKind, Op};

pub(crate) const FUNCTIONS: [(&str, Func); 9] = [
    ("sin", Func::Sin),
    ("cos", Func::Cos),
    ("tan", Func::Tan),
    ("atan", Func::Atan),
    ("exp", Func::Exp),
    ("log", Func::Log),
    ("sqrt", Func::Sqrt),
    ("tanh", Func::Tanh),
    ("abs", Func::Abs),
];

pub(crate) fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    let listed = FUNCTIONS.iter().map(|(name, _)| *name).chain(ARRAY_FUNCTIONS.map(|(name, _)| name));
    listed.chain(["min", "max", "clamp", "sum", "all", "any", "atleast"])
}

/// The other built-in functions give way to a model's own definition.
pub(super) fn is_reserved(name: &str) -> bool {
    let gives_way = name == "atan" || ARRAY_FUNCTIONS.iter().any(|(known, _)| *known == name);
    !gives_way && built_in_names().any(|known| known == name)
}

/// The first answer that `test` has for `expr` or a part of it.
pub(super) fn find<'a, T>(expr: &'a ast::Expr, test: &dyn Fn(&'a ExprKind) -> Option<T>) -> Option<T> {
    let within = |inner| find(inner, test);
    test(&expr.kind).or_else(|| match &expr.kind {
        ExprKind::Number(_) | ExprKind::Name(_) => None,
        ExprKind::Path { index, .. } => index.as_deref().and_then(within),
        ExprKind::Array(parts) => parts.iter().find_map(within),
        ExprKind::Index(array, subscripts) => within(array).or_else(|| in_subscripts(subscripts, test)),
        ExprKind::Call { arguments, .. } => arguments.iter().find_map(|argument| within(&argument.value)),
        ExprKind::Group(inner) | ExprKind::Percent(inner) | ExprKind::Prefix(_, inner) => within(inner),
        ExprKind::Within(inner, bounds) => [inner, &bounds.low, &bounds.high].into_iter().find_map(within),
        ExprKind::Chain(first, links) => {
            within(first).or_else(|| links.iter().find_map(|link| within(&link.1)))
        }
    })
}

fn in_subscripts<'a, T>(
    subscripts: &'a [ast::Subscript],
    test: &dyn Fn(&'a ExprKind) -> Option<T>,
) -> Option<T> {
    let mut ends = subscripts.iter().flat_map(|each| std::iter::once(&each.start).chain(&each.end));
    ends.find_map(|end| find(end, test))
}

/// The first `family[index].member` in `expr` that `accept` takes.
pub(super) fn find_path<'a>(
    expr: &'a ast::Expr,
    accept: &dyn Fn(Option<&ast::Expr>) -> bool,
) -> Option<&'a ast::Name> {
    find(expr, &|part| match part {
        ExprKind::Path { instance, index, .. } => accept(index.as_deref()).then_some(instance),
        _ => None,
    })
}

fn is_named(part: &ExprKind, variable: &ast::Name) -> Option<()> {
    matches!(part, ExprKind::Name(name) if name.text == variable.text).then_some(())
}

fn has_in_exponent(expr: &ast::Expr, variable: &ast::Name) -> bool {
    let in_exponent = |part: &ExprKind| match part {
        ExprKind::Chain(_, links) if links[0].0.kind == Op::Power => {
            find(&links[0].1, &|part| is_named(part, variable))
        }
        _ => None,
    };
    find(expr, &in_exponent).is_some()
}

/// Whether `variable` picks an element of an array, so that its range must be written out.
pub(super) fn has_in_subscript(expr: &ast::Expr, variable: &ast::Name) -> bool {
    let in_subscript = |part: &ExprKind| match part {
        ExprKind::Index(_, subscripts) => in_subscripts(subscripts, &|part| is_named(part, variable)),
        _ => None,
    };
    find(expr, &in_subscript).is_some()
}

/// A balanced tree, so that a long list does not nest deeply.
fn pairwise(values: &[Expr], join: fn(Expr, Expr) -> Expr) -> Expr {
    match values.split_at(values.len() / 2) {
        ([], [only]) => only.clone(),
        (left, right) => join(pairwise(left, join), pairwise(right, join)),
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn call(
        &mut self,
        name: &'a ast::Name,
        arguments: &'a [ast::Argument],
        span: Span,
        scope: Scope,
    ) -> Option<Array> {
        let text = name.text.as_str();
        let of_arrays = ARRAY_FUNCTIONS.iter().find(|(known, _)| *known == text).map(|(_, count)| *count);
        let counts = match text {
            _ if !self.is_built_in(text) => return self.call_defined(name, arguments, span, scope),
            "sum" => return self.sum_over(arguments, span, scope),
            "all" | "any" | "atleast" => return self.not_a_number(span),
            "min" | "max" => 2..=usize::MAX,
            "clamp" => 3..=3,
            _ => of_arrays.map_or(1..=1, |count| count..=count),
        };
        self.check_arguments(name, arguments, counts, span)?;
        let arguments = arguments.iter().map(|argument| &argument.value);
        if of_arrays.is_some() {
            let arrays = self.each(arguments, |this, each| Some((this.value(each, scope)?, each.span)))?;
            return self.array_function(text, &arrays, span);
        }
        let arrays = self.each(arguments, |this, each| Some((this.plain(each, scope)?, each.span)))?;
        let results = self.zip(&arrays, |this, values| {
            let values: Vec<Expr> = values.into_iter().map(|(value, _)| value).collect();
            Some(match FUNCTIONS.iter().find(|(known, _)| *known == text) {
                Some((_, function)) => this.apply(*function, values[0].clone(), span)?,
                None if text == "min" => pairwise(&values, Expr::minimum),
                None if text == "max" => pairwise(&values, Expr::maximum),
                None => {
                    this.ordered(&values[1], &values[2], span)?;
                    Expr::minimum(Expr::maximum(values[0].clone(), values[1].clone()), values[2].clone())
                }
            })
        });
        results.map(Array::from)
    }

    pub(super) fn is_built_in(&self, name: &str) -> bool {
        let is_own = matches!(self.globals.get(name), Some((_, Global::Function(_) | Global::Formula(_))));
        !is_own && built_in_names().any(|known| known == name)
    }

    fn call_defined(
        &mut self,
        name: &'a ast::Name,
        arguments: &'a [ast::Argument],
        span: Span,
        scope: Scope,
    ) -> Option<Array> {
        match self.global(&name.text) {
            Some(Global::Function(function)) => {
                self.inline(function, name, arguments, span, scope, Self::value)
            }
            _ if self.is_array(name, scope) => self.fail(
                Diagnostic::error("E004", format!("`{}` is an array, not a function", name.text))
                    .at(name.span)
                    .help(format!(
                        "its first element is `{0}[0]`, and a product is written `{0}*(...)`",
                        name.text
                    )),
            ),
            _ if self.owner(scope, &name.text).is_some() || name.text == "pi" => self.fail(
                Diagnostic::error("E004", format!("`{}` is a number, not a function", name.text))
                    .at(name.span)
                    .help(format!("a product is written with `*`: `{}*(...)`", name.text)),
            ),
            _ => self.not_a(name, "a function", scope),
        }
    }

    pub(super) fn check_arguments(
        &mut self,
        name: &ast::Name,
        arguments: &[ast::Argument],
        counts: std::ops::RangeInclusive<usize>,
        span: Span,
    ) -> Option<()> {
        let message = if arguments.iter().any(|argument| argument.binder.is_some()) {
            format!("`{}` takes no `:`; only `sum`, `all`, `any` and `atleast` do", name.text)
        } else if !counts.contains(&arguments.len()) {
            let wanted = match (*counts.start(), *counts.end()) {
                (1, 1) => "1 argument".to_owned(),
                (least, usize::MAX) => format!("{least} or more arguments"),
                (least, most) if least == most => format!("{least} arguments"),
                (least, most) => format!("{least} to {most} arguments"),
            };
            format!("`{}` takes {wanted}, but is given {}", name.text, arguments.len())
        } else {
            return Some(());
        };
        self.fail(Diagnostic::error("E104", message).at(span))
    }

    /// Reads the body of a `fn` or `formula` with each parameter standing for its argument.
    pub(super) fn inline<T>(
        &mut self,
        function: &'a ast::Function,
        name: &'a ast::Name,
        arguments: &'a [ast::Argument],
        span: Span,
        scope: Scope,
        read: fn(&mut Self, &'a ast::Expr, Scope) -> Option<T>,
    ) -> Option<T> {
        let parameters = &function.parameters;
        self.spend(parameters.len(), span)?;
        let required =
            parameters.iter().rposition(|parameter| parameter.default.is_none()).map_or(0, |last| last + 1);
        self.check_arguments(name, arguments, required..=parameters.len(), span)?;
        if self.callers(scope).any(|caller| caller == function.name.span) {
            return self.cycle(&function.name, name.span);
        }
        let outer = self.open_for_regions();
        let inner = self.open(outer);
        self.frame_mut(inner).call = Some((function.name.span, scope));
        for (position, parameter) in parameters.iter().enumerate() {
            let binding = match arguments.get(position) {
                Some(argument) => Binding::Lazy(&argument.value, scope, Memo::Waiting),
                None => {
                    // A default sees only the parameters before it.
                    self.spend(position, span)?;
                    Binding::Lazy(parameter.default.as_ref()?, self.copy_of(inner), Memo::Waiting)
                }
            };
            self.bind(inner, &parameter.name, binding);
        }
        let (known, errors) = (self.diagnostics.len(), self.errors);
        let result = self.expand(&function.name, |this| read(this, &function.body, inner));
        if self.errors > errors {
            self.blame_call(known, function.body.span, span);
        }
        result
    }

    /// An error inside a body may be the fault of the call, so it shows that too.
    fn blame_call(&mut self, first: usize, body: Span, call: Span) {
        for diagnostic in &mut self.diagnostics[first..] {
            let is_inside = |at: Span| at.file == body.file && (body.start..body.end).contains(&at.start);
            if diagnostic.labels.first().is_some_and(|label| is_inside(label.0)) && diagnostic.code != "E102"
            {
                diagnostic.labels.push((call, "in this call".into()));
            }
        }
    }

    fn sum_over(&mut self, arguments: &'a [ast::Argument], span: Span, scope: Scope) -> Option<Array> {
        if let [ast::Argument { binder: None, value }] = arguments {
            let array = self.value(value, scope)?;
            if !array.shape.is_number() {
                let addends = array.elements.iter().map(|term| (term.clone(), value.span)).collect();
                return self.add(addends, span).map(Array::number);
            }
        }
        let [ast::Argument { binder: Some(binder), value: body }] = arguments else {
            return self.fail(
                Diagnostic::error("E104", "`sum` needs a range or a family, and one term")
                    .at(span)
                    .help("write `sum(j in 0..N: room[j].T)` or `sum(room: T)`"),
            );
        };
        let level = self.place.sums + 1;
        let index = Expr::var(Var::Index(level));
        let (start, end, inner) = match binder {
            Binder::Family(name) => {
                let family = self.family(name)?;
                let indices = self.families[family].ir.indices();
                let whole = |value| Expr::number(int(value));
                (whole(indices.start), whole(indices.end), self.open_instance(scope, family, index))
            }
            Binder::Range(range) => {
                let (start, end) = (self.index(&range.start, scope), self.index(&range.end, scope));
                let (start, end) = (start?, end?);
                let ends = start.as_number().and_then(as_integer).zip(end.as_number().and_then(as_integer));
                let is_long = |(start, end): (i64, i64)| end.saturating_sub(start) > 100;
                // Written out, `x^k` is a polynomial.
                let reads_states =
                    find_path(body, &|_| true).is_some() && !has_in_exponent(body, &range.variable);
                let stays_symbolic = self.place.reads_instances
                    && !has_in_subscript(body, &range.variable)
                    && (ends.is_none_or(is_long) || reads_states);
                match ends {
                    Some((start, end)) if start >= end => return Some(Expr::zero().into()),
                    _ if stays_symbolic => (start, end, self.open_with(scope, &range.variable, index)),
                    _ => return self.written_out(range, body, span, scope),
                }
            }
        };
        let body = self.at_place(Place { sums: level, ..self.place }, |this| this.plain(body, inner))?;
        let sum =
            |body: &Expr| Node::Sum { level, start: start.clone(), end: end.clone(), body: body.clone() };
        Some(body.map(|body| self.origins.note(Expr::new(sum(body)), span)).into())
    }

    fn written_out(
        &mut self,
        range: &'a ast::Range,
        body: &'a ast::Expr,
        span: Span,
        scope: Scope,
    ) -> Option<Array> {
        let addends =
            self.for_each_index(range, scope, |this, inner| Some((this.value(body, inner)?, body.span)))?;
        self.zip(&addends, |this, terms| this.add(terms, span))
    }

    /// Runs `work` with the variable bound to each value of a constant range.
    pub(super) fn for_each_index<T>(
        &mut self,
        range: &'a ast::Range,
        scope: Scope,
        mut work: impl FnMut(&mut Self, Scope) -> Option<T>,
    ) -> Option<Vec<T>> {
        let indices = self.constant_indices(range, scope)?;
        let count = usize::try_from(indices.end - indices.start).unwrap_or(0);
        self.spend(count.saturating_mul(20), range.end.span)?;
        let results = indices.map(|index| {
            self.deeper(range.variable.span, |this| {
                let inner = this.open_with(scope, &range.variable, Expr::number(int(index)));
                work(this, inner)
            })
        });
        results.collect()
    }

    pub(super) fn constant_indices(
        &mut self,
        range: &'a ast::Range,
        scope: Scope,
    ) -> Option<std::ops::Range<i64>> {
        let start = self.integer(&range.start, scope, "the start of this range");
        let end = self.integer(&range.end, scope, "the end of this range");
        Some(start?..end?)
    }
}
