//! Turns a solver's point into exact numbers, and pays for its errors out of the bound.

use super::anchor::series_at;
use super::matrix::{Matrix, largest};
use super::program::{Block, Equation, Point, Program};
use super::samples::Interpolation;
use super::settings::{GRID, PRECISION};
use super::slopes;
use crate::exact::{Graded, Rational, rational};
use crate::float::{exactly, on_grid};
use crate::proof::certificate::{Component, Solution};
use crate::proof::expand::Known;
use crate::proof::obligation::{Kind, Obligations, Scalar};
use crate::proof::polynomial::Witness;
use crate::proof::squares::{Square, Squares, Sum};
use crate::search::engine::{Candidate, Request, compared};
use dashu_int::{IBig, UBig};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// A Gram matrix as U·Uᵀ, where U is upper triangular and holds multiples of 2^`exponent`.
struct Root {
    upper: Matrix,
    exponent: i32,
}

/// `caution` multiplies the allowance for errors in the floats' own arithmetic.
pub fn round(
    obligations: &Obligations,
    program: &Program,
    request: &Request,
    point: &Point,
    caution: f64,
) -> Candidate {
    let mut y: Vec<f64> =
        point.y.iter().map(|value| (value * 2f64.powi(-GRID)).round() * 2f64.powi(GRID)).collect();
    y[program.groups[program.components].start..].iter_mut().for_each(|scalar| *scalar = scalar.max(0.0));
    let affordable = PRECISION * super::matrix::dot(&program.cost, &y).abs() / caution;
    let equations = &program.equations[..obligations.list.len()];
    let root_all = |(equation, grams): (&Equation, &Vec<Matrix>)| -> Vec<Root> {
        let tolerance = if equation.margin > 0.0 { 0.0 } else { affordable / equation.price };
        grams.iter().map(|gram| Root::new(gram, tolerance)).collect()
    };
    let roots: Vec<Vec<Root>> = equations.par_iter().zip(&point.grams).map(root_all).collect();
    let needs = needs(program, equations, &y, &roots, caution);
    let shifts = shifts(obligations, &needs);
    for (index, obligation) in obligations.list.iter().enumerate() {
        // Shifting barriers moves a start, and a flow by as much as it can jump to other barriers.
        let moved = match obligation.kind {
            Kind::Start => compared(obligations, obligation).1.map_or(0.0, |barrier| shifts[barrier]),
            Kind::Flow if request.horizon.is_some() => shift_in_flow(obligations, program, index, &shifts),
            _ => continue,
        };
        let payer = program.groups[program.group_of(obligation.scalars[0])].start;
        y[payer] = y[payer].max(point.y[payer].max(0.0) + (needs[index] + moved).max(0.0) * (1.0 + 1e-9));
    }
    let up = |scalar| on_grid(y[program.groups[program.group_of(scalar)].start], GRID);
    let basis = Graded::new(
        obligations.components.first().map_or(0, |component| component.frame.len()),
        request.degree,
    );
    let component = |(info, group): (&crate::proof::obligation::ComponentInfo, &std::ops::Range<usize>)| {
        let mut series = match program.anchors.barriers.get(&info.barrier) {
            Some(anchor) => anchor.series(&basis, &y[group.clone()]),
            None => y[group.clone()].iter().map(|&value| exactly(value)).collect(),
        };
        series[0] += on_grid(shifts[info.barrier], GRID);
        Component(series)
    };
    let solution = Solution {
        components: obligations.components.iter().zip(&program.groups).map(component).collect(),
        levels: (0..program.starts).map(|start| up(Scalar::Level(start))).collect(),
        growth: if request.horizon.is_some() { up(Scalar::Growth) } else { Rational::ZERO },
        gains: (0..request.gain_costs.len()).map(|supply| up(Scalar::Gain(supply))).collect(),
    };
    let witness = |(index, roots): (usize, &Vec<Root>)| {
        let (equation, anchor) =
            (&equations[index], program.anchors.subdomains.get(&obligations.list[index].subdomain));
        let sum = |(block, root): (&Block, &Root)| {
            let pinned = anchor.filter(|anchor| anchor.pins(&block.factors));
            root.sum(equation, block, pinned.map(|anchor| &anchor.point))
        };
        let sums = program.forms[equation.form].blocks.iter().zip(roots).map(sum);
        let mut sums: Vec<Sum> = sums.filter(|sum| !sum.squares.is_empty()).collect();
        if let Some(anchor) = anchor.filter(|anchor| !anchor.sloped.is_empty())
            && let Ok(known) = Known::new(obligations, &solution)
            && let Ok(claim) = known.expander().expand(&obligations.list[index])
        {
            sums.extend(slopes::remainders(&claim.to_poly(), anchor, &sums));
        }
        Witness::Squares(Squares { sums, anchor: anchor.map_or(Vec::new(), |anchor| anchor.point.clone()) })
    };
    let witnesses = roots.par_iter().enumerate().map(witness).collect();
    Candidate { solution, witnesses }
}

