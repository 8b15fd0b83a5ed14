use super::*;
use crate::controller::{Design, Group, Law, Members, Policy, Stage};
use crate::exact::{Expr, Poly, Var, int};
use crate::float::{Formula, Values};
use crate::model::{Model, compile};

/// The model, and its monitor with no policy.
pub fn compiled(text: &str) -> (Model, Design) {
    let mut load = |name: &str| if name == "m.shs" { Ok(text.to_owned()) } else { Err(String::new()) };
    let compiled = compile("m.shs", &mut load, &[]);
    let model = compiled.model.unwrap_or_else(|| panic!("{:#?}", compiled.diagnostics));
    let dfa = crate::logic::build(&model, &|label| crate::tasks::possible(&model, label)).unwrap();
    (model, Design::idle(dfa))
}

/// Puts one policy in charge throughout. Each stage has its end and its laws by mode.
pub fn steered(mut design: Design, members: Members, stages: Vec<(i64, Vec<Law>)>) -> Design {
    let schedule = stages.into_iter().map(|(until, modes)| Stage::new(int(until), modes)).collect();
    let keeps = (0..design.entry.len()).collect();
    design.policies.push(Policy { keeps, groups: vec![Group { members, schedule }] });
    design.entry.fill(Some(0));
    design
}

/// One policy with one input, one number of memory and one estimated state.
pub fn observed(idle: Design, input: Poly, memory: Poly, estimate: Poly) -> Design {
    let mut design = steered(idle, Members::Whole, vec![(1, vec![Law::Inputs(vec![input])])]);
    let stage = &mut design.policies[0].groups[0].schedule[0];
    (stage.memory, stage.estimate) = (vec![memory], vec![estimate]);
    design
}

pub fn linear(slope: i64, offset: i64) -> Law {
    Law::Inputs(vec![Poly::affine(0, &int(slope), int(offset))])
}

fn cart(requirement: &str) -> (Model, Design) {
    compiled(&format!(
        "subsystem Cart {{ state x in [-9, 9]; input u in [1/2, pi]; brownian dW; d(x) = u*dt + dW; }}
         region start = x in [-0.1, 0.1]; region bay = 10*x >= 1;
         spec {{ from start; require {requirement}; horizon 5; }}"
    ))
}

#[test]
fn laws_follow_the_stage_and_the_table_and_are_clamped() {
    let (model, idle) = cart("eventually bay");
    let table = Law::Split { state: 0, at: int(2), below: linear(0, 1).into(), above: linear(0, 2).into() };
    let design = steered(idle.clone(), Members::Whole, vec![(1, vec![linear(2, 1)]), (2, vec![table])]);
    let mut controller = Controller::new(&model, &design).unwrap();
    let pi = std::f64::consts::PI;
    for (t, x, u) in [(0.0, 0.25, 1.5), (0.1, -3.0, 0.5), (0.9, 1e300, pi), (1.0, 1.9, 1.0), (7.0, 2.0, 2.0)]
    {
        assert_eq!(controller.step(t, &[x], &[0]), Ok(&[u][..]), "at t = {t}");
    }
    assert_eq!(Controller::new(&model, &idle).unwrap().step(0.0, &[0.0], &[]), Ok(&[0.5][..]));
}

#[test]
fn a_step_over_a_whole_window_still_reads_it() {
    let accepts = |requirement: &str, steps: &[(f64, f64)]| {
        let (model, design) = cart(requirement);
        let mut controller = Controller::new(&model, &design).unwrap();
        assert!(steps.iter().all(|&(t, x)| controller.step(t, &[x], &[]).is_ok()));
        controller.is_accepting()
    };
    assert!(accepts("eventually[2, 2] bay", &[(0.0, 0.0), (3.0, 0.1)]));
    assert!(!accepts("always[1, 2] bay", &[(0.0, 1.0), (3.0, 0.0), (5.0, 1.0)]));
    // The window's last instant was seen, so a later state must not count for it.
    assert!(!accepts("eventually[1, 2] bay", &[(0.0, 0.0), (2.0, 0.0), (2.5, 1.0)]));
}

