//! The statement of a problem at one wavenumber.

use std::fmt;

use num_complex::Complex64;
use rayon::prelude::*;

use super::{Assembler, MediumFn, Wave, edges, sources};
use crate::element::CellShape;
use crate::{Condition, Error, Location, Medium, Point, Space};

pub(super) type PointFn<'a> = Box<dyn Fn(Point) -> Complex64 + Sync + 'a>;
pub(super) type DensityFn<'a> = Box<dyn Fn(&Location) -> Complex64 + Sync + 'a>;

/// The mean medium, boundary data and sources of −∇·(a∇u) − k² b u = f at one wavenumber.
#[must_use]
pub struct Helmholtz<'a> {
    pub(super) space: &'a Space,
    pub(super) mean: MediumFn<'a>,
    wavenumber: f64,
    background: Medium,
    incident: Option<f64>,
    values: Vec<(String, PointFn<'a>)>,
    betas: Vec<(String, PointFn<'a>)>,
    pub(super) point_sources: Vec<(Point, Complex64)>,
    pub(super) densities: Vec<DensityFn<'a>>,
}

impl<'a> Helmholtz<'a> {
    /// A problem in the given mean medium, with zero boundary data and no sources.
    pub fn new(
        space: &'a Space,
        wavenumber: f64,
        mean: impl Fn(&Location) -> Medium + Sync + 'a,
    ) -> Self {
        Self {
            space,
            mean: Box::new(mean),
            wavenumber,
            background: Medium::UNIT,
            incident: None,
            values: Vec::new(),
            betas: Vec::new(),
            point_sources: Vec::new(),
            densities: Vec::new(),
        }
    }

    /// Sets the medium of the incident wave, the layer and the far field. The default is a = b = 1.
    pub fn background(self, background: Medium) -> Self {
        Self { background, ..self }
    }

    /// Sends in a unit plane wave that travels at `angle` radians from the x axis. The unknowns are
    /// then the scattered field.
    pub fn incident(self, angle: f64) -> Self {
        Self { incident: Some(angle), ..self }
    }

    /// Sets the right-hand side of a boundary's [`Condition`]. The default is 0.
    pub fn value(mut self, boundary: &str, value: impl Fn(Point) -> Complex64 + Sync + 'a) -> Self {
        self.values.push((boundary.to_owned(), Box::new(value)));
        self
    }

    /// Sets β on an impedance boundary. The default is 1.
    pub fn beta(mut self, boundary: &str, beta: impl Fn(Point) -> Complex64 + Sync + 'a) -> Self {
        self.betas.push((boundary.to_owned(), Box::new(beta)));
        self
    }

    /// Adds `strength` times a Dirac delta to f.
    pub fn point_source(mut self, at: Point, strength: Complex64) -> Self {
        self.point_sources.push((at, strength));
        self
    }

    /// Adds a function to f. It is cut off where the layer begins.
    pub fn source_density(mut self, density: impl Fn(&Location) -> Complex64 + Sync + 'a) -> Self {
        self.densities.push(Box::new(density));
        self
    }

    /// Computes what all terms share: the cells' geometry, the mean's bubbles and the data.
    ///
    /// # Errors
    /// If a number is not finite, data name a boundary that cannot take them, a source is outside
    /// the mesh or in the layer, or the wavenumber is zero and the problem needs waves or leaves a
    /// constant undetermined.
    pub fn prepare(self) -> Result<Assembler<'a>, Error> {
        self.check()?;
        let space = self.space;
        let wave = Wave::new(self.wavenumber, self.background, self.incident);
        let cells = (0..space.mesh().triangles().len()).into_par_iter().map(|cell| {
            let nodes = space.mesh().triangles()[cell];
            let shape = CellShape::new(nodes.map(|node| wave.position(space, node)));
            let medium = super::sample(space.mesh(), cell, &self.mean);
            (shape, shape.bubble(space.element, wave.k2(), &medium))
        });
        let incident = wave.direction.map(|_| {
            space.mesh().nodes().par_iter().map(|&point| wave.incident(point)).collect::<Vec<_>>()
        });
        Ok(Assembler {
            cells: cells.collect(),
            edges: edges::prepare(&self, &wave)?,
            fixed_values: self.fixed_values(&wave)?,
            sources: sources::nodal_loads(&self)?,
            incident,
            space,
            wave,
            mean: self.mean,
        })
    }

    fn check(&self) -> Result<(), Error> {
        let (space, wavenumber) = (self.space, self.wavenumber);
        if !(wavenumber >= 0.0 && (wavenumber * wavenumber).is_finite()) {
            return Err(Error::Wavenumber { wavenumber });
        }
        if let Some(value) = self.incident.filter(|angle| !angle.is_finite()) {
            return Err(Error::NotFinite { name: "the angle of incidence", value });
        }
        let condition = |name: &str| space.boundaries.iter().find(|b| b.0 == name).map(|b| b.1);
        if let Some((name, _)) = self.values.iter().find(|(name, _)| condition(name).is_none()) {
            return Err(Error::UnusedData { name: name.clone(), data: "a value" });
        }
        let takes_beta = |name: &str| condition(name) == Some(Condition::Impedance);
        if let Some((name, _)) = self.betas.iter().find(|(name, _)| !takes_beta(name)) {
            return Err(Error::UnusedData { name: name.clone(), data: "beta" });
        }
        let wave = Wave::new(wavenumber, self.background, None);
        if space.pml().is_some() {
            wave.check_travels("a PML")?;
        }
        if self.incident.is_some() {
            wave.check_travels("an incident wave")?;
        }
        match (wavenumber == 0.0).then(|| space.floating_node()).flatten() {
            Some(node) => Err(Error::Floating { at: space.mesh().nodes()[node] }),
            None => Ok(()),
        }
    }

    /// The value of a boundary's condition at a point.
    pub(super) fn value_at(&self, boundary: usize, at: Point) -> Result<Complex64, Error> {
        Ok(self.evaluate(&self.values, "value", boundary, at)?.unwrap_or(Complex64::ZERO))
    }

    pub(super) fn beta_at(&self, boundary: usize, at: Point) -> Result<Complex64, Error> {
        Ok(self.evaluate(&self.betas, "beta", boundary, at)?.unwrap_or(Complex64::ONE))
    }

    fn evaluate(
        &self,
        functions: &[(String, PointFn<'a>)],
        data: &'static str,
        boundary: usize,
        at: Point,
    ) -> Result<Option<Complex64>, Error> {
        let name = &self.space.boundaries[boundary].0;
        match functions.iter().rfind(|(other, _)| other == name).map(|(_, function)| function(at)) {
            Some(value) if !value.is_finite() => {
                Err(Error::NonFiniteData { name: name.clone(), data, at })
            }
            value => Ok(value),
        }
    }

    /// The scattered field g − u_inc at Dirichlet nodes, and zero elsewhere.
    fn fixed_values(&self, wave: &Wave) -> Result<Vec<Complex64>, Error> {
        let nodes = self.space.mesh().nodes();
        let mut values = vec![Complex64::ZERO; nodes.len()];
        for &(node, boundary) in &self.space.dirichlet_nodes {
            values[node] = self.value_at(boundary, nodes[node])?;
            if self.space.pml().is_none_or(|pml| pml.depth(node) == 0.0) {
                values[node] -= wave.incident(nodes[node]);
            }
        }
        Ok(values)
    }
}

impl fmt::Debug for Helmholtz<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Helmholtz");
        fields.field("wavenumber", &self.wavenumber).finish_non_exhaustive()
    }
}
