//! Gives a flat list of operands and operators its precedence.

use std::iter::Peekable;

use pest::iterators::Pairs;

use super::ast::*;
use super::errors;
use super::parser::{Builder, Children, MAX_NESTING, Node, Rule};
use crate::diagnostics::{Diagnostic, Span};

type Stream<'a> = Peekable<Pairs<'a, Rule>>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Implication,
    Disjunction,
    Conjunction,
    Until,
    Comparison,
    Sum,
    Product,
    Power,
}

impl Level {
    /// The loosest level that the right operand of an operator of this level may have.
    fn of_right_operand(self) -> Level {
        match self {
            Level::Implication | Level::Until | Level::Power => self,
            Level::Disjunction => Level::Conjunction,
            Level::Conjunction => Level::Until,
            Level::Comparison => Level::Sum,
            Level::Sum => Level::Product,
            Level::Product => Level::Power,
        }
    }
}

fn infix(rule: Rule) -> Option<(Op, Level)> {
    Some(match rule {
        Rule::iff => (Op::Iff, Level::Implication),
        Rule::implies => (Op::Implies, Level::Implication),
        Rule::or => (Op::Or, Level::Disjunction),
        Rule::and => (Op::And, Level::Conjunction),
        Rule::until => (Op::Until, Level::Until),
        Rule::release => (Op::Release, Level::Until),
        Rule::less => (Op::Less, Level::Comparison),
        Rule::at_most => (Op::AtMost, Level::Comparison),
        Rule::greater => (Op::Greater, Level::Comparison),
        Rule::at_least => (Op::AtLeast, Level::Comparison),
        Rule::equal => (Op::Equal, Level::Comparison),
        Rule::unequal => (Op::Unequal, Level::Comparison),
        Rule::plus => (Op::Plus, Level::Sum),
        Rule::minus => (Op::Minus, Level::Sum),
        Rule::times => (Op::Times, Level::Product),
        Rule::divide => (Op::Divide, Level::Product),
        Rule::remainder => (Op::Remainder, Level::Product),
        Rule::power => (Op::Power, Level::Power),
        _ => return None,
    })
}

/// A prefix operator, and the loosest level of its operand.
fn prefix(rule: Rule) -> Option<(Op, Level)> {
    Some(match rule {
        Rule::not => (Op::Not, Level::Comparison),
        Rule::always => (Op::Always, Level::Comparison),
        Rule::eventually => (Op::Eventually, Level::Comparison),
        Rule::next => (Op::Next, Level::Comparison),
        Rule::plus => (Op::Plus, Level::Power),
        Rule::minus => (Op::Minus, Level::Power),
        _ => return None,
    })
}

fn joined(first: Span, last: Span) -> Span {
    Span { end: last.end, ..first }
}

impl<'a> Builder<'a> {
    pub(super) fn expression(&mut self, node: Node<'a>) -> Option<Expr> {
        self.climb(&mut node.into_inner().peekable(), Level::Implication)
    }

    fn climb(&mut self, stream: &mut Stream<'a>, loosest: Level) -> Option<Expr> {
        let outer = self.depth;
        let expression = self.climb_deeper(stream, loosest);
        self.depth = outer;
        expression
    }

    fn descend(&mut self, span: Span) -> Option<()> {
        self.depth += 1;
        // A bracket costs up to three levels here, as in `a + b*(`.
        if self.depth > 3 * MAX_NESTING {
            self.report(errors::too_deep(span));
            return None;
        }
        Some(())
    }

    fn climb_deeper(&mut self, stream: &mut Stream<'a>, loosest: Level) -> Option<Expr> {
        self.descend(self.span(stream.peek()?))?;
        let mut left = self.operand(stream)?;
        while let Some(rule) = stream.peek().map(Node::as_rule) {
            left = match infix(rule) {
                Some((_, level)) if level >= loosest => self.chain(left, stream, level)?,
                None if loosest <= Level::Comparison => self.within(left, stream)?,
                _ => break,
            };
        }
        Some(left)
    }

    fn chain(&mut self, first: Expr, stream: &mut Stream<'a>, level: Level) -> Option<Expr> {
        let mut links = Vec::new();
        while let Some((kind, _)) =
            stream.peek().and_then(|next| infix(next.as_rule())).filter(|op| op.1 == level)
        {
            let operator = self.operator(kind, stream)?;
            if kind == Op::Remainder {
                self.check_remainder(links.last().map_or(&first, |(_, last)| last), operator.span)?;
            }
            links.push((operator, self.climb(stream, level.of_right_operand())?));
        }
        let span = joined(first.span, links.last()?.1.span);
        Some(Expr { kind: ExprKind::Chain(Box::new(first), links), span })
    }

    fn within(&mut self, value: Expr, stream: &mut Stream<'a>) -> Option<Expr> {
        self.descend(self.span(&stream.next()?))?;
        let bounds = self.bounds(stream.next()?)?;
        let span = joined(value.span, bounds.span);
        self.postfixes(Expr { kind: ExprKind::Within(Box::new(value), bounds), span }, stream)
    }

    fn operator(&mut self, kind: Op, stream: &mut Stream<'a>) -> Option<Operator> {
        let span = self.span(&stream.next()?);
        let window = self.optional(stream.next_if(|next| next.as_rule() == Rule::interval), Self::bounds)?;
        Some(Operator { kind, window, span })
    }

