//! A small network as one system. States, inputs and disturbances go instance by instance, and the
//! joint mode counts with the last instance's mode as its lowest digit.

use super::instances::Instances;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Node, Var, int};
use crate::model::{
    Bounded, Condition, Draw, Input, InputValues, Jump, Mode, Model, Region, Sensor, Subsystem, Transition,
    Trigger,
};
use crate::tasks::{Plant, System};
use std::cell::Cell;

const MAX_STATES: u128 = 50;
const MAX_MODES: usize = 32;
/// The most terms of sums, and comparisons of counts, that are written out.
const MAX_UNROLLED: usize = 100_000;

type Flat<T> = Result<T, Diagnostic>;

pub fn flatten(model: &Model) -> Flat<System> {
    check_size(model)?;
    let mut members = Vec::<Member>::new();
    for family in 0..model.families.len() {
        let all = Instances::whole(model, family);
        for start in all.start..all.end {
            members.push(Member {
                instance: Instances { start, end: start + 1, family },
                subsystem: &model.subsystems[model.families[family].subsystem],
                first: members.last().map_or([0; 4], Member::after),
            });
        }
    }
    let flattener = Flattener { model, members, budget: Cell::new(MAX_UNROLLED) };
    let subsystem = flattener.subsystem()?;
    let region = |Region { name, span, condition }: &Region| {
        Ok(Region {
            name: name.clone(),
            span: *span,
            condition: flattener.condition(condition, None, *span)?,
        })
    };
    Ok(System {
        plant: Plant::instantiate(&subsystem, &[], &[], Vec::new())?,
        domain: subsystem.states.into_iter().map(|state| (state.lo, state.hi)).collect(),
        regions: model.regions.iter().map(region).collect::<Flat<_>>()?,
    })
}

fn check_size(model: &Model) -> Flat<()> {
    let families = model.families.iter().map(|family| (family, &model.subsystems[family.subsystem]));
    let states: u128 =
        families.clone().map(|(family, of)| u128::from(family.count) * of.states.len().max(1) as u128).sum();
    let modes = families.fold(1usize, |modes, (family, of)| {
        modes.saturating_mul(of.modes.len().saturating_pow(family.count.try_into().unwrap_or(u32::MAX)))
    });
    if states <= MAX_STATES && modes <= MAX_MODES {
        return Ok(());
    }
    let modes = match modes {
        1 => "1 mode".into(),
        2..1_000_000 => format!("{modes} modes"),
        _ => "over a million modes".into(),
    };
    let largest =
        model.families.iter().max_by_key(|family| family.count).map_or(model.spec.span, |family| family.span);
    let message = format!(
        "the network is too large to flatten: as one system it has {states} states and {modes}, and the \
         limits are {MAX_STATES} and {MAX_MODES}"
    );
    Err(Diagnostic::error("E300", message)
        .label(largest, "this family has the most instances")
.help("write the regions with `all`, `any` and `atleast` over each instance's own states, so that it can be composed"))
}

struct Member<'a> {
    instance: Instances,
    subsystem: &'a Subsystem,
    /// The flat positions of its first state, input, disturbance and draw.
    first: [usize; 4],
}

impl Member<'_> {
    fn after(&self) -> [usize; 4] {
        let ([state, input, disturbance, draw], of) = (self.first, self.subsystem);
        [
            state + of.states.len(),
            input + of.inputs.len(),
            disturbance + of.disturbances.len(),
            draw + of.draws.len(),
        ]
    }
}

struct Flattener<'a> {
    model: &'a Model,
    members: Vec<Member<'a>>,
    budget: Cell<usize>,
}

