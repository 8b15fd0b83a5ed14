//! Builds the tree for statements.

use super::ast::*;
use super::parser::{Builder, Children, Node, Rule};
use crate::diagnostics::Diagnostic;

impl<'a> Builder<'a> {
    pub(super) fn items(&mut self, file: Node<'a>) -> Vec<Spanned<Item>> {
        self.block(Children::of(file), Rule::item, Self::item)
    }

    /// The statements of one block, each of which is a `rule`.
    fn block<T>(
        &mut self,
        children: Children<'a>,
        rule: Rule,
        build: fn(&mut Self, Rule, Children<'a>) -> Option<T>,
    ) -> Vec<Spanned<T>> {
        let mut statements = Vec::new();
        let mut opening = self.between(0, 0);
        for child in children.rest() {
            let span = self.span(&child);
            match child.as_rule() {
                Rule::open_brace => opening = span,
                Rule::broken | Rule::broken_item => self.report_broken(&child, rule),
                Rule::unclosed => self.report(
                    Diagnostic::error("E002", "this `{` is never closed")
                        .at(opening)
                        .label(span, "a `}` is missing before this point"),
                ),
                found if found == rule => {
                    let inner = child.into_inner().next();
                    let node = inner.and_then(|inner| build(self, inner.as_rule(), Children::of(inner)));
                    statements.extend(node.map(|node| Spanned { node, span }));
                }
                _ => {}
            }
        }
        statements
    }

    fn item(&mut self, rule: Rule, mut children: Children<'a>) -> Option<Item> {
        Some(match rule {
            Rule::import => Item::Import(match children.take(Rule::string) {
                Some(string) => {
                    let node = string.as_str().trim_matches(['"', '“', '”']).to_owned();
                    Import::File(Spanned { node, span: self.span(&string) })
                }
                None => Import::Library(self.names(&mut children)),
            }),
            Rule::constant => Item::Const(self.definition(children)?),
            Rule::time => Item::Time(self.next_name(&mut children)?),
            Rule::region => Item::Region(self.definition(children)?),
            Rule::function => Item::Function(self.function(children)?),
            Rule::formula => Item::Formula(self.function(children)?),
            Rule::subsystem => Item::Subsystem(Subsystem {
                name: self.next_name(&mut children)?,
                parameters: self.parameters(&mut children)?,
                members: self.block(children, Rule::member, Self::member),
            }),
            Rule::network => Item::Network(self.block(children, Rule::network_member, Self::network_member)),
            Rule::automaton => Item::Automaton(Automaton {
                name: self.next_name(&mut children)?,
                members: self.block(children, Rule::automaton_member, Self::automaton_member),
            }),
            _ => Item::Spec(self.block(children, Rule::clause, Self::clause)),
        })
    }

    fn member(&mut self, rule: Rule, mut children: Children<'a>) -> Option<Member> {
        Some(match rule {
            Rule::state => Member::State(self.variables(children)?),
            Rule::input => Member::Input(self.variables(children)?),
            Rule::disturbance => Member::Disturbance(self.variables(children)?),
            Rule::internal => Member::Internal(self.declarators(&mut children)?),
            Rule::brownian => Member::Brownian(self.declarators(&mut children)?),
            Rule::poisson => Member::Poisson {
                names: self.declarators(&mut children)?,
                rate: self.next_expression(&mut children)?,
            },
            Rule::random => Member::Random {
                names: self.declarators(&mut children)?,
                distribution: self.next_expression(&mut children)?,
            },
            Rule::sensor => Member::Sensor(self.definition(children)?),
            Rule::update => Member::Next(self.assignment(children)?),
            Rule::event => Member::Event(Event {
                is_periodic: children.take(Rule::kw_every).is_some(),
                trigger: self.expression(children.take(Rule::trigger)?)?,
                mode: self.next_name(&mut children),
                members: self.block(children, Rule::event_member, Self::member),
            }),
            Rule::output => Member::Output(self.definition(children)?),
            Rule::binding => Member::Let(self.definition(children)?),
            Rule::equation => Member::Equation(self.assignment(children)?),
            Rule::mode => Member::Mode {
                name: self.next_name(&mut children)?,
                members: self.block(children, Rule::mode_member, Self::member),
            },
            Rule::rate => Member::Rate {
                from: self.next_name(&mut children)?,
                to: self.next_name(&mut children)?,
                rate: self.next_expression(&mut children)?,
            },
            _ => Member::InitialMode(self.names(&mut children)),
        })
    }

    fn network_member(&mut self, rule: Rule, mut children: Children<'a>) -> Option<NetworkMember> {
        let name = self.next_name(&mut children)?;
        if rule == Rule::instance {
            let range = self.optional(children.take(Rule::range), Self::range)?;
            let subsystem = self.next_name(&mut children)?;
            let settings = children.take(Rule::settings).map(|all| Children::of(all).take_all(Rule::setting));
            let settings = settings.into_iter().flatten().map(|setting| {
                let mut parts = Children::of(setting);
                Some(Setting { name: self.next_name(&mut parts), value: self.next_expression(&mut parts)? })
            });
            let settings = settings.collect::<Option<_>>()?;
            return Some(NetworkMember::Instance(Instance { name, range, subsystem, settings }));
        }
        let selector = self.selectors(children.before(Rule::dot))?.pop();
        Some(NetworkMember::Connect(Connect {
            instance: name,
            selector,
            internal: self.assignment(children)?,
        }))
    }

    fn automaton_member(&mut self, rule: Rule, mut children: Children<'a>) -> Option<AutomatonMember> {
        Some(match rule {
            Rule::initial => AutomatonMember::Initial(self.next_name(&mut children)?),
            Rule::accept => AutomatonMember::Accept(self.names(&mut children)),
            Rule::reject => AutomatonMember::Reject(self.names(&mut children)),
            _ => AutomatonMember::Edge {
                from: self.next_name(&mut children)?,
                to: self.next_name(&mut children)?,
                guard: self.next_expression(&mut children)?,
            },
        })
    }

    fn clause(&mut self, rule: Rule, mut children: Children<'a>) -> Option<Clause> {
        Some(match rule {
            Rule::from => Clause::From(self.expressions(&mut children)?),
            Rule::require => Clause::Require(self.next_expression(&mut children)?),
            Rule::horizon => Clause::Horizon(self.next_expression(&mut children)?),
            Rule::probability => Clause::Probability(self.next_expression(&mut children)?),
            Rule::sample => Clause::Sample(self.next_expression(&mut children)?),
            _ => Clause::OnExit { stop: children.take(Rule::kw_stop).is_some() },
        })
    }

    fn definition(&mut self, mut children: Children<'a>) -> Option<Definition> {
        Some(Definition { name: self.next_name(&mut children)?, value: self.next_expression(&mut children)? })
    }

    fn assignment(&mut self, mut children: Children<'a>) -> Option<Assignment> {
        Some(Assignment {
            name: self.next_name(&mut children)?,
            selectors: self.selectors(children.before(Rule::equals))?,
            value: self.next_expression(&mut children)?,
        })
    }

    fn selectors(&mut self, children: Children<'a>) -> Option<Vec<Selector>> {
        let parts = children.rest().filter(|part| matches!(part.as_rule(), Rule::range | Rule::expression));
        let selectors = parts.map(|part| match part.as_rule() {
            Rule::range => self.range(part).map(Selector::Range),
            _ => self.expression(part).map(Box::new).map(Selector::Index),
        });
        selectors.collect()
    }

    fn declarators(&mut self, children: &mut Children<'a>) -> Option<Vec<Declarator>> {
        let declarators = children.take_all(Rule::declarator).into_iter().map(|declarator| {
            let mut parts = Children::of(declarator);
            Some(Declarator { name: self.next_name(&mut parts)?, sizes: self.expressions(&mut parts)? })
        });
        declarators.collect()
    }

    fn function(&mut self, mut children: Children<'a>) -> Option<Function> {
        Some(Function {
            name: self.next_name(&mut children)?,
            parameters: self.parameters(&mut children)?,
            body: self.next_expression(&mut children)?,
        })
    }

    fn parameters(&mut self, children: &mut Children<'a>) -> Option<Vec<Parameter>> {
        let all = children.take(Rule::parameters).map(|all| Children::of(all).take_all(Rule::parameter));
        let parameters = all.into_iter().flatten().map(|parameter| {
            let mut parts = Children::of(parameter);
            let name = self.next_name(&mut parts)?;
            Some(Parameter { name, default: self.optional(parts.take(Rule::expression), Self::expression)? })
        });
        parameters.collect()
    }

    fn variables(&mut self, mut children: Children<'a>) -> Option<Variables> {
        let names = self.declarators(&mut children)?;
        let domain = if let Some(set) = children.take(Rule::set) {
            let span = self.span(&set);
            self.warn_of_decimal_comma(&set);
            Some(Domain::Set(Spanned { node: self.expressions(&mut Children::of(set))?, span }))
        } else {
            self.optional(children.take(Rule::interval), Self::bounds)?.map(Domain::Interval)
        };
        Some(Variables { names, domain })
    }

    pub(super) fn range(&mut self, node: Node<'a>) -> Option<Box<Range>> {
        let mut parts = Children::of(node);
        Some(Box::new(Range {
            variable: self.next_name(&mut parts)?,
            start: self.next_expression(&mut parts)?,
            end: self.next_expression(&mut parts)?,
        }))
    }

    /// Builds a part that may be absent, keeping "absent" apart from "failed".
    pub(super) fn optional<T>(
        &mut self,
        node: Option<Node<'a>>,
        build: fn(&mut Self, Node<'a>) -> Option<T>,
    ) -> Option<Option<T>> {
        node.map_or(Some(None), |node| build(self, node).map(Some))
    }

    pub(super) fn next_name(&self, children: &mut Children) -> Option<Name> {
        children.take(Rule::name).map(|node| self.name(&node))
    }

    fn names(&self, children: &mut Children) -> Vec<Name> {
        children.take_all(Rule::name).iter().map(|node| self.name(node)).collect()
    }

    pub(super) fn next_expression(&mut self, children: &mut Children<'a>) -> Option<Expr> {
        self.expression(children.take(Rule::expression)?)
    }

    pub(super) fn expressions(&mut self, children: &mut Children<'a>) -> Option<Vec<Expr>> {
        children.take_all(Rule::expression).into_iter().map(|node| self.expression(node)).collect()
    }
}
