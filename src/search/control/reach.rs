//! How far sample paths get, which sets the scale of a problem whose domain is far wider than its motion.

use super::game::{Game, Outcome, Strategy};
use super::numbers::short;
use super::paths::Sampler;
use super::settings::{PROBES, VAST};
use crate::controller::{Law, Schedule};
use crate::exact::{Interval, Poly};
use crate::float::ends;
use crate::model::{Mode, Trigger};
use crate::tasks::Problem;

/// The least box around the starts and some sample paths.
pub struct Reach(Vec<(f64, f64)>);

impl Reach {
    /// Under laws with one schedule per task. `None` unless the stay sets are `factor` times wider than
    /// that along some axis.
    pub fn under(problem: &Problem, laws: &[Schedule], factor: f64) -> Option<Self> {
        problem.horizon.as_ref()?;
        // Averaged guards say too little about where paths go.
        let triggers = problem.plant.modes.iter().flat_map(Mode::events).map(|event| &event.trigger);
        triggers.into_iter().all(|trigger| matches!(trigger, Trigger::Period(_))).then_some(())?;
        Self::sample(&Game::new(problem), &[super::per_subgame(problem, laws)?], factor)
    }

    fn sample(game: &Game, strategies: &[Strategy], factor: f64) -> Option<Self> {
        let starts = game.starts.iter().flatten().filter(|exit| matches!(exit.outcome, Outcome::Subgame(_)));
        let hull = |a: Vec<(f64, f64)>, b: Vec<(f64, f64)>| {
            a.iter().zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect()
        };
        let mut sides = starts.map(|exit| exit.area.sides.clone()).reduce(hull)?;
        let is_small = |sides: &[(f64, f64)]| {
            sides.iter().zip(&game.widths).any(|((lo, hi), width)| factor * (hi - lo) < *width)
        };
        if !is_small(&sides) {
            return None;
        }
        Sampler::exploratory(game).visit_paths(strategies, &mut |stop| {
            for ((side, x), (lo, hi)) in sides.iter_mut().zip(&stop.state).zip(&game.window) {
                *side = (side.0.min(x.max(*lo)), side.1.max(x.min(*hi)));
            }
        });
        // A state that never moves has no scale of its own.
        for ((lo, hi), width) in sides.iter_mut().zip(&game.widths).filter(|((lo, hi), _)| lo >= hi) {
            let radius = lo.abs().max(1.0).min(*width) / 10.0;
            (*lo, *hi) = (*lo - radius, *hi + radius);
        }
        is_small(&sides).then_some(Self(sides))
    }

    /// The box, with about `margin` times its width added at each face.
    pub fn padded(&self, margin: f64) -> Vec<Interval> {
        let side = |(lo, hi): &(f64, f64)| {
            let room = margin * (hi - lo);
            Interval::new(short(lo - room, room / 8.0), short(hi + room, room / 8.0))
        };
        self.0.iter().map(side).collect()
    }
}

/// A window for designing laws, from paths under constant inputs. `None` unless the present one is vast.
pub fn window(game: &Game) -> Option<Vec<(f64, f64)>> {
    let actions = &game.dynamics.actions;
    let count = actions.len().min(PROBES);
    let probe = |number: usize| {
        let action = &actions[number * (actions.len() - 1) / (count - 1).max(1)];
        game.steady_strategy(Law::Inputs(action.exact.iter().cloned().map(Poly::constant).collect()))
    };
    let strategies: Vec<_> = (0..count).map(probe).chain([game.idle_strategy()]).collect();
    let near = Reach::sample(game, &strategies, VAST)?.padded(1.0);
    let side = |((from, to), &(lo, hi)): ((f64, f64), &(f64, f64))| (lo.max(from), hi.min(to));
    Some(near.iter().map(ends).zip(&game.window).map(side).collect())
}
