//! Fits the grid to the problem before any law is fitted on it.

use super::authority;
use super::game::{Exit, Game, Outcome};
use super::grid::{self, Chain, Resolution, Values};
use super::reach;
use super::settings::MAX_ZOOMS;
use crate::float::ends;

/// Moves the game's window to where paths go, and gives the best control's values there. Domains are
/// often far wider than the motion, and a grid over all of one would see nothing.
pub fn zoom(game: &mut Game, resolution: Resolution) -> Values {
    let Some(sampled) = reach::window(game) else { return narrow(game, resolution) };
    let whole = game.window.clone();
    game.look_at(sampled);
    let values = narrow(game, resolution);
    if risk(game, &values) < 0.5 {
        return values;
    }
    // The way to a goal may lie beyond all the samples.
    let near = game.window.clone();
    game.look_at(whole);
    let wider = narrow(game, resolution);
    if risk(game, &wider) < 0.9 * risk(game, &values) {
        return wider;
    }
    game.look_at(near);
    Chain::new(game, resolution).solve(None)
}

/// The share of paths that fail from the worst start.
fn risk(game: &Game, values: &Values) -> f64 {
    values.starts.iter().fold(0.0, |worst: f64, value| worst.max(value / game.scale()))
}

/// Narrows the window while paths under the best control keep to a small part of it.
fn narrow(game: &mut Game, resolution: Resolution) -> Values {
    for _ in 0..MAX_ZOOMS {
        let chain = Chain::new(game, resolution);
        let values = chain.solve(None);
        let frames = grid::frames(&chain, &values, &chain.visits(&values, 0.0));
        let narrowed = |(k, &(lo, hi)): (usize, &(f64, f64))| {
            let used = frames.iter().map(|frame| frame[k].clone()).reduce(|a, b| a.hull(&b));
            let (from, to) = used.as_ref().map_or((lo, hi), ends);
            let (from, to) = (lo.max(from - (to - from) / 4.0), hi.min(to + (to - from) / 4.0));
            if from < to && to - from < 0.6 * (hi - lo) { (from, to) } else { (lo, hi) }
        };
        let window: Vec<_> = game.window.iter().enumerate().map(narrowed).collect();
        if window == game.window {
            return values;
        }
        game.look_at(window);
    }
    Chain::new(game, resolution).solve(None)
}

/// Narrows the inputs' ranges if the best control then fails no more often, or still far too seldom to matter.
pub fn ease(game: &mut Game, resolution: Resolution, best: Values) -> Values {
    let enough = (1.01 * risk(game, &best)).max(1e-3 * provable(game));
    for modest in super::settings::MODEST {
        let Some(former) = authority::restrict_inputs(game, modest) else { break };
        let values = Chain::new(game, resolution).solve(None);
        if risk(game, &values) <= enough.min(0.5) {
            return values;
        }
        game.dynamics.restrict(&former);
    }
    best
}

/// Turns up the noise until even the best control fails about as often as a good barrier can prove.
/// When failure is far rarer, one hazard outweighs all the others, and a law fitted to it ignores them.
pub fn amplify(game: &Game, mut resolution: Resolution, mut best: Values) -> (Resolution, Values) {
    let provable = provable(game);
    for _ in 0..16 {
        let risk = risk(game, &best);
        if risk >= provable / 5.0 {
            break;
        }
        // The logarithm of a rare event's probability goes as the reciprocal of the variance.
        resolution.noise_factor *= (risk.ln() / provable.ln()).clamp(1.4, 8.0);
        best = Chain::new(game, resolution).solve(None);
    }
    (resolution, best)
}

/// About the least share of failures that barriers prove. They lose far more against a deadline.
pub fn provable(game: &Game) -> f64 {
    let is_costly = |exit: &Exit| matches!(exit.outcome, Outcome::Constant(value) if value > 0.0);
    let has_deadline = game.subgames.iter().flat_map(|subgame| &subgame.endings).any(is_costly);
    match game.widths.len() {
        1 => 1e-8,
        _ if has_deadline => 0.02,
        2 => 1e-3,
        _ => 3e-3,
    }
}
