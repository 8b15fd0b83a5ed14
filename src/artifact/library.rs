//! Holds an artifact's copies of `std` modules to the texts that releases have had.
//!
//! The copies let an artifact outlive a change to the library. But whoever reads `import std.patterns`
//! takes its meaning from the manual, so a copy may not say anything else.

use super::same_model::code;
use crate::diagnostics::{Diagnostic, shortened};
use crate::model::library::{MODULES, is_module};
use std::collections::BTreeMap;

/// One line for each text that a module has had: its name, a tab, and its code. No line is ever removed.
const RELEASED: &str = include_str!("released_modules.tsv");

pub fn check(main: &str, sources: &BTreeMap<String, String>) -> Result<(), Diagnostic> {
    for (name, copy) in sources.iter().filter(|(name, _)| *name != main && is_module(name)) {
        let module = &name[1..name.len() - 1];
        let released = RELEASED.lines().filter_map(|line| line.split_once('\t'));
        let mut texts = MODULES.iter().copied().chain(released);
        let copy = words(copy);
        if !texts.any(|(known, text)| module.strip_prefix("std.") == Some(known) && words(text) == copy) {
            let module = shortened(&module.escape_debug().to_string());
            let message = format!("the artifact's copy of `{module}` is not that of the standard library");
            return Err(Diagnostic::error("E402", message)
                .help("build the model again; if a newer shsc wrote the artifact, verify it with that one"));
        }
    }
    Ok(())
}

fn words(text: &str) -> Vec<&str> {
    code(text).map(|token| token.text).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn todays_modules_are_recorded_for_later_releases() {
        for (name, text) in MODULES {
            let lines = RELEASED.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix('\t'));
            let recorded: Vec<_> = lines.map(words).collect();
            let text = words(text);
            assert!(recorded.contains(&text), "add to released_modules.tsv:\n{name}\t{}", text.join(" "));
        }
    }
}
