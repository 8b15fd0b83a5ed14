//! Chooses the disturbances.

use super::scenario::{Adversary, Scenario};
use super::system::System;
use crate::runtime::Memory;

pub fn disturb(system: &System, scenarios: &[Scenario], memory: &mut Memory) {
    let System { plants, columns, programs, .. } = system;
    programs.effects.run(memory);
    let mut chosen = Vec::new();
    for (plant, columns) in plants.iter().zip(columns) {
        for (disturbance, &slot) in plant.disturbances.iter().zip(&columns.disturbances) {
            let mut values = memory[slot].to_vec();
            for (lane, scenario) in scenarios.iter().enumerate() {
                for (row, at) in (lane..values.len()).step_by(memory.lanes).enumerate() {
                    let outward = |(k, quantity): (usize, usize)| {
                        let offset = memory[columns.states[k]][at] - scenario.centre[quantity][row];
                        memory[disturbance.effect[k]][at] * offset / system.width(quantity).powi(2)
                    };
                    let push = || plant.states.clone().enumerate().map(outward).sum::<f64>();
                    let upper = match scenario.adversary {
                        Adversary::Outward => push() >= 0.0,
                        Adversary::Inward => push() < 0.0,
                        Adversary::Held(ends) => ends >> (chosen.len() % 64) & 1 == 1,
                    };
                    values[at] = disturbance.ends[usize::from(upper)].at(row);
                }
            }
            chosen.push((slot, values));
        }
    }
    chosen.iter().for_each(|(slot, values)| memory[*slot].copy_from_slice(values));
}
