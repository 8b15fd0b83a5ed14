//! Checks the proof of a network from proofs about single instances. `docs/networks.md` has the theorem.

mod balance;
mod case;
mod handover;
mod laws;
mod potential;
mod product;

pub use balance::{Barrier, shares};
pub use laws::{is_choice_blind, members};
pub use potential::{ClosedLoop, Demands, Potential};
pub use product::{Product, chernoff, exponential};

use super::Part;
use super::local::{self, LocalProof};
use super::rejection::{Cause, Rejection, require};
use super::verdict::{Certified, Verdict};
use crate::controller::Design;
use crate::exact::{Rational, rational};
use crate::model::{Model, Start};
use crate::network::{Coordinates, Handovers, Hazard, Network, Obstacle, Plan, States, View};
use case::{Case, Checked, Judge, Shares};
use serde::{Deserialize, Serialize};

const MAX_ABSENT: usize = 1000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkProof {
    /// One per policy of the controller.
    pub arguments: Vec<Argument>,
    pub locals: Vec<LocalProof>,
    /// Format 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coordinates: Option<Coordinates>,
}

/// Why one policy works.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Argument {
    /// A run that follows it is accepted, with this policy in charge to the end.
    pub plan: Plan,
    /// Per class of the plan; `None` for a barrier of 0.
    pub terms: Vec<Option<Term>>,
    /// One for each total of the plan's collective hazards.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub products: Vec<Product>,
    /// There if the policy can give way to another.
    #[serde(default, alias = "backstop", skip_serializing_if = "Option::is_none")]
    pub fallback: Option<Fallback>,
    /// Hazards that are not happening when this policy takes over, since its givers' fallbacks avoid them.
    #[serde(default, alias = "spared", skip_serializing_if = "Vec::is_empty")]
    pub absent: Vec<Hazard>,
}

/// A weaker plan for the same classes and laws. A run that follows it is accepted or handed over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fallback {
    pub plan: Plan,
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

impl Argument {
    /// The plan and then the fallback, each with its terms.
    fn claims(&self) -> impl Iterator<Item = (&Plan, &[Option<Term>])> + Clone {
        let fallback = self.fallback.iter().map(|Fallback { plan, terms }| (plan, &terms[..]));
        [(&self.plan, &self.terms[..])].into_iter().chain(fallback)
    }
}

impl From<Obstacle> for Rejection {
    fn from(obstacle: Obstacle) -> Self {
        let cause = match obstacle {
            Obstacle::Malformed(_) => Cause::Malformed,
            Obstacle::Insufficient(_) => Cause::Composition,
            Obstacle::Unbounded(_) | Obstacle::Unsupported(_) => Cause::Unsupported,
        };
        cause.because(obstacle)
    }
}

fn total(shares: &Shares) -> Rational {
    shares.iter().fold(Rational::ZERO, |total, (_, share)| total + share)
}

/// Goes through the policies from the last to the first, so that each finds its successors' bounds.
struct Checker<'a, 'p> {
    network: &'a Network<'a>,
    design: &'a Design,
    /// There if some policy gives way.
    handovers: Option<Handovers<'a>>,
    /// Per start region, the states that the first label can lead to.
    firsts: Vec<States>,
    /// Per policy, the states in which it gives way.
    successors: Vec<States>,
    checked: Checked<'p>,
    /// Per start region, the worst bound on failure so far, since the first label picks one policy.
    from_starts: Vec<Shares>,
    /// Per policy, the bound on failure after a handover to it.
    from_handover: Vec<Rational>,
}

/// `design.monitor` must be the model's own automaton, and its entry table must fit.
pub(super) fn check(model: &Model, design: &Design, proof: &NetworkProof) -> Result<Verdict, Rejection> {
    Ok(compose(model, design, proof, |part| local::check(&part.problem, &part.laws, part.proof))?.0)
}

