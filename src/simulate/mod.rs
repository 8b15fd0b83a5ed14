//! Monte Carlo on the closed loop. It evaluates the model's own expressions and shares no code with
//! the generator that the proof uses, so it is a cross-check of the whole compiler.

mod adversary;
mod batch;
mod check;
mod estimate;
mod events;
mod faces;
mod failure;
mod flow;
mod interval;
mod noise;
mod plant;
mod resolution;
mod route;
mod runner;
mod scenario;
mod schedule;
mod settings;
mod starts;
mod step_size;
mod stop;
mod summary;
mod system;
#[cfg(test)]
mod tests;
mod trace;
mod watch;

pub(crate) use estimate::{Effort, simulate};
pub use estimate::{Estimate, Simulation, SimulationOptions};
pub(crate) use trace::{Sample, Trace};

type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// A stream that depends on the seed and on what it is for, never on the thread that draws from it.
fn stream(seed: u64, purpose: &[usize]) -> Random {
    use rand::{Rng, SeedableRng};
    let mix = |mut random: Random, &part: &usize| Random::seed_from_u64(random.next_u64() ^ part as u64);
    purpose.iter().fold(Random::seed_from_u64(seed), mix)
}
