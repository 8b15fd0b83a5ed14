//! Follows each path's labels and guards between the steps of the integrator.
//!
//! Each quantity of each instance is fenced in by the nearest marks that matter. Between two steps it is
//! taken to be a Brownian bridge, whose extremes have a known law, or with little noise a parabola. Only
//! when it reaches a fence are the crossings put in order and shown to the monitor and the guards.

use super::Random;
use super::faces::is_held;
use super::failure::Failure;
use super::flow::Step;
use super::route::Route;
use super::system::System;
use crate::float::vectorised;
use crate::model::OnExit;
use crate::runtime::{Labels, Memory, Status};
use rand::RngExt;
use rand_distr::Exp1;

/// A bridge reaches a fence with chance exp(−2ab/variance). Past this ab/variance, that is 1e-7.
pub const REACH: f64 = 8.0;
const CHUNK: usize = 32;

#[derive(Clone)]
pub struct Lane {
    pub status: Status,
    /// Whether the requirement was met, once that is known.
    pub verdict: Option<bool>,
}

/// A transition of one instance on one path. `at` is its place in the family's arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Firing {
    pub family: usize,
    pub at: usize,
    /// Among those of the instance's mode.
    pub transition: usize,
}

/// A quantity that reached a fence during a step.
struct Excursion {
    lane: usize,
    quantity: usize,
    row: usize,
    route: Route,
}

#[derive(Clone, Copy)]
pub struct Crossing {
    /// How far through the step.
    pub when: f64,
    /// Orders crossings at one time.
    rank: usize,
    pub quantity: usize,
    pub row: usize,
    pub mark: f64,
    /// The mark, or on a departure the next float.
    level: f64,
}

pub struct Watch<'a> {
    system: &'a System<'a>,
    pub lanes: Vec<Lane>,
    /// The guards that hold and have not fired yet.
    pub due: Vec<Firing>,
    pub epoch: usize,
    /// Per quantity, its lower and its upper fences.
    fences: Vec<[Vec<f64>; 2]>,
    labels: Labels,
}

/// Calls `found` where `test` holds. It rarely does, and testing a chunk at once is vectorised.
#[inline(always)]
pub fn rarely<const N: usize>(
    arrays: [&[f64]; N],
    test: impl Fn([f64; N]) -> bool,
    mut found: impl FnMut(usize),
) {
    let chunks = arrays.map(|array| array.as_chunks::<CHUNK>().0);
    let mut search =
        |range: std::ops::Range<usize>| range.filter(|&at| test(arrays.map(|a| a[at]))).for_each(&mut found);
    vectorised(
        #[inline(always)]
        || {
            for chunk in 0..arrays[0].len() / CHUNK {
                let parts: [&[f64; CHUNK]; N] = chunks.map(|chunks| &chunks[chunk]);
                if (0..CHUNK).fold(0, |any, at| any | u64::from(test(std::array::from_fn(|k| parts[k][at]))))
                    != 0
                {
                    search(chunk * CHUNK..(chunk + 1) * CHUNK);
                }
            }
        },
    );
    search(chunks[0].len() * CHUNK..arrays[0].len());
}

impl<'a> Watch<'a> {
    /// Lanes past `paths` carry nothing.
    pub fn new(system: &'a System<'a>, lanes: usize, paths: usize) -> Self {
        let lane = |k| Lane { status: system.monitor.start(), verdict: (k >= paths).then_some(false) };
        let open = |&rows: &usize| [f64::NEG_INFINITY, f64::INFINITY].map(|end| vec![end; rows * lanes]);
        Self {
            system,
            lanes: (0..lanes).map(lane).collect(),
            due: Vec::new(),
            epoch: 0,
            fences: system.labeller.rows.iter().map(open).collect(),
            labels: system.labeller.labels(system.model),
        }
    }

    pub fn is_live(&self, lane: usize) -> bool {
        self.lanes[lane].verdict.is_none()
    }

