//! Where each leg's regulator should take the state.

use super::course::{Course, Exit, Outcome};
use super::numbers::{least, scattered};

pub struct Aim {
    pub point: Vec<f64>,
    /// Per state, how far from the point it may stray.
    pub margins: Vec<f64>,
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

/// Per leg: a point deep in the part of the stay set where it is best to end, or else a point behind the
/// border that leads to acceptance. `overshoot` is how far behind, in widths.
pub fn aims(course: &Course, overshoot: f64) -> Vec<Aim> {
    let prospects = prospects(course);
    let start = course.starts.iter().flatten().next().map(|exit| exit.area.centre());
    let aim = |index: usize| {
        let leg = &course.legs[index];
        let own = course.starts.iter().flatten().find(|exit| exit.outcome == Outcome::Leg(index));
        let from = own
            .map(|exit| exit.area.centre())
            .or(start.clone())
            .unwrap_or_else(|| scattered(0, &leg.sides()));
        let is_good = |exit: &&Exit| worth(&prospects, exit) <= prospects[index];
        let homes: Vec<_> = leg.endings.iter().filter(is_good).collect();
        let goals: Vec<_> = leg.borders.iter().filter(is_good).collect();
        let must_leave = homes.is_empty() && !leg.endings.is_empty() && !goals.is_empty();
        let is_fine = |x: &[f64]| {
            if must_leave {
                let is_near = |goal: &&Exit| goal.outcome == course.outcome_at(&leg.borders, x);
                let in_domain = x.iter().zip(&course.dynamics.domain).all(|(x, (lo, hi))| lo <= x && x <= hi);
                in_domain && !leg.holds(x, &course.widths) && goals.iter().any(is_near)
            } else {
                leg.holds(x, &course.widths)
                    && (homes.is_empty() || homes.iter().any(|home| home.area.holds(x, &course.widths)))
            }
        };
        let areas = if must_leave { &goals } else { &homes };
        let mut seeds = vec![from.clone()];
        for centre in
            areas.iter().map(|exit| exit.area.centre()).chain(leg.stay.iter().map(|area| area.centre()))
        {
            // Borders are thin, so look just beside them too.
            for (k, sign) in (0..centre.len()).flat_map(|k| [(k, -1.0), (k, 1.0)]).filter(|_| must_leave) {
                let mut beside = centre.clone();
                beside[k] += sign * 1e-3 * course.widths[k];
                seeds.push(beside);
            }
            seeds.push(centre);
        }
        seeds.extend((0..200).map(|number| scattered(number, &course.dynamics.domain)));
        let apart = |x: &Vec<f64>| (0..x.len()).map(|k| ((x[k] - from[k]) / course.widths[k]).powi(2)).sum();
        let seed = least(seeds.into_iter().filter(|x| is_fine(x)), apart).unwrap_or(from.clone());
        let mut aim = deepen(course, seed, &is_fine);
        if must_leave {
            let length = apart(&aim.point).sqrt().max(1e-9);
            aim.point.iter_mut().zip(&from).for_each(|(x, from)| *x += overshoot * (*x - from) / length);
        }
        aim
    };
    (0..course.legs.len()).map(aim).collect()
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
    Aim { point, margins }
}
