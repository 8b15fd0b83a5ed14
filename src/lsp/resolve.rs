//! Walks the syntax tree, and ties each mention of a name to its symbol in the [`Index`].

use super::index::{Index, Kind, Space};
use crate::diagnostics::Span;
use crate::syntax::ast::*;

/// One layer of visible names. The innermost is last, and the global names lie beneath all.
#[derive(Clone, Copy)]
enum Scope {
    MembersOf(usize),
    /// The members of a subsystem that have plain names in a region.
    ShownBy(usize),
    Only(usize),
}

impl Index {
    pub(super) fn resolve_types(&mut self, item: &Item) {
        let Item::Network(members) = item else { return };
        for member in members {
            if let NetworkMember::Instance(instance) = &member.node
                && let Some(subsystem) = self.mention(&instance.subsystem, None, Space::Subsystem)
            {
                self.types.insert(self.mentions[&instance.name.span], subsystem);
            }
        }
    }

    pub(super) fn resolve_item(&mut self, item: &Item) {
        let of_regions: Vec<Scope> = self.sole_subsystem.map(Scope::ShownBy).into_iter().collect();
        match item {
            Item::Import(_) | Item::Time(_) => {}
            Item::Const(constant) => self.expression(&constant.value, &[]),
            Item::Region(region) => self.expression(&region.value, &of_regions),
            Item::Function(function) | Item::Formula(function) => {
                let mut scopes = if matches!(item, Item::Formula(_)) { of_regions } else { Vec::new() };
                self.defaults(&function.parameters, &scopes);
                scopes.push(Scope::MembersOf(self.mentions[&function.name.span]));
                self.expression(&function.body, &scopes);
            }
            Item::Subsystem(subsystem) => {
                let symbol = self.mentions[&subsystem.name.span];
                self.defaults(&subsystem.parameters, &[]);
                subsystem.members.iter().for_each(|member| self.member(member, symbol));
            }
            Item::Network(members) => {
                for member in members {
                    match &member.node {
                        NetworkMember::Instance(instance) => self.instance(instance, member.span),
                        NetworkMember::Connect(connect) => self.connect(connect, member.span),
                    }
                }
            }
            Item::Automaton(automaton) => {
                for member in &automaton.members {
                    if let AutomatonMember::Edge { guard, .. } = &member.node {
                        self.expression(guard, &of_regions);
                    }
                }
            }
            Item::Spec(clauses) => {
                for clause in clauses {
                    match &clause.node {
                        Clause::From(starts) => self.expressions(starts, &of_regions),
                        Clause::Require(requirement) => self.expression(requirement, &of_regions),
                        Clause::Horizon(value) | Clause::Probability(value) | Clause::Sample(value) => {
                            self.expression(value, &[])
                        }
                        Clause::OnExit { .. } => {}
                    }
                }
            }
        }
    }

    /// A default sees the parameters before it.
    fn defaults(&mut self, parameters: &[Parameter], scopes: &[Scope]) {
        let mut scopes = scopes.to_vec();
        for parameter in parameters {
            self.expressions(&parameter.default, &scopes);
            scopes.push(Scope::Only(self.mentions[&parameter.name.span]));
        }
    }

    fn member(&mut self, member: &Spanned<Member>, subsystem: usize) {
        let scopes = &[Scope::MembersOf(subsystem)];
        match &member.node {
            Member::State(variables) | Member::Input(variables) | Member::Disturbance(variables) => {
                self.sizes(&variables.names, scopes);
                match &variables.domain {
                    Some(Domain::Interval(bounds)) => self.bounds(bounds, scopes),
                    Some(Domain::Set(values)) => self.expressions(&values.node, scopes),
                    None => {}
                }
            }
            Member::Internal(names) | Member::Brownian(names) => self.sizes(names, scopes),
            Member::Poisson { names, rate: value } | Member::Random { names, distribution: value } => {
                self.sizes(names, scopes);
                self.expression(value, scopes);
            }
            Member::Event(event) => {
                self.expression(&event.trigger, scopes);
                event.mode.iter().for_each(|mode| _ = self.mention(mode, Some(subsystem), Space::Label));
                event.members.iter().for_each(|inner| self.member(inner, subsystem));
            }
            Member::Sensor(definition) | Member::Output(definition) | Member::Let(definition) => {
                self.expression(&definition.value, scopes)
            }
            Member::Equation(assignment) | Member::Next(assignment) => {
                self.mention(&assignment.name, Some(subsystem), Space::Value);
                self.assignment(assignment, member.span, scopes);
            }
            Member::Mode { members, .. } => members.iter().for_each(|inner| self.member(inner, subsystem)),
            Member::Rate { from, to, rate } => {
                self.mention(from, Some(subsystem), Space::Label);
                self.mention(to, Some(subsystem), Space::Label);
                self.expression(rate, scopes);
            }
            Member::InitialMode(modes) => {
                for mode in modes {
                    self.mention(mode, Some(subsystem), Space::Label);
                }
            }
        }
    }

    fn sizes(&mut self, declarators: &[Declarator], scopes: &[Scope]) {
        self.expressions(declarators.iter().flat_map(|declarator| &declarator.sizes), scopes);
    }

