//! Arithmetic on values that may hold differentials.

use std::collections::BTreeMap;

use dashu_base::{SquareRoot, UnsignedAbs};

use super::Elaborator;
use super::budget::long_number;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Node, Rational, Var, int, rational};
use crate::model::display::decimal;
use crate::model::limits::{MAX_DIGITS, Measure, power_fits};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Differential {
    Time,
    Brownian(usize),
    Poisson(usize),
}

/// `plain` plus each coefficient times its differential.
#[derive(Clone)]
pub(super) struct Term {
    pub plain: Expr,
    pub coefficients: BTreeMap<Differential, Expr>,
    /// The first addend that has no differential, in a sum where others have one.
    pub bare: Option<Span>,
}

impl From<Expr> for Term {
    fn from(plain: Expr) -> Self {
        Self { plain, coefficients: BTreeMap::new(), bare: None }
    }
}

impl Term {
    pub fn differential(differential: Differential) -> Self {
        Self { coefficients: [(differential, Expr::number(int(1)))].into(), ..Expr::zero().into() }
    }

    pub fn is_plain(&self) -> bool {
        self.coefficients.is_empty()
    }

    pub fn negated(&self) -> Self {
        let coefficients = self.coefficients.iter().map(|(key, value)| (*key, -value)).collect();
        Self { plain: -&self.plain, coefficients, bare: self.bare }
    }

    pub fn measure(&self) -> Measure {
        Measure::over(self.coefficients.values().chain([&self.plain]).map(Measure::of))
    }
}

/// The value of a literal such as `1.5e-3`, unless it is too long.
pub(super) fn literal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let shift = exponent.parse::<i32>().ok()?.checked_sub(i32::try_from(fraction.len()).ok()?)?;
    if mantissa.len() > MAX_DIGITS + 1 || shift.unsigned_abs() as usize > 2 * MAX_DIGITS {
        return None;
    }
    let digits = rational::parse(&format!("{whole}{fraction}")).ok()?;
    let scale = Rational::from(dashu_int::UBig::from(10u8).pow(shift.unsigned_abs() as usize));
    Some(if shift < 0 { digits / scale } else { digits * scale }).filter(|value| power_fits(value, 1))
}

pub(super) fn as_integer(value: &Rational) -> Option<i64> {
    value.denominator().is_one().then(|| i64::try_from(value.numerator()).ok()).flatten()
}

fn exact_square_root(value: &Rational) -> Option<Rational> {
    let root =
        Rational::from_parts(value.numerator().unsigned_abs().sqrt().into(), value.denominator().sqrt());
    (&root * &root == *value).then_some(root)
}

