//! A bound of 0 says whether the law or the proof is at fault, and the law can be looked at.

use crate::common::Sandbox;

/// No input can hold it: at x = 1 the drift is at least 2.
pub const WEAK_INPUT: &str = "subsystem Cart {
  state x in [-4, 4];
  input force in [-1, 1];
  brownian dW;
  d(x) = (3*x + force)*dt + 0.01*dW;
}
region start = x in [0.9, 1];
region lane = x in [-2, 2];
spec { from start; require always lane; horizon 3; }
";

/// Paths stay in the well, which no barrier of degree 1 can show.
pub const WEAK_PROOF: &str = "subsystem Well {
  state x in [-3, 3];
  brownian dW;
  d(x) = 5*(x - x^3)*dt + 0.1*dW;
}
region start = x in [0.9, 1.1];
spec { from start; require always x in [0.5, 1.5]; horizon 3; }
";

#[test]
fn a_law_that_fails_is_shown_where_when_and_at_which_limit() {
    let message = Sandbox::with_model(WEAK_INPUT).run(&["m.shs", "--engine=tube"]).exits(3).stderr;
    // Under force = -1, x passes 2 at a time from 0.305 to 0.36.
    for part in ["200 of 200", "leave `lane` with `x` = 2", "near t = 0.3", "`force` is at its limit -1"] {
        assert!(message.contains(part), "no {part} in {message}");
    }
}

#[test]
fn the_best_law_is_marked_as_not_certified_wherever_it_appears() {
    let sandbox = Sandbox::with_model(WEAK_INPUT);
    let build = shsc::check(shsc::Source::new("m.shs", WEAK_INPUT))
        .unwrap()
        .build(&shsc::Options::new().engine(shsc::Engine::Tube));
    let page = build.uncertified().unwrap().report().unwrap();
    assert!(page.contains("NOT CERTIFIED</title>") && !page.contains("Certified probability"));

    let run =
        sandbox.run(&["simulate", "m.shs", "--best-law", "--paths=20", "--csv", "p.csv", "--json"]).exits(0);
    let result = &run.json()["results"][0];
    assert!(result["certified"].is_null() && result["estimate"] == 0.0, "{result}");
    assert!(sandbox.read("p.csv").lines().skip(1).all(|line| line.starts_with("start (not certified),")));
    assert!(!sandbox.path("m.cert.json").exists());
}
