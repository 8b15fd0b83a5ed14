//! The values that a sweep goes through.

use std::fmt;
use std::str::FromStr;

/// Every row is a build, so a longer list is a mistake.
const MAX_VALUES: usize = 1000;

/// What a [`sweep`](crate::sweep) tries. It is read from `V1,V2,...` or `A..B`.
///
/// ```
/// use shsc::Values;
/// assert_eq!("0.1, max(a, b)".parse(), Ok(Values::List(vec!["0.1".into(), "max(a, b)".into()])));
/// assert_eq!("2..1/4".parse(), Ok(Values::Range(2.0, 0.25)));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Each of these, written as in a model.
    List(Vec<String>),
    /// From the first toward the second, as far as a proof meets the target.
    Range(f64, f64),
}

impl Values {
    pub(super) fn validate(&self) -> Result<(), ParseValuesError> {
        match self {
            Self::List(values) if values.len() > MAX_VALUES => Err(ParseValuesError::TooMany),
            Self::List(values) if values.is_empty() || values.iter().any(|value| value.trim().is_empty()) => {
                Err(ParseValuesError::Missing)
            }
            Self::Range(from, to) if !(to - from).is_finite() => Err(ParseValuesError::End),
            Self::Range(from, to) if from == to => Err(ParseValuesError::EqualEnds),
            _ => Ok(()),
        }
    }
}

impl FromStr for Values {
    type Err = ParseValuesError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let values = match split(text, "..")[..] {
            [_] => Self::List(split(text, ",").into_iter().map(|value| value.trim().into()).collect()),
            [from, to] => {
                let (from, to) = number(from).zip(number(to)).ok_or(ParseValuesError::End)?;
                Self::Range(from, to)
            }
            _ => return Err(ParseValuesError::End),
        };
        values.validate().map(|()| values)
    }
}

/// Splits outside brackets only, so that a value may be a call or an array.
fn split<'a>(text: &'a str, mark: &str) -> Vec<&'a str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, letter) in text.char_indices() {
        match letter {
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            _ if depth == 0 && at >= start && text[at..].starts_with(mark) => {
                parts.push(&text[start..at]);
                start = at + mark.len();
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

/// The value of a decimal, a fraction of two, or a percentage.
pub(super) fn number(text: &str) -> Option<f64> {
    let plain = |text: &str| text.trim().replace('_', "").parse::<f64>().ok();
    let value = match (text.trim().strip_suffix('%'), text.split_once('/')) {
        (Some(percent), _) => plain(percent)? / 100.0,
        (None, Some((above, below))) => plain(above)? / plain(below)?,
        (None, None) => plain(text)?,
    };
    value.is_finite().then_some(value)
}

/// Why some text is not [`Values`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParseValuesError {
    /// The list is empty, or has a gap.
    Missing,
    /// The list is too long.
    TooMany,
    /// An end of the range is not a number.
    End,
    /// The range ends where it begins.
    EqualEnds,
}

impl fmt::Display for ParseValuesError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Missing => write!(f, "a value is missing; write a list such as `0.1,0.2,0.5`"),
            Self::TooMany => write!(f, "a sweep takes at most {MAX_VALUES} values"),
            Self::End => write!(f, "a range is two plain numbers, as in `0.1..2`"),
            Self::EqualEnds => write!(f, "the two ends of the range are equal"),
        }
    }
}

impl std::error::Error for ParseValuesError {}
