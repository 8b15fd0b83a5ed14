//! What the summary and the page say about a loop that a tube proves.

use shsc::{Artifact, Engine, Options, Probability, Source};

/// Rests at x = 2 under u = 2, and is unstable there.
const HOIST: &str = "subsystem Hoist {
  state x in [1, 3];
  state v in [-3, 3];
  input u in [-4, 8];
  brownian dW;
  d(x) = v*dt;
  d(v) = (x - 4 + u)*dt + 0.05*dW;
}
region near = x in [1.5, 2.5];
spec { from x in [1.99, 2.01] and v in [-0.01, 0.01]; require always near; horizon 2; }";

fn proved(model: &str) -> Artifact {
    let options = Options::new().engine(Engine::Tube).target("0.99".parse::<Probability>().unwrap());
    shsc::check(Source::new("m.shs", model)).unwrap().build(&options).artifact().unwrap().clone()
}

fn titles(page: &str) -> Vec<&str> {
    page.split("class=\"title\">").skip(1).map(|rest| rest.split('<').next().unwrap()).collect()
}

#[test]
fn the_summary_gives_the_operating_point_and_the_speed_of_the_law_that_runs() {
    let artifact = proved(HOIST);
    let (summary, law) = (artifact.summary(), artifact.linear_law().unwrap());
    assert!(summary.contains("The operating point is x = 2, u = 2, and otherwise 0."), "{summary}");
    assert!(summary.contains("add `sample PERIOD;`"), "{summary}");

    let [kx, kv] = law.gain[0][..] else { panic!("{law:?}") };
    let input = artifact.controller().unwrap().step(0.0, &[2.1, -0.2], &[]).unwrap()[0];
    assert!((input - (law.offset[0] + 2.1 * kx - 0.2 * kv)).abs() < 1e-9);

    // The poles solve s² − kv·s − (1 + kx) = 0.
    let discriminant = kv * kv + 4.0 * (1.0 + kx);
    let rate = if discriminant < 0.0 { (-1.0 - kx).sqrt() } else { (discriminant.sqrt() - kv) / 2.0 };
    let stated = summary.split("time constant is about ").nth(1).unwrap().split(".\n").next().unwrap();
    assert!((stated.parse::<f64>().unwrap() * rate - 1.0).abs() < 0.12, "{stated} against 1/{rate}");
}

#[test]
fn the_page_has_a_plot_of_its_own_for_every_state_input_reading_and_estimate() {
    let sensed = HOIST.replace("brownian dW;", "brownian dW; random n ~ normal(0, 0.001); sensor y = x + n;");
    let page = proved(&sensed.replace("horizon 2;", "horizon 2; sample 0.1;")).report().unwrap();
    let titles = titles(&page);
    let wanted = [
        "v against x",
        "state x",
        "state v",
        "input u",
        "Reading y",
        "Estimate of x",
        "Estimate of v",
        "Held input u",
    ];
    assert_eq!(titles.len(), wanted.len(), "{titles:?}");
    assert!(titles.iter().zip(wanted).all(|(title, part)| title.contains(part)), "{titles:?}");
    for part in ["the tube", "<h3>Gains", "memory[0]", "floating-point rounding"] {
        assert!(page.contains(part), "no {part}");
    }
    assert!(!page.contains("NaN"));
}
