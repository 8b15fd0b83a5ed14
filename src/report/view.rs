//! The model's regions as one instance sees them, drawn behind a plot.

use super::contour::{Field, stretches};
use super::plot::{Axis, Plot};
use crate::exact::{Expr, Node, Var};
use crate::float::{Formula, Values};
use crate::model::{Condition, Model};
use crate::runtime::{Monitor, Shape, hoist, with_arguments};
use std::cell::Cell;

const TINTS: [&str; 2] = ["#64748b", "#b08d57"];
const START_TINT: &str = "#00916e";

/// Whose states a point lists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    /// Everyone's, flat.
    Whole,
    Instance {
        family: usize,
        row: usize,
    },
}

pub struct View<'a> {
    model: &'a Model,
    shape: Shape,
    owner: Owner,
    /// NaN where a plot has no time of its own.
    time: Cell<f64>,
    /// The start regions and those that the monitor reads: name, whether a start, and condition.
    regions: Vec<(&'a str, bool, Condition)>,
}

impl<'a> View<'a> {
    pub fn new(model: &'a Model, monitor: &Monitor, owner: Owner) -> Self {
        let is_start = |k: usize| model.spec.starts.iter().any(|start| start.region == k);
        let shown = model.regions.iter().enumerate().filter(|&(k, _)| is_start(k) || monitor.reads(k));
        let regions = shown
            .map(|(k, region)| (region.name.as_str(), is_start(k), prepared(model, &region.condition, None)));
        Self { model, shape: Shape::new(model), owner, time: Cell::new(f64::NAN), regions: regions.collect() }
    }

    /// The regions that the monitor reads, and whether the point is in each at time `t`.
    pub fn labels(&self, t: f64, point: &[f64]) -> Vec<(&str, bool)> {
        let read = self.regions.iter().filter(|(_, is_start, _)| !is_start);
        read.map(|(name, _, condition)| (*name, self.holds_at(t, condition, point) == Some(true))).collect()
    }

    fn holds_at(&self, t: f64, condition: &Condition, point: &[f64]) -> Option<bool> {
        let earlier = self.time.replace(t);
        let holds = self.holds(condition, None, point);
        self.time.set(earlier);
        holds
    }

    /// `None` where the point leaves it open: a NaN in it stands for a state that is not shown.
    fn holds(&self, condition: &Condition, own: Option<(usize, i64)>, point: &[f64]) -> Option<bool> {
        match condition {
            Condition::Positive { value, .. } => {
                let value = Formula::new(value).value(&Shown { view: self, own, point });
                (!value.is_nan()).then_some(value >= 0.0)
            }
            Condition::Not(inner) => self.holds(inner, own, point).map(|holds| !holds),
            Condition::And(parts) => {
                parts.iter().filter_map(|part| self.holds(part, own, point)).reduce(|a, b| a && b)
            }
            Condition::Or(parts) => {
                parts.iter().filter_map(|part| self.holds(part, own, point)).reduce(|a, b| a || b)
            }
            Condition::Count { family, at_least, each } => {
                let members = &self.model.families[*family];
                let rows = match self.owner {
                    Owner::Whole => 0..members.count as usize,
                    Owner::Instance { family: own, row } if own == *family => row..row + 1,
                    Owner::Instance { .. } => return None,
                };
                let meets = |row: usize| self.holds(each, Some((*family, members.first + row as i64)), point);
                let known: Vec<bool> = rows.filter_map(meets).collect();
                let needed = (*at_least as usize).min(known.len());
                (!known.is_empty()).then(|| known.iter().filter(|&&meets| meets).count() >= needed)
            }
        }
    }

    fn state(&self, (family, index): (usize, i64), state: usize, point: &[f64]) -> f64 {
        let (row, block) =
            ((index - self.model.families[family].first) as usize, &self.shape.families[family]);
        let position = match self.owner {
            Owner::Whole => Some(block.first_state + row * block.states + state),
            owner => (owner == Owner::Instance { family, row }).then_some(state),
        };
        position.and_then(|position| point.get(position).copied()).unwrap_or(f64::NAN)
    }

    /// An axis for a state that covers a range, and the requirement's next border on each side if that
    /// is within `reach` times the range's width.
    pub fn axis(
        &self,
        name: &str,
        state: usize,
        (least, most): (f64, f64),
        reach: f64,
        domain: (f64, f64),
    ) -> Axis {
        let (reach, slack) = (reach * (most - least), 0.08 * (most - least));
        let around = Axis::linear(name, ((least - reach).max(domain.0), (most + reach).min(domain.1)));
        let borders =
            self.regions.iter().filter(|(_, is_start, _)| !is_start).flat_map(|(_, _, condition)| {
                stretches(&around, |x| self.holds(condition, None, &sparse(&[(state, x)])) == Some(true))
            });
        let ends = borders.flat_map(|(lo, hi)| [lo, hi]);
        let borders: Vec<f64> =
            ends.filter(|&end| around.at(1e-6) < end && end < around.at(1.0 - 1e-6)).collect();
        let near = |end: f64| borders.iter().any(|border| (border - end).abs() < slack);
        let below =
            borders.iter().copied().filter(|&border| border < least && !near(least)).fold(f64::NAN, f64::max);
        let above =
            borders.iter().copied().filter(|&border| border > most && !near(most)).fold(f64::NAN, f64::min);
        let wide = Axis::linear(name, (below.min(least), above.max(most))).padded(0.13);
        Axis::linear(name, (wide.lo.max(domain.0.min(least)), wide.hi.min(domain.1.max(most))))
    }

