//! The outputs of a deterministic solve, and how far those of two solves lie apart.

use ndarray::{Array1, ArrayView1, Axis};
use num_complex::Complex64;
use stochelm_fem::{Radiation, WeakForm};
use stochelm_formats::Result;
use stochelm_problem::{Name, Source};

use crate::wave::grid::Grid;
use crate::wave::outputs::{far_field, probe_weights};

/// An output counts as at least this share of the largest of its kind, which is 40 dB below it.
const FLOOR: f64 = 0.01;
/// The most angles at which the far field is compared.
const ANGLES: usize = 120;

/// An output whose error is measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Output {
    /// The field as a whole.
    Field,
    Probe(usize),
    /// The far field at this angle, in degrees.
    FarField(f64),
    /// The wave that passes from other ports to this one, by its number among the boundaries.
    Port(usize),
    /// The mean pressure or velocity on this one of the surfaces under `[output]`.
    Surface(usize),
}

/// The total field at the vertices and the probes, the far field, and the waves through ports.
pub(crate) struct Outputs {
    vertices: Vec<Complex64>,
    probes: Vec<Complex64>,
    far_field: Vec<Complex64>,
    /// Each port that receives a wave, with the root of its share of the incident power.
    ports: Vec<(usize, f64)>,
    /// The mean pressure and the mean flux over k on each surface.
    surfaces: Vec<[Complex64; 2]>,
}

impl Outputs {
    /// Those of a scattered field on all nodes. The far field is left out without a ring.
    pub(crate) fn new(
        grid: &Grid,
        form: &WeakForm<'_>,
        ring: Option<&Radiation>,
        scattered: ArrayView1<'_, Complex64>,
    ) -> Result<Self> {
        let total = |node: usize| scattered[node] + form.incident(grid.mesh().nodes()[node]);
        let at_probe =
            |sum: stochelm_uq::Functional| sum.terms.into_iter().map(|(i, w)| w * total(i)).sum();
        let pattern = |ring| {
            far_field::pattern(
                grid,
                ring,
                &angles(grid),
                scattered.select(Axis(0), Radiation::nodes(ring)).insert_axis(Axis(1)).view(),
            )
        };
        let outside = ring.iter().flat_map(|ring| far_field::outside(grid, form, ring));
        let outside = outside.map(|sum| {
            sum.constant + sum.terms.iter().map(|&(i, w)| w * scattered[i]).sum::<Complex64>()
        });
        let on_surface = |name: &Name| {
            let trace = form.mean_trace(&name.text);
            let [pressure, flux] = trace
                .read(
                    Array1::from_iter(trace.nodes().into_iter().map(total))
                        .insert_axis(Axis(1))
                        .view(),
                )
                .0;
            [pressure[0], flux[0] / form.wavenumber().max(f64::MIN_POSITIVE)]
        };
        Ok(Self {
            surfaces: grid.problem.output.surfaces.iter().map(on_surface).collect(),
            vertices: (0..grid.mesh().vertex_count()).map(total).collect(),
            probes: probe_weights(grid, form.incident_wave())
                .into_iter()
                .map(at_probe)
                .chain(outside)
                .collect(),
            far_field: ring.map(pattern).transpose()?.into_iter().flatten().collect(),
            ports: received(grid, form, scattered)?,
        })
    }

    /// The error of each of these outputs, relative to its size in the `better` ones. The field is
    /// compared in the mean square with these weights.
    pub(crate) fn errors(&self, better: &Self, grid: &Grid, weights: &[f64]) -> Vec<(Output, f64)> {
        let root_mean_square = |values: Array1<Complex64>| {
            let sum: f64 =
                values.iter().zip(weights).map(|(u, weight)| weight * u.norm_sqr()).sum();
            (sum / weights.iter().sum::<f64>()).sqrt()
        };
        let [own, other] = [&self.vertices, &better.vertices].map(|it| ArrayView1::from(&it[..]));
        let size = root_mean_square(other.to_owned());
        let mut errors = vec![(Output::Field, share(root_mean_square(&own - &other), size))];
        let probes = relative(&self.probes, &better.probes, size);
        errors.extend((0..).map(Output::Probe).zip(probes));
        let far_field = relative(&self.far_field, &better.far_field, 0.0);
        errors.extend(angles(grid).into_iter().map(Output::FarField).zip(far_field));
        for (index, (own, other)) in self.surfaces.iter().zip(&better.surfaces).enumerate() {
            errors.extend(
                relative(own, other, size).into_iter().map(|error| (Output::Surface(index), error)),
            );
        }
        for (&(port, own), &(_, other)) in self.ports.iter().zip(&better.ports) {
            errors.push((Output::Port(port), share((own - other).abs(), other.max(FLOOR))));
        }
        errors
    }
}

/// The weight of each vertex in the error of the field. A point source is singular, so the two
/// rings of cells around it have none.
pub(crate) fn vertex_weights(grid: &Grid) -> Vec<f64> {
    let mesh = grid.mesh();
    let mut weights = grid.weights[..mesh.vertex_count()].to_vec();
    for source in &grid.problem.sources {
        let Source::Point { at, .. } = source else { continue };
        let Some(point) = grid.find(*at) else { continue };
        let (at, reach) = (mesh.meridian(*at), (2.0 * mesh.cell_diameter(point.cell)).powi(2));
        for (weight, node) in weights.iter_mut().zip(mesh.nodes()) {
            if (0..3).map(|i| (node[i] - at[i]).powi(2)).sum::<f64>() < reach {
                *weight = 0.0;
            }
        }
    }
    if weights.iter().all(|&weight| weight == 0.0) {
        grid.weights[..weights.len()].to_vec()
    } else {
        weights
    }
}

fn angles(grid: &Grid) -> Vec<f64> {
    let all = &grid.problem.output.far_field_angles;
    all.iter().copied().step_by(all.len().div_ceil(ANGLES).max(1)).collect()
}

/// The error of each value, where the largest counts as at least `least`.
fn relative(values: &[Complex64], better: &[Complex64], least: f64) -> Vec<f64> {
    let floor = FLOOR * better.iter().map(|value| value.norm()).fold(least, f64::max);
    values.iter().zip(better).map(|(u, v)| share((u - v).norm(), v.norm().max(floor))).collect()
}

/// An error of 1 stands for no correct digit.
fn share(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { (error / size).min(1.0) }
}

/// Each port that sends no wave in while another does, by its number among the boundaries, with the
/// root of the share of the power that leaves there in the mean medium.
fn received(
    grid: &Grid,
    form: &WeakForm<'_>,
    total: ArrayView1<'_, Complex64>,
) -> Result<Vec<(usize, f64)>> {
    let (boundaries, mut roots) = (&grid.problem.boundaries, Vec::new());
    if boundaries.iter().all(|it| it.port.incident.is_none()) {
        return Ok(roots);
    }
    let ports = form.mean_port_waves().map_err(|error| grid.blame(error))?;
    for port in ports.iter().filter(|port| !port.is_fed) {
        let powers = port.powers.evaluate(total).map_err(|error| grid.fault(error))?;
        let share: f64 = powers.iter().map(Complex64::norm_sqr).sum();
        let number = boundaries.iter().position(|it| it.name.text == port.name);
        roots.extend(number.map(|number| (number, share.sqrt())));
    }
    Ok(roots)
}
