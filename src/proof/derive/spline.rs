//! Numbers the coefficients, or nodes, of each barrier in time. Without ticks, a barrier is a continuous
//! spline in Bernstein form.

use super::cycles::{Cycles, Tick, slot_ends};
use crate::controller::{Schedule, Stage};
use crate::exact::{Interval, Rational, int};
use crate::proof::certificate::Layout;
use crate::proof::obligation::ComponentInfo;
use crate::proof::rejection::{Cause, Rejection};
use crate::tasks::{Problem, Task};
use std::collections::BTreeSet;

const MAX_COMPONENTS: usize = 50_000;
const MAX_KNOTS: usize = 10_000;

/// Weights on the nodes of one barrier.
pub type Blend = Vec<(usize, Rational)>;

/// Barriers with the same span have the same nodes, so they can be compared node by node.
pub struct Splines {
    modes: usize,
    /// See [`slot_ends`].
    pub slot_ends: Vec<Rational>,
    /// Per barrier, its first component and its span.
    barriers: Vec<(usize, Interval, Spline)>,
}

enum Spline {
    Continuous { degree: usize, pieces: Vec<Interval> },
    Ticking(Cycles),
}

/// One Bernstein coefficient of ∂B/∂t + LB on a piece.
pub struct Slice {
    /// What L applies to.
    pub value: Blend,
    /// The coefficient of ∂B/∂t.
    pub slope: Blend,
    pub piece: Interval,
}

/// Coefficient j of the derivative on a piece, as weights on the piece's own coefficients.
pub fn slope(j: usize, degree: usize, piece: &Interval) -> Blend {
    // Raised to degree r, the derivative has coefficients (j(c_j − c_j−1) + (r − j)(c_j+1 − c_j))/h.
    let (back, forth) = (j as i64, (degree - j) as i64);
    let weights = [(j.wrapping_sub(1), -back), (j, back - forth), (j + 1, forth)];
    let used = weights.into_iter().filter(|(_, weight)| *weight != 0);
    used.map(|(node, weight)| (node, int(weight) / (&piece.hi - &piece.lo))).collect()
}

pub fn single(node: usize) -> Blend {
    vec![(node, int(1))]
}

/// Each stage that is in force during the task, and when. A tick at the end of that time uses the stage,
/// and one at its start does not. With `sample`, a tick uses the stage in force at its own instant, so
/// stages end earlier.
pub fn stages<'a>(
    task: &Task,
    schedule: &'a Schedule,
    sample: Option<&Rational>,
) -> Vec<(&'a Stage, Interval)> {
    let (mut stages, mut from) = (Vec::new(), task.span.lo.clone());
    for (position, stage) in schedule.iter().enumerate() {
        let until = match sample {
            _ if position + 1 == schedule.len() => task.span.hi.clone(),
            Some(period) => (Rational::from((&stage.until / period).ceil()) - int(1)) * period,
            None => stage.until.clone(),
        };
        let until = until.min(task.span.hi.clone());
        if from < until {
            stages.push((stage, Interval::new(std::mem::replace(&mut from, until.clone()), until)));
        }
    }
    stages
}

impl Spline {
    fn nodes(&self) -> usize {
        match self {
            Self::Continuous { degree, pieces } => pieces.len() * degree + 1,
            Self::Ticking(cycles) => cycles.nodes(),
        }
    }

    fn times(&self) -> Vec<Rational> {
        match self {
            Self::Continuous { degree, pieces } => {
                let later = pieces.iter().flat_map(|piece| {
                    (1..=*degree).map(move |j| {
                        &piece.lo + (&piece.hi - &piece.lo) * int(j as i64) / int(*degree as i64)
                    })
                });
                [pieces[0].lo.clone()].into_iter().chain(later).collect()
            }
            Self::Ticking(cycles) => cycles.times(),
        }
    }
}

