//! A control variate for the moments of the coordinates.
//!
//! A polynomial v(ξ) of low degree is fitted to the coordinates w. Its moments are known exactly, so only
//! E[w wᴴ − v vᴴ] is left to the samples. That matters with many variables, where Sobol's points do little
//! better than random ones.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use stochelm_chaos::{Basis, term_count};
use stochelm_lowrank::kernels::{Lu, product, real_multiply_add};

use super::{complex, real};
use crate::Variables;
use crate::coefficients::orthonormal_values;

/// The fewest samples for each polynomial of the fit.
const SAMPLES_PER_TERM: usize = 6;

pub(super) struct Trend {
    basis: Basis,
    /// A row for each polynomial, and a column for each coordinate.
    coefficients: Array2<Complex64>,
}

impl Trend {
    /// Fits the columns of w, by least squares. Each belongs to a row of ξ.
    pub(super) fn new(
        variables: &Variables,
        xi: ArrayView2<'_, f64>,
        w: ArrayView2<'_, Complex64>,
    ) -> Self {
        let families = variables.families();
        // The moments of a polynomial are known only in independent variables.
        let fits = |&degree: &usize| {
            variables.ties().is_empty()
                && term_count(families.len(), degree)
                    .is_some_and(|terms| SAMPLES_PER_TERM * terms <= xi.nrows())
        };
        let basis =
            Basis::new(families, [2, 1].into_iter().find(fits).unwrap_or(0)).expect("it is small");
        let (psi, terms) = (orthonormal_values(&basis, xi), basis.term_count());
        let (mut normal, mut tested) =
            (Array2::zeros((terms, terms)), Array2::zeros((terms, 2 * w.nrows())));
        real_multiply_add(normal.view_mut(), psi.t(), psi.view());
        real_multiply_add(
            tested.view_mut(),
            psi.t(),
            real(&w.t().as_standard_layout().into_owned()),
        );
        Self { basis, coefficients: Lu::new(normal.mapv(Complex64::from)).solve(complex(&tested)) }
    }

    /// Σ (v vᴴ − E v vᴴ) over the rows of ξ.
    pub(super) fn excess(&self, xi: ArrayView2<'_, f64>) -> Array2<Complex64> {
        let mut v = Array2::zeros((xi.nrows(), 2 * self.coefficients.ncols()));
        real_multiply_add(
            v.view_mut(),
            orthonormal_values(&self.basis, xi).view(),
            real(&self.coefficients),
        );
        let squares = |rows: &Array2<Complex64>| product(rows.t(), rows.mapv(|z| z.conj()).view());
        squares(&complex(&v)) - squares(&self.coefficients) * xi.nrows() as f64
    }
}
