//! Regions as Boolean combinations of statements that count instances.

use super::instances::Instances;
use super::wiring::has_members;
use crate::exact::{Expr, Node, Var};
use crate::model::{Condition, Model};
use std::collections::{BTreeMap, BTreeSet};

/// At least `at_least` of the instances meet `each`, which speaks of one instance's states,
/// parameters and index. 1 ≤ `at_least` ≤ the number of instances.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Count {
    pub instances: Instances,
    pub at_least: u64,
    pub each: Condition,
}

impl Count {
    /// The count that holds exactly when this one does not.
    pub fn negated(&self) -> Self {
        let at_least = self.instances.count() - self.at_least + 1;
        Self { instances: self.instances, at_least, each: not(&self.each) }
    }
}

pub fn not(condition: &Condition) -> Condition {
    match condition {
        Condition::Not(inner) => (**inner).clone(),
        _ => Condition::Not(Box::new(condition.clone())),
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Count(Count),
    /// A condition that no instance can judge by itself.
    Tie(Condition),
}

/// A Boolean combination of atoms.
#[derive(Clone, Debug)]
pub enum Test {
    Atom(usize),
    Not(Box<Test>),
    And(Vec<Test>),
    Or(Vec<Test>),
}

/// Three-valued conjunction (`neutral` true) or disjunction (false).
pub fn combine(neutral: bool, values: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(neutral);
    for value in values {
        match value {
            Some(value) if value != neutral => return Some(value),
            None => result = None,
            Some(_) => {}
        }
    }
    result
}

impl Test {
    /// `None` where the known atoms do not settle it.
    pub fn value(&self, known: &[Option<bool>]) -> Option<bool> {
        match self {
            Self::Atom(atom) => known[*atom],
            Self::Not(inner) => inner.value(known).map(|value| !value),
            Self::And(parts) => combine(true, parts.iter().map(|part| part.value(known))),
            Self::Or(parts) => combine(false, parts.iter().map(|part| part.value(known))),
        }
    }

    /// An unknown atom that this still depends on.
    pub fn open_atom(&self, known: &[Option<bool>]) -> Option<usize> {
        match self {
            _ if self.value(known).is_some() => None,
            Self::Atom(atom) => Some(*atom),
            Self::Not(inner) => inner.open_atom(known),
            Self::And(parts) | Self::Or(parts) => parts.iter().find_map(|part| part.open_atom(known)),
        }
    }

    pub fn atoms(&self) -> BTreeSet<usize> {
        match self {
            Self::Atom(atom) => BTreeSet::from([*atom]),
            Self::Not(inner) => inner.atoms(),
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::atoms).collect(),
        }
    }
}

/// The atoms of a model, numbered in the order in which its regions first use them.
#[derive(Clone, Debug, Default)]
pub struct Atoms {
    pub list: Vec<Atom>,
    /// Per region of the model.
    pub regions: Vec<Test>,
}

impl Atoms {
    pub fn of(model: &Model) -> Self {
        let mut atoms = Self::default();
        atoms.regions = model.regions.iter().map(|region| atoms.test(model, &region.condition)).collect();
        atoms
    }

    fn test(&mut self, model: &Model, condition: &Condition) -> Test {
        if let Some(instances) = sole_instance(condition) {
            let each = condition.map(&|value| own_members(value, &|_, _| true));
            return self.atom(Atom::Count(Count { instances, at_least: 1, each }));
        }
        match condition {
            Condition::Not(inner) => Test::Not(Box::new(self.test(model, inner))),
            Condition::And(parts) => Test::And(self.grouped(model, parts, Condition::And)),
            Condition::Or(parts) => Test::Or(self.grouped(model, parts, Condition::Or)),
            Condition::Count { at_least: 0, .. } => Test::And(Vec::new()),
            Condition::Count { family, at_least, .. } if *at_least > model.families[*family].count => {
                Test::Or(Vec::new())
            }
            Condition::Count { family, at_least, each } if values(each).is_some() => {
                let each = as_own(each, *family);
                if values(&each).into_iter().flatten().any(has_members) {
                    return self.atom(Atom::Tie(condition.clone()));
                }
                let instances = Instances::whole(model, *family);
                self.atom(Atom::Count(Count { instances, at_least: *at_least, each }))
            }
            _ => self.atom(Atom::Tie(condition.clone())),
        }
    }

