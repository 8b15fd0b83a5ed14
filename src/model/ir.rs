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
    pub draws: Vec<Draw>,
    pub sensors: Vec<Sensor>,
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

/// The dynamics in one mode. Inputs appear in the drift, and in what guards and periods assign.
#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    pub name: String,
    /// Per state.
    pub drift: Vec<Expr>,
    /// Per Brownian process, its coefficient in each state.
    pub diffusion: Vec<Vec<Expr>>,
    /// One for each Poisson process, then the switches at a rate, then the periods, then the guards.
    pub transitions: Vec<Transition>,
}

/// A change of states or of mode in no time. Guards and periods that are due together fire as one,
/// and then never assign the same state or name different modes. The one exception is a guard that
/// happens to be met at the very instant of a tick: there the guard, which is listed later, prevails.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub trigger: Trigger,
    /// Per state, its value afterwards in the values before and the draws; `None` keeps it.
    pub next: Vec<Option<Expr>>,
    /// The mode afterwards; `None` keeps it.
    pub mode: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Trigger {
    /// Proved non-negative on the domain. Its transition moves states or changes the mode, not both,
    /// and reads no input.
    Rate(Expr),
    /// At the first instant at which it holds. It reads states, internal inputs, parameters and the time.
    Guard(Condition),
    /// At every multiple of this time after 0.
    Period(Rational),
}

/// A random number, drawn afresh at each instant at which it is read.
#[derive(Clone, Debug, PartialEq)]
pub struct Draw {
    pub name: String,
    pub distribution: Distribution,
}

/// The arguments are written like the ends of a [`Bounded`], and proved possible.
#[derive(Clone, Debug, PartialEq)]
pub enum Distribution {
    Normal { mean: Expr, deviation: Expr },
    Uniform { lo: Expr, hi: Expr },
    Exponential { rate: Expr },
    Bernoulli { probability: Expr },
}

/// What the controller reads at each tick. It reads no input, and is the same in every mode.
#[derive(Clone, Debug, PartialEq)]
pub struct Sensor {
    pub name: String,
    pub value: Expr,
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
    /// The controller's period, above 0 and at most the horizon; `None` if it acts at every instant.
    pub sample: Option<Rational>,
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
    /// `hold until[0, limit] goal` inside another temporal operator, counted from the moment at which
    /// it is asked. The operands have no temporal operator. `eventually` holds `true`, and `always`
    /// and `release` are the negations of such a deadline.
    Deadline {
        limit: Rational,
        hold: Box<Formula>,
        goal: Box<Formula>,
    },
}

impl Formula {
    /// Whether it holds a temporal operator.
    pub fn is_temporal(&self) -> bool {
        use Formula::*;
        matches!(self, Always(..) | Eventually(..) | Until(..) | Release(..) | Deadline { .. })
            || self.operands().into_iter().any(Self::is_temporal)
    }

    pub fn operands(&self) -> Vec<&Self> {
        use Formula::*;
        match self {
            Constant(_) | Region(_) => Vec::new(),
            Not(a) | Always(_, a) | Eventually(_, a) => vec![a],
            And(parts) | Or(parts) => parts.iter().collect(),
            Implies(a, b) | Iff(a, b) | Until(_, a, b) | Release(_, a, b) => vec![a, b],
            Deadline { hold, goal, .. } => vec![hold, goal],
        }
    }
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
