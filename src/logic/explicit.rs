//! From an automaton that the model spells out to one that takes a single step per label.

use super::Possible;
use super::alphabet::{Alphabet, Unfolding};
use super::bdd::{Bdd, FALSE, Limited, TRUE, Table, TooLarge};
use super::dfa::Dfa;
use super::machine::{MAX_STATES, Machine, Moves, gather};
use crate::diagnostics::Diagnostic;
use crate::model::{Automaton, Region};
use std::collections::BTreeSet;

/// Faults go to `errors`; the result means something only if there are none.
pub fn resolve(
    automaton: &Automaton,
    regions: &[Region],
    possible: Possible,
    errors: &mut Vec<Diagnostic>,
) -> Limited<Dfa> {
    let count = automaton.states.len();
    if count > MAX_STATES {
        return Err(TooLarge::States);
    }
    let alphabet = Alphabet::new(automaton.edges.iter().map(|edge| &edge.guard).collect(), None)?;
    let mut unfolding = Unfolding::new(&alphabet);
    let guards =
        automaton.edges.iter().map(|edge| unfolding.now(&edge.guard)).collect::<Limited<Vec<_>>>()?;
    let mut resolver = Resolver {
        automaton,
        regions,
        possible,
        alphabet: &alphabet,
        table: unfolding.table,
        guards,
        errors,
    };
    let steps = (0..count).map(|state| resolver.step(state)).collect::<Limited<Vec<_>>>()?;
    let mut machine =
        Machine { accepting: automaton.accepting.clone(), ..Machine::starting_in(automaton.initial) };
    for state in 0..count {
        machine.moves.push(resolver.follow(state, &steps)?);
    }
    if machine.moves.iter().flatten().any(|&(to, _)| to == count) {
        machine.accepting.push(false);
        machine.moves.push(vec![(count, TRUE)]);
    }
    let name = |state: usize| automaton.states.get(state).cloned().unwrap_or_else(|| "(loop)".into());
    machine.spell_out(&mut resolver.table, alphabet.propositions(regions), &name)
}

struct Resolver<'a> {
    automaton: &'a Automaton,
    regions: &'a [Region],
    possible: Possible<'a>,
    alphabet: &'a Alphabet,
    table: Table,
    /// Per edge.
    guards: Vec<Bdd>,
    errors: &'a mut Vec<Diagnostic>,
}

/// One state's edges, by number, each with the labels that take it; and the labels that take none.
struct Step {
    edges: Vec<(usize, Bdd)>,
    rest: Bdd,
}

impl Resolver<'_> {
    /// Describes labels in `labels` that are not proved impossible, if there are any.
    fn example(&mut self, labels: Bdd) -> Limited<Option<String>> {
        for cube in self.table.guard(labels)? {
            let cube: Vec<_> = cube.into_iter().map(|(k, value)| (self.alphabet.region(k), value)).collect();
            if (self.possible)(&cube) {
                let word = |&(k, value): &(usize, bool)| {
                    format!("{}{}", if value { "" } else { "not " }, self.regions[k].name)
                };
                let words = cube.iter().map(word).collect::<Vec<_>>().join(" and ");
                return Ok(Some(if cube.is_empty() {
                    "everywhere".into()
                } else {
                    format!("where `{words}` holds")
                }));
            }
        }
        Ok(None)
    }

    /// On impossible labels that several edges take, the first edge wins.
    fn step(&mut self, state: usize) -> Limited<Step> {
        let edges = &self.automaton.edges;
        let mut step = Step { edges: Vec::new(), rest: TRUE };
        for (number, edge) in edges.iter().enumerate().filter(|(_, edge)| edge.from == state) {
            let guard = self.guards[number];
            let taken = self.table.and(guard, step.rest)?;
            for &(earlier, _) in if taken == guard { &[] } else { step.edges.as_slice() } {
                let both = self.table.and(guard, self.guards[earlier])?;
                if let Some(place) = self.example(both)? {
                    let name = &self.automaton.states[state];
                    self.errors.push(
                        Diagnostic::error(
                            "E201",
                            format!("two edges from `{name}` can apply at once, {place}"),
                        )
                        .label(edge.span, "this edge")
                        .label(edges[earlier].span, "and this one")
                        .help("make the guards exclusive, for example by adding `and not …` to one"),
                    );
                    break;
                }
            }
            step.edges.push((number, taken));
            step.rest = self.table.without(step.rest, guard)?;
        }
        Ok(step)
    }

    /// Follows edges until none applies. Labels that go round for ever lead to one more state.
    fn follow(&mut self, start: usize, steps: &[Step]) -> Limited<Moves> {
        let (mut moving, mut settled) = (vec![(start, TRUE)], Moves::new());
        let mut seen = BTreeSet::new();
        // A label that still moves after visiting as many states as there are is in a loop.
        while seen.len() < steps.len() && seen.insert(moving.clone()) {
            let mut next = Moves::new();
            for (state, labels) in moving {
                settled.push((state, self.table.and(labels, steps[state].rest)?));
                for &(edge, guard) in &steps[state].edges {
                    next.push((self.automaton.edges[edge].to, self.table.and(labels, guard)?));
                }
            }
            moving = gather(&mut self.table, next)?;
        }
        for (state, labels) in moving {
            self.report_loop(&steps[state], labels)?;
            settled.push((steps.len(), labels));
        }
        gather(&mut self.table, settled)
    }

    /// Every state of a loop would report it, so only the first loop is reported.
    fn report_loop(&mut self, step: &Step, labels: Bdd) -> Limited<()> {
        for &(edge, guard) in &step.edges {
            let looping = self.table.and(labels, guard)?;
            if looping == FALSE || self.errors.iter().any(|error| error.code == "E202") {
                continue;
            }
            if let Some(place) = self.example(looping)? {
                let edge = &self.automaton.edges[edge];
                let name = &self.automaton.states[edge.from];
                self.errors.push(
                    Diagnostic::error(
                        "E202",
                        format!("the edges loop back to `{name}` on one label, {place}"),
                    )
                    .label(edge.span, "this edge is part of the loop")
                    .help("edges are followed until none applies; a state stays put without any edge"),
                );
            }
        }
        Ok(())
    }
}
