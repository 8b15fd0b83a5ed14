//! What the guarantee quantifies over: the start point, the initial modes and the disturbances.

use super::Random;
use super::starts::{Part, Point};
use crate::float::numerals::short;
use crate::model::Model;
use rand::RngExt;

const MAX_SCENARIOS: usize = 64;
const MAX_MODE_CHOICES: usize = 8;
/// With up to this many disturbances, every choice of their ends is tried.
const ALL_ENDS: usize = 3;

/// How the disturbances are chosen. Each is always at one end of its range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Adversary {
    /// At each step, the end that drives the state away from the centre of the start region.
    Outward,
    /// The other end, which holds the state back.
    Inward,
    /// Bit k says whether disturbance k stays at its upper end.
    Held(u64),
}

#[derive(Clone)]
pub struct Scenario<'a> {
    pub point: &'a Point,
    pub centre: &'a Point,
    pub on_rim: bool,
    /// Per family, the initial mode of all its instances.
    pub modes: Vec<usize>,
    pub adversary: Adversary,
}

pub fn scenarios<'a>(model: &Model, parts: &'a [Part], random: &mut Random) -> Vec<Scenario<'a>> {
    let subsystems = || model.families.iter().map(|family| &model.subsystems[family.subsystem]);
    let mut modes = vec![Vec::new()];
    for subsystem in subsystems() {
        let extend = |&mode: &usize| modes.iter().map(move |earlier| [earlier.as_slice(), &[mode]].concat());
        modes = thinned(subsystem.initial_modes.iter().flat_map(extend).collect(), MAX_MODE_CHOICES, random);
    }
    let adversaries: Vec<Adversary> = match subsystems().map(|subsystem| subsystem.disturbances.len()).sum() {
        0 => vec![Adversary::Held(0)],
        count => {
            let ends: Vec<u64> = if count <= ALL_ENDS {
                (0..1 << count).collect()
            } else {
                [0, u64::MAX].into_iter().chain((2..1 << ALL_ENDS).map(|_| random.random())).collect()
            };
            [Adversary::Outward, Adversary::Inward]
                .into_iter()
                .chain(ends.into_iter().map(Adversary::Held))
                .collect()
        }
    };
    let mut all = Vec::new();
    for part in parts {
        for ((k, point), modes) in
            part.points.iter().enumerate().flat_map(|point| modes.iter().map(move |modes| (point, modes)))
        {
            let (centre, on_rim) = (&part.centre, k < part.rim);
            all.extend(adversaries.iter().map(|&adversary| Scenario {
                point,
                centre,
                on_rim,
                modes: modes.clone(),
                adversary,
            }));
        }
    }
    thinned(all, MAX_SCENARIOS, random)
}

/// Drops items at random, but never the first.
fn thinned<T>(mut items: Vec<T>, most: usize, random: &mut Random) -> Vec<T> {
    while items.len() > most {
        items.remove(random.random_range(1..items.len()));
    }
    items
}

impl Scenario<'_> {
    /// For people: `x = 0.1, mode slow, leak at its upper end`.
    pub fn describe(&self, model: &Model) -> String {
        let (mut words, mut point, mut number) = (Vec::new(), self.point.iter(), 0);
        for (family, &mode) in model.families.iter().zip(&self.modes) {
            let subsystem = &model.subsystems[family.subsystem];
            let prefix = match (family.name.as_str(), family.indexed) {
                ("", _) => String::new(),
                (name, true) => format!("{name}[*]."),
                (name, false) => format!("{name}."),
            };
            for (state, values) in subsystem.states.iter().zip(&mut point) {
                let [least, most] =
                    [f64::min, f64::max].map(|pick| short(values.iter().copied().fold(f64::NAN, pick)));
                let value =
                    if least == most { format!("= {least}") } else { format!("in [{least}, {most}]") };
                words.push(format!("{prefix}{} {value}", state.name));
            }
            if subsystem.modes.len() > 1 {
                words.push(format!("{prefix}mode {}", subsystem.modes[mode].name));
            }
            for disturbance in &subsystem.disturbances {
                let how = match self.adversary {
                    Adversary::Outward => "pushing away from the start",
                    Adversary::Inward => "pulling back to the start",
                    Adversary::Held(ends) if ends >> (number % 64) & 1 == 1 => "at its upper end",
                    Adversary::Held(_) => "at its lower end",
                };
                words.push(format!("{prefix}{} {how}", disturbance.name));
                number += 1;
            }
        }
        words.join(", ")
    }
}
