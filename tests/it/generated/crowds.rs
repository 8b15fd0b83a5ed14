//! Sums and counts over a dozen instances, where products of barriers apply. Some crowds follow one noisy
//! leader, so that their members are far from independent.

use super::requirement::{Formula, Label, Requirement};
use super::truth::{Dynamics, STEP, Spec, brownian, fires};
use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;

const COUNT: usize = 12;

#[derive(Clone, Copy)]
enum Statistic {
    Mean,
    MeanSquare,
    /// The distance of the mean from 0.
    Offset,
    /// At least so many are above the level.
    Count(usize),
}

struct Crowd {
    noise: f64,
    /// The rate of jumps of 0.2.
    rate: f64,
    push: f64,
    /// How much of the leader each member receives.
    gain: f64,
    statistic: Statistic,
    level: f64,
}

/// The state is the leader's and then the members'.
impl Dynamics for Crowd {
    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.05; COUNT + 1], vec![-0.05; COUNT + 1]]
    }

    fn step(&self, state: &mut [f64], _: f64, random: &mut Random) {
        let leader = state[0];
        state[0] += -leader * STEP + 0.4 * brownian(random);
        for x in &mut state[1..] {
            let jump = if fires(self.rate, random) { 0.2 } else { 0.0 };
            *x += (self.push + self.gain * leader - *x) * STEP + self.noise * brownian(random) + jump;
        }
    }

    fn is_inside(&self, state: &[f64]) -> bool {
        state[0].abs() <= 1.5 && state[1..].iter().all(|x| x.abs() <= 3.0)
    }

    fn label(&self, state: &[f64], _: f64) -> Label {
        let mean = |of: fn(f64) -> f64| state[1..].iter().map(|x| of(*x)).sum::<f64>() / COUNT as f64;
        [match self.statistic {
            Statistic::Mean => mean(|x| x) >= self.level,
            Statistic::MeanSquare => mean(|x| x * x) >= self.level,
            Statistic::Offset => mean(|x| x).abs() >= self.level,
            Statistic::Count(least) => state[1..].iter().filter(|x| **x >= self.level).count() >= least,
        }; 3]
    }
}

fn generate(random: &mut Random) -> Case {
    use Statistic::*;
    let crowd @ Crowd { noise, rate, push, gain, statistic, level } = Crowd {
        noise: pick(random, &[0.1, 0.3, 0.5]),
        rate: pick(random, &[0.0, 0.0, 0.5]),
        push: pick(random, &[0.0, 0.0, 0.4]),
        gain: pick(random, &[0.0, 0.0, 0.1, 1.0]),
        statistic: pick(random, &[Mean, Mean, MeanSquare, Offset, Count(1), Count(5), Count(COUNT)]),
        level: pick(random, &[0.15, 0.22, 0.3, 0.45, 0.7]),
    };
    let region = match statistic {
        Mean => format!("sum(member: x)/N >= {level}"),
        MeanSquare => format!("sum(member: x^2)/N >= {level}"),
        Offset => format!("abs(sum(member: x)/N) >= {level}"),
        Count(least) => format!("atleast({least}, member: x >= {level})"),
    };
    let (holds, window) = (Box::new(Formula::Region(0)), pick(random, &[None, None, Some((1.0, 2.0))]));
    let formula = match random.random_range(0..4) {
        0 => Formula::Eventually(window, holds),
        1 => Formula::Always(Some((2.0, 2.0)), holds),
        _ => Formula::Always(window, Box::new(Formula::Not(holds))),
    };
    let spec = Spec { requirement: Requirement::Formula(formula), horizon: 2.0, stops: random.random() };
    let model = format!(
        "const N = {COUNT};
subsystem Leader {{ state x in [-1.5, 1.5]; brownian dW; d(x) = -x*dt + 0.4*dW; }}
subsystem Member {{ state x in [-3, 3]; internal w; brownian dW; poisson dP rate {rate};
  d(x) = ({push} + {gain}*w - x)*dt + {noise}*dW + 0.2*dP; }}
network {{ leader: Leader; member[i in 0..N]: Member; connect member[i].w = leader.x; }}\n{}",
        spec.text(
            "abs(leader.x) <= 0.05 and all(member: abs(x) <= 0.05)",
            [(); 3].map(|()| region.clone()),
            ""
        )
    );
    Case {
        model,
        truth: spec.truth(&crowd, random),
        builds: vec![vec!["--composition", "disturbance", "--degree", "6"]],
    }
}

#[test]
fn no_product_of_barriers_exceeds_the_truth() {
    hold_to_the_truth(generate, 2);
}
