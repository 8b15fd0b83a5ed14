//! An expression as a polynomial plus a bounded remainder.
//!
//! Witnesses in artifacts are for these very polynomials, so a change to what this file,
//! `approximation` or `elementary` computes needs a new artifact format.

use super::approximation::{approximate, chebyshev, grid_for, nearest};
use super::elementary::OutOfDomain;
use super::expr::{Expr, Func, Node, Var};
use super::graded::Graded;
use super::interval::Interval;
use super::poly::Poly;
use super::range::power_up_to;
use super::rational::{self, Rational, int, power_of_two, ratio};

/// The highest degree of an approximation.
const MAX_DEGREE: usize = 32;
/// An approximation in many variables gets the highest degree that has no more terms than this.
const MAX_TERMS: usize = 500;
/// A product of a higher degree, or with more pairs of terms, is enclosed by its range alone.
const MAX_PRODUCT_DEGREE: usize = 64;
const MAX_PRODUCT_PAIRS: usize = 250_000;

/// |expression − poly(z)| ≤ error at each z in [−1, 1]ⁿ where the expression is defined.
#[derive(Clone, Debug, PartialEq)]
pub struct Enclosure {
    pub poly: Poly,
    pub error: Rational,
}

impl Expr {
    /// Encloses an expression without `Member` whose variables are the polynomials `image` in
    /// z ∈ [−1, 1]^`dimension`. Polynomial parts stay exact; functions become polynomials of `degree`.
    pub fn enclose(
        &self,
        image: &dyn Fn(Var) -> Poly,
        dimension: usize,
        degree: usize,
    ) -> Result<Enclosure, OutOfDomain> {
        let part = Encloser { image, degree: degree.min(MAX_DEGREE) }.part(self)?;
        debug_assert!(part.poly.arity() <= dimension);
        let error = if part.error.is_zero() { part.error } else { round_error(&part.error) };
        Ok(Enclosure { poly: part.poly, error })
    }
}

/// Up to a short dyadic number.
fn round_error(error: &Rational) -> Rational {
    let unit = power_of_two(rational::magnitude(error).max(-200) - 16);
    Rational::from((error / &unit).ceil()) * unit
}

/// An enclosure, and a range that may be tighter than the one it implies.
#[derive(Clone)]
struct Part {
    poly: Poly,
    error: Rational,
    range: Interval,
}

impl Part {
    fn exact(poly: Poly) -> Self {
        Self { range: poly.unit_range(), poly, error: Rational::ZERO }
    }

    fn within(range: Interval) -> Self {
        if range.is_point() {
            return Self::exact(Poly::constant(range.lo));
        }
        // A short centre, unless rounding it would cost much of the radius.
        let grid = grid_for(&range.magnitude().max(power_of_two(-160)));
        let centre = nearest(&range.centre(), &grid);
        let error = (&range - &Interval::point(centre.clone())).magnitude();
        Self { poly: Poly::constant(centre), error, range }
    }

    /// Falls back on the range if the polynomial says no more than that.
    fn or_range(self) -> Self {
        if self.error > self.range.radius() { Self::within(self.range) } else { self }
    }

    fn tight_range(&self) -> Interval {
        let implied = &self.poly.unit_range() + &Interval::unit().scaled(&self.error);
        implied.intersect(&self.range).unwrap_or(implied)
    }

    fn plus(&self, other: &Self) -> Self {
        let (poly, error) = (&self.poly + &other.poly, &self.error + &other.error);
        Self { poly, error, range: &self.range + &other.range }
    }

    fn scaled(&self, factor: &Rational) -> Self {
        let error = &self.error * rational::abs(factor);
        Self { poly: self.poly.scaled(factor), error, range: self.range.scaled(factor) }
    }
}

struct Encloser<'a> {
    image: &'a dyn Fn(Var) -> Poly,
    degree: usize,
}

