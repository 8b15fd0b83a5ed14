//! Ways through the tasks to the best outcome, and what a path must keep clear of on each leg.

use super::settings::ROUTES;
use crate::exact::Rational;
use crate::proof::tube::clearance::Zone;
use crate::proof::tube::plant_periods;
use crate::tasks::{self, Problem, Value};
use std::collections::VecDeque;

/// A bound on the partial routes that are looked at.
const MAX_DRAFTS: usize = 5000;

/// The stay in one task.
pub struct Leg {
    pub task: usize,
    /// Whether it ends with the task's span, and not by crossing a border.
    pub waits: bool,
    pub stay: Vec<Zone<f64>>,
    /// The borders or the endings by which it goes on.
    pub exits: Vec<Zone<f64>>,
    /// Borders that lead off the route, and those that do not.
    pub hazards: Vec<Zone<f64>>,
    pub openings: Vec<Zone<f64>>,
    /// Endings that lead off the route.
    pub bad_endings: Vec<Zone<f64>>,
}

pub type Route = Vec<Leg>;

/// A task, whether the path waits in it, and what comes next.
type Move<'a> = (usize, bool, &'a Value);

/// The best few routes from a task: the lowest final value first, and then the fewest legs.
pub fn routes(problem: &Problem, first: usize) -> Vec<Route> {
    static SAFE: Value = Value::Constant(Rational::ZERO);
    let (mut drafts, mut found) = (VecDeque::from([(first, Vec::<Move>::new())]), Vec::new());
    for _ in 0..MAX_DRAFTS {
        let Some((index, moves)) = drafts.pop_front() else { break };
        let task = &problem.tasks[index];
        let mut ways: Vec<Move> = match problem.horizon {
            Some(_) => task.endings.iter().map(|zone| (index, true, &zone.value)).collect(),
            None => vec![(index, true, &SAFE)],
        };
        let crossings = task.borders.iter().chain(&task.landings).filter(|zone| !is_exit(problem, zone));
        ways.extend(crossings.map(|zone| (index, false, &zone.value)));
        ways.sort_by_key(|&(_, waits, value)| (!waits, value));
        ways.dedup();
        ways.retain(|(.., value)| !matches!(value, Value::Task(next) if problem.timers.iter().any(|timer| timer.expiries.contains_key(next))));
        for way in ways {
            let moves = [&moves[..], &[way]].concat();
            match way.2 {
                Value::Constant(value) if *value < problem.failure => found.push((value, moves)),
                Value::Task(next) if moves.iter().all(|(task, ..)| task != next) => {
                    drafts.push_back((*next, moves))
                }
                _ => {}
            }
        }
    }
    found.sort_by_key(|(value, moves)| (*value, moves.len()));
    let route = |(value, moves): &(&Rational, Vec<Move>)| {
        (0..moves.len()).map(|k| leg(problem, &moves[k..], value)).collect()
    };
    found.iter().take(ROUTES).map(route).collect()
}

/// Leaving the domain may end a path well, but no engineer would steer for it.
fn is_exit(problem: &Problem, zone: &tasks::Zone) -> bool {
    let mut sides = zone.cell.bounds.iter().zip(&problem.plant.states);
    sides.any(|(side, (_, domain))| side.lo >= domain.hi || side.hi <= domain.lo)
}

/// The first of `moves`, on a route that ends with `outcome`.
fn leg(problem: &Problem, moves: &[Move], outcome: &Rational) -> Leg {
    let (index, waits, next) = moves[0];
    let task = &problem.tasks[index];
    let is_on_route = |zone: &tasks::Zone| match &zone.value {
        Value::Constant(value) => value <= outcome,
        Value::Task(other) => moves.iter().any(|(task, ..)| task == other),
    };
    let zones = |list: &[tasks::Zone], keep: &dyn Fn(&tasks::Zone) -> bool| -> Vec<_> {
        list.iter().filter(|zone| keep(zone)).map(|zone| Zone::new(&zone.cell)).collect()
    };
    // Without a flow, a region is only ever entered by a landing.
    let crossings = if task.borders.is_empty() { &task.landings } else { &task.borders };
    // A state that only ticks move has no border.
    let has_both = !task.borders.is_empty() && plant_periods(problem).next().is_some();
    let by_ticks = if has_both { &task.landings } else { &Vec::new() };
    Leg {
        task: index,
        waits,
        stay: task.stay.iter().map(Zone::new).collect(),
        exits: zones(if waits { &task.endings } else { crossings }, &|zone| {
            zone.value == *next && !is_exit(problem, zone)
        }),
        hazards: [crossings, by_ticks]
            .iter()
            .flat_map(|list| zones(list, &|zone| !is_on_route(zone)))
            .collect(),
        openings: zones(crossings, &is_on_route),
        bad_endings: zones(&task.endings, &|zone| waits && problem.horizon.is_some() && !is_on_route(zone)),
    }
}
