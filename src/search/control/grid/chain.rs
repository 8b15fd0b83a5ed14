//! The chain's states and transition rates.

use super::lattice::Lattice;
use crate::search::control::formula::{FloatLaw, Point};
use crate::search::control::game::{Game, Outcome, Subgame};
use crate::search::control::numbers::scattered;

#[derive(Clone, Copy)]
pub struct Resolution {
    /// Along each axis.
    pub cells: usize,
    /// The least and the most time steps in each period of a subgame.
    pub steps: (usize, usize),
    /// Divides both the cells and the steps.
    pub refinement: usize,
    /// Multiplies the variance of the noise. Above 1, every state also gets a little noise of its own.
    pub noise_factor: f64,
}

/// What a subgame does at a node.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Free,
    /// The subgame ends here.
    Ends(Outcome),
    /// A border inside the stay set: the adversary may end the subgame here, or let it go on.
    MayEnd(Outcome),
}

/// A jump or a switch of mode. A place is `mode · nodes + node`.
pub struct Link {
    pub from: usize,
    /// The probability within one step.
    pub chance: f64,
    pub outcome: Outcome,
    pub to: usize,
}

/// One subgame on the lattice.
pub struct Layer {
    pub roles: Vec<Role>,
    /// The nodes that are not free.
    pub exits: Vec<(usize, Outcome)>,
    pub endings: Vec<Outcome>,
    pub links: Vec<Link>,
    /// Per period.
    pub steps: usize,
    pub step: f64,
}

/// Rates down and up along each direction, by node, then action, then vertex, then direction.
pub struct Rates {
    pub actions: usize,
    pub table: Vec<[f64; 2]>,
}

pub struct Chain<'a> {
    pub game: &'a Game,
    pub(super) lattice: Lattice,
    pub(super) layers: Vec<Layer>,
    /// The strides of the axes, and then of the diagonals.
    pub(super) directions: Vec<usize>,
    /// Two states that one Brownian process moves, and whether it moves them the same way.
    diagonals: Vec<(usize, usize, bool)>,
    noise_factor: f64,
    /// Per state, half the variance that is added in unit time.
    added_variance: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(game: &'a Game, resolution: Resolution) -> Self {
        let lattice = Lattice::new(game, resolution.cells, resolution.refinement);
        let diagonals = diagonals(game, &lattice);
        let mut directions = lattice.strides.clone();
        directions.extend(diagonals.iter().map(|&(i, j, same)| {
            if same {
                lattice.strides[j] + lattice.strides[i]
            } else {
                lattice.strides[j] - lattice.strides[i]
            }
        }));
        let speed = speed(game);
        let layer = |(index, subgame): (usize, &Subgame)| {
            let crossings = (subgame.duration() * speed * resolution.cells as f64) as usize;
            let steps = (crossings / super::PERIODS).clamp(resolution.steps.0, resolution.steps.1);
            Layer::new(game, &lattice, index, steps * resolution.refinement)
        };
        let layers = game.subgames.iter().enumerate().map(layer).collect();
        let (noise_factor, horizon) =
            (resolution.noise_factor, game.subgames.iter().map(Subgame::duration).fold(0.0, f64::max));
        let added_variance =
            game.widths.iter().map(|width| (noise_factor - 1.0) * 5e-5 * width * width / horizon).collect();
        Self { game, lattice, layers, directions, diagonals, noise_factor, added_variance }
    }

    pub fn nodes(&self) -> usize {
        self.lattice.len
    }

    pub fn point(&self, node: usize) -> &[f64] {
        self.lattice.point(node)
    }

    /// The rates in one mode under a law, or under every action if there is none.
    pub(super) fn rates(&self, mode: usize, law: Option<&FloatLaw>) -> Rates {
        let dynamics = &self.game.dynamics;
        let actions = if law.is_some() { 1 } else { dynamics.actions.len() };
        let mut table =
            Vec::with_capacity(self.nodes() * actions * dynamics.vertices.len() * self.directions.len());
        let mut chosen = vec![0.0; dynamics.inputs.len()];
        for node in 0..self.nodes() {
            let state = self.point(node);
            if let Some(law) = law {
                law.apply(&dynamics.inputs, state, &mut chosen);
            }
            for action in &dynamics.actions[..actions] {
                let input = if law.is_some() { &chosen } else { &action.values };
                for disturbance in &dynamics.vertices {
                    self.push_rates(mode, node, &Point { state, input, disturbance }, &mut table);
                }
            }
        }
        Rates { actions, table }
    }

    fn push_rates(&self, mode: usize, node: usize, point: &Point, table: &mut Vec<[f64; 2]>) {
        let mode = &self.game.dynamics.modes[mode];
        let spread = |i: usize, j: usize| -> f64 {
            let variance: f64 =
                mode.diffusion.iter().map(|column| column[i].at(point) * column[j].at(point)).sum();
            self.noise_factor * variance / 2.0 + if i == j { self.added_variance[i] } else { 0.0 }
        };
        let width = |axis: usize| {
            let [below, above] = self.lattice.gaps(node, axis);
            Some((below? + above?) / 2.0)
        };
        let diagonal = |&(i, j, same): &(usize, usize, bool)| {
            let (a, b) = (width(i)?, width(j)?);
            let shared = if same { spread(i, j) } else { -spread(i, j) };
            Some(shared.max(0.0) / (a * b))
        };
        for (axis, drift) in mode.drift.iter().enumerate() {
            let crossing = self.diagonals.iter().filter(|(i, j, _)| *i == axis || *j == axis);
            let taken = crossing.filter_map(diagonal).sum::<f64>() * width(axis).unwrap_or(0.0).powi(2);
            let (drift, spread) = (drift.at(point), (spread(axis, axis) - taken).max(0.0));
            let [below, above] = self.lattice.gaps(node, axis);
            let cell = (below.unwrap_or(0.0) + above.unwrap_or(0.0)) / 2.0;
            let rate = |gap: Option<f64>, drift: f64| gap.map_or(0.0, |gap| flux(drift, spread / gap) / cell);
            table.push([rate(below, -drift), rate(above, drift)]);
        }
        table.extend(self.diagonals.iter().map(|pair| [diagonal(pair).unwrap_or(0.0); 2]));
    }
}

