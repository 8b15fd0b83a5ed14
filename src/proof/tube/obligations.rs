//! The matrix inequalities of a tube's start, flows and ticks.

use super::centre::Centre;
use super::certificate::{Block, Linear, Piece, Shape, Tube};
use super::dyadic::Dyadic;
use super::dynamics::{Column, Dynamics, Flow, Frame, Variables};
use super::form::Form;
use super::laws::{Law, Laws};
use super::matrix::{Entry, Matrix};
use super::range::{End, Range};
use super::section::Section;
use super::spline::Spline;
use crate::exact::{Func, Interval, Rational};
use crate::proof::obligation::Kind;
use crate::proof::rejection::{Cause, Rejection, require};
use crate::tasks::{self, Problem};

/// What a stretch of the tube adds to the risk.
#[derive(Default)]
pub struct Exposure {
    /// The number of chances that the noise gets to cross a pair of faces.
    pub faces: Rational,
    /// The expected number of transitions that count as failure.
    pub failures: Rational,
}

impl Exposure {
    pub fn times(self, count: &Rational) -> Self {
        Self { faces: self.faces * count, failures: self.failures * count }
    }
}

impl std::ops::AddAssign for Exposure {
    fn add_assign(&mut self, other: Self) {
        self.faces += other.faces;
        self.failures += other.failures;
    }
}

#[derive(Clone, Copy)]
pub struct Checker<'a> {
    pub problem: &'a Problem,
    pub tube: &'a Tube,
    dynamics: &'a Dynamics<Dyadic>,
    variables: Variables,
    observer: Observer<'a>,
}

/// Is shown each matrix that must be positive definite.
pub type Observer<'a> = Option<&'a (dyn Fn(Kind, &Matrix) + Sync)>;

/// A [`Linear`], read, with the largest amount by which the loop differs from it in each row.
struct Model<'a> {
    linear: &'a Linear,
    jacobian: Vec<Vec<Entry>>,
    rests: Vec<Dyadic>,
}

fn undefined(kind: Kind) -> Rejection {
    Cause::Unproved(kind).because("a function may be undefined on it")
}

fn inverse(positive: &Rational) -> Entry {
    Range::of(&(Rational::ONE / positive))
}

impl<'a> Model<'a> {
    fn new(
        linear: &'a Linear,
        variables: Variables,
        columns: usize,
        ellipsoids: usize,
    ) -> Result<Self, Rejection> {
        let Linear { jacobian, ellipsoids: owners, shares } = linear;
        require(
            jacobian.len() == variables.errors && jacobian.iter().all(|row| row.0.len() == columns),
            "a Jacobian has the wrong size",
        )?;
        require(
            owners.len() == variables.sources()
                && owners.iter().all(|&owner| owner < ellipsoids)
                && shares.0.len() == owners.len()
                && shares.0.iter().all(|share| *share > Rational::ZERO),
            "each source needs an ellipsoid and a share above 0",
        )?;
        let jacobian = jacobian.iter().map(|row| row.0.iter().map(Range::of).collect()).collect();
        Ok(Self { linear, jacobian, rests: vec![Dyadic::ZERO; variables.errors] })
    }

    /// Makes the rests cover a loop whose errors move, or land, as these forms say.
    fn cover(&mut self, errors: impl Iterator<Item = Form<Dyadic>>, frame: &Frame<Dyadic>) {
        for ((form, row), rest) in errors.zip(&self.jacobian).zip(&mut self.rests) {
            *rest = rest.larger(form.distance_from(row, frame.variables.bend(), frame.spread));
        }
    }

    fn column(&self, k: usize) -> Column<Dyadic> {
        self.jacobian.iter().map(|row| row[k]).enumerate().filter(|(_, entry)| !entry.is_zero()).collect()
    }

