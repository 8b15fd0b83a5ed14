//! Which regions a state is in.

use super::fault::Fault;
use super::hoist::hoist;
use super::lower::Builder;
use super::regions::{Regions, Test};
use super::scalar::PerInstance;
use super::tape::{Memory, Program, Slot};
use crate::model::Model;

#[derive(Clone, Debug)]
pub struct Labeller {
    pub regions: Regions,
    /// How many of the quantities are states.
    pub states: usize,
    /// Computes every quantity.
    pub program: Program,
    /// Per quantity.
    pub slots: Vec<Slot>,
    /// Per quantity, how many values it has.
    pub rows: Vec<usize>,
    /// Per quantity and mark.
    pub marks: Vec<Vec<PerInstance>>,
    /// Per count, whether it holds another.
    nested: Vec<bool>,
}

/// The quantities' values on one path, and how many instances meet each count.
#[derive(Clone, Debug)]
pub struct Labels {
    pub levels: Vec<Vec<f64>>,
    tallies: Vec<u64>,
    sizes: Vec<usize>,
}

impl Labeller {
    pub fn new(model: &Model, regions: Regions, builder: &mut Builder) -> Result<Self, Fault> {
        let (mut slots, mut rows, mut marks) = (Vec::new(), Vec::new(), Vec::new());
        for quantity in &regions.quantities {
            let family = quantity.family.map(|f| &model.families[f]);
            slots.push(builder.expression(&quantity.value, quantity.family)?);
            rows.push(family.map_or(1, |family| family.count as usize));
            marks.push(quantity.marks.iter().map(|mark| PerInstance::new(&hoist(mark), family)).collect());
        }
        let nested = regions.counts.iter().map(|count| holds_count(&count.each)).collect();
        Ok(Self {
            states: regions.states().count(),
            regions,
            program: builder.program(),
            slots,
            rows,
            marks,
            nested,
        })
    }

    pub fn labels(&self, model: &Model) -> Labels {
        let counts = &self.regions.counts;
        Labels {
            levels: self.rows.iter().map(|&rows| vec![0.0; rows]).collect(),
            tallies: vec![0; counts.len()],
            sizes: counts.iter().map(|count| model.families[count.family].count as usize).collect(),
        }
    }

    /// Takes one lane of the quantities that [`Self::program`] last computed.
    pub fn load(&self, labels: &mut Labels, memory: &Memory, lane: usize) {
        self.load_with(labels, |quantity, row| memory[self.slots[quantity]][row * memory.lanes + lane]);
    }

    pub fn load_with(&self, labels: &mut Labels, value: impl Fn(usize, usize) -> f64) {
        for (quantity, levels) in labels.levels.iter_mut().enumerate() {
            levels.iter_mut().enumerate().for_each(|(row, level)| *level = value(quantity, row));
        }
        (0..labels.tallies.len()).for_each(|count| self.recount(labels, count));
    }

    /// Changes one value, at a cost that does not grow with the family.
    pub fn set(&self, labels: &mut Labels, quantity: usize, row: usize, value: f64) {
        let family = self.regions.quantities[quantity].family;
        let counts = self.regions.counts.iter().enumerate();
        let affected = counts.filter(|(k, count)| Some(count.family) == family && !self.nested[*k]);
        for (k, count) in affected.clone() {
            labels.tallies[k] -= u64::from(self.passes(labels, &count.each, row));
        }
        labels.levels[quantity][row] = value;
        for (k, count) in affected {
            labels.tallies[k] += u64::from(self.passes(labels, &count.each, row));
        }
        (0..self.nested.len()).filter(|&k| self.nested[k]).for_each(|k| self.recount(labels, k));
    }

    pub fn holds(&self, labels: &Labels, region: usize) -> bool {
        self.passes(labels, &self.regions.tests[region], 0)
    }

    pub fn is_outside_domain(&self, labels: &Labels) -> bool {
        let mut states = labels.levels.iter().zip(&self.marks).take(self.states);
        states.any(|(levels, ends)| {
            levels.iter().enumerate().any(|(row, &level)| level < ends[0].at(row) || level > ends[1].at(row))
        })
    }

    fn recount(&self, labels: &mut Labels, count: usize) {
        let each = &self.regions.counts[count].each;
        labels.tallies[count] =
            (0..labels.sizes[count]).filter(|&row| self.passes(labels, each, row)).count() as u64;
    }

    /// `own` is the instance that is being counted.
    pub fn passes(&self, labels: &Labels, test: &Test, own: usize) -> bool {
        match *test {
            Test::Compare { quantity, mark, row, above, strict } => {
                let row = row.unwrap_or(own);
                let (level, mark) = (labels.levels[quantity][row], self.marks[quantity][mark].at(row));
                let (high, low) = if above { (level, mark) } else { (mark, level) };
                if strict { high > low } else { high >= low }
            }
            Test::And(ref parts) => parts.iter().all(|part| self.passes(labels, part, own)),
            Test::Or(ref parts) => parts.iter().any(|part| self.passes(labels, part, own)),
            Test::Count(count) => labels.tallies[count] >= self.regions.counts[count].at_least,
        }
    }
}

fn holds_count(test: &Test) -> bool {
    match test {
        Test::Compare { .. } => false,
        Test::And(parts) | Test::Or(parts) => parts.iter().any(holds_count),
        Test::Count(_) => true,
    }
}
