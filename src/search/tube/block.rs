//! A tube's matrices along a block of many ticks, in a time that hardly grows with their number.

use super::algebra::{
    Matrix, Vector, congruence, dominating, fastest_rate, identity, iterated, power, product,
};
use super::layout::Piece;
use super::propagate::{Inequality, Propagator, Typical};
use super::settings::BLOCK_DEGREES;
use crate::proof::tube::centre::round_inner_ticks;
use crate::proof::tube::range::Range;
use crate::proof::tube::spline::restriction;

/// Rounds in which the slack for the polynomials' error is raised.
const ATTEMPTS: usize = 8;
/// Those in which a held input, and one that reads an earlier state, forget their values.
const QUICK_TICKS: usize = 2;

pub struct Block {
    inner_ticks: usize,
    rows: usize,
    /// The linear map to just after a tick: from the middle of the period, and from its beginning.
    from_middle: Matrix,
    period: Matrix,
    /// Over the earlier half of the inner ticks, and over the later.
    halves: [Matrix; 2],
}

/// The fastest motion of a map, in one round of it. One that a few rounds end, as a held input's, does not count.
pub fn rate_per_tick(map: &Matrix) -> f64 {
    let lasting = product(map, map);
    fastest_rate(&(product(&lasting, map) - lasting))
}

fn blend<'a>(
    weights: impl IntoIterator<Item = f64>,
    matrices: impl IntoIterator<Item = &'a Matrix>,
) -> Matrix {
    let terms = weights.into_iter().zip(matrices).map(|(weight, matrix)| matrix * weight);
    terms.reduce(|sum, term| sum + term).unwrap_or_default()
}

/// What is added at each tick. It is diagonal in axes along which a unit widens the tube alike, over a whole block.
struct Slack {
    axes: Matrix,
    inverse: Matrix,
    sizes: Vector,
}

impl Slack {
    fn none(size: usize) -> Self {
        Self { axes: identity(size), inverse: identity(size), sizes: Vector::zeros(size) }
    }

    /// For a tube of this `shape`, through `count` rounds of a `map`.
    fn weigh(&mut self, shape: Matrix, floor: &Vector, map: &Matrix, count: usize) -> Option<()> {
        // A tick leaves the tube flat, but nothing is lost by widening it across that.
        let thickness = shape.diagonal() + floor;
        let at_once = (shape + Matrix::from_diagonal(&thickness)).cholesky()?.inverse();
        let root = iterated(&map.transpose(), &at_once, &at_once, count).cholesky()?.unpack().transpose();
        self.axes = root.solve_upper_triangular(&identity(root.nrows()))?;
        self.inverse = root;
        Some(())
    }

    fn matrix(&self) -> Matrix {
        congruence(&self.axes, &Matrix::from_diagonal(&self.sizes))
    }

    /// Whether it is above these errors by a relative margin. If not, it rises to a multiple of the need.
    fn covers(&mut self, errors: impl Iterator<Item = Matrix>, margin: f64, multiple: f64) -> bool {
        let ones = Vector::repeat(self.sizes.len(), 1.0);
        let needs = errors.map(|error| dominating(&congruence(&self.inverse, &error), &ones));
        let needed = needs.fold(&ones * 0.0, |most, each| most.sup(&each)).add_scalar(margin);
        let covers = needed.iter().zip(&self.sizes).all(|(needed, size)| needed <= size);
        self.sizes = self.sizes.sup(&(needed * multiple));
        covers
    }
}

impl Block {
    /// `half` is the flow over half a period.
    pub fn new(piece: &Piece, half: &Matrix, tick: &Matrix) -> Self {
        let (inner_ticks, from_middle) = (piece.periods - 1, product(tick, half));
        let period = product(&from_middle, half);
        let earlier = power(&period, inner_ticks / 2);
        let later = if inner_ticks % 2 == 1 { product(&period, &earlier) } else { earlier.clone() };
        Self { inner_ticks, rows: piece.rows(), from_middle, period, halves: [earlier, later] }
    }

    pub fn rate(&self) -> f64 {
        rate_per_tick(&self.period)
    }

    pub fn after_inner_ticks(&self, map: &Matrix) -> Matrix {
        product(&self.halves[1], &product(&self.halves[0], map))
    }

