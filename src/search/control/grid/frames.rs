//! Boxes outside of which a proof may give up at little cost.

use super::{Chain, Values, Visits};
use crate::exact::Interval;
use crate::float::ends;
use crate::search::control::game::Outcome;
use crate::search::control::numbers::short;
use crate::search::control::settings::{FACE_COST, WORTHWHILE};

/// Per subgame.
pub fn frames(chain: &Chain, values: &Values, visits: &Visits) -> Vec<Vec<Interval>> {
    let frame = |subgame: usize| {
        let side = |(axis, whole)| {
            let (planes, mut costs) =
                (&chain.lattice.axes[axis], plane_costs(chain, values, visits, subgame, axis));
            // Every point of a start counts in full, however seldom the sampled paths begin there.
            for start in
                chain.game.starts.iter().flatten().filter(|start| start.outcome == Outcome::Subgame(subgame))
            {
                let (lo, hi) = start.area.sides[axis];
                for end in [lo, hi] {
                    costs[planes.partition_point(|&plane| plane < end).min(planes.len() - 1)] = f64::INFINITY;
                }
            }
            side(planes, whole, &costs)
        };
        chain.game.subgames[subgame].hull.iter().enumerate().map(side).collect()
    };
    (0..chain.layers.len()).map(frame).collect()
}

/// For each plane across an axis, the arrivals there times what giving up would lose.
fn plane_costs(chain: &Chain, values: &Values, visits: &Visits, subgame: usize, axis: usize) -> Vec<f64> {
    let mut costs = vec![0.0; chain.lattice.axes[axis].len()];
    let once = 1.0 / chain.game.subgames[subgame].duration();
    for (snapshot, visits) in values.history[subgame].iter().zip(&visits.0[subgame]) {
        for (place, visit) in visits.iter().enumerate() {
            let (mode, node) = (place / chain.nodes(), place % chain.nodes());
            let [down, up] = chain.rate(&snapshot.motions[mode], node, axis);
            // Crossings overcount first arrivals, since a diffusion crosses a plane many times.
            let arrivals = visit * (once + (down - up).abs() + down.min(up) / 4.0);
            costs[chain.lattice.plane(node, axis)] +=
                arrivals * (chain.game.failure - snapshot.values[place]).max(0.0);
        }
    }
    costs
}

fn side(planes: &[f64], whole: &Interval, costs: &[f64]) -> Interval {
    let matters = |cost: &f64| *cost > FACE_COST;
    let first = costs.iter().position(matters).unwrap_or(0);
    let last = costs.iter().rposition(matters).unwrap_or(planes.len() - 1);
    let (lo, hi) = (planes[first.saturating_sub(1)], planes[(last + 1).min(planes.len() - 1)]);
    let (whole_lo, whole_hi) = ends(whole);
    if hi <= whole_lo || whole_hi <= lo {
        return whole.clone();
    }
    let (slack, worthwhile) = ((hi - lo) / 100.0, WORTHWHILE * (whole_hi - whole_lo).min(4.0 * (hi - lo)));
    Interval::new(
        if lo - whole_lo > worthwhile { short(lo - slack, slack) } else { whole.lo.clone() },
        if whole_hi - hi > worthwhile { short(hi + slack, slack) } else { whole.hi.clone() },
    )
}