/// The problems that the local proofs are about. Those proofs are not checked.
pub(super) fn parts<'a>(
    model: &Model,
    design: &Design,
    proof: &'a NetworkProof,
) -> Result<Vec<Part<'a>>, Rejection> {
    let trivial = |part: &Part| {
        let fits = part.proof.gains().len() == part.problem.supplies.len();
        require(fits, "the proof needs one gain for each supply")?;
        Ok(vec![part.problem.failure.clone(); part.problem.starts.len()])
    };
    Ok(compose(model, design, proof, trivial)?.1)
}

fn compose<'a>(
    model: &Model,
    design: &Design,
    proof: &'a NetworkProof,
    judge: Judge,
) -> Result<(Verdict, Vec<Part<'a>>), Rejection> {
    laws::check_choice(model, design)?;
    let view = View::new(model, proof.coordinates.as_ref())?;
    let network = Network::new(&view, &design.monitor)?;
    let mut checker = Checker::new(&network, design, proof, judge)?;
    checker.give_up_without_a_policy();
    for (position, argument) in proof.arguments.iter().enumerate().rev() {
        checker.policy(position, argument).map_err(|fault| fault.within(format!("plan {position}")))?;
    }
    let mut parts: Vec<Part> = checker.checked.parts.into_iter().map(|(part, _)| part).collect();
    // Back into the order of `locals`, for whoever shows them.
    parts.sort_by_key(|part| std::ptr::from_ref(part.proof));
    let used = |local: &LocalProof| parts.iter().any(|part| std::ptr::eq(part.proof, local));
    require(proof.locals.iter().all(used), "there is a local proof that no class uses")?;
    let result = |(start, shares): (&Start, Shares)| {
        Certified::new(&model.regions[start.region].name, &total(&shares), shares)
    };
    let results = model.spec.starts.iter().zip(checker.from_starts).map(result).collect();
    Ok((Verdict::new(results, rule(proof)), parts))
}

fn rule(proof: &NetworkProof) -> String {
    let plans = || proof.arguments.iter().flat_map(Argument::claims).map(|(plan, _)| plan);
    let rule = match (plans().any(|plan| plan.centres.is_some()), plans().any(|plan| plan.centres.is_none()))
    {
        (true, true) => "the small-gain rule and the disturbance rule",
        (true, false) => "the small-gain rule",
        (false, _) => "the disturbance rule",
    };
    let with =
        |is_used: fn(&Argument) -> bool, words| if proof.arguments.iter().any(is_used) { words } else { "" };
    let products = with(|argument| !argument.products.is_empty(), ", with a product of barriers");
    format!(
        "{rule}{products}{}",
        with(|argument| argument.fallback.is_some(), ", with handover from task to task")
    )
}

impl<'a, 'p> Checker<'a, 'p> {
    fn new(
        network: &'a Network<'a>,
        design: &'a Design,
        proof: &'p NetworkProof,
        judge: Judge,
    ) -> Result<Self, Rejection> {
        let (policies, plans) = (design.policies.len(), proof.arguments.len());
        require(
            policies == plans,
            &format!("the controller has {policies} policies, and the proof {plans} plans"),
        )?;
        let is_modest = proof.arguments.iter().all(|argument| argument.absent.len() <= MAX_ABSENT);
        require(is_modest, &format!("a policy assumes the absence of more than {MAX_ABSENT} hazards"))?;
        let of_policy = |position| {
            handover::successors(design, position, &proof.arguments)
                .map_err(|fault| fault.within(format!("plan {position}")))
        };
        let successors = (0..plans).map(of_policy).collect::<Result<Vec<_>, _>>()?;
        let handovers = successors.iter().any(|successors| !successors.is_empty()).then(|| {
            Handovers::new(network).ok_or_else(|| {
                Rejection::new("windows, deadlines, ticks, sampling and the time allow no handover")
            })
        });
        let starts = network.model.spec.starts.len();
        Ok(Self {
            network,
            design,
            handovers: handovers.transpose()?,
            firsts: (0..starts).map(|start| network.first_states(start)).collect(),
            successors,
            checked: Checked { locals: &proof.locals, parts: Vec::new(), judge },
            from_starts: vec![Vec::new(); starts],
            from_handover: vec![Rational::ONE; policies],
        })
    }

