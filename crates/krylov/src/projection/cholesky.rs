//! Pivoted Cholesky factorisation of a Gram matrix: Gram–Schmidt on vectors known by their products.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

/// The state after some steps of G = Rᴴ R, each on the vector with the most left of it.
pub(super) struct PivotedCholesky<'a> {
    gram: ArrayView2<'a, Complex64>,
    /// The rows of R so far.
    rows: Vec<Vec<Complex64>>,
    pub(super) pivots: Vec<usize>,
    /// The squared distance of each vector from the span of the pivots.
    remainders: Vec<f64>,
}

impl<'a> PivotedCholesky<'a> {
    pub(super) fn new(gram: ArrayView2<'a, Complex64>) -> Self {
        let remainders = gram.diag().iter().map(|z| z.re).collect();
        Self { gram, rows: Vec::new(), pivots: Vec::new(), remainders }
    }

    /// The squared Frobenius distance of all vectors from the span of the pivots.
    pub(super) fn remainder(&self) -> f64 {
        self.remainders.iter().sum()
    }

    /// Takes the next pivot and returns its squared distance, if that is above `floor`.
    pub(super) fn step(&mut self, floor: f64) -> Option<f64> {
        let farthest =
            self.remainders.iter().copied().enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let (pivot, distance) = farthest.filter(|&(_, distance)| distance > floor)?;
        let mut row = self.gram.row(pivot).to_vec();
        for earlier in &self.rows {
            let factor = earlier[pivot].conj();
            row.iter_mut().zip(earlier).for_each(|(z, e)| *z -= factor * e);
        }
        let scale = distance.sqrt().recip();
        for (z, remainder) in row.iter_mut().zip(&mut self.remainders) {
            *z *= scale;
            *remainder = (*remainder - z.norm_sqr()).max(0.0);
        }
        self.remainders[pivot] = 0.0;
        self.rows.push(row);
        self.pivots.push(pivot);
        Some(distance)
    }

    /// The weights that combine the vectors into an orthonormal basis of the pivots' span.
    pub(super) fn orthonormalising_weights(&self) -> Array2<Complex64> {
        let mut weights = Array2::zeros((self.gram.nrows(), self.pivots.len()));
        for (k, &pivot) in self.pivots.iter().enumerate() {
            let (earlier, mut rest) = weights.view_mut().split_at(ndarray::Axis(1), k);
            let mut column = rest.column_mut(0);
            column[pivot] = Complex64::ONE;
            for (row, earlier) in self.rows.iter().zip(earlier.columns()) {
                column.scaled_add(-row[pivot], &earlier);
            }
            column /= self.rows[k][pivot];
        }
        weights
    }
}