impl Encloser<'_> {
    fn part(&self, expr: &Expr) -> Result<Part, OutOfDomain> {
        let number = |value: i64| Part::exact(Poly::constant(int(value)));
        let part = match expr.node() {
            Node::Var(var) => Part::exact((self.image)(*var)),
            Node::Add(parts) => {
                parts.iter().try_fold(number(0), |sum, part| Ok(sum.plus(&self.part(part)?)))?
            }
            Node::Mul(parts) => parts
                .iter()
                .try_fold(number(1), |product, part| Ok(self.times(&product, &self.part(part)?)))?,
            Node::Pow(base, exponent) => {
                let base = self.part(base)?;
                let power = (0..*exponent).fold(number(1), |power, _| self.times(&power, &base));
                Part { range: base.range.pow(*exponent), ..power }
            }
            Node::Call(func, argument) => {
                let inner = match self.part(argument) {
                    Ok(inner) => inner,
                    Err(fault) => return self.power_from_zero(expr).ok_or(fault),
                };
                let range = self.domain(*func, argument, inner.tight_range())?;
                self.call(*func, &Part { range, ..inner })?
            }
            Node::Min(a, b) => {
                let flipped = |expr| Ok(self.part(expr)?.scaled(&int(-1)));
                self.maximum(flipped(a)?, flipped(b)?)?.scaled(&int(-1))
            }
            Node::Max(a, b) => self.maximum(self.part(a)?, self.part(b)?)?,
            _ => Part::within(expr.range(&|var| (self.image)(var).unit_range())?),
        };
        Ok(part.or_range())
    }

    /// On [0, h], x^p is near h^(p − n)·xⁿ for a nearby whole n, or n = ½. They differ by at most
    /// h^p·|p − n|/(e·min(p, n)), since s^q·|log s| ≤ 1/(e·q) for s in [0, 1].
    fn power_from_zero(&self, expr: &Expr) -> Option<Part> {
        let (base, exponent) = expr.as_shallow_power()?;
        let top = Some(self.part(base).ok()?.tight_range().hi).filter(|top| *top >= Rational::ZERO)?;
        let exponent = self.part(&exponent).ok()?.range;
        let range = power_up_to(&top, &exponent)?;
        let p = &exponent.lo;
        let whole = u32::try_from(p.round()).ok().filter(|&whole| whole as usize <= MAX_DEGREE);
        let (n, near) = match whole.filter(|_| exponent.is_point() && !top.is_zero()) {
            None => return Some(Part::within(range)),
            Some(_) if *p < ratio(3, 4) => (ratio(1, 2), Expr::call(Func::Sqrt, base.clone())),
            Some(whole) => (Rational::from(whole), base.pow(whole)),
        };
        let scale = Expr::call(Func::Exp, &Expr::number(p - &n) * &Expr::call(Func::Log, Expr::number(top)));
        let near = self.part(&(&scale * &near)).ok()?;
        let gap = &range.hi * rational::abs(&(p - &n)) * ratio(3, 8) / p.min(&n);
        Some(Part { poly: near.poly, error: near.error + gap, range }.or_range())
    }

    /// Narrows an argument's range until the function is defined on it.
    fn domain(&self, func: Func, argument: &Expr, range: Interval) -> Result<Interval, OutOfDomain> {
        if func == Func::Sqrt && range.hi >= Rational::ZERO {
            return Ok(Interval::new(range.lo.max(Rational::ZERO), range.hi));
        }
        if func.range(&range).is_ok() {
            return Ok(range);
        }
        let in_z = |var| Some(Expr::from_poly(&(self.image)(var), &|k| Expr::var(Var::State(k))));
        let narrow = argument.substitute(&in_z).range_as_argument(func, &|_| Interval::unit())?;
        Ok(narrow.intersect(&range).unwrap_or(narrow))
    }

    fn times(&self, a: &Part, b: &Part) -> Part {
        let range = &a.range * &b.range;
        if !can_multiply(&a.poly, &b.poly) {
            return Part::within(range);
        }
        // With a = p + α and b = q + β, ab − pq = αb + pβ.
        let mut error = &a.error * b.range.magnitude() + (a.range.magnitude() + &a.error) * &b.error;
        let mut poly = &a.poly * &b.poly;
        if !a.error.is_zero() && !b.error.is_zero() && !range.magnitude().is_zero() {
            let degree = self.degree.max(a.poly.degree()).max(b.poly.degree());
            error += economise(&mut poly, degree, &grid_for(&range.magnitude()));
        }
        Part { poly, error, range }
    }

    /// max(a, b) = (a + b + |a − b|)/2.
    fn maximum(&self, a: Part, b: Part) -> Result<Part, OutOfDomain> {
        let mut gap = a.plus(&b.scaled(&int(-1)));
        gap.range = gap.tight_range();
        if gap.range.lo >= Rational::ZERO {
            return Ok(a);
        }
        if gap.range.hi <= Rational::ZERO {
            return Ok(b);
        }
        let larger = a.plus(&b).plus(&self.call(Func::Abs, &gap)?).scaled(&ratio(1, 2));
        Ok(Part { range: Interval::new(a.range.lo.max(b.range.lo), a.range.hi.max(b.range.hi)), ..larger })
    }

    fn call(&self, func: Func, argument: &Part) -> Result<Part, OutOfDomain> {
        let on = &argument.range;
        if func == Func::Abs && (on.lo >= Rational::ZERO || on.hi <= Rational::ZERO) {
            return Ok(argument.scaled(&int(if on.lo >= Rational::ZERO { 1 } else { -1 })));
        }
        let range = func.range(on)?;
        Ok(match self.composed(func, argument, &range) {
            Some((poly, error)) => Part { poly, error, range }.or_range(),
            None => Part::within(range),
        })
    }

    /// Sums the function's Chebyshev series at the argument by Clenshaw's recurrence. An error δ in
    /// step k changes the sum by δ·Tₖ(t), so the errors of the steps add up without growing.
    fn composed(&self, func: Func, argument: &Part, range: &Interval) -> Option<(Poly, Rational)> {
        let variables = (0..argument.poly.arity()).filter(|&k| argument.poly.degree_in(k) > 0).count();
        let degree = (1..=self.degree).rev().find(|&degree| Graded::count(variables, degree) <= MAX_TERMS)?;
        let on = &argument.range;
        if variables == 0 || on.is_point() || range.magnitude() < power_of_two(-160) {
            return None;
        }
        let series = approximate(func, on, degree)?;
        let grid = grid_for(&range.magnitude()) / int(16);
        let t = (&argument.poly - &Poly::constant(on.centre())).scaled(&(int(1) / on.radius()));
        let t_error = &argument.error / on.radius();
        let (mut last, mut before, mut error) = (Poly::zero(), Poly::zero(), series.error);
        for (k, coefficient) in series.coefficients.into_iter().enumerate().rev() {
            let factor = int(if k == 0 { 1 } else { 2 });
            if !can_multiply(&t, &last) {
                return None;
            }
            if !t_error.is_zero() {
                error += &factor * &t_error * last.unit_range().magnitude();
            }
            let mut next = &(&(&t * &last).scaled(&factor) - &before) + &Poly::constant(coefficient);
            // Earlier steps keep more terms, which may yet cancel.
            error += economise(&mut next, if k == 0 { degree } else { degree + 4 }, &grid);
            before = std::mem::replace(&mut last, next);
        }
        Some((last, round_error(&error.max(grid))))
    }
}

