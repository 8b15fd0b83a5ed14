//! Simple laws that push against a gradient.
//!
//! A law costs Σ gradient · drift over the samples. Its regret is how far that is above the cost of
//! taking the best action at every sample.

mod clamp;
mod table;

use super::dynamics::{Action, Dynamics};
use super::formula::FloatLaw;
use super::game::Game;
use super::numbers::least;
use crate::controller::Law;
use crate::exact::Poly;
use crate::search::control::settings::MAX_SAMPLES;

pub struct Sample<'a> {
    pub point: &'a [f64],
    /// Already multiplied by the sample's weight.
    pub gradient: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    /// Of the polynomials for linear inputs. With 0 they go into the table like the others.
    pub degree: usize,
    /// The regret that one more box must save.
    pub price: f64,
    /// The regret that is accepted for a gentler gain.
    pub slack: f64,
}

pub fn fit(game: &Game, mode: usize, samples: &[Sample], style: Style) -> Law {
    let dynamics = &game.dynamics;
    if samples.is_empty() {
        return game.idle_law();
    }
    let is_smooth = |k: usize| style.degree > 0 && dynamics.inputs[k].linear;
    let smooth: Vec<_> = (0..dynamics.inputs.len())
        .map(|k| is_smooth(k).then(|| clamp::fit(game, mode, k, samples, style)))
        .collect();
    let leaf = |action: &Action| {
        let polys = smooth.iter().zip(&action.exact);
        Law::Inputs(
            polys
                .map(|(poly, level)| poly.clone().unwrap_or_else(|| Poly::constant(level.clone())))
                .collect(),
        )
    };
    let actions = if style.degree > 0 { &dynamics.settings } else { &dynamics.actions };
    let costs = |sample: &Sample| {
        actions
            .iter()
            .map(|action| dynamics.rise(mode, sample.point, &action.values, &sample.gradient))
            .collect()
    };
    let rows = samples.iter().map(|sample| table::Row::new(sample.point, costs(sample))).collect::<Vec<_>>();
    table::fit(&rows, style.price, &|action| leaf(&actions[action]))
}

pub fn cost(dynamics: &Dynamics, mode: usize, samples: &[Sample], law: &Law) -> f64 {
    let (law, mut input) = (FloatLaw::new(law), vec![0.0; dynamics.inputs.len()]);
    let rise = |sample: &Sample| {
        law.apply(&dynamics.inputs, sample.point, &mut input);
        dynamics.rise(mode, sample.point, &input, &sample.gradient)
    };
    samples.iter().map(rise).sum()
}

/// The cheapest of several styles' laws. A table must clearly beat a continuous law.
pub fn best_fit(game: &Game, mode: usize, samples: &[Sample], styles: &[Style]) -> Law {
    let priced = |&style: &Style| {
        let law = fit(game, mode, samples, style);
        let total = cost(&game.dynamics, mode, samples, &law) + 3.0 * style.price * boxes(&law) as f64;
        (law, total)
    };
    least(styles.iter().map(priced), |fitted| fitted.1).map_or_else(|| game.idle_law(), |fitted| fitted.0)
}

fn boxes(law: &Law) -> usize {
    match law {
        Law::Inputs(_) => 1,
        Law::Split { below, above, .. } => boxes(below) + boxes(above),
    }
}

/// About what a law's flow obligations cost to prove, where a constant law costs 1.
pub fn complexity(law: &Law) -> f64 {
    match law {
        Law::Inputs(polys) => {
            let degree = polys.iter().map(Poly::degree).max().unwrap_or(0);
            3f64.powi(polys.iter().filter(|poly| poly.degree() > 0).count() as i32) * degree.max(1) as f64
        }
        Law::Split { below, above, .. } => complexity(below) + complexity(above),
    }
}

/// Drops the samples that weigh nothing, and lets some of the light ones stand in for the rest.
pub fn thinned<'a>(samples: Vec<Sample<'a>>, widths: &[f64]) -> Vec<Sample<'a>> {
    let claim = |sample: &Sample| {
        sample.gradient.iter().zip(widths).map(|(slope, width)| (slope * width).abs()).sum::<f64>().sqrt()
    };
    let samples: Vec<_> = samples.into_iter().filter(|sample| claim(sample).is_normal()).collect();
    if samples.len() <= MAX_SAMPLES {
        return samples;
    }
    let unit = samples.iter().map(claim).sum::<f64>() / MAX_SAMPLES as f64;
    let mut owed = 0.5;
    let keep = |mut sample: Sample<'a>| {
        let chance = (claim(&sample) / unit).min(1.0);
        owed += chance;
        (owed >= 1.0).then(|| {
            owed -= 1.0;
            sample.gradient.iter_mut().for_each(|slope| *slope /= chance);
            sample
        })
    };
    samples.into_iter().filter_map(keep).collect()
}

/// The regret of taking the worst action at every sample.
pub fn cost_range(dynamics: &Dynamics, mode: usize, samples: &[Sample]) -> f64 {
    let stake = |sample: &Sample| {
        let rises = dynamics
            .actions
            .iter()
            .map(|action| dynamics.rise(mode, sample.point, &action.values, &sample.gradient));
        let (least, most) =
            rises.fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), rise| (lo.min(rise), hi.max(rise)));
        most - least
    };
    samples.iter().map(stake).sum()
}

pub fn degree(law: &Law) -> usize {
    match law {
        Law::Inputs(polys) => polys.iter().map(Poly::degree).max().unwrap_or(0),
        Law::Split { below, above, .. } => degree(below).max(degree(above)),
    }
}
