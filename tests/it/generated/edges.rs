//! Paths that settle on an edge of the domain, or rest there. Each truth has a closed form.

use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;

fn case(dynamics: &str, start: &str, spec: &str, truth: f64) -> Case {
    let model = format!("subsystem S {{ {dynamics} }} region start = {start}; spec {{ from start; {spec} }}");
    Case { model, truth: truth + 1e-9, builds: vec![vec!["--degree", "8"]] }
}

/// For all time, from the scale function s: the chance to reach 1 is s(start)/s(1).
fn settling(random: &mut Random) -> Case {
    let (push, start): (f64, f64) = (pick(random, &[-1.0, 0.1, 0.3, 0.45]), pick(random, &[0.01, 0.2, 0.6]));
    let (equation, risk) = if random.random_bool(0.5) {
        (
            format!("{push}*x*(1 - x)*dt + sqrt(x*(1 - x))*dW"),
            (-2.0 * push * start).exp_m1() / (-2.0 * push).exp_m1(),
        )
    } else {
        (format!("{push}*x*dt + x*dW"), start.powf(1.0 - 2.0 * push))
    };
    let dynamics = format!("state x in [0, 1]; brownian dW; d(x) = {equation};");
    case(&dynamics, &format!("x in [0, {start}]"), "require always x < 1; horizon inf;", 1.0 - risk)
}

/// A tank may start empty, so it fails with its first switch to a mode that pumps, or when its clock runs over.
fn resting(random: &mut Random) -> Case {
    let outflow = pick(random, &["sqrt(x)", "x/(0.2 + x)", "x*sqrt(x)"]);
    let (seep, rate, speed): (f64, f64, f64) =
        (pick(random, &[0.0, 0.0, 1e-6]), pick(random, &[0.1, 0.5]), pick(random, &[0.5, 1.0, 1.001]));
    let dynamics = format!(
        "state x, age in [0, 1]; mode idle {{ let pump = {seep}; }} mode busy {{ let pump = 1; }}
         rate idle -> busy = {rate}; initial mode idle; d(x) = -({outflow} + pump)*dt; d(age) = {speed}*dt;"
    );
    let truth = if seep > 0.0 || speed > 1.0 { 0.0 } else { (-rate).exp() };
    let case = case(&dynamics, "x <= 0.2 and age <= 0", "require always x < 0.9; horizon 1;", truth);
    Case { builds: vec![vec!["--degree", "2", "--target", "0.55"]], ..case }
}

#[test]
fn no_bound_for_all_time_exceeds_the_truth() {
    hold_to_the_truth(settling, 4);
}

#[test]
fn no_bound_on_an_edge_exceeds_the_truth() {
    hold_to_the_truth(resting, 2);
}
