//! From words to plans.

use super::configurations::{literals, runs};
use super::nominal::Nominal;
use super::words::{Segment, TimedWord};
use crate::exact::Rational;
use crate::float::{ends, exactly, rounded};
use crate::network::{
    Atom, Centre, Class, Hazard, Instances, Known, Literal, Network, Obstacle, Origin, Plan, States, Step,
};
use crate::search::network::settings::{BISECTIONS, FEW_WIRES, MAX_SHRINKINGS};

/// How a plan treats a hazard that takes several instances.
#[derive(Clone, Copy, PartialEq)]
pub enum Tolerance {
    /// No single instance may take part. That costs a factor of the hazard's size, but confines each.
    None,
    /// An instance that takes part is absorbed, so its barrier ends where the hazard's set begins.
    Absorb,
    /// An instance may come and go, so its barrier covers the hazard's set too.
    Full,
    /// The hazard is collective, as are the ties that are sums.
    Product,
}

pub fn plan(network: &Network, word: &TimedWord, tolerance: Tolerance) -> Plan {
    let strict = tolerance == Tolerance::None;
    let hazards = |held: &Known| {
        let hazard = |(atom, value): (usize, bool)| {
            let literal = Literal { atom, value: !value };
            let is_joint = network.as_count(literal).is_none_or(|count| count.at_least > 1);
            if tolerance == Tolerance::Product && is_joint && network.totals(literal).is_some() {
                return Some(Hazard::Collective(literal));
            }
            let Atom::Count(count) = &network.atoms.list[atom] else { return None };
            let at_least = if value { count.negated().at_least } else { count.at_least };
            Some(Hazard::Atom { atom, value: !value, at_least: if strict { 1 } else { at_least } })
        };
        literals(held).into_iter().filter_map(hazard).collect()
    };
    let step = |segment: &Segment| Step {
        until: segment.until.clone(),
        throughout: hazards(&segment.throughout),
        at_end: hazards(&segment.at_end),
        goal: None,
    };
    let steps: Vec<Step> = word.0.iter().map(step).collect();
    let named = steps.iter().flat_map(|step| step.throughout.iter().chain(&step.at_end));
    let counts: Vec<_> = named.filter_map(|hazard| network.count(hazard)).collect();
    let class = |instances: Instances| {
        let sizes =
            counts.iter().filter(|count| count.instances.covers(instances)).map(|count| count.at_least);
        let (smallest, largest) = (sizes.clone().min().unwrap_or(1), sizes.max().unwrap_or(1));
        let absorbs = tolerance == Tolerance::Absorb && smallest > 1;
        let unit = Rational::ONE / Rational::from(if absorbs { smallest } else { largest });
        Class { instances, unit, absorbs }
    };
    let summed = steps.iter().flat_map(collectives).filter_map(|literal| network.totals(literal));
    let apart: Vec<_> = summed.flatten().flat_map(|total| total.runs()).collect();
    let runs = runs(network).into_iter().flat_map(|run| run.cut_by(apart.iter().copied()));
    let classes = runs.flat_map(|run| wired_alike(network, run)).map(class).collect();
    Plan { steps, classes, centres: None, power: None }
}

pub fn collectives(step: &Step) -> impl Iterator<Item = Literal> {
    let collective =
        |hazard: &Hazard| if let Hazard::Collective(literal) = hazard { Some(*literal) } else { None };
    step.throughout.iter().chain(&step.at_end).filter_map(collective)
}

/// Lets the last step end as soon as one instance arrives, if that meets the requirement.
pub fn with_goal(network: &Network, plan: Plan, first: &States) -> Plan {
    let ending_early = |hazard: &Hazard| {
        let (Hazard::Atom { atom, value, .. } | Hazard::Collective(Literal { atom, value })) = *hazard else {
            return None;
        };
        let mut plan = plan.clone();
        plan.steps.last_mut()?.goal = Some(Literal { atom, value: !value });
        network.is_enough(&plan, first).then_some(plan)
    };
    plan.steps.last().and_then(|last| last.at_end.iter().find_map(ending_early)).unwrap_or(plan)
}

/// The same plan with its last step cut short, if that is enough for the requirement.
pub fn ending_at(network: &Network, plan: &Plan, time: f64, first: &States) -> Option<Plan> {
    let mut plan = plan.clone();
    plan.steps.last_mut()?.until = rounded(time, 3);
    network.is_enough(&plan, first).then_some(plan)
}

/// Cuts a run where its instances start or are wired in ways that had better not be blurred.
fn wired_alike(network: &Network, run: Instances) -> Vec<Instances> {
    let starts =
        (0..network.model.spec.starts.len()).flat_map(|start| network.absent_at(&network.start(start)));
    let mut apart: Vec<_> = starts.map(|count| count.instances).collect();
    for internal in 0..network.subsystem(run.family).internals.len() {
        let connections: Vec<_> = network
            .connections_into(run)
            .map(|(_, connection)| connection)
            .filter(|connection| connection.internal == internal)
            .collect();
        let distinct = connections.iter().filter(|connection| {
            connections.len() <= FEW_WIRES || connection.known() != connections[0].known()
        });
        apart.extend(distinct.map(|connection| connection.targets));
    }
    run.cut_by(apart)
}

