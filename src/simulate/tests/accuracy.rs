//! What a step must not miss, and what is said where it cannot help it.

use super::*;

fn estimate(text: &str) -> f64 {
    let result = run(&compiled(text), &options(128, None)).results.remove(0);
    assert_eq!(result.doubt, None);
    result.estimate
}

#[test]
fn noise_that_only_rotates_keeps_the_radius() {
    for (damping, turn) in [("0.5", "dV"), ("1", "(dV + dW)")] {
        let text = format!(
            "subsystem S {{ state x, y in [-2, 2]; brownian dV, dW;
               d(x) = (-y - {damping}*x)*dt - y*{turn}; d(y) = (x - {damping}*y)*dt + x*{turn}; }}
             region start = x in [1, 1] and y in [0, 0];
             spec {{ from start; require always x^2 + y^2 in [0.95, 1.05]; horizon 3; }}"
        );
        assert_eq!(estimate(&text), 1.0, "{turn}");
    }
}

/// Its area is 1.
const PULSE: &str = "time t; fn pulse(t) = exp(-((t - 0.6013)/0.0001)^2)/(0.0001*sqrt(pi));";

#[test]
fn a_short_pulse_is_felt_in_full() {
    for (domain, limit, truth) in [(3, "1.97", 0.0), (3, "2.03", 1.0), (3000, "1.9", 0.0)] {
        let body = format!("state x in [-{domain}, {domain}]; brownian dW; d(x) = 2*pulse(t)*dt + 0.001*dW;");
        assert_eq!(
            estimate(&walk(&body, PULSE, &format!("require always x < {limit};"))),
            truth,
            "{domain} {limit}"
        );
    }
}

#[test]
fn a_short_pulse_in_a_rate_a_noise_or_a_region_is_felt_too() {
    let body = "state x in [-9, 99]; poisson dP rate pulse(t); d(x) = dP;";
    assert_near(&walk(body, PULSE, "require always x < 0.5;"), 0.1, (-1.0_f64).exp());
    let body = "state x in [-9, 9]; brownian dW; d(x) = sqrt(pulse(t))*dW;";
    assert!((estimate(&walk(body, PULSE, "require always x < 1;")) - STAYS_BELOW).abs() < 0.17);
    assert!(!is_met(&compiled(&walk(
        "state x in [-1, 1]; d(x) = 0*dt;",
        PULSE,
        "require always x + pulse(t) < 99;"
    ))));
}

#[test]
fn an_obstacle_thinner_than_a_step_is_hit() {
    let body = "state x in [-1, 9]; d(x) = 5*dt;";
    for obstacle in
        ["abs(x - 2.0031) <= 1e-5", "(x - 2.0031)^2 <= 1e-8", "sqrt((x - 2.0031)^2 + 1e-10) <= 1e-4"]
    {
        assert!(is_met(&compiled(&walk(body, "", &format!("require eventually {obstacle};")))), "{obstacle}");
    }
    assert!(!is_met(&compiled(&walk(body, "", "require eventually (x - 2.0031)^2 + 1e-7 <= 1e-8;"))));
}

#[test]
fn a_stiff_model_is_not_told_to_take_longer_steps() {
    let text = walk(
        "state x in [-2, 2]; brownian dW; d(x) = -1e12*x*dt + 0.3*dW;",
        "",
        "require always abs(x) < 1;",
    );
    let (model, design) = compiled(&text);
    let run = |step| simulate(&model, &design, &[0.99], &options(50, step), Effort::DEFAULT, &|_| {});
    assert!(run(None).unwrap_err().help.unwrap().contains("a longer step would be unstable"));
    let result = run(Some(0.01)).unwrap().results.remove(0);
    assert!(!result.contradicts_proof() && result.doubt.unwrap().contains("time constant of 1e-12"));
}

#[test]
fn the_corners_of_a_start_region_are_found_however_it_is_written() {
    let square = [[0.9, 1.9], [0.9, 2.1], [1.1, 1.9], [1.1, 2.1]];
    for (region, corners) in [
        ("abs(x - 1) <= 0.1 and abs(y - 2) <= 0.1", square),
        ("max(abs(x - 1), abs(2 - y)) <= 0.1", square),
        ("abs(x - 1) + abs(y - 2) <= 0.1", [[0.9, 2.0], [1.1, 2.0], [1.0, 1.9], [1.0, 2.1]]),
        ("abs(x - y) <= 0.2 and abs(x + y) <= 2", [[1.1, 0.9], [0.9, 1.1], [-1.1, -0.9], [-0.9, -1.1]]),
    ] {
        let (model, _) = compiled(&format!(
            "subsystem S {{ state x in [-9, 9]; state y in [-3, 5]; brownian dW; d(x) = dW; d(y) = dW; }}
             region start = {region}; spec {{ from start; require always x < 8; horizon 1; }}"
        ));
        let points = &starts::parts(&model, 0, &mut stream(0, &[])).unwrap()[0].points;
        for [x, y] in corners {
            assert!(
                points.iter().any(|p| (p[0][0] - x).hypot(p[1][0] - y) < 0.005),
                "{region}: {x}, {y}: {points:?}"
            );
        }
    }
}

#[test]
fn no_cell_starts_a_formula() {
    let text = format!(
        "subsystem S {{ {BROWNIAN} }} spec {{ from -x in [0, 0]; require always x < 1; horizon 1; }}"
    );
    let csv = run(&compiled(&text), &SimulationOptions { record: 1, ..options(1, Some(0.5)) }).csv();
    assert!(csv.contains("\n\"'-x in [0, 0]\",0,"), "{csv}");
}
