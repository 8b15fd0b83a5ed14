//! Each flow and tick of a tube: its linear model, and what the true loop adds to that.

use super::algebra::{Matrix, Vector, dominating, shortened};
use super::gains::Laws;
use super::layout::Layout;
use super::plant::{Plant, slopes};
use crate::exact::Rational;
use crate::float::to_f64;
use crate::proof::tube::dynamics::{Column, Frame, Variables};
use crate::proof::tube::form::{Form, Spread};
use crate::proof::tube::range::Range;
use crate::proof::tube::spline::{position, velocity};

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Flow(usize),
    /// At the end of a piece.
    Tick(usize),
    FirstTick,
}

#[derive(Clone)]
pub struct Link {
    pub place: Place,
    pub jacobian: Matrix,
    /// The Jacobian's part for the errors.
    pub a: Matrix,
    pub load: Load,
}

#[derive(Clone)]
pub struct Load {
    /// Per row, how far the loop is from the linear model.
    pub rests: Vector,
    /// Of the Brownian motions or the draws, and of the small jumps before Bennett's factor.
    pub noise: Matrix,
    pub jump_noise: Matrix,
    pub jumps: Vec<Column<f64>>,
    /// The rate of the transitions that count as failure.
    pub failing: f64,
}

/// A plant under laws, along a layout.
#[derive(Clone, Copy)]
pub struct Loop<'a> {
    pub plant: &'a Plant<'a>,
    pub layout: &'a Layout,
    pub laws: &'a Laws,
}

/// The ends of Σ vvᵀ.
fn squares(columns: &[(f64, &Column<f64>)], size: usize) -> [Matrix; 2] {
    let mut ends = [Matrix::zeros(size, size), Matrix::zeros(size, size)];
    for (weight, column) in columns {
        for (&(i, a), &(j, b)) in column.iter().flat_map(|a| column.iter().map(move |b| (a, b))) {
            let product = if i == j { a.pow(2) } else { a * b };
            ends[0][(i, j)] += weight * product.lo;
            ends[1][(i, j)] += weight * product.hi;
        }
    }
    ends
}

/// A matrix above all that lie between such ends.
fn above(ends: Vec<[Matrix; 2]>) -> Option<Matrix> {
    let [lo, hi] = ends.into_iter().reduce(|a, b| [a[0].inf(&b[0]), a[1].sup(&b[1])])?;
    let (mut middle, mut radius) = ((&lo + &hi) / 2.0, (&hi - lo) / 2.0);
    middle.set_diagonal(&hi.diagonal());
    radius.fill_diagonal(0.0);
    Some(Matrix::from_diagonal(&(dominating(&radius, &super::algebra::deviations(&hi)) * 1.2)) + middle)
}

