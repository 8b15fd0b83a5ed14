//! Barriers that are polynomials in a root of one state.
//!
//! Where noise steadies an equilibrium against its drift, every barrier rises from it like |x − a|ᵖ with
//! p < 1. With x = a + wⁿ that is a polynomial in w, so the problem is restated in w.

use super::expand::MAX_DEGREE;
use super::polynomial::{self, PolynomialProof};
use super::rejection::{Cause, Rejection, require};
use crate::controller::{Law, Schedule};
use crate::exact::packed::common_bits;
use crate::exact::{Expr, Interval, Poly, Rational, Var, int, rational};
use crate::model::Mode;
use crate::sets::Cell;
use crate::tasks::Problem;
use dashu_int::UBig;
use serde::{Deserialize, Serialize};

const MAX_ORDER: u32 = 31;
const MAX_CENTRE_BITS: usize = 256;
/// The ends of cells in w are rounded outward to this many binary places.
const PLACES: usize = 28;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RootProof {
    pub root: Root,
    /// Of the problem in w.
    pub proof: PolynomialProof,
}

/// The state is `centre` + wⁿ, for an odd `order` n.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Root {
    pub state: usize,
    #[serde(with = "rational::text")]
    pub centre: Rational,
    pub order: u32,
}

pub fn check(problem: &Problem, laws: &[Schedule], proof: &RootProof) -> Result<Vec<Rational>, Rejection> {
    let RootProof { root, proof } = proof;
    polynomial::check(&root.problem(problem)?, &root.laws(laws)?, proof)
}

impl Root {
    /// The same paths and values, in w.
    pub fn problem(&self, problem: &Problem) -> Result<Problem, Rejection> {
        let mut problem = problem.clone();
        // Every field is named, so that a new one cannot be overlooked.
        let Problem { plant, tasks, starts, sample, timers, supplies, horizon, failure: _, pile_up: _ } =
            &mut problem;
        require(self.state < plant.states.len(), "a root names a state that does not exist")?;
        require(self.order % 2 == 1 && self.order <= MAX_ORDER, "a root's order is even, or above 31")?;
        let is_short = common_bits([&self.centre].into_iter()).is_ok_and(|bits| bits <= MAX_CENTRE_BITS);
        Cause::Limit.unless(is_short, "a root's centre has more than 256 bits")?;
        Cause::Unsupported.unless(
            horizon.is_none() && sample.is_none() && timers.is_empty() && supplies.is_empty(),
            "a barrier in a root needs an infinite horizon, and allows no sampling, deadline or supply",
        )?;
        plant.states[self.state].1 = self.side(&plant.states[self.state].1);
        plant.modes = plant.modes.iter().map(|mode| self.mode(mode)).collect::<Result<_, _>>()?;
        let mut cells: Vec<&mut Cell> = Vec::new();
        cells.extend(starts.iter_mut().flat_map(|start| &mut start.zones).map(|zone| &mut zone.cell));
        for task in tasks {
            let zones = task.borders.iter_mut().chain(&mut task.landings).chain(&mut task.endings);
            cells.extend(zones.map(|zone| &mut zone.cell).chain(&mut task.stay));
        }
        for cell in cells {
            cell.bounds[self.state] = self.side(&cell.bounds[self.state]);
            cell.constraints = cell.constraints.iter().map(|g| self.poly(g)).collect::<Result<_, _>>()?;
        }
        Ok(problem)
    }

    /// Only after `problem` has accepted this root.
    pub fn laws(&self, laws: &[Schedule]) -> Result<Vec<Schedule>, Rejection> {
        let mut laws = laws.to_vec();
        laws.iter_mut().flatten().flat_map(|stage| &mut stage.modes).try_for_each(|law| self.rewrite(law))?;
        Ok(laws)
    }

    fn rewrite(&self, law: &mut Law) -> Result<(), Rejection> {
        match law {
            Law::Inputs(inputs) => {
                *inputs = inputs.iter().map(|input| self.poly(input)).collect::<Result<_, _>>()?
            }
            Law::Split { state, at, below, above } => {
                if *state == self.state {
                    Cause::Unsupported
                        .unless(*at == self.centre, "a table splits a root away from its centre")?;
                    *at = Rational::ZERO;
                }
                self.rewrite(below)?;
                self.rewrite(above)?;
            }
        }
        Ok(())
    }

