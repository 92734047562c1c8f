//! Sums over the nodes, and the time convention in which they leave.

use ndarray::{Array, Array2, Axis, Dimension};
use num_complex::Complex64;
use stochelm_fem::{IncidentWave, Mesh, MeshPoint, WeakForm};
use stochelm_problem::TimeConvention;
use stochelm_uq::Functional;

use crate::wave::grid::Grid;

pub(super) fn scaled(mut sum: Functional, factor: f64) -> Functional {
    sum.terms
        .iter_mut()
        .map(|term| &mut term.1)
        .chain([&mut sum.constant])
        .for_each(|z| *z *= factor);
    sum
}

/// Some sums (rows) of the columns that `rows` gives at some nodes. The first column takes the constants.
pub(super) fn apply(
    sums: &[Functional],
    rows: impl FnOnce(&[usize]) -> Array2<Complex64>,
) -> Array2<Complex64> {
    let (nodes, local) = Functional::gathered(sums);
    let mut values = Functional::apply(&local, rows(&nodes).view());
    values
        .index_axis_mut(Axis(1), 0)
        .iter_mut()
        .zip(sums)
        .for_each(|(entry, sum)| *entry += sum.constant);
    values
}

/// A sum over the nodes as one over the unknowns, with the values that a form fixes in its constant.
pub(crate) fn on_unknowns(grid: &Grid, form: Option<&WeakForm<'_>>, sum: Functional) -> Functional {
    let fixed = form.iter().flat_map(|form| {
        sum.terms.iter().map(|&(node, weight)| weight * form.fixed_values()[node])
    });
    let terms =
        sum.terms.iter().filter_map(|&(node, weight)| Some((grid.space.unknown(node)?, weight)));
    Functional { terms: terms.collect(), constant: sum.constant + fixed.sum::<Complex64>() }
}

/// The sum over the nodes that gives the total field at a point, with the incident wave exact.
pub(crate) fn weights(
    mesh: &Mesh,
    incident: Option<&IncidentWave>,
    point: MeshPoint,
) -> Functional {
    let plain = || mesh.interpolation(point).map(|(node, weight)| (node, weight.into())).collect();
    Functional {
        terms: incident.map_or_else(plain, |wave| wave.interpolation(mesh, point)),
        constant: Complex64::ZERO,
    }
}

/// Those of the problem's probes.
pub(crate) fn probe_weights(grid: &Grid, incident: Option<&IncidentWave>) -> Vec<Functional> {
    grid.probes
        .iter()
        .enumerate()
        .map(|(index, &point)| {
            scaled(weights(grid.mesh(), incident, point), grid.probe_factor(index))
        })
        .collect()
}

/// Conjugates values under the time factor e^{−iωt}.
pub(crate) fn conjugated<D: Dimension>(
    grid: &Grid,
    mut values: Array<Complex64, D>,
) -> Array<Complex64, D> {
    if grid.problem.convention() == TimeConvention::Negative {
        values.par_mapv_inplace(|z| z.conj());
    }
    values
}

/// The same for a sum.
pub(crate) fn in_convention(convention: TimeConvention, mut sum: Functional) -> Functional {
    if convention == TimeConvention::Negative {
        sum.terms
            .iter_mut()
            .map(|term| &mut term.1)
            .chain([&mut sum.constant])
            .for_each(|z| *z = z.conj());
    }
    sum
}

pub(super) fn conjugated_sums(grid: &Grid, sums: &[Functional]) -> Vec<Functional> {
    sums.iter().map(|sum| in_convention(grid.problem.convention(), sum.clone())).collect()
}
