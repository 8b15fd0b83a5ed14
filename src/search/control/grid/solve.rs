//! The expected final value, from the horizon back to time 0.

use super::chain::{Chain, Rates, Role};
use super::stepper::Stepper;
use crate::float::{ends, to_f64};
use crate::search::control::formula::FloatLaw;
use crate::search::control::game::{Outcome, Strategy};
use crate::search::control::settings::PERIODS;
use std::rc::Rc;

/// In place of a move, where the subgame ends.
pub(super) const STOP: u16 = u16::MAX;
/// In place of a move, the mean of them all, where the values are too flat to choose by. One fixed move
/// could lead away from a goal, and without noise the news of it would spread by one cell per choice.
const MIXED: u16 = u16::MAX - 1;
/// Values that differ by less than this share differ by rounding.
const FLAT: f64 = 1e-12;

/// A subgame in the middle of one period.
pub(super) struct Snapshot {
    /// Per place.
    pub values: Vec<f64>,
    /// Per mode.
    pub motions: Vec<Rc<Motion>>,
}

/// The chain in one mode once both sides have chosen.
pub(super) struct Motion {
    /// Per node, `action · vertices + vertex`.
    pub moves: Vec<u16>,
    pub rates: Rc<Rates>,
    pub steppers: Vec<Stepper>,
}

pub struct Values {
    /// Per start, the value from its worst point.
    pub starts: Vec<f64>,
    /// Per subgame and place, at the beginning of the subgame's span.
    pub(super) first: Vec<Vec<f64>>,
    /// Per subgame and period.
    pub(super) history: Vec<Vec<Snapshot>>,
}

/// A start point in one initial mode.
pub(super) struct Origin {
    pub outcome: Outcome,
    pub places: Vec<(usize, f64)>,
    pub value: f64,
}

