//! Networks: reduced to problems about one instance each, or flattened into one system.
//! `docs/networks.md` has the theorem.

mod acceptance;
mod atoms;
mod class_sets;
mod class_tasks;
mod coupling;
mod faces;
mod flatten;
mod handover;
mod instances;
mod knowledge;
mod links;
mod obstacle;
mod origin;
mod plan;
mod reduce;
#[cfg(test)]
mod tests;
mod wiring;

pub use acceptance::States;
pub use atoms::{Atom, Test};
pub use coupling::Port;
pub use flatten::flatten;
pub use handover::Handovers;
pub use instances::Instances;
pub use knowledge::Known;
pub use obstacle::Obstacle;
pub use origin::Origin;
pub use plan::*;
pub use reduce::{MAX_CLASSES, Reduction, Subproblem};
pub use wiring::{Connection, has_members};

use crate::logic::{Dfa, Timeline};
use crate::model::{Construct, Model, Subsystem};
use atoms::Atoms;
use class_sets::{Ambient, ClassSets};
use std::collections::BTreeSet;

/// A model, with what every plan for it needs to know.
pub struct Network<'a> {
    pub model: &'a Model,
    pub dfa: &'a Dfa,
    pub atoms: Atoms,
    /// The atoms that the monitor reads.
    pub relevant: BTreeSet<usize>,
    pub connections: Vec<Connection>,
    /// Per proposition of the monitor, its region; `None` for a time.
    regions: Vec<Option<usize>>,
    timeline: Timeline<'a>,
    /// Per family.
    ambients: Vec<Ambient>,
}

impl<'a> Network<'a> {
    pub fn new(model: &'a Model, dfa: &'a Dfa) -> Result<Self, Obstacle> {
        use Construct::*;
        let uncovered = [Time, Guard, Period, Draw, Sensor, Sample, Deadline];
        model.refuse("composition", &uncovered).map_err(|refusal| Obstacle::Unsupported(refusal.message))?;
        let (atoms, connections) = (Atoms::of(model), wiring::connections(model));
        let regions = dfa.region_indices(&model.regions);
        let relevant = regions.iter().flatten().flat_map(|&region| atoms.regions[region].atoms()).collect();
        let (ambients, timeline) =
            (class_sets::ambients(model, &connections)?, Timeline::new(dfa, model.spec.horizon.as_ref()));
        Ok(Self { model, dfa, atoms, relevant, connections, regions, timeline, ambients })
    }

    /// What a proposition of the monitor says about the atoms; `None` for a time.
    pub fn test(&self, proposition: usize) -> Option<&Test> {
        Some(&self.atoms.regions[self.regions[proposition]?])
    }

    pub fn subsystem(&self, family: usize) -> &'a Subsystem {
        &self.model.subsystems[self.model.families[family].subsystem]
    }

    pub fn sets(&self, instances: Instances) -> ClassSets<'_> {
        ClassSets { model: self.model, instances, ambient: &self.ambients[instances.family].sides }
    }

    pub fn families(&self) -> impl Iterator<Item = Instances> + Clone {
        (0..self.model.families.len()).map(|family| Instances::whole(self.model, family))
    }

    /// The wires that feed some instance of a run, with their positions.
    pub fn connections_into(
        &self,
        instances: Instances,
    ) -> impl Iterator<Item = (usize, &Connection)> + Clone {
        self.connections
            .iter()
            .enumerate()
            .filter(move |(_, connection)| connection.targets.intersect(instances).is_some())
    }
}

/// Whether a start region, or one that the requirement reads, ties instances together.
pub fn ties(model: &Model, dfa: &Dfa) -> bool {
    let atoms = Atoms::of(model);
    let read = dfa.region_indices(&model.regions).into_iter().flatten();
    let used = read.chain(model.spec.starts.iter().map(|start| start.region));
    used.flat_map(|region| atoms.regions[region].atoms()).any(|atom| matches!(atoms.list[atom], Atom::Tie(_)))
}
