//! Laws for plants with few states: fit them to the best control on a grid, evaluate, and fit again.

use super::course::{Course, Plan};
use super::evidence::{Evidence, Family};
use super::fit::{self, Style};
use super::grid::{self, Chain, Resolution, Values};
use super::numbers::least;
use super::regulator::{self, Tuning};
use super::{Effort, Findings, focus};
use crate::controller::Schedule;

/// `None` if a grid would be too slow.
pub fn resolution(course: &Course, effort: Effort) -> Option<Resolution> {
    let dynamics = &course.dynamics;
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
    let moves = (dynamics.actions.len() * dynamics.threats.len()) as f64;
    let load = (course.legs.len() * dynamics.modes.len()) as f64 * (1.0 + moves / 32.0);
    let allowance = if dynamics.states() == 1 { 16.0 } else { 4.0 };
    let cells = (cells as f64 * (allowance / load).min(1.0).powf(1.0 / dynamics.states() as f64)) as usize;
    (cells >= fewest).then_some(Resolution { cells, steps, refinement: 1, loudness: 1.0 })
}

/// Fits laws, and ranks them beside the regulators with these tunings.
pub fn on_grid(mut course: Course, resolution: Resolution, effort: Effort, tunings: &[Tuning]) -> Findings {
    let best = focus::zoom(&mut course, resolution);
    let best = focus::ease(&mut course, resolution, best);
    let course = &course;
    let plans = if course.dynamics.inputs.is_empty() {
        vec![(Some(best), course.idle_plan())]
    } else {
        propose(course, resolution, effort, tunings, best)
    };
    assess(course, resolution, effort, plans)
}

/// The plans worth a barrier search, each with its values if those were found under the true noise.
fn propose(
    course: &Course,
    resolution: Resolution,
    effort: Effort,
    tunings: &[Tuning],
    best: Values,
) -> Vec<(Option<Values>, Plan)> {
    let (loud, best) = focus::amplify(course, resolution, best);
    let chain = Chain::new(course, loud);
    let evidence = Evidence::new(&chain, &best);
    let rounds = if effort == Effort::Quick { 3 } else { 5 };
    let families = families(course, effort);
    let fitted: Vec<_> =
        families.iter().filter_map(|family| refine(&chain, evidence.clone(), family, rounds)).collect();
    // In one state a fitted law that works at all leaves a regulator nothing to add.
    let is_enough = course.widths.len() == 1 && fitted.iter().any(|trial| trial.log_risk < -0.5);
    let tunings = if is_enough { &[] } else { tunings };
    let regulators =
        regulator::plans(course, tunings, false).into_iter().map(|plan| Trial::new(&chain, plan));
    let kept = shortlist(fitted, least(regulators, |trial| trial.merit));
    let is_true_noise = loud.loudness <= 1.0;
    kept.into_iter().map(|trial| (is_true_noise.then_some(trial.values), trial.plan)).collect()
}

/// A plan, run on the grid.
struct Trial {
    plan: Plan,
    values: Values,
    log_risk: f64,
    burden: f64,
    /// Less is better.
    merit: f64,
}

impl Trial {
    fn new(chain: &Chain, plan: Plan) -> Self {
        let values = chain.solve(Some(&plan));
        // What a barrier loses anyway, and how much log risk a plan may give up to be e times cheaper to prove.
        let (floor, weight) =
            (focus::provable(chain.course), [0.02, 0.3, 0.4][chain.course.widths.len() - 1]);
        let logs = values.starts.iter().map(|value| (value / chain.course.scale() + floor).ln());
        let (log_risk, burden) = (logs.sum::<f64>() / values.starts.len().max(1) as f64, burden(&plan));

        Self { plan, values, log_risk, burden, merit: log_risk + weight * burden.ln() }
    }