    /// α = Σ αₛ, and Σ gₛgₛᵀ/αₛ over the sources of one ellipsoid.
    fn load(&self, ellipsoid: usize) -> (Rational, Matrix) {
        let (mut decay, mut load) = (Rational::ZERO, Matrix::zero(self.rests.len()));
        for (source, share) in
            self.linear.shares.0.iter().enumerate().filter(|(s, _)| self.linear.ellipsoids[*s] == ellipsoid)
        {
            let rest = self.rests.get(source).map(|&rest| vec![(source, Range::point(rest))]);
            load.add_square(inverse(share), &rest.unwrap_or_else(|| self.column(source)));
            decay += share;
        }
        (decay, load)
    }
}

fn state_matrix(linear: &Linear) -> Matrix {
    let size = linear.jacobian.len();
    Matrix(linear.jacobian.iter().map(|row| row.0[..size].iter().map(Range::of).collect()).collect())
}

impl<'a> Checker<'a> {
    pub fn new(
        problem: &'a Problem,
        dynamics: &'a Dynamics<Dyadic>,
        tube: &'a Tube,
        errors: usize,
        observer: Observer<'a>,
    ) -> Result<Self, Rejection> {
        let (plant, pieces, zero) = (&problem.plant, &tube.pieces, &Rational::ZERO);
        Cause::Limit.unless(pieces.len() <= super::MAX_PIECES, "a tube has at most 4,000 pieces")?;
        require(
            tube.repeat.unwrap_or(0) < pieces.len(),
            "a tube has no piece, or repeats one that it lacks",
        )?;
        let positive = pieces.iter().flat_map(|piece| [&piece.duration, &piece.lag, &piece.jump_size]);
        require(
            positive
                .chain([&tube.deviations, &tube.tilt, &tube.start.energy])
                .chain(&tube.start.shares.0)
                .all(|value| value > zero),
            "a tube's durations, lags, sizes, deviations, tilt, energy and shares must be above 0",
        )?;
        require(
            pieces
                .iter()
                .flat_map(|piece| &piece.block)
                .all(|block| block.periods >= 2 && block.held.iter().all(|&k| k < errors)),
            "a block needs at least two periods, and holds only states that exist",
        )?;
        let is_square = |piece: &Piece| {
            piece.flow.jacobian.len() == errors && piece.flow.jacobian.iter().all(|row| row.0.len() >= errors)
        };
        require(pieces.iter().all(is_square), "a Jacobian has the wrong size")?;
        require(
            tube.modes.iter().all(|&mode| mode < plant.modes.len())
                && plant.initial_modes.iter().all(|mode| tube.modes.contains(mode)),
            "a tube must cover the initial modes, and only modes that exist",
        )?;
        let events = tube.modes.iter().flat_map(|&mode| &plant.modes[mode].transitions);
        let mut ticks = events.filter(|event| matches!(event.trigger, crate::model::Trigger::Period(_)));
        require(
            ticks.all(|tick| tick.mode.is_none_or(|to| tube.modes.contains(&to))),
            "a tick leads to a mode that the tube does not cover",
        )?;
        Cause::Unsupported.unless(
            problem.horizon.is_some() || plant.clock.is_none(),
            "under an infinite horizon, a tube cannot read the time",
        )?;
        let checker = Self { problem, tube, dynamics, variables: dynamics.variables(errors), observer };
        require(checker.is_noisy() || plant.draws.is_empty(), "random draws need a covariance")?;
        Ok(checker)
    }

    fn definite(&self, matrix: Matrix, kind: Kind, fault: &str) -> Result<(), Rejection> {
        self.observer.inspect(|observer| observer(kind, &matrix));
        Cause::Unproved(kind).unless(matrix.has_positive_pivots(), fault)
    }

    /// The fewest pieces that are worth a thread. An observer is shown them all in order.
    pub fn grain(&self) -> usize {
        if self.observer.is_some() { super::MAX_PIECES } else { 4 }
    }

    pub fn is_noisy(&self) -> bool {
        !self.tube.pieces[0].shape.covariance.is_empty()
    }

    pub fn spline(&self, shape: &Shape, block: Option<&Block>) -> Result<Spline, Rejection> {
        let first = &self.tube.pieces[0].shape;
        let is_alike = shape.ellipsoids.len() == first.ellipsoids.len()
            && shape.covariance.is_empty() == first.covariance.is_empty();
        Spline::new(shape, block, self.variables.errors).filter(|_| is_alike).ok_or_else(|| {
            Rejection::new("a shape has the wrong size, or a number that is no short binary fraction")
        })
    }

