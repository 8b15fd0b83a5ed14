//! Each state and each input over time: sample paths, the limits and the tube.

use super::html::{self, code};
use super::plot::{Axis, FAILURE, Plot, legend};
use super::tube::{self, Slice};
use super::variables::{self, Variable};
use super::view::{Owner, View};
use super::{Subject, plane, ticks};
use crate::float::numerals::short;
use crate::model::Model;
use crate::runtime::{Monitor, Shape};
use crate::simulate::{Estimate, Sample, Simulation, Trace};

pub const RUNS: usize = 20;
/// Inputs are noisier than states, and more runs would hide one another.
const INPUT_RUNS: usize = 3;
const MAX_INSTANCES: usize = 100;
const MAX_STARTS: usize = 4;
/// Later start regions are left out of a page that has this many plots.
const ENOUGH_PLOTS: usize = 24;
/// Of states, and of inputs.
const MAX_VARIABLES: usize = 64;
/// Points per path, and in all the paths from one start region.
const POINTS: usize = 250;
const ALL_POINTS: usize = 80_000;
/// An axis reaches a limit that is within this many times the range of the paths.
const NEAR: f64 = 8.0;

pub const TUBE: &str = r##"fill="#e08a00" fill-opacity=".2""##;
pub const CENTRE: (&str, &str) = ("#1c2430", r#"stroke-width="1.3" stroke-dasharray="6 3""#);
const LIMIT: (&str, &str) = (FAILURE, r#"stroke-width="1.2" stroke-dasharray="2 3""#);

pub fn figures(
    subject: &Subject,
    monitor: &Monitor,
    simulation: &Simulation,
    colour: &dyn Fn(usize) -> &'static str,
) -> String {
    let (model, horizon) = (subject.model, simulation.horizon);
    let shape = &Shape::new(model);
    let variables: usize = shape.families.iter().map(|block| block.states + block.inputs).sum();
    let starts = (ENOUGH_PLOTS / variables.max(1)).clamp(1, MAX_STARTS);
    let figure = |(start, result): (usize, &Estimate)| {
        let tube = subject.proved.and_then(|(proof, _)| tube::from_start(proof, start));
        let tube = tube.map_or(Vec::new(), |tube| tube::slices(tube, horizon));
        let points = (ALL_POINTS / (RUNS * variables.max(1))).clamp(POINTS / 4, POINTS);
        Painter { model, monitor, shape, colour, result, tube, horizon, points }
            .figure(subject.proved.is_some())
    };
    let mut page: String = simulation.results.iter().enumerate().take(starts).map(figure).collect();
    if simulation.results.len() > starts {
        page += &format!(
            "<p class=\"note\">Only the first {starts} of {} start regions are drawn.</p>",
            simulation.results.len()
        );
    }
    page + &ticks::figure(model, simulation.results.first().and_then(|result| result.traces.first()))
}

fn undecided(trace: &Trace) -> &[Sample] {
    &trace.samples[..trace.samples.len().saturating_sub(1)]
}

/// Draws the runs from one start region.
pub struct Painter<'a> {
    pub model: &'a Model,
    pub monitor: &'a Monitor,
    pub shape: &'a Shape,
    pub result: &'a Estimate,
    /// Empty unless the proof has a tube.
    pub tube: Vec<Slice>,
    colour: &'a dyn Fn(usize) -> &'static str,
    horizon: f64,
    points: usize,
}

impl Painter<'_> {
    fn figure(&self, is_certified: bool) -> String {
        let blocks = || self.shape.families.iter().enumerate().filter(|(_, block)| block.count > 0);
        let states = blocks().flat_map(|(family, block)| (0..block.states).map(move |k| (family, k)));
        let inputs = blocks().flat_map(|(family, block)| (0..block.inputs).map(move |k| (family, k)));
        let plots: Vec<String> = (plane::plot(self).into_iter())
            .chain(states.take(MAX_VARIABLES).map(|(family, k)| self.state(family, k)))
            .chain(inputs.take(MAX_VARIABLES).map(|(family, k)| self.input(family, k)))
            .collect();
        let runs = match self.result.traces.len() {
            1 => format!("One run, with a line for each of up to {MAX_INSTANCES} instances."),
            runs if self.shape.inputs > 0 => {
                format!("The first {runs} runs, and the inputs of the first {INPUT_RUNS}.")
            }
            runs => format!("The first {runs} runs."),
        };
        let tube =
            if self.tube.is_empty() { "" } else { " The tube is drawn by its extent along each axis." };
        let caption = format!(
            "<b>Sample paths from {}{}.</b> {runs} A run ends once the requirement is decided. They begin with {}.{tube}",
            code(&self.result.from),
            if is_certified { "" } else { ", not certified" },
            html::escape(&self.result.scenario),
        );
        html::figure(&plots, &self.legend(), &caption)
    }

    fn legend(&self) -> String {
        let traces = &self.result.traces;
        let mut visited: Vec<usize> =
            traces.iter().flat_map(undecided).map(|sample| sample.monitor).collect();
        visited.sort_unstable();
        visited.dedup();
        let entry = |&state: &usize| match visited.len() {
            1 => ("a run".to_owned(), (self.colour)(state), ""),
            _ => (format!("monitor in {}", self.monitor.dfa.states[state].name), (self.colour)(state), ""),
        };
        let mut entries: Vec<_> = visited.iter().map(entry).collect();
        if traces.iter().any(|trace| trace.met == Some(false)) {
            entries.push(("a run that fails".to_owned(), FAILURE, ""));
        }
        if !self.tube.is_empty() {
            entries.push(("the tube".to_owned(), "#e08a00", r#"style="stroke-width:10;stroke-opacity:.25""#));
            entries.push(("its centre".to_owned(), CENTRE.0, r#"stroke-dasharray="6 3""#));
        }
        entries.push(("the end of a range".to_owned(), LIMIT.0, r#"stroke-dasharray="2 3""#));
        legend(&entries)
    }

    /// One variable of a family, in each of the instances that are drawn; and their common name.
    fn across(
        &self,
        family: usize,
        variable: impl Fn((usize, usize)) -> Variable,
    ) -> (String, Vec<Variable>) {
        let count = self.shape.families[family].count;
        let all: Vec<_> =
            (0..count).step_by(count.div_ceil(MAX_INSTANCES)).map(|row| variable((family, row))).collect();
        let first = format!("[{}].", self.model.families[family].first);
        (if count > 1 { all[0].name.replacen(&first, "[i].", 1) } else { all[0].name.clone() }, all)
    }

    /// What the paths and the tube reach in these states.
    pub fn state_values<'b>(&'b self, positions: &'b [usize]) -> impl Iterator<Item = f64> + 'b {
        let samples = self.result.traces.iter().flat_map(|trace| &trace.samples);
        let ranges = self.tube.iter().flat_map(|slice| positions.iter().map(|&k| slice.ranges[k]));
        samples
            .flat_map(|sample| positions.iter().map(|&k| sample.x[k]))
            .chain(ranges.flat_map(|(lo, hi)| [lo, hi]))
    }

    fn state(&self, family: usize, k: usize) -> String {
        let (name, states) =
            self.across(family, |member| variables::state(self.model, self.shape, member, k));
        let positions: Vec<usize> = states.iter().map(|state| state.position).collect();
        let (reached, limits) = (Axis::spanning(&name, self.state_values(&positions)), states[0].limits);
        let view = View::new(self.model, self.monitor, Owner::Instance { family, row: 0 });
        let axis = view.axis(&name, k, (reached.lo, reached.hi), NEAR, limits).padded(0.03);
        let mut plot = self.over_time("state", &name, limits, axis);
        view.bands(&mut plot, k, true);
        view.moving_bands(&mut plot, k);
        for &position in &positions {
            let edge = |pick: fn((f64, f64)) -> f64| {
                self.tube.iter().map(move |slice| (slice.t, pick(slice.ranges[position])))
            };
            plot.area(&[edge(|range| range.0).chain(edge(|range| range.1).rev()).collect()], TUBE);
            self.draw(&mut plot, &self.result.traces, positions.len() == 1, &|sample| {
                (sample.t, sample.x[position])
            });
            let centre: Vec<_> = self.tube.iter().map(|slice| (slice.t, slice.centre[position])).collect();
            plot.curve(&centre, CENTRE.0, CENTRE.1);
        }
        plot.finish()
    }

    fn input(&self, family: usize, k: usize) -> String {
        let (name, inputs) =
            self.across(family, |member| variables::input(self.model, self.shape, member, k));
        let traces = &self.result.traces[..self.result.traces.len().min(INPUT_RUNS)];
        let samples = traces.iter().flat_map(undecided);
        let used = Axis::spanning(
            &name,
            samples.flat_map(|sample| inputs.iter().map(|input| sample.inputs[input.position])),
        );
        let limits = inputs[0].limits;
        let near = [limits.0, limits.1]
            .into_iter()
            .filter(|limit| (limit - used.at(0.5)).abs() <= NEAR * (used.hi - used.lo));
        let axis = Axis::spanning(&name, near.chain([used.lo, used.hi])).padded(0.08);
        let mut plot = self.over_time("input", &name, limits, axis);
        for input in &inputs {
            self.draw(&mut plot, traces, inputs.len() == 1, &|sample| {
                (sample.t, sample.inputs[input.position])
            });
        }
        plot.finish()
    }

    fn over_time(&self, kind: &str, name: &str, (lo, hi): (f64, f64), axis: Axis) -> Plot {
        // Once the requirement is decided for every path, there is nothing more to show.
        let ends = self.result.traces.iter().filter_map(|trace| trace.samples.last()).map(|sample| sample.t);
        let last = ends.chain(self.tube.last().map(|slice| slice.t)).fold(0.0, f64::max);
        let end = if last > 0.0 { self.horizon.min(1.1 * last) } else { self.horizon };
        let title = format!("From {}: {kind} {name} in [{}, {}]", self.result.from, short(lo), short(hi));
        let mut plot = Plot::new(&title, Axis::linear("t", (0.0, end)), axis);
        for limit in [lo, hi] {
            plot.curve(&[(0.0, limit), (end, limit)], LIMIT.0, LIMIT.1);
        }
        plot
    }

    /// Each stretch has the colour of the monitor's state, unless the run fails.
    pub fn draw(
        &self,
        plot: &mut Plot,
        traces: &[Trace],
        is_alone: bool,
        place: &impl Fn(&Sample) -> (f64, f64),
    ) {
        let style = if is_alone {
            r#"stroke-width=".8" stroke-opacity=".6""#
        } else {
            r#"stroke-width=".6" stroke-opacity=".3""#
        };
        let longest = traces.iter().map(|trace| trace.samples.len()).max().unwrap_or(1);
        for trace in traces {
            let (failed, mut from) = (trace.met == Some(false), 0);
            for stretch in undecided(trace).chunk_by(|a, b| a.monitor == b.monitor) {
                let end = from + stretch.len();
                let kept = (from..end).step_by(longest.div_ceil(self.points)).chain([end]);
                let points: Vec<_> = kept.map(|k| place(&trace.samples[k])).collect();
                plot.curve(&points, if failed { FAILURE } else { (self.colour)(stretch[0].monitor) }, style);
                from = end;
            }
            if let Some(last) = trace.samples.last().filter(|_| failed && is_alone) {
                plot.cross(place(last));
            }
        }
    }
}
