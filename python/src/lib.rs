//! `shsc._native`: the library's calls, with plain values and JSON as their arguments and results.
//! The Python half of the package gives them their public shape.

mod arguments;
mod results;
mod work;

use arguments::{Model, Search, Sweep};
use pyo3::prelude::*;
use results::{Controller, Outcome};
use serde_json::json;
use std::ffi::OsString;
use std::path::PathBuf;
use work::{Watch, briefly};

/// As in the command, which a call should match in speed.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The model's warnings.
#[pyfunction]
fn check(py: Python, model: Model) -> PyResult<String> {
    briefly(py, move || Ok(results::diagnostics(shsc::check(model.source()?)?.diagnostics()).to_string()))
}

#[pyfunction]
fn build(py: Python, model: Model, search: Search, watch: Watch) -> PyResult<Outcome> {
    let options = search.options()?;
    watch.keeping_the_best(py, move |link| {
        let model = shsc::check(model.source()?)?;
        let build = model.build(&link.steering(options));
        let said = model.diagnostics().iter().chain(build.diagnostics()).cloned().chain(link.stop_warning());
        Outcome::of_build(&build, said.collect(), link.is_stopped())
    })
}

/// Takes the artifact's contents, or else reads them from `path`.
#[pyfunction]
fn verify(
    py: Python,
    path: PathBuf,
    contents: Option<String>,
    model: Option<Model>,
    watch: Watch,
) -> PyResult<Outcome> {
    watch.or_interrupted(py, move |_| {
        let contents =
            contents.map_or_else(|| shsc::cli::files::read(&path), |text| Ok(text.into_bytes()))?;
        let artifact = shsc::verify(contents)?;
        if let Some(model) = model {
            artifact.check_model(&shsc::check(model.source()?)?)?;
        }
        Ok(Outcome::of_artifact(artifact))
    })
}

/// The sweep as JSON, and each row's build.
#[pyfunction]
fn sweep(
    py: Python,
    model: Model,
    vary: Sweep,
    search: Search,
    watch: Watch,
) -> PyResult<(String, Vec<Option<Outcome>>)> {
    let options = search.options()?;
    watch.keeping_the_best(py, move |link| {
        let sweep = shsc::sweep(model.source()?, &vary.name, &vary.values(), &link.steering(options))?;
        let row = |row: &shsc::SweepRow| {
            json!({ "value": row.value(), "status": row.status().to_string(), "diagnostics": results::diagnostics(row.diagnostics()) })
        };
        let outcome = |row: &shsc::SweepRow| {
            let build = row.build().filter(|_| row.status() != shsc::Status::Error)?;
            Outcome::of_build(build, row.diagnostics().to_vec(), row.is_cut_short()).ok()
        };
        let said: Vec<_> = sweep.diagnostics().iter().cloned().chain(link.stop_warning()).collect();
        let described = json!({
            "rows": sweep.rows().iter().map(row).collect::<Vec<_>>(),
            "limit": sweep.limit().and_then(|limit| sweep.rows().iter().position(|row| std::ptr::eq(row, limit))),
            "table": sweep.to_string(),
            "csv": sweep.csv(),
            "html": sweep.report(),
            "diagnostics": results::diagnostics(&said),
            "stopped": link.is_stopped(),
        });
        Ok((described.to_string(), sweep.rows().iter().map(outcome).collect()))
    })
}

/// Simulates a model that has no inputs.
#[pyfunction]
fn simulate(py: Python, model: Model, run: arguments::Run, watch: Watch) -> PyResult<results::Simulated> {
    watch.or_interrupted(py, move |link| {
        let simulation =
            shsc::check(model.source()?)?.simulate(&run.options(), |share| link.tell_share(share))?;
        Ok(results::simulated(&simulation))
    })
}

/// Writes a whole file or nothing, and never over a model.
#[pyfunction]
fn write(py: Python, path: PathBuf, text: String) -> PyResult<()> {
    use shsc::cli::files;
    briefly(py, move || Ok(files::check_output(&path, &[]).and_then(|()| files::write(&path, &text))?))
}

/// Runs the `shsc` command, once in a process.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| shsc::cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    // A panic becomes an exception, and the search recovers from those of a solver, so none is printed.
    std::panic::set_hook(Box::new(|_| {}));
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Outcome>()?;
    module.add_class::<Controller>()?;
    module.add_function(wrap_pyfunction!(check, module)?)?;
    module.add_function(wrap_pyfunction!(build, module)?)?;
    module.add_function(wrap_pyfunction!(verify, module)?)?;
    module.add_function(wrap_pyfunction!(sweep, module)?)?;
    module.add_function(wrap_pyfunction!(simulate, module)?)?;
    module.add_function(wrap_pyfunction!(write, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
