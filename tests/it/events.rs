//! Ticks, guards, draws, deadlines and sampling in polynomial barriers. Each model has a known truth, which
//! one easy mistake would overstate.

use crate::common::{Sandbox, project};
use crate::proved::{Proved, model};
use shsc::{Engine, Options, Source};

const COIN: &str = "random coin ~ bernoulli(0.5);";

#[track_caller]
fn prove(text: &str, floor: &str, truth: f64) -> Proved {
    Proved::with(Options::new().engine(Engine::Sos), text, floor, truth)
}

/// Where nothing is random, a low degree shows that no path fails.
#[track_caller]
fn prove_at(degree: usize, text: &str) -> Proved {
    Proved::with(Options::new().engine(Engine::Sos).degree(degree), text, "0.9", 1.0)
}

/// The bound at a low degree, and all that the build says.
fn attempt(text: &str) -> (f64, String) {
    let options = Options::new().engine(Engine::Sos).degree(3);
    let build = shsc::check(Source::new("m.shs", text)).unwrap().build(&options);
    let bound = build.bounds().first().map_or(0.0, |bound| bound.probability().to_f64());
    (bound, format!("{:?}", build.diagnostics()))
}

#[test]
fn the_label_just_before_an_event_is_read() {
    for trigger in ["every 1", "when x >= 1"] {
        let dynamics = format!("state x in [-1, 2]; d(x) = dt; {trigger} {{ next(x) = 0; }}");
        let text =
            model(&dynamics, "x in [0, 0]", "require always low; horizon 3;") + "region low = x < 1.5;";
        prove(&text, "0.99", 1.0).rejects_edit("x < 1.5", "x < 1", "is not proved");
        assert_eq!(
            attempt(&text.replace("1.5", "1").replace("horizon 3", "horizon inf")).0,
            0.0,
            "{trigger}"
        );
    }
}

#[test]
fn the_tick_at_the_horizon_fires() {
    let dynamics = format!("state x in [-1, 4]; {COIN} every 1 {{ next(x) = x + 0.9*coin; }}");
    prove(&model(&dynamics, "x in [0, 0]", "require always x < 1.5; horizon 2;"), "0.74", 0.75);
}

#[test]
fn a_guard_fires_after_the_tick_at_the_horizon() {
    let dynamics = format!(
        "state x in [-3, 2]; {COIN} every 1 {{ next(x) = 0.9*coin; }} when x >= 0.5 {{ next(x) = -2.5; }}"
    );
    let (bound, _) = attempt(&model(&dynamics, "x in [0, 0]", "require always x > -2; horizon 1;"));
    assert!(0.05 < bound && bound <= 0.5, "{bound}");
}

#[test]
fn a_window_that_ends_at_time_0_is_refused_beside_a_guard() {
    // At time 0 the label is first `x >= 0` and then not, so the truth is 0.
    let dynamics = "state x in [-2, 2]; when x >= 1 { next(x) = -1; }";
    let text = |end| model(dynamics, "x in [1, 1]", &format!("require always[0, {end}] x >= 0; horizon 2;"));
    let error = shsc::check(Source::new("m.shs", text("0"))).unwrap_err();
    assert!(error.diagnostics().iter().any(|fault| fault.code() == "E135"), "{error}");
    assert_eq!(attempt(&text("0.001")).0, 0.0);
}

#[test]
fn updates_read_the_values_before_the_event() {
    let swap = "state x, y in [-2, 2]; every 1 { next(x) = y; } every 1 { next(y) = x; }";
    let text = |goal| {
        model(swap, "x in [0, 0] and y in [1, 1]", &format!("require eventually ({goal}); horizon 1;"))
    };
    prove(&text("x > 0.5 and y < 0.5"), "0.99", 1.0);
    assert_eq!(attempt(&text("x > 0.5 and y > 0.5")).0, 0.0);
}

#[test]
fn a_draw_is_one_number_throughout_an_instant() {
    let spec = "require always x + y < 1.5; horizon 1;";
    let text = |second| {
        let dynamics = format!("state x, y in [-1, 2]; {COIN} every 1 {{ next(x) = 0.9*coin; }} {second}");
        model(&dynamics, "x in [0, 0] and y in [0, 0]", spec)
    };
    prove(&text("every 1 { next(y) = 0.9*coin; }"), "0.49", 0.5);
    let (bound, said) = attempt(&text("when x >= 0.5 and y <= 0.5 { next(y) = 0.9*coin; }"));
    assert!(bound == 0.0 && said.contains("read the draw `coin` again"), "{said}");
}

#[test]
fn a_heavy_tail_is_paid_for() {
    let dynamics = "state x in [-1, 6]; random size ~ exponential(1); every 1 { next(x) = size; }";
    let text = model(dynamics, "x in [0, 0]", "require always x < 5; horizon 1;");
    let proved = prove(&text, "0.95", 1.0 - (-5f64).exp());
    // Cut at 1, the draw never reaches 5.
    proved.rejects_value("/polynomial/layout/events/tail", 1.into(), "is not proved");
    proved.rejects_value("/polynomial/layout/events/degree", 1.into(), "higher degree");
}

#[test]
fn a_jump_of_random_size_is_averaged() {
    let dynamics =
        "state x in [-1, 3]; poisson dP rate 1; random size ~ uniform(0, 2); d(x) = (size - x)*dP;";
    // Jumps to above 1.8 come at the rate 0.1.
    prove(&model(dynamics, "x in [0, 0]", "require always x < 1.8; horizon 1;"), "0.75", (-0.1f64).exp());
}

