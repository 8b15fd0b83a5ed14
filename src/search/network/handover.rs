//! Lets policies hand over to one another, so that the chances of successive hazards multiply.

use super::candidate::Candidate;
use super::objective::{Given, Objective, first_states};
use super::planning::configurations::Configuration;
use super::planning::nominal::Nominal;
use super::planning::plans;
use super::selection::PlanSearch;
use super::settings::{MAX_SUCCESSORS, USEFUL_HANDOVER};
use crate::exact::Rational;
use crate::float::to_f64;
use crate::model::OnExit;
use crate::network::{Handovers, Hazard, Instances, Network, Origin, States};
use crate::search::context::Context;
use crate::sets::Cover;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// A policy with its bounds.
#[derive(Clone)]
pub struct ProvedPolicy {
    pub state: usize,
    pub candidate: Candidate,
    /// The states in which it gives way. It has a fallback exactly if there are any.
    pub successors: States,
    pub fallback: Option<Candidate>,
    /// What must not be happening when it takes over.
    pub absent: Vec<Hazard>,
    /// Per origin.
    failures: Vec<f64>,
}

impl ProvedPolicy {
    pub fn alone(state: usize, candidate: Candidate) -> Self {
        Self {
            state,
            failures: failures(&candidate),
            candidate,
            successors: States::new(),
            fallback: None,
            absent: Vec::new(),
        }
    }

    /// Lower is better.
    fn score(&self) -> f64 {
        score(&self.failures)
    }

    /// The bound from its last origin.
    fn after_handover(&self) -> f64 {
        self.failures.last().copied().unwrap_or(1.0)
    }
}

fn failures(candidate: &Candidate) -> Vec<f64> {
    candidate.failures.iter().flatten().map(to_f64).collect()
}

fn score(failures: &[f64]) -> f64 {
    failures.iter().map(|failure| failure.clamp(1e-300, 1.0).ln()).sum()
}

struct HandoverSearch<'a> {
    network: &'a Network<'a>,
    handovers: Handovers<'a>,
    context: &'a Context<'a>,
    allowed: f64,
    /// Per first state, its start regions.
    leading: BTreeMap<usize, Vec<usize>>,
    /// Policies that can take over, whose last origin is the handover.
    successors: BTreeMap<usize, ProvedPolicy>,
}

/// Policies that hand over, each before its successors, if they beat the `plain` ones for the first states.
pub fn improved(
    network: &Network,
    plain: Vec<ProvedPolicy>,
    context: &Context,
    allowed: f64,
) -> Vec<ProvedPolicy> {
    let leading = first_states(network);
    let before = from_starts(network, &leading, &plain);
    let is_open = before.iter().any(|failure| *failure > allowed) && !context.stopped();
    let Some(handovers) = is_open.then(|| Handovers::new(network)).flatten() else { return plain };
    let mut search =
        HandoverSearch { network, handovers, context, allowed, leading, successors: BTreeMap::new() };
    let order = search.order();
    let candidates: Vec<usize> = order.iter().copied().filter(|&state| search.may_take_over(state)).collect();
    let count = candidates.len().min(MAX_SUCCESSORS);
    for (rank, &state) in candidates[..count].iter().enumerate().rev() {
        // Boxes grow from successor to successor, so that each has room to keep the next one's.
        let policy = search
            .taking_over(state, (rank + 1) as f64 / (count + 1) as f64)
            .filter(|policy| policy.after_handover() < USEFUL_HANDOVER);
        search.successors.extend(policy.map(|policy| (state, policy)));
    }
    let mut policies = Vec::<ProvedPolicy>::new();
    for state in order {
        if policies.iter().any(|policy| policy.successors.contains(&state)) {
            policies.push(search.successors[&state].clone());
        } else if search.leading.contains_key(&state) {
            let alone = plain.iter().find(|policy| policy.state == state).cloned();
            policies.extend(search.better(state, search.starts(state), alone));
        }
    }
    if score(&from_starts(network, &search.leading, &policies)) < score(&before) { policies } else { plain }
}

/// Per start region, the worst bound over the states that it can lead to.
fn from_starts(
    network: &Network,
    leading: &BTreeMap<usize, Vec<usize>>,
    policies: &[ProvedPolicy],
) -> Vec<f64> {
    let mut worst = vec![0.0; network.model.spec.starts.len()];
    for (state, starts) in leading {
        let policy = policies.iter().find(|policy| policy.state == *state);
        for (origin, &start) in starts.iter().enumerate() {
            worst[start] = f64::max(worst[start], policy.map_or(1.0, |policy| policy.failures[origin]));
        }
    }
    worst
}

