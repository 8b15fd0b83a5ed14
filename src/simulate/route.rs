//! How one quantity moves within one step, and when it passes a mark.

/// `from` at 0 and `to` at 1.
#[derive(Clone, Copy, Debug)]
pub enum Route {
    /// A parabola, whose middle is `bulge` above the chord's.
    Arc { from: f64, to: f64, bulge: f64 },
    /// A Brownian bridge with known extremes, which it visits in turn at a steady speed.
    Bridge([f64; 4]),
}

/// The value on an arc at a share of the step.
pub fn on_arc(from: f64, to: f64, bulge: f64, share: f64) -> f64 {
    if share >= 1.0 { to } else { from + share * (to - from + 4.0 * bulge * (1.0 - share)) }
}

impl Route {
    /// `low` and `high` need not be beyond the ends.
    pub fn bridge(from: f64, to: f64, low: f64, high: f64) -> Self {
        let (low, high) = (low.min(from).min(to), high.max(from).max(to));
        Self::Bridge(if from < to { [from, low, high, to] } else { [from, high, low, to] })
    }

    /// The ends of the stretches on which it is monotone.
    pub fn turns(self) -> [f64; 4] {
        match self {
            Self::Arc { from, to, bulge } if (to - from).abs() < 4.0 * bulge.abs() => {
                let apex = on_arc(from, to, bulge, 0.5 + (to - from) / (8.0 * bulge));
                [from, apex, to, to]
            }
            Self::Arc { from, to, .. } => [from, to, to, to],
            Self::Bridge(turns) => turns,
        }
    }

    /// Reports each time that it arrives at a mark or departs from it: when, a rank that orders those at
    /// one time and is odd for a departure, and the value then.
    pub fn cross(self, mark: f64, mut report: impl FnMut(f64, usize, f64)) {
        let turns = self.turns();
        if turns.iter().all(|&value| value < mark) || turns.iter().all(|&value| value > mark) {
            return;
        }
        let length: f64 = turns.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        let mut travelled = 0.0;
        for (k, pair) in turns.windows(2).enumerate() {
            let (start, end) = (pair[0], pair[1]);
            if start != end && start.min(end) <= mark && mark <= start.max(end) {
                let when = match self {
                    Self::Arc { to, .. } if end == to && mark == to => 1.0,
                    Self::Arc { from, to, bulge } => {
                        arrival(to - from, bulge, mark - from, (end - start).signum())
                    }
                    Self::Bridge(_) => (travelled + (mark - start).abs()) / length,
                };
                if start != mark {
                    report(when, 2 * k, mark);
                }
                if end != mark {
                    report(when, 2 * k + 1, if end > mark { mark.next_up() } else { mark.next_down() });
                }
            }
            travelled += (end - start).abs();
        }
    }
}

/// When an arc that starts at 0 is at `level`, moving in this direction. Each form avoids a cancellation.
fn arrival(change: f64, bulge: f64, level: f64, direction: f64) -> f64 {
    let slope = change + 4.0 * bulge;
    let speed = direction * (slope * slope - 16.0 * bulge * level).max(0.0).sqrt();
    let when =
        if slope * direction > 0.0 { 2.0 * level / (slope + speed) } else { (slope - speed) / (8.0 * bulge) };
    when.clamp(0.0, 1.0)
}
