//! How much each wire may draw from the states that it reads, from estimates of the instances' gains.

use super::nominal::{Nominal, Response};
use crate::float::to_f64;
use crate::network::{Network, Plan, Reduction};

const ITERATIONS: usize = 400;
/// Where loops leave room, each instance is asked for this fraction of what it seems able to do.
const SLACK: f64 = 0.5;

pub struct Estimate {
    /// Per feed; the largest is 1.
    pub draws: Vec<f64>,
    /// Of the matrix of gains in the plan's power. The small-gain condition can hold if this is below 1.
    pub radius: f64,
    /// The feeds of the strongest loop.
    pub worst_loop: Vec<usize>,
    /// Per class.
    pub responses: Vec<Response>,
}

/// `rows[f]` has a list for each class that the feed f feeds: for each feed g that reads the class,
/// how much f must draw for each unit that g draws.
struct Matrix {
    rows: Vec<Vec<Vec<(usize, f64)>>>,
}

impl Matrix {
    fn new(network: &Network, plan: &Plan, reduction: &Reduction, responses: &[Response]) -> Self {
        let mut rows = vec![Vec::new(); network.feeds.len()];
        let live = |feed: usize| reduction.links.iter().any(|link| link.feed == feed);
        for (class, response) in plan.classes.iter().zip(responses) {
            let feeds: Vec<_> =
                network.feeding(class.instances).filter(|(position, _)| live(*position)).collect();
            let readers =
                reduction.links.iter().filter(|link| link.sources.intersect(class.instances).is_some());
            for (position, feed) in &feeds {
                // In the power p, n inputs together have at most nᵖ⁻¹ times the sum of their effects.
                let (count, power) = (feeds.len() as f64, plan.power() as i32);
                let gain = |state: usize| {
                    count.powi(power - 1) * response.gains[(state, feed.internal)].powi(power / 2)
                };
                rows[*position].push(
                    readers.clone().map(|link| (link.feed, gain(link.state) * to_f64(&link.gain))).collect(),
                );
            }
        }
        Self { rows }
    }

    fn times(&self, draws: &[f64]) -> Vec<f64> {
        let need =
            |class: &Vec<(usize, f64)>| class.iter().map(|&(feed, gain)| gain * draws[feed]).sum::<f64>();
        self.rows.iter().map(|row| row.iter().map(need).fold(0.0, f64::max)).collect()
    }

    /// The mean growth under powers of the matrix, which loops of any length settle to.
    fn radius(&self) -> f64 {
        let (mut draws, mut growth) = (vec![1.0; self.rows.len()], 0.0);
        for round in 0..2 * ITERATIONS {
            draws = self.times(&draws);
            let largest = normalise(&mut draws);
            growth += if round < ITERATIONS { 0.0 } else { largest.ln() };
        }
        (growth / ITERATIONS as f64).exp()
    }

    /// Σ (M/r)ⁿ·1, which nears the Perron vector as r nears the radius, and is positive without loops too.
    fn resolvent(&self, r: f64) -> Vec<f64> {
        let (mut draws, mut seed) = (vec![0.0; self.rows.len()], 1.0);
        for _ in 0..ITERATIONS {
            draws = self.times(&draws).iter().map(|need| need / r + seed).collect();
            seed /= normalise(&mut draws);
        }
        draws.iter().map(|draw| draw.max(1e-12)).collect()
    }

    /// From the feed that draws most, goes to its most demanding reader until one comes up again.
    fn strongest_loop(&self, draws: &[f64]) -> Vec<usize> {
        let mut path = Vec::new();
        let mut next = (0..draws.len()).max_by(|&a, &b| draws[a].total_cmp(&draws[b]));
        while let Some(feed) = next {
            if let Some(seen) = path.iter().position(|&earlier| earlier == feed) {
                return path.split_off(seen);
            }
            path.push(feed);
            let readers = self.rows[feed].iter().flatten();
            next = readers
                .max_by(|a, b| (a.1 * draws[a.0]).total_cmp(&(b.1 * draws[b.0])))
                .map(|reader| reader.0);
        }
        Vec::new()
    }
}

/// Scales the largest entry to 1, and returns it.
fn normalise(values: &mut [f64]) -> f64 {
    let largest = values.iter().copied().fold(0.0, f64::max);
    values.iter_mut().for_each(|value| *value /= largest.max(f64::MIN_POSITIVE));
    largest
}

pub fn estimate(network: &Network, plan: &Plan, reduction: &Reduction, nominal: &Nominal) -> Estimate {
    let responses: Vec<_> = plan.classes.iter().map(|class| nominal.response(class.instances)).collect();
    let matrix = Matrix::new(network, plan, reduction, &responses);
    let radius = matrix.radius();
    let draws = matrix.resolvent((1.02 * radius).max(SLACK.powi(plan.power() as i32 / 2)));
    let worst_loop = matrix.strongest_loop(&matrix.resolvent(1.001 * radius + 1e-9));
    Estimate { draws, radius, worst_loop, responses }
}
