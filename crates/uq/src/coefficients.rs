//! Real functions of ξ that weigh the terms of a system or of an output.

use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;
use stochelm_chaos::{Accuracy, Basis, Family, interpolate};

use crate::Result;

/// Some polynomials, each as a column of coefficients in one basis.
#[derive(Clone, Debug)]
pub struct Polynomials {
    /// The orthonormal polynomials ψ.
    pub basis: Basis,
    /// A row for each ψ.
    pub coefficients: Array2<f64>,
}

impl Polynomials {
    /// Interpolates a function that gives a row of values for a point. Returns the error too,
    /// relative to the spread of each group of values.
    ///
    /// # Errors
    /// Those of the function.
    pub fn fit(
        families: &[Family],
        accuracy: Accuracy,
        function: impl Fn(&[f64]) -> Result<Vec<f64>> + Sync,
    ) -> Result<(Self, f64)> {
        let each = |points: &[Vec<f64>]| {
            first_error(points.par_iter().map(|point| function(point)).collect())
        };
        let found = interpolate(families, accuracy, each)?;
        let basis = Basis::holding(families, found.terms.iter().map(|term| term.0.clone()))?;
        let width = found.terms.iter().map(|term| term.1.len()).max().unwrap_or(0);
        let mut coefficients = Array2::zeros((basis.term_count(), width));
        for (alpha, values) in &found.terms {
            let row = coefficients.row_mut(basis.number_of(alpha).expect("the basis holds it"));
            row.into_iter().zip(values).for_each(|(entry, value)| *entry = *value);
        }
        Ok((Self { basis, coefficients }, found.error))
    }

    /// The fewest polynomials of which these are combinations, to a `tolerance` times the largest, and
    /// a row of weights for each of them.
    pub fn compressed(mut self, tolerance: f64) -> (Self, Array2<f64>) {
        let (mut columns, mut directions, mut first) = (Vec::new(), Vec::new(), None);
        // Gram–Schmidt with pivoting, on the rows.
        loop {
            let lengths = self.coefficients.map_axis(Axis(1), |row| row.dot(&row).sqrt());
            let longest = lengths.into_iter().enumerate().max_by(|p, q| p.1.total_cmp(&q.1));
            let Some((row, length)) =
                longest.filter(|it| it.1 > tolerance * *first.get_or_insert(it.1))
            else {
                break;
            };
            let direction = &self.coefficients.row(row) / length;
            let shares = self.coefficients.dot(&direction);
            self.coefficients
                .outer_iter_mut()
                .zip(&shares)
                .for_each(|(mut row, share)| row.scaled_add(-share, &direction));
            columns.push(shares);
            directions.push(direction);
        }
        let (terms, width) = self.coefficients.dim();
        self.coefficients =
            Array2::from_shape_fn((terms, columns.len()), |(term, j)| columns[j][term]);
        (self, Array2::from_shape_fn((directions.len(), width), |(j, entry)| directions[j][entry]))
    }

    /// A row of values for each row of ξ.
    pub fn at(&self, xi: ArrayView2<'_, f64>) -> Array2<f64> {
        orthonormal_values(&self.basis, xi).dot(&self.coefficients)
    }
}

type Function = dyn Fn(ArrayView2<'_, f64>) -> Result<Array2<f64>> + Send + Sync;

/// Some real functions of ξ.
#[derive(Clone)]
pub enum Coefficients {
    /// Polynomials, which can be stored.
    Polynomials(Arc<Polynomials>),
    /// Whatever a model computes. It gives a row of values for each row of ξ.
    Function(Arc<Function>),
}

impl Coefficients {
    /// From a function that gives a row of values for each row of ξ.
    pub fn new(
        function: impl Fn(ArrayView2<'_, f64>) -> Result<Array2<f64>> + Send + Sync + 'static,
    ) -> Self {
        Self::Function(Arc::new(function))
    }

    /// A row of values for each row of ξ.
    ///
    /// # Errors
    /// If the model has no meaning at one of the points.
    pub fn at(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        match self {
            Self::Polynomials(polynomials) => Ok(polynomials.at(xi)),
            Self::Function(function) => function(xi),
        }
    }

    /// Polynomials that follow these functions to a `tolerance` times the spread of each, if at most
    /// so many `points` can do that, and their error.
    ///
    /// # Errors
    /// As [`Self::at`].
    pub fn fitted(
        &self,
        families: &[Family],
        tolerance: f64,
        points: usize,
    ) -> Result<(Arc<Polynomials>, f64)> {
        if let Self::Polynomials(polynomials) = self {
            return Ok((polynomials.clone(), 0.0));
        }
        let mut accuracy = Accuracy::new(tolerance, 1, usize::MAX);
        accuracy.points = points;
        let at = |xi: &[f64]| Ok(self.at(as_row(xi))?.into_iter().collect());
        let (polynomials, error) = Polynomials::fit(families, accuracy, at)?;
        Ok((Arc::new(polynomials), error))
    }
}

impl From<Polynomials> for Coefficients {
    fn from(polynomials: Polynomials) -> Self {
        Self::Polynomials(Arc::new(polynomials))
    }
}

impl fmt::Debug for Coefficients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Polynomials(polynomials) => polynomials.fmt(f),
            Self::Function(_) => f.write_str("Function"),
        }
    }
}

/// A row of ψ for each row of ξ.
pub(crate) fn orthonormal_values(basis: &Basis, xi: ArrayView2<'_, f64>) -> Array2<f64> {
    /// The points of one task.
    const POINTS: usize = 128;
    let mut psi = Array2::zeros((xi.nrows(), basis.term_count()));
    let parts = psi.axis_chunks_iter_mut(Axis(0), POINTS).into_par_iter();
    parts.zip(xi.axis_chunks_iter(Axis(0), POINTS)).for_each(|(mut psi, xi)| {
        psi.assign(&basis.evaluate_rows(xi).expect("a value for each variable"));
    });
    psi
}

/// One point as a matrix of one row.
pub(crate) fn as_row(xi: &[f64]) -> ArrayView2<'_, f64> {
    ndarray::aview1(xi).insert_axis(Axis(0))
}

/// The first error in order, whichever thread met one first.
pub(crate) fn first_error<T>(results: Vec<Result<T>>) -> Result<Vec<T>> {
    results.into_iter().collect()
}
