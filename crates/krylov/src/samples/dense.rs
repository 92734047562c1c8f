//! A small system for each sample.

use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::kernels::{adjoint_product, product, zeros};

use super::elimination::Batch;
use crate::Error;

/// Σ_t θ_t A_t y = Σ_t θ_t b_t, with dense A_t.
#[derive(Clone, Debug, PartialEq)]
pub struct DenseSystem {
    /// For each term the columns of A_t, and then b_t, each as a row.
    terms: Array3<Complex64>,
}

impl DenseSystem {
    /// The system whose term t holds the transpose of `[A_t b_t]`.
    ///
    /// # Errors
    /// Unless the terms are finite, and have one row more than columns.
    pub fn new(terms: Array3<Complex64>) -> Result<Self, Error> {
        let (_, rows, columns) = terms.dim();
        Error::check_shape("a term", (rows, columns), (columns + 1, columns))?;
        if !terms.iter().all(|z| z.is_finite()) {
            return Err(Error::NotFinite { what: "a term" });
        }
        Ok(Self { terms: terms.as_standard_layout().into_owned() })
    }

    /// The system of these A_t. `loads` has a column b_t for each.
    pub fn from_terms(matrices: &[Array2<Complex64>], loads: ArrayView2<Complex64>) -> Self {
        let size = loads.nrows();
        let entry =
            |(t, j, i): (usize, _, _)| if j < size { matrices[t][[i, j]] } else { loads[[i, t]] };
        Self { terms: Array3::from_shape_fn((matrices.len(), size + 1, size), entry) }
    }

    /// The terms, as [`Self::new`] takes them.
    pub fn terms(&self) -> &Array3<Complex64> {
        &self.terms
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.terms.dim().2
    }

    /// The solution (columns) for each row of `thetas`. It is not finite where a system is singular.
    ///
    /// # Errors
    /// Unless `thetas` has a column for each term.
    pub fn solve(&self, thetas: ArrayView2<f64>) -> Result<Array2<Complex64>, Error> {
        Error::check_shape("θ", thetas.dim(), (thetas.nrows(), self.terms.dim().0))?;
        let (terms, mut solutions) = (self.terms.view(), zeros(self.size(), thetas.nrows()));
        let task = thetas.nrows().div_ceil(rayon::current_num_threads()).clamp(1, 1024);
        let tasks = solutions.axis_chunks_iter_mut(Axis(1), task).into_par_iter();
        let tasks = tasks.zip(thetas.axis_chunks_iter(Axis(0), task));
        tasks.for_each(|(solutions, thetas)| Batch { terms, thetas, solutions }.solve());
        Ok(solutions)
    }

    /// The Galerkin projection on the orthonormal columns of V.
    #[must_use]
    pub fn projected(&self, v: ArrayView2<Complex64>) -> Self {
        let size = self.size();
        let matrix = |term: ArrayView2<Complex64>| {
            adjoint_product(v, product(term.slice(s![..size, ..]).t(), v).view())
        };
        let matrices: Vec<_> = self.terms.outer_iter().map(matrix).collect();
        Self::from_terms(
            &matrices,
            adjoint_product(v, self.terms.slice(s![.., size, ..]).t()).view(),
        )
    }

    /// The projection on the first so many unknowns.
    #[must_use]
    pub fn leading(&self, size: usize) -> Self {
        let entry = |(t, j, i)| self.terms[[t, if j < size { j } else { self.size() }, i]];
        Self { terms: Array3::from_shape_fn((self.terms.dim().0, size + 1, size), entry) }
    }
}
