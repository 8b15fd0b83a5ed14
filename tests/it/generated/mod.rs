//! Seeded small models, on which no bound may exceed a truth that is found without `shsc`.
//!
//! A family of models is a file with a generator and a test that hands it to [`hold_to_the_truth`].
//!
//! | Variable | Meaning |
//! | --- | --- |
//! | `SHSC_CASES` | how many models of each family to try, in place of the few that CI does |
//! | `SHSC_SEED` | the first seed |
//! | `SHSC_BINARY` | another `shsc` to test |

mod automata;
mod counts;
mod crowds;
mod edges;
mod events;
mod maps;
mod networks;
mod noiseless;
mod requirement;
mod singles;
mod ticking;
mod truth;
mod tubes;

use crate::common::{Run, Sandbox};
use rand::{RngExt, SeedableRng};
use std::env;
use std::process::Command;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub struct Case {
    pub model: String,
    /// At least the probability from the worst start, under the best controller and the worst adversary.
    pub truth: f64,
    /// The flags of each build: one per engine or rule of composition.
    pub builds: Vec<Vec<&'static str>>,
}

pub fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())].clone()
}

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

/// The certified probability; `None` if the model is refused.
fn certified(model: &str, flags: &[&str]) -> Option<f64> {
    let sandbox = Sandbox::with_model(model);
    let binary = env::var_os("SHSC_BINARY").unwrap_or_else(|| env!("CARGO_BIN_EXE_shsc").into());
    let mut command = Command::new(binary);
    command.current_dir(sandbox.path(".")).args(["build", "m.shs", "--json", "--jobs", "1"]).args(flags);
    let run = Run::from(command.output().unwrap());
    assert!(matches!(run.code, Some(0 | 1 | 3)), "{flags:?} crashes on\n{model}\n{}", run.stderr);
    run.json()["results"][0]["probability"].as_f64()
}

/// Builds the models of `cases` seeds, each in one of its ways. `SHSC_CASES` builds them in every way.
pub fn hold_to_the_truth(generate: fn(&mut Random) -> Case, cases: u64) {
    let (first, by_hand) = (setting("SHSC_SEED").unwrap_or(0), setting("SHSC_CASES"));
    let (mut false_figures, mut tried, mut refused, mut proved) = (Vec::new(), 0, 0, 0);
    for seed in first..first + by_hand.unwrap_or(cases) {
        let mut random = Random::seed_from_u64(seed);
        // No bound can exceed a truth of 1, and most models whose truth is 0 fail on their first label.
        let least = if seed % 4 == 3 { 0.0 } else { 0.1 };
        let case = (0..200).map(|_| generate(&mut random)).find(|case| (least..1.0).contains(&case.truth));
        let Case { model, truth, builds } = case.expect("the family has models that can fail");
        let turn = seed as usize % builds.len();
        for flags in if by_hand.is_some() { &builds[..] } else { &builds[turn..=turn] } {
            let bound = certified(&model, flags);
            println!("seed {seed}, {flags:?}: {bound:?} against {truth:.3}");
            tried += 1;
            refused += usize::from(bound.is_none());
            proved += usize::from(bound > Some(0.0));
            if let Some(bound) = bound.filter(|bound| *bound > truth) {
                false_figures.push(format!("seed {seed}, {flags:?}: {bound} > {truth:.3} for\n{model}"));
            }
        }
    }
    assert!(false_figures.is_empty(), "{}", false_figures.join("\n"));
    let is_telling = proved > 0;
    assert!(
        is_telling || by_hand.is_some(),
        "none of {tried} builds proves anything, and {refused} are refused"
    );
}
