//! The model and its controller in floating point, for running them. The checker uses none of this.

mod controller;
mod hoist;
mod labels;
mod laws;
mod lower;
mod monitor;
mod regions;
mod scalar;
mod shape;
mod tape;
#[cfg(test)]
pub mod tests;
mod trig;

pub use controller::{Controller, StepError};
pub use hoist::{depends_on_instance, hoist};
pub use labels::{Labeller, Labels};
pub use laws::{Horner, Laws, Reach, Rule, Table};
pub use lower::{Builder, Columns};
pub use monitor::{Monitor, Signal, Status};
pub use regions::{Gauge, Regions, Test};
pub use scalar::{PerInstance, evaluate, evaluate_with, nearest, with_arguments};
pub use shape::{Block, Shape};
pub use tape::{Memory, Program, Slot, Storage};