impl Elaborator<'_> {
    pub(super) fn add(&mut self, addends: Vec<(Term, Span)>, span: Span) -> Option<Term> {
        let first_bare = addends.iter().find(|(term, _)| !term.plain.is_zero());
        let bare = first_bare.map(|(term, span)| term.bare.filter(|_| !term.is_plain()).unwrap_or(*span));
        let (mut plain, mut grouped) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (term, _) in addends {
            plain.push(term.plain);
            for (differential, coefficient) in term.coefficients {
                grouped.entry(differential).or_default().push(coefficient);
            }
        }
        let coefficients = grouped.into_iter().map(|(key, parts)| Some((key, self.sum(parts, span)?)));
        let coefficients = coefficients.collect::<Option<_>>()?;
        Some(Term { plain: self.sum(plain, span)?, coefficients, bare })
    }

    pub(super) fn multiply(&mut self, factors: Vec<(Term, Span)>, span: Span) -> Option<Term> {
        let mut differentials = factors.iter().enumerate().filter(|(_, (term, _))| !term.is_plain());
        let (first, second) = (differentials.next(), differentials.next());
        if let Some(((_, first), (_, second))) = first.zip(second) {
            return self.fail(
                Diagnostic::error("E111", "this multiplies two differentials")
                    .at(second.1)
                    .label(first.1, "this factor has one already")
                    .help("each term has exactly one of `dt`, a Brownian name and a Poisson name"),
            );
        }
        let plain: Vec<Expr> = factors.iter().map(|(term, _)| term.plain.clone()).collect();
        let mut product = Term::from(self.product(plain.clone(), span)?);
        if let Some((position, (term, _))) = first {
            product.bare = term.bare;
            let copies = term.coefficients.len() - usize::from(term.plain.is_zero());
            let others = plain.iter().filter(|_| copies > 0).map(|factor| Measure::of(factor).size);
            self.spend(copies * others.sum::<usize>(), span)?;
            for (differential, coefficient) in &term.coefficients {
                let mut parts = plain.clone();
                parts[position] = coefficient.clone();
                product.coefficients.insert(*differential, self.product(parts, span)?);
            }
        }
        Some(product)
    }

    fn sum(&mut self, terms: Vec<Expr>, span: Span) -> Option<Expr> {
        let numbers = terms.iter().filter_map(|term| match term.node() {
            Node::Add(parts) => parts.last()?.as_number(),
            _ => term.as_number(),
        });
        self.fold_within_limit(numbers, Rational::ZERO, |a, b| a + b, span)?;
        Some(Expr::sum(terms))
    }

    fn product(&mut self, factors: Vec<Expr>, span: Span) -> Option<Expr> {
        let numbers = factors.iter().filter_map(|factor| match factor.node() {
            Node::Mul(parts) => parts.first()?.as_number(),
            _ => factor.as_number(),
        });
        self.fold_within_limit(numbers, Rational::ONE, |a, b| a * b, span)?;
        Some(Expr::product(factors))
    }

    /// Stops a long chain of numbers before its result has grown far past the limit.
    fn fold_within_limit<'n>(
        &mut self,
        mut numbers: impl Iterator<Item = &'n Rational>,
        start: Rational,
        step: fn(Rational, &Rational) -> Rational,
        span: Span,
    ) -> Option<()> {
        let folded = numbers
            .try_fold(start, |so_far, next| Some(step(so_far, next)).filter(|value| power_fits(value, 1)));
        folded.map(drop).or_else(|| self.fail(long_number(span)))
    }

    /// `function(argument)`. Whether a variable argument stays in its domain is checked on the finished IR.
    pub(super) fn apply(&mut self, function: Func, argument: Expr, span: Span) -> Option<Expr> {
        if let Some(value) = argument.as_number() {
            let outside = |name: &str, need: &str| {
                let message =
                    format!("`{name}` needs an argument {need}, but this one is {}", decimal(value));
                Diagnostic::error("E107", message).at(span)
            };
            let exact = match function {
                Func::Reciprocal if value.is_zero() => return self.fail(division_by_zero(span)),
                Func::Log if *value <= Rational::ZERO => return self.fail(outside("log", "above 0")),
                Func::Sqrt if *value < Rational::ZERO => return self.fail(outside("sqrt", "of 0 or more")),
                Func::Sqrt => exact_square_root(value),
                Func::Log if value.is_one() => Some(int(0)),
                Func::Sin | Func::Tan | Func::Tanh | Func::Atan if value.is_zero() => Some(int(0)),
                Func::Cos | Func::Exp if value.is_zero() => Some(int(1)),
                _ => None,
            };
            if let Some(exact) = exact {
                return Some(Expr::number(exact));
            }
        }
        Some(self.origins.note(Expr::call(function, argument), span))
    }

    pub(super) fn remainder(&mut self, value: Expr, modulus: Expr, span: Span) -> Option<Expr> {
        if modulus.is_zero() {
            return self.fail(division_by_zero(span));
        }
        let varies = |node: &Node| match node {
            Node::Var(var) => !matches!(var, Var::Index(_) | Var::Parameter(_)),
            Node::Call(function, _) => !matches!(function, Func::Abs | Func::Reciprocal),
            _ => matches!(node, Node::Pi | Node::Member { .. }),
        };
        let size = self.admit(Measure::over([&value, &modulus].map(Measure::of)), span)?;
        self.spend(size, span)?;
        if value.any(&varies) || modulus.any(&varies) {
            let is_power = |node: &Node| matches!(node, Node::Call(Func::Exp, _));
            let help = match value.any(&is_power) || modulus.any(&is_power) {
                true => "`exp` is not rational, and nor is `^` where its exponent varies or is a fraction",
                false => "for a periodic function of a state, use `sin` or `cos`",
            };
            let error = Diagnostic::error("E105", "`%` applies only to indices and rational constants");
            return self.fail(error.at(span).help(help));
        }
        Some(self.origins.note(Expr::modulo(value, modulus), span))
    }
}

fn division_by_zero(span: Span) -> Diagnostic {
    Diagnostic::error("E106", "division by zero").label(span, "the divisor is 0")
}
