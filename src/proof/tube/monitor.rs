//! The tasks that a path inside the tube can be in.

use super::clearance::Zone;
use super::dyadic::Dyadic;
use super::dynamics::Frame;
use super::range::End;
use crate::exact::Rational;
use crate::proof::obligation::Kind;
use crate::proof::rejection::{Cause, Rejection};
use crate::sets::Cell;
use crate::tasks::{self, Entry, Problem, Value};
use std::collections::BTreeSet;

pub struct Monitor<'a> {
    problem: &'a Problem,
    open: BTreeSet<usize>,
    /// The highest value on which such a path can have ended.
    pub worst: Rational,
}

fn may_meet(frames: &[Frame<Dyadic>], cell: &Cell) -> bool {
    let zone = Zone::new(cell);
    !frames.iter().all(|frame| zone.has_gap(frame, &mut |gap| gap.highest < Dyadic::ZERO))
}

impl<'a> Monitor<'a> {
    pub fn new(problem: &'a Problem, entry: &Entry) -> Self {
        let mut monitor = Self { problem, open: BTreeSet::new(), worst: Rational::ZERO };
        let tasks: Vec<_> = entry.zones.iter().filter_map(|zone| monitor.enter(zone)).collect();
        monitor.open.extend(tasks);
        monitor
    }

    pub fn is_decided(&self) -> bool {
        self.open.is_empty()
    }

    fn enter(&mut self, zone: &tasks::Zone) -> Option<usize> {
        match &zone.value {
            Value::Task(task) => return Some(*task),
            Value::Constant(value) => self.worst = (&self.worst).max(value).clone(),
        }
        None
    }

    /// Follows paths that stay in these frames up to a time, or for good, and gives the tasks that they
    /// can be in on the way. `updates` says that an event fires at that time.
    pub fn advance(
        &mut self,
        frames: &[Frame<Dyadic>],
        until: Option<&Rational>,
        updates: bool,
    ) -> Result<Vec<usize>, Rejection> {
        let mut pending: Vec<_> = std::mem::take(&mut self.open).into_iter().collect();
        let mut seen: BTreeSet<_> = pending.iter().copied().collect();
        let is_finite = self.problem.horizon.is_some();
        while let Some(index) = pending.pop() {
            let task = &self.problem.tasks[index];
            let is_timed = self.problem.timers.iter().any(|timer| timer.expiries.contains_key(&index));
            Cause::Unsupported.unless(!is_timed, "a deadline may start to run in it")?;
            let stays = task.stay.iter().any(|cell| may_meet(frames, cell));
            let ends = stays && is_finite && until.is_none_or(|until| task.span.hi <= *until);
            let ways = task.borders.iter().chain(&task.landings).map(|zone| (zone, Kind::Border));
            for (zone, kind) in ways.chain(task.endings.iter().filter(|_| ends).map(|zone| (zone, Kind::End)))
            {
                let is_news = match &zone.value {
                    Value::Task(next) => !seen.contains(next),
                    Value::Constant(value) => *value > self.worst,
                };
                if is_news && may_meet(frames, &zone.cell) {
                    pending.extend(self.enter(zone).filter(|&next| seen.insert(next)));
                    if self.worst >= self.problem.failure {
                        return Err(
                            Cause::Unproved(kind).because(format!("it does not rule out {}", zone.cause))
                        );
                    }
                }
            }
            if stays && until.is_some_and(|until| !ends || updates && task.span.hi == *until) {
                self.open.insert(index);
            }
        }
        Ok(seen.into_iter().collect())
    }
}
