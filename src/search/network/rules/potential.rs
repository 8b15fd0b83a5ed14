//! Potentials for the barrier exp(Σ V), from second-order cone programs on sample points.
//!
//! With V = λU, the conditions on U are convex once the scale λ and the rate κ are fixed. Those two are scanned.

use crate::exact::{Expr, Graded, Interval, Poly, Rational, Var};
use crate::float::{FloatPoly, ends, rounded, to_f64};
use crate::network::{Collective, Plan};
use crate::proof::network::{ClosedLoop, Demands, Potential, Product};
use crate::search::control::{Formula, Point};
use crate::search::network::settings::{
    POTENTIAL_DEGREES, POTENTIAL_MARGINS, POTENTIAL_SAMPLES, RATE_OCTAVES, SCALE_OCTAVES,
};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// The most disturbances whose two ends are sampled. The others stay in the middle.
const MAX_VARIED: usize = 3;
const DIGITS: i32 = 7;

/// A linear function of U's coefficients, mode after mode.
type Row = Vec<f64>;

fn dot(row: &[f64], coefficients: &[f64]) -> f64 {
    row.iter().zip(coefficients).map(|(a, b)| a * b).sum()
}

fn value(expr: &Expr, point: &[f64]) -> f64 {
    Formula::new(expr).at(&Point { state: point, input: &[], disturbance: &[] })
}

/// At one point, 𝓗V/λ is `generator` + λ·Σ `spreads`².
struct Flow {
    here: Row,
    generator: Row,
    spreads: Vec<Row>,
    /// What each transition adds to U.
    rises: Vec<Row>,
}

/// One class's demands at sample points.
struct Program {
    /// Monomials in the states, each mapped from its side of the box onto [−1, 1].
    basis: Vec<Poly>,
    modes: usize,
    flows: Vec<Flow>,
    /// U is at least the number.
    floors: Vec<(Row, f64)>,
    /// Per origin.
    starts: Vec<Vec<Row>>,
    /// How much the summand varies.
    size: f64,
}

/// A grid on the first sides of a box, with the ends of the `varied` ones and the middle of the rest.
fn grid(bounds: &[Interval], states: usize, varied: &[usize], points: usize) -> Vec<Vec<f64>> {
    let per_side = ((points as f64).powf(1.0 / states as f64) as usize).clamp(2, 80) | 1;
    bounds.iter().enumerate().fold(vec![Vec::new()], |points, (k, side)| {
        let (lo, hi) = ends(side);
        let values: Vec<f64> = match k {
            _ if lo == hi => vec![lo],
            _ if k < states => {
                (0..per_side).map(|j| lo + (hi - lo) * j as f64 / (per_side - 1) as f64).collect()
            }
            _ if varied.contains(&k) => vec![lo, hi],
            _ => vec![(lo + hi) / 2.0],
        };
        points
            .iter()
            .flat_map(|point| values.iter().map(move |value| [&point[..], &[*value]].concat()))
            .collect()
    })
}

