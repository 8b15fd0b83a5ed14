//! States a list of obligations as a program.

use super::anchor::Anchors;
use super::matrix::{Matrix, largest};
use super::program::{Block, Equation, Form, Link, Program};
use super::samples::{self, basis_at, vandermonde};
use super::settings::{FLOW_MARGIN, GUARD_MARGIN, HANDOVER_MARGIN};
use crate::exact::{Graded, Poly, Rational};
use crate::float::{FloatPoly, to_f64};
use crate::proof::expand::degree_on;
use crate::proof::obligation::{Kind, Obligation, Obligations, Scalar, Subdomain};
use crate::proof::squares::Factor;
use crate::search::engine::{Request, compared};
use crate::search::rows::Rows;
use rayon::prelude::*;

/// The even degree of the identity on a subdomain, and each multiplier with the degree of its squares.
pub fn relaxation(
    subdomain: &Subdomain,
    obligation: &Obligation,
    barrier_degree: usize,
) -> (usize, Vec<(Vec<Factor>, usize)>) {
    let degrees: Vec<usize> = subdomain.constraints.iter().map(Poly::degree).collect();
    let needed = degrees.iter().copied().fold(degree_on(subdomain, obligation, barrier_degree), usize::max);
    let degree = if subdomain.dimension == 0 { 0 } else { needed.max(1).next_multiple_of(2) };
    let mut multipliers = vec![(Vec::new(), 0)];
    multipliers.extend((0..subdomain.dimension).map(|k| (vec![Factor::Side(k)], 2)));
    for (k, constraint) in subdomain.constraints.iter().enumerate() {
        multipliers.push((vec![Factor::Constraint(k)], degrees[k]));
        // The two walls of a slab of odd degree reach the top degree only together.
        let facing =
            |j: &usize| degrees[k] % 2 == 1 && (constraint + &subdomain.constraints[*j]).degree() == 0;
        multipliers.extend(
            (0..k)
                .filter(facing)
                .map(|j| (vec![Factor::Constraint(j), Factor::Constraint(k)], 2 * degrees[k])),
        );
    }
    let fitting =
        multipliers.into_iter().filter_map(|(factors, own)| Some((factors, degree.checked_sub(own)? / 2)));
    (degree, fitting.collect())
}

impl Program {
    pub fn new(obligations: &Obligations, request: &Request) -> Self {
        let anchors = if request.horizon.is_none() { Anchors::find(obligations) } else { Anchors::default() };
        let states = obligations.components.first().map_or(0, |component| component.frame.len());
        let basis = Graded::new(states, request.degree);
        let (components, starts) = (obligations.components.len(), request.weights.len());
        let free =
            |barrier| anchors.barriers.get(&barrier).map_or(basis.len(), |anchor| anchor.free(&basis).len());
        let total: f64 = request.weights.iter().sum();
        // Without a horizon the growth rate is in no obligation, and any cost sends it to 0.
        let growth_cost = total * request.horizon.unwrap_or(1.0);
        let scalar_costs: Vec<f64> =
            request.weights.iter().chain([&growth_cost]).chain(&request.gain_costs).copied().collect();
        let (mut groups, mut cost) = (Vec::new(), Vec::new());
        for group in obligations
            .components
            .iter()
            .map(|component| vec![0.0; free(component.barrier)])
            .chain(scalar_costs.iter().map(|&c| vec![c]))
        {
            groups.push(cost.len()..cost.len() + group.len());
            cost.extend(group);
        }
        let mut program = Self {
            groups,
            cost,
            forms: Vec::new(),
            equations: Vec::new(),
            anchors,
            components,
            barriers: obligations.components.iter().map(|component| component.barrier).collect(),
            starts,
        };
        let runs: Vec<&[Obligation]> = obligations.list.chunk_by(|a, b| a.subdomain == b.subdomain).collect();
        let build = |(index, run): (usize, &&[Obligation])| {
            let form = program.form(obligations, &run[0], &basis);
            let equations: Vec<_> =
                run.iter().map(|one| program.equation(obligations, one, (index, &form), request)).collect();
            (form, equations)
        };
        for (form, equations) in runs.par_iter().enumerate().map(build).collect::<Vec<_>>() {
            program.forms.push(form);
            program.equations.extend(equations);
        }
        program.add_scalar_constraints(request, total);
        program
    }

