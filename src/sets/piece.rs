//! A conjunction of comparisons, kept as one band of values per function.

use super::form::{Function, Level};
use super::set::Set;
use crate::exact::Interval;
use std::cmp::Ordering;
use std::collections::BTreeMap;

/// A piece leaves out any curve past this many, which only enlarges it.
const MAX_CURVES: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct End {
    pub level: Level,
    pub strict: bool,
}

/// The lower and the upper end.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band(pub [Option<End>; 2]);

pub const LOWER: usize = 0;
pub const UPPER: usize = 1;

/// Whether the end `a` is proved to allow no value that `b`, on the same side, forbids.
fn tighter(side: usize, a: Option<&End>, b: Option<&End>) -> bool {
    let (Some(a), Some(b)) = (a, b) else { return b.is_none() };
    match a.level.compare(&b.level) {
        Some(Ordering::Equal) => a.strict || !b.strict,
        Some(order) => order.is_gt() == (side == LOWER),
        None => false,
    }
}

/// Whether no value is proved to lie between a lower and an upper end.
fn crossed(lower: Option<&End>, upper: Option<&End>) -> bool {
    let (Some(lower), Some(upper)) = (lower, upper) else { return false };
    match lower.level.compare(&upper.level) {
        Some(Ordering::Equal) => lower.strict || upper.strict,
        order => order == Some(Ordering::Greater),
    }
}

impl Band {
    pub fn closed(lower: Level, upper: Level) -> Self {
        Self([lower, upper].map(|level| Some(End { level, strict: false })))
    }

    pub fn of(range: &Interval) -> Self {
        Self::closed(Level::number(range.lo.clone()), Level::number(range.hi.clone()))
    }

    pub fn half(side: usize, end: End) -> Self {
        let mut band = Self::default();
        band.0[side] = Some(end);
        band
    }

    fn end(&self, side: usize) -> Option<&End> {
        self.0[side].as_ref()
    }

    pub fn inside(&self, other: &Self) -> bool {
        [LOWER, UPPER].into_iter().all(|side| tighter(side, self.end(side), other.end(side)))
    }

    pub fn misses(&self, other: &Self) -> bool {
        crossed(self.end(LOWER), other.end(UPPER)) || crossed(other.end(LOWER), self.end(UPPER))
    }

    /// The union of two closed bands that may meet, if their ends can be put in order.
    fn joined(&self, other: &Self) -> Option<Self> {
        let looser = |side| {
            let (a, b) = (self.end(side), other.end(side));
            if tighter(side, a, b) { Some(b.cloned()) } else { tighter(side, b, a).then(|| a.cloned()) }
        };
        if self.misses(other) { None } else { Some(Self([looser(LOWER)?, looser(UPPER)?])) }
    }
}

/// Every coordinate has a band with both ends.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Piece(pub BTreeMap<Function, Band>);

impl Piece {
    pub fn boxed(sides: impl IntoIterator<Item = Band>) -> Self {
        Self(sides.into_iter().enumerate().map(|(k, band)| (Function::Coordinate(k), band)).collect())
    }

    /// A box that covers the piece.
    pub fn bounds(&self) -> Vec<Interval> {
        let side = |(function, band): (&Function, &Band)| match (function, &band.0) {
            (Function::Coordinate(_), [Some(lower), Some(upper)]) => {
                Some(Interval::new(lower.level.outer().lo, upper.level.outer().hi))
            }
            _ => None,
        };
        self.0.iter().map_while(side).collect()
    }

    /// The bands of everything but the coordinates.
    pub fn curves(&self) -> Vec<(&Function, &Band)> {
        self.0.iter().filter(|(function, _)| !matches!(function, Function::Coordinate(_))).collect()
    }

    /// Whether a function is proved to lie in `band` throughout the piece, or nowhere in it.
    pub fn judge(&self, function: &Function, band: &Band) -> Option<bool> {
        let by =
            |known: &Band| if known.misses(band) { Some(false) } else { known.inside(band).then_some(true) };
        self.0.get(function).and_then(by).or_else(|| match function {
            Function::Coordinate(_) => None,
            _ => by(&Band::of(&function.range(&self.bounds())?)),
        })
    }

    /// Covers the part where a function lies in `band`. `None` only if that part is proved empty.
    pub fn cut(mut self, function: &Function, band: &Band) -> Option<Self> {
        if let Some(holds) = self.judge(function, band) {
            return holds.then_some(self);
        }
        if !self.0.contains_key(function) && self.curves().len() >= MAX_CURVES {
            return Some(self);
        }
        let known = self.0.entry(function.clone()).or_default();
        for side in [LOWER, UPPER] {
            if tighter(side, band.end(side), known.end(side)) {
                known.0[side].clone_from(&band.0[side]);
            }
        }
        Some(self)
    }

    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let apart =
            |(function, band): (&Function, &Band)| self.0.get(function).is_some_and(|own| own.misses(band));
        if other.0.iter().any(apart) {
            return None;
        }
        other.0.iter().try_fold(self.clone(), |piece, (function, band)| piece.cut(function, band))
    }

    /// Compares band by band, so `false` proves nothing.
    pub fn inside(&self, other: &Self) -> bool {
        other.0.iter().all(|(function, band)| self.0.get(function).is_some_and(|own| own.inside(band)))
    }

    pub fn closed(mut self) -> Self {
        self.0.values_mut().flat_map(|band| &mut band.0).flatten().for_each(|end| end.strict = false);
        self
    }

    /// One piece for two closed ones that differ in a single band.
    pub fn joined(&self, other: &Self) -> Option<Self> {
        if !self.0.keys().eq(other.0.keys()) {
            return None;
        }
        let mut differing = self.0.iter().zip(other.0.values()).filter(|((_, a), b)| a != b);
        let (((function, a), b), None) = (differing.next()?, differing.next()) else { return None };
        let (band, mut piece) = (a.joined(b)?, self.clone());
        piece.0.insert(function.clone(), band);
        piece.0.retain(|_, band| *band != Band::default());
        Some(piece)
    }

    pub fn as_set(&self) -> Set {
        Set::all(self.0.iter().flat_map(|(function, band)| {
            [LOWER, UPPER].into_iter().filter_map(|side| {
                let (End { level, strict }, rising) = (band.end(side)?, side == LOWER);
                Some(Set::above(function.clone(), level.clone(), *strict == rising).signed(rising))
            })
        }))
    }
}
