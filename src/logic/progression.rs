//! From a formula to its minimal automaton. A state is what the rest of the trace still owes.

use super::alphabet::{Alphabet, Unfolding};
use super::bdd::{Bdd, FALSE, Limited, TRUE, TooLarge};
use super::deadline::{Deadline, Untimed};
use super::dfa::{Dfa, Timer};
use super::machine::{MAX_STATES, Machine, Moves};
use crate::exact::Rational;
use crate::model::Region;
use std::collections::BTreeMap;

pub fn translate(untimed: &Untimed, regions: &[Region], horizon: Option<&Rational>) -> Limited<Dfa> {
    let formula = &untimed.formula;
    let alphabet = Alphabet::new(vec![formula], horizon)?;
    let mut unfolding = Unfolding::new(&alphabet);
    let first = unfolding.now(formula)?;
    let mut explorer = Explorer {
        unfolding,
        states: vec![(first, false)],
        numbers: BTreeMap::new(),
        advanced: BTreeMap::new(),
        splits: BTreeMap::new(),
    };
    let mut machine = Machine::starting_in(0);
    while let Some(&(demand, accepting)) = explorer.states.get(machine.moves.len()) {
        machine.accepting.push(accepting);
        machine.moves.push(explorer.split(demand)?);
    }
    machine.running.resize(machine.moves.len(), Vec::new());
    let mut unfolding = explorer.unfolding;
    machine = machine.minimal(&mut unfolding.table)?;
    if !untimed.deadlines.is_empty() {
        machine = untimed.timed(&machine, &mut unfolding)?;
    }
    let timer = |(k, deadline): (usize, &Deadline)| Timer {
        length: deadline.limit.clone(),
        states: (0..machine.moves.len()).filter(|&state| machine.running[state].contains(&k)).collect(),
    };
    let dfa = machine
        .spell_out(&mut unfolding.table, alphabet.propositions(regions), &|state| format!("q{state}"))?;
    Ok(Dfa { timers: untimed.deadlines.iter().enumerate().map(timer).collect(), ..dfa })
}

struct Explorer<'a> {
    unfolding: Unfolding<'a>,
    /// What each state demands of the next label and those after it, and whether the trace may end.
    states: Vec<(Bdd, bool)>,
    numbers: BTreeMap<(Bdd, bool), usize>,
    advanced: BTreeMap<Bdd, Bdd>,
    splits: BTreeMap<Bdd, Moves>,
}

impl Explorer<'_> {
    /// Sorts the labels by the state that they lead to.
    fn split(&mut self, demand: Bdd) -> Limited<Moves> {
        if let Some(known) = self.splits.get(&demand) {
            return Ok(known.clone());
        }
        let (variable, low, high) = self.unfolding.table.top(demand);
        let mut moves = Moves::new();
        if variable >= self.unfolding.alphabet.len() {
            moves.push((self.state(demand)?, TRUE));
        } else {
            let (low, high) = (self.split(low)?, self.split(high)?);
            let mut unmatched: BTreeMap<_, _> = high.iter().copied().collect();
            let table = &mut self.unfolding.table;
            for (to, guard) in low {
                moves.push((to, table.branch(variable, guard, unmatched.remove(&to).unwrap_or(FALSE))?));
            }
            for (to, guard) in high.into_iter().filter(|(to, _)| unmatched.contains_key(to)) {
                moves.push((to, table.branch(variable, FALSE, guard)?));
            }
        }
        self.splits.insert(demand, moves.clone());
        Ok(moves)
    }

    /// The state that owes `debt`, a function of the promises alone.
    fn state(&mut self, debt: Bdd) -> Limited<usize> {
        // At the end of the trace no promise is kept.
        let mut at_end = debt;
        while at_end != TRUE && at_end != FALSE {
            at_end = self.unfolding.table.top(at_end).1;
        }
        let key = (self.advance(debt)?, at_end == TRUE);
        let number = *self.numbers.entry(key).or_insert_with(|| {
            self.states.push(key);
            self.states.len() - 1
        });
        // The initial state is kept apart until minimisation, and does not count.
        if number > MAX_STATES { Err(TooLarge::States) } else { Ok(number) }
    }

    /// Replaces each promise by what it asks of the next label.
    fn advance(&mut self, debt: Bdd) -> Limited<Bdd> {
        if debt == TRUE || debt == FALSE {
            return Ok(debt);
        }
        if let Some(&known) = self.advanced.get(&debt) {
            return Ok(known);
        }
        let (variable, low, high) = self.unfolding.table.top(debt);
        let (low, high) = (self.advance(low)?, self.advance(high)?);
        let promise = self.unfolding.promises[variable - self.unfolding.alphabet.len()];
        let result = self.unfolding.table.choose(promise, high, low)?;
        self.advanced.insert(debt, result);
        Ok(result)
    }
}