/// The same plan with finer classes.
pub fn divided(plan: &Plan, parts: impl Fn(usize, Instances) -> Vec<Instances>) -> Plan {
    let classes = plan.classes.iter().enumerate().flat_map(|(position, class)| {
        parts(position, class.instances).into_iter().map(|instances| Class { instances, ..class.clone() })
    });
    Plan { classes: classes.collect(), ..plan.clone() }
}

pub fn halves(run: Instances) -> Vec<Instances> {
    run.cut_by([Instances { end: run.start + (run.end - run.start) / 2, ..run }])
}

/// A short number near `value`, on the scale of a range.
fn near(value: f64, (lo, hi): (f64, f64)) -> Rational {
    let unit = rounded(10f64.powf(((hi - lo) / 500.0).log10().floor()), 1);
    if unit.is_zero() { exactly(value) } else { Rational::from((exactly(value) / &unit).round()) * unit }
}

/// The walls of boxes for the chosen states of families: a `fraction` of the way from their nominal paths to the
/// ends of the sets that they are allowed anyway.
pub fn walls(
    network: &Network,
    nominal: &Nominal,
    chosen: &dyn Fn(usize, usize) -> bool,
    fraction: f64,
) -> Vec<Hazard> {
    let mut hazards = Vec::new();
    for (family, trajectory) in nominal.trajectories.iter().enumerate() {
        for (state, (&(low, high), &(lo, hi))) in
            trajectory.visited.iter().zip(&trajectory.bounds).enumerate()
        {
            if !chosen(family, state) || network.view.clock(family) == Some(state) {
                continue;
            }
            let room = ends(&network.sets(Instances::whole(network.model, family)).ambient[state]);
            let margin = fraction * (low - lo).max(hi - high).min(room.1 - room.0);
            for (above, level) in [(false, low - margin), (true, high + margin)] {
                if lo < level && level < hi {
                    let level = near(level, (low - margin, high + margin));
                    hazards.push(Hazard::Beyond { family, state, above, level });
                }
            }
        }
    }
    hazards
}

/// The sizes to try boxes in, from half the room down to about the size of the nominal paths.
pub fn fractions(
    nominal: &Nominal,
    chosen: &dyn Fn(usize, usize) -> bool,
) -> impl Iterator<Item = f64> + use<> {
    let sides = nominal.trajectories.iter().enumerate().flat_map(|(family, trajectory)| {
        let sides = trajectory.visited.iter().zip(&trajectory.bounds).enumerate();
        sides.filter(move |(state, _)| chosen(family, *state)).map(|(_, side)| side)
    });
    let least = sides.map(|((low, high), (lo, hi))| (high - low) / (hi - lo)).fold(1.0, f64::min);
    let smaller = (1..=MAX_SHRINKINGS).map(|k| 0.1 / 3f64.powi(k));
    [0.5, 0.25, 0.1].into_iter().chain(smaller.take_while(move |fraction| *fraction > least))
}

/// The same plan, which also stays within the walls.
pub fn confined(plan: &Plan, walls: &[Hazard]) -> Plan {
    let mut plan = plan.clone();
    plan.steps.iter_mut().for_each(|step| step.throughout.extend_from_slice(walls));
    plan
}

/// Adds the largest boxes under which interval arithmetic settles the ties that the plan relies on.
pub fn untied<'a>(
    network: &Network,
    plan: Plan,
    nominal: &dyn Fn() -> Nominal<'a>,
    first: &States,
) -> Option<Plan> {
    if network.is_enough(&plan, first) {
        return Some(plan);
    }
    let nominal = &nominal();
    let (mut lo, mut hi, mut best) = (0.0, 1.0, None);
    for _ in 0..BISECTIONS {
        let middle = (lo + hi) / 2.0;
        let boxed = confined(&plan, &walls(network, nominal, &|_, _| true, middle));
        if network.is_enough(&boxed, first) {
            (lo, best) = (middle, Some(boxed));
        } else {
            hi = middle;
        }
    }
    best
}

/// The same plan under the small-gain rule, with a class for each way of being wired or read.
pub fn centred(
    network: &Network,
    plan: &Plan,
    nominal: &Nominal,
    first: &States,
    origins: &[Origin],
) -> Result<Plan, Obstacle> {
    let centres = nominal.trajectories.iter().map(|trajectory| {
        Centre(
            trajectory
                .centre
                .iter()
                .zip(&trajectory.bounds)
                .map(|(&value, &side)| near(value, side))
                .collect(),
        )
    });
    let plan = Plan { centres: Some(centres.collect()), ..plan.clone() };
    let links = network.reduce(&plan, first, origins)?.links;
    let apart = links
        .iter()
        .map(|link| link.sources)
        .chain(network.connections.iter().map(|connection| connection.targets));
    Ok(divided(&plan, |_, run| run.cut_by(apart.clone())))
}
