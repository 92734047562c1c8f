//! The far field F(θ), defined by u_s ≈ F(θ) e^{∓iκ₀r}/√r in the plane, and with r for √r in space.
//! It has a chaos expansion like u's.

use std::f64::consts::TAU;

use ndarray::{Array1, Axis, s};
use num_complex::Complex64;
use stochelm_fem::Mesh;
use stochelm_lowrank::LowRank;

/// The scattered or radiated wave far away. Arrays have an entry for each angle.
#[derive(Clone, Debug)]
pub struct FarField {
    angles: Vec<f64>,
    coefficients: LowRank,
    in_space: bool,
}

impl FarField {
    /// `coefficients` has a row for each angle and a column for each chaos term.
    pub(crate) fn new(angles: Vec<f64>, coefficients: LowRank, mesh: &Mesh) -> Self {
        Self { angles, coefficients, in_space: mesh.dimension() == 3 || mesh.axis().is_some() }
    }

    /// The directions in degrees, counter-clockwise from the x axis in the xy-plane.
    pub fn angles(&self) -> &[f64] {
        &self.angles
    }

    /// The chaos coefficients, of size angles × chaos terms.
    pub fn coefficients(&self) -> &LowRank {
        &self.coefficients
    }

    /// E F.
    pub fn mean(&self) -> Array1<Complex64> {
        self.coefficients.left().dot(&self.coefficients.right().row(0))
    }

    /// E|F − E F|².
    pub fn variance(&self) -> Array1<f64> {
        let (left, right) = (self.coefficients.left(), self.coefficients.right());
        let mut variance = Array1::zeros(self.angles.len());
        for terms in right.slice(s![1.., ..]).axis_chunks_iter(Axis(0), 256) {
            let block = stochelm_lowrank::product(left, terms.t()).expect("factors of one rank");
            variance += &block.mapv(|coefficient| coefficient.norm_sqr()).sum_axis(Axis(1));
        }
        variance
    }

    /// The mean scattering width 2π E|F|², in the mesh's unit of length. In space it is the mean
    /// bistatic cross-section 4π E|F|², in the square of that unit.
    pub fn scattering_width(&self) -> Array1<f64> {
        (self.mean().mapv(|mean| mean.norm_sqr()) + self.variance())
            * if self.in_space { 2.0 * TAU } else { TAU }
    }

    /// Whether the wave spreads in space, from a solid or a body of revolution.
    pub(crate) fn in_space(&self) -> bool {
        self.in_space
    }
}
