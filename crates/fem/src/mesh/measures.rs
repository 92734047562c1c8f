//! The lengths, areas and volumes of a mesh's parts.

use super::Mesh;
use super::cell::Simplex;
use super::facets::Facet;
use crate::element::map::Map;
use crate::element::quadrature::Rule;
use crate::element::table::Table;
use crate::vector::{average, norm};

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
