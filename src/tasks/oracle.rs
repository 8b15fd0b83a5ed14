//! Which combinations of regions can hold at once, decided without expanding any family.

use super::landing::{indices, landing_range};
use crate::exact::{Expr, Interval, Node, Var, int};
use crate::model::{Condition, Family, Model};
use crate::sets::{Cover, Set};
use std::collections::BTreeSet;

/// Past these many cases, states in one question, or counts to pair up, the answer is "possible".
const MAX_CASES: usize = 64;
const MAX_STATES: usize = 64;
const MAX_PAIRED: usize = 16;

/// A condition and the value that it must have.
type Demand<'a> = (&'a Condition, bool);

/// At least `least` instances of a family meet a demand.
#[derive(Clone, Copy)]
struct Quota<'a> {
    family: usize,
    least: u64,
    each: Demand<'a>,
}

#[derive(Clone, Default)]
struct Case<'a> {
    open: Vec<Demand<'a>>,
    plain: Vec<Demand<'a>>,
    quotas: Vec<Quota<'a>>,
}

/// Whether some state of the domain may give these values to these regions. `false` is a proof.
pub fn possible(model: &Model, label: &[(usize, bool)]) -> bool {
    possible_in(model, Extent::Domain, label)
}

/// The states that a question is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Domain,
    /// The domain, and wherever a transition can land.
    Landings,
}

pub fn possible_in(model: &Model, extent: Extent, label: &[(usize, bool)]) -> bool {
    let open = label.iter().map(|&(region, value)| (&model.regions[region].condition, value)).collect();
    let mut cases = vec![Case { open, ..Case::default() }];
    for _ in 0..MAX_CASES {
        let Some(case) = cases.pop() else { break };
        if unfold(model, case, &mut cases).is_some_and(|case| may_hold(model, extent, &case)) {
            return true;
        }
    }
    !cases.is_empty()
}

pub fn any_part(condition: &Condition, test: &dyn Fn(&Condition) -> bool) -> bool {
    test(condition)
        || match condition {
            Condition::Positive { .. } => false,
            Condition::Not(inner) | Condition::Count { each: inner, .. } => any_part(inner, test),
            Condition::And(parts) | Condition::Or(parts) => parts.iter().any(|part| any_part(part, test)),
        }
}

/// Takes a case apart down to its counts. At a choice it adds one case per branch and gives `None`.
fn unfold<'a>(model: &Model, mut case: Case<'a>, cases: &mut Vec<Case<'a>>) -> Option<Case<'a>> {
    let mut choices = Vec::new();
    while let Some(demand @ (condition, value)) = case.open.pop() {
        let counts = any_part(condition, &|part| matches!(part, Condition::Count { .. }));
        match (condition, value) {
            (Condition::Count { family, at_least, each }, _) => {
                let size = model.families[*family].count;
                let least = if value { *at_least } else { (size + 1).saturating_sub(*at_least) };
                if least > size {
                    return None;
                }
                case.quotas.extend((least > 0).then_some(Quota {
                    family: *family,
                    least,
                    each: (each, value),
                }));
            }
            (Condition::Not(inner), _) if counts => case.open.push((inner, !value)),
            (Condition::And(parts), true) | (Condition::Or(parts), false) if counts => {
                case.open.extend(parts.iter().map(|part| (part, value)));
            }
            (Condition::And(parts) | Condition::Or(parts), _) if counts => choices.push((demand, parts)),
            _ => case.plain.push(demand),
        }
    }
    let Some(((_, value), parts)) = choices.pop().filter(|(_, parts)| parts.len() <= MAX_CASES) else {
        return Some(case);
    };
    for part in parts {
        let open = choices.iter().map(|(demand, _)| *demand).chain([(part, value)]).collect();
        cases.push(Case { open, ..case.clone() });
    }
    None
}