    fn operand(&mut self, stream: &mut Stream<'a>) -> Option<Expr> {
        if let Some((kind, level)) = prefix(stream.peek()?.as_rule()) {
            let operator = self.operator(kind, stream)?;
            let operand = self.climb(stream, level)?;
            let span = joined(operator.span, operand.span);
            return Some(Expr { kind: ExprKind::Prefix(operator, Box::new(operand)), span });
        }
        let primary = self.primary(stream.next()?)?;
        self.postfixes(primary, stream)
    }

    fn postfixes(&mut self, mut value: Expr, stream: &mut Stream<'a>) -> Option<Expr> {
        let is_postfix = |next: &Node| {
            matches!(next.as_rule(), Rule::percent | Rule::superscript | Rule::subscripts | Rule::dot)
        };
        while let Some(mut node) = stream.next_if(is_postfix) {
            if node.as_rule() == Rule::dot {
                node = stream.next()?;
            }
            let mark = self.span(&node);
            self.descend(mark)?;
            let span = joined(value.span, mark);
            let kind = if node.as_rule() == Rule::name {
                self.path(value, self.name(&node))?
            } else if node.as_rule() == Rule::subscripts {
                self.indexed(value, node)?
            } else if node.as_rule() == Rule::percent {
                self.check_percent(&value, mark, stream.peek())?;
                ExprKind::Percent(Box::new(value))
            } else {
                let plain = |raised| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..='9').find(|pair| pair.0 == raised);
                let digits = node.as_str().chars().map(|raised| plain(raised).map_or('-', |pair| pair.1));
                let exponent = Expr { kind: ExprKind::Number(digits.collect()), span: mark };
                let power = Operator { kind: Op::Power, window: None, span: mark };
                ExprKind::Chain(Box::new(value), vec![(power, exponent)])
            };
            value = Expr { kind, span };
        }
        Some(value)
    }

    fn primary(&mut self, node: Node<'a>) -> Option<Expr> {
        let span = self.span(&node);
        let kind = match node.as_rule() {
            Rule::number => {
                let digits = node.as_str().chars().filter(|&digit| digit != '_');
                ExprKind::Number(digits.map(|digit| if digit.is_ascii() { digit } else { '-' }).collect())
            }
            Rule::group => ExprKind::Group(Box::new(self.next_expression(&mut Children::of(node))?)),
            Rule::call => self.call(node)?,
            Rule::array => self.array(node)?,
            _ => ExprKind::Name(self.name(&node)),
        };
        Some(Expr { kind, span })
    }

    fn call(&mut self, node: Node<'a>) -> Option<ExprKind> {
        self.warn_of_decimal_comma(&node);
        let mut parts = Children::of(node);
        let function = self.next_name(&mut parts)?;
        let (mut arguments, mut binder) = (Vec::new(), None);
        for part in parts.rest() {
            match part.as_rule() {
                Rule::binder => {
                    let inner = part.into_inner().next()?;
                    binder = Some(match inner.as_rule() {
                        Rule::range => Binder::Range(self.range(inner)?),
                        _ => Binder::Family(self.name(&inner)),
                    });
                }
                Rule::expression => {
                    arguments.push(Argument { binder: binder.take(), value: self.expression(part)? });
                }
                _ => {}
            }
        }
        Some(ExprKind::Call { function, arguments })
    }

    fn path(&mut self, owner: Expr, member: Name) -> Option<ExprKind> {
        match owner.kind {
            ExprKind::Name(instance) => return Some(ExprKind::Path { instance, index: None, member }),
            ExprKind::Index(family, mut subscripts) if subscripts.len() == 1 => {
                if let (ExprKind::Name(instance), Subscript { start, end: None }) =
                    (family.kind, subscripts.remove(0))
                {
                    return Some(ExprKind::Path { instance, index: Some(Box::new(start)), member });
                }
            }
            _ => {}
        }
        let help = match member.text.as_str() {
            "T" => "write `transpose(...)`",
            _ => "a `.` follows an instance, as in `hall.T` or `room[i].T`",
        };
        let error = Diagnostic::error("E001", format!("only an instance has a member `{}`", member.text));
        self.report(error.at(member.span).help(help));
        None
    }

    pub(super) fn bounds(&mut self, node: Node<'a>) -> Option<Box<Bounds>> {
        let span = self.span(&node);
        let mut parts = Children::of(node);
        let (low, high) = (self.next_expression(&mut parts)?, self.next_expression(&mut parts)?);
        Some(Box::new(Bounds { low, high, span }))
    }

    /// `{0, 0,5, 1}` parses, but a list that spaces only some of its commas probably means 0.5.
    pub(super) fn warn_of_decimal_comma(&mut self, list: &Node) {
        let commas = list.clone().into_inner().filter(|part| part.as_rule() == Rule::comma);
        let commas: Vec<usize> = commas.map(|comma| comma.as_span().start()).collect();
        let is_spaced = |&at: &usize| self.text[at + 1..].starts_with(char::is_whitespace);
        if commas.iter().any(is_spaced)
            && let Some(digits) = commas.iter().find_map(|&at| errors::digits_around(self.text, at))
        {
            let written = &self.text[digits.clone()];
            self.report(
                Diagnostic::warning("W005", format!("`{written}` is read as two numbers"))
                    .at(self.between(digits.start, digits.end))
                    .help(format!(
                        "write `{}` for a decimal, or put a space after the comma",
                        written.replace(',', ".")
                    )),
            );
        }
    }
}
