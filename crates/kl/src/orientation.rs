//! One choice among the eigenvectors of an eigenvalue, whatever the eigensolver returned.
//!
//! A single mode is free in its sign, and the pairs of a square or a disk in a rotation too. Take
//! the first point at which the eigenspace is not small. The first mode is the one that is largest
//! there; the others vanish there, and are chosen among themselves in the same way.

use faer::{Mat, MatRef};

/// Eigenvalues this near, relative to their size, count as equal.
const DEGENERATE: f64 = 1e-7;
/// A point counts once the eigenspace has this share of its greatest size there.
const SIGNIFICANT: f64 = 0.3;

/// The block-diagonal orthogonal matrix that turns the modes, given by their `values` at points
/// (points × modes), into the chosen ones.
pub(crate) fn orientation(eigenvalues: &[f64], values: MatRef<f64>) -> Mat<f64> {
    let mut rotation = Mat::zeros(eigenvalues.len(), eigenvalues.len());
    let mut start = 0;
    for equal in eigenvalues.chunk_by(|a, b| a - b <= DEGENERATE * a) {
        let mut rest = values.subcols(start, equal.len()).to_owned();
        for mode in start..start + equal.len() {
            let sizes: Vec<f64> = rest.row_iter().map(|row| row.norm_l2()).collect();
            let threshold = SIGNIFICANT * sizes.iter().copied().fold(0.0, f64::max);
            let point = sizes.iter().position(|&size| size >= threshold).unwrap_or(0);
            let direction = rest.row(point).transpose() / sizes[point];
            rest -= (&rest * &direction) * direction.transpose();
            rotation.col_mut(mode).subrows_mut(start, equal.len()).copy_from(&direction);
        }
        start += equal.len();
    }
    rotation
}
