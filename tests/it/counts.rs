//! States that move by whole jumps.

use crate::proved::{Proved, model};

/// It stays a count of one for as long as a process of rate 1 is quiet, which has the chance e⁻¹.
const QUIET: f64 = 0.367_88;

#[test]
fn a_count_on_a_threshold_or_an_end_of_its_domain_is_on_the_safe_side() {
    let dynamics = "state n in [0, 1]; poisson dP rate 1; d(n) = dP;";
    for safe in ["n <= 1", "n < 2", "abs(n - 0.5) <= 0.5", "n^2 <= 1"] {
        // One jump is allowed, and two are not.
        let spec = format!("require always ({safe}); horizon 1;");
        Proved::new(&model(dynamics, "n <= 0", &spec), "0.73", 2.0 * QUIET);
    }
}

#[test]
fn a_proof_for_counts_holds_for_no_other_values() {
    let dynamics = "state n in [0, 9]; poisson dP rate 1; d(n) = 1*dP;";
    let proved = Proved::new(
        &model(dynamics, "n in [0, 0]; region safe = n <= 1", "require always safe; horizon 1;"),
        "0.73",
        2.0 * QUIET,
    );
    // Each of these fails at the first jump.
    for (from, to) in
        [("n <= 1", "n < 1"), ("[0, 0]", "[0, 1e-9]"), ("[0, 0]", "[1e-9, 1e-9]"), ("1*dP", "1.000001*dP")]
    {
        proved.rejects_edit(from, to, "is not proved");
    }
}

#[test]
fn two_counts_share_a_limit() {
    let dynamics = "state a, b in [0, 9]; poisson dA rate 0.5; poisson dB rate 0.5; d(a) = dA; d(b) = dB;";
    Proved::new(&model(dynamics, "a + b <= 0", "require always a + b <= 2; horizon 1;"), "0.9", 2.5 * QUIET);
}
