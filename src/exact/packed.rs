//! Polynomials with integer coefficients over one denominator, which the checker computes with:
//! no step needs a gcd per coefficient.

use super::{Poly, Rational};
use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// The longest number in a result, and the most machine words that one step may fill.
const MAX_BITS: usize = 1 << 15;
const MAX_WORDS: usize = 1 << 24;
/// What a term costs beside its digits, in words.
const OVERHEAD: usize = 8;

/// A step was refused before it was taken, because its result could pass one of those limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLong;

pub type Limited<T> = Result<T, TooLong>;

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

fn room_for(terms: usize, bits: usize) -> Limited<()> {
    let fits = bits <= MAX_BITS && terms.saturating_mul(bits / 64 + OVERHEAD) <= MAX_WORDS;
    if fits { Ok(()) } else { Err(TooLong) }
}

fn longest<K>(terms: &[(K, IBig)]) -> usize {
    terms.iter().map(|(_, value)| value.bit_len()).max().unwrap_or(0)
}

fn common_multiple<'a>(mut denominators: impl Iterator<Item = &'a UBig>) -> Limited<UBig> {
    denominators.try_fold(UBig::ONE, |common, next| {
        let common = if common == *next { common } else { &common / (&common).gcd(next) * next };
        room_for(1, common.bit_len()).map(|()| common)
    })
}

/// How many bits the longest of these numbers has once they share a denominator.
pub fn common_bits<'a>(values: impl Iterator<Item = &'a Rational> + Clone) -> Limited<usize> {
    let denominator = common_multiple(values.clone().map(Rational::denominator))?;
    Ok(bits_over(values, &denominator))
}

fn bits_over<'a>(values: impl Iterator<Item = &'a Rational>, denominator: &UBig) -> usize {
    let whole = |value: &Rational| value.numerator().bit_len().saturating_sub(value.denominator().bit_len());
    denominator.bit_len() + values.map(whole).max().unwrap_or(0)
}

/// The same polynomials over one denominator.
fn aligned(mut parts: Vec<Packed>) -> Limited<(Vec<Packed>, UBig)> {
    let denominator = common_multiple(parts.iter().map(|part| &part.denominator))?;
    let bits = |part: &Packed| longest(&part.terms) + denominator.bit_len() - part.denominator.bit_len();
    room_for(parts.iter().map(|part| part.terms.len()).sum(), parts.iter().map(bits).max().unwrap_or(0))?;
    for part in parts.iter_mut().filter(|part| part.denominator != denominator) {
        let factor = &denominator / &part.denominator;
        part.terms.iter_mut().for_each(|(_, value)| *value *= &factor);
        part.denominator = denominator.clone();
    }
    Ok((parts, denominator))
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

    pub fn from_rationals<'a>(terms: impl Iterator<Item = (Key, &'a Rational)> + Clone) -> Limited<Self> {
        let values = terms.clone().map(|(_, value)| value);
        let denominator = common_multiple(values.clone().map(Rational::denominator))?;
        room_for(values.clone().count(), bits_over(values, &denominator))?;
        let scaled =
            terms.map(|(key, value)| (key, value.numerator() * (&denominator / value.denominator())));
        Ok(Self::new(scaled.collect(), denominator))
    }

    pub fn from_poly(poly: &Poly) -> Limited<Self> {
        Self::from_rationals(poly.terms().map(|(powers, value)| (key(powers), value)))
    }

    pub fn constant(value: &Rational) -> Self {
        Self::new(vec![(0, value.numerator().clone())], value.denominator().clone())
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

    pub fn plus(self, other: Self) -> Limited<Self> {
        if self.terms.is_empty() || other.terms.is_empty() {
            return Ok(if self.terms.is_empty() { other } else { self });
        }
        let (parts, denominator) = aligned(vec![self, other])?;
        Ok(Self::new(parts.into_iter().flat_map(|part| part.terms).collect(), denominator))
    }

    pub fn times(&self, other: &Self) -> Limited<Self> {
        let bits = |part: &Self| longest(&part.terms).max(part.denominator.bit_len());
        room_for(self.terms.len() * other.terms.len(), bits(self) + bits(other))?;
        let products =
            other.terms.iter().flat_map(|(b, y)| self.terms.iter().map(move |(a, x)| (a + b, x * y)));
        Ok(Self::new(products.collect(), &self.denominator * &other.denominator))
    }

    pub fn scaled(&self, factor: &Rational) -> Limited<Self> {
        self.times(&Self::constant(factor))
    }

    /// Replaces each product of powers by the product of their entries, all at once.
    pub fn substitute(&self, tables: &Tables) -> Limited<Self> {
        // Each term holds the powers still to replace, and the powers in the result so far.
        let mut terms: Vec<((Key, Key), IBig)> =
            self.terms.iter().map(|(key, value)| ((*key, 0), value.clone())).collect();
        let mut denominator = self.denominator.clone();
        for table in &tables.0 {
            let entry = |old: Key| &table[usize::from(old as u8)].terms;
            let bits = longest(&terms) + table.iter().map(|entry| longest(&entry.terms)).max().unwrap_or(0);
            room_for(terms.iter().map(|((old, _), _)| entry(*old).len()).sum(), bits)?;
            let expanded = terms.iter().flat_map(|((old, new), value)| {
                entry(*old).iter().map(move |(key, factor)| ((old >> 8, new + key), value * factor))
            });
            terms = collected(expanded.collect());
            denominator *= &table[0].denominator;
        }
        assert!(terms.iter().all(|((old, _), _)| *old == 0), "every variable has a table");
        Ok(Self { terms: terms.into_iter().map(|((_, key), value)| (key, value)).collect(), denominator })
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
    pub fn new(tables: impl IntoIterator<Item = Limited<Vec<Packed>>>) -> Limited<Self> {
        let (mut all, mut terms, mut bits) = (Vec::new(), 0, 0);
        for table in tables {
            let (table, _) = aligned(table?)?;
            terms += table.iter().map(|entry| entry.terms.len()).sum::<usize>();
            bits = table.iter().map(|entry| longest(&entry.terms)).fold(bits, usize::max);
            room_for(terms, bits)?;
            all.push(table);
        }
        Ok(Self(all))
    }

    /// Puts zₖ + `offsets[k]` in place of each zₖ, up to the power `degree`.
    pub fn shift(offsets: impl Iterator<Item = Rational>, degree: usize) -> Limited<Self> {
        Self::new(offsets.enumerate().map(|(k, offset)| {
            let base = Packed::from_poly(&Poly::affine(k, &Rational::ONE, offset))?;
            (0..degree).try_fold(vec![Packed::constant(&Rational::ONE)], |mut powers, last| {
                powers.push(powers[last].times(&base)?);
                Ok(powers)
            })
        }))
    }
}
