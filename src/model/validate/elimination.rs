//! Fourier–Motzkin elimination, which decides whether linear inequalities have a common solution.
//!
//! Each monomial and each call counts as a variable of its own. That only adds solutions.

use crate::exact::{Expr, Poly, Rational, rational};

/// Elimination can square the number of inequalities at each step.
const MAX_INEQUALITIES: usize = 200;

/// Whether the values are proved never to be all above 0, or at least 0 where the flag is off.
pub(super) fn contradict(inequalities: &[(Expr, bool)]) -> bool {
    let mut leaves = Vec::<Expr>::new();
    let mut variable = |part: &Expr| {
        if !leaves.contains(part) {
            leaves.push(part.clone());
        }
        leaves.iter().position(|leaf| leaf == part).map(Poly::variable)
    };
    let expanded =
        inequalities.iter().filter_map(|(value, strict)| Some((value.expand(&mut variable)?, *strict)));
    let mut rows: Vec<(Poly, bool)> = expanded.collect();
    loop {
        let is_false = |(row, strict): &(Poly, bool)| {
            row.degree() == 0 && (row.constant_term() < Rational::ZERO || *strict && row.is_zero())
        };
        if rows.iter().any(is_false) {
            return true;
        }
        let varies = |powers: &&Vec<u8>| powers.iter().any(|&power| power > 0);
        let monomial =
            rows.iter().flat_map(|(row, _)| row.terms()).map(|(powers, _)| powers).find(varies).cloned();
        let Some(monomial) = monomial else { return false };
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for (row, strict) in std::mem::take(&mut rows) {
            let Some(weight) = row.terms().find(|(powers, _)| **powers == monomial).map(|(_, weight)| weight)
            else {
                rows.push((row, strict));
                continue;
            };
            let side = if *weight > Rational::ZERO { &mut lower } else { &mut upper };
            side.push((row.scaled(&(Rational::ONE / rational::abs(weight))), strict));
        }
        let pairs = lower.iter().flat_map(|a| upper.iter().map(move |b| (&a.0 + &b.0, a.1 || b.1)));
        // Leaving an inequality out only adds solutions.
        rows.extend(pairs.take(MAX_INEQUALITIES.saturating_sub(rows.len())));
    }
}
