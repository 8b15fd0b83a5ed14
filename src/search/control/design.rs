//! Laws for plants with few states: fit them to the best control on a grid, evaluate, and fit again.

use super::fit::{self, Style};
use super::game::{Game, Strategy};
use super::grid::{self, Chain, Resolution, Values};
use super::numbers::least;
use super::regulator::{self, Tuning};
use super::sensitivity::{Family, Sensitivity};
use super::{Effort, Findings, scaling};
use crate::controller::Schedule;

/// `None` if a grid would be too slow.
pub fn resolution(game: &Game, effort: Effort) -> Option<Resolution> {
    let dynamics = &game.dynamics;
    let (cells, fewest, steps) = match (dynamics.states(), effort) {
        (1, Effort::Quick) => (120, 40, (3, 8)),
        (1, Effort::Thorough) => (200, 40, (8, 40)),
        (2, Effort::Quick) => (28, 16, (2, 5)),
        (2, Effort::Thorough) => (40, 16, (3, 10)),
        (3, Effort::Quick) => (12, 10, (2, 3)),
        (3, Effort::Thorough) => (16, 10, (2, 4)),
        _ => return None,
    };
    // Sizes are set for a few layers; with more, the cells make way.
    let moves = (dynamics.actions.len() * dynamics.vertices.len()) as f64;
    let load = (game.subgames.len() * dynamics.modes.len()) as f64 * (1.0 + moves / 32.0);
    let allowance = if dynamics.states() == 1 { 16.0 } else { 4.0 };
    let cells = (cells as f64 * (allowance / load).min(1.0).powf(1.0 / dynamics.states() as f64)) as usize;
    (cells >= fewest).then_some(Resolution { cells, steps, refinement: 1, noise_factor: 1.0 })
}

/// Fits laws, and ranks them beside the regulators with these tunings.
pub fn on_grid(mut game: Game, resolution: Resolution, effort: Effort, tunings: &[Tuning]) -> Findings {
    let best = scaling::zoom(&mut game, resolution);
    let best = scaling::ease(&mut game, resolution, best);
    let game = &game;
    let strategies = if game.dynamics.inputs.is_empty() {
        vec![(Some(best), game.idle_strategy())]
    } else {
        propose(game, resolution, effort, tunings, best)
    };
    assess(game, resolution, effort, strategies)
}

/// The strategies worth a barrier search, each with its values if those were found under the true noise.
fn propose(
    game: &Game,
    resolution: Resolution,
    effort: Effort,
    tunings: &[Tuning],
    best: Values,
) -> Vec<(Option<Values>, Strategy)> {
    let (loud, best) = scaling::amplify(game, resolution, best);
    let chain = Chain::new(game, loud);
    let sensitivity = Sensitivity::new(&chain, &best);
    let rounds = if effort == Effort::Quick { 3 } else { 5 };
    let families = families(game, effort);
    let fitted: Vec<_> =
        families.iter().filter_map(|family| refine(&chain, sensitivity.clone(), family, rounds)).collect();
    // In one state a fitted law that works at all leaves a regulator nothing to add.
    let is_enough = game.widths.len() == 1 && fitted.iter().any(|trial| trial.log_risk < -0.5);
    let tunings = if is_enough { &[] } else { tunings };
    let regulators =
        regulator::strategies(game, tunings, false).into_iter().map(|strategy| Trial::new(&chain, strategy));
    let kept = shortlist(fitted, least(regulators, |trial| trial.merit));
    let is_true_noise = loud.noise_factor <= 1.0;
    kept.into_iter().map(|trial| (is_true_noise.then_some(trial.values), trial.strategy)).collect()
}

/// A strategy, run on the grid.
struct Trial {
    strategy: Strategy,
    values: Values,
    log_risk: f64,
    complexity: f64,
    /// Less is better.
    merit: f64,
}

impl Trial {
    fn new(chain: &Chain, strategy: Strategy) -> Self {
        let values = chain.solve(Some(&strategy));
        // What a barrier loses anyway, and how much log risk a strategy may give up to be e times cheaper to prove.
        let (floor, weight) = (scaling::provable(chain.game), [0.02, 0.3, 0.4][chain.game.widths.len() - 1]);
        let logs = values.starts.iter().map(|value| (value / chain.game.scale() + floor).ln());
        let (log_risk, complexity) =
            (logs.sum::<f64>() / values.starts.len().max(1) as f64, complexity(&strategy));

        Self { strategy, values, log_risk, complexity, merit: log_risk + weight * complexity.ln() }
    }

    /// Whether this is not worth a barrier search after `other` has had one.
    fn is_outdone_by(&self, other: &Self) -> bool {
        let is_plain = |schedule: &Schedule| {
            schedule.len() == 1 && schedule[0].modes.iter().all(|law| fit::degree(law) <= 1)
        };
        let is_twin = self.complexity == other.complexity && (self.log_risk - other.log_risk).abs() < 0.03;
        let is_needlessly_rich = !self.strategy.iter().all(is_plain) && self.log_risk > other.log_risk - 0.03;
        is_twin || is_needlessly_rich || self.log_risk > other.log_risk + 2.0
    }
}