impl Splines {
    pub fn new(
        problem: &Problem,
        laws: &[Schedule],
        layout: &Layout,
        frames: &[Vec<Interval>],
    ) -> Result<(Self, Vec<ComponentInfo>), Rejection> {
        let stage_ends = laws.iter().flatten().map(|stage| &stage.until);
        let knots: BTreeSet<&Rational> = layout.knots.iter().chain(stage_ends).collect();
        Cause::Limit
            .unless(knots.len() <= MAX_KNOTS, "the proof has more than 10,000 knots and stage ends")?;
        let (modes, slot_ends) = (problem.plant.modes.len(), slot_ends(&problem.plant)?);
        let (mut barriers, mut components) = (Vec::new(), Vec::new());
        for (barrier, frame) in frames.iter().enumerate() {
            let task = problem.tasks.iter().find(|task| task.barrier == barrier);
            let span = &task.ok_or_else(|| Rejection::new("a barrier has no task"))?.span;
            let spline = if slot_ends.is_empty() {
                let inner = knots.iter().copied().filter(|&knot| span.lo < *knot && *knot < span.hi);
                let ends: Vec<&Rational> = [&span.lo].into_iter().chain(inner).chain([&span.hi]).collect();
                let pieces = ends.windows(2).map(|w| Interval::new(w[0].clone(), w[1].clone())).collect();
                Spline::Continuous { degree: layout.time_degree, pieces }
            } else {
                Spline::Ticking(Cycles::new(slot_ends.clone(), span, layout))
            };
            let first = components.len();
            Cause::Limit
                .unless(first + spline.nodes() * modes <= MAX_COMPONENTS, "the splines are too long")?;
            for time in spline.times() {
                components.extend((0..modes).map(|mode| ComponentInfo {
                    barrier,
                    mode,
                    time: time.clone(),
                    frame: frame.clone(),
                }));
            }
            barriers.push((first, span.clone(), spline));
        }
        Ok((Self { modes, slot_ends, barriers }, components))
    }

    pub fn nodes(&self, barrier: usize) -> usize {
        self.barriers[barrier].2.nodes()
    }

    pub fn component(&self, barrier: usize, mode: usize, node: usize) -> usize {
        self.barriers[barrier].0 + node * self.modes + mode
    }

    /// The barrier as its span begins.
    pub fn first(&self, barrier: usize) -> Blend {
        match &self.barriers[barrier] {
            (_, span, Spline::Ticking(cycles)) => cycles.at(&span.lo),
            _ => single(0),
        }
    }

    /// The barrier as its span ends, after any tick that is due then.
    pub fn last(&self, barrier: usize) -> Blend {
        match &self.barriers[barrier] {
            (_, span, Spline::Ticking(cycles)) => cycles.at(&span.hi),
            _ => single(self.nodes(barrier) - 1),
        }
    }

    /// The slices that cover these times, which are those of a stage.
    pub fn slices(&self, barrier: usize, times: &Interval) -> Vec<Slice> {
        let (degree, pieces) = match &self.barriers[barrier].2 {
            Spline::Ticking(cycles) => return cycles.slices(times),
            Spline::Continuous { degree: 0, .. } => {
                return vec![Slice { value: single(0), slope: Vec::new(), piece: times.clone() }];
            }
            Spline::Continuous { degree, pieces } => (*degree, pieces),
        };
        let slice = |index: usize, j: usize| {
            let (first, piece) = (index * degree, &pieces[index]);
            let slope = slope(j, degree, piece).into_iter().map(|(j, weight)| (first + j, weight));
            Slice { value: single(first + j), slope: slope.collect(), piece: piece.clone() }
        };
        let before = |time: &Rational| pieces.partition_point(|piece| piece.lo < *time);
        (before(&times.lo)..before(&times.hi))
            .flat_map(|index| (0..=degree).map(move |j| slice(index, j)))
            .collect()
    }

    pub fn ticks(&self, barrier: usize, slot: usize, times: &Interval) -> Vec<Tick> {
        match &self.barriers[barrier].2 {
            Spline::Ticking(cycles) => cycles.ticks(slot, times),
            Spline::Continuous { .. } => Vec::new(),
        }
    }
}
