//! What may be typed at the cursor. The statement there seldom parses, so this reads tokens.

use super::index::{Index, Kind, Space, Symbol, covers};
use super::workspace::Analysis;
use crate::model::library::MODULES;
use crate::model::{DISTRIBUTIONS, built_in_names};
use crate::syntax::{Token, TokenKind, statement_starts, tokens};
use lsp_types::{CompletionItem, CompletionItemKind as Icon};

const CONSTANTS: [&str; 5] = ["pi", "dt", "inf", "true", "false"];
const OPERATORS: [&str; 10] =
    ["not", "and", "or", "implies", "iff", "always", "eventually", "until", "release", "in"];

pub fn is_built_in(name: &str) -> bool {
    built_in_names().any(|known| known == name) || CONSTANTS.contains(&name)
}

/// The words that begin a statement in a block of this kind, with those that must follow them.
fn statement_words(block: Option<&str>) -> Vec<&'static str> {
    let in_full = |&word| match word {
        "initial" if block == Some("subsystem") => vec!["initial mode"],
        "on" => vec!["on exit fail", "on exit stop"],
        _ => vec![word],
    };
    statement_starts(block).iter().flat_map(in_full).collect()
}

/// The code before the word that is being typed.
#[derive(Default)]
struct Context<'a> {
    /// The first two words of each open block, such as `subsystem` and its name.
    blocks: Vec<(&'a str, &'a str)>,
    statement: Vec<&'a str>,
}

impl<'a> Context<'a> {
    /// `None` inside a comment, a string or a number.
    fn at(text: &'a str, offset: usize) -> Option<Self> {
        let mut before: Vec<Token> = tokens(&text[..offset]);
        match before.last().filter(|last| last.end() == offset).map(|last| last.kind) {
            Some(TokenKind::Word) => _ = before.pop(),
            Some(TokenKind::Symbol | TokenKind::Percent) | None => {}
            Some(_) => return None,
        }
        let mut context = Self::default();
        for token in before.iter().filter(|token| token.kind != TokenKind::Comment) {
            let word = |k: usize| context.statement.get(k).copied().unwrap_or_default();
            match token.text {
                "{" => context.blocks.push((word(0), word(1))),
                "}" => _ = context.blocks.pop(),
                ";" => {}
                _ => {
                    context.statement.push(token.text);
                    continue;
                }
            }
            context.statement.clear();
        }
        Some(context)
    }

    /// The subsystem, automaton or function that the cursor is in.
    fn owner(&self, index: &Index) -> Option<usize> {
        match (self.blocks.first(), &self.statement[..]) {
            (Some(("subsystem", name)), _) => index.find(None, Space::Subsystem, name),
            (Some(("automaton", name)), _) | (None, ["fn" | "formula", name, ..]) => {
                index.find(None, Space::Value, name)
            }
            _ => None,
        }
    }

    /// The subsystems whose states go by their plain names here: that of `all(room: …`, or the only one.
    fn counted(&self, index: &Index) -> Option<usize> {
        let family = self.statement.windows(2).rev().find(|pair| pair[1] == ":");
        let sole = index.sole_subsystem.filter(|_| self.statement.first() == Some(&"region"));
        family.and_then(|pair| type_of(index, pair[0])).or(sole)
    }
}

fn type_of(index: &Index, instance: &str) -> Option<usize> {
    index.types.get(&index.find(None, Space::Instance, instance)?).copied()
}

/// The `room` of `… room[i + 1]`.
fn instance_before<'a>(words: &[&'a str]) -> Option<&'a str> {
    let mut depth = 0;
    words.iter().rev().copied().find(|word| {
        depth += i64::from(*word == "]") - i64::from(*word == "[");
        depth == 0 && *word != "["
    })
}

