//! Follows each path's labels between the steps of the integrator.
//!
//! Each gauge of each instance is fenced in by the nearest marks that matter. Between two steps it is
//! taken to be a Brownian bridge, whose extremes have a known law. Only when one of those reaches a
//! fence are the crossings put in order and shown to the monitor, the instants on a border included.

use super::Random;
use super::faces::{Held, is_held};
use super::system::System;
use crate::model::OnExit;
use crate::runtime::{Labels, Memory, Status};
use rand::RngExt;
use rand_distr::Exp1;

/// A bridge reaches a fence with chance exp(−2ab/variance). Past this ab/variance, that is 1e-7.
pub const REACH: f64 = 8.0;
const CHUNK: usize = 32;

#[derive(Clone, Copy)]
pub struct Lane {
    pub status: Status,
    /// Whether the requirement was met, once that is known.
    pub verdict: Option<bool>,
}

/// A gauge that reached a fence during a step, and its least and greatest value in that step.
struct Excursion {
    lane: usize,
    gauge: usize,
    row: usize,
    low: f64,
    high: f64,
}

struct Crossing {
    /// How far through the step.
    when: f64,
    /// Orders crossings of one gauge at one time.
    rank: usize,
    gauge: usize,
    row: usize,
    level: f64,
}

pub struct Watch<'a> {
    system: &'a System<'a>,
    pub lanes: Vec<Lane>,
    /// Per gauge, its lower and its upper fences.
    fences: Vec<[Vec<f64>; 2]>,
    labels: Labels,
    pub epoch: usize,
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
    for chunk in 0..arrays[0].len() / CHUNK {
        let parts: [&[f64; CHUNK]; N] = chunks.map(|chunks| &chunks[chunk]);
        if (0..CHUNK).fold(0, |any, at| any | u64::from(test(std::array::from_fn(|k| parts[k][at])))) != 0 {
            search(chunk * CHUNK..(chunk + 1) * CHUNK);
        }
    }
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
            fences: system.labeller.rows.iter().map(open).collect(),
            labels: system.labeller.labels(system.model),
            epoch: 0,
        }
    }

    pub fn is_over(&self) -> bool {
        self.lanes.iter().all(|lane| lane.verdict.is_some())
    }

    /// Shows the monitor every path's label at the start of an epoch.
    pub fn enter(&mut self, epoch: usize, memory: &Memory) {
        self.epoch = epoch;
        (0..self.lanes.len()).for_each(|lane| self.land(lane, memory));
    }

    /// After jumps, which pass over whatever lies between their ends.
    pub fn jumped(&mut self, memory: &Memory) {
        let mut moved = vec![false; self.lanes.len()];
        for (&slot, [lo, hi]) in self.system.labeller.slots.iter().zip(&self.fences) {
            let outside = |[value, lo, hi]: [f64; 3]| (value <= lo) | (value >= hi);
            rarely([&memory[slot], lo, hi], outside, |at| moved[at % memory.lanes] = true);
        }
        (0..moved.len()).filter(|&lane| moved[lane]).for_each(|lane| self.land(lane, memory));
    }

    /// After a continuous step from the gauges `before`, whose noise had these variances. The states
    /// that are `held` did not leave the domain.
    pub fn moved(
        &mut self,
        before: &[Vec<f64>],
        variances: &[Vec<f64>],
        held: &[Held],
        memory: &Memory,
        random: &mut Random,
    ) -> Result<(), String> {
        let (mut excursions, mut broken) = (Vec::new(), false);
        for (gauge, [lo, hi]) in self.fences.iter().enumerate() {
            let (from, to, variance) =
                (&before[gauge], &memory[self.system.labeller.slots[gauge]], &variances[gauge]);
            let near = |[from, to, variance, lo, hi]: [f64; 5]| {
                !(((from - lo) * (to - lo) > REACH * variance) & ((hi - from) * (hi - to) > REACH * variance))
            };
            rarely([from, to, variance, lo, hi], near, |at| {
                let (row, lane, from, to) = (at / memory.lanes, at % memory.lanes, from[at], to[at]);
                let is_held = is_held(held, gauge, at);
                if self.lanes[lane].verdict.is_some() || is_held && from == to && variance[at] == 0.0 {
                    return;
                }
                broken |= to.is_nan() && self.system.labeller.regions.gauges[gauge].is_state();
                let [mut low, mut high] = [-1.0, 1.0].map(|side: f64| {
                    let spread = (to - from).powi(2) + 2.0 * variance[at] * random.sample::<f64, _>(Exp1);
                    (from + to + side * spread.sqrt()) / 2.0
                });
                if is_held {
                    let (least, most) = self.system.domain(gauge, row);
                    (low, high) =
                        if most - to < to - least { (low, high.min(most)) } else { (low.max(least), high) };
                }
                if low.min(to) <= lo[at] || high.max(to) >= hi[at] {
                    let low = if low <= lo[at] && variance[at] > 0.0 { low.min(from) } else { from }.min(to);
                    let high =
                        if high >= hi[at] && variance[at] > 0.0 { high.max(from) } else { from }.max(to);
                    excursions.push(Excursion { lane, gauge, row, low, high });
                }
            });
        }
        if broken {
            return Err("the dynamics gave a value that is not a number".to_owned());
        }
        excursions.sort_by_key(|excursion| excursion.lane);
        for excursions in excursions.chunk_by(|a, b| a.lane == b.lane) {
            self.replay(excursions, before, memory);
        }
        Ok(())
    }

    fn land(&mut self, lane: usize, memory: &Memory) {
        if self.lanes[lane].verdict.is_some() {
            return;
        }
        self.system.labeller.load(&mut self.labels, memory, lane);
        let mut levels = self.labels.levels.iter().enumerate();
        let left = levels
            .any(|(gauge, levels)| (0..levels.len()).any(|row| self.is_outside(gauge, row, levels[row])));
        if left {
            self.leave(lane);
        } else {
            self.read(lane, self.epoch);
        }
        self.fence(lane, memory);
    }

    fn is_outside(&self, gauge: usize, row: usize, level: f64) -> bool {
        self.system.labeller.regions.gauges[gauge].is_state() && {
            let (lo, hi) = self.system.domain(gauge, row);
            level < lo || level > hi
        }
    }

    fn read(&mut self, lane: usize, epoch: usize) {
        let (System { monitor, labeller, epochs, .. }, lane) = (self.system, &mut self.lanes[lane]);
        monitor.read(&mut lane.status, epochs[epoch].phase, |region| labeller.holds(&self.labels, region));
        lane.verdict = epochs[epoch].decided[lane.status.state];
    }

    /// The path has left the domain. If that stops it, it keeps its label to the horizon.
    fn leave(&mut self, lane: usize) {
        match self.system.model.spec.on_exit {
            OnExit::Fail => self.lanes[lane].verdict = Some(false),
            OnExit::Stop => (self.epoch..self.system.epochs.len()).for_each(|epoch| self.read(lane, epoch)),
        }
    }

    fn fence(&mut self, lane: usize, memory: &Memory) {
        let (labeller, Lane { status, verdict }) = (&self.system.labeller, self.lanes[lane]);
        for (gauge, [lo, hi]) in self.fences.iter_mut().enumerate() {
            let watched = if verdict.is_some() { &[][..] } else { &self.system.watched[status.state][gauge] };
            for row in 0..labeller.rows[gauge] {
                let at = row * memory.lanes + lane;
                let value = memory[labeller.slots[gauge]][at];
                let marks = watched.iter().map(|&mark| labeller.marks[gauge][mark].at(row));
                lo[at] = marks.clone().filter(|&mark| mark <= value).fold(f64::NEG_INFINITY, f64::max);
                hi[at] = marks.filter(|&mark| mark >= value).fold(f64::INFINITY, f64::min);
            }
        }
    }

    /// Takes one lane through its step, crossing by crossing.
    fn replay(&mut self, excursions: &[Excursion], before: &[Vec<f64>], memory: &Memory) {
        let (labeller, lane) = (&self.system.labeller, excursions[0].lane);
        let (mut excursions, mut crossings) = (excursions.iter().peekable(), Vec::new());
        for (gauge, &slot) in labeller.slots.iter().enumerate() {
            for row in 0..labeller.rows[gauge] {
                let at = row * memory.lanes + lane;
                let (from, to) = (before[gauge][at], memory[slot][at]);
                let route = match excursions.next_if(|e| (e.gauge, e.row) == (gauge, row)) {
                    Some(e) if from < to => [from, e.low, e.high, to],
                    Some(e) => [from, e.high, e.low, to],
                    None => [from, from, to, to],
                };
                for mark in &labeller.marks[gauge] {
                    cross(route, mark.at(row), |when, rank, level| {
                        crossings.push(Crossing { when, rank, gauge, row, level });
                    });
                }
            }
        }
        crossings.sort_by(|a, b| a.when.total_cmp(&b.when).then(a.rank.cmp(&b.rank)));
        labeller.load_with(&mut self.labels, |gauge, row| before[gauge][row * memory.lanes + lane]);
        for Crossing { gauge, row, level, .. } in crossings {
            if self.is_outside(gauge, row, level) {
                self.leave(lane);
            } else {
                labeller.set(&mut self.labels, gauge, row, level);
                self.read(lane, self.epoch);
            }
            if self.lanes[lane].verdict.is_some() {
                break;
            }
        }
        self.fence(lane, memory);
    }
}

/// Reports each time that a route, travelled at a steady speed, arrives at a mark or departs from it.
fn cross(route: [f64; 4], mark: f64, mut report: impl FnMut(f64, usize, f64)) {
    if route.iter().all(|&value| value < mark) || route.iter().all(|&value| value > mark) {
        return;
    }
    let length: f64 = route.windows(2).map(|leg| (leg[1] - leg[0]).abs()).sum();
    let mut travelled = 0.0;
    for (k, leg) in route.windows(2).enumerate() {
        let (from, to) = (leg[0], leg[1]);
        let when = (travelled + (mark - from).abs()) / length;
        if from.min(to) <= mark && mark <= from.max(to) {
            if from != mark {
                report(when, 2 * k, mark);
            }
            if to != mark {
                report(when, 2 * k + 1, if to > mark { mark.next_up() } else { mark.next_down() });
            }
        }
        travelled += (to - from).abs();
    }
}
