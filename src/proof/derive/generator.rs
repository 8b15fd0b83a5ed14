//! The generator on one case, as polynomials: non-polynomial terms are enclosed, and whatever an
//! adversary picks is either kept as a variable or replaced by its extreme values.

use super::{cases::Case, chart};
use crate::exact::{Expr, Func, Interval, Node, Poly, Rational, Var, int, ratio};
use crate::model::Mode;
use crate::proof::rejection::{Rejection, require};
use crate::tasks::Problem;

/// At most 2¹⁰ extreme generators for one case.
const MAX_EXTREMES: usize = 10;

/// What a coefficient of the generator multiplies.
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// The derivative of B in one or two states.
    Derivative(Vec<usize>),
    /// The value where this Poisson process lands, minus B.
    Jump(usize),
    /// B in this mode, minus B.
    Switch(usize),
}

/// Polynomials in z ∈ [−1, 1]^`dimension`. At each z, every generator that the system can have
/// is a convex combination of the extremes.
pub struct Generators {
    pub dimension: usize,
    pub state: Vec<Poly>,
    pub effects: Vec<Effect>,
    /// Per extreme, one coefficient for each effect.
    pub extremes: Vec<Vec<Poly>>,
    /// Per Poisson process, where it lands; empty if it does nothing.
    pub points: Vec<Vec<Poly>>,
    pub supplies: Vec<Poly>,
}

pub fn generators(
    problem: &Problem,
    mode: usize,
    case: &Case,
    degree: usize,
) -> Result<Generators, Rejection> {
    let mode = &problem.plant.modes[mode];
    let mut dimension = 0;
    let state = chart(case.cell.bounds.iter(), &mut dimension);
    let moving = dimension;
    let disturbances = chart(problem.plant.disturbances.iter().map(|(_, range)| range), &mut dimension);
    let inputs: Vec<Poly> = case.inputs.iter().map(|input| input.compose(&state)).collect();
    let image = |var: Var| match var {
        Var::State(k) => state[k].clone(),
        Var::Input(k) => inputs[k].clone(),
        Var::Disturbance(k) => disturbances[k].clone(),
        _ => unreachable!("a plant reads only its states, inputs and disturbances"),
    };
    // The error of each enclosure becomes one more variable in [−1, 1].
    let (charted, mut variables) = (dimension, dimension);
    let mut enclose = |expr: &Expr| -> Result<Poly, Rejection> {
        let enclosure =
            expr.enclose(&image, charted, degree).map_err(|fault| Rejection::new(fault.to_string()))?;
        let error = Poly::affine(variables, &enclosure.error, Rational::ZERO);
        variables += usize::from(!error.is_zero());
        Ok(&enclosure.poly + &error)
    };
    let (effects, coefficients): (Vec<Effect>, Vec<Expr>) = effects(mode, case).into_iter().unzip();
    let coefficients = coefficients.iter().map(&mut enclose).collect::<Result<Vec<_>, _>>()?;
    let mut points = Vec::new();
    for (jump, landing) in mode.jumps().zip(&case.landings) {
        let moved = jump.shift.iter().zip(&state).filter(|_| landing.is_some());
        points.push(moved.map(|(shift, x)| Ok(x + &enclose(shift)?)).collect::<Result<Vec<_>, Rejection>>()?);
    }
    let known: Vec<Poly> = state.iter().chain(&disturbances).cloned().collect();
    let supplies = problem.supplies.iter().map(|supply| supply.compose(&known)).collect();
    let whole =
        Generators { dimension: variables, state, effects, extremes: vec![coefficients], points, supplies };
    whole.with_extremes(moving)
}

