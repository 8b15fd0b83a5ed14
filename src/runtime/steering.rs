//! Evaluates the laws on a batch of paths.

use super::laws::{Bounds, Laws, Output, Reach, Rule};
use super::lower::{Builder, Columns};
use super::tape::{Memory, Slot};
use crate::float::{Table, vectorised};

/// The laws, bound to the arrays that they read and write.
#[derive(Clone, Debug)]
pub struct Steering {
    pub laws: Laws,
    columns: Vec<Columns>,
    time: Slot,
    /// Per rule.
    ports: Vec<Ports>,
}

/// An array from this row on.
type Port = (Slot, usize);

#[derive(Clone, Debug, Default)]
struct Ports {
    /// The rule runs on this many rows of each port at once.
    rows: usize,
    readings: Vec<Port>,
    memory: Vec<Port>,
    inputs: Vec<Port>,
    /// Per input, its family and its position there.
    bounds: Vec<(usize, usize)>,
    states: Vec<Port>,
    /// The digits of the joint mode, the highest first, each with its base.
    modes: Vec<(Port, usize)>,
}

impl Steering {
    pub fn new(laws: Laws, builder: &mut Builder) -> Self {
        let shape = &laws.shape;
        let mut arrays = |family| (0..laws.memory(family)).map(|_| builder.array(family)).collect::<Vec<_>>();
        let (shared, own) =
            (arrays(None), (0..shape.families.len()).map(Some).map(arrays).collect::<Vec<_>>());
        let bind = |rule: &Rule| {
            let (members, rows, memory, first): (Vec<_>, _, _, _) = match &rule.reach {
                Reach::Whole => (shape.members().collect(), 1, &shared, 0),
                Reach::Each { family, rows } => {
                    (vec![(*family, rows.start)], rows.len(), &own[*family], rows.start)
                }
            };
            let memory = memory[..rule.memory].iter().map(|&slot| (slot, first)).collect();
            let mut ports = Ports { rows, memory, ..Ports::default() };
            for (f, row) in members {
                let (columns, block, port) = (&builder.columns[f], &shape.families[f], |&slot| (slot, row));
                ports.readings.extend(columns.readings.iter().map(port));
                ports.states.extend(columns.states.iter().map(port));
                ports.inputs.extend(columns.inputs.iter().map(port));
                ports.bounds.extend((0..block.inputs).map(|k| (f, k)));
                ports.modes.extend((block.modes > 1).then_some(((columns.mode, row), block.modes)));
            }
            ports
        };
        let ports = laws.rules.iter().map(bind).collect();
        Self { laws, columns: builder.columns.clone(), time: builder.time, ports }
    }

    /// Sets every input, given the policy in charge of each lane. `t` picks the stage, for all lanes.
    pub fn steer(&self, memory: &mut Memory, t: f64, policies: &[Option<usize>]) {
        for (columns, bounds) in self.columns.iter().zip(&self.laws.bounds) {
            for (&slot, bounds) in columns.inputs.iter().zip(bounds) {
                bounds.rest.spread(&mut memory[slot], policies.len());
            }
        }
        self.compute(Output::Inputs, memory, t, policies);
    }

    /// Sets what the policies give of one output, and leaves the rest.
    pub fn compute(&self, output: Output, memory: &mut Memory, t: f64, policies: &[Option<usize>]) {
        let lanes = memory.lanes;
        for (number, (rule, ports)) in self.laws.rules.iter().zip(&self.ports).enumerate() {
            let applies =
                |policy: &Option<usize>| policy.is_some_and(|k| self.laws.policies[k].contains(&number));
            let (active, stage) = (policies.iter().map(applies).collect::<Vec<_>>(), rule.stage(t));
            let length = ports.rows * lanes;
            if !active.contains(&true) || stage.outputs(output) == 0 {
                continue;
            }
            let times = memory[self.time].repeat(if rule.reads_time { ports.rows } else { 0 });
            let array = |&(slot, row): &Port| &memory[slot][row * lanes..][..length];
            let mut variables: Vec<&[f64]> = ports.readings.iter().map(array).collect();
            variables.push(&times);
            variables.extend(ports.memory.iter().chain(&ports.inputs).map(array));
            let tables = stage.tables(output);
            let mut modes = Vec::new();
            if tables.iter().any(|table| *table != tables[0]) {
                modes.resize(length, 0.0);
                for (port, base) in &ports.modes {
                    modes
                        .iter_mut()
                        .zip(array(port))
                        .for_each(|(mode, digit)| *mode = *mode * *base as f64 + digit);
                }
            }
            let mut values = vec![0.0; stage.outputs(output) * length];
            for (k, values) in values.chunks_mut(length).enumerate() {
                evaluate(tables, k, &variables, &modes, values);
            }

            let targets = match output {
                Output::Estimate => &ports.states,
                Output::Inputs => &ports.inputs,
                Output::Memory => &ports.memory,
            };
            for (k, (values, &(slot, row))) in values.chunks_mut(length).zip(targets).enumerate() {
                if output == Output::Inputs {
                    let (family, input) = ports.bounds[k];
                    limit(values, &self.laws.bounds[family][input], row, lanes);
                }
                let out = &mut memory[slot][row * lanes..][..length];
                if active.contains(&false) {
                    for (out, values) in out.chunks_exact_mut(lanes).zip(values.chunks_exact(lanes)) {
                        let chosen = out.iter_mut().zip(values).zip(&active);
                        chosen.for_each(|((out, &value), &active)| *out = if active { value } else { *out });
                    }
                } else {
                    out.copy_from_slice(values);
                }
            }
        }
    }
}

/// `modes` is empty if every mode has the same table.
fn evaluate(tables: &[Table], output: usize, variables: &[&[f64]], modes: &[f64], out: &mut [f64]) {
    let is_plain = |table: &Table| matches!(table, Table::Inputs(_));
    if !tables.iter().all(is_plain) || tables.len() > out.len() {
        for (at, out) in out.iter_mut().enumerate() {
            let table = &tables[modes.get(at).map_or(0, |&mode| mode as usize).min(tables.len() - 1)];
            [*out] = table.leaf(|k| variables[k][at])[output].at(&|k| [variables[k][at]]);
        }
        return;
    }
    tables[0].leaf(|_| 0.0)[output].fill(out, variables);
    // Each mode overwrites those from itself on, so a run of equal laws is evaluated once.
    for (mode, pair) in (1..).zip(tables.windows(2)).filter(|(_, pair)| pair[0] != pair[1]) {
        let mut values = vec![0.0; out.len()];
        pair[1].leaf(|_| 0.0)[output].fill(&mut values, variables);
        for ((out, value), &own) in out.iter_mut().zip(values).zip(modes) {
            *out = if own >= f64::from(mode) { value } else { *out };
        }
    }
}

/// NaN gives the lower end, so an input is within its limits whatever happens.
fn limit(values: &mut [f64], bounds: &Bounds, first_row: usize, lanes: usize) {
    let is_uniform = bounds.lo.uniform().is_some() && bounds.hi.uniform().is_some();
    let width = if is_uniform { values.len() } else { lanes };
    for (row, values) in (first_row..).zip(values.chunks_mut(width)) {
        let (lo, hi) = (bounds.lo.at(row), bounds.hi.at(row));
        let clamp = |value: &mut f64| {
            let raised = if *value > lo { *value } else { lo };
            *value = if raised < hi { raised } else { hi };
        };
        vectorised(
            #[inline(always)]
            || values.iter_mut().for_each(clamp),
        );
    }
}
