//! The intermediate representation, and its elaboration from syntax.

mod constructs;
mod display;
mod elaborate;
mod extent;
mod ir;
pub(crate) mod library;
mod limits;
mod load;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod transition;
mod validate;

pub use constructs::Construct;
pub use display::exact as number_text;
pub(crate) use elaborate::{DISTRIBUTIONS, built_in_names};
pub use ir::*;
pub use transition::Jump;

use crate::diagnostics::{Diagnostic, Severity, Sources};

/// `model` is there exactly if no diagnostic is an error.
pub(crate) struct Compiled {
    pub sources: Sources,
    pub model: Option<Model>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Compiles the file `main` and what it imports. `overrides` replace the values of constants.
///
/// `load` gives the text of a file, named relative to the main file's folder with `/` between
/// folders, or the reason why it cannot. It is asked for `<std.rooms>` too, so that an artifact
/// keeps the library that it was built with; where it has none, the built-in text is used.
pub(crate) fn compile(
    main: &str,
    load: &mut dyn FnMut(&str) -> Result<String, String>,
    overrides: &[(String, String)],
) -> Compiled {
    let load::Loaded { sources, units, mut diagnostics } = load::load_all(main, load);
    let mut model = None;
    if !has_errors(&diagnostics) {
        let (elaborated, found) = on_deep_stack(|| elaborate::elaborate(&sources, &units, overrides));
        diagnostics.extend(found);
        model = elaborated.filter(|_| !has_errors(&diagnostics));
    }
    diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.0));
    Compiled { sources, model, diagnostics }
}

fn has_errors(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
}

/// Definitions may refer to one another more deeply than the caller's stack allows.
fn on_deep_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(32 << 20).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}
