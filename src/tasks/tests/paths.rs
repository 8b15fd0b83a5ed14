//! Runs the monitor along random paths, and follows the derived zones beside it.

use crate::exact::{Rational, ratio};
use crate::logic::tests::{formulas, label, phase_at};
use crate::logic::{Timeline, build};
use crate::model::testing::model;
use crate::model::{OnExit, Requirement};
use crate::sets::tests::{contains, holds};
use crate::tasks::{Problem, System, Task, Value, Zone, derive};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeSet;

/// Positions count halves. Regions end at whole numbers, so a step of one half is continuous motion.
const EDGE: i64 = 6;

#[derive(Clone, Copy, Debug)]
enum Move {
    Step(i64),
    Jump(i64),
}

/// The tasks that the zones allow a path to be in, and whether they have allowed it to fail.
struct Follower<'a> {
    problem: &'a Problem,
    tasks: BTreeSet<usize>,
    failed: bool,
}

impl Follower<'_> {
    fn enter(&mut self, zones: &[Zone], at: i64) {
        for zone in zones.iter().filter(|zone| contains(&zone.cell, &[ratio(at, 2)])) {
            match &zone.value {
                Value::Constant(value) => self.failed |= value.is_one(),
                Value::Task(task) if self.tasks.insert(*task) => {
                    self.enter(&self.problem.tasks[*task].borders, at)
                }
                Value::Task(_) => {}
            }
        }
    }

    fn touch(&mut self, at: i64) {
        self.tasks
            .retain(|&task| self.problem.tasks[task].stay.iter().any(|cell| contains(cell, &[ratio(at, 2)])));
        self.tasks.clone().into_iter().for_each(|task| self.enter(&self.problem.tasks[task].borders, at));
    }

    fn leave(&mut self, zones: fn(&Task) -> &[Zone], at: i64) {
        std::mem::take(&mut self.tasks)
            .into_iter()
            .for_each(|task| self.enter(zones(&self.problem.tasks[task]), at));
    }
}

fn intervals() -> impl Strategy<Value = String> {
    let relation = || prop::sample::select(vec!["<", "<="]);
    (-4..=3i64, 0..=4i64, relation(), relation())
        .prop_map(|(lo, width, below, above)| format!("{lo} {below} x and x {above} {}", lo + width))
}

/// The moves in each of the three units of time.
fn paths() -> impl Strategy<Value = (i64, Vec<Vec<Move>>)> {
    let moves = prop_oneof![6 => (-1..=1i64).prop_map(Move::Step), 1 => prop::sample::select(vec![Move::Jump(3), Move::Jump(-2)])];
    let unit = ((-1..=1i64), prop::collection::vec(moves, 0..5), (-1..=1i64))
        .prop_map(|(first, rest, last)| [vec![Move::Step(first)], rest, vec![Move::Step(last)]].concat());
    (-2..=2i64, prop::collection::vec(unit, 3))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_zones_miss_no_path(
        formula in formulas(),
        [a, b, c] in [intervals(), intervals(), intervals()],
        stop in any::<bool>(),
        paths in prop::collection::vec(paths(), 40),
    ) {
        let mut model = model(&format!(
            "subsystem S {{ state x in [-3, 3]; brownian dW; poisson dP rate 1; poisson dQ rate 1; d(x) = dW + 1.5*dP - dQ; }}
             region a = {a}; region b = {b}; region c = {c}; region start = x in [-1, 1];
             spec {{ from start; require a and b and c; horizon 3; }}"
        ));
        model.spec.requirement = Requirement::Formula(formula);
        model.spec.on_exit = if stop { OnExit::Stop } else { OnExit::Fail };
        let (dfa, system) = (build(&model, &|_| true).unwrap(), System::single(&model).unwrap());
        let problem = derive(&system, &model.spec, &dfa).unwrap();
        let timeline = Timeline::new(&dfa, model.spec.horizon.as_ref());
        let read = |state, half: i64, at: i64| {
            let regions: Vec<_> = system.regions.iter().map(|r| holds(&r.condition, &[ratio(at, 2)]).unwrap()).collect();
            dfa.step(state, &label(&dfa, &model, &ratio(half, 2), &regions))
        };
        let decided = |state, half| timeline.decided(state, phase_at(&timeline, &ratio(half, 2)));
        for (mut at, units) in paths {
            let mut follower = Follower { problem: &problem, tasks: BTreeSet::new(), failed: false };
            follower.enter(&problem.starts[0].zones, at);
            let mut state = read(dfa.initial, 0, at);
            let verdict = 'run: {
                for (moves, half) in units.iter().zip([1, 3, 5]) {
                    for (k, &next) in moves.iter().enumerate() {
                        let (Move::Step(by) | Move::Jump(by)) = next;
                        let to = at + by;
                        if let Move::Jump(_) = next {
                            follower.leave(|task| &task.landings, to);
                        }
                        let stepped_out = matches!(next, Move::Step(_)) && to.abs() > EDGE;
                        at = if stepped_out { at } else { to };
                        if to.abs() > EDGE {
                            let known = decided(state, if k == 0 { half - 1 } else { half });
                            let frozen = (half..=6).fold(state, |state, half| read(state, half, at));
                            break 'run known.unwrap_or(stop && dfa.states[frozen].accepting);
                        }
                        follower.touch(at);
                        // The last step arrives just as the unit of time ends.
                        let now = if k + 1 == moves.len() && at % 2 == 0 { half + 1 } else { half };
                        state = read(state, now, at);
                        if now == half && decided(state, half).is_none() {
                            prop_assert!(follower.failed || follower.tasks.iter().any(|&task| problem.tasks[task].state == state));
                        }
                    }
                    state = read(state, half + 1, at);
                    let time: Rational = ratio(half + 1, 2);
                    if timeline.phases[phase_at(&timeline, &time)].is_point() {
                        follower.leave(|task| &task.endings, at);
                    }
                }
                dfa.states[state].accepting
            };
            prop_assert!(verdict || follower.failed, "{units:?}\n{}", problem.to_text());
        }
    }
}