    /// The coefficients from `x` on, row by row. An estimate has only the two ends.
    pub fn propagate(
        &self,
        by: &Propagator,
        [flow, tick]: [&Inequality; 2],
        x: &Matrix,
        typical: &Typical,
    ) -> Vec<Matrix> {
        let growth = flow.growth * by.duration + tick.growth;
        if by.margin > 0.0 {
            let within = Propagator { degree: BLOCK_DEGREES.1, ..*by };
            return self.interpolate(
                &within,
                [flow, tick],
                &(&self.period * (growth / 2.0).exp()),
                x,
                typical,
            );
        }
        // Simpson's rule for the forcing of all ticks but the last, whose quick motions have not died down.
        let forcing = congruence(&self.from_middle, &flow.forcing) * by.duration + &tick.forcing;
        let (count, over) = (self.inner_ticks, |half: usize, x: &Matrix, ticks: usize| {
            congruence(&self.halves[half], x) * (growth * ticks as f64).exp()
        });
        let sixth = congruence(&self.period, &forcing) * ((count - 1) as f64 / 6.0);
        let middle = over(0, &(x + &sixth), count / 2) + &sixth * 4.0;
        let mut ends = by.piece(flow, &(over(1, &middle, count.div_ceil(2)) + sixth + forcing), typical);
        ends[0].copy_from(x);
        ends
    }

    /// Polynomials through the true matrices of a few periods, with enough added at each tick to cover their error.
    fn interpolate(
        &self,
        by: &Propagator,
        [flow, tick]: [&Inequality; 2],
        map: &Matrix,
        x: &Matrix,
        typical: &Typical,
    ) -> Vec<Matrix> {
        let (count, rows) = (self.inner_ticks, self.rows);
        // A change of forcing sets off motions that end within a few ticks, which no polynomial follows.
        let first = QUICK_TICKS.min(count / (rows + 1));
        let nodes: Vec<usize> = (0..rows).map(|k| first + k * (count - first) / (rows - 1)).collect();
        let weights = |part: [Range<f64>; 2]| {
            let weights = restriction(rows, part);
            Matrix::from_fn(rows, rows, |i, j| weights[i][j].hi)
        };
        let values = |node: usize| weights([Range::point(node as f64 / count as f64); 2]);
        let basis = Matrix::from_rows(
            &nodes.iter().map(|&node| values(node).row(0).into_owned()).collect::<Vec<_>>(),
        );
        let to_coefficients = basis.try_inverse().expect("the nodes differ");
        let [before, after] = round_inner_ticks(count as i32 + 1).map(weights);

        let forcing = by.after_tick(tick, &by.piece(flow, x, typical)[by.degree]) - congruence(map, x);
        let (mut slack, mut lists) = (Slack::none(x.nrows()), Vec::new());
        for attempt in 0..ATTEMPTS {
            let added = slack.matrix();
            // The slack would set off such motions too, so the block begins as if it had been added before.
            let start = x + iterated(map, &added, &added, first);
            let mut samples = vec![iterated(map, &(&forcing + &added), &start, first)];
            for pair in nodes.windows(2) {
                samples.push(iterated(
                    map,
                    &(&forcing + &added),
                    &samples[samples.len() - 1],
                    pair[1] - pair[0],
                ));
            }
            if attempt == 0 {
                slack.weigh(
                    samples.iter().sum::<Matrix>() / rows as f64 + &typical.matrix,
                    by.floor,
                    map,
                    count,
                );
            }
            let coefficient = |k: usize| blend(to_coefficients.row(k).iter().copied(), &samples);
            lists = (0..rows).map(|k| by.piece(flow, &coefficient(k), typical)).collect();
            let error = |k: usize| {
                let ends = blend(
                    before.row(k).iter().copied(),
                    lists.iter().map(|list: &Vec<Matrix>| &list[by.degree]),
                );
                let beginnings = blend(after.row(k).iter().copied(), lists.iter().map(|list| &list[0]));
                by.after_tick(tick, &ends) + &added - beginnings
            };
            if slack.covers(
                (0..rows).map(error).chain([start - &lists[0][0]]),
                by.margin,
                1.3 + attempt as f64,
            ) {
                break;
            }
        }
        lists.concat()
    }
}
