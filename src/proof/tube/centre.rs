//! How the centre of one state moves along a piece.

use super::dynamics::Variables;
use super::form::Form;
use super::range::{End, Range};

/// A quadratic, by its Bernstein coefficients.
#[derive(Clone, Copy, PartialEq)]
pub struct Centre<E> {
    pub controls: [Range<E>; 3],
    /// If a block holds the state between ticks, the number N of its periods. In period j, from 0, the
    /// centre then rests at the quadratic's value at j/(N − 1).
    pub steps: Option<i32>,
}

/// For a quantity with one value in each period of a block: the parts of [0, 1] that the periods before
/// an inner tick take up, and those after one.
pub fn round_inner_ticks<E: End>(periods: i32) -> [[Range<E>; 2]; 2] {
    let (one, step) = (Range::whole(1), Range::whole(1).over(periods - 1));
    [[Range::ZERO, one - step], [step, one]]
}

impl<E: End> Centre<E> {
    pub fn at(point: Range<E>) -> Self {
        Self { controls: [point; 3], steps: None }
    }

    /// The same quadratic, with these two places as its ends.
    fn between(self, [from, to]: [Range<E>; 2]) -> Self {
        let [a, b, c] = self.controls;
        let blossom = |s: Range<E>, t: Range<E>| {
            let (early, late) = (a + (b - a) * s, b + (c - b) * s);
            early + (late - early) * t
        };
        Self { controls: [blossom(from, from), blossom(from, to), blossom(to, to)], steps: None }
    }

    /// As the time goes from −1 to 1.
    pub fn position(self, variables: Variables) -> Form<E> {
        if let Some(periods) = self.steps {
            // The steps keep within half a period of the quadratic through their middles.
            let half = Range::whole(1).over(periods - 1).over(2);
            let smooth = self.between([-half, Range::whole(1) + half]);
            let [a, b, c] = smooth.controls;
            let stride = Range::within((b - a).magnitude().larger((c - b).magnitude())).over(periods);
            return smooth.position(variables).plus_rest(stride);
        }
        let [a, b, c] = self.controls;
        let bend = ((a - b) + (c - b)).over(8);
        Form::constant(b + bend * Range::whole(3))
            .plus_variable(variables.time(), (c - a).over(2))
            .plus_variable(variables.bend(), bend)
    }

    /// Between ticks, on a piece whose duration is 1/`pace`.
    pub fn velocity(self, variables: Variables, pace: Range<E>) -> Form<E> {
        let [a, b, c] = if self.steps.is_some() { [Range::ZERO; 3] } else { self.controls };
        Form::constant((c - a) * pace).plus_variable(variables.time(), ((a - b) + (c - b)) * pace)
    }

    /// Just before a block's inner ticks and just after them, from the first of those to the last.
    pub fn at_inner_ticks(self, periods: i32) -> [Self; 2] {
        let period = Range::whole(1).over(periods);
        match self.steps {
            Some(_) => round_inner_ticks(periods).map(|part| self.between(part)),
            None => [self.between([period, Range::whole(1) - period]); 2],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VARIABLES: Variables = Variables { states: 0, errors: 0, disturbances: 0, draws: 0 };
    const CONTROLS: [f64; 3] = [1.0, -3.0, 2.5];

    fn quadratic(s: f64) -> f64 {
        CONTROLS[0] * (1.0 - s).powi(2) + 2.0 * CONTROLS[1] * s * (1.0 - s) + CONTROLS[2] * s * s
    }

    /// How far a value is from the form's polynomial at a share of the piece, beyond its rest.
    fn excess(centre: Centre<f64>, share: f64, value: f64) -> f64 {
        let (form, time) = (centre.position(VARIABLES), 2.0 * share - 1.0);
        let terms = form.slopes.iter().zip([time, 2.0 * time * time - 1.0]).map(|(slope, at)| slope.hi * at);
        (form.centre.hi + terms.sum::<f64>() - value).abs() - form.rest.hi
    }

    #[test]
    fn a_block_has_the_centres_of_the_pieces_that_it_stands_for() {
        for (periods, is_held) in [2, 3, 7, 40].into_iter().flat_map(|n| [(n, false), (n, true)]) {
            let centre = Centre { controls: CONTROLS.map(Range::point), steps: is_held.then_some(periods) };
            let n = f64::from(periods);
            let truth = |j: f64, phase: f64| quadratic(if is_held { j / (n - 1.0) } else { (j + phase) / n });
            let places = (0..periods).flat_map(|j| [0.0, 0.3, 1.0].map(|phase| (f64::from(j), phase)));
            let worst = places.map(|(j, phase)| excess(centre, (j + phase) / n, truth(j, phase)));
            let worst = worst.fold(f64::NEG_INFINITY, f64::max);
            assert!((-8.0 / (n - 1.0).powi(2)..1e-12).contains(&worst), "{periods} {is_held} {worst}");

            let [before, after] = centre.at_inner_ticks(periods);
            for tick in (1..periods).map(f64::from) {
                let share = (tick - 1.0) / (n - 2.0).max(1.0);
                assert!(excess(before, share, truth(tick - 1.0, 1.0)).abs() < 1e-12);
                assert!(excess(after, share, truth(tick, 0.0)).abs() < 1e-12);
            }
        }
    }
}
