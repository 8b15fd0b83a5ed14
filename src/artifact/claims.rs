//! The results that an artifact states, held to what its proof gives.

use super::rejected;
use crate::diagnostics::Diagnostic;
use crate::exact::{Rational, int, rational};
use crate::proof::{Certified, Verdict};
use serde::{Deserialize, Serialize};

/// A result as the artifact states it. Only a [`Verdict`] vouches for one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub from: String,
    pub probability: f64,
    /// Format 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub risk: Option<f64>,
}

impl Claim {
    pub fn new(result: &Certified) -> Self {
        let [probability, risk] = [result.probability(), result.risk()].map(|exact| exact.to_f64().value());
        Self { from: result.from().into(), probability, risk: Some(risk) }
    }
}

pub fn check(claims: &[Claim], verdict: &Verdict) -> Result<(), Diagnostic> {
    if !claims.iter().map(|claim| claim.from.as_str()).eq(verdict.results().iter().map(Certified::from)) {
        return Err(rejected("the results do not list the model's start regions, in order"));
    }
    for (claim, result) in claims.iter().zip(verdict.results()) {
        let proves = |what: &str, proved: &Rational, claimed: f64| {
            let (from, proved) = (&claim.from, proved.to_f64().value());
            let lost = match result.shares() {
                [(task, share)] if share.is_one() => format!(": all is lost in {task}"),
                _ => String::new(),
            };
            rejected(format!(
                "the start obligation of `{from}` proves the {what} {proved:?}, not {claimed:?}{lost}"
            ))
        };
        if !lies_between(claim.probability, &Rational::ZERO, result.probability()) {
            return Err(proves("probability", result.probability(), claim.probability));
        }
        if let Some(risk) = claim.risk.filter(|risk| !lies_between(*risk, result.risk(), &Rational::ONE)) {
            return Err(proves("risk", result.risk(), risk));
        }
    }
    Ok(())
}

/// Judges the shortest decimal that reads back as this float, which is what the file shows.
fn lies_between(value: f64, least: &Rational, most: &Rational) -> bool {
    let text = value.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    rational::parse(&format!("{whole}{fraction}"))
        .is_ok_and(|digits| (least..=most).contains(&&(digits / int(10).pow(fraction.len() as isize))))
}