impl Chain<'_> {
    /// The subgames with each span, earliest first. Subgames of one span hand over to each other at any time.
    pub(super) fn spans(&self) -> Vec<Vec<usize>> {
        let subgames = &self.game.subgames;
        let mut order: Vec<_> = (0..subgames.len()).collect();
        order.sort_by_key(|&subgame| &subgames[subgame].span);
        order.chunk_by(|&a, &b| subgames[a].span == subgames[b].span).map(<[usize]>::to_vec).collect()
    }

    /// The values under a strategy, or under the best control if there is none.
    pub fn solve(&self, strategy: Option<&Strategy>) -> Values {
        let (nodes, modes) = (self.nodes(), self.game.dynamics.modes.len());
        let mut values = vec![vec![0.0; nodes * modes]; self.layers.len()];
        let mut history: Vec<Vec<Snapshot>> = self.layers.iter().map(|_| Vec::new()).collect();
        let open: Vec<_> =
            (0..modes).filter(|_| strategy.is_none()).map(|mode| Rc::new(self.rates(mode, None))).collect();
        let mut scratch = vec![0.0; nodes];
        for span in self.spans().iter().rev() {
            for &subgame in span {
                let ending = |place: usize| read(&values, self.layers[subgame].endings[place % nodes], place);
                values[subgame] = (0..nodes * modes).map(ending).collect();
            }
            let rates: Vec<_> = span
                .iter()
                .map(|&subgame| strategy.map(|strategy| self.staged_rates(strategy, subgame)))
                .collect();
            let mut motions: Vec<Vec<Rc<Motion>>> = vec![Vec::new(); span.len()];
            let steps = self.layers[span[0]].steps;
            for tick in 0..PERIODS * steps {
                let period = PERIODS - 1 - tick / steps;
                // Later subgames tend to have higher numbers, so this order hands over the freshest values.
                for (slot, &subgame) in span.iter().enumerate().rev() {
                    self.hand_back(subgame, &mut values);
                    // Near the end the values change shape quickly; later on, old choices stay good.
                    if tick < 4 || (tick % steps).is_multiple_of(4) {
                        let rates = rates[slot].as_ref().map_or(&open, |staged| &staged[period]);
                        let renew = |mode: usize| {
                            let old = motions[slot].get(mode);
                            let (rates, values) = (&rates[mode], &values[subgame][mode * nodes..][..nodes]);
                            if old.is_none() && rates.actions > 1 {
                                self.first_motion(subgame, rates, values)
                            } else {
                                self.motion(subgame, rates, values, old)
                            }
                        };
                        motions[slot] = (0..modes).map(renew).collect();
                    }
                    self.jump_back(subgame, &mut values);
                    for (motion, values) in motions[slot].iter().zip(values[subgame].chunks_mut(nodes)) {
                        motion.steppers.iter().for_each(|stepper| stepper.backward(values, &mut scratch));
                    }
                    if tick % steps == (steps - 1) / 2 {
                        history[subgame].push(Snapshot {
                            values: values[subgame].clone(),
                            motions: motions[slot].clone(),
                        });
                    }
                }
            }
            span.iter().rev().for_each(|&subgame| self.hand_back(subgame, &mut values));
        }
        history.iter_mut().for_each(|periods| periods.reverse());
        let worst =
            |start| self.origins(start, &values).iter().map(|origin| origin.value).fold(0.0, f64::max);
        Values { starts: (0..self.game.starts.len()).map(worst).collect(), first: values, history }
    }

    /// Per period and mode.
    fn staged_rates(&self, strategy: &Strategy, subgame: usize) -> Vec<Vec<Rc<Rates>>> {
        let (from, to) = ends(&self.game.subgames[subgame].span);
        let mut periods = Vec::new();
        for stage in &strategy[subgame] {
            let laws = stage.modes.iter().enumerate();
            let rates: Vec<_> =
                laws.map(|(mode, law)| Rc::new(self.rates(mode, Some(&FloatLaw::new(law))))).collect();
            let share = (to_f64(&stage.until) - from) / (to - from);
            periods.resize((share * PERIODS as f64).round() as usize, rates);
        }
        periods
    }

    pub(super) fn origins(&self, start: usize, values: &[Vec<f64>]) -> Vec<Origin> {
        let mut origins = Vec::new();
        for exit in &self.game.starts[start] {
            for x in exit.area.points(8 << self.lattice.axes.len(), &self.game.widths) {
                let nodes = self.lattice.around(&x);
                for mode in &self.game.initial_modes {
                    let places: Vec<_> =
                        nodes.iter().map(|(node, weight)| (mode * self.nodes() + node, *weight)).collect();
                    let parts =
                        || places.iter().map(|&(place, weight)| (weight, read(values, exit.outcome, place)));
                    // Small probabilities vary exponentially between nodes.
                    let geometric: f64 = parts().map(|(weight, value)| value.powf(weight)).product();
                    let value = if geometric > 0.0 {
                        geometric
                    } else {
                        parts().map(|(weight, value)| weight * value).sum()
                    };
                    origins.push(Origin { outcome: exit.outcome, places, value });
                }
            }
        }
        origins
    }

    fn hand_back(&self, subgame: usize, values: &mut [Vec<f64>]) {
        let layer = &self.layers[subgame];
        for offset in (0..values[subgame].len()).step_by(self.nodes()) {
            for &(node, outcome) in &layer.exits {
                let (place, value) = (offset + node, read(values, outcome, offset + node));
                let is_final = matches!(layer.roles[node], Role::Ends(_));
                values[subgame][place] = if is_final { value } else { value.max(values[subgame][place]) };
            }
        }
    }

    fn jump_back(&self, subgame: usize, values: &mut [Vec<f64>]) {
        let links = &self.layers[subgame].links;
        if links.is_empty() {
            return;
        }
        let mut mixed = values[subgame].clone();
        for link in links {
            mixed[link.from] +=
                link.chance * (read(values, link.outcome, link.to) - values[subgame][link.from]);
        }
        values[subgame] = mixed;
    }

    /// Chooses by a trial step. Final values are flat, and a blind step under a strong input would add a
    /// risk that hides all the real ones.
    fn first_motion(&self, subgame: usize, rates: &Rc<Rates>, values: &[f64]) -> Rc<Motion> {
        let (mut trial, mut scratch) = (values.to_vec(), vec![0.0; values.len()]);
        for stepper in &self.motion(subgame, rates, values, None).steppers {
            stepper.backward(&mut trial, &mut scratch);
        }
        self.motion(subgame, rates, &trial, None)
    }

    fn motion(
        &self,
        subgame: usize,
        rates: &Rc<Rates>,
        values: &[f64],
        old: Option<&Rc<Motion>>,
    ) -> Rc<Motion> {
        let (layer, directions) = (&self.layers[subgame], self.directions.len());
        let options = rates.actions * self.game.dynamics.vertices.len();
        let mut rises = vec![[0.0; 2]; directions];
        let choose = |(node, role): (usize, &Role)| match *role {
            Role::Ends(_) => STOP,
            Role::Free if options == 1 => 0,
            _ => {
                for (rise, stride) in rises.iter_mut().zip(&self.directions) {
                    let (below, above) =
                        (node.saturating_sub(*stride), (node + stride).min(values.len() - 1));
                    *rise = [values[below] - values[node], values[above] - values[node]];
                }
                let is_flat = rises.iter().flatten().all(|rise| rise.abs() <= FLAT * values[node]);
                if is_flat && rates.actions > 1 && *role == Role::Free {
                    return MIXED;
                }
                let table = &rates.table[node * options * directions..][..options * directions];
                let (choice, rise) = saddle(table, &rises, rates.actions);
                let stops = matches!(role, Role::MayEnd(Outcome::Constant(floor)) if rise < 0.0 && values[node] <= *floor);
                if stops { STOP } else { choice as u16 }
            }
        };
        let moves: Vec<u16> = layer.roles.iter().enumerate().map(choose).collect();
        if let Some(old) = old.filter(|old| Rc::ptr_eq(&old.rates, rates) && old.moves == moves) {
            return old.clone();
        }
        let mut motion = Motion { moves, rates: rates.clone(), steppers: Vec::new() };
        let stepper = |(direction, &stride): (usize, &usize)| {
            Stepper::new(
                stride,
                layer.step,
                (0..self.nodes()).map(|node| self.rate(&motion, node, direction)),
            )
        };
        motion.steppers = self.directions.iter().enumerate().map(stepper).collect();
        Rc::new(motion)
    }

    pub(super) fn rate(&self, motion: &Motion, node: usize, direction: usize) -> [f64; 2] {
        let options = motion.rates.actions * self.game.dynamics.vertices.len();
        let under =
            |choice| motion.rates.table[(node * options + choice) * self.directions.len() + direction];
        match motion.moves[node] {
            STOP => [0.0; 2],
            MIXED => {
                [0, 1].map(|way| (0..options).map(|choice| under(choice)[way]).sum::<f64>() / options as f64)
            }
            choice => under(usize::from(choice)),
        }
    }
}

fn read(values: &[Vec<f64>], outcome: Outcome, place: usize) -> f64 {
    match outcome {
        Outcome::Constant(value) => value,
        Outcome::Subgame(subgame) => values[subgame][place],
    }
}

/// The action whose worst vertex raises the value least, as a move, and that rate.
fn saddle(table: &[[f64; 2]], rises: &[[f64; 2]], actions: usize) -> (usize, f64) {
    let vertices = table.len() / rises.len() / actions;
    let mut best = (0, f64::INFINITY);
    for action in 0..actions {
        let mut worst = (0, f64::NEG_INFINITY);
        for choice in action * vertices..(action + 1) * vertices {
            let rates = table[choice * rises.len()..].iter();
            let total = rates.zip(rises).map(|(rate, rise)| rate[0] * rise[0] + rate[1] * rise[1]).sum();
            if total > worst.1 {
                worst = (choice, total);
            }
        }
        if worst.1 < best.1 {
            best = worst;
        }
    }
    best
}