fn effects(mode: &Mode, case: &Case) -> Vec<(Effect, Expr)> {
    let states = mode.drift.len();
    let mut effects: Vec<_> =
        mode.drift.iter().enumerate().map(|(i, f)| (Effect::Derivative(vec![i]), f.clone())).collect();
    for i in 0..states {
        for j in i..states {
            let covariance = Expr::sum(mode.diffusion.iter().map(|column| product(&column[i], &column[j])));
            let weight = Expr::number(if i == j { ratio(1, 2) } else { int(1) });
            effects.push((Effect::Derivative(vec![i, j]), &covariance * &weight));
        }
    }
    let acting = mode.jumps().enumerate().filter(|(k, _)| case.landings[*k].is_some());
    effects.extend(acting.map(|(k, jump)| (Effect::Jump(k), jump.rate)));
    effects.extend(mode.switches().map(|(target, rate)| (Effect::Switch(target), rate.clone())));
    effects.retain(|(_, coefficient)| !coefficient.is_zero());
    effects
}

/// a·b, with √x·√x = x and |x|·|x| = x², so that such noise stays polynomial.
pub fn product(a: &Expr, b: &Expr) -> Expr {
    let factors =
        |expr: &Expr| if let Node::Mul(parts) = expr.node() { parts.clone() } else { vec![expr.clone()] };
    let mut merged = factors(a);
    for factor in factors(b) {
        match (merged.iter().position(|other| *other == factor), factor.node()) {
            (Some(twin), Node::Call(Func::Sqrt, argument)) => merged[twin] = argument.clone(),
            (Some(twin), Node::Call(Func::Abs, argument)) => merged[twin] = argument.pow(2),
            _ => merged.push(factor),
        }
    }
    Expr::product(merged)
}

impl Generators {
    /// Removes each variable from `moving` on in which the generator is affine.
    fn with_extremes(mut self, moving: usize) -> Result<Self, Rejection> {
        let mut coefficients = self.extremes.remove(0);
        let unit = vec![Interval::unit(); moving];
        // Per coefficient, the variable that stands for all that move it alone.
        let mut leaders: Vec<Option<usize>> = vec![None; coefficients.len()];
        let (mut kept, mut affine) = (Vec::new(), Vec::new());
        for variable in moving..self.dimension {
            let users: Vec<usize> =
                (0..coefficients.len()).filter(|&k| coefficients[k].degree_in(variable) > 0).collect();
            let elsewhere =
                self.points.iter().flatten().chain(&self.supplies).any(|poly| poly.degree_in(variable) > 0);
            if elsewhere || users.iter().any(|&k| coefficients[k].degree_in(variable) > 1) {
                kept.push(variable);
                continue;
            }
            if let [only] = users[..] {
                // Terms g(z)·v with g of one sign reach their extremes together.
                let slope = coefficients[only].derivative(variable);
                let range = (slope.arity() <= moving).then(|| slope.range(&unit));
                let sign = range.and_then(|range| match () {
                    () if range.lo >= Rational::ZERO => Some(int(1)),
                    () if range.hi <= Rational::ZERO => Some(int(-1)),
                    () => None,
                });
                if let Some(sign) = sign {
                    let leader = *leaders[only].get_or_insert(variable);
                    coefficients[only] =
                        replace(&coefficients[only], variable, Poly::variable(leader).scaled(&sign));
                    if leader != variable {
                        continue;
                    }
                }
            }
            if !users.is_empty() {
                affine.push(variable);
            }
        }
        require(affine.len() <= MAX_EXTREMES, "the dynamics have more than 10 independent uncertain terms")?;
        let mut images: Vec<Poly> = (0..self.dimension).map(Poly::variable).collect();
        for (position, &variable) in kept.iter().enumerate() {
            images[variable] = Poly::variable(moving + position);
        }
        for poly in self.points.iter_mut().flatten().chain(&mut self.supplies) {
            *poly = poly.compose(&images);
        }
        for corner in 0..1usize << affine.len() {
            for (bit, &variable) in affine.iter().enumerate() {
                images[variable] = Poly::constant(int(if corner >> bit & 1 == 0 { -1 } else { 1 }));
            }
            self.extremes.push(coefficients.iter().map(|coefficient| coefficient.compose(&images)).collect());
        }
        self.dimension = moving + kept.len();
        Ok(self)
    }
}

fn replace(poly: &Poly, variable: usize, image: Poly) -> Poly {
    poly.compose(&(0..variable).map(Poly::variable).chain([image]).collect::<Vec<_>>())
}
