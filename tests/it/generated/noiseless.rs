//! A damped spring without noise, whose limit lies just inside or well outside its overshoot.

use super::{Random, certified, pick, setting};
use rand::SeedableRng;

/// The farthest that it swings to the other side from x = 1.
fn overshoot(damping: f64, hardening: f64) -> f64 {
    let (mut x, mut v, mut least) = (1.0_f64, 0.0, 0.0_f64);
    for _ in 0..200_000 {
        v -= 1e-4 * (x + hardening * x.powi(3) + damping * v);
        x += 1e-4 * v;
        least = least.min(x);
    }
    -least
}

#[test]
fn certainty_is_proved_only_where_it_holds() {
    let first = setting("SHSC_SEED").unwrap_or(0);
    for seed in first..first + setting("SHSC_CASES").unwrap_or(2) {
        let random = &mut Random::seed_from_u64(seed);
        let (damping, hardening) = (pick(random, &[0.2, 0.6, 1.0]), pick(random, &[0.0, 0.3, 1.0]));
        let (horizon, reach) = (if seed % 2 == 0 { "inf" } else { "6" }, overshoot(damping, hardening));
        for (limit, truth) in [(0.99 * reach, 0.0), (reach + 0.5, 1.0)] {
            let model = format!(
                "subsystem S {{ state x, v in [-2, 2]; d(x) = v*dt; d(v) = -(x + {hardening}*x^3 + {damping}*v)*dt; }}
                 region start = x in [0.9, 1] and v in [0, 0];
                 spec {{ from start; require always x > -{limit:.4}; horizon {horizon}; }}"
            );
            assert_eq!(certified(&model, &["--degree", "4", "--engine", "sos"]), Some(truth), "{model}");
        }
    }
}
