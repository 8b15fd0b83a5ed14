//! The laws for one nominal motion, and the least risk that a tube round it proves.

mod rounds;

use super::algebra::Vector;
use super::fit::{Fit, StartBox};
use super::gains::{Laws, Regulator};
use super::layout::Layout;
use super::links::{Loop, Place};
use super::motion::Motion;
use super::nominal::Nominal;
use super::plant::Plant;
use super::route::Leg;
use super::settings::{
    BLOCK_HALVINGS, BLOCK_USAGE, GUESSES, MAX_LEVEL, MILD, MOVING_BITS, PIECE_LENGTH, SHARP_PIECES, SHARPER,
    TRANSIENT, WARM_UP,
};
use super::settle::Guess;
use super::tuning::Tuning;
use super::usage::{OVERRUN, Usage};
use super::write;
use crate::controller::Schedule;
use crate::float::to_f64;
use crate::proof::tube::certificate::Tube;

/// Levels are searched as √(level + this), which is about proportional to the tube's width.
const LEVEL_OFFSET: f64 = 14.0;

/// What multiplies the usage of a tube whose non-linear terms cannot be bounded.
const DIVERGENCE: f64 = 30.0;

pub struct Design<'a> {
    pub plant: &'a Plant<'a>,
    route: &'a [Leg],
    start: StartBox,
    /// The plant with the mean of its non-linear terms, once that is known.
    biased: Option<Plant<'a>>,
    /// Whether a steady tube follows the start's transient first.
    settles: bool,
    nominal: Nominal,
    layout: Layout,
    parts: usize,
    /// How long the transient lasts, and how fast the loop is, as of the last round.
    transient: (f64, f64),
    /// Whether the centre is yet to be moved by the mean of the non-linear terms.
    recentres: bool,
    guess: Guess,
    regulator: Regulator,
    pub tuning: Tuning,
    /// −ln(risk) at which the tube is thought to use up its margins, or the level that was enough.
    pub level: f64,
    pub failures: f64,
}

pub struct Score {
    /// At least 1 unless the tube holds.
    pub worst: f64,
    /// The usages of the single margins.
    usages: Vec<f64>,
    speed: f64,
    /// The logarithm of the loop's speed times the law's strength.
    harshness: f64,
    failures: f64,
    pub widths: Option<(Vector, Vector)>,
}

/// Past these, a candidate is of no interest.
#[derive(Clone, Copy)]
struct Cutoff {
    usage: f64,
    harshness: f64,
}

impl Cutoff {
    const fn usage(usage: f64) -> Self {
        Self { usage, harshness: f64::INFINITY }
    }
}

/// Where the level is sought, a tube that is far too wide needs no closer look.
const FAR: Cutoff = Cutoff::usage(1.5);

const HOPELESS: Score =
    Score { worst: 1e9, usages: Vec::new(), speed: 0.0, harshness: 0.0, failures: 0.0, widths: None };

impl Score {
    /// Above the worst usage, and sensitive to those that come next: less so at a higher power.
    fn smooth(&self, power: i32) -> f64 {
        let worst = self.worst.max(1e-9);
        worst
            * self
                .usages
                .iter()
                .map(|usage| (usage / worst).powi(power))
                .sum::<f64>()
                .max(1.0)
                .powf(1.0 / f64::from(power))
    }
}

impl<'a> Design<'a> {
    pub fn new(
        plant: &'a Plant,
        route: &'a [Leg],
        start: &StartBox,
        nominal: Nominal,
        scale: &Vector,
    ) -> Option<Self> {
        let step = to_f64(&nominal.step);
        let open_loop =
            plant.substeps((0.0, &nominal.states[0], &nominal.inputs[0]), step / PIECE_LENGTH / 2.0);
        let parts = if nominal.is_steady && plant.periods.is_empty() { 1 } else { open_loop? };
        Some(Self {
            layout: Layout::new(plant, &nominal, parts)?,
            regulator: Regulator::new(plant, &nominal, scale, &start.radius)?,
            tuning: Tuning::new(plant),
            level: 0.0,
            recentres: nominal.is_steady,
            guess: GUESSES.0,
            failures: 0.0,
            plant,
            route,
            start: start.clone(),
            biased: None,
            transient: (0.0, 0.0),
            settles: false,
            nominal,
            parts,
        })
    }

