//! Recorded paths.

use super::system::System;
use crate::model::Model;
use crate::runtime::{Memory, Shape};
use std::fmt::Write;

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// From time 0 to the step that decided the requirement.
    pub samples: Vec<Sample>,
    pub met: Option<bool>,
}

/// The lists are flat, as in the controller's interface.
#[derive(Clone, Debug)]
pub struct Sample {
    pub t: f64,
    pub monitor: usize,
    pub x: Vec<f64>,
    pub modes: Vec<usize>,
    pub inputs: Vec<f64>,
}

impl Sample {
    pub(super) fn take(system: &System, memory: &Memory, lane: usize, t: f64, monitor: usize) -> Self {
        let mut sample = Self { t, monitor, x: Vec::new(), modes: Vec::new(), inputs: Vec::new() };
        for (f, row) in system.laws.shape.members() {
            let (columns, at) = (&system.columns[f], row * memory.lanes + lane);
            sample.x.extend(columns.states.iter().map(|&slot| memory[slot][at]));
            sample.modes.push(memory[columns.mode][at] as usize);
            sample.inputs.extend(columns.inputs.iter().map(|&slot| memory[slot][at]));
        }
        sample
    }
}

/// A region that is written inline is named by its text, which may hold commas.
fn quoted(field: &str) -> String {
    if field.contains([',', '"', '\n']) {
        format!("\"{}\"", field.replace('"', "\"\""))
    } else {
        field.to_owned()
    }
}

/// One row per sample.
pub fn csv<'a>(
    model: &Model,
    states: &[&str],
    paths: impl Iterator<Item = (&'a str, &'a [Trace])>,
) -> String {
    let shape = Shape::new(model);
    let subsystem = |f: usize| &model.subsystems[model.families[f].subsystem];
    let switches = |f: usize| shape.families[f].modes > 1;
    let mut header = ["from", "path", "met", "t", "monitor"].map(String::from).to_vec();
    for (f, row) in shape.members() {
        header.extend(subsystem(f).states.iter().map(|state| Shape::qualified(model, f, row, &state.name)));
    }
    header.extend(
        shape.members().filter(|&(f, _)| switches(f)).map(|(f, row)| Shape::qualified(model, f, row, "mode")),
    );
    for (f, row) in shape.members() {
        header.extend(subsystem(f).inputs.iter().map(|input| Shape::qualified(model, f, row, &input.name)));
    }
    // A state may be called `t` or `path`, and a reader that goes by name must still find both.
    let (fixed, named) = header.split_at_mut(5);
    named.iter_mut().filter(|name| fixed.contains(name)).for_each(|name| name.insert_str(0, "model."));

    let mut text = header.join(",") + "\n";
    for (from, traces) in paths.map(|(from, traces)| (quoted(from), traces)) {
        for (path, trace) in traces.iter().enumerate() {
            for Sample { t, monitor, x, modes, inputs } in &trace.samples {
                let _ = write!(text, "{from},{path},{},{t},{}", trace.met == Some(true), states[*monitor]);
                let modes =
                    shape.members().zip(modes).filter(|&((f, _), _)| switches(f)).map(|(_, &m)| m as f64);
                for value in x.iter().copied().chain(modes).chain(inputs.iter().copied()) {
                    let _ = write!(text, ",{value}");
                }
                text.push('\n');
            }
        }
    }
    text
}
