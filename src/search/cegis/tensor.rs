//! Tensor Bernstein coefficients in floats, for the verifier's branch and bound.

use crate::exact::Bernstein;
use dashu_base::BitTest;

/// The first variable's index changes fastest, as in [`Bernstein`].
pub struct Shape {
    degrees: Vec<usize>,
    strides: Vec<usize>,
}

pub fn coefficients(form: &Bernstein) -> Vec<f64> {
    let excess = form.denominator.bit_len().saturating_sub(400);
    let denominator = (&form.denominator >> excess).to_f64().value();
    form.numerators.iter().map(|value| (value >> excess).to_f64().value() / denominator).collect()
}

impl Shape {
    pub fn new(degrees: Vec<usize>) -> Self {
        let strides =
            (0..degrees.len()).map(|axis| degrees[..axis].iter().map(|n| n + 1).product()).collect();
        Self { degrees, strides }
    }

    pub fn halves(&self, mut upper: Vec<f64>, axis: usize) -> [Vec<f64>; 2] {
        let (n, stride) = (self.degrees[axis], self.strides[axis]);
        let mut lower = vec![0.0; upper.len()];
        for (upper, lower) in upper.chunks_mut(stride * (n + 1)).zip(lower.chunks_mut(stride * (n + 1))) {
            for round in 0..=n {
                lower[round * stride..][..stride].copy_from_slice(&upper[..stride]);
                for k in 0..(n - round) * stride {
                    upper[k] = 0.5 * (upper[k] + upper[k + stride]);
                }
            }
        }
        [lower, upper]
    }

    /// The value at a point of [0, 1]ⁿ.
    pub fn at(&self, coefficients: &[f64], point: &[f64]) -> f64 {
        let mut values = coefficients.to_vec();
        for ((&n, &stride), t) in self.degrees.iter().zip(&self.strides).zip(point).rev() {
            for left in (1..=n).rev() {
                for k in 0..left * stride {
                    values[k] += t * (values[k + stride] - values[k]);
                }
            }
        }
        values[0]
    }

    /// The point of [0, 1]ⁿ that a coefficient stands for.
    pub fn place(&self, index: usize) -> Vec<f64> {
        let along = |(&n, stride): (&usize, &usize)| {
            if n == 0 { 0.5 } else { (index / stride % (n + 1)) as f64 / n as f64 }
        };
        self.degrees.iter().zip(&self.strides).map(along).collect()
    }

    /// About how far the coefficients around `index` lie from the values, on account of one variable.
    pub fn bend(&self, coefficients: &[f64], index: usize, axis: usize) -> f64 {
        let (n, stride) = (self.degrees[axis], self.strides[axis]);
        let first = index - index / stride % (n + 1) * stride;
        let at = |k: usize| coefficients[first + k * stride];
        (1..n).map(|k| (at(k - 1) - 2.0 * at(k) + at(k + 1)).abs()).fold(0.0, f64::max) * n as f64 / 8.0
    }

    /// How much the coefficients around `index` change along one variable.
    pub fn rise(&self, coefficients: &[f64], index: usize, axis: usize) -> f64 {
        let (n, stride) = (self.degrees[axis], self.strides[axis]);
        let first = index - index / stride % (n + 1) * stride;
        (0..n)
            .map(|k| (coefficients[first + (k + 1) * stride] - coefficients[first + k * stride]).abs())
            .sum()
    }
}

/// The position and the value of the least entry.
pub fn least(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.enumerate().fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

/// The λ ≥ 0 that makes the least pᵢ − λgᵢ largest. That is a concave function, and its top is where
/// a rising and a falling line meet.
pub fn best_multiplier(p: &[f64], g: &[f64]) -> f64 {
    let lowest = |lambda: f64| least(p.iter().zip(g).map(|(p, g)| p - lambda * g));
    let (mut rising, mut falling) = (lowest(0.0).0, least(g.iter().map(|g| -g)).0);
    if g[rising] >= 0.0 || g[falling] <= 0.0 {
        return 0.0;
    }
    let mut lambda = 0.0;
    for _ in 0..24 {
        lambda = (p[falling] - p[rising]) / (g[falling] - g[rising]);
        let next = lowest(lambda).0;
        if next == rising || next == falling {
            break;
        }
        *(if g[next] < 0.0 { &mut rising } else { &mut falling }) = next;
    }
    lambda.max(0.0)
}
