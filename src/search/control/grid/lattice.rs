//! A rectangular grid whose planes fall on the faces of the tasks' cells.

use crate::search::control::game::Game;

pub struct Lattice {
    pub axes: Vec<Vec<f64>>,
    pub strides: Vec<usize>,
    pub len: usize,
    /// Per state, the usual distance between planes.
    pub spacing: Vec<f64>,
    coordinates: Vec<f64>,
}

impl Lattice {
    /// About `cells` cells along each axis, each then cut into `refinement` parts.
    pub fn new(game: &Game, cells: usize, refinement: usize) -> Self {
        let axes: Vec<_> = (0..game.widths.len()).map(|k| axis(game, k, cells, refinement)).collect();
        let count = |axes: &[Vec<f64>]| axes.iter().map(Vec::len).product::<usize>();
        let mut lattice = Self {
            strides: (0..axes.len()).map(|k| count(&axes[..k])).collect(),
            len: count(&axes),
            spacing: game.widths.iter().map(|width| width / (cells * refinement) as f64).collect(),
            coordinates: Vec::new(),
            axes,
        };
        let places = (0..lattice.len).flat_map(|node| (0..lattice.axes.len()).map(move |k| (node, k)));
        lattice.coordinates = places.map(|(node, k)| lattice.axes[k][lattice.plane(node, k)]).collect();
        lattice
    }

    pub fn point(&self, node: usize) -> &[f64] {
        &self.coordinates[node * self.axes.len()..][..self.axes.len()]
    }

    pub fn plane(&self, node: usize, axis: usize) -> usize {
        node / self.strides[axis] % self.axes[axis].len()
    }

    /// The distances to the planes below and above; `None` at the edge.
    pub fn gaps(&self, node: usize, axis: usize) -> [Option<f64>; 2] {
        let (planes, at) = (&self.axes[axis], self.plane(node, axis));
        [(at > 0).then(|| planes[at] - planes[at - 1]), planes.get(at + 1).map(|next| next - planes[at])]
    }

    /// Nodes and weights that interpolate linearly at the point of the grid's box nearest to `x`.
    pub fn around(&self, x: &[f64]) -> Vec<(usize, f64)> {
        let mut nodes = vec![(0, 1.0)];
        for ((planes, stride), &x) in self.axes.iter().zip(&self.strides).zip(x) {
            let below = planes.partition_point(|&plane| plane <= x).clamp(1, planes.len() - 1) - 1;
            let share = ((x - planes[below]) / (planes[below + 1] - planes[below])).clamp(0.0, 1.0);
            let sides = [(below, 1.0 - share), (below + 1, share)].into_iter().filter(|side| side.1 > 1e-9);
            nodes = sides
                .flat_map(|(plane, part)| {
                    nodes.iter().map(move |(node, weight)| (node + plane * stride, weight * part))
                })
                .collect();
        }
        nodes
    }

    /// Central differences of `values` at a node.
    pub fn slope(&self, values: &[f64], node: usize, axis: usize) -> f64 {
        let [below, above] = self.gaps(node, axis);
        let step = |gap: Option<f64>| gap.map_or(0, |_| self.strides[axis]);
        (values[node + step(above)] - values[node - step(below)])
            / (below.unwrap_or(0.0) + above.unwrap_or(0.0))
    }
}

fn axis(game: &Game, k: usize, cells: usize, refinement: usize) -> Vec<f64> {
    let spacing = game.widths[k] / cells as f64;
    let (lo, hi) = game.window[k];
    let mut marks = vec![lo, hi];
    for subgame in &game.subgames {
        let exits = subgame.borders.iter().chain(&subgame.endings).map(|exit| &exit.area);
        for (from, to) in subgame.stay.iter().chain(exits).map(|area| area.sides[k]) {
            for mark in [from, to] {
                let is_new = marks.iter().all(|old| (old - mark).abs() > spacing / 4.0);
                if is_new && lo < mark && mark < hi && marks.len() <= cells / 2 {
                    marks.push(mark);
                }
            }
        }
    }
    marks.sort_by(f64::total_cmp);
    let between = |pair: &[f64]| {
        let (from, length) = (pair[0], pair[1] - pair[0]);
        let parts = ((length / spacing).round() as usize).max(1) * refinement;
        (0..parts).map(move |part| from + length * part as f64 / parts as f64)
    };
    marks.windows(2).flat_map(between).chain([hi]).collect()
}
