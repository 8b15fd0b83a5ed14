//! Where and when simulated paths fail, and which input is then at its limit.

use super::variables::{self, Variable};
use super::view::{Owner, View};
use crate::controller::Design;
use crate::float::numerals::{short, significant};
use crate::model::Model;
use crate::runtime::Monitor;
use crate::simulate::{Estimate, Sample, Trace};
use std::collections::BTreeMap;

/// With more states or inputs than this, none is singled out.
const MAX_VARIABLES: usize = 200;
/// A path can cross a border and come back between two samples. So a state is also tried this much
/// further on, as a share of the way that it has come.
const OVERSHOOTS: [f64; 4] = [0.0, 0.03, 0.1, 0.3];
/// An input counts as saturated if it is at one limit for this share of the last half of the failing paths.
const SATURATED: f64 = 0.3;

pub struct Account {
    /// "most leave `safe` at x = 1.02, near t = 0.4"
    pub how: Option<String>,
    /// An input's name, and the limit.
    pub saturated: Option<(String, String)>,
}

pub fn account(model: &Model, design: &Design, result: &Estimate, horizon: f64) -> Account {
    let failed: Vec<&Trace> = result.traces.iter().filter(|trace| trace.met == Some(false)).collect();
    let how =
        Monitor::new(model, design).ok().and_then(|monitor| commonest(model, &monitor, &failed, horizon));
    Account { how, saturated: saturated(&variables::inputs(model, MAX_VARIABLES), &failed) }
}

fn commonest(model: &Model, monitor: &Monitor, failed: &[&Trace], horizon: f64) -> Option<String> {
    let (view, states) = (View::new(model, monitor, Owner::Whole), variables::states(model, MAX_VARIABLES));
    let mut kinds: BTreeMap<(String, Option<usize>), Vec<&Sample>> = BTreeMap::new();
    for trace in failed {
        let last = trace.samples.last()?;
        let kind = match crossing(&view, &states, &trace.samples) {
            _ if last.t >= horizon * (1.0 - 1e-9) => {
                ("have not met the requirement when time runs out".into(), None)
            }
            Some((deed, state)) => (deed, Some(state)),
            None => ("violate the requirement".into(), None),
        };
        kinds.entry(kind).or_default().push(last);
    }
    let ((deed, state), mut ends) = kinds.into_iter().max_by_key(|(_, ends)| ends.len())?;
    ends.sort_by(|a, b| a.t.total_cmp(&b.t));
    let typical = ends[ends.len() / 2];
    let place = state
        .map(|k| format!(" with `{}` = {}", states[k].name, significant(typical.x[states[k].position], 3)));
    let how_many = if 2 * ends.len() > failed.len() { "most" } else { "some" };
    Some(format!("{how_many} {deed}{}, near t = {}", place.unwrap_or_default(), significant(typical.t, 3)))
}

/// The border that a path's last step crossed, and the state that took it there.
fn crossing(view: &View, states: &[Variable], samples: &[Sample]) -> Option<(String, usize)> {
    let [.., before, last] = samples else { return None };
    let earlier = view.labels(before.t, &before.x);
    let crosses = |overshoot: f64, state: &Variable| {
        let (mut point, k) = (before.x.clone(), state.position);
        point[k] = last.x[k] + overshoot * (last.x[k] - samples[0].x[k]);
        let changed = view.labels(last.t, &point).into_iter().zip(&earlier).find(|(now, then)| now != *then);
        match changed {
            Some(((name, inside), _)) => Some(format!("{} `{name}`", if inside { "enter" } else { "leave" })),
            None => {
                (point[k] < state.limits.0 || point[k] > state.limits.1).then(|| "leave the domain".into())
            }
        }
    };
    let first =
        |overshoot| states.iter().enumerate().find_map(|(k, state)| Some((crosses(overshoot, state)?, k)));
    OVERSHOOTS.into_iter().find_map(first)
}

fn saturated(inputs: &[Variable], failed: &[&Trace]) -> Option<(String, String)> {
    let late =
        failed.iter().flat_map(|trace| trace.samples.iter().rev().skip(1).take(trace.samples.len() / 2));
    let late: Vec<&Sample> = late.collect();
    let ends = inputs
        .iter()
        .filter(|input| !input.is_finite_set)
        .flat_map(|input| [(input, input.limits.0), (input, input.limits.1)]);
    let share = |(input, limit): &(&Variable, f64)| {
        let slack = 1e-9 * (input.limits.1 - input.limits.0);
        late.iter().filter(|sample| (sample.inputs[input.position] - limit).abs() < slack).count() as f64
            / late.len() as f64
    };
    let (input, limit) =
        ends.filter(|end| share(end) >= SATURATED).max_by(|a, b| share(a).total_cmp(&share(b)))?;
    Some((input.name.clone(), short(limit)))
}