pub fn complete(analysis: &Analysis, offset: usize) -> Vec<CompletionItem> {
    let Some(context) = Context::at(&analysis.main().text, offset) else { return Vec::new() };
    let index = &analysis.index;
    let members = |parent: Option<usize>, wanted: fn(Kind) -> bool| -> Vec<CompletionItem> {
        let all = parent.into_iter().flat_map(|parent| index.children(Some(parent)));
        all.filter(|symbol| wanted(symbol.kind)).map(item).collect()
    };
    let globals =
        |wanted: fn(Kind) -> bool| index.children(None).filter(move |symbol| wanted(symbol.kind)).map(item);
    let block = context.blocks.last().map(|(keyword, _)| *keyword);
    let owner = context.owner(index);
    let is_label = |kind| matches!(kind, Kind::Mode | Kind::AutomatonState);
    match context.statement[..] {
        [] => [
            words(&statement_words(block), Icon::KEYWORD),
            members(owner, |kind| kind == Kind::AutomatonState),
        ]
        .concat(),
        ["import"] => words(&["std"], Icon::MODULE),
        ["import", "std", "."] => {
            words(&MODULES.iter().map(|(name, _)| *name).collect::<Vec<_>>(), Icon::MODULE)
        }
        [ref path @ .., "."] => {
            let subsystem = instance_before(path).and_then(|instance| type_of(index, instance));
            members(subsystem, |kind| matches!(kind, Kind::State | Kind::Output | Kind::Internal))
        }
        ["random", .., "~"] => words(&DISTRIBUTIONS.map(|(name, _)| name), Icon::FUNCTION),
        ["when" | "every", .., "->" | "→"] => members(owner, is_label),
        ["d" | "next", "("] => members(owner, |kind| kind == Kind::State),
        ["rate"] | ["rate", _, _] | ["initial" | "accept" | "reject", ..] => members(owner, is_label),
        [_, "->" | "→"] if block == Some("automaton") => members(owner, is_label),
        [first, .., ":"] if block == Some("network") && first != "connect" => {
            globals(|kind| kind == Kind::Subsystem).collect()
        }
        _ => {
            let indices =
                index.symbols.iter().filter(|s| s.kind == Kind::Index && covers(s.extent, 0, offset));
            let mut items: Vec<_> = indices.map(item).collect();
            items.extend(members(owner, |kind| !matches!(kind, Kind::Mode | Kind::AutomatonState)));
            items.extend(members(context.counted(index), |kind| matches!(kind, Kind::State | Kind::Output)));
            if matches!(block, Some("subsystem" | "mode" | "when" | "every")) {
                items.extend(globals(|kind| matches!(kind, Kind::Constant | Kind::Function | Kind::Time)));
                if context.statement.first() == Some(&"when") {
                    items.extend(words(&["not", "and", "or", "in"], Icon::KEYWORD));
                }
            } else {
                items.extend(globals(|kind| kind != Kind::Subsystem));
                items.extend(words(&OPERATORS, Icon::KEYWORD));
            }
            [
                items,
                words(&built_in_names().collect::<Vec<_>>(), Icon::FUNCTION),
                words(&CONSTANTS, Icon::CONSTANT),
            ]
            .concat()
        }
    }
}

fn item(symbol: &Symbol) -> CompletionItem {
    let icon = match symbol.kind {
        Kind::Constant | Kind::Parameter => Icon::CONSTANT,
        Kind::Function | Kind::Formula => Icon::FUNCTION,
        Kind::Subsystem | Kind::Automaton => Icon::CLASS,
        Kind::Mode | Kind::AutomatonState => Icon::ENUM_MEMBER,
        _ => Icon::VARIABLE,
    };
    CompletionItem {
        kind: Some(icon),
        ..CompletionItem::new_simple(symbol.name.clone(), symbol.kind.noun().into())
    }
}

fn words(words: &[&str], icon: Icon) -> Vec<CompletionItem> {
    words
        .iter()
        .map(|word| CompletionItem { label: (*word).into(), kind: Some(icon), ..Default::default() })
        .collect()
}
