//! A problem in floats, as a game between the controller and the adversary.
//! Tasks that share a barrier are merged into one subgame, which gets one schedule.

use super::authority;
use super::averaged::averaged;
use super::dynamics::Dynamics;
use super::numbers::{least, scattered};
use crate::controller::{Law, Schedule, Stage};
use crate::exact::{Expr, Interval, Poly, Var};
use crate::float::{FloatPoly, ends, to_f64};
use crate::sets::Cell;
use crate::tasks::{Problem, Task, Value, Zone};

pub struct Area {
    pub sides: Vec<(f64, f64)>,
    /// Each with its first and second derivative along each axis.
    constraints: Vec<(FloatPoly, Vec<[FloatPoly; 2]>)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Constant(f64),
    Subgame(usize),
}

pub struct Exit {
    pub area: Area,
    pub outcome: Outcome,
}

pub struct Subgame {
    pub span: Interval,
    pub stay: Vec<Area>,
    /// The least box around `stay`.
    pub hull: Vec<Interval>,
    pub borders: Vec<Exit>,
    pub landings: Vec<Exit>,
    pub endings: Vec<Exit>,
}

pub struct Game {
    pub dynamics: Dynamics,
    /// Per barrier.
    pub subgames: Vec<Subgame>,
    pub starts: Vec<Vec<Exit>>,
    pub initial_modes: Vec<usize>,
    pub failure: f64,
    /// The box that a grid covers: at first, the one that the subgames lie in.
    pub window: Vec<(f64, f64)>,
    /// Of the window.
    pub widths: Vec<f64>,
    /// `None` if the controller acts at every instant.
    pub hold: Option<Hold>,
}

/// How long an input stays as it is.
#[derive(Clone, Copy)]
pub struct Hold {
    pub period: f64,
    /// Whether one step of Euler's method is the true motion over that time.
    pub is_discrete: bool,
}

/// One schedule per subgame.
pub type Strategy = Vec<Schedule>;

impl Game {
    pub fn new(problem: &Problem) -> Self {
        let is_discrete = problem.plant.modes.iter().all(|mode| !mode.flows());
        let reads_input = |expr: &Expr| (0..problem.plant.inputs.len()).any(|k| expr.uses(Var::Input(k)));
        let is_continuous = problem.sample.is_none()
            && problem.plant.modes.iter().flat_map(|mode| &mode.drift).any(reads_input);
        let period = problem.periods().filter(|_| !is_continuous).max();
        let hold = period.map(|period| Hold { period: to_f64(period), is_discrete });
        let averaged = problem.has_events().then(|| averaged(problem));
        let problem = averaged.as_ref().unwrap_or(problem);
        let exit = |zone: &Zone| Exit {
            area: Area::new(&zone.cell),
            outcome: match &zone.value {
                Value::Constant(value) => Outcome::Constant(to_f64(value)),
                Value::Task(task) => Outcome::Subgame(problem.tasks[*task].barrier),
            },
        };
        let subgame = |barrier: usize| {
            let tasks = || problem.tasks.iter().filter(move |task| task.barrier == barrier);
            let cells = || tasks().flat_map(|task| &task.stay);
            let side = |(k, (_, whole)): (usize, &(String, Interval))| {
                cells().map(|cell| cell.bounds[k].clone()).reduce(|a, b| a.hull(&b)).unwrap_or(whole.clone())
            };
            let borders = tasks().flat_map(|task| ways_out(problem, task)).map(|zone| exit(&zone));
            Subgame {
                span: tasks().next().map_or(Interval::unit(), |task| task.span.clone()),
                stay: cells().map(Area::new).collect(),
                hull: problem.plant.states.iter().enumerate().map(side).collect(),
                borders: borders.filter(|border| border.outcome != Outcome::Subgame(barrier)).collect(),
                landings: tasks().flat_map(|task| &task.landings).map(exit).collect(),
                endings: tasks().flat_map(|task| &task.endings).map(exit).collect(),
            }
        };
        let count = problem.tasks.iter().map(|task| task.barrier + 1).max().unwrap_or(0);
        let subgames: Vec<_> = (0..count).map(subgame).collect();
        let side = |k: usize| {
            let hull = subgames.iter().map(|subgame| subgame.hull[k].clone()).reduce(|a, b| a.hull(&b));
            let (lo, hi) = hull.as_ref().map_or((0.0, 0.0), ends);
            if lo < hi { (lo, hi) } else { (lo, lo + lo.abs().max(1.0)) }
        };
        let window: Vec<_> = (0..problem.plant.states.len()).map(side).collect();
        let mut game = Self {
            dynamics: Dynamics::new(problem),
            starts: problem.starts.iter().map(|start| start.zones.iter().map(exit).collect()).collect(),
            initial_modes: problem.plant.initial_modes.clone(),
            failure: to_f64(&problem.failure),
            widths: Vec::new(),
            window: Vec::new(),
            subgames,
            hold,
        };
        game.look_at(window);
        game
    }

    /// Moves the window, which sets the scale of the states and so of the inputs.
    pub fn look_at(&mut self, window: Vec<(f64, f64)>) {
        self.widths = window.iter().map(|(lo, hi)| hi - lo).collect();
        self.window = window;
        authority::restrict_inputs(self, super::settings::AMPLE);
    }

    pub fn idle_strategy(&self) -> Strategy {
        self.steady_strategy(self.idle_law())
    }

    pub fn steady_strategy(&self, law: Law) -> Strategy {
        let modes = vec![law; self.dynamics.modes.len()];
        self.subgames.iter().map(|subgame| vec![Stage::new(subgame.span.hi.clone(), modes.clone())]).collect()
    }

    pub fn idle_law(&self) -> Law {
        Law::Inputs(self.dynamics.inputs.iter().map(|input| Poly::constant(input.idle())).collect())
    }