/// A regulator that works at all keeps a place. Fitted laws mind only where paths go, but a barrier of
/// low degree feels the law everywhere.
fn shortlist(mut fitted: Vec<Trial>, regulator: Option<Trial>) -> Vec<Trial> {
    fitted.sort_by(|a, b| a.merit.total_cmp(&b.merit));
    let regulator = regulator
        .filter(|trial| fitted.first().is_none_or(|best| trial.log_risk < best.log_risk.max(-2.0) + 1.5));
    let room = 3 - usize::from(regulator.is_some());
    let mut kept: Vec<Trial> = Vec::new();
    for trial in fitted {
        if kept.len() < room && !kept.iter().any(|other| trial.is_outdone_by(other)) {
            kept.push(trial);
        }
    }
    kept.extend(regulator);
    // A rich law must be the only one that works to go first, since the search spends most on the first.
    let handicap = |trial: &Trial| {
        if trial.strategy.iter().flatten().flat_map(|stage| &stage.modes).any(|law| fit::degree(law) > 1) {
            1.0
        } else {
            0.0
        }
    };
    kept.sort_by(|a, b| (a.merit + handicap(a)).total_cmp(&(b.merit + handicap(b))));
    kept
}

/// Estimates and frames for strategies, some of whose values at this resolution are known already.
fn assess(
    game: &Game,
    resolution: Resolution,
    effort: Effort,
    strategies: Vec<(Option<Values>, Strategy)>,
) -> Findings {
    let chain = Chain::new(game, resolution);
    let fine =
        (effort == Effort::Thorough).then(|| Chain::new(game, Resolution { refinement: 2, ..resolution }));
    let mut findings = Findings::default();
    for (values, strategy) in strategies {
        let values = values.unwrap_or_else(|| chain.solve(Some(&strategy)));
        let finer = fine.as_ref().map(|fine| (fine, fine.solve(Some(&strategy))));
        if findings.frames.is_none() {
            let (chain, values) = finer.as_ref().map_or((&chain, &values), |(fine, values)| (fine, values));
            findings.frames = Some(grid::frames(chain, values, &chain.visits(values, 0.0)));
        }
        findings.estimates.push(match finer {
            Some((_, finer)) => values
                .starts
                .iter()
                .zip(&finer.starts)
                .map(|(&a, &b)| extrapolate(a, b, game.failure))
                .collect(),
            None => values.starts,
        });
        findings.strategies.push(strategy);
    }
    findings
}

/// Richardson's rule on the log odds, which removes the diffusion that cells and steps add.
fn extrapolate(coarse: f64, fine: f64, failure: f64) -> f64 {
    let odds = |value: f64| value / (failure - value);
    let limit = odds(fine).powi(2) / odds(coarse);
    if limit.is_normal() && limit > 0.0 { failure * limit / (1.0 + limit) } else { fine }
}

fn complexity(strategy: &Strategy) -> f64 {
    let stages = |schedule: &Schedule| {
        let laws = schedule.iter().flat_map(|stage| &stage.modes);
        laws.map(fit::complexity).sum::<f64>() / (schedule.len() as f64).sqrt()
    };
    strategy.iter().map(stages).sum()
}

fn families(game: &Game, effort: Effort) -> Vec<Family> {
    let dynamics = &game.dynamics;
    let (price, slack) = [(0.004, 0.004), (0.03, 0.02), (0.06, 0.04)][dynamics.states() - 1];
    let family = |degrees: &[usize], factor: f64, halvings| Family {
        styles: degrees.iter().map(|&degree| Style { degree, price: price * factor, slack }).collect(),
        halvings,
    };
    match (dynamics.states(), dynamics.inputs.iter().any(|input| input.linear), effort) {
        // A held input that takes few values makes the barriers much smaller.
        (1, true, _) if game.hold.is_some() => vec![family(&[0], 3.0, 0), family(&[1], 1.0, 0)],
        (1, true, Effort::Quick) => vec![family(&[1, 0], 1.0, 0)],
        (1, true, Effort::Thorough) => vec![family(&[1, 0], 1.0, 0), family(&[1, 0], 1.0, 2)],
        (_, true, Effort::Quick) => vec![family(&[1], 1.0, 0), family(&[0], 1.0, 0)],
        (_, true, Effort::Thorough) => {
            vec![
                family(&[1], 1.0, 0),
                family(&[0], 1.0, 0),
                // A table this coarse passes an obstacle on one side only, which spares the barrier a ridge.
                family(&[0], 10.0, 0),
                family(&[1], 1.0, 1),
                family(&[2], 1.0, 0),
                family(&[3], 1.0, 0),
            ]
        }
        (_, false, Effort::Quick) => vec![family(&[0], 1.0, 0)],
        (_, false, Effort::Thorough) => {
            vec![family(&[0], 3.0, 0), family(&[0], 0.5, 0), family(&[0], 1.0, 2)]
        }
    }
}

/// The best of a few rounds. Each fits to the sensitivity of all the strategies before it, so a strategy's own
/// mistakes come to weigh, and the rounds do not swing between two extremes.
fn refine(chain: &Chain, mut sensitivity: Sensitivity, family: &Family, rounds: usize) -> Option<Trial> {
    let mut tried: Vec<Trial> = Vec::new();
    for round in 0..rounds {
        let strategy = sensitivity.strategy(chain, family);
        if tried.iter().any(|earlier| earlier.strategy == strategy) {
            break;
        }
        let trial = Trial::new(chain, strategy);
        let is_settled = tried.last().is_some_and(|last| (last.merit - trial.merit).abs() < 0.002);
        let is_done = round + 1 == rounds || is_settled;
        if !is_done {
            sensitivity.blend(&Sensitivity::new(chain, &trial.values), 1.0 / (round as f64 + 2.0));
        }
        tried.push(trial);
        if is_done {
            break;
        }
    }
    least(tried, |trial| trial.merit)
}
