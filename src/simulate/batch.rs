//! Integrates a batch of paths together.

use super::scenario::{Adversary, Scenario};
use super::step_size::Scheme;
use super::system::{Event, System};
use super::trace::{Sample, Trace};
use super::watch::{Watch, rarely};
use super::{Random, faces, normal};
use crate::runtime::Memory;
use rand::RngExt;
use rand_distr::Exp1;

/// Over how many steps the noise of a gauge that is not a state is averaged.
const NOISE_MEMORY: usize = 16;

pub struct Batch<'a> {
    system: &'a System<'a>,
    scenarios: &'a [Scenario<'a>],
    scheme: &'a Scheme,
    random: Random,
    memory: Memory,
    watch: Watch<'a>,
    /// Per gauge: its value before the step, its change, and the variance of that change.
    before: Vec<Vec<f64>>,
    change: Vec<Vec<f64>>,
    variance: Vec<Vec<f64>>,
    first_drift: Vec<Vec<f64>>,
    /// Per family, the integrated rate that is left until each instance's next event.
    clocks: Vec<Vec<f64>>,
    normals: Vec<f64>,
    held: Vec<faces::Held>,
    steps: usize,
}

/// Which paths to keep, and every how many steps.
#[derive(Clone, Copy)]
pub struct Recording {
    pub paths: usize,
    pub stride: usize,
}

impl<'a> Batch<'a> {
    /// One path for each scenario.
    pub fn new(
        system: &'a System,
        scenarios: &'a [Scenario],
        scheme: &'a Scheme,
        mut random: Random,
    ) -> Self {
        let lanes = system.lanes();
        let mut memory = system.storage.allocate(lanes);
        for (lane, scenario) in scenarios.iter().cycle().take(lanes).enumerate() {
            for (f, (columns, plant)) in system.columns.iter().zip(&system.plants).enumerate() {
                for (&slot, values) in columns.states.iter().zip(&scenario.point[plant.gauges.clone()]) {
                    memory[slot]
                        .iter_mut()
                        .skip(lane)
                        .step_by(lanes)
                        .zip(values)
                        .for_each(|(x, &value)| *x = value);
                }
                let modes = memory[columns.mode].iter_mut().skip(lane).step_by(lanes);
                modes.for_each(|mode| *mode = scenario.modes[f] as f64);
                for (&slot, disturbance) in columns.disturbances.iter().zip(&plant.disturbances) {
                    let values = memory[slot].iter_mut().skip(lane).step_by(lanes).enumerate();
                    values.for_each(|(row, value)| *value = disturbance.ends[0].at(row));
                }
            }
        }
        let zeros: Vec<Vec<f64>> = system.labeller.rows.iter().map(|rows| vec![0.0; rows * lanes]).collect();
        let clocks = system.columns.iter().map(|columns| memory[columns.mode].len());
        Self {
            clocks: clocks.map(|length| (0..length).map(|_| random.sample(Exp1)).collect()).collect(),
            watch: Watch::new(system, lanes, scenarios.len()),
            before: zeros.clone(),
            change: zeros.clone(),
            first_drift: zeros.clone(),
            variance: zeros,
            normals: Vec::new(),
            held: Vec::new(),
            steps: 0,
            system,
            scenarios,
            scheme,
            random,
            memory,
        }
    }

    /// Whether each path met the requirement, and the recorded paths.
    pub fn run(mut self, recording: Recording) -> Result<(Vec<bool>, Vec<Trace>), String> {
        let mut traces = vec![Trace::default(); recording.paths.min(self.scenarios.len())];
        self.system.labeller.program.run(&mut self.memory);
        for (k, epoch) in self.system.epochs.iter().enumerate() {
            self.watch.enter(k, &self.memory);
            let steps = ((epoch.end - epoch.start) / self.scheme.step * (1.0 - 1e-12)).ceil() as usize;
            let dt = (epoch.end - epoch.start) / steps as f64;
            for step in 0..steps {
                let t = epoch.start + step as f64 * dt;
                self.record(&mut traces, t, self.steps.is_multiple_of(recording.stride));
                if self.watch.is_over() {
                    break;
                }
                self.step(t, dt).map_err(|cause| format!("{cause}, at t = {t:.4}"))?;
            }
        }
        self.record(&mut traces, self.system.horizon(), true);
        let verdicts = self.watch.lanes[..self.scenarios.len()].iter().map(|lane| lane.verdict == Some(true));
        Ok((verdicts.collect(), traces))
    }

