//! The truths here are closed forms. Φ is the standard normal distribution function.

mod accuracy;
mod events;
mod sampling;

use super::*;
use crate::controller::{Design, Members};
use crate::model::Model;
use crate::runtime::tests::{compiled, linear, steered};

/// 2Φ(1) − 1: the chance that a Brownian path stays below 1 until time 1.
const STAYS_BELOW: f64 = 0.682_689;

fn options(paths: u64, step: Option<f64>) -> SimulationOptions {
    SimulationOptions { paths: Some(paths), step, ..SimulationOptions::default() }
}

fn run((model, design): &(Model, Design), options: &SimulationOptions) -> Simulation {
    simulate(model, design, &[], options, Effort::DEFAULT, &|_| {}).unwrap()
}

/// Four standard errors, so that a change of the random streams does not fail a test by chance.
#[track_caller]
fn assert_near(text: &str, step: f64, truth: f64) -> Estimate {
    let paths = 20_000;
    let result = run(&compiled(text), &options(paths, Some(step))).results.remove(0);
    let slack = 4.0 * (truth * (1.0 - truth) / paths as f64).sqrt();
    assert_eq!(result.doubt, None);
    assert!(
        (result.estimate - truth).abs() <= slack,
        "{} is not {truth}, from {}",
        result.estimate,
        result.scenario
    );
    result
}

/// For a model without chance.
#[track_caller]
fn is_met(system: &(Model, Design)) -> bool {
    let result = run(system, &options(1, None)).results.remove(0);
    assert_eq!(result.doubt, None);
    result.estimate == 1.0
}

fn walk(body: &str, regions: &str, spec: &str) -> String {
    format!(
        "subsystem S {{ {body} }} region start = x in [0, 0]; {regions} spec {{ from start; horizon 1; {spec} }}"
    )
}

const BROWNIAN: &str = "state x in [-9, 9]; brownian dW; d(x) = dW;";

#[test]
fn crossings_between_coarse_steps_are_counted() {
    // Without the correction, ten steps would give 0.76.
    assert_near(&walk(BROWNIAN, "region low = x < 1;", "require always low;"), 0.1, STAYS_BELOW);
    assert_near(
        &walk(BROWNIAN, "region mark = x in [1, 1];", "require eventually mark;"),
        0.1,
        1.0 - STAYS_BELOW,
    );
}

#[test]
fn borders_are_met_in_order() {
    let regions = "region near = x in [0.5, 0.51]; region far = x >= 0.52;";
    assert_near(&walk(BROWNIAN, regions, "require near release not far;"), 0.1, 1.0);
}

#[test]
fn a_slanted_border_is_corrected_too() {
    let text = "subsystem S { state x in [-9, 9]; state y in [-9, 9]; brownian dV, dW; d(x) = 0.6*dV; d(y) = 0.4*dW; }
        region start = x in [0, 0] and y in [0, 0]; region low = x + 2*y < 1;
        spec { from start; require always low; horizon 1; }";
    assert_near(text, 0.02, STAYS_BELOW);
}

#[test]
fn one_brownian_name_moves_two_states_together() {
    let text = "subsystem S { state x in [-9, 9]; state y in [-9, 9]; brownian dW; d(x) = dW; d(y) = dW; }
        region start = x in [0, 0] and y in [0, 0]; region close = x - y in [-0.01, 0.01];
        spec { from start; require always close; horizon 1; }";
    assert_near(text, 0.1, 1.0);
}

#[test]
fn noise_that_depends_on_the_state_is_itos() {
    // log x is a Brownian motion with drift −1/2, so x(1) ≥ 1 has the chance Φ(−1/2).
    let text = "subsystem S { state x in [-1, 999]; brownian dW; d(x) = x*dW; }
        region start = x in [1, 1]; region up = x >= 1; spec { from start; require always[1, 1] up; horizon 1; }";
    assert_near(text, 0.005, 0.308_538);
}

#[test]
fn windows_end_exactly_whatever_the_step() {
    // Below 1/2 until time 1/4 is below 1 until time 1.
    assert_near(&walk(BROWNIAN, "region low = x < 0.5;", "require always[0, 0.25] low;"), 0.2, STAYS_BELOW);
    assert_near(&walk(BROWNIAN, "region up = x >= 0;", "require eventually[0.3, 0.3] up;"), 0.2, 0.5);
}

