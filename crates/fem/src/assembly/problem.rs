//! The statement of a problem at one wavenumber.

use std::fmt;

use num_complex::Complex64;
use rayon::prelude::*;

use super::cells::Cells;
use super::form::{MediumFn, WeakForm};
use super::sources;
use super::walls::{self, BoundaryData};
use super::wave::Wave;
use crate::error::Error;
use crate::medium::Medium;
use crate::space::FunctionSpace;
use crate::space::conditions::Condition;
use crate::space::points::QuadraturePoint;
use crate::vector::{Point3, unit};

/// A direction may miss the axis, or the plane of the mesh, by this angle.
const ALIGNED: f64 = 1e-9;

type DensityFn<'a> = Box<dyn Fn(&QuadraturePoint<'_>) -> Complex64 + Sync + 'a>;

/// The mean medium, boundary data and sources of −∇·(a∇u) − k² b u = f at one wavenumber.
#[must_use]
pub struct WaveProblem<'a> {
    space: &'a FunctionSpace,
    mean: MediumFn<'a>,
    wavenumber: f64,
    background: Medium,
    incident: Option<Point3>,
    values: Vec<(String, Vec<Complex64>)>,
    betas: Vec<(String, Vec<Complex64>)>,
    point_sources: Vec<(Point3, Complex64)>,
    densities: Vec<DensityFn<'a>>,
}

impl<'a> WaveProblem<'a> {
    /// A problem in the given mean medium, with zero boundary data and no sources.
    pub fn new(
        space: &'a FunctionSpace,
        wavenumber: f64,
        mean: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync + 'a,
    ) -> Self {
        let (incident, values, betas, point_sources, densities) = Default::default();
        let (mean, background) = (Box::new(mean), Medium::UNIT);
        Self {
            space,
            mean,
            wavenumber,
            background,
            incident,
            values,
            betas,
            point_sources,
            densities,
        }
    }

    /// Sets the medium of the incident wave, the layer and the far field. The default is a = b = 1.
    pub fn background(self, background: Medium) -> Self {
        Self { background, ..self }
    }

    /// Sends in a unit plane wave that travels along `direction`, whose length does not matter. The
    /// unknowns are then the scattered field.
    pub fn incident(self, direction: Point3) -> Self {
        Self { incident: Some(direction), ..self }
    }

    /// Sets the right-hand side of a boundary's [`Condition`], at each of its
    /// [`FunctionSpace::value_points`]. The default is 0.
    pub fn value(mut self, boundary: &str, values: Vec<Complex64>) -> Self {
        self.values.retain(|(other, _)| other != boundary);
        self.values.push((boundary.to_owned(), values));
        self
    }

    /// Sets β on an impedance boundary, at each of its [`FunctionSpace::beta_points`]. The default
    /// is 1.
    pub fn beta(mut self, boundary: &str, betas: Vec<Complex64>) -> Self {
        self.betas.retain(|(other, _)| other != boundary);
        self.betas.push((boundary.to_owned(), betas));
        self
    }

    /// Adds `strength` times a Dirac delta to f. On a body of revolution it must lie on the axis.
    pub fn point_source(mut self, at: Point3, strength: Complex64) -> Self {
        self.point_sources.push((at, strength));
        self
    }

