//! Fits the barriers to sample points, by a linear program that minimises the failure bound.

use super::points::SubdomainPoints;
use super::settings::{GAP_SHARE, GRID, MAX_COEFFICIENT, SIDE_MARGIN};
use crate::exact::{Graded, Rational};
use crate::float::{FloatPoly, on_grid, to_f64};
use crate::proof::certificate::{Component, Solution};
use crate::proof::obligation::{Kind, Obligation, Obligations, Scalar};
use crate::search::engine::Request;
use crate::search::rows::Rows;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Σ entries·unknowns + constant ≥ 0.
struct Row {
    entries: Vec<(usize, f64)>,
    constant: f64,
}

pub struct Fit {
    pub solution: Solution,
    /// No barrier of this degree does much better.
    pub objective: f64,
    /// Per obligation, its part of the objective, by the dual solution.
    pub blame: Vec<f64>,
}

/// The unknowns are the components' coefficients, the levels, the growth rate times the horizon, and the gains.
pub struct Learner<'a> {
    obligations: &'a Obligations,
    request: &'a Request<'a>,
    basis: Graded,
    /// By subdomain, operator and barrier.
    operators: BTreeMap<(usize, usize, usize), Rows>,
    /// With the obligation that each is a sample of.
    samples: Vec<(usize, Row)>,
    /// The objective of the last fit.
    reached: f64,
}

/// What one unit of an obligation's polynomial is worth in the bound: flows act for the whole horizon.
pub fn worth(obligation: &Obligation, request: &Request) -> f64 {
    if obligation.kind == Kind::Flow { request.horizon.unwrap_or(1.0) } else { 1.0 }
}

/// Enough points to pin a polynomial down on the subdomain, which takes fewer on a small part of a frame.
pub fn first_samples(obligations: &Obligations, obligation: &Obligation, degree: usize) -> usize {
    let subdomain = &obligations.subdomains[obligation.subdomain];
    let Some(term) = obligation.terms.first() else { return 1 };
    let sides = subdomain.state.iter().zip(&obligations.components[term.component].frame);
    let shares = sides.map(|(x, side)| to_f64(&(x.unit_range().radius() / side.radius())));
    let share: f64 = shares.filter(|&share| share > 0.0).map(|share| share.min(1.0).sqrt()).product();
    (2.5 * share * Graded::count(subdomain.dimension, degree) as f64) as usize + 2 * subdomain.dimension
}

impl<'a> Learner<'a> {
    pub fn new(obligations: &'a Obligations, request: &'a Request<'a>, points: &[SubdomainPoints]) -> Self {
        let states = obligations.components.first().map_or(0, |component| component.frame.len());
        let (basis, operators, samples) = (Graded::new(states, request.degree), BTreeMap::new(), Vec::new());
        let mut learner = Self { obligations, request, basis, operators, samples, reached: 0.0 };
        let mut spreads = BTreeMap::new();
        for (index, obligation) in obligations.list.iter().enumerate() {
            let count = first_samples(obligations, obligation, request.degree);
            let spread = spreads
                .entry(obligation.subdomain)
                .or_insert_with(|| points[obligation.subdomain].spread(count));
            learner.add(index, spread);
        }
        learner
    }

    fn first_level(&self) -> usize {
        self.obligations.components.len() * self.basis.len()
    }

    fn growth(&self) -> usize {
        self.first_level() + self.request.weights.len()
    }

    /// Asks one obligation to hold at more points.
    pub fn add(&mut self, index: usize, points: &[Vec<f64>]) {
        let obligation = &self.obligations.list[index];
        let subdomain = &self.obligations.subdomains[obligation.subdomain];
        let (worth, constant) = (worth(obligation, self.request), FloatPoly::new(&obligation.constant));
        for z in points {
            let mut blocks = BTreeMap::<usize, Vec<f64>>::new();
            for term in &obligation.terms {
                let info = &self.obligations.components[term.component];
                let rows = self.operators.entry((obligation.subdomain, term.operator, info.barrier));
                let rows = rows.or_insert_with(|| {
                    Rows::new(subdomain, &subdomain.operators[term.operator], &info.frame)
                });
                let block = blocks.entry(term.component).or_insert_with(|| vec![0.0; self.basis.len()]);
                let weight = worth * to_f64(&term.weight);
                block.iter_mut().zip(rows.at(&self.basis, z)).for_each(|(sum, value)| *sum += weight * value);
            }
            let components =
                blocks.into_iter().flat_map(|(component, block)| (component * self.basis.len()..).zip(block));
            let scalars = obligation.scalars.iter().map(|scalar| match *scalar {
                Scalar::Level(start) => (self.first_level() + start, 1.0),
                Scalar::Growth => (self.growth(), 1.0),
                Scalar::Gain(k) => {
                    (self.growth() + 1 + k, worth * FloatPoly::new(&subdomain.supplies[k]).at(z))
                }
            });
            let row = Row { entries: components.chain(scalars).collect(), constant: worth * constant.at(z) };
            self.samples.push((index, row));
        }
    }

