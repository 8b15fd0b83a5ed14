//! The generator against cases worked by hand, and each obligation failing on its own.

use super::certificate::{Component, Layout, Solution};
use super::derive::derive;
use super::expand::Known;
use super::obligation::{Kind, Subdomain};
use super::polynomial::{PolynomialProof, Witness, check};
use super::squares::{Factor, Square, Squares, SquaresChecker, Sum};
use super::{Cause, whole};
use crate::controller::{Law, Schedule, Stage};
use crate::exact::packed::Packed;
use crate::exact::{Interval, Poly, Rational, int, ratio};
use crate::sets::Cell;
use crate::tasks::{Problem, Value, Zone};
use crate::{model, tasks};

fn problem(subsystem: &str) -> Problem {
    let text = format!(
        "subsystem S {{ {subsystem} }} region start = x in [0, 0.1]; region safe = x <= 5;
         spec {{ from start; require always safe; horizon 2; }}"
    );
    let compiled = model::compile("m.shs", &mut |_| Ok(text.clone()), &[]);
    let model = compiled.model.unwrap_or_else(|| panic!("{:?}", compiled.diagnostics));
    whole::problem(&model, &tasks::analyse(&model).0.unwrap()).unwrap()
}

fn layout(problem: &Problem, time_degree: usize) -> Layout {
    let frames = vec![problem.plant.states.iter().map(|(_, side)| side.clone()).collect()];
    Layout { time_degree, frames, enclosure_degree: 3, ..Layout::default() }
}

fn laws(problem: &Problem, inputs: &[Poly]) -> Vec<Schedule> {
    vec![vec![Stage::new(int(2), vec![Law::Inputs(inputs.to_vec()); problem.plant.modes.len()])]]
}

fn solution(components: &[&[i64]]) -> Solution {
    let components = components
        .iter()
        .map(|component| Component(component.iter().map(|&value| int(value)).collect()))
        .collect();
    Solution { components, levels: vec![int(0)], growth: int(0), gains: Vec::new() }
}

fn poly(terms: &[(&[u8], Rational)]) -> Poly {
    Poly::from_terms(terms.iter().map(|(powers, value)| (powers.to_vec(), value.clone())))
}

/// Asserts that the flow obligations state these values of ∂B/∂t + LB, as polynomials in the states.
#[track_caller]
fn assert_flows(
    subsystem: &str,
    inputs: &[Poly],
    time_degree: usize,
    components: &[&[i64]],
    expected: &[Poly],
) {
    let problem = problem(subsystem);
    let obligations = derive(&problem, &laws(&problem, inputs), &layout(&problem, time_degree)).unwrap();
    let solution = solution(components);
    let known = Known::new(&obligations, &solution).unwrap();
    let flows: Vec<_> = obligations.list.iter().filter(|obligation| obligation.kind == Kind::Flow).collect();
    assert_eq!(flows.len(), expected.len());
    for (flow, expected) in flows.into_iter().zip(expected) {
        let found = -&known.expander().expand(flow).unwrap().to_poly();
        assert_eq!(found, expected.compose(&obligations.subdomains[flow.subdomain].state), "{}", flow.name);
    }
}

const PLANE: &str = "state x in [-1, 1]; state y in [-1, 1];";
const LINE: &str = "state x in [-1, 1];";
/// B = xy.
const PRODUCT: &[i64] = &[0, 0, 0, 0, 1];

#[test]
fn a_shared_brownian_motion_has_a_cross_term_and_separate_ones_do_not() {
    let shared = format!("{PLANE} brownian dW; d(x) = -x*dt + x*dW; d(y) = 2*dW;");
    assert_flows(&shared, &[], 0, &[PRODUCT], &[poly(&[(&[1, 1], int(-1)), (&[1], int(2))])]);
    let separate = format!("{PLANE} brownian dV, dW; d(x) = -x*dt + x*dV; d(y) = 2*dW;");
    assert_flows(&separate, &[], 0, &[PRODUCT], &[poly(&[(&[1, 1], int(-1))])]);
}

