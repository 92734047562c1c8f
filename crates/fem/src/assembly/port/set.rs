//! All ports of a problem, and the phase between its periodic sides.

use std::f64::consts::FRAC_PI_2;
use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use num_complex::Complex64;

use super::dense::{self, Matrix};
use super::modes::{Modes, Nominal};
use super::section::{self, CrossSection, Rim};
use super::spectrum::{axial_wavenumber, propagates};
use super::uniform::UniformPort;
use super::waves::{Functionals, PortWaves};
use crate::assembly::bloch::Bloch;
use crate::assembly::coupling::Coupling;
use crate::assembly::walls::Wall;
use crate::assembly::wave::Wave;
use crate::error::Error;
use crate::medium::Medium;
use crate::space::FunctionSpace;
use crate::space::points::QuadraturePoint;
use crate::space::ports::PortFace;
use crate::vector::{Point3, unit};
use crate::vector::{across, cross};

type MediumRef<'a> = &'a dyn Fn(&QuadraturePoint<'_>) -> Medium;

/// What a problem says about its ports.
#[derive(Default)]
pub(in crate::assembly) struct PortData {
    /// The name of a port, and the mode and amplitude that are sent in there.
    pub(in crate::assembly) feeds: Vec<(String, usize, Complex64)>,
    /// The name of a port, and the angle there in radians.
    pub(in crate::assembly) angle: Option<(String, f64)>,
    pub(in crate::assembly) azimuth: f64,
    pub(in crate::assembly) may_be_cut_off: bool,
    /// Those of the nominal form, if there is one.
    pub(in crate::assembly) like: Option<Gauges>,
    /// Those of a higher wavenumber, which may spare the search for modes.
    pub(in crate::assembly) higher: Gauges,
}

/// The nominal modes of each port.
#[derive(Clone, Default)]
pub(in crate::assembly) struct Gauges(Arc<[Nominal]>);

pub(in crate::assembly) struct Ports<'a> {
    space: &'a FunctionSpace,
    wavenumber: f64,
    /// The azimuthal order.
    order: usize,
    may_be_cut_off: bool,
    // The next three hold an entry for each port of the space.
    rims: Vec<Vec<Rim>>,
    feeds: Vec<Option<(usize, Complex64)>>,
    pub(in crate::assembly) gauges: Gauges,
    /// The port and the angle from which the Bloch vector follows.
    angle: Option<(usize, f64)>,
    azimuth: f64,
    /// The Bloch vector of the mean medium, if anything sets one.
    bloch: Option<Bloch>,
    /// The waves of the mean medium, once they have been asked for.
    pub(in crate::assembly) mean_waves: OnceLock<Vec<PortWaves>>,
}

impl<'a> Ports<'a> {
    /// `incident` is the direction of the incident wave.
    pub(in crate::assembly) fn new(
        space: &'a FunctionSpace,
        data: PortData,
        (wave, incident): (&Wave, Option<Point3>),
        walls: &[Wall],
        mean: MediumRef<'_>,
    ) -> Result<Self, Error> {
        if let Some(face) = space.ports.first() {
            if incident.is_some() {
                return Err(Error::IncidentWithPort { name: face.name.clone() });
            }
            if wave.wavenumber == 0.0 {
                return Err(Error::ZeroWavenumber { feature: "a port" });
            }
        }
        let mut ports = Self {
            space,
            wavenumber: wave.wavenumber,
            order: wave.order(),
            may_be_cut_off: data.may_be_cut_off,
            azimuth: data.azimuth,
            rims: space.ports.iter().map(|face| section::rims(space, face, walls)).collect(),
            feeds: feeds(space, data.feeds)?,
            gauges: Gauges::default(),
            angle: data.angle.map(|(name, angle)| check_angle(space, name, angle)).transpose()?,
            bloch: None,
            mean_waves: OnceLock::new(),
        };
        ports.bloch = match incident.filter(|_| !space.periodicity.ties.is_empty()) {
            Some(direction) => Some(Bloch::of_incident(space, wave, direction)?),
            None => ports.bloch_in(mean),
        };
        let nominal = |(port, face)| {
            let section = ports.section(port, ports.bloch, mean);
            Nominal::new((space.mesh(), face), section, data.higher.0.get(port))
                .ok_or_else(|| no_modes(space, face))
        };
        ports.gauges = match data.like {
            Some(gauges) => gauges,
            None => Gauges(space.ports.iter().enumerate().map(nominal).collect::<Result<_, _>>()?),
        };
        Error::check_length(ports.gauges.0.len(), space.ports.len())?;
        for ((face, nominal), feed) in
            space.ports.iter().zip(&*ports.gauges.0).zip(&mut ports.feeds)
        {
            Error::check_length(nominal.named.envelopes.nrows(), face.nodes.len())?;
            if !ports.may_be_cut_off {
                check_feed(face, *feed, &nominal.named.propagates)?;
            } else if feed.is_some_and(|it| it.0 >= nominal.named.labels.len()) {
                *feed = Some((0, Complex64::ZERO));
            }
        }
        Ok(ports)
    }

