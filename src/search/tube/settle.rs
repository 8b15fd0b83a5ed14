//! Finds bounds on the noise and the non-linear terms that hold on the very tube which they imply.

use super::algebra::{Matrix, Vector, deviations, dominating};
use super::fit::Fit;
use super::links::{Link, Place};
use super::motion::Motion;
use super::settings::{PADDING, SLIGHT, SWEEPS};
use crate::proof::tube::range::Range;
use rayon::prelude::*;

/// The share of a term that rounding in the checker may add.
const DUST: f64 = 2e-12;
/// A rest is expected to grow by at least this share of itself in each sweep.
const LEAST_GROWTH: f64 = 0.015;

/// A tube that has outgrown its estimate by this factor will not settle.
const RUNAWAY: f64 = 1.3;

#[derive(Clone, Copy)]
pub struct Guess {
    /// Sweeps before it. Each makes it closer, and every candidate dearer.
    pub plain_sweeps: usize,
    /// One that falls short by this factor in some equation is still taken to be near one that holds.
    pub slack: f64,
}

/// Each link as it is on the present tube, with the size below which its rests do not matter.
type Sweep = Vec<(Link, Vector)>;

fn grows(new: &Matrix, old: &Matrix, by: f64) -> bool {
    let excess = dominating(&(new - old), &deviations(old).sup(&deviations(new)));
    (0..excess.len()).any(|k| excess[k] > 1e-13 * old[(k, k)] && new[(k, k)] > old[(k, k)] * by)
}

