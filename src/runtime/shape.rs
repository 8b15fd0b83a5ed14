//! Where each instance's states, inputs and mode sit in the flat lists.

use super::laws::Reach;
use crate::model::{Model, Subsystem};

#[derive(Clone, Debug)]
pub struct Shape {
    pub families: Vec<Block>,
    pub states: usize,
    /// What the controller is given: an instance's sensors if it has any, and else its states.
    pub readings: usize,
    pub inputs: usize,
    pub instances: usize,
}

/// One family: its sizes per instance, and its first position in each flat list.
#[derive(Clone, Debug)]
pub struct Block {
    pub count: usize,
    pub states: usize,
    pub sensed: bool,
    pub readings: usize,
    pub inputs: usize,
    pub modes: usize,
    pub first_state: usize,
    pub first_reading: usize,
    pub first_input: usize,
    pub first_instance: usize,
}

impl Shape {
    pub fn new(model: &Model) -> Self {
        let mut shape = Self { families: Vec::new(), states: 0, readings: 0, inputs: 0, instances: 0 };
        for family in &model.families {
            let subsystem = &model.subsystems[family.subsystem];
            let sensed = !subsystem.sensors.is_empty();
            let block = Block {
                count: family.count as usize,
                states: subsystem.states.len(),
                sensed,
                readings: if sensed { subsystem.sensors.len() } else { subsystem.states.len() },
                inputs: subsystem.inputs.len(),
                modes: subsystem.modes.len(),
                first_state: shape.states,
                first_reading: shape.readings,
                first_input: shape.inputs,
                first_instance: shape.instances,
            };
            shape.states += block.count * block.states;
            shape.readings += block.count * block.readings;
            shape.inputs += block.count * block.inputs;
            shape.instances += block.count;
            shape.families.push(block);
        }
        shape
    }

    /// The family and the position in it of every instance, in flat order.
    pub fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        self.families.iter().enumerate().flat_map(|(f, block)| (0..block.count).map(move |row| (f, row)))
    }

    /// The family of each instance whose readings one evaluation of a law takes.
    pub fn families_of(&self, reach: &Reach) -> impl Iterator<Item = usize> {
        let all = if *reach == Reach::Whole { self.instances } else { 0 };
        reach.family().into_iter().chain(self.members().take(all).map(|(family, _)| family))
    }

    /// Whether the controller must be told any mode. It never learns that of an instance with sensors.
    pub fn has_modes(&self) -> bool {
        self.families.iter().any(|block| block.modes > 1 && !block.sensed)
    }

    pub fn has_sensors(&self) -> bool {
        self.families.iter().any(|block| block.sensed)
    }

    pub fn reading_names(subsystem: &Subsystem) -> impl Iterator<Item = &str> {
        let states =
            subsystem.states.iter().filter(|_| subsystem.sensors.is_empty()).map(|state| &state.name);
        states.chain(subsystem.sensors.iter().map(|sensor| &sensor.name)).map(String::as_str)
    }

    /// `room[3].T`, `hall.T`, or `T` in a model without a network.
    pub fn qualified(model: &Model, family: usize, row: usize, name: &str) -> String {
        let family = &model.families[family];
        match (family.indexed, family.name.as_str()) {
            (true, prefix) => format!("{prefix}[{}].{name}", family.first + row as i64),
            (false, "") => name.to_owned(),
            (false, prefix) => format!("{prefix}.{name}"),
        }
    }
}
