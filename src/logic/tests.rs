use super::{Dfa, Proposition, Timeline, build};
use crate::exact::{Rational, int, ratio};
use crate::model::testing::{model, requiring};
use crate::model::{Formula, Model, Requirement, Window};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const HORIZON: i64 = 3;

fn monitor(model: &Model) -> Dfa {
    build(model, &|_| true).unwrap()
}

fn size(requirement: &str) -> usize {
    monitor(&requiring(requirement, "3")).states.len()
}

fn refusal(model: &Model) -> (&'static str, String) {
    let error = build(model, &|_| true).unwrap_err().remove(0);
    (error.code, error.message)
}

fn combine(part: BoxedStrategy<Formula>) -> impl Strategy<Value = Formula> {
    (0..5, part.clone(), part).prop_map(|(operator, a, b)| match operator {
        0 => Formula::Not(a.into()),
        1 => Formula::And(vec![a, b]),
        2 => Formula::Or(vec![a, b]),
        3 => Formula::Implies(a.into(), b.into()),
        _ => Formula::Iff(a.into(), b.into()),
    })
}

fn temporal(part: BoxedStrategy<Formula>, windowed: bool) -> impl Strategy<Value = Formula> {
    (0..4, 0..=HORIZON, 0..=HORIZON, part.clone(), part).prop_map(move |(operator, s, t, a, b)| {
        let window = windowed.then(|| Window { start: int(s.min(t)), end: int(s.max(t)) });
        match operator {
            0 => Formula::Always(window, a.into()),
            1 => Formula::Eventually(window, a.into()),
            2 => Formula::Until(window, a.into(), b.into()),
            _ => Formula::Release(window, a.into(), b.into()),
        }
    })
}

/// Over the first three regions, with windows on some outer operators.
pub fn formulas() -> impl Strategy<Value = Formula> {
    let leaf = prop_oneof![9 => (0..3usize).prop_map(Formula::Region), 1 => any::<bool>().prop_map(Formula::Constant)];
    let plain = leaf
        .prop_recursive(3, 12, 2, |part| prop_oneof![combine(part.clone()), temporal(part, false)])
        .boxed();
    prop_oneof![temporal(plain.clone(), false), temporal(plain, true)].prop_recursive(2, 4, 2, combine)
}

/// A time, and the value of each region.
type Letter = (Rational, [bool; 3]);

/// One letter at each whole time, and one or more between. Half-integers stand for the spans.
fn traces() -> impl Strategy<Value = Vec<Letter>> {
    let phases =
        prop::collection::vec(prop::collection::vec(any::<[bool; 3]>(), 1..4), 2 * HORIZON as usize + 1);
    phases.prop_map(|phases| {
        let letters = |(labels, half): (Vec<_>, i64)| {
            labels
                .into_iter()
                .take(if half % 2 == 0 { 1 } else { 3 })
                .map(move |label| (ratio(half, 2), label))
        };
        phases.into_iter().zip(0..).flat_map(letters).collect()
    })
}

/// The definition of the semantics, with no automaton.
fn holds(formula: &Formula, trace: &[Letter]) -> bool {
    let inside = |window: &Option<Window>| -> Vec<usize> {
        let timely =
            |&k: &usize| window.as_ref().is_none_or(|w| w.start <= trace[k].0 && trace[k].0 <= w.end);
        (0..trace.len()).filter(timely).collect()
    };
    let at = |formula: &Formula, k: usize| holds(formula, &trace[k..]);
    match formula {
        Formula::Deadline { limit, hold, goal } => {
            let mut in_time = (0..trace.len()).take_while(|&k| trace[k].0 <= &trace[0].0 + limit);
            in_time.find(|&k| at(goal, k) || !at(hold, k)).is_some_and(|k| at(goal, k))
        }
        Formula::Constant(value) => *value,
        Formula::Region(region) => trace[0].1[*region],
        Formula::Not(a) => !at(a, 0),
        Formula::And(parts) => parts.iter().all(|part| at(part, 0)),
        Formula::Or(parts) => parts.iter().any(|part| at(part, 0)),
        Formula::Implies(a, b) => !at(a, 0) || at(b, 0),
        Formula::Iff(a, b) => at(a, 0) == at(b, 0),
        Formula::Always(window, a) => inside(window).into_iter().all(|k| at(a, k)),
        Formula::Eventually(window, a) => inside(window).into_iter().any(|k| at(a, k)),
        Formula::Until(window, a, b) => {
            inside(window).into_iter().any(|k| at(b, k) && (0..k).all(|j| at(a, j)))
        }
        Formula::Release(window, a, b) => {
            inside(window).into_iter().all(|k| at(b, k) || (0..k).any(|j| at(a, j)))
        }
    }
}

