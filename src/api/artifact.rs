//! A controller with a proof that the checker has accepted.

use super::{Error, Model, Probability, summary};
use crate::artifact::{self, Verified};
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::syntax;
use std::fmt;
use std::sync::Arc;

/// A model, a controller and a proof. Only the exact checker makes one, in a build or in [`verify`].
#[derive(Clone)]
pub struct Artifact {
    pub(crate) verified: Arc<Verified>,
    bounds: Vec<Bound>,
}

/// From every point of a start region, the requirement is met with at least this probability.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound {
    start: String,
    probability: Probability,
}

/// Checks the contents of a `.cert.json` file in exact arithmetic, with no solver and no other file.
///
/// ```
/// let error = shsc::verify(r#"{"format": 99}"#).unwrap_err();
/// assert!(error.diagnostics()[0].message().contains("format 99"));
/// ```
///
/// # Errors
/// If it is not an artifact, or its proof does not give its results. The message names the obligation.
pub fn verify(contents: impl AsRef<[u8]>) -> Result<Artifact, Error> {
    read(contents.as_ref(), artifact::verify).map(Artifact::new)
}

/// The obligations of a `.cert.json` file as SMT-LIB queries, in which `unsat` means that one holds.
/// The proof is not checked, so that a solver can also say where a wrong one fails.
///
/// # Errors
/// If it is not an artifact, or its obligations cannot be derived.
pub fn smt2(contents: impl AsRef<[u8]>) -> Result<String, Error> {
    read(contents.as_ref(), |text| artifact::Artifact::from_json(text)?.to_smt2())
}

fn read<T>(contents: &[u8], then: impl FnOnce(&str) -> Result<T, Diagnostic>) -> Result<T, Error> {
    let not_text = |reason| Diagnostic::error("E400", format!("this is not a valid artifact: {reason}"));
    let outcome = syntax::decode(contents).map_err(not_text).and_then(|text| then(&text));
    outcome.map_err(|fault| Error::new(vec![fault], &Arc::default()))
}

impl Artifact {
    pub(super) fn new(verified: Verified) -> Self {
        let results = verified.verdict.results().iter();
        let bounds = results.map(|result| Bound::new(result.from(), result.risk())).collect();
        Self { verified: Arc::new(verified), bounds }
    }

    /// One bound for each start region, in the order of the model's `from`.
    pub fn bounds(&self) -> &[Bound] {
        &self.bounds
    }

    /// Checks that the proof is about `model`, with the same constants set. Comments, layout and the
    /// name of the main file may differ.
    ///
    /// # Errors
    /// If it is about another model. The diagnostic points at the first difference.
    pub fn check_model(&self, model: &Model) -> Result<(), Error> {
        let overrides = model.overrides.iter().cloned().collect();
        artifact::same_model(&self.verified, &model.sources, &overrides)
            .map_err(|fault| Error::new(vec![fault], &model.shown))
    }

    /// The text of a `.cert.json` file.
    pub fn to_json(&self) -> String {
        self.verified.artifact.to_json()
    }

    /// What was proved, under which assumptions and with which controller, in words.
    pub fn summary(&self) -> String {
        summary::of(&self.verified, self.verified.model.spec.target.clone().map(Probability).as_ref())
    }
}

impl fmt::Debug for Artifact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Artifact").field("bounds", &self.bounds).finish_non_exhaustive()
    }
}

impl Bound {
    pub(super) fn new(start: &str, risk: &Rational) -> Self {
        Self { start: start.into(), probability: Probability(Rational::ONE - risk) }
    }

    /// The name of the start region.
    pub fn start(&self) -> &str {
        &self.start
    }

    /// The bound itself.
    pub fn probability(&self) -> &Probability {
        &self.probability
    }

    /// The bound on failure, rounded up. It is 0 only if failure is impossible, and else at least 1e-300.
    pub fn risk(&self) -> f64 {
        self.probability.risk()
    }
}

/// As in the `results` of `shsc --json`.
impl serde::Serialize for Bound {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (probability, risk) = (self.probability.to_f64(), Some(self.risk()));
        artifact::Claim { from: self.start.clone(), probability, risk }.serialize(serializer)
    }
}
