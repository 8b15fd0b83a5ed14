//! Planes that no path crosses except by a transition. `docs/theorem.md` has the proofs.

use super::problem::Plant;
use crate::exact::{Expr, Func, Interval, Node, Rational, Var, int};
use crate::model::Mode;
use crate::sets::{Cover, Set};

/// A neighbourhood of a face is this many times thinner than the domain. Any thickness would do.
const THINNESS: i64 = 1 << 30;

impl Plant {
    /// Whether no path crosses the plane `state = at`, upward if `upper`, except by a transition. A path
    /// may still touch it.
    pub fn seals(&self, state: usize, at: &Rational, upper: bool) -> bool {
        self.modes.iter().all(|mode| self.seals_in(mode, state, at, upper))
    }

    /// The same in one mode: beyond the plane, the state's outward drift and its variance grow at most in
    /// proportion to the distance.
    pub fn seals_in(&self, mode: &Mode, state: usize, at: &Rational, upper: bool) -> bool {
        if self.clock == Some(state) && *at >= self.states[state].1.hi {
            return true;
        }
        let mut face = Face { bounds: self.variable_bounds(), states: self.states.len(), state, upper };
        face.bounds[state] = Interval::point(at.clone());
        let drift = self.over_variables(&mode.drift[state]);
        mode.diffusion.iter().all(|column| face.silences(&self.over_variables(&column[state])))
            && face.holds_back(&if upper { drift } else { -&drift })
    }

    /// Whether the state, from `start`, is too slow to pass the plane within `horizon`.
    pub fn falls_short(
        &self,
        (state, start): (usize, &Interval),
        at: &Rational,
        upper: bool,
        horizon: &Rational,
    ) -> bool {
        let gap = if upper { at - &start.hi } else { &start.lo - at };
        let space = Cover::boxed(&self.variable_bounds());
        let is_slow = |mode: &Mode| {
            let drift = self.over_variables(&mode.drift[state]);
            let excess = &(if upper { drift } else { -&drift }) - &Expr::number(&gap / horizon);
            mode.diffusion.iter().all(|column| column[state].is_zero())
                && mode.transitions.iter().all(|transition| transition.next[state].is_none())
                && space.within(&Set::positive(&excess, true)).is_empty()
        };
        gap > Rational::ZERO && self.modes.iter().all(is_slow)
    }

    /// The states, then the disturbances, then the inputs.
    fn variable_bounds(&self) -> Vec<Interval> {
        let sides = self.states.iter().chain(&self.disturbances).map(|(_, side)| side.clone());
        sides.chain(self.inputs.iter().map(|(_, limits)| limits.hull())).collect()
    }

    /// Numbers every variable as a state, in the order of `variable_bounds`.
    fn over_variables(&self, expr: &Expr) -> Expr {
        let first_input = self.states.len() + self.disturbances.len();
        expr.substitute(&|var| match var {
            Var::Disturbance(k) => Some(Expr::var(Var::State(self.states.len() + k))),
            Var::Input(k) => Some(Expr::var(Var::State(first_input + k))),
            _ => None,
        })
    }
}

struct Face {
    /// Of every variable; a point for `state`.
    bounds: Vec<Interval>,
    /// How many of the variables are states.
    states: usize,
    state: usize,
    upper: bool,
}

impl Face {
    /// Whether this Brownian coefficient is 0 on the face, and grows at most as the root of the distance.
    /// At a corner a path may be beyond another face first, so it must be 0 just past that too.
    fn silences(&self, noise: &Expr) -> bool {
        let mut wider = self.beyond();
        wider[self.state] = self.bounds[self.state].clone();
        let rest = noise.rewrite(&mut |part| match part.node() {
            Node::Call(Func::Sqrt, square) if self.is_never_positive(square, &wider) => Some(Expr::zero()),
            _ => None,
        });
        self.is_half_holder(noise)
            && self.is_never_positive(&rest, &wider)
            && self.is_never_positive(&-&rest, &wider)
    }

