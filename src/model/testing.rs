//! Models for the unit tests of later stages.

use super::{Model, compile};
use std::path::{Path, PathBuf};

fn examples_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")
}

pub fn model(source: &str) -> Model {
    let mut load = |name: &str| match name {
        "test.shs" => Ok(source.to_owned()),
        _ => std::fs::read_to_string(examples_folder().join(name)).map_err(|error| error.to_string()),
    };
    let compiled = compile("test.shs", &mut load, &[]);
    compiled.model.unwrap_or_else(|| panic!("{source}\n{:?}", compiled.diagnostics))
}

/// A requirement over the independent regions `a`, `b` and `c`.
pub fn requiring(requirement: &str, horizon: &str) -> Model {
    model(&format!(
        "subsystem S {{ state x in [-1, 1]; state y in [-1, 1]; state z in [-1, 1];
         d(x) = y*dt; d(y) = z*dt; d(z) = x*dt; }}
         region a = x in [0, 1]; region b = y in [0, 1]; region c = z in [0, 1];
         spec {{ from a; require {requirement}; horizon {horizon}; }}"
    ))
}

pub fn example(name: &str) -> Model {
    model(&std::fs::read_to_string(examples_folder().join(format!("{name}.shs"))).unwrap())
}

pub fn example_names() -> Vec<String> {
    let name = |entry: std::fs::DirEntry| Some(entry.file_name().to_str()?.strip_suffix(".shs")?.to_owned());
    std::fs::read_dir(examples_folder()).unwrap().filter_map(|entry| name(entry.unwrap())).collect()
}
