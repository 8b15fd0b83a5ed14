//! Automata on a state that moves by jumps alone, which often land beyond the domain. The truth is exact.

use super::requirement::Requirement;
use super::singles::Side;
use super::truth::Spec;
use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;

/// More jumps than this are too rare to count.
const MAX_JUMPS: usize = 40;

fn generate(random: &mut Random) -> Case {
    let (rate, jump) = (pick(random, &[0.2, 0.5]), pick(random, &[0.45, 1.5, 3.0, 3.0, -3.0]));
    let regions = [0, 1, 2].map(|region| Side::random(random, region));
    let (good, bad) = pick(random, &[(0, 1), (1, 0)]);
    let requirement = Requirement::Race { good, bad, accepts_waiting: random.random_ratio(3, 4) };
    let spec = Spec { requirement, horizon: 2.0, stops: random.random_ratio(3, 4) };
    let label = |jumps: usize| regions.map(|side| side.holds(jump * jumps as f64));
    let first_outside = (1..).find(|&jumps| (jump * jumps as f64).abs() > 1.0).unwrap();
    let is_met = |jumps: usize| {
        let read = jumps.min(first_outside - usize::from(!spec.stops));
        let trace: Vec<_> = (0..=read).map(|k| (0.0, label(k))).collect();
        let is_decided = trace.iter().any(|(_, label)| label[good] || label[bad]);
        (spec.stops || jumps < first_outside || is_decided) && spec.requirement.accepts(&trace)
    };
    let mean = rate * spec.horizon;
    let chance = |jumps: usize| (1..=jumps).fold((-mean).exp(), |chance, k| chance * mean / k as f64);
    let truth = (0..MAX_JUMPS).filter(|&jumps| is_met(jumps)).map(chance).sum::<f64>() + 1e-9;
    let model = format!(
        "subsystem Counter {{ state x in [-1, 1]; poisson dP rate {rate}; d(x) = {jump}*dP; }}\n{}",
        spec.text("x in [0, 0]", regions.map(|side| side.text("x")), "")
    );
    Case { model, truth, builds: vec![vec!["--degree", "4"]] }
}

#[test]
fn no_bound_for_an_automaton_exceeds_the_truth() {
    hold_to_the_truth(generate, 8);
}
