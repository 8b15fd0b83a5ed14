//! Where the network can be when a plan takes charge.

use super::Network;
use super::atoms::{Count, Test};
use super::knowledge::{Extent, Known};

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
        Origin { name, test, absent: Vec::new(), is_late: false }
    }

    /// Hazards that do not happen anywhere in an origin's set.
    pub fn absent_at(&self, origin: &Origin) -> Vec<Count> {
        [self.atoms.excluded_by(&origin.test, true), origin.absent.clone()].concat()
    }

    pub fn known_at(&self, origin: &Origin) -> Known {
        self.known(&self.absent_at(origin), Extent::Domain)
    }
}
