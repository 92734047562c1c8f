//! The points at which a solution is judged.

use std::error::Error;

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate};
use num_complex::Complex64;
use stochelm_fem::{Functionals, Radiation};

use super::field;
use super::realisation::Nominal;

/// Some unknowns with their weights in a sum.
pub(super) type Functional = Vec<(usize, Complex64)>;

/// Steps of the golden ratio cannot fall in with the rows of a lattice.
pub(super) const GOLDEN: f64 = 0.618_033_988_749_895;

/// The errors of several crates meet here, and none is expected.
pub(super) type Fallible<T> = Result<T, Box<dyn Error>>;

/// A probe's variance counts as at least this share of the field's.
pub(super) const QUIET_PROBE: f64 = 1e-6;
const STATIONS: usize = 1024;

/// The points at which a solution is judged: nodes spread over the field, and then the outputs, which
/// are the probes, the amplitudes of the waves that leave through ports, and the echo of an incident wave.
pub(super) struct Stations {
    pub(super) points: Vec<Functional>,
    /// What is added to each output, beside the unknowns.
    pub(super) offsets: Array1<Complex64>,
    pub(super) nodes: usize,
}

impl Stations {
    pub(super) fn new(
        Nominal { media, form }: Nominal<'_>,
        ring: Option<&Radiation>,
    ) -> Fallible<Self> {
        let grid = media.grid;
        let free = grid.space.free_nodes().iter().enumerate();
        let mut unknowns: Vec<usize> = free
            .filter(|&(_, &node)| grid.weights[node] > 0.0)
            .map(|(unknown, _)| unknown)
            .collect();
        if unknowns.len() > STATIONS {
            let place = |i: usize| (i as f64 * GOLDEN).fract() * unknowns.len() as f64;
            unknowns = (0..STATIONS).map(|i| unknowns[place(i) as usize]).collect();
        }
        let mut points: Vec<_> =
            unknowns.iter().map(|&unknown| vec![(unknown, Complex64::ONE)]).collect();
        let mut offsets = Vec::new();
        let mut add = |weights: Vec<(usize, Complex64)>, constant: Complex64| {
            offsets.push(
                constant
                    + weights
                        .iter()
                        .map(|&(node, w)| w * form.fixed_values()[node])
                        .sum::<Complex64>(),
            );
            points.push(
                weights
                    .into_iter()
                    .filter_map(|(node, w)| Some((grid.space.unknown(node)?, w)))
                    .collect(),
            );
        };
        for &probe in &grid.probes {
            add(
                grid.mesh().interpolation(probe).map(|(node, w)| (node, w.into())).collect(),
                form.incident(probe.position),
            );
        }
        for port in form.mean_port_waves()? {
            let Functionals { nodes, weights, constant, .. } = &port.amplitudes;
            for mode in (0..constant.len()).filter(|&mode| port.propagates[mode]) {
                add(
                    nodes.iter().copied().zip(weights.row(mode).iter().copied()).collect(),
                    constant[mode],
                );
            }
        }
        if let Some((ring, back)) = ring.zip(field::backwards(grid)) {
            // At the distance 1/k the far field has the unit of the others, whatever that of length is.
            let is_plane = grid.mesh().dimension() == 2 && grid.mesh().axis().is_none();
            let scale = media.tone.wavenumber.powf(if is_plane { 0.5 } else { 1.0 });
            let weights = ring.weights(back).into_iter().map(|weight| scale * weight);
            add(ring.nodes().iter().copied().zip(weights).collect(), Complex64::ZERO);
        }
        Ok(Self { points, offsets: offsets.into(), nodes: unknowns.len() })
    }

    pub(super) fn outputs(&self) -> &[Functional] {
        &self.points[self.nodes..]
    }

    /// The values of each column at the stations.
    pub(super) fn observe(&self, columns: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
        let mut values = Array2::zeros((self.points.len(), columns.ncols()));
        for (mut row, point) in values.rows_mut().into_iter().zip(&self.points) {
            point.iter().for_each(|&(j, weight)| row.scaled_add(weight, &columns.row(j)));
        }
        values
    }

    /// From a row for each station to one for the field as a whole and one for each output.
    pub(super) fn pool(&self, figures: ArrayView2<'_, f64>) -> Array2<f64> {
        let (nodes, probes) = figures.split_at(Axis(0), self.nodes);
        let field = nodes.sum_axis(Axis(0)) / self.nodes.max(1) as f64;
        concatenate![Axis(0), field.insert_axis(Axis(0)), probes]
    }
}

pub(super) fn largest(values: Array1<f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// The weights of some functionals on so many unknowns, in a column for each.
pub(super) fn as_columns(functionals: &[Functional], unknowns: usize) -> Array2<Complex64> {
    let mut columns = Array2::zeros((unknowns, functionals.len()));
    for (functional, mut column) in functionals.iter().zip(columns.columns_mut()) {
        functional.iter().for_each(|&(row, weight)| column[row] += weight);
    }
    columns
}
