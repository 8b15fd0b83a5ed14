//! Timed words that the monitor accepts: which atoms to hold, and when.

use super::configurations::{Configuration, literals, shared};
use crate::exact::{Interval, Rational, int};
use crate::float::{rounded, to_f64};
use crate::network::{Known, Network, States};
use crate::search::network::settings::{MAX_FRONTIER, MAX_MOVES, MAX_ROUTES};
use std::collections::BTreeMap;

#[derive(Clone, PartialEq)]
pub struct Segment {
    pub until: Rational,
    pub throughout: Known,
    pub at_end: Known,
}

#[derive(Clone, PartialEq)]
pub struct TimedWord(pub Vec<Segment>);

/// The configurations to be in at a list of instants.
#[derive(Clone)]
struct Route {
    cost: f64,
    configurations: Vec<usize>,
}

/// Words from a first state of the monitor, the most promising first. Steady ones do not travel.
pub fn words(network: &Network, first: usize, start: &Configuration, is_steady: bool) -> Vec<TimedWord> {
    let stay = |Configuration { values, .. }: &Configuration| {
        TimedWord(vec![Segment { until: network.end(), throughout: values.clone(), at_end: values.clone() }])
    };
    let mut full = vec![stay(start)];
    if !full[0].succeeds(network, first) {
        let configurations = || start.clone().neighbourhood(network);
        if is_steady {
            // The start may straddle a border, and then leaves open on which side to stay.
            full = configurations()
                .iter()
                .filter(|configuration| shared(&start.values, &configuration.values) == start.values)
                .map(stay)
                .collect();
        } else if network.model.spec.horizon.is_some() {
            full = travels(network, first, &configurations());
        }
    }
    full.retain(|word| word.succeeds(network, first));
    full.truncate(MAX_ROUTES);
    let mut found = Vec::new();
    for backwards in [false, true] {
        for word in &full {
            let lean = word.clone().weakened(network, first, backwards);
            if !found.contains(&lean) {
                found.push(lean);
            }
        }
    }
    found
}

fn travels(network: &Network, first: usize, configurations: &[Configuration]) -> Vec<TimedWord> {
    let distances: Vec<Vec<f64>> = configurations
        .iter()
        .map(|from| configurations.iter().map(|to| from.distance(network, to)).collect())
        .collect();
    let mut fixed = network.window_ends();
    fixed.extend([Rational::ZERO, network.end()]);
    let fixed = Vec::from_iter(fixed);
    let with_moves = |moves: i64| {
        let divide = |gap: &[Rational]| {
            (1..=moves).map(|k| &gap[0] + (&gap[1] - &gap[0]) * int(k) / int(moves)).collect::<Vec<_>>()
        };
        let instants: Vec<_> = fixed.windows(2).flat_map(divide).collect();
        let word = |route: Route| {
            let steps: Vec<_> = route.configurations.windows(2).collect();
            let lengths: Vec<_> = steps.iter().map(|step| distances[step[0]][step[1]]).collect();
            let gaps = fixed.windows(2).zip(lengths.chunks(moves as usize));
            let times = gaps.flat_map(|(gap, lengths)| paced(&gap[0], &gap[1], lengths));
            let segment = |(until, step): (Rational, &[usize])| {
                let (from, to) = (&configurations[step[0]].values, &configurations[step[1]].values);
                Segment { until, throughout: shared(from, to), at_end: to.clone() }
            };
            TimedWord(times.zip(steps).map(segment).collect())
        };
        routes(network, first, configurations, &distances, &instants)
            .into_iter()
            .map(word)
            .collect::<Vec<_>>()
    };
    (1..=MAX_MOVES).map(with_moves).find(|found| !found.is_empty()).unwrap_or_default()
}

/// When each move ends, if longer moves get more of the time.
fn paced(from: &Rational, to: &Rational, lengths: &[f64]) -> Vec<Rational> {
    let least = lengths.iter().sum::<f64>() / (8.0 * lengths.len() as f64) + f64::EPSILON;
    let total: f64 = lengths.iter().map(|length| length + least).sum();
    let mut done = 0.0;
    let time = |length: &f64| {
        done += length + least;
        from + (to - from) * rounded(done / total, 3)
    };
    lengths.iter().map(time).collect()
}

