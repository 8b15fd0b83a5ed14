//! Ways to build, read and rewrite transitions and the modes that hold them.

use super::{Condition, Distribution, Draw, Mode, Sensor, Transition, Trigger};
use crate::exact::{Expr, Node, Var};

/// A transition at a rate that keeps the mode, as a Poisson term of the equations.
#[derive(Clone, Debug, PartialEq)]
pub struct Jump {
    pub rate: Expr,
    /// What one event adds to each state.
    pub shift: Vec<Expr>,
}

impl Transition {
    pub fn jump(rate: Expr, shift: &[Expr]) -> Self {
        let moved =
            |(k, shift): (usize, &Expr)| (!shift.is_zero()).then(|| &Expr::var(Var::State(k)) + shift);
        Self { trigger: Trigger::Rate(rate), next: shift.iter().enumerate().map(moved).collect(), mode: None }
    }

    pub fn switch(rate: Expr, to: usize, states: usize) -> Self {
        Self { trigger: Trigger::Rate(rate), next: vec![None; states], mode: Some(to) }
    }

    pub fn rate(&self) -> Option<&Expr> {
        if let Trigger::Rate(rate) = &self.trigger { Some(rate) } else { None }
    }

    /// The value of a state afterwards.
    pub fn landing(&self, state: usize) -> Expr {
        self.next[state].clone().unwrap_or_else(|| Expr::var(Var::State(state)))
    }

    /// What it adds to a state. For a jump, this is the term as it was written.
    pub fn shift(&self, state: usize) -> Expr {
        let (before, after) = (Expr::var(Var::State(state)), self.landing(state));
        match after.node() {
            Node::Add(terms) if terms[0] == before => Expr::sum(terms[1..].iter().cloned()),
            _ if after == before => Expr::zero(),
            _ => &after - &before,
        }
    }

    /// Those of the trigger, and then the new values.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let trigger = match &self.trigger {
            Trigger::Rate(rate) => vec![rate],
            Trigger::Guard(guard) => guard.expressions(),
            Trigger::Period(_) => Vec::new(),
        };
        trigger.into_iter().chain(self.next.iter().flatten())
    }

    pub fn map(&self, map: &dyn Fn(&Expr) -> Expr) -> Self {
        let trigger = match &self.trigger {
            Trigger::Rate(rate) => Trigger::Rate(map(rate)),
            Trigger::Guard(guard) => Trigger::Guard(guard.map(map)),
            Trigger::Period(period) => Trigger::Period(period.clone()),
        };
        Self { trigger, next: self.next.iter().map(|next| next.as_ref().map(map)).collect(), mode: self.mode }
    }
}

impl Mode {
    /// One per Poisson process, in order.
    pub fn jumps(&self) -> impl Iterator<Item = Jump> {
        self.transitions.iter().filter(|transition| transition.mode.is_none()).filter_map(|transition| {
            let rate = transition.rate()?.clone();
            Some(Jump { rate, shift: (0..transition.next.len()).map(|k| transition.shift(k)).collect() })
        })
    }

    /// The target and the rate of each switch at a rate.
    pub fn switches(&self) -> impl Iterator<Item = (usize, &Expr)> {
        self.transitions.iter().filter_map(|transition| transition.mode.zip(transition.rate()))
    }

    /// Whether a state can change without a transition.
    pub fn flows(&self) -> bool {
        !self.drift.iter().chain(self.diffusion.iter().flatten()).all(Expr::is_zero)
    }

    /// The transitions that a guard or a period triggers.
    pub fn events(&self) -> impl Iterator<Item = &Transition> + Clone {
        self.transitions.iter().filter(|transition| transition.rate().is_none())
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let flow = self.drift.iter().chain(self.diffusion.iter().flatten());
        flow.chain(self.transitions.iter().flat_map(Transition::expressions))
    }

    pub fn map(&self, map: &dyn Fn(&Expr) -> Expr) -> Self {
        let each = |exprs: &Vec<Expr>| exprs.iter().map(map).collect();
        Self {
            name: self.name.clone(),
            drift: each(&self.drift),
            diffusion: self.diffusion.iter().map(each).collect(),
            transitions: self.transitions.iter().map(|transition| transition.map(map)).collect(),
        }
    }
}

impl Condition {
    /// The values that it compares with 0.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Positive { value, .. } => vec![value],
            Self::Not(inner) | Self::Count { each: inner, .. } => inner.expressions(),
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::expressions).collect(),
        }
    }

    pub fn map(&self, map: &dyn Fn(&Expr) -> Expr) -> Self {
        let each = |parts: &[Self]| parts.iter().map(|part| part.map(map)).collect();
        match self {
            Self::Positive { value, strict } => Self::Positive { value: map(value), strict: *strict },
            Self::Not(inner) => Self::Not(Box::new(inner.map(map))),
            Self::And(parts) => Self::And(each(parts)),
            Self::Or(parts) => Self::Or(each(parts)),
            Self::Count { family, at_least, each } => {
                Self::Count { family: *family, at_least: *at_least, each: Box::new(each.map(map)) }
            }
        }
    }
}

impl Draw {
    pub fn map(&self, map: &dyn Fn(&Expr) -> Expr) -> Self {
        use Distribution::*;
        let distribution = match &self.distribution {
            Normal { mean, deviation } => Normal { mean: map(mean), deviation: map(deviation) },
            Uniform { lo, hi } => Uniform { lo: map(lo), hi: map(hi) },
            Exponential { rate } => Exponential { rate: map(rate) },
            Bernoulli { probability } => Bernoulli { probability: map(probability) },
        };
        Self { name: self.name.clone(), distribution }
    }
}

impl Distribution {
    /// Its name and arguments, as a model writes them.
    pub fn as_call(&self) -> (&'static str, Vec<&Expr>) {
        match self {
            Self::Normal { mean, deviation } => ("normal", vec![mean, deviation]),
            Self::Uniform { lo, hi } => ("uniform", vec![lo, hi]),
            Self::Exponential { rate } => ("exponential", vec![rate]),
            Self::Bernoulli { probability } => ("bernoulli", vec![probability]),
        }
    }
}

impl Sensor {
    pub fn map(&self, map: &dyn Fn(&Expr) -> Expr) -> Self {
        Self { name: self.name.clone(), value: map(&self.value) }
    }
}
