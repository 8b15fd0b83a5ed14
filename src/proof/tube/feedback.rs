//! Affine laws, and the loop that they close.

use super::dynamics::{Dynamics, Frame};
use super::form::Form;
use super::range::{End, Range};
use crate::exact::Rational;

/// A constant, and then one gain per variable of a law.
pub type Affine<E> = Vec<Range<E>>;

#[derive(Clone, Debug, PartialEq)]
pub struct Feedback<E> {
    pub inputs: Vec<Affine<E>>,
    /// Per input, the two ends to which it is clamped. Inputs past the end of the list are left alone.
    pub limits: Vec<[Range<E>; 2]>,
    pub memory: Vec<Affine<E>>,
    /// The controller's period. With one, the loop's state holds the inputs and the memory too.
    pub sample: Option<Rational>,
}

fn apply<E: End>(law: &Affine<E>, variables: &[Form<E>]) -> Form<E> {
    let terms = law[1..].iter().zip(variables).filter(|(gain, _)| !gain.is_zero());
    terms.fold(Form::constant(law[0]), |sum, (&gain, variable)| sum.plus(gain, variable))
}

impl<E: End> Feedback<E> {
    /// The inputs that the law gives now, and the memory that it leaves.
    pub fn act(&self, dynamics: &Dynamics<E>, frame: &Frame<E>) -> Option<[Vec<Form<E>>; 2]> {
        let mut variables = dynamics.readings(frame)?;
        variables.push(frame.time.clone());
        variables.extend_from_slice(&frame.state[frame.state.len() - self.memory.len()..]);
        let mut inputs: Vec<_> = self.inputs.iter().map(|law| apply(law, &variables)).collect();
        for (input, [lo, hi]) in inputs.iter_mut().zip(&self.limits) {
            *input =
                input.maximum(&Form::constant(*lo), frame.spread).minimum(&Form::constant(*hi), frame.spread);
        }
        variables.extend_from_slice(&inputs);
        Some([inputs, self.memory.iter().map(|law| apply(law, &variables)).collect()])
    }

    /// The inputs between the controller's ticks, or at any time if it has none.
    pub fn in_force(&self, dynamics: &Dynamics<E>, frame: &Frame<E>) -> Option<Vec<Form<E>>> {
        match self.sample {
            Some(_) => Some(frame.state[dynamics.states..][..self.inputs.len()].to_vec()),
            None => self.act(dynamics, frame).map(|[inputs, _]| inputs),
        }
    }

    /// The loop's state after a tick. The controller acts first, if it `samples`, and then the plant.
    pub fn tick(
        &self,
        dynamics: &Dynamics<E>,
        frame: &Frame<E>,
        mode: usize,
        samples: bool,
        is_due: &dyn Fn(&Rational) -> bool,
    ) -> Option<Vec<Form<E>>> {
        let (inputs, controller) = if samples {
            let [inputs, memory] = self.act(dynamics, frame)?;
            (inputs.clone(), [inputs, memory].concat())
        } else {
            (self.in_force(dynamics, frame)?, frame.state[dynamics.states..].to_vec())
        };
        Some([dynamics.updated(frame, mode, &inputs, is_due)?, controller].concat())
    }
}
