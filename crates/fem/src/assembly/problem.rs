//! The statement of a problem at one wavenumber.

use std::fmt;

use bytemuck::zeroed_vec;
use num_complex::Complex64;

use super::cells::Cells;
use super::form::{MediumFn, WeakForm};
use super::frame::Frame;
use super::port::set::{PortData, Ports};
use super::walls::{self, BoundaryData};
use super::wave::Slant;
use super::wave::Wave;
use super::{opening, sources};
use crate::element::map::Setting;
use crate::error::Error;
use crate::harmonic::Harmonic;
use crate::medium::Medium;
use crate::pml::stretch::Stretch;
use crate::space::FunctionSpace;
use crate::space::conditions::Condition;
use crate::space::points::QuadraturePoint;
use crate::vector::{Point3, along, unit};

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
    harmonic: Option<Harmonic>,
    values: Vec<(String, Vec<Complex64>)>,
    betas: Vec<(String, Vec<Complex64>)>,
    shears: Vec<(String, Vec<Complex64>)>,
    absolute: Vec<String>,
    point_sources: Vec<(Point3, Complex64)>,
    densities: Vec<DensityFn<'a>>,
    /// The layer's coordinates, if they are not to be its own.
    stretch: Option<Stretch>,
    layer_wavenumber: f64,
    ports: PortData,
}

impl<'a> WaveProblem<'a> {
    /// A problem in the given mean medium, with zero boundary data and no sources.
    pub fn new(
        space: &'a FunctionSpace,
        wavenumber: f64,
        mean: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync + 'a,
    ) -> Self {
        let (incident, values, betas, point_sources, densities, stretch) = Default::default();
        let (mean, background) = (Box::new(mean), Medium::UNIT);
        Self {
            space,
            mean,
            wavenumber,
            background,
            incident,
            harmonic: None,
            values,
            betas,
            absolute: Vec::new(),
            shears: Vec::new(),
            point_sources,
            densities,
            stretch,
            layer_wavenumber: wavenumber,
            ports: PortData::default(),
        }
    }

    /// Sets the medium of the far field. The default is a = b = 1.
    pub fn background(self, background: Medium) -> Self {
        Self { background, ..self }
    }

    /// Sends in a unit plane wave that travels along `direction`, whose length does not matter. The
    /// unknowns are then the scattered field. Flat layers and flat ground that reach the open
    /// boundary are part of the [`IncidentWave`](crate::IncidentWave).
    pub fn incident(self, direction: Point3) -> Self {
        Self { incident: Some(direction), ..self }
    }

    /// Takes one azimuthal order of the field on a body of revolution. The incident wave and the point sources
    /// may then lie anywhere in space, and count with their share in it. All other data are those of this order.
    pub fn harmonic(self, harmonic: Harmonic) -> Self {
        Self { harmonic: Some(harmonic), ..self }
    }

    /// Sets the right-hand side of a boundary's [`Condition`], at each of its
    /// [`FunctionSpace::value_points`]. The default is 0.
    pub fn value(mut self, boundary: &str, values: Vec<Complex64>) -> Self {
        self.values.retain(|(other, _)| other != boundary);
        self.values.push((boundary.to_owned(), values));
        self
    }

    /// Sets β on an impedance boundary or a sheet, at each of its [`FunctionSpace::beta_points`]. The default
    /// is 1.
    pub fn beta(mut self, boundary: &str, betas: Vec<Complex64>) -> Self {
        self.betas.retain(|(other, _)| other != boundary);
        self.betas.push((boundary.to_owned(), betas));
        self
    }

    /// Adds ∫ τ ∇u·∇v along an impedance boundary, as a viscous boundary layer does. τ is given where β is, and the
    /// boundary becomes [absolute](Self::absolute).
    pub fn shear(mut self, boundary: &str, shears: Vec<Complex64>) -> Self {
        self.shears.push((boundary.to_owned(), shears));
        self.absolute(boundary)
    }

    /// Sends a mode in through a port. [`PortWaves`](crate::PortWaves) says how modes are numbered
    /// and normalised. By default nothing is sent in.
    pub fn port(mut self, boundary: &str, mode: usize, amplitude: Complex64) -> Self {
        self.ports.feeds.push((boundary.to_owned(), mode, amplitude));
        self
    }

    /// Lets the modes that are sent in be cut off, or be missing. They then bring no power.
    pub fn ports_may_be_cut_off(mut self) -> Self {
        self.ports.may_be_cut_off = true;
        self
    }

    /// Turns the plane of the [angle](Self::port_angle) by so many radians from the first period towards the second.
    pub fn port_azimuth(mut self, azimuth: f64) -> Self {
        self.ports.azimuth = azimuth;
        self
    }

    /// Sets the phase between periodic sides to that of a plane wave which crosses a port at `angle`
    /// radians from its normal. A positive angle leans from the first side towards its partner. One
    /// port sets the phase for all, so a later call replaces an earlier one.
    pub fn port_angle(mut self, boundary: &str, angle: f64) -> Self {
        self.ports.angle = Some((boundary.to_owned(), angle));
        self
    }