/// Per obligation, the constant that it lacks for the checker to accept it; negative if it has room.
fn needs(
    program: &Program,
    equations: &[Equation],
    y: &[f64],
    roots: &[Vec<Root>],
    caution: f64,
) -> Vec<f64> {
    let shape = |equation: &Equation| {
        let form = &program.forms[equation.form];
        (form.points.first().map_or(0, Vec::len), form.degree)
    };
    let mut interpolations = BTreeMap::new();
    for (dimension, degree) in equations.iter().map(shape) {
        let fresh = || {
            Interpolation::new(&super::samples::points(dimension, degree), &Graded::new(dimension, degree))
        };
        interpolations.entry((dimension, degree)).or_insert_with(fresh);
    }
    let need = |(equation, roots): (&Equation, &Vec<Root>)| {
        let (dimension, degree) = shape(equation);
        if equation.constant.len() < Graded::count(dimension, degree) {
            return 0.0;
        }
        let grams: Vec<Matrix> = roots.iter().map(|root| root.upper.view().times(root.upper.t())).collect();
        let series =
            interpolations[&(dimension, degree)].coefficients(&program.residual(equation, y, &grams));
        let linear = equation.links.iter().map(|link| {
            let operator = &program.forms[equation.form].operators[link.operator];
            let unknowns = &y[program.groups[link.group].clone()];
            let at = |col| operator.column(col).iter().zip(unknowns).map(|(a, b)| (a * b).abs()).sum::<f64>();
            link.weight.abs() * (0..operator.cols).map(at).fold(0.0, f64::max)
        });
        let size = linear.sum::<f64>()
            + grams.iter().map(|gram| largest(&gram.data)).sum::<f64>()
            + largest(&equation.constant);
        let noise =
            caution * f64::EPSILON * size * (series.len() + 4) as f64 + 2f64.powi(GRID + 2) / equation.scale;
        (series[1..].iter().map(|value| value.abs()).sum::<f64>() - series[0] + noise) * equation.scale
            - equation.margin
    };
    equations.par_iter().zip(roots).map(need).collect()
}

/// Per barrier, the constant to add so that its borders and endings hold.
fn shifts(obligations: &Obligations, needs: &[f64]) -> Vec<f64> {
    let barriers = obligations.components.iter().map(|component| component.barrier + 1).max().unwrap_or(0);
    let mut shifts = vec![0.0; barriers];
    for _ in 0..barriers {
        for (obligation, need) in obligations.list.iter().zip(needs) {
            if let (Some(own), next) = compared(obligations, obligation) {
                shifts[own] = f64::max(shifts[own], need + next.map_or(0.0, |next| shifts[next]));
            }
        }
    }
    shifts
}