    /// Hands the fitted tube to `then` if it holds. Work stops once it is known to pass the `cutoff`.
    fn fitted(
        &self,
        layout: &Layout,
        tuning: &Tuning,
        level: f64,
        margin: f64,
        cutoff: Cutoff,
        then: &mut dyn FnMut(&Fit, &Laws),
    ) -> Option<Score> {
        let laws = self.regulator.laws(self.plant, &self.nominal, tuning)?;
        let (plant, (time, speed)) = (self.biased.as_ref().unwrap_or(self.plant), self.transient);
        // An estimate can do with longer pieces than a proof.
        let speed = speed * layout.fineness / if margin > 0.0 { 1.0 } else { 2.0 };
        let transient = if self.settles {
            Some(layout.after_transient(plant, &laws, &self.start.centre, time, speed)?)
        } else {
            None
        };
        let layout = transient.as_ref().unwrap_or(layout);
        let is_estimate = margin == 0.0;
        let closed = Loop {
            plant: self.plant,
            layout,
            laws: &laws,
            recentres: self.recentres && is_estimate,
            is_estimate,
        };
        let mut fit = Fit::new(closed, tuning, &self.start, &self.regulator.scale, margin)?;
        fit.aim_at(level);
        let mut usage = Usage::new(&fit, self.route, &self.nominal.leg_ends)?;
        if cutoff.harshness.is_finite() && self.harshness(&fit, &laws, &usage) > cutoff.harshness {
            return None;
        }
        let (mut penalty, mut holds) = (1.0, false);
        if usage.worst < cutoff.usage.min(OVERRUN) {
            let feedback = fit.estimate(level, self.guess).and_then(|feedback| {
                if margin > 0.0 { fit.settle(level).map(|()| Vec::new()) } else { Some(feedback) }
            });
            match feedback.zip(Usage::new(&fit, self.route, &self.nominal.leg_ends)) {
                Some((feedback, full)) => {
                    (usage, holds) = (full, true);
                    feedback.into_iter().for_each(|share| usage.add(share));
                }
                None => penalty = DIVERGENCE * (1.0 + 1.0 / usage.worst.max(1e-9)),
            }
        }
        let score = Score {
            worst: usage.worst * penalty,
            usages: usage.each.iter().map(|usage| usage * penalty).collect(),
            speed: fit.motion.speed,
            harshness: self.harshness(&fit, &laws, &usage),
            failures: fit.failures(),
            widths: Some(usage.widths),
        };
        if score.worst < 1.0 && holds {
            then(&fit, &laws);
        }
        score.smooth(2).is_finite().then_some(score)
    }

    fn harshness(&self, fit: &Fit, laws: &Laws, usage: &Usage) -> f64 {
        // An eager observer passes the sensors' noise on to the inputs, however low the gains are.
        let inputs = usage.widths.1.iter().zip(&self.plant.limits);
        let chatter = inputs.map(|(width, (lo, hi))| 2.0 * width / (hi - lo)).sum();
        let chatter = if self.plant.problem.plant.sensors.is_empty() { 0.0 } else { chatter };
        (fit.motion.speed * (laws.strength + chatter + MILD)).ln()
    }

    /// Lets the transient last until the start has died down, also against the tube's own width.
    fn time_transient(&mut self) -> Option<()> {
        let mut laws = self.regulator.laws(self.plant, &self.nominal, &self.tuning)?;
        laws.stages.drain(..laws.stages.len() - 1);
        let closed = Loop {
            plant: self.plant,
            layout: &self.layout,
            laws: &laws,
            recentres: false,
            is_estimate: true,
        };
        let (decay, speed) = Motion::pace(closed)?;
        self.transient =
            (((TRANSIENT + (100.0 * self.start_offset()).ln_1p()) / decay).min(self.plant.horizon), speed);
        Some(())
    }

    /// How far the start is from the first nominal state, in units of the room there.
    pub fn start_offset(&self) -> f64 {
        (&self.start.centre - &self.nominal.states[0]).component_div(&self.regulator.scale).amax()
    }

    /// The share of k²/2 that the start takes up.
    pub fn start_weight(&self) -> f64 {
        let mut weight = 1.0;
        self.fitted(&self.layout, &self.tuning, self.level, 0.0, FAR, &mut |fit, _| {
            weight = fit.energy / (fit.tilt() * (fit.deviations - fit.tilt() / 2.0))
        });
        weight
    }

    /// Lets a steady tube that was tuned for a start at its centre begin with the transient from the true one.
    pub fn settle_from(&mut self, start: &StartBox, enough: f64) {
        (self.start, self.settles) = (start.clone(), true);
        let cycle = self.nominal.knot(0);
        self.regulator
            .start_from(&start.radius, if self.plant.problem.sample == Some(cycle) { WARM_UP } else { 0 });
        self.tuning = self.tuning.with_first_energy();
        self.find_level(enough);
    }

