//! Takes a batch of paths from instant to instant. Between two, each path goes at its own pace.

use super::events::Events;
use super::failure::Failure;
use super::flow::Step;
use super::plant::Cause;
use super::resolution::Resolution;
use super::scenario::Scenario;
use super::schedule::Instant;
use super::settings::{EXTRA_STEPS, FEW_INSTANCES, RESTART_SHARE, SHORTEST_SHARE};
use super::step_size::Scheme;
use super::system::{Control, System};
use super::trace::{Recorder, Recording, Sample, Trace};
use super::watch::{Firing, Watch};
use super::{Random, adversary, stop};
use crate::runtime::{Memory, Runs};

pub struct Batch<'a> {
    system: &'a System<'a>,
    scenarios: &'a [Scenario<'a>],
    scheme: &'a Scheme,
    random: Random,
    memory: Memory,
    watch: Watch<'a>,
    events: Events<'a>,
    step: Step,
    resolution: Option<Resolution<'a>>,
    /// The sampled controller's side.
    runs: Option<Runs>,
    recorder: Recorder,
    /// A time inside the current span between instants, which picks the laws' stage.
    stage_time: f64,
    /// Per lane, the longest that its next step may be.
    limits: Vec<f64>,
    steps_left: f64,
    outcome: Outcome,
}

#[derive(Default)]
pub struct Outcome {
    /// Per path.
    pub met: Vec<bool>,
    pub traces: Vec<Trace>,
    /// How many paths ended because guards piled up.
    pub piled_up: u64,
    /// A time at which even the shortest step was too long.
    pub unresolved: Option<f64>,
}

impl<'a> Batch<'a> {
    /// One path for each scenario.
    pub fn new(
        system: &'a System,
        scenarios: &'a [Scenario],
        scheme: &'a Scheme,
        recording: Recording,
        mut random: Random,
    ) -> Self {
        let lanes = system.lanes();
        let mut memory = system.storage.allocate(lanes);
        for (lane, scenario) in scenarios.iter().cycle().take(lanes).enumerate() {
            for (f, (columns, plant)) in system.columns.iter().zip(&system.plants).enumerate() {
                for (&slot, values) in columns.states.iter().zip(&scenario.point[plant.states.clone()]) {
                    memory[slot]
                        .iter_mut()
                        .skip(lane)
                        .step_by(lanes)
                        .zip(values)
                        .for_each(|(x, &value)| *x = value);
                }
                let modes = memory[columns.mode].iter_mut().skip(lane).step_by(lanes);
                modes.for_each(|mode| *mode = scenario.modes[f] as f64);
            }
        }
        for (columns, plant) in system.columns.iter().zip(&system.plants) {
            for (&slot, disturbance) in columns.disturbances.iter().zip(&plant.disturbances) {
                disturbance.ends[0].spread(&mut memory[slot], lanes);
            }
        }
        system.labeller.program.run(&mut memory);
        system.programs.rates.run(&mut memory);
        Self {
            watch: Watch::new(system, lanes, scenarios.len()),
            events: Events::new(system, lanes, &mut random),
            step: Step::new(system, lanes),
            resolution: scheme.adaptive.then(|| Resolution::new(system, &memory)),
            runs: if let Control::Sampled(feedback) = &system.control {
                Some(feedback.start(lanes))
            } else {
                None
            },
            recorder: Recorder::new(recording, scenarios.len()),
            stage_time: 0.0,
            limits: vec![f64::INFINITY; lanes],
            steps_left: EXTRA_STEPS.0 + EXTRA_STEPS.1 * scheme.steps(system),
            outcome: Outcome::default(),
            system,
            scenarios,
            scheme,
            random,
            memory,
        }
    }

    pub fn run(mut self) -> Result<Outcome, Failure> {
        let (schedule, mut now) = (&self.system.schedule, 0.0);
        for instant in schedule.instants() {
            if instant.t > now {
                self.stage_time = f64::midpoint(now, instant.t);
                if self.watch.epoch.is_multiple_of(2) {
                    self.watch.epoch += 1;
                    self.land_all()?;
                }
                self.flow(now, instant.t)?;
            }
            self.arrive(&instant)?;
            now = instant.t;
            if self.watch.lanes.iter().all(|lane| lane.verdict.is_some()) {
                break;
            }
        }
        self.record(f64::INFINITY);
        let met = self.watch.lanes[..self.scenarios.len()].iter().map(|lane| lane.verdict == Some(true));
        Ok(Outcome { met: met.collect(), traces: self.recorder.traces, ..self.outcome })
    }

    fn land_all(&mut self) -> Result<(), Failure> {
        (0..self.memory.lanes).try_for_each(|lane| self.watch.land(lane, &self.memory))
    }

