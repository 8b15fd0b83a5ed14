//! Reduced ordered binary decision diagrams, with a bound on the work that they may take.

use super::dfa::Guard;
use std::collections::{BTreeMap, HashMap};

/// The most operations that one table performs.
const MAX_STEPS: usize = 1_500_000;
/// The most literals in one guard.
const MAX_GUARD_LITERALS: usize = 100_000;

/// A Boolean function. Within one [`Table`], equal functions are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bdd(u32);

pub const FALSE: Bdd = Bdd(0);
pub const TRUE: Bdd = Bdd(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TooLarge {
    Symbols,
    States,
    Guards,
}

pub type Limited<T> = Result<T, TooLarge>;

/// The hash maps are only looked up in, so nothing depends on their order.
pub struct Table {
    nodes: Vec<(usize, Bdd, Bdd)>,
    unique: HashMap<(usize, Bdd, Bdd), Bdd>,
    choices: HashMap<(Bdd, Bdd, Bdd), Bdd>,
    steps: usize,
}

impl Table {
    pub fn new() -> Self {
        let nodes = vec![(usize::MAX, FALSE, FALSE), (usize::MAX, TRUE, TRUE)];
        Self { nodes, unique: HashMap::new(), choices: HashMap::new(), steps: 0 }
    }

    /// The first variable, and the function when that is false and true. Constants have `usize::MAX`.
    pub fn top(&self, function: Bdd) -> (usize, Bdd, Bdd) {
        self.nodes[function.0 as usize]
    }

    fn step(&mut self) -> Limited<()> {
        self.steps += 1;
        if self.steps > MAX_STEPS { Err(TooLarge::Guards) } else { Ok(()) }
    }

    /// `variable` must come before every variable of `low` and `high`.
    pub fn branch(&mut self, variable: usize, low: Bdd, high: Bdd) -> Limited<Bdd> {
        self.step()?;
        if low == high {
            return Ok(low);
        }
        Ok(*self.unique.entry((variable, low, high)).or_insert_with(|| {
            self.nodes.push((variable, low, high));
            Bdd(self.nodes.len() as u32 - 1)
        }))
    }

    pub fn literal(&mut self, variable: usize, value: bool) -> Limited<Bdd> {
        if value { self.branch(variable, FALSE, TRUE) } else { self.branch(variable, TRUE, FALSE) }
    }

    fn cofactors(&self, function: Bdd, variable: usize) -> (Bdd, Bdd) {
        let (top, low, high) = self.top(function);
        if top == variable { (low, high) } else { (function, function) }
    }

    /// If `test` then `yes`, else `no`.
    pub fn choose(&mut self, test: Bdd, yes: Bdd, no: Bdd) -> Limited<Bdd> {
        match (test, yes, no) {
            (TRUE, ..) => return Ok(yes),
            (FALSE, ..) => return Ok(no),
            (_, TRUE, FALSE) => return Ok(test),
            _ if yes == no => return Ok(yes),
            _ => {}
        }
        if let Some(&known) = self.choices.get(&(test, yes, no)) {
            return Ok(known);
        }
        let variable = self.top(test).0.min(self.top(yes).0).min(self.top(no).0);
        let [t, y, n] = [test, yes, no].map(|function| self.cofactors(function, variable));
        let (low, high) = (self.choose(t.0, y.0, n.0)?, self.choose(t.1, y.1, n.1)?);
        let result = self.branch(variable, low, high)?;
        self.choices.insert((test, yes, no), result);
        Ok(result)
    }

    pub fn not(&mut self, a: Bdd) -> Limited<Bdd> {
        self.choose(a, FALSE, TRUE)
    }

    pub fn and(&mut self, a: Bdd, b: Bdd) -> Limited<Bdd> {
        self.choose(a, b, FALSE)
    }

    pub fn or(&mut self, a: Bdd, b: Bdd) -> Limited<Bdd> {
        self.choose(a, TRUE, b)
    }

    pub fn without(&mut self, a: Bdd, b: Bdd) -> Limited<Bdd> {
        self.choose(b, FALSE, a)
    }

    /// Joins from the last variable to the first, which keeps a long list linear.
    fn join(&mut self, mut parts: Vec<Bdd>, conjunction: bool) -> Limited<Bdd> {
        parts.sort_by_key(|&part| self.top(part).0);
        let mut parts = parts.into_iter().rev();
        if conjunction {
            parts.try_fold(TRUE, |rest, part| self.and(part, rest))
        } else {
            parts.try_fold(FALSE, |rest, part| self.or(part, rest))
        }
    }

    /// `function`, with `value` in place of the variable that `literal` tests.
    pub fn substitute(&mut self, function: Bdd, literal: Bdd, value: Bdd) -> Limited<Bdd> {
        self.substituted(function, self.top(literal).0, value, &mut BTreeMap::new())
    }

    fn substituted(
        &mut self,
        function: Bdd,
        variable: usize,
        value: Bdd,
        known: &mut BTreeMap<Bdd, Bdd>,
    ) -> Limited<Bdd> {
        let (top, low, high) = self.top(function);
        if let Some(&result) = known.get(&function).or((top > variable).then_some(&function)) {
            return Ok(result);
        }
        let test = if top == variable { value } else { self.literal(top, true)? };
        let low = self.substituted(low, variable, value, known)?;
        let high = self.substituted(high, variable, value, known)?;
        let result = self.choose(test, high, low)?;
        known.insert(function, result);
        Ok(result)
    }

    pub fn all(&mut self, parts: Vec<Bdd>) -> Limited<Bdd> {
        self.join(parts, true)
    }

    pub fn any(&mut self, parts: Vec<Bdd>) -> Limited<Bdd> {
        self.join(parts, false)
    }

    pub fn read(&mut self, guard: &Guard) -> Limited<Bdd> {
        let mut cubes = Vec::new();
        for cube in guard {
            let literals = cube.iter().map(|&(k, value)| self.literal(k, value)).collect::<Limited<_>>()?;
            cubes.push(self.all(literals)?);
        }
        self.any(cubes)
    }

    /// The function as a disjunction from which no cube and no literal can be dropped.
    pub fn guard(&mut self, function: Bdd) -> Limited<Guard> {
        let mut out = (Vec::new(), 0);
        self.cubes_between(function, function, &mut Vec::new(), &mut out)?;
        out.0.sort_by(|a: &Vec<_>, b| (a.len(), a).cmp(&(b.len(), b)));
        Ok(out.0)
    }

    /// Minato's recursion: lists cubes whose union, which it returns, lies between `lower` and `upper`.
    fn cubes_between(
        &mut self,
        lower: Bdd,
        upper: Bdd,
        prefix: &mut Vec<(usize, bool)>,
        out: &mut (Guard, usize),
    ) -> Limited<Bdd> {
        if lower == FALSE {
            return Ok(FALSE);
        }
        if upper == TRUE {
            out.0.push(prefix.clone());
            out.1 += prefix.len();
            return if out.1 > MAX_GUARD_LITERALS { Err(TooLarge::Guards) } else { Ok(TRUE) };
        }
        let variable = self.top(lower).0.min(self.top(upper).0);
        let (lower, upper) = (self.cofactors(lower, variable), self.cofactors(upper, variable));
        let mut side = |table: &mut Self, value, needed, allowed, other| {
            let only_here = table.without(needed, other)?;
            prefix.push((variable, value));
            let covered = table.cubes_between(only_here, allowed, prefix, out)?;
            prefix.pop();
            Ok((covered, table.without(needed, covered)?))
        };
        let (low, low_left) = side(self, false, lower.0, upper.0, upper.1)?;
        let (high, high_left) = side(self, true, lower.1, upper.1, upper.0)?;
        let (left, shared) = (self.or(low_left, high_left)?, self.and(upper.0, upper.1)?);
        let both = self.cubes_between(left, shared, prefix, out)?;
        let sides = self.branch(variable, low, high)?;
        self.or(sides, both)
    }
}
