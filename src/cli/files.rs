//! Reading and writing files, so that a failed run never damages one.

use shsc::Diagnostic;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// Reading stops here, so that an endless file such as `/dev/zero` cannot fill the memory.
const MAX_BYTES: u64 = 256 << 20;

/// Links that point at links are followed this often, as on Linux.
const MAX_LINKS: usize = 40;

/// The bytes of a file, or of standard input for `-`.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if is_dash(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(io::Error::other(format!("it is larger than {} MB", MAX_BYTES >> 20)));
    }
    Ok(bytes)
}

/// A model chooses what it imports, so it may not name a pipe or a device, which could block for ever.
pub fn read_import(path: &Path) -> io::Result<Vec<u8>> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    read_bytes(&Path::new(".").join(path))
}

pub fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    read_bytes(path).map_err(|error| {
        let fault =
            Diagnostic::error("E601", format!("cannot read `{}`: {}", path.display(), reason(&error)));
        let with_extension = path.with_extension("shs");
        if with_extension != path && with_extension.is_file() {
            return fault.with_help(format!("did you mean `{}`?", with_extension.display()));
        }
        fault
    })
}

/// The system's words for an error, without its number.
fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether the path is `-`, or names whatever standard output goes to.
pub fn is_standard_output(path: &Path) -> bool {
    is_dash(path)
        || ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}

/// Prints a result. A reader that has gone away, as `head` does, is not an error.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::error("E602", format!("cannot write to standard output: {}", reason(&error))))
        }
        _ => Ok(()),
    }
}

/// Prints to standard error. If that fails there is nowhere left to say so.
pub fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Refuses, before any long work, an output that cannot be written or would replace an input or a model.
pub fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<(), Diagnostic> {
    if is_standard_output(path) {
        return Ok(());
    }
    let real = fs::canonicalize(path).ok();
    let is_input = real.is_some() && inputs.iter().any(|input| fs::canonicalize(input).ok() == real);
    let is_model = |real: &Path| {
        [path, real].iter().any(|name| name.extension().is_some_and(|end| end.eq_ignore_ascii_case("shs")))
    };
    if is_input || real.as_deref().is_some_and(is_model) {
        let what = if is_input { "an input" } else { "a model" };
        let message = format!("`{}` is {what}, and the output would replace it", path.display());
        return Err(Diagnostic::error("E603", message).with_help("name another file for the output"));
    }
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(cannot_write(path, &io::ErrorKind::IsADirectory.into())),
        Ok(found) if !found.is_file() => Ok(()),
        _ => scratch_beside(&follow_links(path)).map(drop).map_err(|error| cannot_write(path, &error)),
    }
}

/// As [`check_output`], for several outputs, which must also differ.
pub fn check_outputs(paths: &[&Path], inputs: &[PathBuf]) -> Result<(), Diagnostic> {
    let place = |path: &Path| {
        let real = follow_links(path);
        (!is_standard_output(path))
            .then(|| (fs::canonicalize(folder_of(&real)).ok(), real.file_name().map(ToOwned::to_owned)))
    };
    for (count, path) in paths.iter().enumerate() {
        check_output(path, inputs)?;
        if paths[..count].iter().any(|earlier| place(earlier) == place(path)) {
            let message = format!("two outputs would go to `{}`", path.display());
            return Err(Diagnostic::error("E603", message).with_help("name another file for one of them"));
        }
    }
    Ok(())
}

/// Writes a whole file or nothing: an earlier one stays until the new one is complete.
pub fn write(path: &Path, text: &str) -> Result<(), Diagnostic> {
    if is_standard_output(path) {
        return print(text);
    }
    let written = match fs::metadata(path) {
        // A pipe or a device must not be replaced by a file.
        Ok(found) if !found.is_file() => {
            File::options().append(true).open(path).and_then(|mut stream| stream.write_all(text.as_bytes()))
        }
        _ => replace(&follow_links(path), text),
    };
    written.map_err(|error| cannot_write(path, &error))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let mut scratch = scratch_beside(path)?;
    scratch.as_file_mut().write_all(text.as_bytes())?;
    if let Ok(earlier) = fs::metadata(path) {
        scratch.as_file().set_permissions(earlier.permissions())?;
    }
    // Otherwise a power cut could leave the new name on an empty file.
    scratch.as_file().sync_all()?;
    scratch.persist(path)?;
    // Not every system can sync a folder, and the file is whole either way.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A new file in the folder of `path`, with the permissions of any other new file.
fn scratch_beside(path: &Path) -> io::Result<tempfile::NamedTempFile> {
    if fs::metadata(path).is_ok_and(|earlier| earlier.permissions().readonly()) {
        return Err(io::Error::other("it is read-only"));
    }
    tempfile::Builder::new().prefix(".shsc").make_in(folder_of(path), |name| File::create_new(name))
}

/// Where a symbolic link leads, even if no file is there yet.
fn follow_links(path: &Path) -> PathBuf {
    let next = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS).last().unwrap_or_default()
}

fn cannot_write(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error("E602", format!("cannot write `{}`: {}", path.display(), reason(error)))
}