    /// Turns the load of the cells and walls into that of the space, and says what becomes of their
    /// matrix. A whole `medium` gets its ports and constraints, and a change in the medium gets neither.
    pub(in crate::assembly) fn couple(
        &self,
        load: &mut [Complex64],
        medium: Option<MediumRef<'_>>,
    ) -> Result<Coupling, Error> {
        let space = self.space;
        let bloch = medium.map_or(self.bloch, |medium| self.bloch_in(medium));
        let mut coupling = bloch.unwrap_or_default().coupling(space, medium);
        coupling.fold(load);
        let Some(medium) = medium else { return Ok(coupling) };
        for (port, face) in space.ports.iter().enumerate() {
            let modes = self.modes(port, bloch, medium)?;
            let unknowns: Vec<_> = face.nodes.iter().filter_map(|&it| space.unknown(it)).collect();
            if let Some((mode, amplitude)) = self.feeds[port] {
                let fluxes = modes.shape_fluxes();
                for (&row, flux) in unknowns.iter().zip(fluxes.col_as_slice(mode)) {
                    load[row] += 2.0 * amplitude * flux;
                }
            }
            coupling.blocks.push((unknowns, modes.block()));
        }
        Ok(coupling)
    }

    pub(in crate::assembly) fn waves(
        &self,
        medium: MediumRef<'_>,
    ) -> Result<Vec<PortWaves>, Error> {
        let (bloch, faces) = (self.bloch_in(medium), &self.space.ports);
        let all = (0..faces.len()).map(|port| self.modes(port, bloch, medium));
        let all: Vec<Modes> = all.collect::<Result<_, _>>()?;
        let powers: Vec<Matrix> = all.iter().map(Modes::power).collect();
        let carried = |port: usize, mode: usize| {
            if propagates(all[port].values[mode]) {
                powers[port][(mode, mode)].re.max(0.0)
            } else {
                0.0
            }
        };
        let fed = self.feeds.iter().enumerate().filter_map(|(port, feed)| {
            feed.map(|(mode, amplitude)| amplitude.norm_sqr() * carried(port, mode))
        });
        let sent: f64 = fed.sum();
        let share = |power: f64| if sent > 0.0 { (power.max(0.0) / sent).sqrt() } else { 0.0 };

        let waves = |(port, (modes, power)): (usize, (&Modes, &Matrix))| {
            let (face, named, feed) = (&faces[port], &self.gauges.0[port].named, self.feeds[port]);
            let functionals = |mixing: &Matrix| {
                let weights = mixing * &modes.duals;
                let constant = |n| feed.map_or(Complex64::ZERO, |(mode, c)| -c * mixing[(n, mode)]);
                Functionals {
                    nodes: face.nodes.clone(),
                    weights: Array2::from_shape_fn(weights.shape(), |at| weights[at]),
                    constant: (0..mixing.nrows()).map(constant).collect(),
                }
            };
            let root =
                dense::hermitian_map(power, share).ok_or_else(|| no_modes(self.space, face))?;
            Ok(PortWaves {
                name: face.name.clone(),
                is_fed: feed.is_some(),
                labels: named.labels.clone(),
                propagates: named.propagates.clone(),
                wavenumbers: modes.values.iter().copied().map(axial_wavenumber).collect(),
                amplitudes: functionals(&Matrix::identity(root.nrows(), root.nrows())),
                powers: functionals(&root),
                carried: (0..root.nrows()).map(|mode| carried(port, mode)).collect(),
                sent,
            })
        };
        all.iter().zip(&powers).enumerate().map(waves).collect()
    }