    /// A first state with no policy counts as failure, unless the requirement is met there.
    fn give_up_without_a_policy(&mut self) {
        for (first, shares) in self.firsts.iter().zip(&mut self.from_starts) {
            let is_open = |state: &&usize| {
                self.design.entry[**state].is_none()
                    && !self.network.is_met(&States::from([**state]), &Rational::ZERO)
            };
            if let Some(&state) = first.iter().rfind(is_open) {
                let name = &self.design.monitor.states[state].name;
                *shares = vec![(
                    format!("{name}, where the requirement is not decided and no plan applies"),
                    Rational::ONE,
                )];
            }
        }
    }

    fn policy(&mut self, position: usize, argument: &Argument) -> Result<(), Rejection> {
        let (network, design) = (self.network, self.design);
        let led = |state: &usize| design.entry[*state] == Some(position);
        let starts: Vec<usize> = (0..self.firsts.len()).filter(|&k| self.firsts[k].iter().any(led)).collect();
        let inherited: States = self.successors.iter().flatten().copied().filter(led).collect();
        let handovers = self.handovers.as_ref().filter(|_| !inherited.is_empty());
        let arrival = handovers.map(|handovers| handovers.arrival(&inherited, &argument.absent));
        let unknown = || Rejection::new("it assumes the absence of a hazard that the model does not have");
        let arrival = arrival.map(|origin| origin.ok_or_else(unknown)).transpose()?;
        let case = Case {
            first: self.firsts.iter().flatten().copied().filter(led).chain(inherited).collect(),
            origins: starts.iter().map(|&start| network.start(start)).chain(arrival).collect(),
            schedules: laws::schedules(network.model, &design.policies[position], argument)?,
        };
        require(!case.origins.is_empty(), "no start region leads to it")?;
        let is_successor = case.origins.len() > starts.len();
        require(
            is_successor || argument.absent.is_empty(),
            "it assumes that hazards are absent, but no policy gives way to it",
        )?;
        if is_successor || argument.fallback.is_some() {
            handover::check_steady(network, design, position, argument)?;
        }
        let failures = self.failures(position, argument, &case)?;
        if is_successor {
            self.from_handover[position] = total(&failures[starts.len()]).min(Rational::ONE);
        }
        for (start, shares) in starts.into_iter().zip(failures) {
            if total(&shares) >= total(&self.from_starts[start]) {
                self.from_starts[start] = shares;
            }
        }
        Ok(())
    }

    /// Per origin. A run that fails strays from the fallback, or strays from the plan and fails later.
    fn failures(
        &mut self,
        position: usize,
        argument: &Argument,
        case: &Case,
    ) -> Result<Vec<Shares>, Rejection> {
        let main = (&argument.plan, &argument.terms[..], &argument.products[..]);
        let Some((Fallback { plan, terms }, handovers)) =
            argument.fallback.as_ref().zip(self.handovers.as_ref())
        else {
            return case.straying(self.network, main, "", &mut self.checked);
        };
        require(argument.products.is_empty(), "a policy with products cannot give way")?;
        let successors = &self.successors[position];
        let mut straying = |claim, is_fallback: bool| {
            let monitor = handovers.until(successors, is_fallback);
            let network = Network::new(self.network.view, &monitor)?;
            case.straying(
                &network,
                claim,
                if is_fallback { " in the fallback" } else { "" },
                &mut self.checked,
            )
        };
        let handed = straying(main, false)?;
        let mut failures = straying((plan, terms, &[]), true)?;
        let later = successors
            .iter()
            .filter_map(|&successor| self.design.entry[successor])
            .map(|next| &self.from_handover[next]);
        let later = &later.max().cloned().unwrap_or(Rational::ONE);
        for (failure, handed) in failures.iter_mut().zip(handed) {
            failure.extend(
                handed
                    .into_iter()
                    .map(|(name, share)| (format!("{name} and what follows it"), share * later)),
            );
        }
        Ok(failures)
    }
}
