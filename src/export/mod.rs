//! The controller as C, Rust or Python source. One syntax tree is built, and printed three ways.

mod code;
mod expression;
mod header;
mod laws;
mod monitor;
mod prefix;
mod print;
mod rule;
mod template;
#[cfg(test)]
mod tests;

use crate::controller::Design;
use crate::model::Model;
use crate::runtime::{Fault, FloatDesign};

pub(crate) use prefix::{BadPrefix, Prefix};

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
    prefix: &Prefix,
) -> Result<String, Fault> {
    let design = FloatDesign::to_step(model, design)?;
    let mut functions = monitor::functions(model, &design, language);
    functions.extend(laws::functions(model, &design.laws, design.monitor.fallback(), language));
    let mut code: Vec<String> =
        functions.iter().map(|function| print::function(function, language)).collect();

    let frame = template::frame(&design, laws::memory(&design.laws), language);
    let (mut private, helpers): (Vec<_>, Vec<_>) =
        template::helpers(&(code.concat() + &frame), language).into_iter().unzip();
    code.splice(0..0, helpers);
    for function in &functions {
        private.push(&function.name);
        private.extend(function.tables.iter().map(|(name, _)| name.as_str()));
    }
    // Text from the model goes in last, so that nothing in it is taken for a placeholder.
    let body = prefix.frame(frame, language).replacen("@FUNCTIONS@", code.join(language.gap()).trim_end(), 1);
    Ok(header::header(model, &design, guarantee, language) + &prefix.private(body, &private, language))
}
