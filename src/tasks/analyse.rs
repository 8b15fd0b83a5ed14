//! The checks on regions and the requirement that need no solver.

use super::oracle::{Extent, any_part, overhang, possible, possible_in};
use super::system::System;
use crate::diagnostics::{Diagnostic, Severity};
use crate::exact::{Interval, Node, Var};
use crate::logic::{self, Dfa, Guard, Timeline};
use crate::model::{Condition, Construct, Model, OnExit, Region, Requirement, Start};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

/// How many labels are tested for the sake of warnings. Later ones count as possible.
const MAX_QUESTIONS: usize = 500;

/// The model's monitor, which is `None` exactly if one of the diagnostics is an error.
pub fn analyse(model: &Model) -> (Option<Dfa>, Vec<Diagnostic>) {
    let mut diagnostics = check_regions(model);
    if model.is_single() {
        diagnostics.extend(System::single(model).and_then(|system| system.with_clock(&model.spec)).err());
    }
    if model.uses(Construct::Guard) && model.uses(Construct::FirstInstant) {
        let message = "the window `[0, 0]` cannot be used with `when`, which can give time 0 several labels";
        let help = "leave the operator out to ask about the start, or give the window some length";
        diagnostics.push(Diagnostic::error("E135", message).at(model.spec.requirement_span).help(help));
    }
    let built = logic::build(model, &|label| possible(model, label));
    let built = built.and_then(|dfa| check_landings(model).map(|()| dfa));
    let dfa = built.map_err(|errors| diagnostics.extend(errors)).ok();
    let dfa = dfa.filter(|_| diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error));
    if let Some(dfa) = &dfa {
        diagnostics.extend(Labels::new(model, dfa).check_requirement());
    }
    (dfa, diagnostics)
}

/// Under `on exit stop` an automaton also reads the labels of points beyond the domain.
fn check_landings(model: &Model) -> Result<(), Vec<Diagnostic>> {
    if model.spec.on_exit == OnExit::Fail || matches!(model.spec.requirement, Requirement::Formula(_)) {
        return Ok(());
    }
    let explained = |mut error: Diagnostic| {
        error.message += ": a jump can land there, outside the domain, and `on exit stop` reads that label";
        error
    };
    let built = logic::build(model, &|label| possible_in(model, Extent::Landings, label));
    built.map(drop).map_err(|errors| errors.into_iter().map(explained).collect())
}

/// Whether the oracle reads all of a region, so that its "possible" is more than ignorance.
fn is_understood(model: &Model, region: usize) -> bool {
    !any_part(&model.regions[region].condition, &|part| match part {
        // It does not know which time a question is about.
        Condition::Positive { value, .. } => {
            value.any(&|node| matches!(node, Node::Sum { .. } | Node::Var(Var::Time)))
        }
        // The oracle asks about one counted instance at a time, and knows nothing of the others.
        Condition::Count { each, .. } => any_part(
            each,
            &|inner| matches!(inner, Condition::Positive { value, .. } if value.any(&|node| matches!(node, Node::Member { .. }))),
        ),
        _ => false,
    })
}

fn check_regions(model: &Model) -> Vec<Diagnostic> {
    let starts: BTreeMap<_, _> = model.spec.starts.iter().map(|start| (start.region, start.span)).collect();
    let check = |(index, region): (usize, &Region)| {
        let name = &region.name;
        match (possible(model, &[(index, true)]), starts.get(&index)) {
            (false, Some(&used)) => Some(
                Diagnostic::error(
                    "E206",
                    format!("the start region `{name}` is empty or lies outside the domain"),
                )
                .label(region.span, "no state of the domain is in this region")
                .label(used, "used as a start here")
                .help("move the region, or widen the range in the `state` declaration"),
            ),
            (false, None) => Some(
                Diagnostic::warning("W100", format!("the region `{name}` is empty within the domain"))
                    .at(region.span)
                    .help("check its bounds against the ranges in the `state` declarations"),
            ),
            (true, Some(_)) if is_understood(model, index) => {
                overhang(model, &region.condition).map(|state| {
                    let message =
                        format!("the start region `{name}` reaches outside the domain of `{state}`");
                    Diagnostic::warning("W101", message)
                        .at(region.span)
                        .help("the result holds for the part inside the domain only")
                })
            }
            (true, _) => None,
        }
    };
    model.regions.iter().enumerate().filter_map(check).collect()
}

