//! Where a plan should be at each step, before any regard to the dynamics.

use super::algebra::{Vector, fastest_rate};
use super::distance::Probe;
use super::nominal::{Nominal, base_and_cycle};
use super::plant::Plant;
use super::route::{Leg, Route};
use super::settings::{LEAST_BLOCK, PIECE_LENGTH, PLAN_STEPS};
use super::waypoints::{axes, deepened, extend, waypoints};
use crate::exact::Rational;
use crate::float::{ends, rounded, to_f64};

/// How far past an exit a plan first aims, in widths.
const DEPTH: f64 = 1.5;

/// One way to plan along a route.
#[derive(Clone, Copy)]
pub struct Manner {
    /// The share of the available time in which the goals are reached.
    pub pace: f64,
    /// What multiplies the usual number of steps.
    pub fineness: f64,
    /// Whether the motion comes to rest at an operating point, and stays there.
    pub holds: bool,
}

pub struct Guide {
    pub step: Rational,
    /// One more than the steps.
    pub points: Vec<Vector>,
    /// The steps on which the legs end, but for those that are spent at rest.
    pub leg_ends: Vec<usize>,
    /// Per such leg, the states in which its exit is drawn.
    pub axes: Vec<Vec<usize>>,
    /// The operating point at the end, as a cycle of one step.
    pub rest: Option<Nominal>,
}

/// The longest step that follows the plant's own motion, and each of its events.
pub fn longest_step(plant: &Plant, start: &Vector) -> Option<f64> {
    let tick = base_and_cycle(&plant.periods).map_or(0.0, |(base, _)| to_f64(&base));
    let free = PIECE_LENGTH / fastest_rate(&plant.tangent(0.0, start, &plant.middle_inputs())?.a);
    Some(if plant.has_free_steps() { free.max(tick) } else { tick })
}

/// When each leg ends. Legs that the plan may end early share `pace` of their span by the lengths of their paths.
fn timetable(plant: &Plant, legs: &[Leg], lengths: &[f64], manner: Manner, longest: f64) -> Vec<f64> {
    let span = |k: usize| &plant.problem.tasks[legs[k].task].span;
    let end = |k: usize| {
        let (from, until) = ends(span(k));
        if legs[k].waits && !(manner.holds && k + 1 == legs.len()) {
            return until;
        }
        let peers: Vec<usize> = (0..legs.len()).filter(|&j| span(j) == span(k)).collect();
        let mean = peers.iter().map(|&j| lengths[j]).sum::<f64>() / peers.len() as f64;
        let weight = |j: &usize| lengths[*j] + 0.3 * mean + 1e-9;
        let done = peers.iter().filter(|&&j| j <= k).map(weight).sum::<f64>()
            / peers.iter().map(weight).sum::<f64>();
        from + (if from < longest { until.min(longest) } else { until } - from) * manner.pace * done
    };
    (0..legs.len()).map(end).collect()
}

/// The operating point near `wanted`, and how many legs come before those that can be spent there.
fn resting(plant: &Plant, route: &Route, wanted: &Vector, widths: &Vector) -> Option<(Nominal, usize)> {
    let rest = Nominal::steady(plant, wanted, widths).filter(|rest| rest.inputs.len() == 1)?;
    let probe = Probe { x: &rest.states[0], time: 0.0, widths };
    let suits = |leg: &&Leg| {
        let mut clearances = probe.hazards(leg).into_iter().chain(probe.depths(leg));
        leg.waits && clearances.all(|clearance| clearance.value > 0.0)
    };
    let first = route.len() - route.iter().rev().take_while(suits).count();
    // The motion ends with the last border that it crosses, or else within the first of those legs.
    let count = first + usize::from(first == 0 || route[first - 1].waits);
    (first < route.len()).then_some((rest, count))
}

