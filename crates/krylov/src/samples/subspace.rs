//! The small part of a basis that serves some of its samples.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{joined, product};

use super::DenseSystem;
use super::gauge::{Gauge, lengths};
use crate::Error;

type View<'a> = ArrayView2<'a, Complex64>;

/// The fewest samples on which a smaller basis is trained, and on which it is tested.
const TRAINING: usize = 32;

/// What [`ReducedBasis::narrowed`](super::ReducedBasis::narrowed) gives.
#[derive(Clone, Debug)]
pub struct Subspace {
    vectors: Array2<Complex64>,
    system: DenseSystem,
    gauge: Gauge,
}

impl Subspace {
    /// Orthonormal columns.
    pub fn vectors(&self) -> ArrayView2<'_, Complex64> {
        self.vectors.view()
    }

    /// Those columns, without the rest.
    pub fn into_vectors(self) -> Array2<Complex64> {
        self.vectors
    }

    /// The system for the coordinates in them.
    pub fn system(&self) -> &DenseSystem {
        &self.system
    }

    /// A part of this one in turn.
    ///
    /// # Errors
    /// As [`ReducedBasis::narrowed`](super::ReducedBasis::narrowed).
    pub fn narrowed(
        &self,
        draw: impl FnMut(usize) -> Array2<f64>,
        tolerance: f64,
    ) -> Result<Self, Error> {
        Self::of((&self.system, &self.gauge), |v| product(self.vectors(), v), draw, tolerance)
    }

    /// `expand` combines the vectors of the whole basis.
    pub(super) fn of(
        (whole, gauge): (&DenseSystem, &Gauge),
        expand: impl Fn(View) -> Array2<Complex64>,
        mut draw: impl FnMut(usize) -> Array2<f64>,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let part = |v: View, system| Self { vectors: expand(v), system, gauge: gauge.combined(v) };
        let mut trained = whole.solve(draw(TRAINING).view())?;
        while trained.ncols() < 4 * whole.size() && trained.iter().all(|y| y.is_finite()) {
            let thetas = draw(trained.ncols());
            let exact = whole.solve(thetas.view())?;
            let v = singular_vectors(trained.view())?;
            let system = whole.projected(v.view());
            let serves = |size: usize| {
                let y = system.leading(size).solve(thetas.view());
                let y = y.map(|y| product(v.slice(s![.., ..size]), y.view()));
                y.is_ok_and(|y| gauge.difference(y.view(), exact.view()) <= tolerance)
            };
            if serves(v.ncols()) {
                let size = Vec::from_iter(0..v.ncols()).partition_point(|&size| !serves(size));
                return Ok(part(v.slice(s![.., ..size]).to_owned().view(), system.leading(size)));
            }
            trained = joined(Axis(1), trained.view(), exact.view());
        }
        Ok(part(Array2::eye(whole.size()).view(), whole.clone()))
    }
}

/// The left singular vectors of some columns, each scaled to length 1, in order of weight.
fn singular_vectors(columns: View) -> Result<Array2<Complex64>, Error> {
    let scales = lengths(columns).mapv(|it| Complex64::from(if it > 0.0 { 1.0 / it } else { 0.0 }));
    let (left, _) = LowRank::from_dense(&columns * &scales).truncated(1e-13)?.into_factors();
    let sizes = lengths(left.view()).mapv(|it| Complex64::from(1.0 / it));
    Ok(left * sizes)
}
