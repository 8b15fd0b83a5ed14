//! Follows imports and parses each file once.

use super::library::MODULES;
use super::limits::MAX_FILES;
use crate::diagnostics::{Diagnostic, Sources, Span, closest, shortened};
use crate::syntax::{self, MAX_SOURCE_BYTES, ast};

/// One parsed file. Its position among the units is its index in the sources.
pub(super) struct Unit {
    pub file: ast::File,
    pub is_library: bool,
}

#[derive(Default)]
pub(super) struct Loaded {
    pub sources: Sources,
    pub units: Vec<Unit>,
    pub diagnostics: Vec<Diagnostic>,
}

type Load<'a> = &'a mut dyn FnMut(&str) -> Result<String, String>;

pub(super) fn load_all(main: &str, load: Load) -> Loaded {
    let mut loader = Loader { load, loaded: Loaded::default(), chain: Vec::new(), attempts: 0, bytes: 0 };
    match (loader.load)(main) {
        Ok(text) => loader.add(main, text, false),
        Err(reason) => loader.report(Diagnostic::error("E140", format!("cannot read `{main}`: {reason}"))),
    }
    loader.loaded
}

struct Loader<'a> {
    load: Load<'a>,
    loaded: Loaded,
    /// The files whose imports are being followed.
    chain: Vec<String>,
    attempts: usize,
    bytes: usize,
}

impl Loader<'_> {
    fn report(&mut self, diagnostic: Diagnostic) {
        self.loaded.diagnostics.push(diagnostic);
    }

    fn add(&mut self, name: &str, text: String, is_library: bool) {
        let index = self.loaded.units.len();
        let parsed = syntax::parse(&text, index);
        self.bytes += text.len();
        self.loaded.sources.add(name, text);
        self.loaded.diagnostics.extend(parsed.diagnostics);
        let imports = parsed.file.items.iter().filter_map(|item| match &item.node {
            ast::Item::Import(import) => Some((import.clone(), item.span)),
            _ => None,
        });
        let imports: Vec<_> = imports.collect();
        self.loaded.units.push(Unit { file: parsed.file, is_library });
        self.chain.push(name.to_owned());
        for (import, span) in imports {
            if self.attempts > MAX_FILES {
                break;
            }
            if let Err(error) = self.follow(name, &import, span) {
                self.attempts += 1;
                self.report(error);
            }
        }
        self.chain.pop();
    }

    fn follow(&mut self, importer: &str, import: &ast::Import, span: Span) -> Result<(), Diagnostic> {
        let (name, module) = match import {
            ast::Import::File(path) => (resolve(importer, &path.node), None),
            ast::Import::Library(path) => {
                let module = path.iter().map(|part| part.text.as_str()).collect::<Vec<_>>().join(".");
                (format!("<{module}>"), Some(module))
            }
        };
        if let Some(start) = self.chain.iter().position(|open| *open == name) {
            let cycle = self.chain[start..].join(" → ");
            return Err(Diagnostic::error("E141", format!("these imports form a cycle: {cycle} → {name}"))
                .at(span)
                .help("move what the files share into one that imports none of them"));
        }
        if self.loaded.sources.files().iter().any(|file| file.name == name) {
            return Ok(());
        }
        self.attempts += 1;
        if self.attempts >= MAX_FILES {
            let message = format!("the model has more than the limit of {MAX_FILES} files");
            return Err(Diagnostic::error("E010", message).at(span));
        }
        let text = (self.load)(&name).or_else(|reason| match &module {
            Some(module) => built_in(module, span),
            None => Err(Diagnostic::error("E140", format!("cannot import `{}`: {reason}", shortened(&name)))
                .at(span)
                .help("the path is relative to the file that imports it")),
        })?;
        if self.bytes + text.len() > MAX_SOURCE_BYTES {
            let limit = MAX_SOURCE_BYTES >> 20;
            let message = format!("the model's files together are larger than the limit of {limit} MiB");
            return Err(Diagnostic::error("E010", message).at(span));
        }
        self.add(&name, text, module.is_some());
        Ok(())
    }
}

fn built_in(module: &str, span: Span) -> Result<String, Diagnostic> {
    let names: Vec<String> = MODULES.iter().map(|(name, _)| format!("std.{name}")).collect();
    if let Some(position) = names.iter().position(|name| name == module) {
        return Ok(MODULES[position].1.to_owned());
    }
    let last = module.rsplit('.').next().unwrap_or(module);
    let help = match closest(last, MODULES.iter().map(|(name, _)| *name)) {
        Some(name) => format!("did you mean `std.{name}`?"),
        None => format!("it has {}; a file is imported in quotes: `import \"plant.shs\";`", names.join(", ")),
    };
    let message = format!("the standard library has no module `{}`", shortened(module));
    Err(Diagnostic::error("E140", message).at(span).help(help))
}

/// One name for each file, however the path to it is spelt.
fn resolve(importer: &str, path: &str) -> String {
    let path = path.replace('\\', "/");
    let is_absolute = path.starts_with('/') || path.get(1..3) == Some(":/");
    let folder = importer.rfind('/').filter(|_| !is_absolute).map_or("", |slash| &importer[..=slash]);
    let whole = format!("{folder}{path}");
    let mut parts = Vec::new();
    for part in whole.split('/') {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|last| *last != "..") => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    format!("{}{}", if whole.starts_with('/') { "/" } else { "" }, parts.join("/"))
}
