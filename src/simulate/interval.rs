//! The exact (Clopper–Pearson) confidence interval of a proportion.

/// The chance that the truth lies beyond one given end of a 99% interval.
const TAIL: f64 = 0.005;

pub fn confidence(successes: u64, trials: u64) -> (f64, f64) {
    (lower_end(successes, trials), 1.0 - lower_end(trials - successes, trials))
}

/// The p at which `k` or more successes have the chance [`TAIL`].
fn lower_end(k: u64, n: u64) -> f64 {
    if k == 0 {
        return 0.0;
    }
    let log_choose: f64 = (0..k.min(n - k)).map(|j| ((n - j) as f64 / (j + 1) as f64).ln()).sum();
    let tail = |p: f64| {
        let first = (log_choose + k as f64 * p.ln() + (n - k) as f64 * (-p).ln_1p()).exp();
        let terms = (k..n).scan(first, |term, j| {
            *term *= (n - j) as f64 / (j + 1) as f64 * p / (1.0 - p);
            Some(*term)
        });
        // With p below k/n the terms only fall.
        first + terms.take_while(|&term| term > first * 1e-17).sum::<f64>()
    };
    let (mut lo, mut hi) = (0.0, k as f64 / n as f64);
    for _ in 0..50 {
        let middle = f64::midpoint(lo, hi);
        if tail(middle) < TAIL { lo = middle } else { hi = middle }
    }
    lo
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_closed_forms() {
        let (low, high) = confidence(1000, 1000);
        assert!((low - TAIL.powf(0.001)).abs() < 1e-12 && high == 1.0);
        let (low, high) = confidence(0, 20);
        assert!(low == 0.0 && (high - (1.0 - TAIL.powf(0.05))).abs() < 1e-12);
        // One success or more: 1 − (1 − p)ⁿ.
        assert!((confidence(1, 10).0 - (1.0 - (1.0 - TAIL).powf(0.1))).abs() < 1e-12);
    }

    #[test]
    fn approaches_the_normal_interval() {
        let (low, high) = confidence(500_000, 1_000_000);
        let half_width = 2.5758 * 0.0005;
        assert!((0.5 - low - half_width).abs() < 2e-6 && (high - 0.5 - half_width).abs() < 2e-6);
    }
}
