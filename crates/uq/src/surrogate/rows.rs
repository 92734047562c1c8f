//! Complex random numbers, one in each row: the field, or anything that is read off it.

use std::fmt::Debug;
use std::sync::Arc;

use ndarray::concatenate;
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s, stack};
use num_complex::{Complex32, Complex64};
use rayon::prelude::*;
use stochelm_lowrank::kernels::squared_norm;
use stochelm_lowrank::{LowRank, product};
use stochelm_sampling::Design;

use super::Points;
use super::Surrogate;
use super::replicates::Replicates;
use crate::{Coefficients, Functional, Result};

/// Some complex random numbers, with their moments and a way to their realisations.
#[derive(Clone, Debug)]
pub struct Rows {
    /// The coefficients of orthonormal functions of ξ, of which the first is constant. They give the
    /// mean and the variance by any method.
    pub coefficients: LowRank,
    /// Where the realisations come from.
    pub values: Values,
    /// Two standard errors of the mean and of the variance, if they were sampled for these rows alone.
    pub errors: Option<Array2<f64>>,
}

/// Where the realisations of some rows come from.
#[derive(Clone, Debug)]
pub enum Values {
    /// From the coefficients: with the polynomials of a chaos, or as the left factor times the
    /// [coordinates](Points::coordinates) z.
    Linear,
    /// As Σ wₜ(ξ) Mₜ z, from these functions wₜ and matrices Mₜ.
    Weighted(Coefficients, Array3<Complex64>),
    /// From a function of the caller's.
    Read(Arc<dyn Readout>),
    /// They are known only at the points of a design, where these are their distances from the mean.
    Table(Design, Array2<Complex32>),
}

/// Reads numbers off a surrogate in any way.
pub trait Readout: Debug + Send + Sync {
    /// The value of each row at each point (columns).
    ///
    /// # Errors
    /// If one has none.
    fn at(&self, points: &Points<'_>) -> Result<Array2<Complex64>>;
}

/// Some rows of a readout.
#[derive(Debug)]
struct Selected(Arc<dyn Readout>, Vec<usize>);

impl Readout for Selected {
    fn at(&self, points: &Points<'_>) -> Result<Array2<Complex64>> {
        Ok(self.0.at(points)?.select(Axis(0), &self.1))
    }
}

/// Several sets of rows, one below the other.
#[derive(Debug)]
struct Joined(Vec<Rows>);

impl Readout for Joined {
    fn at(&self, points: &Points<'_>) -> Result<Array2<Complex64>> {
        Ok(stacked(&self.0.iter().map(|it| points.values(it)).collect::<Result<Vec<_>>>()?))
    }
}

fn stacked<T: Clone>(parts: &[Array2<T>]) -> Array2<T> {
    concatenate(Axis(0), &Vec::from_iter(parts.iter().map(|it| it.view())))
        .expect("the parts are equally wide")
}

impl Surrogate {
    /// Some sets of its rows, one below the other.
    ///
    /// # Panics
    /// If there are none.
    pub fn joined(&self, mut parts: Vec<Rows>) -> Rows {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        if parts.iter().all(|it| {
            matches!(it.values, Values::Linear) && it.coefficients.right() == self.right()
        }) {
            return self.linear(stacked(&Vec::from_iter(
                parts.iter().map(|it| it.coefficients.left().to_owned()),
            )));
        }
        let errors = Vec::from_iter(
            parts
                .iter()
                .map(|it| self.errors(it).unwrap_or_else(|| Array2::zeros((it.count(), 2)))),
        );
        let moments = (
            parts.iter().flat_map(Rows::mean).collect(),
            parts.iter().flat_map(|it| self.variance(it)).collect(),
        );
        let design = self.design(&parts, 0, 0);
        if parts.iter().all(|it| matches!(it.values, Values::Table(..))) {
            let values = Vec::from_iter(
                parts
                    .iter()
                    .filter_map(|it| self.on_design(it, &design, design.point_count()).ok()),
            );
            return Rows::tabulated(moments, stacked(&errors), &design, stacked(&values).view());
        }
        Rows::with_moments(moments, stacked(&errors), Values::Read(Arc::new(Joined(parts))))
    }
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

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.coefficients.shape().0
    }

    /// E y for each.
    pub fn mean(&self) -> Array1<Complex64> {
        self.coefficients.left().dot(&self.coefficients.right().row(0))
    }

    /// E|y − E y|² for each.
    pub fn variance(&self) -> Array1<f64> {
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
    pub fn select(&self, rows: &[usize]) -> Self {
        let (left, right) = (self.coefficients.left(), self.coefficients.right());
        let coefficients = LowRank::new(left.select(Axis(0), rows), right.to_owned());
        Self {
            coefficients: coefficients.expect("factors of one rank"),
            errors: self.errors.as_ref().map(|errors| errors.select(Axis(0), rows)),
            values: match &self.values {
                Values::Linear => Values::Linear,
                Values::Weighted(weights, all) => {
                    Values::Weighted(weights.clone(), all.select(Axis(1), rows))
                }
                Values::Read(all) => Values::Read(Arc::new(Selected(all.clone(), rows.into()))),
                Values::Table(design, all) => {
                    Values::Table(design.clone(), all.select(Axis(0), rows))
                }
            },
        }
    }
}

/// Weighted sums of the rows of a `field` of which `table` holds the samples of a `design`.
///
/// So few samples say little of a variance, but much of how neighbouring rows vary together. So
/// those of each row are scaled to its own moments, which come from all samples.
pub(crate) fn between_rows(
    field: &Rows,
    (design, table): (&Design, &Array2<Complex32>),
    sums: &[Functional],
) -> Rows {
    let (moments, count) = (field.coefficients.left(), design.sample_count());
    let mut values = Array2::zeros((sums.len(), design.point_count()));
    let (mut mean, mut variance) = (Array1::zeros(sums.len()), Array1::zeros(sums.len()));
    let size =
        |it: &Array1<Complex64>| it.iter().map(Complex64::norm_sqr).sum::<f64>() / count as f64;
    for (row, sum) in sums.iter().enumerate() {
        let mut scaled = Array1::zeros(count);
        mean[row] = sum.constant;
        for &(node, weight) in &sum.terms {
            let distances = table.row(node).mapv(widen);
            values.row_mut(row).scaled_add(weight, &distances);
            mean[row] += weight * moments[[node, 0]];
            let own = distances.slice_move(s![..count]);
            let scale = moments[[node, 1]] / size(&own).sqrt();
            scaled.scaled_add(if scale.is_finite() { weight * scale } else { 0.0.into() }, &own);
        }
        variance[row] = size(&scaled);
    }
    values += &mean.view().insert_axis(Axis(1));
    let errors = Replicates::of(design, values.view()).moments().1;
    Rows::tabulated((mean, variance), errors, design, values.view())
}

pub(crate) fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

pub(super) fn widen(z: Complex32) -> Complex64 {
    Complex64::new(z.re.into(), z.im.into())
}
