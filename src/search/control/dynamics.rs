//! A plant in floats, with the finitely many moves that each side is assumed to pick from.

use super::formula::{Formula, Point};
use super::numbers::{least, scattered, short};
use super::settings::{CURVED_LEVELS, MAX_ACTIONS};
use crate::exact::{Expr, Interval, Rational, int};
use crate::float::{ends, to_f64};
use crate::tasks::{Limits, Problem};

pub struct Input {
    pub lo: f64,
    pub hi: f64,
    /// The part of a range that laws are designed for; `None` for a finite set.
    pub range: Option<Interval>,
    /// A range that enters the drift linearly, and in no product with another input.
    pub linear: bool,
    /// The values worth comparing, in order: for a linear input, its two ends.
    pub levels: Vec<Rational>,
}

pub struct FloatMode {
    pub drift: Vec<Formula>,
    pub diffusion: Vec<Vec<Formula>>,
    /// Rates and shifts.
    pub jumps: Vec<(Formula, Vec<Formula>)>,
    pub switches: Vec<(usize, Formula)>,
}

/// One value for each input.
pub struct Action {
    pub exact: Vec<Rational>,
    pub values: Vec<f64>,
}

pub struct Dynamics {
    pub domain: Vec<(f64, f64)>,
    pub inputs: Vec<Input>,
    pub modes: Vec<FloatMode>,
    middle: Vec<f64>,
    /// The centre of the disturbances' box.
    pub nominal: Vec<f64>,
    /// The disturbances that the adversary picks from; never empty.
    pub vertices: Vec<Vec<f64>>,
    pub actions: Vec<Action>,
    /// The actions that remain when the linear inputs are held fixed.
    pub settings: Vec<Action>,
}

impl Dynamics {
    pub fn new(problem: &Problem) -> Self {
        let plant = &problem.plant;
        let all = |exprs: &Vec<Expr>| exprs.iter().map(Formula::new).collect::<Vec<_>>();
        let modes = plant.modes.iter().map(|mode| FloatMode {
            drift: all(&mode.drift),
            diffusion: mode.diffusion.iter().map(all).collect(),
            jumps: mode.jumps().map(|jump| (Formula::new(&jump.rate), all(&jump.shift))).collect(),
            switches: mode.switches().map(|(to, rate)| (to, Formula::new(rate))).collect(),
        });
        let ranges: Vec<_> = plant.disturbances.iter().map(|(_, range)| ends(range)).collect();
        let mut dynamics = Self {
            domain: plant.states.iter().map(|(_, side)| ends(side)).collect(),
            inputs: plant.inputs.iter().map(|(_, limits)| Input::new(limits)).collect(),
            modes: modes.collect(),
            middle: plant.inputs.iter().map(|(_, limits)| to_f64(&limits.hull().centre())).collect(),
            nominal: ranges.iter().map(|(lo, hi)| (lo + hi) / 2.0).collect(),
            vertices: Vec::new(),
            actions: Vec::new(),
            settings: Vec::new(),
        };
        for k in 0..dynamics.inputs.len() {
            if dynamics.inputs[k].linear && !dynamics.is_linear_in(k, &ranges) {
                dynamics.inputs[k].fill_range();
            }
        }
        // Under supplies the adversary pays for large disturbances, so their corners mislead.
        dynamics.vertices = if problem.supplies.is_empty() {
            dynamics.corners(&ranges)
        } else {
            vec![dynamics.nominal.clone()]
        };
        dynamics.list_actions();
        dynamics
    }

    /// Narrows each input for which a range is given.
    pub fn restrict(&mut self, ranges: &[Option<Interval>]) {
        for (input, range) in self.inputs.iter_mut().zip(ranges) {
            let Some(range) = range else { continue };
            let is_curved = !input.linear;
            *input = Input::new(&Limits::Range(range.clone()));
            if is_curved {
                input.fill_range();
            }
        }
        self.list_actions();
    }

    fn list_actions(&mut self) {
        self.actions = combinations(self.inputs.iter().map(|input| &input.levels[..]).collect());
        let free = self
            .inputs
            .iter()
            .map(|input| &input.levels[..if input.linear { 1 } else { input.levels.len() }]);
        self.settings = combinations(free.collect());
    }

    pub fn states(&self) -> usize {
        self.domain.len()
    }

    /// Without disturbance, and with each input in the middle. A tick's noise may read the inputs.
    pub fn point<'a>(&'a self, state: &'a [f64]) -> Point<'a> {
        Point { state, input: &self.middle, disturbance: &self.nominal }
    }

    /// The drift without disturbance.
    pub fn drift(&self, mode: usize, state: &[f64], input: &[f64]) -> Vec<f64> {
        let point = Point { input, ..self.point(state) };
        self.modes[mode].drift.iter().map(|term| term.at(&point)).collect()
    }

    /// How fast a function with this gradient rises along the drift.
    pub fn rise(&self, mode: usize, state: &[f64], input: &[f64], gradient: &[f64]) -> f64 {
        let point = Point { input, ..self.point(state) };
        self.modes[mode].drift.iter().zip(gradient).map(|(term, slope)| term.at(&point) * slope).sum()
    }

