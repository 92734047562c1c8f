//! Local refinement of triangles and tetrahedra, by halving edges.
//!
//! Every cell with a halved edge has its longest edge halved too, which keeps the angles from
//! shrinking. Each cell is then cut through its halved edges, the longest first. That order is the
//! same in all cells, so the facets between them are cut alike.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::element::lagrange::EDGES;
use crate::error::Error;
use crate::mesh::Mesh;
use crate::vector::{Point3, distance};

/// Two vertices, in ascending order.
pub(super) type Edge = [usize; 2];

/// The new vertex on each edge that is halved so that all edges of the marked cells are.
pub(super) fn midpoints(mesh: &Mesh, marked: &[usize]) -> BTreeMap<Edge, usize> {
    let mut waiting: Vec<Edge> =
        marked.iter().flat_map(|&cell| edges(mesh.corners_of(cell))).collect();
    let mut halved = BTreeMap::new();
    while let Some(edge @ [from, to]) = waiting.pop() {
        if halved.insert(edge, 0).is_none() {
            let around = mesh.topology.cells_at(from).iter().map(|&cell| mesh.corners_of(cell));
            let sharing = around.filter(|corners| corners.contains(&to));
            waiting.extend(sharing.filter_map(|it| edges(it).max_by(|p, q| by_length(mesh, p, q))));
        }
    }
    halved.values_mut().zip(mesh.vertex_count()..).for_each(|(number, next)| *number = next);
    halved
}

/// The mesh of order 1 with those vertices, at these `positions`, and with the names of `mesh`.
pub(super) fn bisected(
    mesh: &Mesh,
    midpoints: &BTreeMap<Edge, usize>,
    positions: impl Iterator<Item = Point3>,
) -> Result<Mesh, Error> {
    let (dimension, mut cells, mut starts) = (mesh.dimension(), Vec::new(), vec![0]);
    for cell in 0..mesh.cell_count() {
        cut(mesh, midpoints, mesh.corners_of(cell), &mut cells);
        starts.push(cells.len() / (dimension + 1));
    }
    let nodes = mesh.nodes()[..mesh.vertex_count()].iter().copied().chain(positions).collect();
    let mut fine = Mesh::new(dimension, nodes, cells)?;
    for (name, cells) in mesh.regions() {
        fine.add_region(
            name,
            cells.iter().flat_map(|&cell| starts[cell]..starts[cell + 1]).collect(),
        )?;
    }
    for (name, facets) in mesh.boundaries() {
        let mut parts = Vec::new();
        for &facet in facets {
            cut(mesh, midpoints, &mesh.facet_vertices(facet).collect::<Vec<_>>(), &mut parts);
        }
        let facets = parts.chunks_exact(dimension).filter_map(|part| fine.facet(part)).collect();
        fine.add_boundary(name, facets)?;
    }
    mesh.axis().into_iter().try_fold(fine, Mesh::revolved)
}

/// Appends the corners of the parts of a simplex.
fn cut(mesh: &Mesh, midpoints: &BTreeMap<Edge, usize>, corners: &[usize], parts: &mut Vec<usize>) {
    let halved = edges(corners).filter(|edge| midpoints.contains_key(edge));
    let Some(edge) = halved.max_by(|p, q| by_length(mesh, p, q)) else {
        return parts.extend(corners);
    };
    for end in edge {
        let half: Vec<_> =
            corners.iter().map(|&v| if v == end { midpoints[&edge] } else { v }).collect();
        cut(mesh, midpoints, &half, parts);
    }
}

fn edges(corners: &[usize]) -> impl Iterator<Item = Edge> {
    let own = EDGES.into_iter().filter(|edge| edge[0].max(edge[1]) < corners.len());
    own.map(|[i, j]| [corners[i].min(corners[j]), corners[i].max(corners[j])])
}

fn by_length(mesh: &Mesh, p: &Edge, q: &Edge) -> Ordering {
    let length = |&[from, to]: &Edge| distance(mesh.nodes()[from], mesh.nodes()[to]);
    length(p).total_cmp(&length(q)).then(p.cmp(q))
}
