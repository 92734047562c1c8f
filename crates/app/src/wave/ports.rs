//! Ports in a uniform medium, whose terms and outputs follow from the β of each mode.

use std::sync::Arc;

use ndarray::Array1;
use ndarray::{Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stochelm_fem::{Medium, UniformPort, WeakForm};
use stochelm_formats::Result;
use stochelm_problem::{Boundary, Condition};
use stochelm_uq::{self as uq, Functional, Points, Readout};

use super::assembly::port_value;
use super::draws::Draws;
use super::outputs::Key;
use super::outputs::Mode;
use super::{Discretisation, Wave};

#[derive(Debug)]
pub(super) struct Port {
    pub(super) modes: UniformPort,
    pub(super) boundary: Boundary,
    pub(super) zone: usize,
}

impl Port {
    /// All ports of a form, unless the modes of one can change, or what is sent in is random. A caller's
    /// function is too costly to be called for each sample.
    pub(super) fn all(on: &Discretisation, form: &WeakForm<'_>) -> Result<Option<Vec<Self>>> {
        let (grid, problem) = (&on.grid, &on.grid.problem);
        let boundaries = problem.boundaries.iter().filter(|it| it.condition == Condition::Port);
        let place = |boundary: &Boundary| {
            let mut zones =
                grid.space.boundary_points(&boundary.name.text).map(|at| grid.zones.of(at.cell));
            let zone = zones.next().filter(|&first| zones.all(|zone| zone == first))?;
            let is_fixed = !problem.parameters.calls_functions()
                && on.motion.as_ref().is_none_or(|motion| motion.holds_ports)
                && boundary.port.incident.iter().all(|it| !it.dependence().chance);
            (is_fixed && !grid.zones.all[zone].dependence(problem).place)
                .then(|| (boundary.clone(), zone))
        };
        let Some(places) = boundaries.map(place).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let all = form.uniform_ports().map(|all| all.into_iter().zip(places));
        Ok(all.map(|all| {
            all.map(|(modes, (boundary, zone))| Self { modes, boundary, zone }).collect()
        }))
    }

    /// The number and the amplitude of the mode that is sent in.
    pub(super) fn feed(
        &self,
        on: &Discretisation,
        wavenumber: f64,
    ) -> Result<Option<(usize, Complex64)>> {
        let (port, state) = (&self.boundary.port, on.grid.problem.band.state(wavenumber));
        let amplitude =
            port.incident.as_ref().map(|it| port_value(&on.grid, &self.modes.name, it, state));
        Ok(amplitude.transpose()?.map(|amplitude| (port.mode.0, amplitude)))
    }

    /// a and κ² in each sample.
    pub(super) fn media(&self, draws: &Draws<'_>) -> Result<Vec<[Complex64; 2]>> {
        let (grid, k) = (&draws.on.grid, draws.state.wavenumber);
        let site =
            grid.space.cell_points(grid.zones.all[self.zone].cells[0]).take(1).map(|at| at.index);
        let media = draws.at(&Vec::from_iter(site), false).media(&grid.zones.all[self.zone])?;
        let media: Vec<_> = media.into_iter().map(|Medium { a, b }| [a, k * k * b / a]).collect();
        let (mode, place) = &self.boundary.port.mode;
        let is_cut_off =
            |it: &[Complex64; 2]| !UniformPort::propagates(self.modes.named[*mode].1, it[1]);
        if self.boundary.port.incident.is_some()
            && grid.problem.load.feed.is_none()
            && media.iter().any(is_cut_off)
        {
            return Err(place.error(format!(
                "at {} mode {mode} of port {:?} is cut off in some samples, and so cannot be sent in; \
                 narrow the distributions, or raise the frequency",
                grid.label(k),
                self.modes.name
            )));
        }
        Ok(media)
    }

    /// A row of its matrices as a sum over the nodes.
    pub(super) fn sum(&self, row: ArrayView1<'_, Complex64>, constant: Complex64) -> Functional {
        Functional {
            terms: self.modes.nodes.iter().copied().zip(row.iter().copied()).collect(),
            constant,
        }
    }

    /// The amplitude of each mode that propagates at the parameters' means.
    pub(super) fn amplitudes(&self, on: &Discretisation, k: f64) -> Result<Vec<(Key, Functional)>> {
        let Medium { a, b } =
            on.grid.zones.all[self.zone].media(on.grid.problem.band.state(k), &[[0.0; 3]])?[0];
        let (named, feed) = (self.modes.named.iter().enumerate(), self.feed(on, k)?);
        let amplitude = |(mode, (label, _)): (usize, &(String, _))| {
            let sent = feed.filter(|it| it.0 == mode).map_or(Complex64::ZERO, |it| it.1);
            (
                Key::Amplitude(Mode::new(&on.grid, &self.modes.name, label)),
                self.sum(self.modes.amplitudes.row(mode), -sent),
            )
        };
        Ok(named
            .filter(|(_, it)| UniformPort::propagates(it.1, k * k * b / a))
            .map(amplitude)
            .collect())
    }

    /// The sums pₙ (u − u_in), whose squares carry the power that leaves.
    pub(super) fn powers(&self, on: &Discretisation, wavenumber: f64) -> Result<Vec<Functional>> {
        let sent = self
            .feed(on, wavenumber)?
            .map(|(mode, amplitude)| self.modes.read(&self.modes.powers, mode) * amplitude);
        let rows = self.modes.powers.outer_iter().enumerate();
        Ok(rows
            .map(|(n, row)| self.sum(row, sent.as_ref().map_or(Complex64::ZERO, |it| -it[n])))
            .collect())
    }
}

/// Some sums over the nodes of uniform ports, each times the root of a share of the power that is sent in.
#[derive(Debug)]
pub(super) struct Powers {
    pub(super) wave: Arc<Wave>,
    pub(super) wavenumber: f64,
    pub(super) key: Key,
    /// The sums in the coordinates of a surrogate.
    pub(super) left: Array2<Complex64>,
}

impl Powers {
    /// Those roots, with a row for each sum and a column for each row of ξ.
    pub(super) fn scales(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        let (on, mut sent, mut own) = (&self.wave.on, Array1::zeros(xi.nrows()), Vec::new());
        let draws = Draws::new(on, &[self.wavenumber], xi.view(), None);
        for port in self.wave.ports.iter().flatten() {
            let (feed, modes) = (port.feed(on, self.wavenumber)?, &port.modes);
            let named = modes
                .named
                .iter()
                .position(|it| self.key == Key::Share(Mode::new(&on.grid, &modes.name, &it.0)));
            let is_whole =
                self.key == if feed.is_some() { Key::Reflected } else { Key::Transmitted };
            if feed.is_none() && named.is_none() && !is_whole {
                continue;
            }
            let media = port.media(&draws)?;
            let rate = |cutoff: Complex64, [a, kappa2]: [Complex64; 2]| {
                (a * UniformPort::wavenumber(cutoff, kappa2)).re.max(0.0)
            };
            // The power of a named mode with the amplitude 1. It is made of modes whose cut-offs differ a little.
            let carried = |mode: usize| {
                let shares = modes.read(&modes.powers, mode).mapv(|it| it.norm_sqr());
                let parts = Vec::from_iter(
                    shares.iter().zip(&modes.cutoffs).filter(|it| *it.0 > 1e-18 * shares.sum()),
                );
                let power = |&it: &[Complex64; 2]| match UniformPort::propagates(
                    modes.named[mode].1,
                    it[1],
                ) {
                    true => parts.iter().map(|&(share, &cutoff)| share * rate(cutoff, it)).sum(),
                    false => 0.0,
                };
                Array1::<f64>::from_iter(media.iter().map(power))
            };
            feed.into_iter().for_each(|(mode, amplitude)| {
                sent.scaled_add(amplitude.norm_sqr(), &carried(mode))
            });
            own.extend(named.into_iter().flat_map(carried));
            for &cutoff in
                modes.cutoffs.iter().take(if is_whole { modes.powers.nrows() } else { 0 })
            {
                own.extend(media.iter().map(|&it| rate(cutoff, it)));
            }
        }
        let scale = |(row, sample): (usize, usize)| match (&self.key, sent[sample]) {
            (Key::Sent(_), sent) => f64::sqrt(sent),
            (_, sent) if sent > 0.0 => (own[row * xi.nrows() + sample] / sent).sqrt(),
            _ => 0.0,
        };
        Ok(Array2::from_shape_fn((self.left.nrows(), xi.nrows()), scale))
    }
}

impl Readout for Powers {
    fn at(&self, points: &Points<'_>) -> uq::Result<Array2<Complex64>> {
        Ok(stochelm_lowrank::product(self.left.view(), points.coordinates().view())?
            * self.scales(points.xi())?)
    }
}