#[test]
fn leaving_the_domain_fails_or_freezes() {
    let (body, regions) =
        ("state x in [-9, 1]; brownian dW; d(x) = dW;", "region top = x >= 1; region low = x <= -8;");
    assert_near(&walk(body, regions, "require always not low;"), 0.1, STAYS_BELOW);
    assert_near(&walk(body, regions, "require always not low; on exit stop;"), 0.1, 1.0);
    assert_near(&walk(body, regions, "require always[1, 1] top; on exit stop;"), 0.1, 1.0 - STAYS_BELOW);
    assert_near(&walk(body, regions, "require eventually top;"), 0.1, 1.0 - STAYS_BELOW);
}

#[test]
fn a_jump_clears_a_strip_and_is_judged_where_it_lands() {
    let body = "state x in [-1, 3]; poisson dP rate 1; d(x) = 2*dP;";
    let regions = "region strip = x in [0.5, 1.5]; region beyond = x > 3.5;";
    let at_most_one = 2.0 / std::f64::consts::E;
    assert_near(&walk(body, regions, "require always not strip; on exit stop;"), 0.01, 1.0);
    assert_near(&walk(body, regions, "require always not strip;"), 0.005, at_most_one);
    assert_near(&walk(body, regions, "require always not beyond; on exit stop;"), 0.005, at_most_one);
}

#[test]
fn switching_rates_follow_the_state() {
    // x = t until the switch, which comes at the rate 2x: none by time 1 has the chance 1/e.
    let body = "state x in [0, 9]; mode going { d(x) = dt; } mode stuck { d(x) = 0*dt; }
        rate going -> stuck = 2*x; initial mode going;";
    let text = walk(body, "region there = x >= 0.9999;", "require eventually there;");
    assert_near(&text, 0.004, (-1.0_f64).exp());
    let either = assert_near(&text.replace("initial mode going;", ""), 0.1, 0.0);
    assert_eq!(either.scenario, "x = 0, mode stuck");
}

#[test]
fn instances_are_independent_and_counted() {
    let text = |bad: &str| {
        format!(
            "subsystem S {{ {BROWNIAN} }} network {{ s[i in 0..3]: S; }}
             region start = all(s: x in [0, 0]); region bad = {bad}; spec {{ from start; horizon 1; require {} }}",
            if bad.starts_with("any") { "always not bad;" } else { "always[1, 1] not bad;" }
        )
    };
    assert_near(&text("any(s: x >= 1)"), 0.1, STAYS_BELOW.powi(3));
    assert_near(&text("atleast(2, s: x >= 0)"), 0.1, 0.5);
    assert_near(&text("all(s: x >= 0)"), 0.1, 0.875);
}

#[test]
fn the_worst_start_and_disturbance_are_found() {
    let text = "subsystem S { state x in [-9, 9]; disturbance w in [-1, 0]; brownian dW; d(x) = w*dt + dW; }
        region start = x in [-2, 0]; region low = x < 1; spec { from start; require always low; horizon 1; }";
    assert!(assert_near(text, 0.05, STAYS_BELOW).scenario.starts_with("x = 0, w "));
}

#[test]
fn a_round_start_region_is_entered_and_its_rim_is_reached() {
    let (model, _) = compiled(
        "subsystem S { state x in [-9, 9]; state y in [-9, 9]; brownian dW; d(x) = dW; d(y) = dW; }
         region start = (x - 3)^2 + (y + 5)^2 <= 0.01; spec { from start; require always start; horizon 1; }",
    );
    let parts = starts::parts(&model, 0, &mut stream(0, &[])).unwrap();
    let radii: Vec<f64> = parts[0].points.iter().map(|p| (p[0][0] - 3.0).hypot(p[1][0] + 5.0)).collect();
    assert!(radii.iter().all(|&r| r <= 0.1 + 1e-12) && radii.iter().any(|&r| r < 0.01), "{radii:?}");
    assert!(radii.iter().filter(|&&r| r > 0.0999).count() >= 8, "{radii:?}");
}