    /// The form's operators are those of the obligation's terms, then the constant 1, then the supplies.
    fn form(&self, obligations: &Obligations, obligation: &Obligation, basis: &Graded) -> Form {
        let subdomain = &obligations.subdomains[obligation.subdomain];
        let anchor = self.anchors.subdomains.get(&obligation.subdomain).cloned();
        let (degree, multipliers) = relaxation(subdomain, obligation, basis.degree);
        let mut points = samples::points(subdomain.dimension, degree);
        if let Some(anchor) = &anchor {
            points = samples::without_redundant(points, &Graded::new(subdomain.dimension, degree), anchor);
        }
        let values = |poly: &Poly| {
            let poly = FloatPoly::new(poly);
            points.iter().map(|z| poly.at(z)).collect::<Vec<f64>>()
        };
        let block = |(factors, half): (Vec<Factor>, usize)| {
            let one = Poly::constant(Rational::ONE);
            let mut weights =
                values(&factors.iter().filter_map(|factor| factor.on(subdomain)).fold(one, |a, b| &a * &b));
            let size = 4f64.powi(largest(&weights).max(1e-300).log(4.0).round() as i32);
            weights.iter_mut().for_each(|weight| *weight /= size);
            let order = Graded::new(subdomain.dimension, half);
            let mut basis = vandermonde(&points, &order);
            if let Some(anchor) = anchor.as_ref().filter(|anchor| anchor.pins(&factors)) {
                let offsets = basis_at(&order, &anchor.floats(), &[]);
                let vanishing =
                    |col: usize| basis.column(col).iter().map(|value| value - offsets[col]).collect();
                basis = Matrix::from_columns(points.len(), (1..order.len()).map(vanishing));
            }
            (basis.cols > 0).then_some(Block { factors, weights, size, basis })
        };
        let blocks = multipliers.into_iter().filter_map(block).collect();
        let operator = |&(operator, component): &(usize, usize)| {
            let info = &obligations.components[component];
            let rows = Rows::new(subdomain, &subdomain.operators[operator], &info.frame);
            let whole = Matrix::from_columns(basis.len(), points.iter().map(|z| rows.at(basis, z)));
            match self.anchors.barriers.get(&info.barrier) {
                Some(anchor) => anchor.embedding(basis).t().times(whole.view()),
                None => whole,
            }
        };
        let one = Poly::constant(Rational::ONE);
        let scalars = [&one].into_iter().chain(&subdomain.supplies).map(|poly| Matrix {
            rows: 1,
            cols: points.len(),
            data: values(poly),
        });
        let operators =
            distinct_operators(obligations, obligation).0.iter().map(operator).chain(scalars).collect();
        Form { points, degree, anchor, blocks, operators }
    }

