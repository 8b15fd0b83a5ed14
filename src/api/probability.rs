//! Exact probabilities, which print rounded down.

use crate::exact::{Rational, int};
use crate::proof::printed_unit;
use std::fmt;
use std::str::FromStr;

/// An exact number from 0 to 1.
///
/// ```
/// let target: shsc::Probability = "99.5%".parse()?;
/// assert_eq!(target.to_string(), "0.995");
/// assert!("99.5".parse::<shsc::Probability>().is_err());
/// # Ok::<(), shsc::ParseProbabilityError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probability(pub(crate) Rational);

impl Probability {
    /// Rounded down to a short decimal, which is what the float prints as.
    pub fn to_f64(&self) -> f64 {
        let unit = printed_unit(&self.0);
        (Rational::from((&self.0 / &unit).floor()) * unit).to_f64().value()
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.to_f64().to_string())
    }
}

/// Reads `0.99` or `99%`.
impl FromStr for Probability {
    type Err = ParseProbabilityError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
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
            None => "write a decimal such as `0.99`, or a percentage such as `99%`".into(),
        };
        Err(ParseProbabilityError(advice))
    }
}

fn decimal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let shift = isize::from(exponent.parse::<i8>().ok()?) - fraction.len() as isize;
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
        for text in ["0.995", ".995", "99.5%", " 99.5 % ", "9.95e-1"] {
            assert_eq!(text.parse(), Ok(Probability(ratio(199, 200))), "{text}");
        }
        for text in ["", ".", "%", "101%", "1.01", "-0.1", "0,5", "nan", "1e999999999", "0.-5", "0x1"] {
            assert!(text.parse::<Probability>().is_err(), "{text}");
        }
    }
}
