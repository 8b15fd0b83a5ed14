//! Polynomials in nested form, which is how laws are both run and exported.

use super::{nearest, vectorised};
use crate::exact::{Poly, Rational};

/// How many numbers a polynomial is evaluated on at once.
const BLOCK: usize = 16;

/// The coefficients are floats, or in an export the code that gives them.
#[derive(Clone, Debug, PartialEq)]
pub enum Horner<T = f64> {
    Constant(T),
    /// Σ coefficients[k]·(x[variable] − centre)ᵏ.
    Powers {
        variable: usize,
        centre: f64,
        coefficients: Vec<Horner<T>>,
    },
}

impl<T: Clone> Horner<T> {
    /// Each term has its powers, without trailing zeros.
    pub fn nest(terms: Vec<(&[u8], T)>, centres: &[f64], zero: &T) -> Self {
        let arity = terms.iter().map(|(powers, _)| powers.len()).max().unwrap_or(0);
        let Some(variable) = arity.checked_sub(1) else {
            return Self::Constant(terms.into_iter().next().map_or_else(|| zero.clone(), |(_, value)| value));
        };
        let mut groups = Vec::new();
        for (powers, value) in terms {
            let power = usize::from(*powers.get(variable).unwrap_or(&0));
            let rest = powers.iter().take(variable).rposition(|&power| power > 0).map_or(0, |last| last + 1);
            groups.resize(groups.len().max(power + 1), Vec::new());
            groups[power].push((&powers[..rest], value));
        }
        let coefficients = groups.into_iter().map(|terms| Self::nest(terms, centres, zero)).collect();
        Self::Powers { variable, centre: centres.get(variable).copied().unwrap_or(0.0), coefficients }
    }
}

impl Horner {
    /// High powers of a variable far from 0 would cancel, so they are taken about its centre.
    pub fn new(poly: &Poly, centres: &[Rational]) -> Self {
        let moved = centres.iter().enumerate().any(|(k, centre)| !centre.is_zero() && poly.degree_in(k) > 0);
        let shifted = moved.then(|| {
            let image = |(k, centre): (usize, &Rational)| Poly::affine(k, &Rational::ONE, centre.clone());
            poly.compose(&centres.iter().enumerate().map(image).collect::<Vec<_>>())
        });
        let terms = shifted.as_ref().unwrap_or(poly).terms().map(|(powers, c)| (&powers[..], nearest(c)));
        Self::nest(terms.collect(), &centres.iter().map(nearest).collect::<Vec<_>>(), &0.0)
    }

    /// The terms that are not 0, in powers of each variable less its centre.
    pub fn terms(&self) -> Vec<(Vec<u8>, f64)> {
        match self {
            Self::Constant(value) => Vec::from_iter((*value != 0.0).then(|| (Vec::new(), *value))),
            Self::Powers { variable, coefficients, .. } => {
                let mut terms = coefficients[0].terms();
                for (power, coefficient) in coefficients.iter().enumerate().skip(1) {
                    terms.extend(coefficient.terms().into_iter().map(|(mut powers, value)| {
                        powers.resize(*variable, 0);
                        powers.push(power as u8);
                        (powers, value)
                    }));
                }
                terms
            }
        }
    }

    pub fn reads(&self, wanted: usize) -> bool {
        matches!(self, Self::Powers { variable, coefficients, .. }
            if *variable == wanted || coefficients.iter().any(|coefficient| coefficient.reads(wanted)))
    }

    /// The sum of `size(coefficient)` times the largest magnitude of its powers on a box.
    pub fn magnitude(&self, bounds: &[(f64, f64)], size: &impl Fn(f64) -> f64) -> f64 {
        match self {
            Self::Constant(value) => size(*value),
            Self::Powers { variable, centre, coefficients } => {
                let (lo, hi) = bounds[*variable];
                let reach = (lo - centre).abs().max((hi - centre).abs());
                coefficients.iter().rev().fold(0.0, |sum, term| sum * reach + term.magnitude(bounds, size))
            }
        }
    }

    pub fn at<const N: usize>(&self, x: &impl Fn(usize) -> [f64; N]) -> [f64; N] {
        match self {
            Self::Constant(value) => [*value; N],
            Self::Powers { variable, centre, coefficients } => {
                let z = x(*variable).map(|x| x - centre);
                let mut sum = [0.0; N];
                for coefficient in coefficients.iter().rev() {
                    let term =
                        if let Self::Constant(value) = coefficient { [*value; N] } else { coefficient.at(x) };
                    sum = std::array::from_fn(|k| sum[k] * z[k] + term[k]);
                }
                sum
            }
        }
    }

    /// The value at many points. Each variable has an array as long as `out`.
    pub fn fill(&self, out: &mut [f64], variables: &[&[f64]]) {
        if let Self::Powers { variable, centre, coefficients } = self
            && let [Self::Constant(offset), Self::Constant(slope)] = coefficients[..]
        {
            let points = out.iter_mut().zip(variables[*variable]);
            return vectorised(
                #[inline(always)]
                || points.for_each(|(out, x)| *out = slope * (x - centre) + offset),
            );
        }
        let (blocks, rest) = out.as_chunks_mut::<BLOCK>();
        for (block, out) in blocks.iter_mut().enumerate() {
            *out = self.at(&|k| variables[k].as_chunks::<BLOCK>().0[block]);
        }
        for (at, out) in (blocks.len() * BLOCK..).zip(rest) {
            [*out] = self.at(&|k| [variables[k][at]]);
        }
    }
}
