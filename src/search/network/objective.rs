//! The runs that one policy is to be found for, and the plans that may suit them.

use super::candidate::Candidate;
use super::planning::configurations::{Configuration, literals};
use super::planning::nominal::Nominal;
use super::planning::plans::{self, Tolerance};
use super::planning::words::{TimedWord, words};
use crate::exact::Rational;
use crate::model::OnExit;
use crate::network::{Hazard, Network, Origin, Plan, States};
use std::collections::BTreeMap;

/// Runs that begin in one state of the monitor.
pub struct Objective<'a> {
    pub network: &'a Network<'a>,
    pub state: usize,
    /// The start regions that can lead there, and then the handover if there is one.
    pub origins: Vec<Origin>,
    /// Whether plans and laws must not depend on time, as on either side of a handover.
    pub is_steady: bool,
    pub given: Option<Given<'a>>,
}

/// What is settled before a fallback is looked for.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    /// Its classes and laws must be kept.
    pub candidate: &'a Candidate,
    /// Hazards to avoid on behalf of the successors.
    pub absent: &'a [Hazard],
}

/// Per monitor state that the first label can lead to, the start regions that do. States in which the
/// requirement is met already are left out.
pub fn first_states(network: &Network) -> BTreeMap<usize, Vec<usize>> {
    let mut leading = BTreeMap::<usize, Vec<usize>>::new();
    for start in 0..network.model.spec.starts.len() {
        for state in network.first_states(start) {
            leading.entry(state).or_default().push(start);
        }
    }
    leading.retain(|&state, _| !network.is_met(&States::from([state]), &Rational::ZERO));
    leading
}

pub fn objectives<'a>(network: &'a Network<'a>) -> Vec<Objective<'a>> {
    let objective = |(state, starts): (usize, Vec<usize>)| {
        let origins = starts.into_iter().map(|start| network.start(start)).collect();
        Objective { network, state, origins, is_steady: false, given: None }
    };
    first_states(network).into_iter().map(objective).collect()
}

impl Objective<'_> {
    pub fn first(&self) -> States {
        States::from([self.state])
    }

    /// Plans under the disturbance rule, the most promising first, each with the place that it holds.
    pub fn plans(&self) -> Vec<(Plan, Configuration)> {
        let network = self.network;
        let start = Configuration::at_start(network, &self.origins);
        // Where leaving the domain fails, one instance can spoil everything anyway.
        let tolerances = match network.model.spec.on_exit {
            OnExit::Fail => &[Tolerance::None, Tolerance::Full, Tolerance::Product][..],
            OnExit::Stop => &[Tolerance::Absorb, Tolerance::Full, Tolerance::None, Tolerance::Product],
        };
        let mut found = Vec::<(Plan, Configuration)>::new();
        for word in words(network, self.state, &start, self.is_steady) {
            let held = self.held(&word).unwrap_or_else(|| start.clone());
            for &tolerance in tolerances.iter().filter(|&&each| !self.is_steady || each != Tolerance::Product)
            {
                let plan = Some(plans::plan(network, &word, tolerance));
                let plan = plan
                    .and_then(|plan| plans::untied(network, plan, &|| self.nominal(&held), &self.first()));
                let plan = plan.filter(|plan| !self.is_steady || network.is_steady(plan));
                let plan = plan.map(|plan| self.as_given(plans::with_goal(network, plan, &self.first())));
                if let Some(plan) = plan.filter(|plan| found.iter().all(|(known, _)| known != plan)) {
                    found.push((plan, held.clone()));
                }
            }
        }
        found
    }

    fn as_given(&self, plan: Plan) -> Plan {
        let Some(Given { candidate, absent }) = self.given else { return plan };
        plans::divided(&plans::confined(&plan, absent), |_, run| {
            run.cut_by(candidate.plan.classes.iter().map(|class| class.instances))
        })
    }

    fn held(&self, TimedWord(segments): &TimedWord) -> Option<Configuration> {
        let last = segments.last()?;
        Configuration::arranged(self.network, &literals(&last.throughout), &last.at_end)
    }

    pub fn nominal(&self, held: &Configuration) -> Nominal<'_> {
        Nominal::new(self.network, &Configuration::at_start(self.network, &self.origins), held)
    }
}
