//! Fits a tube round a loop: its matrices, and the bounds on non-linear terms that they imply, in turn.

use super::algebra::{
    Lyapunov, Matrix, Stein, Vector, congruence, deviations, exponential, fastest_rate, identity, log_radius,
    relative_eigen, slowest_rate,
};
use super::links::{Link, Loop, Place};
use super::propagate::{Cycle, Inequality, Propagator, Spline};
use super::settings::{ELLIPSOIDS, SLIGHT, SWEEPS};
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
    tuning: &'a Tuning,
    start: &'a StartBox,
    /// The relative margin of every inequality; 0 for an estimate.
    margin: f64,
    floor: Vector,
    pub links: Vec<Link>,
    /// The slowest decay and the fastest motion, as rates.
    decay: f64,
    pub speed: f64,
    /// Round a cycle of ticks.
    transition: Option<Matrix>,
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
        let h = to_f64(&layout.duration);
        let flows: Vec<_> = links.iter().filter(|link| matches!(link.place, Place::Flow(_))).collect();
        let probes = [0, flows.len() / 2, flows.len() - 1].map(|k| &flows[k].a);
        let mut speed = probes[..flows.len().min(3)].iter().map(|a| fastest_rate(a)).fold(0.0, f64::max);
        let span = h * flows.len() as f64;
        let transition = (layout.degree > 0).then(|| {
            let map = |link: &Link| match link.place {
                Place::Flow(_) if layout.is_steady => exponential(&(&link.a * h)),
                Place::Flow(_) => identity(size) + &link.a * h + &link.a * &link.a * (h * h / 2.0),
                Place::Tick(_) => link.a.clone(),
                Place::FirstTick => identity(size),
            };
            links.iter().fold(identity(size), |product, link| map(link) * product)
        });
        let decay = match &transition {
            None => slowest_rate(&links[0].a),
            Some(transition) if layout.is_steady => (-log_radius(transition, 24)).min(3.0) / span,
            Some(transition) => (-log_radius(transition, 6)).clamp(1.0, 0.5 * flows.len() as f64) / span,
        };
        if decay.is_nan() || decay <= 0.0 || layout.degree > 0 && speed * h > 1.3 {
            return None;
        }
        speed = speed.max(decay);
        let pieces = flows.len() as f64;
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
            transition: transition.filter(|_| layout.is_steady),
            closed,
            tuning,
            start,
            margin,
            links,
            decay,
            speed,
        };
        fit.start_shares = fit.shares_for(&Matrix::from_diagonal(&Vector::from_fn(size, |k, _| {
            scale.get(k).map_or(1.0, |s| s.powi(-2))
        })));
        fit.fit_noise()?;
        Some(fit)
    }

    fn propagator(&self) -> Propagator<'_> {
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

    /// The shares that make the start's cover smallest in a metric.
    fn shares_for(&self, metric: &Matrix) -> Vec<f64> {
        let sizes: Vec<f64> =
            self.start_generators().iter().map(|v| (metric * v).dot(v).max(0.0).sqrt()).collect();
        let least = 1e-5 * sizes.iter().sum::<f64>() + 1e-100;
        let total: f64 = sizes.iter().map(|size| size + least).sum();
        sizes.iter().map(|size| (size + least) / total * (1.0 - 1e-6)).collect()
    }

    fn start_cover(&self, shares: &[f64]) -> Matrix {
        let squares =
            self.start_generators().into_iter().zip(shares).map(|(v, share)| &v * v.transpose() / *share);
        let cover = squares.fold(Matrix::from_diagonal(&self.floor), |sum, square| sum + square);
        Matrix::from_diagonal(&(cover.diagonal() * 1e-6)) + cover
    }

    /// The spline for one inequality per link that holds `first` at the start. A cycle may hold only
    /// a part of it; the factor by which it falls short comes second.
    fn solve<'s>(
        &self,
        inequality: &dyn Fn(usize) -> Inequality<'s>,
        first: &Matrix,
    ) -> Option<(Spline, f64)> {
        let (mut chain, mut first_tick) = (Vec::<(_, Option<_>)>::new(), None);
        for (index, link) in self.links.iter().enumerate() {
            match link.place {
                Place::Flow(_) => chain.push((inequality(index), None)),
                Place::Tick(piece) => chain[piece].1 = Some(inequality(index)),
                Place::FirstTick => first_tick = Some(inequality(index)),
            }
        }
        let propagator = self.propagator();
        let entered =
            first_tick.as_ref().map_or_else(|| first.clone(), |tick| propagator.after_tick(tick, first));
        if !self.closed.layout.is_steady {
            return Some((propagator.forward(&chain, entered).0, 1.0));
        }
        let growth: f64 = chain
            .iter()
            .map(|(flow, tick)| {
                flow.growth * propagator.duration + tick.as_ref().map_or(0.0, |tick| tick.growth)
            })
            .sum();
        let cycle = match &self.transition {
            Some(transition) => Cycle::Periodic(Stein::new(transition * (growth / 2.0).exp())?),
            None => {
                let shifted = chain[0].0.a + identity(first.nrows()) * (chain[0].0.growth / 2.0);
                Cycle::Constant(Lyapunov::new(&shifted, (self.decay * self.speed).sqrt())?, self.decay)
            }
        };
        let base = first_tick.map_or(first * 0.0, |tick| tick.forcing);
        let wanted = entered - &base;
        let spline = propagator.cyclic(&chain, &cycle, &base, &wanted)?;
        let held = &spline[0][0] - &base;
        let shortfall = match relative_eigen(&wanted, &held) {
            Some((values, _)) => values.max(),
            None => relative_eigen(&(wanted + base), &spline[0][0])?.0.max() * 1e6,
        };
        Some((spline, shortfall * (1.0 + 1e-5)))
    }

    /// The covariance, which also holds the start.
    fn fit_noise(&mut self) -> Option<()> {
        let bennett =
            2.0 * (self.jump_size.exp_m1() - self.jump_size) / self.jump_size.powi(2) * (1.0 + 1e-6);
        let inequality = |index: usize| {
            let Link { a, load, .. } = &self.links[index];
            Inequality { a, growth: 0.0, forcing: &load.noise + &load.jump_noise * bennett }
        };
        let is_noisy = self.closed.plant.is_noisy;
        let wanted = if is_noisy { self.tuning.energy() } else { 0.5 };
        let cover = self.start_cover(&self.start_shares);
        let (mut spline, mut shortfall) = self.solve(&inequality, &(&cover / (2.0 * wanted)))?;
        let mut shares = self.start_shares.clone();
        if self.closed.layout.is_steady && self.closed.layout.origin.is_none() {
            let better = self.shares_for(&spline[0][0].clone().cholesky()?.inverse());
            let ratio = relative_eigen(&self.start_cover(&better), &spline[0][0])?.0.max() / (2.0 * wanted)
                * (1.0 + 1e-5);
            if ratio < shortfall {
                (shares, shortfall) = (better, ratio);
            }
        }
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
        let (h, degree) = (to_f64(&self.closed.layout.duration), self.closed.layout.degree);
        let flows = self.links.iter().filter(|link| matches!(link.place, Place::Flow(_)));
        let of_piece = |(link, list): (&Link, &Vec<Matrix>)| {
            let (first, last) = (&list[0], &list[degree]);
            let (spread, larger) = (congruence(&link.a, last), first.diagonal().sup(&last.diagonal()));
            let renewal = |k: usize| {
                (spread[(k, k)] / larger[k])
                    .abs()
                    .sqrt()
                    .max((last[(k, k)] - first[(k, k)]) / (2.0 * h * larger[k]))
            };
            let lag =
                self.tuning.lag() / (0..larger.len()).map(renewal).fold(self.tuning.lag() / h, f64::max);
            let ahead = |k: usize| {
                let step = |to: usize, count: usize| {
                    if count == 0 { first * 0.0 } else { (&list[to] - &list[to - 1]) * count as f64 }
                };
                &list[k]
                    + (step(k, k) + step(k + 1, degree - k)) * (lag / h)
                    + congruence(&link.a, &list[k]) * (lag * lag)
            };
            (lag, (0..=degree).filter(|&k| self.margin > 0.0 || k == 0 || k == degree).map(ahead).collect())
        };
        (self.lags, self.ahead) = flows.zip(&self.splines[0]).map(of_piece).unzip();
    }

    pub fn section(&self, place: Place) -> Section<'_> {
        let of_spline = |index: usize| -> Vec<&Matrix> {
            match place {
                Place::FirstTick => vec![&self.before[index]],
                Place::Tick(piece) => self.splines[index][piece].last().into_iter().collect(),
                Place::Flow(piece) => {
                    let list = &self.splines[index][piece];
                    let kept = list
                        .iter()
                        .enumerate()
                        .filter(|(k, _)| self.margin > 0.0 || *k == 0 || k + 1 == list.len());
                    let ahead = self.ahead[piece].iter().filter(|_| index == 0 && self.closed.plant.is_noisy);
                    kept.map(|(_, matrix)| matrix).chain(ahead).collect()
                }
            }
        };
        let matrices = (0..self.splines.len()).map(of_spline).collect();
        Section::new(self.closed.variables(), &self.closed.plant.dynamics.draws, self.deviations, matrices)
    }

    /// Sets k so that the risk is about exp(−level).
    pub fn aim_at(&mut self, level: f64) {
        if self.closed.plant.is_noisy {
            self.deviations =
                (2.0 * self.energy + (2.0 * ((2.0 * self.exposure).ln() + level)).max(0.1)).sqrt();
        }
    }

    pub fn failures(&self) -> f64 {
        let rate = self.links.iter().map(|link| link.load.failing).fold(0.0, f64::max);
        if rate > 0.0 { rate * self.closed.plant.horizon } else { 0.0 }
    }

    fn generator(link: &Link, source: usize) -> Vector {
        let size = link.a.nrows();
        match link.load.rests.get(source) {
            Some(&rest) => Vector::from_fn(size, |k, _| if k == source { rest } else { 0.0 }),
            None => link.jacobian.column(source).into(),
        }
    }

    /// One ellipsoid for each of the largest sources.
    fn fit_sources(&mut self) -> Option<()> {
        let (layout, variables) = (self.closed.layout, self.closed.variables());
        let h = to_f64(&layout.duration);
        let widths = self.splines[0].iter().map(|list| deviations(&list[0])).reduce(|a, b| a.sup(&b))?;
        let weight = |link: &Link, source: usize| {
            let size = match link.load.rests.get(source) {
                Some(rest) => rest / widths[source],
                None => link.jacobian.column(source).component_div(&widths).norm(),
            };
            if matches!(link.place, Place::Flow(_)) { size * h } else { size }
        };
        let weights: Vec<Vec<f64>> = self
            .links
            .iter()
            .map(|link| (0..variables.sources()).map(|s| weight(link, s)).collect())
            .collect();
        let span = h * layout.pieces.len() as f64;
        let total = |source: usize| weights.iter().map(|row| row[source]).sum::<f64>();
        if self.owners.is_empty() {
            let mut large: Vec<usize> =
                (0..variables.sources()).filter(|&s| total(s) > SLIGHT * self.decay * span).collect();
            large.sort_by(|a, b| total(*b).total_cmp(&total(*a)));
            let most = if layout.degree == 0 && variables.errors <= 20 { ELLIPSOIDS.0 } else { ELLIPSOIDS.1 };
            self.owners = vec![large.len().clamp(1, most); variables.sources()];
            large.iter().enumerate().for_each(|(rank, &source)| self.owners[source] = (rank + 1).min(most));
        }
        self.shares = vec![vec![0.0; variables.sources()]; self.links.len()];
        self.splines.truncate(1);
        self.before.truncate(1);
        // The growth that a whole pass may have, which links share by the sizes of their sources.
        let budget =
            2.0 * self.decay * span * self.tuning.decay_share() * if layout.is_steady { 1.0 } else { 1.6 };
        for owner in 1..=*self.owners.iter().max()? {
            let own: Vec<usize> = (0..variables.sources()).filter(|&s| self.owners[s] == owner).collect();
            let is_flow = |index: usize| matches!(self.links[index].place, Place::Flow(_));
            let sizes: Vec<f64> =
                weights.iter().map(|row| own.iter().map(|&s| row[s]).sum::<f64>() + 1e-100).collect();
            let peers = |flows: bool| (0..sizes.len()).filter(move |&k| is_flow(k) == flows);
            let sums = [false, true].map(|flows| {
                (
                    peers(flows).map(|k| sizes[k]).sum::<f64>(),
                    peers(flows).filter(|&k| self.links[k].place != Place::FirstTick).count(),
                )
            });
            let growth = |index: usize| {
                let (sum, count) = sums[usize::from(is_flow(index))];
                let part =
                    (budget * (sum / (sums[0].0 + sums[1].0)).max(1e-4) / count.max(1) as f64).max(1e-12);
                if is_flow(index) { part / h } else { part.min(5.0) }
            };
            let growths: Vec<f64> = (0..sizes.len()).map(growth).collect();
            for (index, &growth) in growths.iter().enumerate() {
                let whole = if is_flow(index) { growth } else { -(-growth).exp_m1() } * (1.0 - 1e-4);
                let padded = |s: usize| weights[index][s] / sizes[index] + 1e-4 / own.len() as f64;
                let sum: f64 = own.iter().map(|&s| padded(s)).sum();
                own.iter().for_each(|&s| {
                    self.shares[index][s] = super::algebra::shortened(whole * padded(s) / sum, 16)
                });
            }
            let inequality = |index: usize| {
                let (link, mut forcing) =
                    (&self.links[index], Matrix::zeros(variables.errors, variables.errors));
                for &source in &own {
                    let generator = Self::generator(link, source);
                    forcing.ger(1.0 / self.shares[index][source], &generator, &generator, 1.0);
                }
                Inequality { a: &link.a, growth: growths[index], forcing }
            };
            let least = Matrix::from_diagonal(&self.floor);
            let (mut spline, mut shortfall) = self.solve(&inequality, &least)?;
            if layout.is_steady && shortfall > 1.0 && self.margin > 0.0 {
                if let Some(tick) = self.links.iter().position(|link| link.place == Place::FirstTick) {
                    shortfall = relative_eigen(
                        &self.propagator().after_tick(&inequality(tick), &least),
                        &spline[0][0],
                    )?
                    .0
                    .max()
                        * 1.001;
                    spline.iter_mut().flatten().for_each(|d| *d *= shortfall.max(1.0));
                }
            }
            self.splines.push(spline);
            self.before.push(least);
        }
        Some(())
    }

    /// Goes on until the tube holds the loads that it implies. On failure, gives the sweeps that it lasted.
    pub fn settle(&mut self, level: f64) -> Result<(), usize> {
        let is_proof = self.margin > 0.0;
        let (padding, tolerance) = if is_proof { (1.004, 1.0 - 1e-9) } else { (1.0, 1.01) };
        let h = to_f64(&self.closed.layout.duration);
        for sweep in 0..if is_proof { SWEEPS.1 } else { SWEEPS.0 } {
            self.aim_at(level);
            let (mut rests_hold, mut noise_holds, mut exposure, mut jump_size) =
                (sweep > 0, true, 0.0, 0.0f64);
            let mut loads = Vec::new();
            for link in &self.links {
                let section = self.section(link.place);
                let frame = self.closed.frame(link.place, &section, self.deviations);
                let mut load = self.closed.load(link, &frame).ok_or(sweep)?;
                let (widths, piece) = (section.widths(), self.closed.after(link.place));
                // What the checker's own rounding may add.
                let sizes = &widths + self.closed.layout.pieces[piece].centre[0].abs();
                let own_pace = if let Place::Flow(_) = link.place { self.decay } else { 1.0 };
                let dust = (link.a.abs() * &sizes + &sizes * own_pace) * 1e-12;
                let slight = if is_proof { &widths * 0.0 } else { &widths * (SLIGHT * own_pace) };
                rests_hold &= (0..dust.len())
                    .all(|k| load.rests[k] + dust[k] <= link.load.rests[k] * tolerance + slight[k]);
                load.rests = link.load.rests.sup(&((load.rests + dust * 2.0) * padding));
                for (new, old) in
                    [(&mut load.noise, &link.load.noise), (&mut load.jump_noise, &link.load.jump_noise)]
                {
                    let excess =
                        super::algebra::dominating(&(&*new - old), &deviations(old).sup(&deviations(new)));
                    let grows = (0..excess.len()).any(|k| {
                        excess[k] > 1e-9 * old[(k, k)]
                            && new[(k, k)] * if is_proof { 1.0 } else { 0.99 } > old[(k, k)]
                    });
                    *new = if grows { &*new * padding * padding } else { old.clone() };
                    noise_holds &= !grows;
                }
                for x in self.splines[0][piece].iter().filter(|_| !load.jumps.is_empty()) {
                    let inverse = x.clone().cholesky().ok_or(sweep)?.inverse();
                    for shift in &load.jumps {
                        let pairs = shift.iter().flat_map(|a| shift.iter().map(move |b| (a, b)));
                        let square: f64 = pairs
                            .map(|(&(i, a), &(j, b))| {
                                (a * b * crate::proof::tube::range::Range::point(inverse[(i, j)])).hi
                            })
                            .sum();
                        jump_size = jump_size.max(self.deviations * square.sqrt());
                    }
                }
                let crossings = if let Place::Flow(_) = link.place {
                    (1.0 + 0.368 * h / self.lags[piece]).ceil()
                } else {
                    1.0
                };
                exposure += crossings * (section.faces() + 2.0);
                loads.push(load);
            }
            self.links.iter_mut().zip(loads).for_each(|(link, load)| link.load = load);
            if jump_size > 0.0
                && !(0.9..0.998).contains(&(jump_size / self.jump_size))
                && (sweep < 8 || jump_size > 0.998 * self.jump_size)
            {
                self.jump_size = (self.jump_size
                    + (jump_size / self.jump_size / 0.98).ln() / (1.0 / self.jump_size + 0.25))
                    .clamp(0.05, 200.0);
                noise_holds = false;
            }
            if rests_hold && noise_holds {
                return Ok(());
            }
            if sweep == 0 {
                let span = h * self.closed.layout.pieces.len() as f64;
                self.exposure = exposure
                    * if self.closed.layout.is_steady {
                        (self.closed.plant.horizon / span).clamp(1.0, 1e30).floor() + 1.0
                    } else {
                        1.0
                    };
            }
            if !noise_holds {
                self.fit_noise().ok_or(sweep)?;
            }
            self.fit_sources().ok_or(sweep)?;
        }
        Err(SWEEPS.0)
    }
}
