//! Barriers in time when there are ticks. The ticks repeat in cycles, and cut each cycle into slots. A
//! barrier is a polynomial in the phase within a slot, and piecewise linear in the number of the cycle,
//! so its size does not grow with the number of ticks.

use super::spline::{Blend, Slice, slope};
use crate::exact::{Interval, Rational, int};
use crate::model::Trigger;
use crate::proof::certificate::Layout;
use crate::proof::rejection::{Cause, Rejection};
use crate::tasks::Plant;
use std::collections::BTreeSet;

const MAX_SLOTS: usize = 256;

/// The times at which slots meet: 0, and every tick of the first cycle. Empty if there are no ticks.
pub fn slot_ends(plant: &Plant) -> Result<Vec<Rational>, Rejection> {
    let triggers = plant.modes.iter().flat_map(|mode| &mode.transitions).map(|each| &each.trigger);
    let periods: BTreeSet<&Rational> = triggers
        .filter_map(|trigger| if let Trigger::Period(period) = trigger { Some(period) } else { None })
        .collect();
    let mut ends = Vec::from_iter(periods.first().map(|_| int(0)));
    while let Some(last) =
        ends.last().filter(|last| last.is_zero() || !periods.iter().all(|period| is_due(period, last)))
    {
        ends.extend(
            periods.iter().map(|&period| (Rational::from((last / period).floor()) + int(1)) * period).min(),
        );
        Cause::Unsupported
            .unless(ends.len() <= MAX_SLOTS + 1, "the periods repeat only after more than 256 ticks")?;
    }
    Ok(ends)
}

pub fn is_due(period: &Rational, time: &Rational) -> bool {
    (time / period).is_int()
}

/// The barrier just before and just after one tick, or a corner of a run of ticks.
pub struct Tick {
    pub before: Blend,
    pub after: Blend,
    pub time: Rational,
}

/// One barrier's nodes: by knot, slot and Bernstein coefficient, and then perhaps a last one.
pub struct Cycles {
    ends: Vec<Rational>,
    degree: usize,
    span: Interval,
    /// Numbers of cycles, from the first that meets the span to the last. If the barrier is periodic,
    /// the first stands for all.
    knots: Vec<Rational>,
    /// Whether the last node is the barrier after a cycle that ends with the span.
    has_last: bool,
    /// Whether the barrier is the same in every cycle.
    is_periodic: bool,
}

impl Cycles {
    pub fn new(ends: Vec<Rational>, span: &Interval, layout: &Layout) -> Self {
        let degree = layout.events.map_or(0, |events| events.phase_degree);
        let mut cycles = Self {
            ends,
            degree,
            span: span.clone(),
            knots: Vec::new(),
            has_last: false,
            is_periodic: layout.time_degree == 0,
        };
        let Interval { lo, hi } = cycles.meeting(span);
        let mut knots = BTreeSet::from([lo.clone()]);
        if !cycles.is_periodic {
            knots.extend(
                layout
                    .knots
                    .iter()
                    .map(|knot| cycles.containing(knot))
                    .filter(|knot| lo < *knot && *knot < hi),
            );
            knots.insert(hi);
            cycles.has_last = is_due(cycles.length(), &span.hi);
        }
        Self { knots: knots.into_iter().collect(), ..cycles }
    }

    fn length(&self) -> &Rational {
        &self.ends[self.slots()]
    }

    fn slots(&self) -> usize {
        self.ends.len() - 1
    }

    fn containing(&self, time: &Rational) -> Rational {
        (time / self.length()).floor().into()
    }

    /// The first and the last cycle that overlap these times.
    fn meeting(&self, times: &Interval) -> Interval {
        Interval::new(self.containing(&times.lo), Rational::from((&times.hi / self.length()).ceil()) - int(1))
    }

    pub fn nodes(&self) -> usize {
        self.knots.len() * self.slots() * (self.degree + 1) + usize::from(self.has_last)
    }

