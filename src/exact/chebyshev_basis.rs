//! The basis of products of Chebyshev polynomials, none of which exceeds 1 on [−1, 1]ⁿ.

use super::packed::{Key, Limited, Packed, Tables};
use super::{Interval, Rational, int};
use dashu_int::{IBig, UBig};

/// The derivatives of one order of T₀ … T_degree, at the polynomial `y`.
pub fn chebyshev_at(y: &Packed, degree: usize, order: usize) -> Limited<Vec<Packed>> {
    let lower = if order > 0 { chebyshev_at(y, degree, order - 1)? } else { Vec::new() };
    let mut table = vec![Packed::constant(&int((order == 0).into()))];
    for k in 0..degree {
        // T₁ = y·T₀ and Tₖ₊₁ = 2y·Tₖ − Tₖ₋₁, differentiated.
        let factor = if k == 0 { 1 } else { 2 };
        let mut next = table[k].times(&y.scaled(&int(factor))?)?;
        if let Some(entry) = lower.get(k) {
            next = next.plus(entry.scaled(&int(factor * order as i64))?)?;
        }
        if k > 0 {
            next = next.plus(table[k - 1].scaled(&int(-1))?)?;
        }
        table.push(next);
    }
    Ok(table)
}

/// Conversions between powers and Chebyshev polynomials, up to one power in each variable.
pub struct Conversions {
    to_powers: Tables,
    to_chebyshev: Tables,
}

impl Conversions {
    pub fn new(variables: usize, degree: usize) -> Limited<Self> {
        let variable = |v: usize| Packed::new(vec![(1 << (8 * v), IBig::ONE)], UBig::ONE);
        Ok(Self {
            to_powers: Tables::new((0..variables).map(|v| chebyshev_at(&variable(v), degree, 0)))?,
            to_chebyshev: Tables::new(
                (0..variables).map(|v| Ok((0..=degree).map(|n| power_in_chebyshev(v, n)).collect())),
            )?,
        })
    }

    /// Reads the keys of `series` as Chebyshev degrees, and expands it in powers.
    pub fn expand(&self, series: &Packed) -> Limited<Packed> {
        series.substitute(&self.to_powers)
    }

    /// Encloses the values on [−1, 1]ⁿ.
    pub fn range(&self, poly: &Packed) -> Limited<Interval> {
        let (constant, rest): (Rational, Rational) = poly.substitute(&self.to_chebyshev)?.constant_and_rest();
        Ok(Interval::new(&constant - &rest, constant + rest))
    }
}

/// xⁿ = 2⁻ⁿ Σₖ C(n, k) T_|n − 2k|.
fn power_in_chebyshev(variable: usize, n: usize) -> Packed {
    let (mut binomial, mut terms) = (IBig::ONE, Vec::new());
    for k in 0..=n {
        terms.push(((n.abs_diff(2 * k) as Key) << (8 * variable), binomial.clone()));
        binomial = binomial * (n - k) / (k + 1);
    }
    Packed::new(terms, UBig::ONE << n)
}
