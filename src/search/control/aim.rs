//! Where each leg's regulator should take the state.

use super::course::{Course, Exit, Outcome};
use super::detour::{self, Detour};
use super::numbers::{least, scattered};
use std::collections::VecDeque;

pub struct Aim {
    pub point: Vec<f64>,
    /// Per state, how far from the point it may stray.
    pub margins: Vec<f64>,
    pub detour: Option<Detour>,
}

/// Per leg, the value that it promises if nothing goes wrong, plus a little for each handover on the way.
fn prospects(course: &Course) -> Vec<f64> {
    let mut prospects = vec![course.failure; course.legs.len()];
    for _ in 0..course.legs.len() {
        for (index, leg) in course.legs.iter().enumerate() {
            let exits = leg.borders.iter().map(|exit| worth(&prospects, exit) + 1e-3 * course.scale());
            let endings = leg.endings.iter().map(|exit| worth(&prospects, exit));
            prospects[index] = exits.chain(endings).fold(course.failure, f64::min);
        }
    }
    prospects
}

fn worth(prospects: &[f64], exit: &Exit) -> f64 {
    match exit.outcome {
        Outcome::Constant(value) => value,
        Outcome::Leg(leg) => prospects[leg],
    }
}

/// Per leg. A leg is taken to begin at its start region, or else at the aim of a leg that leads to it.
pub fn aims(course: &Course) -> Vec<Aim> {
    let prospects = prospects(course);
    let mut found: Vec<Option<Aim>> = course.legs.iter().map(|_| None).collect();
    let mut queue: VecDeque<_> =
        course.starts.iter().flatten().map(|exit| (exit.outcome, exit.area.centre())).collect();
    while let Some((outcome, from)) = queue.pop_front() {
        if let Outcome::Leg(index) = outcome
            && found[index].is_none()
        {
            let (leg, aim) = (&course.legs[index], aim(course, &prospects, index, &from));
            queue
                .extend(leg.borders.iter().chain(&leg.endings).map(|exit| (exit.outcome, aim.point.clone())));
            found[index] = Some(aim);
        }
    }
    let unreached = |index: usize| aim(course, &prospects, index, &scattered(0, &course.legs[index].sides()));
    found.into_iter().enumerate().map(|(index, aim)| aim.unwrap_or_else(|| unreached(index))).collect()
}

/// A point deep in the part of the stay set where it is best to end, or else deep behind the border that
/// leads to acceptance.
fn aim(course: &Course, prospects: &[f64], index: usize, from: &[f64]) -> Aim {
    let (leg, widths) = (&course.legs[index], &course.widths);
    let is_good = |exit: &&Exit| worth(prospects, exit) <= prospects[index];
    let homes: Vec<_> = leg.endings.iter().filter(is_good).collect();
    let goals: Vec<_> = leg.borders.iter().filter(is_good).collect();
    let must_leave = homes.is_empty() && !leg.endings.is_empty() && !goals.is_empty();
    let is_fine = |x: &[f64]| {
        if must_leave {
            let in_domain = x.iter().zip(&course.dynamics.domain).all(|(x, (lo, hi))| lo <= x && x <= hi);
            let is_nearest = |goal: &&Exit| goal.outcome == course.outcome_at(&leg.borders, x);
            in_domain && !leg.holds(x, widths) && goals.iter().any(is_nearest)
        } else {
            // A network's borders may lie inside the stay set.
            let is_costly = |exit: &Exit| {
                matches!(exit.outcome, Outcome::Constant(value) if value > 0.0) && exit.area.holds(x, widths)
            };
            leg.holds(x, widths)
                && !leg.borders.iter().chain(&leg.endings).any(is_costly)
                && (homes.is_empty() || homes.iter().any(|home| home.area.holds(x, widths)))
        }
    };
    let mut seeds = vec![from.to_vec()];
    for exit in if must_leave { &goals } else { &homes } {
        let centre = exit.area.centre();
        // Borders are thin, so look just beside them too.
        for (k, sign) in (0..centre.len()).flat_map(|k| [(k, -1.0), (k, 1.0)]) {
            let mut beside = centre.clone();
            beside[k] += sign * 1e-3 * widths[k];
            seeds.push(beside);
        }
        seeds.extend((0..30).map(|number| scattered(number, &exit.area.sides)));
    }
    seeds.extend((0..200).map(|number| scattered(number, &course.dynamics.domain)));
    let apart = |x: &Vec<f64>| (0..x.len()).map(|k| ((x[k] - from[k]) / widths[k]).powi(2)).sum();
    let seed = least(seeds.into_iter().filter(|x| is_fine(x)), apart).unwrap_or_else(|| from.to_vec());
    let aim = deepen(course, seed, &is_fine);
    Aim { detour: detour::find(course, index, from, &aim.point), ..aim }
}

/// Moves to the middle of the set along each axis in turn.
fn deepen(course: &Course, mut point: Vec<f64>, is_fine: &dyn Fn(&[f64]) -> bool) -> Aim {
    let mut margins = course.widths.clone();
    for k in (0..3).flat_map(|_| 0..course.widths.len()) {
        let reach = |sign: f64| {
            let is_fine_at = |distance: f64| {
                let mut moved = point.clone();
                moved[k] += sign * distance;
                is_fine(&moved)
            };
            let step = course.widths[k] / 32.0;
            let clear = (1..=64).take_while(|&count| is_fine_at(count as f64 * step)).count() as f64 * step;
            (1..12).fold(clear, |clear, halving| {
                let further = clear + step / f64::from(1 << halving);
                if is_fine_at(further) { further } else { clear }
            })
        };
        let (below, above) = (reach(-1.0), reach(1.0));
        point[k] += (above - below) / 2.0;
        margins[k] = ((above + below) / 2.0).max(course.widths[k] / 100.0);
    }
    Aim { point, margins, detour: None }
}
