//! An acyclic monitor as sequences of reachability problems: its runs, triples and partition sets.

use super::analyse::Labels;
use crate::logic::Dfa;
use crate::model::Model;

/// The most lines in each list.
const MAX_LISTED: usize = 100;

/// The edges that some label of the domain can take, on the ways from the initial state to rejection.
pub struct Runs<'a> {
    dfa: &'a Dfa,
    next: Vec<Vec<usize>>,
    /// Per state, how many runs go on from it; saturates.
    counts: Vec<u64>,
    /// Per state, whether it rejects and a trace may end in it.
    ends: Vec<bool>,
}

impl<'a> Runs<'a> {
    /// `None` if the monitor has a cycle.
    pub fn new(model: &Model, dfa: &'a Dfa) -> Option<Self> {
        let labels = Labels::new(model, dfa);
        let size = dfa.states.len();
        let last = labels.reachable().pop().unwrap_or_default();
        let ends: Vec<_> =
            (0..size).map(|state| !dfa.states[state].accepting && last.contains(&state)).collect();
        let (mut next, mut counts) = (vec![Vec::new(); size], vec![None; size]);
        let (mut path, mut entered) = (vec![dfa.initial], vec![false; size]);
        while let Some(&state) = path.last() {
            if !std::mem::replace(&mut entered[state], true) {
                let edges = dfa.states[state].edges.iter().filter(|edge| labels.may_hold(&edge.guard));
                next[state] = edges.map(|edge| edge.to).collect();
            }
            match next[state].iter().find(|&&to| counts[to].is_none()) {
                Some(&to) if entered[to] => return None,
                Some(&to) => path.push(to),
                None => {
                    next[state].retain(|&to| counts[to] > Some(0));
                    let ending_here = u64::from(ends[state]);
                    let onward = next[state].iter().filter_map(|&to| counts[to]);
                    counts[state] = Some(onward.fold(ending_here, u64::saturating_add));
                    path.pop();
                }
            }
        }
        Some(Self { dfa, next, ends, counts: counts.into_iter().map(Option::unwrap_or_default).collect() })
    }

    /// The first of the runs that end in a rejecting state, without self-loops.
    pub fn runs(&self) -> Vec<Vec<usize>> {
        let (mut runs, mut pending) = (Vec::new(), vec![vec![self.dfa.initial]]);
        while let Some(run) = pending.pop().filter(|_| runs.len() < MAX_LISTED) {
            let last = run[run.len() - 1];
            pending.extend(self.next[last].iter().rev().map(|&to| [run.as_slice(), &[to]].concat()));
            runs.extend(self.ends[last].then_some(run));
        }
        runs
    }

    /// Each pair of consecutive states on a run, with the states that follow it on some run.
    fn partition(&self) -> impl Iterator<Item = ([usize; 2], &[usize])> {
        let pairs =
            self.next.iter().enumerate().flat_map(|(from, next)| next.iter().map(move |&to| [from, to]));
        pairs.map(|pair| (pair, self.next[pair[1]].as_slice())).filter(|(_, thirds)| !thirds.is_empty())
    }

    pub fn to_text(&self) -> String {
        let names = |states: &[usize]| {
            states.iter().map(|&state| self.dfa.states[state].name.as_str()).collect::<Vec<_>>().join(", ")
        };
        let tuple = |states: &[usize]| format!("({})", names(states));
        let triples = || self.partition().flat_map(|([a, b], thirds)| thirds.iter().map(move |&c| [a, b, c]));
        let set =
            |(pair, thirds): ([usize; 2], &[usize])| format!("({}, {{{}}})", names(&pair), names(thirds));
        [
            list(
                "runs to rejection",
                self.counts[self.dfa.initial],
                self.runs().iter().map(|run| tuple(run)),
            ),
            list("triples", triples().count() as u64, triples().map(|triple| tuple(&triple))),
            list("partition sets", self.partition().count() as u64, self.partition().map(set)),
        ]
        .concat()
    }
}

fn list(title: &str, count: u64, lines: impl Iterator<Item = String>) -> String {
    let mut out = format!("\n{title}: {}{count}\n", if count == u64::MAX { "at least " } else { "" });
    out.extend(lines.take(MAX_LISTED).map(|line| format!("  {line}\n")));
    if count > MAX_LISTED as u64 {
        out += &format!("  (the first {MAX_LISTED} are listed)\n");
    }
    out
}