/// The monitor's edges, without those that no state of the domain can take.
pub struct Labels<'a> {
    model: &'a Model,
    pub timeline: Timeline<'a>,
    regions: Vec<Option<usize>>,
    answers: RefCell<BTreeMap<Vec<(usize, bool)>, bool>>,
}

impl<'a> Labels<'a> {
    pub fn new(model: &'a Model, dfa: &'a Dfa) -> Self {
        let timeline = Timeline::new(dfa, model.spec.horizon.as_ref());
        Self { model, timeline, regions: dfa.region_indices(&model.regions), answers: RefCell::default() }
    }

    /// Whether a guard may hold, in the region `within` if there is one; `None` once questions run out.
    fn ask(&self, guard: &Guard, within: Option<usize>) -> Option<bool> {
        let mut answers = self.answers.borrow_mut();
        for cube in guard {
            let literals = cube.iter().filter_map(|&(k, value)| Some((self.regions[k]?, value)));
            let label: Vec<_> = literals.chain(within.map(|region| (region, true))).collect();
            if answers.len() >= MAX_QUESTIONS && !answers.contains_key(&label) {
                return None;
            }
            if *answers.entry(label).or_insert_with_key(|label| possible(self.model, label)) {
                return Some(true);
            }
        }
        Some(false)
    }

    pub fn may_hold(&self, guard: &Guard) -> bool {
        self.ask(guard, None) != Some(false)
    }

    fn successors(&self, state: usize, phase: usize) -> Vec<usize> {
        let mut edges = self.timeline.edges(state, phase);
        edges.retain(|edge| self.may_hold(&edge.guard));
        let stays = self.timeline.successors(state, phase).contains(&state);
        edges.iter().map(|edge| edge.to).chain(stays.then_some(state)).collect()
    }

    /// Per phase, the states that traces of possible labels may lead to.
    pub fn reachable(&self) -> Vec<BTreeSet<usize>> {
        let mut states = BTreeSet::from([self.timeline.dfa.initial]);
        let advance = |(phase, time): (usize, &Interval)| {
            let mut pending: Vec<_> =
                states.iter().flat_map(|&state| self.successors(state, phase)).collect();
            states.clear();
            while let Some(state) = pending.pop() {
                if states.insert(state) && !time.is_point() {
                    pending.extend(self.successors(state, phase));
                }
            }
            states.clone()
        };
        self.timeline.phases.iter().enumerate().map(advance).collect()
    }

    fn check_requirement(&self) -> Vec<Diagnostic> {
        let spec = &self.model.spec;
        let last = self.reachable().pop().unwrap_or_default();
        let verdicts: Vec<_> = last.iter().map(|&state| self.timeline.dfa.states[state].accepting).collect();
        let warning = match (verdicts.contains(&true), verdicts.contains(&false)) {
            (true, true) => return spec.starts.iter().filter_map(|start| self.check_start(start)).collect(),
            (true, false) => Diagnostic::warning("W102", "the requirement is always true within the domain")
                .help("no path that stays in the domain can violate it; check the regions and the operators"),
            (false, _) => Diagnostic::warning("W103", "the requirement is always false within the domain")
                .help("no path that stays in the domain can meet it; check the regions and the operators"),
        };
        vec![warning.at(spec.requirement_span)]
    }

    fn check_start(&self, start: &Start) -> Option<Diagnostic> {
        let mut regions = self.regions.iter().flatten().chain([&start.region]);
        if !regions.all(|&region| is_understood(self.model, region)) {
            return None;
        }
        let initial = self.timeline.dfa.initial;
        let mut edges = self.timeline.edges(initial, 0);
        edges.retain(|edge| self.timeline.decided(edge.to, 0) == Some(false));
        let mut violating: Vec<_> = edges.into_iter().map(|edge| edge.guard).collect();
        if self.timeline.decided(initial, 0) == Some(false) {
            violating.push(self.timeline.staying(initial, 0)?);
        }
        violating.iter().any(|guard| self.ask(guard, Some(start.region)) == Some(true)).then(|| {
            let name = &self.model.regions[start.region].name;
            Diagnostic::warning(
                "W104",
                format!("the requirement is already violated at time 0 in the start region `{name}`"),
            )
            .at(start.span)
            .label(self.model.spec.requirement_span, "this fails at some points of the region, or at all")
            .help("a bound holds from every point of the region, so it will be 0; shrink or move the region")
        })
    }
}
