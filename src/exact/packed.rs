//! Polynomials with integer coefficients over one denominator, which the checker computes with:
//! no step needs a gcd per coefficient.

use super::{Poly, Rational};
use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// One byte per variable's power. Callers keep to [`Packed::VARIABLES`] and to powers below 256.
pub type Key = u128;

#[derive(Clone, Debug)]
pub struct Packed {
    /// Sorted by key, without zeros.
    terms: Vec<(Key, IBig)>,
    denominator: UBig,
}

/// For each variable, what to put in place of each of its powers.
pub struct Tables(Vec<Vec<Packed>>);

pub fn key(powers: &[u8]) -> Key {
    powers.iter().rev().fold(0, |key, &power| key << 8 | Key::from(power))
}

fn lcm(a: &UBig, b: &UBig) -> UBig {
    if a == b { a.clone() } else { a / a.gcd(b) * b }
}

/// Sorts by key and adds up equal keys.
fn collected<K: Ord + Copy>(mut terms: Vec<(K, IBig)>) -> Vec<(K, IBig)> {
    terms.sort_by_key(|(key, _)| *key);
    terms.dedup_by(|(key, value), (kept, sum)| {
        if key == kept {
            *sum += std::mem::take(value);
        }
        key == kept
    });
    terms.retain(|(_, value)| !value.is_zero());
    terms
}

impl Packed {
    pub const VARIABLES: usize = 16;

    pub fn new(terms: Vec<(Key, IBig)>, denominator: UBig) -> Self {
        Self { terms: collected(terms), denominator }
    }

    pub fn from_rationals<'a>(terms: impl Iterator<Item = (Key, &'a Rational)> + Clone) -> Self {
        let denominator =
            terms.clone().fold(UBig::ONE, |common, (_, value)| lcm(&common, value.denominator()));
        let scaled =
            terms.map(|(key, value)| (key, value.numerator() * (&denominator / value.denominator())));
        Self::new(scaled.collect(), denominator)
    }

    pub fn from_poly(poly: &Poly) -> Self {
        Self::from_rationals(poly.terms().map(|(powers, value)| (key(powers), value)))
    }

    pub fn constant(value: &Rational) -> Self {
        Self::from_rationals([(0, value)].into_iter())
    }

    pub fn to_poly(&self) -> Poly {
        let value = |numerator: &IBig| Rational::from_parts(numerator.clone(), self.denominator.clone());
        Poly::from_terms(
            self.terms.iter().map(|(key, numerator)| (key.to_le_bytes().to_vec(), value(numerator))),
        )
    }

    /// The highest power of any one variable.
    pub fn highest_power(&self) -> usize {
        self.terms.iter().flat_map(|(key, _)| key.to_le_bytes()).max().unwrap_or(0).into()
    }

    pub fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        let parts: Vec<Self> = parts.into_iter().filter(|part| !part.terms.is_empty()).collect();
        let denominator = parts.iter().fold(UBig::ONE, |common, part| lcm(&common, &part.denominator));
        Self::new(parts.into_iter().flat_map(|part| part.over(&denominator).terms).collect(), denominator)
    }

    /// The same polynomial over a multiple of its denominator.
    fn over(mut self, denominator: &UBig) -> Self {
        if self.denominator != *denominator {
            let factor = denominator / &self.denominator;
            self.terms.iter_mut().for_each(|(_, value)| *value *= &factor);
            self.denominator = denominator.clone();
        }
        self
    }

    pub fn times(&self, other: &Self) -> Self {
        let products =
            other.terms.iter().flat_map(|(b, y)| self.terms.iter().map(move |(a, x)| (a + b, x * y)));
        Self::new(products.collect(), &self.denominator * &other.denominator)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        self.times(&Self::constant(factor))
    }

    /// Replaces each product of powers by the product of their entries, all at once.
    pub fn substitute(&self, tables: &Tables) -> Self {
        // Each term holds the powers still to replace, and the powers in the result so far.
        let mut terms: Vec<((Key, Key), IBig)> =
            self.terms.iter().map(|(key, value)| ((*key, 0), value.clone())).collect();
        let mut denominator = self.denominator.clone();
        for table in &tables.0 {
            let expanded = terms.iter().flat_map(|((old, new), value)| {
                let entry = &table[usize::from(*old as u8)];
                entry.terms.iter().map(move |(key, factor)| ((old >> 8, new + key), value * factor))
            });
            terms = collected(expanded.collect());
            denominator *= &table[0].denominator;
        }
        assert!(terms.iter().all(|((old, _), _)| *old == 0), "every variable has a table");
        Self { terms: terms.into_iter().map(|((_, key), value)| (key, value)).collect(), denominator }
    }

    /// The constant coefficient, and the sum of the magnitudes of the others.
    pub fn constant_and_rest(&self) -> (Rational, Rational) {
        let constant =
            self.terms.first().filter(|(key, _)| *key == 0).map_or(IBig::ZERO, |(_, value)| value.clone());
        let rest: UBig =
            self.terms.iter().filter(|(key, _)| *key != 0).map(|(_, value)| value.unsigned_abs()).sum();
        let value = |numerator| Rational::from_parts(numerator, self.denominator.clone());
        (value(constant), value(rest.into()))
    }
}

impl Tables {
    pub fn new(tables: impl IntoIterator<Item = Vec<Packed>>) -> Self {
        let align = |table: Vec<Packed>| {
            let denominator = table.iter().fold(UBig::ONE, |common, entry| lcm(&common, &entry.denominator));
            table.into_iter().map(|entry| entry.over(&denominator)).collect()
        };
        Self(tables.into_iter().map(align).collect())
    }
}
