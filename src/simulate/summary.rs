//! A simulation as a table for people.

use super::{Estimate, Simulation};
use crate::float::numerals::{range, short, significant};
use std::fmt;

impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (paths, horizon, step) = (self.paths, significant(self.horizon, 10), short(self.step));
        let noun = if paths == 1 { "path" } else { "paths" };
        writeln!(
            f,
            "Simulated {paths} {noun} from each start region, to time {horizon} in steps of {step}:"
        )?;
        let head = ["from", "estimate", "99% interval", "certified", ""].map(String::from);
        let rows: Vec<[String; 5]> = [head].into_iter().chain(self.results.iter().map(row)).collect();
        let columns = if self.results.iter().any(|result| result.certified.is_some()) { 5 } else { 3 };
        for cells in &rows {
            let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
            let line: String = (0..columns).map(|k| format!("  {:1$}", cells[k], width(k))).collect();
            writeln!(f, "{}", line.trim_end())?;
        }
        writeln!(f, "\nThe worst start that pilot runs found:")?;
        for Estimate { from, scenario, scenarios, .. } in &self.results {
            writeln!(f, "  from {from}: {scenario} ({scenarios} tried)")?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "\n{note}"))
    }
}

fn row(result: &Estimate) -> [String; 5] {
    let remark = if result.contradicts_proof() { "BELOW THE CERTIFIED BOUND" } else { "consistent" };
    let (interval, remark) = if result.doubt.is_some() {
        ("unreliable".into(), "")
    } else {
        (range(result.low, result.high), remark)
    };
    [
        result.from.clone(),
        significant(result.estimate, 7),
        interval,
        result.certified.map(|certified| format!("at least {certified}")).unwrap_or_default(),
        remark.to_owned(),
    ]
}
