//! The matrices of a tube round a loop, for given bounds on its noise and its non-linear terms.

use super::algebra::{Lyapunov, Matrix, Stein, Vector, congruence, identity, power, relative_size};
use super::links::{Link, Loop, Place};
use super::motion::Motion;
use super::propagate::{Cycle, Inequality, Propagator, Spline, Stretch};
use super::settings::{JUMP_ROOM, SLOW_CYCLE};
use super::spread::Section;
use super::tuning::Tuning;
use crate::float::to_f64;

/// The box round the start region.
#[derive(Clone)]
pub struct StartBox {
    pub centre: Vector,
    pub radius: Vector,
}

pub struct Fit<'a> {
    pub closed: Loop<'a>,
    pub(super) tuning: &'a Tuning,
    start: &'a StartBox,
    /// The relative margin of every inequality; 0 for an estimate.
    pub(super) margin: f64,
    pub(super) floor: Vector,
    pub links: Vec<Link>,
    pub motion: Motion,
    /// The first holds the start and the noise. The others are the ellipsoids of the sources.
    pub splines: Vec<Spline>,
    /// Under `sample`, each of those just before time 0.
    pub before: Vec<Matrix>,
    /// Per source, its spline; and per link, its share.
    pub owners: Vec<usize>,
    pub shares: Vec<Vec<f64>>,
    pub start_shares: Vec<f64>,
    pub energy: f64,
    pub deviations: f64,
    pub jump_size: f64,
    /// Per piece, the lag and the matrices that bound how soon a face is crossed.
    pub lags: Vec<f64>,
    ahead: Spline,
    /// About how many chances the noise has to cross a pair of faces.
    pub exposure: f64,
}

impl<'a> Fit<'a> {
    /// With the noise alone. `None` if the loop is not stable, or moves too fast for its pieces.
    pub fn new(
        closed: Loop<'a>,
        tuning: &'a Tuning,
        start: &'a StartBox,
        scale: &Vector,
        margin: f64,
    ) -> Option<Self> {
        let links: Vec<Link> = closed.places().map(|place| closed.link(place)).collect::<Option<_>>()?;
        let (layout, size) = (closed.layout, closed.variables().errors);
        let motion = Motion::new(closed, &links)?;
        let (speed, pieces) =
            (motion.speed, layout.pieces.iter().map(|piece| piece.periods.div_ceil(2) as f64).sum::<f64>());
        let mut fit = Self {
            floor: Vector::repeat(size, (1e-9 * scale.min().min(1.0)).powi(2)),
            splines: Vec::new(),
            before: Vec::new(),
            owners: Vec::new(),
            shares: Vec::new(),
            start_shares: Vec::new(),
            energy: if closed.plant.is_noisy { tuning.energy() } else { 0.5 },
            deviations: 1.0,
            jump_size: 2.0,
            lags: Vec::new(),
            ahead: Vec::new(),
            exposure: 2.0 * size as f64 * pieces.max(closed.plant.horizon.min(1e9 / speed) * speed),
            motion,
            closed,
            tuning,
            start,
            margin,
            links,
        };
        fit.start_shares = fit.shares_for(&Matrix::from_diagonal(&Vector::from_fn(size, |k, _| {
            scale.get(k).map_or(1.0, |s| s.powi(-2))
        })));
        fit.fit_noise()?;
        Some(fit)
    }