#[test]
fn a_shared_poisson_process_moves_both_states_in_one_jump() {
    let shared = format!("{PLANE} poisson dP rate 4; d(x) = -x/2*dP; d(y) = -y/2*dP;");
    assert_flows(&shared, &[], 0, &[PRODUCT], &[poly(&[(&[1, 1], int(-3))])]);
    let separate = format!("{PLANE} poisson dP rate 4; poisson dQ rate 4; d(x) = -x/2*dP; d(y) = -y/2*dQ;");
    assert_flows(&separate, &[], 0, &[PRODUCT], &[poly(&[(&[1, 1], int(-4))])]);
}

#[test]
fn noise_that_depends_on_the_state_is_squared_on_any_frame() {
    // On [0, 4], T₂ is (x − 2)²/2 − 1, so LB = (x − 2) + x⁴/2.
    let subsystem = "state x in [0, 4]; brownian dW; d(x) = dt + x^2*dW;";
    assert_flows(
        subsystem,
        &[],
        0,
        &[&[0, 0, 1]],
        &[poly(&[(&[], int(-2)), (&[1], int(1)), (&[4], ratio(1, 2))])],
    );
}

#[test]
fn a_jump_out_of_the_domain_counts_as_failure() {
    // B = x. Up to 1/2 a jump adds 1/2; past it, the value becomes 1.
    let expected = [poly(&[(&[], int(3)), (&[1], int(-3))]), poly(&[(&[], ratio(3, 2))])];
    assert_flows(&format!("{LINE} poisson dP rate 3; d(x) = dP/2;"), &[], 0, &[&[0, 1]], &expected);
}

#[test]
fn a_switch_exchanges_barriers_at_a_rate_that_depends_on_the_state() {
    let subsystem = format!(
        "{LINE} mode a {{ d(x) = dt; }} mode b {{ d(x) = -dt; }} rate a -> b = x^2; rate b -> a = 2;"
    );
    // Bₐ = x and B_b = 5.
    let in_a = poly(&[(&[], int(1)), (&[2], int(5)), (&[3], int(-1))]);
    assert_flows(&subsystem, &[], 0, &[&[0, 1], &[5]], &[in_a, poly(&[(&[], int(-10)), (&[1], int(2))])]);
}

#[test]
fn each_case_of_a_clamp_and_each_end_of_a_disturbance_is_stated() {
    let clamped = format!("{LINE} input u in [-1, 2]; d(x) = u*dt;");
    let wish = poly(&[(&[1], int(4))]);
    let expected = [Poly::constant(int(-1)), wish.clone(), Poly::constant(int(2))];
    assert_flows(&clamped, &[wish], 0, &[&[0, 1]], &expected);
    let disturbed = format!("{LINE} disturbance v in [1, 2]; disturbance w in [0, 3]; d(x) = (v - w)*dt;");
    assert_flows(&disturbed, &[], 0, &[&[0, 1]], &[Poly::constant(int(-2)), Poly::constant(int(2))]);
}

#[test]
fn a_spline_is_differentiated_in_bernstein_form() {
    // B = t² on [0, 2] has the coefficients 0, 0, 4, and 2t has 0, 2, 4.
    let expected = [0, 2, 4].map(|value| Poly::constant(int(value)));
    assert_flows(&format!("{LINE} d(x) = dt;"), &[], 2, &[&[0], &[0], &[4]], &expected);
}

fn tiny() -> Rational {
    int(10).pow(-30)
}

