//! Checks a proof by tubes: the loop stays near a centre, and so meets the requirement.
//!
//! `docs/tubes.md` states the theorem.

pub mod certificate;
pub mod clearance;
pub(super) mod dyadic;
pub mod dynamics;
pub mod feedback;
pub mod form;
mod laws;
mod matrix;
mod monitor;
mod obligations;
pub mod range;
mod section;
pub mod spline;
pub(super) mod tape;

pub use certificate::TubeProof;
pub use laws::{periods, plant_periods};

use super::obligation::Kind;
use super::rejection::{Cause, Rejection, require};
use crate::controller::Schedule;
use crate::exact::{Func, Interval, Rational, int, ratio};
use crate::tasks::{Entry, Problem};
use certificate::{Piece, Tube};
use dynamics::Dynamics;
use laws::Laws;
use monitor::Monitor;
use obligations::{Checker, Exposure, Observer};
use spline::Spline;

/// The most states of a plant, and of a loop with its held inputs and memory.
pub const MAX_STATES: usize = 64;
pub const MAX_ERRORS: usize = 160;
pub const MAX_PIECES: usize = 4000;
const LEAST_EXPONENT: i64 = -710;

/// Per start, a proved bound on the expected final value under `laws`, one schedule per task.
pub fn check(problem: &Problem, laws: &[Schedule], proof: &TubeProof) -> Result<Vec<Rational>, Rejection> {
    check_observed(problem, laws, proof, &|_, _| {})
}

type LowerTriangle = Vec<Vec<Rational>>;

/// The matrices that the proof needs to be positive definite, each at the lower ends of its intervals.
pub fn inequalities(
    problem: &Problem,
    laws: &[Schedule],
    proof: &TubeProof,
) -> Result<Vec<(Kind, LowerTriangle)>, Rejection> {
    let matrices = std::cell::RefCell::new(Vec::new());
    check_observed(problem, laws, proof, &|kind, matrix| {
        let lower = |row: &Vec<matrix::Entry>| {
            row.iter().map(|entry| -(-entry.lo).rational_up().unwrap_or_default()).collect()
        };
        matrices.borrow_mut().push((kind, matrix.0.iter().map(lower).collect()));
    })?;
    Ok(matrices.into_inner())
}

fn check_observed(
    problem: &Problem,
    laws: &[Schedule],
    proof: &TubeProof,
    observer: Observer,
) -> Result<Vec<Rational>, Rejection> {
    require(proof.tubes.len() == problem.starts.len(), "the proof needs one tube for each start region")?;
    Cause::Limit.unless(problem.plant.states.len() <= MAX_STATES, "a tube has at most 64 states")?;
    Cause::Unsupported.unless(problem.supplies.is_empty(), "a tube has no gains for the small-gain rule")?;
    let dynamics = Dynamics::new(&problem.plant);
    let laws = Laws::new(problem, laws, dynamics.states)?;
    Cause::Limit.unless(laws.errors <= MAX_ERRORS, "a loop has at most 160 states")?;
    let bound = |(entry, tube): (&Entry, &Option<Tube>)| match tube {
        None => Ok(problem.failure.clone()),
        Some(tube) => {
            let checker = Checker::new(problem, &dynamics, tube, laws.errors, observer)?;
            follow(&checker, &laws, entry)
                .map_err(|fault| fault.within(format!("the tube from {}", entry.name)))
        }
    };
    problem.starts.iter().zip(&proof.tubes).map(bound).collect()
}

