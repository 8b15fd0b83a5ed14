//! What a change of drift would cost at each time and place of the grid, and the plan that this suggests.

use super::course::Plan;
use super::fit::{self, Sample, Style};
use super::grid::{Chain, PERIODS, Values};
use super::numbers::{dot, least};
use crate::controller::{Schedule, Stage};
use crate::exact::ratio;
use std::ops::Range;

/// The relative gain that one more stage must bring.
const STAGE_PRICE: f64 = 0.04;
/// The weight of paths that start anywhere, relative to those from a start region.
const STRAY: f64 = 1e-3;

/// A kind of plan.
pub struct Family {
    pub styles: Vec<Style>,
    /// How many times a leg's span may be cut in two.
    pub halvings: usize,
}

/// Per leg and period: see [`Chain::sensitivity`].
#[derive(Clone)]
pub struct Evidence(Vec<Vec<Vec<f64>>>);

impl Evidence {
    pub fn new(chain: &Chain, values: &Values) -> Self {
        let visits = chain.visits(values, STRAY);
        let leg = |leg| (0..PERIODS).map(|period| chain.sensitivity(values, &visits, leg, period)).collect();
        Self((0..chain.course.legs.len()).map(leg).collect())
    }

    pub fn plan(&self, chain: &Chain, family: &Family) -> Plan {
        (0..self.0.len()).map(|leg| self.stages(chain, leg, 0..PERIODS, family, family.halvings).0).collect()
    }

    pub fn blend(&mut self, other: &Self, share: f64) {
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
        let whole = (vec![Stage::new(until, laws)], cost);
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
        let mut gains = [0.0; PERIODS];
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
