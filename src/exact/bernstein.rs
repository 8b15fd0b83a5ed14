//! Polynomials on a box in tensor Bernstein form, on integers. The coefficients bound the values.

use super::interval::Interval;
use super::poly::Poly;
use super::rational::Rational;
use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// The most coefficients that a tensor may have.
pub const MAX_COEFFICIENTS: usize = 1 << 18;
/// The most bits that its coefficients may take together, and one by one.
const MAX_TOTAL_BITS: usize = 1 << 28;
const MAX_BITS: usize = 1 << 17;

#[derive(Clone, Debug)]
pub struct Bernstein {
    /// Per variable. The first variable's index changes fastest.
    pub degrees: Vec<usize>,
    pub numerators: Vec<IBig>,
    pub denominator: UBig,
}

fn binomials(n: usize) -> Vec<UBig> {
    (0..n).fold(vec![UBig::ONE], |mut row, k| {
        row.push(&row[k] * (n - k) / (k + 1));
        row
    })
}

fn common_multiple<'a>(values: impl IntoIterator<Item = &'a UBig>) -> UBig {
    values.into_iter().fold(UBig::ONE, |multiple, value| value / (&multiple).gcd(value) * multiple)
}

impl Bernstein {
    /// How many coefficients these degrees take; `None` past the limit.
    pub fn size(degrees: &[usize]) -> Option<usize> {
        degrees
            .iter()
            .try_fold(1, |size, degree| Some(size * (degree + 1)).filter(|&n| n <= MAX_COEFFICIENTS))
    }

    /// `poly` on [−1, 1]^`dimension`. `None` if it has other variables or is too large.
    pub fn new(poly: &Poly, dimension: usize) -> Option<Self> {
        let degrees: Vec<usize> = (0..dimension).map(|k| poly.degree_in(k)).collect();
        let size = Self::size(&degrees).filter(|_| poly.arity() <= dimension)?;
        let most = MAX_BITS.min(MAX_TOTAL_BITS / size);
        let denominator = poly.terms().try_fold(UBig::ONE, |multiple, (_, value)| {
            let multiple = common_multiple([&multiple, value.denominator()]);
            (multiple.bit_len().max(value.numerator().bit_len()) <= most).then_some(multiple)
        })?;
        let mut numerators = vec![IBig::ZERO; size];
        for (powers, value) in poly.terms() {
            let place =
                powers.iter().zip(&degrees).rev().fold(0, |at, (&k, n)| at * (n + 1) + usize::from(k));
            numerators[place] = value.numerator() * (&denominator / value.denominator());
        }
        let mut tensor = Self { degrees, numerators, denominator };
        for axis in 0..dimension {
            // Coefficient i of zʲ is the coefficient of sʲ in (1 + s)ⁱ(1 − s)ⁿ⁻ⁱ, over C(n, j).
            let n = tensor.degrees[axis];
            let choose = binomials(n);
            let scale = common_multiple(&choose);
            let row = |i: usize| {
                let mut row = vec![IBig::ZERO; n + 1];
                row[0] = IBig::ONE;
                for factor in 0..n {
                    for j in (1..=factor + 1).rev() {
                        row[j] = if factor < i { &row[j] + &row[j - 1] } else { &row[j] - &row[j - 1] };
                    }
                }
                row.into_iter().zip(&choose).map(|(entry, c)| entry * (&scale / c)).collect()
            };
            tensor = tensor.mapped(axis, &(0..=n).map(row).collect::<Vec<_>>(), &scale);
        }
        Some(tensor)
    }

    fn stride(&self, axis: usize) -> usize {
        self.degrees[..axis].iter().map(|degree| degree + 1).product()
    }

