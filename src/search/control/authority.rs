//! Keeps laws to the part of an input's range that is of any use.
//!
//! Under an input that dwarfs the rest of the plant, every risk underflows and tells nothing, and gains
//! scaled to the range are more than a solver can resolve.

use super::dynamics::{Dynamics, Input};
use super::formula::Point;
use super::game::Game;
use super::numbers::{scattered, short};
use crate::exact::Interval;
use crate::float::to_f64;

/// Narrows each range to what moves the state `authority` times faster than it moves anyway, or than it
/// must to cross the window within a subgame. Gives the former ranges if any changed.
pub fn restrict_inputs(game: &mut Game, authority: f64) -> Option<Vec<Option<Interval>>> {
    let dynamics = &game.dynamics;
    let former: Vec<_> = dynamics.inputs.iter().map(|input| input.range.clone()).collect();
    if former.iter().all(Option::is_none) {
        return None;
    }
    let speeds = Speeds {
        dynamics,
        places: (0..8).map(|number| scattered(number, &game.window)).collect(),
        widths: &game.widths,
        idle: dynamics.inputs.iter().map(|input| to_f64(&input.idle())).collect(),
    };
    let most = authority
        * game.subgames.iter().map(|subgame| 1.0 / subgame.duration()).fold(speeds.speed(), f64::max);
    let ranges: Vec<_> =
        dynamics.inputs.iter().enumerate().map(|(k, input)| speeds.useful(k, input, most)).collect();
    ranges.iter().any(Option::is_some).then(|| {
        game.dynamics.restrict(&ranges);
        former
    })
}

/// Measures speeds in widths of the window per unit time.
struct Speeds<'a> {
    dynamics: &'a Dynamics,
    places: Vec<Vec<f64>>,
    widths: &'a [f64],
    idle: Vec<f64>,
}

impl Speeds<'_> {
    /// The part of a range in which the input's effect is at most `most`; `None` if that is all of it.
    fn useful(&self, k: usize, input: &Input, most: f64) -> Option<Interval> {
        let (range, idle) = (input.range.as_ref()?, input.idle());
        let [lo, hi] = [&range.lo, &range.hi].map(|end| {
            let whole = to_f64(&(end - &idle));
            let mut offsets = (0..1000).map(|halvings| whole * 0.5f64.powi(halvings));
            match offsets.find(|offset| self.effect(k, *offset) <= most) {
                Some(offset) if offset != whole => &idle + short(offset, offset.abs() / 4.0),
                _ => end.clone(),
            }
        });
        Some(Interval::new(lo, hi)).filter(|part| part != range && !part.is_point())
    }

    /// The speed that moving one input from idle adds, in the mode where it adds least but acts at all.
    fn effect(&self, k: usize, offset: f64) -> f64 {
        let mut moved = self.idle.clone();
        moved[k] += offset;
        let in_mode = |mode: usize| {
            let at = |x: &Vec<f64>| {
                let [from, to] = [&self.idle, &moved].map(|input| self.dynamics.drift(mode, x, input));
                (0..x.len()).map(|j| (to[j] - from[j]).abs() / self.widths[j]).fold(0.0, f64::max)
            };
            self.places.iter().map(at).sum::<f64>() / self.places.len() as f64
        };
        (0..self.dynamics.modes.len())
            .map(in_mode)
            .filter(|speed| *speed > 0.0)
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    /// The greatest speed from drift, noise and jumps while the inputs are idle.
    fn speed(&self) -> f64 {
        let mut speed: f64 = 0.0;
        for (state, disturbance) in self.places.iter().zip(self.dynamics.vertices.iter().cycle()) {
            let point = Point { state, input: &self.idle, disturbance };
            for mode in &self.dynamics.modes {
                for (j, width) in self.widths.iter().enumerate() {
                    let noise = mode.diffusion.iter().map(|column| (column[j].at(&point) / width).powi(2));
                    let jumps = mode
                        .jumps
                        .iter()
                        .map(|(rate, shift)| (rate.at(&point) * shift[j].at(&point)).abs() / width);
                    speed =
                        speed.max(mode.drift[j].at(&point).abs() / width + noise.chain(jumps).sum::<f64>());
                }
            }
        }
        speed
    }
}