#[test]
fn each_obligation_is_named_when_it_alone_fails_by_1e_minus_30() {
    for failing in [None, Some(Kind::Start), Some(Kind::Border), Some(Kind::End), Some(Kind::Flow)] {
        let value = |kind| if failing == Some(kind) { int(1) + tiny() } else { int(1) };
        let zones = |kind| {
            let cell = Cell::boxed(vec![Interval::new(int(-3), int(3))]);
            vec![Zone::new(cell, Value::Constant(value(kind)), String::new())]
        };
        let mut problem = problem(&format!("{LINE} poisson dP rate 1; d(x) = dP;"));
        let task = &mut problem.tasks[0];
        (task.borders, task.endings, task.landings) =
            (zones(Kind::Border), zones(Kind::End), zones(Kind::Flow));
        let solution = Solution { levels: vec![int(2) - value(Kind::Start)], ..solution(&[&[1]]) };
        let keys = derive(&problem, &laws(&problem, &[]), &layout(&problem, 0)).unwrap().keys();
        let witnesses = keys.into_iter().map(|key| (key, Witness::Squares(Squares::default()))).collect();
        let proof = PolynomialProof { layout: layout(&problem, 0), solution, witnesses, shares: Vec::new() };
        match (check(&problem, &laws(&problem, &[]), &proof), failing) {
            (Ok(bounds), None) => assert_eq!(bounds, [int(1)]),
            (Err(fault), Some(kind)) => assert_eq!(fault.cause, Cause::Unproved(kind), "{fault}"),
            (outcome, _) => panic!("{failing:?} gave {outcome:?}"),
        }
    }
}

fn proves(claim: &Poly, constraints: Vec<Poly>, witness: Squares) -> bool {
    let subdomain = Subdomain {
        dimension: 2,
        constraints,
        state: Vec::new(),
        operators: Vec::new(),
        supplies: Vec::new(),
    };
    SquaresChecker::default().check(Packed::from_poly(claim).unwrap(), &subdomain, &witness).is_ok()
}

fn square(factors: Vec<Factor>, unit: Rational, coefficients: &[i64]) -> Squares {
    let squares = vec![Square(coefficients.iter().map(|&value| value.into()).collect())];
    Squares { sums: vec![Sum { factors, unit, squares }], anchor: Vec::new() }
}

#[test]
fn squares_are_multiplied_out_exactly() {
    // 1 + 2x − y + 3xy + T₂(y), squared, under each kind of factor.
    let root = poly(&[(&[1], int(2)), (&[0, 1], int(-1)), (&[1, 1], int(3)), (&[0, 2], int(2))]);
    let wall = poly(&[(&[1], int(1)), (&[0, 1], int(1))]);
    let side = poly(&[(&[], int(1)), (&[0, 2], int(-1))]);
    let claim = &(&root.pow(2) * &wall) * &side;
    let witness = |unit| square(vec![Factor::Constraint(0), Factor::Side(1)], unit, &[1, 2, -1, 0, 3, 1]);
    assert!(proves(&claim, vec![wall.clone()], witness(int(1))));
    assert!(!proves(&claim, vec![wall], witness(int(1) + tiny())));
    assert!(!proves(&claim, Vec::new(), witness(int(1))));
}

#[test]
fn an_anchored_residual_must_be_flat_and_dominant() {
    let holds = |terms: &[(&[u8], Rational)]| {
        let around = [Poly::affine(0, &int(1), ratio(-1, 2))];
        proves(
            &poly(terms).compose(&around),
            Vec::new(),
            Squares { sums: Vec::new(), anchor: vec![ratio(1, 2), int(0)] },
        )
    };
    let bowl: [(&[u8], Rational); 2] = [(&[2], int(1)), (&[0, 2], int(1))];
    let with = |powers: &'static [u8], value| [&bowl[..], &[(powers, value)]].concat();
    assert!(holds(&with(&[1, 1], int(2))));
    assert!(!holds(&with(&[1, 1], int(2) + tiny())));
    assert!(!holds(&with(&[1], tiny())));
    assert!(!holds(&with(&[], -tiny())));
    assert!(holds(&with(&[3], ratio(2, 3))));
    assert!(!holds(&with(&[3], ratio(2, 3) + tiny())));
}
