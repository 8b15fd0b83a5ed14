//! The propositions of a requirement, and formulas as Boolean functions of them.

use super::bdd::{Bdd, FALSE, Limited, TRUE, Table, TooLarge};
use super::dfa::Proposition;
use crate::exact::Rational;
use crate::model::{Formula, Region, Window};
use std::collections::{BTreeMap, BTreeSet};

/// The most propositions in a requirement, and the most temporal operators.
pub const MAX_SYMBOLS: usize = 1000;

/// Times come first, in order, and then regions as they first appear.
pub struct Alphabet {
    /// A time, and whether the proposition is `t > time` and not `t ≥ time`.
    times: Vec<(Rational, bool)>,
    regions: Vec<usize>,
    positions: BTreeMap<usize, usize>,
}

fn parts(formula: &Formula) -> (Option<&Window>, Vec<&Formula>) {
    match formula {
        Formula::Constant(_) | Formula::Region(_) => (None, Vec::new()),
        Formula::Not(a) => (None, vec![a]),
        Formula::And(parts) | Formula::Or(parts) => (None, parts.iter().collect()),
        Formula::Implies(a, b) | Formula::Iff(a, b) => (None, vec![a, b]),
        Formula::Always(window, a) | Formula::Eventually(window, a) => (window.as_ref(), vec![a]),
        Formula::Until(window, a, b) | Formula::Release(window, a, b) => (window.as_ref(), vec![a, b]),
        Formula::Deadline { hold, goal, .. } => (None, vec![hold, goal]),
    }
}

impl Alphabet {
    pub fn new(mut formulas: Vec<&Formula>, horizon: Option<&Rational>) -> Limited<Self> {
        let (mut times, mut regions, mut positions) = (BTreeSet::new(), Vec::new(), BTreeMap::new());
        formulas.reverse();
        while let Some(formula) = formulas.pop() {
            if let Formula::Region(region) = *formula {
                positions.entry(region).or_insert_with(|| {
                    regions.push(region);
                    regions.len() - 1
                });
            }
            let (window, below) = parts(formula);
            if let Some(Window { start, end }) = window {
                times.extend((!start.is_zero()).then(|| (start.clone(), false)));
                times.extend((Some(end) != horizon).then(|| (end.clone(), true)));
            }
            formulas.extend(below.into_iter().rev());
        }
        if times.len() + regions.len() > MAX_SYMBOLS {
            return Err(TooLarge::Symbols);
        }
        Ok(Self { times: times.into_iter().collect(), regions, positions })
    }

    pub fn len(&self) -> usize {
        self.times.len() + self.regions.len()
    }

    /// The model's index of the region that a proposition stands for.
    pub fn region(&self, proposition: usize) -> usize {
        self.regions[proposition - self.times.len()]
    }

    /// Regions past the model's own stand for timers.
    pub fn propositions(&self, regions: &[Region]) -> Vec<Proposition> {
        let times = self.times.iter().cloned();
        let times =
            times.map(|(time, past)| if past { Proposition::Past(time) } else { Proposition::From(time) });
        let region = |&k: &usize| match regions.get(k) {
            Some(region) => Proposition::Region(region.name.clone()),
            None => Proposition::Late(k - regions.len()),
        };
        times.chain(self.regions.iter().map(region)).collect()
    }

    /// Reads a time proposition together with all earlier ones, so that labels which no clock can
    /// give add no states. `None` if it is constant up to the horizon.
    fn reached(&self, table: &mut Table, time: &Rational, past: bool) -> Limited<Option<Bdd>> {
        let Ok(last) = self.times.binary_search(&(time.clone(), past)) else { return Ok(None) };
        (0..=last).rev().try_fold(TRUE, |rest, k| table.branch(k, FALSE, rest)).map(Some)
    }
}

/// Gives each formula its meaning at the current label. Variables past the alphabet stand for
/// "there is a next label, and this `until` holds from it on".
pub struct Unfolding<'a> {
    pub alphabet: &'a Alphabet,
    pub table: Table,
    /// Per such variable, what it asks of the next label.
    pub promises: Vec<Bdd>,
    known: BTreeMap<(Bdd, Bdd), Bdd>,
}

impl<'a> Unfolding<'a> {
    pub fn new(alphabet: &'a Alphabet) -> Self {
        Self { alphabet, table: Table::new(), promises: Vec::new(), known: BTreeMap::new() }
    }

    pub fn now(&mut self, formula: &Formula) -> Limited<Bdd> {
        let (window, below) = parts(formula);
        let below = below.into_iter().map(|part| self.now(part)).collect::<Limited<Vec<_>>>()?;
        match formula {
            Formula::Constant(value) => Ok(if *value { TRUE } else { FALSE }),
            Formula::Region(region) => {
                self.table.literal(self.alphabet.times.len() + self.alphabet.positions[region], true)
            }
            Formula::Not(_) => self.table.not(below[0]),
            Formula::And(_) => self.table.all(below),
            Formula::Or(_) => self.table.any(below),
            Formula::Implies(..) => self.table.choose(below[0], below[1], TRUE),
            Formula::Iff(..) => {
                let opposite = self.table.not(below[1])?;
                self.table.choose(below[0], below[1], opposite)
            }
            Formula::Eventually(..) => self.until(window, TRUE, below[0]),
            Formula::Until(..) => self.until(window, below[0], below[1]),
            Formula::Always(..) => self.release(window, FALSE, below[0]),
            Formula::Release(..) => self.release(window, below[0], below[1]),
            Formula::Deadline { .. } => unreachable!("deadlines have become timers"),
        }
    }

    /// Whether the time is in the window, if there is one.
    pub fn within(&mut self, window: Option<&Window>) -> Limited<Bdd> {
        let Some(window) = window else { return Ok(TRUE) };
        let open = self.alphabet.reached(&mut self.table, &window.start, false)?.unwrap_or(TRUE);
        let over = self.alphabet.reached(&mut self.table, &window.end, true)?.unwrap_or(FALSE);
        self.table.without(open, over)
    }

    fn release(&mut self, window: Option<&Window>, end: Bdd, hold: Bdd) -> Limited<Bdd> {
        let (going, broken) = (self.table.not(end)?, self.table.not(hold)?);
        let violation = self.until(window, going, broken)?;
        self.table.not(violation)
    }

    fn until(&mut self, window: Option<&Window>, mut hold: Bdd, mut goal: Bdd) -> Limited<Bdd> {
        let inside = self.within(window)?;
        let table = &mut self.table;
        if let Some(window) = window {
            let over = self.alphabet.reached(table, &window.end, true)?.unwrap_or(FALSE);
            // Giving up once the window is over lets the automaton forget it.
            (hold, goal) = (table.without(hold, over)?, table.and(goal, inside)?);
        }
        if let Some(&known) = self.known.get(&(hold, goal)) {
            return Ok(known);
        }
        if self.promises.len() == MAX_SYMBOLS {
            return Err(TooLarge::Symbols);
        }
        let later = table.literal(self.alphabet.len() + self.promises.len(), true)?;
        let waiting = table.and(hold, later)?;
        let result = table.or(goal, waiting)?;
        self.promises.push(result);
        self.known.insert((hold, goal), result);
        Ok(result)
    }
}