impl Flattener<'_> {
    fn subsystem(&self) -> Flat<Subsystem> {
        let (mut states, mut inputs, mut disturbances) = (Vec::new(), Vec::new(), Vec::new());
        let (mut joint, mut draws, mut sensors) = (vec![Vec::new()], Vec::new(), Vec::new());
        let is_sensed = self.members.iter().any(|member| !member.subsystem.sensors.is_empty());
        for member @ Member { instance, subsystem, .. } in &self.members {
            let named = |name: &str| format!("{}.{name}", instance.name(self.model));
            let flat = |expr: &Expr| self.expr(expr, Some(member), subsystem.span);
            let bounded = |Bounded { name, span, lo, hi }: &Bounded| {
                Flat::Ok(Bounded { name: named(name), span: *span, lo: flat(lo)?, hi: flat(hi)? })
            };
            states.extend(subsystem.states.iter().map(bounded));
            disturbances.extend(subsystem.disturbances.iter().map(bounded));
            for draw in &subsystem.draws {
                draws.push(Draw { name: named(&draw.name), ..self.mapped(member, |map| draw.map(map))? });
            }
            // Beside instances with sensors, one without reads its states.
            let states =
                subsystem.states.iter().enumerate().filter(|_| is_sensed && subsystem.sensors.is_empty());
            let exact =
                states.map(|(k, state)| Sensor { name: state.name.clone(), value: Expr::var(Var::State(k)) });
            for Sensor { name, value } in subsystem.sensors.iter().cloned().chain(exact) {
                sensors.push(Sensor { name: named(&name), value: flat(&value)? });
            }
            for Input { name, span, values } in &subsystem.inputs {
                let values = match values {
                    InputValues::Range { lo, hi } => InputValues::Range { lo: flat(lo)?, hi: flat(hi)? },
                    InputValues::Finite(values) => {
                        InputValues::Finite(values.iter().map(flat).collect::<Flat<_>>()?)
                    }
                };
                inputs.push(Input { name: named(name), span: *span, values });
            }
            let extended = |modes: &Vec<usize>| {
                (0..subsystem.modes.len()).map(|k| [modes, &[k][..]].concat()).collect::<Vec<_>>()
            };
            joint = joint.iter().flat_map(extended).collect();
        }
        let initial = |&k: &usize| {
            self.members
                .iter()
                .zip(&joint[k])
                .all(|(member, mode)| member.subsystem.initial_modes.contains(mode))
        };
        Ok(Subsystem {
            name: "network".into(),
            span: self.model.spec.span,
            modes: joint.iter().map(|modes| self.mode(modes, &joint, states.len())).collect::<Flat<_>>()?,
            initial_modes: (0..joint.len()).filter(initial).collect(),
            states: states.into_iter().collect::<Flat<_>>()?,
            inputs,
            disturbances: disturbances.into_iter().collect::<Flat<_>>()?,
            parameters: Vec::new(),
            internals: Vec::new(),
            brownians: Vec::new(),
            poissons: Vec::new(),
            draws,
            sensors,
        })
    }

    /// The joint mode in which each member is in the given one.
    fn mode(&self, modes: &[usize], joint: &[Vec<usize>], states: usize) -> Flat<Mode> {
        let mut whole =
            Mode { name: String::new(), drift: Vec::new(), diffusion: Vec::new(), transitions: Vec::new() };
        let (mut names, mut switches, mut events) =
            (Vec::new(), Vec::new(), Vec::<(usize, Transition)>::new());
        for (position, (member, &mode)) in self.members.iter().zip(modes).enumerate() {
            let mode = &member.subsystem.modes[mode];
            let flat = |expr: &Expr| self.expr(expr, Some(member), member.subsystem.span);
            let column = |own: &[Expr]| {
                let entry = |k: usize| k.checked_sub(member.first[0]).and_then(|k| own.get(k));
                (0..states).map(|k| entry(k).map_or_else(|| Ok(Expr::zero()), flat)).collect::<Flat<Vec<_>>>()
            };
            if !mode.name.is_empty() {
                names.push(format!("{}.{}", member.instance.name(self.model), mode.name));
            }
            whole.drift.extend(mode.drift.iter().map(flat).collect::<Flat<Vec<_>>>()?);
            for noise in &mode.diffusion {
                whole.diffusion.push(column(noise)?);
            }
            for Jump { rate, shift } in mode.jumps() {
                whole.transitions.push(Transition::jump(flat(&rate)?, &column(&shift)?));
            }
            let joint_mode = |to: usize| {
                let target = [&modes[..position], &[to], &modes[position + 1..]].concat();
                joint.partition_point(|other| *other < target)
            };
            for (to, rate) in mode.switches() {
                switches.push(Transition::switch(flat(rate)?, joint_mode(to), states));
            }
            for event in mode.events() {
                // Events that fire as one can name only one joint mode.
                if event.mode.is_some()
                    && events.iter().any(|(owner, other)| *owner != position && other.mode.is_some())
                {
                    let message = "the network cannot be flattened: events of two instances can switch their modes at once";
                    return Err(Diagnostic::error("E300", message).at(member.subsystem.span));
                }
                let Transition { trigger, next: own, mode } = self.mapped(member, |map| event.map(map))?;
                let mut next = vec![None; states];
                next[member.first[0]..][..own.len()].clone_from_slice(&own);
                events.push((position, Transition { trigger, next, mode: mode.map(joint_mode) }));
            }
        }
        events.sort_by_key(|(_, event)| matches!(event.trigger, Trigger::Guard(_)));
        whole.transitions.extend(switches.into_iter().chain(events.into_iter().map(|(_, event)| event)));
        Ok(Mode { name: names.join(", "), ..whole })
    }

    /// Something of a member's, built with its expressions in flat variables.
    fn mapped<T>(&self, member: &Member, build: impl FnOnce(&dyn Fn(&Expr) -> Expr) -> T) -> Flat<T> {
        let fault = Cell::new(None);
        let built = build(&|expr| {
            self.expr(expr, Some(member), member.subsystem.span).unwrap_or_else(|error| {
                fault.set(Some(error));
                Expr::zero()
            })
        });
        fault.into_inner().map_or(Ok(built), Err)
    }

    fn spend(&self, span: Span) -> Flat<()> {
        let left = self.budget.get().checked_sub(1).ok_or_else(|| {
            let message = format!(
                "the network is too large to flatten: its sums and counts have over {MAX_UNROLLED} terms"
            );
            Diagnostic::error("E300", message).at(span)
        })?;
        self.budget.set(left);
        Ok(())
    }

    /// An expression of `own`, or of no instance, in flat variables.
    fn expr(&self, expr: &Expr, own: Option<&Member>, span: Span) -> Flat<Expr> {
        let mut fault = None;
        let flat = expr.rewrite(&mut |part| match self.part(part, own, span) {
            Ok(replacement) => replacement,
            Err(error) => {
                fault = Some(error);
                Some(Expr::zero())
            }
        });
        fault.map_or(Ok(flat), Err)
    }

    fn part(&self, part: &Expr, own: Option<&Member>, span: Span) -> Flat<Option<Expr>> {
        let unclear = || {
            Diagnostic::error("E300", "the network cannot be flattened: an index is not a known number")
                .at(span)
        };
        let number = |expr: &Expr| self.expr(expr, own, span)?.as_number().cloned().ok_or_else(unclear);
        Ok(Some(match (part.node(), own) {
            (Node::Member { family, index, state }, _) => {
                let index = number(index)?;
                let named = |member: &&Member| {
                    member.instance.family == *family && int(member.instance.start) == index
                };
                Expr::var(Var::State(self.members.iter().find(named).ok_or_else(unclear)?.first[0] + state))
            }
            (Node::Sum { level, start, end, body }, _) => {
                let (mut index, end, mut terms) = (number(start)?, number(end)?, Vec::new());
                while index < end {
                    self.spend(span)?;
                    let term = body
                        .substitute(&|var| (var == Var::Index(*level)).then(|| Expr::number(index.clone())));
                    terms.push(self.expr(&term, own, span)?);
                    index += int(1);
                }
                Expr::sum(terms)
            }
            (Node::Var(var), Some(&Member { instance, first, .. })) => {
                let family = &self.model.families[instance.family];
                match *var {
                    Var::State(k) => Expr::var(Var::State(first[0] + k)),
                    Var::Input(k) => Expr::var(Var::Input(first[1] + k)),
                    Var::Disturbance(k) => Expr::var(Var::Disturbance(first[2] + k)),
                    Var::Draw(k) => Expr::var(Var::Draw(first[3] + k)),
                    Var::Time => return Ok(None),
                    Var::Index(_) => Expr::number(int(instance.start)),
                    Var::Parameter(k) => self.expr(&family.arguments[k], own, family.span)?,
                    Var::Internal(k) => {
                        let wire = family.wires[k].iter().find(|wire| wire.targets.contains(&instance.start));
                        let wire = wire.expect("elaboration connects every internal input");
                        self.expr(&wire.value, own, wire.span)?
                    }
                }
            }
            _ => return Ok(None),
        }))
    }

    fn condition(&self, condition: &Condition, own: Option<&Member>, span: Span) -> Flat<Condition> {
        let each = |parts: &[Condition]| {
            parts.iter().map(|part| self.condition(part, own, span)).collect::<Flat<_>>()
        };
        Ok(match condition {
            Condition::Positive { value, strict } => {
                self.spend(span)?;
                Condition::Positive { value: self.expr(value, own, span)?, strict: *strict }
            }
            Condition::Not(inner) => Condition::Not(Box::new(self.condition(inner, own, span)?)),
            Condition::And(parts) => Condition::And(each(parts)?),
            Condition::Or(parts) => Condition::Or(each(parts)?),
            Condition::Count { family, at_least, each } => {
                let counted: Vec<_> =
                    self.members.iter().filter(|member| member.instance.family == *family).collect();
                self.count(*at_least, &counted, each, span)?
            }
        })
    }

    /// The first instance that meets `each`, and enough of the later ones.
    fn count(&self, at_least: u64, members: &[&Member], each: &Condition, span: Span) -> Flat<Condition> {
        if at_least == 0 {
            return Ok(Condition::And(Vec::new()));
        }
        let case = |first: usize| {
            let meets = self.condition(each, Some(members[first]), span)?;
            Ok(Condition::And(vec![meets, self.count(at_least - 1, &members[first + 1..], each, span)?]))
        };
        let firsts = (members.len() as u64 + 1).saturating_sub(at_least) as usize;
        (0..firsts).map(case).collect::<Flat<_>>().map(Condition::Or)
    }
}
