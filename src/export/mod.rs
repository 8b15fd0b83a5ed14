//! The controller as C, Rust or Python source. One syntax tree is built, and printed three ways.

mod code;
mod expression;
mod header;
mod laws;
mod monitor;
mod print;
#[cfg(test)]
mod tests;

use crate::controller::Design;
use crate::model::Model;
use crate::runtime::{Laws, Monitor};

/// A language that a controller can be exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// C99 that links against nothing and does not allocate.
    C,
    /// A module that works under `no_std` and does not allocate.
    Rust,
    /// A module that imports only `math`.
    Python,
}

/// `guarantee` is in sentences, and may hold any text.
pub(crate) fn export(
    model: &Model,
    design: &Design,
    guarantee: &[String],
    language: Language,
) -> Result<String, String> {
    let (monitor, laws) = (Monitor::new(model, design)?, Laws::new(model, design));
    let shape = &laws.shape;
    let mut functions = monitor::functions(model, shape, &monitor, language);
    functions.extend(laws::functions(model, &laws, language));
    let functions: Vec<String> =
        functions.iter().map(|function| print::function(function, language)).collect();
    let functions = functions.join(language.gap());

    let template = match language {
        Language::C => include_str!("templates/controller.c.in"),
        Language::Rust => include_str!("templates/controller.rs.in"),
        Language::Python => include_str!("templates/controller.py.in"),
    };
    let mut sections = template.split("@helper ");
    let frame = sections.next().unwrap_or_default();
    let start = monitor.start();
    let values = [
        ("STATES", shape.states),
        ("INPUTS", shape.inputs),
        ("INSTANCES", shape.instances),
        ("INITIAL", start.state),
        ("NO_POLICY", laws.rules.len()),
        ("FIRST_PHASE", monitor.phase(0.0)),
    ];
    let frame = values
        .iter()
        .fold(frame.to_owned(), |text, (name, value)| text.replace(&format!("@{name}@"), &value.to_string()));
    let frame = frame.replace("@HAS_MODES@", language.truth(shape.has_modes()));
    // Text from the model goes in last, so that nothing in it is taken for a placeholder.
    let body = with_helpers(functions, sections.collect(), language);
    let header = header::header(model, shape, guarantee, language);
    Ok(header + frame.replacen("@FUNCTIONS@", body.trim_end(), 1).trim_end() + "\n")
}

/// Puts the helpers that the code calls before it. Each is listed after those that it calls.
fn with_helpers(code: String, helpers: Vec<&str>, language: Language) -> String {
    helpers.iter().rev().filter_map(|helper| helper.split_once('\n')).fold(code, |code, (name, text)| {
        if print::mentions(&code, name.trim(), language) {
            format!("{}\n{}{code}", text.trim_end(), language.gap())
        } else {
            code
        }
    })
}
