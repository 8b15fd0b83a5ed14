//! Witnesses that halve the unit box until Bernstein coefficients settle each part.
//!
//! A polynomial on a box is a convex combination of its Bernstein coefficients there. So p ≥ 0 on the
//! part of a box where all gⱼ ≥ 0 if some gⱼ has only negative coefficients, or if p − Σ λⱼgⱼ has no
//! negative one for some λⱼ ≥ 0.

use crate::exact::packed::common_bits;
use crate::exact::{Bernstein, MAX_COEFFICIENTS, Poly, Rational, rational};
use dashu_base::BitTest;
use dashu_int::IBig;
use serde::{Deserialize, Serialize};
use std::fmt;

pub const MAX_DEPTH: usize = 96;
pub const MAX_NODES: usize = 200_000;
/// In additions of machine words, roughly.
const MAX_WORK: usize = 1 << 31;
/// In machine words, for the boxes that wait their turn.
const MAX_HELD: usize = 1 << 25;
/// What a number costs beside its digits, in words.
const OVERHEAD: usize = 4;

/// A binary tree in preorder, lower halves first. An artifact holds it as one string.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Subdivision(pub Vec<Step>);

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// `s2`: halve the box along this variable.
    Split(usize),
    /// `x1`: this constraint is negative on the whole box.
    Outside(usize),
    /// `+` or `+0*3/8+2*5`: p − Σ λ·g is nowhere negative, for these constraints and multipliers.
    Holds(Vec<(usize, Rational)>),
}

/// Checks that `p` ≥ 0 wherever in [−1, 1]^`dimension` all `constraints` are ≥ 0.
pub fn check(p: &Poly, constraints: &[Poly], dimension: usize, tree: &Subdivision) -> Result<(), String> {
    let too_large = || {
        format!("its polynomial has more than {MAX_COEFFICIENTS} Bernstein coefficients, or too long ones")
    };
    let degrees = common_degrees(p, constraints, dimension);
    let size = Bernstein::size(&degrees).ok_or_else(too_large)?;
    // The conversion holds two copies.
    let fits = |bits: usize| 2 * size * (bits / 64 + OVERHEAD) <= MAX_HELD;
    if !common_bits(p.terms().map(|(_, value)| value)).is_ok_and(fits) {
        return Err("it needs too much memory to replay".into());
    }
    let form = |poly: &Poly| Bernstein::new(poly, dimension).ok_or_else(too_large);
    let constraints = constraints.iter().map(form).collect::<Result<_, _>>()?;
    let root = Part { p: form(p)?.elevated(&degrees), constraints, depth: 0 };
    let mut waiting = vec![(root.words(), root)];
    let mut work = Work(0);
    for (position, step) in tree.0.iter().enumerate() {
        let (words, part) = waiting.pop().ok_or("the subdivision goes on after its last box")?;
        let outcome = match step {
            Step::Split(axis) if *axis >= dimension => Err(format!("there is no variable {axis}")),
            Step::Split(_) if part.depth >= MAX_DEPTH => {
                Err(format!("it is more than {MAX_DEPTH} splits deep"))
            }
            Step::Split(axis) => {
                work.spend(words.saturating_mul(part.p.degrees[*axis] / 2 + 4))?;
                waiting.extend(part.halves(*axis).into_iter().rev().map(|half| (half.words(), half)));
                let held: usize = waiting.iter().map(|(words, _)| words).sum();
                if held > MAX_HELD { Err("it needs too much memory to replay".into()) } else { Ok(()) }
            }
            Step::Outside(constraint) => part.is_outside(*constraint, &mut work),
            Step::Holds(multipliers) => part.holds(multipliers, &mut work),
        };
        outcome.map_err(|reason| format!("step {position} of the subdivision fails: {reason}"))?;
    }
    if waiting.is_empty() { Ok(()) } else { Err("the subdivision leaves a box unsettled".into()) }
}

