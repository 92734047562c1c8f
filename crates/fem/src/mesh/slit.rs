//! Thin walls: surfaces inside a mesh on whose two sides a field has values of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use super::Mesh;
use super::facets::Facet;
use super::numbering::number_nodes;
use super::topology::Topology;
use crate::vector::distance;

impl Mesh {
    /// The mesh with the cells on either side of some boundaries parted, but at their free rims. Both sides then
    /// belong to the boundary. Cells and vertices keep their numbers, and facets on the outside stay as they are.
    ///
    /// An edge whose ends are both on a rim stays shut. [`ShapeMesh::ready_to_slit`](crate::ShapeMesh::ready_to_slit)
    /// leaves none but the rims themselves.
    #[must_use]
    pub fn slit(self, boundaries: &[&str]) -> Self {
        let (cuts, old) = (self.cuts(boundaries), &self.topology);
        if cuts.is_empty() {
            return self;
        }
        let (mut corners, mut count, width) =
            (old.corners.clone(), old.vertex_count, old.dimension + 1);
        for vertex in BTreeSet::from_iter(cuts.iter().flat_map(|&it| old.vertices_of(it))) {
            for cells in self.sides(&[vertex], &cuts).into_iter().skip(1) {
                let slots = cells.into_iter().flat_map(|cell| cell * width..(cell + 1) * width);
                slots
                    .filter(|&slot| old.corners[slot] == vertex)
                    .for_each(|slot| corners[slot] = count);
                count += 1;
            }
        }
        let topology = Arc::new(Topology::new(old.dimension, count, corners));
        let cells =
            if self.order() > 1 { number_nodes(&topology, &self.element) } else { Vec::new() };
        let new = if cells.is_empty() { &topology.corners } else { &cells };
        let mut nodes = vec![[0.0; 3]; new.iter().max().map_or(0, |last| last + 1)];
        new.iter().zip(self.connectivity()).for_each(|(&new, &old)| nodes[new] = self.nodes[old]);
        let mut boundaries = self.boundaries.clone();
        for (_, facets) in &mut boundaries {
            let others =
                facets.iter().filter(|it| cuts.contains(it)).filter_map(|&it| old.neighbour(it));
            *facets =
                BTreeSet::from_iter(others.chain(facets.iter().copied())).into_iter().collect();
        }
        Self { topology, nodes, cells, boundaries, locator: OnceLock::new(), ..self }
    }

    /// The pairs among some facets that lie in one place, as the two sides of a thin wall do.
    pub fn seams(&self, facets: &[Facet]) -> Vec<[Facet; 2]> {
        let mut places = BTreeMap::new();
        let pair = |&facet: &Facet| {
            let corners =
                self.facet_vertices(facet).map(|it| self.nodes[it].map(|x| (x + 0.0).to_bits()));
            Some([places.insert(BTreeSet::from_iter(corners), facet)?, facet])
        };
        facets.iter().filter_map(pair).collect()
    }

    /// Each node of the first facet of a seam by its number in the cell, with the node in its place on the second.
    pub(crate) fn across(&self, [own, other]: [Facet; 2]) -> impl Iterator<Item = (usize, usize)> {
        self.element.facet_nodes(own.corner).filter_map(move |local| {
            let gap = |node: &usize| {
                distance(self.nodes[*node], self.nodes[self.nodes_of(own.cell)[local]])
            };
            Some((local, self.facet_nodes(other).min_by(|p, q| gap(p).total_cmp(&gap(q)))?))
        })
    }

    /// The edges that a slit would leave shut, although they are no rim.
    pub(crate) fn shut_edges(&self, boundaries: &[&str]) -> BTreeSet<[usize; 2]> {
        let (cuts, mut edges) = (self.cuts(boundaries), BTreeSet::new());
        for &facet in &cuts {
            let on_rim = Vec::from_iter(
                self.facet_vertices(facet).filter(|&it| self.sides(&[it], &cuts).len() == 1),
            );
            let pairs = on_rim.iter().flat_map(|&p| on_rim.iter().map(move |&q| [p, q]));
            edges.extend(
                pairs.filter(|edge| edge[0] < edge[1] && self.sides(edge, &cuts).len() > 1),
            );
        }
        edges
    }

    /// The facets of some boundaries that lie between two cells, as sides of both.
    fn cuts(&self, boundaries: &[&str]) -> BTreeSet<Facet> {
        let facets = boundaries.iter().filter_map(|name| self.boundary(name)).flatten();
        facets.filter_map(|&it| Some([it, self.topology.neighbour(it)?])).flatten().collect()
    }

    /// The cells around a vertex or an edge, in the sets that the `cuts` part.
    fn sides(&self, around: &[usize], cuts: &BTreeSet<Facet>) -> Vec<Vec<usize>> {
        let holds = |&cell: &usize| around.iter().all(|it| self.corners_of(cell).contains(it));
        let (mut waiting, mut sides) =
            (BTreeSet::from_iter(self.topology.cells_at(around[0]).filter(holds)), Vec::new());
        while let Some(first) = waiting.pop_first() {
            let (mut side, mut done) = (vec![first], 0);
            while let Some(&cell) = side.get(done) {
                let open = self.topology.facets_of(cell).filter(|it| !cuts.contains(it));
                let next = open.filter_map(|it| self.topology.neighbour(it)).map(Facet::cell);
                side.extend(next.filter(|it| waiting.remove(it)));
                done += 1;
            }
            sides.push(side);
        }
        sides
    }
}
