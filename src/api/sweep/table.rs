//! A sweep as text, CSV, JSON and a page.

use super::{Sweep, SweepRow, Values};
use crate::api::summary::{aligned, printable};
use crate::api::{Bound, Probability, Status};
use crate::float::numerals::short;
use crate::report::sweep::{Page, Point};
use serde_json::json;
use std::fmt;

impl Sweep {
    /// One line for each value and start region.
    pub fn csv(&self) -> String {
        let line = |cells: [&str; 6]| cells.map(crate::csv::cell).join(",") + "\n";
        let mut text = line(["value", "from", "probability", "risk", "status", "note"]);
        for row in &self.rows {
            let (status, note) = (row.status().to_string(), row.note());
            for bound in row.bounds() {
                let (probability, risk) = (bound.probability().to_string(), format!("{:e}", bound.risk()));
                text += &line([&row.value, bound.start(), &probability, &risk, &status, &note]);
            }
            if row.bounds().is_empty() {
                text += &line([&row.value, "", "", "", &status, &note]);
            }
        }
        text
    }

    /// One HTML page that plots the risk against the value. It loads nothing.
    pub fn report(&self) -> String {
        let built = || self.rows.iter().filter(|row| !row.bounds().is_empty());
        let points = built().enumerate().flat_map(|(position, row)| {
            let point =
                move |bound: &Bound| Point { position, from: bound.start().into(), risk: bound.risk() };
            row.bounds().iter().map(point)
        });
        let page = Page {
            file: &self.file,
            name: &self.name,
            values: built().map(SweepRow::number).collect(),
            points: points.collect(),
            allowed: self.target().map(Probability::risk),
            table: self.table(),
            conclusion: self.conclusion(),
        };
        page.markup()
    }

    /// The target, if it is the same in every row.
    fn target(&self) -> Option<&Probability> {
        let mut targets = self.rows.iter().filter_map(SweepRow::build).map(|build| build.target.as_ref());
        let first = targets.next()?;
        first.filter(|_| targets.all(|other| other == first))
    }

    /// The head, and a row for each value and start region.
    fn table(&self) -> Vec<[String; 5]> {
        let mut table = vec![[&self.name, "from", "probability ≥", "risk ≤", ""].map(String::from)];
        for row in &self.rows {
            let target = row.build().and_then(|build| build.target.as_ref());
            table.extend(row.bounds().iter().map(|bound| {
                let probability = bound.probability();
                let verdict = match target {
                    _ if probability.0.is_zero() => "not proved",
                    Some(target) if probability < target => "below the target",
                    Some(_) => "meets the target",
                    None => "",
                };
                let note = [verdict.into(), row.note()].into_iter().filter(|part| !part.is_empty());
                let note = note.collect::<Vec<_>>().join("; ");
                [
                    row.value.clone(),
                    bound.start().into(),
                    format!("{probability:#}"),
                    probability.risk_text(),
                    note,
                ]
            }));
            if row.bounds().is_empty() {
                table.push([row.value.clone(), "-".into(), "-".into(), "-".into(), row.note()]);
            }
        }
        table
    }

    fn conclusion(&self) -> Vec<String> {
        let target = self.target().map_or(String::new(), |target| format!(" {}", target.as_given()));
        let mut sentences = Vec::new();
        if let Values::Range(from, to) = self.values {
            sentences.push(match self.limit() {
                Some(row) => format!(
                    "The furthest value with a proof that meets the target{target} is {} = {}.",
                    self.name, row.value
                ),
                None => format!(
                    "No value that was tried from {} to {} has a proof that meets the target{target}.",
                    short(from),
                    short(to)
                ),
            });
        }
        if self.rows.iter().filter_map(SweepRow::build).any(|build| build.target.is_some()) {
            sentences.push(
                "A build stops once it meets the target, so such a row may be far from its best bound."
                    .into(),
            );
        }
        sentences.push("Nothing is claimed for values that are not listed.".into());
        sentences
    }
}

impl SweepRow {
    fn note(&self) -> String {
        match self.diagnostics().iter().find(|diagnostic| diagnostic.is_error()) {
            Some(error) if self.status() == Status::Error => {
                format!("error[{}]: {}", error.code(), error.message())
            }
            _ if self.is_cut_short => "stopped early".into(),
            _ => String::new(),
        }
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lines = [aligned(&self.table()), vec![String::new()], self.conclusion()].concat();
        writeln!(f, "{}", printable(&lines.join("\n")))
    }
}

impl serde::Serialize for SweepRow {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json!({
            "value": self.number().map_or_else(|| json!(self.value), |number| json!(number)),
            "status": self.status().to_string(),
            "probability": self.worst().map(Probability::to_f64),
            "risk": self.worst().map(Probability::risk),
            "results": self.bounds(),
            "stopped": self.is_cut_short,
            "diagnostics": self.diagnostics(),
        })
        .serialize(serializer)
    }
}