fn may_hold<'a>(model: &Model, extent: Extent, case: &Case<'a>) -> bool {
    let (universal, partial): (Vec<Quota>, Vec<Quota>) =
        case.quotas.iter().partition(|quota| quota.least == model.families[quota.family].count);
    let universal_in = |family: usize| universal.iter().filter(move |quota| quota.family == family);
    // Some one instance meets these quotas' demands, and those that every instance meets.
    let one_instance = |family: usize, quotas: &[&Quota<'a>]| {
        let mut space = Space::new(model, extent);
        let instance = Some((family, any_index(&model.families[family])));
        let demands =
            quotas.iter().map(|quota| quota.each).chain(universal_in(family).map(|quota| quota.each));
        let sets = demands.map(|demand| space.set(demand, instance.as_ref())).collect();
        space.may_meet(sets)
    };
    let families: BTreeSet<usize> = universal.iter().map(|quota| quota.family).collect();
    let overlap =
        |a: &Quota, b: &Quota| a.family == b.family && a.least + b.least > model.families[a.family].count;
    let counts_hold = families.into_iter().all(|family| one_instance(family, &[]))
        && partial.iter().enumerate().all(|(k, a)| {
            let mut others = partial[..k].iter().take(MAX_PAIRED).filter(|b| overlap(a, b));
            one_instance(a.family, &[a]) && others.all(|b| one_instance(a.family, &[a, b]))
        });
    let mut space = Space::new(model, extent);
    let mut sets: Vec<_> = case.plain.iter().map(|&demand| space.set(demand, None)).collect();
    for instance in space.instances() {
        sets.extend(universal_in(instance.0).map(|quota| space.set(quota.each, Some(&instance))));
    }
    counts_hold && space.may_meet(sets)
}

/// The name of a state whose domain the region seems to reach out of. For warnings only.
pub fn overhang(model: &Model, condition: &Condition) -> Option<String> {
    let mut case = Case { open: vec![(condition, true)], ..Case::default() };
    case = unfold(model, case, &mut Vec::new())?;
    let instance = |quota: &Quota| Some((quota.family, any_index(&model.families[quota.family])));
    let groups = case.quotas.iter().map(|quota| (vec![quota.each], instance(quota)));
    groups.chain([(case.plain.clone(), None)]).find_map(|(demands, instance)| {
        let mut space = Space::new(model, Extent::Domain);
        let set = Set::all(demands.into_iter().map(|demand| space.set(demand, instance.as_ref())));
        let ends = space.ends()?;
        space.variables.iter().enumerate().find_map(|(k, variable)| {
            let Node::Member { family, state, .. } = variable.node() else { return None };
            let ((lo, hi), mut wide) = (&ends[k], ends.clone());
            wide[k] = (&(lo + lo) - hi, &(hi + hi) - lo);
            let beyond = Cover::between(&wide)?.outside(&Set::between(&ends)).within(&set);
            let subsystem = &model.subsystems[model.families[*family].subsystem];
            (!beyond.is_empty()).then(|| subsystem.states[*state].name.clone())
        })
    })
}

fn any_index(family: &Family) -> Expr {
    if family.count == 1 { Expr::number(int(family.first)) } else { Expr::var(Var::Index(0)) }
}

/// A family and an index in it, which is a number or `Var::Index(0)`.
type Instance = (usize, Expr);

/// Numbers the few states that a question mentions. Different spellings of one state get different
/// numbers, which can only make more seem possible.
struct Space<'a> {
    model: &'a Model,
    extent: Extent,
    /// `Member`s, and perhaps the time and the index of the instance in question.
    variables: Vec<Expr>,
    /// That instance's family.
    family: usize,
}

impl<'a> Space<'a> {
    fn new(model: &'a Model, extent: Extent) -> Self {
        Self { model, extent, variables: Vec::new(), family: 0 }
    }

