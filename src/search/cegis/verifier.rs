//! Branch and bound on Bernstein coefficients. It returns a lower bound with the tree that shows it,
//! and the points at which the polynomial is most negative.

use super::points::{SubdomainPoints, distance};
use super::settings::{APART, MAX_BOXES, MAX_VOLUME, ROUNDING};
use super::tensor::{Shape, best_multiplier, coefficients, least};
use crate::exact::{Bernstein, Poly, Rational};
use crate::float::on_grid;
use crate::proof::obligation::Subdomain;
use crate::proof::subdivision::{MAX_DEPTH, Step, Subdivision, common_degrees};
use std::collections::BinaryHeap;

pub struct Verdict {
    /// The tree shows that the polynomial is at least this on the subdomain.
    pub lower: f64,
    pub tree: Subdivision,
    /// The worst first.
    pub counterexamples: Vec<Vec<f64>>,
}

#[derive(Clone, Copy)]
pub enum Goal {
    /// Find the dips that are deeper than this, and about how deep they are.
    Refute(f64),
    /// Show that there is none.
    Prove,
}

/// A box with the coefficients there of the polynomial, and of the constraints that may yet fail.
struct Part {
    sides: Vec<(f64, f64)>,
    p: Vec<f64>,
    constraints: Vec<(usize, Vec<f64>)>,
    depth: usize,
}

struct Node {
    step: Step,
    lower: f64,
    /// The first of two.
    children: usize,
    /// While the box may be split: its data, and the variable to split.
    open: Option<(Part, usize)>,
    /// The value at the likeliest counterexample.
    witnessed: f64,
}

struct Search<'a> {
    shape: Shape,
    points: &'a SubdomainPoints,
    root: Vec<f64>,
    rounding: f64,
    enough: f64,
    nodes: Vec<Node>,
    /// Open nodes, keyed by the bits of their positive deficit, which sort as the floats do.
    queue: BinaryHeap<(u64, usize)>,
    dips: Vec<(f64, Vec<f64>)>,
    worst: f64,
}

/// `None` if the polynomial is too large for its Bernstein form.
pub fn verify(p: &Poly, subdomain: &Subdomain, points: &SubdomainPoints, goal: Goal) -> Option<Verdict> {
    let degrees = common_degrees(p, &subdomain.constraints, subdomain.dimension);
    let volume = Bernstein::size(&degrees)? * (1 + subdomain.constraints.len());
    let floats = |poly: &Poly| {
        let values = coefficients(&Bernstein::new(poly, subdomain.dimension)?.elevated(&degrees));
        let rounding = ROUNDING * values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        values.iter().all(|value| value.is_finite()).then_some((values, rounding))
    };
    // Raising a constraint only enlarges the set.
    let raised = |(index, g): (usize, &Poly)| {
        floats(g).map(|(values, rounding)| (index, values.iter().map(|value| value + rounding).collect()))
    };
    let constraints = subdomain.constraints.iter().enumerate().map(raised).collect::<Option<_>>()?;
    let (root, rounding) = floats(p)?;
    let whole =
        Part { sides: vec![(-1.0, 1.0); subdomain.dimension], p: root.clone(), constraints, depth: 0 };
    let enough = if let Goal::Refute(depth) = goal { -depth.max(4.0 * rounding) } else { 0.0 };
    let (nodes, queue, dips) = Default::default();
    let mut search =
        Search { shape: Shape::new(degrees), points, root, rounding, enough, nodes, queue, dips, worst: 0.0 };
    search.add(whole);
    search.run(goal, MAX_BOXES.min(MAX_VOLUME / volume));
    Some(search.verdict())
}

