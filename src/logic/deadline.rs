//! Deadlines, as timers that the monitor starts and stops.
//!
//! Under `always`, the requests that are open at one moment need only one timer. Of those that demand a
//! goal in time, the earliest decides. Of those that forbid one for a while, the latest does.

use super::alphabet::Unfolding;
use super::bdd::{Bdd, FALSE, Limited, TRUE, Table, TooLarge};
use super::machine::{MAX_STATES, Machine, gather};
use crate::diagnostics::Diagnostic;
use crate::exact::Rational;
use crate::model::{Formula, Window};
use std::collections::BTreeMap;

/// Each timer is one more state of the barriers.
const MAX_TIMERS: usize = 4;

pub struct Deadline {
    pub limit: Rational,
    /// Whether the goal must come in time. Otherwise it must not.
    is_demanded: bool,
    /// When it is asked: within the window of the operator round it, wherever `request` holds.
    window: Option<Window>,
    request: Formula,
    /// Holds while a request stays open.
    waiting: Formula,
}

/// A formula in which each deadline is an `until`. Timer k has run out where the region
/// `first_late + k` holds.
pub struct Untimed {
    pub formula: Formula,
    pub deadlines: Vec<Deadline>,
    first_late: usize,
}

fn not(formula: &Formula) -> Formula {
    Formula::Not(Box::new(formula.clone()))
}

fn has(formula: &Formula, test: &dyn Fn(&Formula) -> bool) -> bool {
    test(formula) || formula.operands().into_iter().any(|operand| has(operand, test))
}

fn has_deadline(formula: &Formula) -> bool {
    has(formula, &|part| matches!(part, Formula::Deadline { .. }))
}

fn is_temporal(formula: &Formula) -> bool {
    use Formula::*;
    has(formula, &|part| {
        matches!(part, Always(..) | Eventually(..) | Until(..) | Release(..) | Deadline { .. })
    })
}

fn uncovered(cause: &str) -> Diagnostic {
    Diagnostic::error("E207", format!("the monitor cannot time this deadline: {cause}")).help(
        "write `always (request implies eventually[0, d] goal)` or `always (request implies always[0, d] safe)`, \
         where `request` is a region, and join several of these with `and`",
    )
}

impl Untimed {
    pub fn new(formula: &Formula, regions: usize) -> Result<Self, Diagnostic> {
        let mut untimed =
            Self { formula: Formula::Constant(true), deadlines: Vec::new(), first_late: regions };
        untimed.formula = untimed.outer(formula)?;
        if untimed.deadlines.len() > MAX_TIMERS {
            return Err(uncovered(&format!("there are more than {MAX_TIMERS}")));
        }
        Ok(untimed)
    }

    /// For a formula that is not inside a temporal operator.
    fn outer(&mut self, formula: &Formula) -> Result<Formula, Diagnostic> {
        use Formula::*;
        let mut each =
            |parts: &[Formula]| parts.iter().map(|part| self.outer(part)).collect::<Result<_, _>>();
        Ok(match formula {
            _ if !has_deadline(formula) => formula.clone(),
            And(parts) => And(each(parts)?),
            Or(parts) => Or(each(parts)?),
            Not(a) => not(&self.outer(a)?),
            Implies(a, b) => Implies(self.outer(a)?.into(), self.outer(b)?.into()),
            Iff(a, b) => Iff(self.outer(a)?.into(), self.outer(b)?.into()),
            Always(window, body) => Always(window.clone(), self.inner(body, true, window, &[])?.into()),
            Eventually(window, body) => {
                Eventually(window.clone(), self.inner(body, false, window, &[])?.into())
            }
            _ => return Err(uncovered("it is inside `until` or `release`")),
        })
    }