/// The cheapest accepted routes, by dynamic programming over the monitor's states and the configurations.
fn routes(
    network: &Network,
    first: usize,
    configurations: &[Configuration],
    distances: &[Vec<f64>],
    instants: &[Rational],
) -> Vec<Route> {
    let mut frontier = vec![(States::from([first]), Route { cost: 0.0, configurations: vec![0] })];
    let mut now = Rational::ZERO;
    for instant in instants {
        let span = Interval::new(std::mem::replace(&mut now, instant.clone()), instant.clone());
        let mut best = BTreeMap::<(States, usize), Route>::new();
        for (states, route) in &frontier {
            let from = route.configurations[route.configurations.len() - 1];
            for (to, configuration) in configurations.iter().enumerate() {
                let after = network.across(
                    states,
                    &span,
                    &shared(&configurations[from].values, &configuration.values),
                    &configuration.values,
                );
                // A move may begin as early as it likes, so a later arrival is a slower move.
                let effort = if from == to { 0.0 } else { distances[from][to] + 0.01 };
                let cost = route.cost + effort * (1.0 + to_f64(&(network.end() / instant)));
                let key = (after, to);
                if !key.0.iter().any(|&state| is_lost(network, state))
                    && best.get(&key).is_none_or(|known| cost < known.cost)
                {
                    best.insert(
                        key,
                        Route { cost, configurations: [&route.configurations[..], &[to]].concat() },
                    );
                }
            }
        }
        frontier = best.into_iter().map(|((states, _), route)| (states, route)).collect();
        frontier.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
        if *instant < network.end() {
            frontier.truncate(MAX_FRONTIER);
        }
    }
    let accepted = frontier.into_iter().filter(|(states, _)| network.is_met(states, &now));
    accepted.map(|(_, route)| route).take(MAX_ROUTES).collect()
}

fn is_lost(network: &Network, state: usize) -> bool {
    let state = &network.dfa.states[state];
    !state.accepting && state.edges.is_empty()
}

impl TimedWord {
    fn succeeds(&self, network: &Network, first: usize) -> bool {
        let (mut states, mut now) = (States::from([first]), Rational::ZERO);
        for (k, segment) in self.0.iter().enumerate() {
            let next = self.0.get(k + 1).unwrap_or(segment);
            let held =
                |atom: usize| segment.at_end[atom].or(segment.throughout[atom]).or(next.throughout[atom]);
            let span =
                Interval::new(std::mem::replace(&mut now, segment.until.clone()), segment.until.clone());
            states = network.across(
                &states,
                &span,
                &segment.throughout,
                &(0..segment.at_end.len()).map(held).collect(),
            );
        }
        network.is_met(&states, &now)
    }

    /// Drops every demand that acceptance can do without, in one order of the atoms or the other.
    fn weakened(mut self, network: &Network, first: usize, backwards: bool) -> Self {
        let mut attempt = |change: &dyn Fn(&mut Vec<Segment>)| {
            let mut weaker = self.clone();
            change(&mut weaker.0);
            if weaker != self && weaker.succeeds(network, first) {
                self = weaker;
            }
            self.0.len()
        };
        let mut atoms = Vec::from_iter(network.relevant.iter().copied());
        if backwards {
            atoms.reverse();
        }
        let segments = attempt(&|_| {});
        for &atom in &atoms {
            attempt(&|segments| {
                segments
                    .iter_mut()
                    .for_each(|segment| (segment.throughout[atom], segment.at_end[atom]) = (None, None))
            });
        }
        for segment in 0..segments {
            for &atom in &atoms {
                attempt(&|segments| segments[segment].throughout[atom] = None);
            }
        }
        for segment in 0..segments {
            for &atom in &atoms {
                attempt(&|segments| segments[segment].at_end[atom] = None);
            }
        }
        self.merged(network, first)
    }

    /// Joins segments that ask the same, and drops the last if it asks nothing and the requirement is met.
    fn merged(self, network: &Network, first: usize) -> Self {
        let mut segments = Vec::<Segment>::new();
        for segment in self.0 {
            segments
                .pop_if(|last| literals(&last.at_end).is_empty() && last.throughout == segment.throughout);
            segments.push(segment);
        }
        if let [earlier @ .., last] = &segments[..]
            && !earlier.is_empty()
            && literals(&last.at_end).is_empty()
            && literals(&last.throughout).is_empty()
            && Self(earlier.to_vec()).succeeds(network, first)
        {
            segments.pop();
        }
        Self(segments)
    }
}