impl Search<'_> {
    fn run(&mut self, goal: Goal, boxes: usize) {
        while let Some((_, index)) = self.queue.pop() {
            let node = &mut self.nodes[index];
            // A box is done once its dip is known well, or is shallow beside the worst one.
            let (known, shallow) = match goal {
                Goal::Refute(_) => (1.2 * node.witnessed, 0.001 * self.worst),
                Goal::Prove => (0.0, 1.2 * self.worst),
            };
            let Some((part, axis)) = node.open.take().filter(|_| node.lower < known.min(shallow)) else {
                continue;
            };
            if self.nodes.len() >= boxes {
                return;
            }
            self.nodes[index].children = self.nodes.len();
            self.nodes[index].step = Step::Split(axis);
            self.halves(part, axis).into_iter().for_each(|half| self.add(half));
        }
    }

    fn halves(&self, part: Part, axis: usize) -> [Part; 2] {
        let (lo, hi) = part.sides[axis];
        let half = |p| Part { sides: part.sides.clone(), p, constraints: Vec::new(), depth: part.depth + 1 };
        let mut halves = self.shape.halves(part.p, axis).map(half);
        halves[0].sides[axis].1 = (lo + hi) / 2.0;
        halves[1].sides[axis].0 = (lo + hi) / 2.0;
        for (index, g) in part.constraints {
            let parts = halves.iter_mut().zip(self.shape.halves(g, axis));
            parts.for_each(|(half, g)| half.constraints.push((index, g)));
        }
        halves
    }

    fn add(&mut self, mut part: Part) {
        let leaf = |step, lower| Node { step, lower, children: 0, open: None, witnessed: 0.0 };
        part.constraints.retain(|(_, g)| g.iter().any(|&value| value < 0.0));
        if let Some((index, _)) = part.constraints.iter().find(|(_, g)| g.iter().all(|&value| value < 0.0)) {
            return self.nodes.push(leaf(Step::Outside(*index), f64::INFINITY));
        }
        let (multipliers, relaxed) = self.relax(&part);
        let (weakest, lower) = least(relaxed.iter().copied());
        let mut node = leaf(Step::Holds(multipliers), lower - self.rounding);
        if node.lower < self.enough {
            node.witnessed = self.probe(&part, weakest);
            if let Some(axis) = self.axis(&part, &relaxed, weakest).filter(|_| part.depth < MAX_DEPTH) {
                self.queue.push(((-node.lower).to_bits(), self.nodes.len()));
                node.open = Some((part, axis));
            }
        }
        self.nodes.push(node);
    }

    /// Multipliers, by coordinate ascent, and the coefficients of p − Σ λ·g.
    fn relax(&self, part: &Part) -> (Vec<(usize, Rational)>, Vec<f64>) {
        let mut relaxed = part.p.clone();
        let mut lambdas = vec![(0.0, Rational::ZERO); part.constraints.len()];
        for _ in 0..part.constraints.len().min(2) {
            for ((_, g), (lambda, exact)) in part.constraints.iter().zip(&mut lambdas) {
                if relaxed.iter().all(|value| value - self.rounding >= self.enough) {
                    break;
                }
                relaxed.iter_mut().zip(g).for_each(|(value, g)| *value += *lambda * g);
                let best = best_multiplier(&relaxed, g);
                // Deep boxes need more digits. A huge multiplier would magnify the rounding.
                let size = g.iter().fold(0.0, |size: f64, g| size.max(g.abs()));
                let usable = best.is_normal() && best * size * ROUNDING <= 1e3 * self.rounding;
                let exponent = if usable { best.log2() as i32 - 12 - part.depth.min(24) as i32 } else { 0 };
                *exact = on_grid(if usable { best } else { 0.0 }, exponent);
                *lambda = exact.to_f64().value();
                relaxed.iter_mut().zip(g).for_each(|(value, g)| *value -= *lambda * g);
            }
        }
        let used = part.constraints.iter().zip(lambdas).filter(|(_, (lambda, _))| *lambda > 0.0);
        (used.map(|((index, _), (_, exact))| (*index, exact)).collect(), relaxed)
    }

    /// Tries the point of the subdomain that is nearest to the weakest coefficient.
    fn probe(&mut self, part: &Part, weakest: usize) -> f64 {
        let place = self.shape.place(weakest).into_iter().zip(&part.sides);
        let Some(z) = self.points.nearest(place.map(|(t, (lo, hi))| lo + t * (hi - lo)).collect()) else {
            return 0.0;
        };
        let value = self.shape.at(&self.root, &z.iter().map(|z| (z + 1.0) / 2.0).collect::<Vec<_>>());
        self.worst = self.worst.min(value);
        if value < self.enough / 2.0 {
            self.dips.push((value, z));
        }
        value
    }

    /// The variable that loosens the bound most, by bending or by moving a constraint.
    fn axis(&self, part: &Part, relaxed: &[f64], weakest: usize) -> Option<usize> {
        let axes = || 0..part.sides.len();
        let best =
            |score: &dyn Fn(usize) -> f64| Some(least(axes().map(|axis| -score(axis)))).filter(|b| b.1 < 0.0);
        let bent = best(&|axis| self.shape.bend(relaxed, weakest, axis));
        let moving = |axis: usize| {
            let share = |(_, g): &(usize, Vec<f64>)| {
                let total: f64 = axes().map(|axis| self.shape.rise(g, weakest, axis)).sum();
                self.shape.rise(g, weakest, axis) / total.max(f64::MIN_POSITIVE)
            };
            part.constraints.iter().map(share).sum::<f64>()
        };
        let cut = best(&moving).filter(|_| part.depth % 3 == 2 || bent.is_none_or(|b| -b.1 <= self.rounding));
        cut.or(bent).map(|(axis, _)| axis)
    }

    fn verdict(mut self) -> Verdict {
        let (mut steps, mut lower, mut waiting) = (Vec::new(), f64::INFINITY, vec![0]);
        while let Some(index) = waiting.pop() {
            let node = &self.nodes[index];
            match node.step {
                Step::Split(_) => waiting.extend([node.children + 1, node.children]),
                _ => lower = lower.min(node.lower),
            }
            steps.push(node.step.clone());
        }
        self.dips.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A point counts if no worse one is near, be that one kept or not: so it is about a local minimum.
        let reach = APART * self.shape.place(0).len() as f64;
        let dips = &self.dips[..self.dips.len().min(2000)];
        let lowest = |k: &usize| dips[..*k].iter().all(|(_, worse)| distance(worse, &dips[*k].1) > reach);
        let counterexamples = (0..dips.len()).filter(lowest).map(|k| dips[k].1.clone()).collect();
        Verdict { lower, tree: Subdivision(steps), counterexamples }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{int, ratio};
    use crate::float::exactly;
    use crate::proof::subdivision::check;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    fn verdict(p: &Poly, constraints: &[Poly], goal: Goal) -> Verdict {
        let (state, operators, supplies) = Default::default();
        let subdomain =
            Subdomain { dimension: 2, constraints: constraints.to_vec(), state, operators, supplies };
        verify(p, &subdomain, &SubdomainPoints::new(&subdomain), goal).unwrap()
    }

    #[test]
    fn the_minimum_on_a_circle_is_found_and_proved() {
        let (x, y) = (Poly::variable(0), Poly::variable(1));
        let disc = &Poly::constant(ratio(1, 4)) - &(&x.pow(2) + &y.pow(2));
        let circle = [-&disc, disc];
        // 3x + 4y is least, −5/2, at (−0.3, −0.4).
        let plane = |offset| &(&x.scaled(&int(3)) + &y.scaled(&int(4))) + &Poly::constant(offset);
        let refuted = verdict(&plane(ratio(24_999, 10_000)), &circle, Goal::Refute(1e-9));
        assert!(distance(&refuted.counterexamples[0], &[-0.3, -0.4]) < 0.01);
        assert!((-1.3e-4..=-1e-4).contains(&refuted.lower), "{}", refuted.lower);
        let true_one = plane(ratio(2_500_001, 1_000_000));
        let proved = verdict(&true_one, &circle, Goal::Prove);
        assert!(proved.lower >= 0.0 && proved.tree.0.len() < 200, "{}", proved.tree.0.len());
        assert_eq!(check(&true_one, &circle, 2, &proved.tree), Ok(()));
    }

    #[test]
    fn the_exact_checker_accepts_every_lower_bound() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
        let mut poly = |top: u8| {
            let powers = (0..=top).flat_map(|i| (0..=top - i).map(move |j| vec![i, j]));
            Poly::from_terms(powers.map(|powers| (powers, ratio(random.random_range(-9..=9), 7))))
        };
        for round in 0..60 {
            let (p, g, h) = (poly(5), poly(2), poly(1));
            let constraints = [g.clone(), h, -&g];
            let constraints = &constraints[..round % 4];
            let Verdict { lower, tree, counterexamples } = verdict(&p, constraints, Goal::Refute(1e-6));
            let shifted = &p - &Poly::constant(exactly(lower));
            assert_eq!(check(&shifted, constraints, 2, &tree), Ok(()), "round {round}");
            assert_eq!(lower < -1e-6, !counterexamples.is_empty(), "round {round}");
        }
    }
}
