//! The formatter. It changes the white space between tokens and nothing else.

mod layout;
mod spacing;
#[cfg(test)]
mod tests;

use crate::diagnostics::{Diagnostic, Severity};
use crate::syntax;

/// Formats text with LF line ends. The errors of a text that does not parse point into file 0.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let mut errors = syntax::parse(text, 0).diagnostics;
    errors.retain(|diagnostic| diagnostic.severity == Severity::Error);
    if !errors.is_empty() {
        return Err(errors);
    }
    let formatted = layout::lay_out(text, &syntax::tokens(text));
    if !spelling(text).eq(spelling(&formatted)) {
        let refusal =
            Diagnostic::error("E606", "formatting would join two tokens, so the file is left as it is");
        return Err(vec![refusal.help("put brackets around operators that stand next to each other")]);
    }
    Ok(formatted)
}

fn spelling(text: &str) -> impl Iterator<Item = &str> {
    syntax::tokens(text).into_iter().map(|token| token.text.trim_end())
}

/// Ends the lines in CRLF if the file's first line does, in UTF-8 or in UTF-16.
pub fn with_line_ends_of(original: &[u8], formatted: String) -> String {
    let first_line = original.iter().take_while(|&&byte| byte != b'\n').filter(|&&byte| byte != 0);
    let is_crlf = original.contains(&b'\n') && first_line.last() == Some(&b'\r');
    if is_crlf { formatted.replace('\n', "\r\n") } else { formatted }
}