    /// Makes estimates closer to what a proof will find, and dearer.
    pub fn look_closer(&mut self, enough: f64) {
        self.guess = GUESSES.1;
        self.find_level(enough);
    }

    pub fn score(&self, tuning: &Tuning, cutoff: f64) -> Score {
        self.score_within(tuning, Cutoff::usage(cutoff))
    }

    fn score_within(&self, tuning: &Tuning, cutoff: Cutoff) -> Score {
        self.fitted(&self.layout, tuning, self.level, 0.0, cutoff, &mut |_, _| {}).unwrap_or(HOPELESS)
    }

    /// The highest level up to `most` at which `usage` is below 1, to about a per cent; else the lowest tried.
    fn highest(&self, most: f64, tries: usize, usage: &mut dyn FnMut(f64) -> f64) -> f64 {
        let level = |root: f64| root * root - LEVEL_OFFSET;
        let top = (most + LEVEL_OFFSET).sqrt();
        let (mut holds, mut fails) = (None::<(f64, f64)>, None::<(f64, f64)>);
        let mut root = (self.level + LEVEL_OFFSET).sqrt().min(top);
        for attempt in 0..if self.plant.is_noisy { tries.max(7) } else { 1 } {
            if attempt >= tries && holds.is_some() {
                break;
            }
            let used = usage(level(root));
            *if used < 1.0 { &mut holds } else { &mut fails } = Some((root, used));
            root = match (holds, fails) {
                (Some((low, used)), _) if used > 0.993 || low >= top => break,
                (Some((low, _)), Some((high, _))) if high < 1.007 * low => break,
                (Some((low, below)), Some((high, above))) if above < 2.0 => {
                    low + (high - low) * ((0.997 - below) / (above - below)).max(0.1)
                }
                (Some((low, _)), Some((high, _))) => (low * high).sqrt(),
                (Some((low, used)), None) => (low / used.max(1e-3).powf(0.7)).min(top),
                _ if root < 1.0 => break,
                _ => {
                    root / (1.0 + 1.5 * (used - 0.99)).min(if attempt == 0 && self.level > 0.0 {
                        1.06
                    } else {
                        1.3
                    })
                }
            };
        }
        match holds.or(fails) {
            Some((root, used)) if !self.plant.is_noisy => {
                if used < 1.0 {
                    most
                } else {
                    level(root).min(0.0)
                }
            }
            Some((root, used)) if used >= 1.0 => level(root).min(0.0),
            found => found.map_or(0.0, |(root, _)| level(root)),
        }
    }

    fn find_level(&mut self, enough: f64) {
        if self.settles {
            self.time_transient();
        }
        let mut failures = 0.0;
        self.level = self.highest(enough, 7, &mut |level| {
            let score =
                self.fitted(&self.layout, &self.tuning, level, 0.0, FAR, &mut |_, _| {}).unwrap_or(HOPELESS);
            failures = score.failures;
            score.worst
        });
        self.failures = failures;
    }

    /// Moves an operating point to where the loop rests on average, with its non-linear terms.
    pub fn recentre(&mut self, enough: f64) -> Option<()> {
        let (n, mut bias) = (self.plant.states, None);
        self.fitted(&self.layout, &self.tuning, self.level, 0.0, FAR, &mut |fit, _| {
            let flows = fit.links.iter().filter(|link| matches!(link.place, Place::Flow(_)));
            bias = Some(
                flows.fold(Vector::zeros(n), |sum, link| sum + link.load.bias.rows(0, n))
                    / self.layout.pieces.len() as f64,
            );
        });
        self.recentres = false;
        if bias.as_ref()?.iter().all(|bias| *bias == 0.0) {
            return None;
        }
        let plant = Plant {
            bias,
            ..Plant::new(self.plant.problem, self.plant.modes.clone(), self.plant.large_jumps.clone())?
        };
        let nominal = Nominal::steady(&plant, &self.nominal.states[0], &self.regulator.scale)?;
        let layout = Layout::new(&plant, &nominal, self.parts)?;
        self.regulator = Regulator::new(&plant, &nominal, &self.regulator.scale, &self.start.radius)?;
        (self.nominal, self.layout, self.biased) = (nominal, layout, Some(plant));
        self.find_level(enough);
        Some(())
    }