impl Loop<'_> {
    pub fn variables(&self) -> Variables {
        self.plant.dynamics.variables(self.layout.pieces[0].centre[0].len())
    }

    /// The piece that a tick leads to.
    pub fn after(&self, place: Place) -> usize {
        match place {
            Place::Flow(piece) => piece,
            Place::Tick(piece) => (piece + 1) % self.layout.pieces.len(),
            Place::FirstTick => 0,
        }
    }

    pub fn places(&self) -> impl Iterator<Item = Place> {
        let of_piece = |(k, piece): (usize, &super::layout::Piece)| {
            [Some(Place::Flow(k)), piece.tick.as_ref().map(|_| Place::Tick(k))]
        };
        let first = self.layout.origin.as_ref().map(|_| Place::FirstTick);
        self.layout.pieces.iter().enumerate().flat_map(of_piece).chain([first]).flatten()
    }

    pub fn frame<'s>(&self, place: Place, spread: &'s dyn Spread<f64>, deviations: f64) -> Frame<'s, f64> {
        let (variables, h) = (self.variables(), to_f64(&self.layout.duration));
        let (centre, from, until) = match (place, &self.layout.origin) {
            (Place::FirstTick, Some(origin)) => ([origin; 3], 0.0, 0.0),
            (Place::Tick(k), _) => (
                [&self.layout.pieces[k].centre[2]; 3],
                self.layout.pieces[k].from + h,
                self.layout.pieces[k].from + h,
            ),
            _ => {
                let piece = &self.layout.pieces[self.after(place)];
                (piece.centre.each_ref(), piece.from, piece.from + h)
            }
        };
        let time = match self.layout.is_steady && place != Place::FirstTick {
            true => Form::anywhere(Range {
                lo: 0.0,
                hi: if self.plant.horizon.is_finite() { self.plant.horizon } else { 0.0 },
            }),
            false => Form::constant(Range::point((from + until) / 2.0))
                .plus_variable(variables.time(), Range::point((until - from) / 2.0)),
        };
        let state = (0..variables.errors).map(|k| {
            position(centre.map(|point| Range::point(point[k])), variables.time())
                .plus_variable(k, Range::point(1.0))
        });
        Frame { variables, spread, state: state.collect(), time, deviations: Range::point(deviations) }
    }

    pub fn law(&self, place: Place, mode: usize) -> &crate::proof::tube::feedback::Feedback<f64> {
        let step = self.layout.pieces[self.after(place)].step;
        &self.laws.stages[step.min(self.laws.stages.len() - 1)][mode]
    }

    /// Whether the law is read there.
    pub fn acts_at(&self, place: Place) -> bool {
        match (&self.plant.problem.sample, place) {
            (None, _) | (_, Place::FirstTick) => true,
            (Some(_), Place::Flow(_)) => false,
            (Some(sample), Place::Tick(k)) => {
                self.layout.pieces[k].tick.as_ref().is_some_and(|knot| (knot / sample).is_int())
            }
        }
    }

    /// Per mode, how the errors move or where they land; and the load apart from the rests.
    fn evaluate(&self, place: Place, frame: &Frame<f64>) -> Option<(Vec<Vec<Form<f64>>>, Load)> {
        let (plant, size) = (self.plant, frame.variables.errors);
        let zero = Matrix::zeros(size, size);
        let mut load = Load {
            rests: Vector::zeros(size),
            noise: zero.clone(),
            jump_noise: zero,
            jumps: Vec::new(),
            failing: 0.0,
        };
        let (mut errors, mut noises, mut jump_noises) = (Vec::new(), Vec::new(), Vec::new());
        let centre = &self.layout.pieces[self.after(place)].centre;
        for &mode in &plant.modes {
            let law = self.law(place, mode);
            let Place::Flow(_) = place else {
                let knot =
                    if let Place::Tick(k) = place { self.layout.pieces[k].tick.as_ref() } else { None };
                let is_due = |period: &Rational| knot.is_some_and(|knot| (knot / period).is_int());
                let state = law.tick(
                    &plant.dynamics,
                    frame,
                    mode,
                    law.sample.is_some() && self.acts_at(place),
                    &is_due,
                )?;
                errors.push(
                    state
                        .into_iter()
                        .zip(&centre[0])
                        .map(|(form, &c)| Form { centre: form.centre - Range::point(c), ..form })
                        .collect(),
                );
                continue;
            };
            let flow = plant
                .dynamics
                .flow(frame, mode, &law.in_force(&plant.dynamics, frame)?, &|jump| plant.is_small(jump))?;
            if flow.may_meet_guard {
                return None;
            }
            let transitions = plant.problem.plant.modes[mode]
                .transitions
                .iter()
                .filter(|transition| transition.rate().is_some());
            let (mut small, mut failing) = (Vec::new(), 0.0);
            for (k, (transition, jump)) in transitions.zip(&flow.jumps).enumerate() {
                match plant.is_small(k) && transition.mode.is_none_or(|to| plant.modes.contains(&to)) {
                    true => small.extend((!jump.shift.is_empty()).then_some((jump.rate.hi, &jump.shift))),
                    false => failing += jump.rate.hi,
                }
            }
            load.failing = load.failing.max(failing);
            load.jumps.extend(small.iter().map(|(_, shift)| (*shift).clone()));
            jump_noises.extend((!small.is_empty()).then(|| squares(&small, size)));
            noises
                .push(squares(&flow.diffusion.iter().map(|column| (1.0, column)).collect::<Vec<_>>(), size));
            let pace = Range::point(1.0 / to_f64(&self.layout.duration));
            let moving = (0..size).map(|k| {
                velocity(centre.each_ref().map(|point| Range::point(point[k])), frame.variables.time(), pace)
            });
            let drift = flow.drift.into_iter().chain(std::iter::repeat(Form::constant(Range::ZERO)));
            errors.push(
                drift.zip(moving).map(|(drift, moving)| drift.plus(Range::point(-1.0), &moving)).collect(),
            );
        }
        load.noise = above(noises).unwrap_or(load.noise);
        load.jump_noise = above(jump_noises).unwrap_or(load.jump_noise);
        Some((errors, load))
    }

    /// The mean of the modes' tangents at the centre.
    pub fn link(&self, place: Place) -> Option<Link> {
        let frame = self.frame(place, &super::spread::Thin, 0.0);
        let variables = frame.variables;
        let columns = if let Place::Flow(_) = place { variables.sources() } else { variables.time() };
        let (errors, mut load) = self.evaluate(place, &frame)?;
        let sum = errors.iter().map(|forms| slopes(forms, variables.errors, columns)).reduce(|a, b| a + b)?;
        let jacobian = sum.map(|entry| shortened(entry / errors.len() as f64, self.layout.bits));
        let draws = jacobian.columns(variables.sources(), columns - variables.sources());
        load.noise += draws * draws.transpose();
        let is_finite = jacobian.iter().all(|entry| entry.is_finite());
        is_finite.then(|| Link { place, a: jacobian.columns(0, variables.errors).into(), jacobian, load })
    }

    /// What the checker will find on a tube of this spread.
    pub fn load(&self, link: &Link, frame: &Frame<f64>) -> Option<Load> {
        let (errors, mut load) = self.evaluate(link.place, frame)?;
        for (i, form) in errors.into_iter().flat_map(|forms| forms.into_iter().enumerate()) {
            let row = link.jacobian.row(i);
            let left = row
                .iter()
                .enumerate()
                .fold(form, |form, (k, &slope)| form.plus_variable(k, Range::point(-slope)));
            let rest = left.boxed_range(frame.spread).magnitude();
            load.rests[i] = if rest.is_finite() { load.rests[i].max(rest) } else { return None };
        }
        if !matches!(link.place, Place::Flow(_)) {
            load.noise.copy_from(&link.load.noise);
        }
        Some(load)
    }
}
