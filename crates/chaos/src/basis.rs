//! A basis and its order.
//!
//! Write ψ_α as the sorted word of its variables, so that α = (2, 0, 1) is 0 0 2. Terms go by
//! length, then alphabetically. Hence the constant is term 0, ξ_m is term 1 + m, and the whole basis
//! of one degree is the beginning of that of the next.

use std::collections::{HashMap, HashSet};

use ndarray::{Array1, Array2, ArrayView2};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::expect_count;
use crate::multi_index::{self, Power, total_degree};
use crate::{Error, Family, MAX_DEGREE, MAX_TERMS, MultiIndex};

/// P = (N + Q)! / (N! Q!), or `None` if it overflows. Allocates nothing and returns at once.
pub fn term_count(variables: usize, degree: usize) -> Option<usize> {
    let larger = variables.max(degree) as u128;
    (1..=variables.min(degree) as u128).try_fold(1_usize, |count, k| {
        usize::try_from((count as u128).checked_mul(larger + k)? / k).ok()
    })
}

/// Products of orthonormal polynomials: all up to a total degree, or a downward-closed set of them.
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
    numbering: Numbering,
}

#[derive(Clone, Debug, PartialEq)]
enum Numbering {
    /// Entry (n, q) counts the terms in n variables of degree below q.
    Whole(Array2<usize>),
    /// The number of each term, and how many lie below each degree.
    Listed(HashMap<Vec<Power>, usize>, Vec<usize>),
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
        let numbering = Numbering::Whole(counts);
        let mut basis =
            Self { families, degree, powers: Vec::new(), starts: vec![0, 0], numbering };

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

    /// The least downward-closed basis that holds these terms and all of degree 1. With any term it
    /// holds those that are one degree lower in one variable.
    ///
    /// # Errors
    /// If a term has a variable too many, or the basis is beyond the limits.
    pub fn holding(
        families: &[Family],
        terms: impl IntoIterator<Item = MultiIndex>,
    ) -> Result<Self, Error> {
        let (linear, variables) = (Self::new(families, 1)?, families.len());
        let mut waiting: Vec<_> = linear.terms().chain(terms).collect();
        let (mut found, mut degree) = (HashSet::new(), 0);
        while let Some(alpha) = waiting.pop() {
            alpha.powers.iter().try_for_each(|&(variable, _)| linear.expect_variable(variable))?;
            degree = degree.max(alpha.degree());
            if degree > MAX_DEGREE {
                return Err(Error::Degree { degree });
            } else if found.len() > MAX_TERMS {
                return Err(Error::TooManyTerms { variables, degree });
            } else if !found.contains(&alpha) {
                waiting.extend(alpha.predecessors());
                found.insert(alpha);
            }
        }
        if term_count(variables, degree) == Some(found.len()) {
            return Self::new(families, degree);
        }
        let mut terms: Vec<_> = found.into_iter().collect();
        terms.sort_by_cached_key(MultiIndex::rank);
        let (mut powers, mut starts) = (Vec::new(), vec![0]);
        for alpha in &terms {
            powers.extend_from_slice(&alpha.powers);
            starts.push(powers.len());
        }
        let below = (0..degree + 2).map(|q| terms.partition_point(|it| it.degree() < q)).collect();
        let numbers = terms.into_iter().map(|alpha| alpha.powers).zip(0..).collect();
        let numbering = Numbering::Listed(numbers, below);
        Ok(Self { families: families.to_vec(), degree, powers, starts, numbering })
    }

    /// The multi-index of each term.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = MultiIndex> {
        (0..self.term_count()).map(|term| MultiIndex { powers: self.term(term).to_vec() })
    }

    /// The number of the term with this multi-index, if there is one.
    pub fn number_of(&self, alpha: &MultiIndex) -> Option<usize> {
        let fits = alpha.powers.last().is_none_or(|&(last, _)| last < self.variable_count());
        (fits && alpha.degree() <= self.degree).then(|| self.position(&alpha.powers)).flatten()
    }

    /// Whether it holds every term up to its degree.
    pub fn is_whole(&self) -> bool {
        matches!(self.numbering, Numbering::Whole(_))
    }

    /// The margin: each term that could join the basis by itself, in the order of a basis.
    pub fn margin(&self) -> Vec<MultiIndex> {
        let mut margin = Vec::new();
        for term in 0..self.term_count() {
            // Each word has one shorter word that it continues.
            let last = self.term(term).last().map_or(0, |&(variable, _)| variable);
            for variable in last..self.variable_count() {
                let mut next = MultiIndex::default();
                multi_index::add(self.term(term), [(variable, 1)].into_iter(), &mut next.powers);
                let is_held = |alpha: &MultiIndex| self.number_of(alpha).is_some();
                if !is_held(&next) && next.predecessors().all(|it| is_held(&it)) {
                    margin.push(next);
                }
            }
        }
        margin
    }

    /// Rebuilds a whole basis from the array of [`Basis::multi_indices`], checking every entry.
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

    /// The points × terms array of every term's value at each row of `points`. It is far quicker
    /// than [`Self::evaluate`] on one point at a time.
    pub fn evaluate_rows(&self, points: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        expect_count("variables in a point", self.variable_count(), points.ncols())?;
        let table = |(family, xi): (&Family, _)| family.table(xi, self.degree);
        let tables: Vec<_> = self.families.iter().zip(points.columns()).map(table).collect();
        let mut values = Array2::ones((self.term_count(), points.nrows()));
        for (term, mut row) in values.rows_mut().into_iter().enumerate() {
            self.term(term).iter().for_each(|&(m, d)| row *= &tables[m].row(d));
        }
        Ok(values.reversed_axes())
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
        match &self.numbering {
            Numbering::Whole(counts) => counts[[self.variable_count(), degree]],
            Numbering::Listed(_, below) => below[degree],
        }
    }

    /// The number of a term of degree Q at most, in time proportional to its non-zero entries.
    ///
    /// In a whole basis, count back from the last word of its length. A later word first differs by a larger
    /// letter, and from there on is any word in the letters above ours.
    pub(crate) fn position(&self, powers: &[Power]) -> Option<usize> {
        let counts = match &self.numbering {
            Numbering::Whole(counts) => counts,
            Numbering::Listed(numbers, _) => return numbers.get(powers).copied(),
        };
        let mut length = total_degree(powers);
        let mut position = self.terms_below(length + 1) - 1;
        for &(variable, degree) in powers {
            let larger = counts.row(self.variable_count() - 1 - variable);
            position -= larger[length + 1] - larger[length - degree + 1];
            length -= degree;
        }
        Some(position)
    }

    pub(crate) fn expect_variable(&self, variable: usize) -> Result<(), Error> {
        let variables = self.variable_count();
        if variable < variables { Ok(()) } else { Err(Error::Variable { variable, variables }) }
    }
}
