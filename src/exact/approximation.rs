//! Near-minimax polynomials for one function on one interval.
//!
//! The polynomial is a truncated Chebyshev series, and nothing rests on how it was found. Its error
//! is bounded afterwards, by Taylor's theorem on pieces of the interval.

use super::elementary::{BITS, pi};
use super::expr::Func;
use super::interval::Interval;
use super::poly::Poly;
use super::rational::{self, Rational, int, power_of_two, ratio};
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// Coefficients are multiples of the function's size over 2 to this power.
const COEFFICIENT_BITS: i64 = 40;
/// How often the piece with the worst error bound may be halved.
const MAX_SPLITS: usize = 64;
/// How many approximations are remembered.
const MAX_KNOWN: usize = 2048;

/// |f(centre + radius·t) − Σ coefficients[k]·Tₖ(t)| ≤ error for t in [−1, 1].
#[derive(Clone)]
pub(super) struct Approximation {
    pub coefficients: Vec<Rational>,
    pub error: Rational,
}

/// The spacing of the coefficients for values of this size, which is not 0.
pub(super) fn grid_for(size: &Rational) -> Rational {
    power_of_two(rational::magnitude(size) - COEFFICIENT_BITS)
}

pub(super) fn nearest(value: &Rational, grid: &Rational) -> Rational {
    Rational::from((value / grid).round()) * grid
}

/// The Chebyshev polynomials T₀ to T_`degree` in one variable.
pub(super) fn chebyshev(variable: usize, degree: usize) -> Vec<Poly> {
    let twice = Poly::variable(variable).scaled(&int(2));
    let mut basis = vec![Poly::constant(int(1)), Poly::variable(variable)];
    for k in 2..=degree {
        basis.push(&(&twice * &basis[k - 1]) - &basis[k - 2]);
    }
    basis
}

type Known = BTreeMap<(Func, Interval, usize), Option<Approximation>>;

/// `None` if the function is not defined on all of `on`, or is 0 there.
pub(super) fn approximate(func: Func, on: &Interval, degree: usize) -> Option<Approximation> {
    // Each attempt of a search, and each check of one, asks for the same few.
    static KNOWN: Mutex<Known> = Mutex::new(BTreeMap::new());
    let (known, key) = (|| KNOWN.lock().unwrap_or_else(PoisonError::into_inner), (func, on.clone(), degree));
    if let Some(found) = known().get(&key) {
        return found.clone();
    }
    let found = truncated_series(func, on, degree);
    let mut known = known();
    if known.len() >= MAX_KNOWN {
        known.clear();
    }
    known.entry(key).or_insert(found).clone()
}

fn truncated_series(func: Func, on: &Interval, degree: usize) -> Option<Approximation> {
    let size = Some(func.range(on).ok()?.magnitude()).filter(|size| !size.is_zero())?;
    let grid = grid_for(&size);
    let mut coefficients = chebyshev_series(func, on, degree, &grid)?;
    let parts = chebyshev(0, degree).into_iter().zip(&coefficients);
    let poly = parts.fold(Poly::zero(), |sum, (basis, value)| &sum + &basis.scaled(value));
    let error = Residual { func, on, poly, order: degree + 3, grid: &grid / int(1 << 10) }.range(&grid)?;
    let shift = nearest(&error.centre(), &grid);
    coefficients[0] += &shift;
    Some(Approximation { coefficients, error: (&error - &Interval::point(shift)).magnitude() })
}

