//! Text to syntax tree.

pub(crate) mod ast;
mod decode;
mod errors;
mod expression;
mod items;
mod names;
mod parser;
#[cfg(test)]
mod tests;
mod tokens;

pub(crate) use decode::decode;
pub(crate) use names::normalise;
pub(crate) use parser::{MAX_SOURCE_BYTES, parse, parse_expression};
pub(crate) use tokens::{KEYWORDS, Token, TokenKind, tokens};
