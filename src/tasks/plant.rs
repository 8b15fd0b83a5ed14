//! A subsystem with its parameters and internal inputs filled in.

use super::problem::{Limits, Plant};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Func, Interval, Node, Rational, Var, int};
use crate::model::{Bounded, Input, InputValues, Subsystem};
use crate::sets::{Cover, Set};

/// The significant bits of an irrational limit.
const LIMIT_BITS: usize = 48;

fn unusable(name: &str, span: Span, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("E205", format!("the range of `{name}` cannot be used: {cause}")).at(span)
}

impl Plant {
    /// `arguments` and `internals` replace the parameters and the internal inputs. `extra` disturbances
    /// are numbered after the subsystem's own. Arguments may use those; internals, states as well.
    /// Over all values of the extras, ranges round outward and input limits inward.
    pub fn instantiate(
        subsystem: &Subsystem,
        arguments: &[Expr],
        internals: &[Expr],
        extra: Vec<(String, Interval)>,
    ) -> Result<Self, Diagnostic> {
        let fill = |expr: &Expr| {
            expr.substitute(&|var| match var {
                Var::Parameter(k) => Some(arguments[k].clone()),
                Var::Internal(k) => Some(internals[k].clone()),
                _ => None,
            })
        };
        let enclose = |expr: &Expr, name: &str, span: Span| {
            let range = fill(expr).range(&|var| match var {
                Var::Disturbance(k) => extra[k - subsystem.disturbances.len()].1.clone(),
                _ => unreachable!("the ends of a range hold only constants and parameters"),
            });
            let range = range.map_err(|cause| unusable(name, span, cause))?;
            Ok(if range.is_point() { range } else { range.outward(LIMIT_BITS) })
        };
        let outer = |Bounded { name, span, lo, hi }: &Bounded| {
            Ok((name.clone(), enclose(lo, name, *span)?.hull(&enclose(hi, name, *span)?)))
        };
        let inner = |input: &Input| {
            Ok((input.name.clone(), limits(input, &|expr| enclose(expr, &input.name, input.span))?))
        };
        let disturbances = subsystem.disturbances.iter().map(outer).chain(extra.iter().cloned().map(Ok));
        Ok(Self {
            states: subsystem.states.iter().map(outer).collect::<Result<_, Diagnostic>>()?,
            inputs: subsystem.inputs.iter().map(inner).collect::<Result<_, Diagnostic>>()?,
            disturbances: disturbances.collect::<Result<_, Diagnostic>>()?,
            modes: subsystem.modes.iter().map(|mode| mode.map(&fill)).collect(),
            draws: subsystem.draws.iter().map(|draw| draw.map(&fill)).collect(),
            sensors: subsystem.sensors.iter().map(|sensor| sensor.map(&fill)).collect(),
            initial_modes: subsystem.initial_modes.clone(),
            clock: None,
        })
    }

    /// Whether no path crosses the plane `state = at`, upward if `upper`, except by a transition: in every mode
    /// the state's drift is polynomial and never outward on the plane, and its noise is 0 there and grows
    /// at most as the square root of the distance. A path may still touch the plane.
    pub fn seals(&self, state: usize, at: &Rational, upper: bool) -> bool {
        if self.clock == Some(state) && *at >= self.states[state].1.hi {
            return true;
        }
        let mut bounds: Vec<_> =
            self.states.iter().chain(&self.disturbances).map(|(_, side)| side.clone()).collect();
        let first_input = bounds.len();
        bounds.extend(self.inputs.iter().map(|(_, limits)| limits.hull()));
        let on_plane = |expr: &Expr| {
            expr.substitute(&|var| match var {
                Var::State(k) if k == state => Some(Expr::number(at.clone())),
                Var::Disturbance(k) => Some(Expr::var(Var::State(self.states.len() + k))),
                Var::Input(k) => Some(Expr::var(Var::State(first_input + k))),
                _ => None,
            })
        };
        let space = Cover::boxed(&bounds);
        let never_positive = |expr: &Expr| space.within(&Set::positive(&on_plane(expr), true)).is_empty();
        let is_zero = |expr: &Expr| never_positive(expr) && never_positive(&-expr);
        let vanishes = |noise: &Expr| {
            is_zero(&noise.rewrite(&mut |part| {
                matches!(part.node(), Node::Call(Func::Sqrt, square) if is_zero(square)).then(Expr::zero)
            }))
        };
        // At a corner a path may be beyond another face first, so the noise must be 0 just past it too.
        for side in &mut bounds[..self.states.len()] {
            let margin = side.radius().max(Rational::ONE) / int(1 << 30);
            *side = Interval::new(&side.lo - &margin, &side.hi + &margin);
        }
        let beyond = Cover::boxed(&bounds);
        let vanishes_beyond = |noise: &Expr| {
            let is_negative = |expr: &Expr| beyond.within(&Set::positive(&on_plane(expr), true)).is_empty();
            let rest = noise.rewrite(&mut |part| {
                matches!(part.node(), Node::Call(Func::Sqrt, square) if is_negative(square)).then(Expr::zero)
            });
            is_negative(&rest) && is_negative(&-&rest)
        };
        self.modes.iter().all(|mode| {
            let drift = &mode.drift[state];
            let mut noise = mode.diffusion.iter().map(|column| &column[state]);
            is_polynomial(drift)
                && noise.all(|noise| is_half_holder(noise) && vanishes(noise) && vanishes_beyond(noise))
                && never_positive(&if upper { drift.clone() } else { -drift })
        })
    }
}

/// With coefficients that may be irrational.
fn is_polynomial(expr: &Expr) -> bool {
    match expr.node() {
        Node::Var(_) => true,
        Node::Add(_) | Node::Mul(_) | Node::Pow(..) => expr.children().into_iter().all(is_polynomial),
        _ => !expr.any(&|node| matches!(node, Node::Var(_))),
    }
}

/// Whether it changes by at most C·√distance on bounded sets.
fn is_half_holder(expr: &Expr) -> bool {
    match expr.node() {
        Node::Add(_) | Node::Mul(_) | Node::Pow(..) => expr.children().into_iter().all(is_half_holder),
        Node::Call(Func::Sqrt, square) => is_lipschitz(square),
        _ => is_lipschitz(expr),
    }
}

/// On bounded sets.
fn is_lipschitz(expr: &Expr) -> bool {
    match expr.node() {
        Node::Add(_)
        | Node::Mul(_)
        | Node::Pow(..)
        | Node::Min(..)
        | Node::Max(..)
        | Node::Call(Func::Abs, _) => expr.children().into_iter().all(is_lipschitz),
        _ => is_polynomial(expr),
    }
}

fn limits(
    input: &Input,
    enclose: &dyn Fn(&Expr) -> Result<Interval, Diagnostic>,
) -> Result<Limits, Diagnostic> {
    let refuse = |cause| unusable(&input.name, input.span, cause);
    match &input.values {
        InputValues::Range { lo, hi } => {
            let (lo, hi) = (enclose(lo)?.hi, enclose(hi)?.lo);
            if lo > hi {
                return Err(refuse("no fraction is certain to lie in it"));
            }
            Ok(Limits::Range(Interval::new(lo, hi)))
        }
        InputValues::Finite(values) => {
            let exact = |value| {
                let range = enclose(value)?;
                if range.is_point() {
                    return Ok(range.lo);
                }
                Err(refuse("one of its values is not a fixed fraction")
                    .help("a controller outputs exact fractions: write the value as a decimal number"))
            };
            values.iter().map(exact).collect::<Result<_, _>>().map(Limits::Finite)
        }
    }
}