    /// Whether, at a few points, the drift's slope in input `k` is the same for all values of all inputs.
    fn is_linear_in(&self, k: usize, ranges: &[(f64, f64)]) -> bool {
        let limits: Vec<_> = self.inputs.iter().map(|input| (input.lo, input.hi)).collect();
        let (lo, hi) = limits[k];
        (1..8).all(|trial| {
            let (state, disturbance) = (scattered(trial, &self.domain), scattered(trial + 11, ranges));
            let (first, second) = (scattered(trial + 23, &limits), scattered(3 * trial + 40, &limits));
            self.modes.iter().flat_map(|mode| &mode.drift).all(|term| {
                let at = |others: &[f64], value: f64| {
                    let mut input = others.to_vec();
                    input[k] = value;
                    term.at(&Point { state: &state, input: &input, disturbance: &disturbance })
                };
                let whole = (at(&first, hi) - at(&first, lo)) * (second[k] - lo);
                let part = (at(&second, second[k]) - at(&second, lo)) * (hi - lo);
                (whole - part).abs() <= 1e-6 * whole.abs() + 1e-12 * at(&first, lo).abs() * (hi - lo)
            })
        })
    }

    /// Every corner of a small box. Of a larger one, those that drive some state hardest somewhere.
    fn corners(&self, ranges: &[(f64, f64)]) -> Vec<Vec<f64>> {
        let corner = |is_high: &dyn Fn(usize) -> bool| -> Vec<f64> {
            ranges.iter().enumerate().map(|(k, &(lo, hi))| if is_high(k) { hi } else { lo }).collect()
        };
        let mut found = Vec::new();
        if ranges.len() <= 2 {
            found.extend((0..4).map(|bits| corner(&|k| bits >> k & 1 == 1)));
        } else {
            let input: Vec<_> = self.inputs.iter().map(|input| (input.lo + input.hi) / 2.0).collect();
            for state in (1..4).map(|trial| scattered(trial, &self.domain)) {
                for term in self.modes.iter().flat_map(|mode| &mode.drift) {
                    let at =
                        |disturbance: &[f64]| term.at(&Point { state: &state, input: &input, disturbance });
                    let raises = |k| at(&corner(&|j| j == k)) >= at(&corner(&|_| false));
                    found.extend([corner(&raises), corner(&|k| !raises(k))]);
                }
            }
        }
        let mut distinct = Vec::new();
        for corner in found {
            if distinct.len() < 8 && !distinct.contains(&corner) {
                distinct.push(corner);
            }
        }
        distinct
    }
}

impl Input {
    fn new(limits: &Limits) -> Self {
        let (mut levels, range) = match limits {
            Limits::Range(range) => (vec![range.lo.clone(), range.hi.clone()], Some(range.clone())),
            Limits::Finite(values) => (values.clone(), None),
        };
        let linear = range.as_ref().is_some_and(|range| !range.is_point());
        levels.sort();
        levels.dedup();
        let end = |level: Option<&Rational>| level.map_or(0.0, to_f64);
        Self { lo: end(levels.first()), hi: end(levels.last()), range, linear, levels }
    }

    fn fill_range(&mut self) {
        let step = (self.hi - self.lo) / (CURVED_LEVELS - 1) as f64;
        self.levels.extend((1..CURVED_LEVELS - 1).map(|k| short(self.lo + step * k as f64, step / 8.0)));
        if self.lo < 0.0 && self.hi > 0.0 {
            self.levels.retain(|level| {
                [self.lo, self.hi].contains(&to_f64(level)) || to_f64(level).abs() > step / 2.0
            });
            self.levels.push(int(0));
        }
        self.levels.sort();
        self.linear = false;
    }

    /// The allowed value nearest to 0.
    pub fn idle(&self) -> Rational {
        if self.linear && self.lo <= 0.0 && self.hi >= 0.0 {
            return int(0);
        }
        least(&self.levels, |level| to_f64(level).abs()).cloned().unwrap_or_default()
    }
}

/// All combinations, after thinning the longest lists; an even selection if that leaves too many.
fn combinations(lists: Vec<&[Rational]>) -> Vec<Action> {
    let mut counts: Vec<usize> = lists.iter().map(|list| list.len()).collect();
    let total =
        |counts: &[usize]| counts.iter().fold(1usize, |product, &count| product.saturating_mul(count));
    while total(&counts) > MAX_ACTIONS {
        let Some(longest) = counts.iter_mut().max().filter(|count| **count > 2) else { break };
        *longest = longest.div_ceil(2);
    }
    let sides: Vec<_> = counts.iter().map(|&count| (0.0, count as f64)).collect();
    let action = |number: usize| {
        let digits: Vec<usize> = if total(&counts) <= MAX_ACTIONS {
            (0..counts.len()).map(|k| number / total(&counts[..k]) % counts[k]).collect()
        } else if number < 2 {
            vec![number; counts.len()]
        } else {
            scattered(number, &sides).iter().map(|&digit| digit as usize).collect()
        };
        let pick = |k: usize| {
            let position = digits[k] * (lists[k].len() - 1) / (counts[k] - 1).max(1);
            lists[k][position].clone()
        };
        let exact: Vec<_> = (0..lists.len()).map(pick).collect();
        Action { values: exact.iter().map(to_f64).collect(), exact }
    };
    (0..total(&counts).min(MAX_ACTIONS)).map(action).collect()
}
