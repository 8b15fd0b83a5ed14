//! Lets policies hand over to one another, so that the chances of successive events multiply.

use super::campaign::Campaign;
use super::nominal::Nominal;
use super::opening::{Given, Opening, first_states};
use super::plans;
use super::poses::Pose;
use super::trial::Trial;
use crate::exact::Rational;
use crate::float::to_f64;
use crate::model::OnExit;
use crate::network::{Event, Handovers, Instances, Network, Origin, States};
use crate::search::context::Context;
use crate::sets::Cover;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The most states that are tried as heirs.
const MAX_HEIRS: usize = 8;
/// A bound on failure after a handover that is above this gains too little.
const USEFUL: f64 = 0.7;

/// A policy with its bounds.
#[derive(Clone)]
pub struct Stage {
    pub state: usize,
    pub trial: Trial,
    /// The states in which it gives way. It has a backstop exactly if there are any.
    pub heirs: States,
    pub backstop: Option<Trial>,
    /// What must not be happening when it takes over.
    pub spared: Vec<Event>,
    /// Per origin.
    failures: Vec<f64>,
}

impl Stage {
    pub fn alone(state: usize, trial: Trial) -> Self {
        Self {
            state,
            failures: failures(&trial),
            trial,
            heirs: States::new(),
            backstop: None,
            spared: Vec::new(),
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

fn failures(trial: &Trial) -> Vec<f64> {
    trial.failures.iter().flatten().map(to_f64).collect()
}

fn score(failures: &[f64]) -> f64 {
    failures.iter().map(|failure| failure.clamp(1e-300, 1.0).ln()).sum()
}

struct Relay<'a> {
    network: &'a Network<'a>,
    handovers: Handovers<'a>,
    context: &'a Context<'a>,
    allowed: f64,
    /// Per first state, its start regions.
    leading: BTreeMap<usize, Vec<usize>>,
    /// Stages that can take over, whose last origin is the handover.
    heirs: BTreeMap<usize, Stage>,
}

/// Stages that hand over, each before its heirs, if they beat the `plain` ones for the first states.
pub fn improved(network: &Network, plain: Vec<Stage>, context: &Context, allowed: f64) -> Vec<Stage> {
    let leading = first_states(network);
    let before = from_starts(network, &leading, &plain);
    let is_open = before.iter().any(|failure| *failure > allowed) && !context.stopped();
    let Some(handovers) = is_open.then(|| Handovers::new(network)).flatten() else { return plain };
    let mut relay = Relay { network, handovers, context, allowed, leading, heirs: BTreeMap::new() };
    let order = relay.order();
    let candidates: Vec<usize> = order.iter().copied().filter(|&state| relay.may_inherit(state)).collect();
    let count = candidates.len().min(MAX_HEIRS);
    for (rank, &state) in candidates[..count].iter().enumerate().rev() {
        // Boxes grow from heir to heir, so that each has room to keep the next one's.
        let stage = relay
            .taking_over(state, (rank + 1) as f64 / (count + 1) as f64)
            .filter(|stage| stage.after_handover() < USEFUL);
        relay.heirs.extend(stage.map(|stage| (state, stage)));
    }
    let mut stages = Vec::<Stage>::new();
    for state in order {
        if stages.iter().any(|stage| stage.heirs.contains(&state)) {
            stages.push(relay.heirs[&state].clone());
        } else if relay.leading.contains_key(&state) {
            let alone = plain.iter().find(|stage| stage.state == state).cloned();
            stages.extend(relay.better(state, relay.starts(state), alone));
        }
    }
    if score(&from_starts(network, &relay.leading, &stages)) < score(&before) { stages } else { plain }
}

/// Per start region, the worst bound over the states that it can lead to.
fn from_starts(network: &Network, leading: &BTreeMap<usize, Vec<usize>>, stages: &[Stage]) -> Vec<f64> {
    let mut worst = vec![0.0; network.model.spec.starts.len()];
    for (state, starts) in leading {
        let stage = stages.iter().find(|stage| stage.state == *state);
        for (origin, &start) in starts.iter().enumerate() {
            worst[start] = f64::max(worst[start], stage.map_or(1.0, |stage| stage.failures[origin]));
        }
    }
    worst
}

impl Relay<'_> {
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
    fn may_inherit(&self, state: usize) -> bool {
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
    fn spared(&self, state: usize, fraction: f64) -> Option<Vec<Event>> {
        let network = self.network;
        let starts: Vec<_> = (0..network.model.spec.starts.len()).map(|start| network.start(start)).collect();
        let arrival = self.handovers.arrival(&States::from([state]), &[])?;
        let (start, held) = (Pose::at_start(network, &starts), Pose::at_start(network, &[arrival]));
        let is_needed = |wall: &Event| {
            let &Event::Beyond { family, state, above, .. } = wall else { return None };
            let side = |cover: Cover| Some(cover.hull()?.swap_remove(state));
            let (before, after) = (side(start.place(family))?, side(held.place(family))?);
            let domain = side(network.site(Instances::whole(network.model, family)).domain())?;
            let is_open = if above { after.hi >= domain.hi } else { after.lo <= domain.lo };
            let is_risky = is_open && network.model.spec.on_exit == OnExit::Fail;
            Some(is_risky || !is_open && after.lo <= before.lo && before.hi <= after.hi)
        };
        let mut walls = plans::walls(network, &Nominal::new(network, &start, &held), &|_| true, fraction);
        walls.retain(|wall| is_needed(wall) == Some(true));
        Some(walls)
    }

    fn taking_over(&self, state: usize, fraction: f64) -> Option<Stage> {
        let (mut origins, spared) = (self.starts(state), self.spared(state, fraction)?);
        origins.push(self.handovers.arrival(&States::from([state]), &spared)?);
        let opening =
            Opening { network: self.network, state, origins: origins.clone(), is_steady: true, given: None };
        let alone = self.campaign(&opening, self.allowed).map(|trial| Stage::alone(state, trial));
        Some(Stage { spared, ..self.better(state, origins, alone)? })
    }

    /// The better of a stage that stays in charge and one that hands over.
    fn better(&self, state: usize, origins: Vec<Origin>, alone: Option<Stage>) -> Option<Stage> {
        if alone.as_ref().is_some_and(|stage| stage.failures.iter().all(|failure| *failure <= self.allowed)) {
            return alone;
        }
        let both = alone.into_iter().chain(self.handing_over(state, origins));
        both.min_by(|a, b| a.score().total_cmp(&b.score()))
    }

    fn handing_over(&self, state: usize, origins: Vec<Origin>) -> Option<Stage> {
        let later: States =
            self.heirs.keys().copied().filter(|&heir| !self.future(heir).contains(&state)).collect();
        let heirs = &self.handovers.reachable(&States::from([state]), &later) & &later;
        let factor = heirs.iter().map(|heir| self.heirs[heir].after_handover()).reduce(f64::max)?;
        let spared: BTreeSet<_> = heirs.iter().flat_map(|heir| self.heirs[heir].spared.clone()).collect();
        let spared = &Vec::from_iter(spared);
        let solve = |trial: Option<&Trial>, allowed: f64| {
            let given = trial.map(|trial| Given { trial, spared });
            let monitor = self.handovers.until(&heirs, given.is_some());
            let network = &Network::new(self.network.model, &monitor).ok()?;
            self.campaign(
                &Opening { network, state, origins: origins.clone(), is_steady: true, given },
                allowed,
            )
        };
        // Half of what is allowed goes to each of the two plans.
        let trial = solve(None, (0.5 * self.allowed / factor).min(0.5))?;
        let backstop =
            solve(Some(&trial), (self.allowed - factor * trial.worst()).max(0.1 * factor * trial.worst()))?;
        let sum = |(handed, direct): (f64, f64)| direct + factor * handed;
        let failures = failures(&trial).into_iter().zip(failures(&backstop)).map(sum).collect();
        Some(Stage { state, trial, heirs, backstop: Some(backstop), spared: Vec::new(), failures })
    }

    fn campaign(&self, opening: &Opening, allowed: f64) -> Option<Trial> {
        Campaign::run(opening, self.context, allowed, &|_| {}).result()
    }
}
