//! Two cells that update together at ticks, reset at a guard, and are driven by the time.

use super::requirement::Label;
use super::singles::Side;
use super::truth::{Dynamics, STEP, Spec, brownian};
use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;

const PERIOD: f64 = 0.5;

struct Pair {
    noise: f64,
    /// The slope of the drift in time.
    ramp: f64,
    /// At a tick, the weights of a cell's own state, its neighbour's, and a uniform draw.
    weights: [f64; 3],
    /// A cell that falls to this level is reset to 0.
    floor: Option<f64>,
    /// Each with whether it is `all` and not `any`.
    regions: [(bool, Side); 3],
}

impl Dynamics for Pair {
    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.1, 0.1], vec![-0.1, -0.1]]
    }

    /// A tick takes a step of its own, so that the label before it is read.
    fn step(&self, state: &mut [f64], time: f64, random: &mut Random) {
        let before = [state[0], state[1]];
        let is_tick = ((time + STEP) / STEP).round() % (PERIOD / STEP).round() == 0.0;
        for (k, x) in state.iter_mut().enumerate() {
            let [own, other, draw] = self.weights;
            *x = match self.floor {
                _ if is_tick => own * *x + other * before[1 - k] + draw * random.random_range(-1.0..1.0),
                Some(floor) if *x <= floor => 0.0,
                _ => *x + (self.ramp * time - *x) * STEP + self.noise * brownian(random),
            };
        }
    }

    fn is_inside(&self, state: &[f64]) -> bool {
        state.iter().all(|x| x.abs() <= 1.0)
    }

    fn label(&self, state: &[f64], _: f64) -> Label {
        self.regions.map(|(all, side)| state.iter().filter(|x| side.holds(**x)).count() > usize::from(all))
    }
}

fn generate(random: &mut Random) -> Case {
    let pair @ Pair { noise, ramp, weights: [own, other, draw], floor, regions } = Pair {
        noise: pick(random, &[0.0, 0.2]),
        ramp: pick(random, &[0.0, 0.0, 0.3]),
        weights: [pick(random, &[0.0, 0.5]), pick(random, &[0.0, 0.3, -0.6]), pick(random, &[0.3, 0.6, 1.1])],
        floor: pick(random, &[None, None, Some(-0.5)]),
        regions: [0, 1, 2].map(|region| (random.random(), Side::random(random, region))),
    };
    let text =
        |(all, side): (bool, Side)| format!("{}(cell: {})", if all { "all" } else { "any" }, side.text("x"));
    let guard = floor.map_or(String::new(), |floor| format!("when x <= {floor} {{ next(x) = 0; }}"));
    let spec = Spec::random(random);
    let model = format!(
        "time t;
subsystem Cell {{ state x in [-1, 1]; internal w; brownian dW; random e ~ uniform(-1, 1);
  d(x) = ({ramp}*t - x)*dt + {noise}*dW; every {PERIOD} {{ next(x) = {own}*x + {other}*w + {draw}*e; }} {guard} }}
network {{ cell[i in 0..2]: Cell; connect cell[i].w = cell[1 - i].x; }}\n{}",
        spec.text("all(cell: x in [-0.1, 0.1])", regions.map(text), "")
    );
    let builds = [("monolithic", "2"), ("disturbance", "4")]
        .map(|(rule, degree)| vec!["--composition", rule, "--degree", degree]);
    Case { model, truth: spec.truth(&pair, random), builds: builds.into() }
}

#[test]
fn no_bound_of_a_network_with_events_exceeds_the_truth() {
    hold_to_the_truth(generate, 2);
}
