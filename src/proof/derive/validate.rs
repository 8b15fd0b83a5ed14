//! Checks that a layout and the laws have the shape that the problem needs.

use crate::controller::{Law, Schedule};
use crate::exact::packed::common_bits;
use crate::exact::{Expr, Graded, Rational};
use crate::model::{Draw, Mode, Transition};
use crate::proof::certificate::{Events, Layout};
use crate::proof::expand::MAX_DEGREE;
use crate::proof::rejection::{Cause, Rejection, require};
use crate::tasks::{Limits, Plant, Problem};

const MAX_TIME_DEGREE: usize = 8;
const MAX_ENCLOSURE_DEGREE: usize = 16;
const MAX_TAIL: u32 = 64;
const MAX_MULTIPLIER_DEGREE: usize = 4;
const MAX_CUTS: usize = 1000;
/// For a number that places a frame, a knot, a cut or a split; and for the coefficients of a law.
const MAX_PLACE_BITS: usize = 1024;
const MAX_LAW_BITS: usize = 4096;
/// How many terms a law may have once it is mapped onto a box.
const MAX_LAW_TERMS: usize = 5000;

pub fn validate(problem: &Problem, laws: &[Schedule], layout: &Layout) -> Result<(), Rejection> {
    let plant = &problem.plant;
    let states = plant.states.len();
    validate_events(problem, layout)?;
    Cause::Limit.unless(layout.time_degree <= MAX_TIME_DEGREE, "the degree in time is above 8")?;
    Cause::Limit
        .unless(layout.enclosure_degree <= MAX_ENCLOSURE_DEGREE, "the degree of enclosures is above 16")?;
    require(
        problem.horizon.is_some() || layout.time_degree == 0,
        "under an infinite horizon, barriers cannot depend on time",
    )?;
    require(
        layout.pathwise.is_none() || is_deterministic(problem),
        "a pathwise proof allows no noise, rate, draw or supply",
    )?;
    require(layout.decay() >= Rational::ZERO, "the decay is negative")?;
    require_short(&layout.decay())?;
    if let Some(multiplier) = layout.multiplier() {
        let decays = problem.horizon.is_none() && !layout.decay().is_zero() && !problem.has_events();
        require(decays, "a multiplier needs an infinite horizon and a decay, and allows no event")?;
        let fits = multiplier.arity() <= states && multiplier.degree() <= MAX_MULTIPLIER_DEGREE;
        require(fits, "a multiplier reads a state that does not exist, or has a degree above 4")?;
        multiplier.terms().try_for_each(|(_, value)| require_short(value))?;
    }
    require(
        !layout.time_change || layout.duration(problem).is_none() && problem.supplies.is_empty(),
        "a change of time needs an infinite horizon, and allows no decay or supply",
    )?;
    require(layout.frames.len() == problem.barriers(), "the proof needs one frame for each barrier")?;
    require(
        layout.frames.iter().all(|frame| frame.len() == states && frame.iter().all(|side| side.lo < side.hi)),
        "a frame needs one side of positive length for each state",
    )?;
    Cause::Limit.unless(layout.cuts.len() <= MAX_CUTS, "the proof has more than 1,000 cuts")?;
    require(layout.cuts.iter().all(|cut| cut.state < states), "a cut names a state that does not exist")?;
    let ends = layout.frames.iter().flatten().flat_map(|side| [&side.lo, &side.hi]);
    ends.chain(&layout.knots).chain(layout.cuts.iter().map(|cut| &cut.at)).try_for_each(require_short)?;
    require(laws.len() == problem.tasks.len(), "the controller needs laws for each task")?;
    for (task, schedule) in problem.tasks.iter().zip(laws) {
        validate_schedule(problem, schedule)
            .map_err(|fault| fault.within(format!("the laws of task {}", task.name)))?;
    }
    Ok(())
}

