//! A model's text on its way into the compiler.

use super::{Diagnostic, Error};
use crate::diagnostics::Sources;
use crate::model::{self, Compiled, library};
use crate::syntax;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

type Reader<'a> = Box<dyn FnMut(&Path) -> io::Result<Vec<u8>> + 'a>;

/// A model's main file, the way to its imports, and any overrides of its constants.
///
/// ```
/// let source = shsc::Source::new("main.shs", "import \"plant.shs\";")
///     .imports(|_path| Ok(include_bytes!("../../examples/kuramoto.shs").to_vec()))
///     .set("N", "5000");
/// assert!(shsc::check(source).is_ok());
/// ```
pub struct Source<'a> {
    path: PathBuf,
    bytes: Vec<u8>,
    read: Reader<'a>,
    pub(super) overrides: Vec<(String, String)>,
}

impl<'a> Source<'a> {
    /// `contents` may be in any encoding that editors save. `path` is not opened: it names the file
    /// in messages, and imports are relative to it.
    pub fn new(path: impl AsRef<Path>, contents: impl Into<Vec<u8>>) -> Self {
        let read = Box::new(|_: &Path| Err(io::Error::other("the program gave no way to read imports")));
        Self { path: path.as_ref().to_owned(), bytes: contents.into(), read, overrides: Vec::new() }
    }

    /// How to read an imported file, for example `|path| std::fs::read(path)`. The standard library
    /// needs none.
    #[must_use]
    pub fn imports(mut self, read: impl FnMut(&Path) -> io::Result<Vec<u8>> + 'a) -> Self {
        self.read = Box::new(read);
        self
    }

    /// Gives a constant another value, written as in a model. The last one for a name counts.
    #[must_use]
    pub fn set(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let name = name.into();
        self.overrides.retain(|(earlier, _)| *earlier != name);
        self.overrides.push((name, value.into()));
        self
    }

    /// Files are named relative to the main one, so that no artifact depends on where it was built.
    pub(super) fn compile(&mut self) -> Compiled {
        let main = self.name();
        let mut load = |name: &str| {
            if name == main {
                syntax::decode(&self.bytes)
            } else if library::is_module(name) {
                Err("the standard library is built in".into())
            } else {
                let bytes = (self.read)(&self.path.with_file_name(name));
                syntax::decode(&bytes.map_err(|error| reason(&error))?)
            }
        };
        model::compile(&main, &mut load, &self.overrides)
    }

    pub(super) fn name(&self) -> String {
        self.path.file_name().unwrap_or(self.path.as_os_str()).to_string_lossy().into_owned()
    }

    /// Reads the imports once, and gives copies of this source that need no file.
    pub(super) fn loaded(mut self) -> impl Fn() -> Source<'static> + Sync + use<> {
        let mut files = BTreeMap::new();
        let (path, bytes) = (self.path.clone(), self.bytes.clone());
        let recording = Source::new(&path, bytes.clone()).imports(|import| {
            let file = (self.read)(import).map_err(|error| reason(&error));
            files.entry(import.to_owned()).or_insert(file).clone().map_err(io::Error::other)
        });
        drop({ recording }.compile());
        let (files, overrides) = (Arc::new(files), self.overrides);
        move || {
            let files = Arc::clone(&files);
            let read = move |import: &Path| match files.get(import) {
                Some(file) => file.clone().map_err(io::Error::other),
                None => Err(io::ErrorKind::NotFound.into()),
            };
            Source { overrides: overrides.clone(), ..Source::new(&path, bytes.clone()).imports(read) }
        }
    }

    /// The same files under the paths by which the user reaches them.
    pub(super) fn as_shown(&self, sources: &Sources) -> Arc<Sources> {
        let mut shown = Sources::default();
        for file in sources.files() {
            let path = self.path.with_file_name(&file.name);
            let name =
                if library::is_module(&file.name) { file.name.clone() } else { path.display().to_string() };
            shown.add(name, &file.text);
        }
        Arc::new(shown)
    }
}

/// The system's words for an error, without its number.
fn reason(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase()
}

/// Lays out a model in the standard style. Only white space changes, and CRLF line ends stay.
///
/// ```
/// assert_eq!(shsc::format("m.shs", "const  a=1 ;// one")?, "const a = 1;  // one\n");
/// # Ok::<(), shsc::Error>(())
/// ```
///
/// # Errors
/// If the text does not parse. `path` names it in the messages.
pub fn format(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<String, Error> {
    let name = path.as_ref().display().to_string();
    let text = syntax::decode(contents.as_ref())
        .map_err(|reason| Diagnostic::error("E601", format!("cannot read `{name}`: {reason}")))?;
    match crate::format::format(&text) {
        Ok(formatted) => Ok(crate::format::with_line_ends_of(contents.as_ref(), formatted)),
        Err(errors) => {
            let mut sources = Sources::default();
            sources.add(name, text);
            Err(Error::new(errors, &Arc::new(sources)))
        }
    }
}