/// The Scharfetter–Gummel flux. It gives the exact odds of climbing against a constant drift, which
/// plain upwinding overstates by orders of magnitude when failure is rare.
fn flux(drift: f64, conductance: f64) -> f64 {
    if drift.abs() >= 200.0 * conductance {
        drift.max(0.0)
    } else if drift.abs() < 1e-9 * conductance {
        conductance
    } else {
        -drift / (-drift / conductance).exp_m1()
    }
}

fn diagonals(game: &Game, lattice: &Lattice) -> Vec<(usize, usize, bool)> {
    let dynamics = &game.dynamics;
    let pairs = (0..dynamics.states()).flat_map(|j| (0..j).flat_map(move |i| [(i, j, true), (i, j, false)]));
    let occurs = |&(i, j, same): &(usize, usize, bool)| {
        (0..lattice.len).step_by(lattice.len / 50 + 1).any(|node| {
            let point = dynamics.point(lattice.point(node));
            dynamics.modes.iter().flat_map(|mode| &mode.diffusion).any(|column| {
                let shared = column[i].at(&point) * column[j].at(&point);
                shared != 0.0 && (shared > 0.0) == same
            })
        })
    };
    pairs.filter(occurs).collect()
}

/// How many widths the state typically moves in unit time.
fn speed(game: &Game) -> f64 {
    let dynamics = &game.dynamics;
    let speed = |number: usize| {
        let x = scattered(number, &game.window);
        let action = &dynamics.actions[number % dynamics.actions.len()];
        let drift = dynamics.drift(number / 2 % dynamics.modes.len(), &x, &action.values);
        drift.iter().zip(&game.widths).map(|(drift, width)| drift.abs() / width).fold(0.0, f64::max)
    };
    (0..16).map(speed).sum::<f64>() / 16.0
}

