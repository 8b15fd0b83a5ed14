//! The few statements that exported code is made of, and the words in which its languages differ.

use super::Language;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Real,
    Index,
    Truth,
    Reals,
    /// Reals that the function writes.
    Outputs,
    Modes,
}

/// Expressions are text, which arithmetic spells alike in every language.
#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// Any text: printing makes it harmless.
    Comment(String),
    Constant(String, Type, String),
    Variable(String, Type, String),
    Assign(String, String),
    Increase(String, String),
    Call(String),
    If(String, Vec<Statement>),
    /// `i` runs over the range.
    Rows(std::ops::Range<usize>, Vec<Statement>),
    While(String, Vec<Statement>),
    Return(Option<String>),
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub comment: String,
    pub parameters: Vec<(&'static str, Type)>,
    pub body: Vec<Statement>,
    pub result: Option<(Type, String)>,
    /// Constant arrays that stand before it.
    pub tables: Vec<(String, Vec<f64>)>,
}

impl Function {
    pub fn new(
        name: &str,
        comment: &str,
        parameters: Vec<(&'static str, Type)>,
        body: Vec<Statement>,
    ) -> Self {
        Self {
            name: name.into(),
            comment: comment.into(),
            parameters,
            body,
            result: None,
            tables: Vec::new(),
        }
    }

    pub fn giving(self, of: Type, value: impl ToString) -> Self {
        Self { result: Some((of, value.to_string())), ..self }
    }
}

/// A prefix such as `x0` keeps names apart, and clear of every keyword, whatever is dropped here.
pub fn identifier(prefix: &str, number: usize, name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut text =
        words.fold(format!("{prefix}{number}"), |text, word| text + "_" + &word.to_ascii_lowercase());
    text.truncate(30);
    text
}

/// The shortest text that reads back as this float.
pub fn number(value: f64) -> String {
    // No language has a literal for infinity. Only a threshold or a limit gets this far with such a
    // value, and the largest double serves as well.
    format!("{:?}", value.clamp(f64::MIN, f64::MAX) + 0.0)
}

/// `start + stride*i`, without the parts that do nothing.
pub fn offset(start: usize, stride: usize, row: &str) -> String {
    match (start, stride) {
        (_, 0) => start.to_string(),
        (0, 1) => row.to_owned(),
        (0, _) => format!("{stride} * {row}"),
        _ => format!("{} + {start}", offset(0, stride, row)),
    }
}

impl Language {
    pub(super) fn and(self) -> &'static str {
        if self == Self::Python { " and " } else { " && " }
    }

    pub(super) fn or(self) -> &'static str {
        if self == Self::Python { " or " } else { " || " }
    }

    pub(super) fn not(self) -> &'static str {
        if self == Self::Python { "not " } else { "!" }
    }

    pub(super) fn truth(self, value: bool) -> &'static str {
        match (self, value) {
            (Self::Python, true) => "True",
            (Self::Python, false) => "False",
            (_, true) => "true",
            (_, false) => "false",
        }
    }

    pub(super) fn real(self, index: &str) -> String {
        match self {
            Self::C => format!("(double){index}"),
            Self::Rust => format!("real({index})"),
            Self::Python => index.to_owned(),
        }
    }

    pub(super) fn slice(self, table: &str) -> String {
        format!("{}{table}", if self == Self::Rust { "&" } else { "" })
    }

    pub(super) fn mode(self, position: &str) -> String {
        format!("{}modes[{position}]", if self == Self::C { "(size_t)" } else { "" })
    }

    pub(super) fn comment_mark(self) -> &'static str {
        if self == Self::Python { "#" } else { "//" }
    }

    /// What separates two functions.
    pub(super) fn gap(self) -> &'static str {
        if self == Self::Python { "\n\n" } else { "\n" }
    }

    pub(super) fn type_name(self, of: Type) -> &'static str {
        let [c, rust, python] = match of {
            Type::Real => ["double ", "f64", "float"],
            Type::Index => ["size_t ", "usize", "int"],
            Type::Truth => ["bool ", "bool", "bool"],
            Type::Reals => ["const double *", "&[f64]", "Sequence[float]"],
            Type::Outputs => ["double *", "&mut [f64]", "list[float]"],
            Type::Modes => ["const int *", "&[usize]", "Sequence[int]"],
        };
        match self {
            Self::C => c,
            Self::Rust => rust,
            Self::Python => python,
        }
    }
}
