//! Waves in the background medium.

use num_complex::Complex64;

use crate::error::Error;
use crate::medium::Medium;
use crate::space::FunctionSpace;
use crate::vector::{Point3, dot};

#[derive(Clone, Copy, Debug)]
pub(super) struct Wave {
    pub(super) wavenumber: f64,
    pub(super) background: Medium,
    /// κ₀ = k √(b/a) of the background.
    pub(super) kappa: Complex64,
    /// The unit vector along which the incident wave travels.
    pub(super) direction: Option<Point3>,
}

impl Wave {
    pub(super) fn new(wavenumber: f64, background: Medium, direction: Option<Point3>) -> Self {
        Self { wavenumber, background, kappa: wavenumber * background.index(), direction }
    }

    #[inline]
    pub(super) fn k2(&self) -> f64 {
        self.wavenumber * self.wavenumber
    }

    /// Fails unless the background carries the waves that `feature` relies on.
    pub(super) fn check_travels(&self, feature: &'static str) -> Result<(), Error> {
        if self.wavenumber == 0.0 {
            Err(Error::ZeroWavenumber { feature })
        } else if self.kappa.norm().is_normal() {
            Ok(())
        } else {
            Err(Error::Background { feature, a: self.background.a, b: self.background.b })
        }
    }

    /// u_inc = e^{−iκ₀ d·x}, or zero without an incident wave.
    pub(super) fn incident(&self, point: Point3) -> Complex64 {
        let phase = |direction| -Complex64::I * self.kappa * dot(direction, point);
        self.direction.map_or(Complex64::ZERO, |direction| phase(direction).exp())
    }

    /// a₀ ∇u_inc · `along`.
    pub(super) fn incident_flux(&self, point: Point3, along: Point3) -> Complex64 {
        let projection = self.direction.map_or(0.0, |direction| dot(direction, along));
        -Complex64::I * self.kappa * projection * self.background.a * self.incident(point)
    }

    /// The coordinates of a node, which are complex inside the layer.
    #[inline]
    pub(super) fn position(&self, space: &FunctionSpace, node: usize) -> [Complex64; 3] {
        let point = space.mesh().nodes()[node];
        match space.pml() {
            Some(pml) if pml.depth(node) > 0.0 => pml.stretch(node, point, self.kappa),
            _ => point.map(Complex64::from),
        }
    }

    /// Those of all nodes of a cell.
    pub(super) fn positions(&self, space: &FunctionSpace, cell: usize) -> Vec<[Complex64; 3]> {
        space.mesh().nodes_of(cell).iter().map(|&node| self.position(space, node)).collect()
    }
}
