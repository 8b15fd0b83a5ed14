//! Where each subgame's regulator should take the state.

use super::game::{Exit, Game, Outcome};
use super::numbers::{least, scattered};
use super::waypoint::{self, Waypoint};
use std::collections::VecDeque;

pub struct SetPoint {
    pub point: Vec<f64>,
    /// Per state, how far from the point it may stray.
    pub margins: Vec<f64>,
    pub waypoint: Option<Waypoint>,
}

/// Per subgame, the value that it promises if nothing goes wrong, plus a little for each handover on the way.
fn prospects(game: &Game) -> Vec<f64> {
    let mut prospects = vec![game.failure; game.subgames.len()];
    for _ in 0..game.subgames.len() {
        for (index, subgame) in game.subgames.iter().enumerate() {
            let exits = subgame.borders.iter().map(|exit| worth(&prospects, exit) + 1e-3 * game.scale());
            let endings = subgame.endings.iter().map(|exit| worth(&prospects, exit));
            prospects[index] = exits.chain(endings).fold(game.failure, f64::min);
        }
    }
    prospects
}

fn worth(prospects: &[f64], exit: &Exit) -> f64 {
    match exit.outcome {
        Outcome::Constant(value) => value,
        Outcome::Subgame(subgame) => prospects[subgame],
    }
}

/// Per subgame. A subgame is taken to begin at its start region, or else at the set point of a subgame that leads to it.
pub fn set_points(game: &Game) -> Vec<SetPoint> {
    let prospects = prospects(game);
    let mut found: Vec<Option<SetPoint>> = game.subgames.iter().map(|_| None).collect();
    let mut queue: VecDeque<_> =
        game.starts.iter().flatten().map(|exit| (exit.outcome, exit.area.centre())).collect();
    while let Some((outcome, from)) = queue.pop_front() {
        if let Outcome::Subgame(index) = outcome
            && found[index].is_none()
        {
            let (subgame, set_point) = (&game.subgames[index], set_point(game, &prospects, index, &from));
            queue.extend(
                subgame
                    .borders
                    .iter()
                    .chain(&subgame.endings)
                    .map(|exit| (exit.outcome, set_point.point.clone())),
            );
            found[index] = Some(set_point);
        }
    }
    let unreached =
        |index: usize| set_point(game, &prospects, index, &scattered(0, &game.subgames[index].sides()));
    found
        .into_iter()
        .enumerate()
        .map(|(index, set_point)| set_point.unwrap_or_else(|| unreached(index)))
        .collect()
}

/// A point deep in the part of the stay set where it is best to end, or else deep behind the border that
/// leads to acceptance.
fn set_point(game: &Game, prospects: &[f64], index: usize, from: &[f64]) -> SetPoint {
    let (subgame, widths) = (&game.subgames[index], &game.widths);
    let is_good = |exit: &&Exit| worth(prospects, exit) <= prospects[index];
    let homes: Vec<_> = subgame.endings.iter().filter(is_good).collect();
    let goals: Vec<_> = subgame.borders.iter().filter(is_good).collect();
    let must_leave = homes.is_empty() && !subgame.endings.is_empty() && !goals.is_empty();
    let is_fine = |x: &[f64]| {
        if must_leave {
            let in_domain = x.iter().zip(&game.dynamics.domain).all(|(x, (lo, hi))| lo <= x && x <= hi);
            let is_nearest = |goal: &&Exit| goal.outcome == game.outcome_at(&subgame.borders, x);
            in_domain && !subgame.holds(x, widths) && goals.iter().any(is_nearest)
        } else {
            // A network's borders may lie inside the stay set.
            let is_costly = |exit: &Exit| {
                matches!(exit.outcome, Outcome::Constant(value) if value > 0.0) && exit.area.holds(x, widths)
            };
            subgame.holds(x, widths)
                && !subgame.borders.iter().chain(&subgame.endings).any(is_costly)
                && (homes.is_empty() || homes.iter().any(|home| home.area.holds(x, widths)))
        }
    };
    let mut seeds = vec![from.to_vec()];
    for exit in if must_leave { &goals } else { &homes } {
        let centre = exit.area.centre();
        // Borders are thin, so look just beside them too.
        for (k, sign) in (0..centre.len()).flat_map(|k| [(k, -1.0), (k, 1.0)]) {
            let mut beside = centre.clone();
            beside[k] += sign * 1e-3 * widths[k];
            seeds.push(beside);
        }
        seeds.extend((0..30).map(|number| scattered(number, &exit.area.sides)));
    }
    seeds.extend((0..200).map(|number| scattered(number, &game.dynamics.domain)));
    let apart = |x: &Vec<f64>| (0..x.len()).map(|k| ((x[k] - from[k]) / widths[k]).powi(2)).sum();
    let seed = least(seeds.into_iter().filter(|x| is_fine(x)), apart).unwrap_or_else(|| from.to_vec());
    let set_point = deepen(game, seed, &is_fine);
    SetPoint { waypoint: waypoint::find(game, index, from, &set_point.point), ..set_point }
}

/// Moves to the middle of the set along each axis in turn.
fn deepen(game: &Game, mut point: Vec<f64>, is_fine: &dyn Fn(&[f64]) -> bool) -> SetPoint {
    let mut margins = game.widths.clone();
    for k in (0..3).flat_map(|_| 0..game.widths.len()) {
        let reach = |sign: f64| {
            let is_fine_at = |distance: f64| {
                let mut moved = point.clone();
                moved[k] += sign * distance;
                is_fine(&moved)
            };
            let step = game.widths[k] / 32.0;
            let clear = (1..=64).take_while(|&count| is_fine_at(count as f64 * step)).count() as f64 * step;
            (1..12).fold(clear, |clear, halving| {
                let further = clear + step / f64::from(1 << halving);
                if is_fine_at(further) { further } else { clear }
            })
        };
        let (below, above) = (reach(-1.0), reach(1.0));
        point[k] += (above - below) / 2.0;
        margins[k] = ((above + below) / 2.0).max(game.widths[k] / 100.0);
    }
    SetPoint { point, margins, waypoint: None }
}