    /// For a formula that must have the value `wanted` whenever all of `request` hold within the window.
    fn inner(
        &mut self,
        formula: &Formula,
        wanted: bool,
        window: &Option<Window>,
        request: &[Formula],
    ) -> Result<Formula, Diagnostic> {
        use Formula::*;
        let implies = |a: &Formula, b: &Formula| Or(vec![not(a), b.clone()]);
        match formula {
            _ if !has_deadline(formula) => Ok(formula.clone()),
            Not(a) => Ok(not(&self.inner(a, !wanted, window, request)?)),
            Implies(a, b) => self.inner(&implies(a, b), wanted, window, request),
            Iff(a, b) if wanted => {
                self.inner(&And(vec![implies(a, b), implies(b, a)]), wanted, window, request)
            }
            Iff(a, b) => self.inner(&not(&Iff(not(a).into(), b.clone())), wanted, window, request),
            And(parts) | Or(parts) => {
                let is_and = matches!(formula, And(_));
                let mut rewritten = Vec::new();
                for (position, part) in parts.iter().enumerate() {
                    let mut request = request.to_vec();
                    // Where any one part would do, this one is asked only if no other does.
                    if is_and != wanted && has_deadline(part) {
                        let others = parts.iter().enumerate().filter(|(k, _)| *k != position);
                        request
                            .extend(others.map(|(_, other)| if wanted { not(other) } else { other.clone() }));
                    }
                    rewritten.push(self.inner(part, wanted, window, &request)?);
                }
                Ok(if is_and { And(rewritten) } else { Or(rewritten) })
            }
            Deadline { .. } if request.iter().any(is_temporal) => {
                Err(uncovered("whether it is asked depends on another temporal operator"))
            }
            Deadline { limit, hold, goal } => {
                let in_time = not(&Region(self.first_late + self.deadlines.len()));
                self.deadlines.push(self::Deadline {
                    limit: limit.clone(),
                    is_demanded: wanted,
                    window: window.clone(),
                    request: And(request.to_vec()),
                    waiting: And(vec![(**hold).clone(), not(goal)]),
                });
                let timely = |operand: &Formula| Box::new(And(vec![operand.clone(), in_time.clone()]));
                Ok(Until(None, timely(hold), timely(goal)))
            }
            _ => Err(uncovered("it is inside more than one temporal operator")),
        }
    }

    /// The product of the formula's machine with the timers.
    pub fn timed(&self, machine: &Machine, unfolding: &mut Unfolding) -> Limited<Machine> {
        let rules = self.deadlines.iter().enumerate().map(|(k, deadline)| {
            let request = unfolding.now(&deadline.request)?;
            let inside = unfolding.within(deadline.window.as_ref())?;
            Ok(Rule {
                is_demanded: deadline.is_demanded,
                request: unfolding.table.and(request, inside)?,
                waiting: unfolding.now(&deadline.waiting)?,
                late: unfolding.now(&Formula::Region(self.first_late + k))?,
            })
        });
        let rules = rules.collect::<Limited<Vec<_>>>()?;
        let table = &mut unfolding.table;
        let idle = vec![Status::Idle; rules.len()];
        // No move may lead back to the initial state, so it gets no number.
        let (mut states, mut numbers) = (vec![(machine.initial, idle.clone())], BTreeMap::new());
        let mut product = Machine::starting_in(0);
        while let Some((state, statuses)) = states.get(product.moves.len()).cloned() {
            let mut moves: Vec<_> =
                machine.moves[state].iter().map(|&(to, guard)| (to, Vec::new(), guard)).collect();
            for (rule, &status) in rules.iter().zip(&statuses) {
                let (late, successors) = rule.step(table, status)?;
                let mut finer = Vec::new();
                for (to, earlier, guard) in moves {
                    let guard = table.substitute(guard, rule.late, late)?;
                    for (next, labels) in successors {
                        finer.push((to, [&earlier[..], &[next]].concat(), table.and(guard, labels)?));
                    }
                }
                finer.retain(|(_, _, guard)| *guard != FALSE);
                moves = finer;
            }
            let numbered = moves.into_iter().map(|(to, statuses, guard)| {
                let is_final = machine.moves[to] == [(to, TRUE)];
                let key = (to, if is_final { idle.clone() } else { statuses });
                let number = *numbers.entry(key.clone()).or_insert_with(|| {
                    states.push(key);
                    states.len() - 1
                });
                (number, guard)
            });
            product.moves.push(gather(table, numbered)?);
            product.accepting.push(machine.accepting[state]);
            product.running.push((0..rules.len()).filter(|&k| statuses[k] == Status::Running).collect());
            if states.len() > MAX_STATES {
                return Err(TooLarge::States);
            }
        }
        product.minimal(table)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Idle,
    /// The latest request is being made now, so its timer has yet to start.
    Asked,
    Running,
}

/// A deadline's conditions, as functions of the label.
struct Rule {
    is_demanded: bool,
    request: Bdd,
    waiting: Bdd,
    late: Bdd,
}

impl Rule {
    /// The labels on which the open requests have run out, and those that lead to each status.
    fn step(&self, table: &mut Table, status: Status) -> Limited<(Bdd, [(Status, Bdd); 3])> {
        let late = if status == Status::Running { self.late } else { FALSE };
        let fresh = table.and(self.request, self.waiting)?;
        let open = if status == Status::Idle { FALSE } else { table.without(self.waiting, late)? };
        let (late, asked, running) = match (self.is_demanded, status) {
            (true, Status::Idle) => (late, FALSE, fresh),
            (true, _) => (late, FALSE, open),
            // A new request takes the place of the old ones.
            (false, _) => (table.without(late, self.request)?, fresh, table.without(open, self.request)?),
        };
        let busy = table.or(asked, running)?;
        Ok((late, [(Status::Idle, table.not(busy)?), (Status::Asked, asked), (Status::Running, running)]))
    }
}
