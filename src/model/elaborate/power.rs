//! `x^y`, as a product where `y` allows it and as `exp(y*log(x))` where not.

use super::Elaborator;
use super::arithmetic::as_integer;
use super::budget::{high_degree, long_number};
use crate::diagnostics::Span;
use crate::exact::{Expr, Func, Node, Rational, Var, int, rational};
use crate::model::display::decimal;
use crate::model::limits::{MAX_DEGREE, power_fits};
use crate::model::validate::bad_base;

/// Twice the exponent, if that is a whole number.
fn halves(exponent: &Expr) -> Option<Rational> {
    exponent.as_number().map(|value| value * int(2)).filter(Rational::is_int)
}

/// Whether its form alone makes it a whole number.
fn is_whole(value: &Expr) -> bool {
    match value.node() {
        Node::Number(number) => number.is_int(),
        Node::Var(var) => matches!(var, Var::Index(_)),
        Node::Add(_) | Node::Mul(_) | Node::Pow(..) | Node::Mod(..) => {
            value.children().into_iter().all(is_whole)
        }
        _ => false,
    }
}

impl Elaborator<'_> {
    pub(super) fn power(&mut self, base: Expr, exponent: Expr, span: Span) -> Option<Expr> {
        // Past the limit on degrees, a parameter is better left as it is.
        let is_small = |value: &Rational| value.is_int() && rational::abs(value) <= int(MAX_DEGREE as i64);
        let common = self.with_common_arguments(&exponent);
        let exponent = if common.as_number().is_some_and(is_small) { common } else { exponent };
        if let Some(square) = self.square_of_norm(&base)
            && let Some(half) = exponent.as_number().map(|value| value / int(2)).filter(Rational::is_int)
        {
            return self.whole_power(square, half, span);
        }
        match halves(&exponent) {
            Some(halves) if (&halves / int(2)).is_int() => self.whole_power(base, halves / int(2), span),
            Some(halves) => {
                let root = self.of_base(Func::Sqrt, base, span)?;
                self.whole_power(root, halves, span)
            }
            None if base.as_number() == Some(&int(-1)) && is_whole(&exponent) => {
                let parity = self.remainder(exponent, Expr::number(int(2)), span)?;
                Some(&Expr::number(int(1)) - &(&Expr::number(int(2)) * &parity))
            }
            None if base.is_zero()
                && exponent.constant_range().is_some_and(|range| range.lo > Rational::ZERO) =>
            {
                Some(base)
            }
            None => {
                let logarithm = self.of_base(Func::Log, base, span)?;
                self.apply(Func::Exp, &exponent * &logarithm, span)
            }
        }
    }

    /// The `sqrt` or `log` that a power takes of its base. Errors about it speak of `^`.
    fn of_base(&mut self, function: Func, base: Expr, span: Span) -> Option<Expr> {
        let is_outside =
            |value: &&Rational| **value < Rational::ZERO || value.is_zero() && function == Func::Log;
        if let Some(value) = base.as_number().filter(is_outside) {
            let error = bad_base(function, &format!("is {}", decimal(value)));
            return self.fail(error.at(span));
        }
        self.origins.note_power(span);
        self.apply(function, base, span)
    }

    fn whole_power(&mut self, base: Expr, whole: Rational, span: Span) -> Option<Expr> {
        let count = as_integer(&rational::abs(&whole)).and_then(|count| u32::try_from(count).ok());
        let base = if whole < Rational::ZERO { self.apply(Func::Reciprocal, base, span)? } else { base };
        match (base.as_number(), count) {
            (Some(value), Some(count)) if power_fits(value, count as usize) => {
                let count = count as usize;
                let power =
                    Rational::from_parts(value.numerator().pow(count), value.denominator().pow(count));
                if power_fits(&power, 1) { Some(Expr::number(power)) } else { self.fail(long_number(span)) }
            }
            (Some(_), _) => self.fail(long_number(span)),
            (None, Some(count)) if count as usize <= MAX_DEGREE => Some(base.pow(count)),
            (None, _) => self.fail(high_degree(span)),
        }
    }
}
