//! Goes along one tube until the requirement is decided for every path in it, and adds up the risk.

use super::certificate::{Piece, Tube};
use super::laws::{Law, Laws, periods, plant_periods};
use super::monitor::Monitor;
use super::obligations::{Checker, Exposure};
use super::section::Section;
use super::spline::Spline;
use crate::exact::{Func, Interval, Rational, int, ratio};
use crate::proof::obligation::Kind;
use crate::proof::rejection::{Cause, Rejection, require};
use crate::tasks::Entry;
use rayon::prelude::*;

const LEAST_EXPONENT: i64 = -710;

struct Walk<'a> {
    checker: &'a Checker<'a>,
    laws: &'a Laws,
    splines: Vec<Spline>,
    /// The time at which each piece first begins, and the last one's end.
    knots: Vec<Rational>,
    periods: Vec<Rational>,
}

/// A piece that a path may be in before the requirement is decided.
struct Visit<'a> {
    /// The times at which it may be, which for a piece that `repeats` are those of all rounds.
    window: Interval,
    repeats: bool,
    /// How often; `None` for ever.
    rounds: Option<Rational>,
    laws: Vec<&'a Law>,
    /// Whether the path may go on to the next piece undecided.
    goes_on: bool,
}

/// A proved bound on the expected final value from one start.
pub fn bound(checker: &Checker, laws: &Laws, entry: &Entry) -> Result<Rational, Rejection> {
    let Checker { problem, tube, .. } = *checker;
    let pieces = || tube.pieces.par_iter().with_min_len(checker.grain());
    let splines: Vec<_> = pieces().map(|piece| checker.spline(&piece.shape, piece.block.as_ref())).collect();
    let splines: Vec<_> = splines.into_iter().collect::<Result<_, _>>()?;
    let mut knots = vec![Rational::ZERO];
    tube.pieces.iter().for_each(|piece| knots.push(&knots[knots.len() - 1] + &piece.duration));
    let mut exposure = checker.start(entry, &splines[0], laws)?;
    let sections: Vec<_> =
        pieces().zip(&splines).map(|(piece, spline)| checker.section(piece, spline)).collect();

    let (walk, mut visits) = (Walk { checker, laws, splines, knots, periods: periods(problem) }, Vec::new());
    let worst = walk.follow(entry, &sections, &mut visits);
    // Each piece's faces are counted last, once the monitor and the obligations have asked for theirs.
    let checks = visits.into_par_iter().zip(sections).with_min_len(checker.grain()).enumerate();
    let each: Vec<_> = checks.map(|(k, (visit, section))| walk.check(k, &visit, &section)).collect();
    for (k, part) in each.into_iter().enumerate() {
        exposure += part.map_err(|fault| fault.within(format!("piece {k}")))?;
    }
    let chance = if checker.is_noisy() { exposure.faces * tail(tube)? } else { Rational::ZERO };
    Ok(worst? + (chance + exposure.failures) * &problem.failure)
}

impl<'a> Walk<'a> {
    /// Lists the pieces that are visited, from the first on, and gives the highest value that a path in them ends on.
    fn follow(
        &self,
        entry: &Entry,
        sections: &[Section],
        visits: &mut Vec<Visit<'a>>,
    ) -> Result<Rational, Rejection> {
        let (Self { checker, knots, .. }, Checker { problem, tube, .. }) = (self, *self.checker);
        let mut monitor = Monitor::new(problem, entry);
        while !monitor.is_decided() {
            let (first, count) = (visits.len(), tube.pieces.len());
            Cause::Unproved(Kind::End).unless(first < count, "it ends before the requirement is decided")?;
            let repeats = Some(first) == tube.repeat;
            let last = if repeats { count } else { first + 1 };
            let (from, length) = (&knots[first], &knots[last] - &knots[first]);
            require(
                !repeats || self.periods.iter().all(|period| (&length / period).is_int()),
                "its cycle is no multiple of the ticks' periods",
            )?;
            let until = (!repeats).then_some(&knots[last]);
            // Under an infinite horizon nothing reads the time.
            let end = until.or(problem.horizon.as_ref()).map(|end| end.max(from));
            let window = Interval::new(from.clone(), end.unwrap_or(from).clone());
            let frame =
                |k: usize| checker.frame(&self.splines[k], &sections[k], checker.time(&window, repeats));
            let updates = plant_periods(problem).any(|period| (&knots[last] / period).is_int());
            let tasks = monitor.advance(&(first..last).map(frame).collect::<Vec<_>>(), until, updates)?;
            let rounds =
                end.map(
                    |end| if repeats { Rational::from(((end - from) / &length).floor() + 1) } else { int(1) },
                );
            visits.extend((first..last).map(|_| Visit {
                window: window.clone(),
                rounds: rounds.clone(),
                laws: self.laws.during(&tasks, from, until),
                goes_on: repeats || !monitor.is_decided(),
                repeats,
            }));
        }
        Ok(monitor.worst)
    }