impl HandoverSearch<'_> {
    fn future(&self, state: usize) -> States {
        self.handovers.reachable(&States::from([state]), &States::new())
    }

    /// The states that runs can be in, each before those that it leads to for good.
    fn order(&self) -> Vec<usize> {
        let first = self.leading.keys().copied().collect();
        let mut order = Vec::from_iter(self.handovers.reachable(&first, &States::new()));
        order.sort_by_cached_key(|&state| Reverse(self.future(state).len()));
        order
    }

    /// A state can take over if an earlier one leads to it, and the way in says where the instances are.
    fn may_take_over(&self, state: usize) -> bool {
        let only = States::from([state]);
        let is_before =
            |&first: &usize| self.future(first).contains(&state) && !self.future(state).contains(&first);
        let narrows = |arrival: Origin| !self.network.absent_at(&arrival).is_empty();
        self.network.dfa.states[state].accepting
            && self.leading.keys().any(is_before)
            && !self.network.is_met(&only, &Rational::ZERO)
            && self.handovers.arrival(&only, &[]).is_some_and(narrows)
    }

    fn starts(&self, state: usize) -> Vec<Origin> {
        self.leading.get(&state).into_iter().flatten().map(|&start| self.network.start(start)).collect()
    }

    /// Walls on the sides where the way into a state would let an instance be on the brink of failure:
    /// where it leaves the instance as it started, or reaches the end of the domain.
    fn absent(&self, state: usize, fraction: f64) -> Option<Vec<Hazard>> {
        let network = self.network;
        let starts: Vec<_> = (0..network.model.spec.starts.len()).map(|start| network.start(start)).collect();
        let arrival = self.handovers.arrival(&States::from([state]), &[])?;
        let (start, held) =
            (Configuration::at_start(network, &starts), Configuration::at_start(network, &[arrival]));
        let is_needed = |wall: &Hazard| {
            let &Hazard::Beyond { family, state, above, .. } = wall else { return None };
            let side = |cover: Cover| Some(cover.hull()?.swap_remove(state));
            let (before, after) = (side(start.place(family))?, side(held.place(family))?);
            let domain = side(network.sets(Instances::whole(network.model, family)).domain())?;
            let is_open = if above { after.hi >= domain.hi } else { after.lo <= domain.lo };
            let is_risky = is_open && network.model.spec.on_exit == OnExit::Fail;
            Some(is_risky || !is_open && after.lo <= before.lo && before.hi <= after.hi)
        };
        let mut walls = plans::walls(network, &Nominal::new(network, &start, &held), &|_, _| true, fraction);
        walls.retain(|wall| is_needed(wall) == Some(true));
        Some(walls)
    }

    fn taking_over(&self, state: usize, fraction: f64) -> Option<ProvedPolicy> {
        let (mut origins, absent) = (self.starts(state), self.absent(state, fraction)?);
        origins.push(self.handovers.arrival(&States::from([state]), &absent)?);
        let objective = Objective {
            network: self.network,
            state,
            origins: origins.clone(),
            is_steady: true,
            given: None,
        };
        let alone =
            self.search(&objective, self.allowed).map(|candidate| ProvedPolicy::alone(state, candidate));
        Some(ProvedPolicy { absent, ..self.better(state, origins, alone)? })
    }

    /// The better of a policy that stays in charge and one that hands over.
    fn better(
        &self,
        state: usize,
        origins: Vec<Origin>,
        alone: Option<ProvedPolicy>,
    ) -> Option<ProvedPolicy> {
        if alone.as_ref().is_some_and(|policy| policy.failures.iter().all(|failure| *failure <= self.allowed))
        {
            return alone;
        }
        let both = alone.into_iter().chain(self.handing_over(state, origins));
        both.min_by(|a, b| a.score().total_cmp(&b.score()))
    }

    fn handing_over(&self, state: usize, origins: Vec<Origin>) -> Option<ProvedPolicy> {
        let later: States = self
            .successors
            .keys()
            .copied()
            .filter(|&successor| !self.future(successor).contains(&state))
            .collect();
        let successors = &self.handovers.reachable(&States::from([state]), &later) & &later;
        let factor = successors
            .iter()
            .map(|successor| self.successors[successor].after_handover())
            .reduce(f64::max)?;
        let absent: BTreeSet<_> =
            successors.iter().flat_map(|successor| self.successors[successor].absent.clone()).collect();
        let absent = &Vec::from_iter(absent);
        let solve = |candidate: Option<&Candidate>, allowed: f64| {
            let given = candidate.map(|candidate| Given { candidate, absent });
            let monitor = self.handovers.until(&successors, given.is_some());
            let network = &Network::new(self.network.view, &monitor).ok()?;
            self.search(
                &Objective { network, state, origins: origins.clone(), is_steady: true, given },
                allowed,
            )
        };
        // Half of what is allowed goes to each of the two plans.
        let candidate = solve(None, (0.5 * self.allowed / factor).min(0.5))?;
        let fallback = solve(
            Some(&candidate),
            (self.allowed - factor * candidate.worst()).max(0.1 * factor * candidate.worst()),
        )?;
        let sum = |(handed, direct): (f64, f64)| direct + factor * handed;
        let failures = failures(&candidate).into_iter().zip(failures(&fallback)).map(sum).collect();
        Some(ProvedPolicy {
            state,
            candidate,
            successors,
            fallback: Some(fallback),
            absent: Vec::new(),
            failures,
        })
    }

    fn search(&self, objective: &Objective, allowed: f64) -> Option<Candidate> {
        PlanSearch::run(objective, self.context, allowed, &|_| {}).result()
    }
}
