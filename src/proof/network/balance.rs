//! That the weighted sum of the classes' barriers is a barrier for the network.

use crate::exact::{Rational, short};
use crate::network::{Class, Network, Part, Plan, Port, Reduction};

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
) -> Result<Vec<Vec<Rational>>, String> {
    let classes: Vec<Summand> = (plan.classes.iter().zip(&reduction.parts).zip(barriers))
        .map(|((class, part), barrier)| Summand { class, part, barrier: barrier.as_ref() })
        .collect();
    let shares = classes.iter().map(|summand| summand.shares(network)).collect::<Result<_, _>>()?;
    check_small_gain(network, reduction, &classes)?;
    Ok(shares)
}

struct Summand<'a> {
    class: &'a Class,
    part: &'a Part,
    barrier: Option<&'a Barrier>,
}

impl Summand<'_> {
    fn shares(&self, network: &Network) -> Result<Vec<Rational>, String> {
        let name = || self.class.instances.name(network.model);
        match self.barrier {
            None if self.part.is_harmless() => Ok(vec![Rational::ZERO; self.part.problem.starts.len()]),
            None => Err(format!("{} can cause a failure, but has no barrier", name())),
            Some(Barrier { weight, .. }) if *weight < self.class.unit => Err(format!(
                "the weight of {} is below its unit, so its barrier's levels are too low",
                name()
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
fn check_small_gain(network: &Network, reduction: &Reduction, classes: &[Summand]) -> Result<(), String> {
    let mut draws = vec![Rational::ZERO; network.feeds.len()];
    for summand in classes {
        for (position, feed) in network.feeding(summand.class.instances) {
            draws[position] = summand.weighted(Port::Internal(feed.internal)).max(draws[position].clone());
        }
    }
    for summand @ Summand { class, .. } in classes {
        for (state, declared) in network.subsystem(class.instances.family).states.iter().enumerate() {
            let (drawn, dissipated) =
                (reduction.load(class.instances, state, &draws), summand.weighted(Port::State(state)));
            if drawn > dissipated {
                return Err(format!(
                    "the small-gain condition fails at `{}` of {}: its readers draw {}, and it dissipates {}",
                    declared.name,
                    class.instances.name(network.model),
                    short(&drawn),
                    short(&dissipated)
                ));
            }
        }
    }
    Ok(())
}
