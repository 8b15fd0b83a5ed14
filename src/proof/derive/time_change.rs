//! Divides a flow obligation by the distances to the faces on which the whole generator vanishes.
//!
//! That is a change of time, which an infinite horizon does not notice. It leaves room for rounding
//! on a face that consists of equilibria, where the undivided obligation reads 0 ≥ 0.

use crate::exact::{Poly, Rational, int};

/// Divides all of `factors` by 1 ± zₖ, which is ≥ 0 on the unit box, for as long as it divides each.
pub fn divide_by_faces(factors: &mut [&mut Poly], dimension: usize) {
    for (variable, end) in (0..dimension).flat_map(|variable| [(variable, int(-1)), (variable, int(1))]) {
        while factors.iter().any(|factor| !factor.is_zero())
            && let Some(quotients) =
                factors.iter().map(|factor| quotient(factor, variable, &end)).collect::<Option<Vec<_>>>()
        {
            factors.iter_mut().zip(quotients).for_each(|(factor, quotient)| **factor = quotient);
        }
    }
}

/// `poly` over 1 − end·z, if that leaves no remainder. `end` is ±1.
pub fn quotient(poly: &Poly, variable: usize, end: &Rational) -> Option<Poly> {
    // (zⁿ − endⁿ)/(1 − end·z) = −Σ zʲ·endⁿ⁻ʲ over j < n.
    let terms = poly.terms().flat_map(|(powers, value)| {
        let highest = powers.get(variable).copied().unwrap_or(0);
        (0..highest).map(move |power| {
            let mut powers = powers.clone();
            powers[variable] = power;
            (powers, -value * end.pow((highest - power).into()))
        })
    });
    let quotient = Poly::from_terms(terms);
    (&quotient * &Poly::affine(variable, &-end, int(1)) == *poly).then_some(quotient)
}
