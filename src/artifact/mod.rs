//! The artifact: a model's sources, a controller and a proof, as one JSON object.

mod claims;
mod format1;
mod keys;
mod library;
mod same_model;

pub use claims::Claim;
pub use same_model::same_model;

use crate::controller::Design;
use crate::diagnostics::{Diagnostic, Severity, Sources};
use crate::logic::Dfa;
use crate::model::{self, Model};
use crate::proof::{self, Cause, Proof, Rejection, Verdict};
use crate::{smt, tasks};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const FORMAT: u64 = 2;
pub const MAX_BYTES: usize = 256 << 20;
/// A value of two bytes can take a hundred once it is read.
const MAX_VALUES: usize = 4_000_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Artifact {
    pub format: u64,
    pub results: Vec<Claim>,
    /// The key in `sources` of the file that was built.
    pub main: String,
    /// The constants that `--set` replaced.
    #[serde(default)]
    pub overrides: BTreeMap<String, String>,
    pub sources: BTreeMap<String, String>,
    pub controller: Design,
    pub proof: Proof,
}

/// An artifact that the checker has accepted, with the model that its sources describe.
pub struct Verified {
    pub artifact: Artifact,
    pub model: Model,
    pub sources: Sources,
    pub verdict: Verdict,
}

fn unreadable(reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("E400", format!("this is not a valid artifact: {reason}"))
        .help("an artifact is the `.cert.json` file that `shsc build` writes")
}

fn rejected(reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("E403", reason.to_string()).help("build the model again to get a proof that fits it")
}

fn refused(rejection: Rejection) -> Diagnostic {
    match rejection.cause {
        Cause::Limit => Diagnostic::error("E403", rejection.to_string())
            .help("build the model again: `shsc build` keeps within the checker's limits"),
        _ => rejected(rejection),
    }
}

impl Artifact {
    pub fn new(
        main: &str,
        sources: &Sources,
        overrides: &[(String, String)],
        (controller, proof, verdict): (Design, Proof, &Verdict),
    ) -> Self {
        Self {
            format: FORMAT,
            results: verdict.results().iter().map(Claim::new).collect(),
            main: main.into(),
            overrides: overrides.iter().cloned().collect(),
            sources: sources.to_map(),
            controller,
            proof,
        }
    }

    /// One line for each key, so that the results can be read without opening the proof.
    pub fn to_json(&self) -> String {
        fn line(key: &str, value: &impl Serialize) -> String {
            format!("  \"{key}\": {}", serde_json::to_string(value).expect("every map has string keys"))
        }
        let lines = [
            line("format", &self.format),
            line("results", &self.results),
            line("main", &self.main),
            line("overrides", &self.overrides),
            line("sources", &self.sources),
            line("controller", &self.controller),
            line("proof", &self.proof),
        ];
        format!("{{\n{}\n}}\n", lines.join(",\n"))
    }

    pub fn from_json(text: &str) -> Result<Self, Diagnostic> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        if text.len() > MAX_BYTES {
            return Err(unreadable(format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20)));
        }
        let words = text.as_bytes().split(|byte| byte.is_ascii_whitespace() || matches!(byte, b',' | b'+'));
        if words.filter(|word| !word.is_empty()).count() > MAX_VALUES {
            return Err(unreadable("it holds more than the limit of 4,000,000 values"));
        }
        let text = text.trim_start_matches('\u{feff}');
        keys::check(text)?;
        let Header { format } = serde_json::from_str(text).map_err(unreadable)?;
        if format == 1 {
            let mut value = serde_json::from_str(text).map_err(unreadable)?;
            format1::rename_keys(&mut value);
            return serde_json::from_value(value).map_err(unreadable);
        }
        if format != FORMAT {
            let message =
                format!("the artifact has format {format}, and this shsc reads formats 1 to {FORMAT}");
            return Err(Diagnostic::error("E401", message).help("a newer release of shsc may read it"));
        }
        serde_json::from_str(text).map_err(unreadable)
    }

    /// Compiles the sources again, derives every obligation from them, and checks the proof.
    pub fn verify(mut self) -> Result<Verified, Diagnostic> {
        let (model, dfa, sources) = self.compile()?;
        if self.format == 1 {
            proof::check_design(&dfa, &self.controller).map_err(refused)?;
            format1::name_witnesses(&mut self, &model).map_err(refused)?;
            self.format = FORMAT;
        }
        let verdict = proof::check(&model, &dfa, &self.controller, &self.proof).map_err(refused)?;
        claims::check(&self.results, &verdict)?;
        Ok(Verified { artifact: self, model, sources, verdict })
    }

    /// The obligations that `verify` would derive, for an SMT solver.
    pub fn to_smt2(&self) -> Result<String, Diagnostic> {
        let (model, dfa, _) = self.compile()?;
        proof::check_design(&dfa, &self.controller).map_err(rejected)?;
        smt::emit(&proof::parts(&model, &self.controller, &self.proof).map_err(rejected)?).map_err(rejected)
    }

    fn compile(&self) -> Result<(Model, Dfa, Sources), Diagnostic> {
        library::check(&self.main, &self.sources)?;
        let mut load = |name: &str| {
            self.sources.get(name).cloned().ok_or_else(|| "the artifact does not hold it".to_owned())
        };
        let overrides: Vec<_> = self.overrides.clone().into_iter().collect();
        let model::Compiled { sources, model, mut diagnostics } =
            model::compile(&self.main, &mut load, &overrides);
        let dfa = model.as_ref().and_then(|model| {
            let (dfa, found) = tasks::analyse(model);
            diagnostics.extend(found);
            dfa
        });
        let fault = diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error);
        let (Some(model), Some(dfa), None) = (model, dfa, fault) else {
            let place = fault.and_then(|fault| sources.location(fault.labels.first()?.0));
            let place = place
                .map_or(String::new(), |place| format!("{}:{}:{}: ", place.file, place.line, place.column));
            let reason = fault.map_or("", |fault| &fault.message);
            return Err(Diagnostic::error(
                "E402",
                format!("the artifact's model has an error: {place}{reason}"),
            ));
        };
        Ok((model, dfa, sources))
    }
}

pub fn verify(text: &str) -> Result<Verified, Diagnostic> {
    Artifact::from_json(text)?.verify()
}
