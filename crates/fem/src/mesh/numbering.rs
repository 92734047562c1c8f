//! Numbers the nodes of Lagrange elements, so that neighbouring cells share those between them.

use super::topology::Topology;
use crate::element::lagrange::Lagrange;

/// The highest order of a mesh.
pub(crate) const MAX_ORDER: usize = 5;

/// The nodes of each cell, end to end. The vertices keep their numbers, and the other nodes follow
/// in the order in which cells first use them.
pub(super) fn number_nodes(topology: &Topology, element: &Lagrange) -> Vec<usize> {
    // The new nodes of each lowest vertex form a chain: each has its name and the one before it.
    let mut latest = vec![None; topology.vertex_count];
    let mut nodes = Vec::<([usize; MAX_ORDER], Option<usize>)>::new();
    let mut cells = Vec::with_capacity(topology.cell_count() * element.nodes.len());
    for corners in topology.corners.chunks_exact(topology.dimension + 1) {
        cells.extend(corners);
        for alpha in &element.nodes[corners.len()..] {
            // A node is the average of p vertices, which name it alike in every cell.
            let vertices = corners.iter().zip(alpha).flat_map(|(&v, &n)| std::iter::repeat_n(v, n));
            let mut name = [usize::MAX; MAX_ORDER];
            name.iter_mut().zip(vertices).for_each(|(slot, vertex)| *slot = vertex);
            name.sort_unstable();
            let mut chain = std::iter::successors(latest[name[0]], |&node: &usize| nodes[node].1);
            let node = chain.find(|&node| nodes[node].0 == name).unwrap_or(nodes.len());
            if node == nodes.len() {
                nodes.push((name, latest[name[0]].replace(node)));
            }
            cells.push(topology.vertex_count + node);
        }
    }
    cells
}
