//! Loops whose linearisation lies: each has one trap that is either just out of a tube's reach or within it.

use super::requirement::Label;
use super::truth::{Dynamics, STEP, Spec, brownian, fires};
use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;

#[derive(Clone, Copy)]
enum Trap {
    /// A cubic that wins further out.
    Cubic,
    /// An unstable plant under a law that saturates.
    Saturation,
    GrowingNoise,
    /// A start in `y` that throws `x` far out before both settle.
    Peak,
    /// A law that acts five times per unit of time, on a noisy reading.
    Ticks,
    /// The same at every step of the simulation, on the way to a set point. A transient to it has blocks.
    QuickTicks,
    /// A drift through a region that is thinner than a step of any plan.
    Wall,
}

struct Loop {
    trap: Trap,
    size: f64,
    noise: f64,
}

/// A rare jump out of the domain keeps the truth below 1 where the trap is harmless.
const RUIN: f64 = 0.06;

impl Loop {
    fn equations(&self) -> String {
        let Self { size, noise, .. } = self;
        let (drift, more) = match self.trap {
            Trap::Cubic => (format!("-3*x + 100*{size}*x^3"), String::new()),
            Trap::Saturation => (format!("2*x + clamp(-6*x, -0.3/{size}, 0.3/{size})"), String::new()),
            Trap::GrowingNoise => ("-3*x".into(), format!(" + 20*{size}*x^2*dW")),
            Trap::Peak => (format!("-3*x + 60*{size}*y"), String::new()),
            Trap::Ticks | Trap::QuickTicks => ("y - x".into(), String::new()),
            Trap::Wall => (format!("0.5*{size} - x"), String::new()),
        };
        let second = match self.trap {
            Trap::Ticks => {
                format!("random n ~ normal(0, 0.01); every 0.2 {{ next(y) = -6*{size}*(x + n); }}")
            }
            Trap::QuickTicks => {
                format!("random n ~ normal(0, 0.1); every {STEP} {{ next(y) = {size}*(0.9 - x - n); }}")
            }
            _ => "d(y) = -4*y*dt;".into(),
        };
        format!("d(x) = ({drift})*dt + {noise}*dW{more} + 3*dP; {second}")
    }

    fn regions(&self) -> [(f64, f64); 3] {
        let thin = if matches!(self.trap, Trap::Wall) { 0.401 } else { 9.0 };
        [(0.4, thin), (-9.0, -0.5), (-0.6, 0.65)]
    }
}

impl Dynamics for Loop {
    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![-0.1, -0.1, -0.1], vec![0.1, 0.1, 0.1]]
    }

    /// The third entry is x one step ago.
    fn step(&self, state: &mut [f64], time: f64, random: &mut Random) {
        let (x, y, size) = (state[0], state[1], self.size);
        let drift = match self.trap {
            Trap::Cubic => -3.0 * x + 100.0 * size * x.powi(3),
            Trap::Saturation => 2.0 * x + (-6.0 * x).clamp(-0.3 / size, 0.3 / size),
            Trap::GrowingNoise => -3.0 * x,
            Trap::Peak => -3.0 * x + 60.0 * size * y,
            Trap::Ticks | Trap::QuickTicks => y - x,
            Trap::Wall => 0.5 * size - x,
        };
        let noise =
            self.noise + if matches!(self.trap, Trap::GrowingNoise) { 20.0 * size * x * x } else { 0.0 };
        state[2] = x;
        state[0] += drift * STEP + noise * brownian(random) + if fires(RUIN, random) { 3.0 } else { 0.0 };
        match self.trap {
            Trap::Ticks if (time / STEP).round() as usize % 20 == 19 => {
                state[1] = -6.0 * size * (state[0] + 0.01 * brownian(random) / STEP.sqrt());
            }
            Trap::Ticks => {}
            Trap::QuickTicks => state[1] = size * (0.9 - state[0] - 0.1 * brownian(random) / STEP.sqrt()),
            _ => state[1] -= 4.0 * y * STEP,
        }
    }

    fn is_inside(&self, state: &[f64]) -> bool {
        state[0].abs() <= 1.0 && state[1].abs() <= 5.0
    }

    /// A step that flows across a region has been in it.
    fn label(&self, state: &[f64], _: f64) -> Label {
        let from = if (state[0] - state[2]).abs() < 0.05 && matches!(self.trap, Trap::Wall) {
            state[2]
        } else {
            state[0]
        };
        self.regions().map(|(lo, hi)| from.min(state[0]) <= hi && lo <= from.max(state[0]))
    }
}

fn generate(random: &mut Random, traps: &[Trap]) -> Case {
    let size = if random.random() { pick(random, &[0.05, 0.2, 0.4]) } else { pick(random, &[1.0, 1.6, 3.0]) };
    let plant = Loop { trap: pick(random, traps), size, noise: pick(random, &[0.02, 0.06, 0.15]) };
    let spec = Spec::random(random);
    let model = format!(
        "subsystem Plant {{ state x in [-1, 1]; state y in [-5, 5]; brownian dW; poisson dP rate {RUIN};\n  {} }}\n{}",
        plant.equations(),
        spec.text(
            "x in [-0.1, 0.1] and y in [-0.1, 0.1]",
            plant.regions().map(|(lo, hi)| format!("x in [{lo}, {hi}]")),
            ""
        )
    );
    Case { model, truth: spec.truth(&plant, random), builds: vec![vec!["--engine", "tube"]] }
}

#[test]
fn no_bound_of_a_tube_exceeds_the_truth() {
    const TRAPS: [Trap; 6] =
        [Trap::Cubic, Trap::Saturation, Trap::GrowingNoise, Trap::Peak, Trap::Ticks, Trap::Wall];
    hold_to_the_truth(|random| generate(random, &TRAPS), 12);
}

#[test]
fn no_bound_of_a_tube_with_blocks_exceeds_the_truth() {
    // Without a target the search goes on to a plan, which has a piece for each tick.
    const FLAGS: [&str; 4] = ["--engine", "tube", "--target", "0.8"];
    hold_to_the_truth(
        |random| Case { builds: vec![FLAGS.into()], ..generate(random, &[Trap::QuickTicks]) },
        16,
    );
}
