//! Bounded sets as unions of pieces. Every operation gives the exact result or a superset of it.

use super::cell::Cell;
use super::form::Level;
use super::piece::{Band, End, LOWER, Piece, UPPER};
use super::set::{Set, Shape};
use crate::exact::{Expr, Interval};

/// A condition that would make more pieces than this is left out, which only enlarges the cover.
const MAX_PIECES: usize = 256;
/// Up to this many pieces, each is tested against the union of the others, if they have few curves.
const MAX_COMPARED: usize = 48;
const MAX_COMPARED_CURVES: usize = 2;

/// Holds every point of some set, and keeps the strictness of its comparisons until it is closed.
///
/// `domain.within(&set).cells()` covers a set, `domain.outside(&set)` its complement, and
/// `a.border(&b)` the points that a continuous path can cross between two.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cover(Vec<Piece>);

impl Cover {
    pub fn boxed(bounds: &[Interval]) -> Self {
        Self(vec![Piece::boxed(bounds.iter().map(Band::of))])
    }

    /// The closed box with these ends, which may be irrational. `None` unless all are constants.
    pub fn between(ends: &[(Expr, Expr)]) -> Option<Self> {
        let side = |(lo, hi): &(Expr, Expr)| Some(Band::closed(Level::new(lo)?, Level::new(hi)?));
        Some(Self(vec![Piece::boxed(ends.iter().map(side).collect::<Option<Vec<_>>>()?)]))
    }

    pub fn union<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut pieces = Vec::new();
        parts.into_iter().flat_map(|part| &part.0).for_each(|piece| absorb(&mut pieces, piece.clone()));
        Self(pieces)
    }

    /// `true` is a proof; `false` is not.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn sifted(mut pieces: Vec<Piece>) -> Self {
        pieces.retain(|piece| !piece.is_proved_empty());
        Self(pieces)
    }

    pub fn within(&self, set: &Set) -> Self {
        Self::sifted(restrict(self.0.clone(), set, true))
    }

    pub fn outside(&self, set: &Set) -> Self {
        Self::sifted(restrict(self.0.clone(), set, false))
    }

    pub fn intersect(&self, other: &Self) -> Self {
        let mut pieces = Vec::new();
        for piece in self.0.iter().flat_map(|a| other.0.iter().filter_map(|b| a.intersect(b))) {
            absorb(&mut pieces, piece);
            if pieces.len() > MAX_PIECES {
                return if self.0.len() <= other.0.len() { self.clone() } else { other.clone() };
            }
        }
        Self::sifted(pieces)
    }

    /// `false` is a proof that the two have no common point.
    pub fn meets(&self, other: &Self) -> bool {
        let mut common = self.0.iter().flat_map(|a| other.0.iter().filter_map(|b| a.intersect(b)));
        common.any(|piece| !piece.is_proved_empty())
    }

    /// `true` is a proof that `other` holds all that this cover holds.
    pub fn inside(&self, other: &Self) -> bool {
        self.0.iter().all(|piece| is_covered(piece, &other.0))
    }

    /// Covers the closure, with few pieces.
    pub fn closure(&self) -> Self {
        let mut pieces = Vec::<Piece>::new();
        for piece in &self.0 {
            let mut piece = piece.clone().closed();
            while let Some((k, joined)) =
                pieces.iter().enumerate().find_map(|(k, other)| Some((k, piece.joined(other)?)))
            {
                pieces.remove(k);
                piece = joined;
            }
            absorb(&mut pieces, piece);
        }
        pieces.sort();
        if pieces.len() <= MAX_COMPARED {
            for k in (0..pieces.len()).rev() {
                let piece = pieces.remove(k);
                if !is_covered(&piece, &pieces) {
                    pieces.insert(k, piece);
                }
            }
        }
        Self(pieces)
    }

    /// Covers the points that the two closures share.
    pub fn border(&self, other: &Self) -> Self {
        self.closure().intersect(&other.closure()).closure()
    }

    /// The pieces, each on its own.
    pub fn parts(&self) -> impl Iterator<Item = Self> {
        self.0.iter().map(|piece| Self(vec![piece.clone()]))
    }

    /// A box around everything; `None` if there is nothing.
    pub fn hull(&self) -> Option<Vec<Interval>> {
        self.0.iter().map(Piece::bounds).reduce(|a, b| a.iter().zip(&b).map(|(a, b)| a.hull(b)).collect())
    }

    /// Few cells that cover the closure. Irrational ends round outward.
    pub fn cells(&self) -> Vec<Cell> {
        self.cells_in_time(None)
    }

    /// The same, but finely cut wherever a function bends along the `clock`.
    pub fn cells_in_time(&self, clock: Option<usize>) -> Vec<Cell> {
        self.closure().0.iter().flat_map(|piece| piece.cells(clock)).collect()
    }
}

