//! The obligations that compare a barrier with a value at the same point: starts, borders and ends.

use super::spline::{Blend, single};
use super::{IDENTITY, Lister};
use crate::controller::Schedule;
use crate::exact::{Poly, Rational, int};
use crate::proof::obligation::{Action, Kind, Obligation, Scalar, Term};
use crate::proof::rejection::Rejection;
use crate::sets::Cell;
use crate::tasks::{Entry, Task, Value, Zone};

impl Lister<'_> {
    /// level ≥ B(0, x) on the start region.
    pub(super) fn start(&mut self, index: usize, start: &Entry, laws: &[Schedule]) -> Result<(), Rejection> {
        for zone in &start.zones {
            let (subdomain, first) = match zone.value {
                Value::Task(task) if !self.held.is_empty() => {
                    self.first_tick((index, &start.name), &zone.cell, task, &laws[task])?;
                    continue;
                }
                Value::Task(task) => {
                    (self.subdomain_on(&zone.cell), self.splines.first(self.problem.tasks[task].barrier))
                }
                Value::Constant(_) => (self.subdomain_on(&Cell::boxed(Vec::new())), Vec::new()),
            };
            for &mode in &self.problem.plant.initial_modes {
                let (terms, constant) = self.minus(&zone.value, mode, &first, IDENTITY);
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

    /// B(t, x) ≥ the value beyond the border, at each node.
    pub(super) fn borders(&mut self, index: usize, task: &Task) -> Result<(), Rejection> {
        let pairs = alike(0..self.splines.nodes(task.barrier));
        task.borders.iter().try_for_each(|zone| self.where_occupied(Kind::Border, index, zone, &pairs))
    }

    /// B ≥ the value that follows the task's last instant; B ≥ 0 if there is no last instant.
    pub(super) fn endings(&mut self, index: usize, task: &Task) -> Result<(), Rejection> {
        let forever =
            |cell: &Cell| Zone::new(cell.clone(), Value::Constant(Rational::ZERO), "lasting for ever");
        let zones = match self.problem.horizon {
            Some(_) => task.endings.clone(),
            None => task.stay.iter().map(forever).collect(),
        };
        for zone in &zones {
            let next = match zone.value {
                Value::Task(next) => self.splines.first(self.problem.tasks[next].barrier),
                Value::Constant(_) => Vec::new(),
            };
            self.where_occupied(Kind::End, index, zone, &[(self.splines.last(task.barrier), next)])?;
        }
        Ok(())
    }

    /// In one mode, the task's barrier is at least the zone's value at these nodes.
    pub(super) fn above(
        &mut self,
        index: usize,
        mode: usize,
        zone: &Zone,
        nodes: &[usize],
    ) -> Result<(), Rejection> {
        self.at_least(Kind::Border, index, zone, &[mode], &alike(nodes.iter().copied()))
    }

    /// In each mode, on the part of the zone that the mode's guards let a path get to.
    fn where_occupied(
        &mut self,
        kind: Kind,
        index: usize,
        zone: &Zone,
        pairs: &[(Blend, Blend)],
    ) -> Result<(), Rejection> {
        let mut unguarded = Vec::new();
        for mode in (0..self.problem.plant.modes.len()).filter(|mode| !zone.spared_modes.contains(mode)) {
            let Some(cells) = self.guards.occupied(mode, &zone.cell) else {
                unguarded.push(mode);
                continue;
            };
            for cell in cells {
                self.at_least(kind, index, &Zone { cell, ..zone.clone() }, &[mode], pairs)?;
            }
        }
        self.at_least(kind, index, zone, &unguarded, pairs)
    }

    /// The task's barrier at the first of each pair is at least the zone's value at the second.
    fn at_least(
        &mut self,
        kind: Kind,
        index: usize,
        zone: &Zone,
        modes: &[usize],
        pairs: &[(Blend, Blend)],
    ) -> Result<(), Rejection> {
        let task = &self.problem.tasks[index];
        let (next, is_shared) = match &zone.value {
            Value::Constant(level) if self.layout.pathwise.is_some() && level.is_zero() => return Ok(()),
            Value::Constant(_) => (index, false),
            Value::Task(next) => (*next, self.problem.tasks[*next].barrier == task.barrier),
        };
        let reset: Vec<usize> = self.reset(index, next).collect();
        if modes.is_empty() || is_shared && reset.is_empty() {
            return Ok(());
        }
        let subdomain = self.subdomain_on(&zone.cell);
        let point = self.restarted(&self.found.subdomains[subdomain].state, index, next);
        let operators = &mut self.found.subdomains[subdomain].operators;
        if is_shared {
            // B ≥ B with the timer at 0 has no room where the timer is 0. It follows if B rises with the timer.
            let slope = |&timer: &usize| Action { derivative: vec![timer], ..super::identity() };
            operators.extend(reset.iter().map(|timer| vec![slope(timer)]));
        } else if !reset.is_empty() {
            operators.push(vec![Action { point: Some(point), ..super::identity() }]);
        }
        let last = operators.len() - 1;
        let title = if kind == Kind::Border { "border" } else { "end" };
        for operator in if is_shared { 1 } else { last }..=last {
            // The obligations on one subdomain read the same operators.
            let subdomain = if operator == last { subdomain } else { self.copy_of(subdomain) };
            for ((own, other), &mode) in
                pairs.iter().flat_map(|pair| modes.iter().map(move |mode| (pair, mode)))
            {
                let own = self.terms(
                    (task.barrier, mode),
                    own,
                    &int(1),
                    if is_shared { operator } else { IDENTITY },
                );
                let (other, constant) = if is_shared {
                    Default::default()
                } else {
                    self.minus(&zone.value, mode, other, operator)
                };
                let name = format!(
                    "{title} obligation of task {}{} ({})",
                    task.name,
                    self.in_mode(mode),
                    zone.cause
                );
                let (terms, scalars) = ([own, other].concat(), Vec::new());
                self.push(Obligation { kind, name, task: Some(index), subdomain, terms, scalars, constant })?;
            }
        }
        Ok(())
    }

    fn copy_of(&mut self, subdomain: usize) -> usize {
        self.found.subdomains.push(self.found.subdomains[subdomain].clone());
        self.found.subdomains.len() - 1
    }

    /// The negative of a value, as terms and a constant.
    fn minus(&self, value: &Value, mode: usize, blend: &Blend, operator: usize) -> (Vec<Term>, Poly) {
        match value {
            Value::Constant(level) => (Vec::new(), Poly::constant(-level)),
            Value::Task(task) => (
                self.terms((self.problem.tasks[*task].barrier, mode), blend, &int(-1), operator),
                Poly::zero(),
            ),
        }
    }
}

fn alike(nodes: impl Iterator<Item = usize>) -> Vec<(Blend, Blend)> {
    nodes.map(|node| (single(node), single(node))).collect()
}