    /// After transitions, which pass over whatever lies between their ends. `touched` lanes had one.
    pub fn jumped(&mut self, memory: &Memory, mut touched: Vec<bool>) -> Result<(), Failure> {
        // Within the fences no label changes, but a new mode has other guards and an instant its own phase.
        if !self.system.has_guards && self.epoch % 2 == 1 {
            let had_one = std::mem::replace(&mut touched, vec![false; memory.lanes]);
            for (&slot, [lo, hi]) in self.system.labeller.slots.iter().zip(&self.fences) {
                let outside = |[value, lo, hi]: [f64; 3]| !((value > lo) & (value < hi));
                rarely([&memory[slot], lo, hi], outside, |at| {
                    touched[at % memory.lanes] = had_one[at % memory.lanes]
                });
            }
        }
        (0..touched.len()).filter(|&lane| touched[lane]).try_for_each(|lane| self.land(lane, memory))
    }

    /// Shows the monitor and the guards a path's label.
    pub fn land(&mut self, lane: usize, memory: &Memory) -> Result<(), Failure> {
        if !self.is_live(lane) {
            return Ok(());
        }
        let (System { labeller, shape, has_guards, .. }, t) = (self.system, memory[self.system.time][lane]);
        labeller.load(&mut self.labels, memory, lane);
        if self.labels.levels[..labeller.states].iter().flatten().any(|level| level.is_nan()) {
            return Err(Failure::NotANumber(t));
        }
        if labeller.is_outside_domain(&self.labels) {
            self.leave(lane, t);
        } else {
            self.read(lane, self.epoch, t);
            // An instant is decided by its last label, which comes after its guards.
            let is_provisional = self.epoch.is_multiple_of(2);
            if *has_guards
                && (is_provisional || self.is_live(lane))
                && self.find_guards(shape.members(), lane, memory)
            {
                self.lanes[lane].verdict = None;
            }
        }
        self.fence(lane, memory);
        Ok(())
    }

    /// Ends a path where it is, as if it had left the domain.
    pub fn end(&mut self, lane: usize, memory: &Memory) {
        self.system.labeller.load(&mut self.labels, memory, lane);
        self.leave(lane, memory[self.system.time][lane]);
        self.fence(lane, memory);
    }

    /// Lets the time pass until `end`, in a system that does not flow.
    pub fn wait(&mut self, end: f64, memory: &Memory) {
        for (lane, &t) in memory[self.system.time].iter().enumerate() {
            if self.is_live(lane) && self.system.monitor.next_expiry(&self.lanes[lane].status, t) <= end {
                self.system.labeller.load(&mut self.labels, memory, lane);
                self.expire(lane, self.epoch, t, end);
                self.fence(lane, memory);
            }
        }
    }

    /// After a step of the flow. Returns the lanes that a guard stopped, with the crossings that fired it.
    pub fn moved(
        &mut self,
        step: &Step,
        memory: &Memory,
        random: &mut Random,
    ) -> Result<Vec<(usize, Vec<Crossing>)>, Failure> {
        let (mut excursions, mut broken) = (Vec::new(), None);
        for (quantity, [lo, hi]) in self.fences.iter().enumerate() {
            let to = &memory[self.system.labeller.slots[quantity]];
            let near = |[from, to, variance, bulge, lo, hi]: [f64; 6]| {
                let reach = REACH * variance + bulge * bulge;
                !(((from - lo) * (to - lo) > reach) & ((hi - from) * (hi - to) > reach))
            };
            rarely(
                [&step.before[quantity], to, &step.variance[quantity], &step.bulge[quantity], lo, hi],
                near,
                |at| {
                    let (row, lane) = (at / memory.lanes, at % memory.lanes);
                    if step.length[lane] == 0.0 {
                        return;
                    }
                    if to[at].is_nan() && quantity < self.system.labeller.states {
                        broken = Some(step.start[lane]);
                    }
                    let route = self.route(step, (quantity, row, at), to[at], random);
                    let [from, rest @ ..] = route.turns();
                    if rest.iter().any(|&value| value != from)
                        && route.turns().iter().any(|&v| v <= lo[at] || v >= hi[at])
                    {
                        excursions.push(Excursion { lane, quantity, row, route });
                    }
                },
            );
        }
        if let Some(t) = broken {
            return Err(Failure::NotANumber(t));
        }
        excursions.sort_by_key(|excursion| excursion.lane);
        let (mut rest, mut stops) = (&excursions[..], Vec::new());
        for lane in 0..self.lanes.len() {
            let own;
            (own, rest) = rest.split_at(rest.iter().take_while(|excursion| excursion.lane == lane).count());
            let expires = || {
                self.system.monitor.next_expiry(&self.lanes[lane].status, step.start[lane]) <= step.end[lane]
            };
            if !own.is_empty()
                || !self.system.monitor.timers.is_empty() && step.length[lane] > 0.0 && expires()
            {
                stops.extend(self.replay(lane, own, step, memory).map(|crossings| (lane, crossings)));
                self.fence(lane, memory);
            }
        }
        Ok(stops)
    }

