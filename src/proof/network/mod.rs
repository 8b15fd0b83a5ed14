//! Checks the proof of a network from proofs about single instances. `docs/networks.md` has the theorem.

mod balance;
mod laws;

pub use balance::{Barrier, shares};
pub use laws::members;

use super::Part;
use super::local::{self, LocalProof};
use super::rejection::{Rejection, require};
use super::verdict::{Certified, Verdict, blame};
use crate::controller::{Design, Policy};
use crate::exact::{Rational, rational};
use crate::model::{Model, Start};
use crate::network::{Network, Plan, States};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkProof {
    /// One per policy of the controller.
    pub arguments: Vec<Argument>,
    pub locals: Vec<LocalProof>,
}

/// Why one policy works.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Argument {
    pub plan: Plan,
    /// Per class of the plan; `None` for a barrier of 0.
    pub terms: Vec<Option<Term>>,
}

/// What each instance of a class adds to the network's barrier.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Term {
    #[serde(with = "rational::text")]
    pub weight: Rational,
    /// A position in `NetworkProof::locals`.
    pub local: usize,
}

/// What the checker has established so far.
struct Findings<'a> {
    /// Per start region, what each task of each class adds to the bound on failure.
    shares: Vec<Shares>,
    /// The distinct problems that were checked, each with its bounds.
    parts: Vec<(Part<'a>, Vec<Rational>)>,
}

type Shares = Vec<(String, Rational)>;

fn total(shares: &Shares) -> Rational {
    shares.iter().fold(Rational::ZERO, |total, (_, share)| total + share)
}

impl<'a> Findings<'a> {
    /// Checks a local proof, unless that has been done for the same problem and laws.
    fn bounds(&mut self, part: Part<'a>) -> Result<Vec<Rational>, Rejection> {
        let same = |known: &Part| {
            std::ptr::eq(known.proof, part.proof) && known.problem == part.problem && known.laws == part.laws
        };
        if let Some((_, bounds)) = self.parts.iter().find(|(known, _)| same(known)) {
            return Ok(bounds.clone());
        }
        let bounds =
            local::check(&part.problem, &part.laws, part.proof).map_err(|fault| fault.within(&part.name))?;
        self.parts.push((part, bounds.clone()));
        Ok(bounds)
    }

    /// The first label picks one plan, so the worst of them counts.
    fn allow(&mut self, start: usize, shares: Shares) {
        if total(&shares) >= total(&self.shares[start]) {
            self.shares[start] = shares;
        }
    }
}

/// `design.monitor` must be the model's own automaton, and its entry table must fit.
pub(super) fn check<'a>(
    model: &Model,
    design: &Design,
    proof: &'a NetworkProof,
) -> Result<(Verdict, Vec<Part<'a>>), Rejection> {
    let network = Network::new(model, &design.monitor).map_err(Rejection::new)?;
    laws::check_design(design, proof.arguments.len()).map_err(Rejection::new)?;
    let firsts: Vec<States> = (0..model.spec.starts.len()).map(|start| network.first_states(start)).collect();
    let mut findings = Findings { shares: vec![Vec::new(); firsts.len()], parts: Vec::new() };
    for (start, first) in firsts.iter().enumerate() {
        for &state in first.iter().filter(|&&state| design.entry[state].is_none()) {
            if !network.is_met(&States::from([state]), &Rational::ZERO) {
                findings.allow(start, vec![(design.monitor.states[state].name.clone(), Rational::ONE)]);
            }
        }
    }
    for (position, (argument, policy)) in proof.arguments.iter().zip(&design.policies).enumerate() {
        let led = |state: &usize| design.entry[*state] == Some(position);
        let first: States = firsts.iter().flatten().copied().filter(led).collect();
        let starts: Vec<usize> = (0..firsts.len()).filter(|&start| firsts[start].iter().any(led)).collect();
        let case = Case { network: &network, argument, policy, first, starts };
        case.check(&proof.locals, &mut findings).map_err(|fault| fault.within(format!("plan {position}")))?;
    }
    let used = |local: &LocalProof| findings.parts.iter().any(|(part, _)| std::ptr::eq(part.proof, local));
    require(proof.locals.iter().all(used), "there is a local proof that no class uses")?;
    let result = |(start, shares): (&Start, Shares)| {
        Certified::new(&model.regions[start.region].name, &total(&shares), shares)
    };
    let results = model.spec.starts.iter().zip(findings.shares).map(result).collect();
    let small_gain = proof.arguments.iter().any(|argument| argument.plan.centres.is_some());
    let rule = if small_gain { "the small-gain rule" } else { "the disturbance rule" };
    Ok((Verdict::new(results, rule), findings.parts.into_iter().map(|(part, _)| part).collect()))
}

/// One policy, with the monitor states in which it takes charge and the start regions that lead there.
struct Case<'a> {
    network: &'a Network<'a>,
    argument: &'a Argument,
    policy: &'a Policy,
    first: States,
    starts: Vec<usize>,
}

impl Case<'_> {
    fn check<'a>(&self, locals: &'a [LocalProof], findings: &mut Findings<'a>) -> Result<(), Rejection> {
        let (Argument { plan, terms }, model) = (self.argument, self.network.model);
        require(!self.starts.is_empty(), "no start region leads to it")?;
        let reduction = self.network.reduce(plan, &self.first, &self.starts).map_err(Rejection::new)?;
        require(terms.len() == plan.classes.len(), "it needs one term for each class")?;
        let proved: Vec<(usize, &Term)> =
            terms.iter().enumerate().filter_map(|(k, term)| Some((k, term.as_ref()?))).collect();
        let schedules =
            laws::schedules(model, self.policy, proved.iter().map(|(k, _)| plan.classes[*k].instances));
        let mut barriers = vec![None; terms.len()];
        for (&(k, term), schedule) in proved.iter().zip(schedules.map_err(Rejection::new)?) {
            let (name, problem) = (plan.classes[k].instances.name(model), reduction.parts[k].problem.clone());
            let proof =
                locals.get(term.local).ok_or_else(|| Rejection::new("its proof is missing").within(&name))?;
            let laws = vec![schedule.clone(); problem.tasks.len()];
            let instance = Some((plan.classes[k].instances.family, plan.classes[k].instances.start));
            let bounds = findings.bounds(Part { name, instance, problem, laws, proof })?;
            barriers[k] =
                Some(Barrier { weight: term.weight.clone(), gains: proof.solution.gains.clone(), bounds });
        }
        let shares = shares(self.network, plan, &reduction, &barriers).map_err(Rejection::new)?;
        for (entry, &start) in self.starts.iter().enumerate() {
            let of_class = |&(k, term): &(usize, &Term)| {
                let tasks = blame(&reduction.parts[k].problem, &locals[term.local], entry);
                divided(&plan.classes[k].instances.name(model), &shares[k][entry], &tasks)
            };
            findings.allow(start, proved.iter().flat_map(of_class).collect());
        }
        Ok(())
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