#[test]
fn a_landing_outside_the_domain_is_judged_by_the_exit_rule() {
    let dynamics = format!("state x in [-1, 1]; {COIN} every 1 {{ next(x) = 2.5*coin; }}");
    let text = |spec| model(&dynamics, "x in [0, 0]", &format!("{spec} horizon 1;"));
    prove(&text("require always x < 3; on exit stop;"), "0.99", 1.0).rejects_edit(
        "stop",
        "fail",
        "is not proved",
    );
    prove(&text("require always x < 3;"), "0.49", 0.5);
    prove(&text("require always x < 2; on exit stop;"), "0.49", 0.5);
}

#[test]
fn events_that_pile_up_end_the_path() {
    // The ball comes to rest at t = 3.
    let ball = "state h in [-1, 2]; state v in [-3, 3]; d(h) = v*dt; d(v) = -dt; when h <= 0 and v < 0 { next(v) = -0.5*v; }";
    let text =
        model(ball, "h in [0.5, 0.5] and v in [0, 0]", "require always h < 1; horizon 4; on exit stop;");
    prove_at(2, &text).rejects_edit("stop", "fail", "is not proved");
    assert_eq!(attempt(&text.replace("stop", "fail")).0, 0.0);
    let chatter = "state x in [-2, 2]; mode up { d(x) = dt; when x >= 0 -> down; } mode down { d(x) = -dt; when x <= 0 -> up; }";
    assert_eq!(attempt(&model(chatter, "x in [0.5, 0.5]", "require always x < 1.5; horizon inf;")).0, 0.0);
}

#[test]
fn a_window_sees_the_state_after_its_first_tick() {
    let counter = "state x in [-1, 5]; every 1 { next(x) = x + 0.9; }";
    let text = |requirement| model(counter, "x in [0, 0]", &format!("require {requirement}; horizon 3;"));
    prove(&text("always[2, 3] x > 1.5"), "0.9", 1.0);
    for requirement in ["eventually[2, 3] x < 1.5", "(x > 1.5) release[2, 3] (x < 1.5)"] {
        assert_eq!(attempt(&text(requirement)).0, 0.0, "{requirement}");
    }
}

#[test]
fn discrete_time_has_laws_and_an_infinite_horizon() {
    let unstable = "state x in [-2, 2]; input u in [-2, 2]; random n ~ normal(0, 0.1); every 1 { next(x) = 2*x + u + n; }";
    prove(&model(unstable, "x in [-0.1, 0.1]", "require always abs(x) < 1; horizon 1000;"), "0.9", 1.0);
    let shrinking = "state x in [-3, 3]; random n ~ uniform(-1.2, 1.2); every 1 { next(x) = n*x; }";
    // The first step alone fails with probability 2/27.
    prove(
        &model(shrinking, "x in [0.9, 0.9]", "require always abs(x) < 1; horizon inf;"),
        "0.3",
        25.0 / 27.0,
    );
}

#[test]
fn a_deadline_runs_from_the_request() {
    // Each alarm is cleared at the rate 1, by a jump.
    let dynamics = "state x in [-1, 2]; poisson dP rate 1; d(x) = -x*dP;";
    let text =
        |requirement| model(dynamics, "x in [1, 1]", &format!("require always ({requirement}); horizon 6;"));
    let proved = prove(&text("x > 0.7 implies eventually[0, 2] x < 0.3"), "0.75", 1.0 - (-2f64).exp());
    proved.rejects_edit("[0, 2] x", "[0, 1] x", "the controller's monitor");
    let falling = "state x in [-4, 2]; d(x) = -dt;";
    let text = |limit| {
        model(
            falling,
            "x in [1, 1]",
            &format!("require always (x >= 0 implies always[0, {limit}] x > -2); horizon 4;"),
        )
    };
    prove_at(3, &text(0.5));
    assert_eq!(attempt(&text(2.5)).0, 0.0);
}

#[test]
fn a_slow_controller_proves_no_more_than_it_can_do() {
    let dynamics = "state x in [-2, 2]; input u in {-1, 1}; d(x) = u*dt;";
    let text = |period| {
        model(
            dynamics,
            "x in [-0.1, 0.1]",
            &format!("require always abs(x) < 0.6; horizon 4; sample {period};"),
        )
    };
    prove_at(2, &text(0.1)).rejects_edit("sample 0.1", "sample 1", "is not proved");
    assert_eq!(attempt(&text(1.0)).0, 0.0);
}

#[test]
fn a_sampled_monitor_may_not_choose_among_laws() {
    let dynamics = "state x in [-2, 2]; input u in [-1, 1]; d(x) = (u - x)*dt;";
    let text =
        model(dynamics, "x in [-0.1, 0.1]", "require always[0, 1] abs(x) < 1.5; horizon 2; sample 0.5;");
    let mut artifact = prove(&text, "0.9", 1.0).0;
    let mut other = artifact["controller"]["policies"][0].clone();
    other["groups"][0]["schedule"][0]["until"] = "7".into();
    artifact["controller"]["policies"].as_array_mut().unwrap().push(other);
    let error = shsc::verify(artifact.to_string()).unwrap_err().to_string();
    assert!(error.contains("every policy must have the same laws"), "{error}");
}

#[test]
fn a_law_for_a_held_input_does_not_chatter() {
    let model = std::fs::read_to_string(project("examples/balance.shs")).unwrap();
    let sandbox = Sandbox::with_model(&model.replace("horizon 4;", "horizon 4; sample 0.1;"));
    let summary = sandbox.run(&["m.shs", "--target", "0.85"]).exits(0).stdout;
    let gain = summary.split_once("u = -").unwrap().1.split_once("*x").unwrap().0;
    // With a gain above 20, each period overshoots by more than the error that it began with.
    assert!(gain.parse::<f64>().unwrap() < 20.0, "{summary}");
}
