//! The word that sets one controller's names apart from another's.

use super::{Language, print};
use std::fmt;
use std::str::FromStr;

const DEFAULT: &str = "controller";
/// A type's name may be none of these, in any of the languages or in C's standard headers.
const RESERVED: [&str; 16] = [
    "Self",
    "None",
    "True",
    "False",
    "Ok",
    "Err",
    "Result",
    "Default",
    "Outcome",
    "Timing",
    "StepError",
    "Sequence",
    "ValueError",
    "RuntimeWarning",
    "Clone",
    "Copy",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Prefix(String);

#[derive(Clone, Debug, PartialEq)]
pub enum BadPrefix {
    Spelling,
    Reserved(String),
}

impl fmt::Display for BadPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Spelling => write!(
                f,
                "a prefix is words of small ASCII letters and digits, joined by `_` and starting with a letter, \
                 such as `cart_pole`"
            ),
            Self::Reserved(name) => write!(f, "the prefix would name a type `{name}`, which is taken"),
        }
    }
}

impl std::error::Error for BadPrefix {}

impl Default for Prefix {
    fn default() -> Self {
        Self(DEFAULT.into())
    }
}

impl FromStr for Prefix {
    type Err = BadPrefix;

    fn from_str(text: &str) -> Result<Self, BadPrefix> {
        let is_word =
            |word: &str| !word.is_empty() && word.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9'));
        if !text.starts_with(|c: char| c.is_ascii_lowercase()) || !text.split('_').all(is_word) {
            return Err(BadPrefix::Spelling);
        }
        let prefix = Self(text.into());
        match prefix.type_name() {
            name if RESERVED.contains(&name.as_str()) => Err(BadPrefix::Reserved(name)),
            _ => Ok(prefix),
        }
    }
}

impl Prefix {
    fn type_name(&self) -> String {
        self.0.split('_').map(|word| word[..1].to_ascii_uppercase() + &word[1..]).collect()
    }

    /// C's public names take the prefix. Rust and Python have modules, so there it only names the type.
    pub(super) fn frame(&self, frame: String, language: Language) -> String {
        let name = self.type_name();
        match language {
            _ if self.0 == DEFAULT => frame,
            Language::C => print::renamed(&frame, |word| {
                let (small, capital) = (word.strip_prefix("controller_"), word.strip_prefix("CONTROLLER_"));
                let small = small.map(|rest| format!("{}_{rest}", self.0));
                let capital = capital.map(|rest| format!("{}_{rest}", self.0.to_ascii_uppercase()));
                small.or(capital).or((word == "Controller").then(|| name.clone()))
            }),
            Language::Rust => {
                format!("{frame}\n/// The controller for one run.\npub type {name} = Controller;\n")
            }
            Language::Python => format!("{frame}\n\n{name} = Controller\n"),
        }
    }

    /// C's private names take it too, so that one file can include two controllers whole.
    pub(super) fn private(&self, code: String, names: &[&str], language: Language) -> String {
        if self.0 == DEFAULT || language != Language::C {
            return code;
        }
        let rename = |word: &str| names.contains(&word).then(|| format!("{}_{word}", self.0));
        let line = |line: &str| {
            let (code, comment) = line.split_at(line.find("//").unwrap_or(line.len()));
            print::renamed(code, rename) + comment
        };
        code.split_inclusive('\n').map(line).collect()
    }
}
