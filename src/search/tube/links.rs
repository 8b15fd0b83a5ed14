//! Each flow and tick of a tube: its linear model, and what the true loop adds to that.

use super::algebra::{Matrix, Vector, dominating, identity, product, shortened};
use super::gains::Laws;
use super::layout::{Layout, Piece};
use super::plant::{Plant, centres, slopes};
use crate::exact::Rational;
use crate::proof::tube::centre::Centre;
use crate::proof::tube::dynamics::{Column, Frame, Variables};
use crate::proof::tube::form::{Form, Spread};
use crate::proof::tube::range::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Flow(usize),
    /// At the end of a piece.
    Tick(usize),
    FirstTick,
}

impl Place {
    /// The tick that leads to a piece. If that is a block, its link stands for the inner ticks as well.
    pub fn before(piece: usize) -> Self {
        piece.checked_sub(1).map_or(Self::FirstTick, Self::Tick)
    }
}

/// Where the checker bounds the loop for a link.
pub struct Site<'a> {
    pub frame: Frame<'a, f64>,
    /// Per state, how the centre moves, or where it is after the tick.
    aims: Vec<Form<f64>>,
}

#[derive(Clone)]
pub struct Link {
    pub place: Place,
    pub jacobian: Matrix,
    /// The Jacobian's part for the errors.
    pub a: Matrix,
    /// Its exponential over half a period of the piece; empty at a tick, and on a constant piece.
    pub half: Matrix,
    /// How the centre itself moves or lands, beyond what the layout says.
    pub offset: Vector,
    pub load: Load,
}