    fn bind(&self, expr: &Expr, instance @ (family, index): &Instance) -> Expr {
        expr.substitute(&|var| match var {
            Var::State(state) => {
                Some(Expr::new(Node::Member { family: *family, index: index.clone(), state }))
            }
            Var::Parameter(k) => Some(self.bind(&self.model.families[*family].arguments[k], instance)),
            Var::Index(0) => Some(index.clone()),
            _ => None,
        })
    }

    fn set(&mut self, (condition, value): Demand, instance: Option<&Instance>) -> Set {
        let set = match condition {
            Condition::Positive { value, strict } => {
                self.family = instance.map_or(self.family, |(family, _)| *family);
                let value = instance.map_or_else(|| value.clone(), |instance| self.bind(value, instance));
                Set::positive(&value.rewrite(&mut |part| self.number(part)), *strict)
            }
            Condition::Not(inner) => self.set((inner, false), instance),
            Condition::And(parts) => Set::all(parts.iter().map(|part| self.set((part, true), instance))),
            Condition::Or(parts) => Set::any(parts.iter().map(|part| self.set((part, true), instance))),
            Condition::Count { .. } => Set::new(condition),
        };
        set.signed(value)
    }

    /// A `Sum`, and whatever finds no room, stay as they are: a `Set` assumes nothing about them.
    fn number(&mut self, part: &Expr) -> Option<Expr> {
        match part.node() {
            Node::Member { .. } | Node::Var(Var::Index(0) | Var::Time) => {
                if !self.variables.contains(part) && self.variables.len() < MAX_STATES {
                    self.variables.push(part.clone());
                }
                let position = self.variables.iter().position(|variable| variable == part);
                Some(position.map_or_else(|| part.clone(), |k| Expr::var(Var::State(k))))
            }
            Node::Sum { .. } => Some(part.clone()),
            _ => None,
        }
    }

    /// The instances mentioned by number.
    fn instances(&self) -> BTreeSet<Instance> {
        let instance = |variable: &Expr| match variable.node() {
            Node::Member { family, index, .. } if index.as_number().is_some() => {
                Some((*family, index.clone()))
            }
            _ => None,
        };
        self.variables.iter().filter_map(instance).collect()
    }

    /// Per variable, constants that it lies between.
    fn ends(&self) -> Option<Vec<(Expr, Expr)>> {
        let numbers = |range: Interval| (Expr::number(range.lo), Expr::number(range.hi));
        let ends = |variable: &Expr| {
            if variable.node() == &Node::Var(Var::Time) {
                return Some((Expr::zero(), Expr::number(self.model.spec.horizon.clone()?)));
            }
            let Node::Member { family: number, index, state } = variable.node() else {
                return Some(numbers(indices(&self.model.families[self.family])));
            };
            let family = &self.model.families[*number];
            let subsystem = &self.model.subsystems[family.subsystem];
            let mut transitions = subsystem.modes.iter().flat_map(|mode| &mode.transitions);
            if self.extent == Extent::Landings && transitions.any(|each| each.next[*state].is_some()) {
                return landing_range(self.model, *number, *state).map(numbers);
            }
            let state = &subsystem.states[*state];
            let instance =
                (*number, if index.as_number().is_some() { index.clone() } else { any_index(family) });
            let (lo, hi) = (self.bind(&state.lo, &instance), self.bind(&state.hi, &instance));
            if !lo.uses(Var::Index(0)) && !hi.uses(Var::Index(0)) {
                return Some((lo, hi));
            }
            let range = |end: &Expr| end.range(&|_| indices(family)).ok();
            Some(numbers(range(&lo)?.hull(&range(&hi)?)))
        };
        self.variables.iter().map(ends).collect()
    }

    fn may_meet(&self, sets: Vec<Set>) -> bool {
        let domain = self.ends().and_then(|ends| Cover::between(&ends));
        domain.is_none_or(|domain| !domain.within(&Set::all(sets)).is_empty())
    }
}
