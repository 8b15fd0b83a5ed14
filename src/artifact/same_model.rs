//! Whether an artifact is about a given model, comments and layout aside.

use super::Verified;
use crate::diagnostics::{Diagnostic, Sources, Span, shortened};
use crate::syntax::{Token, TokenKind, tokens};
use std::collections::BTreeMap;

/// The tokens that give a text its meaning.
pub(super) fn code(text: &str) -> impl Iterator<Item = Token<'_>> {
    tokens(text).into_iter().filter(|token| token.kind != TokenKind::Comment)
}

/// The diagnostic points into `sources`.
pub fn same_model(
    verified: &Verified,
    sources: &Sources,
    overrides: &BTreeMap<String, String>,
) -> Result<(), Diagnostic> {
    let differs =
        |how: String| Diagnostic::error("E404", format!("the artifact is about another model: {how}"));
    // Files are listed as imports reach them, so the lists differ only after some text does.
    for (file, (given, proved)) in sources.files().iter().zip(verified.sources.files()).enumerate() {
        if let Some((ours, theirs)) = first_difference(&given.text, &proved.text) {
            let end = given.text.trim_end().len();
            let (start, end) = ours.map_or((end, end), |token| (token.start, token.end()));
            let theirs = theirs.map_or("nothing more".into(), |token| quoted(token.text));
            return Err(differs(format!("it has {theirs} here"))
                .at(Span { file, start, end })
                .help("build the model again"));
        }
    }
    if sources.files().len() != verified.sources.files().len() {
        return Err(differs("it imports other files".into()).help("build the model again"));
    }
    let proved = &verified.artifact.overrides;
    for name in proved.keys().chain(overrides.keys()) {
        let how = match (proved.get(name), overrides.get(name)) {
            (Some(theirs), Some(ours)) if first_difference(ours, theirs).is_none() => continue,
            (Some(value), _) => format!("it was built with {}", quoted(&format!("{name}={value}"))),
            (None, _) => format!("it was built without setting {}", quoted(name)),
        };
        return Err(
            differs(how).help("give `verify` the same `--set` as the build, or build the model again")
        );
    }
    Ok(())
}

/// The first tokens that differ; `None` for a text that has ended.
fn first_difference<'a>(ours: &'a str, theirs: &'a str) -> Option<(Option<Token<'a>>, Option<Token<'a>>)> {
    let ended = |text| code(text).map(Some).chain([None]);
    let text = |token: &Option<Token<'a>>| token.map(|token| token.text);
    ended(ours).zip(ended(theirs)).find(|(ours, theirs)| text(ours) != text(theirs))
}

fn quoted(text: &str) -> String {
    format!("`{}`", shortened(&text.replace(char::is_control, " ")))
}
