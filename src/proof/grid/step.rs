//! Where one tick under one law takes each cell, and with what probability.

use super::ONE;
use super::bins::Bins;
use super::cells::{Grid, Span, enclose};
use crate::controller::Law;
use crate::exact::{Expr, Node, Var};
use crate::model::Transition;
use crate::proof::rejection::{Cause, Rejection};
use crate::proof::tube::dyadic::Dyadic;
use crate::proof::tube::range::{End, Range};
use crate::proof::tube::tape::{Slot, Tape};
use crate::tasks::{Plant, in_standard_draws};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The most joint bins of the draws that are read together.
const MAX_OUTCOMES: usize = 1 << 16;
/// One interval operation takes about as long as adding up this many numbers.
const OPERATION: u64 = 60;

/// States whose new values read the same draws. Different groups are independent.
struct Group {
    states: Vec<usize>,
    draws: Vec<usize>,
}

/// What may become of one group from one cell.
#[derive(Default)]
struct Outcomes {
    /// Each one's probability, and where its offsets end.
    ends: Vec<(u64, u32)>,
    offsets: Vec<u32>,
}

pub struct Step {
    /// Per cell and group. `None` where the proof gives up.
    cells: Vec<Option<Vec<Outcomes>>>,
    /// At least the probability that a draw is in no bin.
    tail: u64,
    /// The numbers that it holds; the work that making it took, and that `means` takes.
    pub size: usize,
    pub setup: u64,
    pub work: u64,
}

fn groups(next: &[Expr], draws: usize) -> Vec<Group> {
    let mut groups = Vec::<Group>::new();
    for (state, expr) in next.iter().enumerate() {
        let own: Vec<usize> = (0..draws).filter(|&k| expr.uses(Var::Draw(k))).collect();
        let mut group = Group { states: vec![state], draws: own.clone() };
        for other in groups.extract_if(.., |other| other.draws.iter().any(|k| own.contains(k))) {
            group.states.extend(other.states);
            group.draws.extend(other.draws.into_iter().filter(|k| !own.contains(k)));
        }
        groups.push(group);
    }
    groups
}

