//! The reduction against direct evaluation of small networks, written out instance by instance.

use super::atoms::{Atom, Count};
use super::instances::StateBoxes;
use super::knowledge::Extent;
use super::links::links;
use super::*;
use crate::exact::{Expr, Interval, Rational, Var, int, ratio};
use crate::model::Condition;
use crate::model::testing::{example, model};
use crate::tasks::{Value, Zone, analyse};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Six nodes whose drift is their internal input.
fn nodes(wiring: &str, regions: &str, spec: &str) -> (Model, Dfa) {
    let model = model(&format!(
        "const N = 6;
         subsystem Node {{ state x in [-2, 2]; internal w; brownian dW; d(x) = w*dt + dW; }}
         network {{ n[i in 0..N]: Node; {wiring} }}
         region start = all(n: x in [-0.1, 0.1]); {regions}
         spec {{ from start; horizon 4; {spec} }}"
    ));
    let dfa = analyse(&model).0.unwrap();
    (model, dfa)
}

fn view(model: &Model) -> &'static View {
    Box::leak(Box::new(View::new(model, Some(&Coordinates::default())).unwrap()))
}

fn wired(wiring: &str) -> (Model, Dfa) {
    nodes(wiring, "region bad = any(n: x >= 1);", "require always not bad;")
}

fn at(expr: &Expr, point: &[Rational]) -> Interval {
    let state =
        |var| if let Var::State(k) = var { Interval::point(point[k].clone()) } else { unreachable!() };
    expr.range(&state).unwrap()
}

fn random_point(random: &mut Xoshiro256PlusPlus) -> Vec<Rational> {
    let common = random.random_range(-8..=8);
    (0..6).map(|_| ratio(if random.random() { common } else { random.random_range(-8..=8) }, 4)).collect()
}

/// Per instance, the bound on how heavily a power of its deviation enters the sum of that power of δ.
fn loads(network: &Network, power: u32) -> Vec<Rational> {
    let boxes =
        StateBoxes(vec![vec![(Instances::whole(network.model, 0), vec![Interval::new(int(-2), int(2))])]]);
    let links = links(network.model, &network.connections, &boxes, power).unwrap();
    let reduction = Reduction { parts: Vec::new(), links, collectives: Vec::new() };
    let demands = vec![int(1); network.connections.len()];
    (0..6).map(|start| reduction.load(Instances { family: 0, start, end: start + 1 }, 0, &demands)).collect()
}

#[test]
fn links_bound_the_changes_of_any_wiring_in_any_power() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(4);
    for wiring in [
        "connect n[i].w = (n[(i - 1) % N].x + n[(i + 1) % N].x)/2;",
        "connect n[i].w = n[(2*i) % N].x - 3*n[(3*i + 1) % N].x;",
        "connect n[i].w = n[(i*i) % N].x;",
        "connect n[i].w = n[0].x + i*n[N - 1 - i].x;",
        "connect n[i].w = sum(j in 0..N: n[j].x - n[i].x)/N;",
        "connect n[i].w = sum(j in 0..i: n[j].x);",
        "connect n[i].w = sum(j in i - 1..i + 2: n[j % N].x);",
        "connect n[i].w = sum(j in 0..N: sin(n[j].x - n[i].x))/N;",
        "connect n[i].w = sum(j in 0..2: sum(k in 0..3: n[j + k].x));",
        "connect n[i].w = n[(i + 1) % N].x^3 + max(n[2].x, 0)*n[3].x + exp(n[4].x) + sqrt(n[5].x + 3);",
        "connect n[0].w = 1; connect n[i in 1..N].w = n[i - 1].x - 2*n[i].x;",
    ] {
        let (model, dfa) = wired(wiring);
        let (network, flat) = (Network::new(view(&model), &dfa).unwrap(), flatten(&model).unwrap());
        for power in [2, 6].repeat(20) {
            let loads = loads(&network, power);
            let point = random_point(&mut random);
            let change = |connection: &Connection, i: usize| {
                let drift = &flat.plant.modes[0].drift[i];
                let change = &at(drift, &point) - &at(drift, &vec![int(0); 6]);
                (&change - &Interval::point(connection.own.at(&point[i..=i]))).pow(power).lo
            };
            let fed = network.connections.iter().flat_map(|connection| {
                (connection.targets.start..connection.targets.end).map(move |i| (connection, i))
            });
            let changes = fed.fold(int(0), |sum, (connection, i)| sum + change(connection, i as usize));
            let bound =
                loads.iter().zip(&point).fold(int(0), |sum, (load, x)| sum + load * x.pow(power as isize));
            assert!(changes <= bound, "{wiring} at {point:?}: {changes} > {bound}");
        }
    }
}