#[derive(Clone)]
pub struct Load {
    /// Per row, how far the loop is from the linear model.
    pub rests: Vector,
    /// Per row, the mean of the non-linear terms.
    pub bias: Vector,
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
    /// Whether the centre will later be moved to make up for the mean of the non-linear terms.
    pub recentres: bool,
    /// An estimate takes the tick before a block to be like those within it.
    pub is_estimate: bool,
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
            Place::Tick(piece) if piece + 1 < self.layout.pieces.len() => piece + 1,
            Place::Tick(_) => self.layout.cycle.unwrap_or(0),
            Place::FirstTick => 0,
        }
    }

    pub fn places(&self) -> impl Iterator<Item = Place> {
        let of_piece =
            |(k, piece): (usize, &Piece)| [Some(Place::Flow(k)), piece.tick.as_ref().map(|_| Place::Tick(k))];
        let first = self.layout.origin.as_ref().map(|_| Place::FirstTick);
        [first].into_iter().chain(self.layout.pieces.iter().enumerate().flat_map(of_piece)).flatten()
    }

    /// The time that a flow takes, or the number of ticks that a link stands for.
    pub fn length(&self, place: Place) -> f64 {
        let piece = &self.layout.pieces[self.after(place)];
        if let Place::Flow(_) = place { piece.span } else { piece.periods as f64 }
    }

    fn time(&self, piece: usize, [from, until]: [f64; 2]) -> Form<f64> {
        let Some(first) = self.layout.cycle.filter(|&first| first <= piece) else {
            return Form::constant(Range::point((from + until) / 2.0))
                .plus_variable(self.variables().time(), Range::point((until - from) / 2.0));
        };
        let hi = if self.plant.horizon.is_finite() { self.plant.horizon } else { 0.0 };
        Form::anywhere(Range { lo: self.layout.pieces[first].from, hi })
    }

    /// One site, or two for a proof's tick before a block.
    pub fn sites<'s>(&self, place: Place, spread: &'s dyn Spread<f64>, deviations: f64) -> Vec<Site<'s>> {
        let (variables, index) = (self.variables(), self.after(place));
        let piece @ &Piece { from, span, periods, .. } = &self.layout.pieces[index];
        let site = |time: Form<f64>, of_state: &dyn Fn(usize) -> (Centre<f64>, Form<f64>)| {
            let (state, aims) = (0..variables.errors)
                .map(|k| (k, of_state(k)))
                .map(|(k, (centre, aim))| {
                    (centre.position(variables).plus_variable(k, Range::point(1.0)), aim)
                })
                .unzip();
            Site {
                frame: Frame { variables, spread, state, time, deviations: Range::point(deviations) },
                aims,
            }
        };
        let centre = |k: usize| Centre {
            controls: piece.centre.each_ref().map(|point| Range::point(point[k])),
            steps: (piece.is_block() && self.plant.holds(k)).then_some(periods as i32),
        };
        let (before, time) = match (place, &self.layout.origin) {
            (Place::Tick(k), _) => {
                let Piece { from, span, centre, .. } = &self.layout.pieces[k];
                (&centre[2], self.time(k, [from + span; 2]))
            }
            (Place::FirstTick, Some(origin)) => (origin, Form::constant(Range::ZERO)),
            _ => {
                let moving = |k: usize| (centre(k), centre(k).velocity(variables, Range::point(1.0 / span)));
                return vec![site(self.time(index, [from, from + span]), &moving)];
            }
        };
        let mut sites = Vec::new();
        if piece.is_block() {
            let period = span / periods as f64;
            sites.push(site(self.time(index, [from + period, from + span - period]), &|k| {
                let [before, after] = centre(k).at_inner_ticks(periods as i32);
                (before, after.position(variables))
            }));
        }
        if sites.is_empty() || !self.is_estimate {
            let landing = |k: usize| Form::constant(Range::point(piece.centre[0][k]));
            sites.push(site(time, &|k| (Centre::at(Range::point(before[k])), landing(k))));
        }
        sites
    }

    pub fn law(&self, place: Place, mode: usize) -> &crate::proof::tube::feedback::Feedback<f64> {
        let step = match place {
            Place::Tick(piece) if self.plant.problem.sample.is_none() && !self.plant.acts_at_ticks => {
                self.layout.pieces[piece].step
            }
            _ => self.layout.pieces[self.after(place)].step,
        };
        let stage = step + usize::from(self.laws.opens && place != Place::FirstTick);
        &self.laws.stages[stage.min(self.laws.stages.len() - 1)][mode]
    }

    /// Whether the law is read there.
    pub fn acts_at(&self, place: Place) -> bool {
        match (&self.plant.problem.sample, place) {
            (None, Place::Flow(_)) => !self.plant.acts_at_ticks,
            (None, _) | (_, Place::FirstTick) => true,
            (Some(_), Place::Flow(_)) => false,
            (Some(sample), Place::Tick(k)) => {
                self.layout.pieces[k].tick.as_ref().is_some_and(|knot| (knot / sample).is_int())
            }
        }
    }

    /// Per site and mode, how the errors move or where they land; and the load apart from the rests.
    fn evaluate(&self, place: Place, sites: &[Site]) -> Option<(Vec<Vec<Form<f64>>>, Load)> {
        let (plant, size) = (self.plant, self.variables().errors);
        let zero = Matrix::zeros(size, size);
        let mut load = Load {
            rests: Vector::zeros(size),
            bias: Vector::zeros(size),
            noise: zero.clone(),
            jump_noise: zero,
            jumps: Vec::new(),
            failing: 0.0,
        };
        let (mut errors, mut noises, mut jump_noises) = (Vec::new(), Vec::new(), Vec::new());
        let modes = |site| plant.modes.iter().map(move |&mode| (site, mode));
        for (Site { frame, aims }, mode) in sites.iter().flat_map(modes) {
            let missed = |(form, aim): (Form<f64>, &Form<f64>)| form.plus(Range::point(-1.0), aim);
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
                errors.push(state.into_iter().zip(aims).map(missed).collect());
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
            let drift = flow.drift.into_iter().chain(std::iter::repeat(Form::constant(Range::ZERO)));
            errors.push(drift.zip(aims).map(missed).collect());
        }
        load.noise = above(noises).unwrap_or(load.noise);
        load.jump_noise = above(jump_noises).unwrap_or(load.jump_noise);
        Some((errors, load))
    }

    /// The mean over the sites and modes of the slopes, and of the values at the centre.
    fn mean(&self, place: Place, errors: &[Vec<Form<f64>>]) -> Option<(Matrix, Vector)> {
        let (variables, count) = (self.variables(), errors.len() as f64);
        let columns = if let Place::Flow(_) = place { variables.sources() } else { variables.time() };
        let each = errors.iter().map(|forms| (slopes(forms, variables.errors, columns), centres(forms)));
        let (jacobian, offset) = each.reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        let jacobian = jacobian.map(|entry| shortened(entry / count, self.layout.bits));
        jacobian.iter().all(|entry| entry.is_finite()).then(|| (jacobian, offset / count))
    }

    fn assemble(&self, place: Place, jacobian: Matrix, offset: Vector, mut load: Load) -> Link {
        let variables = self.variables();
        let draws = jacobian.columns(variables.sources(), jacobian.ncols() - variables.sources());
        load.noise.gemm(1.0, &draws, &draws.transpose(), 1.0);
        Link {
            place,
            a: jacobian.columns(0, variables.errors).into(),
            half: Matrix::zeros(0, 0),
            jacobian,
            offset,
            load,
        }
    }

    pub fn with_exponential(&self, mut link: Link) -> Link {
        if matches!(link.place, Place::Flow(k) if self.layout.lasting.is_none() || !self.layout.is_in_cycle(k))
        {
            let period = self.layout.period_of(self.after(link.place));
            let (step, one) = (&link.a * (period / 2.0), identity(link.a.nrows()));
            link.half = (1..=5).rev().fold(one.clone(), |sum, k| product(&step, &sum) / f64::from(k) + &one);
        }
        link
    }

    /// The tangent at the centre.
    pub fn link(&self, place: Place) -> Option<Link> {
        let (errors, load) = self.evaluate(place, &self.sites(place, &super::spread::Thin, 0.0))?;
        let (jacobian, offset) = self.mean(place, &errors)?;
        Some(self.with_exponential(self.assemble(place, jacobian, offset, load)))
    }

    /// What the checker will find on a tube of this spread: under the link's own Jacobian, or under the
    /// one that `fits` the tube best.
    pub fn relink(&self, link: &Link, spread: &dyn Spread<f64>, deviations: f64, fits: bool) -> Option<Link> {
        let (errors, mut load) = self.evaluate(link.place, &self.sites(link.place, spread, deviations))?;
        let (best, offset) = self.mean(link.place, &errors)?;
        let (jacobian, bias) = (if fits { best } else { link.jacobian.clone() }, offset - &link.offset);
        for (i, mut form) in errors.into_iter().flat_map(|forms| forms.into_iter().enumerate()) {
            if self.recentres && matches!(link.place, Place::Flow(_)) {
                form.centre = form.centre - Range::point(bias[i]);
            }
            let row: Vec<_> = jacobian.row(i).iter().map(|&slope| Range::point(slope)).collect();
            let rest = Some(form.distance_from(&row, self.variables().bend(), spread))
                .filter(|rest| rest.is_finite())?;
            load.rests[i] = load.rests[i].max(rest);
        }
        Some(self.assemble(link.place, jacobian, link.offset.clone(), Load { bias, ..load }))
    }
}
