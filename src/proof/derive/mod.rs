//! Lists the obligations of a problem: the hypotheses of the theorem in `docs/theorem.md`.

mod augment;
mod borders;
mod cases;
mod confine;
mod cycles;
mod draws;
mod events;
mod flow;
mod generator;
mod guards;
mod quadrature;
mod spline;
mod time_change;
mod validate;

pub use generator::product;
pub use guards::merged;
pub use validate::{is_deterministic, validate_schedule};

use super::certificate::Layout;
use super::obligation::{Action, ComponentInfo, Obligation, Obligations, Subdomain, Term};
use super::rejection::{Cause, Rejection};
use crate::controller::{Schedule, Stage};
use crate::exact::{Interval, Poly, Rational, int};
use crate::model::Mode;
use crate::sets::Cell;
use crate::tasks::{Problem, Task};
use augment::{Augmented, augment};
use draws::Draws;
use events::Images;
use guards::Guards;
use spline::{Blend, Splines};
use std::ops::Range;

/// More obligations than any search produces; a proof that asks for more is refused early.
const MAX_OBLIGATIONS: usize = 100_000;

/// Every subdomain's first operator evaluates a barrier at the subdomain's own state.
const IDENTITY: usize = 0;

/// The obligations of `problem` under `laws`, one schedule per task.
pub fn derive(problem: &Problem, laws: &[Schedule], layout: &Layout) -> Result<Obligations, Rejection> {
    derive_at_most(problem, laws, layout, MAX_OBLIGATIONS)
}

/// Gives up past `most` obligations, so that a short artifact cannot ask for long work.
pub fn derive_at_most(
    problem: &Problem,
    laws: &[Schedule],
    layout: &Layout,
    most: usize,
) -> Result<Obligations, Rejection> {
    validate::validate(problem, laws, layout)?;
    let Augmented { mut problem, frames, held } = augment(problem, laws, &layout.frames);
    let events = layout.events.unwrap_or_default();
    let draws = &Draws::new(&mut problem.plant, events)?;
    let (problem, guards) = (&problem, &Guards::new(&problem, events.tail)?);
    let (splines, components) = Splines::new(problem, laws, layout, &frames)?;
    let has_ticks = !splines.slot_ends.is_empty();
    let (mut tasks, starts) = confine::confine(problem, &frames);
    if layout.boxed {
        tasks
            .iter_mut()
            .for_each(|task| confine::enlarge_to_box(task, layout.time_degree == 0 && !has_ticks));
    }
    let has_flow = !has_ticks || events.phase_degree > 0 || changes_between_ticks(problem);
    let degree = layout.events.map(|events| events.degree);
    let found = Obligations { components, degree, subdomains: Vec::new(), list: Vec::new() };
    let shares = int(i64::from(has_ticks) + i64::from(has_flow));
    let mut lister = Lister { problem, layout, splines: &splines, draws, guards, held, shares, most, found };
    for (index, start) in starts.iter().enumerate() {
        lister.start(index, start, laws)?;
    }
    for (index, task) in tasks.iter().enumerate() {
        let mut images = Images::new();
        lister.borders(index, task)?;
        lister.endings(index, task)?;
        if has_flow {
            lister.flow(index, task, &laws[index], &mut images)?;
        }
        lister.events(index, task, &laws[index], &mut images)?;
        lister.landings(index, task, images)?;
    }
    Ok(lister.found)
}

/// Whether anything but events changes a state, a timer or what the barriers may gain.
pub fn changes_between_ticks(problem: &Problem) -> bool {
    let moves = |mode: &Mode| mode.flows() || mode.transitions.iter().any(|each| each.rate().is_some());
    problem.plant.modes.iter().any(moves) || !problem.timers.is_empty() || !problem.supplies.is_empty()
}

/// What each of a solution's components stands for, if there are no held inputs or timers.
pub fn components(
    problem: &Problem,
    laws: &[Schedule],
    layout: &Layout,
) -> Result<Vec<ComponentInfo>, Rejection> {
    Ok(Splines::new(problem, laws, layout, &layout.frames)?.1)
}