#[test]
fn averages_have_gain_one_and_a_hub_counts_every_reader() {
    let loads_of = |wiring: &str| {
        let (model, dfa) = wired(wiring);
        loads(&Network::new(view(&model), &dfa).unwrap(), 2)
    };
    assert_eq!(loads_of("connect n[i].w = (n[(i - 1) % N].x + n[(i + 1) % N].x)/2;"), [1; 6].map(int));
    assert_eq!(loads_of("connect n[i].w = sum(j in 0..N: n[j].x - n[i].x)/N;"), [1; 6].map(int));
    assert_eq!(loads_of("connect n[i].w = n[2].x;"), [0, 0, 6, 0, 0, 0].map(int));
}

fn holds(condition: &Condition, point: &[Rational]) -> bool {
    match condition {
        Condition::Positive { value, strict } => {
            at(value, point).lo > int(0) || !strict && at(value, point).lo == int(0)
        }
        Condition::Not(inner) => !holds(inner, point),
        Condition::And(parts) => parts.iter().all(|part| holds(part, point)),
        Condition::Or(parts) => parts.iter().any(|part| holds(part, point)),
        Condition::Count { .. } => unreachable!(),
    }
}

fn happens(model: &Model, Count { instances, at_least, each }: &Count, point: &[Rational]) -> bool {
    let meets = |&start: &i64| {
        let one = Instances { start, end: start + 1, ..*instances };
        holds(&each.map(&|value| one.specialise(model, value)), &point[start as usize..])
    };
    (instances.start..instances.end).filter(meets).count() as u64 >= *at_least
}

#[test]
fn what_is_known_is_true_of_the_flattened_regions() {
    let (model, dfa) = nodes(
        "connect n[i].w = 0;",
        "region a = any(n: x > 1); region b = all(n: x >= 1); region c = atleast(3, n: x >= 0.5);
         region d = n[2].x < 0 and n[2].x > -1 or n[3].x >= 1; region e = all(j in 0..N: n[j].x <= j/4);
         region f = sum(j in 0..N: n[j].x) <= 6; region g = any(j in 0..N: n[j].x - n[(j + 1) % N].x > 2);",
        "require eventually a and eventually b and always (c or d or e) and always (f or g);",
    );
    let (network, flat) = (Network::new(view(&model), &dfa).unwrap(), flatten(&model).unwrap());
    let (mut random, mut confirmed) = (Xoshiro256PlusPlus::seed_from_u64(7), 0);
    for _ in 0..300 {
        let point = random_point(&mut random);
        let mut hazard = |_| {
            let atom = random.random_range(0..network.atoms.list.len());
            let at_least = if random.random() { 1 } else { random.random_range(1..=6) };
            network.count(&Hazard::Atom { atom, value: random.random(), at_least })
        };
        let absent: Vec<_> =
            (0..6).filter_map(&mut hazard).filter(|count| !happens(&model, count, &point)).collect();
        let known = network.known(&absent, Extent::Domain);
        for (test, region) in network.atoms.regions.iter().zip(&flat.regions) {
            if let Some(value) = test.value(&known) {
                assert_eq!(value, holds(&region.condition, &point), "{} at {point:?}", region.name);
                confirmed += 1;
            }
        }
    }
    assert!(confirmed > 200, "only {confirmed} values were known");
}

