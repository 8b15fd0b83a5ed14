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
mod starts;
mod steps;
#[cfg(test)]
mod tests;
mod totals;
mod view;
mod wiring;

pub use acceptance::States;
pub use atoms::{Atom, Count, Test};
pub use coupling::Port;
pub use flatten::flatten;
pub use handover::Handovers;
pub use instances::Instances;
pub use knowledge::Known;
pub use obstacle::Obstacle;
pub use origin::Origin;
pub use plan::*;
pub use reduce::{Collective, Reduction, Subproblem};
pub use steps::MAX_CLASSES;
pub use totals::Total;
pub use view::{Coordinates, View};
pub use wiring::{Connection, has_members, in_indices};

use crate::logic::{Dfa, Timeline};
use crate::model::{Model, Subsystem};
use atoms::Atoms;
use class_sets::{Ambient, ClassSets};
use std::collections::BTreeSet;

/// A model, with what every plan for it needs to know.
pub struct Network<'a> {
    pub view: &'a View,
    /// That of the view.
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
    /// Per start region, what its ties and the clocks rule out.
    ruled_out: Vec<Vec<Count>>,
}

impl<'a> Network<'a> {
    pub fn new(view: &'a View, dfa: &'a Dfa) -> Result<Self, Obstacle> {
        let model = &view.model;
        let (atoms, connections) = (Atoms::of(model), wiring::connections(view));
        let regions = dfa.region_indices(&model.regions);
        let relevant = regions.iter().flatten().flat_map(|&region| atoms.regions[region].atoms()).collect();
        let ambients = class_sets::ambients(model, &connections)?;
        let timeline = Timeline::new(dfa, model.spec.horizon.as_ref());
        let network = Self {
            view,
            model,
            dfa,
            atoms,
            relevant,
            connections,
            regions,
            timeline,
            ambients,
            ruled_out: Vec::new(),
        };
        Ok(Self {
            ruled_out: model.spec.starts.iter().map(|start| network.ruled_out_by(start.region)).collect(),
            ..network
        })
    }

    /// The runs on which regions are judged one at a time.
    pub fn pieces(&self) -> impl Iterator<Item = Instances> + Clone {
        let pieces = self.view.pieces.unwrap_or(1).max(1);
        self.families().flat_map(move |all| {
            let length = all.count().div_ceil(pieces);
            let piece = move |start: i64| Instances {
                start,
                end: start.saturating_add_unsigned(length).min(all.end),
                ..all
            };
            (all.start..all.end).step_by(length as usize).map(piece)
        })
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