    /// Takes the number, order and signs of the ports' modes from the form of a nominal problem, whose
    /// nodes may lie elsewhere but are numbered alike. The terms and the waves are then smooth
    /// functions of the medium and the nodes, except where a mode cuts on.
    pub fn ports_like(mut self, nominal: &Frame) -> Self {
        self.ports.like = Some(nominal.gauges.clone());
        self
    }

    /// Offers the ports' modes of the same problem at a higher wavenumber. A port whose modes keep
    /// their shapes, as those of a uniform duct do, then needs no search of its own.
    pub fn ports_below(mut self, higher: &Frame) -> Self {
        self.ports.higher = higher.gauges.clone();
        self
    }

    /// Takes a boundary's value and β as a·h and a·β, so that its flux does not depend on the medium.
    pub fn absolute(mut self, boundary: &str) -> Self {
        self.absolute.push(boundary.to_owned());
        self
    }

    /// Takes the complex coordinates of the layer from another form on the same nodes, wherever they lie.
    pub fn layer_like(self, frame: &Frame) -> Self {
        Self {
            stretch: Some(frame.stretch.clone()),
            layer_wavenumber: frame.layer_wavenumber,
            ..self
        }
    }

    /// Adds `strength` times a Dirac delta to f. On a body of revolution it must lie on the axis, or have a [harmonic](Self::harmonic).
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

    /// Takes the complex coordinates of the layer from the form of the same problem on the same cells,
    /// at this order or a lower one, with the far end of the layer `margin` times as long.
    ///
    /// # Errors
    /// If that form has other cells.
    pub fn layer_from(mut self, other: &WeakForm<'_>, margin: f64) -> Result<Self, Error> {
        let (space, wavenumber) = (other.cells.space, other.layer_wavenumber);
        self.layer_wavenumber = wavenumber;
        let Stretch { shifts: theirs, lengthened } =
            stretch(space, wavenumber, &other.mean, margin);
        if !theirs.is_empty() {
            let sum = |sum, (node, weight): (usize, &f64)| along(sum, *weight, theirs[node]);
            let weights = self.space.interpolation_from(space)?;
            let rows =
                weights.outer_iterator().map(|row| row.iter().fold([Complex64::ZERO; 3], sum));
            self.stretch = Some(Stretch { shifts: rows.collect(), lengthened });
        }
        Ok(self)
    }

    /// Computes what all terms share: the cells' geometry, the mean's bubbles and the data.
    ///
    /// # Errors
    /// If a number is not finite, data name a boundary that cannot take them, a source is outside
    /// the mesh or in the layer, a source or the incident wave is off the axis of a body of
    /// revolution, or the wavenumber is zero and the problem needs waves or leaves a constant
    /// undetermined. Also if a port meets an incident wave, or cannot take its mode or its angle.
    pub fn prepare(mut self) -> Result<WeakForm<'a>, Error> {
        let (space, nodes) = (self.space, self.space.mesh().nodes());
        let data = self.boundary_data()?;
        let wave = self.wave(&data)?;

