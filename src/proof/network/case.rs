//! Checks one plan: that following it is enough, and how likely a run is to stray from it.

use super::balance::{Barrier, shares};
use super::potential::Demands;
use super::product::{Product, chernoff, exponential};
use super::{Term, total};
use crate::controller::Schedule;
use crate::exact::Rational;
use crate::network::{Collective, Network, Origin, Plan, Reduction, States, Total};
use crate::proof::Part;
use crate::proof::local::LocalProof;
use crate::proof::rejection::{Rejection, require};
use crate::proof::verdict::blame;
use crate::tasks::Problem;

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
        (plan, terms, products): (&Plan, &[Option<Term>], &[Product]),
        role: &str,
        checked: &mut Checked,
    ) -> Result<Vec<Shares>, Rejection> {
        let (model, locals) = (network.model, checked.locals);
        let reduction = network.reduce(plan, &self.first, &self.origins)?;
        require(terms.len() == plan.classes.len(), "it needs one term for each class")?;
        require(products.len() == reduction.collectives.len(), "it needs one product for each total")?;
        let proved: Vec<(usize, &Term)> =
            terms.iter().enumerate().filter_map(|(k, term)| Some((k, term.as_ref()?))).collect();
        let mut barriers = vec![None; terms.len()];
        let mut bounds = |k: usize, problem: &Problem, local: usize, role: &str| {
            let class = plan.classes[k].instances;
            let name = class.name(model) + role;
            let missing = |what: &str| Rejection::new(format!("its {what} is missing")).within(&name);
            let proof = locals.get(local).ok_or_else(|| missing("proof"))?;
            let schedule = self.schedules.get(k).copied().flatten().ok_or_else(|| missing("law"))?;
            let (laws, instance) = (vec![schedule.clone(); problem.tasks.len()], (class.family, class.start));
            checked.bounds(Part { name, instance: Some(instance), problem: problem.clone(), laws, proof })
        };
        for &(k, term) in &proved {
            let bounds = bounds(k, &reduction.parts[k].problem, term.local, role)?;
            barriers[k] = Some(Barrier {
                weight: term.weight.clone(),
                gains: locals[term.local].gains().to_vec(),
                bounds,
            });
        }
        let shares = shares(network, plan, &reduction, &barriers)?;
        // First every local proof, since a potential relies on their having checked the laws' shape.
        let mut risks = Vec::new();
        for (collective, product) in reduction.collectives.iter().zip(products) {
            let Product::Chernoff { floor, locals } = product else { continue };
            let Total::Count(count) = &collective.total else {
                return Err(Rejection::new("Chernoff's bound is for counts"));
            };
            require(locals.len() == plan.classes.len(), "a product needs one entry for each class")?;
            let chance =
                |(k, (problem, local)): (usize, (&Option<Problem>, &Option<usize>))| match (problem, local) {
                    (_, None) => Ok(vec![Rational::ONE; self.origins.len()]),
                    (Some(problem), Some(local)) => bounds(k, problem, *local, " in a count"),
                    (None, Some(_)) => {
                        Err(Rejection::new("a product has a proof for a class that it does not count"))
                    }
                };
            let chances = collective
                .problems
                .iter()
                .zip(locals)
                .enumerate()
                .map(chance)
                .collect::<Result<Vec<_>, _>>()?;
            let from = |origin: usize| Vec::from_iter(chances.iter().map(|chance| chance[origin].clone()));
            risks.push(Vec::from_iter(
                (0..self.origins.len()).map(|origin| chernoff(plan, count, floor, &from(origin))),
            ));
        }
        for (collective, product) in reduction.collectives.iter().zip(products) {
            risks.extend(self.potentials(network, (plan, &reduction), collective, product)?);
        }
        let from = |origin: usize| {
            let of_class = |&(k, term): &(usize, &Term)| {
                let tasks = blame(&reduction.parts[k].problem, &locals[term.local], origin);
                divided(&plan.classes[k].instances.name(model), &shares[k][origin], &tasks)
            };
            let together = risks
                .iter()
                .map(|risks: &Vec<Rational>| ("many instances together".into(), risks[origin].clone()));
            proved.iter().flat_map(of_class).chain(together).collect()
        };
        Ok((0..self.origins.len()).map(from).collect())
    }

    /// Per origin, the bound that an exponential product gives; `None` for the other kind.
    fn potentials(
        &self,
        network: &Network,
        (plan, reduction): (&Plan, &Reduction),
        collective: &Collective,
        product: &Product,
    ) -> Result<Option<Vec<Rational>>, Rejection> {
        let Product::Exponential { rate, scale, potentials } = product else { return Ok(None) };
        require(potentials.len() == plan.classes.len(), "a product needs one entry for each class")?;
        require(*rate.min(scale) > Rational::ZERO, "a product's rate and scale must be positive")?;
        for (k, (class, potential)) in plan.classes.iter().zip(potentials).enumerate() {
            let (class, problem) = (class.instances, &reduction.parts[k].problem);
            let checked = match (
                Demands::new(network, &collective.total, class, problem, self.schedules[k])?,
                potential,
            ) {
                (Some(demands), Some(potential)) => demands.check(potential, rate, scale),
                (None, None) => Ok(()),
                _ => Err(Rejection::new("it needs a potential exactly if it adds to the total")),
            };
            checked.map_err(|fault| fault.within(class.name(network.model)))?;
        }
        let from = |origin| exponential(plan, collective, (rate, scale), potentials, origin);
        Ok(Some((0..self.origins.len()).map(from).collect()))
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
