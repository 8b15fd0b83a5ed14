//! Where a path flows and where guards fire, in each mode.

use super::draws::draws_in;
use crate::exact::{Expr, Interval, Var};
use crate::model::{Transition, Trigger};
use crate::proof::rejection::{Cause, Rejection};
use crate::sets::{Cell, Cover, Set};
use crate::tasks::{Plant, Problem};
use std::collections::BTreeSet;

/// The most cells, in all modes, on which guards fire alone or together.
const MAX_FIRINGS: usize = 256;

/// Some guards of one mode, which may be due together on a cell.
pub struct Firing {
    pub mode: usize,
    /// Positions among the mode's transitions.
    pub due: Vec<usize>,
    pub cell: Cell,
    /// Whether a chain of firings can lead back here with no travel in between.
    pub may_repeat: bool,
}

pub struct Guards {
    /// Per mode, cells that cover the points at which no guard holds; `None` if it has no guard.
    flowing: Vec<Option<Vec<Cell>>>,
    /// Per mode, whether a path can be put inside a guard. Otherwise it only touches their borders.
    is_entered: Vec<bool>,
    pub firings: Vec<Firing>,
}

/// The transitions `due` of a mode as one. Where two assign the same, the later prevails.
pub fn merged(plant: &Plant, mode: usize, due: &[usize]) -> Transition {
    let mut merged = Transition::switch(Expr::zero(), mode, plant.states.len());
    for &position in due.iter().collect::<BTreeSet<_>>() {
        let Transition { next, mode, .. } = &plant.modes[mode].transitions[position];
        merged.next.iter_mut().zip(next).for_each(|(value, own)| *value = own.clone().or(value.take()));
        merged.mode = mode.or(merged.mode);
    }
    merged
}

pub fn image(plant: &Plant, transition: &Transition, cell: &Cell, tail: u32) -> Result<Cell, Rejection> {
    let sides = plant.image(transition, &cell.bounds, tail);
    sides.map(Cell::boxed).map_err(|fault| Cause::Unsupported.because(fault.message))
}

/// The parts of `cells` in `others`.
pub fn common(cells: &[Cell], others: &[Cell]) -> Vec<Cell> {
    cells.iter().flat_map(|cell| others.iter().filter_map(|other| cell.intersect(other))).collect()
}

/// A transition from a cell, and the cell that it lands in.
struct Step {
    transition: Transition,
    mode: usize,
    image: Cell,
}

impl Guards {
    /// Draws are cut at `tail`.
    pub fn new(problem: &Problem, tail: u32) -> Result<Self, Rejection> {
        let plant = &problem.plant;
        let modes = plant.modes.len();
        let mut guards =
            Self { flowing: vec![None; modes], is_entered: vec![false; modes], firings: Vec::new() };
        let sets: Vec<Vec<(usize, Set)>> = (0..modes).map(|mode| guard_sets(plant, mode)).collect();
        if sets.iter().all(Vec::is_empty) {
            return Ok(guards);
        }
        let whole = Cell::boxed(plant.states.iter().map(|(_, side)| side.clone()).collect());
        let domain = Cover::boxed(&whole.bounds);
        let any: Vec<Set> =
            sets.iter().map(|sets| Set::any(sets.iter().map(|(_, set)| set.clone()))).collect();
        let free: Vec<Cover> = any.iter().map(|any| domain.outside(any).closure()).collect();
        guards.flowing =
            (0..modes).map(|mode| (!sets[mode].is_empty()).then(|| free[mode].cells())).collect();
        loop {
            guards.firings.clear();
            for (mode, sets) in sets.iter().enumerate() {
                guards.add_firings(
                    mode,
                    sets,
                    &domain,
                    if guards.is_entered[mode] { &domain } else { &free[mode] },
                )?;
            }
            let steps = guards.steps(plant, &whole, tail)?;
            let starts = problem.starts.iter().flat_map(|start| &start.zones);
            let starts = starts.flat_map(|zone| plant.initial_modes.iter().map(|&mode| (mode, &zone.cell)));
            let mut arrivals = starts.chain(steps.iter().map(|step| (step.mode, &step.image)));
            let entered = arrivals.find(|&(mode, cell)| {
                !guards.is_entered[mode]
                    && !Cover::boxed(&cell.bounds).intersect(&domain).within(&any[mode]).inside(&free[mode])
            });
            match entered {
                Some((mode, _)) => guards.is_entered[mode] = true,
                None => return guards.follow_chains(plant, &steps),
            }
        }
    }