impl Fit<'_> {
    /// Also gives about how many chances the noise has to cross a pair of faces.
    fn sweep(&self, fits: bool) -> Option<(Sweep, f64)> {
        let layout = self.closed.layout;
        let cycle: f64 = (layout.cycle.unwrap_or(0)..layout.pieces.len()).map(|k| layout.period_of(k)).sum();
        let rounds = (self.closed.plant.horizon / cycle).min(1e30).floor() + 1.0;

        let relink = |link: &Link| {
            let (section, piece) = (self.section(link.place), self.closed.after(link.place));
            let (_, moved_sides) = section.faces();
            let mut next = self.closed.relink(link, &section, self.deviations, fits)?;
            let periods = layout.pieces[piece].periods as f64;
            let (pace, crossings) = match link.place {
                Place::Flow(_) => (
                    self.motion.decay,
                    (1.0 + 0.368 * periods * layout.period_of(piece) / self.lags[piece]).ceil(),
                ),
                _ => (1.0, 1.0),
            };
            let repeats = link.place != Place::FirstTick && layout.is_in_cycle(piece);
            let (faces, moved) = section.faces();
            // A block's flow and ticks share the faces along the axes, and each input's limits add one.
            let shared = if let Place::Flow(_) = link.place {
                0.0
            } else {
                moved_sides - self.closed.plant.inputs() as f64
            };
            let chances = crossings * (faces + 2.0) + (periods - 1.0) * (moved - shared);
            let exposure = chances * if repeats { rounds } else { 1.0 };
            let sizes = section.widths() + layout.pieces[piece].centre[0].abs();
            next.load.rests += (link.a.abs() * &sizes + sizes * pace) * DUST;
            let slight = SLIGHT * if let Place::Flow(_) = link.place { pace } else { 1.0 / periods };
            Some(((next, section.widths() * slight), exposure))
        };
        let each: Vec<_> = self.links.par_iter().with_min_len(16).map(relink).collect::<Option<_>>()?;
        let (sweep, exposures): (Sweep, Vec<f64>) = each.into_iter().unzip();
        Some((sweep, exposures.iter().sum()))
    }

    /// The least z for which every small jump ρ has t²ρρᵀ ⪯ z²X.
    fn largest_jump(&self) -> Option<f64> {
        let mut largest = 0.0f64;
        for link in self.links.iter().filter(|link| !link.load.jumps.is_empty()) {
            for x in &self.splines[0][self.closed.after(link.place)] {
                let inverse = x.clone().cholesky()?.inverse();
                for shift in &link.load.jumps {
                    let pairs = shift.iter().flat_map(|a| shift.iter().map(move |b| (a, b)));
                    largest = largest.max(
                        pairs.map(|(&(i, a), &(j, b))| (a * b * Range::point(inverse[(i, j)])).hi).sum(),
                    );
                }
            }
        }
        Some(self.tilt() * largest.sqrt())
    }

    /// A larger z counts the jumps as more noise, which makes them smaller beside X.
    fn fit_jumps(&mut self, level: f64) -> Option<()> {
        for attempt in 0..20 {
            self.aim_at(level);
            let ratio = self.largest_jump()? / self.jump_size;
            if ratio == 0.0 || ratio < 0.995 && (ratio > 0.93 || attempt > 6) {
                return Some(());
            }
            self.jump_size =
                (self.jump_size + (ratio / 0.97).ln() / (1.0 / self.jump_size + 0.3)).clamp(0.05, 200.0);
            self.fit_noise()?;
        }
        None
    }

    /// Fits the matrices to these links. An estimate keeps the tangents for its Jacobians.
    fn adopt(&mut self, sweep: &Sweep, fits: bool, level: f64) -> Option<()> {
        let relinearises = fits && self.margin > 0.0;
        let (mut noise_changes, least) = (relinearises, if self.margin > 0.0 { 1.0 } else { 1.01 });
        for (link, (next, _)) in self.links.iter_mut().zip(sweep) {
            let mut load = next.load.clone();
            for (new, old) in
                [(&mut load.noise, &link.load.noise), (&mut load.jump_noise, &link.load.jump_noise)]
            {
                if relinearises || grows(new, old, least) {
                    *new *= if grows(new, old, 1.0) { PADDING } else { 1.0 };
                    noise_changes = true;
                } else {
                    new.copy_from(old);
                }
            }
            if relinearises {
                *link = self.closed.with_exponential(next.clone());
            }
            link.load = load;
        }
        if relinearises {
            self.motion = Motion::new(self.closed, &self.links)?;
        }
        if noise_changes {
            self.fit_noise()?;
        }
        self.fit_jumps(level)?;
        self.fit_sources()?;
        self.splines.iter().flatten().flatten().all(|matrix| matrix.sum().is_finite()).then_some(())
    }

    /// Guesses the rests from how they grow in one sweep. For each equation, it gives the share of the
    /// guessed growth that the guess then causes: below 1 it is enough.
    pub fn estimate(&mut self, level: f64, Guess { plain_sweeps, slack }: Guess) -> Option<Vec<f64>> {
        self.aim_at(level);
        let (mut first, exposure) = self.sweep(true)?;
        self.exposure = exposure;
        self.adopt(&first, true, level)?;
        let (mut guess, _) = self.sweep(true)?;
        let pairs = || {
            guess
                .iter()
                .zip(&first)
                .map(|((link, slight), (first, _))| (&link.load.rests - &first.load.rests, slight))
        };
        if self.margin == 0.0
            && pairs().all(|(growth, slight)| growth.iter().zip(slight).all(|(a, b)| a <= b))
        {
            return Some(Vec::new());
        }
        // The growth in a later sweep is nearer in shape to all that is still to come.
        for _ in 0..plain_sweeps {
            self.adopt(&guess, true, level)?;
            first = std::mem::replace(&mut guess, self.sweep(true)?.0);
        }
        for ((link, _), (first, _)) in guess.iter_mut().zip(&first) {
            let growth = (&link.load.rests - &first.load.rests).map(|growth| growth.max(0.0))
                + &first.load.rests * LEAST_GROWTH;
            link.load.rests = &first.load.rests + growth * self.tuning.foresight();
        }
        self.adopt(&guess, true, level)?;
        let (mut last, _) = self.sweep(true)?;
        // An ellipsoid remembers many pieces, so it is the sums that count. A cycle must hold by itself.
        let mut sums = [(); 2].map(|()| Matrix::zeros(self.closed.variables().errors, 4));
        for (((last, slight), (guess, _)), (first, _)) in last.iter().zip(&guess).zip(&first) {
            let growths =
                [&last.load.rests - &first.load.rests, &guess.load.rests - &first.load.rests + slight];
            let repeats = self.closed.layout.is_in_cycle(self.closed.after(last.place));
            let column = usize::from(matches!(last.place, Place::Flow(_))) + 2 * usize::from(repeats);
            for (sum, growth) in sums.iter_mut().zip(growths) {
                sum.column_mut(column).axpy(1.0, &growth, 1.0);
            }
        }
        let usages = sums[0].component_div(&sums[1].add_scalar(1e-300)).map(|usage| usage.max(0.0));
        if self.margin > 0.0 {
            last.iter_mut().for_each(|(link, _)| link.load.rests *= PADDING);
            self.adopt(&last, true, level)?;
        }
        Some(usages.iter().map(|usage| usage / slack).collect())
    }

    /// Goes on from an estimate, with the Jacobians fixed, until the tube holds all that it implies.
    pub fn settle(&mut self, level: f64) -> Option<()> {
        let size = |fit: &Self| -> f64 {
            (0..fit.links.len())
                .map(|k| fit.section(fit.links[k].place).widths().map(f64::ln).mean())
                .sum::<f64>()
                / fit.links.len() as f64
        };
        let first = size(self);
        for _ in 0..SWEEPS {
            let (mut sweep, _) = self.sweep(false)?;
            let holds = |(old, (new, _)): (&Link, &(Link, Vector))| {
                let (old, new) = (&old.load, &new.load);
                new.rests.iter().zip(&old.rests).all(|(new, old)| new <= old)
                    && !grows(&new.noise, &old.noise, 1.0)
                    && !grows(&new.jump_noise, &old.jump_noise, 1.0)
            };
            if self.links.iter().zip(&sweep).all(holds) {
                return Some(());
            }
            sweep.iter_mut().zip(&self.links).for_each(|((new, _), old)| {
                new.load.rests = (&new.load.rests * PADDING).sup(&old.load.rests)
            });
            self.adopt(&sweep, false, level).filter(|()| size(self) < first + RUNAWAY.ln())?;
        }
        None
    }
}
