//! The range of an expression, by interval arithmetic.

use super::elementary::{OutOfDomain, pi};
use super::expr::{Expr, Func, Node, Var};
use super::interval::Interval;
use super::poly::Poly;
use super::rational::{Rational, int};
use std::cell::Cell;
use std::collections::BTreeMap;

/// How often one evaluation may halve a box to show that arguments stay in their domains.
const MAX_SPLITS: usize = 200;
const MAX_NESTED_POWERS: usize = 2;
/// Ends with longer denominators are rounded outward.
const MAX_BITS: usize = 1024;

/// The range of a state, given its family, the range of the instance's index, and its position.
pub type MemberRange<'a> = &'a dyn Fn(usize, &Interval, usize) -> Interval;

type Range = Result<Interval, OutOfDomain>;

#[derive(Clone, Copy)]
struct Scope<'a> {
    var: &'a dyn Fn(Var) -> Interval,
    member: MemberRange<'a>,
    splits_left: &'a Cell<usize>,
}

impl Expr {
    /// Encloses the values of an expression that has no `Member`.
    pub fn range(&self, var: &dyn Fn(Var) -> Interval) -> Range {
        self.range_with_members(var, &|_, _, _| unreachable!("wiring goes through `range_with_members`"))
    }

    /// `var` is not asked for the indices that sums bind.
    pub fn range_with_members(&self, var: &dyn Fn(Var) -> Interval, member: MemberRange) -> Range {
        Scope { var, member, splits_left: &Cell::new(MAX_SPLITS) }.range(self)
    }

    /// Encloses a constant. `None` if this has a variable or is not defined; `range` tells why not.
    pub fn constant_range(&self) -> Option<Interval> {
        if !self.free_vars().is_empty() || self.any(&|node| matches!(node, Node::Member { .. })) {
            return None;
        }
        self.range(&|_| unreachable!("there is no variable")).ok()
    }

    /// Encloses the values of this argument of `func`, within the function's domain.
    pub(super) fn range_as_argument(&self, func: Func, var: &dyn Fn(Var) -> Interval) -> Range {
        let member = &|_, _: &Interval, _| unreachable!("wiring is never enclosed");
        Scope { var, member, splits_left: &Cell::new(MAX_SPLITS) }.argument(func, self)
    }

    /// In order, without the indices that sums inside this bind.
    pub fn free_vars(&self) -> Vec<Var> {
        let mut vars: Vec<Var> = match self.node() {
            Node::Var(var) => vec![*var],
            Node::Sum { level, start, end, body } => {
                let inner = body.free_vars().into_iter().filter(|var| *var != Var::Index(*level));
                inner.chain(start.free_vars()).chain(end.free_vars()).collect()
            }
            _ => self.children().into_iter().flat_map(Self::free_vars).collect(),
        };
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// A power from 0 reads its parts again, so powers of powers would take exponential time.
    pub(super) fn as_shallow_power(&self) -> Option<(&Self, Self)> {
        fn logarithms(expr: &Expr) -> usize {
            let below = expr.children().into_iter().map(logarithms).max().unwrap_or(0);
            below + usize::from(matches!(expr.node(), Node::Call(Func::Log, _)))
        }
        self.as_power().filter(|_| logarithms(self) <= MAX_NESTED_POWERS)
    }

    fn is_whole(&self) -> bool {
        !self.any(&|node| match node {
            Node::Number(value) => !value.is_int(),
            Node::Var(var) => !matches!(var, Var::Index(_)),
            Node::Pi | Node::Call(..) | Node::Member { .. } => true,
            _ => false,
        })
    }
}

impl Scope<'_> {
    fn range(self, expr: &Expr) -> Range {
        let range = match expr.node() {
            Node::Number(value) => return Ok(Interval::point(value.clone())),
            Node::Pi => pi(),
            Node::Var(var) => return Ok((self.var)(*var)),
            Node::Add(parts) => {
                parts.iter().try_fold(Interval::point(int(0)), |sum, part| Ok(&sum + &self.range(part)?))?
            }
            Node::Mul(parts) => {
                // x·x is a square, and never negative.
                let mut powers = BTreeMap::<&Expr, u32>::new();
                parts.iter().for_each(|part| *powers.entry(part).or_default() += 1);
                powers.into_iter().try_fold(Interval::point(int(1)), |product, (part, power)| {
                    Ok(&product * &self.range(part)?.pow(power))
                })?
            }
            Node::Pow(base, exponent) => self.range(base)?.pow(*exponent),
            Node::Call(func, argument) => match self.range(argument).map(|range| func.range(&range)) {
                Ok(Ok(range)) => range,
                Ok(Err(_)) => func.range(&self.argument(*func, argument)?)?,
                Err(fault) => self.power_from_zero(expr).ok_or(fault)?,
            },
            Node::Min(a, b) => {
                let (a, b) = (self.range(a)?, self.range(b)?);
                Interval::new(a.lo.min(b.lo), a.hi.min(b.hi))
            }
            Node::Max(a, b) => {
                let (a, b) = (self.range(a)?, self.range(b)?);
                Interval::new(a.lo.max(b.lo), a.hi.max(b.hi))
            }
            Node::Mod(value, modulus) => {
                remainder(&self.range(value)?, &self.range(modulus)?, expr.is_whole())?
            }
            Node::Member { family, index, state } => (self.member)(*family, &self.range(index)?, *state),
            Node::Sum { level, start, end, body } => {
                let (start, end) = (self.range(start)?, self.range(end)?);
                let count = &end - &start;
                if count.hi < int(1) {
                    return Ok(Interval::point(int(0)));
                }
                let indices = Interval::new(start.lo, end.hi - int(1));
                let each = self.with(Var::Index(*level), &indices, |scope| scope.range(body))?;
                &each * &Interval::new(count.lo.max(int(0)), count.hi)
            }
        };
        Ok(range.outward(MAX_BITS))
    }

