use super::formula::FloatLaw;
use super::*;
use crate::exact::{Rational, int, ratio};
use crate::float::ends;
use crate::tasks::{System, analyse, derive};

fn problem(source: &str) -> Problem {
    let compiled = crate::model::compile("test.shs", &mut |_| Ok(source.to_owned()), &[]);
    let model = compiled.model.unwrap_or_else(|| panic!("{:?}", compiled.diagnostics));
    derive(&System::single(&model).unwrap(), &model.spec, &analyse(&model).0.unwrap()).unwrap()
}

fn example(name: &str) -> Problem {
    problem(&std::fs::read_to_string(format!("{}/examples/{name}.shs", env!("CARGO_MANIFEST_DIR"))).unwrap())
}

fn plant(body: &str, start: &str, good: &str, requirement: &str, horizon: &str) -> Problem {
    problem(&format!(
        "subsystem Plant {{ {body} }} region start = {start}; region good = {good};
         spec {{ from start; require {requirement}; horizon {horizon}; }}"
    ))
}

/// The inputs of a task's first stage.
fn inputs(problem: &Problem, schedule: &Schedule, mode: usize, x: &[f64]) -> Vec<f64> {
    let limits = Game::new(problem).dynamics.inputs;
    let mut values = vec![0.0; limits.len()];
    FloatLaw::new(&schedule[0].modes[mode]).apply(&limits, x, &mut values);
    values
}

fn assert_near(value: f64, truth: f64, share: f64) {
    assert!((value / truth - 1.0).abs() <= share, "{value} is not within {share} of {truth}");
}

#[test]
fn estimates_match_the_true_failure_under_the_best_control() {
    let known = [
        ("spring", 0.0476, 0.01),
        ("switching", 0.0808, 0.02),
        ("balance", 0.0212, 0.02),
        ("dock", 0.0212, 0.04),
        ("thermostat", 0.0036, 0.04),
        ("duffing", 0.040, 0.1),
    ];
    for (name, truth, share) in known {
        assert_near(survey(&example(name), Effort::Thorough).estimates[0][0], truth, share);
    }
}

#[test]
fn a_rare_failure_keeps_its_relative_accuracy() {
    // Against a drift of 1 with variance 0.09, the odds of ever climbing 1 are exp(−2/0.09).
    let body = "state x in [-20, 2]; brownian dW; d(x) = -dt + 0.3*dW;";
    let problem = plant(body, "x in [-0.1, 0]", "x <= 1", "always good", "5");
    assert_near(survey(&problem, Effort::Thorough).estimates[0][0], (-2.0f64 / 0.09).exp(), 0.3);
}

#[test]
fn shared_noise_moves_states_together() {
    // x + y has variance 0.36 per unit time; by reflection it reaches 1.2 with probability 2Φ(−2).
    let body = "state x in [-2, 2]; state y in [-2, 2]; brownian dW; d(x) = 0.3*dW; d(y) = 0.3*dW;";
    let problem = plant(body, "x in [-0.1, 0] and y in [-0.1, 0]", "x + y <= 1.2", "always good", "1");
    assert_near(survey(&problem, Effort::Thorough).estimates[0][0], 0.0455, 0.1);
}

#[test]
fn each_task_heads_for_its_own_goal() {
    let problem = example("patrol");
    let schedules = &survey(&problem, Effort::Quick).candidates[0];
    let headings: Vec<_> =
        schedules.iter().map(|schedule| inputs(&problem, schedule, 0, &[0.0])[0]).collect();
    assert_eq!(headings, [1.0, -1.0]);
    assert!(
        schedules
            .iter()
            .zip(&problem.tasks)
            .all(|(stages, task)| stages.last().unwrap().until == task.span.hi)
    );
}

#[test]
fn laws_follow_the_mode_and_ignore_offsets() {
    let body = "state T in [290, 310]; input u in [-1, 1]; brownian dW;
        mode ahead { let gear = 1; } mode astern { let gear = -1; }
        rate ahead -> astern = 1; rate astern -> ahead = 1; d(T) = gear*u*dt + 0.5*dW;";
    let problem = plant(body, "T in [299.9, 300.1]", "T in [299, 301]", "always good", "4");
    let schedule = &survey(&problem, Effort::Quick).candidates[0][0];
    let found = [(0, 299.8), (0, 300.2), (1, 299.8), (1, 300.2)]
        .map(|(mode, x)| inputs(&problem, schedule, mode, &[x])[0]);
    assert_eq!(found, [1.0, -1.0, -1.0, 1.0]);
}

#[test]
fn an_input_that_enters_squared_uses_the_inside_of_its_range() {
    let body = "state x in [-1, 1]; input u in [-1, 2]; brownian dW; d(x) = (u^2 - 1)*dt + 0.5*dW;";
    let problem = plant(body, "x in [-0.1, 0.1]", "x in [-0.8, 0.8]", "always good", "4");
    let schedule = &survey(&problem, Effort::Quick).candidates[0][0];
    assert_eq!(inputs(&problem, schedule, 0, &[-0.6]), [2.0]);
    assert!(inputs(&problem, schedule, 0, &[0.6])[0].abs() < 0.1);
}

