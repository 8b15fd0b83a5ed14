//! Where paths go: the forward equation under the choices that the backward one made.

use super::chain::{Chain, Role};
use super::solve::{PERIODS, STOP, Values};
use crate::search::control::course::Outcome;

/// Values below this share of the problem's scale are all alike: no barrier resolves them.
const NEGLIGIBLE: f64 = 1e-12;

/// The time spent, per leg, period and place. Each start is weighted by the reciprocal of its value,
/// so a visit times a change in value is a relative change in the result.
pub struct Visits(pub(super) Vec<Vec<Vec<f64>>>);

impl Chain<'_> {
    /// `stray` is the weight of paths that begin anywhere, which keep laws sensible off the beaten track.
    pub fn visits(&self, values: &Values, stray: f64) -> Visits {
        let nodes = self.nodes();
        let mut mass = self.initial_mass(values);
        let mut visits: Vec<_> = mass.iter().map(|mass| vec![vec![0.0; mass.len()]; PERIODS]).collect();
        let mut scratch = vec![0.0; nodes];
        for era in self.eras() {
            for &leg in &era {
                let share = stray / self.course.scale() / mass[leg].len() as f64;
                let roles = self.layers[leg].roles.iter().cycle();
                mass[leg]
                    .iter_mut()
                    .zip(roles)
                    .filter(|(_, role)| **role == Role::Free)
                    .for_each(|(mass, _)| *mass += share);
            }
            let steps = self.layers[era[0]].steps;
            for tick in 0..PERIODS * steps {
                for &leg in &era {
                    let motions = &values.history[leg][tick / steps].motions;
                    for (mode, motion) in motions.iter().enumerate() {
                        for &(node, outcome) in
                            self.layers[leg].exits.iter().filter(|exit| motion.moves[exit.0] == STOP)
                        {
                            let arrived = std::mem::take(&mut mass[leg][mode * nodes + node]);
                            deposit(&mut mass, outcome, mode * nodes + node, arrived);
                        }
                    }
                    for (visit, mass) in visits[leg][tick / steps].iter_mut().zip(&mass[leg]) {
                        *visit += mass * self.layers[leg].step;
                    }
                    self.jump_on(leg, &mut mass);
                    for (motion, mass) in motions.iter().zip(mass[leg].chunks_mut(nodes)) {
                        motion.steppers.iter().rev().for_each(|stepper| stepper.forward(mass, &mut scratch));
                    }
                }
            }
            for &leg in &era {
                for place in 0..mass[leg].len() {
                    let left = std::mem::take(&mut mass[leg][place]);
                    if !matches!(self.layers[leg].roles[place % nodes], Role::Ends(_)) {
                        deposit(&mut mass, self.layers[leg].endings[place % nodes], place, left);
                    }
                }
            }
        }
        Visits(visits)
    }

    /// Mostly at the worst points of each start, since those set its bound.
    fn initial_mass(&self, values: &Values) -> Vec<Vec<f64>> {
        let mut mass: Vec<_> = values.first.iter().map(|values| vec![0.0; values.len()]).collect();
        for (start, &worst) in values.starts.iter().enumerate() {
            let origins = self.origins(start, &values.first);
            let weight = |value: f64| if worst > 0.0 { 0.01 + (value / worst).powi(4) } else { 1.0 };
            let total: f64 = origins.iter().map(|origin| weight(origin.value)).sum();
            let unit = 1.0 / total / worst.max(NEGLIGIBLE * self.course.scale());
            for origin in &origins {
                for &(place, share) in &origin.places {
                    deposit(&mut mass, origin.outcome, place, unit * weight(origin.value) * share);
                }
            }
        }
        mass
    }

    fn jump_on(&self, leg: usize, mass: &mut [Vec<f64>]) {
        let links = &self.layers[leg].links;
        let moved: Vec<_> = links.iter().map(|link| link.chance * mass[leg][link.from]).collect();
        for (link, moved) in links.iter().zip(moved) {
            mass[leg][link.from] -= moved;
            deposit(mass, link.outcome, link.to, moved);
        }
    }

    /// Visits times the value's gradient, by place and then state. A change δf in the drift during the
    /// period changes the result, relatively and to first order, by the sum of these times δf.
    pub fn sensitivity(&self, values: &Values, visits: &Visits, leg: usize, period: usize) -> Vec<f64> {
        let (nodes, states) = (self.nodes(), self.lattice.axes.len());
        let values = &values.history[leg][period].values;
        let mut pulls = vec![0.0; values.len() * states];
        for (place, &visit) in visits.0[leg][period].iter().enumerate().filter(|(_, visit)| **visit > 0.0) {
            let (node, values) = (place % nodes, &values[place - place % nodes..]);
            for axis in 0..states {
                pulls[place * states + axis] = visit * self.lattice.slope(values, node, axis);
            }
        }
        pulls
    }
}

fn deposit(mass: &mut [Vec<f64>], outcome: Outcome, place: usize, amount: f64) {
    if let Outcome::Leg(leg) = outcome {
        mass[leg][place] += amount;
    }
}
