//! That the weighted sum of the classes' barriers is a barrier for the network.

use crate::exact::{Rational, short};
use crate::network::{Class, Network, Plan, Port, Reduction, Subproblem};
use crate::proof::rejection::{Cause, Rejection};

/// What a checked local proof gives, with its weight.
#[derive(Clone, Debug)]
pub struct Barrier {
    pub weight: Rational,
    /// Per supply of its problem.
    pub gains: Vec<Rational>,
    /// Per start of its problem.
    pub bounds: Vec<Rational>,
}

/// Per class and start, what the class adds to the probability that a run strays from the plan.
/// `barriers` has one entry per class, with `None` for a barrier of 0.
pub fn shares(
    network: &Network,
    plan: &Plan,
    reduction: &Reduction,
    barriers: &[Option<Barrier>],
) -> Result<Vec<Vec<Rational>>, Rejection> {
    let classes: Vec<Summand> = (plan.classes.iter().zip(&reduction.parts).zip(barriers))
        .map(|((class, part), barrier)| Summand { class, part, barrier: barrier.as_ref() })
        .collect();
    let shares = classes.iter().map(|summand| summand.shares(network)).collect::<Result<_, _>>()?;
    check_small_gain(network, reduction, &classes)?;
    Ok(shares)
}

struct Summand<'a> {
    class: &'a Class,
    part: &'a Subproblem,
    barrier: Option<&'a Barrier>,
}

impl Summand<'_> {
    fn shares(&self, network: &Network) -> Result<Vec<Rational>, Rejection> {
        let name = || self.class.instances.name(network.model);
        match self.barrier {
            None if self.part.is_harmless() => Ok(vec![Rational::ZERO; self.part.problem.starts.len()]),
            None => {
                Err(Cause::Composition.because(format!("{} can cause a failure, but has no barrier", name())))
            }
            Some(Barrier { weight, .. }) if *weight < self.class.unit => Err(Cause::Composition.because(
                format!("the weight of {} is below its unit, so its barrier's levels are too low", name()),
            )),
            Some(Barrier { weight, bounds, .. }) => {
                let factor = weight * Rational::from(self.class.instances.count());
                Ok(bounds.iter().map(|bound| bound * &factor).collect())
            }
        }
    }

    /// Weight times gain times scale; 0 for a supply that the class does not have.
    fn weighted(&self, port: Port) -> Rational {
        let position = self.part.ports.iter().position(|known| *known == port);
        self.barrier
            .zip(position)
            .map_or(Rational::ZERO, |(barrier, k)| &barrier.weight * &barrier.gains[k] * &self.part.scales[k])
    }
}

/// μᵀ(−Λ + Δ) ≤ 0: each state's barrier dissipates at least what its readers' barriers draw from it.
fn check_small_gain(network: &Network, reduction: &Reduction, classes: &[Summand]) -> Result<(), Rejection> {
    let mut demands = vec![Rational::ZERO; network.connections.len()];
    for summand in classes {
        for (position, connection) in network.connections_into(summand.class.instances) {
            demands[position] =
                summand.weighted(Port::Internal(connection.internal)).max(demands[position].clone());
        }
    }
    for summand @ Summand { class, .. } in classes {
        for (state, declared) in network.subsystem(class.instances.family).states.iter().enumerate() {
            let (drawn, dissipated) =
                (reduction.load(class.instances, state, &demands), summand.weighted(Port::State(state)));
            if drawn > dissipated {
                return Err(Cause::Composition.because(format!(
                    "the small-gain condition fails at `{}` of {}: its readers demand {}, and it dissipates {}",
                    declared.name,
                    class.instances.name(network.model),
                    short(&drawn),
                    short(&dissipated)
                )));
            }
        }
    }
    Ok(())
}
