//! Places in which a network can be held, each with the values that it gives the atoms.

use crate::float::ends;
use crate::network::{Atom, Instances, Known, Literal, Network, Origin, Test};
use crate::search::network::settings::{MAX_CONFIGURATIONS, MAX_WAYS};
use crate::sets::Cover;

#[derive(Clone)]
pub struct Configuration {
    pub values: Known,
    /// Runs that partition the families, each with the set that its instances are to be in.
    pub places: Vec<(Instances, Cover)>,
}

type Literals = Vec<(usize, bool)>;

impl Configuration {
    /// Where the given origins leave the network.
    pub fn at_start(network: &Network, origins: &[Origin]) -> Self {
        let absent: Vec<_> = origins.iter().map(|origin| network.absent_at(origin)).collect();
        let place = |run: Instances| {
            let sets = network.sets(run);
            let covers: Vec<_> = absent.iter().map(|absent| sets.avoiding(&sets.domain(), absent)).collect();
            (run, Cover::union(&covers))
        };
        let values = origins.iter().map(|origin| network.known_at(origin)).reduce(|a, b| shared(&a, &b));
        Self { values: values.unwrap_or_default(), places: runs(network).into_iter().map(place).collect() }
    }

    /// Where any instance of a family is to be.
    pub fn place(&self, family: usize) -> Cover {
        Cover::union(self.places.iter().filter(|(run, _)| run.family == family).map(|(_, cover)| cover))
    }

    /// Gives atoms the values in `required`, and then as many of those in `wished` as still fit.
    pub fn arranged(network: &Network, required: &[(usize, bool)], wished: &Known) -> Option<Self> {
        let places = runs(network).into_iter().map(|run| (run, network.sets(run).domain())).collect();
        let mut configuration = Self { values: vec![None; wished.len()], places };
        if !required.iter().all(|&(atom, value)| configuration.adopt(network, atom, value)) {
            return None;
        }
        for (atom, value) in literals(wished) {
            if !configuration.adopt(network, atom, value) {
                configuration.adopt(network, atom, !value);
            }
        }
        Some(configuration)
    }

    /// Narrows the places so that an atom has a value, if enough instances can oblige.
    fn adopt(&mut self, network: &Network, atom: usize, value: bool) -> bool {
        if let Some(settled) = self.values[atom] {
            return settled == value;
        }
        if let Atom::Count(count) = &network.atoms.list[atom] {
            let wanted = if value { count.clone() } else { count.negated() };
            let counted =
                self.places.iter().enumerate().filter(|(_, (run, _))| wanted.instances.covers(*run));
            let narrowed: Vec<_> = counted
                .map(|(k, (run, cover))| (k, network.sets(*run).within(cover, &wanted.each)))
                .filter(|(_, cover)| !cover.is_empty())
                .collect();
            if narrowed.iter().map(|(k, _)| self.places[*k].0.count()).sum::<u64>() < wanted.at_least {
                return false;
            }
            narrowed.into_iter().for_each(|(k, cover)| self.places[k].1 = cover);
        }
        self.values[atom] = Some(value);
        true
    }

    /// The widest gap that an instance must cross to get from this configuration well into another, as a
    /// fraction of its room.
    pub fn distance(&self, network: &Network, other: &Self) -> f64 {
        let gap = |((run, from), (_, to)): (&(Instances, Cover), &(Instances, Cover))| {
            let sides = from.hull()?.into_iter().zip(to.hull()?).zip(network.sets(*run).ambient);
            let along = sides.map(|((from, to), room)| {
                let ((a, b), (c, d), (lo, hi)) = (ends(&from), ends(&to), ends(room));
                ((c - b).max(a - d).max(0.0) + (a + b - c - d).abs() / 2.0) / (hi - lo)
            });
            along.reduce(f64::max)
        };
        self.places.iter().zip(&other.places).filter_map(gap).fold(0.0, f64::max)
    }

    /// This configuration, and those that are reached by changing one region after another.
    pub fn neighbourhood(self, network: &Network) -> Vec<Self> {
        let tests = (0..network.dfa.propositions.len()).filter_map(|k| network.test(k));
        let changes: Vec<Literals> =
            tests.flat_map(|test| [ways(test, true), ways(test, false)].concat()).collect();
        let mut configurations = vec![self];
        let mut next = 0;
        while let Some(from) = configurations.get(next).map(|configuration| configuration.values.clone()) {
            for change in &changes {
                // Only counts and sums can be bounded.
                let steerable = |&(atom, value): &(usize, bool)| {
                    from[atom] == Some(value) || network.totals(Literal { atom, value: !value }).is_some()
                };
                if configurations.len() < MAX_CONFIGURATIONS
                    && change.iter().all(steerable)
                    && let Some(configuration) = Self::arranged(network, change, &from)
                    && configurations.iter().all(|known| known.values != configuration.values)
                {
                    configurations.push(configuration);
                }
            }
            next += 1;
        }
        configurations
    }
}

/// The families, cut so that no atom tells two instances of a run apart.
pub fn runs(network: &Network) -> Vec<Instances> {
    let counted = network.relevant.iter().filter_map(|&atom| match &network.atoms.list[atom] {
        Atom::Count(count) => Some(count.instances),
        Atom::Tie(_) => None,
    });
    network.pieces().flat_map(|piece| piece.cut_by(counted.clone())).collect()
}

pub fn literals(values: &Known) -> Literals {
    values.iter().enumerate().filter_map(|(atom, value)| Some((atom, (*value)?))).collect()
}

/// The values on which two agree.
pub fn shared(a: &Known, b: &Known) -> Known {
    a.iter().zip(b).map(|(a, b)| a.filter(|_| a == b)).collect()
}

fn ways(test: &Test, value: bool) -> Vec<Literals> {
    match (test, value) {
        (Test::Atom(atom), _) => vec![vec![(*atom, value)]],
        (Test::Not(inner), _) => ways(inner, !value),
        (Test::And(parts), true) | (Test::Or(parts), false) => {
            parts.iter().fold(vec![Vec::new()], |so_far, part| {
                let more = ways(part, value);
                so_far
                    .iter()
                    .flat_map(|a| more.iter().map(move |b| [&a[..], b].concat()))
                    .take(MAX_WAYS)
                    .collect()
            })
        }
        (Test::And(parts), false) | (Test::Or(parts), true) => {
            parts.iter().flat_map(|part| ways(part, value)).take(MAX_WAYS).collect()
        }
    }
}