    /// Sorts `points` by the guards that hold on them, or arbitrarily near.
    fn add_firings(
        &mut self,
        mode: usize,
        sets: &[(usize, Set)],
        domain: &Cover,
        points: &Cover,
    ) -> Result<(), Rejection> {
        let mut parts = vec![(Vec::new(), points.clone())];
        for (position, set) in sets {
            let (holding, failing) = (domain.within(set), domain.outside(set));
            let split = |(due, cover): (Vec<usize>, Cover)| {
                [([&due[..], &[*position]].concat(), cover.border(&holding)), (due, cover.border(&failing))]
            };
            parts = parts.into_iter().flat_map(split).filter(|(_, cover)| !cover.is_empty()).collect();
            Cause::Limit.unless(parts.len() <= MAX_FIRINGS, "the guards overlap in more than 256 ways")?;
        }
        for (due, cover) in parts.into_iter().filter(|(due, _)| !due.is_empty()) {
            let firing = |cell| Firing { mode, due: due.clone(), cell, may_repeat: false };
            self.firings.extend(cover.cells().into_iter().map(firing));
        }
        Cause::Limit.unless(self.firings.len() <= MAX_FIRINGS, "the guards fire on more than 256 cells")
    }

    /// One for each firing, and then every other transition that a path can take.
    fn steps(&self, plant: &Plant, whole: &Cell, tail: u32) -> Result<Vec<Step>, Rejection> {
        let mut sources: Vec<_> =
            self.firings.iter().map(|each| (each.mode, each.due.clone(), each.cell.clone())).collect();
        for (mode, terms) in plant.modes.iter().enumerate() {
            let cells = self.flowing(mode, std::slice::from_ref(whole));
            let rates = (0..terms.transitions.len()).filter(|&k| terms.transitions[k].rate().is_some());
            sources.extend(rates.flat_map(|k| cells.iter().map(move |cell| (mode, vec![k], cell.clone()))));
            for time in super::cycles::slot_ends(plant)?.iter().skip(1) {
                let ticks = self.at_tick(plant, mode, time, std::slice::from_ref(whole));
                sources.extend(ticks.into_iter().map(|(due, cell)| (mode, due, cell)));
            }
        }
        let step = |(mode, due, cell): (usize, Vec<usize>, Cell)| {
            let transition = merged(plant, mode, &due);
            Ok(Step {
                mode: transition.mode.unwrap_or(mode),
                image: image(plant, &transition, &cell, tail)?,
                transition,
            })
        };
        sources.into_iter().map(step).collect()
    }

