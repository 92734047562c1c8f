//! How far two solutions on a basis are apart.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{joined, product, zeros};

type View<'a> = ArrayView2<'a, Complex64>;

/// An output counts as at least this share of the root mean square of its solution.
const QUIET: f64 = 1e-2;

#[derive(Clone, Debug)]
pub(super) struct Gauge {
    /// The outputs of each vector of the basis.
    observed: Array2<Complex64>,
    /// The least size of each output, for a solution of length 1.
    floors: Vec<f64>,
}

impl Gauge {
    /// That of an empty basis with so many rows.
    pub(super) fn new(outputs: &[Vec<(usize, Complex64)>], rows: usize) -> Self {
        let gains = outputs.iter().map(|weights| weights.iter().map(|it| it.1.norm()).sum::<f64>());
        let floors = gains.map(|gain| QUIET * gain / (rows as f64).sqrt()).collect();
        Self { observed: zeros(outputs.len(), 0), floors }
    }

    /// Takes in new vectors of the basis.
    pub(super) fn extend(&mut self, outputs: &[Vec<(usize, Complex64)>], new: View) {
        let output = |(output, column): (usize, usize)| {
            outputs[output].iter().map(|&(row, weight)| weight * new[[row, column]]).sum()
        };
        let observed = Array2::from_shape_fn((outputs.len(), new.ncols()), output);
        self.observed = joined(Axis(1), self.observed.view(), observed.view());
    }

    /// That of some orthonormal combinations of the vectors.
    pub(super) fn combined(&self, v: View) -> Self {
        Self { observed: product(self.observed.view(), v), floors: self.floors.clone() }
    }

    /// The largest relative difference between two sets of solutions, or between their outputs.
    pub(super) fn difference(&self, found: View, exact: View) -> f64 {
        let (change, sizes) = (&found - &exact, lengths(exact));
        let share = |part: f64, whole: f64| if part == 0.0 { 0.0 } else { part / whole };
        let mut shares: Vec<_> =
            lengths(change.view()).iter().zip(&sizes).map(|(&p, &w)| share(p, w)).collect();
        let [changes, outputs] =
            [change.view(), exact.view()].map(|y| product(self.observed.view(), y));
        for (output, floor) in self.floors.iter().enumerate() {
            let own = changes.row(output).into_iter().zip(outputs.row(output)).zip(&sizes);
            shares.extend(own.map(|((p, w), size)| share(p.norm(), w.norm().max(floor * size))));
        }
        shares
            .into_iter()
            .map(|it| if it.is_nan() { f64::INFINITY } else { it })
            .fold(0.0, f64::max)
    }
}

pub(super) fn lengths(columns: View) -> Array1<f64> {
    columns.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()).mapv(f64::sqrt)
}
