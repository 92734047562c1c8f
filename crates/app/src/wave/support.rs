//! Where a random input lies: in some cells, or along some faces.

use std::sync::Arc;

use stochelm_fem::{Facet, Mesh};
use stochelm_formats::Result;
use stochelm_problem::{Face, Random};

use super::grid::Grid;

#[derive(Clone, Debug)]
pub(crate) struct Support {
    /// The cells that it fills, or else those of its facets, in ascending order.
    pub(crate) cells: Arc<[usize]>,
    /// There are none unless it lies along faces.
    facets: Arc<[Facet]>,
    /// The nodes at which it has values, in ascending order.
    pub(crate) nodes: Arc<[usize]>,
}

impl Support {
    /// A face that the mesh lacks is left to whatever names it.
    pub(crate) fn new(grid: &Grid, entry: &Random) -> Result<Self> {
        let mesh = grid.mesh();
        let of_face = |face: &Face| match face {
            Face::Boundary(name) => mesh.boundary(name).unwrap_or_default().to_vec(),
            Face::Border(name) => mesh.border(mesh.region(name).unwrap_or_default()),
        };
        let facets = entry.faces.iter().flat_map(of_face);
        let facets = ascending(facets.filter(|it| !grid.space.in_pml(it.cell())));
        if facets.is_empty() {
            let cells = grid.cells_of("random field", entry.region.as_ref())?;
            let mut is_covered = vec![false; mesh.nodes().len()];
            cells
                .iter()
                .flat_map(|&cell| mesh.nodes_of(cell))
                .for_each(|&node| is_covered[node] = true);
            let nodes = (0..is_covered.len()).filter(|&node| is_covered[node]).collect();
            return Ok(Self { cells, facets, nodes });
        }
        let nodes = ascending(facets.iter().flat_map(|&it| mesh.facet_nodes(it)));
        Ok(Self { cells: ascending(facets.iter().map(|it| it.cell())), facets, nodes })
    }

    pub(crate) fn is_on_faces(&self) -> bool {
        !self.facets.is_empty()
    }

    /// The measure that each node of the mesh stands for.
    pub(crate) fn weights(&self, mesh: &Mesh) -> Vec<f64> {
        match self.is_on_faces() {
            true => mesh.facet_weights(self.facets.iter().copied()),
            false => mesh.nodal_weights(self.cells.iter().copied()),
        }
    }

    /// The sum of those, over the length or area that they stand for in the plane of a revolved mesh.
    pub(crate) fn mean_girth(&self, mesh: &Mesh, weights: &[f64]) -> f64 {
        if mesh.axis().is_none() || self.is_on_faces() {
            return 1.0;
        }
        let twice = |&cell: &usize| {
            let [p, q, r] = [0, 1, 2].map(|corner| mesh.nodes()[mesh.corners_of(cell)[corner]]);
            (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
        };
        weights.iter().sum::<f64>() / (0.5 * self.cells.iter().map(twice).sum::<f64>())
    }

    /// From one corner of each of its cells or facets to the others.
    pub(crate) fn edges(&self, mesh: &Mesh) -> Vec<[usize; 2]> {
        let from_first = |corners: &[usize]| {
            Vec::from_iter(corners[1..].iter().map(|&other| [corners[0], other]))
        };
        match self.is_on_faces() {
            true => self
                .facets
                .iter()
                .flat_map(|&it| from_first(&Vec::from_iter(mesh.facet_vertices(it))))
                .collect(),
            false => self.cells.iter().flat_map(|&it| from_first(mesh.corners_of(it))).collect(),
        }
    }
}

fn ascending<T: Ord>(items: impl Iterator<Item = T>) -> Arc<[T]> {
    std::collections::BTreeSet::from_iter(items).into_iter().collect()
}
