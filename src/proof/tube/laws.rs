//! Reads the controller's schedules as affine laws.

use super::dyadic::Dyadic;
use super::feedback::{Affine, Feedback};
use super::range::Range;
use crate::controller::{self, Schedule, Stage};
use crate::exact::{Poly, Rational};
use crate::model::Trigger;
use crate::proof::rejection::{Cause, Rejection};
use crate::tasks::{Limits, Problem};

/// One stage's feedback in each mode.
pub type Law = Vec<Feedback<Dyadic>>;

pub struct Laws {
    /// The distinct schedules: each stage's end, and its law.
    schedules: Vec<Vec<(Rational, Law)>>,
    of_task: Vec<usize>,
    /// The number of the loop's states.
    pub errors: usize,
}

pub fn plant_periods(problem: &Problem) -> impl Iterator<Item = &Rational> {
    let transitions = problem.plant.modes.iter().flat_map(|mode| &mode.transitions);
    transitions.filter_map(|transition| {
        if let Trigger::Period(period) = &transition.trigger { Some(period) } else { None }
    })
}

/// Those of the plant's events and of the controller.
pub fn periods(problem: &Problem) -> Vec<Rational> {
    let mut periods: Vec<_> = plant_periods(problem).chain(&problem.sample).cloned().collect();
    periods.sort();
    periods.dedup();
    periods
}

fn fits(holds: bool, reason: &str) -> Result<(), Rejection> {
    Cause::Controller.unless(holds, reason)
}

fn affine(poly: &Poly, variables: usize) -> Result<Affine<Dyadic>, Rejection> {
    fits(poly.degree() <= 1, "a tube needs an affine law")?;
    fits(poly.arity() <= variables, "a law reads a variable that does not exist")?;
    let mut row = vec![Range::ZERO; variables + 1];
    poly.terms().for_each(|(powers, value)| row[powers.len()] = Range::of(value));
    Ok(row)
}

fn law(problem: &Problem, stage: &Stage, states: usize, memory: usize) -> Result<Law, Rejection> {
    let plant = &problem.plant;
    let readings = if plant.sensors.is_empty() { states } else { plant.sensors.len() };
    let variables = readings + 1 + memory;
    fits(stage.modes.len() == plant.modes.len(), "a stage needs one law for each mode")?;
    fits(stage.memory.len() == memory, "the stages differ in the size of their memory")?;
    fits(problem.sample.is_some() || memory + plant.sensors.len() == 0, "memory and sensors need `sample`")?;
    fits(
        plant.sensors.is_empty() || stage.modes.iter().all(|law| *law == stage.modes[0]),
        "a controller with sensors cannot read the mode",
    )?;
    let estimates = if plant.sensors.is_empty() { 0 } else { states };
    fits(
        stage.estimate.len() == estimates && stage.estimate.iter().all(|state| state.arity() <= variables),
        "with sensors, and only then, a stage needs an estimate of each state",
    )?;
    let in_mode = |law: &controller::Law| {
        let controller::Law::Inputs(inputs) = law else {
            return Err(Cause::Controller.because("a tube needs an affine law"));
        };
        fits(inputs.len() == plant.inputs.len(), "a law needs one polynomial for each input")?;
        let reads_time = inputs.iter().chain(&stage.memory).any(|poly| poly.degree_in(readings) > 0);
        fits(
            problem.horizon.is_some() || !reads_time,
            "under an infinite horizon, a law cannot read the time",
        )?;
        fits(
            !reads_time || problem.sample.is_some() || plant_periods(problem).next().is_none(),
            "with ticks and no `sample`, a law cannot read the time",
        )?;
        let limits = inputs.iter().zip(&plant.inputs).map(|(input, (name, limits))| match limits {
            Limits::Range(range) => Ok([&range.lo, &range.hi].map(Range::of)),
            Limits::Finite(values) => match input.as_constant().filter(|value| values.contains(value)) {
                Some(value) => Ok([Range::of(&value); 2]),
                None => {
                    Err(Cause::Controller.because(format!("input `{name}` is given a value outside its set")))
                }
            },
        });
        Ok(Feedback {
            limits: limits.collect::<Result<_, _>>()?,
            inputs: inputs.iter().map(|input| affine(input, variables)).collect::<Result<_, _>>()?,
            memory: stage
                .memory
                .iter()
                .map(|next| affine(next, variables + inputs.len()))
                .collect::<Result<_, _>>()?,
            sample: problem.sample.clone(),
        })
    };
    stage.modes.iter().map(in_mode).collect()
}

impl Laws {
    pub fn new(problem: &Problem, laws: &[Schedule], states: usize) -> Result<Self, Rejection> {
        fits(laws.len() == problem.tasks.len(), "the controller needs laws for each task")?;
        let mut distinct = Vec::<&Schedule>::new();
        let of_task = laws.iter().map(|schedule| {
            distinct.iter().position(|known| *known == schedule).unwrap_or_else(|| {
                distinct.push(schedule);
                distinct.len() - 1
            })
        });
        let of_task = of_task.collect();
        // At a tick, the monitor may be between two tasks, or behind the true one.
        fits(
            distinct.len() <= 1 || periods(problem).is_empty(),
            "with ticks, all tasks must share their laws",
        )?;
        let memory = distinct
            .iter()
            .flat_map(|schedule| schedule.first())
            .map(|stage| stage.memory.len())
            .max()
            .unwrap_or(0);
        let read = |schedule: &&Schedule| {
            fits(!schedule.is_empty(), "there is no stage")?;
            fits(
                schedule.windows(2).all(|pair| pair[0].until < pair[1].until),
                "the stages are out of order",
            )?;
            schedule
                .iter()
                .map(|stage| Ok((stage.until.clone(), law(problem, stage, states, memory)?)))
                .collect()
        };
        let held = if problem.sample.is_some() { problem.plant.inputs.len() + memory } else { 0 };
        Ok(Self {
            schedules: distinct.iter().map(read).collect::<Result<_, Rejection>>()?,
            of_task,
            errors: states + held,
        })
    }

    /// Those that the tasks apply at some time in [from, until), or from then on.
    pub fn during(&self, tasks: &[usize], from: &Rational, until: Option<&Rational>) -> Vec<&Law> {
        let mut laws = Vec::new();
        for (index, stages) in self.schedules.iter().enumerate() {
            if tasks.iter().any(|&task| self.of_task[task] == index) {
                let last = until.map_or(stages.len(), |until| stages.partition_point(|(end, _)| end < until));
                let span = stage_at(stages, from)..=last.min(stages.len() - 1);
                laws.extend(stages[span].iter().map(|(_, law)| law));
            }
        }
        laws
    }

    /// Those that a tick at this time can apply, and any later tick if it `repeats`. A sampled controller
    /// acts at the tick. Any other has chosen its inputs at some time since the tick before.
    pub fn at_tick(&self, problem: &Problem, time: &Rational, repeats: bool) -> Vec<&Law> {
        let tasks: Vec<usize> = (0..self.of_task.len()).collect();
        match plant_periods(problem).min().filter(|_| problem.sample.is_none()) {
            Some(period) => self.during(&tasks, &(time - period), (!repeats).then_some(time)),
            None if repeats => self.during(&tasks, time, None),
            None => self.schedules.iter().map(|stages| &stages[stage_at(stages, time)].1).collect(),
        }
    }
}

fn stage_at(stages: &[(Rational, Law)], time: &Rational) -> usize {
    stages.partition_point(|(end, _)| end <= time).min(stages.len() - 1)
}