    fn route(
        &self,
        step: &Step,
        (quantity, row, at): (usize, usize, usize),
        to: f64,
        random: &mut Random,
    ) -> Route {
        let (from, variance, bulge) =
            (step.before[quantity][at], step.variance[quantity][at], step.bulge[quantity][at]);
        let (is_state, is_held) = (quantity < self.system.labeller.states, is_held(&step.held, quantity, at));
        let (least, most) = if is_state { self.system.domain(quantity, row) } else { (f64::MIN, f64::MAX) };
        if variance <= bulge * bulge {
            // A path that comes to rest on a face is no parabola.
            let arc = Route::Arc { from, to, bulge };
            let is_plausible = !is_held && (least..=most).contains(&arc.turns()[1]) || arc.turns()[1] == to;
            return if is_plausible { arc } else { Route::Arc { from, to, bulge: 0.0 } };
        }
        let [low, high] = [-1.0, 1.0].map(|side: f64| {
            let spread = (to - from).powi(2) + 2.0 * variance * random.sample::<f64, _>(Exp1);
            (from + to + side * spread.sqrt()) / 2.0
        });
        match (is_held, most - to < to - least) {
            (false, _) => Route::bridge(from, to, low, high),
            (true, true) => Route::bridge(from, to, low, high.min(most)),
            (true, false) => Route::bridge(from, to, low.max(least), high),
        }
    }

    /// Takes one lane through its step, crossing by crossing, as far as the first guard.
    fn replay(
        &mut self,
        lane: usize,
        excursions: &[Excursion],
        step: &Step,
        memory: &Memory,
    ) -> Option<Vec<Crossing>> {
        let labeller = &self.system.labeller;
        let (mut excursions, mut crossings) = (excursions.iter().peekable(), Vec::new());
        for (quantity, &slot) in labeller.slots.iter().enumerate() {
            for row in 0..labeller.rows[quantity] {
                let at = row * memory.lanes + lane;
                let chord = Route::Arc { from: step.before[quantity][at], to: memory[slot][at], bulge: 0.0 };
                let route =
                    excursions.next_if(|e| (e.quantity, e.row) == (quantity, row)).map_or(chord, |e| e.route);
                for mark in labeller.marks[quantity].iter().map(|mark| mark.at(row)) {
                    route.cross(mark, |when, rank, level| {
                        crossings.push(Crossing { when, rank, quantity, row, mark, level })
                    });
                }
            }
        }
        crossings.sort_by(|a, b| a.when.total_cmp(&b.when).then(a.rank.cmp(&b.rank)));
        labeller
            .load_with(&mut self.labels, |quantity, row| step.before[quantity][row * memory.lanes + lane]);
        let mut now = step.start[lane];
        for together in crossings.chunk_by(|a, b| (a.when, a.rank) == (b.when, b.rank)) {
            let t = step.start[lane] + together[0].when * step.length[lane];
            self.expire(lane, self.epoch, std::mem::replace(&mut now, t), t);
            if self.is_live(lane) && self.pass(lane, together, t, memory) {
                return Some(together.to_vec());
            }
        }
        self.expire(lane, self.epoch, now, step.end[lane]);
        None
    }

