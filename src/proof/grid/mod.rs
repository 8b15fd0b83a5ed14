//! Checks a proof by a barrier that is constant on each cell of a grid, in discrete time.
//!
//! The proof is only the grid. The checker works out the least such barrier, backward from the horizon.
//! `docs/events.md` states the theorem.

mod bins;
mod cells;
mod step;

use super::derive::{merged, validate_schedule};
use super::rejection::{Cause, Rejection, require};
use super::tube::certificate::Numbers;
use crate::controller::{Law, Schedule};
use crate::exact::{Interval, Rational};
use crate::model::Trigger;
use crate::tasks::{Problem, Task, Value, Zone};
use cells::Grid;
use serde::{Deserialize, Serialize};
use step::Step;

/// Probabilities, and values as shares of that of failure, are multiples of one over this, rounded up.
const ONE: u64 = 1 << 60;
/// The most numbers that a check may add up, and that it may hold.
const MAX_WORK: u64 = 1 << 36;
const MAX_VALUES: usize = 1 << 26;
/// What a tick costs on any grid.
const TICK_WORK: u64 = 20_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GridProof {
    /// Per state, the planes between its cells, in order. Beyond the outer ones the proof gives up.
    pub lines: Vec<Numbers>,
    /// Into how many equal parts the support of each draw is cut.
    pub bins: usize,
    /// Each unbounded draw is cut where a probability of at most e to the minus this is left.
    pub tail: u32,
}

/// The time between ticks, if nothing happens but ticks of one period, for a finite time.
pub fn period(problem: &Problem) -> Option<&Rational> {
    let (plant, period) = (&problem.plant, problem.periods().next()?);
    let mut triggers = plant.modes.iter().flat_map(|mode| &mode.transitions).map(|each| &each.trigger);
    let only_ticks = triggers.all(|trigger| matches!(trigger, Trigger::Period(own) if own == period))
        && plant.modes.iter().all(|mode| !mode.flows());
    let is_plain = problem.timers.is_empty() && problem.supplies.is_empty() && plant.sensors.is_empty();
    let holds_inputs = problem.sample.is_some() && !plant.inputs.is_empty();
    (only_ticks && is_plain && !holds_inputs && problem.horizon.is_some()).then_some(period)
}

fn share(value: &Rational) -> u64 {
    u64::try_from((value.max(&Rational::ZERO) * Rational::from(ONE)).ceil()).unwrap_or(u64::MAX)
}

/// Per start, a proved bound on the expected final value under `laws`; and the work that it took.
pub fn check(
    problem: &Problem,
    laws: &[Schedule],
    proof: &GridProof,
) -> Result<(Vec<Rational>, u64), Rejection> {
    let unsupported =
        "a grid covers only ticks of one period up to a finite horizon, without `sample` or deadlines";
    let period = period(problem).ok_or_else(|| Cause::Unsupported.because(unsupported))?;
    require(laws.len() == problem.tasks.len(), "the controller needs laws for each task")?;
    laws.iter().try_for_each(|schedule| validate_schedule(problem, schedule))?;
    let grid = Grid::new(&proof.lines, problem.plant.states.len())?;
    let (tasks, modes) = (problem.tasks.len(), problem.plant.modes.len());
    Cause::Limit.unless(tasks * modes <= MAX_VALUES / grid.size, "the grid has too many cells")?;
    let mut recursion = Recursion {
        bins: bins::all(&problem.plant, proof)?,
        values: vec![vec![vec![ONE; grid.size]; modes]; tasks],
        steps: Vec::new(),
        work: 0,
        problem,
        laws,
        period,
        grid,
    };
    let mut order: Vec<usize> = (0..tasks).collect();
    order.sort_by_key(|&task| std::cmp::Reverse(&problem.tasks[task].span));
    for peers in order.chunk_by(|&a, &b| problem.tasks[a].span == problem.tasks[b].span) {
        recursion.through(peers, &problem.tasks[peers[0]].span)?;
    }
    let mut bounds = Vec::new();
    for start in &problem.starts {
        let zones = recursion.marked(&start.zones)?;
        let each = problem.plant.initial_modes.iter().flat_map(|&mode| recursion.on(&zones, mode));
        bounds.push(Rational::from(each.max().unwrap_or(0)) / Rational::from(ONE) * &problem.failure);
    }
    Ok((bounds, recursion.work))
}

/// Zones, each with the cells that it may meet.
type Marked<'a> = Vec<(&'a Zone, Vec<usize>)>;

struct Recursion<'a> {
    problem: &'a Problem,
    laws: &'a [Schedule],
    period: &'a Rational,
    grid: Grid,
    bins: Vec<bins::Bins>,
    /// Per task, mode and cell, the barrier at the earliest time that the recursion has come to.
    values: Vec<Vec<Vec<u64>>>,
    /// By mode and law, those that the present tick needs.
    steps: Vec<(usize, &'a Law, Step)>,
    work: u64,
}