    /// What piece `k` adds to the risk in all its rounds, if its obligations hold.
    fn check(&self, k: usize, visit: &Visit, section: &Section) -> Result<Exposure, Rejection> {
        let (checker, piece, spline) = (self.checker, &self.checker.tube.pieces[k], &self.splines[k]);
        self.inner_ticks(k, visit, section)?;
        let frame = checker.frame(spline, section, checker.time(&visit.window, visit.repeats));
        let mut round = checker.flow(piece, spline, &frame, &visit.laws)?;
        round.faces += faces_crossed(piece, section);
        let next = Some(k + 1).filter(|&next| next < self.splines.len()).or(checker.tube.repeat);
        if let Some(next) = next.filter(|_| visit.goes_on) {
            round += self.join(k, next, visit)?;
        }
        let Some(rounds) = &visit.rounds else {
            let is_certain = !checker.is_noisy() && round.failures.is_zero();
            Cause::Unsupported
                .unless(is_certain, "under an infinite horizon, a tube holds only without noise")?;
            return Ok(Exposure::default());
        };
        Ok(round.times(rounds))
    }

    /// No tick may fall inside a piece, but those between the periods of a block.
    fn inner_ticks(&self, k: usize, visit: &Visit, section: &Section) -> Result<(), Rejection> {
        let (checker, piece) = (self.checker, &self.checker.tube.pieces[k]);
        let (own, from, until) = (piece.period(), &self.knots[k], &self.knots[k + 1]);
        let is_due = |period: &Rational| piece.block.is_some() && *period == own && (from / period).is_int();
        let falls_inside = |period: &Rational| Rational::from((from / period).floor() + 1) * period < *until;
        require(
            self.periods.iter().all(|period| is_due(period) || !falls_inside(period)),
            "a tick falls inside a piece",
        )?;
        let Some(block) = &piece.block else { return Ok(()) };
        require(self.periods.iter().any(is_due), "a block's periods are not those of a tick")?;
        require(!visit.repeats, "a block cannot repeat")?;
        let [before, after] = self.splines[k].at_inner_ticks(block.periods);
        let frame =
            checker.frame(&before, section, checker.time(&Interval::new(from + &own, until - &own), false));
        let samples = checker.problem.sample.as_ref().is_some_and(is_due);
        checker.tick(&block.tick, [&before, &after], &frame, &visit.laws, samples, &is_due)
    }

    /// Where two pieces meet, either a tick leads from one to the other or the later holds the earlier.
    fn join(&self, k: usize, next: usize, visit: &Visit) -> Result<Exposure, Rejection> {
        let (checker, knot) = (self.checker, &self.knots[k + 1]);
        let (before, after) = (self.splines[k].end(), self.splines[next].beginning());
        let is_due = |period: &Rational| (knot / period).is_int();
        if !self.periods.iter().any(is_due) {
            Cause::Unproved(Kind::Flow)
                .unless(after.holds(&before), "the next piece does not hold its end")?;
            return Ok(Exposure::default());
        }
        let tick = checker.tube.pieces[k].tick.as_ref();
        let tick = tick.ok_or_else(|| Rejection::new("the tick at its end is missing"))?;
        let instant = if visit.repeats { visit.window.clone() } else { Interval::point(knot.clone()) };
        let section = checker.instant(&before);
        let frame = checker.frame(&before, &section, checker.time(&instant, visit.repeats));
        let laws = self.laws.at_tick(checker.problem, knot, visit.repeats);
        let samples = checker.problem.sample.as_ref().is_some_and(is_due);
        checker.tick(tick, [&before, &after], &frame, &laws, samples, &is_due)?;
        Ok(Exposure { faces: section.faces().into(), ..Exposure::default() })
    }
}

/// 1 + h/(eμ) for each pair of faces, since 1/e < 0.368; and 1 more for each inner tick that may move it.
fn faces_crossed(piece: &Piece, section: &Section) -> Rational {
    let moved = piece.block.as_ref().map_or(0, |block| section.faces_moved(&|k| block.tick.keeps(k)));
    (Rational::ONE + &piece.duration / &piece.lag * ratio(368, 1000)).ceil() * Rational::from(section.faces())
        + (piece.periods() - Rational::ONE) * Rational::from(moved)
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