    /// The controller runs first. The label before the transitions counts as that of the span before.
    fn arrive(&mut self, instant: &Instant) -> Result<(), Failure> {
        if instant.samples {
            self.sample(instant.t);
        }
        let mut due = std::mem::take(&mut self.watch.due);
        if instant.due.contains(&true) {
            self.events.tick(&instant.due, &self.memory, &mut due);
        }
        let is_cut = instant.t == self.system.schedule.epochs[self.watch.epoch].end;
        self.watch.epoch = self.watch.epoch.next_multiple_of(if is_cut { 2 } else { 1 });
        let mut unread = vec![is_cut; self.memory.lanes];
        due.iter().for_each(|firing| unread[firing.at % self.memory.lanes] = false);
        (0..unread.len())
            .filter(|&lane| unread[lane])
            .try_for_each(|lane| self.watch.land(lane, &self.memory))?;
        self.watch.due.append(&mut due);
        self.fire(f64::INFINITY)
    }

    fn sample(&mut self, t: f64) {
        let (System { control: Control::Sampled(feedback), plants, columns, .. }, Some(runs)) =
            (self.system, &mut self.runs)
        else {
            return;
        };
        if self.system.shape.has_sensors() {
            adversary::disturb(self.system, self.scenarios, &mut self.memory);
            for family in (0..plants.len()).filter(|&family| !plants[family].sensors.is_empty()) {
                let length = self.memory[columns[family].mode].len();
                (0..length).for_each(|at| self.events.draw(family, at, &mut self.memory, &mut self.random));
            }
            self.system.programs.sensors.run(&mut self.memory);
        }
        for ((plant, columns), own) in plants.iter().zip(columns).zip(&feedback.columns) {
            let sources = if plant.sensors.is_empty() { &columns.states } else { &plant.sensors };
            let mode = plant.sensors.is_empty().then_some((&own.mode, &columns.mode));
            for (&to, &from) in own.readings.iter().zip(sources).chain(mode) {
                runs.memory[to].copy_from_slice(&self.memory[from]);
            }
        }
        feedback.step(runs, t);
        for (columns, own) in columns.iter().zip(&feedback.columns) {
            for (&to, &from) in columns.inputs.iter().zip(&own.inputs) {
                self.memory[to].copy_from_slice(&runs.memory[from]);
            }
        }
    }