/// The degrees in which all Bernstein coefficients are taken: per variable, the highest of any polynomial.
pub fn common_degrees(p: &Poly, constraints: &[Poly], dimension: usize) -> Vec<usize> {
    (0..dimension)
        .map(|k| constraints.iter().map(|g| g.degree_in(k)).fold(p.degree_in(k), usize::max))
        .collect()
}

struct Work(usize);

impl Work {
    fn spend(&mut self, amount: usize) -> Result<(), String> {
        self.0 = self.0.saturating_add(amount);
        if self.0 > MAX_WORK { Err("the subdivision is too large to replay".into()) } else { Ok(()) }
    }
}

/// The polynomials on one box. Constraints stay in their own lower degrees until a leaf needs them.
struct Part {
    p: Bernstein,
    constraints: Vec<Bernstein>,
    depth: usize,
}

impl Part {
    fn words(&self) -> usize {
        let words = |form: &Bernstein| form.numerators.len() * (form.bits() / 64 + OVERHEAD);
        self.constraints.iter().map(words).sum::<usize>() + words(&self.p)
    }

    fn halves(self, axis: usize) -> [Self; 2] {
        let mut halves =
            self.p.halves(axis).map(|p| Self { p, constraints: Vec::new(), depth: self.depth + 1 });
        for constraint in self.constraints {
            halves
                .iter_mut()
                .zip(constraint.halves(axis))
                .for_each(|(half, form)| half.constraints.push(form));
        }
        halves
    }

    /// In the common degrees. This also pays for combining it with p by a number of `extra_bits`.
    fn constraint(&self, index: usize, extra_bits: usize, work: &mut Work) -> Result<Bernstein, String> {
        let g = self.constraints.get(index).ok_or_else(|| format!("there is no constraint {index}"))?;
        let (size, words) =
            (self.p.numerators.len(), (self.p.bits() + g.bits() + extra_bits) / 64 + OVERHEAD);
        if size.saturating_mul(words) > MAX_HELD {
            return Err("it needs too much memory to replay".into());
        }
        work.spend((size * words).saturating_mul(words + g.degrees.iter().sum::<usize>()))?;
        Ok(g.clone().elevated(&self.p.degrees))
    }

    fn is_outside(&self, index: usize, work: &mut Work) -> Result<(), String> {
        let negative = self.constraint(index, 0, work)?.numerators.iter().all(|value| *value < IBig::ZERO);
        if negative { Ok(()) } else { Err(format!("constraint {index} may hold on its box")) }
    }

    fn holds(mut self, multipliers: &[(usize, Rational)], work: &mut Work) -> Result<(), String> {
        for (index, multiplier) in multipliers {
            if *multiplier < Rational::ZERO {
                return Err("a multiplier is negative".into());
            }
            let bits = multiplier.numerator().bit_len() + multiplier.denominator().bit_len();
            let (g, p) = (self.constraint(*index, bits, work)?, &mut self.p);
            // p − λg, over the product of the three denominators.
            let (p_factor, g_factor) =
                (&g.denominator * multiplier.denominator(), multiplier.numerator() * &p.denominator);
            for (value, subtracted) in p.numerators.iter_mut().zip(g.numerators) {
                *value = &*value * &p_factor - subtracted * &g_factor;
            }
            p.denominator *= p_factor;
        }
        let holds = self.p.numerators.iter().all(|value| *value >= IBig::ZERO);
        if holds { Ok(()) } else { Err("a Bernstein coefficient is negative".into()) }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Split(axis) => write!(out, "s{axis}"),
            Self::Outside(constraint) => write!(out, "x{constraint}"),
            Self::Holds(multipliers) if multipliers.is_empty() => write!(out, "+"),
            Self::Holds(multipliers) => multipliers.iter().try_for_each(|(g, by)| write!(out, "+{g}*{by}")),
        }
    }
}

impl From<Subdivision> for String {
    fn from(tree: Subdivision) -> Self {
        tree.0.iter().map(Step::to_string).collect::<Vec<_>>().join(" ")
    }
}

