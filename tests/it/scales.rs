//! Less noise, a wider domain or a stronger input makes a problem no harder, and must not lose its bound.

use crate::common::project;
use shsc::{Options, Probability, Source};

/// An example with some of its text replaced.
fn variant(name: &str, changes: &[(&str, &str)]) -> String {
    let text = std::fs::read_to_string(project(&format!("examples/{name}.shs"))).unwrap();
    changes.iter().fold(text, |text, (old, new)| {
        assert!(text.contains(old), "{name} has no `{old}`");
        text.replace(old, new)
    })
}

fn cart(domain: &str, input: &str, motion: &str, spec: &str) -> String {
    format!(
        "subsystem Cart {{ state x in {domain}; input u in {input}; {motion} }}
         region start = x in [-0.6, -0.5]; region dock = x >= 1; region bay = x in [-1, 1];
         spec {{ from start; {spec} }}"
    )
}

#[track_caller]
fn assert_reaches(target: f64, text: &str) {
    let options = Options::new().target(target.to_string().parse::<Probability>().unwrap());
    let build = shsc::check(Source::new("m.shs", text)).unwrap().build(&options);
    let bounds: Vec<_> = build.bounds().iter().map(|bound| bound.probability().to_f64()).collect();
    assert!(!bounds.is_empty() && bounds.iter().all(|bound| *bound >= target), "{bounds:?} for {text}");
}

const DOCK: &str = "require eventually dock; horizon 2.5;";
const STAY: &str = "require always bay; horizon 4;";

#[test]
fn a_goal_is_reached_with_little_or_no_noise() {
    for motion in ["brownian dW; d(x) = u*dt + 0.01*dW;", "d(x) = u*dt;"] {
        for input in ["[-1, 1]", "{-1, 1}"] {
            assert_reaches(0.95, &cart("[-1, 1.5]", input, motion, DOCK));
        }
    }
}

#[test]
fn a_vast_domain_keeps_the_bound_in_one_state() {
    assert_reaches(0.9, &cart("[-1e7, 1e7]", "[-1, 1]", "d(x) = u*dt;", DOCK));
    assert_reaches(0.95, &variant("automaton", &[("state x in [-3, 3]", "state x in [-3e6, 3e6]")]));
}

#[test]
fn a_vast_domain_keeps_the_bound_in_two_states() {
    assert_reaches(0.95, &variant("pendulum", &[("speed in [-2, 2]", "speed in [-1000, 1000]")]));
    assert_reaches(0.99, &variant("convoy", &[("state x in [-3, 3]", "state x in [-3e6, 3e6]")]));
}

#[test]
fn a_vast_domain_keeps_the_bound_of_a_stiff_plant_without_a_grid() {
    assert_reaches(0.98, &variant("order4", &[("in [-2, 2]", "in [-200, 200]")]));
}

#[test]
fn a_strong_input_keeps_the_bound() {
    for (input, force) in [("[-20, 20]", "u"), ("[-1e9, 1e9]", "u"), ("[-1e9, 1e9]", "u^3")] {
        let motion = format!("brownian dW; d(x) = (x + {force})*dt + 0.35*dW;");
        assert_reaches(0.98, &cart("[-2, 2]", input, &motion, STAY));
    }
}

#[test]
fn a_strong_input_keeps_the_bound_without_a_grid() {
    assert_reaches(0.88, &variant("carts", &[("force in [-2, 2]", "force in [-1e9, 1e9]")]));
}

#[test]
fn a_few_fruitless_attempts_do_not_end_the_search() {
    assert_reaches(0.9, &variant("refill", &[]));
}
