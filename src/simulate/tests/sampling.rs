//! Held inputs, sensors and memory.

use super::*;
use crate::controller::Law;
use crate::exact::{Poly, int, ratio};
use crate::runtime::tests::observed;

fn integrator(body: &str, spec: &str) -> (Model, Design) {
    compiled(&format!(
        "time t; subsystem S {{ state x in [-9, 9]; input u in [-99, 99]; d(x) = u*dt; {body} }}
         spec {{ from x in [1, 1]; {spec} horizon 1; }}"
    ))
}

fn under(law: Law, (model, idle): (Model, Design)) -> (Model, Design) {
    (model, steered(idle, Members::Whole, vec![(1, vec![law])]))
}

#[test]
fn an_input_is_held_and_the_requirement_is_judged_between_ticks() {
    // x goes from 1 to −1 and back, so no tick sees it near 0.
    let flips = |spec| is_met(&under(linear(-20, 0), integrator("", spec)));
    assert!(flips("require always[1, 1] abs(x - 1) < 1e-9; sample 0.1;"));
    assert!(!flips("require always abs(x) > 0.5; sample 0.1;"));
    assert!(flips("require always x > 0;") && !flips("require always abs(x) < 2; sample 0.125;"));
}

#[test]
fn a_law_reads_the_time() {
    let ramp = || Law::Inputs(vec![Poly::variable(1).scaled(&int(2))]);
    assert!(is_met(&under(ramp(), integrator("", "require always abs(x - 1 - t^2) < 1e-9;"))));
    assert!(is_met(&under(
        ramp(),
        integrator("", "require always[1, 1] abs(x - 1.75) < 1e-9; sample 0.25;")
    )));
}

#[test]
fn the_controller_acts_on_the_sensor() {
    // One step of u = −y ends at minus the sensor's error.
    let body = "random e ~ normal(0, 0.5); sensor y = x + e;";
    let system = under(linear(-1, 0), integrator(body, "require always[1, 1] abs(x) < 0.5; sample 1;"));
    let result = run(&system, &options(20_000, Some(0.5))).results.remove(0);
    assert!((result.estimate - STAYS_BELOW).abs() < 0.013, "{}", result.estimate);
}

#[test]
fn the_memory_and_the_estimate_are_run_and_recorded() {
    let (model, idle) = integrator("sensor y = 2*x;", "require always x > 0; sample 0.5;");
    let [y, _, m, u] = [0, 1, 2, 3].map(Poly::variable);
    let design =
        observed(idle, &m - &y.scaled(&ratio(1, 2)), &m + &u.scaled(&ratio(1, 4)), y.scaled(&ratio(1, 2)));
    let csv = run(&(model, design), &SimulationOptions { record: 1, ..options(1, Some(0.5)) }).csv();
    let rows: Vec<_> =
        csv.lines().map(|row| row.rsplitn(7, ',').take(6).collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows[..3], ["estimate(x) y u x monitor t", "1 2 -1 1 q0 0", "0.5 1 -0.75 0.5 q0 0.5"]);
}
