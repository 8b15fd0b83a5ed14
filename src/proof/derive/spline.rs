//! Numbers the Bernstein coefficients, or nodes, of each barrier's continuous spline in time.

use crate::controller::Schedule;
use crate::exact::{Interval, Rational, int};
use crate::proof::certificate::Layout;
use crate::proof::obligation::ComponentInfo;
use crate::proof::rejection::{Cause, Rejection};
use crate::tasks::Problem;
use std::collections::BTreeSet;

const MAX_COMPONENTS: usize = 50_000;
const MAX_KNOTS: usize = 10_000;

/// Barriers with the same span have the same pieces, so they can be compared node by node.
pub struct Splines {
    degree: usize,
    modes: usize,
    /// Per barrier, its first component and its pieces.
    barriers: Vec<(usize, Vec<Interval>)>,
}

/// One Bernstein coefficient of ∂B/∂t + LB on a piece.
pub struct Slice {
    /// The node that L applies to.
    pub node: usize,
    /// The coefficient of ∂B/∂t, as weights on nodes.
    pub slope: Vec<(usize, Rational)>,
    pub piece: Interval,
}

impl Splines {
    pub fn new(
        problem: &Problem,
        laws: &[Schedule],
        layout: &Layout,
    ) -> Result<(Self, Vec<ComponentInfo>), Rejection> {
        let stage_ends = laws.iter().flatten().map(|stage| &stage.until);
        let knots: BTreeSet<&Rational> = layout.knots.iter().chain(stage_ends).collect();
        Cause::Limit
            .unless(knots.len() <= MAX_KNOTS, "the proof has more than 10,000 knots and stage ends")?;
        let (degree, modes) = (layout.time_degree, problem.plant.modes.len());
        let (mut barriers, mut components) = (Vec::new(), Vec::new());
        for (barrier, frame) in layout.frames.iter().enumerate() {
            let task = problem.tasks.iter().find(|task| task.barrier == barrier);
            let span = &task.ok_or_else(|| Rejection::new("a barrier has no task"))?.span;
            let inner = knots.iter().copied().filter(|&knot| span.lo < *knot && *knot < span.hi);
            let ends: Vec<&Rational> = [&span.lo].into_iter().chain(inner).chain([&span.hi]).collect();
            let pieces: Vec<Interval> =
                ends.windows(2).map(|w| Interval::new(w[0].clone(), w[1].clone())).collect();
            Cause::Limit.unless(
                components.len() + (pieces.len() * degree + 1) * modes <= MAX_COMPONENTS,
                "the splines are too long",
            )?;
            let later = pieces.iter().flat_map(|piece| {
                (1..=degree)
                    .map(move |j| &piece.lo + (&piece.hi - &piece.lo) * int(j as i64) / int(degree as i64))
            });
            let first = components.len();
            for time in [span.lo.clone()].into_iter().chain(later) {
                components.extend((0..modes).map(|mode| ComponentInfo {
                    barrier,
                    mode,
                    time: time.clone(),
                    frame: frame.clone(),
                }));
            }
            barriers.push((first, pieces));
        }
        Ok((Self { degree, modes, barriers }, components))
    }

    pub fn nodes(&self, barrier: usize) -> usize {
        self.barriers[barrier].1.len() * self.degree + 1
    }

    pub fn component(&self, barrier: usize, mode: usize, node: usize) -> usize {
        self.barriers[barrier].0 + node * self.modes + mode
    }

    /// The slices on the pieces during which one stage of a schedule is in force.
    pub fn slices(&self, barrier: usize, schedule: &Schedule, stage: usize) -> Vec<Slice> {
        let all = &self.barriers[barrier].1;
        let over_by = |stage: usize| all.partition_point(|piece| piece.lo < schedule[stage].until);
        let first = stage.checked_sub(1).map_or(0, over_by);
        let end = if stage + 1 == schedule.len() { all.len() } else { over_by(stage) };
        let pieces = (first..end).map(|index| (index, &all[index]));
        if self.degree == 0 {
            let whole = pieces.map(|(_, piece)| piece.clone()).reduce(|a, b| a.hull(&b));
            return whole.map(|piece| Slice { node: 0, slope: Vec::new(), piece }).into_iter().collect();
        }
        let slice = |index: usize, piece: &Interval, j: usize| {
            // Raised to degree r, the derivative has coefficients (j(c_j − c_j−1) + (r − j)(c_j+1 − c_j))/h.
            let (node, back, forth) = (index * self.degree + j, j as i64, (self.degree - j) as i64);
            let weights = [(node.wrapping_sub(1), -back), (node, back - forth), (node + 1, forth)];
            let used = weights.into_iter().filter(|(_, weight)| *weight != 0);
            let slope = used.map(|(node, weight)| (node, int(weight) / (&piece.hi - &piece.lo))).collect();
            Slice { node, slope, piece: piece.clone() }
        };
        pieces.flat_map(|(index, piece)| (0..=self.degree).map(move |j| slice(index, piece, j))).collect()
    }
}
