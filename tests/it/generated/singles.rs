//! One state in [−1, 1], with a disturbance, two modes, and jumps that may leave the domain.

use super::requirement::Label;
use super::truth::{Dynamics, STEP, Spec, brownian, fires};
use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;

/// How one instance moves, apart from what it is given.
pub struct Motion {
    pull: f64,
    push: f64,
    noise: f64,
    rate: f64,
    jump: f64,
}

impl Motion {
    pub fn random(random: &mut Random) -> Self {
        Self {
            pull: pick(random, &[0.0, 1.0, 3.0]),
            push: pick(random, &[0.0, 0.0, 0.6, -0.4]),
            noise: pick(random, &[0.0, 0.2, 0.5]),
            rate: pick(random, &[0.0, 0.1, 0.3]),
            jump: pick(random, &[0.45, 3.0, -3.0]),
        }
    }

    /// Declares `x` and its equation, with `given` added to the drift.
    pub fn text(&self, given: &str) -> String {
        let Self { pull, push, noise, rate, jump } = self;
        let (declared, term) = if *rate > 0.0 {
            (format!("poisson dP rate {rate};"), format!(" + {jump}*dP"))
        } else {
            Default::default()
        };
        format!(
            "state x in [-1, 1]; brownian dW; {declared} d(x) = ({given} + {push} - {pull}*x)*dt + {noise}*dW{term};"
        )
    }

    pub fn change(&self, x: f64, given: f64, random: &mut Random) -> f64 {
        let jump = if fires(self.rate, random) { self.jump } else { 0.0 };
        (given + self.push - self.pull * x) * STEP + self.noise * brownian(random) + jump
    }
}

/// Which side of a level a value is on. Some levels lie beyond the domain, where only a jump gets to.
#[derive(Clone, Copy)]
pub struct Side {
    level: f64,
    above: bool,
}

impl Side {
    /// The levels of different regions differ, so that the order of crossings is clear.
    pub fn random(random: &mut Random, region: usize) -> Self {
        let hundredths = pick(random, &[-70, -30, 30, 70, 200]) + 7 * region as i32;
        Self { level: f64::from(hundredths) / 100.0, above: random.random_ratio(2, 3) == (hundredths > 0) }
    }

    pub fn holds(self, value: f64) -> bool {
        (value >= self.level) == self.above
    }

    pub fn text(self, value: &str) -> String {
        format!("{value} {} {}", if self.above { ">=" } else { "<" }, self.level)
    }
}

struct Single {
    motion: Motion,
    /// The largest disturbance.
    gust: f64,
    /// The rate of switching to a mode that pushes, for good.
    fault_rate: f64,
    regions: [Side; 3],
}

/// The state is x, the disturbance, and what the mode adds to the drift.
impl Dynamics for Single {
    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![-0.1, -self.gust, 0.0], vec![0.1, self.gust, 0.0]]
    }

    fn step(&self, state: &mut [f64], _: f64, random: &mut Random) {
        state[0] += self.motion.change(state[0], state[1] + state[2], random);
        if fires(self.fault_rate, random) {
            state[2] = 0.8;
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
    let single = Single {
        motion: Motion::random(random),
        gust: pick(random, &[0.01, 0.2]),
        fault_rate: pick(random, &[0.0, 0.0, 0.2]),
        regions: [0, 1, 2].map(|region| Side::random(random, region)),
    };
    let modes = match single.fault_rate {
        0.0 => "let bias = 0;".into(),
        rate => format!(
            "mode sound {{ let bias = 0; }} mode faulty {{ let bias = 0.8; }} rate sound -> faulty = {rate}; initial mode sound;"
        ),
    };
    let (spec, gust) = (Spec::random(random), single.gust);
    let model = format!(
        "subsystem Plant {{ disturbance w in [-{gust}, {gust}]; {modes}\n  {} }}\n{}",
        single.motion.text("w + bias"),
        spec.text("x in [-0.1, 0.1]", single.regions.map(|side| side.text("x")), "")
    );
    let builds = vec![vec!["--degree", "6"], vec!["--degree", "2", "--engine", "cegis"]];
    Case { model, truth: spec.truth(&single, random), builds }
}

#[test]
fn no_bound_of_a_single_system_exceeds_the_truth() {
    hold_to_the_truth(generate, 4);
}
