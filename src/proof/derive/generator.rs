//! The generator on one case, as polynomials: non-polynomial terms are enclosed, and whatever an
//! adversary picks is either kept as a variable or replaced by its extreme values.

use super::draws::{Draws, Landings};
use super::{cases::Case, chart};
use crate::exact::{Expr, Func, Interval, Node, Poly, Rational, Var, int, ratio};
use crate::model::Mode;
use crate::proof::rejection::{Rejection, require};
use crate::tasks::{Plant, Problem};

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
    pub landings: Vec<Landings>,
    pub supplies: Vec<Poly>,
}

/// A case's variables as polynomials in z ∈ [−1, 1]^`dimension`: the states, what an adversary picks, and
/// then the error of each enclosure.
pub struct Charts {
    pub dimension: usize,
    pub state: Vec<Poly>,
    /// How many variables the states have, and how many come before the errors.
    moving: usize,
    charted: usize,
    inputs: Vec<Poly>,
    disturbances: Vec<Poly>,
    draws: Vec<Poly>,
    degree: usize,
}

impl Charts {
    /// Only what `is_read` gets a variable. Enclosures will have this `degree`.
    pub fn new(
        plant: &Plant,
        draws: &Draws,
        case: &Case,
        degree: usize,
        is_read: &dyn Fn(Var) -> bool,
    ) -> Self {
        let mut dimension = 0;
        let state = chart(case.cell.bounds.iter(), &mut dimension);
        let moving = dimension;
        let mut picked = |ranges: Vec<Interval>, var: fn(usize) -> Var| {
            let read = |(k, range): (usize, Interval)| {
                if is_read(var(k)) { range } else { Interval::point(range.lo) }
            };
            chart(ranges.into_iter().enumerate().map(read).collect::<Vec<_>>().iter(), &mut dimension)
        };
        let disturbances =
            picked(plant.disturbances.iter().map(|(_, range)| range.clone()).collect(), Var::Disturbance);
        let draws = picked(draws.ranges(), Var::Draw);
        let inputs = case.inputs.iter().map(|input| input.compose(&state)).collect();
        Self { dimension, state, moving, charted: dimension, inputs, disturbances, draws, degree }
    }

    pub fn enclose(&mut self, expr: &Expr) -> Result<Poly, Rejection> {
        let image = |var: Var| match var {
            Var::State(k) => self.state[k].clone(),
            Var::Input(k) => self.inputs[k].clone(),
            Var::Disturbance(k) => self.disturbances[k].clone(),
            Var::Draw(k) => self.draws[k].clone(),
            _ => unreachable!("a plant reads only its states, inputs, disturbances and draws"),
        };
        let enclosure = expr
            .enclose(&image, self.charted, self.degree)
            .map_err(|fault| Rejection::new(fault.to_string()))?;
        let error = Poly::affine(self.dimension, &enclosure.error, Rational::ZERO);
        self.dimension += usize::from(!error.is_zero());
        Ok(&enclosure.poly + &error)
    }
}

pub fn generators(
    problem: &Problem,
    draws: &Draws,
    mode: &Mode,
    case: &Case,
    degree: usize,
) -> Result<Generators, Rejection> {
    let mut charts = Charts::new(&problem.plant, draws, case, degree, &|_| true);
    let (effects, coefficients): (Vec<Effect>, Vec<Expr>) = effects(mode, case).into_iter().unzip();
    let coefficients = coefficients.iter().map(|each| charts.enclose(each)).collect::<Result<Vec<_>, _>>()?;
    let (state, mut landings) = (charts.state.clone(), Vec::new());
    for (jump, landing) in mode.jumps().zip(&case.landings) {
        let (shifts, exact) = (draws.standard(&jump.shift), problem.horizon.is_none());
        landings.push(match landing {
            Some(_) => draws.landings(&state, &shifts, exact, &mut |part| charts.enclose(part))?,
            None => Landings::default(),
        });
    }
    let known: Vec<Poly> = state.iter().chain(&charts.disturbances).cloned().collect();
    let supplies = problem.supplies.iter().map(|supply| supply.compose(&known)).collect();
    let whole = Generators {
        dimension: charts.dimension,
        state,
        effects,
        extremes: vec![coefficients],
        landings,
        supplies,
    };
    whole.with_extremes(charts.moving)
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
            let points = self.landings.iter().flat_map(|landings| &landings.points);
            let elsewhere = points
                .flat_map(|(_, point)| point)
                .chain(&self.supplies)
                .any(|poly| poly.degree_in(variable) > 0);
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
        let points = self.landings.iter_mut().flat_map(|landings| &mut landings.points);
        for poly in points.flat_map(|(_, point)| point).chain(&mut self.supplies) {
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