    /// Sets the inputs from the states, unless they are held.
    fn steering(&self) -> impl Fn(&mut Memory) + use<'a> {
        let (system, t, lanes) = (self.system, self.stage_time, &self.watch.lanes);
        // A lane that is over may follow any policy, and the first live one costs nothing more.
        let live = lanes.iter().find(|lane| lane.verdict.is_none());
        let policies: Vec<_> =
            lanes.iter().map(|lane| lane.verdict.and(live).unwrap_or(lane).status.policy).collect();
        move |memory| {
            if let Control::Continuous(steering) = &system.control
                && system.shape.inputs > 0
            {
                steering.steer(memory, t, &policies);
            }
        }
    }

    fn flow(&mut self, start: f64, end: f64) -> Result<(), Failure> {
        if !self.system.flows {
            self.record(end);
            self.watch.wait(end, &self.memory);
            self.memory[self.system.time].fill(end);
            return Ok(());
        }
        let planned = (end - start) / ((end - start) / self.scheme.step * (1.0 - 1e-12)).ceil().max(1.0);
        loop {
            let behind =
                |&lane: &usize| self.watch.is_live(lane) && self.memory[self.system.time][lane] < end;
            let Some(lane) = (0..self.memory.lanes).find(behind) else { return Ok(()) };
            self.steps_left -= 1.0;
            if self.steps_left < 0.0 {
                return Err(Failure::Stalled(self.memory[self.system.time][lane]));
            }
            self.record(end);
            self.advance(planned, end)?;
            self.fire(end)?;
        }
    }

    fn advance(&mut self, planned: f64, end: f64) -> Result<(), Failure> {
        let (system, steer) = (self.system, self.steering());
        steer(&mut self.memory);
        adversary::disturb(system, self.scenarios, &mut self.memory);
        self.step.begin(system, &mut self.memory);
        self.choose_lengths(planned, end);
        self.step.advance(system, self.scheme.corrected, &mut self.memory, &mut self.random, steer);
        let stopped = self.watch.moved(&self.step, &self.memory, &mut self.random)?;
        if !stopped.is_empty() {
            stop::rewind(system, &mut self.step, &mut self.memory, &stopped);
            stopped.iter().for_each(|(lane, _)| self.recorder.hasten(*lane));
            self.record(end);
        }
        self.events.run_down(&self.step, &mut self.memory, &mut self.random, &mut self.watch.due);
        Ok(())
    }

    fn choose_lengths(&mut self, planned: f64, end: f64) {
        let (lanes, shortest) = (0..self.memory.lanes, planned * SHORTEST_SHARE);
        let left = |lane: usize| if self.watch.is_live(lane) { end - self.step.start[lane] } else { 0.0 };
        let left: Vec<f64> = lanes.clone().map(left).collect();
        let mut lengths: Vec<f64> =
            lanes.clone().map(|lane| self.limits[lane].clamp(shortest, planned).min(left[lane])).collect();
        if let Some(resolution) = &mut self.resolution {
            let tried = lengths.clone();
            if !resolution.shorten(&self.step, &self.memory, &mut lengths, shortest) {
                self.outcome.unresolved.get_or_insert(self.stage_time);
            }
            lanes
                .clone()
                .filter(|&lane| lengths[lane] < tried[lane])
                .for_each(|lane| self.limits[lane] = lengths[lane]);
        }
        let locates = self.system.shape.instances <= FEW_INSTANCES
            && self.system.plants.iter().any(|plant| plant.hazard.is_some());
        for lane in lanes {
            let length = if locates {
                lengths[lane].min(self.events.time_to_next(lane, &self.memory))
            } else {
                lengths[lane]
            };
            let start = self.step.start[lane];
            // The steps of a span need not add up to it exactly.
            let is_last = self.watch.is_live(lane) && left[lane] <= length + shortest;
            self.step.set_length(
                lane,
                if is_last { left[lane] } else { length },
                if is_last { end } else { start + length },
            );
            self.limits[lane] = 2.0 * self.limits[lane].max(shortest);
        }
    }

    /// Fires what is due, and the guards that follow. A guard at `end` waits, to fire with that instant's ticks.
    fn fire(&mut self, end: f64) -> Result<(), Failure> {
        let (system, lanes) = (self.system, self.memory.lanes);
        while !self.watch.due.is_empty() {
            let all = std::mem::take(&mut self.watch.due)
                .into_iter()
                .filter(|firing| self.watch.is_live(firing.at % lanes));
            let (mut due, waiting): (Vec<Firing>, _) = all.partition(|firing| {
                self.memory[system.time][firing.at % lanes] < end || !self.is_guard(firing)
            });
            self.watch.due = waiting;
            if system.has_guards {
                due.sort();
                due.dedup();
                self.note_guards(&due);
                due.retain(|firing| self.watch.is_live(firing.at % lanes));
            }
            if due.is_empty() {
                break;
            }
            if system.maps_read_choices {
                self.steering()(&mut self.memory);
                adversary::disturb(system, self.scenarios, &mut self.memory);
            }
            self.events.fire(&due, &mut self.memory, &mut self.random);
            let mut touched = vec![false; lanes];
            due.iter().for_each(|firing| touched[firing.at % lanes] = true);
            self.watch.due.retain(|waiting| !touched[waiting.at % lanes]);
            self.watch.jumped(&self.memory, touched)?;
        }
        Ok(())
    }

    fn is_guard(&self, firing: &Firing) -> bool {
        let mode = self.memory[self.system.columns[firing.family].mode][firing.at] as usize;
        matches!(
            self.system.plants[firing.family].transitions[mode][firing.transition].cause,
            Cause::Guard(_)
        )
    }

    fn note_guards(&mut self, due: &[Firing]) {
        let mut guards: Vec<Firing> = due.iter().copied().filter(|firing| self.is_guard(firing)).collect();
        guards.dedup_by_key(|firing| (firing.family, firing.at));
        for firing in guards {
            let lane = firing.at % self.memory.lanes;
            self.recorder.hasten(lane);
            match self.events.note_guard(firing, self.memory[self.system.time][lane]) {
                Some(gap) if gap > 0.0 => self.limits[lane] = self.limits[lane].min(RESTART_SHARE * gap),
                None if self.watch.is_live(lane) => {
                    self.watch.end(lane, &self.memory);
                    self.outcome.piled_up += 1;
                }
                _ => {}
            }
        }
    }

    /// A path that waits at `end` is recorded after that instant.
    fn record(&mut self, end: f64) {
        let lanes = self.recorder.due(&self.memory[self.system.time], &self.watch.lanes, end);
        if !lanes.is_empty() {
            self.steering()(&mut self.memory);
        }
        for lane in lanes {
            let own = &self.watch.lanes[lane];
            let sample = Sample::take(self.system, &self.memory, self.runs.as_ref(), lane, own.status.state);
            self.recorder.push(lane, sample, own.verdict);
        }
    }
}
