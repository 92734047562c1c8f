//! Pivoted Cholesky factorisation of a Gram matrix: Gram–Schmidt on vectors known by their
//! products.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;

/// The state after some steps of G = Rᴴ R, each on the vector with the most left of it.
pub(crate) struct PivotedCholesky<'a> {
    gram: ArrayView2<'a, Complex64>,
    /// The rows of R so far.
    rows: Vec<Vec<Complex64>>,
    pub(crate) pivots: Vec<usize>,
    /// The squared distance of each vector from the span of the pivots.
    remainders: Vec<f64>,
}

impl<'a> PivotedCholesky<'a> {
    pub(crate) fn new(gram: ArrayView2<'a, Complex64>) -> Self {
        let remainders = gram.diag().iter().map(|z| z.re).collect();
        Self { gram, rows: Vec::new(), pivots: Vec::new(), remainders }
    }

    /// The squared Frobenius distance of all vectors from the span of the pivots.
    pub(crate) fn remainder(&self) -> f64 {
        self.remainders.iter().sum()
    }

    /// Takes the next pivot and returns its squared distance, if that is above `floor`.
    pub(crate) fn step(&mut self, floor: f64) -> Option<f64> {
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
    pub(crate) fn orthonormalising_weights(&self) -> Array2<Complex64> {
        let mut weights = Array2::zeros((self.gram.nrows(), self.pivots.len()));
        for (k, &pivot) in self.pivots.iter().enumerate() {
            let (earlier, mut rest) = weights.view_mut().split_at(Axis(1), k);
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

/// The weights that combine vectors with this Gram matrix into at most `limit` orthonormal ones,
/// and the most by which one shrinks on the way, relative to its entry in `lengths`.
/// Vectors that shrink to less than `dependent` are left out; `None` if all do.
pub fn orthonormalising_weights(
    mut gram: Array2<Complex64>,
    lengths: ArrayView1<f64>,
    dependent: f64,
    limit: usize,
) -> Option<(Array2<Complex64>, f64)> {
    let scales = lengths.mapv(|length| if length > 0.0 { length.recip() } else { 0.0 });
    gram.indexed_iter_mut().for_each(|((i, j), g)| *g *= scales[i] * scales[j]);
    let mut cholesky = PivotedCholesky::new(gram.view());
    let floor = (100.0 * f64::EPSILON * cholesky.remainder()).max(dependent.powi(2));
    let shortest = std::iter::from_fn(|| cholesky.step(floor)).take(limit).last()?;
    let mut weights = cholesky.orthonormalising_weights();
    weights.indexed_iter_mut().for_each(|((i, _), w)| *w *= scales[i]);
    Some((weights, shortest.sqrt().recip()))
}