impl Layer {
    fn new(game: &Game, lattice: &Lattice, index: usize, steps: usize) -> Self {
        let subgame = &game.subgames[index];
        let inside: Vec<_> =
            (0..lattice.len).map(|node| subgame.holds(lattice.point(node), &game.widths)).collect();
        let sides = subgame.sides();
        let role = |node: usize| {
            let x = lattice.point(node);
            let is_cut_off = |k: usize| {
                let [below, above] = lattice.gaps(node, k);
                let slack = lattice.spacing[k] / 100.0;
                below.is_none() && x[k] > sides[k].0 + slack || above.is_none() && x[k] < sides[k].1 - slack
            };
            if inside[node] && (0..x.len()).any(is_cut_off) {
                return Role::Ends(Outcome::Constant(game.failure));
            }
            // A curved border takes the nodes within half a cell, so that on average it is where it should be.
            let on_border = subgame.borders.iter().any(|border| {
                border.area.box_distance(x, &lattice.spacing) <= 0.2
                    && border.area.shortfall(x, &lattice.spacing) <= 0.5
            });
            if inside[node] && !on_border {
                return Role::Free;
            }
            let surrounded = lattice.strides.iter().enumerate().all(|(axis, stride)| {
                let [below, above] = lattice.gaps(node, axis);
                below.and(above).is_some() && inside[node - stride] && inside[node + stride]
            });
            match game.outcome_at(&subgame.borders, x) {
                outcome @ Outcome::Constant(value) if value > 0.0 && inside[node] && surrounded => {
                    Role::MayEnd(outcome)
                }
                outcome => Role::Ends(outcome),
            }
        };
        let roles: Vec<_> = (0..lattice.len).map(role).collect();
        let exit = |(node, role): (usize, &Role)| match *role {
            Role::Free => None,
            Role::Ends(outcome) | Role::MayEnd(outcome) => Some((node, outcome)),
        };
        let step = subgame.duration() / (steps * super::PERIODS) as f64;
        let mut links = Vec::new();
        for mode in 0..game.dynamics.modes.len() {
            for node in (0..lattice.len).filter(|&node| !matches!(roles[node], Role::Ends(_))) {
                links.extend(links_from(game, lattice, index, (mode, node), step));
            }
        }
        Self {
            exits: roles.iter().enumerate().filter_map(exit).collect(),
            endings: (0..lattice.len)
                .map(|node| game.outcome_at(&subgame.endings, lattice.point(node)))
                .collect(),
            roles,
            links,
            steps,
            step,
        }
    }
}

fn links_from(
    game: &Game,
    lattice: &Lattice,
    subgame: usize,
    (mode, node): (usize, usize),
    step: f64,
) -> Vec<Link> {
    let (terms, point) = (&game.dynamics.modes[mode], game.dynamics.point(lattice.point(node)));
    let link =
        |rate: f64, outcome, to| Link { from: mode * lattice.len + node, chance: rate.max(0.0), outcome, to };
    let switches = terms.switches.iter();
    let mut links: Vec<_> = switches
        .map(|(to, rate)| link(rate.at(&point), Outcome::Subgame(subgame), to * lattice.len + node))
        .collect();
    for (rate, shift) in &terms.jumps {
        let landing: Vec<_> = point.state.iter().zip(shift).map(|(x, shift)| x + shift.at(&point)).collect();
        let (rate, outcome) = (rate.at(&point), game.outcome_at(&game.subgames[subgame].landings, &landing));
        let nodes = lattice.around(&landing).into_iter();
        links.extend(nodes.map(|(to, weight)| link(rate * weight, outcome, mode * lattice.len + to)));
    }
    links.retain(|link| link.chance > 0.0);
    let total: f64 = links.iter().map(|link| link.chance).sum();
    // Keeps the mean rate while events are rare within a step, and a chance below 1 when they are not.
    let share = step / (1.0 + (total * step).powi(4)).powf(0.25);
    links.iter_mut().for_each(|link| link.chance *= share);
    links
}