    /// The best fit in which each obligation's samples hold by its margin. `None` if there is none.
    pub fn fit(&mut self, margins: &[f64]) -> Option<Fit> {
        let request = self.request;
        let mut costs = vec![0.0; self.first_level()];
        costs
            .extend(request.weights.iter().chain([&request.weights.iter().sum()]).chain(&request.gain_costs));
        let limits = self.limits(costs.len());
        let samples = self.samples.iter().map(|(index, row)| (row, margins[*index]));
        let (x, duals) = minimise(&costs, self.reached, samples.chain(limits.iter().map(|row| (row, 0.0))))?;
        let exact = |value: &f64| on_grid(*value, GRID);
        let components = x[..self.first_level()].chunks(self.basis.len());
        let solution = Solution {
            components: components
                .map(|component| Component(component.iter().map(exact).collect()))
                .collect(),
            levels: x[self.first_level()..self.growth()].iter().map(|level| short(*level)).collect(),
            growth: request.horizon.map_or(Rational::ZERO, |horizon| short(x[self.growth()] / horizon)),
            gains: x[self.growth() + 1..].iter().map(|gain| short(*gain)).collect(),
        };
        let mut blame = vec![0.0; margins.len()];
        self.samples.iter().zip(duals).for_each(|((index, row), dual)| blame[*index] -= dual * row.constant);
        self.reached = costs.iter().zip(&x).map(|(cost, x)| cost * x.max(0.0)).sum();
        Some(Fit { solution, blame, objective: self.reached })
    }

    /// The rows that do not come from samples.
    fn limits(&self, unknowns: usize) -> Vec<Row> {
        let single = |unknown, sign, constant| Row { entries: vec![(unknown, sign)], constant };
        let boxed = (0..self.first_level())
            .flat_map(|k| [1.0, -1.0].map(|sign| single(k, sign / MAX_COEFFICIENT, 1.0)));
        let signs = (self.first_level()..unknowns).map(|k| single(k, 1.0, 0.0));
        let sides = self.request.side_constraints.iter().map(|side| {
            let terms = side.coefficients.iter().map(|weight| weight - SIDE_MARGIN * weight.abs());
            let constant = side.constant - SIDE_MARGIN * side.constant.abs();
            Row { entries: (self.growth() + 1..).zip(terms).collect(), constant }
        });
        boxed.chain(signs).chain(sides).collect()
    }
}

/// A nearby dyadic number of 36 bits, or 0 for a value that is not above it.
pub fn short(value: f64) -> Rational {
    if value.is_normal() && value > 0.0 { on_grid(value, value.log2() as i32 - 36) } else { Rational::ZERO }
}

/// Minimises `costs`·x, which is `expected` or more, subject to each row being at least its margin.
/// The duals come second.
fn minimise<'a>(
    costs: &[f64],
    expected: f64,
    rows: impl Iterator<Item = (&'a Row, f64)>,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let (mut columns, mut bounds) = (vec![Vec::new(); costs.len()], Vec::new());
    for (row, margin) in rows {
        row.entries.iter().for_each(|&(unknown, value)| columns[unknown].push((bounds.len(), -value)));
        bounds.push(row.constant - margin);
    }
    let mut starts = vec![0];
    columns.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column.len()));
    let (positions, values) = columns.into_iter().flatten().unzip();
    let matrix = CscMatrix::new(bounds.len(), costs.len(), starts, positions, values);
    let size = costs.iter().fold(f64::MIN_POSITIVE, |size, cost| size.max(cost.abs()));
    let costs: Vec<f64> = costs.iter().map(|cost| cost / size).collect();
    let accuracy = (GAP_SHARE * expected / size).max(1e-10);
    let settings = DefaultSettings {
        verbose: false,
        max_iter: 80,
        tol_gap_abs: accuracy,
        tol_gap_rel: 0.0,
        tol_feas: accuracy,
        // It doubles the time, and only tiny objectives need it.
        iterative_refinement_enable: expected > 0.0 && accuracy < 1e-7,
        ..DefaultSettings::default()
    };
    let solve = || {
        let (linear, cones) =
            (CscMatrix::zeros((costs.len(), costs.len())), [SupportedConeT::NonnegativeConeT(bounds.len())]);
        let mut solver = DefaultSolver::new(&linear, &costs, &matrix, &bounds, &cones, settings).ok()?;
        solver.solve();
        use SolverStatus::*;
        let hopeless = [PrimalInfeasible, AlmostPrimalInfeasible, DualInfeasible, AlmostDualInfeasible];
        // Any other iterate is worth verifying, whatever the solver thinks of it.
        (!hopeless.contains(&solver.solution.status)).then_some((solver.solution.x, solver.solution.z))
    };
    catch_unwind(AssertUnwindSafe(solve)).ok()?.filter(|(x, _)| x.iter().all(|value| value.is_finite()))
}
