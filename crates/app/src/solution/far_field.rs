//! The far field F(θ), defined by u_s ≈ F(θ) e^{∓iκ₀r}/√r in the plane, and with r for √r in space.

use std::f64::consts::TAU;

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_fem::Mesh;
use stochelm_lowrank::LowRank;
use stochelm_uq::Rows;

/// The scattered or radiated wave far away. Arrays have an entry for each angle.
#[derive(Clone, Debug)]
pub struct FarField {
    angles: Vec<f64>,
    pub(crate) rows: Rows,
    in_space: bool,
}

impl FarField {
    /// There is a row for each angle.
    pub(crate) fn new(angles: Vec<f64>, rows: Rows, mesh: &Mesh) -> Self {
        Self { angles, rows, in_space: mesh.dimension() == 3 || mesh.axis().is_some() }
    }

    /// The directions in degrees, counter-clockwise from the x axis in the xy-plane.
    pub fn angles(&self) -> &[f64] {
        &self.angles
    }

    /// The coefficients, with a row for each angle. See [`Solution::coefficients`](crate::Solution::coefficients).
    pub fn coefficients(&self) -> &LowRank {
        &self.rows.coefficients
    }

    /// E F.
    pub fn mean(&self) -> Array1<Complex64> {
        self.rows.mean()
    }

    /// E|F − E F|².
    pub fn variance(&self) -> Array1<f64> {
        self.rows.variance()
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
