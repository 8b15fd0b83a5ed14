//! Finds a grid, and laws, for a barrier that is constant on its cells. It suits a few states in discrete time.

use super::context::{Context, Event};
use super::control::{Effort, survey};
use super::local::{Found, Goal};
use crate::controller::Schedule;
use crate::exact::{Interval, Rational, int, rational};
use crate::float::to_f64;
use crate::proof::grid::{self, GridProof};
use crate::proof::local::LocalProof;
use crate::proof::tube::certificate::Numbers;
use crate::tasks::Problem;
use std::collections::BTreeSet;

/// With more states or more ticks, no grid that can be afforded says anything.
const MAX_STATES: usize = 3;
const MAX_TICKS: i64 = 1000;
/// The checker's work on the finest grid: about four seconds on two cores.
const BUDGET: f64 = 3.5e9;
/// About the cells of the first grid, on which laws are compared, and of the finest.
const CELLS: (f64, f64) = (1000.0, 3e5);
/// Bins per draw, for each cell along an axis. Fewer let the adversary gain more from each draw.
const BINS_PER_CELL: f64 = 0.35;
/// Nor do more than this many help, for each cell over which one tick scatters a point.
const BINS_PER_REACHED_CELL: f64 = 4.0;
/// The share of the bound so far that the tails of draws may cost. Less makes each bin wider.
const TAIL_SHARE: f64 = 0.01;
/// A bound is taken to be near the truth once a grid of twice the cells per axis gains less than this share.
const SETTLED: f64 = 0.1;

pub struct Outcome {
    pub found: Found,
    /// Whether a finer grid would gain little.
    pub has_settled: bool,
}

/// One side of the box round the stay sets.
fn side(problem: &Problem, state: usize) -> Interval {
    let stays = problem.tasks.iter().flat_map(|task| &task.stay);
    let hull = stays.map(|cell| cell.bounds[state].clone()).reduce(|a, b| a.hull(&b));
    hull.filter(|hull| !hull.is_point()).unwrap_or(problem.plant.states[state].1.clone())
}

/// The largest share of a side over which one tick scatters the middle of that box, or its outermost corners.
fn scatter(problem: &Problem, tail: u32) -> f64 {
    let sides: Vec<Interval> = (0..problem.plant.states.len()).map(|state| side(problem, state)).collect();
    let places: [fn(&Interval) -> Rational; 3] =
        [Interval::centre, |side| side.lo.clone(), |side| side.hi.clone()];
    let mut largest = 0.0f64;
    for point in places.map(|place| sides.iter().map(place).map(Interval::point).collect::<Vec<_>>()) {
        for tick in problem.plant.modes.iter().flat_map(|mode| &mode.transitions) {
            let Ok(image) = problem.plant.image(tick, &point, tail) else { return 1.0 };
            let shares = image
                .iter()
                .zip(&sides)
                .map(|(image, side)| to_f64(&image.radius()) / to_f64(&side.radius()));
            largest = shares.fold(largest, f64::max);
        }
    }
    largest
}

/// Equal cells on that box, and beyond it a pair of lines at each face of a zone. The lines are short
/// binary fractions.
fn lines(problem: &Problem, state: usize, cells: usize) -> Numbers {
    let Interval { lo, hi } = side(problem, state);
    let unit = rational::power_of_two(rational::magnitude(&(&hi - &lo)) - 24);
    let (first, last) = ((&lo / &unit).floor(), (&hi / &unit).ceil());
    let mut lines: BTreeSet<_> = (0..=cells).map(|k| &first + (&last - &first) * k / cells).collect();
    let zones = problem.tasks.iter().flat_map(|task| &task.landings);
    let (faces, domain) = (zones.map(|zone| &zone.cell.bounds[state]), &problem.plant.states[state].1);
    for face in faces.flat_map(|side| [&side.lo, &side.hi]) {
        if domain.lo <= *face && *face <= lo && lo != domain.lo
            || hi <= *face && *face <= domain.hi && hi != domain.hi
        {
            lines.extend([(face / &unit).ceil() - 1, (face / &unit).floor() + 1]);
        }
    }
    Numbers(lines.into_iter().map(|line| Rational::from(line) * &unit).collect())
}

fn mean(bounds: &[Rational]) -> f64 {
    bounds.iter().map(to_f64).sum::<f64>() / bounds.len() as f64
}

