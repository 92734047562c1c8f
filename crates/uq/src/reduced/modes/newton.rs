//! The small nonlinear eigenproblem K(z) y = 0.

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{Lu, general_eigenpairs, norm};

use super::UNDAMPED;
use crate::Result;

/// z and y.
pub(super) type Pair = (Complex64, Array1<Complex64>);

/// The method converges quadratically, so a relative step of this size leaves no error that matters.
const LAST_STEP: f64 = 1e-6;
const MOST_STEPS: usize = 20;
/// A vector is new if this share of it lies outside the span of others.
const NEW: f64 = 0.1;

/// The eigenpairs of a problem that is linear in z², from its K and K′ at a `shift`.
pub(super) fn linearised(
    shift: Complex64,
    [matrix, slope]: [Array2<Complex64>; 2],
) -> Result<Vec<Pair>> {
    if matrix.is_empty() {
        return Ok(Vec::new());
    }
    let (values, vectors) = general_eigenpairs(Lu::new(matrix).solve(slope).view())?;
    let pair = |(value, y): (&Complex64, ndarray::ArrayView1<'_, Complex64>)| {
        ((shift * (shift - 2.0 / value)).sqrt(), &y / Complex64::from(norm(&y.to_owned())))
    };
    Ok(values.iter().zip(vectors.columns()).map(pair).collect())
}

/// Newton's method, which here is inverse iteration. `at` gives K and K′, unless z has strayed.
pub(super) fn iterate(
    (mut z, mut y): Pair,
    at: impl Fn(Complex64) -> Result<Option<[Array2<Complex64>; 2]>>,
) -> Result<Option<Pair>> {
    for _ in 0..MOST_STEPS {
        let Some([matrix, slope]) = at(z)? else { return Ok(None) };
        let x = Lu::new(matrix).solve(slope.dot(&y).insert_axis(Axis(1))).remove_axis(Axis(1));
        let length = norm(&x);
        if !length.is_finite() {
            return Ok(Some((z, y)));
        }
        // This is the step of least squares for x ≈ y / step. It is small only if x is long, as it is at a mode.
        let step = inner(&x, &y) / (length * length);
        (z, y) = (z - step, x / Complex64::from(length));
        if length * LAST_STEP * z.norm() >= 1.0 {
            return Ok(Some((z, y)));
        }
    }
    Ok(None)
}

/// z without an imaginary part that is only rounding.
pub(super) fn cleaned(z: Complex64) -> Complex64 {
    if z.im.abs() < UNDAMPED * z.re { z.re.into() } else { z }
}

/// The direction that a vector of length 1 adds to some others, unless it nearly lies in their span.
pub(super) fn beside(
    others: &[Array1<Complex64>],
    y: Array1<Complex64>,
) -> Option<Array1<Complex64>> {
    let less = |y: Array1<Complex64>, unit: &Array1<Complex64>| &y - unit * inner(unit, &y);
    let unit = |y: Array1<Complex64>| &y / Complex64::from(norm(&y));
    let mut span = Vec::new();
    for other in others {
        span.push(unit(span.iter().fold(other.clone(), less)));
    }
    Some(span.iter().fold(y, less)).filter(|it| norm(it) > NEW).map(unit)
}

/// xᴴ y.
fn inner(x: &Array1<Complex64>, y: &Array1<Complex64>) -> Complex64 {
    x.iter().zip(y).map(|(x, y)| x.conj() * y).sum()
}
