//! One step of the controller, on a batch of runs. The library and the simulator both call this.

use super::design::{FloatDesign, Stepping};
use super::fault::Fault;
use super::labels::{Labeller, Labels};
use super::laws::Output;
use super::lower::{Builder, Columns};
use super::monitor::{Monitor, Status};
use super::steering::Steering;
use super::tape::{Memory, Slot, Storage};
use crate::model::Model;

#[derive(Debug)]
pub struct Feedback {
    pub monitor: Monitor,
    pub steering: Steering,
    pub stepping: Stepping,
    /// The caller writes the readings and the modes. The states are the controller's estimates.
    pub columns: Vec<Columns>,
    watches_domain: bool,
    labeller: Labeller,
    labels: Labels,
    time: Slot,
    storage: Storage,
}

/// What the controller remembers of each run in a batch.
#[derive(Clone, Debug)]
pub struct Runs {
    pub memory: Memory,
    pub statuses: Vec<Status>,
    pub verdicts: Vec<Option<bool>>,
    labels: Labels,
    /// The first phase that the monitor has not read.
    unread: usize,
}

impl Feedback {
    pub fn new(model: &Model, design: FloatDesign) -> Result<Self, Fault> {
        let FloatDesign { monitor, regions, laws, stepping, watches_domain } = design;
        let mut builder = Builder::new(model)?;
        let labeller = Labeller::new(model, regions, &mut builder)?;
        Ok(Self {
            steering: Steering::new(laws, &mut builder),
            labels: labeller.labels(model),
            columns: builder.columns.clone(),
            time: builder.time,
            storage: builder.finish(),
            monitor,
            stepping,
            watches_domain,
            labeller,
        })
    }

    pub fn start(&self, lanes: usize) -> Runs {
        Runs {
            memory: self.storage.allocate(lanes),
            statuses: vec![self.monitor.start(); lanes],
            verdicts: vec![None; lanes],
            labels: self.labels.clone(),
            unread: self.monitor.phase(0.0),
        }
    }

    pub fn step(&self, runs: &mut Runs, t: f64) {
        let (Self { monitor, labeller, steering, .. }, memory) = (self, &mut runs.memory);
        memory[self.time].fill(t);
        let observers: Vec<_> =
            runs.statuses.iter().map(|status| status.policy.or(monitor.fallback())).collect();
        steering.compute(Output::Estimate, memory, t, &observers);
        labeller.program.run(memory);

        let read = |runs: &mut Runs, t: f64| {
            // A step may pass the end of a window, and the monitor must see that instant as well.
            let now = monitor.phase(t);
            for (lane, (status, verdict)) in runs.statuses.iter_mut().zip(&mut runs.verdicts).enumerate() {
                labeller.load(&mut runs.labels, &runs.memory, lane);
                if verdict.is_none() && self.watches_domain && labeller.is_outside_domain(&runs.labels) {
                    *verdict = Some(false);
                }
                for phase in runs.unread.min(now)..=now {
                    monitor.read(status, phase, t, |region| labeller.holds(&runs.labels, region));
                    *verdict = verdict.or(monitor.decided[phase][status.state]);
                }
                status.policy = status.policy.or(verdict.and(monitor.fallback()));
            }
            runs.unread = now + 1;
        };
        read(runs, t);
        if let Stepping::Discrete(period) = self.stepping {
            // The state stays as it is until the next step.
            let later = t + period.length() / 2.0;
            runs.memory[self.time].fill(later);
            labeller.program.run(&mut runs.memory);
            read(runs, later);
            runs.memory[self.time].fill(t);
        }

        let policies: Vec<_> = runs.statuses.iter().map(|status| status.policy).collect();
        steering.steer(&mut runs.memory, t, &policies);
        steering.compute(Output::Memory, &mut runs.memory, t, &policies);
    }
}