    /// If dx = (x − a)(f dt + Σ g dW), Itô's formula gives dw = w·((f − (n − 1)/2n·Σ g²) dt + Σ g dW)/n.
    fn mode(&self, mode: &Mode) -> Result<Mode, Rejection> {
        let (k, n) = (self.state, int(self.order.into()));
        let is_continuous = mode.transitions.iter().all(|transition| transition.next[k].is_none());
        Cause::Unsupported.unless(is_continuous, "a transition moves the state of a root")?;
        let w = Expr::var(Var::State(k));
        let x = &Expr::number(self.centre.clone()) + &w.pow(self.order);
        let in_w = |expr: &Expr| expr.substitute(&|var| (var == Var::State(k)).then(|| x.clone()));
        let (mut restated, share) = (mode.map(&in_w), &w * &Expr::number(int(1) / &n));
        let mut rate = in_w(&self.relative(&mode.drift[k])?);
        for (column, original) in restated.diffusion.iter_mut().zip(&mode.diffusion) {
            let noise = in_w(&self.relative(&original[k])?);
            rate = &rate - &(&noise.pow(2) * &Expr::number((&n - int(1)) / (&n * int(2))));
            column[k] = &share * &noise;
        }
        restated.drift[k] = &share * &rate;
        Ok(restated)
    }

    /// `expr` over x − a, if that is a polynomial in x and in the other parts of `expr`.
    fn relative(&self, expr: &Expr) -> Result<Expr, Rejection> {
        let x = Expr::var(Var::State(self.state));
        let mut parts = vec![&x - &Expr::number(self.centre.clone())];
        let expanded = expr.expand(&mut |part| {
            if *part == x {
                return Some(Poly::affine(0, &int(1), self.centre.clone()));
            }
            if !parts[1..].contains(part) {
                parts.push(part.clone());
            }
            parts.iter().rposition(|known| known == part).map(Poly::variable)
        });
        let lowered = |(powers, value): (&Vec<u8>, &Rational)| {
            let (first, rest) = powers.split_first()?;
            Some(([&[first.checked_sub(1)?], rest].concat(), value.clone()))
        };
        let terms = expanded.and_then(|poly| poly.terms().map(lowered).collect::<Option<Vec<_>>>());
        let terms =
            terms.ok_or_else(|| Cause::Unsupported.because("the state moves at the centre of its root"))?;
        Ok(Expr::from_poly(&Poly::from_terms(terms), &|k| parts[k].clone()))
    }

    fn poly(&self, poly: &Poly) -> Result<Poly, Rejection> {
        let degree = poly.degree() + poly.degree_in(self.state) * (self.order as usize - 1);
        Cause::Limit.unless(degree <= MAX_DEGREE, "a law or a region has a degree above 96 in the root")?;
        let x = &Poly::variable(self.state).pow(self.order) + &Poly::constant(self.centre.clone());
        Ok(poly.compose(&(0..self.state).map(Poly::variable).chain([x]).collect::<Vec<_>>()))
    }

    fn side(&self, side: &Interval) -> Interval {
        Interval::new(self.enclose(&side.lo).lo, self.enclose(&side.hi).hi)
    }

    /// The value of w at one value of the state.
    fn enclose(&self, x: &Rational) -> Interval {
        let (order, offset) = (self.order as usize, x - &self.centre);
        let size = rational::abs(&offset);
        let scaled = (&size * rational::power_of_two((PLACES * order) as i64)).floor();
        let whole = UBig::try_from(scaled).expect("it is not negative").nth_root(order);
        let unit = rational::power_of_two(-(PLACES as i64));
        let lo = Rational::from(whole) * &unit;
        let hi = if lo.pow(order as isize) == size { lo.clone() } else { &lo + unit };
        if offset < Rational::ZERO { Interval::new(-hi, -lo) } else { Interval::new(lo, hi) }
    }
}
