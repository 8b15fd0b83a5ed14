//! Where a transition lands, averaged over its draws.

use super::quadrature::{Measure, rule};
use crate::exact::{Expr, Graded, Interval, Node, Poly, Rational, Var, int, rational};
use crate::model::{Distribution, Draw, Transition};
use crate::proof::certificate::Events;
use crate::proof::expand::MAX_DEGREE;
use crate::proof::rejection::{Cause, Rejection};
use crate::tasks::{Plant, Standard, in_standard_draws};
use std::cell::RefCell;
use std::collections::BTreeMap;

const MAX_NODES: usize = 2000;
/// The significant bits of a rounded weight, and of an irrational parameter.
const BITS: usize = 64;

type Rule = Vec<(Rational, Vec<Rational>)>;

/// If B ≥ 0 on the image of the transition, the mean of B over the landings whose draws are within
/// their supports is at most Σ weight·B(point). The other landings have a probability of at most `tail`.
#[derive(Clone, Default)]
pub struct Landings {
    pub points: Vec<(Rational, Vec<Poly>)>,
    pub tail: Rational,
}

pub struct Draws {
    draws: Vec<Draw>,
    measures: Vec<Measure>,
    /// Per draw, at least the ratio of its true density to that of its rounded distribution.
    excess: Vec<Rational>,
    /// Per draw, whether it stands only in sums, products and powers. An adversary picks the others.
    is_averaged: Vec<bool>,
    layout: Events,
    /// By the draws and the degree in them.
    rules: RefCell<BTreeMap<(Vec<usize>, usize), Rule>>,
}

pub fn draws_in(exprs: &[Expr], count: usize) -> Vec<usize> {
    (0..count).filter(|&k| exprs.iter().any(|expr| expr.uses(Var::Draw(k)))).collect()
}

impl Transition {
    /// What it adds to each state.
    pub(super) fn shifts(&self) -> Vec<Expr> {
        (0..self.next.len()).map(|state| self.shift(state)).collect()
    }
}

impl Draws {
    /// Also widens each of the plant's distributions to one with rational parameters.
    pub fn new(plant: &mut Plant, layout: Events) -> Result<Self, Rejection> {
        let excess = plant.draws.iter_mut().map(|draw| widen(&mut draw.distribution)).collect();
        let measure = |draw: &Draw| {
            Ok(match draw.standardised().standard {
                Standard::Normal => Measure::normal(layout.tail),
                Standard::Exponential => Measure::exponential(layout.tail),
                Standard::Uniform => Measure::uniform(),
                Standard::Bernoulli(probability) => {
                    let range = probability.range(&|var| match var {
                        Var::Disturbance(k) => plant.disturbances[k].1.clone(),
                        _ => unreachable!("a distribution reads only constants and uncertain parameters"),
                    });
                    Measure::bernoulli(range.map_err(|fault| Cause::Unsupported.because(fault))?)
                }
            })
        };
        let is_averaged = |k: usize| {
            let bends = |node: &Node| {
                matches!(node, Node::Call(..) | Node::Min(..) | Node::Max(..))
                    && Expr::new(node.clone()).uses(Var::Draw(k))
            };
            !plant.modes.iter().flat_map(|mode| mode.expressions()).any(|expr| expr.any(&bends))
        };
        Ok(Self {
            measures: plant.draws.iter().map(measure).collect::<Result<_, Rejection>>()?,
            is_averaged: (0..plant.draws.len()).map(is_averaged).collect(),
            draws: plant.draws.clone(),
            excess,
            layout,
            rules: RefCell::default(),
        })
    }

    /// Per draw in standard form, what an adversary may pick.
    pub fn ranges(&self) -> Vec<Interval> {
        let range = |(draw, &is_averaged): (&Draw, &bool)| {
            if is_averaged {
                Interval::point(int(0))
            } else {
                draw.standardised().standard.support(self.layout.tail)
            }
        };
        self.draws.iter().zip(&self.is_averaged).map(range).collect()
    }

    pub fn standard(&self, shifts: &[Expr]) -> Vec<Expr> {
        shifts.iter().map(|shift| in_standard_draws(shift, &self.draws)).collect()
    }

