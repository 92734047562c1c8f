//! The total-degree basis and its order.
//!
//! Write ψ_α as the sorted word of its variables, so that α = (2, 0, 1) is 0 0 2. Terms go by
//! length, then alphabetically. Hence the constant is term 0, ξ_m is term 1 + m, and the basis of
//! one degree is the beginning of that of the next.

use ndarray::{Array1, Array2, ArrayView2};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::expect_count;
use crate::multi_index::{self, Power, total_degree};
use crate::{Error, Family, MAX_DEGREE, MAX_TERMS};

/// P = (N + Q)! / (N! Q!), or `None` if it overflows. Allocates nothing and returns at once.
pub fn term_count(variables: usize, degree: usize) -> Option<usize> {
    let larger = variables.max(degree) as u128;
    (1..=variables.min(degree) as u128).try_fold(1_usize, |count, k| {
        usize::try_from((count as u128).checked_mul(larger + k)? / k).ok()
    })
}

/// All products of orthonormal polynomials up to a total degree.
///
/// The constant is term 0 and ξ_m is term 1 + m. Terms go by total degree, so raising the degree
/// only appends terms.
#[derive(Clone, Debug, PartialEq)]
pub struct Basis {
    families: Vec<Family>,
    degree: usize,
    /// Term p is `powers[starts[p]..starts[p + 1]]`.
    powers: Vec<Power>,
    starts: Vec<usize>,
    /// Entry (n, q) counts the terms in n variables of degree below q.
    counts: Array2<usize>,
}

impl Basis {
    /// The basis in one variable for each family. With no variables it holds the constant alone.
    pub fn new(families: &[Family], degree: usize) -> Result<Self, Error> {
        let variables = families.len();
        if degree > MAX_DEGREE {
            return Err(Error::Degree { degree });
        }
        if term_count(variables, degree).is_none_or(|terms| terms > MAX_TERMS) {
            return Err(Error::TooManyTerms { variables, degree });
        }
        let counts = Array2::from_shape_fn((variables + 1, degree + 2), |(n, q)| {
            q.checked_sub(1).and_then(|highest| term_count(n, highest)).unwrap_or(0)
        });
        let families = families.to_vec();
        let mut basis = Self { families, degree, powers: Vec::new(), starts: vec![0, 0], counts };

        // Each word is a shorter one followed by a letter no smaller than its last.
        let mut word = Vec::new();
        for shorter in 0..basis.terms_below(degree) {
            let last = basis.term(shorter).last().map_or(0, |&(variable, _)| variable);
            for variable in last..variables {
                multi_index::add(basis.term(shorter), [(variable, 1)].into_iter(), &mut word);
                basis.powers.extend_from_slice(&word);
                basis.starts.push(basis.powers.len());
            }
        }
        Ok(basis)
    }

    /// Rebuilds a basis from the array of [`Basis::multi_indices`], checking every entry.
    pub fn from_multi_indices(
        families: &[Family],
        indices: ArrayView2<u32>,
    ) -> Result<Self, Error> {
        expect_count("variables in each multi-index", families.len(), indices.ncols())?;
        let last = indices.nrows().checked_sub(1).ok_or(Error::Order { term: 0 })?;
        let degree = indices.row(last).fold(0_u32, |sum, &d| sum.saturating_add(d)) as usize;
        let terms = term_count(families.len(), degree).ok_or(Error::Order { term: last })?;
        expect_count("multi-indices", terms, indices.nrows())?;

        let basis = Self::new(families, degree)?;
        let differs = |&term: &usize| {
            let stored = indices.row(term).into_iter().map(|&d| d as usize).enumerate();
            !stored.filter(|&(_, d)| d > 0).eq(basis.term(term).iter().copied())
        };
        match (0..terms).find(differs) {
            Some(term) => Err(Error::Order { term }),
            None => Ok(basis),
        }
    }

    /// The family of each variable.
    pub fn families(&self) -> &[Family] {
        &self.families
    }

    /// The number of variables, N.
    pub fn variable_count(&self) -> usize {
        self.families.len()
    }

    /// The highest total degree, Q.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The number of terms, P.
    pub fn term_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The P × N array of each term's degree in each variable.
    pub fn multi_indices(&self) -> Array2<u32> {
        let mut indices = Array2::zeros((self.term_count(), self.variable_count()));
        for term in 0..self.term_count() {
            for &(variable, degree) in self.term(term) {
                indices[[term, variable]] = degree as u32;
            }
        }
        indices
    }

    /// The value of every term at the point ξ.
    pub fn evaluate(&self, point: &[f64]) -> Result<Array1<f64>, Error> {
        expect_count("variables in a point", self.variable_count(), point.len())?;
        let stride = self.degree + 1;
        let values: Vec<f64> = std::iter::zip(&self.families, point)
            .flat_map(|(family, &xi)| family.values(xi).take(stride))
            .collect();
        let product = |term| self.term(term).iter().map(|&(m, d)| values[m * stride + d]).product();
        Ok(Array1::from_shape_fn(self.term_count(), product))
    }

    /// Independent draws of ξ, one in each row. A larger count only appends rows.
    pub fn sample(&self, count: usize, seed: u64) -> Array2<f64> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let shape = (count, self.variable_count());
        Array2::from_shape_fn(shape, |(_, variable)| self.families[variable].sample(&mut rng))
    }

    pub(crate) fn term(&self, term: usize) -> &[Power] {
        &self.powers[self.starts[term]..self.starts[term + 1]]
    }

    /// The number of terms whose degree is below `degree`, which is at most Q + 1.
    pub(crate) fn terms_below(&self, degree: usize) -> usize {
        self.counts[[self.variable_count(), degree]]
    }

    /// The number of a term, in time proportional to its non-zero entries.
    ///
    /// Count back from the last word of its length. A later word first differs by a larger
    /// letter, and from there on is any word in the letters above ours.
    pub(crate) fn position(&self, powers: &[Power]) -> usize {
        let mut length = total_degree(powers);
        let mut position = self.terms_below(length + 1) - 1;
        for &(variable, degree) in powers {
            let larger = self.counts.row(self.variable_count() - 1 - variable);
            position -= larger[length + 1] - larger[length - degree + 1];
            length -= degree;
        }
        position
    }

    pub(crate) fn expect_variable(&self, variable: usize) -> Result<(), Error> {
        let variables = self.variable_count();
        if variable < variables { Ok(()) } else { Err(Error::Variable { variable, variables }) }
    }
}
