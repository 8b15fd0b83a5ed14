//! Sample paths of the closed loop.

use super::html::{self, code};
use super::plot::{Axis, FAILURE, Plot, legend};
use super::view::{Owner, View};
use crate::model::Model;
use crate::runtime::{Monitor, PerInstance, Shape};
use crate::simulate::{Estimate, Simulation, Trace};

pub const RUNS: usize = 20;
const MAX_INSTANCES: usize = 100;
const MAX_STATES: usize = 6;
const MAX_STARTS: usize = 4;
const POINTS: usize = 250;

pub fn figures(
    model: &Model,
    monitor: &Monitor,
    simulation: &Simulation,
    colour: &dyn Fn(usize) -> &'static str,
) -> String {
    let painter = Painter { model, monitor, colour, shape: Shape::new(model), horizon: simulation.horizon };
    let results = &simulation.results[..simulation.results.len().min(MAX_STARTS)];
    let mut plots: Vec<String> = results.iter().flat_map(|result| painter.plots(result)).collect();
    if plots.len() % 2 == 1 {
        plots.extend(results.first().and_then(|result| painter.input(result)));
    }

    let traces = || results.iter().flat_map(|result| &result.traces);
    let mut visited: Vec<usize> =
        traces().flat_map(|trace| undecided(trace).iter().map(|sample| sample.monitor)).collect();
    visited.sort_unstable();
    visited.dedup();
    let mut entries: Vec<_> = visited
        .iter()
        .map(|&state| (format!("monitor in {}", monitor.dfa.states[state].name), colour(state), ""))
        .collect();
    if traces().any(|trace| trace.met == Some(false)) {
        entries.push(("a run that fails".to_owned(), FAILURE, ""));
    }
    let runs = match results.first().map_or(0, |result| result.traces.len()) {
        1 => format!("One run from each start, with a line for each of up to {MAX_INSTANCES} instances."),
        runs => format!("The first {runs} runs from each start."),
    };
    let starts: Vec<String> = results
        .iter()
        .map(|result| format!("In {} they begin with {}", code(&result.from), html::escape(&result.scenario)))
        .collect();
    let caption = format!(
        "<b>Sample paths.</b> {runs} A run ends once the requirement is decided. {}.",
        starts.join(". ")
    );
    html::figure(&plots, &legend(&entries), &caption)
}

fn undecided(trace: &Trace) -> &[crate::simulate::Sample] {
    &trace.samples[..trace.samples.len().saturating_sub(1)]
}

struct Painter<'a> {
    model: &'a Model,
    monitor: &'a Monitor,
    colour: &'a dyn Fn(usize) -> &'static str,
    shape: Shape,
    horizon: f64,
}

impl Painter<'_> {
    fn plots(&self, result: &Estimate) -> Vec<String> {
        let mut plots = Vec::new();
        let states = self
            .shape
            .families
            .iter()
            .enumerate()
            .flat_map(|(f, block)| (0..block.states).map(move |k| (f, k)));
        for (family, state) in states.take(MAX_STATES) {
            let block = &self.shape.families[family];
            let rows = (0..block.count).step_by(block.count.div_ceil(MAX_INSTANCES).max(1));
            let positions: Vec<usize> =
                rows.map(|row| block.first_state + row * block.states + state).collect();
            let axis = self.axis(result, family, state, &positions);
            let mut plot =
                Plot::new(&format!("From {}", result.from), Axis::linear("t", (0.0, self.horizon)), axis);
            View::new(self.model, self.monitor, Owner::Instance { family, row: 0 })
                .bands(&mut plot, state, true);
            for &position in &positions {
                self.draw(&mut plot, result, positions.len() == 1, &|t, x| (t, x[position]));
            }
            plots.push(plot.finish());
        }
        if self.shape.instances == 1 && self.shape.states > 1 {
            let [x, y] = [0, 1].map(|state| self.axis(result, 0, state, &[state]));
            let mut plot = Plot::new(&format!("From {}", result.from), x, y);
            self.draw(&mut plot, result, true, &|_, x| (x[0], x[1]));
            View::new(self.model, self.monitor, Owner::Whole).outlines(&mut plot, [0, 1], true);
            plots.insert(0, plot.finish());
        }
        plots
    }

    /// The first input along the first run.
    fn input(&self, result: &Estimate) -> Option<String> {
        let inputs = |family: &crate::model::Family| self.model.subsystems[family.subsystem].inputs.first();
        let (input, samples) =
            (self.model.families.iter().find_map(inputs)?, undecided(result.traces.first()?));
        let values = samples.iter().map(|sample| sample.inputs[0]);
        let ends = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
        let (time, axis) =
            (Axis::linear("t", (0.0, self.horizon)), Axis::linear(&input.name, ends).padded(0.12));
        let (mut plot, mut from) = (Plot::new("The input in the first run", time, axis), 0);
        for leg in samples.chunk_by(|a, b| a.monitor == b.monitor) {
            let joined = samples[from..].iter().take(leg.len() + 1);
            let points: Vec<_> = joined.map(|sample| (sample.t, sample.inputs[0])).collect();
            plot.curve(&points, (self.colour)(leg[0].monitor), r#"stroke-width="1""#);
            from += leg.len();
        }
        Some(plot.finish())
    }

    /// Covers the paths, and the nearest border beyond them on each side.
    fn axis(&self, result: &Estimate, f: usize, state: usize, positions: &[usize]) -> Axis {
        let family = &self.model.families[f];
        let declared = &self.model.subsystems[family.subsystem].states[state];
        let samples = result.traces.iter().flat_map(|trace| &trace.samples);
        let values = samples.flat_map(|sample| positions.iter().map(|&position| sample.x[position]));
        let (least, most) =
            values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));

        let name = if family.name.is_empty() {
            declared.name.clone()
        } else {
            format!("{}.{}", family.name, declared.name)
        };
        let [lo, hi] = [&declared.lo, &declared.hi].map(|end| PerInstance::new(end, Some(family)).at(0));
        let view = View::new(self.model, self.monitor, Owner::Instance { family: f, row: 0 });
        view.axis(&name, state, (least, most), 8.0, (lo, hi))
    }

    fn draw(
        &self,
        plot: &mut Plot,
        result: &Estimate,
        alone: bool,
        place: &impl Fn(f64, &[f64]) -> (f64, f64),
    ) {
        let style = if alone {
            r#"stroke-width=".8" stroke-opacity=".6""#
        } else {
            r#"stroke-width=".6" stroke-opacity=".3""#
        };
        let longest = result.traces.iter().map(|trace| trace.samples.len()).max().unwrap_or(1);
        for trace in &result.traces {
            let (failed, mut from) = (trace.met == Some(false), 0);
            for leg in undecided(trace).chunk_by(|a, b| a.monitor == b.monitor) {
                let end = from + leg.len();
                let kept =
                    (from..end).step_by(longest.div_ceil(POINTS)).chain([end]).map(|k| &trace.samples[k]);
                let points: Vec<_> = kept.map(|sample| place(sample.t, &sample.x)).collect();
                plot.curve(&points, if failed { FAILURE } else { (self.colour)(leg[0].monitor) }, style);
                from = end;
            }
            if let Some(last) = trace.samples.last().filter(|_| failed && alone) {
                plot.cross(place(last.t, &last.x));
            }
        }
    }
}