fn validate_events(problem: &Problem, layout: &Layout) -> Result<(), Rejection> {
    let plant = &problem.plant;
    Cause::Unsupported.unless(plant.sensors.is_empty(), "polynomial barriers do not cover sensors")?;
    require(
        layout.events.is_some() == problem.has_events(),
        "the proof needs a layout for events exactly if there are some",
    )?;
    let Some(Events { degree, phase_degree, tail }) = layout.events else { return Ok(()) };
    Cause::Limit
        .unless(degree <= MAX_DEGREE && phase_degree <= MAX_TIME_DEGREE, "a degree for events is too high")?;
    require((1..=MAX_TAIL).contains(&tail), "draws must be cut at a probability between e^-1 and e^-64")?;
    require(!layout.time_change, "a change of time allows no events")?;
    require(layout.decay().is_zero() || !problem.has_ticks(), "a decay allows no ticks")?;
    let is_bounded = |draw: &Draw| draw.standardised().standard.is_bounded();
    Cause::Unsupported.unless(
        problem.horizon.is_some() || plant.draws.iter().all(is_bounded),
        "under `horizon inf`, polynomial barriers cover only `uniform` and `bernoulli` draws",
    )?;
    let moves = plant
        .modes
        .iter()
        .flat_map(|mode| &mode.transitions)
        .flat_map(|each| &each.next)
        .any(Option::is_some);
    require(
        !moves || problem.tasks.iter().all(|task| !task.landings.is_empty()),
        "a task with events has no landing zone",
    )
}

/// Whether the start and the adversary settle the path, and only the barriers account for it.
pub fn is_deterministic(problem: &Problem) -> bool {
    let is_quiet = |mode: &Mode| {
        let rates = mode.transitions.iter().filter_map(Transition::rate);
        mode.diffusion.iter().flatten().chain(rates).all(Expr::is_zero)
    };
    problem.plant.modes.iter().all(is_quiet) && problem.plant.draws.is_empty() && problem.supplies.is_empty()
}

fn require_short(place: &Rational) -> Result<(), Rejection> {
    let short = common_bits([place].into_iter()).is_ok_and(|bits| bits <= MAX_PLACE_BITS);
    Cause::Limit.unless(short, "a frame, knot, cut, stage or table has a number of more than 1,024 bits")
}

pub fn validate_schedule(problem: &Problem, schedule: &Schedule) -> Result<(), Rejection> {
    Cause::Controller.unless(!schedule.is_empty(), "there is no stage")?;
    Cause::Controller.unless(
        schedule.windows(2).all(|pair| pair[0].until < pair[1].until),
        "the stages are out of order",
    )?;
    Cause::Controller.unless(
        problem.horizon.is_some() || schedule.len() == 1,
        "an infinite horizon allows one stage only",
    )?;
    for stage in schedule {
        require_short(&stage.until)?;
        Cause::Unsupported
            .unless(stage.memory.is_empty() && stage.estimate.is_empty(), "only tubes cover memory")?;
        Cause::Controller
            .unless(stage.modes.len() == problem.plant.modes.len(), "a stage needs one law for each mode")?;
        stage.modes.iter().try_for_each(|law| validate_law(&problem.plant, law))?;
    }
    Ok(())
}

fn validate_law(plant: &Plant, law: &Law) -> Result<(), Rejection> {
    match law {
        Law::Split { state, at, below, above } => {
            require_short(at)?;
            Cause::Controller
                .unless(*state < plant.states.len(), "a table splits on a state that does not exist")?;
            validate_law(plant, below)?;
            validate_law(plant, above)
        }
        Law::Inputs(inputs) => {
            Cause::Controller
                .unless(inputs.len() == plant.inputs.len(), "a law needs one polynomial for each input")?;
            for (input, (name, limits)) in inputs.iter().zip(&plant.inputs) {
                Cause::Controller
                    .unless(input.arity() <= plant.states.len(), "a law reads a state that does not exist")?;
                Cause::Limit.unless(
                    Graded::count(input.arity(), input.degree()) <= MAX_LAW_TERMS,
                    "a law's degree allows more than 5,000 terms",
                )?;
                let bits = common_bits(input.terms().map(|(_, value)| value));
                Cause::Limit.unless(
                    bits.is_ok_and(|bits| bits <= MAX_LAW_BITS),
                    "a law's coefficients have more than 4,096 bits over their common denominator",
                )?;
                if let Limits::Finite(values) = limits {
                    let allowed = input.as_constant().is_some_and(|value| values.contains(&value));
                    Cause::Controller
                        .unless(allowed, &format!("input `{name}` is given a value outside its set"))?;
                }
            }
            Ok(())
        }
    }
}
