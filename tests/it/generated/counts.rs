//! A count with births and deaths. The truth is from the forward equation on its values.

use super::{Case, Random, hold_to_the_truth, pick};
use rand::RngExt;

const STEPS: usize = 4000;

fn generate(random: &mut Random) -> Case {
    // The state is `unit` times a whole number.
    let (unit, start, litter) =
        (pick(random, &[1.0, 0.5, 3.0]), random.random_range(0..4), pick(random, &[1, 1, 2]));
    let (births, deaths, culls) =
        (pick(random, &[1.0, 3.0]), pick(random, &[0.0, 1.0]), pick(random, &[0.0, 0.3]));
    let (top, limit) = (pick(random, &[4.0, 5.5, 9.0]), pick(random, &[3.0, 4.0, 4.5, 6.0]));
    let (strict, stops) = (random.random_bool(0.5), random.random_bool(0.5));
    let is_safe = |n: f64| n < limit || n == limit && !strict;
    let mut chances = [0.0; 10];
    let mut frozen = 0.0;
    chances[start] = f64::from(u8::from(is_safe(start as f64)));
    for _ in 0..STEPS {
        for (n, chance) in chances.into_iter().enumerate() {
            for (shift, rate) in [(litter, births), (-1, deaths * n as f64 + culls)] {
                let (to, moved) = (f64::from(n as i32 + shift), chance * rate / STEPS as f64);
                chances[n] -= moved;
                match (is_safe(to), (0.0..=top).contains(&to)) {
                    (true, true) => chances[to as usize] += moved,
                    (true, false) if stops => frozen += moved,
                    _ => {}
                }
            }
        }
    }
    let [top, limit, start, litter] = [top, limit, start as f64, f64::from(litter)].map(|count| count * unit);
    let model = format!(
        "subsystem Colony {{ state n in [0, {top}]; poisson dB rate {births}; poisson dD rate {deaths}*n/{unit} + {culls};
           d(n) = {litter}*dB - {unit}*dD; }}
         region start = n in [{start}, {start}];
         spec {{ from start; require always n {} {limit}; horizon 1; on exit {}; }}",
        if strict { "<" } else { "<=" },
        if stops { "stop" } else { "fail" },
    );
    // Euler's steps are off by less than this.
    let truth = chances.iter().sum::<f64>() + frozen + 5e-4;
    Case { model, truth, builds: vec![vec!["--degree", "8"]] }
}

#[test]
fn no_bound_on_a_count_exceeds_the_truth() {
    hold_to_the_truth(generate, 3);
}
