//! How much of its margins a tube uses: to the zones that it must avoid, and to the inputs' limits.

use super::algebra::Vector;
use super::fit::Fit;
use super::links::Place;
use super::route::Leg;
use crate::float::ends;
use crate::proof::tube::clearance::Zone;
use crate::proof::tube::dynamics::Frame;

/// The usage of a margin that the centre itself lacks.
pub const OVERRUN: f64 = 1e3;

pub struct Usage {
    /// Below 1, the tube proves the requirement.
    pub worst: f64,
    pub each: Vec<f64>,
    /// The tube's mean widths in the states and in the inputs.
    pub widths: (Vector, Vector),
}

impl Usage {
    pub fn new(fit: &Fit, route: &[Leg], leg_ends: &[usize]) -> Option<Self> {
        let (closed, plant) = (fit.closed, fit.closed.plant);
        let mut usage = Self {
            worst: 0.0,
            each: Vec::new(),
            widths: (Vector::zeros(plant.states), Vector::zeros(plant.inputs())),
        };
        let (pieces, mut acts) = (&closed.layout.pieces, 0.0);
        for place in closed.places() {
            let section = fit.section(place);
            let sites = closed.sites(place, &section, fit.deviations);
            let modes = plant.modes.iter().filter(|_| closed.acts_at(place) && plant.inputs() > 0);
            for (site, &mode) in modes.flat_map(|mode| sites.iter().map(move |site| (site, mode))) {
                let [inputs, _] = closed.law(place, mode).act(&plant.dynamics, &site.frame)?;
                acts += 1.0;
                for (k, (input, &(lo, hi))) in inputs.iter().zip(&plant.limits).enumerate() {
                    let (width, centre) = (input.deviation(&section).magnitude(), input.centre.hi);
                    usage.widths.1[k] += width;
                    usage.add(width / (centre - lo).min(hi - centre).max(width / OVERRUN).max(1e-300));
                }
            }
            let Place::Flow(index) = place else { continue };
            usage.widths.0 += section.widths().rows(0, plant.states) / pieces.len() as f64;
            let step = pieces[index].step;
            let closes_step = pieces.get(index + 1).is_none_or(|next| next.step != step);
            for (k, leg) in route.iter().enumerate() {
                let is_final = k + 1 == route.len();
                let has_begun = leg_ends.iter().take(k).all(|&end| end <= step + 1);
                let (lasts, ends) = match leg_ends.get(k) {
                    Some(&end) => (
                        has_begun && (is_final || step < end),
                        step + 1 == end && (closes_step || leg.waits) || is_final && step == end,
                    ),
                    None => {
                        let ((lo, hi), from) =
                            (ends(&plant.problem.tasks[leg.task].span), pieces[index].from);
                        let until = if closed.layout.is_in_cycle(index) {
                            f64::INFINITY
                        } else {
                            from + pieces[index].span
                        };
                        let lasts = has_begun && lo <= until && (from <= hi || plant.horizon.is_infinite());
                        (lasts, lasts && hi <= until)
                    }
                };
                let behind = if leg.waits { &leg.bad_endings } else { &leg.stay };
                leg.hazards
                    .iter()
                    .filter(|_| lasts)
                    .chain(behind.iter().filter(|_| ends))
                    .for_each(|zone| usage.keep_clear(zone, &sites[0].frame));
            }
        }
        usage.widths.1 /= f64::max(acts, 1.0);
        Some(usage)
    }

    pub fn add(&mut self, usage: f64) {
        self.worst = self.worst.max(usage);
        self.each.push(usage);
    }

    fn keep_clear(&mut self, zone: &Zone<f64>, frame: &Frame<f64>) {
        let (mut least, slight) = (OVERRUN, 0.4 * self.worst.min(1.0));
        zone.has_gap(frame, &mut |gap| {
            if gap.at_centre < 0.0 {
                least = least.min(1.0 - gap.highest / gap.at_centre);
            }
            least < slight
        });
        self.add(least);
    }
}