        // Most of these stay zero, and pages that are never written take no memory.
        let mut fixed_values = zeroed_vec(nodes.len());
        for (boundary, data) in data.iter().enumerate() {
            for (i, node) in space.conditions.nodes_of(boundary).enumerate() {
                fixed_values[node] = data.values.get(i).copied().unwrap_or_default();
                if space.pml().is_none_or(|pml| pml.depth(node) == 0.0) {
                    fixed_values[node] -= wave.incident(nodes[node]);
                }
            }
        }
        let mut sources = zeroed_vec(nodes.len());
        for &(at, strength) in &self.point_sources {
            sources::add_point((space, self.harmonic), at, strength, &mut sources)?;
        }
        for density in &self.densities {
            sources::add_density(space, density, &mut sources)?;
        }
        let walls = walls::walls(space, &wave, &self.mean, &data);
        Ok(WeakForm {
            ports: Ports::new(space, self.ports, (&wave, self.incident), &walls, &self.mean)?,
            walls,
            unaided: unaided(space, &wave, &self.mean),
            incident_values: Default::default(),
            cells: Cells::new(space, wave, &self.mean),
            mean: self.mean,
            layer_wavenumber: self.layer_wavenumber,
            fixed_values,
            sources,
        })
    }

    fn wave(&mut self, data: &[BoundaryData]) -> Result<Wave, Error> {
        let (mesh, wavenumber) = (self.space.mesh(), self.wavenumber);
        if !(wavenumber >= 0.0 && (wavenumber * wavenumber).is_finite()) {
            return Err(Error::Wavenumber { wavenumber });
        }
        self.harmonic.take_if(|_| mesh.axis().is_none());
        let (direction, harmonic) = (self.incident.map(unit), self.harmonic);
        if let Some(d) = direction {
            if !d.iter().all(|x| x.is_finite())
                || (mesh.setting == Setting::Plane && d[2].abs() > ALIGNED)
            {
                return Err(Error::Direction);
            }
            if harmonic.is_none() && mesh.off_axis(d) > ALIGNED {
                return Err(Error::IncidentOffAxis);
            }
        }
        let background = self.background;
        let mut wave = Wave {
            wavenumber,
            background,
            incident: None,
            stretch: Stretch::default(),
            harmonic,
            slant: None,
        };
        if self.space.pml().is_some() {
            wave.check_travels("a PML")?;
            wave.stretch = self
                .stretch
                .take()
                .unwrap_or_else(|| stretch(self.space, wavenumber, &self.mean, 1.0));
        }
        if let Some(direction) = direction {
            wave.check_travels("an incident wave")?;
            let plane = (wavenumber, background, direction);
            let incident = opening::incident_wave(self.space, plane, &self.mean, data)?;
            let slant = |it| Slant::new(&incident, mesh.setting, it).ok_or(Error::IncidentOffAxis);
            wave.slant = harmonic.map(slant).transpose()?;
            wave.incident = Some(incident);
        }
        match (wavenumber == 0.0).then(|| self.space.floating_vertex()).flatten() {
            Some(vertex) => Err(Error::Floating { at: mesh.coordinates(mesh.nodes()[vertex]) }),
            None => Ok(wave),
        }
    }

    /// Takes the data of each boundary, once they are known to fit it.
    fn boundary_data(&mut self) -> Result<Vec<BoundaryData>, Error> {
        let space = self.space;
        let check = |name: String, data, values: &[Complex64], points: Vec<Point3>| {
            Error::check_length(points.len(), values.len())?;
            let fault = |i: usize| Error::NonFiniteData {
                name,
                data,
                at: space.mesh().coordinates(points[i]),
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
            let Some((index, Condition::Impedance | Condition::Sheet)) =
                space.conditions.find(&name)
            else {
                return Err(Error::UnusedData { name, data: "beta" });
            };
            let points = space.beta_points(&name);
            check(name, "beta", &betas, points)?;
            all[index].betas = betas;
        }
        for (name, shears) in self.shears.drain(..) {
            let Some((index, Condition::Impedance)) = space.conditions.find(&name) else {
                return Err(Error::UnusedData { name, data: "a shear" });
            };
            let points = space.beta_points(&name);
            check(name, "shear", &shears, points)?;
            all[index].shears = shears;
        }
        for name in self.absolute.drain(..) {
            let Some((index, _)) = space.conditions.find(&name) else {
                return Err(Error::UnusedData { name, data: "a value" });
            };
            all[index].is_absolute = true;
        }
        Ok(all)
    }
}

/// The coordinates of the layer, tuned to the medium in it.
fn stretch(space: &FunctionSpace, wavenumber: f64, mean: &MediumFn<'_>, margin: f64) -> Stretch {
    let medium = |cell| space.cell_points(cell).next().map_or(Medium::UNIT, |at| mean(&at));
    let kappa = |cell| wavenumber * medium(cell).index();
    space.pml().map_or_else(Stretch::default, |pml| pml.stretch(space.mesh(), kappa, margin))
}

/// See [`WeakForm::unaided`]. The nodes of the opening keep the background's share, through which
/// the wave comes in.
fn unaided(space: &FunctionSpace, wave: &Wave, mean: &MediumFn<'_>) -> Vec<bool> {
    let (mesh, Some(incident)) = (space.mesh(), &wave.incident) else { return Vec::new() };
    let mut marks = vec![true; mesh.nodes().len()];
    let is_light = |&cell: &usize| {
        let least = 0.25 * wave.unperturbed(space, cell).a.norm_sqr();
        space.cell_points(cell).take(1).any(|at| mean(&at).a.norm_sqr() > least)
    };
    (0..mesh.cell_count())
        .filter(is_light)
        .flat_map(|cell| mesh.nodes_of(cell))
        .for_each(|&i| marks[i] = false);
    let is_cut = |&cell: &usize| {
        incident.has_interfaces()
            && incident.separates(mesh.simplex(cell).corners().iter().copied())
    };
    (0..mesh.cell_count())
        .filter(is_cut)
        .flat_map(|cell| mesh.nodes_of(cell))
        .for_each(|&i| marks[i] = true);
    let in_layer = (0..mesh.cell_count()).filter(|&cell| space.in_pml(cell));
    in_layer.flat_map(|cell| mesh.nodes_of(cell)).for_each(|&node| marks[node] = false);
    let absorbing =
        space.conditions.natural.iter().filter(|it| it.condition == Condition::Absorbing);
    absorbing.flat_map(|it| mesh.facet_nodes(it.facet)).for_each(|node| marks[node] = false);
    marks
}

impl fmt::Debug for WaveProblem<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("WaveProblem");
        fields.field("wavenumber", &self.wavenumber).finish_non_exhaustive()
    }
}
