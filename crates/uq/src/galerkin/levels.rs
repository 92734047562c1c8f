//! Whether the degree suffices for |u|, from which levels and powers follow.
//!
//! Where mostly the phase is uncertain, |u| varies far less than u. A tail that is negligible beside
//! the spread of u can then be all of the spread of |u|, and make a passive device seem to gain.

use ndarray::{Array1, ArrayView1, Axis};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Expansion};

use crate::Result;

const SAMPLES: usize = 256;
/// A tail below this share of |u| never matters. At the default tolerance that is 0.006 dB.
const FLOOR: f64 = 0.01;

/// The largest variance of a tail, over that of |u|, among some outputs. Each output is its row of the
/// expansion plus its `offset`, and one whose mean square is below `quiet` counts as having that.
pub(super) fn tail(
    basis: &Basis,
    outputs: &Expansion<'_>,
    offsets: &Array1<Complex64>,
    tails: ArrayView1<'_, f64>,
    quiet: f64,
) -> Result<f64> {
    if offsets.is_empty() {
        return Ok(0.0);
    }
    let values =
        outputs.evaluate(basis.sample(SAMPLES, 0).view())? + offsets.view().insert_axis(Axis(1));
    let amplitudes = values.mapv(|value| value.norm());
    let share = |(row, tail): (ArrayView1<'_, f64>, &f64)| {
        let square = (row.dot(&row) / SAMPLES as f64).max(quiet);
        tail / row.var(0.0).max(FLOOR * FLOOR * square)
    };
    Ok(amplitudes.outer_iter().zip(tails).map(share).fold(0.0, f64::max))
}
