//! Text to syntax tree.

mod arrays;
pub(crate) mod ast;
mod decode;
mod errors;
mod expression;
mod items;
mod names;
mod parser;
mod percent;
mod statements;
#[cfg(test)]
mod tests;
mod tokens;
mod units;

pub(crate) use decode::decode;
pub(crate) use names::normalise;
pub(crate) use parser::{MAX_SOURCE_BYTES, parse, parse_expression};
pub(crate) use statements::statement_starts;
pub(crate) use tokens::{KEYWORDS, LINE_ENDS, Token, TokenKind, tokens};
