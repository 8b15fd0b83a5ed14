//! Laws for plants with few states: fit them to the best control on a grid, evaluate, and fit again.

use super::course::{Course, Plan};
use super::fit::{self, Sample, Style};
use super::grid::{self, Chain, PERIODS, Resolution, Values};
use super::numbers::{dot, least};
use super::{Effort, Findings};
use crate::controller::{Schedule, Stage};
use crate::exact::ratio;
use std::ops::Range;

/// The relative gain that one more stage must bring.
const STAGE_PRICE: f64 = 0.04;
/// The weight of paths that start anywhere, relative to those from a start region.
const STRAY: f64 = 0.02;

/// A kind of plan.
struct Family {
    styles: Vec<Style>,
    /// How many times a leg's span may be cut in two.
    halvings: usize,
}

/// Per leg and period: see [`Chain::sensitivity`].
#[derive(Clone)]
struct Evidence(Vec<Vec<Vec<f64>>>);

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
    (cells >= fewest).then_some(Resolution { cells, steps, refinement: 1 })
}

/// `given` are plans to rank beside the fitted ones.
pub fn on_grid(course: &Course, resolution: Resolution, effort: Effort, given: Vec<Plan>) -> Findings {
    let chain = Chain::new(course, resolution);
    let evaluated = |plan: Plan| (chain.solve(Some(&plan)), plan);
    let mut tried: Vec<_> = given.into_iter().map(evaluated).collect();
    if !course.dynamics.inputs.is_empty() {
        let evidence = Evidence::new(&chain, &chain.solve(None));
        let rounds = if effort == Effort::Quick { 2 } else { 5 };
        tried.extend(
            families(course, effort)
                .iter()
                .filter_map(|family| refine(&chain, evidence.clone(), family, rounds)),
        );
    }
    let merit = |(values, plan): &(Values, Plan)| {
        log_risk(course, &values.starts) + weight(course) * burden(plan).ln()
    };
    tried.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
    let mut kept: Vec<(Values, Plan)> = Vec::new();
    for (values, plan) in tried {
        let risk = log_risk(course, &values.starts);
        let is_near = kept.first().is_none_or(|best| risk < log_risk(course, &best.0.starts) + 2.0);
        if kept.len() < 3 && is_near && kept.iter().all(|(_, other)| *other != plan) {
            kept.push((values, plan));
        }
    }

    let fine =
        (effort == Effort::Thorough).then(|| Chain::new(course, Resolution { refinement: 2, ..resolution }));
    let mut findings = Findings::default();
    for (values, plan) in kept {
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

/// How much of the log risk a plan may give up to be e times cheaper to prove.
fn weight(course: &Course) -> f64 {
    [0.02, 0.15, 0.4][course.dynamics.states() - 1]
}

fn log_risk(course: &Course, starts: &[f64]) -> f64 {
    // Barriers in more states do not get as low, so gains down there are worth nothing.
    let floor = course.scale() * [1e-12, 1e-6, 1e-4][course.dynamics.states() - 1];
    starts.iter().map(|value| (value + floor).ln()).sum::<f64>() / starts.len().max(1) as f64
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
        (1, true, Effort::Quick) => vec![family(&[1, 0], 1.0, 0)],
        (1, true, Effort::Thorough) => vec![family(&[1, 0], 1.0, 0), family(&[1, 0], 1.0, 2)],
        (_, true, Effort::Quick) => vec![family(&[1], 1.0, 0), family(&[0], 1.0, 0)],
        (_, true, Effort::Thorough) => {
            vec![
                family(&[1], 1.0, 0),
                family(&[0], 1.0, 0),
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
fn refine(chain: &Chain, mut evidence: Evidence, family: &Family, rounds: usize) -> Option<(Values, Plan)> {
    let mut tried: Vec<(Values, Plan)> = Vec::new();
    for round in 0..rounds {
        let schedule = |leg: usize| evidence.stages(chain, leg, 0..PERIODS, family, family.halvings).0;
        let plan: Plan = (0..chain.course.legs.len()).map(schedule).collect();
        if tried.iter().any(|(_, earlier)| *earlier == plan) {
            break;
        }
        let values = chain.solve(Some(&plan));
        if round + 1 < rounds {
            evidence.blend(&Evidence::new(chain, &values), 1.0 / (round as f64 + 2.0));
        }
        tried.push((values, plan));
    }
    least(tried, |(values, plan)| {
        log_risk(chain.course, &values.starts) + weight(chain.course) * burden(plan).ln()
    })
}

impl Evidence {
    fn new(chain: &Chain, values: &Values) -> Self {
        let visits = chain.visits(values, STRAY);
        let leg = |leg| (0..PERIODS).map(|period| chain.sensitivity(values, &visits, leg, period)).collect();
        Self((0..chain.course.legs.len()).map(leg).collect())
    }

    fn blend(&mut self, other: &Self, share: f64) {
        for (old, new) in self.0.iter_mut().flatten().flatten().zip(other.0.iter().flatten().flatten()) {
            *old += share * (new - *old);
        }
    }

    fn summed(&self, leg: usize, periods: Range<usize>) -> Vec<f64> {
        let mut sum = vec![0.0; self.0[leg][0].len()];
        for period in &self.0[leg][periods] {
            sum.iter_mut().zip(period).for_each(|(sum, pull)| *sum += pull);
        }
        sum
    }

    /// Stages for some periods of a leg, and their cost.
    fn stages(
        &self,
        chain: &Chain,
        leg: usize,
        periods: Range<usize>,
        family: &Family,
        halvings: usize,
    ) -> (Schedule, f64) {
        let (course, states) = (chain.course, chain.course.dynamics.states());
        let (mut laws, mut cost) = (Vec::new(), 0.0);
        for (mode, pulls) in self.summed(leg, periods.clone()).chunks(chain.nodes() * states).enumerate() {
            let sample =
                |(node, pull): (usize, &[f64])| Sample { point: chain.point(node), gradient: pull.to_vec() };
            let samples: Vec<_> = pulls.chunks(states).enumerate().map(sample).collect();
            let few = fit::thinned(pulls.chunks(states).enumerate().map(sample).collect(), &course.widths);
            let law = fit::best_fit(course, mode, &few, &family.styles);
            if family.halvings > 0 {
                cost += fit::cost(&course.dynamics, mode, &samples, &law);
            }
            laws.push(law);
        }
        let span = &course.legs[leg].span;
        let until = &span.lo + (&span.hi - &span.lo) * ratio(periods.end as i64, PERIODS as u64);
        let whole = (vec![Stage { until, modes: laws }], cost);
        let Some(cut) = (halvings > 0).then(|| self.best_cut(chain, leg, periods.clone())).flatten() else {
            return whole;
        };
        let early = self.stages(chain, leg, periods.start..cut, family, halvings - 1);
        let late = self.stages(chain, leg, cut..periods.end, family, halvings - 1);
        let total = early.1 + late.1 + STAGE_PRICE;
        if total < whole.1 { ([early.0, late.0].concat(), total) } else { whole }
    }

    /// The period at which a change of law would pay most if laws could be any function of the state.
    fn best_cut(&self, chain: &Chain, leg: usize, periods: Range<usize>) -> Option<usize> {
        let (dynamics, states) = (&chain.course.dynamics, chain.course.dynamics.states());
        let whole = self.summed(leg, periods.clone());
        let mut gains = vec![0.0; PERIODS];
        for (place, whole) in
            whole.chunks(states).enumerate().filter(|(_, pull)| pull.iter().any(|&slope| slope != 0.0))
        {
            let (mode, x) = (place / chain.nodes(), chain.point(place % chain.nodes()));
            let drifts: Vec<_> =
                dynamics.actions.iter().map(|action| dynamics.drift(mode, x, &action.values)).collect();
            let totals: Vec<_> = drifts.iter().map(|drift| dot(drift, whole)).collect();
            let steady = totals.iter().copied().fold(f64::INFINITY, f64::min);
            let mut early = vec![0.0; drifts.len()];
            for period in periods.start..periods.end - 1 {
                let (mut before, mut after) = (f64::INFINITY, f64::INFINITY);
                for ((early, drift), total) in early.iter_mut().zip(&drifts).zip(&totals) {
                    *early += dot(drift, &self.0[leg][period][place * states..]);
                    (before, after) = (before.min(*early), after.min(total - *early));
                }
                gains[period + 1] += steady - before - after;
            }
        }
        least(0..PERIODS, |&cut| -gains[cut]).filter(|&cut| gains[cut] > STAGE_PRICE)
    }
}
