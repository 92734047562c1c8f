//! Ports in a uniform medium, whose terms and outputs follow from the β of each mode.

use std::sync::Arc;

use ndarray::{Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stochelm_fem::{Medium, UniformPort, WeakForm};
use stochelm_formats::Result;
use stochelm_problem::{Boundary, Condition};
use stochelm_uq::{self as uq, Functional, Points, Readout};

use super::assembly::port_value;
use super::draws::Draws;
use super::outputs::Key;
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
        if self.boundary.port.incident.is_some() && media.iter().any(is_cut_off) {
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
            let key = Key::Amplitude { port: self.modes.name.clone(), mode: label.clone() };
            (key, self.sum(self.modes.amplitudes.row(mode), -sent))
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

/// The waves that leave through the ports that are fed, or through the others. The sum of their squares
/// is a share of the power that is sent in.
#[derive(Debug)]
pub(super) struct Powers {
    pub(super) wave: Arc<Wave>,
    pub(super) wavenumber: f64,
    pub(super) of_fed: bool,
    /// The sums of [`Port::powers`] for those ports, in the coordinates of a surrogate.
    pub(super) left: Array2<Complex64>,
}

impl Powers {
    /// √(Re(a βₙ) / power sent in), with a row for each mode and a column for each row of ξ.
    pub(super) fn scales(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        let (on, mut sent, mut own) = (&self.wave.on, vec![0.0; xi.nrows()], Vec::new());
        let draws = Draws::new(on, self.wavenumber, xi.view(), None);
        for port in self.wave.ports.iter().flatten() {
            let feed = port.feed(on, self.wavenumber)?;
            if feed.is_none() && self.of_fed {
                continue;
            }
            let (media, shares) = (
                port.media(&draws)?,
                feed.map(|(mode, it)| port.modes.read(&port.modes.powers, mode) * it),
            );
            let carried = |n: usize| {
                media.iter().map(move |[a, kappa2]| {
                    (a * UniformPort::wavenumber(port.modes.cutoffs[n], *kappa2)).re.max(0.0)
                })
            };
            for (n, share) in shares
                .iter()
                .flatten()
                .enumerate()
                .filter(|it| it.1.norm() > 1e-9 * feed.map_or(0.0, |it| it.1.norm()))
            {
                sent.iter_mut()
                    .zip(carried(n))
                    .for_each(|(sum, power)| *sum += power * share.norm_sqr());
            }
            if feed.is_some() == self.of_fed {
                own.extend((0..port.modes.powers.nrows()).flat_map(carried));
            }
        }
        let scale = |(mode, sample): (usize, usize)| match sent[sample] {
            sent if sent > 0.0 => (own[mode * xi.nrows() + sample] / sent).sqrt(),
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