impl<'a> Recursion<'a> {
    fn marked(&self, zones: &'a [Zone]) -> Result<Marked<'a>, Rejection> {
        let is_bounded =
            |zone: &Zone| !matches!(&zone.value, Value::Constant(value) if *value > self.problem.failure);
        Cause::Unsupported.unless(zones.iter().all(is_bounded), "a value is above that of failure")?;
        Ok(zones.iter().map(|zone| (zone, self.grid.meeting(&zone.cell))).collect())
    }

    /// Per cell, the largest value of the zones that meet it.
    fn on(&self, zones: &Marked, mode: usize) -> Vec<u64> {
        let mut largest = vec![0; self.grid.size];
        for (zone, cells) in zones {
            let (constant, barrier) = match &zone.value {
                Value::Constant(value) => (share(&(value / &self.problem.failure)), None),
                Value::Task(task) => (0, Some(&self.values[*task][mode])),
            };
            for &cell in cells {
                largest[cell] = largest[cell].max(barrier.map_or(constant, |values| values[cell]));
            }
        }
        largest
    }

    /// Per mode and cell, the value of the borders that a path can be on without a tick.
    fn floors(&self, task: &'a Task) -> Result<Vec<Vec<u64>>, Rejection> {
        let floor = |mode: usize| {
            let mut zones = self.marked(&task.borders)?;
            zones.retain(|(zone, _)| !zone.spared_modes.contains(&mode));
            let is_final = zones.iter().all(|(zone, _)| matches!(zone.value, Value::Constant(_)));
            Cause::Unsupported.unless(is_final, "on a grid, only a tick leads from task to task")?;
            Ok(self.on(&zones, mode))
        };
        (0..self.problem.plant.modes.len()).map(floor).collect()
    }

    /// From the end of a span back to its beginning, for the tasks that have it.
    fn through(&mut self, peers: &[usize], span: &Interval) -> Result<(), Rejection> {
        let (problem, modes) = (self.problem, self.problem.plant.modes.len());
        let (mut landings, mut floors, mut next) = (Vec::new(), Vec::new(), Vec::new());
        for task in peers.iter().map(|&task| &problem.tasks[task]) {
            landings.push(self.marked(&task.landings)?);
            floors.push(self.floors(task)?);
            let endings = self.marked(&task.endings)?;
            next.push((0..modes).map(|mode| self.on(&endings, mode)).collect::<Vec<_>>());
        }
        let mut time = Rational::from((&span.hi / self.period).floor()) * self.period;
        loop {
            for ((&task, mut values), floors) in peers.iter().zip(next).zip(&floors) {
                let pairs = values.iter_mut().flatten().zip(floors.iter().flatten());
                pairs.for_each(|(value, floor)| *value = (*value).max(*floor));
                self.values[task] = values;
            }
            if time <= span.lo {
                return Ok(());
            }
            // A tick applies the stage that was in force just before it.
            let laws = |task: usize| {
                let schedule = &self.laws[task];
                &schedule
                    .iter()
                    .find(|stage| stage.until >= time)
                    .unwrap_or(&schedule[schedule.len() - 1])
                    .modes
            };
            let laws: Vec<&'a Vec<Law>> = peers.iter().map(|&task| laws(task)).collect();
            self.steps.retain(|(mode, law, _)| laws.iter().any(|laws| laws[*mode] == **law));
            next = Vec::new();
            for ((&task, landings), laws) in peers.iter().zip(&landings).zip(laws) {
                let before = (0..modes).map(|mode| self.before_tick(task, landings, mode, &laws[mode]));
                next.push(before.collect::<Result<_, _>>()?);
            }
            time -= self.period;
        }
    }

    fn before_tick(
        &mut self,
        task: usize,
        landings: &Marked,
        mode: usize,
        law: &'a Law,
    ) -> Result<Vec<u64>, Rejection> {
        let plant = &self.problem.plant;
        let tick = merged(plant, mode, &Vec::from_iter(0..plant.modes[mode].transitions.len()));
        let target = tick.mode.unwrap_or(mode);
        self.work += TICK_WORK + 16 * self.grid.size as u64;
        Cause::Limit.unless(self.work <= MAX_WORK, "the grid takes too long to check")?;
        if tick.next.iter().all(Option::is_none) {
            return Ok(self.values[task][target].clone());
        }
        require(!landings.is_empty(), "a task with events has no landing zone")?;
        let known = self.steps.iter().position(|(own, known, _)| *own == mode && *known == law);
        if known.is_none() {
            let room = MAX_VALUES - self.steps.iter().map(|(.., step)| step.size).sum::<usize>();
            let step = Step::new(plant, &tick, law, (&self.grid, &self.bins), room)?;
            self.work += step.setup;
            self.steps.push((mode, law, step));
        }
        let step = &self.steps[known.unwrap_or(self.steps.len() - 1)].2;
        self.work = self.work.saturating_add(step.work);
        Cause::Limit.unless(self.work <= MAX_WORK, "the grid takes too long to check")?;
        Ok(step.means(&self.on(landings, target)))
    }
}
