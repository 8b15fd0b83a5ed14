//! Which parts of the language a model uses.

use super::{Formula, Mode, Model, Requirement, Trigger};
use crate::exact::{Expr, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Construct {
    Time,
    Guard,
    Period,
    Sample,
    Deadline,
    /// The window [0, 0].
    FirstInstant,
}

impl Model {
    pub fn uses(&self, construct: Construct) -> bool {
        let modes = || self.subsystems.iter().flat_map(|own| &own.modes);
        let mut triggers = modes().flat_map(|mode| &mode.transitions).map(|each| &each.trigger);
        match construct {
            Construct::Time => {
                let sensed = self.subsystems.iter().flat_map(|own| &own.sensors).map(|sensor| &sensor.value);
                let wires = self.families.iter().flat_map(|family| family.wires.iter().flatten());
                let regions = self.regions.iter().flat_map(|region| region.condition.expressions());
                let own = modes().flat_map(Mode::expressions).chain(sensed);
                own.chain(wires.map(|wire| &wire.value))
                    .chain(regions)
                    .any(|expr: &Expr| expr.uses(Var::Time))
            }
            Construct::Guard => triggers.any(|trigger| matches!(trigger, Trigger::Guard(_))),
            Construct::Period => triggers.any(|trigger| matches!(trigger, Trigger::Period(_))),
            Construct::Sample => self.spec.sample.is_some(),
            Construct::Deadline => {
                matches!(&self.spec.requirement, Requirement::Formula(formula) if has_deadline(formula))
            }
            Construct::FirstInstant => {
                matches!(&self.spec.requirement, Requirement::Formula(formula) if has_first_instant(formula))
            }
        }
    }
}

fn has_deadline(formula: &Formula) -> bool {
    matches!(formula, Formula::Deadline { .. }) || formula.operands().into_iter().any(has_deadline)
}

fn has_first_instant(formula: &Formula) -> bool {
    match formula {
        Formula::Always(Some(window), _)
        | Formula::Eventually(Some(window), _)
        | Formula::Until(Some(window), ..)
        | Formula::Release(Some(window), ..) => window.end.is_zero(),
        _ => formula.operands().into_iter().any(has_first_instant),
    }
}
