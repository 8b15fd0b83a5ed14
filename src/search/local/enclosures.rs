//! Chooses where to cut the state space so that non-polynomial terms are enclosed tightly.

use super::settings::ENCLOSURE_TOLERANCE;
use crate::exact::{Expr, Func, Interval, Node, Poly, Rational, Var, int};
use crate::float::to_f64;
use crate::proof::certificate::Cut;
use crate::proof::derive::product;
use crate::tasks::{Limits, Plant};

/// The enclosures' degree and the cuts, for barriers within `bounds`.
pub fn choose(plant: &Plant, bounds: &[Interval]) -> (usize, Vec<Cut>) {
    let (degree, most_cells) = if bounds.len() == 1 { (5, 24) } else { (3, 6) };
    let noise: Vec<Expr> =
        plant.modes.iter().flat_map(|mode| &mode.diffusion).flat_map(|column| noise_terms(column)).collect();
    let jumps: Vec<Vec<_>> = plant.modes.iter().map(|mode| mode.jumps().collect()).collect();
    let assigned =
        plant.modes.iter().flat_map(|mode| mode.events()).flat_map(|event| event.next.iter().flatten());
    let mut terms: Vec<&Expr> = noise.iter().chain(assigned.clone()).collect();
    for (mode, jumps) in plant.modes.iter().zip(&jumps) {
        let jumps = jumps.iter().flat_map(|jump| jump.shift.iter().chain([&jump.rate]));
        let rates = mode.switches().map(|(_, rate)| rate);
        terms.extend(mode.drift.iter().chain(jumps).chain(rates));
    }
    let bends = |term: &Expr, state: usize| {
        let reads = |argument: &Expr| argument.uses(Var::State(state));
        term.any(&|node| match node {
            Node::Call(_, a) => reads(a),
            Node::Min(a, b) | Node::Max(a, b) => reads(a) || reads(b),
            _ => false,
        })
    };
    let states: Vec<usize> =
        (0..bounds.len()).filter(|&state| terms.iter().any(|term| bends(term, state))).collect();
    terms.retain(|term| states.iter().any(|&state| bends(term, state)));
    // The degree of a jump multiplies the barrier's, so more cuts must do the work.
    let mut shifts = jumps.iter().flatten().flat_map(|jump| &jump.shift).chain(assigned);
    let degree = if shifts.any(|shift| states.iter().any(|&state| bends(shift, state))) { 1 } else { degree };
    let gauge = Gauge { plant, terms, degree };
    let (mut cells, mut cuts) = (vec![gauge.cell(bounds.to_vec())], Vec::new());
    loop {
        let sizes = gauge.typical_sizes(&cells);
        let error = |cell: &Measured| {
            cell.errors.iter().zip(&sizes).map(|((error, _), size)| error / size).fold(0.0, f64::max)
        };
        let worst_of = |cells: &[Measured]| cells.iter().map(error).fold(0.0, f64::max);
        let Some(worst) = cells
            .iter()
            .max_by(|a, b| error(a).total_cmp(&error(b)))
            .filter(|cell| error(cell) > ENCLOSURE_TOLERANCE)
        else {
            break;
        };
        let options = states.iter().map(|&state| {
            let (side, third) = (&worst.bounds[state], worst.bounds[state].radius() / int(3));
            let cut =
                Cut { state, at: Rational::simplest_in(side.centre() - &third, side.centre() + &third) };
            (worst_of(&gauge.halves(worst, &cut)), cut)
        });
        let Some((_, cut)) = options.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        cells = cells.iter().flat_map(|cell| gauge.halves(cell, &cut)).collect();
        if cells.len() > most_cells {
            break;
        }
        cuts.push(cut);
    }
    (degree, cuts)
}

/// Square roots cancel in the covariances, which are what the generator encloses.
fn noise_terms(column: &[Expr]) -> Vec<Expr> {
    if !column.iter().any(|noise| noise.any(&|node| matches!(node, Node::Call(Func::Sqrt, _)))) {
        return column.to_vec();
    }
    column.iter().enumerate().flat_map(|(k, a)| column[k..].iter().map(move |b| product(a, b))).collect()
}

struct Gauge<'a> {
    plant: &'a Plant,
    terms: Vec<&'a Expr>,
    degree: usize,
}

#[derive(Clone)]
struct Measured {
    bounds: Vec<Interval>,
    /// Per term, the enclosure's error and the size of its polynomial.
    errors: Vec<(f64, f64)>,
}

impl Gauge<'_> {
    fn cell(&self, bounds: Vec<Interval>) -> Measured {
        let image = |var: Var| match var {
            Var::State(k) => Poly::affine(k, &bounds[k].radius(), bounds[k].centre()),
            Var::Disturbance(k) => Poly::constant(self.plant.disturbances[k].1.centre()),
            Var::Input(k) => Poly::constant(match &self.plant.inputs[k].1 {
                Limits::Range(range) => range.hi.clone(),
                Limits::Finite(values) => values.iter().max().cloned().unwrap_or_default(),
            }),
            _ => Poly::zero(),
        };
        let unit = vec![Interval::unit(); bounds.len()];
        let measure = |term: &&Expr| match term.enclose(&image, bounds.len(), self.degree) {
            Ok(enclosure) => (to_f64(&enclosure.error), to_f64(&enclosure.poly.range(&unit).magnitude())),
            Err(_) => (f64::INFINITY, 0.0),
        };
        Measured { errors: self.terms.iter().map(measure).collect(), bounds }
    }

    fn halves(&self, cell: &Measured, cut: &Cut) -> Vec<Measured> {
        let side = &cell.bounds[cut.state];
        if cut.at <= side.lo || side.hi <= cut.at {
            return vec![cell.clone()];
        }
        let half = |part: Interval| {
            let mut bounds = cell.bounds.clone();
            bounds[cut.state] = part;
            self.cell(bounds)
        };
        [Interval::new(side.lo.clone(), cut.at.clone()), Interval::new(cut.at.clone(), side.hi.clone())]
            .map(half)
            .into()
    }

    /// Averages by volume, so that a narrow spike does not set the scale.
    fn typical_sizes(&self, cells: &[Measured]) -> Vec<f64> {
        let volume = |cell: &Measured| cell.bounds.iter().map(|side| to_f64(&side.radius())).product::<f64>();
        let total: f64 = cells.iter().map(volume).sum();
        let size = |term: usize| {
            cells.iter().map(|cell| cell.errors[term].1 * volume(cell) / total).sum::<f64>().max(1e-300)
        };
        (0..self.terms.len()).map(size).collect()
    }
}