    fn equation(
        &self,
        obligations: &Obligations,
        obligation: &Obligation,
        (index, form): (usize, &Form),
        request: &Request,
    ) -> Equation {
        let (distinct, positions) = distinct_operators(obligations, obligation);
        let terms = obligation.terms.iter().zip(positions);
        let mut links: Vec<Link> = terms
            .map(|(term, operator)| Link { weight: to_f64(&term.weight), operator, group: term.component })
            .collect();
        // Low degrees set the scale: they are what a barrier is mostly made of.
        let states = obligations.components.first().map_or(0, |component| component.frame.len());
        let size = |link: &Link| {
            let operator = &form.operators[link.operator];
            let low = Graded::count(states, 2).min(operator.rows);
            link.weight.abs()
                * (0..operator.cols).map(|col| largest(&operator.column(col)[..low])).fold(0.0, f64::max)
        };
        let size = links.iter().map(size).fold(0.0, f64::max);
        let scale = if size > 0.0 { 4f64.powi(size.log(4.0).round() as i32) } else { 1.0 };
        links.extend(obligation.scalars.iter().map(|&scalar| {
            let operator = distinct.len() + if let Scalar::Gain(supply) = scalar { supply + 1 } else { 0 };
            Link { weight: 1.0, operator, group: self.group_of(scalar) }
        }));
        links.iter_mut().for_each(|link| link.weight /= scale);
        let total: f64 = request.weights.iter().sum();
        let (margin, price) = match (obligation.kind, request.horizon) {
            (Kind::Flow, Some(horizon)) => (0.0, total * horizon * scale),
            (Kind::Flow, None) if size > 0.0 => (FLOW_MARGIN * scale, 1e-3 * total / FLOW_MARGIN),
            (Kind::Border, _) if compares_with_itself(obligations, obligation) => {
                let enough = request.enough.iter().flatten().copied().reduce(f64::min).unwrap_or(0.0);
                let margin = HANDOVER_MARGIN.max(GUARD_MARGIN * enough);
                (margin, total * scale * (enough / margin).max(1.0))
            }
            (Kind::Border, _) if obligation.terms.len() > 1 => (HANDOVER_MARGIN, total * scale),
            _ => (0.0, total * scale),
        };
        let room = |z: &[f64]| form.anchor.as_ref().map_or(1.0, |anchor| anchor.room(z));
        let known = FloatPoly::new(&obligation.constant);
        let constant = form.points.iter().map(|z| (known.at(z) - margin * room(z)) / scale).collect();
        Equation { form: index, links, constant, scale, margin, price }
    }

    fn add_scalar_constraints(&mut self, request: &Request, price: f64) {
        let one = || Matrix::diagonal(1, 1.0);
        let block = Block { factors: Vec::new(), weights: vec![1.0], size: 1.0, basis: one() };
        let form = self.forms.len();
        self.forms.push(Form {
            points: vec![Vec::new()],
            degree: 0,
            anchor: None,
            blocks: vec![block],
            operators: vec![one()],
        });
        let link = |group: usize, weight: f64| Link { weight, operator: 0, group };
        let signs = (self.components..self.groups.len()).map(|group| (vec![link(group, 1.0)], 0.0));
        let first_gain = self.group_of(Scalar::Gain(0));
        let sides = request.side_constraints.iter().map(|side| {
            let links = side
                .coefficients
                .iter()
                .enumerate()
                .map(|(supply, &weight)| link(first_gain + supply, weight));
            (links.collect(), side.constant)
        });
        let equation = |(links, constant)| Equation {
            form,
            links,
            constant: vec![constant],
            scale: 1.0,
            margin: 0.0,
            price,
        };
        self.equations.extend(signs.chain(sides).map(equation));
    }
}

/// Whether adding a constant to a barrier leaves the obligation as it is, as at a guard. Only a margin can
/// then pay for an error.
fn compares_with_itself(obligations: &Obligations, obligation: &Obligation) -> bool {
    let (larger, smaller) = compared(obligations, obligation);
    larger == smaller || obligation.terms[0].operator > 0
}

/// The (operator, a component of the barrier) pairs that the terms use, and each term's place among them.
/// All obligations on one subdomain have the same list.
fn distinct_operators(
    obligations: &Obligations,
    obligation: &Obligation,
) -> (Vec<(usize, usize)>, Vec<usize>) {
    let barrier = |component: usize| obligations.components[component].barrier;
    let mut distinct: Vec<(usize, usize)> = Vec::new();
    let mut place = |operator: usize, component: usize| {
        distinct
            .iter()
            .position(|&(known, other)| known == operator && barrier(other) == barrier(component))
            .unwrap_or_else(|| {
                distinct.push((operator, component));
                distinct.len() - 1
            })
    };
    let positions = obligation.terms.iter().map(|term| place(term.operator, term.component)).collect();
    (distinct, positions)
}