fn can_multiply(a: &Poly, b: &Poly) -> bool {
    a.degree() + b.degree() <= MAX_PRODUCT_DEGREE && a.terms().len() * b.terms().len() <= MAX_PRODUCT_PAIRS
}

/// Drops the Chebyshev terms above `degree` and rounds the coefficients. Returns a bound on the change.
fn economise(poly: &mut Poly, degree: usize, grid: &Rational) -> Rational {
    let mut change = Rational::ZERO;
    if poly.degree() > degree {
        let bases: Vec<Vec<Poly>> = (0..poly.arity()).map(|k| chebyshev(k, poly.degree_in(k))).collect();
        for top in (degree + 1..=poly.degree()).rev() {
            let mut dropped = Vec::new();
            for (powers, value) in poly.terms() {
                if powers.iter().map(|&power| usize::from(power)).sum::<usize>() != top {
                    continue;
                }
                // Tₙ leads with 2ⁿ⁻¹.
                let halvings: i64 = powers.iter().map(|&power| i64::from(power.saturating_sub(1))).sum();
                let weight = value * power_of_two(-halvings);
                change += rational::abs(&weight);
                let factors = powers.iter().zip(&bases).map(|(&power, basis)| &basis[usize::from(power)]);
                let term = factors.fold(Poly::constant(weight), |term, factor| &term * factor);
                dropped.extend(term.terms().map(|(powers, value)| (powers.clone(), value.clone())));
            }
            *poly = &*poly - &Poly::from_terms(dropped);
        }
    }
    *poly = Poly::from_terms(poly.terms().map(|(powers, value)| {
        let short = nearest(value, grid);
        change += rational::abs(&(value - &short));
        (powers.clone(), short)
    }));
    change
}