/// Adds a piece to a union, in which no piece lies inside another.
fn absorb(pieces: &mut Vec<Piece>, piece: Piece) {
    if !pieces.iter().any(|other| piece.inside(other)) {
        pieces.retain(|other| !other.inside(&piece));
        pieces.push(piece);
    }
}

fn is_covered(piece: &Piece, others: &[Piece]) -> bool {
    if others.iter().any(|other| piece.inside(other)) {
        return true;
    }
    let simple = |piece: &Piece| piece.curves().len() <= MAX_COMPARED_CURVES;
    let near =
        others.iter().filter(|other| simple(piece) && simple(other) && piece.intersect(other).is_some());
    let near: Vec<_> = near.map(Piece::as_set).collect();
    !near.is_empty()
        && restrict(vec![piece.clone()], &Set::any(near), false).iter().all(Piece::is_proved_empty)
}

fn half_line(level: &Level, strict: bool, above: bool) -> Band {
    Band::half(if above { LOWER } else { UPPER }, End { level: level.clone(), strict: strict == above })
}

/// Whether `set` is proved to have the value `wanted` throughout the piece.
fn settled(piece: &Piece, set: &Set, wanted: bool) -> bool {
    match (&*set.0, wanted) {
        (Shape::Unknown, _) => false,
        (Shape::Not(inner), _) => settled(piece, inner, !wanted),
        (Shape::Above { function, level, strict }, _) => {
            piece.judge(function, &half_line(level, *strict, wanted)) == Some(true)
        }
        (Shape::All(parts), true) | (Shape::Any(parts), false) => {
            parts.iter().all(|part| settled(piece, part, wanted))
        }
        (Shape::All(parts), false) | (Shape::Any(parts), true) => {
            parts.iter().any(|part| settled(piece, part, wanted))
        }
    }
}

/// Covers the part of the pieces on which `set` has the value `wanted`.
fn restrict(pieces: Vec<Piece>, set: &Set, wanted: bool) -> Vec<Piece> {
    match (&*set.0, wanted) {
        _ if pieces.is_empty() => pieces,
        (Shape::Unknown, _) => pieces,
        (Shape::Not(inner), _) => restrict(pieces, inner, !wanted),
        (Shape::Above { function, level, strict }, _) => {
            let band = half_line(level, *strict, wanted);
            pieces.into_iter().filter_map(|piece| piece.cut(function, &band)).collect()
        }
        (Shape::All(parts), true) | (Shape::Any(parts), false) => {
            parts.iter().fold(pieces, |pieces, part| restrict(pieces, part, wanted))
        }
        (Shape::All(parts), false) | (Shape::Any(parts), true) => {
            let (mut kept, open): (Vec<_>, Vec<_>) =
                pieces.into_iter().partition(|piece| settled(piece, set, wanted));
            let mut fresh = Vec::new();
            for piece in parts.iter().flat_map(|part| restrict(open.clone(), part, wanted)) {
                if !kept.iter().any(|other| piece.inside(other)) {
                    absorb(&mut fresh, piece);
                }
                if kept.len() + fresh.len() > MAX_PIECES {
                    fresh = open.clone();
                    break;
                }
            }
            kept.extend(fresh);
            kept
        }
    }
}
