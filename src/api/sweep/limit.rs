//! Looks for the furthest value of a range at which a proof meets the target.
//!
//! A bound need not fall steadily along the range, so this finds *a* border, and says nothing of the
//! values that it did not try.

use crate::float::numerals::significant;

/// Values per round. It is fixed, so that the result does not depend on the number of threads.
const PROBES: u8 = 4;
/// Each round narrows the gap five times.
const MAX_ROUNDS: usize = 6;
/// Rounds that are spent on a range in which nothing has met the target yet.
const FRUITLESS_ROUNDS: usize = 3;
/// A gap of this share of the range, and of the values beside it, is narrow enough.
const PRECISION: f64 = 0.01;
/// Ends that differ by a larger factor are divided in equal ratios.
const WIDE_RATIO: f64 = 20.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Finding {
    Meets,
    Misses,
    Invalid,
}

/// `try_all` says what it finds at each value, or `None` to end the search. `is_valid` only compiles.
pub fn search(
    (from, to): (f64, f64),
    is_valid: impl Fn(f64) -> bool,
    mut try_all: impl FnMut(&[f64]) -> Option<Vec<Finding>>,
) -> Option<()> {
    let ends = try_all(&[from, to])?;
    if ends[1] == Finding::Meets {
        return Some(());
    }
    // A count of instances, say, compiles at whole numbers only.
    let middle = f64::midpoint(from, to).floor();
    let is_whole = [from, to, middle].into_iter().any(|at| is_valid(at.round())) && {
        let between = [middle, from.min(to).floor(), from.max(to).ceil() - 1.0];
        from.fract() == 0.0 && to.fract() == 0.0 && !between.into_iter().any(|at| is_valid(at + 0.5))
    };
    let (mut near, mut far, mut at_near) = (from, to, ends[0]);
    for round in 0..MAX_ROUNDS {
        let scale = (to - from).abs().min(near.abs().max(far.abs()));
        let values = between(near, far, is_whole);
        let patience = match at_near {
            Finding::Meets => MAX_ROUNDS,
            Finding::Invalid => FRUITLESS_ROUNDS,
            Finding::Misses => 1,
        };
        if values.is_empty() || round >= patience || (far - near).abs() <= PRECISION * scale {
            break;
        }
        let findings = try_all(&values)?;
        let furthest = findings.iter().rposition(|finding| *finding == Finding::Meets);
        // While nothing meets the target, look where the model first becomes valid.
        let invalid = findings.iter().take_while(|finding| **finding == Finding::Invalid).count();
        let passed = furthest.or(invalid.checked_sub(1).filter(|_| at_near == Finding::Invalid));
        if let Some(passed) = passed {
            (near, at_near) = (values[passed], findings[passed]);
        }
        far = values.get(passed.map_or(0, |passed| passed + 1)).copied().unwrap_or(far);
    }
    Some(())
}

/// Short decimals strictly between the ends, in order from `near`.
fn between(near: f64, far: f64, is_whole: bool) -> Vec<f64> {
    let ratio = far / near;
    let is_wide = ratio.is_normal() && ratio > 0.0 && ratio.max(1.0 / ratio) > WIDE_RATIO;
    let at = |step: u8| {
        let share = f64::from(step) / f64::from(PROBES + 1);
        if is_wide { near * ratio.powf(share) } else { near + share * (far - near) }
    };
    let rounded = |step: u8| {
        let slack = (at(step) - at(step - 1)).abs().min((at(step + 1) - at(step)).abs()) / 4.0;
        let mut shortest =
            (1..=f64::DIGITS as usize).filter_map(|digits| significant(at(step), digits).parse().ok());
        let value = shortest.find(|value: &f64| (value - at(step)).abs() <= slack).unwrap_or(at(step));
        if is_whole { value.round() } else { value }
    };
    let mut values: Vec<f64> = (1..=PROBES).map(rounded).collect();
    values.retain(|value| near.min(far) < *value && *value < near.max(far));
    values.dedup();
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values that meet the target, in the order tried.
    fn met(range: (f64, f64), is_valid: fn(f64) -> bool, meets: fn(f64) -> bool) -> Vec<f64> {
        let mut met = Vec::new();
        search(range, is_valid, |values| {
            met.extend(values.iter().filter(|value| is_valid(**value) && meets(**value)));
            let find = |&value: &f64| match (is_valid(value), meets(value)) {
                (false, _) => Finding::Invalid,
                (true, true) => Finding::Meets,
                (true, false) => Finding::Misses,
            };
            Some(values.iter().map(find).collect())
        });
        met
    }

    #[test]
    fn the_border_is_found_within_a_percent_whichever_way_the_range_runs() {
        let close = |found: Vec<f64>, border: f64| (found.last().unwrap() / border - 1.0).abs() < 0.011;
        assert!(close(met((0.0, 1.0), |_| true, |x| x < 0.377), 0.377));
        assert!(close(met((5.0, -5.0), |_| true, |x| x > -1.23), -1.23));
        assert!(close(met((1e-6, 1e3), |_| true, |x| x < 4.2e-4), 4.2e-4));
        assert!(close(met((0.0, 1.0), |x| x > 0.0, |x| x < 0.031), 0.031));
        assert_eq!(met((1.0, 100.0), |x| x.fract() == 0.0, |x| x < 37.5).last(), Some(&37.0));
        assert_eq!(met((0.0, 1.0), |_| true, |_| true), [0.0, 1.0]);
    }
}
