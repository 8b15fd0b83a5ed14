//! Outlines of sets on a line and in a plane. Bisection places each border, so that a jump in a
//! function is drawn as sharply as a slope.

use super::plot::Axis;
use std::collections::BTreeMap;

const CELLS: i32 = 90;
const SAMPLES: usize = 800;
const BISECTIONS: usize = 6;

/// Where between 0, which is inside, and 1, which is not, the set ends.
fn border(inside: impl Fn(f64) -> bool) -> f64 {
    let halve = |(near, far): (f64, f64), _| {
        let middle = f64::midpoint(near, far);
        if inside(middle) { (middle, far) } else { (near, middle) }
    };
    let (near, far) = (0..BISECTIONS).fold((0.0, 1.0), halve);
    f64::midpoint(near, far)
}

/// The stretches of an axis on which a test holds.
pub fn stretches(axis: &Axis, inside: impl Fn(f64) -> bool) -> Vec<(f64, f64)> {
    let at = |k: f64| axis.at((k / SAMPLES as f64).clamp(0.0, 1.0));
    let samples: Vec<(f64, bool)> = (0..=SAMPLES).map(|k| (k as f64, inside(at(k as f64)))).collect();
    let runs = samples.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1);
    let end = |k: f64, way: f64| at(k + way * border(|share| inside(at(k + way * share))));
    runs.map(|run| (end(run[0].0, -1.0), end(run[run.len() - 1].0, 1.0))).collect()
}

/// A function sampled over a plot.
pub struct Field<'a> {
    axes: [Axis; 2],
    function: &'a dyn Fn(f64, f64) -> f64,
    pub samples: Vec<f64>,
}

type Node = (i32, i32);

impl<'a> Field<'a> {
    pub fn new(x: &Axis, y: &Axis, function: &'a dyn Fn(f64, f64) -> f64) -> Self {
        let mut field = Self { axes: [x.clone(), y.clone()], function, samples: Vec::new() };
        let nodes = (0..=CELLS).flat_map(|i| (0..=CELLS).map(move |j| (f64::from(i), f64::from(j))));
        field.samples = nodes.map(|node| field.point(node)).map(|(x, y)| function(x, y)).collect();
        field
    }

    fn point(&self, (i, j): (f64, f64)) -> (f64, f64) {
        let along = |axis: &Axis, k: f64| axis.at((k / f64::from(CELLS)).clamp(0.0, 1.0));
        (along(&self.axes[0], i), along(&self.axes[1], j))
    }

    /// Closed loops around the set where the function is at least `level`, by marching squares.
    pub fn above(&self, level: f64) -> Vec<Vec<(f64, f64)>> {
        let inside = |(i, j): Node| {
            (0..=CELLS).contains(&i)
                && (0..=CELLS).contains(&j)
                && self.samples[(i * (CELLS + 1) + j) as usize] >= level
        };
        // A crossed side is named by its inner end and its outer end.
        let mut next = BTreeMap::<(Node, Node), (Node, Node)>::new();
        for (i, j) in (-1..=CELLS).flat_map(|i| (-1..=CELLS).map(move |j| (i, j))) {
            let corner = |k: usize| [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)][k % 4];
            for out in (0..4).filter(|&k| inside(corner(k)) && !inside(corner(k + 1))) {
                if let Some(back) = (out + 2..=out + 4).find(|&k| inside(corner(k))) {
                    next.insert((corner(out), corner(out + 1)), (corner(back), corner(back - 1)));
                }
            }
        }
        let crossing = |(from, to): (Node, Node)| {
            let mix = |a: i32, b: i32, share: f64| f64::from(a) + share * f64::from(b - a);
            let at = |share: f64| self.point((mix(from.0, to.0, share), mix(from.1, to.1, share)));
            at(border(|share| (self.function)(at(share).0, at(share).1) >= level))
        };
        let mut loops = Vec::new();
        while let Some((first, mut side)) = next.pop_first() {
            let mut points = vec![crossing(first)];
            while let Some(following) = next.remove(&side) {
                points.push(crossing(side));
                side = following;
            }
            loops.push(squared(&points));
        }
        loops
    }
}

/// Restores the corner that the grid cut off where a level run meets an upright one.
fn squared(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let corner = |k: usize| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|step| points[(k + step + points.len() - 1) % points.len()]);
        match (a.1 == b.1 && c.0 == d.0, a.0 == b.0 && c.1 == d.1) {
            (true, _) => Some((c.0, b.1)),
            (_, true) => Some((b.0, c.1)),
            _ => None,
        }
    };
    (0..points.len()).flat_map(|k| [Some(points[k]), corner(k)]).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn area(points: &[(f64, f64)]) -> f64 {
        let sides = points.iter().zip(points.iter().cycle().skip(1));
        sides.map(|(a, b)| a.0 * b.1 - a.1 * b.0).sum::<f64>() / 2.0
    }

    #[test]
    fn a_ring_has_two_loops_of_the_right_areas() {
        let axis = Axis::linear("", (-3.0, 3.0));
        let ring = |x: f64, y: f64| f64::from((1.0..=2.0).contains(&x.hypot(y)));
        let mut areas: Vec<f64> =
            Field::new(&axis, &axis, &ring).above(0.5).iter().map(|l| area(l).abs()).collect();
        areas.sort_by(f64::total_cmp);
        let pi = std::f64::consts::PI;
        assert!(
            areas.len() == 2 && (areas[0] - pi).abs() < 0.02 && (areas[1] - 4.0 * pi).abs() < 0.04,
            "{areas:?}"
        );
    }

    #[test]
    fn stretches_end_on_the_borders() {
        let found = stretches(&Axis::linear("", (0.0, 10.0)), |x| !(1.234..=9.0).contains(&x));
        assert!(found.len() == 2 && (found[0].1 - 1.234).abs() < 1e-3 && found[1].1 == 10.0, "{found:?}");
    }
}
