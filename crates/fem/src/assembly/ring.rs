//! The cut-off χ of the far field, which rises from 0 on the scatterers to 1 at the opening.
//!
//! It depends only on how many edges lie between a vertex and those two, so any shape of domain
//! will do.

use num_complex::Complex64;
use rayon::prelude::*;

use crate::error::Error;
use crate::medium::Medium;
use crate::mesh::Mesh;
use crate::mesh::topology::UNREACHED;
use crate::space::FunctionSpace;
use crate::space::conditions::{Condition, NaturalFacet};
use crate::space::points::QuadraturePoint;
use crate::vector::norm;

/// The width of the ring in steps from node to node, where there is room.
const RING_NODES: usize = 8;
/// At order 1 the ring ends at this depth into the layer, where w has grown by about a half.
const RING_DEPTH: f64 = 0.4;
/// Contrasts and sources below this share of their peak do not count as scatterers.
const NEGLIGIBLE: f64 = 1e-6;

/// The vertices at which the mean medium is not the background, or a source acts.
pub(super) fn scatterers(
    space: &FunctionSpace,
    background: Medium,
    mean: &(impl Fn(&QuadraturePoint<'_>) -> Medium + Sync),
    sources: &[Complex64],
) -> Vec<usize> {
    let mesh = space.mesh();
    let contrast = |cell| {
        let contrasts =
            space.cell_points(cell).map(|at| mean(&at).contrast(background, background));
        contrasts.fold(0.0, f64::max)
    };
    let contrasts: Vec<f64> = (0..mesh.cell_count()).into_par_iter().map(contrast).collect();
    let mut marked = significant(sources.iter().map(|load| load.l1_norm()), 0.0);
    let in_contrast = significant(contrasts.iter().copied(), 16.0 * f64::EPSILON);
    for (cell, in_contrast) in in_contrast.into_iter().enumerate() {
        // χ must vanish at a source's nodes, and so at the corners between which those lie.
        let (corners, others) = mesh.nodes_of(cell).split_at(mesh.dimension() + 1);
        if in_contrast || others.iter().any(|&node| marked[node]) {
            corners.iter().for_each(|&vertex| marked[vertex] = true);
        }
    }
    (0..mesh.vertex_count()).filter(|&vertex| marked[vertex]).collect()
}

/// χ at every vertex. An absorbing wall around a hole scatters too, besides the given vertices.
pub(super) fn cutoff(space: &FunctionSpace, mut scatterers: Vec<usize>) -> Result<Vec<f64>, Error> {
    let (mesh, conditions) = (space.mesh(), &space.conditions);
    let on_rim = rim(mesh);
    let vertices = |it: &NaturalFacet| mesh.facet_vertices(it.facet);
    let opens = |it: &&NaturalFacet| {
        it.condition == Condition::Absorbing && vertices(it).all(|vertex| on_rim[vertex])
    };
    scatterers.extend(
        conditions
            .natural
            .iter()
            .filter(|it| it.condition == Condition::Absorbing && !opens(it))
            .flat_map(vertices),
    );
    let to_scatterer = mesh.topology.hops(scatterers);

    let ring = |is_open: &dyn Fn(usize) -> bool| {
        let absorbing = conditions.natural.iter().filter(opens).flat_map(vertices);
        let opening = (0..mesh.vertex_count()).filter(|&vertex| is_open(vertex)).chain(absorbing);
        between(mesh, &to_scatterer, &mesh.topology.hops(opening))
    };
    match space.pml() {
        None => ring(&|_| false),
        Some(pml) if mesh.order() == 1 => ring(&|vertex| pml.depth(vertex) >= RING_DEPTH),
        // Cells of high order are large, so the ring enters the layer only if it has to.
        Some(pml) => ring(&|v| mesh.topology.cells_at(v).any(|cell| pml.contains(cell)))
            .or_else(|_| ring(&|vertex| pml.depth(vertex) > 0.0)),
    }
}

/// χ from the number of edges to the nearest scatterer and to the opening.
fn between(mesh: &Mesh, inward: &[usize], outward: &[usize]) -> Result<Vec<f64>, Error> {
    let widest = RING_NODES.div_ceil(mesh.order());
    let chi = |vertex: usize| match (inward[vertex], outward[vertex]) {
        (_, UNREACHED) => Err(Error::ClosedDomain),
        (0, 0) => Err(Error::NoRoomForFarField { at: mesh.coordinates(mesh.nodes()[vertex]) }),
        (inward, outward) => {
            let t = (inward as f64 / inward.saturating_add(outward).min(widest) as f64).min(1.0);
            Ok(t * t * (3.0 - 2.0 * t))
        }
    };
    (0..mesh.vertex_count()).map(chi).collect()
}

/// Marks the vertices of the outer boundary, as opposed to those of the holes.
fn rim(mesh: &Mesh) -> Vec<bool> {
    let exterior = mesh.exterior_facets().iter().copied();
    let facets: Vec<_> = exterior.filter(|&facet| !mesh.is_on_axis(facet)).collect();
    let reach = |vertex: usize| norm(mesh.nodes()[vertex]);
    let vertices = facets.iter().flat_map(|&facet| mesh.facet_vertices(facet));
    let farthest = vertices.max_by(|&p, &q| reach(p).total_cmp(&reach(q)));
    mesh.topology.joined_to(farthest.unwrap_or(0), &facets)
}

/// Marks the sizes that exceed both `floor` and a negligible share of the largest.
fn significant(sizes: impl Iterator<Item = f64> + Clone, floor: f64) -> Vec<bool> {
    let threshold = floor.max(NEGLIGIBLE * sizes.clone().fold(0.0, f64::max));
    sizes.map(|size| size > threshold).collect()
}
