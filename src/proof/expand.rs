//! Puts known barriers into obligations, which leaves one polynomial each.

use super::certificate::{Component, Solution};
use super::obligation::{Action, Obligation, Obligations, Scalar, Subdomain};
use super::rejection::{Cause, Rejection, require};
use crate::exact::chebyshev_basis::chebyshev_at;
use crate::exact::packed::{Limited, Packed, Tables, common_bits, key};
use crate::exact::{Graded, Interval, Poly, Rational};
use std::collections::{BTreeMap, btree_map::Entry};

/// Limits on every polynomial that the checker expands.
pub const MAX_DEGREE: usize = 96;
const MAX_TERMS: usize = 20_000;
/// For all components together, each over its own common denominator.
const MAX_COMPONENT_BITS: u64 = 1 << 30;

/// Refuses polynomials that are too large to expand.
pub fn require_size(variables: usize, degree: usize) -> Result<(), Rejection> {
    let small = variables <= Packed::VARIABLES
        && degree <= MAX_DEGREE
        && Graded::count(variables, degree) <= MAX_TERMS;
    Cause::Limit.unless(small, "a polynomial passes the limit of 16 variables, degree 96 or 20,000 terms")
}

/// The degree of an obligation's polynomial on this subdomain, given the barriers' degree.
pub fn degree_on(subdomain: &Subdomain, obligation: &Obligation, barrier_degree: usize) -> usize {
    let of_action = |action: &Action| {
        let stretch =
            action.point.as_ref().unwrap_or(&subdomain.state).iter().map(Poly::degree).max().unwrap_or(0);
        barrier_degree
            .checked_sub(action.derivative.len())
            .map_or(0, |left| action.factor.degree() + left * stretch)
    };
    let others = subdomain.supplies.iter().chain([&obligation.constant]).map(Poly::degree);
    subdomain.operators.iter().flatten().map(of_action).chain(others).max().unwrap_or(0)
}

/// A solution whose shape fits the obligations.
pub struct Known<'a> {
    obligations: &'a Obligations,
    solution: &'a Solution,
    components: Vec<Packed>,
    degree: usize,
}

impl<'a> Known<'a> {
    /// `solution` must have a level for each start and a gain for each supply.
    pub fn new(obligations: &'a Obligations, solution: &'a Solution) -> Result<Self, Rejection> {
        require(
            solution.components.len() == obligations.components.len(),
            "the barriers have the wrong number of components",
        )?;
        let states = obligations.components.first().map_or(0, |component| component.frame.len());
        let degree = solution.degree(states);
        require_size(states, degree)?;
        require(
            obligations.degree.is_none_or(|most| degree <= most),
            "the barriers have a higher degree than the layout says",
        )?;
        let order = Graded::new(states, degree);
        require(
            solution.components.iter().all(|component| component.0.len() <= order.len()),
            "a component has too many coefficients",
        )?;
        let keys: Vec<_> = order.iter().map(key).collect();
        let mut bits = 0;
        let pack = |component: &Component| {
            bits += component.0.len() as u64 * common_bits(component.0.iter())? as u64;
            Cause::Limit.unless(bits <= MAX_COMPONENT_BITS, "the barriers pass the limit of 128 MiB")?;
            Ok(Packed::from_rationals(keys.iter().copied().zip(&component.0))?)
        };
        let components = solution.components.iter().map(pack).collect::<Result<_, Rejection>>()?;
        Ok(Self { obligations, solution, components, degree })
    }

    /// An expander that remembers its work on subdomains, so neighbouring obligations should share one.
    pub fn expander(&self) -> Expander<'_> {
        Expander { known: self, subdomain: 0, tables: BTreeMap::new() }
    }
}

pub struct Expander<'a> {
    known: &'a Known<'a>,
    subdomain: usize,
    /// For the current subdomain, by operator, action and barrier.
    tables: BTreeMap<(usize, usize, usize), Tables>,
}

impl Expander<'_> {
    /// The polynomial in z that the obligation claims is ≥ 0.
    pub fn expand(&mut self, obligation: &Obligation) -> Result<Packed, Rejection> {
        let Known { obligations, solution, components, degree } = self.known;
        let subdomain = &obligations.subdomains[obligation.subdomain];
        require_size(subdomain.dimension, degree_on(subdomain, obligation, *degree))?;
        if std::mem::replace(&mut self.subdomain, obligation.subdomain) != obligation.subdomain {
            self.tables.clear();
        }
        let mut total = Packed::from_poly(&obligation.constant)?;
        for scalar in &obligation.scalars {
            total = total.plus(match *scalar {
                Scalar::Level(start) => Packed::constant(&solution.levels[start]),
                Scalar::Growth => Packed::constant(&solution.growth),
                Scalar::Gain(supply) => {
                    Packed::from_poly(&subdomain.supplies[supply])?.scaled(&solution.gains[supply])?
                }
            })?;
        }
        let barrier_of = |component: usize| obligations.components[component].barrier;
        for terms in obligation
            .terms
            .chunk_by(|a, b| a.operator == b.operator && barrier_of(a.component) == barrier_of(b.component))
        {
            let (operator, info) = (terms[0].operator, &obligations.components[terms[0].component]);
            let series = terms.iter().try_fold(Packed::constant(&Rational::ZERO), |sum, term| {
                sum.plus(components[term.component].scaled(&term.weight)?)
            })?;
            for (position, action) in subdomain.operators[operator].iter().enumerate() {
                if action.derivative.len() <= *degree {
                    let tables = match self.tables.entry((operator, position, info.barrier)) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(slot) => {
                            slot.insert(basis_under(action, subdomain, &info.frame, *degree)?)
                        }
                    };
                    total =
                        total.plus(series.substitute(tables)?.times(&Packed::from_poly(&action.factor)?)?)?;
                }
            }
        }
        Ok(total)
    }
}

/// Per state, the action's derivative of each Chebyshev polynomial on the frame, at the action's point.
fn basis_under(action: &Action, subdomain: &Subdomain, frame: &[Interval], degree: usize) -> Limited<Tables> {
    let point = action.point.as_ref().unwrap_or(&subdomain.state);
    Tables::new(point.iter().zip(frame).enumerate().map(|(state, (x, side))| {
        let slope = Rational::ONE / side.radius();
        let y = Packed::from_poly(&(x - &Poly::constant(side.centre())).scaled(&slope))?;
        let order = action.derivative.iter().filter(|&&by| by == state).count();
        let chain = (0..order).fold(Rational::ONE, |product, _| product * &slope);
        chebyshev_at(&y, degree, order)?.iter().map(|entry| entry.scaled(&chain)).collect()
    }))
}
