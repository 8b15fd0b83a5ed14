//! Requirements over the regions `a`, `b` and `c`, judged straight from their definitions.

use super::{Random, pick};
use rand::RngExt;
use std::fmt;

pub const REGIONS: [&str; 3] = ["a", "b", "c"];

/// Which regions hold.
pub type Label = [bool; 3];
/// Labels in order, each with its time. Every end of a window is among the times.
pub type Trace = [(f64, Label)];
/// Its ends are whole numbers.
pub type Window = Option<(f64, f64)>;

#[derive(Clone)]
pub enum Formula {
    Region(usize),
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    Always(Window, Box<Formula>),
    Eventually(Window, Box<Formula>),
    Until(Box<Formula>, Box<Formula>),
}

#[derive(Clone)]
pub enum Requirement {
    Formula(Formula),
    /// An automaton that waits until one of two regions holds, and then accepts or rejects for good.
    Race {
        good: usize,
        bad: usize,
        accepts_waiting: bool,
    },
}

impl Formula {
    fn holds(&self, trace: &Trace) -> bool {
        let within = |window: Window| {
            (0..trace.len())
                .filter(move |&k| window.is_none_or(|(from, to)| (from..=to).contains(&trace[k].0)))
        };
        match self {
            Self::Region(region) => trace[0].1[*region],
            Self::Not(inner) => !inner.holds(trace),
            Self::And(a, b) => a.holds(trace) && b.holds(trace),
            Self::Or(a, b) => a.holds(trace) || b.holds(trace),
            Self::Always(window, inner) => within(*window).all(|k| inner.holds(&trace[k..])),
            Self::Eventually(window, inner) => within(*window).any(|k| inner.holds(&trace[k..])),
            Self::Until(before, goal) => (0..trace.len())
                .find(|&k| goal.holds(&trace[k..]) || !before.holds(&trace[k..]))
                .is_some_and(|k| goal.holds(&trace[k..])),
        }
    }

    fn literal(random: &mut Random) -> Box<Self> {
        let region = Box::new(Self::Region(random.random_range(0..REGIONS.len())));
        if random.random() { region } else { Box::new(Self::Not(region)) }
    }

    fn temporal(random: &mut Random, horizon: f64) -> Box<Self> {
        let window = pick(random, &[None, None, Some((0.0, 1.0)), Some((1.0, 1.0)), Some((1.0, horizon))]);
        let (a, b) = (Self::literal(random), Self::literal(random));
        Box::new(match random.random_range(0..8) {
            0..3 => Self::Always(window, a),
            3 => Self::Always(window, Box::new(Self::Or(a, b))),
            4..6 => Self::Eventually(window, a),
            6 => Self::Until(a, b),
            _ => Self::Always(None, Box::new(Self::Or(a, Box::new(Self::Always(None, b))))),
        })
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let window = |window: &Window| window.map_or(String::new(), |(from, to)| format!("[{from}, {to}]"));
        match self {
            Self::Region(region) => f.write_str(REGIONS[*region]),
            Self::Not(inner) => write!(f, "(not {inner})"),
            Self::And(a, b) => write!(f, "({a} and {b})"),
            Self::Or(a, b) => write!(f, "({a} or {b})"),
            Self::Always(span, inner) => write!(f, "(always{} {inner})", window(span)),
            Self::Eventually(span, inner) => write!(f, "(eventually{} {inner})", window(span)),
            Self::Until(before, goal) => write!(f, "({before} until {goal})"),
        }
    }
}

impl Requirement {
    pub fn random(random: &mut Random, horizon: f64) -> Self {
        let (a, b) = (Formula::temporal(random, horizon), Formula::temporal(random, horizon));
        let good = random.random_range(0..REGIONS.len());
        match random.random_range(0..8) {
            0..4 => Self::Formula(*a),
            4 => Self::Formula(Formula::And(a, b)),
            5 => Self::Formula(Formula::Or(a, b)),
            _ => Self::Race { good, bad: (good + 1) % REGIONS.len(), accepts_waiting: random.random() },
        }
    }

    /// Where two edges apply at once, a bound must hold for both readings, so the worse one counts.
    pub fn accepts(&self, trace: &Trace) -> bool {
        match *self {
            Self::Formula(ref formula) => formula.holds(trace),
            Self::Race { good, bad, accepts_waiting } => trace
                .iter()
                .find(|(_, label)| label[good] || label[bad])
                .map_or(accepts_waiting, |(_, label)| !label[bad]),
        }
    }

    /// What it needs declared, and what follows `require`.
    pub fn text(&self) -> (String, String) {
        match *self {
            Self::Formula(ref formula) => (String::new(), formula.to_string()),
            Self::Race { good, bad, accepts_waiting } => {
                let verdicts = if accepts_waiting { "reject lost" } else { "accept won" };
                let edges = format!("open -> won on {}; open -> lost on {};", REGIONS[good], REGIONS[bad]);
                (format!("automaton Race {{ initial open; {verdicts}; {edges} }}\n"), "Race".into())
            }
        }
    }
}