    /// The outcome of the exit nearest to `x`. Among several there, the one that looks worst.
    pub fn outcome_at(&self, exits: &[Exit], x: &[f64]) -> Outcome {
        let harm = |outcome: Outcome| match outcome {
            Outcome::Constant(value) => value / self.failure,
            Outcome::Subgame(_) => 0.5,
        };
        least(exits, |exit| exit.area.distance(x, &self.widths) - 1e-9 * harm(exit.outcome))
            .map_or(Outcome::Constant(self.failure), |exit| exit.outcome)
    }

    /// The size of the constants that paths end on, leaving aside that of giving up.
    pub fn scale(&self) -> f64 {
        let exits = self.subgames.iter().flat_map(|subgame| subgame.borders.iter().chain(&subgame.endings));
        let constants = exits.filter_map(|exit| match exit.outcome {
            Outcome::Constant(value) if value > 0.0 => Some(value),
            _ => None,
        });
        constants.fold(self.failure, f64::min)
    }
}

/// A task's borders. A network's proof has one of 0 on each whole stay cell, to keep the barrier from
/// going negative; a path can end on it only where it meets an end of the domain.
fn ways_out(problem: &Problem, task: &Task) -> Vec<Zone> {
    let is_floor = |zone: &&Zone| {
        let is_thick = !zone.cell.bounds.iter().any(Interval::is_point);
        zone.value == Value::Constant(0.into()) && is_thick && task.stay.contains(&zone.cell)
    };
    let (floors, mut ways): (Vec<_>, Vec<_>) = task.borders.iter().cloned().partition(|zone| is_floor(&zone));
    for floor in floors {
        for (k, (_, side)) in problem.plant.states.iter().enumerate() {
            for end in [&side.lo, &side.hi].into_iter().filter(|end| floor.cell.bounds[k].contains(end)) {
                let mut face = floor.clone();
                face.cell.bounds[k] = Interval::point(end.clone());
                ways.push(face);
            }
        }
    }
    ways
}

impl Subgame {
    pub fn holds(&self, x: &[f64], widths: &[f64]) -> bool {
        self.stay.iter().any(|area| area.holds(x, widths))
    }

    pub fn sides(&self) -> Vec<(f64, f64)> {
        self.hull.iter().map(ends).collect()
    }

    pub fn duration(&self) -> f64 {
        2.0 * to_f64(&self.span.radius())
    }
}

/// Distances below this many widths are rounding.
const TOUCHING: f64 = 1e-9;

impl Area {
    fn new(cell: &Cell) -> Self {
        let with_gradient = |constraint: &Poly| {
            let slopes = (0..cell.bounds.len()).map(|k| {
                let slope = constraint.derivative(k);
                [FloatPoly::new(&slope), FloatPoly::new(&slope.derivative(k))]
            });
            (FloatPoly::new(constraint), slopes.collect())
        };
        Self {
            sides: cell.bounds.iter().map(ends).collect(),
            constraints: cell.constraints.iter().map(with_gradient).collect(),
        }
    }

    pub fn holds(&self, x: &[f64], widths: &[f64]) -> bool {
        self.box_distance(x, widths) <= TOUCHING && self.shortfall(x, widths) <= TOUCHING
    }

    /// About how far `x` is from the area, in multiples of `units`.
    pub fn distance(&self, x: &[f64], units: &[f64]) -> f64 {
        self.box_distance(x, units).max(self.shortfall(x, units))
    }

    pub fn box_distance(&self, x: &[f64], units: &[f64]) -> f64 {
        let gaps =
            self.sides.iter().zip(x).zip(units).map(|(((lo, hi), x), unit)| (lo - x).max(x - hi) / unit);
        gaps.fold(0.0, f64::max)
    }

    /// To second order, how many `units` along one axis `x` is from meeting the constraints.
    pub fn shortfall(&self, x: &[f64], units: &[f64]) -> f64 {
        let gap = |(constraint, gradient): &(FloatPoly, Vec<[FloatPoly; 2]>)| {
            let value = constraint.at(x);
            if value >= 0.0 {
                return 0.0;
            }
            let slopes = gradient.iter().zip(units).map(|([slope, bend], unit)| {
                let slope = slope.at(x).abs();
                unit * (slope + (slope * slope - 2.0 * value * bend.at(x).max(0.0)).sqrt()) / 2.0
            });
            (-value / slopes.fold(0.0, f64::max)).min(1e6)
        };
        self.constraints.iter().map(gap).fold(0.0, f64::max)
    }

    pub fn centre(&self) -> Vec<f64> {
        self.sides.iter().map(|(lo, hi)| (lo + hi) / 2.0).collect()
    }

    /// At most `count` points of the area, corners first; never none.
    pub fn points(&self, count: usize, widths: &[f64]) -> Vec<Vec<f64>> {
        let corner = |number: usize| -> Vec<f64> {
            let unit = scattered(number, &vec![(0.0, 1.0); self.sides.len()]);
            let is_high = |k: usize| if self.sides.len() <= 4 { number >> k & 1 == 1 } else { unit[k] > 0.5 };
            self.sides.iter().enumerate().map(|(k, &(lo, hi))| if is_high(k) { hi } else { lo }).collect()
        };
        let corners = (0..1 << self.sides.len().min(4)).map(corner);
        let trials = corners.chain((0..8 * count).map(|number| scattered(number, &self.sides)));
        let found: Vec<_> = trials.filter(|x| self.holds(x, widths)).take(count).collect();
        if found.is_empty() {
            let trials = (0..8 * count).map(|number| scattered(number, &self.sides));
            return least(trials, |x| self.distance(x, widths)).into_iter().collect();
        }
        found
    }
}