#[test]
fn bad_arguments_are_errors_and_change_nothing() {
    let (model, design) = cart("eventually bay");
    let mut controller = Controller::new(&model, &design).unwrap();
    controller.step(1.0, &[0.0], &[0]).unwrap();
    assert_eq!(controller.step(2.0, &[], &[0]), Err(StepError::States { expected: 1, found: 0 }));
    assert_eq!(controller.step(2.0, &[1.0], &[0, 0]), Err(StepError::Modes { expected: 1, found: 2 }));
    assert_eq!(controller.step(2.0, &[f64::NAN], &[0]), Err(StepError::NotFinite(0)));
    assert_eq!(controller.step(2.0, &[1.0], &[1]), Err(StepError::UnknownMode(0)));
    for t in [0.5, f64::NAN, f64::INFINITY] {
        assert_eq!(controller.step(t, &[1.0], &[0]), Err(StepError::Time));
    }
    assert!(controller.step(1.0, &[0.0], &[0]).is_ok() && !controller.is_accepting());
}

#[test]
fn the_outcome_is_kept_and_the_plant_is_still_regulated() {
    let outcomes = |requirement: &str, steps: &[(f64, f64)]| {
        let (model, idle) = cart(requirement);
        let mut design = steered(idle, Members::Whole, vec![(5, vec![linear(0, 2)])]);
        let initial = design.monitor.initial;
        design
            .entry
            .iter_mut()
            .enumerate()
            .for_each(|(state, entry)| *entry = (state == initial).then_some(0));
        let mut controller = Controller::new(&model, &design).unwrap();
        let step = |&(t, x): &(f64, f64)| {
            assert_eq!(controller.step(t, &[x], &[]), Ok(&[2.0][..]), "{requirement} at {t}");
            controller.outcome()
        };
        steps.iter().map(step).collect::<Vec<_>>()
    };
    use Outcome::*;
    assert_eq!(outcomes("always not bay", &[(0.0, 1.0), (1.0, 0.0)]), [Violated, Violated]);
    assert_eq!(outcomes("always not bay", &[(0.0, 0.0), (5.0, 0.0), (6.0, 1.0)]), [Open, Met, Met]);
    assert_eq!(outcomes("eventually bay", &[(0.0, 0.0), (1.0, 1.0), (2.0, 99.0)]), [Open, Met, Met]);
    assert_eq!(
        outcomes("eventually bay", &[(0.0, 0.0), (1.0, -9.5), (2.0, 1.0)]),
        [Open, Violated, Violated]
    );
    assert_eq!(outcomes("eventually bay", &[(4.9, 0.0), (5.1, 0.0), (6.0, 1.0)]), [Open, Violated, Violated]);
    let deadline = "always (bay implies eventually[0, 1] not bay)";
    assert_eq!(
        outcomes(deadline, &[(0.0, 0.0), (0.1, 1.0), (1.1, 1.0), (1.2, 1.0)]),
        [Open, Open, Open, Violated]
    );
}

#[test]
fn a_law_that_doubles_do_not_represent_is_refused() {
    let ten = |power: isize| int(10).pow(power);
    let fault = |declarations: &str, poly: Poly| {
        let (model, idle) = compiled(&format!(
            "subsystem S {{ {declarations} d(x) = u*dt; d(y) = u*dt; }} spec {{ from y in [0, 0]; require always y < 0.5; horizon 1; }}"
        ));
        Controller::new(&model, &steered(idle, Members::Whole, vec![(1, vec![Law::Inputs(vec![poly])])]))
            .err()
    };
    let (plain, [x, y]) = ("state x, y in [-1, 1]; input u in [-1, 1];", [0, 1].map(Poly::variable));
    let opposed = |size: &crate::exact::Rational| &x.scaled(&(size + int(1))) - &y.scaled(size);
    assert_eq!(fault(plain, opposed(&ten(400))), Some(Fault::OutOfRange("the law for `u`".into())));
    assert!(matches!(fault(plain, opposed(&ten(17))), Some(Fault::Cancellation { .. })));
    assert_eq!((fault(plain, opposed(&ten(9))), fault(plain, x.scaled(&ten(300)))), (None, None));
    let wide = "state x in [-1e200, 1e200]; state y in [-1, 1]; input u in [-1, 1];";
    assert!(matches!(fault(wide, x.pow(2).scaled(&(int(1) / ten(400)))), Some(Fault::Cancellation { .. })));
    let far = "state x in [1e17, 1e17 + 1]; state y in [-1, 1]; input u in [-1, 1];";
    assert_eq!((fault(far, x), fault(far, y)), (Some(Fault::Unresolved("x".into())), None));
}