    fn record(&mut self, traces: &mut [Trace], t: f64, due: bool) {
        let mut steered = false;
        for (lane, trace) in traces.iter_mut().enumerate().filter(|(_, trace)| trace.met.is_none()) {
            trace.met = self.watch.lanes[lane].verdict;
            if due || trace.met.is_some() {
                if !std::mem::replace(&mut steered, true) {
                    self.steer(t);
                }
                let state = self.watch.lanes[lane].status.state;
                trace.samples.push(Sample::take(self.system, &self.memory, lane, t, state));
            }
        }
    }

    fn step(&mut self, t: f64, dt: f64) -> Result<(), String> {
        let labeller = &self.system.labeller;
        self.disturb();
        if self.fire_events(dt) {
            labeller.program.run(&mut self.memory);
            self.watch.jumped(&self.memory);
        }
        for (before, &slot) in self.before.iter_mut().zip(&labeller.slots) {
            before.copy_from_slice(&self.memory[slot]);
        }
        self.steer(t + dt / 2.0);
        self.system.flow.run(&mut self.memory);
        self.draw_changes(dt);
        if self.scheme.corrected {
            self.correct(t, dt);
        }
        self.advance();
        self.hold_at_faces(t, dt);
        labeller.program.run(&mut self.memory);
        self.steps += 1;
        self.measure_noise();
        self.watch.moved(&self.before, &self.variance, &self.held, &self.memory, &mut self.random)
    }

    fn hold_at_faces(&mut self, t: f64, dt: f64) {
        faces::repay(self.system, &mut self.memory, &self.held);
        let approaches =
            faces::project(self.system, &mut self.memory, &self.watch.lanes, &self.before, &self.variance);
        if !approaches.is_empty() {
            self.steer(t + dt / 2.0);
            self.system.flow.run(&mut self.memory);
        }
        self.held = faces::release(self.system, &mut self.memory, &approaches, dt);
    }

    fn steer(&mut self, t: f64) {
        if self.system.laws.shape.inputs > 0 {
            // A lane that is over may follow any policy, and the first live one costs nothing more.
            let live = self.watch.lanes.iter().find(|lane| lane.verdict.is_none());
            let policy = |lane: &super::watch::Lane| lane.verdict.and(live).unwrap_or(lane).status.policy;
            let policies: Vec<_> = self.watch.lanes.iter().map(policy).collect();
            self.system.laws.apply(&mut self.memory, &self.system.columns, t, &policies);
        }
    }

    fn disturb(&mut self) {
        let System { plants, columns, focus, effects, .. } = self.system;
        effects.run(&mut self.memory);
        let all = plants.iter().zip(columns).flat_map(|(plant, columns)| {
            plant
                .disturbances
                .iter()
                .zip(&columns.disturbances)
                .map(move |(d, &slot)| (plant, columns, d, slot))
        });
        for (number, (plant, columns, disturbance, slot)) in all.enumerate() {
            for (lane, scenario) in self.scenarios.iter().enumerate() {
                for (row, at) in (lane..self.memory[slot].len()).step_by(self.memory.lanes).enumerate() {
                    let outward = |(k, gauge): (usize, usize)| {
                        let offset = self.memory[columns.states[k]][at] - scenario.centre[gauge][row];
                        self.memory[disturbance.effect[k]][at] * offset
                            / (focus[gauge].1 - focus[gauge].0).powi(2)
                    };
                    let push = || plant.gauges.clone().enumerate().map(outward).sum::<f64>();
                    let upper = match scenario.adversary {
                        Adversary::Outward => push() >= 0.0,
                        Adversary::Inward => push() < 0.0,
                        Adversary::Held(ends) => ends >> (number % 64) & 1 == 1,
                    };
                    self.memory[slot][at] = disturbance.ends[usize::from(upper)].at(row);
                }
            }
        }
    }

    /// Runs down the clocks and applies the jumps and switches that are due. True if a state jumped.
    fn fire_events(&mut self, dt: f64) -> bool {
        self.system.events.run(&mut self.memory);
        // Rates and shifts may read other instances, so nothing is written until all are known.
        let (mut writes, mut jumped, mut due) = (Vec::new(), false, Vec::new());
        let families = self.system.plants.iter().zip(&self.system.columns).zip(&mut self.clocks);
        for ((plant, columns), clocks) in
            families.filter(|((plant, _), _)| plant.events.iter().any(|events| !events.is_empty()))
        {
            let (memory, hazard) = (&self.memory, &self.memory[plant.hazard]);
            clocks.iter_mut().zip(hazard).for_each(|(clock, rate)| *clock -= rate * dt);
            rarely([clocks], |[clock]| clock < 0.0, |at| due.push(at));
            for at in due.drain(..) {
                clocks[at] += self.random.sample::<f64, _>(Exp1);
                let mut pick = self.random.random::<f64>() * hazard[at];
                let chosen = plant.events[memory[columns.mode][at] as usize].iter().find(|(rate, _)| {
                    pick -= memory[*rate][at];
                    pick < 0.0
                });
                match chosen {
                    Some((_, Event::Switch(mode))) => writes.push((columns.mode, at, *mode as f64)),
                    Some((_, Event::Jump(shifts))) => {
                        let landing = |(&x, &shift)| (x, at, memory[x][at] + memory[shift][at]);
                        writes.extend(columns.states.iter().zip(shifts).map(landing));
                        jumped = true;
                    }
                    None => {}
                }
            }
        }
        writes.into_iter().for_each(|(slot, at, value)| self.memory[slot][at] = value);
        jumped
    }

