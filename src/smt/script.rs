//! Writes claims in SMT-LIB 2.6.

use super::Claim;
use crate::exact::{Poly, Rational, rational};

const HEADER: &str = "\
; Each query asks for a point at which one obligation of the proof fails: `unsat` means that it holds.
; The variables are the obligation's own coordinates, in which its box is [-1, 1] on every side.
";

/// One independent query for each claim, which prints its number and name, then the answer.
pub fn script(claims: &[Claim]) -> String {
    let named = |(claim, number): (&Claim, usize)| {
        format!(
            "\n(set-logic QF_NRA)\n(echo \"{number}: {}\")\n{}(reset)\n",
            escaped(&claim.name),
            query(claim)
        )
    };
    claims.iter().zip(1..).map(named).fold(HEADER.to_owned(), |script, query| script + &query)
}

/// Declarations, assertions and `check-sat`.
pub(super) fn query(claim: &Claim) -> String {
    let variables =
        (0..claim.dimension).map(|k| format!("(declare-const z{k} Real)\n(assert (<= (- 1.0) z{k} 1.0))\n"));
    let constraints = claim.constraints.iter().map(|g| format!("(assert (>= {} 0.0))\n", term(g)));
    variables
        .chain(constraints)
        .chain([format!("(assert (< {} 0.0))\n(check-sat)\n", term(&claim.poly))])
        .collect()
}

/// Names come from the model. Escaped, none can end its string or its line.
fn escaped(name: &str) -> String {
    let plain = |c: char| (' '..='~').contains(&c) && !matches!(c, '"' | '\\');
    name.chars().map(|c| if plain(c) { c.to_string() } else { c.escape_unicode().to_string() }).collect()
}

fn term(poly: &Poly) -> String {
    let monomial = |(powers, value): (&Vec<u8>, &Rational)| {
        let factors = powers.iter().enumerate().flat_map(|(k, &power)| vec![format!("z{k}"); power.into()]);
        applied("*", [number(value)].into_iter().chain(factors).collect())
    };
    applied("+", poly.terms().map(monomial).collect())
}

/// SMT-LIB's operators take at least two operands.
fn applied(operator: &str, mut operands: Vec<String>) -> String {
    if operands.len() > 1 {
        format!("({operator} {})", operands.join(" "))
    } else {
        operands.pop().unwrap_or_else(|| "0.0".into())
    }
}

fn number(value: &Rational) -> String {
    let (numerator, denominator) = rational::abs(value).into_parts();
    let size =
        if value.is_int() { format!("{numerator}.0") } else { format!("(/ {numerator}.0 {denominator}.0)") };
    if *value < Rational::ZERO { format!("(- {size})") } else { size }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{int, ratio};

    #[test]
    fn a_claim_is_negated_and_its_name_stays_text() {
        let poly = &Poly::variable(0).pow(2).scaled(&ratio(-3, 8)) + &Poly::constant(int(2));
        let name = "θ\")\n(assert false)\\".to_owned();
        let text = script(&[Claim { name, dimension: 1, constraints: vec![Poly::zero()], poly }]);
        let expected = r#"
(set-logic QF_NRA)
(echo "1: \u{3b8}\u{22})\u{a}(assert false)\u{5c}")
(declare-const z0 Real)
(assert (<= (- 1.0) z0 1.0))
(assert (>= 0.0 0.0))
(assert (< (+ 2.0 (* (- (/ 3.0 8.0)) z0 z0)) 0.0))
(check-sat)
(reset)
"#;
        assert_eq!(text.strip_prefix(HEADER), Some(expected));
    }
}
