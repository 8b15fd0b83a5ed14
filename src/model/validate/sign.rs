//! Proves the sign of an expression on a box, by bisection with interval and Bernstein bounds.

use std::collections::VecDeque;

use super::space::{Space, Values, range_on};
use crate::exact::{Bernstein, Expr, Func, Interval, Node, Poly, Rational, int};
use crate::model::limits::Measure;

/// Effort is counted in operations on intervals, so that every machine gives the same answer.
const EFFORT_PER_CLAIM: usize = 300_000;
const EFFORT_PER_MODEL: usize = 6_000_000;
const EFFORT_PER_TRY: usize = 5_000;
const MAX_CUTS_PER_SIDE: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sign {
    NonNegative,
    Positive,
    NonZero,
}

impl Sign {
    fn holds_on(self, range: &Interval) -> bool {
        match self {
            Sign::NonNegative => range.lo >= Rational::ZERO,
            Sign::Positive => range.lo > Rational::ZERO,
            Sign::NonZero => !range.contains(&Rational::ZERO),
        }
    }

    fn fails_on(self, range: &Interval) -> bool {
        match self {
            Sign::NonNegative => range.hi < Rational::ZERO,
            Sign::Positive => range.hi <= Rational::ZERO,
            Sign::NonZero => range.is_point() && range.lo.is_zero(),
        }
    }
}

pub(super) enum Doubt {
    /// The claim is false at this point.
    Refuted(Vec<Interval>),
    Undecided,
}

#[derive(Default)]
pub(super) struct Effort(usize);

impl Effort {
    pub fn is_spent(&self) -> bool {
        self.0 > EFFORT_PER_MODEL
    }

    pub fn charge(&mut self, expr: &Expr) {
        self.0 += cost(expr);
    }
}

fn cost(expr: &Expr) -> usize {
    let own = match expr.node() {
        Node::Call(Func::Abs | Func::Reciprocal, _) => 2,
        Node::Call(..) => 50,
        Node::Pow(_, exponent) => *exponent as usize,
        Node::Number(_) => Measure::of(expr).size,
        _ => 1,
    };
    own + expr.children().into_iter().map(cost).sum::<usize>()
}

pub(super) fn prove(value: &Expr, sign: Sign, space: &Space, effort: &mut Effort) -> Result<(), Doubt> {
    bisect(value, sign, space, effort, EFFORT_PER_CLAIM)
}

/// For one of several claims, any of which would do.
pub(super) fn prove_quickly(value: &Expr, sign: Sign, space: &Space, effort: &mut Effort) -> bool {
    bisect(value, sign, space, effort, EFFORT_PER_TRY).is_ok()
}

fn bisect(value: &Expr, sign: Sign, space: &Space, effort: &mut Effort, allowed: usize) -> Result<(), Doubt> {
    let step = cost(value) + space.constraints.iter().map(cost).sum::<usize>() + space.sides.len();
    let limit = (effort.0 + allowed + 4 * step).min(EFFORT_PER_MODEL);
    let holds =
        |value: &Expr, sides: &[Interval]| range_on(value, sides).is_some_and(|range| sign.holds_on(&range));
    let is_excluded = |sides: &[Interval]| {
        space
            .constraints
            .iter()
            .any(|limit| range_on(limit, sides).is_some_and(|range| range.hi < Rational::ZERO))
    };
    let expansion = std::cell::OnceCell::new();
    let mut boxes = VecDeque::from([(space.sides.clone(), 0)]);
    while let Some((sides, cuts)) = boxes.pop_front() {
        effort.0 += step;
        if is_excluded(&sides) || holds(value, &sides) {
            continue;
        }
        // value = (value − constraint) + constraint, and the constraint is not negative.
        if sign != Sign::NonZero
            && space.constraints.iter().any(|limit| follows_from(value, limit, sign, &sides))
        {
            continue;
        }
        if let Some(expansion) = expansion.get_or_init(|| Expansion::of(value)) {
            effort.0 += step + expansion.cost;
            if expansion.range(&sides).is_some_and(|range| sign.holds_on(&range)) {
                continue;
            }
        }
        effort.0 += 3 * step;
        for point in samples(&sides, &space.values) {
            if !is_excluded(&point) && range_on(value, &point).is_some_and(|range| sign.fails_on(&range)) {
                return Err(Doubt::Refuted(point));
            }
        }
        let wide: Vec<usize> = (0..sides.len()).filter(|&side| !sides[side].is_point()).collect();
        if wide.is_empty() || effort.0 > limit || cuts > MAX_CUTS_PER_SIDE * sides.len() {
            return Err(Doubt::Undecided);
        }
        let side = wide[cuts % wide.len()];
        for half in halves(&sides[side], &space.values[side]) {
            let mut part = sides.clone();
            part[side] = half;
            boxes.push_back((part, cuts + 1));
        }
    }
    Ok(())
}

