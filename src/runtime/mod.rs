//! The model and its controller in floating point, for running them. The checker uses none of this.

mod controller;
mod design;
mod enclose;
mod fault;
mod feedback;
mod hoist;
mod labels;
mod laws;
mod lower;
mod monitor;
mod period;
mod precision;
mod regions;
mod scalar;
mod shape;
mod steering;
mod tape;
#[cfg(test)]
pub mod tests;
mod trig;

pub use controller::{Controller, MAX_READING, Outcome, SNAP, StepError, Timing};
pub use design::{FloatDesign, Stepping, has_flow, modes, periods};
pub use fault::Fault;
pub use feedback::{Feedback, Runs};
pub use hoist::{depends_on_instance, hoist};
pub use labels::{Labeller, Labels};
pub use laws::{Laws, Output, Reach, Rule, Stage};
pub use lower::{Builder, Columns};
pub use monitor::{Monitor, PUNCTUAL, Signal, Status};
pub use period::{Period, TIMING_MARGIN};
pub use regions::{Regions, Test, moves};
pub use scalar::{PerInstance, with_arguments};
pub use shape::{Block, Shape};
pub use steering::Steering;
pub use tape::{Memory, Program, Slot, Storage};

fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