    /// Whether crossings at one time fire a guard. One that holds just past a mark fires on the mark.
    fn pass(&mut self, lane: usize, crossings: &[Crossing], t: f64, memory: &Memory) -> bool {
        let System { labeller, has_guards, .. } = self.system;
        crossings.iter().for_each(|c| labeller.set(&mut self.labels, c.quantity, c.row, c.level));
        let owners =
            crossings.iter().filter_map(|c| Some((labeller.regions.quantities[c.quantity].family?, c.row)));
        let is_departure = crossings[0].rank % 2 == 1;
        if *has_guards && is_departure && self.find_guards(owners.clone(), lane, memory) {
            return true;
        }
        let is_outside = |c: &Crossing| {
            c.quantity < labeller.states && {
                let (lo, hi) = self.system.domain(c.quantity, c.row);
                c.level < lo || c.level > hi
            }
        };
        if crossings.iter().any(is_outside) {
            crossings.iter().for_each(|c| labeller.set(&mut self.labels, c.quantity, c.row, c.mark));
            self.leave(lane, t);
            return false;
        }
        self.read(lane, self.epoch, t);
        *has_guards && !is_departure && self.is_live(lane) && self.find_guards(owners, lane, memory)
    }

    /// Whether any guard of these instances holds. Those that do become due.
    fn find_guards(
        &mut self,
        instances: impl Iterator<Item = (usize, usize)>,
        lane: usize,
        memory: &Memory,
    ) -> bool {
        let (System { labeller, plants, columns, .. }, earlier) = (self.system, self.due.len());
        for (family, row) in instances {
            let at = row * memory.lanes + lane;
            let guards = plants[family].guards(memory[columns[family].mode][at] as usize);
            let holding = guards.filter(|(_, test)| labeller.passes(&self.labels, test, row));
            self.due.extend(holding.map(|(transition, _)| Firing { family, at, transition }));
        }
        self.due.len() > earlier
    }

    fn read(&mut self, lane: usize, epoch: usize, t: f64) {
        let (System { monitor, labeller, schedule, .. }, lane) = (self.system, &mut self.lanes[lane]);
        let epoch = &schedule.epochs[epoch];
        monitor.read(&mut lane.status, epoch.phase, t, |region| labeller.holds(&self.labels, region));
        lane.verdict = epoch.decided[lane.status.state];
    }

    /// Reads the label again at each deadline in a stretch of time.
    fn expire(&mut self, lane: usize, epoch: usize, mut t: f64, end: f64) {
        while self.is_live(lane) {
            t = self.system.monitor.next_expiry(&self.lanes[lane].status, t);
            if t > end {
                break;
            }
            self.read(lane, epoch, t);
        }
    }

    /// The path has left the domain. If that stops it, it keeps its label to the horizon.
    fn leave(&mut self, lane: usize, t: f64) {
        if self.system.model.spec.on_exit == OnExit::Fail {
            self.lanes[lane].verdict = Some(false);
        }
        for (number, epoch) in self.system.schedule.epochs.iter().enumerate().skip(self.epoch) {
            if self.is_live(lane) {
                self.read(lane, number, epoch.start.max(t));
                self.expire(lane, number, epoch.start.max(t), epoch.end);
            }
        }
    }

    pub fn fence(&mut self, lane: usize, memory: &Memory) {
        let (labeller, Lane { status, verdict }) = (&self.system.labeller, &self.lanes[lane]);
        for (quantity, [lo, hi]) in self.fences.iter_mut().enumerate() {
            let watched =
                if verdict.is_some() { &[][..] } else { &self.system.watched[status.state][quantity] };
            for row in 0..labeller.rows[quantity] {
                let at = row * memory.lanes + lane;
                let value = memory[labeller.slots[quantity]][at];
                let marks = watched.iter().map(|&mark| labeller.marks[quantity][mark].at(row));
                lo[at] = marks.clone().filter(|&mark| mark <= value).fold(f64::NEG_INFINITY, f64::max);
                hi[at] = marks.filter(|&mark| mark >= value).fold(f64::INFINITY, f64::min);
            }
        }
    }
}
