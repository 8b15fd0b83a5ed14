//! Lists the obligations of a problem: the hypotheses of the theorem in `docs/theorem.md`.

mod cases;
mod confine;
mod flow;
mod generator;
mod spline;
mod time_change;
mod validate;

pub use generator::product;
pub use validate::is_deterministic;

use super::certificate::Layout;
use super::obligation::{Action, ComponentInfo, Kind, Obligation, Obligations, Scalar, Subdomain, Term};
use super::rejection::{Cause, Rejection};
use crate::controller::Schedule;
use crate::exact::{Interval, Poly, Rational, int};
use crate::sets::Cell;
use crate::tasks::{Entry, Problem, Task, Value, Zone};
use spline::Splines;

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
    let (mut tasks, starts) = confine::confine(problem, &layout.frames);
    if layout.boxed {
        tasks.iter_mut().for_each(|task| confine::enlarge_to_box(task, layout.time_degree == 0));
    }
    let (splines, components) = Splines::new(problem, laws, layout)?;
    let found = Obligations { components, subdomains: Vec::new(), list: Vec::new() };
    let mut lister = Lister { problem, layout, splines: &splines, most, found };
    for (index, start) in starts.iter().enumerate() {
        lister.start(index, start)?;
    }
    for (index, task) in tasks.iter().enumerate() {
        lister.borders(index, task)?;
        lister.endings(index, task)?;
        lister.flow(index, task, &laws[index])?;
    }
    Ok(lister.found)
}

/// What each of a solution's components stands for.
pub fn components(
    problem: &Problem,
    laws: &[Schedule],
    layout: &Layout,
) -> Result<Vec<ComponentInfo>, Rejection> {
    Ok(Splines::new(problem, laws, layout)?.1)
}

struct Lister<'a> {
    problem: &'a Problem,
    layout: &'a Layout,
    splines: &'a Splines,
    most: usize,
    found: Obligations,
}

impl Lister<'_> {
    /// level ≥ B(0, x) on the start region.
    fn start(&mut self, index: usize, start: &Entry) -> Result<(), Rejection> {
        for zone in &start.zones {
            let constant = matches!(zone.value, Value::Constant(_));
            let subdomain = if constant {
                self.subdomain_on(&Cell::boxed(Vec::new()))
            } else {
                self.subdomain_on(&zone.cell)
            };
            for &mode in &self.problem.plant.initial_modes {
                let (terms, constant) = self.minus(&zone.value, mode, 0);
                let name = format!("start obligation of `{}`{}", start.name, self.in_mode(mode));
                let scalars = vec![Scalar::Level(index)];
                self.push(Obligation {
                    kind: Kind::Start,
                    name,
                    task: None,
                    subdomain,
                    terms,
                    scalars,
                    constant,
                })?;
            }
        }
        Ok(())
    }

    /// B(t, x) ≥ the value beyond the border, for each Bernstein coefficient in time.
    fn borders(&mut self, index: usize, task: &Task) -> Result<(), Rejection> {
        for zone in &task.borders {
            if matches!(zone.value, Value::Task(next) if self.problem.tasks[next].barrier == task.barrier) {
                continue;
            }
            let subdomain = self.subdomain_on(&zone.cell);
            for node in 0..self.splines.nodes(task.barrier) {
                self.at_least(Kind::Border, index, subdomain, zone, (node, node))?;
            }
        }
        Ok(())
    }

    /// B ≥ the value that follows the task's last instant; B ≥ 0 if there is no last instant.
    fn endings(&mut self, index: usize, task: &Task) -> Result<(), Rejection> {
        let forever =
            |cell: &Cell| Zone::new(cell.clone(), Value::Constant(Rational::ZERO), "lasting for ever");
        let zones = match self.problem.horizon {
            Some(_) => task.endings.clone(),
            None => task.stay.iter().map(forever).collect(),
        };
        for zone in &zones {
            let subdomain = self.subdomain_on(&zone.cell);
            self.at_least(Kind::End, index, subdomain, zone, (self.splines.nodes(task.barrier) - 1, 0))?;
        }
        Ok(())
    }

    /// In every mode, the task's component at one node is at least the zone's value at another.
    fn at_least(
        &mut self,
        kind: Kind,
        index: usize,
        subdomain: usize,
        zone: &Zone,
        (own_node, next_node): (usize, usize),
    ) -> Result<(), Rejection> {
        let task = &self.problem.tasks[index];
        if self.layout.pathwise.is_some() && zone.value == Value::Constant(Rational::ZERO) {
            return Ok(());
        }
        let title = if kind == Kind::Border { "border" } else { "end" };
        for mode in (0..self.problem.plant.modes.len()).filter(|mode| !zone.spared_modes.contains(mode)) {
            let (mut terms, constant) = self.minus(&zone.value, mode, next_node);
            let component = self.splines.component(task.barrier, mode, own_node);
            terms.insert(0, Term { weight: int(1), operator: IDENTITY, component });
            let name =
                format!("{title} obligation of task {}{} ({})", task.name, self.in_mode(mode), zone.cause);
            self.push(Obligation {
                kind,
                name,
                task: Some(index),
                subdomain,
                terms,
                scalars: Vec::new(),
                constant,
            })?;
        }
        Ok(())
    }

    /// The negative of a value, as terms and a constant.
    fn minus(&self, value: &Value, mode: usize, node: usize) -> (Vec<Term>, Poly) {
        match value {
            Value::Constant(level) => (Vec::new(), Poly::constant(-level)),
            Value::Task(task) => {
                let component = self.splines.component(self.problem.tasks[*task].barrier, mode, node);
                (vec![Term { weight: int(-1), operator: IDENTITY, component }], Poly::zero())
            }
        }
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