/// Goes along one tube until the requirement is decided for every path in it.
fn follow(checker: &Checker, laws: &Laws, entry: &Entry) -> Result<Rational, Rejection> {
    let Checker { problem, tube, .. } = *checker;
    let splines: Vec<_> =
        tube.pieces.iter().map(|piece| checker.spline(&piece.shape)).collect::<Result<_, _>>()?;
    let mut knots = vec![Rational::ZERO];
    tube.pieces.iter().for_each(|piece| knots.push(&knots[knots.len() - 1] + &piece.duration));
    let periods = periods(problem);
    let count = tube.pieces.len();
    let repeat = tube.repeat.unwrap_or(count);

    let mut monitor = Monitor::new(problem, entry);
    let mut exposure = checker.start(entry, &splines[0], laws)?;
    let mut first = 0;
    while !monitor.is_decided() {
        Cause::Unproved(Kind::End).unless(first < count, "it ends before the requirement is decided")?;
        let repeats = first == repeat;
        let last = if repeats { count } else { first + 1 };
        let (from, length) = (&knots[first], &knots[last] - &knots[first]);
        let until = if repeats {
            problem.horizon.clone().map(|end| end.max(from.clone()))
        } else {
            Some(knots[last].clone())
        };
        require(
            !repeats || periods.iter().all(|period| (&length / period).is_int()),
            "its cycle is no multiple of the ticks' periods",
        )?;
        // Under an infinite horizon nothing reads the time.
        let window = Interval::new(from.clone(), until.clone().unwrap_or(from.clone()));
        let sections: Vec<_> = (first..last).map(|k| checker.section(&tube.pieces[k], &splines[k])).collect();
        let frames: Vec<_> = (first..last)
            .zip(&sections)
            .map(|(k, section)| checker.frame(&splines[k], section, &window, repeats))
            .collect();
        let updates = plant_periods(problem).any(|period| (&knots[last] / period).is_int());
        let tasks = monitor.advance(&frames, until.as_ref().filter(|_| !repeats), updates)?;
        let in_force = laws.during(&tasks, from, until.as_ref().filter(|_| !repeats));

        let mut round = Exposure::default();
        for (k, frame) in (first..last).zip(&frames) {
            let piece = &tube.pieces[k];
            let at = |fault: Rejection| fault.within(format!("piece {k}"));
            round += checker.flow(piece, &splines[k], frame, &in_force).map_err(at)?;
            round.faces += faces_crossed(piece, sections[k - first].faces());
            let skips_tick =
                |period: &Rational| Rational::from((&knots[k] / period).floor() + 1) * period < knots[k + 1];
            require(!periods.iter().any(skips_tick), "a tick falls inside a piece").map_err(at)?;
            if repeats || !monitor.is_decided() {
                let next = if k + 1 == count { repeat } else { k + 1 };
                let Some(after) = splines.get(next) else { continue };
                let instant = if repeats { window.clone() } else { Interval::point(knots[k + 1].clone()) };
                let tick_laws = laws.at_tick(problem, &knots[k + 1], repeats);
                round +=
                    join(checker, piece, [&splines[k], after], &knots[k + 1], &instant, &tick_laws, &periods)
                        .map_err(at)?;
            }
        }
        match &until {
            _ if !repeats => exposure += round,
            Some(end) => exposure += round.times(&Rational::from(((end - from) / &length).floor() + 1)),
            None => Cause::Unsupported.unless(
                !checker.is_noisy() && round.failures.is_zero(),
                "under an infinite horizon, a tube holds only without noise",
            )?,
        }
        first = last;
    }
    let chance = if checker.is_noisy() { exposure.faces * tail(tube)? } else { Rational::ZERO };
    Ok(monitor.worst + (chance + exposure.failures) * &problem.failure)
}

/// Where two pieces meet, either a tick leads from one to the other or the later holds the earlier.
fn join(
    checker: &Checker,
    piece: &Piece,
    [before, after]: [&Spline; 2],
    knot: &Rational,
    time: &Interval,
    laws: &[&laws::Law],
    periods: &[Rational],
) -> Result<Exposure, Rejection> {
    let is_due = |period: &Rational| (knot / period).is_int();
    if !periods.iter().any(is_due) {
        Cause::Unproved(Kind::Flow)
            .unless(after.beginning().holds(&before.end()), "the next piece does not hold its end")?;
        return Ok(Exposure::default());
    }
    let tick = piece.tick.as_ref().ok_or_else(|| Rejection::new("the tick at its end is missing"))?;
    let samples = checker.problem.sample.as_ref().is_some_and(is_due);
    checker.tick(tick, [&before.end(), &after.beginning()], time, laws, samples, &is_due)
}

/// 1 + h/(eμ) for each pair of faces, since 1/e < 0.368.
fn faces_crossed(piece: &Piece, faces: usize) -> Rational {
    (Rational::ONE + &piece.duration / &piece.lag * ratio(368, 1000)).ceil() * Rational::from(faces)
}

/// 2·exp(g + t²/2 − tk): the chance that the noise is beyond one pair of faces at one instant.
fn tail(tube: &Tube) -> Result<Rational, Rejection> {
    // Each draw counts as a face, so with this floor it also pays for where the landings are cut off.
    const _: () = assert!(crate::tasks::FARTHEST_TAIL as i64 >= -LEAST_EXPONENT);
    let Tube { deviations, tilt, start, .. } = tube;
    let exponent = (&start.energy + tilt * (tilt / int(2) - deviations)).max(int(LEAST_EXPONENT));
    let range = Func::Exp
        .range(&Interval::point(exponent))
        .map_err(|_| Rejection::new("its start is far too wide"))?;
    Ok(range.hi * int(2))
}