pub fn label(dfa: &Dfa, model: &Model, time: &Rational, regions: &[bool]) -> Vec<bool> {
    let value = |(proposition, region): (&Proposition, Option<usize>)| match proposition {
        Proposition::Region(_) => regions[region.unwrap()],
        Proposition::From(from) => time >= from,
        Proposition::Past(past) => time > past,
        Proposition::Late(_) => false,
    };
    dfa.propositions.iter().zip(dfa.region_indices(&model.regions)).map(value).collect()
}

pub fn phase_at(timeline: &Timeline, time: &Rational) -> usize {
    let phases = &timeline.phases;
    let instant = phases.iter().position(|phase| phase.is_point() && phase.contains(time));
    instant.or_else(|| phases.iter().position(|phase| phase.contains(time))).unwrap()
}

/// `always` or `eventually`, over regions and deadlines of 1/2 or 3/2.
fn deadlines() -> impl Strategy<Value = Formula> {
    let region = || (0..3usize).prop_map(Formula::Region).prop_recursive(1, 2, 2, combine);
    let deadline = (0..2i64, region(), region()).prop_map(|(k, hold, goal)| Formula::Deadline {
        limit: ratio(2 * k + 1, 2),
        hold: hold.into(),
        goal: goal.into(),
    });
    let body = prop_oneof![region(), deadline].prop_recursive(2, 4, 2, combine);
    let outer = (any::<[bool; 2]>(), body).prop_map(|([always, windowed], body)| {
        let window = windowed.then(|| Window { start: int(1), end: ratio(15, 8) });
        if always { Formula::Always(window, body.into()) } else { Formula::Eventually(window, body.into()) }
    });
    outer.prop_recursive(1, 2, 2, combine)
}

/// Whether the monitor accepts, when it runs its timers as a controller does.
fn accepts_with_timers(dfa: &Dfa, model: &Model, trace: &[Letter]) -> bool {
    let (mut state, mut starts) = (dfa.initial, vec![None; dfa.timers.len()]);
    for (time, regions) in trace {
        let mut label = label(dfa, model, time, regions);
        for (value, proposition) in label.iter_mut().zip(&dfa.propositions) {
            if let Proposition::Late(k) = *proposition {
                *value = starts[k].is_some_and(|start| time - start > dfa.timers[k].length);
            }
        }
        state = dfa.step(state, &label);
        for (start, timer) in starts.iter_mut().zip(&dfa.timers) {
            *start = timer.states.contains(&state).then(|| start.unwrap_or(time));
        }
    }
    dfa.states[state].accepting
}

