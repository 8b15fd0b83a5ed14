//! The graded order in which dense polynomials list their coefficients.

/// The monomials in `variables` variables up to a total degree: by degree, then with higher powers
/// of earlier variables first. A list for a lower degree is a prefix of this one.
#[derive(Clone, Debug)]
pub struct Graded {
    pub variables: usize,
    pub degree: usize,
    powers: Vec<u8>,
    /// `counts[v][d]`: monomials in v variables of degree below d.
    counts: Vec<Vec<usize>>,
}

impl Graded {
    /// How many monomials there are; saturates.
    pub fn count(variables: usize, degree: usize) -> usize {
        (1..=variables)
            .try_fold(1usize, |count, k| Some(count.checked_mul(degree + k)? / k))
            .unwrap_or(usize::MAX)
    }

    /// The least degree with at least `length` monomials.
    pub fn degree_for(variables: usize, length: usize) -> usize {
        if variables == 0 { 0 } else { (0..).find(|&d| Self::count(variables, d) >= length).unwrap_or(0) }
    }

    pub fn new(variables: usize, degree: usize) -> Self {
        fn list(prefix: &mut Vec<u8>, variables: usize, left: u8, out: &mut Vec<u8>) {
            if variables == 1 {
                out.extend(prefix.iter().chain([&left]));
                return;
            }
            for power in (0..=left).rev() {
                prefix.push(power);
                list(prefix, variables - 1, left - power, out);
                prefix.pop();
            }
        }
        let mut powers = Vec::new();
        if variables > 0 {
            (0..=degree).for_each(|total| list(&mut Vec::new(), variables, total as u8, &mut powers));
        }
        let below =
            |v: usize| (0..=degree + 1).map(|d| if d == 0 { 0 } else { Self::count(v, d - 1) }).collect();
        Self { variables, degree, powers, counts: (0..=variables).map(below).collect() }
    }

    pub fn len(&self) -> usize {
        self.counts[self.variables][self.degree + 1]
    }

    pub fn powers(&self, position: usize) -> &[u8] {
        &self.powers[position * self.variables..][..self.variables]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|position| self.powers(position))
    }

    /// Where a monomial of at most this degree stands. Missing trailing powers are 0.
    pub fn position(&self, powers: &[u8]) -> usize {
        let mut tail = 0;
        let before = |(k, &power): (usize, &u8)| {
            tail += usize::from(power);
            self.counts[self.variables - k][tail]
        };
        powers.iter().enumerate().rev().map(before).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn position_inverts_the_listing() {
        let order = Graded::new(3, 5);
        assert_eq!(order.len(), 56);
        assert!(order.iter().enumerate().all(|(k, powers)| order.position(powers) == k));
        assert_eq!(
            Graded::new(2, 2).iter().collect::<Vec<_>>(),
            [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]
        );
    }
}
