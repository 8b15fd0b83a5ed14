//! The syntax tree. Comments are not in it: [`tokens`](super::tokens) gives them with their spans.

use crate::diagnostics::Span;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct File {
    pub items: Vec<Spanned<Item>>,
}

/// A statement with its whole extent, from the keyword to the `;` or `}`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spanned<T> {
    pub node: T,
    pub span: Span,
}

/// `text` is normalised, so that look-alike letters and ligatures spell the same name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Item {
    Import(Import),
    Const(Definition),
    Time(Name),
    Function(Function),
    Formula(Function),
    Region(Definition),
    Subsystem(Subsystem),
    Network(Vec<Spanned<NetworkMember>>),
    Automaton(Automaton),
    Spec(Vec<Spanned<Clause>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Import {
    /// `import std.rooms;`
    Library(Vec<Name>),
    /// `import "plant.shs";`, without the quotes.
    File(Spanned<String>),
}

/// `name = value`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Definition {
    pub name: Name,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Function {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameter {
    pub name: Name,
    pub default: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subsystem {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub members: Vec<Spanned<Member>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Member {
    State(Variables),
    Input(Variables),
    Disturbance(Variables),
    Internal(Vec<Declarator>),
    Brownian(Vec<Declarator>),
    Poisson {
        names: Vec<Declarator>,
        rate: Expr,
    },
    Random {
        names: Vec<Declarator>,
        distribution: Expr,
    },
    Sensor(Definition),
    Output(Definition),
    Let(Definition),
    /// `d(name) = value`
    Equation(Assignment),
    /// `next(name) = value`
    Next(Assignment),
    Event(Event),
    /// Its members are `Let`s, `Equation`s and `Event`s.
    Mode {
        name: Name,
        members: Vec<Spanned<Member>>,
    },
    Rate {
        from: Name,
        to: Name,
        rate: Expr,
    },
    InitialMode(Vec<Name>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Event {
    /// Whether the trigger is the period of an `every`, and not the guard of a `when`.
    pub is_periodic: bool,
    pub trigger: Expr,
    pub mode: Option<Name>,
    /// `Next`s and `Let`s.
    pub members: Vec<Spanned<Member>>,
}

/// `x`, or an array such as `x[3]`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Declarator {
    pub name: Name,
    pub sizes: Vec<Expr>,
}

/// A value for a variable, or for the elements of it that the selectors pick.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Assignment {
    pub name: Name,
    pub selectors: Vec<Selector>,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variables {
    pub names: Vec<Declarator>,
    pub domain: Option<Domain>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Domain {
    Interval(Box<Bounds>),
    Set(Spanned<Vec<Expr>>),
}

/// `[low, high]`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub low: Expr,
    pub high: Expr,
    pub span: Span,
}

/// `variable in start..end`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Range {
    pub variable: Name,
    pub start: Expr,
    pub end: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NetworkMember {
    Instance(Instance),
    Connect(Connect),
}

/// `name[range]: subsystem(settings)`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Instance {
    pub name: Name,
    pub range: Option<Box<Range>>,
    pub subsystem: Name,
    pub settings: Vec<Setting>,
}

/// An argument of a subsystem, by name or by position.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setting {
    pub name: Option<Name>,
    pub value: Expr,
}

/// `connect instance[selector].internal = value`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Connect {
    pub instance: Name,
    pub selector: Option<Selector>,
    pub internal: Assignment,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Selector {
    Index(Box<Expr>),
    Range(Box<Range>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Automaton {
    pub name: Name,
    pub members: Vec<Spanned<AutomatonMember>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum AutomatonMember {
    Initial(Name),
    Accept(Vec<Name>),
    Reject(Vec<Name>),
    Edge { from: Name, to: Name, guard: Expr },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Clause {
    From(Vec<Expr>),
    Require(Expr),
    Horizon(Expr),
    Probability(Expr),
    Sample(Expr),
    OnExit { stop: bool },
}

/// A number, a region or a requirement: which one is decided by where it stands.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ExprKind {
    /// In ASCII and without underscores.
    Number(String),
    Name(Name),
    /// `instance.member` or `instance[index].member`.
    Path {
        instance: Name,
        index: Option<Box<Expr>>,
        member: Name,
    },
    /// `[a, b, c]`
    Array(Vec<Expr>),
    /// `x[2]`, `A[0, 1]` or `x[0..2]`.
    Index(Box<Expr>, Vec<Subscript>),
    /// Also `sum`, `all`, `any` and `atleast`, and `G(...)` or `F(...)`.
    Call {
        function: Name,
        arguments: Vec<Argument>,
    },
    Group(Box<Expr>),
    Percent(Box<Expr>),
    Within(Box<Expr>, Box<Bounds>),
    Prefix(Operator, Box<Expr>),
    /// Operators of one precedence, left to right. One that groups to the right has a chain to itself.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
}

/// One index, or with `end` a range of them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subscript {
    pub start: Expr,
    pub end: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Argument {
    pub binder: Option<Binder>,
    pub value: Expr,
}

/// What stands before the colon in `all(room: ...)` or `sum(j in 0..N: ...)`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Binder {
    Family(Name),
    Range(Box<Range>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Operator {
    pub kind: Op,
    pub window: Option<Box<Bounds>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Iff,
    Implies,
    Or,
    And,
    Until,
    Release,
    Not,
    Always,
    Eventually,
    Next,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Plus,
    Minus,
    Times,
    Divide,
    Remainder,
    Power,
}

impl Expr {
    /// The expression inside any parentheses.
    pub fn ungrouped(&self) -> &Expr {
        match &self.kind {
            ExprKind::Group(inner) => inner.ungrouped(),
            _ => self,
        }
    }

    pub fn as_name(&self) -> Option<&Name> {
        match &self.ungrouped().kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }
}
