//! One time step of a chain along one direction, by a tridiagonal solve.
//!
//! It is the trapezoidal rule, made more implicit at a node only as far as keeps every weight positive.
//! Nothing is ever subtracted from a value, so tiny probabilities keep their relative accuracy.

#[derive(Clone, Copy, Default)]
struct Row {
    /// The explicit half: weights of the node below, the node itself and the node above.
    explicit: [f64; 3],
    /// The factors of the implicit half.
    lower: f64,
    upper: f64,
    pivot: f64,
}

pub struct Stepper {
    stride: usize,
    rows: Vec<Row>,
}

impl Stepper {
    /// `rates` gives each node's rates to the nodes `stride` below and above it.
    pub fn new(stride: usize, step: f64, rates: impl ExactSizeIterator<Item = [f64; 2]>) -> Self {
        let mut rows: Vec<Row> = Vec::with_capacity(rates.len());
        for (node, [down, up]) in rates.enumerate() {
            let (down, up) = (down * step, up * step);
            let explicit = if down + up > 2.0 { 1.0 / (down + up) } else { 0.5 };
            let (lower, upper) = ((1.0 - explicit) * down, (1.0 - explicit) * up);
            let carried = if node >= stride { rows[node - stride].upper } else { 0.0 };
            let pivot = 1.0 / (1.0 + upper + lower * (1.0 - carried));
            rows.push(Row {
                explicit: [explicit * down, (1.0 - explicit * (down + up)).max(0.0), explicit * up],
                lower: lower * pivot,
                upper: upper * pivot,
                pivot,
            });
        }
        Self { stride, rows }
    }

    /// Takes expected values one step back in time.
    pub fn backward(&self, values: &mut [f64], scratch: &mut [f64]) {
        let (stride, last) = (self.stride, values.len() - 1);
        for (node, row) in self.rows.iter().enumerate() {
            // At the edges the weights are 0, so any index in range will do.
            let (below, above) = (node.saturating_sub(stride), (node + stride).min(last));
            let [down, stay, up] = row.explicit;
            let mixed = down * values[below] + stay * values[node] + up * values[above];
            scratch[node] = row.pivot * mixed + row.lower * scratch[below];
        }
        for (node, row) in self.rows.iter().enumerate().rev() {
            values[node] = scratch[node] + row.upper * values[(node + stride).min(last)];
        }
    }

    /// Takes a distribution one step on: the transpose of `backward`.
    pub fn forward(&self, mass: &mut [f64], scratch: &mut [f64]) {
        let (stride, last) = (self.stride, mass.len() - 1);
        for (node, row) in self.rows.iter().enumerate() {
            mass[(node + stride).min(last)] += row.upper * mass[node];
        }
        for (node, row) in self.rows.iter().enumerate().rev() {
            mass[node.saturating_sub(stride)] += row.lower * mass[node];
            scratch[node] = row.pivot * mass[node];
            mass[node] = 0.0;
        }
        for (node, row) in self.rows.iter().enumerate() {
            let [down, stay, up] = row.explicit;
            mass[node.saturating_sub(stride)] += down * scratch[node];
            mass[node] += stay * scratch[node];
            mass[(node + stride).min(last)] += up * scratch[node];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::control::numbers::dot;

    #[test]
    fn forward_is_the_transpose_of_backward() {
        let rates = (0..8)
            .map(|node| [if node < 2 { 0.0 } else { 3.0 * node as f64 }, if node < 6 { 5.0 } else { 0.0 }]);
        let stepper = Stepper::new(2, 0.1, rates.collect::<Vec<_>>().into_iter());
        let values = [0.3, 1.0, 0.0, 0.7, 0.2, 0.9, 0.5, 0.1];
        let mass = [0.1, 0.0, 0.2, 0.3, 0.0, 0.1, 0.25, 0.05];
        let (mut earlier, mut later) = (values, mass);
        stepper.backward(&mut earlier, &mut [0.0; 8]);
        stepper.forward(&mut later, &mut [0.0; 8]);
        assert!((dot(&mass, &earlier) - dot(&later, &values)).abs() < 1e-14);
        assert!((later.iter().sum::<f64>() - 1.0).abs() < 1e-14);
        assert_ne!(later, mass);
    }
}