fn follows_from(value: &Expr, constraint: &Expr, sign: Sign, sides: &[Interval]) -> bool {
    let difference = Expansion::of(&(value - constraint));
    difference.and_then(|difference| difference.range(sides)).is_some_and(|range| sign.holds_on(&range))
}

/// Cuts at a simple number, because that is where a rate such as `x^2 - 2*x + 1` touches 0.
fn halves(side: &Interval, values: &Values) -> [Interval; 2] {
    let (below, above) = match values {
        Values::Real => {
            let margin = side.radius() / int(2);
            let cut = Rational::simplest_in(&side.lo + &margin, &side.hi - &margin);
            (cut.clone(), cut)
        }
        Values::Whole => {
            let cut = Rational::from(side.centre().floor());
            (cut.clone(), cut + int(1))
        }
        Values::Among(choices) => {
            let centre = side.centre();
            let next = choices.partition_point(|choice| *choice <= centre);
            (choices[next - 1].clone(), choices[next].clone())
        }
    };
    [Interval::new(side.lo.clone(), below), Interval::new(above, side.hi.clone())]
}

/// The lowest corner, the highest, and a point inside.
fn samples(sides: &[Interval], values: &[Values]) -> [Vec<Interval>; 3] {
    let inside = |(side, values): (&Interval, &Values)| match side.is_point() {
        true => side.lo.clone(),
        false => halves(side, values)[0].hi.clone(),
    };
    [
        sides.iter().map(|side| Interval::point(side.lo.clone())).collect(),
        sides.iter().map(|side| Interval::point(side.hi.clone())).collect(),
        sides.iter().zip(values).map(inside).map(Interval::point).collect(),
    ]
}

/// An expression as a polynomial in its variables and its other parts, such as `sin(x)` and π.
struct Expansion {
    poly: Poly,
    leaves: Vec<Expr>,
    cost: usize,
}

impl Expansion {
    fn of(expr: &Expr) -> Option<Self> {
        const MAX_LEAVES: usize = 12;
        const MAX_COEFFICIENTS: usize = 4096;
        // Sized before it is expanded, since expanding is the dear part.
        let mut leaves = Vec::new();
        let degrees = degrees(expr, &mut leaves, MAX_LEAVES)?;
        let size = Bernstein::size(&degrees).filter(|&size| size <= MAX_COEFFICIENTS)?;
        let poly =
            expr.expand(&mut |part| leaves.iter().position(|leaf| leaf == part).map(Poly::variable))?;
        Some(Self { poly, cost: size * (1 + degrees.iter().sum::<usize>()), leaves })
    }

    fn range(&self, sides: &[Interval]) -> Option<Interval> {
        let ranges: Vec<Interval> =
            self.leaves.iter().map(|leaf| range_on(leaf, sides)).collect::<Option<_>>()?;
        Some(Bernstein::new(&self.poly.on_unit_box(&ranges), ranges.len())?.range())
    }
}

/// A bound on the degree in each leaf. New leaves are added to the list, up to `most`.
fn degrees(expr: &Expr, leaves: &mut Vec<Expr>, most: usize) -> Option<Vec<usize>> {
    let mut combined = |parts: &[Expr], join: fn(usize, usize) -> usize| {
        parts.iter().try_fold(vec![0; most], |so_far, part| {
            Some(so_far.into_iter().zip(degrees(part, leaves, most)?).map(|(a, b)| join(a, b)).collect())
        })
    };
    match expr.node() {
        Node::Number(_) => Some(vec![0; most]),
        Node::Add(parts) => combined(parts, usize::max),
        Node::Mul(parts) => combined(parts, |a, b| a + b),
        Node::Pow(base, exponent) => {
            Some(degrees(base, leaves, most)?.iter().map(|degree| degree * *exponent as usize).collect())
        }
        _ => {
            if !leaves.contains(expr) {
                leaves.push(expr.clone());
            }
            let position = leaves.iter().position(|leaf| leaf == expr).filter(|&position| position < most)?;
            Some((0..most).map(|leaf| usize::from(leaf == position)).collect())
        }
    }
}
