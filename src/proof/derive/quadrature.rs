//! Expectations of polynomials, as exact sums of their values at rational nodes.

use crate::exact::{Func, Interval, Rational, int, ratio, rational};
use crate::tasks::Standard;

/// The fractional bits of a density's coefficients.
const DENSITY_BITS: i64 = 90;
/// Nodes are multiples of one over this, within their support.
const NODE_GRID: i64 = 512;

/// A measure that is at least a draw's distribution on the draw's support, and has rational moments.
pub struct Measure {
    /// The support is `end` times [0, 1], or times [−1, 1] if it is symmetric.
    end: Rational,
    is_symmetric: bool,
    density: Density,
    /// At least the probability that the draw is not in the support.
    pub tail: Rational,
}

enum Density {
    /// The coefficients of a polynomial in z/`end`.
    Polynomial(Vec<Rational>),
    /// The masses at 0 and 1.
    Atoms(Rational, Rational),
}

impl Measure {
    pub fn uniform() -> Self {
        let density = Density::Polynomial(vec![int(1)]);
        Self { end: int(1), is_symmetric: false, density, tail: int(0) }
    }

    /// For every probability of 1 in this range.
    pub fn bernoulli(probability: Interval) -> Self {
        Self { density: Density::Atoms(int(1) - probability.lo, probability.hi), ..Self::uniform() }
    }

    pub fn normal(tail: u32) -> Self {
        let end = Standard::Normal.support(tail).hi;
        let exponent = &end * &end / int(2);
        // 1/√(2π) = 0.39894228040143267793…
        let peak = ratio(398_942_280_401_432_678, 1_000_000_000_000_000_000);
        // Mills' ratio bounds each side.
        let tail = int(2) * &peak * exp_of_minus(&exponent) / &end;
        Self { density: decaying(peak * &end, &exponent, 2), end, is_symmetric: true, tail }
    }

    pub fn exponential(tail: u32) -> Self {
        let end = Standard::Exponential.support(tail).hi;
        Self { density: decaying(end.clone(), &end, 1), tail: exp_of_minus(&end), end, is_symmetric: false }
    }

    /// The integral of (z/`end`) to this power.
    fn moment(&self, power: usize) -> Rational {
        match &self.density {
            Density::Atoms(at_zero, at_one) if power == 0 => at_zero + at_one,
            Density::Atoms(_, at_one) => at_one.clone(),
            Density::Polynomial(_) if self.is_symmetric && power % 2 == 1 => int(0),
            Density::Polynomial(coefficients) => {
                let terms =
                    coefficients.iter().enumerate().map(|(k, value)| value / int((power + k + 1) as i64));
                terms.fold(int(0), |sum, term| sum + term) * int(1 + i64::from(self.is_symmetric))
            }
        }
    }

    /// Distinct values of z/`end`, each as far from the earlier ones as it can be (Leja's order). That
    /// keeps the weights small. The first two on [0, 1] are its ends, where the atoms are.
    fn nodes(&self, count: usize) -> Vec<Rational> {
        let first = if self.is_symmetric { -NODE_GRID } else { 0 };
        let mut distances: Vec<_> = (first..=NODE_GRID).map(|node| (dashu_int::UBig::ONE, node)).collect();
        let mut chosen = vec![0i64];
        while let Some(&last) = chosen.last().filter(|_| chosen.len() < count) {
            distances.iter_mut().for_each(|(product, node)| *product *= last.abs_diff(*node));
            chosen.extend(distances.iter().max().map(|(_, node)| *node));
        }
        chosen.into_iter().map(|node| ratio(node, NODE_GRID as u64)).collect()
    }

