//! Shortens the monitor's guards for a reader, using which regions can hold together.

use crate::logic::Dfa;
use crate::model::Model;
use crate::tasks::possible;

/// Each question to the geometry takes time, so a larger monitor is shown as it is.
const MAX_LITERALS: usize = 300;

type Cube = Vec<(usize, bool)>;

/// A monitor that moves alike on every real path, and which of its states such a path can reach.
pub fn pruned(model: &Model, dfa: &Dfa) -> (Dfa, Vec<bool>) {
    let mut dfa = dfa.clone();
    let regions = dfa.region_indices(&model.regions);
    let can_hold = |cube: &[(usize, bool)]| {
        let label: Cube = cube.iter().filter_map(|&(k, value)| Some((regions[k]?, value))).collect();
        possible(model, &label)
    };
    let implies = |cube: &[(usize, bool)], (k, value): (usize, bool)| {
        cube.contains(&(k, value))
            || (cube.iter().all(|other| other.0 != k) && !can_hold(&[cube, &[(k, !value)]].concat()))
    };
    let edges = dfa.states.iter().flat_map(|state| &state.edges);
    if edges.flat_map(|edge| &edge.guard).map(Vec::len).sum::<usize>() <= MAX_LITERALS {
        for state in &mut dfa.states {
            for edge in &mut state.edges {
                edge.guard.retain(|cube| can_hold(cube));
                edge.guard.iter_mut().for_each(|cube| thin(cube, |&literal, rest| implies(rest, literal)));
                thin(&mut edge.guard, |cube, rest| {
                    rest.iter().any(|wider| wider.iter().all(|&literal| implies(cube, literal)))
                });
            }
            state.edges.retain(|edge| !edge.guard.is_empty());
        }
    }
    let (mut reached, mut pending) = (vec![false; dfa.states.len()], vec![dfa.initial]);
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut reached[state], true) {
            pending.extend(dfa.states[state].edges.iter().map(|edge| edge.to));
        }
    }
    dfa.states
        .iter_mut()
        .zip(&reached)
        .filter(|(_, reached)| !**reached)
        .for_each(|(state, _)| state.edges.clear());
    (dfa, reached)
}

/// Drops, one at a time, the items that the rest make needless.
fn thin<T>(items: &mut Vec<T>, needless: impl Fn(&T, &[T]) -> bool) {
    for k in (0..items.len()).rev() {
        let item = items.remove(k);
        if !needless(&item, items) {
            items.insert(k, item);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_that_cannot_meet_shorten_the_guards() {
        let (model, design) = crate::runtime::tests::compiled(include_str!("../../examples/patrol.shs"));
        let (dfa, _) = pruned(&model, &design.monitor);
        let edges = dfa.states.iter().flat_map(|state| &state.edges);
        assert_eq!(edges.map(|edge| dfa.guard_text(&edge.guard)).collect::<Vec<_>>(), ["east", "west"]);
    }
}
