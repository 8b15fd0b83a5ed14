//! Where paths go: the forward equation under the choices that the backward one made.

use super::PERIODS;
use super::chain::{Chain, Role};
use super::solve::{STOP, Values};
use crate::search::control::game::Outcome;
use crate::search::control::settings::NEGLIGIBLE;

/// The time spent, per subgame, period and place. Each start is weighted by the reciprocal of its value,
/// so a visit times a change in value is a relative change in the result.
pub struct Visits(pub(super) Vec<Vec<Vec<f64>>>);

impl Chain<'_> {
    /// `stray` is the weight of paths that begin anywhere, which keep laws sensible off the beaten track.
    pub fn visits(&self, values: &Values, stray: f64) -> Visits {
        let nodes = self.nodes();
        let mut mass = self.initial_mass(values);
        let mut visits: Vec<_> = mass.iter().map(|mass| vec![vec![0.0; mass.len()]; PERIODS]).collect();
        let mut scratch = vec![0.0; nodes];
        for span in self.spans() {
            for &subgame in &span {
                let share = stray / self.game.scale() / mass[subgame].len() as f64;
                let roles = self.layers[subgame].roles.iter().cycle();
                mass[subgame]
                    .iter_mut()
                    .zip(roles)
                    .filter(|(_, role)| **role == Role::Free)
                    .for_each(|(mass, _)| *mass += share);
            }
            let steps = self.layers[span[0]].steps;
            for tick in 0..PERIODS * steps {
                for &subgame in &span {
                    let motions = &values.history[subgame][tick / steps].motions;
                    for (mode, motion) in motions.iter().enumerate() {
                        for &(node, outcome) in
                            self.layers[subgame].exits.iter().filter(|exit| motion.moves[exit.0] == STOP)
                        {
                            let arrived = std::mem::take(&mut mass[subgame][mode * nodes + node]);
                            deposit(&mut mass, outcome, mode * nodes + node, arrived);
                        }
                    }
                    for (visit, mass) in visits[subgame][tick / steps].iter_mut().zip(&mass[subgame]) {
                        *visit += mass * self.layers[subgame].step;
                    }
                    self.jump_on(subgame, &mut mass);
                    for (motion, mass) in motions.iter().zip(mass[subgame].chunks_mut(nodes)) {
                        motion.steppers.iter().rev().for_each(|stepper| stepper.forward(mass, &mut scratch));
                    }
                }
            }
            for &subgame in &span {
                for place in 0..mass[subgame].len() {
                    let left = std::mem::take(&mut mass[subgame][place]);
                    if !matches!(self.layers[subgame].roles[place % nodes], Role::Ends(_)) {
                        deposit(&mut mass, self.layers[subgame].endings[place % nodes], place, left);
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
            let unit = 1.0 / total / worst.max(NEGLIGIBLE * self.game.scale());
            for origin in &origins {
                for &(place, share) in &origin.places {
                    deposit(&mut mass, origin.outcome, place, unit * weight(origin.value) * share);
                }
            }
        }
        mass
    }

    fn jump_on(&self, subgame: usize, mass: &mut [Vec<f64>]) {
        let links = &self.layers[subgame].links;
        let moved: Vec<_> = links.iter().map(|link| link.chance * mass[subgame][link.from]).collect();
        for (link, moved) in links.iter().zip(moved) {
            mass[subgame][link.from] -= moved;
            deposit(mass, link.outcome, link.to, moved);
        }
    }

    /// Visits times the value's gradient, by place and then state. A change δf in the drift during the
    /// period changes the result, relatively and to first order, by the sum of these times δf.
    pub fn sensitivity(&self, values: &Values, visits: &Visits, subgame: usize, period: usize) -> Vec<f64> {
        let (nodes, states) = (self.nodes(), self.lattice.axes.len());
        let values = &values.history[subgame][period].values;
        let mut pulls = vec![0.0; values.len() * states];
        for (place, &visit) in visits.0[subgame][period].iter().enumerate().filter(|(_, visit)| **visit > 0.0)
        {
            let (node, values) = (place % nodes, &values[place - place % nodes..]);
            for axis in 0..states {
                pulls[place * states + axis] = visit * self.lattice.slope(values, node, axis);
            }
        }
        pulls
    }
}

fn deposit(mass: &mut [Vec<f64>], outcome: Outcome, place: usize, amount: f64) {
    if let Outcome::Subgame(subgame) = outcome {
        mass[subgame][place] += amount;
    }
}
