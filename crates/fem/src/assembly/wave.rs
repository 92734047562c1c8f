//! What the wavenumber decides: the incident wave, and the complex coordinates of the layer.

use num_complex::Complex64;

use crate::element::map::{Axis, Setting};
use crate::error::Error;
use crate::harmonic::Harmonic;
use crate::incident::IncidentWave;
use crate::medium::Medium;
use crate::pml::stretch::Stretch;
use crate::space::FunctionSpace;
use crate::vector::Point3;
use crate::vector::dot;

#[derive(Clone, Debug)]
pub(super) struct Wave {
    pub(super) wavenumber: f64,
    /// The medium of the far field.
    pub(super) background: Medium,
    pub(super) incident: Option<IncidentWave>,
    pub(super) stretch: Stretch,
    /// The azimuthal order, if the field of a revolved mesh is taken apart into those.
    pub(super) harmonic: Option<Harmonic>,
    pub(super) slant: Option<Slant>,
}

/// The share of an incident wave in one harmonic: c iᵐ Jₘ(−κr) times the wave on the axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slant {
    harmonic: Harmonic,
    axis: Axis,
    /// κ across the axis, with the sign of the mesh's radial coordinates.
    wavenumber: Complex64,
    /// c.
    factor: f64,
}

impl Slant {
    /// There is none if layers or ground lie along the axis.
    pub(super) fn new(wave: &IncidentWave, setting: Setting, harmonic: Harmonic) -> Option<Self> {
        let Setting::Revolved { axis, side } = setting else { return None };
        let across = wave.across_axis(axis.axial())?;
        let factor = harmonic.neumann_factor() * harmonic.factor(setting, across.map(|it| it.re));
        Some(Self { harmonic, axis, wavenumber: side * dot(across, across).sqrt(), factor })
    }

    /// The part of a point or a vector that lies along the axis.
    fn axial(self, mut vector: Point3) -> Point3 {
        vector[self.axis.radial()] = 0.0;
        vector
    }

    fn argument(self, point: Point3) -> Complex64 {
        -self.wavenumber * point[self.axis.radial()]
    }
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

    /// m, which is 0 without harmonics.
    pub(super) fn order(&self) -> usize {
        self.harmonic.map_or(0, |it| it.order)
    }

    /// u_inc or its share in the harmonic, and zero without an incident wave.
    pub(super) fn incident(&self, point: Point3) -> Complex64 {
        match (&self.incident, self.slant) {
            (None, _) => Complex64::ZERO,
            (Some(wave), None) => wave.at(point),
            (Some(wave), Some(it)) => {
                it.factor * it.harmonic.bessel(it.argument(point)) * wave.at(it.axial(point))
            }
        }
    }

    /// a ∇u_inc · `vector` likewise.
    pub(super) fn incident_flux(&self, point: Point3, vector: Point3) -> Complex64 {
        match (&self.incident, self.slant) {
            (None, _) => Complex64::ZERO,
            (Some(wave), None) => wave.flux(point, vector),
            (Some(wave), Some(it)) => {
                let (foot, x) = (it.axial(point), it.argument(point));
                let outwards = wave.medium(foot).a
                    * wave.at(foot)
                    * it.argument(vector)
                    * it.harmonic.bessel_slope(x);
                it.factor * (outwards + wave.flux(foot, it.axial(vector)) * it.harmonic.bessel(x))
            }
        }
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
