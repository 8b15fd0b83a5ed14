//! Tunes the laws for one nominal motion, and finds the least risk that a tube round it proves.

use super::algebra::Vector;
use super::fit::{Fit, StartBox};
use super::gains::{Laws, Regulator};
use super::layout::Layout;
use super::links::Loop;
use super::nominal::Nominal;
use super::plant::Plant;
use super::route::Route;
use super::settings::{
    CANDIDATES, GENTLE_USAGE, MAX_LEVEL, PIECE_LENGTH, PRICE_OF_SPEED, STEPS, TUNING_WORK,
};
use super::tuning::{Tuning, sweep};
use super::usage::{OVERRUN, Usage};
use super::write;
use crate::controller::Schedule;
use crate::float::to_f64;
use crate::proof::tube::certificate::Tube;
use crate::search::context::Context;

/// Levels are searched as √(level + this), which is about proportional to the tube's width.
const LEVEL_OFFSET: f64 = 14.0;

pub struct Design<'a> {
    plant: &'a Plant<'a>,
    route: &'a Route,
    start: &'a StartBox,
    nominal: Nominal,
    layout: Layout,
    parts: usize,
    regulator: Regulator,
    pub tuning: Tuning,
    /// −ln(risk) at which the tube is thought to use up its margins, or the level that was enough.
    pub level: f64,
    pub failures: f64,
}

pub struct Score {
    /// At least 1 unless the tube holds.
    pub worst: f64,
    smooth: f64,
    speed: f64,
    /// The logarithm of the loop's speed times the law's strength.
    harshness: f64,
    failures: f64,
    pub widths: Option<(Vector, Vector)>,
}

const HOPELESS: Score =
    Score { worst: 1e9, smooth: 1e9, speed: 0.0, harshness: 0.0, failures: 0.0, widths: None };