pub fn applies(problem: &Problem) -> bool {
    let ticks = grid::period(problem).zip(problem.horizon.as_ref()).map(|(period, horizon)| horizon / period);
    ticks.is_some_and(|ticks| ticks <= int(MAX_TICKS))
        && problem.plant.states.len() <= MAX_STATES
        && !problem.tasks.is_empty()
}

/// `known` are laws that another engine has designed.
pub fn solve(
    problem: &Problem,
    goal: &Goal,
    known: Option<&Vec<Schedule>>,
    context: &Context,
) -> Option<Outcome> {
    let states = problem.plant.states.len();
    let period = grid::period(problem)?;
    let draws = to_f64(&(problem.horizon.as_ref()? / period * int(problem.plant.draws.len().max(1) as i64)));
    let failure = to_f64(&problem.failure);
    let attempt = |laws: &Vec<Schedule>, cells: f64, least: f64| {
        context.report(Event::Trying(format!("a grid of {cells:.0} cells per state")));
        let tail = (draws * failure / (TAIL_SHARE * least)).ln().clamp(4.0, 40.0) as u32;
        let bins = cells * BINS_PER_CELL.min(BINS_PER_REACHED_CELL * scatter(problem, tail));
        let proof = GridProof {
            lines: (0..states).map(|state| lines(problem, state, cells as usize)).collect(),
            bins: (bins as usize).clamp(8, 1024),
            tail,
        };
        let (bounds, work) = context.timed("exact check", || grid::check(problem, laws, &proof)).ok()?;
        Some((Found { laws: laws.clone(), proof: LocalProof::Grid(proof), bounds }, work as f64))
    };
    let candidates = match &goal.laws {
        Some(laws) => vec![laws.clone()],
        None if problem.plant.inputs.is_empty() => survey(problem, Effort::Quick).candidates,
        None => {
            let effort = if goal.effort < 0.2 { Effort::Quick } else { Effort::Thorough };
            known
                .into_iter()
                .cloned()
                .chain(context.timed("controller", || survey(problem, effort)).candidates)
                .collect()
        }
    };
    let enough = goal.targets.clone().unwrap_or(vec![goal.negligible; problem.starts.len()]);
    let per_axis = |cells: f64| cells.powf(1.0 / states as f64).min(4096.0);
    let (mut cells, mut least, mut has_settled) = (per_axis(CELLS.0), 0.1 * failure, false);
    let mut rivals: Vec<(Found, f64)> =
        candidates.iter().filter_map(|laws| attempt(laws, cells, least)).collect();
    loop {
        rivals.sort_by(|a, b| mean(&a.0.bounds).total_cmp(&mean(&b.0.bounds)));
        let (best, work) = rivals.first()?;
        let (bounds, before) = (best.bounds.iter().map(to_f64), mean(&best.bounds));
        goal.progress.filter(|_| before < failure).inspect(|tell| tell(best));
        // Work grows with the cells, and with the bins of each state's draws.
        let affordable =
            (BUDGET * goal.effort / work).powf(1.0 / (states + states.min(problem.plant.draws.len())) as f64);
        let factor = affordable.min(2.0).min(per_axis(CELLS.1) / cells);
        let is_enough = bounds.clone().zip(&enough).all(|(bound, enough)| bound <= *enough);
        if is_enough || has_settled || factor < 1.15 || context.stopped() {
            break;
        }
        // A finer grid may lower a small bound by orders of magnitude.
        let expected = bounds.zip(&enough).map(|(bound, enough)| (bound * bound / failure).max(*enough));
        (cells, least) = (cells * factor, expected.fold(least, f64::min));
        let kept = if affordable > 4.0 { rivals.len() } else { 1 };
        let finer: Vec<_> =
            rivals[..kept].iter().filter_map(|(found, _)| attempt(&found.laws, cells, least)).collect();
        let Some(after) = finer.iter().map(|(found, _)| mean(&found.bounds)).reduce(f64::min) else { break };
        if after > before {
            break;
        }
        has_settled = before - after < SETTLED * (factor - 1.0) * after.min(failure - before);
        rivals = finer;
    }
    let found = rivals.swap_remove(0).0;
    found.bounds.iter().any(|bound| *bound < problem.failure).then_some(Outcome { found, has_settled })
}
