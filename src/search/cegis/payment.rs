//! Makes up for small violations by weakening the bound, which is cheaper than more rounds.

use super::learner::short;
use crate::proof::certificate::Solution;
use crate::proof::obligation::{Kind, Obligation, Obligations, Scalar};
use crate::search::engine::{Request, compared};

/// Amounts to add.
pub struct Payment {
    /// Per barrier, to each of its components.
    shifts: Vec<f64>,
    levels: Vec<f64>,
    growth: f64,
}

/// Per obligation, whether no payment helps it: a flow that may not grow, or a handover on a cycle.
pub fn unpayable(obligations: &Obligations) -> Vec<bool> {
    let edge = |obligation| Some(compared(obligations, obligation)).and_then(|(from, to)| from.zip(to));
    let edges: std::collections::BTreeSet<(usize, usize)> =
        obligations.list.iter().filter_map(edge).collect();
    let on_cycle = |(from, to): (usize, usize)| {
        let (mut reached, mut next) = (vec![to], 0);
        while let Some(&barrier) = reached.get(next) {
            for &(_, onward) in edges.range((barrier, 0)..(barrier + 1, 0)) {
                if !reached.contains(&onward) {
                    reached.push(onward);
                }
            }
            next += 1;
        }
        reached.contains(&from)
    };
    let is_unpayable = |obligation: &'_ Obligation| {
        let (from, to) = compared(obligations, obligation);
        from.zip(to).is_some_and(on_cycle)
            || (obligation.kind == Kind::Flow && !obligation.scalars.contains(&Scalar::Growth))
    };
    obligations.list.iter().map(is_unpayable).collect()
}

impl Payment {
    /// Raises each payable obligation by its deficit, and lowers none.
    pub fn new(obligations: &Obligations, deficits: &[f64], starts: usize) -> Self {
        let barriers =
            obligations.components.iter().map(|component| component.barrier + 1).max().unwrap_or(0);
        let mut payment = Self { shifts: vec![0.0; barriers], levels: vec![0.0; starts], growth: 0.0 };
        // A shift passes back along one handover in each sweep.
        for _ in 0..=barriers {
            for (obligation, deficit) in obligations.list.iter().zip(deficits) {
                let (larger, smaller) = compared(obligations, obligation);
                let needed = deficit + smaller.map_or(0.0, |barrier| payment.shifts[barrier]);
                let amount = match (larger, obligation.scalars.first()) {
                    (Some(barrier), _) => &mut payment.shifts[barrier],
                    (_, Some(Scalar::Level(start))) => &mut payment.levels[*start],
                    (_, Some(Scalar::Growth)) => &mut payment.growth,
                    _ => continue,
                };
                *amount = amount.max(needed);
            }
        }
        payment
    }

    /// What it adds to each start's bound.
    pub fn costs(&self, request: &Request) -> Vec<f64> {
        self.levels.iter().map(|level| level + self.growth * request.horizon.unwrap_or(0.0)).collect()
    }

    pub fn apply(&self, obligations: &Obligations, solution: &mut Solution) {
        for (component, info) in solution.components.iter_mut().zip(&obligations.components) {
            component.0[0] += short(self.shifts[info.barrier]);
        }
        solution.levels.iter_mut().zip(&self.levels).for_each(|(level, more)| *level += short(*more));
        solution.growth += short(self.growth);
    }
}