#[test]
fn a_sampled_step_reports_its_timing_and_a_bad_one_changes_no_memory() {
    let (model, idle) = compiled(
        "subsystem S { state x in [-9, 9]; input u in [-99, 99]; sensor y = x; d(x) = u*dt; }
         spec { from x in [0, 0]; require always x < 1; horizon 5; sample 0.1; }",
    );
    let [y, t, m] = [0, 1, 2].map(Poly::variable);
    let design = observed(idle, &m + &t.scaled(&int(10)), &m + &y, m.clone());
    let mut wrong = [design.clone(), design.clone()];
    wrong[0].policies[0].groups[0].schedule[0].estimate.push(y);
    wrong[1].policies[0].groups[0].schedule[0].estimate[0] = Poly::variable(3);
    assert!(wrong.iter().all(|design| Controller::new(&model, design).err() == Some(Fault::Misfit)));
    let mut controller = Controller::new(&model, &design).unwrap();
    assert_eq!(controller.period(), Some(0.1));
    let mut step = |t, y| controller.step(t, &[y], &[]).map(|u| u[0]).map(|u| (u, controller.timing()));
    assert_eq!(step(0.004, 0.25), Ok((0.0, Timing::OnTime)));
    assert_eq!(step(0.04, 7.0), Err(StepError::Repeated));
    assert_eq!([step(0.1, f64::NAN), step(0.1, -1e300)], [const { Err(StepError::NotFinite(0)) }; 2]);
    assert_eq!(step(0.09, 0.25), Ok((1.25, Timing::Early)));
    assert_eq!(step(0.21, 0.0), Ok((2.5, Timing::Late)));
    assert_eq!(step(0.4, 0.0), Ok((4.5, Timing::Missed)));
    assert_eq!(step(0.5, 0.0), Ok((5.5, Timing::OnTime)));
}

#[test]
fn a_discrete_step_stands_for_the_time_until_the_next() {
    let controller = |requirement: &str| {
        let (model, design) = compiled(&format!(
            "subsystem S {{ state x in [-9, 9]; every 0.1 {{ next(x) = x + 1; }} }}
             spec {{ from x in [0, 0]; require {requirement}; horizon 1; }}"
        ));
        Controller::new(&model, &design)
    };
    let mut counting = controller("x < 8 until[0.8, 0.8] x >= 8").unwrap();
    for (t, x) in std::iter::successors(Some((0.0, 0.0)), |(t, x)| Some((t + 0.1, x + 1.0))).take(9) {
        assert_eq!(counting.outcome(), Outcome::Open);
        counting.step(t, &[x], &[]).unwrap();
    }
    assert_eq!(counting.outcome(), Outcome::Met);
    assert_eq!(controller("always[0, 0.25] x < 3").err(), Some(Fault::BetweenSteps(0.25)));
}

fn network(size: usize, wire: &str, region: &str) -> (Model, Design) {
    compiled(&format!(
        "const N = {size};
         subsystem Node(gain) {{
           state x in [-2, 2]; input u in [-gain, gain]; internal w; brownian dW;
           mode a {{ let k = 1; }} mode b {{ let k = 2; }} rate a -> b = 1;
           d(x) = (k*w + u)*dt + dW;
         }}
         network {{ node[i in 1..N + 1]: Node(gain = i); connect node[i].w = {wire}; }}
         region start = all(node: x in [-0.1, 0.1]); region goal = {region};
         spec {{ from start; require eventually goal; horizon 1; }}"
    ))
}

struct Lane<'a> {
    states: &'a [f64],
    lanes: usize,
    own: usize,
}

impl Values for Lane<'_> {
    fn var(&self, _: Var) -> f64 {
        self.own as f64
    }

    fn member(&self, _: usize, index: i64, _: usize) -> f64 {
        self.states[(index as usize - 1) * self.lanes]
    }
}

