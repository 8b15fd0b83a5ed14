//! The first sum-of-squares program of a model, for `shsc emit`.

use super::context::{Options, Solver};
use super::engine::Request;
use super::local::first_obligations;
use super::{composition, network, sos};
use crate::diagnostics::Diagnostic;
use crate::float::to_f64;
use crate::logic::Dfa;
use crate::model::Model;
use crate::proof::obligation::Obligations;
use crate::proof::whole;
use crate::tasks::Problem;
use std::sync::atomic::AtomicBool;

const DEFAULT_DEGREE: usize = 4;
/// SDPA text grows with the fourth power of a block's side, as Clarabel's memory does.
const MAX_SDPA_BYTES: f64 = 3e8;

fn program(model: &Model, dfa: &Dfa, options: &Options) -> Result<(Problem, Obligations, usize), Diagnostic> {
    let local = composition::is_composed_first(model, dfa, options.composition)
        .then(|| network::representative(model, dfa, options.composition));
    let problem = local.flatten().map_or_else(|| whole::problem(model, dfa), Ok)?;
    let degree = options.degree.unwrap_or(DEFAULT_DEGREE);
    let obligations =
        first_obligations(&problem, degree).map_err(|fault| cannot_print(&fault.to_string()))?;
    Ok((problem, obligations, degree))
}

fn cannot_print(reason: &str) -> Diagnostic {
    Diagnostic::error("E500", format!("the program cannot be printed: {reason}"))
        .help("try a lower `--degree`")
}

/// For a network, the tasks as the first attempt would state them; nothing for a single system.
pub fn emit_classes(model: &Model, dfa: &Dfa, options: &Options) -> Result<String, Diagnostic> {
    if composition::is_composed_first(model, dfa, options.composition) {
        network::describe(model, dfa, options.composition)
    } else if model.is_single() {
        Ok(String::new())
    } else {
        Ok(format!("\nFlattened into one system:\n{}", whole::problem(model, dfa)?.to_text()))
    }
}

/// The obligations and the sizes of their programs.
pub fn emit_sos(model: &Model, dfa: &Dfa, options: &Options) -> Result<String, Diagnostic> {
    let (_, obligations, degree) = program(model, dfa, options)?;
    Ok(sos::describe(&obligations, degree))
}

pub fn emit_sdpa(model: &Model, dfa: &Dfa, options: &Options) -> Result<String, Diagnostic> {
    let (problem, obligations, degree) = program(model, dfa, options)?;
    if sos::cost(&obligations, degree, Solver::Clarabel).is_none_or(|cost| cost.bytes > MAX_SDPA_BYTES) {
        return Err(cannot_print("it is too large"));
    }
    let request = Request {
        restraint: 1.0,
        degree,
        weights: vec![1.0; problem.starts.len()],
        horizon: problem.horizon.as_ref().map(to_f64),
        gain_costs: vec![0.0; problem.supplies.len()],
        side_constraints: Vec::new(),
        enough: None,
        cutoff: f64::INFINITY,
        stop: &AtomicBool::new(false),
    };
    Ok(sos::sdpa(&obligations, &request))
}