/// A discrete cosine transform of the values at twice as many Chebyshev points as coefficients.
fn chebyshev_series(func: Func, on: &Interval, degree: usize, grid: &Rational) -> Option<Vec<Rational>> {
    let points = 2 * (degree + 1);
    let (angle, fine) = (pi().lo / int(2 * points as i64), power_of_two(-56));
    let cosine = |j: usize| Func::Cos.range(&Interval::point(&angle * int(j as i64))).ok();
    let quarter = (0..=points).map(|j| Some(nearest(&cosine(j)?.lo, &fine))).collect::<Option<Vec<_>>>()?;
    let cosine = |j: usize| {
        let j = (j % (4 * points)).abs_diff(2 * points);
        if j <= points { -&quarter[j] } else { quarter[2 * points - j].clone() }
    };
    let value = |j: usize| {
        let x = on.centre() + on.radius() * cosine(2 * j + 1);
        Some(nearest(&func.range(&Interval::point(x)).ok()?.lo, &(grid / int(256))))
    };
    let values = (0..points).map(value).collect::<Option<Vec<_>>>()?;
    let coefficient = |k: usize| {
        let sum = (0..points).fold(Rational::ZERO, |sum, j| sum + &values[j] * cosine(k * (2 * j + 1)));
        nearest(&(sum * ratio(if k == 0 { 1 } else { 2 }, points as u64)), grid)
    };
    Some((0..=degree).map(coefficient).collect())
}

/// t ↦ f(centre + radius·t) − poly(t).
struct Residual<'a> {
    func: Func,
    on: &'a Interval,
    poly: Poly,
    order: usize,
    /// Bounds are rounded outward to multiples of this.
    grid: Rational,
}

struct Piece {
    span: Interval,
    /// The polynomial with the span mapped to [−1, 1].
    poly: Poly,
    bound: Interval,
    /// About the value at the centre.
    sample: Rational,
}

impl Residual<'_> {
    /// Halves the loosest piece until the bound is within an eighth of what samples show.
    fn range(&self, negligible: &Rational) -> Option<Interval> {
        let mut pieces = vec![self.piece(self.on.clone(), self.poly.clone())?];
        let mut seen = Interval::point(pieces[0].sample.clone());
        for _ in 0..MAX_SPLITS {
            let excess = |piece: &Piece| (&piece.bound.hi - &seen.hi).max(&seen.lo - &piece.bound.lo);
            let (excess, worst) = pieces.iter().map(excess).zip(0..).max()?;
            if excess <= seen.radius() / int(8) + negligible {
                break;
            }
            let Piece { span, poly, .. } = pieces.swap_remove(worst);
            let centre = span.centre();
            for (half, side) in
                [(Interval::new(span.lo, centre.clone()), -1), (Interval::new(centre, span.hi), 1)]
            {
                let piece =
                    self.piece(half, poly.compose(&[Poly::affine(0, &ratio(1, 2), ratio(side, 2))]))?;
                seen = seen.hull(&Interval::point(piece.sample.clone()));
                pieces.push(piece);
            }
        }
        pieces.into_iter().map(|piece| piece.bound).reduce(|all, bound| all.hull(&bound))
    }

    fn piece(&self, span: Interval, poly: Poly) -> Option<Piece> {
        let plain = &self.func.range(&span).ok()? - &poly.unit_range();
        let tight = self.by_taylor(&span, &poly).and_then(|bound| bound.intersect(&plain)).unwrap_or(plain);
        let end = |steps| Rational::from(steps) * &self.grid;
        let bound = Interval::new(end((tight.lo / &self.grid).floor()), end((tight.hi / &self.grid).ceil()));
        let value = self.func.range(&Interval::point(span.centre())).ok()?.lo;
        Some(Piece { sample: nearest(&(value - poly.constant_term()), &self.grid), span, poly, bound })
    }

    fn by_taylor(&self, span: &Interval, poly: &Poly) -> Option<Interval> {
        let radius = Interval::point(span.radius());
        let last = self.func.taylor(span, self.order)?.pop()?;
        let mut slack = (&last * &radius.pow(self.order as u32)).magnitude();
        let (mut power, mut terms) = (Interval::point(int(1)), Vec::new());
        for (k, term) in self.func.taylor(&Interval::point(span.centre()), self.order - 1)?.iter().enumerate()
        {
            let term = term * &power;
            let value = nearest(&term.lo, &self.grid);
            slack += (&term - &Interval::point(value.clone())).magnitude();
            terms.push((vec![k as u8], value));
            power = (&power * &radius).outward(BITS);
        }
        Some(&(&Poly::from_terms(terms) - poly).unit_range() + &Interval::unit().scaled(&slack))
    }
}
