//! Writes a fitted tube and its laws in exact numbers.

use super::algebra::{Matrix, Vector, shortened};
use super::fit::Fit;
use super::gains::Laws;
use super::links::Place;
use super::nominal::Nominal;
use super::plant::Plant;
use crate::controller::{Law, Schedule, Stage};
use crate::exact::{Poly, Rational};
use crate::float::{exactly, rounded, to_f64};
use crate::proof::tube::certificate::{Block, Linear, Numbers, Piece, Shape, Start, Tube};
use crate::proof::tube::feedback::Affine;

fn numbers(values: impl IntoIterator<Item = f64>) -> Numbers {
    Numbers(values.into_iter().map(exactly).collect())
}

pub fn tube(fit: &Fit) -> Tube {
    let (layout, plant) = (fit.closed.layout, fit.closed.plant);
    let lower = |x: &Matrix| {
        numbers((0..x.nrows()).flat_map(|i| (0..=i).map(move |j| shortened(x[(i, j)], layout.bits))))
    };
    let shape = |centre: &[Vector], mut lists: Vec<Vec<Numbers>>| Shape {
        centre: centre.iter().map(|point| numbers(point.iter().copied())).collect(),
        covariance: if plant.is_noisy { lists.remove(0) } else { Vec::new() },
        ellipsoids: lists,
    };
    let linear = |place: Place| {
        let index = fit.links.iter().position(|link| link.place == place)?;
        Some(Linear {
            jacobian: fit.links[index].jacobian.row_iter().map(|row| numbers(row.iter().copied())).collect(),
            ellipsoids: fit.owners.iter().map(|owner| owner - usize::from(plant.is_noisy)).collect(),
            shares: numbers(fit.shares[index].iter().copied()),
        })
    };
    let piece = |(k, piece): (usize, &super::layout::Piece)| {
        let rests = piece.centre.iter().all(|point| *point == piece.centre[0]);
        let block = |tick: Linear| Block {
            periods: piece.periods as i32,
            rows: piece.rows(),
            held: (0..piece.centre[0].len()).filter(|&state| plant.holds(state)).collect(),
            tick,
        };
        Some(Piece {
            block: linear(Place::before(k)).filter(|_| piece.is_block()).map(block),
            duration: layout.duration_of(k),
            shape: shape(
                &piece.centre[..if rests { 1 } else { 3 }],
                fit.splines.iter().map(|spline| spline[k].iter().map(lower).collect()).collect(),
            ),
            flow: linear(Place::Flow(k))?,
            lag: rounded(fit.lags[k] * (1.0 - 1e-3), 4),
            jump_size: rounded(fit.jump_size, 9),
            tick: linear(Place::Tick(k)),
        })
    };
    let before = |origin: &Vector| {
        shape(std::slice::from_ref(origin), fit.before.iter().map(|x| vec![lower(x)]).collect())
    };
    Tube {
        deviations: rounded(fit.deviations * (1.0 - 1e-5), 7),
        tilt: rounded(fit.tilt() * (1.0 - 1e-5), 7),
        modes: plant.modes.clone(),
        large_jumps: plant.large_jumps.clone(),
        start: Start {
            energy: rounded(fit.energy, 8),
            shares: Numbers(fit.start_shares.iter().map(|&share| rounded(share, 9)).collect()),
            first_tick: layout.origin.as_ref().map(before).zip(linear(Place::FirstTick)),
        },
        pieces: layout.pieces.iter().enumerate().filter_map(piece).collect(),
        repeat: layout.cycle,
    }
}

fn poly(row: &Affine<f64>) -> Poly {
    let monomial = |position: usize| (1..=position).map(|k| u8::from(k == position)).collect();
    Poly::from_terms(
        row.iter().enumerate().map(|(position, value)| (monomial(position), rounded(value.hi, 14))),
    )
}

/// A planned motion ends with a stage that holds its last point.
pub fn schedule(plant: &Plant, nominal: &Nominal, laws: &Laws) -> Schedule {
    let end = plant.problem.horizon.clone().unwrap_or(Rational::ONE);
    let sensors = plant.problem.plant.sensors.len();
    let time = 1 + if sensors > 0 { sensors } else { plant.states };
    let written = |k: usize, until: Rational, frozen_at: Option<f64>| {
        let row = |row: &Affine<f64>| {
            let mut row = row.clone();
            frozen_at.into_iter().for_each(|at| row[0].hi += std::mem::take(&mut row[time].hi) * at);
            poly(&row)
        };
        let polys = |rows: &Vec<Affine<f64>>| rows.iter().map(row).collect::<Vec<_>>();
        Stage {
            modes: laws.stages[k].iter().map(|law| Law::Inputs(polys(&law.inputs))).collect(),
            memory: polys(&laws.stages[k][0].memory),
            estimate: laws.estimates.get(k).map(polys).unwrap_or_default(),
            until,
        }
    };
    let steps = if nominal.is_steady { nominal.inputs.len() } else { 1 };
    let until = |k: usize| match (k + usize::from(!laws.opens), &plant.problem.sample) {
        (0, Some(period)) => period.clone(),
        (done, _) => &nominal.step * Rational::from(done * steps),
    };
    let stage = |k: usize| written(k, until(k), None);
    let mut schedule: Schedule = (0..laws.stages.len()).map(stage).collect();
    if nominal.is_steady || plant.inputs() == 0 && laws.estimates.is_empty() {
        schedule.truncate(if nominal.is_steady { schedule.len() } else { 1 });
        schedule.last_mut().into_iter().for_each(|last| last.until = (&last.until).max(&end).clone());
        return schedule;
    }
    if plant.acts_at_ticks && schedule.len() > 1 {
        schedule.remove(0);
        schedule.iter_mut().for_each(|stage| stage.until -= &nominal.step);
    }
    let (last, until) = (schedule.len() - 1, schedule[schedule.len() - 1].until.clone());
    if nominal.holds {
        schedule[last].until = until.max(end);
    } else if nominal.is_followed(plant) {
        schedule.push(written(last, (&until + &nominal.step).max(end), Some(to_f64(&until))));
    }
    schedule
}