impl TryFrom<String> for Subdivision {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text.split_whitespace().count() > MAX_NODES {
            return Err(format!("a subdivision has more than {MAX_NODES} steps"));
        }
        let multiplier = |text: &str| {
            let (constraint, value) = text.split_once('*')?;
            Some((constraint.parse().ok()?, rational::parse(value).ok()?))
        };
        let step = |word: &str| match word.split_at_checked(1)? {
            ("s", axis) => axis.parse().ok().map(Step::Split),
            ("x", constraint) => constraint.parse().ok().map(Step::Outside),
            ("+", rest) => rest.split_terminator('+').map(multiplier).collect::<Option<_>>().map(Step::Holds),
            _ => None,
        };
        let read =
            |word: &str| step(word).ok_or_else(|| format!("`{word:.40}` is not a step of a subdivision"));
        text.split_whitespace().map(read).collect::<Result<_, _>>().map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{int, ratio};

    fn verdict(p: &Poly, constraints: &[Poly], tree: &str) -> Result<(), String> {
        let parsed = Subdivision::try_from(tree.to_owned())?;
        assert_eq!(String::from(parsed.clone()), tree.trim());
        check(p, constraints, 2, &parsed)
    }

    fn rejects(p: &Poly, constraints: &[Poly], tree: &str, reason: &str) {
        let message = verdict(p, constraints, tree).unwrap_err();
        assert!(message.contains(reason), "{tree:.40}: {message}");
    }

    fn tiny() -> Poly {
        Poly::constant(int(10).pow(-30))
    }

    #[test]
    fn a_square_needs_a_split_at_its_root_and_has_nothing_to_spare() {
        let square = Poly::affine(1, &int(1), ratio(-1, 2)).pow(2);
        assert_eq!(verdict(&square, &[], "s1 + s1 + +"), Ok(()));
        rejects(
            &square,
            &[],
            "s1 + +",
            "step 2 of the subdivision fails: a Bernstein coefficient is negative",
        );
        rejects(&(&square - &tiny()), &[], "s1 + s1 + +", "coefficient is negative");
    }

    #[test]
    fn multipliers_prove_what_holds_only_on_a_curve() {
        let parabola = &Poly::variable(1) - &Poly::variable(0).pow(2).scaled(&ratio(1, 3));
        let curve = [parabola.clone(), -&parabola];
        assert_eq!(verdict(&Poly::variable(1), &curve, "s0 +0*1 +0*3/2+1*1/2"), Ok(()));
        rejects(&(&Poly::variable(1) - &tiny()), &curve, "s0 +0*1 +0*1", "coefficient is negative");
        rejects(&-&parabola, &curve[..1], "+0*-1", "a multiplier is negative");
    }

    #[test]
    fn a_box_that_touches_the_set_is_not_outside() {
        let p = Poly::affine(0, &int(1), int(0));
        assert_eq!(verdict(&p, &[&p - &tiny()], "s0 x0 +"), Ok(()));
        rejects(&p, std::slice::from_ref(&p), "s0 x0 +", "constraint 0 may hold");
    }

    #[test]
    fn malformed_trees_are_refused_by_name() {
        let one = Poly::constant(int(1));
        for (tree, reason) in [
            ("", "leaves a box unsettled"),
            ("s0 +", "leaves a box unsettled"),
            ("+ +", "after its last box"),
            ("s2 + +", "no variable 2"),
            ("x0", "no constraint 0"),
            ("+3*1", "no constraint 3"),
            ("θ", "`θ` is not a step"),
            ("+0*1/0", "is not a step"),
            (&"s0 ".repeat(MAX_DEPTH + 1), "splits deep"),
            (&"+ ".repeat(MAX_NODES + 1), "more than 200000 steps"),
        ] {
            rejects(&one, &[], tree, reason);
        }
        let long = Poly::from_terms([(vec![12; 4], int(10).pow(-9000))]);
        assert!(check(&long, &[], 4, &Subdivision(Vec::new())).unwrap_err().contains("too long"));
        let huge = Poly::from_terms([(vec![9; 6], int(1))]);
        assert!(
            check(&huge, &[], 6, &Subdivision(Vec::new())).unwrap_err().contains("Bernstein coefficients")
        );
    }
}
