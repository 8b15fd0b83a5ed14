//! The limits on a model, and the measures that they apply to. `docs/limits.md` lists them.

use dashu_base::BitTest;

use super::{Condition, Formula};
use crate::exact::{Expr, Func, Node, Rational};

pub const MAX_FILES: usize = 200;
/// In the numerator or the denominator of any number.
pub const MAX_DIGITS: usize = 1000;
pub const MAX_DEGREE: usize = 64;
/// Operations in one expression, region or requirement, once its names are expanded.
pub const MAX_SIZE: usize = 50_000;
pub const MAX_DEPTH: usize = 256;
/// Steps of expansion in the whole model.
pub const MAX_WORK: usize = 5_000_000;
/// Definitions and operators that wait for one another's values.
pub const MAX_RECURSION: usize = 2000;
pub const MAX_FAMILY: u64 = 1_000_000_000;
/// States, modes or any other kind of declaration in one subsystem.
pub const MAX_DECLARATIONS: usize = 100;
/// In one vector or matrix.
pub const MAX_ELEMENTS: usize = 10_000;
/// Instances that look up an array by their index.
pub const MAX_TABLE: i64 = 1000;
/// Of one period, up to the horizon.
pub const MAX_TICKS: i64 = 10_000_000;
/// Values of a finite input.
pub const MAX_CHOICES: usize = 1000;
pub const MAX_DIAGNOSTICS: usize = 100;

fn bits(value: &Rational) -> usize {
    value.numerator().bit_len().max(value.denominator().bit_len())
}

/// Whether `value` to the power `exponent` can be within [`MAX_DIGITS`].
pub fn power_fits(value: &Rational, exponent: usize) -> bool {
    bits(value).saturating_sub(1).saturating_mul(exponent) <= MAX_DIGITS * 3322 / 1000
}

#[derive(Clone, Copy, Default)]
pub struct Measure {
    pub size: usize,
    pub depth: usize,
    /// The highest degree of any part. Parameters and π count, since they become numbers later.
    pub degree: usize,
    pub has_long_number: bool,
}

impl Measure {
    pub fn over(parts: impl IntoIterator<Item = Measure>) -> Self {
        parts.into_iter().fold(Self { size: 1, depth: 1, ..Self::default() }, |whole, part| Self {
            size: whole.size + part.size,
            depth: whole.depth.max(part.depth + 1),
            degree: whole.degree.max(part.degree),
            has_long_number: whole.has_long_number || part.has_long_number,
        })
    }

    pub fn of(expr: &Expr) -> Self {
        Self::with_own_degree(expr).0
    }

    fn with_own_degree(expr: &Expr) -> (Self, usize) {
        let parts: Vec<_> = expr.children().into_iter().map(Self::with_own_degree).collect();
        let mut whole = Self::over(parts.iter().map(|part| part.0));
        let degrees = parts.iter().map(|part| part.1);
        let own = match expr.node() {
            Node::Number(value) => {
                whole.size += bits(value) / 64;
                whole.has_long_number = !power_fits(value, 1);
                0
            }
            Node::Mul(_) => degrees.fold(0, usize::saturating_add),
            Node::Pow(_, exponent) => parts[0].1.saturating_mul(*exponent as usize),
            Node::Call(Func::Sin | Func::Cos | Func::Tanh | Func::Atan | Func::Log, _) => 1,
            _ => degrees.fold(1, usize::max),
        };
        whole.degree = whole.degree.max(own);
        (whole, own)
    }

    pub fn of_condition(condition: &Condition) -> Self {
        match condition {
            Condition::Positive { value, .. } => Self::over([Self::of(value)]),
            Condition::Not(inner) | Condition::Count { each: inner, .. } => {
                Self::over([Self::of_condition(inner)])
            }
            Condition::And(parts) | Condition::Or(parts) => Self::over(parts.iter().map(Self::of_condition)),
        }
    }

    pub fn of_formula(formula: &Formula) -> Self {
        Self::over(formula.operands().into_iter().map(Self::of_formula))
    }
}