/// A plan whose one class is the whole family.
fn plan(steps: &[(i64, &[Hazard], &[Hazard])]) -> Plan {
    let step = |&(until, throughout, at_end): &(i64, &[Hazard], &[Hazard])| Step {
        until: int(until),
        throughout: throughout.to_vec(),
        at_end: at_end.to_vec(),
        goal: None,
    };
    let class =
        Class { instances: Instances { family: 0, start: 0, end: 6 }, unit: ratio(1, 6), absorbs: false };
    Plan { steps: steps.iter().map(step).collect(), classes: vec![class], centres: None, power: None }
}

fn reduced(regions: &str, spec: &str, plan: &Plan) -> Result<Subproblem, Obstacle> {
    let (model, dfa) = nodes("connect n[i].w = n[(i + 1) % N].x;", regions, spec);
    let network = Network::new(view(&model), &dfa).unwrap();
    network
        .reduce(plan, &network.first_states(0), &[network.start(0)])
        .map(|mut reduction| reduction.parts.remove(0))
}

#[track_caller]
fn assert_refused(result: Result<Subproblem, Obstacle>, cause: &str) {
    let refusal = result.err().expect("the plan was accepted").to_string();
    assert!(refusal.contains(cause), "{refusal}");
}

/// The sides of the zones with a positive constant, and that constant.
fn costs(zones: &[Zone]) -> Vec<(Interval, Rational)> {
    let cost = |zone: &Zone| match &zone.value {
        Value::Constant(value) if !value.is_zero() => Some((zone.cell.bounds[0].clone(), value.clone())),
        _ => None,
    };
    zones.iter().filter_map(cost).collect()
}

fn hazard(value: bool, at_least: u64) -> [Hazard; 1] {
    [Hazard::Atom { atom: 1, value, at_least }]
}

#[test]
fn a_hazard_may_take_fewer_instances_than_the_region_but_not_more() {
    let watching = |at_least| {
        let plan = plan(&[(4, &hazard(true, at_least), &[])]);
        reduced("region bad = atleast(3, n: x >= 1);", "require always not bad;", &plan)
    };
    let (three, one) = (watching(3).unwrap().problem, watching(1).unwrap().problem);
    let (wall, upper) = (|at| (Interval::point(int(at)), int(6)), Interval::new(int(1), int(2)));
    assert_eq!(costs(&three.tasks[0].borders), [(upper, int(2)), wall(-2), wall(2)]);
    assert_eq!(costs(&one.tasks[0].borders), [wall(1), wall(-2)]);
    // Only a hazard that one instance causes keeps the neighbours away from its set.
    assert_eq!(three.plant.disturbances[0].1, Interval::new(int(-2), int(2)));
    assert_eq!(one.plant.disturbances[0].1, Interval::new(int(-2), int(1)));
    assert_refused(watching(4), "rejecting state");
    assert_refused(watching(0), "a hazard that the model does not have");
}

#[test]
fn an_absorbed_instance_counts_in_part_and_may_be_anywhere() {
    let mut plan = plan(&[(4, &hazard(true, 3), &[])]);
    plan.classes[0].absorbs = true;
    let under = |plan: &Plan, exit: &str| {
        reduced(
            "region bad = atleast(3, n: x >= 1);",
            &format!("require always not bad; on exit {exit};"),
            plan,
        )
    };
    let problem = under(&plan, "stop").unwrap().problem;
    assert_eq!(
        (costs(&problem.tasks[0].borders), problem.failure),
        (vec![(Interval::point(int(1)), int(2))], int(2))
    );
    assert_eq!(problem.plant.disturbances[0].1, Interval::new(int(-2), int(2)));
    assert_refused(under(&plan, "fail"), "absorbed only");
    plan.centres = Some(vec![Centre(vec![int(0)])]);
    assert_refused(under(&plan, "stop"), "absorbed only");
}

