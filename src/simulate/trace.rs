//! Recorded paths.

use super::system::{Control, System};
use super::watch::Lane;
use crate::csv::cell;
use crate::model::Model;
use crate::runtime::{Columns, Memory, Runs, Shape, Slot};
use std::fmt::Write;

/// Guards add no samples to a path that has this many.
const MAX_HASTENED: usize = 3000;
/// Where the start is magnified, samples lie at most this share of the time so far apart.
const EARLY_SPACING: f64 = 1.0 / 64.0;

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// From time 0 to the step that decided the requirement. A guard has one on each side.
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
    /// At the last tick: what each sensor read, and the estimate of each state of the instances with sensors.
    pub readings: Vec<f64>,
    pub estimates: Vec<f64>,
}

impl Sample {
    pub(super) fn take(
        system: &System,
        memory: &Memory,
        runs: Option<&Runs>,
        lane: usize,
        monitor: usize,
    ) -> Self {
        let list =
            |memory: &Memory, columns: &[Columns], only_sensed: bool, slots: fn(&Columns) -> &[Slot]| {
                let members =
                    system.shape.members().filter(|&(f, _)| !only_sensed || system.shape.families[f].sensed);
                let values = members.flat_map(|(f, row)| {
                    slots(&columns[f]).iter().map(move |&slot| memory[slot][row * memory.lanes + lane])
                });
                values.collect::<Vec<f64>>()
            };
        let plant = |slots| list(memory, &system.columns, false, slots);
        let controller = |slots| match (&system.control, runs) {
            (Control::Sampled(feedback), Some(runs)) => list(&runs.memory, &feedback.columns, true, slots),
            _ => Vec::new(),
        };
        Self {
            t: memory[system.time][lane],
            monitor,
            x: plant(|columns| &columns.states),
            modes: plant(|columns| std::slice::from_ref(&columns.mode))
                .into_iter()
                .map(|mode| mode as usize)
                .collect(),
            inputs: plant(|columns| &columns.inputs),
            readings: controller(|columns| &columns.readings),
            estimates: controller(|columns| &columns.states),
        }
    }
}

/// How many paths to keep, and the time between their samples.
#[derive(Clone, Copy)]
pub struct Recording {
    pub paths: usize,
    pub spacing: f64,
    /// Whether early samples lie closer, so that a quick start of a long run can be drawn.
    pub magnifies_start: bool,
}

impl Recording {
    pub const NONE: Self = Self { paths: 0, spacing: 0.0, magnifies_start: false };
}

pub struct Recorder {
    pub traces: Vec<Trace>,
    recording: Recording,
    /// Per path, when its next sample is due.
    next: Vec<f64>,
}

impl Recorder {
    pub fn new(recording: Recording, most: usize) -> Self {
        let paths = recording.paths.min(most);
        Self { traces: vec![Trace::default(); paths], recording, next: vec![0.0; paths] }
    }

    /// The lanes that have just been decided, or that are due for a sample before `end`.
    pub fn due(&self, times: &[f64], lanes: &[Lane], end: f64) -> Vec<usize> {
        let is_due = |&k: &usize| lanes[k].verdict.is_some() || (self.next[k]..end).contains(&times[k]);
        (0..self.traces.len()).filter(|&k| self.traces[k].met.is_none()).filter(is_due).collect()
    }

    /// Takes a path's next sample at the first chance.
    pub fn hasten(&mut self, lane: usize) {
        if self.traces.get(lane).is_some_and(|trace| trace.samples.len() < MAX_HASTENED) {
            self.next[lane] = 0.0;
        }
    }

    pub fn push(&mut self, lane: usize, sample: Sample, verdict: Option<bool>) {
        let Recording { spacing, magnifies_start, .. } = self.recording;
        let spacing = if magnifies_start { spacing.min(EARLY_SPACING * sample.t) } else { spacing };
        self.next[lane] = sample.t + spacing * (1.0 - 1e-6);
        self.traces[lane].samples.push(sample);
        self.traces[lane].met = verdict;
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
    for (f, row) in shape.members() {
        header
            .extend(subsystem(f).sensors.iter().map(|sensor| Shape::qualified(model, f, row, &sensor.name)));
    }
    for (f, row) in shape.members().filter(|&(f, _)| shape.families[f].sensed) {
        let estimate = |name| format!("estimate({})", Shape::qualified(model, f, row, name));
        header.extend(subsystem(f).states.iter().map(|state| estimate(&state.name)));
    }
    // A state may be called `t` or `path`, and a reader that goes by name must still find both.
    let (fixed, named) = header.split_at_mut(5);
    named.iter_mut().filter(|name| fixed.contains(name)).for_each(|name| name.insert_str(0, "model."));

    let mut text = header.iter().map(|name| cell(name)).collect::<Vec<_>>().join(",") + "\n";
    for (from, traces) in paths.map(|(from, traces)| (cell(from), traces)) {
        for (path, trace) in traces.iter().enumerate() {
            for Sample { t, monitor, x, modes, inputs, readings, estimates } in &trace.samples {
                let _ =
                    write!(text, "{from},{path},{},{t},{}", trace.met == Some(true), cell(states[*monitor]));
                let modes =
                    shape.members().zip(modes).filter(|&((f, _), _)| switches(f)).map(|(_, &m)| m as f64);
                for value in x
                    .iter()
                    .copied()
                    .chain(modes)
                    .chain(inputs.iter().chain(readings).chain(estimates).copied())
                {
                    let _ = write!(text, ",{value}");
                }
                text.push('\n');
            }
        }
    }
    text
}