#[test]
fn finite_inputs_take_only_their_own_values() {
    fn check(law: &Law, allowed: &[Rational]) {
        match law {
            Law::Inputs(polys) => assert!(allowed.contains(&polys[1].as_constant().unwrap())),
            Law::Split { below, above, .. } => [below, above].iter().for_each(|side| check(side, allowed)),
        }
    }
    let body =
        "state x in [-1, 1]; state y in [-1, 1]; input p in [-1, 1]; input q in {-1, 1/3}; brownian dV, dW;
        d(x) = p*dt + 0.4*dV; d(y) = q*dt + 0.3*dW;";
    let problem =
        plant(body, "x in [-0.1, 0.1] and y in [-0.1, 0.1]", "x^2 + y^2 <= 0.8", "always good", "3");
    let candidates = survey(&problem, Effort::Quick).candidates;
    candidates.iter().for_each(|schedules| check(&schedules[0][0].modes[0], &[int(-1), ratio(1, 3)]));
    assert_eq!(inputs(&problem, &candidates[0][0], 0, &[-0.5, 0.5]), [1.0, -1.0]);
}

#[test]
fn frames_leave_out_where_paths_do_not_go() {
    let body = "state x in [-10, 2]; brownian dW; d(x) = -x*dt + 0.5*dW;";
    let problem = plant(body, "x in [-0.1, 0.1]", "x <= 1", "always good", "2");
    let (lo, hi) = ends(&survey(&problem, Effort::Thorough).frames.unwrap()[0][0]);
    assert!((-2.2..-1.3).contains(&lo) && hi == 1.0, "[{lo}, {hi}]");
}

#[test]
fn a_vast_domain_and_faint_noise_do_not_blind_the_grid() {
    let body = "state x in [-1000, 1000]; input u in {-1, 1}; brownian dW; d(x) = u*dt + 0.5*dW;";
    let vast = plant(body, "x in [0, 0.1]", "x >= 1", "eventually good", "2");
    // The first passage of a Brownian motion with drift: Φ(−√2) − exp(8)·Φ(−3√2).
    assert_near(survey(&vast, Effort::Thorough).estimates[0][0], 0.0457, 0.1);

    let body = "state x in [-1, 1]; input u in {-1, 1}; brownian dW; d(x) = u*dt + 0.001*dW;";
    let faint = plant(body, "x in [-0.1, 0.1]", "x in [-0.9, 0.9]", "always good", "5");
    let schedule = &survey(&faint, Effort::Quick).candidates[0][0];
    assert_eq!([-0.3, 0.3].map(|x| inputs(&faint, schedule, 0, &[x])[0]), [1.0, -1.0]);
}

#[test]
fn an_infinite_horizon_gets_an_exact_equilibrium() {
    let body = "state x in [-1, 3]; state v in [-2, 2]; input u in [-3, 3]; brownian dW;
        d(x) = v*dt; d(v) = (x + u + 0.1)*dt + 0.3*(3*x - 1)*dW;";
    let problem = plant(body, "x in [0.3, 0.4] and v in [-0.1, 0.1]", "x <= 2", "always good", "inf");
    for schedules in survey(&problem, Effort::Thorough).candidates {
        let Law::Inputs(polys) = &schedules[0][0].modes[0] else { panic!("expected one box") };
        assert_eq!(polys[0].at(&[ratio(1, 3), int(0)]), ratio(-13, 30));
    }
}

const DRONE: &str = "subsystem Drone {
      state x in [-3, 3]; state y in [-3, 3]; state p in [-3, 3]; state q in [-3, 3];
      input a in [-2, 2]; input b in [-2, 2]; brownian dV, dW;
      d(x) = p*dt; d(y) = q*dt; d(p) = (a - p)*dt + 0.1*dV; d(q) = (b - q)*dt + 0.1*dW;
    }
    region start = x in [-2.1, -2] and y in [-0.1, 0.1] and p in [-0.1, 0.1] and q in [-0.1, 0.1];
    region goal = x >= 2;
    region rock = x^2 + y^2 <= 0.5;
    spec { from start; require not rock until goal; horizon 10; }";

#[test]
fn a_regulator_goes_round_an_obstacle() {
    let problem = problem(DRONE);
    let game = Game::new(&problem);
    let sampler = paths::Sampler::new(&game, 20_000);
    let idle = game.idle_strategy();
    assert!(sampler.risk(&survey(&problem, Effort::Quick).candidates[0]) < sampler.risk(&idle) / 20.0);
}

#[test]
fn an_improved_law_pushes_against_the_gradient() {
    let problem = example("pendulum");
    let schedules = &survey(&problem, Effort::Quick).candidates[0];
    // The gradient of (3·angle + speed)² + angle².
    let gradient = |_, _, _, x: &[f64]| vec![20.0 * x[0] + 6.0 * x[1], 6.0 * x[0] + 2.0 * x[1]];
    let better = improve(&problem, schedules, &gradient).unwrap();
    assert!(inputs(&problem, &better[0], 0, &[0.2, -0.5])[0] < 0.0);
    assert!(inputs(&problem, &better[0], 0, &[0.2, -0.7])[0] > 0.0);
}
