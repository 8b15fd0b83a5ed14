//! The words that select among the library's options.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use shsc::{Composition, Engine, Solver};

pub const ENGINES: &[(&str, Engine)] = &[
    ("auto", Engine::Auto),
    ("sos", Engine::Sos),
    ("cegis", Engine::Cegis),
    ("tube", Engine::Tube),
    ("grid", Engine::Grid),
];

pub const SOLVERS: &[(&str, Solver)] =
    &[("auto", Solver::Auto), ("clarabel", Solver::Clarabel), ("structured", Solver::Structured)];

pub const COMPOSITIONS: &[(&str, Composition)] = &[
    ("auto", Composition::Auto),
    ("disturbance", Composition::Disturbance),
    ("small-gain", Composition::SmallGain),
    ("monolithic", Composition::Monolithic),
];

pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    let named =
        |word: String| choices.iter().find(|(name, _)| *name == word).map(|(_, value)| *value).ok_or(word);
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(named)
}