#[test]
fn the_default_step_keeps_stiff_plants_and_steep_laws_stable() {
    let regions = "region calm = x in [-1, 1];";
    let stiff =
        walk("state x in [-2, 2]; brownian dW; d(x) = -4000*x*dt + dW;", regions, "require always calm;");
    assert_eq!(run(&compiled(&stiff), &options(100, None)).results[0].estimate, 1.0);

    let body = "state x in [-2, 2]; input u in [-9000, 9000]; brownian dW; d(x) = u*dt + dW;";
    let (model, idle) = compiled(&walk(body, regions, "require always calm;"));
    let system = (model, steered(idle, Members::Whole, vec![(1, vec![linear(-3000, 0)])]));
    assert_eq!(run(&system, &options(100, None)).results[0].estimate, 1.0);
    let unstable = run(&system, &options(100, Some(0.002))).results.remove(0);
    assert_eq!((unstable.estimate, unstable.low, unstable.high), (0.0, 0.0, 1.0));
    assert!(unstable.doubt.unwrap().starts_with("it is 0 in steps of 0.002, but 1"));
}

#[test]
fn an_undamped_oscillator_keeps_its_energy() {
    let text = "subsystem S { state x in [-2, 2]; state v in [-2, 2]; d(x) = 10*v*dt; d(v) = -10*x*dt; }
        region start = x in [1, 1] and v in [0, 0]; region ring = x^2 + v^2 in [0.98, 1.02];
        spec { from start; require always ring; horizon 10; }";
    assert_eq!(run(&compiled(text), &options(1, None)).results[0].estimate, 1.0);
}

#[test]
fn the_seed_decides_and_the_threads_do_not() {
    let system = compiled(&walk(BROWNIAN, "region low = x < 1;", "require always low;"));
    let csv = |threads: usize, seed: u64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            run(&system, &SimulationOptions { seed, record: 600, ..options(600, Some(0.25)) }).csv()
        })
    };
    assert!(csv(1, 5).starts_with("from,path,met,t,monitor,x\nstart,0,"));
    assert_eq!(csv(1, 5), csv(3, 5));
    assert_ne!(csv(1, 5), csv(1, 6));
}

#[test]
fn an_interval_below_the_bound_is_flagged() {
    let (model, design) = compiled(&walk(BROWNIAN, "region low = x < 1;", "require always low;"));
    let flagged = |bound: f64| {
        let simulation =
            simulate(&model, &design, &[bound], &options(4000, Some(0.1)), Effort::DEFAULT, &|_| {});
        simulation.unwrap().results[0].contradicts_proof()
    };
    assert!(flagged(0.75) && !flagged(0.66));
}

#[test]
fn hopeless_runs_are_refused() {
    let refusal = |text: &str, options: SimulationOptions| {
        let (model, design) = compiled(text);
        simulate(&model, &design, &[], &options, Effort::DEFAULT, &|_| {}).unwrap_err().message
    };
    let million = format!(
        "subsystem S {{ {BROWNIAN} }} network {{ s[i in 0..1_000_000]: S; }} region start = all(s: x in [0, 1]);
         spec {{ from start; require always start; horizon 1; }}"
    );
    assert!(refusal(&million, SimulationOptions::default()).contains("1000000 states"));
    let small = walk(BROWNIAN, "", "require always start;");
    assert!(refusal(&small, options(0, None)).contains("number of paths"));
    assert!(refusal(&small, options(1, Some(f64::NAN))).contains("the step must be"));
    assert!(refusal(&small, options(1, Some(1e-12))).contains("steps, and the limit"));
}

#[test]
fn plots_get_every_step_of_the_start_of_a_long_run() {
    let (model, design) = compiled(
        "subsystem S { state x in [-2, 2]; d(x) = -x*dt; } region start = x in [1, 1];
         spec { from start; require always x < 1.5; horizon 2000; }",
    );
    let early_samples = |is_for_plots| {
        let options = SimulationOptions { record: 1, ..options(1, Some(0.1)) };
        let effort = Effort { is_for_plots, ..Effort::DEFAULT };
        let simulation = simulate(&model, &design, &[], &options, effort, &|_| {}).unwrap();
        simulation.results[0].traces[0].samples.iter().filter(|sample| sample.t < 4.95).count()
    };
    assert_eq!([true, false].map(early_samples), [50, 3]);
}
