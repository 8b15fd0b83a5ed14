//! Checks one plan: that following it is enough, and how likely a run is to stray from it.

use super::balance::{Barrier, shares};
use super::{Term, total};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::network::{Network, Origin, Plan, States};
use crate::proof::Part;
use crate::proof::local::LocalProof;
use crate::proof::rejection::{Rejection, require};
use crate::proof::verdict::blame;

/// Named parts of a bound on failure.
pub type Shares = Vec<(String, Rational)>;

/// Gives a part's bound from each of its starts.
pub type Judge = fn(&Part) -> Result<Vec<Rational>, Rejection>;

/// The distinct problems that have been checked, each with its bounds.
pub struct Checked<'a> {
    pub locals: &'a [LocalProof],
    pub parts: Vec<(Part<'a>, Vec<Rational>)>,
    pub judge: Judge,
}

impl<'a> Checked<'a> {
    /// Checks a local proof, unless that has been done for the same problem and laws.
    fn bounds(&mut self, part: Part<'a>) -> Result<Vec<Rational>, Rejection> {
        let same = |known: &Part| {
            std::ptr::eq(known.proof, part.proof) && known.problem == part.problem && known.laws == part.laws
        };
        if let Some((_, bounds)) = self.parts.iter().find(|(known, _)| same(known)) {
            return Ok(bounds.clone());
        }
        let bounds = (self.judge)(&part).map_err(|fault| fault.within(&part.name))?;
        self.parts.push((part, bounds.clone()));
        Ok(bounds)
    }
}

/// One policy, with the monitor states in which it takes charge and the ways to get there.
pub struct Case<'a> {
    pub first: States,
    pub origins: Vec<Origin>,
    /// Per class; there for each that has a barrier.
    pub schedules: Vec<Option<&'a Schedule>>,
}

impl Case<'_> {
    /// Per origin, a bound on the chance of straying from a plan that `network`'s monitor accepts.
    /// `role` follows the classes' names.
    pub fn straying(
        &self,
        network: &Network,
        (plan, terms): (&Plan, &[Option<Term>]),
        role: &str,
        checked: &mut Checked,
    ) -> Result<Vec<Shares>, Rejection> {
        let (model, locals) = (network.model, checked.locals);
        let reduction = network.reduce(plan, &self.first, &self.origins)?;
        require(terms.len() == plan.classes.len(), "it needs one term for each class")?;
        let proved: Vec<(usize, &Term)> =
            terms.iter().enumerate().filter_map(|(k, term)| Some((k, term.as_ref()?))).collect();
        let mut barriers = vec![None; terms.len()];
        for &(k, term) in &proved {
            let (class, problem) = (plan.classes[k].instances, reduction.parts[k].problem.clone());
            let name = class.name(model) + role;
            let missing = |what: &str| Rejection::new(format!("its {what} is missing")).within(&name);
            let proof = locals.get(term.local).ok_or_else(|| missing("proof"))?;
            let schedule = self.schedules.get(k).copied().flatten().ok_or_else(|| missing("law"))?;
            let (laws, instance) = (vec![schedule.clone(); problem.tasks.len()], (class.family, class.start));
            let bounds = checked.bounds(Part { name, instance: Some(instance), problem, laws, proof })?;
            barriers[k] =
                Some(Barrier { weight: term.weight.clone(), gains: proof.gains().to_vec(), bounds });
        }
        let shares = shares(network, plan, &reduction, &barriers)?;
        let from = |origin: usize| {
            let of_class = |&(k, term): &(usize, &Term)| {
                let tasks = blame(&reduction.parts[k].problem, &locals[term.local], origin);
                divided(&plan.classes[k].instances.name(model), &shares[k][origin], &tasks)
            };
            proved.iter().flat_map(of_class).collect()
        };
        Ok((0..self.origins.len()).map(from).collect())
    }
}

/// Parts that add up to a class's share, in proportion to its tasks' weights.
fn divided(class: &str, share: &Rational, tasks: &Shares) -> Shares {
    let whole = total(tasks);
    if whole.is_zero() {
        return vec![(class.into(), share.clone())];
    }
    tasks.iter().map(|(task, weight)| (format!("{task} for {class}"), share * weight / &whole)).collect()
}
