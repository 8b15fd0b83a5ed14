//! The plant of one class: what its instances differ in, and what they receive, become disturbances.

use super::Network;
use super::class_sets::{BITS, is_indexed, spread};
use super::instances::{Instances, StateBoxes};
use super::links::Link;
use super::obstacle::Obstacle;
use super::wiring::has_members;
use crate::exact::{Expr, Interval, Poly, Rational, Var, rational};
use crate::model::InputValues;
use crate::tasks::{Limits, Plant};
use std::collections::BTreeSet;

/// What a supply of the small-gain rule measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Port {
    /// +δᵖ, where δ is what the deviations of states add to this internal input.
    Internal(usize),
    /// −eᵖ, where e is this state's deviation from its centre.
    State(usize),
}

pub(super) struct Coupled {
    pub plant: Plant,
    pub supplies: Vec<Poly>,
    /// Per supply.
    pub ports: Vec<Port>,
    /// Per supply, the factor that it has beside its power.
    pub scales: Vec<Rational>,
}

/// A power of 2 that keeps a high power of a deviation about as large as its square.
fn scale(deviation: &Interval, power: u32) -> Rational {
    let size = if deviation.is_point() { 0 } else { rational::magnitude(&deviation.magnitude()) };
    rational::power_of_two(-size * i64::from(power - 2))
}

/// The disturbances that follow the subsystem's own.
struct Extras {
    declared: usize,
    list: Vec<(String, Interval)>,
}

impl Extras {
    fn len(&self) -> usize {
        self.declared + self.list.len()
    }

    /// Something that can take any value in the range.
    fn within(&mut self, name: String, range: &Interval) -> Expr {
        if range.is_point() {
            return Expr::number(range.lo.clone());
        }
        self.list.push((name, range.outward(BITS)));
        Expr::var(Var::Disturbance(self.len() - 1))
    }
}

impl Network<'_> {
    /// With `centres`, the plant comes with the supplies of the small-gain rule.
    pub(super) fn coupled(
        &self,
        class: Instances,
        boxes: &StateBoxes,
        centres: Option<&StateBoxes>,
        links: &[Link],
        power: u32,
    ) -> Result<Coupled, Obstacle> {
        let subsystem = self.subsystem(class.family);
        let mut extras = Extras { declared: subsystem.disturbances.len(), list: Vec::new() };
        let mut arguments = Vec::new();
        for (name, argument) in subsystem.parameters.iter().zip(&self.model.families[class.family].arguments)
        {
            let value = class.specialise(self.model, argument);
            let varies = is_indexed(&value);
            arguments.push(if varies {
                extras.within(name.clone(), &spread(self.model, class, &value)?)
            } else {
                value
            });
        }
        let (mut internals, mut supplies, mut ports, mut scales) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut supply = |port: Port, deviation: Poly, range: &Interval| {
            let scale = scale(range, power);
            let term = deviation.pow(power).scaled(&scale);
            supplies.push(if matches!(port, Port::State(_)) { -&term } else { term });
            ports.push(port);
            scales.push(scale);
        };
        for (internal, name) in subsystem.internals.iter().enumerate() {
            let Inflow { own, base, change } = self.inflow(class, internal, boxes, centres)?;
            let base = extras.within(name.clone(), &base);
            if !change.is_point() {
                supply(
                    Port::Internal(internal),
                    Poly::variable(subsystem.states.len() + extras.len()),
                    &change,
                );
            }
            let change = extras.within(format!("the change in {name}"), &change);
            internals.push(Expr::sum([own, base, change]));
        }
        if let Some(centres) = centres {
            let read = links.iter().filter(|link| link.sources.intersect(class).is_some());
            for state in read.map(|link| link.state).collect::<BTreeSet<_>>() {
                let centre = &centres.0[class.family][0].1[state];
                let range = &boxes.state(class.family, &class.indices(), state) - centre;
                supply(
                    Port::State(state),
                    &Poly::variable(state) - &Poly::constant(centre.lo.clone()),
                    &range,
                );
            }
        }
        let mut plant = Plant::instantiate(subsystem, &arguments, &internals, extras.list)?;
        for ((_, side), cover) in
            plant.states.iter_mut().zip(self.sets(class).domain().hull().unwrap_or_default())
        {
            *side = cover;
        }
        plant.clock = self.view.clock(class.family);
        self.allow_for_wider_limits(class, &mut plant)?;
        Ok(Coupled { plant, supplies, ports, scales })
    }

    fn inflow(
        &self,
        class: Instances,
        internal: usize,
        boxes: &StateBoxes,
        centres: Option<&StateBoxes>,
    ) -> Result<Inflow, Obstacle> {
        let name = &self.subsystem(class.family).internals[internal];
        let mut inflow: Option<Inflow> = None;
        for (_, connection) in
            self.connections_into(class).filter(|(_, connection)| connection.internal == internal)
        {
            let fed = connection.targets.intersect(class).unwrap_or(class);
            let range = boxes.range(&connection.rest, fed)?;
            let (base, change) = match centres.filter(|_| has_members(&connection.rest)) {
                Some(centres) => {
                    centres.range(&connection.rest, fed).map(|base| (base.clone(), &range - &base))?
                }
                None => (range, Interval::point(0.into())),
            };
            inflow = Some(match inflow {
                None => Inflow { own: connection.known(), base, change },
                Some(Inflow { own, .. }) if own != connection.known() => {
                    return Err(Obstacle::Unsupported(format!(
                        "the wires of `{name}` differ in how they read an instance's own state"
                    )));
                }
                Some(known) => {
                    Inflow { base: known.base.hull(&base), change: known.change.hull(&change), ..known }
                }
            });
        }
        inflow.ok_or_else(|| Obstacle::Malformed(format!("`{name}` has no wire")))
    }

    /// The plant's limits are those that all instances share, but each clamps the law to its own. The
    /// difference becomes a disturbance.
    fn allow_for_wider_limits(&self, class: Instances, plant: &mut Plant) -> Result<(), Obstacle> {
        for (k, input) in self.subsystem(class.family).inputs.iter().enumerate() {
            let (InputValues::Range { lo, hi }, Limits::Range(shared)) = (&input.values, &plant.inputs[k].1)
            else {
                continue;
            };
            if [lo, hi].into_iter().any(|end| is_indexed(&class.specialise(self.model, end))) {
                // An observer would be told an input that the plant does not model.
                if !plant.sensors.is_empty() {
                    return Err(Obstacle::Unsupported(format!(
                        "its instances have sensors, and differ in the limits of `{}`",
                        input.name
                    )));
                }
                let (lo, hi) = (spread(self.model, class, lo)?.lo, spread(self.model, class, hi)?.hi);
                let excess = Interval::new(lo - &shared.lo, hi - &shared.hi).outward(BITS);
                let actual =
                    &Expr::var(Var::Input(k)) + &Expr::var(Var::Disturbance(plant.disturbances.len()));
                plant.disturbances.push((format!("the excess of {}", input.name), excess));
                let applied =
                    |expr: &Expr| expr.substitute(&|var| (var == Var::Input(k)).then(|| actual.clone()));
                plant.modes.iter_mut().for_each(|mode| *mode = mode.map(&applied));
            }
        }
        Ok(())
    }
}

/// An internal input is `own + base + change`. Under the disturbance rule `change` is 0.
struct Inflow {
    own: Expr,
    base: Interval,
    change: Interval,
}
