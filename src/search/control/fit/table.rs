//! Tables of boxes: a decision tree that is grown on regret and then pruned.

use crate::controller::Law;
use crate::search::control::numbers::{least, short};
use crate::search::control::settings::MAX_TABLE_DEPTH;

pub struct Row<'a> {
    point: &'a [f64],
    /// Per action.
    regrets: Vec<f64>,
    /// The largest of them.
    stake: f64,
}

impl<'a> Row<'a> {
    pub fn new(point: &'a [f64], mut costs: Vec<f64>) -> Self {
        let best = costs.iter().copied().fold(f64::INFINITY, f64::min);
        costs.iter_mut().for_each(|cost| *cost -= best);
        Self { point, stake: costs.iter().copied().fold(0.0, f64::max), regrets: costs }
    }
}

/// `leaf` gives the law of a box that takes an action. There must be a row.
pub fn fit(rows: &[Row], price: f64, leaf: &dyn Fn(usize) -> Law) -> Law {
    grow(rows.iter().collect(), price, MAX_TABLE_DEPTH, leaf).0
}

/// The law, and its regret plus the price of its splits.
fn grow(mut rows: Vec<&Row>, price: f64, depth: usize, leaf: &dyn Fn(usize) -> Law) -> (Law, f64) {
    let totals: Vec<f64> =
        (0..rows[0].regrets.len()).map(|k| rows.iter().map(|row| row.regrets[k]).sum()).collect();
    let action = least(0..totals.len(), |&action| totals[action]).unwrap_or(0);
    let whole = (leaf(action), totals[action]);
    if depth == 0 || whole.1 <= price {
        return whole;
    }
    let cuts: Vec<_> = (0..rows[0].point.len()).flat_map(|state| cuts(&mut rows, state, &totals)).collect();
    // No single cut pays where one action's band lies inside another's, so fall back on purity there.
    let paying = least(&cuts, |cut| cut.regret).filter(|cut| whole.1 - cut.regret > price.max(whole.1 / 4.0));
    let Some(cut) = paying.or_else(|| least(&cuts, |cut| -cut.purity)) else { return whole };
    let at = short(crossing(&rows, cut), (cut.gap.1 - cut.gap.0) / 5.0);
    let (below, above): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.point[cut.state] <= cut.gap.0);
    let (below, above) = (grow(below, price, depth - 1, leaf), grow(above, price, depth - 1, leaf));
    let total = below.1 + above.1 + price;
    if total >= whole.1 {
        return whole;
    }
    (Law::Split { state: cut.state, at, below: Box::new(below.0), above: Box::new(above.0) }, total)
}

struct Cut {
    state: usize,
    /// The coordinates on either side.
    gap: (f64, f64),
    regret: f64,
    /// Larger when the rows on each side agree on how the actions rank.
    purity: f64,
}

/// Where in the gap the actions that suit its two ends are equally good.
fn crossing(rows: &[&Row], cut: &Cut) -> f64 {
    let regrets = |end: f64| -> Vec<f64> {
        let there: Vec<_> = rows.iter().filter(|row| row.point[cut.state] == end).collect();
        (0..rows[0].regrets.len()).map(|k| there.iter().map(|row| row.regrets[k]).sum()).collect()
    };
    let (below, above) = (regrets(cut.gap.0), regrets(cut.gap.1));
    let best = |regrets: &[f64]| least(0..regrets.len(), |&action| regrets[action]).unwrap_or(0);
    let (low, high) = (best(&below), best(&above));
    let share = (below[high] - below[low]) / (below[high] - below[low] + above[low] - above[high]);
    cut.gap.0 + (cut.gap.1 - cut.gap.0) * if share.is_finite() { share } else { 0.5 }
}

fn cuts(rows: &mut [&Row], state: usize, totals: &[f64]) -> Vec<Cut> {
    rows.sort_by(|a, b| a.point[state].total_cmp(&b.point[state]));
    let whole: f64 = rows.iter().map(|row| row.stake).sum();
    let (mut below, mut stake, mut cuts) = (vec![0.0; totals.len()], 0.0, Vec::new());
    for pair in rows.windows(2) {
        below.iter_mut().zip(&pair[0].regrets).for_each(|(sum, regret)| *sum += regret);
        stake += pair[0].stake;
        let gap = (pair[0].point[state], pair[1].point[state]);
        if gap.0 < gap.1 && stake > 1e-9 * whole && stake < (1.0 - 1e-9) * whole {
            let above = || totals.iter().zip(&below).map(|(total, below)| total - below);
            let regret =
                below.iter().copied().fold(f64::INFINITY, f64::min) + above().fold(f64::INFINITY, f64::min);
            let purity = below.iter().map(|sum| sum * sum).sum::<f64>() / stake
                + above().map(|sum| sum * sum).sum::<f64>() / (whole - stake);
            cuts.push(Cut { state, gap, regret, purity });
        }
    }
    cuts
}
