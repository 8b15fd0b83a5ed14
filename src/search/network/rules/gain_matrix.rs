//! How much each wire may draw from the states that it reads, from estimates of the instances' gains.

use crate::float::to_f64;
use crate::network::{Network, Plan, Reduction};
use crate::search::network::planning::nominal::{Nominal, Response};
use crate::search::network::settings::{GAIN_SLACK, POWER_ITERATIONS};

pub struct Estimate {
    /// Per connection; the largest is 1.
    pub demands: Vec<f64>,
    /// Of the matrix of gains in the plan's power. The small-gain condition can hold if this is below 1.
    pub radius: f64,
    /// The connections of the strongest loop.
    pub worst_loop: Vec<usize>,
    /// Per class.
    pub responses: Vec<Response>,
}

/// `rows[f]` has a list for each class that the connection f feeds: for each connection g that reads the class,
/// how much f must draw for each unit that g draws.
struct Matrix {
    rows: Vec<Vec<Vec<(usize, f64)>>>,
}

impl Matrix {
    fn new(network: &Network, plan: &Plan, reduction: &Reduction, responses: &[Response]) -> Self {
        let mut rows = vec![Vec::new(); network.connections.len()];
        let live = |connection: usize| reduction.links.iter().any(|link| link.connection == connection);
        for (class, response) in plan.classes.iter().zip(responses) {
            let connections: Vec<_> =
                network.connections_into(class.instances).filter(|(position, _)| live(*position)).collect();
            let readers =
                reduction.links.iter().filter(|link| link.sources.intersect(class.instances).is_some());
            for (position, connection) in &connections {
                // In the power p, n inputs together have at most nᵖ⁻¹ times the sum of their effects.
                let (count, power) = (connections.len() as f64, plan.power() as i32);
                let gain = |state: usize| {
                    count.powi(power - 1) * response.gains[(state, connection.internal)].powi(power / 2)
                };
                rows[*position].push(
                    readers
                        .clone()
                        .map(|link| (link.connection, gain(link.state) * to_f64(&link.gain)))
                        .collect(),
                );
            }
        }
        Self { rows }
    }

    fn times(&self, demands: &[f64]) -> Vec<f64> {
        let need = |class: &Vec<(usize, f64)>| {
            class.iter().map(|&(connection, gain)| gain * demands[connection]).sum::<f64>()
        };
        self.rows.iter().map(|row| row.iter().map(need).fold(0.0, f64::max)).collect()
    }

    /// The mean growth under powers of the matrix, which loops of any length settle to.
    fn radius(&self) -> f64 {
        let (mut demands, mut growth) = (vec![1.0; self.rows.len()], 0.0);
        for round in 0..2 * POWER_ITERATIONS {
            demands = self.times(&demands);
            let largest = normalise(&mut demands);
            growth += if round < POWER_ITERATIONS { 0.0 } else { largest.ln() };
        }
        (growth / POWER_ITERATIONS as f64).exp()
    }

    /// Σ (M/r)ⁿ·1, which nears the Perron vector as r nears the radius, and is positive without loops too.
    fn resolvent(&self, r: f64) -> Vec<f64> {
        let (mut demands, mut seed) = (vec![0.0; self.rows.len()], 1.0);
        for _ in 0..POWER_ITERATIONS {
            demands = self.times(&demands).iter().map(|need| need / r + seed).collect();
            seed /= normalise(&mut demands);
        }
        demands.iter().map(|demand| demand.max(1e-12)).collect()
    }

    /// From the connection that draws most, goes to its most demanding reader until one comes up again.
    fn strongest_loop(&self, demands: &[f64]) -> Vec<usize> {
        let mut path = Vec::new();
        let mut next = (0..demands.len()).max_by(|&a, &b| demands[a].total_cmp(&demands[b]));
        while let Some(connection) = next {
            if let Some(seen) = path.iter().position(|&earlier| earlier == connection) {
                return path.split_off(seen);
            }
            path.push(connection);
            let readers = self.rows[connection].iter().flatten();
            next = readers
                .max_by(|a, b| (a.1 * demands[a.0]).total_cmp(&(b.1 * demands[b.0])))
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
    let demands = matrix.resolvent((1.02 * radius).max(GAIN_SLACK.powi(plan.power() as i32 / 2)));
    let worst_loop = matrix.strongest_loop(&matrix.resolvent(1.001 * radius + 1e-9));
    Estimate { demands, radius, worst_loop, responses }
}
