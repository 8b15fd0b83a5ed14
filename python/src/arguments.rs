//! What the calls take, read from the attributes of the classes in `_arguments.py`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use shsc::cli::{choices, files};
use std::path::PathBuf;

#[derive(FromPyObject)]
pub struct Model {
    path: PathBuf,
    /// In place of the file's contents.
    text: Option<String>,
    settings: Vec<(String, String)>,
}

impl Model {
    pub fn source(self) -> Result<shsc::Source<'static>, shsc::Error> {
        let bytes = self.text.map_or_else(|| files::read(&self.path), |text| Ok(text.into_bytes()))?;
        let source = shsc::Source::new(&self.path, bytes).imports(files::read_import);
        Ok(self.settings.into_iter().fold(source, |source, (name, value)| source.set(name, value)))
    }
}

#[derive(FromPyObject)]
pub struct Search {
    target: Option<String>,
    degree: Option<usize>,
    engine: String,
    solver: String,
    composition: String,
}

impl Search {
    pub fn options(&self) -> PyResult<shsc::Options> {
        let target = self.target.as_deref().map(str::parse::<shsc::Probability>).transpose();
        Ok(shsc::Options::new()
            .target(target.map_err(|fault| PyValueError::new_err(format!("invalid target: {fault}")))?)
            .degree(self.degree)
            .engine(chosen("engine", &self.engine, choices::ENGINES)?)
            .solver(chosen("solver", &self.solver, choices::SOLVERS)?)
            .composition(chosen("composition", &self.composition, choices::COMPOSITIONS)?))
    }
}

pub fn chosen<T: Copy>(what: &str, word: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|(name, _)| *name == word).map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("{name:?}")).collect();
        PyValueError::new_err(format!("the {what} must be one of {}, not {word:?}", names.join(", ")))
    })
}

#[derive(FromPyObject)]
pub struct Sweep {
    pub name: String,
    values: Vec<String>,
    between: Option<(f64, f64)>,
}

impl Sweep {
    pub fn values(&self) -> shsc::Values {
        self.between.map_or_else(
            || shsc::Values::List(self.values.clone()),
            |(from, to)| shsc::Values::Range(from, to),
        )
    }
}

#[derive(FromPyObject)]
pub struct Run {
    paths: Option<u64>,
    seed: u64,
    step: Option<f64>,
    until: Option<f64>,
    record: usize,
}

impl Run {
    pub fn options(&self) -> shsc::SimulationOptions {
        let Self { paths, seed, step, until, record } = *self;
        shsc::SimulationOptions { paths, seed, step, until, record }
    }
}
