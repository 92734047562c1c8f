//! The lengths, areas and volumes of a mesh's parts.

use super::Mesh;
use super::cell::Simplex;
use super::facets::Facet;
use crate::element::map::Map;
use crate::element::quadrature::Rule;
use crate::element::table::Table;
use crate::vector::{along, average, cross, difference, dot, norm};

impl Mesh {
    /// The longest distance between two corners of a cell.
    pub fn cell_diameter(&self, cell: usize) -> f64 {
        self.simplex(cell).diameter()
    }

    /// The mean distance between neighbouring nodes along the edges of a cell.
    #[inline]
    pub fn node_spacing(&self, cell: usize) -> f64 {
        let simplex = self.simplex(cell);
        simplex.edge_lengths().sum::<f64>() / (simplex.edge_lengths().len() * self.order()) as f64
    }

    /// Whether the nodes of a cell lie where its corners put them, so that its map is affine.
    pub(crate) fn is_straight(&self, cell: usize) -> bool {
        /// A node may lie this share of its cell's size from its place.
        const STRAIGHT: f64 = 1e-12;
        let nodes = self.nodes_of(cell);
        let offset = |local: usize| difference(self.nodes[nodes[local]], self.nodes[nodes[0]]);
        let edges = [1, 2, self.dimension()].map(offset);
        let limit = STRAIGHT * STRAIGHT * dot(edges[0], edges[0]);
        self.reference_nodes().enumerate().skip(self.dimension() + 1).all(|(local, weights)| {
            let miss = (0..3).fold(offset(local), |rest, i| along(rest, -weights[i + 1], edges[i]));
            dot(miss, miss) <= limit
        })
    }

    /// The area or volume of some cells as they are curved, and as rings if the mesh is revolved.
    pub fn measure(&self, cells: impl IntoIterator<Item = usize>) -> f64 {
        let table = Table::new(&self.element, Rule::new(self.dimension(), 3 * self.order() - 2));
        cells.into_iter().fold(0.0, |total, cell| {
            let nodes = self.positions(cell);
            let parts = table.iter().map(|(w, at)| w * Map::new(self.setting, &nodes, at).scale);
            total + parts.sum::<f64>()
        })
    }

    /// The length or area of some facets, likewise.
    pub fn facet_measure(&self, facets: impl IntoIterator<Item = Facet>) -> f64 {
        let rule = Rule::new(self.dimension() - 1, 3 * self.order() - 2);
        let tables = Table::on_facets(&self.element, &rule);
        facets.into_iter().fold(0.0, |total, Facet { cell, corner }| {
            let nodes = self.positions(cell);
            let size = |shapes| norm(Map::new(self.setting, &nodes, shapes).normal(corner));
            total + tables[corner].iter().map(|(weight, shapes)| weight * size(shapes)).sum::<f64>()
        })
    }

    /// The length or area that each node stands for on some facets, by the trapezoidal rule. A revolved
    /// mesh counts as plane.
    pub fn facet_weights(&self, facets: impl IntoIterator<Item = Facet>) -> Vec<f64> {
        let (subcells, mut weights) = (self.element.subcells(), vec![0.0; self.nodes.len()]);
        for Facet { cell, corner } in facets {
            let (nodes, own) =
                (self.nodes_of(cell), Vec::from_iter(self.element.facet_nodes(corner)));
            for subcell in &subcells {
                let corners = Vec::from_iter(
                    subcell.iter().filter(|it| own.contains(it)).map(|&it| nodes[it]),
                );
                let edge = |i: usize| difference(self.nodes[corners[i]], self.nodes[corners[0]]);
                let share = match (self.dimension(), corners.len()) {
                    (2, 2) => norm(edge(1)) / 2.0,
                    (3, 3) => norm(cross(edge(1), edge(2))) / 6.0,
                    _ => continue,
                };
                corners.iter().for_each(|&node| weights[node] += share);
            }
        }
        weights
    }

    /// The measure that each node stands for in an integral over some cells: the trapezoidal rule
    /// on the simplices between neighbouring nodes. It is positive on those cells, and 0 elsewhere.
    pub fn nodal_weights(&self, cells: impl IntoIterator<Item = usize>) -> Vec<f64> {
        let (subcells, count) = (self.element.subcells(), self.dimension() + 1);
        let mut weights = vec![0.0; self.nodes.len()];
        for nodes in cells.into_iter().map(|cell| self.nodes_of(cell)) {
            for subcell in &subcells {
                let corners =
                    &[0, 1, 2, 3].map(|i| subcell.get(i).map_or(0, |&at| nodes[at]))[..count];
                let simplex = Simplex::new(&self.nodes, corners);
                let mut share = simplex.signed_measure().abs() / count as f64;
                if self.axis().is_some() {
                    share *= self.setting.weight(average(simplex.corners().iter().copied()));
                }
                corners.iter().for_each(|&node| weights[node] += share);
            }
        }
        weights
    }
}