impl Guide {
    /// `widths` are a first guess of the tube's.
    pub fn new(
        plant: &Plant,
        route: &Route,
        start: &Vector,
        widths: &Vector,
        manner: Manner,
    ) -> Option<Self> {
        let domain: Vec<_> =
            plant.problem.plant.states[..plant.states].iter().map(|(_, side)| ends(side)).collect();
        let mut paths = Vec::<Vec<Vector>>::new();
        for leg in route {
            let from = paths.last().and_then(|path| path.last()).unwrap_or(start).clone();
            let time = to_f64(&plant.problem.tasks[leg.task].span.hi);
            let mut path = vec![from];
            if plant.inputs() > 0 {
                path = waypoints(leg, &path[0], time, &domain);
                let deep = deepened(leg, Probe { x: &path[path.len() - 1], time, widths }, &domain, DEPTH);
                extend(&mut path, &deep, &domain);
            }
            paths.push(path);
        }
        let mut rest = None;
        if manner.holds {
            let probe = Probe { x: paths.last()?.last()?, time: 0.0, widths };
            let middle = deepened(route.last()?, probe, &domain, f64::INFINITY);
            let (point, count) = resting(plant, route, &middle, widths)?;
            paths.truncate(count);
            extend(paths.last_mut()?, &point.states[0], &domain);
            rest = Some(point);
        }
        let legs = &route[..paths.len()];
        let lengths: Vec<f64> = paths.iter().map(|path| path.len() as f64 - 1.0).collect();
        let longest = longest_step(plant, start)? * (PLAN_STEPS.1 - 2) as f64;
        let times = timetable(plant, legs, &lengths, manner, longest);
        let step = step(plant, start, *times.last()?, manner.fineness)?;
        let h = to_f64(&step);
        let leg_end = |(leg, time): (&Leg, &f64)| {
            if leg.waits { (time / h - 1e-9).ceil() } else { (time / h + 1e-9).floor() }.max(1.0) as usize
        };
        let mut leg_ends: Vec<usize> = legs.iter().zip(&times).map(leg_end).collect();
        let last = *leg_ends.last()?;
        // The outcome of an event on the last step needs a piece of its own.
        let end = &step * Rational::from(last);
        let is_read = plant.problem.horizon.as_ref().is_some_and(|horizon| end <= *horizon);
        let count = last + usize::from(!manner.holds && is_read && plant.updates_at(&end));
        if count > PLAN_STEPS.1 {
            return None;
        }
        let point = |k: usize| {
            let leg = leg_ends.iter().position(|&end| k <= end).unwrap_or(legs.len() - 1);
            let first = if leg == 0 { 0 } else { leg_ends[leg - 1] };
            let done = ((k - first) as f64 / (leg_ends[leg] - first).max(1) as f64).min(1.0);
            // The speed at both ends of a leg, against the mean.
            let speed = if manner.holds && legs.len() == 1 { 0.0 } else { 0.5 };
            let place = (speed * done + (1.0 - speed) * done * done * (3.0 - 2.0 * done)) * lengths[leg];
            paths[leg][(place.floor() as usize).min(paths[leg].len() - 1)]
                .lerp(&paths[leg][(place.ceil() as usize).min(paths[leg].len() - 1)], place.fract())
        };
        let points = (0..=count).map(point).collect();
        if manner.holds && legs.last()?.waits {
            leg_ends.pop();
        }
        Some(Self { step, points, leg_ends, axes: legs.iter().map(|leg| axes(leg, &domain)).collect(), rest })
    }
}

/// A share of the `total` time: in whole ticks if there are any, and just one if they are the plant's own.
fn step(plant: &Plant, start: &Vector, total: f64, fineness: f64) -> Option<Rational> {
    let wanted = total * fastest_rate(&plant.tangent(0.0, start, &plant.middle_inputs())?.a);
    let share = total / (wanted.clamp(PLAN_STEPS.0 as f64, 4.0 * PLAN_STEPS.0 as f64) * fineness);
    let Some((base, _)) = base_and_cycle(&plant.periods) else { return Some(rounded(share, 2)) };
    let ticks = (share / to_f64(&base)).round() as usize;
    let ticks = if plant.has_free_steps() && ticks >= LEAST_BLOCK { ticks } else { 1 };
    plant.problem.sample.as_ref().is_none_or(|sample| *sample == base).then(|| base * Rational::from(ticks))
}