#[test]
fn a_plan_must_cover_the_whole_window() {
    let holding = |from, until| {
        let plan = plan(&[(from, &[], &[]), (until, &hazard(false, 1), &[])]);
        reduced("region bay = all(n: x >= 1);", "require always[2, 3] bay;", &plan).inspect(|part| {
            assert_eq!(part.problem.horizon, Some(int(until)));
        })
    };
    assert!(holding(2, 3).is_ok() && holding(1, 4).is_ok());
    assert_refused(holding(1, 2), "rejecting state");
    assert_refused(holding(3, 4), "rejecting state");
    assert_refused(holding(3, 2), "in order");
    assert_refused(holding(2, 5), "in order");
}

#[test]
fn freezing_is_free_only_where_it_is_accepted() {
    let walls = |spec: &str, plan: Plan| {
        let part = reduced("region bay = all(n: x >= 1);", spec, &plan).unwrap();
        part.problem.tasks[0].borders.iter().filter(|zone| zone.cause == "leaving the domain").count()
    };
    let (avoid, reach) = (plan(&[(4, &hazard(true, 6), &[])]), plan(&[(4, &[], &hazard(false, 1))]));
    assert_eq!(walls("require always not bay; on exit stop;", avoid.clone()), 0);
    assert_eq!(walls("require always not bay;", avoid), 2);
    assert_eq!(walls("require eventually bay; on exit stop;", reach), 2);
}

#[test]
fn a_frozen_jump_beyond_the_domain_is_still_read() {
    let model = model(
        "subsystem S { state x in [0, 1]; poisson dP rate 1; d(x) = -x*dt + 0.5*dP; }
         network { n[i in 0..6]: S; }
         region start = all(n: x <= 0.1); region far = any(n: x >= 1.2);
         region edge = any(n: x in [0.95, 1]);
         spec { from start; require always not edge; horizon 4; on exit stop; }",
    );
    let dfa = analyse(&model).0.unwrap();
    let mut network = Network::new(view(&model), &dfa).unwrap();
    network.relevant.insert(1);
    assert_eq!(network.known(&[], Extent::Domain)[1], Some(false));
    assert_eq!(network.known(&[], Extent::Frozen)[1], None);
}

#[test]
fn classes_must_partition_the_family_and_respect_hazards() {
    let with = |runs: &[(i64, i64)], unit: i64| {
        let mut plan = plan(&[(4, &hazard(true, 1), &[])]);
        let class = |&(start, end)| Class {
            instances: Instances { family: 0, start, end },
            unit: int(unit),
            absorbs: false,
        };
        plan.classes = runs.iter().map(class).collect();
        reduced("region bad = n[0].x >= 1;", "require always not bad;", &plan)
    };
    assert!(with(&[(0, 1), (1, 6)], 1).is_ok());
    assert_refused(with(&[(0, 1), (2, 6)], 1), "no class begins at n[1]");
    assert_refused(with(&[(0, 1), (1, 5)], 1), "no class begins at n[5]");
    assert_refused(with(&[(0, 1), (1, 1), (1, 6)], 1), "no class begins at n[1]");
    assert_refused(with(&[(0, 1), (1, 6), (5, 6)], 1), "beyond the last instance");
    assert_refused(with(&[(0, 6)], 1), "only a part of the class");
    assert_refused(with(&[(0, 1), (1, 6)], 0), "not positive");
}