fn with_formula(formula: &Formula) -> Model {
    let mut model = requiring("a and b and c", "3");
    model.spec.requirement = Requirement::Formula(formula.clone());
    model
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn timers_agree_with_the_definition(formula in deadlines(), labels in any::<[[[bool; 3]; 4]; 12]>()) {
        let model = with_formula(&formula);
        let built = build(&model, &|_| true);
        prop_assume!(built.is_ok());
        for labels in labels {
            let trace: Vec<_> = (0..=8 * HORIZON).map(|k| (ratio(k, 8), labels[k as usize / 8])).collect();
            prop_assert_eq!(accepts_with_timers(built.as_ref().unwrap(), &model, &trace), holds(&formula, &trace));
        }
    }

    #[test]
    fn the_automaton_agrees_with_the_definition(formula in formulas(), traces in prop::collection::vec(traces(), 8)) {
        let model = with_formula(&formula);
        let dfa = monitor(&model);
        let timeline = Timeline::new(&dfa, model.spec.horizon.as_ref());
        for trace in traces {
            let (verdict, mut state) = (holds(&formula, &trace), dfa.initial);
            for (time, regions) in &trace {
                let label = label(&dfa, &model, time, regions);
                state = dfa.step(state, &label);
                prop_assert_eq!(dfa.step(state, &label), state);
                prop_assert_ne!(timeline.decided(state, phase_at(&timeline, time)), Some(!verdict));
            }
            prop_assert_eq!(dfa.states[state].accepting, verdict);
        }
    }

    #[test]
    fn a_frozen_label_gets_the_verdict_of_the_frozen_trace(formula in formulas(), mut trace in traces(), cut in 0..7usize) {
        let model = with_formula(&formula);
        let dfa = monitor(&model);
        let timeline = Timeline::new(&dfa, model.spec.horizon.as_ref());
        let (time, frozen) = trace[cut].clone();
        trace[cut..].iter_mut().for_each(|letter| letter.1 = frozen);
        let step = |state, (time, regions): &Letter| dfa.step(state, &label(&dfa, &model, time, regions));
        let failing = timeline.frozen_failure(trace[..cut].iter().fold(dfa.initial, step), phase_at(&timeline, &time));
        let label = label(&dfa, &model, &time, &frozen);
        let fails = failing.iter().any(|cube| cube.iter().all(|&(k, value)| label[k] == value));
        prop_assert_eq!(fails, !holds(&formula, &trace));
    }

    #[test]
    fn printing_and_parsing_keeps_the_meaning(formula in formulas(), traces in prop::collection::vec(traces(), 8)) {
        let printed = with_formula(&formula).to_string();
        let text = printed.lines().find_map(|line| line.strip_prefix("require ")).unwrap();
        let Requirement::Formula(read) = requiring(text, "3").spec.requirement else { panic!("{text}") };
        for trace in traces {
            prop_assert_eq!(holds(&read, &trace), holds(&formula, &trace), "{}", text);
        }
    }
}

#[test]
fn automata_are_minimal() {
    assert_eq!(size("always a"), 2);
    assert_eq!(size("a"), 3);
    assert_eq!(size("always (a implies eventually b)"), 2);
    assert_eq!(size("eventually (a and eventually b)"), 3);
    assert_eq!(size("eventually a and eventually b and eventually c"), 8);
    assert_eq!(size("always a or eventually not a"), 1);
}

#[test]
fn equivalent_formulas_get_the_same_automaton() {
    let dfa = |text| monitor(&requiring(text, "3"));
    assert_eq!(dfa("a until b"), dfa("not (not a release not b) and eventually b"));
    assert_eq!(dfa("always[0, 3] a"), dfa("always always a"));
    assert_eq!(dfa("always eventually a"), dfa("eventually always a"));
}

#[test]
fn a_window_decides_when_it_closes() {
    let dfa = monitor(&requiring("always[0, 2] a", "3"));
    let timeline = Timeline::new(&dfa, Some(&int(3)));
    let verdicts: Vec<_> = (0..5).map(|phase| timeline.decided(dfa.initial, phase)).collect();
    assert_eq!(verdicts, [None, None, Some(true), Some(true), Some(true)]);
}