    /// Adds a function to f. It is cut off where the layer begins.
    pub fn source_density(
        mut self,
        density: impl Fn(&QuadraturePoint<'_>) -> Complex64 + Sync + 'a,
    ) -> Self {
        self.densities.push(Box::new(density));
        self
    }

    /// Computes what all terms share: the cells' geometry, the mean's bubbles and the data.
    ///
    /// # Errors
    /// If a number is not finite, data name a boundary that cannot take them, a source is outside
    /// the mesh or in the layer, a source or the incident wave is off the axis of a body of
    /// revolution, or the wavenumber is zero and the problem needs waves or leaves a constant
    /// undetermined.
    pub fn prepare(mut self) -> Result<WeakForm<'a>, Error> {
        let (space, nodes) = (self.space, self.space.mesh().nodes());
        let (wave, data) = (self.wave()?, self.boundary_data()?);
        let incident: Option<Vec<_>> =
            wave.direction.map(|_| nodes.par_iter().map(|&point| wave.incident(point)).collect());

        let mut fixed_values = vec![Complex64::ZERO; nodes.len()];
        for (boundary, data) in data.iter().enumerate() {
            for (i, node) in space.conditions.nodes_of(boundary).enumerate() {
                fixed_values[node] = data.values.get(i).copied().unwrap_or_default();
                if space.pml().is_none_or(|pml| pml.depth(node) == 0.0) {
                    fixed_values[node] -= wave.incident(nodes[node]);
                }
            }
        }
        let mut sources = vec![Complex64::ZERO; nodes.len()];
        for &(at, strength) in &self.point_sources {
            sources::add_point(space, at, strength, &mut sources)?;
        }
        for density in &self.densities {
            sources::add_density(space, density, &mut sources)?;
        }
        Ok(WeakForm {
            cells: Cells::new(space, wave, &self.mean),
            walls: walls::walls(space, &wave, &self.mean, &data),
            mean: self.mean,
            fixed_values,
            sources,
            incident,
        })
    }

    fn wave(&self) -> Result<Wave, Error> {
        let (mesh, wavenumber) = (self.space.mesh(), self.wavenumber);
        if !(wavenumber >= 0.0 && (wavenumber * wavenumber).is_finite()) {
            return Err(Error::Wavenumber { wavenumber });
        }
        let direction = self.incident.map(unit);
        if let Some(d) = direction {
            if !d.iter().all(|x| x.is_finite()) || (mesh.dimension() == 2 && d[2].abs() > ALIGNED) {
                return Err(Error::Direction);
            }
            if mesh.axis().is_some_and(|axis| d[axis.radial()].abs() > ALIGNED) {
                return Err(Error::IncidentOffAxis);
            }
        }
        let wave = Wave::new(wavenumber, self.background, direction);
        if self.space.pml().is_some() {
            wave.check_travels("a PML")?;
        }
        if direction.is_some() {
            wave.check_travels("an incident wave")?;
        }
        match (wavenumber == 0.0).then(|| self.space.floating_vertex()).flatten() {
            Some(vertex) => Err(mesh.fault(mesh.nodes()[vertex], |at| Error::Floating { at })),
            None => Ok(wave),
        }
    }

    /// Takes the data of each boundary, once they are known to fit it.
    fn boundary_data(&mut self) -> Result<Vec<BoundaryData>, Error> {
        let space = self.space;
        let check = |name: String, data, values: &[Complex64], points: Vec<Point3>| {
            Error::check_length(points.len(), values.len())?;
            let fault = |i: usize| {
                space.mesh().fault(points[i], |at| Error::NonFiniteData { name, data, at })
            };
            values.iter().position(|value| !value.is_finite()).map(fault).map_or(Ok(()), Err)
        };
        let mut all = vec![BoundaryData::default(); space.conditions.boundaries.len()];
        for (name, values) in self.values.drain(..) {
            let Some((index, _)) = space.conditions.find(&name) else {
                return Err(Error::UnusedData { name, data: "a value" });
            };
            let points = space.value_points(&name);
            check(name, "value", &values, points)?;
            all[index].values = values;
        }
        for (name, betas) in self.betas.drain(..) {
            let Some((index, Condition::Impedance)) = space.conditions.find(&name) else {
                return Err(Error::UnusedData { name, data: "beta" });
            };
            let points = space.beta_points(&name);
            check(name, "beta", &betas, points)?;
            all[index].betas = betas;
        }
        Ok(all)
    }
}

impl fmt::Debug for WaveProblem<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("WaveProblem");
        fields.field("wavenumber", &self.wavenumber).finish_non_exhaustive()
    }
}