    /// Marks the firings that can repeat at once, and refuses a draw that a chain reads twice.
    fn follow_chains(mut self, plant: &Plant, steps: &[Step]) -> Result<Self, Rejection> {
        // Per step, the firings that can follow at once, and whether they then change anything.
        let followers = |step: &Step| -> Vec<(usize, bool)> {
            let met = self.firings.iter().enumerate().filter(|(_, firing)| firing.mode == step.mode);
            let met = met.filter_map(|(k, firing)| Some((k, firing.cell.intersect(&step.image)?)));
            met.map(|(k, cell)| (k, steps[k].mode != step.mode || moves(&steps[k].transition, &cell.bounds)))
                .collect()
        };
        let followers: Vec<_> = steps.iter().map(followers).collect();
        let chain = |first: usize, with_idle: bool| {
            let (mut seen, mut pending) = (BTreeSet::new(), vec![first]);
            while let Some(step) = pending.pop() {
                let next = followers[step].iter().filter(|(_, acts)| *acts || with_idle);
                pending.extend(next.map(|(k, _)| *k).filter(|&k| seen.insert(k)));
            }
            seen
        };
        let read: Vec<_> =
            steps.iter().map(|step| draws_in(&step.transition.shifts(), plant.draws.len())).collect();
        for (step, draws) in read.iter().enumerate() {
            if let Some(&draw) =
                chain(step, false).iter().flat_map(|&k| &read[k]).find(|draw| draws.contains(draw))
            {
                let name = &plant.draws[draw].name;
                return Err(Cause::Unsupported.because(format!(
                    "a guard may read the draw `{name}` again at the instant of another event; give each event its own draw, \
                     and let it land outside its guard"
                )));
            }
        }
        self.firings
            .iter_mut()
            .enumerate()
            .for_each(|(k, firing)| firing.may_repeat = chain(k, true).contains(&k));
        Ok(self)
    }

    /// The parts of `cells` on which a path can flow.
    pub fn flowing(&self, mode: usize, cells: &[Cell]) -> Vec<Cell> {
        self.flowing[mode].as_ref().map_or_else(|| cells.to_vec(), |flowing| common(cells, flowing))
    }

    /// The parts of `cell` in which a path can be; `None` for all of it.
    pub fn occupied(&self, mode: usize, cell: &Cell) -> Option<Vec<Cell>> {
        (self.flowing[mode].is_some() && !self.is_entered[mode])
            .then(|| self.flowing(mode, std::slice::from_ref(cell)))
    }

    /// The transitions that can be due at a tick, with the parts of `cells` on which they are.
    pub fn at_tick(
        &self,
        plant: &Plant,
        mode: usize,
        time: &crate::exact::Rational,
        cells: &[Cell],
    ) -> Vec<(Vec<usize>, Cell)> {
        let transitions = &plant.modes[mode].transitions;
        let is_due = |k: &usize| matches!(&transitions[*k].trigger, Trigger::Period(period) if super::cycles::is_due(period, time));
        let due: Vec<usize> = (0..transitions.len()).filter(is_due).collect();
        let cells = self.flowing(mode, cells);
        let mut ticks: Vec<_> = cells.iter().map(|cell| (due.clone(), cell.clone())).collect();
        // A path can come to a guard at that very instant only by flowing, or if the guard reads a wire.
        let reads_wire = |each: &Transition| {
            each.expressions()
                .any(|expr| (0..plant.disturbances.len()).any(|k| expr.uses(Var::Disturbance(k))))
        };
        if plant.modes[mode].flows() || transitions.iter().any(reads_wire) {
            for firing in self.firings.iter().filter(|firing| firing.mode == mode) {
                let ties = common(&cells, std::slice::from_ref(&firing.cell));
                ticks.extend(ties.into_iter().map(|cell| ([&due[..], &firing.due].concat(), cell)));
            }
        }
        ticks
    }
}

fn guard_sets(plant: &Plant, mode: usize) -> Vec<(usize, Set)> {
    let transitions = plant.modes[mode].transitions.iter().enumerate();
    transitions
        .filter_map(
            |(k, each)| {
                if let Trigger::Guard(guard) = &each.trigger { Some((k, Set::new(guard))) } else { None }
            },
        )
        .collect()
}

/// `false` is a proof that the transition leaves every state of the box where it is.
fn moves(transition: &Transition, bounds: &[Interval]) -> bool {
    let fixed = |var| match var {
        Var::State(k) if bounds[k].is_point() => Some(Expr::number(bounds[k].lo.clone())),
        _ => None,
    };
    transition.shifts().iter().any(|shift| !shift.substitute(&fixed).is_zero())
}