impl Program {
    fn new(demands: &Demands, degree: usize) -> Option<Self> {
        let states = demands.states;
        let sides = demands.loops.iter().map(|each| each.bounds[..states].to_vec());
        let sides = sides.reduce(|a, b| a.iter().zip(&b).map(|(a, b)| a.hull(b)).collect())?;
        let scaled = |(k, side): (usize, &Interval)| {
            let slope =
                if side.is_point() { Rational::ZERO } else { rounded(1.0 / to_f64(&side.radius()), 2) };
            Poly::affine(k, &slope, -rounded(to_f64(&side.centre()), 4) * &slope)
        };
        let scaled: Vec<Poly> = sides.iter().enumerate().map(scaled).collect();
        let monomial = |powers: &[u8]| Poly::from_terms([(powers.to_vec(), Rational::ONE)]).compose(&scaled);
        let basis = Graded::new(states, degree).iter().map(monomial).collect();
        let mut program = Self {
            basis,
            modes: demands.modes,
            flows: Vec::new(),
            floors: Vec::new(),
            starts: Vec::new(),
            size: 0.0,
        };
        let floats: Vec<_> = program.basis.iter().map(Derivatives::new(states)).collect();
        let row = |mode: usize, entry: &dyn Fn(&Derivatives) -> f64| {
            let mut row = vec![0.0; demands.modes * floats.len()];
            row[mode * floats.len()..].iter_mut().zip(&floats).for_each(|(slot, term)| *slot = entry(term));
            row
        };
        let at = |mode: usize, point: &[f64]| row(mode, &|term| term.value.at(point));
        let points = POTENTIAL_SAMPLES / demands.loops.len().div_ceil(demands.modes);
        for ClosedLoop { bounds, mode, dynamics } in &demands.loops {
            let is_read = |&k: &usize| dynamics.expressions().any(|expr| expr.uses(Var::State(k)));
            let varied: Vec<usize> = (states..bounds.len()).filter(is_read).take(MAX_VARIED).collect();
            for point in grid(bounds, states, &varied, points) {
                let values =
                    |exprs: &[Expr]| exprs.iter().map(|expr| value(expr, &point)).collect::<Vec<_>>();
                let (drift, noises) = (
                    values(&dynamics.drift),
                    Vec::from_iter(dynamics.diffusion.iter().map(|noise| values(noise))),
                );
                let bend =
                    |term: &Derivatives| noises.iter().map(|noise| term.bend(&point, noise)).sum::<f64>();
                let mut flow = Flow {
                    here: at(*mode, &point),
                    generator: row(*mode, &|term| term.slope(&point, &drift) + bend(term) / 2.0),
                    spreads: noises
                        .iter()
                        .map(|noise| row(*mode, &|term| term.slope(&point, noise) * 0.5f64.sqrt()))
                        .collect(),
                    rises: Vec::new(),
                };
                for transition in &dynamics.transitions {
                    let frequency = value(transition.rate()?, &point).max(0.0);
                    let landing = values(&Vec::from_iter((0..states).map(|k| transition.landing(k))));
                    let after = at(transition.mode.unwrap_or(*mode), &landing);
                    let rise: Row =
                        after.iter().zip(&flow.here).map(|(after, before)| after - before).collect();
                    flow.generator.iter_mut().zip(&rise).for_each(|(sum, rise)| *sum += frequency * rise);
                    flow.spreads.push(rise.iter().map(|rise| rise * (0.75 * frequency).sqrt()).collect());
                    flow.rises.push(rise);
                }
                program.flows.push(flow);
            }
        }
        for floor in &demands.floors {
            for cell in floor.cover.cells() {
                for point in grid(&cell.bounds, states, &[states], POTENTIAL_SAMPLES) {
                    if cell.constraints.iter().all(|inside| FloatPoly::new(inside).at(&point) >= 0.0) {
                        program.floors.extend(
                            (0..demands.modes).map(|mode| (at(mode, &point), value(&floor.summand, &point))),
                        );
                    }
                }
            }
        }
        let start = |boxes: &Vec<Vec<Interval>>| {
            let points: Vec<_> = boxes.iter().flat_map(|bounds| grid(bounds, states, &[], 9)).collect();
            demands
                .initial_modes
                .iter()
                .flat_map(|&mode| points.iter().map(move |point| at(mode, point)))
                .collect()
        };
        program.starts = demands.starts.iter().map(start).collect();
        let summands = || program.floors.iter().map(|(_, summand)| *summand);
        program.size = (summands().fold(f64::MIN, f64::max) - summands().fold(f64::MAX, f64::min))
            .max(f64::MIN_POSITIVE);
        Some(program)
    }

