//! The straight triangles between the nodes of a planar mesh of any order.

use crate::mesh::Mesh;
use crate::mesh::cell::Simplex;
use crate::mesh::facets::Facet;

/// A mesh of order 1 in the plane, with the nodes and the names of `mesh`.
pub(super) fn triangles(mesh: &Mesh) -> Mesh {
    let subcells = mesh.element.subcells();
    let mut cells = Vec::new();
    for nodes in (0..mesh.cell_count()).map(|cell| mesh.nodes_of(cell)) {
        for subcell in &subcells {
            let [p, q, r] = [0, 1, 2].map(|i| nodes[subcell[i]]);
            let is_clockwise = Simplex::new(mesh.nodes(), &[p, q, r]).signed_measure() < 0.0;
            cells.extend(if is_clockwise { [p, r, q] } else { [p, q, r] });
        }
    }
    let mut fine = Mesh::unchecked(2, mesh.nodes().to_vec(), cells);
    let in_range = "the parts of cells and facets are those of the fine mesh";
    for (name, cells) in mesh.regions() {
        let parts =
            cells.iter().flat_map(|cell| cell * subcells.len()..(cell + 1) * subcells.len());
        fine.add_region(name, parts.collect()).expect(in_range);
    }
    for (name, facets) in mesh.boundaries() {
        let edges = |&facet: &Facet| {
            let mut along: Vec<_> = mesh.element.facet_nodes(facet.corner).collect();
            along.sort_by_key(|&node| mesh.element.nodes[node]);
            let nodes = mesh.nodes_of(facet.cell);
            let parts =
                along.windows(2).filter_map(|pair| fine.facet(&[nodes[pair[0]], nodes[pair[1]]]));
            parts.collect::<Vec<_>>()
        };
        let parts = facets.iter().flat_map(edges).collect();
        fine.add_boundary(name, parts).expect(in_range);
    }
    fine
}