    fn section_of(&self, covariances: Vec<Matrix>, spline: &Spline) -> Section<'a> {
        let deviations = Dyadic::above(&self.tube.deviations);
        Section::new(self.variables, &self.dynamics.draws, deviations, covariances, spline.ellipsoids.clone())
    }

    pub fn instant(&self, spline: &Spline) -> Section<'a> {
        self.section_of(spline.covariance.clone(), spline)
    }

    /// A face is crossed within a piece no more often than X + μẊ + μ²AXAᵀ says.
    pub fn section(&self, piece: &Piece, spline: &Spline) -> Section<'a> {
        let (a, lag) = (state_matrix(&piece.flow), Range::of(&piece.lag));
        let rates = spline.rates(&spline.covariance, &piece.period());
        let ahead = spline
            .covariance
            .iter()
            .zip(&rates)
            .map(|(x, rate)| x.plus(lag, rate).plus(lag * lag, &a.congruence(x)));
        self.section_of(ahead.chain(spline.covariance.iter().cloned()).collect(), spline)
    }

    /// The time as it runs through `window` along with a piece, unless the piece `repeats` within it.
    pub fn time(&self, window: &Interval, repeats: bool) -> Form<Dyadic> {
        if repeats {
            return Form::anywhere(Range::covering(window));
        }
        Form::constant(Range::of(&window.centre()))
            .plus_variable(self.variables.time(), Range::of(&window.radius()))
    }

    pub fn frame<'s>(&self, spline: &Spline, section: &'s Section, time: Form<Dyadic>) -> Frame<'s, Dyadic> {
        let state = |(k, centre): (usize, &Centre<Dyadic>)| {
            centre.position(self.variables).plus_variable(k, Range::whole(1))
        };
        Frame {
            variables: self.variables,
            spread: section,
            state: spline.centre.iter().enumerate().map(state).collect(),
            deviations: Range::of(&self.tube.deviations),
            time,
        }
    }

    /// The start region lies in 2gX, or without noise in the first ellipsoid.
    pub fn start(&self, entry: &tasks::Entry, first: &Spline, laws: &Laws) -> Result<Exposure, Rejection> {
        let start = &self.tube.start;
        require(
            start.first_tick.is_some() == self.problem.sample.is_some(),
            "a tick at time 0 goes with `sample`",
        )?;
        let before = start.first_tick.as_ref().map(|(shape, _)| self.spline(shape, None)).transpose()?;
        let shape = before.as_ref().unwrap_or(first).beginning();
        let (states, shares) = (self.variables.states, &start.shares.0);
        require(
            shares.len() == states + 1
                && shares.iter().fold(Rational::ZERO, |sum, share| sum + share) <= Rational::ONE,
            "the start needs shares that add up to at most 1",
        )?;
        let cells = entry
            .zones
            .iter()
            .filter(|zone| matches!(zone.value, tasks::Value::Task(_)))
            .map(|zone| &zone.cell);
        let side = |k: usize| cells.clone().map(|cell| cell.bounds[k].clone()).reduce(|a, b| a.hull(&b));
        let (mut cover, mut offset) = (Matrix::zero(self.variables.errors), Vec::new());
        for (k, centre) in shape.centre.iter().enumerate() {
            // The memory starts at 0, and nothing reads the held inputs before the first tick.
            let side = (k < states).then(|| side(k)).flatten().unwrap_or(Interval::point(Rational::ZERO));
            cover.add_square(inverse(&shares[k.min(states)]), &[(k, Range::of(&side.radius()))]);
            offset.push((k, Range::of(&side.centre()) - centre.controls[0]));
        }
        cover.add_square(inverse(&shares[states]), &offset);
        let holder = shape.covariance.first().map(|x| x.scaled(Range::of(&start.energy) * Range::whole(2)));
        let holder = holder.unwrap_or_else(|| shape.ellipsoids[0][0].clone());
        self.definite(holder.minus(&cover), Kind::Start, "it does not hold the start region")?;
        for ellipsoid in &shape.ellipsoids {
            self.definite(ellipsoid[0].clone(), Kind::Start, "an ellipsoid is not positive definite")?;
        }
        let Some((_, tick)) = &start.first_tick else { return Ok(Exposure::default()) };
        let laws = laws.at_tick(self.problem, &Rational::ZERO, false);
        let (section, time) = (self.instant(&shape), Form::constant(Range::ZERO));
        let frame = self.frame(&shape, &section, time);
        self.tick(tick, [&shape, &first.beginning()], &frame, &laws, true, &|_| false)?;
        Ok(Exposure { faces: section.faces().into(), ..Exposure::default() })
    }

    /// Ẋ ≻ AX + XAᵀ + Σ, and Ḋ ≻ AD + DAᵀ + αD + Σ gₛgₛᵀ/αₛ for each ellipsoid.
    pub fn flow(
        &self,
        piece: &Piece,
        spline: &Spline,
        frame: &Frame<Dyadic>,
        laws: &[&Law],
    ) -> Result<Exposure, Rejection> {
        let mut model =
            Model::new(&piece.flow, self.variables, self.variables.sources(), spline.ellipsoids.len())?;
        let a = state_matrix(&piece.flow);
        let slack = |list: &[Matrix]| -> Vec<Matrix> {
            let rates = spline.rates(list, &piece.period());
            rates.iter().zip(list).map(|(rate, x)| rate.minus(&a.lyapunov(x))).collect()
        };
        let room = slack(&spline.covariance);
        let (mut small, mut failing) = (Dyadic::ZERO, Dyadic::ZERO);
        for (law, &mode) in laws.iter().flat_map(|law| self.tube.modes.iter().map(move |mode| (law, mode))) {
            let is_small = |jump: usize| !self.fails(mode, jump);
            let inputs = law[mode].in_force(self.dynamics, frame);
            let flow = inputs
                .and_then(|inputs| self.dynamics.flow(frame, mode, &inputs, &is_small))
                .ok_or_else(|| undefined(Kind::Flow))?;
            Cause::Unproved(Kind::Flow).unless(!flow.may_meet_guard, "a guard may hold on it")?;
            let (noise, rates) = self.noise(piece, spline, &flow, mode)?;
            (small, failing) = (small.larger(rates[0]), failing.larger(rates[1]));
            Cause::Unproved(Kind::Flow)
                .unless(self.is_noisy() || noise.is_zero(), "noise needs a covariance")?;
            for room in &room {
                self.definite(room.minus(&noise), Kind::Flow, "the noise outgrows its covariance")?;
            }
            let drift = flow.drift.into_iter().chain(std::iter::repeat(Form::constant(Range::ZERO)));
            let pace = inverse(&piece.duration);
            let centre = spline.centre.iter().map(|centre| centre.velocity(self.variables, pace));
            model
                .cover(drift.zip(centre).map(|(drift, centre)| drift.plus(Range::whole(-1), &centre)), frame);
        }
        for (index, list) in spline.ellipsoids.iter().enumerate() {
            let (decay, load) = model.load(index);
            for (room, d) in slack(list).iter().zip(list) {
                let left = room.plus(-Range::of(&decay), d).minus(&load);
                self.definite(left, Kind::Flow, "disturbances and non-linear terms outgrow their ellipsoid")?;
            }
        }
        let expected = |rate: Dyadic| {
            rate.rational_up().map(|rate| rate * &piece.duration).ok_or_else(|| undefined(Kind::Flow))
        };
        let draws = Rational::from(self.variables.draws);
        Ok(Exposure { faces: (expected(small)? * draws).ceil().into(), failures: expected(failing)? })
    }

    /// Whether this one of a mode's transitions at a rate counts as failure.
    fn fails(&self, mode: usize, jump: usize) -> bool {
        let mut at_a_rate =
            self.problem.plant.modes[mode].transitions.iter().filter(|each| each.rate().is_some());
        let target = at_a_rate.nth(jump).and_then(|transition| transition.mode);
        self.tube.large_jumps.contains(&jump) || target.is_some_and(|to| !self.tube.modes.contains(&to))
    }

    /// Σ in one mode, and the rates of its small jumps and of the transitions that count as failure.
    fn noise(
        &self,
        piece: &Piece,
        spline: &Spline,
        flow: &Flow<Dyadic>,
        mode: usize,
    ) -> Result<(Matrix, [Dyadic; 2]), Rejection> {
        let mut noise = Matrix::zero(self.variables.errors);
        flow.diffusion.iter().for_each(|column| noise.add_square(Range::whole(1), column));
        let mut rates = [Dyadic::ZERO; 2];
        for (index, jump) in flow.jumps.iter().enumerate() {
            let fails = self.fails(mode, index);
            rates[usize::from(fails)] = rates[usize::from(fails)].add_up(jump.rate.hi);
            if fails || jump.shift.is_empty() {
                continue;
            }
            // Bennett: eʸ − 1 − y ≤ y²·(eᶻ − 1 − z)/z² wherever |y| ≤ z.
            let (size, per_size) = (Range::<Dyadic>::of(&piece.jump_size), inverse(&piece.jump_size));
            let growth =
                Dyadic::image(Func::Exp, size).ok_or_else(|| undefined(Kind::Flow))? - Range::whole(1) - size;
            let weight = growth * per_size.pow(2) * Range::whole(2) * jump.rate;
            noise.add_square(Range::point(weight.hi), &jump.shift);
            for x in &spline.covariance {
                let mut left = x.clone();
                left.add_square(-(Range::of(&self.tube.tilt) * per_size).pow(2), &jump.shift);
                self.definite(left, Kind::Flow, "a jump is larger than its size says")?;
            }
        }
        Ok((noise, rates))
    }

    /// X⁺ ≻ JXJᵀ + HHᵀ, and D⁺ ≻ JDJᵀ/(1 − α) + Σ gₛgₛᵀ/αₛ for each ellipsoid.
    pub fn tick(
        &self,
        tick: &Linear,
        [before, after]: [&Spline; 2],
        frame: &Frame<Dyadic>,
        laws: &[&Law],
        samples: bool,
        is_due: &dyn Fn(&Rational) -> bool,
    ) -> Result<(), Rejection> {
        let kind = Kind::Flow;
        let mut model = Model::new(tick, self.variables, self.variables.time(), before.ellipsoids.len())?;
        for (law, &mode) in laws.iter().flat_map(|law| self.tube.modes.iter().map(move |mode| (law, mode))) {
            let state =
                law[mode].tick(self.dynamics, frame, mode, samples, is_due).ok_or_else(|| undefined(kind))?;
            let centres = after.centre.iter().map(|centre| centre.position(self.variables));
            let errors =
                state.into_iter().zip(centres).map(|(form, centre)| form.plus(Range::whole(-1), &centre));
            model.cover(errors, frame);
        }
        let j = state_matrix(tick);
        for (x, next) in before.covariance.iter().zip(&after.covariance) {
            let mut left = next.minus(&j.congruence(x));
            for (k, draw) in self.dynamics.draws.iter().enumerate() {
                let column = model.column(self.variables.sources() + k);
                require(
                    column.is_empty() || !matches!(draw, super::dynamics::UnitDraw::Exponential),
                    "an exponential draw has no slope",
                )?;
                left.add_square(Range::whole(-1), &column);
            }
            self.definite(left, kind, "the noise outgrows its covariance at a tick")?;
        }
        for (index, (d, next)) in before.ellipsoids.iter().zip(&after.ellipsoids).enumerate() {
            let (used, load) = model.load(index);
            require(used < Rational::ONE, "the shares of a tick must add up to less than 1")?;
            let growth = inverse(&(Rational::ONE - used));
            for (d, next) in d.iter().zip(next) {
                let left = next.plus(-growth, &j.congruence(d)).minus(&load);
                self.definite(
                    left,
                    kind,
                    "disturbances and non-linear terms outgrow their ellipsoid at a tick",
                )?;
            }
        }
        Ok(())
    }
}
