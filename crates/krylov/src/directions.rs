//! The dominant right singular vectors of a tall matrix R, found from its sketch S R.

use ndarray::{Array2, ArrayView2, s};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{LINE, adjoint_product, eigenpairs, gram, product};

use crate::cholesky::{PivotedCholesky, orthonormalising_weights};

/// The dominant right singular vectors V of a residual R, from its sketch S R.
#[derive(Clone, Debug)]
pub struct Directions {
    /// V, with orthonormal columns.
    pub vectors: Array2<Complex64>,
    /// ‖S R (I − V Vᴴ)‖.
    pub remainder: f64,
}

impl Directions {
    /// Takes directions of the transposed sketch (S R)ᵀ until `suffice(count, remainder)`.
    pub fn dominant(sketch: ArrayView2<Complex64>, suffice: impl Fn(usize, f64) -> bool) -> Self {
        let products = gram(sketch);
        let mut rows = PivotedCholesky::new(products.view());
        let floor = 10.0 * f64::EPSILON * rows.remainder();
        // Single rows are poorer directions than singular vectors, so these are more than enough.
        let is_ample =
            |rows: &PivotedCholesky| suffice(rows.pivots.len() * 3 / 4, rows.remainder().sqrt());
        while !is_ample(&rows) && rows.step(floor).is_some() {}
        let weights = product(products.view(), rows.orthonormalising_weights().view());
        let span = orthonormalised(orthonormalised(product(sketch, weights.view())));

        // Rayleigh–Ritz in the span of those rows, sharpened by half a power iteration.
        let images = adjoint_product(sketch, span.view());
        let (energies, mixes) = eigenpairs(gram(images.view()).view()).unwrap_or_default();
        let total = products.diag().sum().re;
        let remainder = |count| (total - energies.slice(s![..count]).sum()).max(floor).sqrt();
        // The kernels work on whole lines, so more directions up to a multiple of one come free.
        let mut counts = (0..energies.len()).step_by(LINE);
        let count =
            counts.find(|&count| suffice(count, remainder(count))).unwrap_or(energies.len());
        let vectors = product(span.slice(s![.., ..mixes.nrows()]), mixes.slice(s![.., ..count]));
        Self { vectors: vectors.mapv_into(|z| z.conj()), remainder: remainder(count) }
    }
}

/// Cholesky QR on columns of any lengths. It drops those that depend on the others.
fn orthonormalised(vectors: Array2<Complex64>) -> Array2<Complex64> {
    let products = gram(vectors.view());
    let lengths = products.diag().mapv(|g| g.re.sqrt());
    match orthonormalising_weights(products, lengths.view(), 0.0, usize::MAX) {
        Some((weights, _)) => product(vectors.view(), weights.view()),
        None => Array2::zeros((vectors.nrows(), 0)),
    }
}
