use crate::exact::{Expr, int, pi, ratio};
use crate::model::testing::model;
use crate::tasks::{Limits, Problem, System, analyse, derive};

fn problem(source: &str) -> Problem {
    let model = model(source);
    derive(&System::single(&model).unwrap(), &model.spec, &analyse(&model).0.unwrap()).unwrap()
}

fn on_line(equation: &str, regions: &str, spec: &str) -> Problem {
    problem(&format!(
        "subsystem S {{ state x in [-2, 2]; brownian dW; {equation}; }}
         region start = x in [0, 0.1]; {regions} spec {{ from start; horizon 3; {spec} }}"
    ))
}

fn assert_lines(problem: &Problem, present: &[&str], absent: &[&str]) {
    let text = problem.to_text();
    assert!(present.iter().all(|line| text.contains(line)), "{text}");
    assert!(!absent.iter().any(|line| text.contains(line)), "{text}");
}

#[test]
fn a_goal_on_the_edge_of_the_domain_is_no_exit() {
    let reach =
        |goal: &str| on_line("d(x) = dW", &format!("region goal = {goal};"), "require eventually goal;");
    assert_lines(&reach("x >= 2"), &["x = 2 -> success", "x = -2 -> failure"], &["x = 2 -> failure"]);
    assert_lines(&reach("x > 2"), &["x = 2 -> failure"], &["success"]);
}

#[test]
fn a_requirement_that_the_domain_implies_can_still_fail_by_leaving() {
    let spec = |exit: &str| {
        on_line("d(x) = dW", "region safe = x in [-2, 2];", &format!("require always safe; on exit {exit};"))
    };
    assert_lines(&spec("fail"), &["x = 2 -> failure (leaving", "x = -2 -> failure (leaving"], &[]);
    assert_lines(&spec("stop"), &["x = 2 -> success (leaving"], &["failure"]);
}

#[test]
fn a_jump_can_clear_a_strip_and_leave_the_domain() {
    let (strip, spec) = ("region strip = x in [1, 1.1];", "require always not strip;");
    let jumping = on_line("poisson dP rate 1; d(x) = dW + 0.5*dP", strip, spec);
    assert_lines(
        &jumping,
        &["x in [1.1, 2] -> task q0", "x in [2, 2.5] -> failure", "x = 1.1 -> failure"],
        &[],
    );
    assert_lines(&on_line("d(x) = dW", strip, spec), &["x = 1 -> failure"], &["1.1", "jumps"]);
}

#[test]
fn a_frozen_path_is_judged_where_it_lands() {
    let problem = on_line(
        "poisson dP rate 1; d(x) = dW + dP",
        "region far = x >= 2.5;",
        "require always not far; on exit stop;",
    );
    assert_lines(&problem, &["x in [2, 2.5] -> success", "x in [2.5, 3] -> failure"], &[]);
}

#[test]
fn tasks_share_a_barrier_only_if_a_cycle_needs_no_travel() {
    let barriers = |served: &str| {
        let regions = format!("region request = x > 1; region served = {served};");
        let problem = on_line("d(x) = dW", &regions, "require always (request implies eventually served);");
        problem.tasks.iter().map(|task| task.barrier).collect::<Vec<_>>()
    };
    assert_eq!(barriers("x <= 0.5"), [0, 1]);
    assert_eq!(barriers("x <= 1"), [0, 0]);
}

#[test]
fn the_first_label_is_read_with_exact_strictness() {
    let values = |bad: &str| on_line("d(x) = dW", &format!("region bad = {bad};"), "require not bad;");
    assert_lines(&values("x > 0.1"), &["x in [0, 0.1] -> success"], &["failure"]);
    assert_lines(&values("x >= 0.1"), &["x = 0.1 -> failure"], &[]);
}

#[test]
fn a_window_ends_the_need_to_stay_in_the_domain() {
    let problem = on_line("d(x) = dW", "region safe = x <= 1;", "require always[0, 2] safe;");
    assert!(matches!(&problem.tasks[..], [task] if task.span.hi == int(2)));
}