impl<'a> Design<'a> {
    pub fn new(
        plant: &'a Plant,
        route: &'a Route,
        start: &'a StartBox,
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
            failures: 0.0,
            plant,
            route,
            start,
            nominal,
            parts,
        })
    }

    /// Hands the fitted tube to `then` if it holds. Work stops once the usage is known to pass `cutoff`.
    fn fitted(
        &self,
        layout: &Layout,
        tuning: &Tuning,
        level: f64,
        margin: f64,
        cutoff: f64,
        then: &mut dyn FnMut(&Fit, &Laws),
    ) -> Option<Score> {
        let laws = self.regulator.laws(self.plant, &self.nominal, tuning)?;
        let closed = Loop { plant: self.plant, layout, laws: &laws };
        let mut fit = Fit::new(closed, tuning, self.start, &self.regulator.scale, margin)?;
        fit.aim_at(level);
        let mut usage = Usage::new(&fit, self.route, &self.nominal.leg_ends)?;
        let mut penalty = 1.0;
        if usage.worst < cutoff.min(OVERRUN) {
            match fit.settle(level) {
                Ok(()) => usage = Usage::new(&fit, self.route, &self.nominal.leg_ends)?,
                Err(sweeps) => {
                    penalty = (1.0 + 1.0 / usage.worst.max(1e-9)) * (3.0 + 3.0 / (sweeps + 1) as f64)
                }
            }
        }
        let score = Score {
            worst: usage.worst * penalty,
            smooth: usage.smooth() * penalty,
            speed: fit.speed,
            harshness: (fit.speed * laws.strength).ln(),
            failures: fit.failures(),
            widths: Some(usage.widths),
        };
        if score.worst < 1.0 && !fit.owners.is_empty() {
            then(&fit, &laws);
        }
        score.smooth.is_finite().then_some(score)
    }

    pub fn score(&self, tuning: &Tuning, cutoff: f64) -> Score {
        self.fitted(&self.layout, tuning, self.level, 0.0, cutoff, &mut |_, _| {}).unwrap_or(HOPELESS)
    }

    /// The highest level up to `most` at which `usage` is below 1, to about a per cent; else the lowest tried.
    fn highest(&self, most: f64, tries: usize, usage: &mut dyn FnMut(f64) -> f64) -> f64 {
        let level = |root: f64| root * root - LEVEL_OFFSET;
        let top = (most + LEVEL_OFFSET).sqrt();
        let (mut holds, mut fails) = (None::<(f64, f64)>, None::<(f64, f64)>);
        let mut root = (self.level + LEVEL_OFFSET).sqrt().min(top);
        for _ in 0..if self.plant.is_noisy { tries } else { 1 } {
            let used = usage(level(root));
            *if used < 1.0 { &mut holds } else { &mut fails } = Some((root, used));
            root = match (holds, fails) {
                (Some((low, used)), _) if used > 0.993 || low >= top => break,
                (Some((low, _)), Some((high, _))) if high < 1.007 * low => break,
                (Some((low, below)), Some((high, above))) if above < 2.0 => {
                    low + (high - low) * ((0.997 - below) / (above - below)).max(0.1)
                }
                (Some((low, _)), Some((high, _))) => (low * high).sqrt(),
                (Some((low, used)), None) => (low / used.max(1e-3)).min(top),
                _ if root < 1.0 => break,
                _ => root / (1.0 + 1.5 * (used - 0.99)).min(1.3),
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
        let mut failures = 0.0;
        self.level = self.highest(enough, 7, &mut |level| {
            let score =
                self.fitted(&self.layout, &self.tuning, level, 0.0, 1.5, &mut |_, _| {}).unwrap_or(HOPELESS);
            failures = score.failures;
            score.worst
        });
        self.failures = failures;
    }

    /// Scans the one number that matters most: how dear the inputs are.
    pub fn scan(&mut self, enough: f64) {
        let efforts = [0.0, 1.2, -1.2, 2.4, -2.4, 4.0, -4.0, 6.5, 10.0, 15.0];
        let mut best = (f64::INFINITY, self.tuning.clone());
        for effort in efforts.into_iter().take(if self.plant.inputs() > 0 { efforts.len() } else { 0 }) {
            let tuning = self.tuning.gentler(effort);
            let cost = self.score(&tuning, best.0).smooth;
            if cost < best.0 {
                best = (cost, tuning);
            }
        }
        self.tuning = best.1;
        self.find_level(enough);
    }

    /// Raises the level up to `enough`, and then makes the laws as gentle as that allows.
    pub fn tune(&mut self, enough: f64, effort: f64, context: &Context) {
        let size = self.layout.pieces[0].centre[0].len() as f64;
        let work = self.layout.pieces.len() as f64 * (size.powi(3) + 30.0 * size * size + 400.0) * 12.0;
        let budget = ((TUNING_WORK * effort / work) as usize).clamp(CANDIDATES.0, CANDIDATES.1);
        let free = self.tuning.free(self.plant);
        let rounds = STEPS.iter().flat_map(|&step| [step; 2]);
        let (mut spent, mut gentle_rounds) = (0, 0);
        for step in rounds {
            let is_enough = self.level >= enough - 1e-6;
            if is_enough && (self.plant.inputs() == 0 || gentle_rounds == 3) {
                break;
            }
            let step = if is_enough { STEPS[gentle_rounds] } else { step };
            gentle_rounds += usize::from(is_enough);
            let cost = |tuning: &Tuning, to_beat: f64| {
                let score = self.score(tuning, if is_enough { 1.0 } else { (to_beat + 0.1).exp() });
                match is_enough {
                    true if score.worst >= 1.0 => f64::INFINITY,
                    true => {
                        score.harshness
                            + 30.0 * (score.worst / GENTLE_USAGE).ln().max(0.0)
                            + 0.5 * score.smooth.ln()
                    }
                    false => score.smooth.ln() + PRICE_OF_SPEED * score.harshness,
                }
            };
            let mut best = (cost(&self.tuning, f64::INFINITY), self.tuning.clone());
            let finished = sweep(&mut best, &free, step, &mut |tuning, to_beat| {
                spent += 1;
                (spent <= budget && !context.stopped()).then(|| cost(tuning, to_beat))
            });
            self.tuning = best.1;
            self.resolve();
            self.find_level(enough);
            if finished.is_none() {
                break;
            }
        }
    }

    /// Shortens the pieces if the loop has become too fast for them.
    fn resolve(&mut self) {
        let speed = self.score(&self.tuning, 0.0).speed;
        if speed * to_f64(&self.layout.duration) > 2.2 * PIECE_LENGTH && self.layout.degree > 0 {
            if let Some(layout) = Layout::new(self.plant, &self.nominal, 2 * self.parts) {
                (self.layout, self.parts) = (layout, 2 * self.parts);
            }
        }
    }

    pub fn risk(&self) -> f64 {
        (-self.level).exp().min(1e6) + self.failures
    }

    pub fn schedule(&self) -> Option<Schedule> {
        let laws = self.regulator.laws(self.plant, &self.nominal, &self.tuning)?;
        Some(write::schedule(self.plant, &self.nominal, &laws))
    }

    /// The tube of the least risk under the present laws, with `caution` times the usual margins.
    pub fn tube(&self, caution: f64) -> Option<Tube> {
        let speed = self.score(&self.tuning, 0.0).speed;
        let parts = (speed * to_f64(&self.nominal.step) / PIECE_LENGTH).ceil().clamp(1.0, 1e4) as usize;
        let finer = Layout::new(self.plant, &self.nominal, parts.max(self.parts));
        let layout = finer.as_ref().unwrap_or(&self.layout);
        let size = layout.pieces[0].centre[0].len() as f64;
        let margin = caution * size * 2f64.powi(-layout.bits.min(40)) * 8.0;
        let mut tube = None;
        self.highest(MAX_LEVEL, 9, &mut |level| {
            let score = self.fitted(layout, &self.tuning, level, margin, 1.5, &mut |fit, _| {
                tube = Some(write::tube(fit))
            });
            score.unwrap_or(HOPELESS).worst
        });
        tube
    }
}
