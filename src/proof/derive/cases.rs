//! Splits a task's stay set into closed cells on each of which the closed loop has one formula.

use super::draws::draws_in;
use crate::controller::Law;
use crate::exact::{Expr, Interval, Poly, Rational, Var, int};
use crate::model::Jump;
use crate::proof::certificate::Cut;
use crate::proof::rejection::{Rejection, require};
use crate::sets::Cell;
use crate::tasks::{Limits, Plant, Task, Value, Zone};

const MAX_CASES: usize = 10_000;
/// Constraints of a higher degree are left out, which only enlarges a case.
const MAX_CONSTRAINT_DEGREE: usize = 32;

#[derive(Clone)]
pub struct Case {
    pub cell: Cell,
    /// Each input, as a polynomial in the states.
    pub inputs: Vec<Poly>,
    /// Per Poisson process, the value where it lands; `None` if it does nothing.
    pub landings: Vec<Option<Value>>,
}

/// Splits `cells` by the formulas of a law, if one is given, and at the cuts.
pub fn by_law(
    plant: &Plant,
    cells: &[Cell],
    law: Option<&Law>,
    cuts: &[Cut],
) -> Result<Vec<Case>, Rejection> {
    let mut cases = Vec::new();
    for cell in cells {
        table(law.unwrap_or(&Law::Inputs(Vec::new())), cell.clone(), &mut cases);
        require_few(&cases)?;
    }
    for cut in cuts {
        cases = refine(cases, |case| Ok(halves(case, cut)))?;
    }
    for (input, (_, limits)) in plant.inputs.iter().enumerate().filter(|_| law.is_some()) {
        if let Limits::Range(range) = limits {
            cases = refine(cases, |case| Ok(clamped(case, input, range)))?;
        }
    }
    Ok(cases)
}

/// Splits the cases of task `index` by where the mode's jumps land. One of random size is not split: it
/// reads the task's own barrier wherever it lands.
pub fn by_landing(
    plant: &Plant,
    (index, task): (usize, &Task),
    mode: usize,
    mut cases: Vec<Case>,
) -> Result<Vec<Case>, Rejection> {
    for jump in plant.modes[mode].jumps() {
        if draws_in(&jump.shift, plant.draws.len()).is_empty() {
            cases = refine(cases, |case| landed(plant, case, &jump, &task.landings))?;
        } else {
            cases.iter_mut().for_each(|case| case.landings.push(Some(Value::Task(index))));
        }
    }
    Ok(cases)
}

fn require_few(cases: &[Case]) -> Result<(), Rejection> {
    require(cases.len() <= MAX_CASES, "a flow obligation splits into more than 10,000 cases")
}

fn refine(
    cases: Vec<Case>,
    split: impl Fn(Case) -> Result<Vec<Case>, Rejection>,
) -> Result<Vec<Case>, Rejection> {
    let mut finer = Vec::new();
    for case in cases {
        finer.extend(split(case)?);
        require_few(&finer)?;
    }
    Ok(finer)
}

/// x[state] − at.
fn past(state: usize, at: &Rational) -> Poly {
    Poly::affine(state, &int(1), -at)
}

fn table(law: &Law, cell: Cell, cases: &mut Vec<Case>) {
    match law {
        Law::Inputs(inputs) => cases.push(Case { cell, inputs: inputs.clone(), landings: Vec::new() }),
        Law::Split { state, at, below, above } => {
            let plane = past(*state, at);
            if cell.bounds[*state].lo < *at
                && let Some(part) = cell.clone().cut(&-&plane)
            {
                table(below, part, cases);
            }
            if let Some(part) = cell.cut(&plane) {
                table(above, part, cases);
            }
        }
    }
}

fn halves(case: Case, cut: &Cut) -> Vec<Case> {
    let side = &case.cell.bounds[cut.state];
    if cut.at <= side.lo || side.hi <= cut.at {
        return vec![case];
    }
    let plane = past(cut.state, &cut.at);
    let half = |constraint: &Poly| Some(Case { cell: case.cell.clone().cut(constraint)?, ..case.clone() });
    [-&plane, plane].iter().filter_map(half).collect()
}

/// The cases s ≤ lo, lo ≤ s ≤ hi and s ≥ hi of clamp(s, lo, hi).
fn clamped(case: Case, input: usize, limits: &Interval) -> Vec<Case> {
    let wish = &case.inputs[input];
    let range = wish.range(&case.cell.bounds);
    let (lo, hi) = (Poly::constant(limits.lo.clone()), Poly::constant(limits.hi.clone()));
    let part = |constraints: &[Poly], value: &Poly| {
        let cell = constraints.iter().try_fold(case.cell.clone(), Cell::cut)?;
        let mut inputs = case.inputs.clone();
        inputs[input] = value.clone();
        Some(Case { cell, inputs, landings: Vec::new() })
    };
    let parts = if range.hi <= limits.lo || limits.is_point() {
        vec![part(&[], &lo)]
    } else if range.lo >= limits.hi {
        vec![part(&[], &hi)]
    } else {
        let under = if range.lo < limits.lo { part(&[&lo - wish], &lo) } else { None };
        let over = if range.hi > limits.hi { part(&[wish - &hi], &hi) } else { None };
        vec![under, part(&[wish - &lo, &hi - wish], wish), over]
    };
    parts.into_iter().flatten().collect()
}

/// One case for each zone that the jump can land in.
fn landed(plant: &Plant, mut case: Case, jump: &Jump, zones: &[Zone]) -> Result<Vec<Case>, Rejection> {
    if jump.rate.is_zero() || jump.shift.iter().all(Expr::is_zero) {
        case.landings.push(None);
        return Ok(vec![case]);
    }
    // Where each state lands: a polynomial, plus an interval for a shift that is not one.
    let range_of = |var: Var| match var {
        Var::State(k) => case.cell.bounds[k].clone(),
        Var::Disturbance(k) => plant.disturbances[k].1.clone(),
        _ => unreachable!("a plant's jumps read only its states and disturbances"),
    };
    let (mut images, mut doubts) = (Vec::new(), Vec::new());
    for (state, shift) in jump.shift.iter().enumerate() {
        let (known, doubt) = match shift.in_states() {
            Some(known) => (known, Interval::point(Rational::ZERO)),
            None => {
                (Poly::zero(), shift.range(&range_of).map_err(|fault| Rejection::new(fault.to_string()))?)
            }
        };
        images.push(&Poly::variable(state) + &known);
        doubts.push(doubt);
    }
    let exact = doubts.iter().all(|doubt| doubt.magnitude().is_zero());
    let stretch = images.iter().map(Poly::degree).max().unwrap_or(0);
    let part = |zone: &Zone| {
        let sides = zone.cell.bounds.iter().zip(&doubts).zip(&images).flat_map(|((side, doubt), image)| {
            let near = side - doubt;
            [image - &Poly::constant(near.lo), &Poly::constant(near.hi) - image]
        });
        let usable = |constraint: &&Poly| exact && constraint.degree() * stretch <= MAX_CONSTRAINT_DEGREE;
        let others =
            zone.cell.constraints.iter().filter(usable).map(|constraint| constraint.compose(&images));
        let cell =
            sides.chain(others).try_fold(case.cell.clone(), |cell, constraint| cell.cut(&constraint))?;
        let landings = case.landings.iter().cloned().chain([Some(zone.value.clone())]).collect();
        Some(Case { cell, inputs: case.inputs.clone(), landings })
    };
    let parts: Vec<Case> = zones.iter().filter_map(part).collect();
    require(!zones.is_empty(), "a task with jumps has no landing zone")?;
    Ok(parts)
}
