//! Complex random numbers, one in each row: the field at the nodes, or anything that is read off it.

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s, stack};
use num_complex::{Complex32, Complex64};
use rayon::prelude::*;
use stochelm_chaos::Basis;
use stochelm_fem::MeshPoint;
use stochelm_lowrank::kernels::squared_norm;
use stochelm_lowrank::{LowRank, product};
use stochelm_sampling::Design;

#[derive(Clone, Debug)]
pub(crate) struct Rows {
    /// The coefficients of orthonormal functions of ξ, of which the first is constant. They give the
    /// mean and the variance by any method.
    pub(crate) coefficients: LowRank,
    pub(crate) values: Values,
    /// Two standard errors of the mean and of the variance, if they were sampled for these rows alone.
    pub(crate) errors: Option<Array2<f64>>,
}

/// Where the realisations come from.
#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// From the coefficients: with the polynomials of the chaos, or as the left factor times the
    /// coordinates of a [surrogate](super::Surrogate).
    Linear,
    /// From those coordinates, through a matrix for each polynomial of a basis.
    Read(Basis, Array3<Complex64>),
    /// From those coordinates, at points that stay while the mesh moves.
    Fixed(Vec<MeshPoint>),
    /// They are known only at the points of a design, where these are their distances from the mean.
    Table(Design, Array2<Complex32>),
}

impl From<LowRank> for Rows {
    fn from(coefficients: LowRank) -> Self {
        Self { coefficients, values: Values::Linear, errors: None }
    }
}

impl Rows {
    /// Rows of which the coefficients tell no more than the moments.
    pub(crate) fn with_moments(
        (mean, variance): (Array1<Complex64>, Array1<f64>),
        errors: Array2<f64>,
        values: Values,
    ) -> Self {
        let left = stack![Axis(1), mean, variance.mapv(|it| it.max(0.0).sqrt().into())];
        let coefficients = LowRank::new(left, Array2::eye(2)).expect("two columns each");
        Self { coefficients, values, errors: Some(errors) }
    }

    /// Rows with these values at the points of a design. Their moments may be known better.
    pub(crate) fn tabulated(
        moments: (Array1<Complex64>, Array1<f64>),
        errors: Array2<f64>,
        design: &Design,
        values: ArrayView2<'_, Complex64>,
    ) -> Self {
        let distance = |(row, point)| narrow(values[[row, point]] - moments.0[row]);
        let table = Values::Table(design.clone(), Array2::from_shape_fn(values.dim(), distance));
        Self::with_moments(moments, errors, table)
    }

    pub(crate) fn count(&self) -> usize {
        self.coefficients.shape().0
    }

    pub(crate) fn mean(&self) -> Array1<Complex64> {
        self.coefficients.left().dot(&self.coefficients.right().row(0))
    }

    pub(crate) fn variance(&self) -> Array1<f64> {
        let (left, right) = (self.coefficients.left(), self.coefficients.right());
        let slabs = left.axis_chunks_iter(Axis(0), 1024).into_par_iter().flat_map_iter(|left| {
            let mut variance = Array1::zeros(left.nrows());
            for terms in right.slice(s![1.., ..]).axis_chunks_iter(Axis(0), 256) {
                let block = product(left, terms.t()).expect("factors of one rank");
                let rows = block.as_slice().expect("row-major").chunks_exact(terms.nrows());
                variance.iter_mut().zip(rows).for_each(|(sum, row)| *sum += squared_norm(row));
            }
            variance
        });
        slabs.collect::<Vec<f64>>().into()
    }

    /// The rows with these numbers.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let (left, right) = (self.coefficients.left(), self.coefficients.right());
        let coefficients = LowRank::new(left.select(Axis(0), rows), right.to_owned());
        Self {
            coefficients: coefficients.expect("factors of one rank"),
            errors: self.errors.as_ref().map(|errors| errors.select(Axis(0), rows)),
            values: match &self.values {
                Values::Linear => Values::Linear,
                Values::Read(basis, all) => Values::Read(basis.clone(), all.select(Axis(1), rows)),
                Values::Fixed(points) => Values::Fixed(rows.iter().map(|&it| points[it]).collect()),
                Values::Table(design, all) => {
                    Values::Table(design.clone(), all.select(Axis(0), rows))
                }
            },
        }
    }
}

pub(crate) fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

pub(super) fn widen(z: Complex32) -> Complex64 {
    Complex64::new(z.re.into(), z.im.into())
}