    fn assignment(&mut self, assignment: &Assignment, extent: Span, scopes: &[Scope]) {
        let mut scopes = scopes.to_vec();
        for selector in &assignment.selectors {
            match selector {
                Selector::Index(index) => self.expression(index, &scopes),
                Selector::Range(range) => {
                    let bound = self.range(range, extent, &scopes);
                    scopes.push(bound);
                }
            }
        }
        self.expression(&assignment.value, &scopes);
    }

    fn instance(&mut self, instance: &Instance, extent: Span) {
        let scopes: Vec<Scope> = instance.range.iter().map(|range| self.range(range, extent, &[])).collect();
        let subsystem = self.find(None, Space::Subsystem, &instance.subsystem.text);
        for setting in &instance.settings {
            if let (Some(name), Some(_)) = (&setting.name, subsystem) {
                self.mention(name, subsystem, Space::Value);
            }
            self.expression(&setting.value, &scopes);
        }
    }

    fn connect(&mut self, connect: &Connect, extent: Span) {
        self.path(&connect.instance, Some(&connect.internal.name));
        let binder = match &connect.selector {
            Some(Selector::Range(range)) => Some(self.range(range, extent, &[])),
            Some(Selector::Index(index)) => match index.as_name() {
                Some(name) if self.find(None, Space::Value, &name.text).is_none() => {
                    Some(Scope::Only(self.add(name, Kind::Index, extent, None)))
                }
                _ => {
                    self.expression(index, &[]);
                    None
                }
            },
            None => None,
        };
        self.assignment(&connect.internal, extent, binder.as_slice());
    }

    fn range(&mut self, range: &Range, extent: Span, scopes: &[Scope]) -> Scope {
        self.expressions([&range.start, &range.end], scopes);
        Scope::Only(self.add(&range.variable, Kind::Index, extent, None))
    }

    /// Resolves `instance.member`, and gives the instance's subsystem.
    fn path(&mut self, instance: &Name, member: Option<&Name>) -> Option<usize> {
        let instance = self.mention(instance, None, Space::Instance)?;
        let subsystem = *self.types.get(&instance)?;
        if let Some(member) = member {
            self.mention(member, Some(subsystem), Space::Value);
        }
        Some(subsystem)
    }

    fn bounds(&mut self, bounds: &Bounds, scopes: &[Scope]) {
        self.expressions([&bounds.low, &bounds.high], scopes);
    }

    fn expressions<'a>(&mut self, all: impl IntoIterator<Item = &'a Expr>, scopes: &[Scope]) {
        all.into_iter().for_each(|value| self.expression(value, scopes));
    }

    fn expression(&mut self, value: &Expr, scopes: &[Scope]) {
        match &value.kind {
            ExprKind::Number(_) => {}
            ExprKind::Name(name) => self.value(name, scopes),
            ExprKind::Path { instance, index, member } => {
                self.path(instance, Some(member));
                self.expressions(index.as_deref(), scopes);
            }
            ExprKind::Array(elements) => self.expressions(elements, scopes),
            ExprKind::Index(array, subscripts) => {
                self.expression(array, scopes);
                for Subscript { start, end } in subscripts {
                    self.expressions(std::iter::once(start).chain(end), scopes);
                }
            }
            ExprKind::Call { function, arguments } => {
                self.mention(function, None, Space::Value);
                for argument in arguments {
                    let bound = match &argument.binder {
                        Some(Binder::Family(family)) => self.path(family, None).map(Scope::ShownBy),
                        Some(Binder::Range(range)) => Some(self.range(range, value.span, scopes)),
                        None => None,
                    };
                    self.expression(&argument.value, &[scopes, bound.as_slice()].concat());
                }
            }
            ExprKind::Group(inner) | ExprKind::Percent(inner) => self.expression(inner, scopes),
            ExprKind::Within(inner, bounds) => {
                self.expression(inner, scopes);
                self.bounds(bounds, scopes);
            }
            ExprKind::Prefix(operator, operand) => self.operation(operator, operand, scopes),
            ExprKind::Chain(first, rest) => {
                self.expression(first, scopes);
                rest.iter().for_each(|(operator, operand)| self.operation(operator, operand, scopes));
            }
        }
    }

    fn operation(&mut self, operator: &Operator, operand: &Expr, scopes: &[Scope]) {
        if let Some(window) = &operator.window {
            self.bounds(window, scopes);
        }
        self.expression(operand, scopes);
    }

    fn value(&mut self, name: &Name, scopes: &[Scope]) {
        let local = scopes.iter().rev().find_map(|scope| match *scope {
            Scope::MembersOf(parent) => self.find(Some(parent), Space::Value, &name.text),
            Scope::ShownBy(parent) => self.find(Some(parent), Space::Value, &name.text).filter(|&symbol| {
                matches!(self.symbols[symbol].kind, Kind::State | Kind::Output | Kind::Parameter)
            }),
            Scope::Only(symbol) => (self.symbols[symbol].name == name.text).then_some(symbol),
        });
        match local {
            Some(symbol) => _ = self.mentions.insert(name.span, symbol),
            None => _ = self.mention(name, None, Space::Value),
        }
    }

    fn mention(&mut self, name: &Name, parent: Option<usize>, space: Space) -> Option<usize> {
        let symbol = self.find(parent, space, &name.text)?;
        self.mentions.insert(name.span, symbol);
        Some(symbol)
    }
}
