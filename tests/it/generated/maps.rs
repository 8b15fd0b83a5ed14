//! Two states in discrete time, with draws that they may share, a disturbance, and a mode that alternates.

use super::requirement::Label;
use super::singles::Side;
use super::truth::{Dynamics, STEP, Spec};
use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;
use rand_distr::StandardNormal;

struct Map {
    gain: f64,
    bend: f64,
    /// How much of x's draw also moves y.
    shared: f64,
    /// The adversary's range, and what it picks.
    push: f64,
    /// In the second mode: whether x stays as it is.
    rests: bool,
    regions: [(usize, Side); 3],
}

impl Map {
    fn text(&self) -> String {
        let Self { gain, bend, shared, push, rests, .. } = self;
        let x = format!("next(x) = {gain}*x + 0.4*y + {bend}*x*y*n + 0.15*n + w;");
        let y = format!("next(y) = 0.5*y - 0.4*sin(x) + {shared}*n + e;");
        let second = if *rests { "" } else { &x };
        format!(
            "subsystem Plant {{ state x, y in [-1, 1]; disturbance w in [-{push}, {push}];
  random n ~ normal(0, 1); random e ~ uniform(-0.2, 0.3);
  mode first {{ every 0.5 -> second {{ {x} {y} }} }}
  mode second {{ every 0.5 -> first {{ {second} {y} }} }} initial mode first; }}\n"
        )
    }
}

impl Dynamics for Map {
    /// The third entry is the disturbance.
    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.1, 0.0, self.push], vec![0.05, 0.0, -self.push]]
    }

    fn step(&self, state: &mut [f64], time: f64, random: &mut Random) {
        let step = (time / STEP).round() as usize + 1;
        if step.is_multiple_of(50) {
            let (x, y, n) = (state[0], state[1], random.sample::<f64, _>(StandardNormal));
            if !(self.rests && step.is_multiple_of(100)) {
                state[0] = self.gain * x + 0.4 * y + self.bend * x * y * n + 0.15 * n + state[2];
            }
            state[1] = 0.5 * y - 0.4 * x.sin() + self.shared * n + random.random_range(-0.2..0.3);
        }
    }

    fn is_inside(&self, state: &[f64]) -> bool {
        state[0].abs() <= 1.0 && state[1].abs() <= 1.0
    }

    fn label(&self, state: &[f64], _: f64) -> Label {
        self.regions.map(|(axis, side)| side.holds(state[axis]))
    }
}

fn generate(random: &mut Random) -> Case {
    let map = Map {
        gain: pick(random, &[-0.8, 0.5, 1.1]),
        bend: pick(random, &[0.0, 1.0]),
        shared: pick(random, &[0.0, 0.0, 0.2]),
        push: pick(random, &[0.001, 0.05]),
        rests: random.random(),
        regions: [0, 1, 2].map(|region| (random.random_range(0..2), Side::random(random, region))),
    };
    let spec = Spec::random(random);
    let regions = map.regions.map(|(axis, side)| side.text(["x", "y"][axis]));
    let model = map.text() + &spec.text("x in [0.05, 0.1] and y in [0, 0]", regions, "");
    Case {
        model,
        truth: spec.truth(&map, random),
        builds: vec![vec!["--engine", "grid", "--time-limit", "1"]],
    }
}

#[test]
fn no_bound_on_a_grid_exceeds_the_truth() {
    hold_to_the_truth(generate, 4);
}
