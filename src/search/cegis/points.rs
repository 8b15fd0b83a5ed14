//! Finds points of a subdomain: the learner's first samples, and the nearest point to a guess.

use crate::exact::Poly;
use crate::float::FloatPoly;
use crate::proof::obligation::Subdomain;

/// How far from the set a sample may be. A sample outside it costs tightness, never soundness.
const NEAR: f64 = 1e-9;
const PRIMES: [usize; 16] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53];

pub struct Sloped {
    value: FloatPoly,
    gradient: Vec<FloatPoly>,
}

impl Sloped {
    pub fn new(poly: &Poly, dimension: usize) -> Self {
        let gradient = (0..dimension).map(|k| FloatPoly::new(&poly.derivative(k))).collect();
        Self { value: FloatPoly::new(poly), gradient }
    }

    fn gradient_at(&self, z: &[f64]) -> Vec<f64> {
        self.gradient.iter().map(|slope| slope.at(z)).collect()
    }
}

pub struct SubdomainPoints {
    dimension: usize,
    constraints: Vec<Sloped>,
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

impl SubdomainPoints {
    pub fn new(subdomain: &Subdomain) -> Self {
        let constraints = subdomain.constraints.iter().map(|g| Sloped::new(g, subdomain.dimension)).collect();
        Self { dimension: subdomain.dimension, constraints }
    }

    /// A point of the subdomain near `z`, by Newton steps on the constraints that fail.
    pub fn nearest(&self, mut z: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..30 {
            let mut moved = 0.0;
            for g in &self.constraints {
                let value = g.value.at(&z);
                if value >= 0.0 {
                    continue;
                }
                let mut direction = g.gradient_at(&z);
                let steepness = direction.iter().map(|slope| slope.abs()).sum::<f64>();
                if -value <= NEAR * steepness {
                    continue;
                }
                for (slope, z) in direction.iter_mut().zip(&z) {
                    *slope = if slope.signum() * z >= 1.0 { 0.0 } else { *slope };
                }
                let step = -value / direction.iter().map(|slope| slope * slope).sum::<f64>();
                if !step.is_finite() {
                    return None;
                }
                z.iter_mut().zip(direction).for_each(|(z, slope)| *z = (*z + step * slope).clamp(-1.0, 1.0));
                moved += step;
            }
            if moved == 0.0 {
                return Some(z);
            }
        }
        None
    }

    /// The corners and up to `count` Halton points, denser near the faces as Chebyshev points are.
    pub fn spread(&self, count: usize) -> Vec<Vec<f64>> {
        let axes = 0..self.dimension;
        let corner =
            |bits: usize| axes.clone().map(|k| if bits >> k & 1 == 0 { -1.0 } else { 1.0 }).collect();
        let halton = |index: usize| {
            let coordinate = |k: usize| (std::f64::consts::PI * mirrored(index, PRIMES[k % 16])).cos();
            let reach = if self.dimension > 1 { 1.02 } else { 1.0 };
            axes.clone().map(|k| (reach * coordinate(k)).clamp(-1.0, 1.0)).collect()
        };
        let guesses = (0..1 << self.dimension.min(6)).map(corner).chain((1..=count).map(halton));
        let mut points = Vec::<Vec<f64>>::new();
        let apart = 0.3 * (count as f64).powf(-1.0 / self.dimension.max(1) as f64);
        for guess in guesses {
            let Some(point) = self.nearest(Vec::clone(&guess)) else { continue };
            // Guesses outside the set pile up on its border.
            let gap = if point == guess { NEAR } else { apart };
            if points.iter().all(|other| distance(other, &point) > gap) {
                points.push(point);
            }
        }
        points
    }

    /// Follows the slope of `p` down from `z`, within the subdomain.
    pub fn descend(&self, p: &Sloped, mut z: Vec<f64>) -> Vec<f64> {
        let mut step = 0.05;
        for _ in 0..60 {
            let slope = p.gradient_at(&z);
            let norm = slope.iter().map(|slope| slope.abs()).fold(f64::MIN_POSITIVE, f64::max);
            let guess = z.iter().zip(slope).map(|(z, slope)| (z - step * slope / norm).clamp(-1.0, 1.0));
            match self.nearest(guess.collect()).filter(|next| p.value.at(next) < p.value.at(&z)) {
                Some(next) => (z, step) = (next, step * 1.5),
                None => step /= 2.0,
            }
        }
        z
    }
}

/// The digits of `index` in this base, mirrored about the point.
fn mirrored(index: usize, base: usize) -> f64 {
    if index == 0 { 0.0 } else { ((index % base) as f64 + mirrored(index / base, base)) / base as f64 }
}
