//! The load ∫ f v of point sources and source densities.

use num_complex::Complex64;
use rayon::prelude::*;

use super::Helmholtz;
use super::helmholtz::DensityFn;
use crate::element::CELL_RULE;
use crate::{Error, Point, Space};

/// A point counts as on the layer's inner edge up to this depth.
const INTERFACE_DEPTH: f64 = 1e-6;

/// ∫ f φ for the shape function φ of each node.
pub(super) fn nodal_loads(problem: &Helmholtz<'_>) -> Result<Vec<Complex64>, Error> {
    let mut loads = vec![Complex64::ZERO; problem.space.mesh().nodes().len()];
    for &(at, strength) in &problem.point_sources {
        add_point(problem.space, at, strength, &mut loads)?;
    }
    for density in &problem.densities {
        add_density(problem.space, density, &mut loads)?;
    }
    Ok(loads)
}

fn add_point(
    space: &Space,
    at: Point,
    strength: Complex64,
    loads: &mut [Complex64],
) -> Result<(), Error> {
    let location = space.mesh().locate(at).ok_or(Error::SourceOutsideMesh { at })?;
    if !strength.is_finite() {
        return Err(Error::NonFiniteSource { at });
    }
    let corners = || location.nodes.into_iter().zip(location.weights);
    if let Some(pml) = space.pml()
        && corners().map(|(node, weight)| weight * pml.depth(node)).sum::<f64>() > INTERFACE_DEPTH
    {
        return Err(Error::SourceInPml { at });
    }
    corners().for_each(|(node, weight)| loads[node] += weight * strength);
    Ok(())
}

/// A density may trail off into the layer, but must not peak there.
fn add_density(
    space: &Space,
    density: &DensityFn<'_>,
    loads: &mut [Complex64],
) -> Result<(), Error> {
    let mesh = space.mesh();
    let samples: Vec<[Complex64; 3]> = (0..mesh.triangles().len())
        .into_par_iter()
        .map(|cell| CELL_RULE.map(|weights| density(&mesh.location(cell, weights))))
        .collect();
    let (mut peak_outside, mut peak_in_pml) = (0.0_f64, (0.0, 0));
    for (cell, values) in samples.iter().enumerate() {
        let size = values.iter().map(|value| value.l1_norm()).sum::<f64>();
        if space.in_pml(cell) {
            if size > peak_in_pml.0 {
                peak_in_pml = (size, cell);
            }
            continue;
        }
        if !size.is_finite() {
            return Err(Error::NonFiniteSource { at: mesh.centroid(cell) });
        }
        peak_outside = peak_outside.max(size);
        let weight = mesh.cell_area(cell) / 3.0;
        for (value, shape) in values.iter().zip(CELL_RULE) {
            for (node, share) in mesh.triangles()[cell].into_iter().zip(shape) {
                loads[node] += weight * share * value;
            }
        }
    }
    // The margin lets a density of constant size, or one that grows slowly outwards, pass.
    if peak_in_pml.0 > 10.0 * peak_outside {
        return Err(Error::SourceInPml { at: mesh.centroid(peak_in_pml.1) });
    }
    Ok(())
}