    /// Applies `matrix`/`scale` along one axis.
    fn mapped(mut self, axis: usize, matrix: &[Vec<IBig>], scale: &UBig) -> Self {
        let stride = self.stride(axis);
        let mut numerators = Vec::new();
        for block in self.numerators.chunks(stride * (self.degrees[axis] + 1)) {
            for row in matrix {
                numerators.extend((0..stride).map(|offset| {
                    let pairs = row.iter().zip(block[offset..].iter().step_by(stride));
                    pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum::<IBig>()
                }));
            }
        }
        self.degrees[axis] = matrix.len() - 1;
        Self { degrees: self.degrees, numerators, denominator: self.denominator * scale }
    }

    /// The same polynomial with at least these degrees.
    pub fn elevated(mut self, degrees: &[usize]) -> Self {
        for (axis, &n) in degrees.iter().enumerate() {
            let m = self.degrees[axis];
            if n <= m {
                continue;
            }
            let (old, added, new) = (binomials(m), binomials(n - m), binomials(n));
            let scale = common_multiple(&new);
            let entry = |i: usize, j: usize| match i.checked_sub(j).and_then(|k| added.get(k)) {
                Some(ways) => IBig::from(&old[j] * ways * (&scale / &new[i])),
                None => IBig::ZERO,
            };
            let matrix: Vec<Vec<IBig>> = (0..=n).map(|i| (0..=m).map(|j| entry(i, j)).collect()).collect();
            self = self.mapped(axis, &matrix, &scale);
        }
        self
    }

    /// The polynomial on the lower and the upper half of the box, by de Casteljau's scheme.
    pub fn halves(mut self, axis: usize) -> [Self; 2] {
        let (n, stride) = (self.degrees[axis], self.stride(axis));
        let mut lower = vec![IBig::ZERO; self.numerators.len()];
        let blocks = self.numerators.chunks_mut(stride * (n + 1)).zip(lower.chunks_mut(stride * (n + 1)));
        for (upper, lower) in blocks {
            // Sums stand in for means, so after a round the entries are twice too large.
            for round in 0..=n {
                let live = (n - round) * stride;
                for k in 0..stride {
                    lower[round * stride + k] = &upper[k] << (n - round);
                }
                for k in 0..live {
                    let (head, tail) = upper.split_at_mut(k + stride);
                    head[k] += &tail[0];
                }
                upper[live..live + stride].iter_mut().for_each(|entry| *entry <<= n - round);
            }
        }
        self.denominator <<= n;
        [
            Self { degrees: self.degrees.clone(), numerators: lower, denominator: self.denominator.clone() },
            self,
        ]
    }

    /// The length of the longest number.
    pub fn bits(&self) -> usize {
        let numerators = self.numerators.iter().map(|value| value.unsigned_abs().bit_len());
        numerators.fold(self.denominator.bit_len(), usize::max)
    }

    pub fn range(&self) -> Interval {
        let end = |value: Option<&IBig>| {
            Rational::from_parts(value.cloned().unwrap_or_default(), self.denominator.clone())
        };
        Interval::new(end(self.numerators.iter().min()), end(self.numerators.iter().max()))
    }
}

impl Poly {
    /// Encloses the values on [−1, 1]ⁿ, more tightly and more slowly than `range`.
    pub fn unit_range(&self) -> Interval {
        const WORTHWHILE: usize = 4096;
        let zero = Interval::point(Rational::ZERO);
        let by_terms = self.terms().fold(zero, |sum, (powers, value)| {
            let even = powers.iter().all(|power| power % 2 == 0);
            let least = if powers.is_empty() { 1 } else { i64::from(even) - 1 };
            &sum + &Interval::new(least.into(), Rational::ONE).scaled(value)
        });
        let degrees: Vec<usize> = (0..self.arity()).map(|k| self.degree_in(k)).collect();
        if self.degree() <= 1 || Bernstein::size(&degrees).is_none_or(|size| size > WORTHWHILE) {
            return by_terms;
        }
        Bernstein::new(self, self.arity())
            .and_then(|form| form.range().intersect(&by_terms))
            .unwrap_or(by_terms)
    }
}
