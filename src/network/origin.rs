//! Where the network can be when a plan takes charge.

use super::Network;
use super::atoms::{Count, Test};
use super::instances::Instances;
use super::knowledge::{Extent, Known};
use crate::exact::{Expr, Var};
use crate::model::Condition;

#[derive(Clone, Debug)]
pub struct Origin {
    pub name: String,
    pub(super) test: Test,
    /// Hazards that are known not to happen, beside what the test says.
    pub(super) absent: Vec<Count>,
    /// A handover: at any time, in any mode, and anywhere in the closure of the set.
    pub is_late: bool,
}

impl Network<'_> {
    /// A start region, by its position in the `from` list.
    pub fn start(&self, start: usize) -> Origin {
        let region = self.model.spec.starts[start].region;
        let (name, test) = (self.model.regions[region].name.clone(), self.atoms.regions[region].clone());
        Origin { name, test, absent: self.ruled_out[start].clone(), is_late: false }
    }

    /// What cannot be at time 0 in a region, beside what its counts say.
    pub(super) fn ruled_out_by(&self, region: usize) -> Vec<Count> {
        let late = |instances: Instances| {
            let value = Expr::var(Var::State(self.view.clock(instances.family)?));
            Some(Count { instances, at_least: 1, each: Condition::Positive { value, strict: true } })
        };
        let tied = self.view.pieces.map(|_| self.excluded_by_ties(&self.atoms.regions[region]));
        self.families().filter_map(late).chain(tied.into_iter().flatten()).collect()
    }

    /// Hazards that do not happen anywhere in an origin's set.
    pub fn absent_at(&self, origin: &Origin) -> Vec<Count> {
        [self.atoms.excluded_by(&origin.test, true), origin.absent.clone()].concat()
    }

    pub fn known_at(&self, origin: &Origin) -> Known {
        self.known(&self.absent_at(origin), Extent::Domain)
    }
}
