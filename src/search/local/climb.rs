//! Decides what to try next: a higher degree, more pieces in time, other frames or other laws.

use super::attempt::{Attempts, Best};
use super::events::{dimension, first_pieces, is_finest};
use super::frames::{self, Frames};
use super::settings::{
    BUDGET, CLEAR_GAIN, DEADLINE_BUDGET, EXPLORING, FADING, FOCUS, FOCUSED_PIECES, GOOD_PROMISE, LEAP_SHARE,
    LEAST_SPLINE_DEGREE, MARGINS, MAX_DECAY_DEGREE, MAX_LEAP, NEAR_TRUTH, ONE_STATE_BUDGET, ROOMY, SMALL,
    STEADY_GAIN, TINY, USEFUL, WEAK, WORTH,
};
use super::shape::{Shape, Space, has_deadline};
use super::{Failure, Found, Goal, decay};
use crate::exact::Poly;
use crate::float::Barriers;
use crate::float::to_f64;
use crate::proof::certificate::Pathwise;
use crate::proof::derive::is_deterministic;
use crate::search::context::{Context, Engine, MAX_DEGREE, Solver};
use crate::search::control::{self, Effort, Reach, Survey, VAST};
use crate::tasks::{Problem, Task};

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Degree,
    Pieces,
    Laws,
}

struct Climb<'a> {
    attempts: Attempts<'a>,
    budget: f64,
    /// Where the next step starts from. It may be ahead of the best proof.
    shape: Shape,
    survey: Survey,
    /// Frames that give up nothing.
    widest: Frames,
    /// Where paths go, if that is a tiny part of the widest frames.
    reach: Option<Reach>,
    /// What the last step in degree gained.
    gain_per_degree: f64,
    /// The last shape that was leapt over. Near the limits of floats it can beat the one after it.
    skipped: Option<Shape>,
}

pub fn run(problem: &Problem, goal: &Goal, context: &Context) -> Result<Found, Failure> {
    let hurried = goal.targets.is_some() || goal.effort < 0.2;
    let survey = look(problem, goal, context, if hurried { Effort::Quick } else { Effort::Thorough });
    let widest = frames::one_sided(problem, &frames::connected(problem));
    let room = if keeps_to_paths(problem, goal) { ROOMY } else { VAST };
    let reach = context.timed("controller", || Reach::under(problem, &survey.candidates[0], room));
    let frames = match &reach {
        // Sample paths leave out the disturbances that supplies pay for.
        Some(reach) if problem.supplies.is_empty() => frames::within(&widest, &reach.padded(MARGINS[0])),
        _ => widest.clone(),
    };
    let shape = Shape {
        laws: survey.candidates[0].clone(),
        space: Space::new(problem, frames),
        degree: context
            .options
            .degree
            .unwrap_or_else(|| problem.supplies.iter().map(Poly::degree).fold(2, usize::max)),
        boxed: problem.plant.states.len() > if first_pieces(problem) > 0 { 1 } else { 2 }
            && !has_deadline(problem),
        pieces: first_pieces(problem).max(if has_deadline(problem) { 2 } else { 0 }),
        focus: None,
        pathwise: is_deterministic(problem).then(Pathwise::default),
        time_change: false,
    };
    let budget = goal.effort
        * match dimension(problem) {
            1 => ONE_STATE_BUDGET,
            _ if has_deadline(problem) => DEADLINE_BUDGET,
            _ => BUDGET,
        };
    let mut climb = Climb {
        attempts: Attempts::new(problem, goal, context),
        budget,
        shape: shape.clone(),
        survey,
        widest,
        reach,
        gain_per_degree: 0.0,
        skipped: None,
    };
    climb.certainty();
    climb.with_decay();
    // A degree that the user asked for is tried whatever it costs.
    climb.explore(if context.options.degree.is_some() { f64::INFINITY } else { 2.0 * budget });
    climb.with_time_change(&shape);
    if hurried && goal.effort >= 0.2 && !climb.attempts.finished() {
        climb.survey = look(problem, goal, context, Effort::Thorough);
    }
    climb.compare();
    climb.refine();
    for _ in 0..2 {
        if climb.has_stalled() {
            climb.refine();
        }
    }
    if let Some(skipped) = climb.skipped.take() {
        climb.try_within(&skipped, budget);
    }
    climb.trade_degree_for_time();
    if climb.attempts.best.is_none() && goal.effort >= 0.2 {
        climb.fall_back(&shape);
    }
    let laws = climb.survey.candidates.into_iter().next();
    climb.attempts.best.map(Best::into_found).ok_or(Failure { laws, ..climb.attempts.failure })
}