#[test]
fn wiring_on_arrays_agrees_with_plain_evaluation() {
    let wires = [
        "node[i % N + 1].x - 2*node[(i - 2) % N + 1].x^3",
        "sum(j in 1..N + 1: sin(node[j].x - node[i].x + 0.3) + cos(2*node[i].x - node[j].x))/N",
        "sum(j in 1..N + 1: (node[j].x - node[i].x)^3*i/j + 1)",
        "sum(j in 1..N + 1: tanh(node[j].x - node[i].x)/(1 + abs(i - j)))",
        "sum(j in 1..i: node[j].x*sum(k in 1..j + 1: max(node[k].x, node[i].x)))",
    ];
    for (wire, lanes) in wires.iter().flat_map(|wire| [(wire, 1), (wire, 3), (wire, 16)]) {
        let (model, _) = network(7, wire, "any(node: x > 1)");
        let mut builder = Builder::new(&model).unwrap();
        let result = builder.expression(&Expr::var(Var::Internal(0)), Some(0)).unwrap();
        let (program, states) = (builder.program(), builder.columns[0].states[0]);
        let mut memory = builder.finish().allocate(lanes);
        memory[states].iter_mut().enumerate().for_each(|(at, x)| *x = (at as f64 * 1.7).sin() * 2.0);
        program.run(&mut memory);
        for at in 0..7 * lanes {
            let lane = Lane { states: &memory[states][at % lanes..], lanes, own: at / lanes + 1 };
            let expected = Formula::new(&model.families[0].wires[0][0].value).value(&lane);
            assert!((memory[result][at] - expected).abs() < 1e-11, "{wire} at {at} of {lanes} lanes");
        }
    }
}

#[test]
fn all_to_all_coupling_takes_linear_space() {
    let (model, _) = network(1000, "sum(j in 1..N + 1: sin(node[j].x - node[i].x))/N", "any(node: x > 1)");
    let mut builder = Builder::new(&model).unwrap();
    builder.expression(&Expr::var(Var::Internal(0)), Some(0)).unwrap();
    assert!(builder.finish().size() < 20 * 1000);
}

#[test]
fn regions_count_and_sum_over_families() {
    let reached = |region: &str, x: [f64; 3]| {
        let (model, design) = network(3, "0", region);
        let mut controller = Controller::new(&model, &design).unwrap();
        controller.step(0.0, &x, &[0; 3]).unwrap();
        controller.is_accepting()
    };
    for (region, inside, outside) in [
        ("atleast(2, node: x >= 1)", [1.0, 0.0, 1.0], [1.0, 0.0, 0.9]),
        ("not atleast(2, node: x > 1)", [1.0, 1.5, 1.0], [1.1, 1.5, 0.0]),
        ("sum(j in 1..4: node[j].x) > 1 and node[3].x < 0", [1.0, 1.0, -0.5], [-0.5, 1.0, 1.0]),
        ("all(node: x <= gain/4)", [0.25, 0.5, 0.75], [0.5, 0.25, 0.0]),
    ] {
        assert!(reached(region, inside) && !reached(region, outside), "{region}");
    }
}

#[test]
fn each_instance_has_its_own_mode_and_limits() {
    let (model, idle) = network(40, "0", "any(node: x > 1)");
    let members = Members::Each { family: 0, start: 0, end: 39 };
    let design = steered(idle, members, vec![(1, vec![linear(0, 3), linear(-2, 0)])]);
    let modes: Vec<usize> = (0..40).map(|k| k % 2).collect();
    let mut controller = Controller::new(&model, &design).unwrap();
    let inputs = controller.step(0.0, &[0.5; 40], &modes).unwrap();
    assert_eq!((&inputs[..5], &inputs[37..]), (&[1.0, -1.0, 3.0, -1.0, 3.0][..], &[-1.0, 3.0, 0.0][..]));
}

#[test]
fn the_joint_mode_has_the_last_instance_as_its_lowest_digit() {
    let (model, idle) = network(2, "0", "any(node: x > 1)");
    let law = |mode| Law::Inputs(vec![Poly::variable(1), Poly::constant(crate::exact::ratio(mode, 2))]);
    let design = steered(idle, Members::Whole, vec![(1, (0..4).map(law).collect())]);
    let mut controller = Controller::new(&model, &design).unwrap();
    assert_eq!(controller.step(0.0, &[0.0, 0.25], &[1, 0]), Ok(&[0.25, 1.0][..]));
}