    /// A power whose base may be 0, where its logarithm has no range.
    fn power_from_zero(self, expr: &Expr) -> Option<Interval> {
        let (base, exponent) = expr.as_shallow_power()?;
        let base = self
            .range(base)
            .ok()
            .filter(|range| range.lo >= Rational::ZERO)
            .or_else(|| self.argument(Func::Sqrt, base).ok())?;
        power_up_to(&base.hi, &self.range(&exponent).ok()?)
    }

    fn with(self, var: Var, range: &Interval, then: impl FnOnce(Scope) -> Range) -> Range {
        let lookup = |other| if other == var { range.clone() } else { (self.var)(other) };
        then(Scope { var: &lookup, ..self })
    }

    /// Plain interval arithmetic overestimates, so a domain error is only reported if it survives
    /// Bernstein bounds and bisection.
    fn argument(self, func: Func, argument: &Expr) -> Range {
        let range = self.bisected(func, argument, &argument.free_vars(), 0);
        range.or_else(|fault| self.over_members(func, argument).ok_or(fault))
    }

    /// Bisects the states of instances too, by giving each a variable that no subsystem has.
    fn over_members(self, func: Func, argument: &Expr) -> Option<Interval> {
        let mut leaves = Vec::<Expr>::new();
        let flat = argument.rewrite(&mut |part| {
            matches!(part.node(), Node::Member { .. } | Node::Sum { .. }).then(|| {
                let position = leaves.iter().position(|leaf| leaf == part).unwrap_or_else(|| {
                    leaves.push(part.clone());
                    leaves.len() - 1
                });
                Expr::var(Var::Internal(usize::MAX - position))
            })
        });
        if leaves.is_empty() {
            return None;
        }
        let sides = leaves.iter().map(|leaf| self.range(leaf).ok()).collect::<Option<Vec<_>>>()?;
        let var = &|var| match var {
            Var::Internal(k) if usize::MAX - k < sides.len() => sides[usize::MAX - k].clone(),
            _ => (self.var)(var),
        };
        Scope { var, ..self }.bisected(func, &flat, &flat.free_vars(), 0).ok()
    }

    fn bisected(self, func: Func, argument: &Expr, vars: &[Var], depth: usize) -> Range {
        const MAX_DEPTH: usize = 40;
        let mut range = self.range(argument)?;
        let affordable = self.splits_left.get() > 0;
        if let Some(poly) = affordable.then(|| self.on_unit_box(argument, vars)).flatten() {
            range = range.intersect(&poly.unit_range()).unwrap_or(range);
        }
        let Err(error) = func.range(&range) else { return Ok(range) };
        let wide: Vec<Var> = vars.iter().copied().filter(|var| !(self.var)(*var).is_point()).collect();
        if wide.is_empty() || depth == MAX_DEPTH || !affordable {
            return Err(error);
        }
        self.splits_left.set(self.splits_left.get().saturating_sub(1));
        let var = wide[depth % wide.len()];
        let side = (self.var)(var);
        let half = |lo: &Rational, hi: &Rational| {
            let half = Interval::new(lo.clone(), hi.clone());
            self.with(var, &half, |scope| scope.bisected(func, argument, vars, depth + 1))
        };
        let centre = side.centre();
        let hull = half(&side.lo, &centre).and_then(|lower| Ok(lower.hull(&half(&centre, &side.hi)?)));
        hull.ok().filter(|hull| func.range(hull).is_ok()).ok_or(error)
    }

    /// The expression with its variables mapped to [−1, 1], if it is a small polynomial.
    fn on_unit_box(self, expr: &Expr, vars: &[Var]) -> Option<Poly> {
        const MAX_VARIABLES: usize = 4;
        const MAX_DEGREE: usize = 8;
        if vars.len() > MAX_VARIABLES {
            return None;
        }
        let position = |part: &Expr| vars.iter().position(|var| *part.node() == Node::Var(*var));
        let poly = expr.expand(&mut |part| position(part).map(Poly::variable))?;
        let sides: Vec<Interval> = vars.iter().map(|var| (self.var)(*var)).collect();
        (poly.degree() <= MAX_DEGREE).then(|| poly.on_unit_box(&sides))
    }
}

/// Encloses x^p for x in [0, `top`]. `None` unless p is above 0.
pub(super) fn power_up_to(top: &Rational, exponent: &Interval) -> Option<Interval> {
    if exponent.lo <= Rational::ZERO {
        return None;
    }
    if top.is_zero() {
        return Some(Interval::point(Rational::ZERO));
    }
    let logarithm = Func::Log.range(&Interval::point(top.clone())).ok()?;
    Some(Interval::new(Rational::ZERO, Func::Exp.range(&(exponent * &logarithm)).ok()?.hi))
}

fn remainder(value: &Interval, modulus: &Interval, whole: bool) -> Range {
    Func::Reciprocal.range(modulus)?;
    let size = modulus.magnitude();
    let turns = (&value.lo / &size).floor();
    if modulus.is_point() && turns == (&value.hi / &size).floor() {
        return Ok(value - &Interval::point(Rational::from(turns) * size));
    }
    Ok(Interval::new(int(0), if whole { (size - int(1)).max(int(0)) } else { size }))
}