    /// The coefficients of U that make its share of the exponent least, and that share. `memory` is how much of
    /// the start is left when the total first counts, and `lasts` whether it counts for a while.
    fn solve(&self, rate: f64, scale: f64, (memory, lasts): (f64, bool)) -> Option<(Vec<f64>, f64)> {
        // The unknowns, in units of `size`: the coefficients, the level and the share.
        let (level, share) = (self.modes * self.basis.len(), self.modes * self.basis.len() + 1);
        let (mut entries, mut limits) = ((Vec::new(), Vec::new(), Vec::new()), Vec::new());
        let mut add = |row: &[f64], factor: f64, others: &[(usize, f64)], limit: f64| {
            for (column, entry) in
                row.iter().map(|entry| entry * factor).enumerate().chain(others.iter().copied())
            {
                if entry != 0.0 {
                    entries.0.push(limits.len());
                    entries.1.push(column);
                    entries.2.push(entry);
                }
            }
            limits.push(limit);
            limits.len()
        };
        self.floors.iter().for_each(|(row, summand)| _ = add(row, -1.0, &[], -summand / self.size));
        self.flows
            .iter()
            .flat_map(|flow| &flow.rises)
            .for_each(|rise| _ = add(rise, scale * self.size, &[], 0.9));
        self.starts
            .iter()
            .flatten()
            .for_each(|row| _ = add(row, memory, &[(level, 1.0 - memory), (share, -1.0)], 0.0));
        let weight = f64::from(u8::from(lasts));
        let mut cones = vec![SupportedConeT::NonnegativeConeT(add(
            &[],
            0.0,
            &[(level, weight), (share, -weight)],
            1.0 - weight,
        ))];
        for Flow { here, generator, spreads, .. } in &self.flows {
            // With t = level − U − generator/κ, the cone says t ≥ (λ/κ)·Σ spread².
            let used: Row =
                here.iter().zip(generator).map(|(here, generator)| here + generator / rate).collect();
            [1.0, -1.0].into_iter().for_each(|side| _ = add(&used, 1.0, &[(level, -1.0)], side));
            spreads
                .iter()
                .for_each(|spread| _ = add(spread, 2.0 * (scale * self.size / rate).sqrt(), &[], 0.0));
            cones.push(SupportedConeT::SecondOrderConeT(2 + spreads.len()));
        }
        let cost: Vec<f64> = (0..=share).map(|k| f64::from(u8::from(k == share))).collect();
        let matrix = CscMatrix::new_from_triplets(limits.len(), cost.len(), entries.0, entries.1, entries.2);
        let settings = DefaultSettings { verbose: false, max_iter: 50, ..DefaultSettings::default() };
        let mut solver = DefaultSolver::new(
            &CscMatrix::zeros((cost.len(), cost.len())),
            &cost,
            &matrix,
            &limits,
            &cones,
            settings,
        )
        .ok()?;
        solver.solve();
        let found: Vec<f64> = solver.solution.x.iter().map(|x| x * self.size).collect();
        matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
            .then(|| (found[..level].to_vec(), found[share]))
    }

    /// λU with the least of the margins at which the checker accepts it.
    fn certified(
        &self,
        demands: &Demands,
        coefficients: &[f64],
        rate: &Rational,
        scale: &Rational,
    ) -> Option<Potential> {
        let (kappa, lambda) = (to_f64(rate), to_f64(scale));
        let needed = |Flow { here, generator, spreads, .. }: &Flow| {
            let spread: f64 = spreads.iter().map(|spread| dot(spread, coefficients).powi(2)).sum();
            dot(here, coefficients) + (dot(generator, coefficients) + lambda * spread) / kappa
        };
        let level = self.flows.iter().map(needed).fold(f64::MIN, f64::max);
        let start =
            |rows: &Vec<Row>| rows.iter().map(|row| dot(row, coefficients)).reduce(f64::max).unwrap_or(level);
        POTENTIAL_MARGINS.into_iter().find_map(|margin| {
            let raised =
                |value: f64, times: f64| rounded(lambda * (value + times * margin * self.size), DIGITS);
            let poly = |own: &[f64]| {
                let terms = self
                    .basis
                    .iter()
                    .zip(own)
                    .map(|(term, weight)| term.scaled(&rounded(lambda * weight, DIGITS)));
                terms.fold(Poly::constant(raised(0.0, 1.0)), |sum, term| &sum + &term)
            };
            let potential = Potential {
                modes: coefficients.chunks(self.basis.len()).map(poly).collect(),
                level: raised(level, 2.0),
                starts: self.starts.iter().map(|rows| raised(start(rows), 2.0)).collect(),
            };
            demands.check(&potential, rate, scale).is_ok().then_some(potential)
        })
    }
}

struct Derivatives {
    value: FloatPoly,
    /// Per state, the first derivative and the second ones.
    along: Vec<(FloatPoly, Vec<FloatPoly>)>,
}

impl Derivatives {
    fn new(states: usize) -> impl Fn(&Poly) -> Self {
        move |poly| {
            let second = |first: Poly| {
                (FloatPoly::new(&first), (0..states).map(|k| FloatPoly::new(&first.derivative(k))).collect())
            };
            Self {
                value: FloatPoly::new(poly),
                along: (0..states).map(|k| second(poly.derivative(k))).collect(),
            }
        }
    }

