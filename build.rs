//! Lists the pages of `shsc explain`, so that adding one is adding a file.

use std::path::Path;
use std::{env, fs, io};

const PAGES: &str = "src/diagnostics/explain";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={PAGES}");
    let mut entries = Vec::new();
    for entry in fs::read_dir(PAGES)? {
        if let Some(code) = entry?.file_name().to_str().and_then(|name| name.strip_suffix(".md")) {
            let path = format!("/{PAGES}/{code}.md");
            entries
                .push(format!("({code:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?})))"));
        }
    }
    entries.sort();
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&folder).join("explanations.rs"), format!("&[{}]", entries.join(",\n")))
}
