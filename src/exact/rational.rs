//! Rational numbers: construction, directed rounding and their text form.

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};

pub type Rational = dashu_ratio::RBig;

/// The longest number that an artifact may hold, in characters.
const MAX_TEXT: usize = 4000;

pub fn int(value: i64) -> Rational {
    Rational::from(value)
}

pub fn ratio(numerator: i64, denominator: u64) -> Rational {
    Rational::from_parts(numerator.into(), denominator.into())
}

pub fn abs(value: &Rational) -> Rational {
    if *value < Rational::ZERO { -value } else { value.clone() }
}

/// 2 to the power `exponent`.
pub fn power_of_two(exponent: i64) -> Rational {
    let magnitude = UBig::ONE << exponent.unsigned_abs() as usize;
    if exponent >= 0 { magnitude.into() } else { Rational::from_parts(IBig::ONE, magnitude) }
}

/// An `e` with 2^(e−1) < |value| < 2^(e+1), for a value other than 0.
pub fn magnitude(value: &Rational) -> i64 {
    abs(value).numerator().bit_len() as i64 - value.denominator().bit_len() as i64
}

/// Rounds down to about `bits` significant bits. Numbers that are already short stay as they are.
pub fn round_down(value: &Rational, bits: usize) -> Rational {
    if value.denominator().bit_len() <= bits {
        return value.clone();
    }
    let unit = power_of_two(magnitude(value) - bits as i64);
    Rational::from((value / &unit).floor()) * unit
}

pub fn round_up(value: &Rational, bits: usize) -> Rational {
    -round_down(&-value, bits)
}

/// Reads `-3/8` or `12`.
pub fn parse(text: &str) -> Result<Rational, String> {
    if text.len() > MAX_TEXT {
        return Err(format!("a number has {} characters; the limit is {MAX_TEXT}", text.len()));
    }
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    match (numerator.parse::<IBig>(), denominator.parse::<UBig>()) {
        (Ok(numerator), Ok(denominator)) if denominator != UBig::ZERO => {
            Ok(Rational::from_parts(numerator, denominator))
        }
        _ => Err(format!("{text:?} is not an exact number such as \"-3/8\"")),
    }
}

/// Serde adapter that writes a rational as a string.
pub mod text {
    use super::Rational;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(value: &Rational, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(value)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Rational, D::Error> {
        super::parse(&String::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

/// Serde adapter that writes a list of rationals as strings.
pub mod texts {
    use super::Rational;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(values: &[Rational], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(values.iter().map(ToString::to_string))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Rational>, D::Error> {
        let texts = Vec::<String>::deserialize(deserializer)?;
        texts.iter().map(|text| super::parse(text).map_err(D::Error::custom)).collect()
    }
}