    /// Whether this is not worth a barrier search after `other` has had one.
    fn is_outdone_by(&self, other: &Self) -> bool {
        let is_plain = |schedule: &Schedule| {
            schedule.len() == 1 && schedule[0].modes.iter().all(|law| fit::degree(law) <= 1)
        };
        let is_twin = self.burden == other.burden && (self.log_risk - other.log_risk).abs() < 0.03;
        let is_needlessly_rich = !self.plan.iter().all(is_plain) && self.log_risk > other.log_risk - 0.03;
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
        if trial.plan.iter().flatten().flat_map(|stage| &stage.modes).any(|law| fit::degree(law) > 1) {
            1.0
        } else {
            0.0
        }
    };
    kept.sort_by(|a, b| (a.merit + handicap(a)).total_cmp(&(b.merit + handicap(b))));
    kept
}

/// Estimates and frames for plans, some of whose values at this resolution are known already.
fn assess(
    course: &Course,
    resolution: Resolution,
    effort: Effort,
    plans: Vec<(Option<Values>, Plan)>,
) -> Findings {
    let chain = Chain::new(course, resolution);
    let fine =
        (effort == Effort::Thorough).then(|| Chain::new(course, Resolution { refinement: 2, ..resolution }));
    let mut findings = Findings::default();
    for (values, plan) in plans {
        let values = values.unwrap_or_else(|| chain.solve(Some(&plan)));
        let finer = fine.as_ref().map(|fine| (fine, fine.solve(Some(&plan))));
        if findings.frames.is_none() {
            let (chain, values) = finer.as_ref().map_or((&chain, &values), |(fine, values)| (fine, values));
            findings.frames = Some(grid::frames(chain, values, &chain.visits(values, 0.0)));
        }
        findings.estimates.push(match finer {
            Some((_, finer)) => values
                .starts
                .iter()
                .zip(&finer.starts)
                .map(|(&a, &b)| extrapolate(a, b, course.failure))
                .collect(),
            None => values.starts,
        });
        findings.plans.push(plan);
    }
    findings
}

/// Richardson's rule on the log odds, which removes the diffusion that cells and steps add.
fn extrapolate(coarse: f64, fine: f64, failure: f64) -> f64 {
    let odds = |value: f64| value / (failure - value);
    let limit = odds(fine).powi(2) / odds(coarse);
    if limit.is_normal() && limit > 0.0 { failure * limit / (1.0 + limit) } else { fine }
}

fn burden(plan: &Plan) -> f64 {
    let stages = |schedule: &Schedule| {
        let laws = schedule.iter().flat_map(|stage| &stage.modes);
        laws.map(fit::burden).sum::<f64>() / (schedule.len() as f64).sqrt()
    };
    plan.iter().map(stages).sum()
}

fn families(course: &Course, effort: Effort) -> Vec<Family> {
    let dynamics = &course.dynamics;
    let (price, slack) = [(0.004, 0.004), (0.03, 0.02), (0.06, 0.04)][dynamics.states() - 1];
    let family = |degrees: &[usize], factor: f64, halvings| Family {
        styles: degrees.iter().map(|&degree| Style { degree, price: price * factor, slack }).collect(),
        halvings,
    };
    match (dynamics.states(), dynamics.inputs.iter().any(|input| input.linear), effort) {
        // A held input that takes few values makes the barriers much smaller.
        (1, true, _) if course.hold.is_some() => vec![family(&[0], 3.0, 0), family(&[1], 1.0, 0)],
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

/// The best of a few rounds. Each fits to the evidence of all the plans before it, so a plan's own
/// mistakes come to weigh, and the rounds do not swing between two extremes.
fn refine(chain: &Chain, mut evidence: Evidence, family: &Family, rounds: usize) -> Option<Trial> {
    let mut tried: Vec<Trial> = Vec::new();
    for round in 0..rounds {
        let plan = evidence.plan(chain, family);
        if tried.iter().any(|earlier| earlier.plan == plan) {
            break;
        }
        let trial = Trial::new(chain, plan);
        let is_settled = tried.last().is_some_and(|last| (last.merit - trial.merit).abs() < 0.002);
        let is_done = round + 1 == rounds || is_settled;
        if !is_done {
            evidence.blend(&Evidence::new(chain, &trial.values), 1.0 / (round as f64 + 2.0));
        }
        tried.push(trial);
        if is_done {
            break;
        }
    }
    least(tried, |trial| trial.merit)
}