    /// Whether an outward drift is at most Lipschitz in the distance beyond the face. A root that is not
    /// Lipschitz there is 0 if its argument is never positive, and otherwise left to an adversary.
    fn holds_back(mut self, drift: &Expr) -> bool {
        let (beyond, mut roots) = (Cover::boxed(&self.beyond()), Vec::<(Expr, Interval)>::new());
        let tamed = drift.rewrite(&mut |part| match part.node() {
            Node::Call(Func::Sqrt, square) if !self.is_lipschitz(part) => {
                if beyond.within(&Set::positive(square, true)).is_empty() {
                    return Some(Expr::zero());
                }
                let most = self.range(part)?.hi;
                let nearby = Interval::new(int(0), &most + (&most + int(1)) / int(THINNESS));
                let position = roots.iter().position(|(root, _)| root == part).unwrap_or_else(|| {
                    roots.push((part.clone(), nearby));
                    roots.len() - 1
                });
                Some(Expr::var(Var::State(self.bounds.len() + position)))
            }
            _ => None,
        });
        self.bounds.extend(roots.into_iter().map(|(_, range)| range));
        self.is_lipschitz(&tamed) && self.is_never_positive(&tamed, &self.bounds)
    }

    /// A thin slab outside the face. It overhangs, since a path might cross several faces at once.
    fn beyond(&self) -> Vec<Interval> {
        let side = |(k, side): (usize, &Interval)| {
            let margin = side.radius().max(int(1)) / int(THINNESS);
            let below = if k == self.state { !self.upper } else { k < self.states };
            let above = if k == self.state { self.upper } else { k < self.states };
            Interval::new(&side.lo - &margin * int(below.into()), &side.hi + &margin * int(above.into()))
        };
        self.bounds.iter().enumerate().map(side).collect()
    }

    /// On the face's plane, within `bounds`.
    fn is_never_positive(&self, expr: &Expr, bounds: &[Interval]) -> bool {
        let at = Expr::number(self.bounds[self.state].lo.clone());
        let on_face = expr.substitute(&|var| (var == Var::State(self.state)).then(|| at.clone()));
        Cover::boxed(bounds).within(&Set::positive(&on_face, true)).is_empty()
    }

    /// `None` if it may be undefined on the face.
    fn range(&self, expr: &Expr) -> Option<Interval> {
        let side = |var| match var {
            Var::State(k) => self.bounds[k].clone(),
            _ => unreachable!("a plant's flow reads only its states, inputs and disturbances"),
        };
        expr.range(&side).ok()
    }

    /// Whether it changes by at most C·√distance near the face.
    fn is_half_holder(&self, expr: &Expr) -> bool {
        match expr.node() {
            Node::Add(_) | Node::Mul(_) | Node::Pow(..) => {
                expr.children().into_iter().all(|child| self.is_half_holder(child))
            }
            Node::Call(Func::Sqrt, square) => self.is_lipschitz(square),
            _ => self.is_lipschitz(expr),
        }
    }

    /// Near the face. Every function but the root is Lipschitz around each point at which it is defined.
    fn is_lipschitz(&self, expr: &Expr) -> bool {
        let is_regular = match expr.node() {
            _ if !expr.any(&|node| matches!(node, Node::Var(_))) => return true,
            Node::Call(Func::Sqrt, square) => self.range(square).is_some_and(|range| range.lo > int(0)),
            Node::Call(Func::Reciprocal | Func::Log | Func::Tan, _) => self.range(expr).is_some(),
            Node::Call(Func::Sin | Func::Cos | Func::Exp | Func::Tanh | Func::Atan | Func::Abs, _) => true,
            Node::Mod(..) | Node::Member { .. } | Node::Sum { .. } => false,
            Node::Number(_) | Node::Pi | Node::Var(_) | Node::Add(_) | Node::Mul(_) => true,
            Node::Pow(..) | Node::Min(..) | Node::Max(..) => true,
        };
        is_regular && expr.children().into_iter().all(|child| self.is_lipschitz(child))
    }
}
