//! Sparse polynomials with rational coefficients, in numbered variables.

use super::interval::Interval;
use super::rational::{self, Rational, int};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

/// The power of each variable, without trailing zeros. Callers keep degrees below 256.
pub type Monomial = Vec<u8>;

/// The highest degree of a polynomial that an artifact spells out term by term.
const MAX_STORED_DEGREE: usize = 12;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Poly(BTreeMap<Monomial, Rational>);

fn degree_of(monomial: &[u8]) -> usize {
    monomial.iter().map(|&power| usize::from(power)).sum()
}

impl Poly {
    pub fn zero() -> Self {
        Self::default()
    }

    pub fn constant(value: Rational) -> Self {
        Self::from_terms([(Vec::new(), value)])
    }

    pub fn variable(index: usize) -> Self {
        let mut monomial = vec![0; index + 1];
        monomial[index] = 1;
        Self::from_terms([(monomial, Rational::ONE)])
    }

    /// `offset + slope·x[index]`.
    pub fn affine(index: usize, slope: &Rational, offset: Rational) -> Self {
        &Self::variable(index).scaled(slope) + &Self::constant(offset)
    }

    pub fn from_terms(terms: impl IntoIterator<Item = (Monomial, Rational)>) -> Self {
        let mut sums = BTreeMap::<Monomial, Rational>::new();
        for (mut monomial, value) in terms {
            while monomial.last() == Some(&0) {
                monomial.pop();
            }
            *sums.entry(monomial).or_default() += value;
        }
        sums.retain(|_, value| !value.is_zero());
        Self(sums)
    }

    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&Monomial, &Rational)> + Clone {
        self.0.iter()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn constant_term(&self) -> Rational {
        self.0.get([].as_slice()).cloned().unwrap_or_default()
    }

    pub fn as_constant(&self) -> Option<Rational> {
        (self.degree() == 0).then(|| self.constant_term())
    }

    pub fn degree(&self) -> usize {
        self.0.keys().map(|monomial| degree_of(monomial)).max().unwrap_or(0)
    }

    pub fn degree_in(&self, variable: usize) -> usize {
        self.0.keys().filter_map(|monomial| monomial.get(variable)).max().map_or(0, |&power| power.into())
    }

    /// One more than the highest variable that appears.
    pub fn arity(&self) -> usize {
        self.0.keys().map(Vec::len).max().unwrap_or(0)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Self::from_terms(self.terms().map(|(monomial, value)| (monomial.clone(), value * factor)))
    }

    pub fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::constant(Rational::ONE), |power, _| &power * self)
    }

    pub fn derivative(&self, variable: usize) -> Self {
        Self::from_terms(self.terms().filter_map(|(monomial, value)| {
            let power = monomial.get(variable).copied().filter(|&power| power > 0)?;
            let mut lowered = monomial.clone();
            lowered[variable] -= 1;
            Some((lowered, value * int(power.into())))
        }))
    }

    /// Replaces each variable `k` by `images[k]`. Variables past the end stay.
    pub fn compose(&self, images: &[Self]) -> Self {
        let powers: Vec<Vec<Self>> = (0..self.arity())
            .map(|variable| {
                let image = images.get(variable).cloned().unwrap_or_else(|| Self::variable(variable));
                let one = Self::constant(Rational::ONE);
                (0..self.degree_in(variable)).fold(vec![one], |mut powers, last| {
                    powers.push(&powers[last] * &image);
                    powers
                })
            })
            .collect();
        Self::from_terms(self.terms().flat_map(|(monomial, value)| {
            let factors = monomial.iter().zip(&powers).filter(|(power, _)| **power > 0);
            factors
                .fold(Self::constant(value.clone()), |term, (&power, table)| {
                    &term * &table[usize::from(power)]
                })
                .0
        }))
    }

    /// The same function of z ∈ [−1, 1]ⁿ, where x = centre + radius·z.
    pub fn on_unit_box(&self, bounds: &[Interval]) -> Self {
        let image = |(k, side): (usize, &Interval)| Self::affine(k, &side.radius(), side.centre());
        self.compose(&bounds.iter().enumerate().map(image).collect::<Vec<_>>())
    }

    pub fn at(&self, point: &[Rational]) -> Rational {
        self.compose(&point.iter().cloned().map(Self::constant).collect::<Vec<_>>()).constant_term()
    }

    /// Encloses the values on a box that bounds every variable. Exact for degree 1.
    pub fn range(&self, bounds: &[Interval]) -> Interval {
        let by_terms = |poly: &Self, bounds: &[Interval]| {
            poly.terms().fold(Interval::point(Rational::ZERO), |sum, (monomial, value)| {
                let factors = monomial.iter().enumerate().filter(|(_, power)| **power > 0);
                let start = Interval::point(value.clone());
                &sum + &factors.fold(start, |term, (k, &power)| &term * &bounds[k].pow(power.into()))
            })
        };
        let plain = by_terms(self, bounds);
        if self.degree() <= 1 {
            return plain;
        }
        let centred = by_terms(&self.on_unit_box(bounds), &vec![Interval::unit(); bounds.len()]);
        plain.intersect(&centred).unwrap_or(plain)
    }
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: Self) -> Poly {
        Poly::from_terms(self.terms().chain(other.terms()).map(|(m, value)| (m.clone(), value.clone())))
    }
}

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        self.scaled(&int(-1))
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: Self) -> Poly {
        self + &-other
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: Self) -> Poly {
        let product = |a: &Monomial, b: &Monomial| -> Monomial {
            let power = |monomial: &Monomial, k: usize| monomial.get(k).copied().unwrap_or(0);
            let sum = |k| power(a, k).checked_add(power(b, k)).expect("degree limits keep powers below 256");
            (0..a.len().max(b.len())).map(sum).collect()
        };
        Poly::from_terms(
            self.terms().flat_map(|(a, x)| other.terms().map(move |(b, y)| (product(a, b), x * y))),
        )
    }
}

/// A list of `[powers, coefficient]` pairs.
impl Serialize for Poly {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.terms().map(|(monomial, value)| (monomial, value.to_string())))
    }
}

impl<'de> Deserialize<'de> for Poly {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = |(monomial, text): (Monomial, String)| {
            if degree_of(&monomial) > MAX_STORED_DEGREE {
                return Err(D::Error::custom(format!("a polynomial has degree above {MAX_STORED_DEGREE}")));
            }
            Ok((monomial, rational::parse(&text).map_err(D::Error::custom)?))
        };
        let terms = Vec::deserialize(deserializer)?.into_iter().map(read).collect::<Result<Vec<_>, _>>()?;
        Ok(Self::from_terms(terms))
    }
}
