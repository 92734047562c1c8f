//! The load ∫ f v of point sources and source densities.

use num_complex::Complex64;
use rayon::prelude::*;

use crate::element::forms;
use crate::element::map::Map;
use crate::error::Error;
use crate::harmonic::Harmonic;
use crate::nearby::locate_within;
use crate::space::FunctionSpace;
use crate::space::points::QuadraturePoint;
use crate::vector::Point3;

/// A point counts as on the axis up to this share of a cell.
const TOUCHING: f64 = 1e-6;

/// Adds `strength` φ(at) for the shape function φ of each node, or the share of a harmonic in that.
pub(super) fn add_point(
    (space, harmonic): (&FunctionSpace, Option<Harmonic>),
    at: Point3,
    strength: Complex64,
    loads: &mut [Complex64],
) -> Result<(), Error> {
    let mesh = space.mesh();
    let strength =
        harmonic.map_or(strength, |it| strength * it.neumann_factor() * it.at_point(mesh, at));
    let at = mesh.meridian(at);
    let point = locate_within(mesh, at, |cell| !space.in_pml(cell)).ok_or_else(|| {
        let place = mesh.coordinates(at);
        match mesh.locate(at) {
            Some(_) => Error::SourceInPml { at: place },
            None => Error::SourceOutsideMesh { at: place },
        }
    })?;
    if !strength.is_finite() {
        return Err(Error::NonFiniteSource { at: mesh.coordinates(at) });
    }
    let reach = TOUCHING * mesh.cell_diameter(point.cell);
    if harmonic.is_none() && mesh.off_axis(at) > reach {
        return Err(Error::SourceOffAxis { at: mesh.coordinates(at) });
    }
    mesh.interpolation(point).for_each(|(node, weight)| loads[node] += weight * strength);
    Ok(())
}

/// Adds ∫ f φ likewise. A density may trail off into the layer, but must not peak there.
pub(super) fn add_density(
    space: &FunctionSpace,
    density: &(impl Fn(&QuadraturePoint<'_>) -> Complex64 + Sync),
    loads: &mut [Complex64],
) -> Result<(), Error> {
    let (mesh, table) = (space.mesh(), &space.quadrature.cell);
    let mut samples = vec![Complex64::ZERO; mesh.cell_count() * table.len()];
    samples.par_chunks_exact_mut(table.len()).enumerate().for_each(|(cell, values)| {
        values
            .iter_mut()
            .zip(space.cell_points(cell))
            .for_each(|(value, at)| *value = density(&at));
    });
    let (mut peak_outside, mut peak_in_pml) = (0.0_f64, (0.0, 0));
    let mut local = vec![Complex64::ZERO; mesh.reference_nodes().len()];
    for (cell, values) in samples.chunks_exact_mut(table.len()).enumerate() {
        let size = values.iter().map(|value| value.l1_norm()).sum::<f64>();
        if space.in_pml(cell) || size == 0.0 {
            if size > peak_in_pml.0 {
                peak_in_pml = (size, cell);
            }
            continue;
        }
        if !size.is_finite() {
            return Err(Error::NonFiniteSource { at: mesh.coordinates(mesh.centroid(cell)) });
        }
        peak_outside = peak_outside.max(size);
        let nodes = mesh.positions(cell);
        for (value, (weight, shapes)) in values.iter_mut().zip(table.iter()) {
            *value *= weight * Map::new(mesh.setting, &nodes, shapes).scale;
        }
        local.fill(Complex64::ZERO);
        forms::load(table, values, &mut local);
        mesh.nodes_of(cell).iter().zip(&local).for_each(|(&node, share)| loads[node] += share);
    }
    // The margin lets a density of constant size, or one that grows slowly outwards, pass.
    if peak_in_pml.0 > 10.0 * peak_outside {
        return Err(Error::SourceInPml { at: mesh.coordinates(mesh.centroid(peak_in_pml.1)) });
    }
    Ok(())
}