    /// Per node, about the time that it belongs to.
    pub fn times(&self) -> Vec<Rational> {
        let slots = self
            .knots
            .iter()
            .flat_map(|knot| self.ends[..self.slots()].iter().map(move |end| knot * self.length() + end));
        let nodes = slots.flat_map(|time| vec![time; self.degree + 1]);
        nodes.chain(self.has_last.then(|| self.span.hi.clone())).collect()
    }

    /// Σ weight·(Bernstein coefficient) in one slot of one cycle.
    fn blend(&self, cycle: &Rational, slot: usize, coefficients: &[(usize, Rational)]) -> Blend {
        let later = self.knots.partition_point(|knot| knot <= cycle);
        let mut knots = vec![(later - 1, int(1))];
        if let Some(next) = self.knots.get(later) {
            let share = (cycle - &self.knots[later - 1]) / (next - &self.knots[later - 1]);
            knots = vec![(later - 1, int(1) - &share), (later, share)];
        }
        let nodes = knots.iter().flat_map(|(knot, share)| {
            let first = (knot * self.slots() + slot) * (self.degree + 1);
            coefficients.iter().map(move |(j, weight)| (first + j, share * weight))
        });
        nodes.filter(|(_, weight)| !weight.is_zero()).collect()
    }

    /// The barrier at a time of the span, after any tick that is due then.
    pub fn at(&self, time: &Rational) -> Blend {
        if self.has_last && *time == self.span.hi {
            return vec![(self.nodes() - 1, int(1))];
        }
        let cycle = self.containing(time);
        let offset = time - &cycle * self.length();
        let slot = self.ends.partition_point(|end| *end <= offset) - 1;
        let phase = (offset - &self.ends[slot]) / (&self.ends[slot + 1] - &self.ends[slot]);
        let mut bernstein = vec![int(1)];
        for _ in 0..self.degree {
            let padded: Vec<_> = [int(0)].into_iter().chain(bernstein).chain([int(0)]).collect();
            bernstein =
                padded.windows(2).map(|pair| &pair[0] * &phase + &pair[1] * (int(1) - &phase)).collect();
        }
        self.blend(&cycle, slot, &bernstein.into_iter().enumerate().collect::<Vec<_>>())
    }

    /// The cycles that stand for all of `cycles` in a claim that is affine between knots, and reads up
    /// to `ahead` cycles further.
    fn corners(&self, cycles: Interval, ahead: i64) -> BTreeSet<Rational> {
        if self.is_periodic {
            return self.knots.iter().cloned().collect();
        }
        let knots = self.knots.iter().flat_map(|knot| [knot.clone(), knot - int(ahead)]);
        knots.chain([cycles.lo.clone(), cycles.hi.clone()]).filter(|cycle| cycles.contains(cycle)).collect()
    }

    pub fn slices(&self, times: &Interval) -> Vec<Slice> {
        let mut slices = Vec::new();
        for cycle in self.corners(self.meeting(times), 0) {
            for (slot, ends) in self.ends.windows(2).enumerate() {
                let piece = &Interval::new(ends[0].clone(), ends[1].clone())
                    + &Interval::point(&cycle * self.length());
                slices.extend((0..=self.degree).map(|j| Slice {
                    value: self.blend(&cycle, slot, &[(j, int(1))]),
                    slope: self.blend(&cycle, slot, &slope(j, self.degree, &piece)),
                    piece: piece.clone(),
                }));
            }
        }
        slices
    }

    /// The ticks that end this slot, after the first of `times` and up to the last.
    pub fn ticks(&self, slot: usize, times: &Interval) -> Vec<Tick> {
        let tick = |cycle: Rational| {
            let time = &cycle * self.length() + &self.ends[slot + 1];
            Tick { before: self.blend(&cycle, slot, &[(self.degree, int(1))]), after: self.at(&time), time }
        };
        let mut cycles = self.meeting(times);
        let ends_cycle = slot + 1 == self.slots();
        if ends_cycle {
            cycles.hi = self.containing(&times.hi) - int(1);
        }
        self.corners(cycles, ends_cycle.into()).into_iter().map(tick).collect()
    }
}
