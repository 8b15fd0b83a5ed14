//! One state in [−1, 1], with ticks, guards that reset or switch, and draws.

use super::requirement::Label;
use super::singles::Side;
use super::truth::{Dynamics, STEP, Spec, brownian, fires};
use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

const DRAWS: [&str; 4] = ["normal(0, 0.2)", "uniform(-0.3, 0.5)", "exponential(5)", "bernoulli(0.2)"];
/// Where the guard holds from. No region has this level.
const LEVEL: f64 = 0.55;

#[derive(Clone, Copy)]
enum Event {
    /// x becomes gain·x plus a draw, after each of this many steps.
    Tick { steps: usize, gain: f64 },
    /// At the level, x is put here.
    Reset(f64),
    /// The drift turns round at the level, and again at 0.
    Relay,
    /// At this rate, a draw is added.
    Jump(f64),
}

struct Plant {
    push: f64,
    noise: f64,
    event: Event,
    draw: usize,
    regions: [Side; 3],
}

impl Plant {
    fn text(&self) -> String {
        let Self { push, noise, event, draw, .. } = self;
        let (flow, draw) = (format!("{push}*dt + {noise}*dW"), format!("random n ~ {};", DRAWS[*draw]));
        let body = match event {
            Event::Tick { steps, gain } => {
                format!("{draw} d(x) = {flow}; every {steps}/100 {{ next(x) = {gain}*x + n; }}")
            }
            Event::Reset(to) => format!("d(x) = {flow}; when x >= {LEVEL} {{ next(x) = {to}; }}"),
            Event::Relay => format!(
                "mode rising {{ d(x) = {flow}; when x >= {LEVEL} -> falling; }}
                 mode falling {{ d(x) = -dt + {noise}*dW; when x <= 0 -> rising; }} initial mode rising;"
            ),
            Event::Jump(rate) => format!("{draw} poisson dP rate {rate}; d(x) = {flow} + n*dP;"),
        };
        format!("subsystem Plant {{ state x in [-1, 1]; brownian dW; {body} }}\n")
    }

    fn sample(&self, random: &mut Random) -> f64 {
        match self.draw {
            0 => 0.2 * random.sample::<f64, _>(StandardNormal),
            1 => random.random_range(-0.3..0.5),
            2 => random.sample::<f64, _>(Exp1) / 5.0,
            _ => f64::from(random.random_bool(0.2)),
        }
    }
}

impl Dynamics for Plant {
    /// x, and whether it is falling.
    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.1, 0.0]]
    }

    fn step(&self, state: &mut [f64], time: f64, random: &mut Random) {
        let drift = if state[1] > 0.0 { -1.0 } else { self.push };
        state[0] += drift * STEP + self.noise * brownian(random);
        let (x, step) = (state[0], (time / STEP).round() as usize + 1);
        match self.event {
            Event::Tick { steps, gain } if step % steps == 0 => state[0] = gain * x + self.sample(random),
            Event::Reset(to) if x >= LEVEL => state[0] = to,
            Event::Relay if x >= LEVEL || x <= 0.0 => state[1] = f64::from(x >= LEVEL),
            Event::Jump(rate) if fires(rate, random) => state[0] += self.sample(random),
            _ => {}
        }
    }

    fn is_inside(&self, state: &[f64]) -> bool {
        state[0].abs() <= 1.0
    }

    fn label(&self, state: &[f64], _: f64) -> Label {
        self.regions.map(|side| side.holds(state[0]))
    }
}

fn generate(random: &mut Random) -> Case {
    let tick = Event::Tick { steps: pick(random, &[25, 50, 100]), gain: pick(random, &[-0.5, 0.5, 0.95]) };
    let reset = Event::Reset(pick(random, &[-0.5, 0.0, 2.5]));
    let event = pick(random, &[tick, tick, tick, reset, Event::Relay, Event::Jump(0.5)]);
    let is_discrete = matches!(event, Event::Tick { .. }) && random.random_ratio(2, 3);
    let (push, noise) =
        if is_discrete { (0.0, 0.0) } else { (pick(random, &[0.0, 0.4]), pick(random, &[0.2, 0.4])) };
    let regions = [0, 1, 2].map(|region| Side::random(random, region));
    let plant = Plant { push, noise, event, draw: random.random_range(0..DRAWS.len()), regions };
    let spec = Spec::random(random);
    let model = plant.text() + &spec.text("x in [0.1, 0.1]", regions.map(|side| side.text("x")), "");
    Case { model, truth: spec.truth(&plant, random), builds: vec![vec!["--degree", "6"]] }
}

#[test]
fn no_bound_with_events_exceeds_the_truth() {
    hold_to_the_truth(generate, 6);
}