fn times(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

/// A sum of products of shares, as a share. No probability or value is above 1.
fn rounded_up(sum: u128) -> u64 {
    sum.div_ceil(ONE.into()).min(ONE.into()) as u64
}

/// Encloses the inputs that a law gives on a box.
fn inputs(plant: &Plant, law: &Law, sides: &[Span]) -> Vec<Span> {
    match law {
        Law::Inputs(polys) => {
            let clamped = |(poly, (_, limits)): (_, &(_, crate::tasks::Limits))| {
                let (value, hull) = (enclose(poly, sides), limits.hull());
                let (least, most) = (Span::of(&hull.lo), Span::of(&hull.hi));
                Range {
                    lo: value.lo.smaller(most.lo).larger(least.lo),
                    hi: value.hi.smaller(most.hi).larger(least.hi),
                }
            };
            polys.iter().zip(&plant.inputs).map(clamped).collect()
        }
        Law::Split { state, at, below, above } => match (sides[*state], Span::of(at)) {
            (side, at) if side.hi < at.lo => inputs(plant, below, sides),
            (side, at) if side.lo >= at.hi => inputs(plant, above, sides),
            _ => {
                let pairs = inputs(plant, below, sides).into_iter().zip(inputs(plant, above, sides));
                pairs.map(|(a, b)| a.hull(b)).collect()
            }
        },
    }
}

/// About the interval operations of [`inputs`], for a cell that lies across no split.
fn cost(law: &Law) -> usize {
    match law {
        Law::Inputs(polys) => polys.iter().map(|poly| poly.terms().len() * (10 + 2 * poly.degree())).sum(),
        Law::Split { below, above, .. } => 10 + cost(below).max(cost(above)),
    }
}

impl Step {
    /// It may hold `room` numbers.
    pub fn new(
        plant: &Plant,
        tick: &Transition,
        law: &Law,
        (grid, bins): (&Grid, &[Bins]),
        room: usize,
    ) -> Result<Self, Rejection> {
        let next = (0..plant.states.len()).map(|k| in_standard_draws(&tick.landing(k), &plant.draws));
        let next: Vec<Expr> = next.collect();
        let groups = groups(&next, bins.len());
        let count =
            |group: &Group| group.draws.iter().fold(1usize, |n, &k| n.saturating_mul(bins[k].parts.len()));
        Cause::Limit
            .unless(groups.iter().all(|group| count(group) <= MAX_OUTCOMES), "too many joint bins")?;
        let mut tape = Tape::<Dyadic>::new();
        let slots: Vec<Slot> = next.iter().map(|expr| tape.record(expr)).collect();
        let fixed = tape.slots(&|expr| !expr.any(&|node| matches!(node, Node::Var(Var::Draw(_)))));
        let random = |group: &Group| tape.slots(&|expr| group.draws.iter().any(|&k| expr.uses(Var::Draw(k))));
        let random: Vec<Vec<Slot>> = groups.iter().map(random).collect();
        let each = groups.iter().zip(&random).map(|(group, slots)| count(group) * (tape.cost(slots) + 4));
        let each = each.sum::<usize>() + tape.cost(&fixed) + cost(law);
        let setup = (each as u64).saturating_mul(grid.size as u64 * OPERATION);
        Cause::Limit.unless(setup <= super::MAX_WORK, "the grid takes too long to check")?;

        let (disturbances, size): (Vec<Span>, _) = (
            plant.disturbances.iter().map(|(_, range)| Range::covering(range)).collect(),
            AtomicUsize::new(0),
        );
        let from = |cell: usize| {
            let sides = grid.sides(cell)?;
            let (inputs, mut ranges) = (inputs(plant, law, &sides), Vec::new());
            tape.enclose(&fixed, &mut ranges, &|var| match var {
                Var::State(k) => Some(sides[k]),
                Var::Input(k) => Some(inputs[k]),
                Var::Disturbance(k) => Some(disturbances[k]),
                _ => None,
            });
            let of_group = |(group, random): (&Group, &Vec<Slot>)| {
                let (mut outcomes, mut draws) = (Outcomes::default(), vec![Range::ZERO; bins.len()]);
                let (mut last, mut positions) = (Vec::new(), Vec::new());
                for mut code in 0..count(group) {
                    let mut chance = ONE;
                    for &k in &group.draws {
                        let (span, mass) = bins[k].parts[code % bins[k].parts.len()];
                        (draws[k], chance) = (span, rounded_up(times(chance, mass)));
                        code /= bins[k].parts.len();
                    }
                    let draw = |var| if let Var::Draw(k) = var { Some(draws[k]) } else { None };
                    tape.enclose(random, &mut ranges, &draw);
                    positions.clear();
                    for &state in &group.states {
                        positions.push((state, grid.holding(state, ranges[slots[state]]?)));
                    }
                    if let Some((sum, _)) = outcomes.ends.last_mut().filter(|_| positions == last) {
                        *sum = (*sum + chance).min(ONE);
                        continue;
                    }
                    let reached: usize =
                        positions.iter().map(|(_, along)| along.end() - along.start() + 1).product();
                    (size.fetch_add(reached + 4, Ordering::Relaxed) <= room).then_some(())?;
                    let offsets = grid.offsets(positions.iter().cloned());
                    outcomes.offsets.extend(offsets.into_iter().map(|offset| offset as u32));
                    outcomes.ends.push((chance, outcomes.offsets.len() as u32));
                    std::mem::swap(&mut last, &mut positions);
                }
                Some(outcomes)
            };
            groups.iter().zip(&random).map(of_group).collect::<Option<Vec<_>>>()
        };
        let cells: Vec<_> = (0..grid.size).into_par_iter().map(from).collect();
        let size = size.into_inner();
        Cause::Limit.unless(size <= room, "the grid takes too much memory to check")?;
        let sums = |groups: &Vec<Outcomes>| {
            groups.iter().fold(1u64, |product, group| product.saturating_mul(group.offsets.len() as u64))
        };
        let work = cells.iter().flatten().map(sums).fold(0, u64::saturating_add);
        let tails = groups.iter().flat_map(|group| &group.draws).map(|&k| bins[k].tail);
        Ok(Self { cells, tail: tails.fold(0, u64::saturating_add).min(ONE), size, setup, work })
    }

    /// Per cell, at least the mean of these values where the tick lands.
    pub fn means(&self, values: &[u64]) -> Vec<u64> {
        let of_cell = |groups: &Option<Vec<Outcomes>>| {
            groups.as_ref().map_or(ONE, |groups| (mean(groups, values) + self.tail).min(ONE))
        };
        self.cells.par_iter().map(of_cell).collect()
    }
}

/// Averages over one group after another. Within an outcome, the worst cell counts.
fn mean(groups: &[Outcomes], values: &[u64]) -> u64 {
    let Some((group, rest)) = groups.split_first() else { return values[0] };
    let (mut sum, mut from) = (0u128, 0);
    for &(chance, end) in &group.ends {
        let at = |&offset: &u32| {
            if rest.is_empty() { values[offset as usize] } else { mean(rest, &values[offset as usize..]) }
        };
        let worst = group.offsets[from..end as usize].iter().map(at).fold(0, u64::max);
        (sum, from) = (sum.saturating_add(times(chance, worst)), end as usize);
    }
    rounded_up(sum)
}
