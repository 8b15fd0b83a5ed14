//! An automaton whose guards are decision diagrams, and its minimisation.

use super::bdd::{Bdd, FALSE, Limited, Table, TooLarge};
use super::dfa::{Dfa, DfaState, Edge, Proposition};
use std::collections::BTreeMap;

/// The most states that an automaton may have while it is built.
pub const MAX_STATES: usize = 512;
/// The most literals in all its guards together.
const MAX_LITERALS: usize = 500_000;

/// Targets with their guards, which are disjoint and cover every label.
pub type Moves = Vec<(usize, Bdd)>;

pub struct Machine {
    pub initial: usize,
    pub accepting: Vec<bool>,
    pub moves: Vec<Moves>,
    /// Per state, the timers that run in it.
    pub running: Vec<Vec<usize>>,
}

/// Joins the guards of equal targets, and keeps the targets in the order of their first appearance.
pub fn gather(table: &mut Table, moves: impl IntoIterator<Item = (usize, Bdd)>) -> Limited<Moves> {
    let (mut positions, mut joined) = (BTreeMap::new(), Moves::new());
    for (target, guard) in moves.into_iter().filter(|(_, guard)| *guard != FALSE) {
        let position = *positions.entry(target).or_insert(joined.len());
        match joined.get_mut(position) {
            Some((_, known)) => *known = table.or(*known, guard)?,
            None => joined.push((target, guard)),
        }
    }
    Ok(joined)
}

impl Machine {
    /// A machine whose states have yet to be added.
    pub fn starting_in(initial: usize) -> Self {
        Self { initial, accepting: Vec::new(), moves: Vec::new(), running: Vec::new() }
    }

    fn moves_by_class(&self, table: &mut Table, state: usize, classes: &[usize]) -> Limited<Moves> {
        let mut moves = gather(table, self.moves[state].iter().map(|&(to, guard)| (classes[to], guard)))?;
        moves.sort();
        Ok(moves)
    }

    /// Moore's refinement: states get the same number if they accept the same traces with the same timers.
    fn classes(&self, table: &mut Table) -> Limited<Vec<usize>> {
        let mut classes: Vec<usize> = self.accepting.iter().map(|&accepting| accepting.into()).collect();
        loop {
            let (mut numbers, mut refined) = (BTreeMap::new(), Vec::new());
            for state in 0..classes.len() {
                let signature =
                    (classes[state], &self.running[state], self.moves_by_class(table, state, &classes)?);
                let fresh = numbers.len();
                refined.push(*numbers.entry(signature).or_insert(fresh));
            }
            if refined == classes {
                return Ok(classes);
            }
            classes = refined;
        }
    }

    /// The smallest automaton with the same non-empty traces, numbered breadth first. No move
    /// may lead to the initial state.
    pub fn minimal(&self, table: &mut Table) -> Limited<Self> {
        let classes = self.classes(table)?;
        let moves = (0..classes.len())
            .map(|state| self.moves_by_class(table, state, &classes))
            .collect::<Limited<Vec<_>>>()?;
        // No trace is empty, so any state that moves like the initial one can stand in for it.
        let twin = (0..moves.len()).find(|&state| {
            state != self.initial && moves[state] == moves[self.initial] && self.running[state].is_empty()
        });
        let mut order = vec![twin.unwrap_or(self.initial)];
        let mut numbers = BTreeMap::from([(classes[order[0]], 0)]);
        let mut result = Self::starting_in(0);
        while let Some(&state) = order.get(result.moves.len()) {
            for &(to, _) in &self.moves[state] {
                numbers.entry(classes[to]).or_insert_with(|| {
                    order.push(to);
                    order.len() - 1
                });
            }
            result.accepting.push(self.accepting[state]);
            result.running.push(self.running[state].clone());
            result.moves.push(moves[state].iter().map(|(class, guard)| (numbers[class], *guard)).collect());
        }
        Ok(result)
    }

    pub fn spell_out(
        &self,
        table: &mut Table,
        propositions: Vec<Proposition>,
        name: &dyn Fn(usize) -> String,
    ) -> Limited<Dfa> {
        let (mut states, mut literals) = (Vec::new(), 0);
        for (state, moves) in self.moves.iter().enumerate() {
            let mut edges = Vec::new();
            for &(to, guard) in moves.iter().filter(|(to, _)| *to != state) {
                let guard = table.guard(guard)?;
                literals += guard.iter().map(Vec::len).sum::<usize>();
                if literals > MAX_LITERALS {
                    return Err(TooLarge::Guards);
                }
                edges.push(Edge { to, guard });
            }
            edges.sort_by_key(|edge| edge.to);
            states.push(DfaState { name: name(state), accepting: self.accepting[state], edges });
        }
        Ok(Dfa { propositions, initial: self.initial, states, timers: Vec::new() })
    }
}