    fn slope(&self, point: &[f64], direction: &[f64]) -> f64 {
        self.along.iter().zip(direction).map(|((first, _), step)| step * first.at(point)).sum()
    }

    fn bend(&self, point: &[f64], direction: &[f64]) -> f64 {
        let row = |second: &[FloatPoly]| {
            second.iter().zip(direction).map(|(entry, step)| step * entry.at(point)).sum::<f64>()
        };
        self.along.iter().zip(direction).map(|((_, second), step)| step * row(second)).sum()
    }
}

/// A rate and a scale, with what they give.
struct Choice {
    rate: Rational,
    scale: Rational,
    /// Per class that adds to the total.
    coefficients: Vec<Vec<f64>>,
    /// By how much the threshold exceeds the sum of the classes' shares.
    room: f64,
}

impl Choice {
    fn exponent(&self) -> f64 {
        to_f64(&self.scale) * self.room
    }
}

/// Products of rising degree, each of which the checker accepts. `demands` has an entry per class.
pub fn products<'a>(
    plan: &'a Plan,
    collective: &'a Collective,
    demands: &'a [Option<Demands>],
    allowed: f64,
) -> impl Iterator<Item = Product> + 'a {
    let states = demands.iter().flatten().map(|each| each.states).max().unwrap_or(0);
    let degrees = POTENTIAL_DEGREES.into_iter().filter(move |&(_, most)| states <= most);
    degrees.filter_map(move |(degree, _)| {
        let classes = plan
            .classes
            .iter()
            .zip(demands)
            .filter_map(|(class, each)| Some((class.instances.count() as f64, each.as_ref()?)));
        let programs: Vec<_> =
            classes.map(|(count, each)| Some((count, Program::new(each, degree)?))).collect::<Option<_>>()?;
        let best = scan(&programs, collective, allowed)?;
        let mut found = programs.iter().zip(&best.coefficients);
        let mut potential = |each: &Demands| {
            let ((_, program), coefficients) = found.next()?;
            program.certified(each, coefficients, &best.rate, &best.scale)
        };
        let potentials =
            demands.iter().map(|each| each.as_ref().map_or(Some(None), |each| potential(each).map(Some)));
        let potentials = potentials.collect::<Option<_>>()?;
        Some(Product::Exponential { rate: best.rate, scale: best.scale, potentials })
    })
}

/// First the rate that leaves the most room at a small scale, then the scale with the highest exponent.
fn scan(
    programs: &[(f64, Program)],
    Collective { span, total, .. }: &Collective,
    allowed: f64,
) -> Option<Choice> {
    let (from, until) = ends(span);
    let choose = |rate: f64, scale: f64| {
        let mut choice = Choice {
            rate: rounded(rate, 3),
            scale: rounded(scale, 3),
            coefficients: Vec::new(),
            room: to_f64(&total.threshold()),
        };
        let (rate, scale) = (to_f64(&choice.rate), to_f64(&choice.scale));
        for (count, program) in programs {
            let (coefficients, share) = program.solve(rate, scale, ((-rate * from).exp(), from < until))?;
            choice.coefficients.push(coefficients);
            choice.room -= count * share;
        }
        Some(choice)
    };
    let least = 0.1 / programs.iter().map(|(_, program)| program.size).fold(0.0, f64::max);
    let roomiest = |rates: &mut dyn Iterator<Item = f64>| {
        rates.filter_map(|rate| choose(rate, least)).max_by(|a, b| a.room.total_cmp(&b.room))
    };
    let rough = to_f64(&roomiest(&mut RATE_OCTAVES.map(|k| 2f64.powi(k) / until))?.rate);
    let mut best = roomiest(&mut (-3..=3).map(|k| rough * 2f64.powf(f64::from(k) / 4.0)))?;
    let rate = to_f64(&best.rate);
    for k in 1..=SCALE_OCTAVES {
        // Rounding takes its part of the exponent afterwards.
        if best.room <= 0.0 || best.exponent() > 2.0 * ((1.0 + rate * until) / allowed).ln() {
            break;
        }
        match choose(rate, least * 2f64.powi(k)) {
            Some(next) if next.exponent() > best.exponent() => best = next,
            _ => break,
        }
    }
    (best.room > 0.0).then_some(best)
}