#[test]
fn a_face_is_sealed_only_if_nothing_can_cross_it() {
    let seals = |equation: &str| {
        let source = format!(
            "subsystem S {{ state x in [0, 2]; state y in [-1, 1]; input u in [0, 1]; disturbance w in [-1, 1];
             brownian dW; d(x) = {equation}; d(y) = (u + w)*dt + dW; }}
             region r = x <= 1; spec {{ from r; require always r; horizon 1; }}"
        );
        System::single(&model(&source)).unwrap().plant.seals(0, &int(0), false)
    };
    for sealed in ["-x*dt + x*dW", "(u + y^2 + x*w)*dt + pi*x*y*dW", "(1 + w)*dt"] {
        assert!(seals(sealed), "{sealed}");
    }
    for open in [
        "dt + 0.01*dW",
        "(0.9 + w)*dt",
        "(0.5 - u)*dt",
        "y*dt",
        "sqrt(x + 0.01)*dW",
        "-sqrt(abs(x))*dt",
        "y^2*dW",
    ] {
        assert!(!seals(open), "{open}");
    }
    for root in
        ["sqrt(x)", "y*sqrt(x*(2 - x))", "x^1.5", "(x + sqrt(x))", "sqrt(max(x, 0))", "sqrt(abs(x*y))"]
    {
        assert!(seals(&format!("(u - x)*dt + {root}*dW")), "{root}");
        assert!(!seals(&format!("(u - x - 1e-9)*dt + {root}*dW")), "{root}");
    }
    for rough in ["sqrt(sqrt(x))", "sqrt(x + y^2)", "sqrt(x + max(y, 0))", "(sqrt(x) + 1e-9)", "sqrt(2 - x)"]
    {
        assert!(!seals(&format!("-x*dt + {rough}*dW")), "{rough}");
    }
}

#[test]
fn a_network_of_one_is_a_single_system() {
    let problem = problem(
        "subsystem S(k) { state x in [0, k]; input u in [0, pi]; internal w; d(x) = (u - k*w)*dt; }
         network { s[i in 2..3]: S(k = 2*i); connect s[i].w = sum(j in 0..3: j*s[i].x); }
         region r = all(s: x <= k/4); spec { from r; require always r; horizon 1; }",
    );
    assert_lines(&problem, &["x = 1 -> failure"], &[]);
    let drift = problem.plant.modes[0].drift[0].substitute(&|_| Some(Expr::number(int(1))));
    assert_eq!(drift.as_number(), Some(&int(-11)));
    let Limits::Range(limits) = &problem.plant.inputs[0].1 else { panic!("u has a range") };
    assert!(ratio(31_415, 10_000) < limits.hi && limits.hi < pi().lo);
}

#[test]
fn too_many_tasks_are_refused() {
    let regions: String = (0..8).map(|k| format!("region r{k} = x in [0.{k}1, 0.{k}2];")).collect();
    let goals: Vec<_> = (0..8).map(|k| format!("eventually r{k}")).collect();
    let model = model(&format!(
        "subsystem S {{ state x in [-1, 1]; poisson dP rate 1; poisson dQ rate 1; d(x) = 0.5*dP - 0.5*dQ; }}
         {regions} spec {{ from r0, r1; require {}; horizon 1; }}",
        goals.join(" and ")
    ));
    let refusal = derive(&System::single(&model).unwrap(), &model.spec, &analyse(&model).0.unwrap());
    assert_eq!(refusal.unwrap_err().code, "E204");
}

#[test]
fn a_label_without_a_first_moment_still_follows_the_one_before() {
    let rising = |requirement: &str| on_line("d(x) = dt", "", &format!("require {requirement};"));
    assert_lines(&rising("x <= 1 until x > 1"), &["x = 1 -> success"], &["x = 1 -> failure"]);
    assert_lines(&rising("x < 1 until x > 1"), &["x = 1 -> failure"], &[]);
}

#[test]
fn noise_that_wakes_just_beyond_a_corner_seals_neither_face() {
    let corner = |noise: &str| {
        problem(&format!(
            "subsystem S {{ state x, y in [0, 1]; brownian dV, dW; d(x) = {}*dV; d(y) = {}*dW; }}
             region start = x <= 0 and y <= 0; spec {{ from start; require always x < 1; horizon 1; }}",
            noise.replace("other", "y").replace("own", "x"),
            noise.replace("other", "x").replace("own", "y"),
        ))
    };
    assert_lines(&corner("sqrt(own + max(-other, 0))"), &["x = 0", "y = 0 -> failure (leaving"], &[]);
    assert_lines(&corner("sqrt(own*other)"), &[], &["y = 0 -> failure (leaving"]);
}