    /// The Euler–Maruyama increment of each state, and its variance.
    fn draw_changes(&mut self, dt: f64) {
        let root = dt.sqrt();
        for plant in &self.system.plants {
            // The first noise on a state starts its sums, which saves a pass over the arrays.
            let mut started = vec![false; plant.drift.len()];
            for moved in plant.noise.iter().filter(|moved| !moved.is_empty()) {
                normal::draw(&mut self.normals, self.change[plant.gauges.start].len(), &mut self.random);
                for &(state, coefficient) in moved {
                    let gauge = plant.gauges.start + state;
                    let sums = self.change[gauge].iter_mut().zip(&mut self.variance[gauge]);
                    let terms = sums
                        .zip(self.memory[coefficient].iter().map(|sigma| sigma * root).zip(&self.normals));
                    if std::mem::replace(&mut started[state], true) {
                        for ((change, variance), (spread, z)) in terms {
                            (*change, *variance) = (*change + spread * z, *variance + spread * spread);
                        }
                    } else {
                        for (((change, variance), (spread, z)), f) in
                            terms.zip(&self.memory[plant.drift[state]])
                        {
                            (*change, *variance) = (f * dt + spread * z, spread * spread);
                        }
                    }
                }
            }
            for (state, gauge) in plant.gauges.clone().enumerate().filter(|(state, _)| !started[*state]) {
                let drift = &self.memory[plant.drift[state]];
                self.change[gauge].iter_mut().zip(drift).for_each(|(change, f)| *change = f * dt);
            }
        }
    }

    fn advance(&mut self) {
        for gauge in 0..self.system.focus.len() {
            let states = self.memory[self.system.labeller.slots[gauge]].iter_mut();
            for (x, (before, change)) in states.zip(self.before[gauge].iter().zip(&self.change[gauge])) {
                *x = before + change;
            }
        }
    }

    /// Heun's rule: the drift becomes the mean of those at the two ends. The noise stays Itô's.
    fn correct(&mut self, t: f64, dt: f64) {
        // A drift's array may be a state's own, so it is read before any state moves.
        for plant in &self.system.plants {
            for (gauge, &drift) in plant.gauges.clone().zip(&plant.drift) {
                self.first_drift[gauge].copy_from_slice(&self.memory[drift]);
            }
        }
        self.advance();
        for gauge in 0..self.system.focus.len() {
            // The model need not be defined outside its domain.
            let rows = self.memory[self.system.labeller.slots[gauge]].chunks_mut(self.watch.lanes.len());
            for (row, states) in rows.enumerate() {
                let (lo, hi) = self.system.domain(gauge, row);
                states.iter_mut().for_each(|x| *x = x.max(lo).min(hi));
            }
        }
        self.steer(t + dt / 2.0);
        self.system.flow.run(&mut self.memory);
        for plant in &self.system.plants {
            for (gauge, &drift) in plant.gauges.clone().zip(&plant.drift) {
                let drifts = self.first_drift[gauge].iter().zip(&self.memory[drift]);
                for (change, (first, second)) in self.change[gauge].iter_mut().zip(drifts) {
                    *change += (second - first) * (dt / 2.0);
                }
            }
        }
    }

    /// Estimates the other gauges' noise from how their changes differ, which cancels the drift.
    fn measure_noise(&mut self) {
        let weight = if self.steps > 1 { 1.0 / (self.steps - 1).min(NOISE_MEMORY) as f64 } else { 0.0 };
        for (gauge, &slot) in self.system.labeller.slots.iter().enumerate().skip(self.system.focus.len()) {
            let changes =
                self.memory[slot].iter().zip(&self.before[gauge]).map(|(after, before)| after - before);
            for ((variance, last), change) in
                self.variance[gauge].iter_mut().zip(&mut self.change[gauge]).zip(changes)
            {
                *variance += weight * ((change - *last).powi(2) / 2.0 - *variance);
                *last = change;
            }
        }
    }
}
