//! The sum-of-squares witness: p − Σ multiplier·Σ square² leaves a residual that is plainly ≥ 0.

use super::expand::require_size;
use super::obligation::Subdomain;
use super::rejection::{Rejection, require};
use crate::exact::chebyshev_basis::Conversions;
use crate::exact::packed::{Limited, Packed, Tables, key};
use crate::exact::{Graded, Interval, Poly, Rational, int, rational};
use dashu_int::{IBig, UBig};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use std::collections::{BTreeMap, btree_map::Entry};

const MAX_FACTORS: usize = 4;
const MAX_DIGITS: usize = 500;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Squares {
    pub sums: Vec<Sum>,
    /// A point z at which the residual vanishes with its gradient; empty if there is none.
    #[serde(default, skip_serializing_if = "Vec::is_empty", with = "rational::texts")]
    pub anchor: Vec<Rational>,
}

/// (Π factors)·Σ (unit·square)².
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sum {
    pub factors: Vec<Factor>,
    #[serde(with = "rational::text")]
    pub unit: Rational,
    pub squares: Vec<Square>,
}

/// A polynomial that is ≥ 0 on the subdomain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Factor {
    /// 1 − z² in this variable.
    Side(usize),
    Constraint(usize),
}

/// Chebyshev coefficients in graded order, written as one string of integers.
#[derive(Clone, Debug, PartialEq)]
pub struct Square(pub Vec<IBig>);

impl Factor {
    pub fn on(self, subdomain: &Subdomain) -> Option<Poly> {
        match self {
            Self::Side(k) => {
                (k < subdomain.dimension).then(|| &Poly::constant(int(1)) - &Poly::variable(k).pow(2))
            }
            Self::Constraint(k) => subdomain.constraints.get(k).cloned(),
        }
    }
}

/// Remembers the tables of the bases that witnesses have used.
#[derive(Default)]
pub struct SquaresChecker(BTreeMap<(usize, usize), Conversions>);

impl SquaresChecker {
    /// Accepts only if `poly ≥ 0` on the subdomain.
    pub fn check(&mut self, poly: Packed, subdomain: &Subdomain, witness: &Squares) -> Result<(), Rejection> {
        let mut residual = poly;
        for sum in &witness.sums {
            require(sum.factors.len() <= MAX_FACTORS, "a sum of squares has more than 4 factors")?;
            let factors = sum.factors.iter().map(|factor| factor.on(subdomain)).collect::<Option<Vec<_>>>();
            let factors =
                factors.ok_or_else(|| Rejection::new("the witness uses a constraint that the set lacks"))?;
            let longest = sum.squares.iter().map(|square| square.0.len()).max().unwrap_or(0);
            let degree = Graded::degree_for(subdomain.dimension, longest);
            require_size(subdomain.dimension, 2 * degree + factors.iter().map(Poly::degree).sum::<usize>())?;
            let series =
                sum_of_squares(&sum.squares, longest, &Graded::new(subdomain.dimension, 2 * degree))?;
            let weight =
                factors.iter().fold(Poly::constant(-(&sum.unit * &sum.unit)), |product, g| &product * g);
            let squares = self.basis(subdomain.dimension, 2 * degree)?.expand(&series)?;
            residual = residual.plus(squares.times(&Packed::from_poly(&weight)?)?)?;
        }
        let holds = if witness.anchor.is_empty() {
            self.range(&residual, subdomain.dimension)?.lo >= Rational::ZERO
        } else {
            require(
                witness.anchor.len() == subdomain.dimension,
                "the anchor has the wrong number of coordinates",
            )?;
            self.rises_from(&residual, &witness.anchor)?
        };
        require(holds, "what the squares leave over may be negative")
    }

    fn basis(&mut self, variables: usize, degree: usize) -> Limited<&Conversions> {
        Ok(match self.0.entry((variables, degree)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => slot.insert(Conversions::new(variables, degree)?),
        })
    }

    fn range(&mut self, poly: &Packed, variables: usize) -> Limited<Interval> {
        self.basis(variables, poly.highest_power())?.range(poly)
    }

    /// Writes the residual as Σ sᵢsⱼ·rᵢⱼ(z) with s = z − anchor, and asks for diagonal dominance.
    fn rises_from(&mut self, residual: &Packed, anchor: &[Rational]) -> Limited<bool> {
        let shift = |sign| Tables::shift(anchor.iter().map(|at| at * int(sign)), residual.highest_power());
        let (to_anchor, back) = (shift(1)?, shift(-1)?);
        let mut entries = BTreeMap::<(usize, usize), Vec<_>>::new();
        for (powers, value) in residual.substitute(&to_anchor)?.to_poly().terms() {
            let mut rest = powers.clone();
            let mut take = || rest.iter().position(|&power| power > 0).inspect(|&k| rest[k] -= 1);
            let (Some(i), Some(j)) = (take(), take()) else { return Ok(false) };
            entries.entry((i, j)).or_default().push((rest, value.clone()));
        }
        let mut spare = vec![Rational::ZERO; anchor.len()];
        for ((i, j), terms) in entries {
            let entry = Packed::from_poly(&Poly::from_terms(terms))?.substitute(&back)?;
            let range = self.range(&entry, anchor.len())?;
            if i == j {
                spare[i] += range.lo;
            } else {
                spare[i] -= range.magnitude() / int(2);
                spare[j] -= range.magnitude() / int(2);
            }
        }
        Ok(spare.iter().all(|spare| *spare >= Rational::ZERO))
    }
}

/// Σ square² as a Chebyshev series, by TₐT_b = (Tₐ₊b + T_|a−b|)/2 in each variable.
fn sum_of_squares(squares: &[Square], longest: usize, order: &Graded) -> Result<Packed, Rejection> {
    require(longest <= order.len(), "a square has too many coefficients")?;
    let mut series = vec![IBig::ZERO; order.len()];
    let mut powers = vec![0; order.variables];
    for a in 0..longest {
        let rows: Vec<&[IBig]> =
            squares.iter().map(|square| &square.0[..]).filter(|row| row.len() > a).collect();
        for b in 0..=a {
            let (left, right) = (order.powers(a), order.powers(b));
            let shared = left.iter().zip(right).filter(|(p, q)| **p > 0 && **q > 0).count();
            let gram: IBig = rows.iter().map(|row| &row[a] * &row[b]).sum();
            let share = gram << (order.variables - shared + usize::from(a != b));
            for mut signs in 0..1usize << shared {
                for (power, (&p, &q)) in powers.iter_mut().zip(left.iter().zip(right)) {
                    *power = p + q;
                    if p > 0 && q > 0 {
                        *power = if signs & 1 == 0 { p + q } else { p.abs_diff(q) };
                        signs >>= 1;
                    }
                }
                series[order.position(&powers)] += &share;
            }
        }
    }
    Ok(Packed::new(order.iter().map(key).zip(series).collect(), UBig::ONE << order.variables))
}

impl Serialize for Square {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0.iter().map(IBig::to_string).collect::<Vec<_>>().join(" "))
    }
}

impl<'de> Deserialize<'de> for Square {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = |word: &str| (word.len() <= MAX_DIGITS).then(|| word.parse().ok()).flatten();
        let integers = String::deserialize(deserializer)?.split_whitespace().map(read).collect::<Option<_>>();
        integers
            .map(Self)
            .ok_or_else(|| D::Error::custom("a square is not a list of integers of up to 500 digits"))
    }
}