    pub(super) fn propagator(&self) -> Propagator<'_> {
        let layout = self.closed.layout;
        Propagator {
            duration: to_f64(&layout.duration),
            degree: layout.degree,
            margin: self.margin,
            floor: &self.floor,
        }
    }

    /// The start's sides, and then its offset from the tube's centre.
    fn start_generators(&self) -> Vec<Vector> {
        let (layout, n) = (self.closed.layout, self.start.centre.len());
        let origin = layout.origin.as_ref().unwrap_or(&layout.pieces[0].centre[0]);
        let padded = |entry: &dyn Fn(usize) -> f64| {
            Vector::from_fn(origin.len(), |k, _| if k < n { entry(k) } else { 0.0 })
        };
        let dust = |k: usize| 1e-15 * (self.start.centre[k].abs() + self.start.radius[k]);
        let sides = (0..n).map(|i| padded(&|k| if k == i { self.start.radius[k] + dust(k) } else { 0.0 }));
        sides.chain([padded(&|k| self.start.centre[k] - origin[k])]).collect()
    }

    /// The shares under which the start's cover has about the least energy in a metric.
    fn shares_for(&self, metric: &Matrix) -> Vec<f64> {
        let generators = Matrix::from_columns(&self.start_generators());
        let sizes = congruence(&generators.transpose(), metric).abs().column_sum();
        let sizes = sizes.add_scalar(1e-4 * sizes.mean() + 1e-100);
        sizes.iter().map(|size| size / sizes.sum() * (1.0 - 1e-6)).collect()
    }

    fn start_cover(&self, shares: &[f64]) -> Matrix {
        let squares =
            self.start_generators().into_iter().zip(shares).map(|(v, share)| &v * v.transpose() / *share);
        let cover = squares.fold(Matrix::from_diagonal(&self.floor), |sum, square| sum + square);
        Matrix::from_diagonal(&(cover.diagonal() * 1e-6)) + cover
    }

    /// The spline for one inequality per link that holds `first` at the start. A cycle may hold only
    /// a part of it; the factor by which it falls short comes second, if the caller `reads_shortfall`.
    pub(super) fn solve<'s>(
        &'s self,
        inequality: &dyn Fn(usize) -> Inequality<'s>,
        first: &Matrix,
        reads_shortfall: bool,
    ) -> Option<(Spline, f64)> {
        let (mut chain, mut first_tick) = (Vec::<Stretch>::new(), None);
        for (index, link) in self.links.iter().enumerate() {
            match link.place {
                Place::Flow(piece) => {
                    let inner = |block| (block, inequality(index - 1));
                    let block = self.motion.blocks[piece].as_ref().map(inner);
                    chain.push(Stretch { flow: inequality(index), block, tick: None })
                }
                Place::Tick(piece) => chain[piece].tick = Some(inequality(index)),
                Place::FirstTick => first_tick = Some(inequality(index)),
            }
        }
        let propagator = self.propagator();
        let entered =
            first_tick.as_ref().map_or_else(|| first.clone(), |tick| propagator.after_tick(tick, first));
        let (transient, chain) = chain.split_at(self.closed.layout.cycle.unwrap_or(chain.len()));
        let (mut whole, entered) = propagator.forward(transient, entered);
        if chain.is_empty() {
            return Some((whole, 1.0));
        }
        let growth: f64 = chain
            .iter()
            .map(|Stretch { flow, tick, .. }| {
                flow.growth * propagator.duration + tick.as_ref().map_or(0.0, |tick| tick.growth)
            })
            .sum();
        let cycle = match &self.motion.transition {
            Some(transition) => {
                let is_slow = self.motion.decay * propagator.duration * (chain.len() as f64) < SLOW_CYCLE;
                Cycle::Periodic(
                    Stein::new(transition * (growth / 2.0).exp())?,
                    is_slow.then(|| power(transition, 4)),
                )
            }
            None => {
                let shifted = chain[0].flow.a + identity(first.nrows()) * (chain[0].flow.growth / 2.0);
                let Motion { decay, speed, .. } = self.motion;
                Cycle::Constant(Lyapunov::new(&shifted, (decay * speed).sqrt())?, decay)
            }
        };
        let base = first_tick.filter(|_| transient.is_empty()).map_or(first * 0.0, |tick| tick.forcing);
        let wanted = entered - &base;
        let mut spline = propagator.cyclic(chain, &cycle, &base, &wanted)?;
        if transient.is_empty() && !reads_shortfall {
            return Some((spline, 1.0));
        }
        let held = &spline[0][0] - &base;
        // An estimate's matrices may fall just short of being definite.
        let paddings = if self.margin > 0.0 { &[0.0][..] } else { &[1e-6, 1e-3][..] };
        let padded = |padding: &f64| Matrix::from_diagonal(&(spline[0][0].diagonal() * *padding)) + &held;
        let shortfall = paddings.iter().find_map(|padding| relative_size(&wanted, &padded(padding)));
        let Some(shortfall) = shortfall else {
            return (transient.is_empty() && wanted.amax() <= 10.0 * self.floor.max())
                .then_some((spline, 2.0));
        };
        if transient.is_empty() {
            return Some((spline, shortfall * (1.0 + 1e-5)));
        }
        spline.iter_mut().flatten().for_each(|x| *x *= (shortfall * 1.001).max(1.0));
        whole.extend(spline);
        Some((whole, 1.0))
    }

    /// A tick ties held inputs to the state, and a jump breaks that tie. So the covariance must stay thick across it.
    fn room_for_jumps(&self, link: &Link) -> Matrix {
        let size = link.a.nrows();
        let mut room = Matrix::zeros(size, size);
        let flow = self.links.iter().find(|other| matches!(other.place, Place::Flow(_)));
        for shift in
            flow.iter().filter(|_| !matches!(link.place, Place::Flow(_))).flat_map(|flow| &flow.load.jumps)
        {
            let mut tied =
                shift.iter().fold(Vector::zeros(size), |sum, (k, by)| sum + link.a.column(*k) * by.hi);
            shift.iter().for_each(|(k, _)| tied[*k] = 0.0);
            room.ger(JUMP_ROOM * (self.tilt() / self.jump_size).powi(2), &tied, &tied, 1.0);
        }
        room
    }

    /// The covariance, which also holds the start.
    pub(super) fn fit_noise(&mut self) -> Option<()> {
        let bennett =
            2.0 * (self.jump_size.exp_m1() - self.jump_size) / self.jump_size.powi(2) * (1.0 + 1e-6);
        let inequality = |index: usize| {
            let link @ Link { a, half, load, .. } = &self.links[index];
            let forcing = &load.noise + &load.jump_noise * bennett + self.room_for_jumps(link);
            Inequality { a, half, growth: 0.0, forcing }
        };
        let is_noisy = self.closed.plant.is_noisy;
        let wanted = if is_noisy { self.tuning.energy() } else { 0.5 };
        let mut shares = self.start_shares.clone();
        if self.splines.is_empty() {
            let (spline, _) =
                self.solve(&inequality, &(self.start_cover(&shares) / (6.0 * wanted)), false)?;
            let typical = spline.iter().fold(Matrix::from_diagonal(&self.floor), |sum, list| sum + &list[0]);
            // A tube that holds the start for good must lean as its noise does. One that moves on need not.
            let blur =
                self.tuning.start_blur() * if self.closed.layout.cycle == Some(0) { 0.03 } else { 3.0 };
            let mut metric =
                (Matrix::from_diagonal(&(typical.diagonal() * blur)) + typical).cholesky()?.inverse();
            if let Some(tick) = self.links.iter().find(|link| link.place == Place::FirstTick) {
                metric = congruence(&tick.a.transpose(), &metric);
            }
            shares = self.shares_for(&metric);
        }
        let cover = self.start_cover(&shares);
        let (mut spline, mut shortfall) = self.solve(&inequality, &(&cover / (2.0 * wanted)), true)?;
        if !is_noisy {
            spline.iter_mut().flatten().for_each(|x| *x *= shortfall.max(1.0));
            shortfall = 1.0;
        }
        self.energy = (wanted * shortfall).max(1e-3) * (1.0 + 1e-5);
        self.start_shares = shares;
        self.before.resize(self.before.len().max(1), cover.clone());
        self.before[0] = cover / (2.0 * (wanted * shortfall).max(1e-3));
        self.splines.resize(self.splines.len().max(1), Vec::new());
        self.splines[0] = spline;
        self.look_ahead();
        self.energy.is_finite().then_some(())
    }

    fn look_ahead(&mut self) {
        let flows = self.links.iter().filter(|link| matches!(link.place, Place::Flow(_)));
        let of_piece = |(link, list): (&Link, &Vec<Matrix>)| {
            let index = self.closed.after(link.place);
            let (period, piece) = (self.closed.layout.period_of(index), &self.closed.layout.pieces[index]);
            // An estimate's list has only the two ends of the whole piece.
            let duration = period * piece.periods as f64;
            let (rows, h) = if self.margin > 0.0 { (piece.rows(), period) } else { (1, duration) };
            let degree = list.len() / rows - 1;
            let (first, last) = (&list[list.len() - 1 - degree], &list[list.len() - 1]);
            let (spread, larger) = (congruence(&link.a, last), first.diagonal().sup(&last.diagonal()));
            let renewal = |k: usize| {
                (spread[(k, k)] / larger[k])
                    .abs()
                    .sqrt()
                    .max((last[(k, k)] - first[(k, k)]) / (2.0 * h * larger[k]))
            };
            let lag = self.tuning.lag()
                / (0..larger.len()).map(renewal).fold(self.tuning.lag() / duration, f64::max);
            let ahead = |(row, k): (&[Matrix], usize)| {
                let step = |to: usize, count: usize| {
                    if count == 0 { first * 0.0 } else { (&row[to] - &row[to - 1]) * count as f64 }
                };
                &row[k]
                    + (step(k, k) + step(k + 1, degree - k)) * (lag / h)
                    + congruence(&link.a, &row[k]) * (lag * lag)
            };
            let coefficients = list.chunks(degree + 1).flat_map(|row| (0..=degree).map(move |k| (row, k)));
            (lag, coefficients.map(ahead).collect())
        };
        (self.lags, self.ahead) = flows.zip(&self.splines[0]).map(of_piece).unzip();
    }

    pub fn section(&self, place: Place) -> Section<'_> {
        let of_spline = |index: usize| -> Vec<&Matrix> {
            let piece = self.closed.after(place);
            let before = match place {
                Place::FirstTick => Some(&self.before[index]),
                Place::Tick(piece) => self.splines[index][piece].last(),
                Place::Flow(_) => None,
            };
            let ahead = self.ahead[piece].iter().filter(|_| index == 0 && self.closed.plant.is_noisy);
            let flows = before.is_none() || self.closed.layout.pieces[piece].is_block();
            before
                .into_iter()
                .chain(self.splines[index][piece].iter().chain(ahead).take_while(|_| flows))
                .collect()
        };
        let matrices = (0..self.splines.len()).map(of_spline).collect();
        Section::new(self.closed.variables(), self.closed.plant, self.deviations, matrices)
    }

    /// Sets k so that the risk is about exp(−level).
    pub fn aim_at(&mut self, level: f64) {
        if self.closed.plant.is_noisy {
            let exponent = self.energy + ((2.0 * self.exposure).ln() + level).max(0.05);
            let share = self.tilt_share();
            self.deviations = (exponent / (share - share * share / 2.0)).sqrt();
        }
    }

    fn tilt_share(&self) -> f64 {
        if self.closed.plant.has_small_jumps() { self.tuning.tilt() } else { 1.0 }
    }

    pub fn tilt(&self) -> f64 {
        self.tilt_share() * self.deviations
    }

    pub fn failures(&self) -> f64 {
        let rate = self.links.iter().map(|link| link.load.failing).fold(0.0, f64::max);
        if rate > 0.0 { rate * self.closed.plant.horizon } else { 0.0 }
    }
}
