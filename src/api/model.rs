//! A model that has passed every check short of solving.

use super::{Diagnostic, Error, Options, Source};
use crate::diagnostics::Sources;
use crate::logic::Dfa;
use crate::model::{self, Compiled};
use crate::{search, tasks};
use std::sync::Arc;

/// A model without errors, from [`check`].
#[derive(Clone)]
pub struct Model {
    pub(crate) ir: model::Model,
    pub(crate) dfa: Dfa,
    /// Named as an artifact names them.
    pub(crate) sources: Sources,
    /// Named as messages name them.
    pub(crate) shown: Arc<Sources>,
    pub(crate) overrides: Vec<(String, String)>,
    diagnostics: Vec<Diagnostic>,
}

/// Parses and checks a model, and translates its requirement. It solves nothing.
///
/// ```
/// let error = shsc::check(shsc::Source::new("m.shs", "const a = 0,5;")).unwrap_err();
/// assert_eq!(error.diagnostics()[0].line(), Some(1));
/// ```
///
/// # Errors
/// If the model has any. One call reports as many as it can find.
pub fn check(mut source: Source) -> Result<Model, Error> {
    let Compiled { sources, model, mut diagnostics } = source.compile();
    let shown = source.as_shown(&sources);
    let analysed = model.and_then(|ir| {
        let (dfa, found) = tasks::analyse(&ir);
        diagnostics.extend(found);
        Some((ir, dfa?))
    });
    let Some((ir, dfa)) = analysed else { return Err(Error::new(diagnostics, &shown)) };
    let diagnostics = Diagnostic::all(diagnostics, &shown);
    Ok(Model { ir, dfa, sources, shown, overrides: source.overrides, diagnostics })
}

/// What [`Model::emit`] can print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The model with its names resolved and its equations split into drift, diffusion and jumps.
    Ir,
    /// The automaton that monitors the requirement.
    Dfa,
    /// The automaton, for Graphviz.
    DfaDot,
    /// The automaton, in the Hanoi Omega-Automata format.
    DfaHoa,
    /// What each state of the automaton asks of a barrier.
    Tasks,
    /// The obligations, and the sizes of their sum-of-squares programs.
    Sos,
    /// The first sum-of-squares program, in the SDPA format.
    Sdpa,
}

impl Model {
    /// The warnings about this model.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Prints one stage of the compiler. The last two stages read the degree from `options`.
    ///
    /// ```
    /// let model = shsc::check(shsc::Source::new("spring.shs", include_str!("../../examples/spring.shs")))?;
    /// assert!(model.emit(shsc::Stage::DfaDot, &shsc::Options::new())?.starts_with("digraph"));
    /// # Ok::<(), shsc::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the stage is too large to print.
    pub fn emit(&self, stage: Stage, options: &Options) -> Result<String, Error> {
        let printed = options.validated().and_then(|options| match stage {
            Stage::Ir => Ok(self.ir.to_string()),
            Stage::Dfa => Ok(self.dfa.to_text()),
            Stage::DfaDot => Ok(self.dfa.to_dot()),
            Stage::DfaHoa => Ok(self.dfa.to_hoa()),
            Stage::Tasks => tasks::describe(&self.ir, &self.dfa)
                .and_then(|text| Ok(text + &search::emit_classes(&self.ir, &self.dfa, options)?)),
            Stage::Sos => search::emit_sos(&self.ir, &self.dfa, options),
            Stage::Sdpa => search::emit_sdpa(&self.ir, &self.dfa, options),
        });
        printed.map_err(|fault| Error::new(vec![fault], &self.shown))
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Model").field("file", &self.shown.files()[0].name).finish_non_exhaustive()
    }
}
