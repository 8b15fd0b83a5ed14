//! A clamped polynomial for one input that enters linearly.
//!
//! Each sample wants one end of the input's range, so this is weighted classification. Logistic
//! regression finds the switching surface, and the gain is then the gentlest that loses little.

use super::{Sample, Style};
use crate::exact::{Graded, Poly};
use crate::float::to_f64;
use crate::search::control::game::Game;
use crate::search::control::numbers::{dot, least, short};
use crate::search::control::settings::SHARPEST;
use nalgebra::{DMatrix, DVector};

struct Example {
    features: Vec<f64>,
    /// How much cheaper the upper end of the range is than the lower one.
    stake: f64,
}

pub fn fit(game: &Game, mode: usize, input: usize, samples: &[Sample], style: Style) -> Poly {
    let dynamics = &game.dynamics;
    let limits = &dynamics.inputs[input];
    let (low, mut high) = (&dynamics.actions[0].values, dynamics.actions[0].values.clone());
    high[input] = limits.hi;
    let rise = |sample: &Sample, values: &[f64]| dynamics.rise(mode, sample.point, values, &sample.gradient);
    let cost_range: Vec<_> = samples.iter().map(|sample| rise(sample, low) - rise(sample, &high)).collect();
    let total: f64 = cost_range.iter().map(|stake| stake.abs()).sum();
    if !total.is_normal() {
        return Poly::constant(limits.idle());
    }
    let upward: f64 = cost_range.iter().map(|stake| stake.max(0.0)).sum();
    let (constant, constant_regret) =
        (&limits.levels[usize::from(2.0 * upward > total)], upward.min(total - upward));
    if constant_regret <= (style.price / 4.0).min(total / 100.0) {
        return Poly::constant(constant.clone());
    }

    let mean = |term: &dyn Fn(&[f64]) -> f64| {
        samples.iter().zip(&cost_range).map(|(sample, stake)| term(sample.point) * stake.abs()).sum::<f64>()
            / total
    };
    let axis = |(k, width): (usize, &f64)| {
        let centre = mean(&|x| x[k]);
        let spread = mean(&|x| (x[k] - centre).powi(2)).sqrt().max(width / 50.0);
        let exact = short(centre, spread / 4.0);
        (to_f64(&exact), spread, exact)
    };
    let axes: Vec<_> = game.widths.iter().enumerate().map(axis).collect();
    let basis = Graded::new(axes.len(), style.degree);
    let monomial = |powers: &[u8], factor: &dyn Fn(usize) -> f64| -> f64 {
        powers.iter().enumerate().map(|(k, &power)| factor(k).powi(power.into())).product()
    };
    let example = |(sample, stake): (&Sample, &f64)| {
        let scaled = |k: usize| (sample.point[k] - axes[k].0) / axes[k].1;
        Example {
            features: basis.iter().map(|powers| monomial(powers, &scaled)).collect(),
            stake: stake / total,
        }
    };
    let examples: Vec<_> = samples.iter().zip(&cost_range).map(example).collect();
    let (weights, regret) = with_gain(&examples, surface(&examples), (style.slack / total).min(0.02));
    if regret * total >= constant_regret {
        return Poly::constant(constant.clone());
    }

    let (middle, radius) = ((limits.lo + limits.hi) / 2.0, (limits.hi - limits.lo) / 2.0);
    let tolerance = 0.004 * radius * dot(&weights[1..], &weights[1..]).sqrt();
    let terms = basis.iter().zip(&weights).enumerate().map(|(position, (powers, weight))| {
        let size = monomial(powers, &|k| axes[k].1);
        let value = radius * weight + if position == 0 { middle } else { 0.0 };
        (powers.to_vec(), short(value / size, tolerance / size))
    });
    let shifts =
        axes.iter().enumerate().map(|(k, axis)| &Poly::variable(k) - &Poly::constant(axis.2.clone()));
    Poly::from_terms(terms).compose(&shifts.collect::<Vec<_>>())
}

/// Weights whose polynomial is positive where the upper end is wanted.
fn surface(examples: &[Example]) -> Vec<f64> {
    const RIDGE: f64 = 2e-6;
    let size = examples[0].features.len();
    let mut weights = DVector::zeros(size);
    let mut trust = vec![1.0; examples.len()];
    for round in 0..16 {
        let (mut hessian, mut descent) = (DMatrix::identity(size, size) * RIDGE, &weights * -RIDGE);
        for (example, trust) in examples.iter().zip(&mut trust) {
            let margin = dot(&example.features, weights.as_slice()) * example.stake.signum();
            let wrong = 1.0 / (1.0 + margin.exp());
            // Regret does not grow with the distance on the wrong side, so lost causes lose their say.
            if round >= 6 && round % 3 == 0 {
                *trust = 1.0 / (1.0 + (-margin).max(0.0)).powi(2);
            }
            let curvature = example.stake.abs()
                * *trust
                * (wrong * (1.0 - wrong)).max(wrong / (2.0 + margin.abs()) / 2.0);
            for (i, a) in example.features.iter().enumerate() {
                descent[i] += example.stake * *trust * wrong * a;
                let column = &mut hessian.as_mut_slice()[i * size..][i..size];
                column
                    .iter_mut()
                    .zip(&example.features[i..])
                    .for_each(|(entry, b)| *entry += curvature * a * b);
            }
        }
        let Some(factor) = hessian.cholesky() else { break };
        weights += factor.solve(&descent);
    }
    weights.as_slice().to_vec()
}

/// Scales the weights so that ±1 are the ends of the range, and gives the regret.
fn with_gain(examples: &[Example], mut weights: Vec<f64>, slack: f64) -> (Vec<f64>, f64) {
    let norm = dot(&weights[1..], &weights[1..]).sqrt().max(1e-9);
    let scores: Vec<_> = examples.iter().map(|example| dot(&example.features, &weights) / norm).collect();
    let regret = |gain: f64| -> f64 {
        let loss = |(example, score): (&Example, &f64)| {
            (example.stake.abs() - example.stake * (gain * score).clamp(-1.0, 1.0)) / 2.0
        };
        examples.iter().zip(&scores).map(loss).sum()
    };
    let ladder: Vec<_> =
        (0..14).map(|rung| 0.7f64.powi(rung) / SHARPEST).map(|gain| (gain, regret(gain))).collect();
    let best = least(&ladder, |rung| rung.1).map_or(0.0, |rung| rung.1);
    let (gain, regret) = *ladder.iter().rfind(|rung| rung.1 <= best + slack).unwrap_or(&ladder[0]);
    weights.iter_mut().for_each(|weight| *weight *= gain / norm);
    (weights, regret)
}