    /// Parts about the same instance become one atom, so that its set is seen whole.
    fn grouped(
        &mut self,
        model: &Model,
        parts: &[Condition],
        join: fn(Vec<Condition>) -> Condition,
    ) -> Vec<Test> {
        let mut groups = BTreeMap::<Instances, Vec<Condition>>::new();
        let mut tests = Vec::new();
        for part in parts {
            match sole_instance(part) {
                Some(instance) => groups.entry(instance).or_default().push(part.clone()),
                None => tests.push(self.test(model, part)),
            }
        }
        for mut group in groups.into_values() {
            let condition = if group.len() == 1 { group.remove(0) } else { join(group) };
            tests.push(self.test(model, &condition));
        }
        tests
    }

    fn atom(&mut self, atom: Atom) -> Test {
        Test::Atom(self.list.iter().position(|known| *known == atom).unwrap_or_else(|| {
            self.list.push(atom);
            self.list.len() - 1
        }))
    }

    /// Counts with `at_least` 1 that are false wherever `test` has this value.
    pub fn excluded_by(&self, test: &Test, value: bool) -> Vec<Count> {
        match (test, value) {
            (Test::Atom(atom), _) => {
                let Atom::Count(count) = &self.list[*atom] else { return Vec::new() };
                let excluded = if value { count.negated() } else { count.clone() };
                if excluded.at_least == 1 { vec![excluded] } else { Vec::new() }
            }
            (Test::Not(inner), _) => self.excluded_by(inner, !value),
            (Test::And(parts), true) | (Test::Or(parts), false) => {
                parts.iter().flat_map(|part| self.excluded_by(part, value)).collect()
            }
            (Test::And(parts), false) | (Test::Or(parts), true) => {
                let cases: Vec<_> = parts.iter().map(|part| self.excluded_by(part, value)).collect();
                let runs: BTreeSet<_> = cases.iter().flatten().map(|count| count.instances).collect();
                let in_every_case = |instances: Instances| {
                    let union = |case: &Vec<Count>| {
                        let applying = case.iter().filter(|count| count.instances.covers(instances));
                        Condition::Or(applying.map(|count| count.each.clone()).collect())
                    };
                    Count { instances, at_least: 1, each: Condition::And(cases.iter().map(union).collect()) }
                };
                runs.into_iter().map(in_every_case).collect()
            }
        }
    }
}

/// The expressions that a condition compares with 0; `None` if it counts instances.
pub(super) fn values(condition: &Condition) -> Option<Vec<&Expr>> {
    match condition {
        Condition::Positive { value, .. } => Some(vec![value]),
        Condition::Not(inner) => values(inner),
        Condition::And(parts) | Condition::Or(parts) => {
            Some(parts.iter().map(values).collect::<Option<Vec<_>>>()?.concat())
        }
        Condition::Count { .. } => None,
    }
}

/// A counted condition, with the counted instance's members as plain states.
pub(super) fn as_own(each: &Condition, family: usize) -> Condition {
    let is_own = |source: usize, index: &Expr| source == family && *index == Expr::var(Var::Index(0));
    each.map(&|value| own_members(value, &is_own))
}

/// Writes the members that pass `is_own` as plain states.
pub(super) fn own_members(value: &Expr, is_own: &dyn Fn(usize, &Expr) -> bool) -> Expr {
    value.rewrite(&mut |part| match part.node() {
        Node::Member { family, index, state } if is_own(*family, index) => {
            Some(Expr::var(Var::State(*state)))
        }
        // A sum over states is left to interval arithmetic.
        Node::Sum { .. } => Some(part.clone()),
        _ => None,
    })
}

/// The instance that a condition speaks of, if there is exactly one.
fn sole_instance(condition: &Condition) -> Option<Instances> {
    sole_member(&Expr::new(Node::Add(values(condition)?.into_iter().cloned().collect())))
}

/// The instance that an expression reads, if there is exactly one.
pub(super) fn sole_member(expr: &Expr) -> Option<Instances> {
    fn gather(expr: &Expr, found: &mut BTreeSet<Instances>) -> Option<()> {
        match expr.node() {
            Node::Member { family, index, .. } => {
                let start = i64::try_from(index.as_number()?.floor()).ok()?;
                found.insert(Instances { family: *family, start, end: start.checked_add(1)? });
                Some(())
            }
            Node::Sum { .. } if has_members(expr) => None,
            _ => expr.children().into_iter().try_for_each(|child| gather(child, found)),
        }
    }
    let mut found = BTreeSet::new();
    gather(expr, &mut found)?;
    found.pop_first().filter(|_| found.is_empty())
}