    /// The nodes, and `[b][a]`: what the value at node b adds to the integral of term a in Newton's
    /// interpolating polynomial.
    fn newton(&self, degree: usize) -> (Vec<Rational>, Vec<Vec<Rational>>) {
        let nodes = self.nodes(degree + 1);
        let mut moments: Vec<Rational> = (0..=degree).map(|power| self.moment(power)).collect();
        let mut shares = vec![vec![int(0); degree + 1]; degree + 1];
        let mut divisors: Vec<Rational> = Vec::new();
        for (a, node) in nodes.iter().enumerate() {
            divisors.iter_mut().zip(&nodes).for_each(|(divisor, own)| *divisor *= own - node);
            divisors.push(nodes[..a].iter().fold(int(1), |product, other| product * (node - other)));
            divisors.iter().enumerate().for_each(|(b, divisor)| shares[b][a] = &moments[0] / divisor);
            // The moments of the measure times one more factor of Newton's basis.
            moments = moments.windows(2).map(|pair| &pair[1] - &pair[0] * node).collect();
        }
        (nodes.iter().map(|node| node * &self.end).collect(), shares)
    }
}

fn exp_of_minus(exponent: &Rational) -> Rational {
    Func::Exp.range(&Interval::point(-exponent)).map_or(int(1), |range| rational::round_up(&range.hi, 16))
}

/// A polynomial that is at least `height`·exp(−`rate`·y^`power`) wherever y^`power` is in [0, 1].
/// A Taylor sum of even order is, and so it remains when its coefficients round up.
fn decaying(height: Rational, rate: &Rational, power: usize) -> Density {
    let unit = rational::power_of_two(-DENSITY_BITS);
    let (mut term, mut coefficients) = (height, Vec::new());
    for order in 0.. {
        coefficients.resize(order * power, int(0));
        coefficients.push(Rational::from((&term / &unit).ceil()) * &unit);
        if order % 2 == 0 && term < unit {
            break;
        }
        term *= -rate / int(order as i64 + 1);
    }
    Density::Polynomial(coefficients)
}

/// Weights and nodes that integrate every polynomial of total degree `degree` exactly, under the
/// product of the measures. The weights may be negative.
pub fn rule(measures: &[&Measure], degree: usize) -> Vec<(Rational, Vec<Rational>)> {
    // Each node so far, with its weight split by the total order of the Newton terms that it comes from.
    let mut partial = vec![(vec![int(1)], Vec::new())];
    for measure in measures {
        let (nodes, shares) = measure.newton(degree);
        let mut longer = Vec::new();
        for (by_order, point) in &partial {
            for (node, shares) in nodes.iter().zip(&shares) {
                let mut product = vec![int(0); degree + 1];
                for (order, weight) in by_order.iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
                    product[order..].iter_mut().zip(shares).for_each(|(sum, share)| *sum += weight * share);
                }
                if product.iter().any(|weight| !weight.is_zero()) {
                    longer.push((product, point.iter().chain([node]).cloned().collect()));
                }
            }
        }
        partial = longer;
    }
    let total =
        |(by_order, point): (Vec<Rational>, _)| (by_order.into_iter().fold(int(0), |a, b| a + b), point);
    partial.into_iter().map(total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integral(measures: &[&Measure], powers: &[isize]) -> Rational {
        let term = |(weight, point): (Rational, Vec<Rational>)| {
            point.iter().zip(powers).fold(weight, |product, (x, &power)| product * x.pow(power as _))
        };
        rule(measures, powers.iter().sum::<isize>() as usize).into_iter().map(term).fold(int(0), |a, b| a + b)
    }

    #[test]
    fn bounded_draws_have_their_exact_moments() {
        let (uniform, coin) = (Measure::uniform(), Measure::bernoulli(Interval::point(ratio(3, 10))));
        assert_eq!(integral(&[&uniform, &coin, &uniform], &[3, 2, 1]), ratio(3, 80));
        assert_eq!(rule(&[&coin], 9).len(), 2);
    }

    #[test]
    fn the_support_and_the_tail_hold_all_the_probability_and_little_more() {
        for measure in [Measure::normal(12), Measure::exponential(12)] {
            let total = integral(&[&measure], &[0]) + &measure.tail;
            assert!(int(1) <= total && total < ratio(10_000_001, 10_000_000), "{total}");
        }
        let fourth_and_third = integral(&[&Measure::normal(40), &Measure::exponential(40)], &[4, 3]);
        assert!(rational::abs(&(fourth_and_third - int(3 * 6))) < ratio(1, 1_000_000_000));
    }
}
