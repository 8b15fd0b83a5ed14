//! Shows that a tube keeps clear of a cell.

use super::dynamics::Frame;
use super::form::Form;
use super::range::{End, Range};
use crate::exact::Poly;
use crate::sets::Cell;
use std::collections::BTreeMap;

/// A sum of this many squares, or fewer, is bounded as a whole and not square by square.
const MAX_SQUARES: usize = 3;

/// Each term has its powers and its coefficient.
type Terms<E> = Vec<(Vec<u8>, Range<E>)>;

pub struct Zone<E> {
    pub sides: Vec<Range<E>>,
    pub constraints: Vec<Terms<E>>,
}

/// A quantity that is not negative anywhere in a cell.
#[derive(Clone, Copy)]
pub struct Gap<E> {
    pub at_centre: E,
    /// On the whole tube. Below 0, it separates the tube from the cell.
    pub highest: E,
}

impl<E: End> Zone<E> {
    pub fn new(cell: &Cell) -> Self {
        let terms =
            |poly: &Poly| poly.terms().map(|(powers, value)| (powers.clone(), Range::of(value))).collect();
        Self {
            sides: cell.bounds.iter().map(Range::covering).collect(),
            constraints: cell.constraints.iter().map(terms).collect(),
        }
    }

    /// Whether some gap is `enough`. The cheapest come first.
    pub fn has_gap(&self, frame: &Frame<E>, enough: &mut dyn FnMut(Gap<E>) -> bool) -> bool {
        let states = frame.variables.states;
        let coordinate = |k: usize| if k < states { &frame.state[k] } else { &frame.time };
        let steps: Vec<_> = (0..self.sides.len()).map(|k| coordinate(k).boxed_range(frame.spread)).collect();
        let by_side = self.sides.iter().zip(&steps).enumerate().any(|(k, (side, range))| {
            let centre = coordinate(k).centre;
            enough(Gap { at_centre: centre.hi.add_up(-side.lo), highest: range.hi.add_up(-side.lo) })
                || enough(Gap { at_centre: side.hi.add_up(-centre.lo), highest: side.hi.add_up(-range.lo) })
        });
        by_side || self.constraints.iter().any(|terms| has_curved_gap(terms, frame, &coordinate, enough))
    }
}

fn has_curved_gap<'a, E: End + 'a>(
    terms: &Terms<E>,
    frame: &Frame<E>,
    coordinate: &dyn Fn(usize) -> &'a Form<E>,
    enough: &mut dyn FnMut(Gap<E>) -> bool,
) -> bool {
    let step = |k: usize| Form { centre: Range::ZERO, ..coordinate(k).clone() };
    let (mut form, mut squares) = (Form::constant(Range::ZERO), Vec::new());
    for (powers, value) in recentred(terms, &|k| coordinate(k).centre) {
        match powers[..] {
            [] => form.centre = form.centre + value,
            [(k, 1)] => form = form.plus(value, &step(k)),
            [(k, 2)] if value.hi > E::ZERO => squares.push(step(k).scaled(Range::point(value.hi.sqrt_up()))),
            _ => {
                let factors =
                    powers.iter().map(|&(k, power)| step(k).boxed_range(frame.spread).pow(power.into()));
                form = form.plus_rest(factors.fold(value, |product, factor| product * factor));
            }
        }
    }
    let gap =
        |range: Range<E>, squares: Range<E>| Gap { at_centre: form.centre.hi, highest: (range + squares).hi };
    let boxed = squares.iter().map(|root| root.boxed_range(frame.spread).pow(2)).sum();
    if enough(gap(form.boxed_range(frame.spread), boxed)) {
        return true;
    }
    // Each further direction adds to the risk, and none can help if the centre is inside.
    form.centre.hi < E::ZERO && {
        let range = form.range(frame.spread);
        enough(gap(range, boxed))
            || (2..=MAX_SQUARES).contains(&squares.len())
                && enough(gap(range, length(&squares, frame).pow(2)))
    }
}

/// The polynomial in the steps from a centre. Each term lists its variables with their powers.
fn recentred<E: End>(
    terms: &Terms<E>,
    centre: &dyn Fn(usize) -> Range<E>,
) -> BTreeMap<Vec<(usize, u8)>, Range<E>> {
    let mut sums = BTreeMap::new();
    for (powers, value) in terms {
        let mut parts = vec![(Vec::new(), *value)];
        for (k, &power) in powers.iter().enumerate().filter(|(_, power)| **power > 0) {
            let mut binomial = Range::whole(1);
            let earlier = std::mem::take(&mut parts);
            for kept in 0..=power {
                let factor = binomial * centre(k).pow((power - kept).into());
                let own = (kept > 0).then_some((k, kept));
                parts.extend(earlier.iter().map(|(rest, value): &(Vec<_>, _)| {
                    (rest.iter().copied().chain(own).collect(), factor * *value)
                }));
                binomial = (binomial * Range::whole((power - kept).into())).over(i32::from(kept) + 1);
            }
        }
        for (powers, value) in parts {
            sums.entry(powers).and_modify(|sum| *sum = *sum + value).or_insert(value);
        }
    }
    sums
}

/// Bounds the length of a vector by its reach along the whole-number points on the surface of
/// [−2, 2]ᵈ. Every direction is within an angle of sine √(d − 1)/4 of one of those.
fn length<E: End>(vector: &[Form<E>], frame: &Frame<E>) -> Range<E> {
    let size = vector.len() as u32;
    let mut longest = E::ZERO;
    for code in 0..5i32.pow(size) {
        let weights: Vec<i32> = (0..size).map(|k| code / 5i32.pow(k) % 5 - 2).collect();
        if weights.iter().find(|weight| weight.abs() == 2) == Some(&2) {
            let parts = weights.iter().zip(vector);
            let along =
                parts.fold(Form::constant(Range::ZERO), |sum, (&w, part)| sum.plus(Range::whole(w), part));
            let square =
                along.range(frame.spread).pow(2).over(weights.iter().map(|weight| weight * weight).sum());
            longest = longest.larger(square.hi);
        }
    }
    Range::point((Range::point(longest) * Range::whole(16)).over(17 - size as i32).hi.sqrt_up())
}
