//! The tasks as text.

use super::analyse::Labels;
use super::lattice::derive_with_counts;
use super::problem::{Problem, Value, Zone};
use super::runs::Runs;
use super::system::System;
use crate::diagnostics::Diagnostic;
use crate::exact::{Interval, Poly, Rational, rational, short};
use crate::logic::Dfa;
use crate::model::{Model, number_text};
use crate::sets::Cell;

/// A single system's tasks with their sets, or a network's in terms of its regions; then the runs.
pub fn describe(model: &Model, dfa: &Dfa) -> Result<String, Diagnostic> {
    let tasks = if model.is_single() {
        derive_with_counts(&System::single(model)?, &model.spec, dfa)?.to_text()
    } else {
        network_text(model, dfa)
    };
    let cyclic = || "\nThe automaton has a cycle, so its runs cannot be listed.\n".to_owned();
    Ok(tasks + &Runs::new(model, dfa).map_or_else(cyclic, |runs| runs.to_text()))
}

fn span_text(span: &Interval, horizon: Option<&Rational>) -> String {
    match horizon {
        Some(_) => format!("[{}, {}]", number_text(&span.lo), number_text(&span.hi)),
        None => "[0, inf)".into(),
    }
}

fn network_text(model: &Model, dfa: &Dfa) -> String {
    let labels = Labels::new(model, dfa);
    let timeline = &labels.timeline;
    let mut out =
        "A network's sets are given by its regions. How they split depends on the composition.\n".to_owned();
    for (phase, states) in labels.reachable().iter().enumerate().skip(1).step_by(2) {
        for &state in states.iter().filter(|&&state| timeline.decided(state, phase).is_none()) {
            let span = span_text(&timeline.phases[phase], model.spec.horizon.as_ref());
            out += &format!("\ntask {}\n  time {span}, controller slot {state}\n", dfa.states[state].name);
            if let Some(guard) = timeline.staying(state, phase).filter(|guard| !guard.is_empty()) {
                out += &format!("  stay\n    {}\n", dfa.guard_text(&guard));
            }
            out += "  borders\n";
            for edge in timeline.edges(state, phase).iter().filter(|edge| labels.may_hold(&edge.guard)) {
                let name = &dfa.states[edge.to].name;
                let value = match timeline.decided(edge.to, phase) {
                    Some(accepted) => if accepted { "success" } else { "failure" }.to_owned(),
                    None => format!("task {name}"),
                };
                out += &format!("    {} -> {value} (entering {name})\n", dfa.guard_text(&edge.guard));
            }
        }
    }
    out
}

impl Problem {
    /// Numbers are shown to six digits.
    pub fn to_text(&self) -> String {
        let mut out = String::new();
        for start in &self.starts {
            out += &self.zones_text(&format!("start {}", start.name), "", &start.zones);
        }
        let inputs: Vec<_> = self.plant.inputs.iter().map(|(name, _)| name.as_str()).collect();
        for (number, task) in self.tasks.iter().enumerate() {
            let slot = match inputs.as_slice() {
                [] => "no input to control".to_owned(),
                _ => format!("controller slot {number} for {}", inputs.join(", ")),
            };
            let span = span_text(&task.span, self.horizon.as_ref());
            out +=
                &format!("\ntask {}\n  time {span}, barrier {}, {slot}\n  stay\n", task.name, task.barrier);
            out.extend(task.stay.iter().map(|cell| format!("    {}\n", self.cell_text(cell))));
            out += &self.zones_text("borders", "  ", &task.borders);
            out += &self.zones_text("jumps land on", "  ", &task.landings);
            for timer in &self.timers {
                let title = format!("after {} in a deadline", number_text(&timer.length));
                out.extend(timer.expiries.get(&number).map(|zones| self.zones_text(&title, "  ", zones)));
            }
            if self.horizon.is_some() {
                out +=
                    &self.zones_text(&format!("at t = {}", number_text(&task.span.hi)), "  ", &task.endings);
            }
        }
        out
    }

    fn zones_text(&self, title: &str, indent: &str, zones: &[Zone]) -> String {
        let line = |zone: &Zone| {
            let value = match &zone.value {
                Value::Task(task) => format!("task {}", self.tasks[*task].name),
                Value::Constant(value) if value.is_zero() => "success".into(),
                Value::Constant(value) if *value == self.failure => "failure".into(),
                Value::Constant(value) => short(value),
            };
            let spared = zone.spared_modes.iter().map(|&mode| match self.plant.modes[mode].name.as_str() {
                "" => ", by a landing only".to_owned(),
                name => format!(", not in {name}"),
            });
            format!(
                "{indent}  {} -> {value} ({}{})\n",
                self.cell_text(&zone.cell),
                zone.cause,
                spared.collect::<String>()
            )
        };
        let lines: String = zones.iter().map(line).collect();
        if zones.is_empty() { lines } else { format!("{indent}{title}\n{lines}") }
    }

    fn cell_text(&self, cell: &Cell) -> String {
        let sides = self.plant.states.iter().zip(&cell.bounds).map(|((name, _), side)| {
            match (short(&side.lo), short(&side.hi)) {
                (lo, hi) if lo == hi => format!("{name} = {lo}"),
                (lo, hi) => format!("{name} in [{lo}, {hi}]"),
            }
        });
        let constraints = cell.constraints.iter().enumerate().filter_map(|(k, poly)| {
            match cell.constraints.iter().position(|other| (other + poly).is_zero()) {
                Some(opposite) => (k < opposite).then(|| format!("{} = 0", self.poly_text(poly))),
                None => Some(format!("{} >= 0", self.poly_text(poly))),
            }
        });
        sides.chain(constraints).collect::<Vec<_>>().join(", ")
    }

    fn poly_text(&self, poly: &Poly) -> String {
        let mut out = String::new();
        for (powers, value) in poly.terms().collect::<Vec<_>>().into_iter().rev() {
            let size = rational::abs(value);
            let coefficient = (!size.is_one() || powers.is_empty()).then(|| short(&size));
            let variables =
                powers.iter().zip(&self.plant.states).filter_map(|(power, (name, _))| match power {
                    0 => None,
                    1 => Some(name.clone()),
                    _ => Some(format!("{name}^{power}")),
                });
            out += match (out.is_empty(), *value == size) {
                (true, true) => "",
                (true, false) => "-",
                (false, true) => " + ",
                (false, false) => " - ",
            };
            out += &coefficient.into_iter().chain(variables).collect::<Vec<_>>().join("*");
        }
        out
    }
}