struct Lister<'a> {
    problem: &'a Problem,
    layout: &'a Layout,
    splines: &'a Splines,
    draws: &'a Draws,
    guards: &'a Guards,
    /// The states that hold the inputs. The timers follow.
    held: Range<usize>,
    /// Flows and ticks each get an equal share of the growth rate: 2 if there are both.
    shares: Rational,
    most: usize,
    found: Obligations,
}

impl Lister<'_> {
    fn stages<'s>(&self, task: &Task, schedule: &'s Schedule) -> Vec<(&'s Stage, Interval)> {
        spline::stages(task, schedule, self.problem.sample.as_ref().filter(|_| !self.held.is_empty()))
    }

    /// `weight` times an operator, applied to a barrier in a mode.
    fn terms(
        &self,
        (barrier, mode): (usize, usize),
        blend: &Blend,
        weight: &Rational,
        operator: usize,
    ) -> Vec<Term> {
        let term = |(node, share): &(usize, Rational)| Term {
            weight: weight * share,
            operator,
            component: self.splines.component(barrier, mode, *node),
        };
        blend.iter().map(term).collect()
    }

    /// The states of the timers that run during a task.
    fn running(&self, task: usize) -> impl Iterator<Item = usize> {
        let timers = self.problem.timers.iter().zip(self.held.end..);
        timers.filter(move |(timer, _)| timer.expiries.contains_key(&task)).map(|(_, state)| state)
    }

    /// Those of the timers that are set to 0 when a path goes from one task to another. One that starts
    /// must be. One that stops may be, which leaves room between two barriers that meet there.
    fn reset(&self, from: usize, to: usize) -> impl Iterator<Item = usize> {
        let only_in = move |task, other| {
            self.running(task).filter(move |timer| self.running(other).all(|own| own != *timer))
        };
        let is_shared = self.problem.tasks[from].barrier == self.problem.tasks[to].barrier;
        only_in(to, from).chain(only_in(from, to).filter(move |_| !is_shared))
    }

    /// The point, with those timers at 0.
    fn restarted(&self, point: &[Poly], from: usize, to: usize) -> Vec<Poly> {
        let mut point = point.to_vec();
        self.reset(from, to).for_each(|timer| point[timer] = Poly::zero());
        point
    }

    fn subdomain_on(&mut self, cell: &Cell) -> usize {
        let mut dimension = 0;
        let state = chart(cell.bounds.iter(), &mut dimension);
        let constraints = cell.constraints.iter().map(|constraint| constraint.compose(&state)).collect();
        let operators = vec![vec![identity()]];
        self.found.subdomains.push(Subdomain {
            dimension,
            constraints,
            state,
            operators,
            supplies: Vec::new(),
        });
        self.found.subdomains.len() - 1
    }

    fn in_mode(&self, mode: usize) -> String {
        let modes = &self.problem.plant.modes;
        if modes.len() > 1 { format!(" in mode `{}`", modes[mode].name) } else { String::new() }
    }

    fn push(&mut self, obligation: Obligation) -> Result<(), Rejection> {
        Cause::Limit
            .unless(self.found.list.len() < MAX_OBLIGATIONS, "the proof has more than 100,000 obligations")?;
        if self.found.list.len() >= self.most {
            return Err(
                Rejection::new("its witness is missing").leaves_unproved(obligation.kind, &obligation.name)
            );
        }
        self.found.list.push(obligation);
        Ok(())
    }
}

fn identity() -> Action {
    Action { factor: Poly::constant(int(1)), derivative: Vec::new(), point: None }
}

/// Each side as the image of [−1, 1] in a fresh variable, or as a constant if it is a point.
fn chart<'a>(sides: impl Iterator<Item = &'a Interval>, dimension: &mut usize) -> Vec<Poly> {
    let image = |side: &Interval| {
        let image = Poly::affine(*dimension, &side.radius(), side.centre());
        *dimension += usize::from(!side.is_point());
        image
    };
    sides.map(image).collect()
}