fn with_regions(count: usize, part: fn(usize) -> String, joint: &str, wrap: fn(String) -> String) -> Model {
    let regions: String = (0..count).map(|k| format!("region r{k} = x >= {k}/{count};\n")).collect();
    let requirement = wrap((0..count).map(part).collect::<Vec<_>>().join(joint));
    model(&format!(
        "subsystem S {{ state x in [0, 1]; d(x) = -x*dt; }}\n{regions}spec {{ from r0; require {requirement}; horizon 100; }}"
    ))
}

#[test]
fn many_regions_and_windows_cost_little() {
    let avoid = with_regions(1000, |k| format!("r{k}"), " or ", |all| format!("always not ({all})"));
    assert_eq!(monitor(&avoid).states.len(), 2);
    let visits = with_regions(20, |k| format!("eventually (r{k}"), " and ", |all| all + &")".repeat(20));
    assert_eq!(monitor(&visits).states.len(), 21);
    let timed =
        with_regions(20, |k| format!("eventually[{}, {}] r{k}", 2 * k, 2 * k + 1), " and ", |all| all);
    assert_eq!(monitor(&timed).states.len(), 22);
}

#[test]
fn large_requirements_are_refused() {
    for goals in [10, 40] {
        let (code, message) =
            refusal(&with_regions(goals, |k| format!("eventually r{k}"), " and ", |all| all));
        assert!(code == "E200" && message.contains("512 states"), "{message}");
    }
    let parity = with_regions(40, |k| format!("r{k}"), " iff ", |all| format!("always ({all})"));
    assert!(refusal(&parity).1.contains("guards too long"));
    assert!(refusal(&with_regions(1001, |k| format!("r{k}"), " or ", |all| all)).1.contains("1000 regions"));
}

#[test]
fn an_infinite_horizon_is_for_safety_only() {
    for safety in ["always a", "a release b", "a and always (b implies always c)"] {
        assert!(build(&requiring(safety, "inf"), &|_| true).is_ok(), "{safety}");
    }
    for other in ["eventually a", "a until b", "always (a implies eventually b)", "always[0, 2] a"] {
        assert_eq!(refusal(&requiring(other, "inf")).0, "E203", "{other}");
    }
}

fn with_edges(edges: &str) -> Model {
    model(&format!(
        "subsystem S {{ state x in [0, 9]; d(x) = -x*dt; }} region a = x <= 1; region b = x >= 2;
         automaton A {{ initial p; accept p, r; {edges} }} spec {{ from a, b; require A; horizon 1; }}"
    ))
}

#[test]
fn an_automaton_follows_edges_until_none_applies() {
    let dfa = monitor(&with_edges("p -> q on a; q -> r on b;"));
    let after = |label: [bool; 2]| dfa.states[dfa.step(dfa.initial, &label)].name.as_str();
    assert_eq!([after([false, true]), after([true, false]), after([true, true])], ["p", "q", "r"]);
}

#[test]
fn clashes_and_loops_are_errors_unless_impossible() {
    for (edges, code) in [("p -> q on a; p -> r on b;", "E201"), ("p -> r on a; r -> p on b;", "E202")] {
        let model = with_edges(edges);
        let (found, message) = refusal(&model);
        assert!(found == code && message.contains("`a and b`"), "{message}");
        let dfa = build(&model, &|label| label != [(0, true), (1, true)]).unwrap();
        let state = dfa.step(dfa.initial, &[true, true]);
        assert!(!dfa.states[state].accepting && dfa.step(state, &[true, true]) == state);
    }
    assert_eq!(refusal(&with_edges("p -> r on a; r -> r on b;")).0, "E202");
}

#[test]
fn names_stay_text_in_drawings() {
    let mut dfa = monitor(&requiring("always a", "3"));
    dfa.propositions[0] = Proposition::Region("a\"]\\".into());
    assert!(dfa.to_dot().contains(r#"[label="not a\"]\\"]"#));
    assert!(dfa.to_hoa().contains(r#"AP: 1 "a\"]\\""#));
}
