//! Which names a model declares, and which declaration each mention stands for.

use crate::diagnostics::{Sources, Span};
use crate::syntax::ast::{
    AutomatonMember, Declarator, Event, Item, Member, Name, NetworkMember, Parameter, Spanned,
};
use crate::syntax::parse;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Constant,
    Time,
    Function,
    Formula,
    Region,
    Subsystem,
    Automaton,
    Instance,
    Parameter,
    State,
    Input,
    Disturbance,
    Internal,
    Noise,
    Draw,
    Sensor,
    Output,
    Let,
    Mode,
    AutomatonState,
    Index,
}

/// Names in different spaces never clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Space {
    Value,
    Subsystem,
    Instance,
    /// Modes of a subsystem, and states of an automaton.
    Label,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Kind::Constant => "constant",
            Kind::Time => "time",
            Kind::Function => "function",
            Kind::Formula => "formula",
            Kind::Region => "region",
            Kind::Subsystem => "subsystem",
            Kind::Automaton => "automaton",
            Kind::Instance => "instance",
            Kind::Parameter => "parameter",
            Kind::State => "state",
            Kind::Input => "input",
            Kind::Disturbance => "disturbance",
            Kind::Internal => "internal input",
            Kind::Noise => "noise",
            Kind::Draw => "random draw",
            Kind::Sensor => "sensor",
            Kind::Output => "output",
            Kind::Let => "definition",
            Kind::Mode => "mode",
            Kind::AutomatonState => "automaton state",
            Kind::Index => "index",
        }
    }

    fn space(self) -> Space {
        match self {
            Kind::Subsystem => Space::Subsystem,
            Kind::Instance => Space::Instance,
            Kind::Mode | Kind::AutomatonState => Space::Label,
            _ => Space::Value,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    /// The name in its first declaration.
    pub span: Span,
    /// The statement that declares it. An index is visible only there.
    pub extent: Span,
    pub parent: Option<usize>,
}

#[derive(Default)]
pub struct Index {
    pub symbols: Vec<Symbol>,
    /// Every mention, declarations included, and its symbol.
    pub mentions: BTreeMap<Span, usize>,
    /// The subsystem of each instance.
    pub types: BTreeMap<usize, usize>,
    /// In a model without a network, the subsystem whose states the regions name.
    pub sole_subsystem: Option<usize>,
    /// Whether every statement parsed.
    pub complete: bool,
    pub has_spec: bool,
    /// The `import` statements of the main file.
    pub imports: Vec<Span>,
    by_name: BTreeMap<(Option<usize>, Space, String), usize>,
}

fn names_of(declarators: &[Declarator]) -> Vec<&Name> {
    declarators.iter().map(|declarator| &declarator.name).collect()
}

pub fn covers(span: Span, file: usize, offset: usize) -> bool {
    span.file == file && (span.start..=span.end).contains(&offset)
}

impl Index {
    /// Statements that do not parse are left out.
    pub fn new(sources: &Sources) -> Self {
        let files: Vec<_> =
            sources.files().iter().enumerate().map(|(k, file)| parse(&file.text, k)).collect();
        let items = || files.iter().flat_map(|parsed| &parsed.file.items);
        let mut index = Self { complete: !files.iter().any(|parsed| parsed.has_errors()), ..Self::default() };
        items().for_each(|item| index.declare_item(item));
        if !items().any(|item| matches!(item.node, Item::Network(_))) {
            index.sole_subsystem = index.symbols.iter().position(|symbol| symbol.kind == Kind::Subsystem);
        }
        items().for_each(|item| index.resolve_types(&item.node));
        items().for_each(|item| index.resolve_item(&item.node));
        index
    }

    pub fn find(&self, parent: Option<usize>, space: Space, name: &str) -> Option<usize> {
        self.by_name.get(&(parent, space, name.to_owned())).copied()
    }

    /// The mention under a cursor in the main file.
    pub fn at(&self, offset: usize) -> Option<(Span, usize)> {
        let (span, symbol) =
            self.mentions.range(..=Span { file: 0, start: offset, end: usize::MAX }).next_back()?;
        covers(*span, 0, offset).then_some((*span, *symbol))
    }

    pub fn mentions_of(&self, symbol: usize) -> impl Iterator<Item = Span> {
        self.mentions.iter().filter(move |(_, named)| **named == symbol).map(|(span, _)| *span)
    }

    pub fn children(&self, parent: Option<usize>) -> impl Iterator<Item = &Symbol> {
        self.symbols.iter().filter(move |symbol| symbol.parent == parent && symbol.kind != Kind::Index)
    }

    /// Adds a symbol that no lookup by name finds.
    pub(super) fn add(&mut self, name: &Name, kind: Kind, extent: Span, parent: Option<usize>) -> usize {
        self.symbols.push(Symbol { name: name.text.clone(), kind, span: name.span, extent, parent });
        self.mentions.insert(name.span, self.symbols.len() - 1);
        self.symbols.len() - 1
    }

    /// A name that is declared again, as a `let` is in each mode, stays one symbol.
    fn declare(&mut self, name: &Name, kind: Kind, extent: Span, parent: Option<usize>) -> usize {
        let known = self.find(parent, kind.space(), &name.text);
        let symbol = known.unwrap_or_else(|| self.add(name, kind, extent, parent));
        self.by_name.insert((parent, kind.space(), name.text.clone()), symbol);
        self.mentions.insert(name.span, symbol);
        symbol
    }

    fn declare_item(&mut self, item: &Spanned<Item>) {
        let mut declare = |name, kind| self.declare(name, kind, item.span, None);
        match &item.node {
            Item::Import(_) => self.imports.extend(Some(item.span).filter(|span| span.file == 0)),
            Item::Spec(_) => self.has_spec = true,
            Item::Const(constant) => _ = declare(&constant.name, Kind::Constant),
            Item::Time(name) => _ = declare(name, Kind::Time),
            Item::Region(region) => _ = declare(&region.name, Kind::Region),
            Item::Function(function) | Item::Formula(function) => {
                let kind =
                    if matches!(item.node, Item::Function(_)) { Kind::Function } else { Kind::Formula };
                let parent = declare(&function.name, kind);
                self.declare_parameters(&function.parameters, parent);
            }
            Item::Subsystem(subsystem) => {
                let parent = declare(&subsystem.name, Kind::Subsystem);
                self.declare_parameters(&subsystem.parameters, parent);
                self.declare_members(&subsystem.members, parent);
            }
            Item::Automaton(automaton) => {
                let parent = declare(&automaton.name, Kind::Automaton);
                self.declare_automaton_states(&automaton.members, parent);
            }
            Item::Network(members) => {
                for member in members {
                    if let NetworkMember::Instance(instance) = &member.node {
                        self.declare(&instance.name, Kind::Instance, member.span, None);
                    }
                }
            }
        }
    }

    fn declare_parameters(&mut self, parameters: &[Parameter], parent: usize) {
        for Parameter { name, default } in parameters {
            let end = default.as_ref().map_or(name.span.end, |value| value.span.end);
            self.declare(name, Kind::Parameter, Span { end, ..name.span }, Some(parent));
        }
    }

    fn declare_members(&mut self, members: &[Spanned<Member>], parent: usize) {
        for member in members {
            let (names, kind) = match &member.node {
                Member::State(variables) => (names_of(&variables.names), Kind::State),
                Member::Input(variables) => (names_of(&variables.names), Kind::Input),
                Member::Disturbance(variables) => (names_of(&variables.names), Kind::Disturbance),
                Member::Internal(names) => (names_of(names), Kind::Internal),
                Member::Brownian(names) | Member::Poisson { names, .. } => (names_of(names), Kind::Noise),
                Member::Random { names, .. } => (names_of(names), Kind::Draw),
                Member::Sensor(sensor) => (vec![&sensor.name], Kind::Sensor),
                Member::Output(output) => (vec![&output.name], Kind::Output),
                Member::Let(binding) => (vec![&binding.name], Kind::Let),
                Member::Mode { name, .. } => (vec![name], Kind::Mode),
                Member::Event(_) => (Vec::new(), Kind::Let),
                Member::Equation(_) | Member::Next(_) | Member::Rate { .. } | Member::InitialMode(_) => {
                    continue;
                }
            };
            for name in names {
                self.declare(name, kind, member.span, Some(parent));
            }
            if let Member::Mode { members, .. } | Member::Event(Event { members, .. }) = &member.node {
                self.declare_members(members, parent);
            }
        }
    }

    /// An automaton's state is declared where it is first named.
    fn declare_automaton_states(&mut self, members: &[Spanned<AutomatonMember>], parent: usize) {
        for member in members {
            let names = match &member.node {
                AutomatonMember::Initial(name) => vec![name],
                AutomatonMember::Accept(names) | AutomatonMember::Reject(names) => names.iter().collect(),
                AutomatonMember::Edge { from, to, .. } => vec![from, to],
            };
            for name in names {
                self.declare(name, Kind::AutomatonState, member.span, Some(parent));
            }
        }
    }
}
