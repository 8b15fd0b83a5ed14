//! Exact probabilities, which print rounded down.

use crate::exact::{Rational, int};
use crate::float::numerals::significant;
use crate::proof::{printed, risk_unit};
use std::fmt;
use std::str::FromStr;

/// With a smaller risk than 10 to the minus this, the nines of a probability are hard to count.
const READABLE_NINES: isize = 5;
/// Text with a larger power of ten is refused before it is expanded.
const MAX_EXPONENT: i16 = 1000;

/// An exact number from 0 to 1. `{:#}` writes a long row of nines as 1 less the risk.
///
/// ```
/// let target: shsc::Probability = "99.5%".parse()?;
/// assert_eq!(target.to_string(), "0.995");
///
/// let rare: shsc::Probability = "0.999999999999999999999".parse()?;
/// assert_eq!(rare.risk(), 1e-21);
/// assert_eq!(format!("{rare:#}"), "1 - 1e-21");
/// assert!("99.5".parse::<shsc::Probability>().is_err());
/// # Ok::<(), shsc::ParseProbabilityError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probability(pub(crate) Rational);

impl Probability {
    /// Rounded down to a short decimal, which is what the float prints as.
    pub fn to_f64(&self) -> f64 {
        printed(&self.0).to_f64().value()
    }

    /// 1 less this probability, rounded up to a short decimal. It is 0 only if the probability is 1.
    pub fn risk(&self) -> f64 {
        let risk = Rational::ONE - &self.0;
        let unit = risk_unit(&risk);
        (Rational::from((risk / &unit).ceil()) * unit).to_f64().value()
    }

    /// Whether the risk is easier to read than the probability.
    pub(crate) fn is_near_one(&self) -> bool {
        self.0 != Rational::ONE && Rational::ONE - &self.0 < int(10).pow(-READABLE_NINES)
    }

    pub(crate) fn risk_text(&self) -> String {
        significant(self.risk(), f64::DIGITS as usize)
    }

    /// In full, and not rounded like a bound: for a target.
    pub(crate) fn as_given(&self) -> String {
        let risk = (Rational::ONE - &self.0).to_f64().value();
        match self.is_near_one() {
            true if risk.is_normal() => format!("1 - {}", significant(risk, f64::DIGITS as usize)),
            true => format!("above 1 - {:e}", self.risk()),
            false => self.0.to_f64().value().to_string(),
        }
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if f.alternate() && self.is_near_one() {
            return f.pad(&format!("1 - {:e}", self.risk()));
        }
        f.pad(&self.to_f64().to_string())
    }
}

/// Reads `0.99`, `99%` or `1-1e-9`.
impl FromStr for Probability {
    type Err = ParseProbabilityError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        if let Some(risk) = text.strip_prefix('1').and_then(|rest| rest.trim_start().strip_prefix(['-', '−']))
        {
            return Self::plain(risk.trim_start()).map(|risk| Self(Rational::ONE - risk.0));
        }
        Self::plain(text)
    }
}

impl Probability {
    fn plain(text: &str) -> Result<Self, ParseProbabilityError> {
        let (number, scale) = text.strip_suffix('%').map_or((text, 1), |number| (number.trim_end(), 100));
        let advice = match decimal(number).map(|value| value / int(scale)) {
            Some(value) if (int(0)..=int(1)).contains(&value) => return Ok(Self(value)),
            Some(value) if scale == 1 && (int(0)..=int(100)).contains(&value) => {
                format!("a probability is between 0 and 1; for a percentage write `{text}%`")
            }
            Some(_) => "a probability is between 0 and 1, or between 0% and 100%".into(),
            None if decimal(&number.replace(',', ".")).is_some() => {
                format!("write a decimal point: `{}`", text.replace(',', "."))
            }
            None => {
                "write a decimal such as `0.99`, a percentage such as `99%`, or 1 less a risk, as in `1-1e-9`"
                    .into()
            }
        };
        Err(ParseProbabilityError(advice))
    }
}

fn decimal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent =
        exponent.parse().ok().filter(|exponent| (-MAX_EXPONENT..=MAX_EXPONENT).contains(exponent))?;
    let shift = isize::from(exponent) - fraction.len() as isize;
    let is_plain = whole.trim_start_matches('-').chars().chain(fraction.chars()).all(|c| c.is_ascii_digit());
    let digits = crate::exact::rational::parse(&format!("{whole}{fraction}")).ok().filter(|_| is_plain)?;
    Some(digits * int(10).pow(shift))
}

/// Why some text is not a [`Probability`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseProbabilityError(String);

impl fmt::Display for ParseProbabilityError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ParseProbabilityError {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::ratio;

    #[test]
    fn text_is_read_exactly() {
        for text in ["0.995", ".995", "99.5%", " 99.5 % ", "9.95e-1", "1-5e-3", "1 − 0.5%"] {
            assert_eq!(text.parse(), Ok(Probability(ratio(199, 200))), "{text}");
        }
        for text in [
            "",
            ".",
            "%",
            "101%",
            "1.01",
            "-0.1",
            "0,5",
            "nan",
            "1e999999999",
            "0.-5",
            "0x1",
            "1-",
            "1-2",
            "1--1e-3",
            "1-1-1",
        ] {
            assert!(text.parse::<Probability>().is_err(), "{text}");
        }
    }
}