    /// `state` plus `shifts`, which are in standard draws. `enclose` turns each part without an averaged
    /// draw into a polynomial, so that no error of an enclosure depends on one. Weights are short unless
    /// they must be `exact`.
    pub fn landings(
        &self,
        state: &[Poly],
        shifts: &[Expr],
        exact: bool,
        enclose: &mut dyn FnMut(&Expr) -> Result<Poly, Rejection>,
    ) -> Result<Landings, Rejection> {
        let read = draws_in(shifts, self.draws.len());
        let averaged: Vec<usize> = read.iter().copied().filter(|&k| self.is_averaged[k]).collect();
        let mut parts = Vec::new();
        let shifts = shifts.iter().map(|shift| separate(shift, &averaged, &mut parts).in_states());
        let shifts: Option<Vec<Poly>> = shifts.collect();
        let parts = parts.iter().map(enclose).collect::<Result<Vec<_>, _>>()?;
        let too_large = || Cause::Limit.because("a transition's degree, or its number of draws, is too high");
        let shifts = shifts.ok_or_else(too_large)?;
        let degree_by = |weight: &dyn Fn(usize) -> usize| {
            let monomials = shifts.iter().flat_map(Poly::terms).map(|(powers, _)| powers.iter().enumerate());
            monomials
                .map(|powers| powers.map(|(k, &power)| weight(k) * usize::from(power)).sum())
                .max()
                .unwrap_or(0)
        };
        let degree = self.layout.degree * degree_by(&|k| usize::from(k < averaged.len()));
        let stretch = degree_by(&|k| k.checked_sub(averaged.len()).map_or(0, |part| parts[part].degree()));
        if degree.max(stretch) > MAX_DEGREE || Graded::count(averaged.len(), degree) > MAX_NODES {
            return Err(too_large());
        }
        let mut rules = self.rules.borrow_mut();
        let measures: Vec<&Measure> = averaged.iter().map(|&k| &self.measures[k]).collect();
        let rule = rules.entry((averaged.clone(), degree)).or_insert_with(|| rule(&measures, degree));
        let excess = averaged.iter().fold(int(1), |product, &k| product * &self.excess[k]);
        let point = |(weight, node): &(Rational, Vec<Rational>)| {
            let images: Vec<Poly> =
                node.iter().cloned().map(Poly::constant).chain(parts.iter().cloned()).collect();
            let point = state.iter().zip(&shifts).map(|(x, shift)| x + &shift.compose(&images));
            let (weight, unit) = (weight * &excess, rational::power_of_two(-(BITS as i64)));
            (if exact { weight } else { Rational::from((weight / &unit).ceil()) * unit }, point.collect())
        };
        let tail = read.iter().fold(int(0), |sum, &k| sum + &self.measures[k].tail);
        Ok(Landings { points: rule.iter().map(point).collect(), tail })
    }
}

/// The expression as a polynomial in the averaged draws, and then in the parts that hold none. All are
/// written as states.
fn separate(expr: &Expr, averaged: &[usize], parts: &mut Vec<Expr>) -> Expr {
    let is_random = |expr: &Expr| averaged.iter().any(|&k| expr.uses(Var::Draw(k)));
    let mut joined = |children: &[Expr], join: fn(Vec<Expr>) -> Expr| {
        let (mut random, known): (Vec<_>, Vec<_>) = children.iter().cloned().partition(is_random);
        random.push(join(known));
        join(random.iter().map(|child| separate(child, averaged, parts)).collect())
    };
    match expr.node() {
        Node::Number(_) => expr.clone(),
        Node::Add(terms) if is_random(expr) => joined(terms, Expr::sum),
        Node::Mul(factors) if is_random(expr) => joined(factors, Expr::product),
        Node::Pow(base, exponent) if is_random(expr) => separate(base, averaged, parts).pow(*exponent),
        Node::Var(Var::Draw(k)) if is_random(expr) => {
            Expr::var(Var::State(averaged.partition_point(|other| other < k)))
        }
        _ => {
            parts.push(expr.clone());
            Expr::var(Var::State(averaged.len() + parts.len() - 1))
        }
    }
}

/// Rounds constant parameters so that the distribution spreads. Returns at least the factor by which
/// its density has fallen anywhere.
fn widen(distribution: &mut Distribution) -> Rational {
    let rounded = |expr: &Expr| {
        expr.constant_range().map(|range| if range.is_point() { range } else { range.outward(BITS) })
    };
    let positive = |expr: &Expr| rounded(expr).filter(|range| range.lo > Rational::ZERO);
    match distribution {
        Distribution::Normal { deviation, .. } => positive(deviation).map(|range| {
            *deviation = Expr::number(range.hi.clone());
            range.hi / range.lo
        }),
        Distribution::Exponential { rate } => positive(rate).map(|range| {
            *rate = Expr::number(range.lo.clone());
            range.hi / range.lo
        }),
        Distribution::Uniform { lo, hi } => {
            rounded(lo).zip(rounded(hi)).filter(|(a, b)| a.hi < b.lo).map(|(a, b)| {
                (*lo, *hi) = (Expr::number(a.lo.clone()), Expr::number(b.hi.clone()));
                (b.hi - a.lo) / (b.lo - a.hi)
            })
        }
        Distribution::Bernoulli { .. } => None,
    }
    .unwrap_or(Rational::ONE)
}