    /// Shades the regions along one state, which is the plot's y axis if `upright`.
    pub fn bands(&self, plot: &mut Plot, state: usize, upright: bool) {
        let (along, across) =
            if upright { (plot.y.clone(), plot.x.clone()) } else { (plot.x.clone(), plot.y.clone()) };
        let oriented = |along: f64, across: f64| if upright { (across, along) } else { (along, across) };
        let mut named: Vec<f64> = Vec::new();
        for (k, (name, is_start, condition)) in
            self.regions.iter().enumerate().filter(|(_, region)| !reads_time(&region.2))
        {
            let inside = |x: f64| self.holds(condition, None, &sparse(&[(state, x)])) == Some(true);
            for (lo, hi) in stretches(&along, inside) {
                let corners = [(lo, across.lo), (hi, across.lo), (hi, across.hi), (lo, across.hi)];
                let tint = if *is_start { START_TINT } else { TINTS[k % TINTS.len()] };
                plot.area(
                    &[corners.map(|(a, b)| oriented(a, b)).to_vec()],
                    &format!(r#"fill="{tint}" fill-opacity=".14""#),
                );
                // A name moves off the middle of its band when another is there already.
                let room = (along.hi - along.lo)
                    * if upright { 0.06 } else { 0.02 * (name.chars().count() + 2) as f64 };
                let spots = [0.5, 0.82, 0.18].map(|share| lo + share * (hi - lo));
                let spots =
                    if hi - lo > 4.0 * room && upright { [spots[1], spots[2], spots[0]] } else { spots };
                let free =
                    spots.into_iter().find(|spot| named.iter().all(|other| (spot - other).abs() > room));
                let spot = free.unwrap_or(spots[0]);
                named.push(spot);
                let shifted = if across.logarithmic {
                    across.hi / (across.hi / across.lo).powf(0.13)
                } else {
                    across.at(0.87)
                };
                plot.name(oriented(spot, if free.is_some() { across.hi } else { shifted }), name);
            }
        }
    }

    /// Shades the regions that move with time, on a plot of one state against it.
    pub fn moving_bands(&self, plot: &mut Plot, state: usize) {
        let moving = self
            .regions
            .iter()
            .enumerate()
            .filter(|(_, (_, is_start, condition))| !is_start && reads_time(condition));
        for (k, (name, _, condition)) in moving {
            let inside = |t, x| f64::from(self.holds_at(t, condition, &sparse(&[(state, x)])) == Some(true));
            let loops = Field::new(&plot.x, &plot.y, &inside).above(0.5);
            plot.area(&loops, &format!(r#"fill="{}" fill-opacity=".14""#, TINTS[k % TINTS.len()]));
            let t = plot.x.at(0.5);
            for (lo, hi) in stretches(&plot.y.clone(), |x| inside(t, x) > 0.5) {
                plot.name((t, lo + 0.85 * (hi - lo)), name);
            }
        }
    }

    /// The two states that the requirement's regions read most, for a model that is one system.
    pub fn plane(&self) -> [usize; 2] {
        let readers = |state: usize| {
            self.regions
                .iter()
                .filter(|(_, is_start, condition)| !is_start && reads(condition, state))
                .count()
        };
        let mut states: Vec<usize> = (0..self.shape.states).collect();
        states.sort_by_cached_key(|&state| std::cmp::Reverse(readers(state)));
        [states[0].min(states[1]), states[0].max(states[1])]
    }

    /// Whether some border ties two states together, as that of a disc does.
    pub fn is_curved(&self) -> bool {
        let mut borders = self.regions.iter().flat_map(|(_, _, condition)| condition.expressions());
        borders.any(|value| (0..self.shape.states).filter(|&state| reads_state(value, state)).count() > 1)
    }

    /// Points on the regions' borders in a plane. A coordinate that lies on the edge of the axes is NaN,
    /// since there the region goes on.
    pub fn border_points(&self, axes: &[Axis; 2], states: [usize; 2]) -> Vec<[f64; 2]> {
        let inner = |side: usize, at: f64| {
            if axes[side].at(1e-3) < at && at < axes[side].at(1.0 - 1e-3) { at } else { f64::NAN }
        };
        let mut points = Vec::new();
        for (_, _, condition) in &self.regions {
            let inside = |x, y| {
                f64::from(
                    self.holds(condition, None, &sparse(&[(states[0], x), (states[1], y)])) == Some(true),
                )
            };
            for border in Field::new(&axes[0], &axes[1], &inside).above(0.5) {
                let ends = |side: usize| Axis::spanning("", border.iter().map(|&(x, y)| [x, y][side]));
                let [x, y] = [ends(0), ends(1)];
                points.extend([[inner(0, x.lo), inner(1, y.lo)], [inner(0, x.hi), inner(1, y.hi)]]);
            }
        }
        points
    }

    /// Outlines the regions in the plane of two states.
    pub fn outlines(&self, plot: &mut Plot, states: [usize; 2], tinted: bool) {
        for (k, (name, is_start, condition)) in self.regions.iter().enumerate() {
            let inside = |x, y| {
                f64::from(
                    self.holds(condition, None, &sparse(&[(states[0], x), (states[1], y)])) == Some(true),
                )
            };
            let loops = Field::new(&plot.x, &plot.y, &inside).above(0.5);
            let tint = if *is_start { START_TINT } else { TINTS[k % TINTS.len()] };
            let opacity = if tinted { 0.14 } else { 0.0 };
            let dashes = if *is_start { "" } else { r#"stroke-dasharray="4 2.5""# };
            plot.area(
                &loops,
                &format!(
                    r##"fill="{tint}" fill-opacity="{opacity}" stroke="#1c2430" stroke-width=".9" {dashes}"##
                ),
            );
            for points in loops.iter().take(3) {
                let top = points.iter().map(|point| point.1).fold(f64::MIN, f64::max);
                let bottom = points.iter().map(|point| point.1).fold(f64::MAX, f64::min);
                let highest = points.iter().filter(|point| point.1 >= top - (top - bottom) / 20.0);
                let (left, right) =
                    highest.fold((f64::MAX, f64::MIN), |(l, r), point| (l.min(point.0), r.max(point.0)));
                let lift = 0.045 * (plot.y.hi - plot.y.lo);
                let y = if top - bottom < 4.0 * lift { top + lift } else { top - lift };
                plot.name((f64::midpoint(left, right), y), name);
            }
        }
    }
}

fn reads(condition: &Condition, state: usize) -> bool {
    condition.expressions().into_iter().any(|value| reads_state(value, state))
}

fn reads_time(condition: &Condition) -> bool {
    condition.expressions().into_iter().any(|value| value.uses(Var::Time))
}

fn reads_state(value: &Expr, wanted: usize) -> bool {
    value.any(
        &|node| matches!(node, Node::Var(Var::State(state)) | Node::Member { state, .. } if *state == wanted),
    )
}

/// A point of which only these states are known.
fn sparse(known: &[(usize, f64)]) -> Vec<f64> {
    let mut point = vec![f64::NAN; known.iter().map(|(state, _)| state + 1).max().unwrap_or(0)];
    known.iter().for_each(|&(state, value)| point[state] = value);
    point
}

/// A point of a view, as a region reads it. `own` is the instance that is being counted.
struct Shown<'a> {
    view: &'a View<'a>,
    own: Option<(usize, i64)>,
    point: &'a [f64],
}

impl Values for Shown<'_> {
    fn var(&self, var: Var) -> f64 {
        match (var, self.own) {
            (Var::Time, _) => self.view.time.get(),
            (Var::State(state), Some((family, index))) => self.member(family, index, state),
            (Var::Index(0), Some((_, index))) => index as f64,
            _ => f64::NAN,
        }
    }

    fn member(&self, family: usize, index: i64, state: usize) -> f64 {
        self.view.state((family, index), state, self.point)
    }
}

/// Fills in the arguments. A sum over a large family cannot be known from one instance, and is dropped.
fn prepared(model: &Model, condition: &Condition, family: Option<usize>) -> Condition {
    let all = |parts: &[Condition]| parts.iter().map(|part| prepared(model, part, family)).collect();
    match condition {
        Condition::Positive { value, .. }
            if Shape::new(model).instances > 16 && value.any(&|node| matches!(node, Node::Sum { .. })) =>
        {
            Condition::And(Vec::new())
        }
        Condition::Positive { value, strict } => {
            let value = family.map_or(value.clone(), |f| with_arguments(value, &model.families[f]));
            Condition::Positive { value: hoist(&value), strict: *strict }
        }
        Condition::Not(inner) => Condition::Not(Box::new(prepared(model, inner, family))),
        Condition::And(parts) => Condition::And(all(parts)),
        Condition::Or(parts) => Condition::Or(all(parts)),
        Condition::Count { family, at_least, each } => Condition::Count {
            family: *family,
            at_least: *at_least,
            each: Box::new(prepared(model, each, Some(*family))),
        },
    }
}
