//! The terms of an affine form with a short matrix on their left, and the basis on their right.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{product, product_add, real_multiply_add, vectorised};

use super::growth::View;
use super::vectors::{complex, real};
use crate::Affine;

/// T Kₜ U and T fₜ. T is Uᵀ in the projected system, and a random matrix in its sketch.
pub(super) struct Projected {
    /// The matrices, each with the number of its θ and that θ's factor of 1 or i.
    pub(super) matrices: Vec<(usize, Complex64, Array2<f64>)>,
    /// For the dyads a bᵀ, the numbers of their θ, the columns T a and the rows bᵀ U.
    dyads: Vec<usize>,
    pub(super) columns: Array2<Complex64>,
    pub(super) rows: Array2<Complex64>,
    /// The numbers of the loads' θ, and the columns T fₜ.
    loaded: Vec<usize>,
    pub(super) loads: Array2<Complex64>,
}

impl Projected {
    /// That of an empty basis, where T has so many rows.
    pub(super) fn new(affine: &Affine, rows: usize) -> Self {
        let unit = |is_imaginary| if is_imaginary { Complex64::I } else { Complex64::ONE };
        let empty =
            |&(term, part, _): &(usize, bool, _)| (term, unit(part), Array2::zeros((rows, 0)));
        Self {
            matrices: affine.matrices.iter().map(empty).collect(),
            dyads: affine.dyads.iter().map(|it| it.0).collect(),
            columns: Array2::zeros((rows, affine.dyads.len())),
            rows: Array2::zeros((affine.dyads.len(), 0)),
            loaded: affine.loads.iter().map(|it| it.0).collect(),
            loads: Array2::zeros((rows, affine.loads.len())),
        }
    }

    /// That of the first rows of T, and the first columns of U.
    pub(super) fn leading(&self, rows: usize, columns: usize) -> Self {
        let cut = |(term, unit, matrix): &(_, _, Array2<f64>)| {
            (*term, *unit, matrix.slice(s![..rows, ..columns]).as_standard_layout().into_owned())
        };
        Self {
            matrices: self.matrices.iter().map(cut).collect(),
            dyads: self.dyads.clone(),
            columns: self.columns.slice(s![..rows, ..]).to_owned(),
            rows: self.rows.slice(s![.., ..columns]).to_owned(),
            loaded: self.loaded.clone(),
            loads: self.loads.slice(s![..rows, ..]).to_owned(),
        }
    }

    /// The matrix for one row of θ.
    pub(super) fn matrix(&self, theta: ArrayView1<'_, Complex64>) -> Array2<Complex64> {
        let weights: Array1<_> = self.dyads.iter().map(|&term| theta[term]).collect();
        let mut sum = product((&self.columns * &weights).view(), self.rows.view());
        for (term, unit, matrix) in &self.matrices {
            let (factor, sum) = (theta[*term] * unit, sum.as_slice_mut().expect("row-major"));
            let entries = sum.iter_mut().zip(matrix.as_slice().expect("row-major"));
            vectorised(
                #[inline(always)]
                || entries.for_each(|(sum, entry)| *sum += factor * entry),
            );
        }
        sum
    }

    /// The load (columns) for each row of θ.
    pub(super) fn load(&self, thetas: View<'_>) -> Array2<Complex64> {
        product(self.loads.view(), thetas.select(Axis(1), &self.loaded).t())
    }

    /// The matrix of each row of θ times its own column of y.
    pub(super) fn times_each(&self, thetas: View<'_>, y: View<'_>) -> Array2<Complex64> {
        let mut sum = Array2::zeros((self.loads.nrows(), 2 * y.ncols()));
        for (term, unit, matrix) in &self.matrices {
            let weighted = (&y * &thetas.column(*term).mapv(|theta| theta * unit))
                .as_standard_layout()
                .into_owned();
            real_multiply_add(sum.view_mut(), matrix.view(), real(&weighted));
        }
        let weighted = product(self.rows.view(), y) * thetas.select(Axis(1), &self.dyads).t();
        let mut sum = complex(&sum);
        product_add(sum.view_mut(), Complex64::ONE, self.columns.view(), weighted.view());
        sum
    }

    /// The matrix of each row of θ times all of w.
    pub(super) fn times_all(
        &self,
        thetas: View<'_>,
        w: &Array2<Complex64>,
    ) -> Vec<Array2<Complex64>> {
        let (rows, width) = (self.loads.nrows(), w.ncols());
        let mut images = Array2::zeros((self.matrices.len(), 2 * rows * width));
        for ((.., matrix), image) in self.matrices.iter().zip(images.rows_mut()) {
            let image = image.into_shape_with_order((rows, 2 * width)).expect("a whole image");
            real_multiply_add(image, matrix.view(), real(w));
        }
        let weights =
            Array2::from_shape_fn((thetas.nrows(), self.matrices.len()), |(row, matrix)| {
                thetas[[row, self.matrices[matrix].0]] * self.matrices[matrix].1
            });
        let (sums, seen) =
            (product(weights.view(), complex(&images).view()), product(self.rows.view(), w.view()));
        let whole = |(sum, theta): (ArrayView1<'_, Complex64>, ArrayView1<'_, Complex64>)| {
            let mut sum =
                sum.to_owned().into_shape_with_order((rows, width)).expect("a whole image");
            let weights = theta.select(Axis(0), &self.dyads).insert_axis(Axis(1));
            if weights.iter().any(|&weight| weight != Complex64::ZERO) {
                product_add(
                    sum.view_mut(),
                    Complex64::ONE,
                    self.columns.view(),
                    (&seen * &weights).view(),
                );
            }
            sum
        };
        sums.outer_iter().zip(thetas.outer_iter()).map(whole).collect()
    }
}

/// Two matrices one below or beside the other, in rows.
pub(super) fn join<T: Clone>(axis: usize, a: ArrayView2<'_, T>, b: ArrayView2<'_, T>) -> Array2<T> {
    let both =
        ndarray::concatenate(Axis(axis), &[a.view(), b.view()]).expect("sides of one length");
    both.as_standard_layout().into_owned()
}