/// With the laws given and a target to meet, frames round the sample paths are the likeliest to do.
fn keeps_to_paths(problem: &Problem, goal: &Goal) -> bool {
    goal.laws.is_some() && goal.targets.is_some() && goal.effort >= 1.0 && problem.supplies.is_empty()
}

fn look(problem: &Problem, goal: &Goal, context: &Context, effort: Effort) -> Survey {
    match &goal.laws {
        Some(laws) => Survey { candidates: vec![laws.clone()], ..Survey::default() },
        None => context.timed("controller", || control::survey(problem, effort)),
    }
}

impl Climb<'_> {
    /// The gain of an attempt; `None` if it would take more than `most` work, or there is no need.
    fn try_within(&mut self, shape: &Shape, most: f64) -> Option<f64> {
        if self.attempts.finished() {
            return None;
        }
        let prepared = self.attempts.prepare(shape.clone()).filter(|prepared| prepared.work <= most)?;
        Some(self.attempts.run(&prepared))
    }

    /// The gain of a step and the shape that it leads to, as for [`Self::try_within`]. It leaps over
    /// degrees that would not reach the target even if each gained as much as the last.
    fn take(&mut self, step: Step, most: f64) -> Option<(f64, Shape)> {
        let next = self.after(step)?;
        // In one state every degree is cheap, and rounding soon spoils the higher ones.
        if step != Step::Degree || dimension(self.attempts.problem) == 1 {
            return Some((self.try_within(&next, most)?, next));
        }
        let (stride, had_bound) = (next.degree - self.shape.degree, !self.is_blind());
        let steps = self.steps_to_target().unwrap_or(1);
        let far = Shape { degree: self.shape.degree + steps * stride, ..next.clone() };
        let leap = (steps > 1 && far.degree <= MAX_DEGREE)
            .then(|| self.try_within(&far, most.min(LEAP_SHARE * self.budget)))
            .flatten();
        let (gain, next) = match leap.filter(|gain| *gain > 0.0) {
            Some(gain) => {
                self.skipped = Some(Shape { degree: far.degree - stride, ..next });
                (gain / steps as f64, far)
            }
            None => (self.try_within(&next, most)?, next),
        };
        self.gain_per_degree = if had_bound && leap != Some(0.0) { gain } else { 0.0 };
        Some((gain, next))
    }

    /// The steps in degree that should reach the target, if a few will.
    fn steps_to_target(&self) -> Option<usize> {
        let needed = (FADING * self.attempts.shortfall() / self.gain_per_degree).ceil();
        (self.gain_per_degree >= STEADY_GAIN && needed <= MAX_LEAP).then_some(needed as usize)
    }

    fn left(&self) -> f64 {
        self.budget - self.attempts.spent
    }

    /// The work of an exploring attempt. A first look must afford a few degrees too, or it sees nothing.
    fn cheap(&self) -> f64 {
        EXPLORING * self.budget.max(ONE_STATE_BUDGET)
    }

    /// Looks for a box that no path can leave.
    fn certainty(&mut self) {
        let problem = self.attempts.problem;
        let sealed = frames::sealed(problem, &self.widest);
        let space = if sealed == self.shape.space.frames {
            self.shape.space.clone()
        } else {
            Space::new(problem, sealed)
        };
        if let Some(prepared) =
            self.attempts.prepare(Shape { space, degree: 2, pieces: 0, ..self.shape.clone() })
        {
            self.attempts.run_zero(&prepared);
        }
    }

    /// Looks for an invariant set that attracts its surroundings, which needs no equilibrium.
    fn with_decay(&mut self) {
        if self.shape.pathwise.is_none() || self.attempts.problem.horizon.is_some() {
            return;
        }
        let Some(first) = self.attempts.prepare(self.shape.clone()) else { return };
        let (decays, plain) =
            (decay::candidates(self.attempts.problem, &first.obligations), self.shape.clone());
        'degrees: loop {
            for decay in &decays {
                let shape = Shape { pathwise: Some(decay.clone()), ..self.shape.clone() };
                if self.try_within(&shape, self.left() - 0.5 * self.budget).is_none() {
                    break 'degrees;
                }
            }
            let Some(next) = self.after(Step::Degree).filter(|next| next.degree <= MAX_DECAY_DEGREE) else {
                break;
            };
            self.shape = next;
        }
        self.shape = plain;
    }

    /// Explores again from `first` with a change of time, if a face allows one, and keeps the better way.
    fn with_time_change(&mut self, first: &Shape) {
        let problem = self.attempts.problem;
        if problem.horizon.is_some()
            || problem.has_events()
            || !problem.supplies.is_empty()
            || self.attempts.finished()
        {
            return;
        }
        let changed = Shape { time_change: true, ..first.clone() };
        let mut degrees = |shape: &Shape| {
            let subdomains = self.attempts.prepare(shape.clone())?.obligations.subdomains;
            let actions = subdomains.iter().flat_map(|subdomain| subdomain.operators.iter().flatten());
            Some(actions.map(|action| action.factor.degree()).sum::<usize>())
        };
        if degrees(&changed) != degrees(first) {
            let (plain, before) = (std::mem::replace(&mut self.shape, changed), self.attempts.bounds());
            self.explore(self.left());
            if self.attempts.best.is_some() && self.attempts.bounds() == before {
                self.shape = plain;
            }
        }
    }

    /// Raises the degree while attempts are cheap. The `first` attempt may take more work.
    fn explore(&mut self, first: f64) {
        if self.try_within(&self.shape.clone(), first).is_none() {
            return;
        }
        while self.after(Step::Degree).is_some_and(|next| next.degree <= 12) {
            let Some((gain, next)) = self.take(Step::Degree, self.cheap()) else { break };
            self.shape = next;
            if gain < 0.1 && self.attempts.best.is_some() && self.shape.degree >= 8 {
                break;
            }
        }
    }

    /// Tries the other frames and laws at the present size, and moves to the best.
    fn compare(&mut self) {
        if self.attempts.finished() {
            return;
        }
        let problem = self.attempts.problem;
        let most = 6.0 * self.cheap();
        self.compare_frames(most);
        let is_box = |task: &Task| matches!(&task.stay[..], [cell] if cell.constraints.is_empty());
        if problem.plant.states.len() > 1 && !problem.tasks.iter().all(is_box) {
            // Boxes are so much cheaper that they are kept unless they are clearly worse.
            let (boxed, gain) = (
                self.shape.boxed,
                self.try_within(&Shape { boxed: !self.shape.boxed, ..self.shape.clone() }, most),
            );
            let blind = self.attempts.best.is_none();
            self.shape.boxed =
                gain.map_or(boxed, |gain| if boxed { gain < 0.3 && !blind } else { gain > 0.0 });
        }
        for (rank, laws) in self.survey.candidates.clone().into_iter().enumerate() {
            if laws != self.shape.laws {
                self.adopt(Shape { laws, ..self.shape.clone() }, most, 0.0, rank == 0);
            }
        }
    }

    fn compare_frames(&mut self, most: f64) {
        let problem = self.attempts.problem;
        if keeps_to_paths(problem, self.attempts.goal)
            && self.reach.is_some()
            && self.steps_to_target().is_some()
        {
            return;
        }
        let suggested = self.survey.frames.iter().map(|frames| frames::one_sided(problem, frames));
        let narrow: Vec<_> = suggested.chain(self.sampled_frames()).map(|frames| (frames, 0.0)).collect();
        let jumps = problem.plant.modes.iter().any(|mode| mode.jumps().next().is_some());
        let is_vast = self.reach.is_some();
        let wide =
            is_vast.then(|| self.widest.clone()).into_iter().chain(jumps.then(|| frames::whole(problem)));
        let wide = wide.map(|frames| (frames, if is_vast { CLEAR_GAIN } else { 0.0 }));
        let mut seen = vec![self.shape.space.frames.clone()];
        for (rank, (frames, least)) in narrow.into_iter().chain(wide).enumerate() {
            if !seen.contains(&frames) && !self.attempts.finished() {
                seen.push(frames.clone());
                let laws = self.survey.candidates[0].clone();
                let other = Shape { space: Space::new(problem, frames), laws, ..self.shape.clone() };
                self.adopt(other, most, least, rank == 0 && self.survey.frames.is_some());
                if self.steps_to_target().is_some() {
                    break;
                }
            }
        }
    }

    /// Frames of several sizes around sample paths, where a grid's frames are missing or stand alone.
    fn sampled_frames(&self) -> Vec<Frames> {
        let Attempts { problem, goal, context, .. } = self.attempts;
        let is_needed = self.reach.is_none()
            && self.survey.frames.is_none()
            && goal.effort >= 0.2
            && problem.supplies.is_empty();
        let sample =
            || context.timed("controller", || Reach::under(problem, &self.survey.candidates[0], ROOMY));
        let fresh = is_needed.then(sample).flatten();
        let Some(reach) = self.reach.as_ref().or(fresh.as_ref()) else { return Vec::new() };
        MARGINS.iter().map(|&margin| frames::within(&self.widest, &reach.padded(margin))).collect()
    }

    /// Moves to a shape that gains more than `least`, or to a `favoured` one while nothing tells them apart.
    fn adopt(&mut self, shape: Shape, most: f64, least: f64, favoured: bool) {
        let gain = self.try_within(&shape, most);
        if gain.is_some_and(|gain| gain > least)
            || favoured && (gain.is_none() || self.attempts.best.is_none())
        {
            self.shape = shape;
        }
    }

    /// Repeats the step that gained most last time, until none gains or the budget is spent.
    fn refine(&mut self) {
        let several = dimension(self.attempts.problem) > 1;
        let in_time = match several {
            // The first spline costs as much as three more degrees, so it waits its turn.
            true if self.shape.pieces == 0 && !self.is_blind() => 0.06,
            true => 0.55,
            false => 0.9,
        };
        let mut promises = vec![(Step::Degree, 1.0), (Step::Pieces, in_time), (Step::Laws, 0.1)];
        let mut compared = !self.is_blind();
        while !self.attempts.finished() && !self.is_near_truth() {
            promises.sort_by(|a, b| f64::total_cmp(&b.1, &a.1));
            let Some(&(step, promise)) = promises.first().filter(|(_, promise)| *promise >= USEFUL) else {
                break;
            };
            let allowance = self.left() + if self.attempts.best.is_none() { 0.5 * self.budget } else { 0.0 };
            let Some((gain, next)) = self.take(step, allowance.min(self.worth(promise))) else {
                promises.remove(0);
                continue;
            };
            let blind = self.is_blind();
            // Finer time and finer space help each other, so one poor step does not rule its kind out.
            promises[0].1 = if blind {
                // In several states it is nearly always the degree that a first bound waits for.
                let kept = if several && step == Step::Pieces { 0.35 } else { 0.7 };
                gain.max(kept * promise)
            } else {
                gain.max(if step == Step::Laws { 0.0 } else { promise.min(0.3) / 8.0 })
            };
            if gain > 0.0 || step != Step::Laws {
                self.shape = next;
            }
            if !blind && !std::mem::replace(&mut compared, true) {
                self.compare();
            }
        }
    }

    /// The most work that a step with this promise deserves.
    fn worth(&self, promise: f64) -> f64 {
        let risk =
            self.attempts.counted_bounds().fold(0.0, f64::max) / to_f64(&self.attempts.problem.failure);
        match self.attempts.goal.targets {
            None if risk < SMALL => {
                self.budget * WORTH * (promise / GOOD_PROMISE).min(1.0) / (SMALL / risk).ln()
            }
            _ => f64::INFINITY,
        }
    }

    /// Spends what is left on splines of a lower degree, if the bound is weak and no spline was affordable.
    fn trade_degree_for_time(&mut self) {
        let Attempts { problem, context, .. } = self.attempts;
        let is_weak = self.attempts.bounds().iter().any(|bound| *bound > WEAK * to_f64(&problem.failure));
        if !is_weak || self.shape.pieces > 0 || context.options.degree.is_some() {
            return;
        }
        if self.focus_on_early_failures().is_some() {
            return;
        }
        while self.shape.degree > LEAST_SPLINE_DEGREE && self.shape.pieces == 0 {
            self.shape.degree -= 2;
            while let Some(next) = self.after(Step::Pieces)
                && self.try_within(&next, self.left()).is_some()
            {
                self.shape = next;
            }
        }
    }

    /// A close pass soon after the start needs a barrier that follows the motion up to then, and little after.
    fn focus_on_early_failures(&mut self) -> Option<f64> {
        let problem = self.attempts.problem;
        let horizon = problem.horizon.as_ref()?;
        let is_whole = |task: &Task| task.span.lo.is_zero() && task.span.hi == *horizon;
        (problem.tasks.iter().all(is_whole) && !problem.has_ticks() && !self.attempts.finished())
            .then_some(())?;
        let (horizon, shape) = (to_f64(horizon), self.shape.clone());
        let focused =
            |degree, focus| Shape { degree, pieces: FOCUSED_PIECES, focus: Some(focus), ..shape.clone() };
        let probe = self
            .attempts
            .prepare(focused(2, 0.75 * horizon))
            .filter(|probe| probe.work < 0.1 * self.budget)?;
        let focus = FOCUS * self.attempts.failure_time(&probe)?;
        (0.0 < focus && focus < 0.5 * horizon).then_some(())?;
        self.try_within(&focused(LEAST_SPLINE_DEGREE, focus), self.left().max(0.6 * self.budget))
    }

    /// Whether the bounds so far are too weak to tell one choice from another.
    fn is_blind(&self) -> bool {
        let weak = 0.8 * to_f64(&self.attempts.problem.failure);
        self.attempts.bounds().iter().all(|bound| *bound > weak)
    }

    /// Whether a weak bound is far from the truth with most of the budget left. Two or three attempts in a
    /// row can gain nothing although a later one does.
    fn has_stalled(&self) -> bool {
        let weak = 0.01 * to_f64(&self.attempts.problem.failure);
        let is_far = |truths: &Vec<f64>| {
            self.attempts.bounds().iter().zip(truths).any(|(bound, truth)| *bound > weak.max(4.0 * truth))
        };
        self.left() > 0.6 * self.budget && self.survey.estimates.first().is_some_and(is_far)
    }

    fn is_near_truth(&self) -> bool {
        let near = |truths: &Vec<f64>| {
            self.attempts.bounds().iter().zip(truths).all(|(bound, truth)| *bound <= NEAR_TRUTH * truth)
        };
        // Grids are accurate enough to stop on only in one state.
        let trusted = dimension(self.attempts.problem) == 1 && self.attempts.goal.targets.is_none();
        trusted && self.survey.estimates.first().is_some_and(near) && self.shape.degree >= 12
    }

    fn after(&self, step: Step) -> Option<Shape> {
        let Shape { degree, pieces, .. } = self.shape;
        let problem = self.attempts.problem;
        match step {
            Step::Degree => {
                let stride = if dimension(problem) == 1 && degree >= 4 { 4 * (1 + degree / 24) } else { 2 };
                let free = self.attempts.context.options.degree.is_none();
                (free && degree + stride <= MAX_DEGREE)
                    .then(|| Shape { degree: degree + stride, ..self.shape.clone() })
            }
            Step::Pieces if is_finest(problem, pieces) => None,
            Step::Pieces => {
                let pieces = if pieces < 4 { (2 * pieces).max(2) } else { pieces * 3 / 2 };
                let tiny = if self.attempts.goal.targets.is_some() { TINY.0 } else { TINY.1 };
                let is_tiny = self.attempts.bounds().iter().all(|bound| *bound < tiny);
                (problem.horizon.is_some() && !is_tiny).then(|| Shape { pieces, ..self.shape.clone() })
            }
            Step::Laws => {
                let found = self.attempts.best.as_ref().filter(|_| self.attempts.goal.laws.is_none())?;
                let barriers = Barriers::new(problem, &found.laws, &found.proof)?;
                let gradient = |task: usize, mode: usize, time: f64, state: &[f64]| {
                    barriers.gradient(task, mode, time, state)
                };
                let laws = self
                    .attempts
                    .context
                    .timed("controller", || control::improve(problem, &found.laws, &gradient))?;
                Some(Shape { laws, ..self.shape.clone() })
            }
        }
    }

    /// Gives the other solver and the other engine a short turn each.
    fn fall_back(&mut self, first: &Shape) {
        let options = &self.attempts.context.options;
        if options.solver == Solver::Auto && self.attempts.engine != Engine::Cegis {
            self.attempts.solver = Solver::Clarabel;
            self.shape = first.clone();
            self.explore(0.1 * self.budget);
        }
        if self.attempts.engine == Engine::Auto && self.attempts.best.is_none() {
            self.attempts.engine = Engine::Cegis;
            self.shape = first.clone();
            self.explore(0.1 * self.budget);
        }
    }
}
