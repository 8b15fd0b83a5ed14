//! Signed distances from a point to the zones of a leg, in units of a tube's widths.

use super::algebra::Vector;
use super::route::Leg;
use crate::proof::tube::clearance::Zone;

/// Negative inside. The gradient is in the states.
#[derive(Clone)]
pub struct Distance {
    pub value: f64,
    pub gradient: Vector,
}

impl Distance {
    fn flipped(self) -> Self {
        Self { value: -self.value, gradient: -self.gradient }
    }
}

#[derive(Clone, Copy)]
pub struct Probe<'a> {
    pub x: &'a Vector,
    pub time: f64,
    pub widths: &'a Vector,
}

impl Probe<'_> {
    /// The largest violation of a side or a constraint, to first order. `None` if the zone is for
    /// another span of time; an ending, which has only an instant, counts at any time.
    pub fn to(&self, zone: &Zone<f64>) -> Option<Distance> {
        let n = self.x.len();
        if zone
            .sides
            .get(n)
            .is_some_and(|span| span.lo < span.hi && (self.time < span.lo || span.hi < self.time))
        {
            return None;
        }
        let beyond = |k: usize| {
            [(zone.sides[k].lo - self.x[k], -1.0), (self.x[k] - zone.sides[k].hi, 1.0)]
                .map(|(gap, sign)| (gap / self.widths[k], k, sign))
        };
        let (value, k, sign) = (0..n).flat_map(beyond).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut worst = Distance { value, gradient: Vector::zeros(n) };
        worst.gradient[k] = sign / self.widths[k];
        let coordinate =
            |k: usize| if k < n { self.x[k] } else { self.time.clamp(zone.sides[n].lo, zone.sides[n].hi) };
        for terms in &zone.constraints {
            let (mut value, mut gradient) = (0.0, Vector::zeros(n));
            for (powers, coefficient) in terms {
                let lowered = |by: Option<usize>| -> f64 {
                    let factors = powers
                        .iter()
                        .enumerate()
                        .map(|(k, &power)| coordinate(k).powi(i32::from(power) - i32::from(by == Some(k))));
                    coefficient.hi * factors.product::<f64>()
                };
                value += lowered(None);
                for (k, &power) in powers.iter().enumerate().take(n).filter(|(_, power)| **power > 0) {
                    gradient[k] += f64::from(power) * lowered(Some(k));
                }
            }
            // The curvature keeps the estimate finite, and exact for a ball, where the slope vanishes.
            let squares = terms.iter().filter(|(powers, _)| {
                powers.len() <= n
                    && powers.iter().map(|&p| usize::from(p)).sum::<usize>() == 2
                    && powers.last() == Some(&2)
            });
            let bend = squares
                .map(|(powers, c)| c.hi * self.widths[powers.len() - 1].powi(2))
                .max_by(|a, b| a.abs().total_cmp(&b.abs()));
            let slope = gradient.component_mul(self.widths).norm().max(1e-12);
            let distance =
                -2.0 * value / (slope + (slope * slope - 4.0 * bend.unwrap_or(0.0) * value).max(0.0).sqrt());
            if distance > worst.value {
                worst = Distance { value: distance, gradient: -gradient / slope };
            }
        }
        Some(worst)
    }

    pub fn nearest(&self, zones: &[Zone<f64>]) -> Option<Distance> {
        zones.iter().filter_map(|zone| self.to(zone)).min_by(|a, b| a.value.total_cmp(&b.value))
    }

    fn gap(&self, zones: &[Zone<f64>]) -> f64 {
        self.nearest(zones).map_or(f64::INFINITY, |distance| distance.value)
    }

    /// To each hazard of a leg. A border is thin, so the side is told by the stay set.
    pub fn hazards(&self, leg: &Leg) -> Vec<Distance> {
        let mut distances: Vec<_> = leg.hazards.iter().filter_map(|zone| self.to(zone)).collect();
        distances.sort_by(|a, b| a.value.total_cmp(&b.value));
        match self.nearest(&leg.stay) {
            Some(outside)
                if outside.value > 0.0
                    && distances.first().is_some_and(|first| first.value < self.gap(&leg.openings)) =>
            {
                distances[0] = outside.flipped();
            }
            _ => {}
        }
        distances
    }

    /// How far past the exit of a leg the point is, by each thing that it must be past.
    pub fn depths(&self, leg: &Leg) -> Vec<Distance> {
        let Some(exit) = self.nearest(&leg.exits) else { return Vec::new() };
        let (is_past, behind) = match leg.waits {
            true => (exit.value <= 0.0, &leg.bad_endings),
            false => (self.gap(&leg.stay) > 0.0 && exit.value <= self.gap(&leg.hazards), &leg.stay),
        };
        if is_past { behind.iter().filter_map(|zone| self.to(zone)).collect() } else { vec![exit.flipped()] }
    }
}
