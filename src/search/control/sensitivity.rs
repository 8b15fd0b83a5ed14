//! What a change of drift would cost at each time and place of the grid, and the strategy that this suggests.

use super::fit::{self, Sample, Style};
use super::game::Strategy;
use super::grid::{Chain, PERIODS, Values};
use super::numbers::{dot, least};
use super::settings::{STAGE_PRICE, STRAY};
use crate::controller::{Schedule, Stage};
use crate::exact::ratio;
use std::ops::Range;

/// A kind of strategy.
pub struct Family {
    pub styles: Vec<Style>,
    /// How many times a subgame's span may be cut in two.
    pub halvings: usize,
}

/// Per subgame and period: see [`Chain::sensitivity`].
#[derive(Clone)]
pub struct Sensitivity(Vec<Vec<Vec<f64>>>);

impl Sensitivity {
    pub fn new(chain: &Chain, values: &Values) -> Self {
        let visits = chain.visits(values, STRAY);
        let subgame = |subgame| {
            (0..PERIODS).map(|period| chain.sensitivity(values, &visits, subgame, period)).collect()
        };
        Self((0..chain.game.subgames.len()).map(subgame).collect())
    }

    pub fn strategy(&self, chain: &Chain, family: &Family) -> Strategy {
        (0..self.0.len())
            .map(|subgame| self.stages(chain, subgame, 0..PERIODS, family, family.halvings).0)
            .collect()
    }

    pub fn blend(&mut self, other: &Self, share: f64) {
        for (old, new) in self.0.iter_mut().flatten().flatten().zip(other.0.iter().flatten().flatten()) {
            *old += share * (new - *old);
        }
    }

    fn summed(&self, subgame: usize, periods: Range<usize>) -> Vec<f64> {
        let mut sum = vec![0.0; self.0[subgame][0].len()];
        for period in &self.0[subgame][periods] {
            sum.iter_mut().zip(period).for_each(|(sum, pull)| *sum += pull);
        }
        sum
    }

    /// Stages for some periods of a subgame, and their cost.
    fn stages(
        &self,
        chain: &Chain,
        subgame: usize,
        periods: Range<usize>,
        family: &Family,
        halvings: usize,
    ) -> (Schedule, f64) {
        let (game, states) = (chain.game, chain.game.dynamics.states());
        let (mut laws, mut cost) = (Vec::new(), 0.0);
        for (mode, pulls) in self.summed(subgame, periods.clone()).chunks(chain.nodes() * states).enumerate()
        {
            let sample =
                |(node, pull): (usize, &[f64])| Sample { point: chain.point(node), gradient: pull.to_vec() };
            let samples: Vec<_> = pulls.chunks(states).enumerate().map(sample).collect();
            let few = fit::thinned(pulls.chunks(states).enumerate().map(sample).collect(), &game.widths);
            let law = fit::best_fit(game, mode, &few, &family.styles);
            if family.halvings > 0 {
                cost += fit::cost(&game.dynamics, mode, &samples, &law);
            }
            laws.push(law);
        }
        let span = &game.subgames[subgame].span;
        let until = &span.lo + (&span.hi - &span.lo) * ratio(periods.end as i64, PERIODS as u64);
        let whole = (vec![Stage::new(until, laws)], cost);
        let Some(cut) = (halvings > 0).then(|| self.best_cut(chain, subgame, periods.clone())).flatten()
        else {
            return whole;
        };
        let early = self.stages(chain, subgame, periods.start..cut, family, halvings - 1);
        let late = self.stages(chain, subgame, cut..periods.end, family, halvings - 1);
        let total = early.1 + late.1 + STAGE_PRICE;
        if total < whole.1 { ([early.0, late.0].concat(), total) } else { whole }
    }

    /// The period at which a change of law would pay most if laws could be any function of the state.
    fn best_cut(&self, chain: &Chain, subgame: usize, periods: Range<usize>) -> Option<usize> {
        let (dynamics, states) = (&chain.game.dynamics, chain.game.dynamics.states());
        let whole = self.summed(subgame, periods.clone());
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
                    *early += dot(drift, &self.0[subgame][period][place * states..]);
                    (before, after) = (before.min(*early), after.min(total - *early));
                }
                gains[period + 1] += steady - before - after;
            }
        }
        least(0..PERIODS, |&cut| -gains[cut]).filter(|&cut| gains[cut] > STAGE_PRICE)
    }
}
