//! The semidefinite program of a list of obligations.
//!
//! Each obligation p ≥ 0 becomes p = Σ multiplier·(vᵀXv) with X ⪰ 0, stated at enough points to
//! make it an identity. Nothing is ever expanded in floats, and each equation has rank one in X.

use super::anchor::{Anchor, Anchors};
use super::matrix::{Matrix, add_products, axpy};
use crate::float::vectorised;
use crate::proof::obligation::Scalar;
use crate::proof::squares::Factor;
use std::ops::Range;

/// Minimise cost·y. The unknowns y come in groups: the components, then the levels, the growth rate and the gains.
pub struct Program {
    pub groups: Vec<Range<usize>>,
    pub cost: Vec<f64>,
    pub forms: Vec<Form>,
    /// First one for each obligation, then the signs of the scalars and the side constraints.
    pub equations: Vec<Equation>,
    pub anchors: Anchors,
    pub components: usize,
    /// Per component, its barrier.
    pub barriers: Vec<usize>,
    pub starts: usize,
}

/// What the equations on one subdomain share.
pub struct Form {
    pub points: Vec<Vec<f64>>,
    pub degree: usize,
    /// Where both sides vanish, which makes some points redundant.
    pub anchor: Option<Anchor>,
    pub blocks: Vec<Block>,
    /// Each has a row per unknown of a group and a column per point.
    pub operators: Vec<Matrix>,
}

/// One sum of squares and its multiplier.
pub struct Block {
    pub factors: Vec<Factor>,
    /// The multiplier, divided by `size`, at each point.
    pub weights: Vec<f64>,
    pub size: f64,
    /// A row per point, a column per basis polynomial.
    pub basis: Matrix,
}

/// Σ blocks = constant + Σ weight·operatorᵀ·group, at each point. It is the obligation over `scale`.
pub struct Equation {
    pub form: usize,
    pub links: Vec<Link>,
    pub constant: Vec<f64>,
    pub scale: f64,
    /// The room that `constant` leaves, in the obligation's units.
    pub margin: f64,
    /// What a unit of error adds to the objective.
    pub price: f64,
}

#[derive(Clone, Copy)]
pub struct Link {
    pub weight: f64,
    pub operator: usize,
    pub group: usize,
}

impl Block {
    /// Adds factor·multiplier·vᵀXv at each point.
    pub fn add_values(&self, target: &mut [f64], factor: f64, gram: &Matrix) {
        let mixed = self.basis.view().times(gram.view());
        let mut values = vec![0.0; mixed.rows];
        vectorised(
            #[inline(always)]
            || {
                for col in 0..mixed.cols {
                    add_products(&mut values, mixed.column(col), self.basis.column(col));
                }
            },
        );
        let terms = values.iter().zip(&self.weights);
        target.iter_mut().zip(terms).for_each(|(entry, (value, weight))| *entry += factor * weight * value);
    }

    /// Σ mass·multiplier·vvᵀ over the points.
    pub fn moments(&self, masses: &[f64]) -> Matrix {
        let factors: Vec<f64> =
            masses.iter().zip(&self.weights).map(|(mass, weight)| mass * weight).collect();
        let weighted = self.basis.clone().rows_scaled(&factors);
        self.basis.t().symmetric_times(weighted.view())
    }
}

impl Program {
    pub fn group_of(&self, scalar: Scalar) -> usize {
        self.components
            + match scalar {
                Scalar::Level(start) => start,
                Scalar::Growth => self.starts,
                Scalar::Gain(supply) => self.starts + 1 + supply,
            }
    }

    /// target += factor·A·y, where A is the equation's linear part.
    pub fn add_linear(&self, equation: &Equation, target: &mut [f64], factor: f64, y: &[f64]) {
        for run in equation.links.chunk_by(|a, b| a.operator == b.operator) {
            let operator = &self.forms[equation.form].operators[run[0].operator];
            let mut combined = vec![0.0; operator.rows];
            run.iter().for_each(|link| axpy(&mut combined, link.weight, &y[self.groups[link.group].clone()]));
            operator.add_transposed_image(target, factor, &combined);
        }
    }

    /// The masses under each operator of an equation. This is the dear half of Aᵀ·masses.
    pub fn images(&self, equation: &Equation, masses: &[f64]) -> Vec<f64> {
        let mut images = Vec::new();
        for run in equation.links.chunk_by(|a, b| a.operator == b.operator) {
            let (operator, first) = (&self.forms[equation.form].operators[run[0].operator], images.len());
            images.resize(first + operator.rows, 0.0);
            operator.add_image(&mut images[first..], 1.0, masses);
        }
        images
    }

    /// target += factor·Aᵀ·masses, from their `images`.
    pub fn add_adjoint(&self, equation: &Equation, target: &mut [f64], factor: f64, mut images: &[f64]) {
        for run in equation.links.chunk_by(|a, b| a.operator == b.operator) {
            run.iter().for_each(|link| {
                axpy(&mut target[self.groups[link.group].clone()], factor * link.weight, images)
            });
            images = &images[self.groups[run[0].group].len()..];
        }
    }

    /// The right side minus the left side, at each point.
    pub fn residual(&self, equation: &Equation, y: &[f64], grams: &[Matrix]) -> Vec<f64> {
        let mut residual = equation.constant.clone();
        self.add_linear(equation, &mut residual, 1.0, y);
        for (block, gram) in self.forms[equation.form].blocks.iter().zip(grams) {
            block.add_values(&mut residual, -1.0, gram);
        }
        residual
    }
}

/// Values for the unknowns, and a Gram matrix for each block of each equation.
#[derive(Clone)]
pub struct Point {
    /// What it cost to hold the barriers' size down, on top of the objective.
    pub restraint_cost: f64,
    pub y: Vec<f64>,
    pub grams: Vec<Vec<Matrix>>,
    /// Per equation, its part of the dual objective.
    pub blame: Vec<f64>,
}
