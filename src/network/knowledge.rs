//! What is known about the atoms while certain hazards do not happen.

use super::Network;
use super::atoms::{Atom, Count, combine, not};
use super::instances::{Instances, StateBoxes};
use crate::exact::Rational;
use crate::model::Condition;
use crate::sets::Cover;

/// Per atom, its value where that is certain.
pub type Known = Vec<Option<bool>>;

/// Where the instances may be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Domain,
    /// Also where a jump out of the domain has left them frozen.
    Frozen,
}

struct Facts<'a> {
    network: &'a Network<'a>,
    absent: &'a [Count],
    extent: Extent,
}

impl Network<'_> {
    /// The values that the relevant atoms must have while none of the hazards in `absent` happens.
    pub fn known(&self, absent: &[Count], extent: Extent) -> Known {
        let facts = Facts { network: self, absent, extent };
        let mut boxes = None;
        let mut known = vec![None; self.atoms.list.len()];
        for &atom in &self.relevant {
            known[atom] = match &self.atoms.list[atom] {
                Atom::Count(count) if facts.refutes(count) => Some(false),
                Atom::Count(count) => facts.refutes(&count.negated()).then_some(true),
                Atom::Tie(tie) => self.judge(tie, boxes.get_or_insert_with(|| facts.boxes()), None),
            };
        }
        known
    }

    /// Where the instances can be while none of the hazards in `absent` happens.
    pub(super) fn boxes(&self, absent: &[Count], extent: Extent) -> StateBoxes {
        Facts { network: self, absent, extent }.boxes()
    }

    /// Interval arithmetic on a condition. Inside a count, the value is that of every counted instance.
    fn judge(&self, condition: &Condition, boxes: &StateBoxes, counted: Option<Instances>) -> Option<bool> {
        let all = |neutral, parts: &[Condition]| {
            combine(neutral, parts.iter().map(|part| self.judge(part, boxes, counted)))
        };
        match condition {
            Condition::Positive { value, strict } => {
                let own = counted.unwrap_or_else(|| Instances::whole(self.model, 0));
                let value = counted.map_or_else(|| value.clone(), |own| own.specialise(self.model, value));
                let range = boxes.range(&value, own).ok()?;
                let holds =
                    |end: &Rational| if *strict { *end > Rational::ZERO } else { *end >= Rational::ZERO };
                (holds(&range.lo) == holds(&range.hi)).then(|| holds(&range.lo))
            }
            Condition::Not(inner) => self.judge(inner, boxes, counted).map(|value| !value),
            Condition::And(parts) => all(true, parts),
            Condition::Or(parts) => all(false, parts),
            // An inner count may speak of the outer one's instance.
            Condition::Count { .. } if counted.is_some() => None,
            Condition::Count { family, at_least, each } => {
                let instances = Instances::whole(self.model, *family);
                let holds = self.judge(each, boxes, Some(instances))?;
                Some(*at_least <= if holds { instances.count() } else { 0 })
            }
        }
    }
}

impl Facts<'_> {
    /// Parts of a run, each with a cover of where its instances can be.
    fn places(&self, instances: Instances) -> Vec<(Instances, Cover)> {
        let place = |part: Instances| {
            let sets = self.network.sets(part);
            let jumps = !self.network.ambients[part.family].shifts.is_empty();
            let base = if jumps && self.extent == Extent::Frozen { sets.everywhere() } else { sets.domain() };
            (part, sets.avoiding(&base, self.absent))
        };
        instances
            .cut_by(self.absent.iter().map(|hazard| hazard.instances).chain(self.network.pieces()))
            .into_iter()
            .map(place)
            .collect()
    }

    fn boxes(&self) -> StateBoxes {
        let family = |family: usize| {
            let places = self.places(Instances::whole(self.network.model, family));
            let room = || self.network.ambients[family].sides.clone();
            places.into_iter().map(|(part, cover)| (part, cover.hull().unwrap_or_else(room))).collect()
        };
        StateBoxes((0..self.network.model.families.len()).map(family).collect())
    }

    /// Whether fewer instances than the count asks for can meet its condition.
    fn refutes(&self, count: &Count) -> bool {
        let wider = || {
            let applies = |hazard: &&Count| {
                hazard.instances.covers(count.instances) && hazard.at_least <= count.at_least
            };
            self.absent.iter().filter(applies)
        };
        if wider().any(|hazard| hazard.each == count.each) {
            return true;
        }
        let mut meeting = self.places(count.instances);
        for (part, cover) in &mut meeting {
            *cover = self.network.sets(*part).within(cover, &count.each);
        }
        meeting.retain(|(_, cover)| !cover.is_empty());
        let implies = |hazard: &Count| {
            meeting
                .iter()
                .all(|(part, cover)| self.network.sets(*part).within(cover, &not(&hazard.each)).is_empty())
        };
        meeting.iter().map(|(part, _)| part.count()).sum::<u64>() < count.at_least || wider().any(implies)
    }
}
