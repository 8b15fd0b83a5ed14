//! Which parts of the language a model uses, so that a stage can refuse those that it does not cover.

use super::{Formula, Model, Requirement, Trigger};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::Var;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Construct {
    Time,
    Guard,
    Period,
    Draw,
    Sensor,
    Sample,
    Deadline,
}

impl Construct {
    fn words(self) -> &'static str {
        match self {
            Self::Time => "models that read `time`",
            Self::Guard => "`when` events",
            Self::Period => "`every` events",
            Self::Draw => "`random` draws",
            Self::Sensor => "sensors",
            Self::Sample => "`sample`",
            Self::Deadline => "deadlines",
        }
    }
}

impl Model {
    pub fn uses(&self, construct: Construct) -> bool {
        self.user_of(construct).is_some()
    }

    /// An error if the model uses one of `constructs`. `stage` is the subject of its sentence.
    pub fn refuse(&self, stage: &str, constructs: &[Construct]) -> Result<(), Diagnostic> {
        let used = constructs.iter().find_map(|&construct| Some((construct, self.user_of(construct)?)));
        used.map_or(Ok(()), |(construct, span)| {
            Err(Diagnostic::error("E290", format!("{stage} does not cover {}", construct.words())).at(span))
        })
    }

    /// The first subsystem, wire, region or clause that uses it.
    fn user_of(&self, construct: Construct) -> Option<Span> {
        let in_subsystem = self.subsystems.iter().find(|own| {
            let mut triggers = own.modes.iter().flat_map(|mode| &mode.transitions).map(|each| &each.trigger);
            let sensed = own.sensors.iter().map(|sensor| &sensor.value);
            let mut expressions = own.modes.iter().flat_map(|mode| mode.expressions()).chain(sensed);
            match construct {
                Construct::Time => expressions.any(|expr| expr.uses(Var::Time)),
                Construct::Guard => triggers.any(|trigger| matches!(trigger, Trigger::Guard(_))),
                Construct::Period => triggers.any(|trigger| matches!(trigger, Trigger::Period(_))),
                Construct::Draw => !own.draws.is_empty(),
                Construct::Sensor => !own.sensors.is_empty(),
                Construct::Sample | Construct::Deadline => false,
            }
        });
        in_subsystem.map(|own| own.span).or_else(|| match (construct, &self.spec.requirement) {
            (Construct::Time, _) => {
                let wires = self.families.iter().flat_map(|family| family.wires.iter().flatten());
                let regions = self.regions.iter().flat_map(|region| {
                    region.condition.expressions().into_iter().map(|value| (value, region.span))
                });
                let mut readers = wires.map(|wire| (&wire.value, wire.span)).chain(regions);
                readers.find(|(value, _)| value.uses(Var::Time)).map(|(_, span)| span)
            }
            (Construct::Sample, _) => self.spec.sample.as_ref().map(|_| self.spec.span),
            (Construct::Deadline, Requirement::Formula(formula)) => {
                has_deadline(formula).then_some(self.spec.requirement_span)
            }
            _ => None,
        })
    }
}

fn has_deadline(formula: &Formula) -> bool {
    matches!(formula, Formula::Deadline { .. }) || formula.operands().into_iter().any(has_deadline)
}