#[test]
fn flattening_numbers_joint_modes_with_the_last_instance_lowest() {
    let system = flatten(&model(
        "subsystem S(k) { state x in [-1, 1]; brownian dW; mode a { d(x) = k*dt + dW; } mode b { d(x) = -k*dt + dW; }
           rate a -> b = k; initial mode b; }
         network { p: S(k = 1); q: S(k = 2); }
         region start = p.x in [0, 0.1]; spec { from start; require always start; horizon 1; }",
    ))
    .unwrap();
    let (modes, number) = (&system.plant.modes, |value| Expr::number(int(value)));
    assert_eq!(modes[1].drift, [number(1), number(-2)]);
    assert_eq!(modes[0].switches().collect::<Vec<_>>(), [(2, &number(1)), (1, &number(2))]);
    assert_eq!(modes[0].diffusion, [[number(1), number(0)], [number(0), number(1)]]);
    assert_eq!(system.plant.initial_modes, [3]);
}

#[test]
fn only_regions_across_instances_are_ties() {
    let tied = |name| ties(&example(name), &analyse(&example(name)).0.unwrap());
    assert_eq!(["convoy", "tanks", "kuramoto"].map(tied), [true, false, false]);
    assert!(Atoms::of(&example("tanks")).list.iter().all(|atom| matches!(atom, Atom::Count(_))));
}

/// Once east has held, west must not. The state after east is number 1.
fn east_then_west(regions: &str) -> (Model, Dfa) {
    let text = format!(
        "subsystem Node {{ state x in [-2, 2]; brownian dW; mode a {{ let s = 1; }} mode b {{ let s = 2; }}
           rate a -> b = 1; initial mode a; d(x) = s*dW; }}
         network {{ n[i in 0..6]: Node; }}
         region start = all(n: x in [-0.1, 0.1]); {regions}
         spec {{ from start; require always (east implies always not west); horizon 4; on exit stop; }}"
    );
    let model = model(&text);
    let dfa = analyse(&model).0.unwrap();
    (model, dfa)
}

#[test]
fn a_successor_begins_in_any_mode_and_on_the_border_of_an_open_guard() {
    let (model, dfa) =
        east_then_west("region east = all(n: x > 1); region west = all(n: x <= 1 and x > 0.5);");
    let network = Network::new(view(&model), &dfa).unwrap();
    let successor = States::from([1]);
    let arrival = Handovers::new(&network).unwrap().arrival(&successor, &[]).unwrap();
    let plan = plan(&[(4, &[Hazard::Atom { atom: 2, value: true, at_least: 1 }], &[])]);
    let problem = network.reduce(&plan, &successor, &[arrival]).unwrap().parts.remove(0).problem;
    assert_eq!(problem.plant.initial_modes, [0, 1]);
    assert_eq!(costs(&problem.starts[0].zones), [(Interval::point(int(1)), int(6))]);
}

#[test]
fn only_a_label_that_leaves_an_instance_nowhere_is_ignored() {
    let fails_at_once = |regions: &str| {
        let (model, dfa) = east_then_west(regions);
        let network = Network::new(view(&model), &dfa).unwrap();
        let reached =
            Handovers::new(&network).unwrap().reachable(&network.first_states(0), &States::from([1]));
        reached.iter().any(|&state| !dfa.states[state].accepting)
    };
    assert!(!fails_at_once("region east = all(n: x > 1); region west = all(n: x < -1);"));
    assert!(fails_at_once("region east = all(n: x > 1); region west = all(n: x < 1.5 and x > 0.5);"));
    assert!(fails_at_once("region east = any(n: x > 1); region west = any(n: x < -1);"));
    assert!(fails_at_once("region east = atleast(3, n: x > 1); region west = atleast(3, n: x < -1);"));
    assert!(fails_at_once("region east = n[0].x > 1; region west = n[1].x < -1;"));
}

#[test]
fn a_window_rules_out_every_handover() {
    let allows = |always: &str| {
        let regions = "region east = all(n: x > 1); region west = all(n: x < -1);";
        let spec = format!("require always (east implies always not west) and {always} not west;");
        let (model, dfa) = nodes("connect n[i].w = 0;", regions, &spec);
        Handovers::new(&Network::new(view(&model), &dfa).unwrap()).is_some()
    };
    assert!(allows("always") && !allows("always[1, 2]"));
}
