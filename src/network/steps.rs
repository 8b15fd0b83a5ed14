//! A plan's steps and classes, held against the model.

use super::Network;
use super::acceptance::States;
use super::atoms::{Atom, Count, not};
use super::instances::Instances;
use super::obstacle::Obstacle;
use super::plan::{Class, Hazard, Literal, Plan};
use crate::exact::{Expr, Interval, Rational, Var};
use crate::model::Condition;

pub const MAX_CLASSES: usize = 10_000;
const MAX_STEPS: usize = 128;
const MAX_HAZARDS: usize = 20_000;

/// A step of a plan, with its hazards spelt out.
#[derive(Clone, Debug)]
pub struct CountedStep {
    pub span: Interval,
    pub throughout: Vec<Count>,
    pub at_end: Vec<Count>,
    /// Each with whether it counts at the end only.
    pub collective: Vec<(Literal, bool)>,
    /// With the count of one instance that it is.
    pub goal: Option<(Literal, Count)>,
}

impl CountedStep {
    /// The hazards throughout it that one instance causes.
    pub fn fatal(&self) -> Vec<Count> {
        self.throughout.iter().filter(|hazard| hazard.at_least == 1).cloned().collect()
    }

    /// The collective hazards throughout it, and those at its end too if `at_end`.
    pub fn collectives(&self, at_end: bool) -> impl Iterator<Item = Literal> {
        self.collective
            .iter()
            .filter(move |(_, only_at_end)| at_end || !only_at_end)
            .map(|(literal, _)| *literal)
    }
}

impl Network<'_> {
    /// Whether runs from `first` are accepted if they follow the plan's steps.
    pub fn is_enough(&self, plan: &Plan, first: &States) -> bool {
        self.steps(plan).and_then(|steps| self.follow(first, &steps)).is_ok()
    }

    pub(super) fn steps(&self, plan: &Plan) -> Result<Vec<CountedStep>, Obstacle> {
        let hazards: usize = plan.steps.iter().map(|step| step.throughout.len() + step.at_end.len()).sum();
        if plan.steps.is_empty() || plan.steps.len() > MAX_STEPS || hazards > MAX_HAZARDS {
            return Err(Obstacle::Malformed(format!(
                "a plan has 1 to {MAX_STEPS} steps, and at most {MAX_HAZARDS} hazards"
            )));
        }
        let steady = plan.steps[0].until == self.end() && plan.steps[0].at_end.is_empty();
        if self.model.spec.horizon.is_none() && !(steady && self.window_ends().is_empty()) {
            return Err(Obstacle::Malformed(
                "under an infinite horizon a plan has one step, which never ends".into(),
            ));
        }
        let (mut steps, mut now) = (Vec::new(), Rational::ZERO);
        for step in &plan.steps {
            if step.until <= now || step.until > self.end() {
                return Err(Obstacle::Malformed(
                    "the plan's steps do not end in order, between time 0 and the horizon".into(),
                ));
            }
            let span = Interval::new(std::mem::replace(&mut now, step.until.clone()), step.until.clone());
            let unknown =
                || Obstacle::Malformed("the plan names a hazard that the model does not have".into());
            let mut collective = Vec::new();
            let mut spelt = |hazards: &[Hazard], at_end: bool| {
                let mut counts = Vec::new();
                for hazard in hazards {
                    match *hazard {
                        Hazard::Collective(literal) if self.totals(literal).is_some() => {
                            collective.push((literal, at_end))
                        }
                        _ => counts.push(self.count(hazard)?),
                    }
                }
                Some(counts)
            };
            let (throughout, at_end) =
                spelt(&step.throughout, false).zip(spelt(&step.at_end, true)).ok_or_else(unknown)?;
            let goal = |goal| {
                let count = self.as_count(goal).filter(|count| count.at_least == 1);
                count
                    .map(|count| (goal, count))
                    .ok_or_else(|| Obstacle::Malformed("a step's goal takes more than one instance".into()))
            };
            steps.push(CountedStep {
                span,
                throughout,
                at_end,
                collective,
                goal: step.goal.map(goal).transpose()?,
            });
        }
        Ok(steps)
    }

    pub fn count(&self, hazard: &Hazard) -> Option<Count> {
        let count = match hazard {
            Hazard::Atom { atom, value, at_least } => {
                let Atom::Count(Count { instances, each, .. }) = self.atoms.list.get(*atom)? else {
                    return None;
                };
                Count {
                    instances: *instances,
                    at_least: *at_least,
                    each: if *value { each.clone() } else { not(each) },
                }
            }
            Hazard::Collective(_) => return None,
            Hazard::Beyond { family, state, above, level } => {
                self.ambients.get(*family)?.sides.get(*state)?;
                let excess = &Expr::var(Var::State(*state)) - &Expr::number(level.clone());
                let each =
                    Condition::Positive { value: if *above { excess } else { -&excess }, strict: true };
                Count { instances: Instances::whole(self.model, *family), at_least: 1, each }
            }
        };
        (1..=count.instances.count()).contains(&count.at_least).then_some(count)
    }

    /// The runs that hazards and goals speak of.
    fn counted_runs(&self, steps: &[CountedStep]) -> Vec<Instances> {
        let counts = steps.iter().flat_map(|step| {
            step.throughout.iter().chain(&step.at_end).chain(step.goal.iter().map(|goal| &goal.1))
        });
        let totals =
            steps.iter().flat_map(|step| step.collectives(true)).filter_map(|literal| self.totals(literal));
        counts.map(|count| count.instances).chain(totals.flatten().flat_map(|total| total.runs())).collect()
    }

    pub(super) fn check_classes(&self, classes: &[Class], steps: &[CountedStep]) -> Result<(), Obstacle> {
        if classes.len() > MAX_CLASSES {
            return Err(Obstacle::Malformed(format!("the plan has more than {MAX_CLASSES} classes")));
        }
        let mut rest = classes.iter().map(|class| class.instances);
        for mut left in self.families() {
            while left.start < left.end {
                let class =
                    rest.next().filter(|run| run.start == left.start && left.intersect(*run) == Some(*run));
                let next = Instances { end: left.start + 1, ..left };
                left.start = class
                    .ok_or_else(|| {
                        Obstacle::Malformed(format!("no class begins at {}", next.name(self.model)))
                    })?
                    .end;
            }
        }
        if rest.next().is_some() {
            return Err(Obstacle::Malformed("the plan has a class beyond the last instance".into()));
        }
        let counted = self.counted_runs(steps);
        for Class { instances, unit, .. } in classes {
            if *unit <= Rational::ZERO {
                return Err(Obstacle::Malformed(format!(
                    "the unit of {} is not positive",
                    instances.name(self.model)
                )));
            }
            if instances.cut_by(counted.iter().copied()).len() > 1 {
                return Err(Obstacle::Malformed(format!(
                    "a hazard counts only a part of the class {}",
                    instances.name(self.model)
                )));
            }
        }
        Ok(())
    }

    /// The count that holds exactly where an atom has this value; `None` for a tie.
    pub fn as_count(&self, Literal { atom, value }: Literal) -> Option<Count> {
        let Atom::Count(count) = self.atoms.list.get(atom)? else { return None };
        Some(if value { count.clone() } else { count.negated() })
    }
}