    /// Shortens the pieces if the loop has become too fast for them.
    fn resolve(&mut self) {
        let speed = self.score(&self.tuning, 0.0).speed;
        if speed * self.layout.longest_span() > 2.2 * self.layout.resolution()
            && (self.layout.lasting.is_none() || self.nominal.holds)
            && let Some(layout) = self.cut(2 * self.parts)
        {
            (self.layout, self.parts) = (layout, 2 * self.parts);
        }
    }

    /// Whether the pieces that matter are those of a transient, whose length is free.
    fn has_free_transient(&self) -> bool {
        self.settles
            && (self.layout.lasting.is_some() || self.layout.block_length(self.plant, self.transient.1) > 1)
    }

    /// A layout of so many `parts` with pieces that are `factor` times shorter, and its parts.
    fn shortened(&self, (layout, parts): &(Layout, usize), factor: usize) -> Option<(Layout, usize)> {
        if self.has_free_transient() {
            return Some((layout.refined(factor as f64), *parts));
        }
        Some((self.cut(factor * parts)?, factor * parts))
    }

    fn cut(&self, parts: usize) -> Option<Layout> {
        let layout = Layout::new(self.biased.as_ref().unwrap_or(self.plant), &self.nominal, parts)?;
        Some(Layout { fineness: self.layout.fineness, ..layout })
    }

    /// Shortens the pieces where the centre's own motion within them takes much of the margins.
    pub fn sharpen(&mut self, enough: f64) {
        let (first, mut best) = ((self.layout.clone(), self.parts), None);
        let mut least = self.score(&self.tuning, f64::INFINITY).worst;
        for factor in [2, 4].into_iter().filter(|factor| factor * first.0.pieces.len() <= SHARP_PIECES) {
            let Some(finer) = self.shortened(&first, factor) else { break };
            let score = self.fitted(
                &finer.0,
                &self.tuning,
                self.level,
                0.0,
                Cutoff::usage(f64::INFINITY),
                &mut |_, _| {},
            );
            let usage = score.unwrap_or(HOPELESS).worst;
            if usage < SHARPER * least {
                (least, best) = (usage, Some(finer));
            } else if usage < DIVERGENCE {
                break;
            }
        }
        if let Some(best) = best {
            (self.layout, self.parts) = best;
            self.find_level(enough);
        }
    }

    /// Whether even a tube of no width would break a limit.
    pub fn is_off_limits(&self) -> bool {
        self.score(&self.tuning, 0.0).worst > 0.99 * OVERRUN
    }

    pub fn risk(&self) -> f64 {
        (-self.level).exp().min(1e6) + self.failures
    }

    pub fn schedule(&self) -> Option<Schedule> {
        let laws = self.regulator.laws(self.plant, &self.nominal, &self.tuning)?;
        Some(write::schedule(self.plant, &self.nominal, &laws))
    }

    /// The tube of the least risk under the present laws, with `caution` times the usual margins. With
    /// a `target` in easy reach, it is only near the least.
    pub fn tube(&self, caution: f64, target: Option<f64>) -> Option<Tube> {
        let speed = self.score(&self.tuning, 0.0).speed;
        let parts =
            (speed * to_f64(&self.nominal.step) / self.layout.resolution()).ceil().clamp(1.0, 1e4) as usize;
        let parts = parts.max(self.parts);
        let mut cut = (self.cut(parts).unwrap_or_else(|| self.layout.clone()), parts);
        let layout = &cut.0;
        let size = layout.pieces[0].centre[0].len() as f64;
        let margin = caution
            * size
            * 2f64.powi(-if self.settles || self.nominal.holds { MOVING_BITS } else { layout.bits.min(40) })
            * 8.0;
        let mut tube = None;
        let tries = match (target, self.settles || layout.pieces.len() > 8) {
            (Some(target), _) if self.risk() <= target => 2,
            (_, true) => 4,
            (_, false) => 9,
        };
        let mut halvings = if layout.has_blocks() || self.has_free_transient() { BLOCK_HALVINGS } else { 0 };
        self.highest(MAX_LEVEL, tries, &mut |level| loop {
            let score = self.fitted(&cut.0, &self.tuning, level, margin, FAR, &mut |fit, _| {
                tube = Some(write::tube(fit))
            });
            // An estimate has no polynomials, so only the first proof shows whether the pieces are too long for them.
            let (worst, left) = (score.unwrap_or(HOPELESS).worst, std::mem::take(&mut halvings));
            match (left > 0 && worst > BLOCK_USAGE).then(|| self.shortened(&cut, 2)).flatten() {
                Some(finer) => (cut, halvings) = (finer, left - 1),
                None => break worst,
            }
        });
        tube
    }
}
