//! Multi-indices, stored by their non-zero entries so that many variables cost nothing.

use std::cmp::Reverse;

/// A variable and the degree, at least 1, of its polynomial.
pub(crate) type Power = (usize, usize);

/// The degree of each variable in one product of polynomials ψ_α.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct MultiIndex {
    /// By ascending variable.
    pub(crate) powers: Vec<Power>,
}

impl MultiIndex {
    /// The multi-index with these degrees in variables 0, 1, …, and zero in any others.
    pub fn new(degrees: &[usize]) -> Self {
        Self { powers: degrees.iter().copied().enumerate().filter(|&(_, d)| d > 0).collect() }
    }

    /// The pairs (variable, degree) whose degree is not zero, by ascending variable.
    pub fn powers(&self) -> &[(usize, usize)] {
        &self.powers
    }

    /// The total degree |α|.
    pub fn degree(&self) -> usize {
        total_degree(&self.powers)
    }

    /// What sorts multi-indices into the order of a basis.
    pub(crate) fn rank(&self) -> (usize, Vec<(usize, Reverse<usize>)>) {
        (self.degree(), self.powers.iter().map(|&(m, d)| (m, Reverse(d))).collect())
    }

    /// The multi-indices that are one degree lower in one variable.
    pub(crate) fn predecessors(&self) -> impl Iterator<Item = Self> {
        (0..self.powers.len()).map(|place| {
            let mut powers = self.powers.clone();
            powers[place].1 -= 1;
            powers.retain(|&(_, degree)| degree > 0);
            Self { powers }
        })
    }
}

pub(crate) fn total_degree(powers: &[Power]) -> usize {
    powers.iter().fold(0, |sum, &(_, degree)| sum.saturating_add(degree))
}

/// Overwrites `sum` with a + b, where `b` may hold degrees of zero.
pub(crate) fn add(a: &[Power], b: impl Iterator<Item = Power>, sum: &mut Vec<Power>) {
    sum.clear();
    sum.extend_from_slice(a);
    for (variable, degree) in b.filter(|&(_, degree)| degree > 0) {
        match sum.binary_search_by_key(&variable, |&(m, _)| m) {
            Ok(place) => sum[place].1 += degree,
            Err(place) => sum.insert(place, (variable, degree)),
        }
    }
}
