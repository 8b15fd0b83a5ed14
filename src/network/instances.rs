//! Runs of instances within a family, and boxes that are known to hold their states.

use super::obstacle::Obstacle;
use crate::exact::{Expr, Interval, Rational, Var, int};
use crate::model::Model;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The instances of a family with the indices `start..end`, as the model writes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instances {
    pub family: usize,
    pub start: i64,
    pub end: i64,
}

impl Instances {
    pub fn new(family: usize, indices: &Range<i64>) -> Self {
        Self { family, start: indices.start, end: indices.end }
    }

    pub fn whole(model: &Model, family: usize) -> Self {
        let start = model.families[family].first;
        Self { family, start, end: start.saturating_add_unsigned(model.families[family].count) }
    }

    pub fn count(self) -> u64 {
        self.end.abs_diff(self.start)
    }

    pub fn indices(self) -> Interval {
        Interval::new(int(self.start), int(self.end - 1))
    }

    pub fn covers(self, other: Self) -> bool {
        self.family == other.family && self.start <= other.start && other.end <= self.end
    }

    pub fn intersect(self, other: Self) -> Option<Self> {
        let (start, end) = (self.start.max(other.start), self.end.min(other.end));
        (self.family == other.family && start < end).then_some(Self { start, end, ..self })
    }

    /// Cuts this run so that each part lies inside or outside each of `others`.
    pub fn cut_by(self, others: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let overlaps = others.into_iter().filter_map(|other| self.intersect(other)).chain([self]);
        let mut cuts: Vec<i64> = overlaps.flat_map(|run| [run.start, run.end]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        cuts.windows(2).map(|pair| Self { start: pair[0], end: pair[1], ..self }).collect()
    }

    /// For people: `hall`, `room[3]`, `room[0..500]`.
    pub fn name(self, model: &Model) -> String {
        let family = &model.families[self.family];
        match (family.indexed, self.count()) {
            (false, _) if family.name.is_empty() => model.subsystems[family.subsystem].name.clone(),
            (false, _) => family.name.clone(),
            (true, 1) => format!("{}[{}]", family.name, self.start),
            (true, _) => format!("{}[{}..{}]", family.name, self.start, self.end),
        }
    }

    /// Puts the family's arguments in place of parameters, and the index of a lone instance in place
    /// of `Var::Index(0)`.
    pub fn specialise(self, model: &Model, expr: &Expr) -> Expr {
        let arguments = &model.families[self.family].arguments;
        let applied = expr
            .substitute(&|var| if let Var::Parameter(k) = var { Some(arguments[k].clone()) } else { None });
        applied.substitute(&|var| {
            (var == Var::Index(0) && self.count() == 1).then(|| Expr::number(int(self.start)))
        })
    }
}

/// Per family, runs that partition it, each with a box that holds the states of its instances.
#[derive(Clone, Debug)]
pub struct StateBoxes(pub Vec<Vec<(Instances, Vec<Interval>)>>);

impl StateBoxes {
    /// The range of a state over the instances with an index in `indices`.
    pub fn state(&self, family: usize, indices: &Interval, state: usize) -> Interval {
        let hull = |only_met: bool| {
            let met = |run: &Instances| !only_met || run.indices().intersect(indices).is_some();
            let sides = self.0[family].iter().filter(|(run, _)| met(run)).map(|(_, sides)| &sides[state]);
            sides.cloned().reduce(|a, b| a.hull(&b))
        };
        // Without instances, any range is true of them all.
        hull(true).or_else(|| hull(false)).unwrap_or_else(|| Interval::point(Rational::ZERO))
    }

    /// Encloses an expression in members and indices, and in the states of `own` themselves.
    pub fn range(&self, expr: &Expr, own: Instances) -> Result<Interval, Obstacle> {
        let var = |var| match var {
            Var::State(state) => self.state(own.family, &own.indices(), state),
            _ => own.indices(),
        };
        let member = |family, indices: &Interval, state| self.state(family, indices, state);
        expr.range_with_members(&var, &member).map_err(Obstacle::from)
    }
}
