//! A way round an obstacle, for plants too large for a grid.

use super::game::{Game, Outcome};
use super::numbers::{least, scattered};

/// Head for `via` until the state `axis` passes `turn`, and only then for the set point.
pub struct Waypoint {
    pub via: Vec<f64>,
    pub axis: usize,
    pub turn: f64,
}

/// `None` if the straight line from `from` to `to` is clear, or if no single turn clears it.
pub fn find(game: &Game, subgame: usize, from: &[f64], to: &[f64]) -> Option<Waypoint> {
    let (subgame, widths) = (&game.subgames[subgame], &game.widths);
    let is_goal =
        |outcome: Outcome| !subgame.holds(to, widths) && outcome == game.outcome_at(&subgame.borders, to);
    let hazards: Vec<_> = subgame.borders.iter().filter(|border| !is_goal(border.outcome)).collect();
    // Negative on the wrong side of a hazard.
    let room = |x: &[f64]| {
        let distance = hazards.iter().map(|hazard| hazard.area.distance(x, widths)).fold(1.0, f64::min);
        if subgame.holds(x, widths) || is_goal(game.outcome_at(&subgame.borders, x)) {
            distance
        } else {
            -distance
        }
    };
    let along = |a: &[f64], b: &[f64], share: f64| -> Vec<f64> {
        a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect()
    };
    let rooms = |a: &[f64], b: &[f64]| -> Vec<f64> {
        (1..=24).map(|k| room(&along(a, b, f64::from(k) / 24.0))).collect()
    };
    if rooms(from, to).iter().all(|&room| room >= 0.0) {
        return None;
    }
    let axis = least(0..from.len(), |&k| -((to[k] - from[k]) / widths[k]).abs())?;
    let sides = subgame.sides();
    // Step aside along one other state at a time: the rest are often speeds, which must stay near rest.
    let vias = (0..from.len()).filter(|&k| k != axis).flat_map(|k| {
        let spot = [(0.2, 0.8), sides[k]];
        (0..60).map(move |number| {
            let spot = scattered(number, &spot);
            let mut via = along(from, to, spot[0]);
            via[k] = spot[1];
            via
        })
    });
    let danger = |via: &Vec<f64>| -> f64 {
        let rooms = [rooms(from, via), rooms(via, to)].concat();
        rooms.iter().map(|&room| if room > 0.0 { room.powi(-3) } else { f64::INFINITY }).sum()
    };
    let mut via = least(vias, danger).filter(|via| danger(via).is_finite())?;
    let turn = via[axis];
    // A regulator slows down near its set point, so the set point lies beyond the turn.
    via[axis] += (to[axis] - turn) / 3.0;
    Some(Waypoint { via, axis, turn })
}
