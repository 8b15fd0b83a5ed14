//! One plan, with what was found for each of its classes.

use super::solver::{Answer, Job};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::float::to_f64;
use crate::network::{Class, Network, Plan, Reduction, Subproblem};
use crate::proof::network::{Barrier, Product, shares};
use crate::search::local::{Failure, Found};
use crate::tasks::Problem;
use std::sync::Arc;

#[derive(Clone)]
pub enum ClassResult {
    /// The class needs no barrier.
    Idle,
    Proved {
        weight: Rational,
        found: Arc<Found>,
    },
    Failed(Box<(Problem, Failure)>),
}

impl ClassResult {
    pub fn new(class: &Class, part: &Subproblem, answer: Option<Answer>) -> Self {
        match answer {
            None => Self::Idle,
            Some(Ok(found)) => Self::Proved { weight: class.unit.clone(), found },
            Some(Err(failure)) => Self::Failed(Box::new((part.problem.clone(), failure))),
        }
    }

    /// What the class adds to the bound from its worst start.
    pub fn cost(&self, class: &Class) -> f64 {
        match self {
            Self::Idle => 0.0,
            Self::Proved { weight, found } => {
                found.bounds.iter().max().map_or(0.0, |bound| to_f64(&(bound * weight)))
                    * class.instances.count() as f64
            }
            Self::Failed(_) => f64::INFINITY,
        }
    }
}

#[derive(Clone)]
pub struct ProvedTotal {
    /// Without the positions of its local proofs.
    pub product: Product,
    /// Per class, for a Chernoff bound.
    pub found: Vec<Option<Arc<Found>>>,
    /// Per origin.
    pub risks: Vec<Rational>,
}

impl ProvedTotal {
    pub fn worst(&self) -> f64 {
        self.risks.iter().max().map_or(0.0, to_f64)
    }
}

#[derive(Clone)]
pub struct Candidate {
    pub plan: Plan,
    /// Per class.
    pub results: Vec<ClassResult>,
    /// Per total of the plan's collective hazards.
    pub totals: Vec<ProvedTotal>,
    /// Per origin, the exact bound, which may be above 1. `None` unless the parts make a proof.
    pub failures: Option<Vec<Rational>>,
    /// What `load` gives for it.
    pub load: f64,
}

impl Candidate {
    pub fn new(network: &Network, plan: &Plan, reduction: &Reduction, results: Vec<ClassResult>) -> Self {
        let barrier = |result: &ClassResult| match result {
            ClassResult::Proved { weight, found } => Some(Barrier {
                weight: weight.clone(),
                gains: found.proof.gains().to_vec(),
                bounds: found.bounds.clone(),
            }),
            _ => None,
        };
        let barriers: Vec<_> = results.iter().map(barrier).collect();
        let add = |a: Vec<Rational>, b: Vec<Rational>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let failures = shares(network, plan, reduction, &barriers)
            .ok()
            .and_then(|shares| shares.into_iter().reduce(add));
        Self { plan: plan.clone(), results, totals: Vec::new(), failures, load: load(plan, reduction) }
    }

    /// Adds the risks of the collective hazards. It is no proof unless they all have one.
    pub fn with_totals(self, totals: Option<Vec<ProvedTotal>>) -> Self {
        let add = |(failures, totals): (Vec<Rational>, &Vec<ProvedTotal>)| {
            let sum = |(origin, failure): (usize, Rational)| {
                totals.iter().fold(failure, |sum, total| sum + &total.risks[origin])
            };
            failures.into_iter().enumerate().map(sum).collect()
        };
        Self {
            failures: self.failures.zip(totals.as_ref()).map(add),
            totals: totals.unwrap_or_default(),
            ..self
        }
    }

    /// The bound from the worst start.
    pub fn worst(&self) -> f64 {
        self.failures.iter().flatten().max().map_or(f64::INFINITY, to_f64)
    }

    /// Lower is better: first the starts that get nothing, then the worst bound of the others.
    pub fn rank(&self) -> (usize, f64) {
        let Some(failures) = &self.failures else { return (usize::MAX, f64::INFINITY) };
        let (useful, useless): (Vec<_>, Vec<_>) =
            failures.iter().partition(|failure| **failure < Rational::ONE);
        (useless.len(), useful.into_iter().max().map_or(self.worst(), to_f64))
    }

    /// Per class, if it has a barrier.
    pub fn laws(&self) -> Vec<Option<Vec<Schedule>>> {
        let laws = |(class, result): (usize, &ClassResult)| match result {
            ClassResult::Proved { found, .. } => Some(found.laws.clone()),
            _ => self.totals.iter().find_map(|total| Some(total.found.get(class)?.as_ref()?.laws.clone())),
        };
        self.results.iter().enumerate().map(laws).collect()
    }

    pub fn costs(&self) -> impl Iterator<Item = f64> + Clone {
        self.results.iter().zip(&self.plan.classes).map(|(result, class)| result.cost(class))
    }
}

/// How many times the bound of one instance counts in the network's.
pub fn load(plan: &Plan, reduction: &Reduction) -> f64 {
    let classes = plan.classes.iter().zip(&reduction.parts);
    let active = classes.filter(|(_, part)| !part.is_harmless() || !part.ports.is_empty());
    active.map(|(class, _)| to_f64(&class.unit) * class.instances.count() as f64).sum()
}

/// Per class, its problem with an equal share for each instance of `allowed`, the network's bound.
pub fn jobs(plan: &Plan, reduction: &Reduction, allowed: f64) -> Vec<Job> {
    let enough = 0.999 * allowed / load(plan, reduction).max(f64::MIN_POSITIVE);
    reduction.parts.iter().map(|part| Job::new(part.problem.clone(), enough)).collect()
}

/// Takes one answer or none per class.
pub fn results(plan: &Plan, reduction: &Reduction, answers: Vec<Option<Answer>>) -> Vec<ClassResult> {
    let classes = plan.classes.iter().zip(&reduction.parts).zip(answers);
    classes.map(|((class, part), answer)| ClassResult::new(class, part, answer)).collect()
}
