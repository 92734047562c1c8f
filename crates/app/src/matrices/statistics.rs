//! Moments and Sobol indices in any orthonormal basis that starts with the constant.
//!
//! The mean is column 0, and the variance is the sum of |x_p|² over the other columns. The
//! first-order index of a variable is the share of the columns that depend on it alone, and its
//! total index the share of all that depend on it.

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Expansion, Family, Sobol};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;
use stochelm_uq::{Rows, Surrogate};

use super::chaos::Chaos;

/// The statistics of each row of a matrix of chaos coefficients.
#[derive(Clone, Debug)]
pub(super) struct Statistics {
    pub(super) mean: Array1<Complex64>,
    pub(super) variance: Array1<f64>,
    /// First-order and total indices, rows × variables; NaN where they are undefined.
    pub(super) sobol: Option<[Array2<f64>; 2]>,
}

impl Statistics {
    /// A variance no larger than `floor` may be the solver's error, and has no Sobol indices.
    pub(super) fn new(x: &LowRank, chaos: Option<&Chaos>, floor: f64) -> Result<Self> {
        let variance = sums_of_squares(x, 1..x.shape().1)?;
        let indices = |chaos: &Chaos, most_variables: usize| {
            let mut shares = Array2::zeros((variance.len(), chaos.variables));
            for (variable, mut share) in shares.columns_mut().into_iter().enumerate() {
                let depends = |&column: &usize| {
                    let powers = &chaos.columns[column];
                    powers.len() <= most_variables && powers.iter().any(|p| p.0 == variable)
                };
                share.assign(&sums_of_squares(x, (1..x.shape().1).filter(depends))?);
                share.zip_mut_with(&variance, |part, &whole| {
                    *part = if whole > floor { (*part / whole).min(1.0) } else { f64::NAN };
                });
            }
            Ok::<_, Error>(shares)
        };
        let sobol = match chaos {
            Some(chaos) => Some([indices(chaos, 1)?, indices(chaos, usize::MAX)?]),
            None => None,
        };
        Ok(Self { mean: x.left().dot(&x.right().row(0)), variance, sobol })
    }

    /// Those of some rows of a sampled solution.
    pub(super) fn sampled(surrogate: &Surrogate, rows: &Rows) -> Self {
        let sobol = surrogate.sobol(rows, &surrogate.variables().groups());
        let table = |index: fn(&Sobol, usize, usize) -> Option<f64>| {
            Array2::from_shape_fn((rows.count(), sobol.group_count()), |(row, group)| {
                index(&sobol, row, group).unwrap_or(f64::NAN)
            })
        };
        Self {
            mean: rows.mean(),
            variance: sobol.variance().to_owned(),
            sobol: Some([table(Sobol::first), table(Sobol::total)]),
        }
    }
}

/// Σ |x_jp|² over some columns p, for each row j. That is the variance of an expansion of
/// degree 1 with a variable for each of those columns.
fn sums_of_squares(x: &LowRank, columns: impl Iterator<Item = usize>) -> Result<Array1<f64>> {
    let columns: Vec<_> = std::iter::once(0).chain(columns).collect();
    let linear =
        Basis::new(&vec![Family::Hermite; columns.len() - 1], 1).map_err(Error::argument)?;
    let right = x.right().select(Axis(0), &columns);
    Ok(Expansion::new(&linear, x.left(), right.view()).map_err(Error::argument)?.variance())
}