/// At most what the shifts take from a flow obligation, whose rates may vary over the subdomain.
fn shift_in_flow(obligations: &Obligations, program: &Program, index: usize, shifts: &[f64]) -> f64 {
    let equation = &program.equations[index];
    let form = &program.forms[equation.form];
    let change = |point: usize| {
        let on_components = equation.links.iter().filter(|link| link.group < program.components);
        let shifted = |link: &super::program::Link| shifts[obligations.components[link.group].barrier];
        on_components
            .map(|link| link.weight * form.operators[link.operator][(0, point)] * shifted(link))
            .sum::<f64>()
    };
    4.0 * equation.scale * largest(&(0..form.points.len()).map(change).collect::<Vec<_>>())
}

impl Root {
    /// Rounds so that vᵀXv moves by about `tolerance` at most.
    fn new(gram: &Matrix, tolerance: f64) -> Self {
        // Factoring from the last row up leaves squares that use only a prefix of the basis.
        let reversed = Matrix { data: gram.data.iter().rev().copied().collect(), ..*gram };
        let mut upper = reversed.clone().cholesky().unwrap_or_else(|| definite_part(&reversed));
        upper.data.reverse();
        let size = largest(&upper.data).clamp(1e-100, 1e100);
        let unit = (tolerance / (size * (gram.rows * gram.rows) as f64)).max(size * f64::EPSILON);
        let exponent = unit.log2().floor() as i32;
        upper
            .data
            .iter_mut()
            .for_each(|entry| *entry = (*entry * 2f64.powi(-exponent)).round() * 2f64.powi(exponent));
        Self { upper, exponent }
    }

    fn sum(&self, equation: &Equation, block: &Block, anchor: Option<&Vec<Rational>>) -> Sum {
        let integers = |col: usize| -> Vec<IBig> {
            self.upper.column(col)[..=col]
                .iter()
                .map(|entry| IBig::from((entry * 2f64.powi(-self.exponent)) as i64))
                .collect()
        };
        let mut squares: Vec<Vec<IBig>> = (0..self.upper.cols).map(integers).collect();
        squares.retain(|square| square.iter().any(|entry| !entry.is_zero()));
        // Both scales are powers of 4, so the root of their ratio is exact.
        let mut unit =
            rational::power_of_two(self.exponent.into()) * exactly((equation.scale / block.size).sqrt());
        if let Some(anchor) = anchor {
            let basis = Graded::new(anchor.len(), Graded::degree_for(anchor.len(), self.upper.cols + 1));
            let common = anchor.iter().map(|at| at.denominator().pow(basis.degree)).product::<UBig>();
            for square in &mut squares {
                *square =
                    [IBig::ZERO].into_iter().chain(square.iter().map(|entry| entry * &common)).collect();
                let series: Vec<Rational> = square.iter().cloned().map(Rational::from).collect();
                square[0] = -series_at(&series, &basis, anchor, None).trunc();
            }
            unit /= Rational::from(common);
        }
        Sum { factors: block.factors.clone(), unit, squares: squares.into_iter().map(Square).collect() }
    }
}

/// The Cholesky factor of the matrix with its eigenvalues raised above 0.
fn definite_part(gram: &Matrix) -> Matrix {
    let n = gram.rows;
    let eigen =
        nalgebra::DMatrix::from_column_slice(n, n, &gram.data).try_symmetric_eigen(f64::EPSILON, 100 * n);
    let Some(mut eigen) = eigen.filter(|_| largest(&gram.data).is_finite()) else {
        return Matrix::zeros(n, n);
    };
    let floor = 1e-15 * n as f64 * largest(eigen.eigenvalues.as_slice());
    eigen.eigenvalues.iter_mut().for_each(|value| *value = value.max(floor));
    let raised = Matrix { rows: n, cols: n, data: eigen.recompose().as_slice().to_vec() };
    raised.cholesky().unwrap_or_else(|| Matrix::zeros(n, n))
}
