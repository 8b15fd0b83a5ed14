//! An affine law as an engineer asks for it: the operating point, the gains and the loop's speed.

use super::controller::names;
use crate::controller::{Group, Law};
use crate::exact::Poly;
use crate::float::numerals::{short, significant};
use crate::float::to_f64;
use crate::model::Model;
use crate::proof::tube::certificate::{Piece, Tube};
use crate::report::{GainTable, Subject, tube};
use crate::runtime::Shape;
use crate::search::tube::algebra::{Matrix, fastest_rate};

/// Per input, the slope in each of the law's variables.
pub fn slopes(polys: &[Poly], variables: usize) -> Vec<Vec<f64>> {
    let row = |poly: &Poly| {
        let mut row = vec![0.0; variables];
        for (powers, coefficient) in poly.terms().filter(|(powers, _)| degree(powers) == 1) {
            row.iter_mut()
                .zip(powers)
                .filter(|(_, power)| **power == 1)
                .for_each(|(slope, _)| *slope = to_f64(coefficient));
        }
        row
    };
    polys.iter().map(row).collect()
}

fn degree(powers: &[u8]) -> usize {
    powers.iter().map(|&power| usize::from(power)).sum()
}

/// Whether only the offset, and no gain, is more than affine: it may be a polynomial in the time.
pub fn is_affine(law: &Law, time: usize) -> bool {
    let is_plain = |powers: &Vec<u8>| {
        degree(powers) <= 1 || degree(powers) == powers.get(time).map_or(0, |&power| power.into())
    };
    matches!(law, Law::Inputs(polys) if polys.iter().flat_map(Poly::terms).all(|(powers, _)| is_plain(powers)))
}

/// The gains of a law that is affine in every stage and the same in every mode; of the stage at half time if they change.
pub fn table(model: &Model, group: &Group) -> Option<GainTable> {
    let (whose, readings, inputs) = names(model, &group.members)?;
    let time = readings.len();
    let is_one_law = |modes: &[Law]| modes.iter().all(|law| *law == modes[0] && is_affine(law, time));
    if time == 0 || !group.schedule.iter().all(|stage| is_one_law(&stage.modes)) {
        return None;
    }
    let half_time = to_f64(&group.schedule.last()?.until) / 2.0;
    let stage = group.schedule.iter().find(|stage| to_f64(&stage.until) >= half_time)?;
    let Law::Inputs(polys) = stage.modes.first()? else { return None };
    let gains = slopes(polys, time + 1 + stage.memory.len());
    let memory = (0..stage.memory.len()).map(|k| (time + 1 + k, format!("memory[{k}]")));
    let row = |(k, name): (usize, String)| (name, gains.iter().map(|gain| gain[k]).collect::<Vec<_>>());
    let mut rows: Vec<_> = readings.into_iter().enumerate().chain(memory).map(row).collect();
    rows.iter().any(|(_, gains)| gains.iter().any(|gain| *gain != 0.0)).then_some(())?;
    let is_steady = group.schedule.iter().all(|other| other.modes == stage.modes);
    if is_steady
        && polys
            .iter()
            .flat_map(Poly::terms)
            .all(|(powers, _)| powers.get(time).is_none_or(|power| *power == 0))
    {
        rows.push(("(offset)".into(), polys.iter().map(|poly| to_f64(&poly.constant_term())).collect()));
    }
    let when = if is_steady {
        String::new()
    } else {
        format!(", in the stage that ends at t = {}", short(to_f64(&stage.until)))
    };
    Some(GainTable { title: format!("Gains{whose}{when}"), inputs, rows })
}

/// What the tube from the first start region says about the loop.
pub fn of_tube(Subject { model, proved, design, .. }: &Subject) -> Vec<String> {
    let Some(tube) = proved.and_then(|(proof, _)| tube::from_start(proof, 0)) else { return Vec::new() };
    let shape = Shape::new(model);
    let own = |family: usize| &model.subsystems[model.families[family].subsystem];
    let states = shape.members().flat_map(|(f, row)| {
        own(f).states.iter().map(move |state| Shape::qualified(model, f, row, &state.name))
    });
    let mut lines = vec![match tube::operating_point(tube, shape.states) {
        Some(point) => {
            let group = design.policies.first().and_then(|policy| policy.groups.first());
            let inputs = group
                .filter(|_| shape.readings == shape.states)
                .and_then(|group| inputs_at(model, group, &point));
            let values = states.zip(point).chain(inputs.into_iter().flatten());
            format!("The operating point is {}.", settings(values.collect()))
        }
        None => "The loop follows a planned path, which `shsc report` draws.".into(),
    }];
    lines.extend(
        time_constant(tube)
            .map(|time| format!("The loop's fastest time constant is about {}.", significant(time, 2))),
    );
    lines
}

fn inputs_at(model: &Model, group: &Group, point: &[f64]) -> Option<Vec<(String, f64)>> {
    let is_sensed = model.subsystems.iter().any(|subsystem| !subsystem.sensors.is_empty());
    let law = crate::api::LinearLaw::of(model, group).filter(|_| !is_sensed)?;
    let value = |(gain, offset): (&Vec<f64>, &f64)| {
        let terms = gain.iter().zip(point).map(|(gain, x)| gain * x);
        let (sum, size) =
            terms.fold((*offset, offset.abs()), |(sum, size), term| (sum + term, size + term.abs()));
        // What is left when the terms cancel is rounding.
        if sum.abs() < 1e-9 * size { 0.0 } else { sum }
    };
    let values: Vec<f64> = law.gain.iter().zip(&law.offset).map(value).collect();
    Some(law.inputs.into_iter().zip(values).collect())
}

/// `x = 2, u = 0.5 and all else 0`
fn settings(values: Vec<(String, f64)>) -> String {
    let shown: Vec<_> = values
        .iter()
        .filter(|(_, value)| *value != 0.0)
        .map(|(name, value)| format!("{name} = {}", short(*value)))
        .collect();
    match shown.len() {
        0 => "0".into(),
        count if count < values.len() => format!("{}, and otherwise 0", super::capped(shown).join(", ")),
        _ => super::capped(shown).join(", "),
    }
}

/// Between ticks the loop is open, so one with ticks has none.
fn time_constant(tube: &Tube) -> Option<f64> {
    let rate = |piece: &Piece| {
        let rows = &piece.flow.jacobian;
        let entry = |row: usize, column: usize| rows[row].0.get(column).map_or(0.0, to_f64);
        (piece.tick.is_none() && piece.block.is_none())
            .then(|| fastest_rate(&Matrix::from_fn(rows.len(), rows.len(), entry)))
    };
    let rates: Vec<f64> = tube.pieces.iter().map(rate).collect::<Option<_>>()?;
    Some(1.0 / rates.into_iter().fold(0.0, f64::max)).filter(|time| time.is_normal())
}
