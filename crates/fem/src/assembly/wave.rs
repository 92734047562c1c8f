//! What the wavenumber decides: the incident wave, and the complex coordinates of the layer.

use num_complex::Complex64;

use crate::error::Error;
use crate::incident::IncidentWave;
use crate::medium::Medium;
use crate::pml::stretch::Stretch;
use crate::space::FunctionSpace;
use crate::vector::Point3;

#[derive(Clone, Debug)]
pub(super) struct Wave {
    pub(super) wavenumber: f64,
    /// The medium of the far field.
    pub(super) background: Medium,
    pub(super) incident: Option<IncidentWave>,
    pub(super) stretch: Stretch,
}

impl Wave {
    #[inline]
    pub(super) fn k2(&self) -> f64 {
        self.wavenumber * self.wavenumber
    }

    /// κ₀ = k √(b/a) of the background.
    pub(super) fn kappa(&self) -> Complex64 {
        self.wavenumber * self.background.index()
    }

    /// Fails unless the background carries the waves that `feature` relies on.
    pub(super) fn check_travels(&self, feature: &'static str) -> Result<(), Error> {
        if self.wavenumber == 0.0 {
            Err(Error::ZeroWavenumber { feature })
        } else if self.kappa().norm().is_normal() {
            Ok(())
        } else {
            Err(Error::Background { feature, a: self.background.a, b: self.background.b })
        }
    }

    /// u_inc, or zero without an incident wave.
    pub(super) fn incident(&self, point: Point3) -> Complex64 {
        self.incident.as_ref().map_or(Complex64::ZERO, |wave| wave.at(point))
    }

    /// The medium that a cell would hold without the scatterers.
    pub(super) fn unperturbed(&self, space: &FunctionSpace, cell: usize) -> Medium {
        match &self.incident {
            Some(wave) if wave.has_interfaces() => wave.medium(space.mesh().centroid(cell)),
            Some(wave) => wave.medium([0.0; 3]),
            None => self.background,
        }
    }

    /// The coordinates of a node, which are complex inside the layer.
    #[inline]
    pub(super) fn position(&self, space: &FunctionSpace, node: usize) -> [Complex64; 3] {
        let (point, shift) = (space.mesh().nodes()[node], self.stretch.shifts.get(node));
        [0, 1, 2].map(|axis| point[axis] + shift.map_or(Complex64::ZERO, |shift| shift[axis]))
    }

    /// Those of all nodes of a cell.
    pub(super) fn positions(&self, space: &FunctionSpace, cell: usize) -> Vec<[Complex64; 3]> {
        space.mesh().nodes_of(cell).iter().map(|&node| self.position(space, node)).collect()
    }
}
