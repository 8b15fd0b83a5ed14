//! Whether a monitor is a given automaton, however its states are numbered and its guards written.

use super::bdd::{Bdd, Table};
use super::dfa::{Dfa, DfaState, Edge, Guard, Timer};
use std::collections::{BTreeMap, BTreeSet};

impl Dfa {
    /// `true` is a proof that renumbering states and propositions, and rewriting guards as equal Boolean
    /// functions, turns this automaton into `reference`. Nothing is assumed about this one.
    pub fn is_equivalent_to(&self, reference: &Self) -> bool {
        self == reference || self.pair_states(reference).is_some()
    }

    fn pair_states(&self, reference: &Self) -> Option<()> {
        let sizes = |dfa: &Self| (dfa.propositions.len(), dfa.states.len());
        (sizes(self) == sizes(reference)).then_some(())?;
        let place = |own| reference.propositions.iter().position(|other| other == own);
        let places: Vec<usize> = self.propositions.iter().map(place).collect::<Option<_>>()?;
        are_distinct(places.iter()).then_some(())?;
        let (mut table, mut partners) = (Table::new(), BTreeMap::new());
        let mut pending = vec![(self.initial, reference.initial)];
        while let Some((own, other)) = pending.pop() {
            if let Some(known) = partners.insert(own, other) {
                (known == other).then_some(())?;
                continue;
            }
            let (own, other) = (self.states.get(own)?, &reference.states[other]);
            (look_alike(own, other) && own.edges.len() == other.edges.len()).then_some(())?;
            let target = |edge: &Edge| Some((table.read(&edge.guard).ok()?, edge.to));
            let mut targets: BTreeMap<Bdd, usize> = other.edges.iter().map(target).collect::<Option<_>>()?;
            for edge in &own.edges {
                let guard = table.read(&renumbered(&edge.guard, &places)?).ok()?;
                pending.push((edge.to, targets.remove(&guard)?));
            }
        }
        let timer = |timer: &Timer| {
            let mut states: Vec<usize> =
                timer.states.iter().map(|state| partners.get(state).copied()).collect::<Option<_>>()?;
            states.sort_unstable();
            Some(Timer { length: timer.length.clone(), states })
        };
        (self.timers.iter().map(timer).collect::<Option<Vec<_>>>()? == reference.timers).then_some(())?;
        let is_bijection = partners.len() == self.states.len() && are_distinct(partners.values());
        (is_bijection && are_distinct(self.states.iter().map(|state| &state.name))).then_some(())
    }
}

/// A name may differ only where it is a number that the translation gave.
fn look_alike(a: &DfaState, b: &DfaState) -> bool {
    let is_numbered =
        |name: &str| name.strip_prefix('q').is_some_and(|rest| rest.bytes().all(|c| c.is_ascii_digit()));
    a.accepting == b.accepting && (a.name == b.name || is_numbered(&a.name) && is_numbered(&b.name))
}

/// `None` if a conjunction names a proposition twice, or one that does not exist.
fn renumbered(guard: &Guard, places: &[usize]) -> Option<Guard> {
    let cube = |cube: &Vec<(usize, bool)>| {
        are_distinct(cube.iter().map(|(k, _)| k)).then_some(())?;
        cube.iter().map(|&(k, value)| Some((*places.get(k)?, value))).collect()
    };
    guard.iter().map(cube).collect()
}

fn are_distinct<T: Ord>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = BTreeSet::new();
    items.all(|item| seen.insert(item))
}
