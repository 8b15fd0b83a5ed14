//! The page of a sweep: the risk against the value of a constant.

use super::html::{self, code, escape, section};
use super::plot::{Axis, COLOURS, FAILURE, Plot, legend};

/// Values that span a larger factor get a logarithmic axis.
const WIDE_RATIO: f64 = 100.0;
const DASHED: &str = r#"stroke-dasharray="5 3""#;

pub struct Point {
    /// Which of the values.
    pub position: usize,
    pub from: String,
    pub risk: f64,
}

pub struct Page<'a> {
    pub file: &'a str,
    pub name: &'a str,
    /// `None` for a value that is no plain number.
    pub values: Vec<Option<f64>>,
    pub points: Vec<Point>,
    /// The risk that the target allows.
    pub allowed: Option<f64>,
    /// The head, then the rows.
    pub table: Vec<[String; 5]>,
    pub conclusion: Vec<String>,
}

impl Page<'_> {
    pub fn markup(&self) -> String {
        let table = html::text_table("sweep", &self.table);
        let body = format!("<p>{}</p>\n", escape(&self.conclusion.join(" ")))
            + &section("Risk", &self.figure())
            + &section("Bounds", &table);
        let footer = "Each bound was checked in exact arithmetic.";
        html::page(self.file, "sweep", &format!("A sweep of {}", code(self.name)), &body, footer)
    }

    fn figure(&self) -> String {
        if self.points.is_empty() {
            return String::new();
        }
        let (places, label) = match self.values.iter().copied().collect::<Option<Vec<f64>>>() {
            Some(numbers) => (numbers, self.name.to_owned()),
            None => (
                (1..=self.values.len()).map(|k| k as f64).collect(),
                format!("{}, in the order of the valid values", self.name),
            ),
        };
        let (lo, hi) = places.iter().fold((f64::MAX, f64::MIN), |(lo, hi), at| (lo.min(*at), hi.max(*at)));
        let across = match lo > 0.0 && hi > WIDE_RATIO * lo {
            true => Axis { label, lo: lo / 1.5, hi: hi * 1.5, logarithmic: true },
            false => Axis::linear(&label, (lo, hi)).padded(0.05),
        };
        let risks = self.points.iter().map(|point| point.risk).chain(self.allowed);
        let least = risks.filter(|risk| *risk > 0.0).fold(0.1, f64::min);
        let floor = 10f64.powf((least / 2.0).log10().floor());
        let up = Axis { label: "risk".into(), lo: floor, hi: floor.powf(-0.04), logarithmic: true };
        let mut plot = Plot::new(&format!("Certified risk against {}", self.name), across.clone(), up);

        let mut entries = Vec::new();
        if let Some(allowed) = self.allowed {
            plot.curve(&[across.lo, across.hi].map(|at| (at, allowed.max(floor))), FAILURE, DASHED);
            entries.push(("the target".to_owned(), FAILURE, DASHED));
        }
        let mut starts: Vec<&str> = self.points.iter().map(|point| point.from.as_str()).collect();
        starts.sort_unstable();
        starts.dedup();
        for (from, colour) in starts.into_iter().zip(COLOURS.into_iter().cycle()) {
            for point in self.points.iter().filter(|point| point.from == from) {
                plot.dot((places[point.position], point.risk.max(floor)), colour);
            }
            entries.push((format!("from {from}"), colour, ""));
        }
        let caption = "<b>One dot for each proof.</b> A risk of 1 means that nothing was proved, and a risk of 0 lies \
                       on the lower edge. The dots are not joined, since nothing is proved between them.";
        html::figure(&[plot.finish()], &legend(&entries), caption)
    }
}
