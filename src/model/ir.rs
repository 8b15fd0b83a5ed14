//! A checked model. Names are resolved, and `const`, `fn`, `let`, `output` and `formula` inlined.

use crate::diagnostics::Span;
use crate::exact::{Expr, Rational};

#[derive(Clone, Debug)]
pub struct Model {
    pub subsystems: Vec<Subsystem>,
    /// In declaration order. A model without a `network` has one single instance.
    pub families: Vec<Family>,
    pub regions: Vec<Region>,
    pub spec: Spec,
}

#[derive(Clone, Debug)]
pub struct Subsystem {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<String>,
    pub states: Vec<Bounded>,
    pub inputs: Vec<Input>,
    pub disturbances: Vec<Bounded>,
    pub internals: Vec<String>,
    pub brownians: Vec<String>,
    pub poissons: Vec<String>,
    /// Never empty: a subsystem that declares no mode has one, with an empty name.
    pub modes: Vec<Mode>,
    /// The modes that a run may start in.
    pub initial_modes: Vec<usize>,
}

/// A variable and its range. The ends hold numbers, π, functions of those, and parameters.
#[derive(Clone, Debug)]
pub struct Bounded {
    pub name: String,
    pub span: Span,
    pub lo: Expr,
    pub hi: Expr,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub span: Span,
    pub values: InputValues,
}

/// Written like the ends of a [`Bounded`].
#[derive(Clone, Debug)]
pub enum InputValues {
    Range { lo: Expr, hi: Expr },
    Finite(Vec<Expr>),
}

/// The dynamics in one mode. Inputs appear in the drift only.
#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    pub name: String,
    /// Per state.
    pub drift: Vec<Expr>,
    /// Per Brownian process, its coefficient in each state.
    pub diffusion: Vec<Vec<Expr>>,
    /// Per Poisson process.
    pub jumps: Vec<Jump>,
    /// The target mode and the rate, which is proved non-negative on the domain.
    pub switches: Vec<(usize, Expr)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Jump {
    /// Proved non-negative on the domain.
    pub rate: Expr,
    /// What one event adds to each state.
    pub shift: Vec<Expr>,
}

/// Instances of one subsystem, with the indices `first..first + count`. A single instance has index 0.
#[derive(Clone, Debug)]
pub struct Family {
    /// Empty for the one instance of a model without a `network`.
    pub name: String,
    pub span: Span,
    pub subsystem: usize,
    pub indexed: bool,
    pub first: i64,
    pub count: u64,
    /// Per parameter, in `Var::Index(0)`.
    pub arguments: Vec<Expr>,
    /// Per internal input, the wires that feed it: exactly one for each instance.
    pub wires: Vec<Vec<Wire>>,
}

impl Family {
    pub fn indices(&self) -> std::ops::Range<i64> {
        self.first..self.first + self.count as i64
    }
}

/// One `connect` line.
#[derive(Clone, Debug)]
pub struct Wire {
    pub span: Span,
    /// The indices of the instances that it feeds.
    pub targets: std::ops::Range<i64>,
    /// In `Var::Index(0)`, the index of the instance that is fed, and `Node::Member`s, all in range.
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Region {
    pub name: String,
    pub span: Span,
    pub condition: Condition,
}

/// A set of states, with the regions that it names inlined.
///
/// Outside a `Count`, states are `Node::Member`s with a number as the index, or under a `Node::Sum`.
/// Inside one, the counted instance has `Var::State`, `Var::Parameter` and `Var::Index(0)` as well.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Condition {
    /// `value > 0` if strict, otherwise `value ≥ 0`.
    Positive {
        value: Expr,
        strict: bool,
    },
    Not(Box<Condition>),
    /// True if empty.
    And(Vec<Condition>),
    /// False if empty.
    Or(Vec<Condition>),
    /// At least `at_least` instances meet `each`: 1 for `any`, the family's size for `all`.
    Count {
        family: usize,
        at_least: u64,
        each: Box<Condition>,
    },
}

#[derive(Clone, Debug)]
pub struct Spec {
    pub span: Span,
    pub starts: Vec<Start>,
    pub requirement: Requirement,
    pub requirement_span: Span,
    /// Above 0; `None` for `horizon inf`.
    pub horizon: Option<Rational>,
    pub horizon_span: Span,
    pub target: Option<Rational>,
    pub on_exit: OnExit,
}

#[derive(Clone, Debug)]
pub struct Start {
    pub region: usize,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnExit {
    Fail,
    Stop,
}

#[derive(Clone, Debug)]
pub enum Requirement {
    Formula(Formula),
    Automaton(Automaton),
}

/// LTL on finite, non-empty traces. Only outermost temporal operators have windows.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Formula {
    Constant(bool),
    /// An index into `Model::regions`.
    Region(usize),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Always(Option<Window>, Box<Formula>),
    Eventually(Option<Window>, Box<Formula>),
    Until(Option<Window>, Box<Formula>, Box<Formula>),
    Release(Option<Window>, Box<Formula>, Box<Formula>),
}

/// Absolute times with 0 ≤ start ≤ end ≤ horizon.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Window {
    pub start: Rational,
    pub end: Rational,
}

#[derive(Clone, Debug)]
pub struct Automaton {
    pub name: String,
    pub states: Vec<String>,
    pub initial: usize,
    pub accepting: Vec<bool>,
    pub edges: Vec<AutomatonEdge>,
}

#[derive(Clone, Debug)]
pub struct AutomatonEdge {
    pub span: Span,
    pub from: usize,
    pub to: usize,
    /// Has no temporal operator.
    pub guard: Formula,
}