    /// All ports as uniform ones, in the medium at the first point of each, unless a wall with an
    /// impedance meets one or a phase lies between periodic sides.
    pub(in crate::assembly) fn uniform(&self, medium: MediumRef<'_>) -> Option<Vec<UniformPort>> {
        let uniform = |(port, face): (usize, &PortFace)| {
            let (number, facet) = face.facets[0];
            let at = self.space.quadrature.on_facet(self.space.mesh(), facet, number).next()?;
            let is_plain = self.rims[port].is_empty() && self.bloch.is_none();
            is_plain.then(|| {
                UniformPort::new(face, &self.gauges.0[port], medium(&at), self.wavenumber)
            })?
        };
        self.space.ports.iter().enumerate().map(uniform).collect()
    }

    fn section(&self, port: usize, bloch: Option<Bloch>, medium: MediumRef<'_>) -> CrossSection {
        let face = (&self.space.ports[port], &self.rims[port][..]);
        CrossSection::new(self.space, face, (self.wavenumber, self.order, bloch), medium)
    }

    fn modes(
        &self,
        port: usize,
        bloch: Option<Bloch>,
        medium: MediumRef<'_>,
    ) -> Result<Modes, Error> {
        let face = &self.space.ports[port];
        let modes = Modes::new(self.section(port, bloch, medium), &self.gauges.0[port]);
        let modes = modes.ok_or_else(|| no_modes(self.space, face))?;
        let travelling: Vec<bool> = modes.values.iter().copied().map(propagates).collect();
        check_feed(face, self.feeds[port].filter(|_| !self.may_be_cut_off), &travelling)?;
        Ok(modes)
    }

    /// q = k n sin θ at the azimuth from the first period, with the mean of Re n over the port.
    fn bloch_in(&self, medium: MediumRef<'_>) -> Option<Bloch> {
        let Some((port, angle)) = self.angle else { return self.bloch };
        let (mesh, face) = (self.space.mesh(), &self.space.ports[port]);
        let (mut sum, mut total) = (0.0, 0.0);
        for &(number, facet) in &face.facets {
            let size = mesh.facet_measure([facet]);
            for at in self.space.quadrature.on_facet(mesh, facet, number) {
                (sum, total) = (sum + size * medium(&at).index().re, total + size);
            }
        }
        let length = self.wavenumber * sum / total * angle.sin();
        let (first, (sin, cos)) = (unit(face.periods[0]), self.azimuth.sin_cos());
        let second = face
            .periods
            .get(1)
            .map_or_else(|| cross(face.normal, first), |&it| unit(across(it, first)));
        Some(Bloch([0, 1, 2].map(|i| (length * (cos * first[i] + sin * second[i])).into())))
    }
}

fn find(space: &FunctionSpace, name: &str, data: &'static str) -> Result<usize, Error> {
    let found = space.ports.iter().position(|face| face.name == name);
    found.ok_or_else(|| Error::UnusedData { name: name.to_owned(), data })
}

/// What is sent into each port of the space.
fn feeds(
    space: &FunctionSpace,
    stated: Vec<(String, usize, Complex64)>,
) -> Result<Vec<Option<(usize, Complex64)>>, Error> {
    let mut feeds = vec![None; space.ports.len()];
    for (name, mode, amplitude) in stated {
        if !amplitude.is_finite() {
            return Err(Error::NotFinite { name: "a port's amplitude", value: amplitude.norm() });
        }
        feeds[find(space, &name, "a mode")?] = Some((mode, amplitude));
    }
    Ok(feeds)
}

fn check_angle(space: &FunctionSpace, name: String, angle: f64) -> Result<(usize, f64), Error> {
    let port = find(space, &name, "an angle")?;
    let reason = if space.ports[port].periods.is_empty() {
        "needs the port to run from a periodic side to its partner"
    } else if angle.abs() < FRAC_PI_2 {
        return Ok((port, angle));
    } else {
        "must be less than a right angle from the normal"
    };
    Err(Error::PortAngle { name, reason })
}

fn check_feed(
    face: &PortFace,
    feed: Option<(usize, Complex64)>,
    propagates: &[bool],
) -> Result<(), Error> {
    match feed {
        Some((mode, _)) if propagates.get(mode) != Some(&true) => {
            let propagating = propagates.iter().filter(|&&it| it).count();
            Err(Error::PortMode { name: face.name.clone(), mode, propagating })
        }
        _ => Ok(()),
    }
}

fn no_modes(space: &FunctionSpace, face: &PortFace) -> Error {
    let reason = "has no modes that can be computed; its medium must be finite, and `a` not zero";
    let at = space.mesh().coordinates(space.mesh().facet_centroid(face.facets[0].1));
    Error::Port { name: face.name.clone(), at, reason }
}
