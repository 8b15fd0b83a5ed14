//! The first ticks of one run under `sample`: what the controller read, estimated and applied.

use super::html;
use super::plot::{Axis, COLOURS, Plot, legend, staircase};
use super::variables;
use crate::float::to_f64;
use crate::model::Model;
use crate::runtime::Shape;
use crate::simulate::{Sample, Trace};

const TICKS: f64 = 60.0;
/// Of each kind.
const MAX_PLOTS: usize = 6;
const TRUTH: (&str, &str) = ("#1c2430", r#"stroke-width="1.2""#);
const HELD: &str = r#"stroke-width="1.3""#;

/// Empty without `sample`.
pub fn figure(model: &Model, trace: Option<&Trace>) -> String {
    let Some((period, trace)) = model.spec.sample.as_ref().zip(trace) else { return String::new() };
    let within = trace.samples.iter().take_while(|sample| sample.t <= TICKS * to_f64(period)).count();
    let samples = &trace.samples[..within.max(TICKS as usize).min(trace.samples.len())];
    let series = |value: &dyn Fn(&Sample) -> Option<&f64>| -> Vec<(f64, f64)> {
        samples.iter().filter_map(|sample| Some((sample.t, *value(sample)?))).collect()
    };
    let plot = |title: String, name: &str, held: Vec<(f64, f64)>, colour: &str, truth: Vec<(f64, f64)>| {
        let time = Axis::spanning("t", samples.iter().map(|sample| sample.t));
        let mut plot = Plot::new(
            &title,
            time,
            Axis::spanning(name, held.iter().chain(&truth).map(|point| point.1)).padded(0.1),
        );
        plot.curve(&truth, TRUTH.0, TRUTH.1);
        plot.curve(&staircase(&held), colour, HELD);
        (!held.is_empty()).then(|| plot.finish())
    };

    let shape = &Shape::new(model);
    let own = |family: usize| &model.subsystems[model.families[family].subsystem];
    let sensed = || shape.members().filter(|member| !own(member.0).sensors.is_empty());
    let sensors = sensed().flat_map(|(f, row)| {
        own(f).sensors.iter().map(move |sensor| Shape::qualified(model, f, row, &sensor.name))
    });
    let readings = sensors.take(MAX_PLOTS).enumerate().map(|(k, name)| {
        plot(
            format!("Reading {name}"),
            &name,
            series(&|sample| sample.readings.get(k)),
            COLOURS[1],
            Vec::new(),
        )
    });
    let states = sensed().flat_map(|member| {
        (0..own(member.0).states.len()).map(move |k| variables::state(model, shape, member, k))
    });
    let estimates = states.take(MAX_PLOTS).enumerate().map(|(k, state)| {
        let (estimate, truth) =
            (series(&|sample| sample.estimates.get(k)), series(&|sample| sample.x.get(state.position)));
        plot(format!("Estimate of {}", state.name), &state.name, estimate, COLOURS[2], truth)
    });
    let inputs = shape.members().flat_map(|member| {
        (0..own(member.0).inputs.len()).map(move |k| variables::input(model, shape, member, k))
    });
    let held = inputs.take(MAX_PLOTS).map(|input| {
        let applied = series(&|sample| sample.inputs.get(input.position));
        plot(format!("Held input {}", input.name), &input.name, applied, COLOURS[0], Vec::new())
    });
    let plots: Vec<String> = readings.chain(estimates).chain(held).flatten().collect();
    if plots.is_empty() {
        return String::new();
    }
    let entries =
        [("reading", COLOURS[1]), ("estimate", COLOURS[2]), ("true state", TRUTH.0), ("input", COLOURS[0])];
    let entries: Vec<_> = entries
        .iter()
        .filter(|_| sensed().next().is_some())
        .map(|(text, colour)| (text.to_string(), *colour, ""))
        .collect();
    let caption = "<b>Tick by tick.</b> The beginning of the first run. What the controller reads, estimates and applies is held \
                   until its next tick.";
    html::figure(&plots, &legend(&entries), caption)
}
